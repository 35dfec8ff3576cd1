//! The newest claim known of each other robot, and which of them the store still lacks.

use std::collections::BTreeSet;

use giveway_plan::{Graph, RobotId};

use super::Claim;
use crate::atlas::Atlas;
use crate::error::Rejection;
use crate::wire2::Progress;

#[derive(Clone, Debug, Default)]
pub(super) struct Ledger {
    claims: Atlas<Claim>,
    /// Robots with a new version, or none any more. They are stored before anything rests on them.
    revised: BTreeSet<RobotId>,
    /// Robots that have only driven on. To forget that is safe, until a proposal is fitted to it.
    progressed: BTreeSet<RobotId>,
}

/// How a claim has changed. The greater includes the lesser.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Change {
    Progress,
    Version,
    /// The robot has gone off its route, or elsewhere off it.
    Strayed,
}

impl Ledger {
    pub fn restored(graph: &Graph, stored: Vec<Claim>) -> Self {
        let mut claims = Atlas::default();
        stored.into_iter().for_each(|claim| drop(claims.insert(&claim.id.clone(), claim.bounds(graph), claim)));
        Self { claims, ..Self::default() }
    }

    /// The same claims on another map, without those that `carry` drops. All are to be stored anew.
    pub fn carried(&self, graph: &Graph, carry: impl Fn(&Claim) -> Option<Claim>) -> Self {
        let revised = self.claims.values().map(|claim| &claim.id).chain(&self.revised).cloned().collect();
        Self { revised, ..Self::restored(graph, self.claims.values().filter_map(carry).collect()) }
    }

    pub fn claims(&self) -> &Atlas<Claim> {
        &self.claims
    }

    pub fn enter(&mut self, graph: &Graph, claim: &Claim) -> Option<Change> {
        let change = match self.claims.get(&claim.id) {
            Some(held) if claim.serial() <= held.serial() => return None,
            Some(held) if (held.epoch, held.version) == (claim.epoch, claim.version) => Change::Progress,
            Some(held) if (held.footing, held.at, &held.figure) == (claim.footing, claim.at, &claim.figure) => {
                Change::Version
            }
            _ if claim.is_off_route() => Change::Strayed,
            _ => Change::Version,
        };
        self.claims.insert(&claim.id, claim.bounds(graph), claim.clone());
        let unstored = if change == Change::Progress { &mut self.progressed } else { &mut self.revised };
        unstored.insert(claim.id.clone());
        Some(change)
    }

    /// Says whether it was news.
    pub fn take_progress(&mut self, robot: &RobotId, progress: &Progress) -> Result<bool, Rejection> {
        let is_news = self.claims.get_mut(robot).map_or(Ok(false), |claim| claim.take_progress(progress))?;
        if is_news {
            self.progressed.insert(robot.clone());
        }
        Ok(is_news)
    }

    pub fn retain(&mut self, is_kept: impl Fn(&Claim) -> bool) {
        self.revised.extend(self.claims.retain(is_kept));
    }

    /// The robots whose stored claims must now be replaced, or removed.
    pub fn take_unstored(&mut self, with_progress: bool) -> BTreeSet<RobotId> {
        if with_progress {
            self.revised.append(&mut self.progressed);
        }
        std::mem::take(&mut self.revised)
    }
}
