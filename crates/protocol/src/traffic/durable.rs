//! What a driving robot stores, and when.

use std::collections::BTreeSet;

use giveway_plan::RobotId;

use super::{Charter, Errand, Roster, State, Traffic};
use crate::config::Sabotage;
use crate::context::Context;
use crate::store::{CHARTER, ERRAND, STATE, Stored, damaged};
use crate::{StartError, wire};

/// What has changed since it was last stored.
#[derive(Clone, Debug, Default)]
pub(super) struct Unstored {
    pub own: bool,
    pub errand: bool,
    pub charter: bool,
    /// Peers with a new version, or none any more. They are stored before anything rests on them.
    pub revised: BTreeSet<RobotId>,
    /// Peers that have only driven on. To forget that is safe, until the own tail is fitted to it.
    pub progressed: BTreeSet<RobotId>,
    pub has_answered: bool,
}

impl Unstored {
    pub fn everything(peers: BTreeSet<RobotId>) -> Self {
        Self { own: true, errand: true, charter: true, revised: peers, ..Self::default() }
    }

    pub fn with_all_peers(&mut self) {
        self.revised.append(&mut self.progressed);
    }
}

impl Traffic {
    pub fn restore(cx: &Context, stored: &Stored, birth: u64) -> Result<Option<Self>, StartError> {
        let Some(wire::StoredCharter { fleet, known, installed }) = stored.get(CHARTER)? else {
            let has_states = stored.0.keys().any(|key| key.starts_with(STATE));
            return if has_states { Err(damaged(CHARTER, "it is missing")) } else { Ok(None) };
        };
        let graph = cx.world.graph();
        let charter = |charter: Option<_>| {
            Charter::from_wire(charter.unwrap_or_default(), graph).map_err(|error| damaged(CHARTER, error))
        };
        let state = |key: &str| State::from_wire(stored.need(key)?, graph).map_err(|error| damaged(key, error));
        let errand = Errand::from_wire(stored.need(ERRAND)?, graph).map_err(|error| damaged(ERRAND, error))?;
        let own = state(&key_of(cx.id()))?;
        let mut this = Self::new(cx, fleet, birth, Roster::new(charter(known)?, charter(installed)?), own, errand);
        for key in stored.0.keys().filter(|key| key.starts_with(STATE) && **key != key_of(cx.id())) {
            let peer = state(key)?;
            this.peers.insert(peer.id.clone(), peer);
        }
        // Its votes were only counted in memory.
        if this.own.proposal.is_some() || this.own.urgent {
            (this.edit().proposal, this.own.urgent) = (None, false);
        }
        this.is_returning = this.is_member();
        if !this.roster.known().has_member(cx.id()) {
            this.enrol(cx);
        }
        Ok(Some(this))
    }

    pub(super) fn save(&mut self, cx: &mut Context) {
        let Unstored { own, errand, charter, revised, has_answered, .. } = &mut self.unstored;
        if *own || *charter || std::mem::take(has_answered) {
            for peer in std::mem::take(revised) {
                let state = self.peers.get(&peer);
                if cx.config.obeys(Sabotage::NoStoredVotes) {
                    cx.store(key_of(&peer), state.map(State::to_wire).as_ref());
                }
            }
        }
        if std::mem::take(own) {
            cx.store(key_of(&self.own.id), Some(&self.own.to_wire()));
        }
        if std::mem::take(errand) {
            cx.store(ERRAND, Some(&self.errand.to_wire()));
        }
        if std::mem::take(charter) {
            let (known, installed) = (Some(self.roster.known().to_wire()), Some(self.roster.installed().to_wire()));
            cx.store(CHARTER, Some(&wire::StoredCharter { fleet: self.fleet, known, installed }));
        }
        *has_answered = false;
    }
}

fn key_of(robot: &RobotId) -> String {
    format!("{STATE}{robot}")
}
