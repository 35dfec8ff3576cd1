//! Who is in whose way, and who passes first.
//!
//! Times only give an order. A cleared move needs none: it will be finished whatever others do, so they just wait.

use std::cell::LazyCell;

use giveway_plan::internal::{Figure, Pose, SiteZone, Sweep, Zone};
use giveway_plan::{CHECK_SLACK, Graph, Point, Rect};

use super::{Claim, Footing};
use crate::moves::Move;
use crate::rules::{Rules, Sabotage};
use crate::trail::{Trail, bounds_of};

/// A move, or a stay if its ends are equal, and when it is held. Either time may be infinite.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Hold {
    pub from: Pose,
    pub to: Pose,
    pub start: f64,
    pub end: f64,
}

/// Of two moves at least one comes first, so at least one robot waits.
fn comes_first(a: &Move, b: &Move) -> bool {
    a.depart + a.arrive <= b.depart + b.arrive
}

/// What a robot holds that stands at `branch` and then makes the moves of `tail`: a stay, a move, a stay and so on.
pub(crate) fn holds(branch: Pose, tail: &[Move]) -> impl Iterator<Item = Hold> {
    (0..=2 * tail.len()).map(move |index| {
        let (before, next) = (tail[..index / 2].last(), tail.get(index / 2));
        match next {
            Some(step) if index % 2 == 1 => Hold { from: step.from, to: step.to, start: step.depart, end: step.arrive },
            _ => {
                let (pose, start) = before.map_or((branch, f64::NEG_INFINITY), |step| (step.to, step.arrive));
                Hold { from: pose, to: pose, start, end: next.map_or(f64::INFINITY, |step| step.depart) }
            }
        }
    })
}

impl Claim {
    #[inline]
    pub fn sweep(&self, graph: &Graph, step: &Move) -> Sweep {
        self.figure.sweep(graph, step.from, step.to)
    }

    /// What it covers now, but for the move that it may be making. A stray may face any way.
    #[inline]
    pub fn place(&self, graph: &Graph) -> Sweep {
        match self.footing {
            Footing::Stray(position) => self.figure.stray(graph, position),
            _ => self.figure.stand(graph, self.at),
        }
    }

    /// What it will cover when its committed moves are made.
    #[inline]
    pub fn last_place(&self, graph: &Graph) -> Sweep {
        self.figure.stand(graph, self.end())
    }

    /// Whether another robot must wait for this one before it makes `step`, which covers `sweep`.
    pub fn holds_back(&self, graph: &Graph, step: &Move, sweep: &Sweep) -> bool {
        self.holds_back_by(Rules::default(), graph, step, sweep)
    }

    pub(super) fn holds_back_by(&self, rules: Rules, graph: &Graph, step: &Move, sweep: &Sweep) -> bool {
        let place = self.place(graph);
        let is_leaving = || sweep.parts_from(&place) || !rules.include(Sabotage::NoParting);
        let stands_there = self.is_placed() && place.overlaps(sweep) && !is_leaving();
        let proposed = self.proposal().filter(|_| rules.include(Sabotage::NoPendingWaits)).unwrap_or_default();
        let mut before = proposed.iter().take_while(|own| comes_first(own, step)).chain(self.moves_before(step));
        stands_there || before.any(|own| self.sweep(graph, own).overlaps(sweep))
    }

    /// Whether the two are too close where their cleared moves end, as only robots that were put there can be.
    pub fn crowds(&self, graph: &Graph, other: &Self) -> bool {
        let [own, its] = [self, other].map(|claim| claim.figure.stand(graph, claim.branch()));
        own.overlaps(&its) && !self.figure.is_on_top_of(own.path().from, &other.figure, its.path().from)
    }

    /// Its committed moves that go before another robot's `step`.
    pub fn moves_before(&self, step: &Move) -> impl Iterator<Item = &Move> {
        self.cleared().iter().chain(self.uncleared().iter().take_while(|own| comes_first(own, step)))
    }

    pub fn position(&self, graph: &Graph) -> Point {
        if let Footing::Stray(position) = self.footing { position } else { self.figure.position(graph, self.at) }
    }

    /// The floor that it takes up without the fleet's consent.
    pub fn zone(&self, graph: &Graph) -> Option<Zone> {
        (!self.is_placed()).then(|| Zone::Disc { centre: self.position(graph), radius: self.figure.body().radius })
    }

    /// That floor, and the site's zones in which it lies.
    pub fn barriers<'a>(&self, graph: &'a Graph) -> impl Iterator<Item = Zone> + use<'a> {
        let (disc, position, radius) = (self.zone(graph), self.position(graph), self.figure.core());
        let zones = disc.into_iter().flat_map(move |_| graph.fixtures().zones_at(graph, position, radius));
        disc.into_iter().chain(zones.map(|(index, _)| Zone::Site(index)))
    }

    /// What may follow its cleared moves: the committed tail, and the proposed one, which is marked true.
    pub fn futures(&self) -> impl Iterator<Item = (&[Move], bool)> {
        let committed = self.is_placed().then(|| (self.uncleared(), false));
        committed.into_iter().chain(self.proposal().map(|tail| (tail, true)))
    }

    /// Everywhere that it is or may come to be.
    pub fn sweeps(&self, graph: &Graph) -> impl Iterator<Item = Sweep> {
        let moves = self.moves().iter().chain(self.proposal().unwrap_or_default());
        std::iter::once(self.place(graph)).chain(moves.map(|step| self.sweep(graph, step)))
    }

    /// The site's zones in which it is or may come to be, some more than once.
    pub fn zones<'a>(&self, graph: &'a Graph) -> impl Iterator<Item = &'a SiteZone> {
        let moves = self.moves().iter().chain(self.proposal().unwrap_or_default()).map(|step| (step.from, step.to));
        moves
            .chain([(self.at, self.at)])
            .flat_map(|(from, to)| self.figure.zones(graph, from, to))
            .map(|(zone, _)| zone)
    }

    pub fn ticket(&self, zone: &SiteZone) -> Option<u32> {
        self.figure.tickets()?.get(zone)
    }

    pub fn bounds(&self, graph: &Graph) -> Rect {
        bounds_of(self.sweeps(graph).map(|sweep| sweep.bounds()))
    }

    pub fn meets(&self, graph: &Graph, trail: &Trail) -> bool {
        self.sweeps(graph).any(|sweep| trail.meets(&sweep))
    }
}

/// Moves of this robot, indexed by place.
#[derive(Clone, Debug)]
pub(crate) struct Tail {
    moves: Vec<Move>,
    trail: Trail,
}

impl Tail {
    pub fn new(graph: &Graph, figure: &Figure, moves: &[Move]) -> Self {
        Self { moves: moves.to_vec(), trail: Trail::of_moves(graph, figure, moves) }
    }

    /// How many of the `moves` of `peer` come before the first that must wait for this tail.
    pub fn lets_pass(&self, graph: &Graph, peer: &Claim, moves: &[Move]) -> usize {
        let waits =
            |step: &Move| self.trail.near(&peer.sweep(graph, step)).any(|index| comes_first(&self.moves[index], step));
        moves.iter().position(waits).unwrap_or(moves.len())
    }

    /// Whether any of its moves must wait for a committed move of `peer`.
    pub fn follows(&self, graph: &Graph, peer: &Claim) -> bool {
        let leads =
            |step: &Move| self.trail.near(&peer.sweep(graph, step)).any(|index| comes_first(step, &self.moves[index]));
        peer.moves().iter().any(leads)
    }
}

/// What stands between a proposal and its commit, as far as one peer goes. The greater is the worse.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Verdict {
    Nothing,
    /// It passes ahead of the peer, which must promise to wait.
    Promise,
    RivalProposal,
    Commitment,
}

/// A proposed tail, ready to be compared with others.
#[derive(Clone, Debug)]
pub(super) struct Candidate {
    pub bounds: Rect,
    holds: Vec<Hold>,
    trail: Trail,
    new: Tail,
    old: Tail,
    own: Claim,
}

impl Candidate {
    pub fn new(graph: &Graph, own: &Claim, tail: &[Move]) -> Self {
        let swept = |hold: Hold| (hold, own.figure.sweep(graph, hold.from, hold.to));
        let all: Vec<_> = holds(own.branch(), tail).map(swept).collect();
        let bounds = bounds_of(all.iter().map(|(_, sweep)| sweep.bounds()));
        let of_moves = all.iter().skip(1).step_by(2).map(|(_, sweep)| sweep.clone());
        let new = Tail { moves: tail.to_vec(), trail: Trail::new(of_moves) };
        let lasting = || all.iter().filter(|(hold, _)| hold.start < hold.end);
        Self {
            bounds,
            holds: lasting().map(|&(hold, _)| hold).collect(),
            trail: Trail::new(lasting().map(|(_, sweep)| sweep.clone())),
            new,
            old: Tail::new(graph, &own.figure, own.uncleared()),
            own: own.clone(),
        }
    }

    pub fn verdict(&self, graph: &Graph, peer: &Claim) -> Verdict {
        // A robot that asks for a place to stand is there at once, and can wait for nobody.
        let is_placement = !self.own.is_placed();
        // One that was located again is there already, however close another stands.
        let may_stand_beside = self.own.footing == Footing::Returning
            && peer.footing != Footing::Joining
            && !self.own.figure.is_on_top_of(self.own.position(graph), &peer.figure, peer.position(graph));
        let is_occupied = || {
            peer.is_off_route() && !may_stand_beside && self.trail.meets(&peer.place(graph))
                || peer.cleared().iter().any(|step| self.trail.meets(&peer.sweep(graph, step)))
        };
        if is_placement && is_occupied() {
            return Verdict::Commitment;
        }
        let is_crowded = LazyCell::new(|| self.own.crowds(graph, peer));
        let clashes = |its: Hold| {
            let sweep = peer.figure.sweep(graph, its.from, its.to);
            self.trail.near(&sweep).any(|index| {
                let mine = &self.holds[index];
                let is_parting = || *is_crowded && self.trail.sweep(index).is_parting(&sweep);
                match is_placement {
                    true => !(may_stand_beside && its.from == its.to),
                    false => mine.end.min(its.end) - mine.start.max(its.start) > CHECK_SLACK && !is_parting(),
                }
            })
        };
        let judge = |(tail, is_proposal): (&[Move], bool)| {
            if holds(peer.branch(), tail).filter(|its| its.start < its.end || its.from != its.to).any(clashes) {
                return if is_proposal { Verdict::RivalProposal } else { Verdict::Commitment };
            }
            // A peer that already waits for the old tail cannot go on before it has heard of the new one.
            let is_overtaken = self.new.lets_pass(graph, peer, tail) < self.old.lets_pass(graph, peer, tail);
            if is_overtaken { Verdict::Promise } else { Verdict::Nothing }
        };
        peer.futures().map(judge).max().unwrap_or(Verdict::Nothing)
    }
}
