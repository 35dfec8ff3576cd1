//! The question and the answer by which a claim reaches a majority, and its robot learns of those that it meets.

use std::collections::{BTreeMap, BTreeSet};

use giveway_plan::RobotId;

use super::Claim;
use crate::record::{Quorum, Standing};

#[derive(Clone, Debug)]
pub(crate) struct Ask {
    pub(super) claim: Option<Claim>,
    /// The number of the asker's record.
    pub(super) record: u64,
    /// Whether it also wants the claims that do not meet its own.
    pub(super) everywhere: bool,
    pub(super) seen: BTreeMap<RobotId, Seen>,
}

/// The newest claim of a robot that the asker holds.
#[derive(Clone, Copy, Debug)]
pub(super) struct Seen {
    pub epoch: u64,
    pub sequence: u64,
    /// Mere progress does not reach the asker from the robot itself.
    pub silent: bool,
}

/// As in driving.proto.
#[derive(Clone, Debug)]
pub(crate) struct Answer {
    /// The epoch and version of the claim that asked.
    pub(super) asked: (u64, u64),
    pub(super) vote: Option<u64>,
    pub(super) promise: Option<u64>,
    pub(super) claims: Vec<Claim>,
}

impl Ask {
    pub fn claim(&self) -> Option<&Claim> {
        self.claim.as_ref()
    }

    pub fn record(&self) -> u64 {
        self.record
    }

    /// Whether the asker does not hold this yet. `answerer` returns its own progress too.
    pub(super) fn lacks(&self, claim: &Claim, answerer: &RobotId) -> bool {
        self.seen.get(&claim.id).is_none_or(|seen| {
            let change = if seen.silent || claim.id == *answerer { claim.sequence } else { claim.version };
            (claim.epoch, change) > (seen.epoch, seen.sequence)
        })
    }
}

/// The answers to one version of the own claim.
#[derive(Clone, Debug)]
pub(super) struct Tally {
    asked: (u64, u64),
    /// Each with the number of the record under which it was given.
    votes: BTreeMap<RobotId, u64>,
    /// Each with the epoch of the claim for which it was given.
    promises: BTreeSet<(RobotId, u64)>,
    has_majority: bool,
}

impl Tally {
    pub fn new(own: &Claim) -> Self {
        Self { asked: (own.epoch, own.version), votes: BTreeMap::new(), promises: BTreeSet::new(), has_majority: false }
    }

    pub fn count(&mut self, peer: &RobotId, answer: &Answer) {
        if answer.asked >= self.asked {
            self.votes.extend(answer.vote.map(|record| (peer.clone(), record)));
            self.promises.extend(answer.promise.map(|epoch| (peer.clone(), epoch)));
        }
    }

    /// All votes of a majority must be under one record. A later record then inherits the claim.
    pub fn review(&mut self, me: &RobotId, standing: &Standing) {
        let has_voted = |id: &RobotId| if id == me { standing.may_vote } else { self.has_vote(id, standing) };
        self.has_majority = self.has_majority || standing.record.has_quorum(&Quorum::Majority, has_voted);
    }

    pub fn has_majority(&self) -> bool {
        self.has_majority
    }

    pub fn has_vote(&self, voter: &RobotId, standing: &Standing) -> bool {
        self.votes.get(voter) == Some(&standing.record.number())
    }

    pub fn has_promise(&self, peer: &Claim) -> bool {
        self.promises.contains(&(peer.id.clone(), peer.epoch))
    }
}
