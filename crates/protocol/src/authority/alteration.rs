//! A new map under the claims, and a new size of the own robot. Neither frees any space that a robot may be in.

use std::sync::Arc;

use giveway_plan::internal::{Figure, Pose};
use giveway_plan::{Body, Chassis, RobotId};

use super::ledger::Ledger;
use super::{Authority, Change, Claim, Footing, Tally};
use crate::moves::Move;
use crate::rules::Sabotage;
use crate::site::{Plight, Transfer};
use crate::trail::Trail;

/// Why a claim is in the way of a new map.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Obstacle {
    /// It stands, and would be in this plight.
    Place(Plight),
    /// It may yet drive where the map changes.
    Route,
}

impl Claim {
    pub fn obstacle(&self, transfer: &Transfer) -> Option<Obstacle> {
        if let Footing::Stray(position) = self.footing {
            let disc = Figure::new(Body::new(self.figure.core(), 1.0), &Chassis::default(), Some(position));
            let plight = transfer.plight(&disc, Pose::aside(self.at.node()));
            return plight.filter(|&plight| plight == Plight::InWall).map(Obstacle::Place);
        }
        let plight = transfer.plight(&self.figure, self.at);
        let is_lost = |tail: &[Move]| {
            let moves = [self.cleared(), tail].concat();
            transfer.route(&self.figure, &moves).is_none()
                || moves.last().is_some_and(|last| plight.or(transfer.plight(&self.figure, last.to)).is_some())
        };
        let has_lost_route = self.futures().any(|(tail, _)| is_lost(tail));
        has_lost_route.then_some(Obstacle::Route).or(plight.map(Obstacle::Place))
    }

    /// The same space on the new map. A proposal that it lacks had no majority, and can now get none.
    fn carried(&self, transfer: &Transfer) -> Option<Self> {
        let (figure, at) = transfer.stand(&self.figure, self.at);
        let route = transfer.route(&self.figure, self.moves())?.into();
        let proposed = self.proposal().and_then(|tail| transfer.route(&self.figure, &[self.cleared(), tail].concat()));
        let proposal = proposed.map(|moves| moves[self.cleared..].into());
        let figure = figure.with_tickets(Some(transfer.tickets(&self.figure)));
        Some(Self { figure, at, route, finished: 0, proposal, ..self.clone() })
    }
}

impl Authority {
    /// The robots that keep a new map out.
    pub fn obstacles(&self, transfer: &Transfer) -> Vec<(&Claim, Obstacle)> {
        let obstacles = self.holdings().filter_map(|claim| Some((claim, claim.obstacle(transfer)?)));
        obstacles.filter(|_| self.rules.include(Sabotage::NoCarryOver)).collect()
    }

    /// While a map is announced, the robot keeps off what it changes. That only lets the map in sooner.
    pub fn expect(&mut self, transfer: Option<Arc<Transfer>>) {
        self.expected = transfer.filter(|_| self.rules.include(Sabotage::NoCarryOver));
    }

    /// How many of these moves it makes before it would be in the way of that map. One that is already may drive out.
    pub(super) fn moves_before_change(&self, moves: &[Move]) -> usize {
        let Some((transfer, own)) = self.expected.as_ref().zip(self.own.as_ref()) else { return moves.len() };
        let is_spared = |pose| transfer.plight(&own.figure, pose).is_none();
        let is_kept = |step: &Move| is_spared(step.to) && transfer.route(&own.figure, &[*step]).is_some();
        moves.iter().position(|step| is_spared(step.from) && !is_kept(step)).unwrap_or(moves.len())
    }

    /// Whether it may not propose these moves for now. Any way out will do for one that is in the way, and is cut later.
    pub(super) fn is_kept_off(&self, moves: &[Move]) -> bool {
        self.moves_before_change(moves) < moves.len() && !self.is_in_change()
    }

    fn is_in_change(&self) -> bool {
        let both = self.expected.as_ref().zip(self.own.as_ref());
        both.is_some_and(|(transfer, own)| transfer.plight(&own.figure, own.branch()).is_some())
    }

    /// How many of its uncleared moves to keep, if the announced map makes that fewer or its proposal must go.
    pub fn overreach(&self, is_silent: impl Fn(&RobotId) -> bool) -> Option<usize> {
        let own = self.own.as_ref().filter(|_| self.expected.is_some())?;
        let kept = self.place_to_stop(self.moves_before_change(own.uncleared()), is_silent);
        let kept = kept.unwrap_or(own.uncleared().len());
        (kept < own.uncleared().len() || own.proposal().is_some_and(|tail| self.is_kept_off(tail))).then_some(kept)
    }

    /// The most uncleared moves, up to `most`, after which it can stop. Where a silent robot is to pass later, it would
    /// need that one's promise to go on.
    pub fn place_to_stop(&self, most: usize, is_silent: impl Fn(&RobotId) -> bool) -> Option<usize> {
        let own = self.own.as_ref()?;
        let is_followed = |leaving: &Move| {
            let place = own.figure.stand(&self.graph, leaving.from);
            let follows = |peer: &Claim| {
                let later = peer.moves().iter().skip(peer.moves_before(leaving).count());
                later.map(|step| peer.sweep(&self.graph, step)).any(|sweep| sweep.overlaps(&place))
            };
            self.peers().near(place.bounds()).any(|peer| is_silent(&peer.id) && follows(peer))
        };
        (0..=most).rev().find(|&kept| !own.uncleared().get(kept).is_some_and(is_followed))
    }

    /// Gives up the proposal, and all but the first `kept` uncleared moves. It needs no vote: whoever was to pass
    /// later waits for the moves that are left, and then for the robot that stands.
    pub fn cut(&mut self, kept: usize) {
        self.desk().withdraw();
        if let Some(moves) = self.own.as_ref().map(|own| own.uncleared().to_vec()).filter(|it| kept < it.len()) {
            self.edit(Change::Version, |own| own.replace_uncleared(&moves[..kept]));
        }
    }

    /// Goes over to the new map, as if it had restarted on it. A peer's claim that does not carry over is out of date,
    /// and the votes that it must now wait for bring the newer one. Fails if the own claim is.
    pub fn move_to(&mut self, transfer: &Transfer) -> bool {
        let own = self.own.as_ref().map(|own| own.carried(transfer));
        let is_whole = own.as_ref().is_none_or(Option::is_some);
        let ledger = Ledger::carried(&self.ledger, transfer.to(), |claim| claim.carried(transfer));
        let moved =
            Self::new(transfer.to().clone(), self.me.clone(), self.rules, own.flatten(), Vec::new(), self.next_move);
        let is_accepted = self.is_accepted && !self.rules.include(Sabotage::NoFreshVotes);
        *self = Self { ledger, standing: std::mem::take(&mut self.standing), is_accepted, ..moved };
        self.edit(Change::Version, |_| ());
        self.changed_own(Change::Version);
        self.store_everything();
        is_whole
    }

    /// A robot that stands with no moves takes a size that holds its present one, or that its present one holds.
    /// It must not really grow before it [has the room](Self::lack_of_room).
    pub fn resize(&mut self, size: &Figure) -> bool {
        let is_free = |own: &&Claim| own.is_placed() && own.moves().is_empty() && own.proposal.is_none();
        if !self.own.as_ref().filter(is_free).is_some_and(|own| size.holds(&own.figure) || own.figure.holds(size)) {
            return false;
        }
        self.edit(Change::Version, |own| {
            let figure = Figure::new(size.body(), size.chassis(), own.figure.aside());
            own.figure = figure.with_tickets(own.figure.tickets().cloned());
            own.at = own.at.facing(own.at.heading.filter(|_| size.has_heading()));
        });
        self.tally = self.own.as_ref().map(Tally::new);
        self.review_votes();
        true
    }

    /// `None` once a majority holds the own claim, and no other meets its place. Or else those that are known to.
    pub fn lack_of_room(&self) -> Option<Vec<RobotId>> {
        let place = self.own.as_ref()?.place(&self.graph);
        let (near, trail) = (self.peers().near(place.bounds()), Trail::new([place].into_iter()));
        let mut others: Vec<_> = near.filter(|peer| peer.meets(&self.graph, &trail)).map(|it| it.id.clone()).collect();
        others.sort();
        let has_room = others.is_empty() && self.is_kept() && self.may_clear();
        (!has_room && self.rules.include(Sabotage::NoRoom)).then_some(others)
    }
}
