//! All that a strategy may ask of the authority: to propose, withdraw, commit and clear. Each can be refused.

use std::collections::BTreeMap;
use std::ops::Deref;
use std::sync::Arc;

use giveway_plan::RobotId;
use giveway_plan::internal::Zone;

use super::codec::check_moves;
use super::{Authority, Candidate, Change, Claim, Due, Footing, Tally, Verdict};
use crate::Move;
use crate::rules::Sabotage;

/// It reads as the authority does, but can change it in these four ways only.
pub(crate) struct Desk<'a>(&'a mut Authority);

impl Authority {
    pub fn desk(&mut self) -> Desk<'_> {
        Desk(self)
    }

    /// Closures, and robots with no agreed place.
    pub fn zones(&self) -> impl Iterator<Item = Zone> {
        let closed = self.standing.record.closures().values().map(|closure| closure.zone());
        closed.chain(self.peers().values().filter_map(|peer| peer.zone(&self.graph)))
    }

    /// Robots that are off their routes within reach of the cleared moves. The robot must stop at once.
    pub fn hazards(&self) -> impl Iterator<Item = &RobotId> {
        let is_in_reach = |peer: &&Claim| {
            let mut cleared = self.own.iter().flat_map(Claim::cleared);
            peer.is_off_route()
                && cleared.any(|step| peer.zone(&self.graph).is_some_and(|zone| self.is_barred_by(zone, step)))
        };
        self.peers().values().filter(is_in_reach).map(Claim::id)
    }

    /// Whether this robot must wait for `peer` before it makes `step`.
    pub fn waits_for(&self, peer: &Claim, step: &Move) -> bool {
        let with_proposal = self.rules.include(Sabotage::NoPendingWaits);
        let holds_back = |own: &Claim| peer.holds_back(&self.graph, step, own.body.radius, with_proposal);
        self.rules.include(Sabotage::NoWaits) && self.own.as_ref().is_some_and(holds_back)
    }

    pub fn is_barred_by(&self, zone: Zone, step: &Move) -> bool {
        self.own.as_ref().is_some_and(|own| zone.bars(&self.graph, step.from, step.to, own.body.radius))
    }
}

impl Deref for Desk<'_> {
    type Target = Authority;

    fn deref(&self) -> &Authority {
        self.0
    }
}

impl Desk<'_> {
    /// Proposes `tail` to follow the first `kept` uncleared moves, and numbers its moves. With no moves, a robot that
    /// has no place asks for one. Fails with the robots that are known to stand against it, if that is the cause.
    pub fn propose(&mut self, kept: usize, tail: &[Move]) -> Result<(), Vec<RobotId>> {
        let this = &mut *self.0;
        let own = this.own.as_ref().filter(|own| own.proposal.is_none()).ok_or(Vec::new())?;
        let numbered = tail.iter().zip(this.next_move..).map(|(&step, id)| Move { id, ..step });
        let moves: Vec<_> = own.uncleared().iter().copied().take(kept).chain(numbered).collect();
        let may_ask = match own.footing {
            Footing::Placed => true,
            Footing::Joining | Footing::Returning => moves.is_empty(),
            Footing::Stray(_) => false,
        };
        let fits = |step: &Move| this.graph.fits(step.from, step.to, own.body.radius);
        if !may_ask || check_moves(&this.graph, own.branch(), &moves).is_err() || !moves.iter().all(fits) {
            return Err(Vec::new());
        }
        this.comparison = Some((Arc::new(Candidate::new(&this.graph, own, &moves)), BTreeMap::new()));
        let against = self.objections().into_iter().filter(|&(_, verdict)| verdict > Verdict::Promise);
        let against: Vec<_> = against.map(|(id, _)| id).collect();
        let this = &mut *self.0;
        if !against.is_empty() {
            this.comparison = None;
            return Err(against);
        }
        this.next_move += tail.len() as u64;
        this.edit(Change::Version, |own| own.proposal = Some(moves.into()));
        this.tally = this.own.as_ref().map(Tally::new);
        this.review_votes();
        Ok(())
    }

    /// Drops the proposal, if there is one. That releases all promises.
    pub fn withdraw(&mut self) {
        self.0.withdraw();
    }

    /// Fails with what the peers have against the proposal, or with nothing while it lacks votes.
    pub fn commit(&mut self) -> Result<(), Vec<(RobotId, Verdict)>> {
        let mut objections = self.objections();
        let this = &mut *self.0;
        objections.retain(|(id, verdict)| match verdict {
            Verdict::Promise => !this.has_promised(id) && this.rules.include(Sabotage::NoPromises),
            _ => this.rules.include(Sabotage::NoRecheck),
        });
        let has_majority = this.is_kept() && this.may_clear() || !this.rules.include(Sabotage::NoMajority);
        let Some(moves) =
            this.own.as_ref().and_then(|own| own.proposal.clone()).filter(|_| has_majority && objections.is_empty())
        else {
            return Err(objections);
        };
        this.edit(Change::Version, |own| {
            own.replace_uncleared(&moves);
            (own.proposal, own.footing) = (None, Footing::Placed);
        });
        (this.comparison, this.due) = (None, Due::Progress);
        Ok(())
    }

    /// Clears the next move. Fails with a robot that goes first, if that is the cause. `likely` is tried first.
    pub fn clear(&mut self, likely: Option<&RobotId>) -> Result<(), Option<RobotId>> {
        let this = &mut *self.0;
        let own = this.own.as_ref().filter(|own| this.may_clear() && own.is_certain_of(1)).ok_or(None)?;
        let step = own.uncleared()[0];
        let mut peers = likely.and_then(|id| this.peers().get(id)).into_iter().chain(this.peers().values());
        if let Some(holder) = peers.find(|peer| this.waits_for(peer, &step)).map(|peer| peer.id.clone()) {
            this.news.checked += 1;
            return Err(Some(holder));
        }
        this.news.checked += this.peers().len() as u64;
        if this.rules.include(Sabotage::NoZones) && this.zones().any(|zone| this.is_barred_by(zone, &step)) {
            return Err(None);
        }
        this.edit(Change::Progress, |own| own.clear(1));
        let compare =
            |own: &Claim| Some((Arc::new(Candidate::new(&this.graph, own, own.proposal()?)), BTreeMap::new()));
        this.comparison = this.own.as_ref().and_then(compare);
        Ok(())
    }

    fn objections(&mut self) -> Vec<(RobotId, Verdict)> {
        let Authority { graph, ledger, comparison, news, .. } = &mut *self.0;
        let Some((candidate, verdicts)) = comparison else { return Vec::new() };
        verdicts.retain(|id, _| ledger.claims().contains_key(id));
        for (id, peer) in ledger.claims() {
            if !verdicts.contains_key(id) {
                news.checked += 4 * peer.moves().len() as u64;
                verdicts.insert(id.clone(), candidate.verdict(graph, peer));
            }
        }
        verdicts
            .iter()
            .filter(|&(_, &verdict)| verdict > Verdict::Nothing)
            .map(|(id, &verdict)| (id.clone(), verdict))
            .collect()
    }
}
