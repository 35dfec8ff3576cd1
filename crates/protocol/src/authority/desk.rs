//! All that a strategy may ask of the authority: to take tickets, propose, withdraw, commit and clear. Each can be refused.

use std::collections::BTreeMap;
use std::ops::Deref;
use std::sync::Arc;

use giveway_plan::internal::{Sweep, Tickets, Zone};
use giveway_plan::{Rect, RobotId};

use super::codec::check_moves;
use super::{Authority, Candidate, Change, Claim, Due, Footing, Tally, Verdict};
use crate::moves::Move;
use crate::rules::Sabotage;

/// It reads as the authority does, but can change it in these five ways only.
pub(crate) struct Desk<'a>(&'a mut Authority);

impl Authority {
    pub fn desk(&mut self) -> Desk<'_> {
        Desk(self)
    }

    /// Closures, and the robots with no agreed place that are near `area`.
    pub fn zones(&self, area: Rect) -> impl Iterator<Item = Zone> {
        let closed = self.standing.record.closures().values().map(|closure| closure.zone());
        closed.chain(self.peers().near(area).flat_map(|peer| peer.barriers(&self.graph)))
    }

    /// Robots that are off their routes within reach of the cleared moves. The robot must stop at once.
    pub fn hazards(&self) -> impl Iterator<Item = &RobotId> {
        let is_in_reach = |peer: &&Claim| {
            let zone = peer.zone(&self.graph).filter(|_| peer.is_off_route());
            zone.is_some_and(|zone| self.own.iter().flat_map(Claim::cleared).any(|step| self.is_barred_by(zone, step)))
        };
        self.own.iter().flat_map(|own| self.peers().near(own.bounds(&self.graph))).filter(is_in_reach).map(Claim::id)
    }

    /// Whether this robot must wait for `peer` before it makes `step`.
    pub fn waits_for(&self, peer: &Claim, step: &Move) -> bool {
        self.own.as_ref().is_some_and(|own| self.is_held_by(peer, step, &own.sweep(&self.graph, step)))
    }

    fn is_held_by(&self, peer: &Claim, step: &Move, sweep: &Sweep) -> bool {
        self.rules.include(Sabotage::NoWaits) && peer.holds_back_by(self.rules, &self.graph, step, sweep)
    }

    pub fn is_barred_by(&self, zone: Zone, step: &Move) -> bool {
        self.own.as_ref().is_some_and(|own| zone.bars(&self.graph, &own.figure, step.from, step.to))
    }
}

impl Deref for Desk<'_> {
    type Target = Authority;

    fn deref(&self) -> &Authority {
        self.0
    }
}

impl Desk<'_> {
    /// Fails if that would change the ticket for a zone in which the robot holds anything.
    pub fn take_tickets(&mut self, tickets: Tickets) -> bool {
        let this = &mut *self.0;
        let is_allowed = this.own.as_ref().is_some_and(|own| {
            own.proposal.is_none() && own.zones(&this.graph).all(|zone| own.ticket(zone) == tickets.get(zone))
        });
        if is_allowed {
            this.edit(Change::Version, |own| own.figure = own.figure.clone().with_tickets(Some(tickets)));
        }
        is_allowed
    }

    /// Proposes `tail` to follow the first `kept` uncleared moves, numbers it, and leaves the next `spare` ids unused.
    /// With no moves, a robot that has no place asks for one. Fails with the robots known to stand against it, if any.
    pub fn propose(&mut self, kept: usize, tail: &[Move], spare: u32) -> Result<(), Vec<RobotId>> {
        let this = &mut *self.0;
        let own = this.own.as_ref().filter(|own| own.proposal.is_none()).ok_or(Vec::new())?;
        let numbered = tail.iter().zip(this.next_move..).map(|(&step, id)| Move { id, ..step });
        let moves: Vec<_> = own.uncleared().iter().copied().take(kept).chain(numbered).collect();
        let may_ask = match own.footing {
            Footing::Placed => true,
            Footing::Joining | Footing::Returning => moves.is_empty() && own.figure.fits(&this.graph, own.at, own.at),
            Footing::Stray(_) => false,
        };
        let fits = |step: &Move| {
            own.figure.fits(&this.graph, step.from, step.to) && own.figure.may_enter(&this.graph, step.from, step.to)
        };
        let is_sound = check_moves(&this.graph, &own.figure, own.branch(), &moves).is_ok() && moves.iter().all(fits);
        if !may_ask || !is_sound || this.is_kept_off(&moves) {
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
        this.next_move += tail.len() as u64 + u64::from(spare);
        this.edit(Change::Version, |own| own.proposal = Some(moves.into()));
        this.tally = this.own.as_ref().map(Tally::new);
        this.review_votes();
        Ok(())
    }

    /// Drops the proposal, if there is one. That releases all promises.
    pub fn withdraw(&mut self) {
        if self.own.as_ref().is_some_and(|own| own.proposal.is_some()) {
            self.0.edit(Change::Version, |own| own.proposal = None);
            self.0.comparison = None;
        }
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
        let proposal = this.own.as_ref().and_then(|own| own.proposal.clone());
        let moves = proposal.filter(|_| has_majority && objections.is_empty()).ok_or(objections)?;
        this.edit(Change::Version, |own| {
            own.replace_uncleared(&moves);
            (own.proposal, own.footing) = (None, Footing::Placed);
        });
        (this.comparison, this.due) = (None, Due::Progress);
        Ok(())
    }

    /// Clears the next move, and says whether it could.
    pub fn clear(&mut self) -> bool {
        let this = &mut *self.0;
        let Some(own) = this.own.as_ref().filter(|own| this.may_clear() && own.is_certain_of(1)) else { return false };
        let step = own.uncleared()[0];
        let sweep = if !this.rules.include(Sabotage::NoShapes) {
            Sweep::disc(this.graph.segment(step.from.node(), step.to.node()), own.figure.core())
        } else if !this.rules.include(Sabotage::NoZoneLimits) {
            own.figure.clone().with_tickets(None).sweep(&this.graph, step.from, step.to)
        } else {
            own.sweep(&this.graph, &step)
        };
        let area = sweep.bounds();
        let is_barred = this.zones(area).any(|zone| this.is_barred_by(zone, &step));
        let must_wait = this.peers().near(area).any(|peer| this.is_held_by(peer, &step, &sweep));
        if must_wait || is_barred && this.rules.include(Sabotage::NoZones) || this.moves_before_change(&[step]) == 0 {
            return false;
        }
        this.edit(Change::Progress, |own| own.clear(1));
        let candidate = this.own.as_ref().and_then(|own| Some(Candidate::new(&this.graph, own, own.proposal()?)));
        this.comparison = candidate.map(|candidate| (Arc::new(candidate), BTreeMap::new()));
        true
    }

    fn objections(&mut self) -> Vec<(RobotId, Verdict)> {
        let Authority { graph, ledger, comparison, news, .. } = &mut *self.0;
        let Some((candidate, verdicts)) = comparison else { return Vec::new() };
        verdicts.retain(|id, _| ledger.claims().get(id).is_some());
        for peer in ledger.claims().near(candidate.bounds) {
            if !verdicts.contains_key(&peer.id) {
                news.checked += 4 * peer.moves().len() as u64;
                verdicts.insert(peer.id.clone(), candidate.verdict(graph, peer));
            }
        }
        let objections = verdicts.iter().filter(|&(_, &verdict)| verdict > Verdict::Nothing);
        objections.map(|(id, &verdict)| (id.clone(), verdict)).collect()
    }
}
