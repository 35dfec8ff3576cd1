//! Changing the roster without losing a commitment.
//!
//! A robot that hears of a change stops voting. It votes again once it has *installed* the new roster: it has
//! read from enough robots, which have also stopped, to hold all that was committed under the earlier ones.

use std::collections::BTreeSet;
use std::sync::Arc;

use giveway_plan::RobotId;

use super::Charter;

#[derive(Clone, Debug)]
pub(super) struct Roster {
    known: Arc<Charter>,
    /// Of the members that it knows. Never zero.
    digest: u64,
    installed: Charter,
    is_installed: bool,
    /// The robots that have answered while they knew the same roster, and whether one had installed it.
    agreeing: BTreeSet<RobotId>,
    vouched: bool,
}

impl Roster {
    pub fn new(known: Charter, installed: Charter) -> Self {
        let digest = crate::digest(&known.roster().to_wire()).max(1);
        let is_installed = known.members == installed.members;
        Self { known: Arc::new(known), digest, installed, is_installed, agreeing: BTreeSet::new(), vouched: false }
    }

    pub fn known(&self) -> &Arc<Charter> {
        &self.known
    }

    pub fn installed(&self) -> &Charter {
        &self.installed
    }

    pub fn digest(&self) -> u64 {
        self.digest
    }

    pub fn is_installed(&self) -> bool {
        self.is_installed
    }

    /// Says whether anything changed.
    pub fn amend(&mut self, change: impl FnOnce(&mut Charter)) -> bool {
        let mut known = Charter::clone(&self.known);
        change(&mut known);
        let changed = known != *self.known;
        if known.members == self.known.members {
            self.known = Arc::new(known);
        } else {
            *self = Self::new(known, std::mem::take(&mut self.installed));
        }
        changed
    }

    pub fn is_majority(&self, counts: impl Fn(&RobotId) -> bool) -> bool {
        2 * self.known.robots().filter(|id| counts(id)).count() > self.known.robots().count()
    }

    /// `peer` knows the same roster, and has handed over all that it holds.
    pub fn hear(&mut self, peer: &RobotId, has_installed: bool) {
        if !self.is_installed {
            self.agreeing.insert(peer.clone());
            self.vouched |= has_installed;
        }
    }

    /// Says whether the roster was installed just now.
    pub fn try_install(&mut self, me: &RobotId) -> bool {
        let heard = |id: &RobotId| id == me || self.agreeing.contains(id);
        // Each robot holds its own commitments, so all of them together hold all that matter.
        let ready =
            !self.is_installed && (self.vouched || self.known.robots().all(heard) || self.meets_every_majority(heard));
        if ready {
            *self = Self::new(Charter::clone(&self.known), self.known.roster());
        }
        ready
    }

    /// Others may have installed any roster between the installed and the known one. The worst of those has each
    /// robot that changed in it if it was not heard, and out of it if it was.
    fn meets_every_majority(&self, heard: impl Fn(&RobotId) -> bool) -> bool {
        let (mut ayes, mut size) = (0, 0);
        for (id, member) in &self.known.members {
            match member.epoch.abs_diff(self.installed.epoch_of(id)) {
                0 if member.is_in() => (ayes, size) = (ayes + usize::from(heard(id)), size + 1),
                0 => {}
                // After more than one change, the robot that answered may have a new, empty store.
                1 if heard(id) => {}
                _ => size += 1,
            }
        }
        2 * ayes > size
    }
}
