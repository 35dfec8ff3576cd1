//! Who is in whose way, and who passes first.
//!
//! Times only give an order. A cleared move needs none: it will be finished whatever others do, so they just wait.

use giveway_plan::internal::{Hold, Zone};
use giveway_plan::{CHECK_SLACK, Graph, NodeId, Point, Rect, Segment};

use super::{Claim, Footing};
use crate::Move;
use crate::footprint::{Footprint, bounds_of, overlap};

/// Of two moves at least one comes first, so at least one robot waits.
fn comes_first(a: &Move, b: &Move) -> bool {
    a.depart + a.arrive <= b.depart + b.arrive
}

/// What a robot holds that stands at `branch` and then makes the moves of `tail`: a stay, a move, a stay and so on.
pub(crate) fn holds(branch: NodeId, tail: &[Move]) -> impl Iterator<Item = Hold> {
    (0..=2 * tail.len()).map(move |index| {
        let (before, next) = (tail[..index / 2].last(), tail.get(index / 2));
        match next {
            Some(step) if index % 2 == 1 => Hold { from: step.from, to: step.to, start: step.depart, end: step.arrive },
            _ => {
                let (node, start) = before.map_or((branch, f64::NEG_INFINITY), |step| (step.to, step.arrive));
                Hold { from: node, to: node, start, end: next.map_or(f64::INFINITY, |step| step.depart) }
            }
        }
    })
}

impl Claim {
    /// Whether another robot must wait for this one before it makes `step`.
    pub fn holds_back(&self, graph: &Graph, step: &Move, radius: f64, with_proposal: bool) -> bool {
        let path = graph.segment(step.from, step.to);
        let stands_there = self.is_placed() && overlap(graph.segment(self.at, self.at), self.body.radius, path, radius);
        let proposed = self.proposal().filter(|_| with_proposal).unwrap_or_default();
        let mut before = proposed.iter().take_while(|own| comes_first(own, step)).chain(self.moves_before(step));
        stands_there || before.any(|own| overlap(graph.segment(own.from, own.to), self.body.radius, path, radius))
    }

    /// Its committed moves that go before another robot's `step`.
    pub fn moves_before(&self, step: &Move) -> impl Iterator<Item = &Move> {
        self.cleared().iter().chain(self.uncleared().iter().take_while(|own| comes_first(own, step)))
    }

    pub fn position(&self, graph: &Graph) -> Point {
        if let Footing::Stray(position) = self.footing { position } else { graph.position(self.at) }
    }

    /// The floor that it takes up without the fleet's consent.
    pub fn zone(&self, graph: &Graph) -> Option<Zone> {
        (!self.is_placed()).then(|| Zone::Disc { centre: self.position(graph), radius: self.body.radius })
    }

    /// What may follow its cleared moves: the committed tail, and the proposed one, which is marked true.
    pub fn futures(&self) -> impl Iterator<Item = (&[Move], bool)> {
        let committed = self.is_placed().then(|| (self.uncleared(), false));
        committed.into_iter().chain(self.proposal().map(|tail| (tail, true)))
    }

    /// Everywhere that it is or may come to be.
    pub fn paths(&self, graph: &Graph) -> impl Iterator<Item = Segment> {
        let moves = self.moves().iter().chain(self.proposal().unwrap_or_default());
        [Segment::at(self.position(graph))].into_iter().chain(moves.map(|step| graph.segment(step.from, step.to)))
    }

    pub fn bounds(&self, graph: &Graph) -> Rect {
        bounds_of(self.body.radius, self.paths(graph))
    }

    pub fn meets(&self, graph: &Graph, footprint: &Footprint) -> bool {
        self.paths(graph).any(|path| footprint.meets(path, self.body.radius))
    }
}

/// Moves of this robot, indexed by place.
#[derive(Clone, Debug)]
pub(crate) struct Tail {
    moves: Vec<Move>,
    footprint: Footprint,
}

impl Tail {
    pub fn new(graph: &Graph, radius: f64, moves: &[Move]) -> Self {
        Self { moves: moves.to_vec(), footprint: Footprint::of_moves(graph, radius, moves) }
    }

    /// How many of another robot's `moves` come before the first that must wait for this tail.
    pub fn lets_pass(&self, graph: &Graph, moves: &[Move], radius: f64) -> usize {
        let waits = |step: &Move| {
            let mut near = self.footprint.near(graph.segment(step.from, step.to), radius);
            near.any(|index| comes_first(&self.moves[index], step))
        };
        moves.iter().position(waits).unwrap_or(moves.len())
    }

    /// Whether any of its moves must wait for a committed move of `peer`.
    pub fn follows(&self, graph: &Graph, peer: &Claim) -> bool {
        let near = |step: &Move| self.footprint.near(graph.segment(step.from, step.to), peer.body.radius);
        peer.moves().iter().any(|step| near(step).any(|index| comes_first(step, &self.moves[index])))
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
    footprint: Footprint,
    new: Tail,
    old: Tail,
    /// A robot that asks for a place to stand is there at once, and can wait for nobody.
    is_placement: bool,
}

impl Candidate {
    pub fn new(graph: &Graph, own: &Claim, tail: &[Move]) -> Self {
        let radius = own.body.radius;
        let bounds = bounds_of(radius, holds(own.branch(), tail).map(|hold| graph.segment(hold.from, hold.to)));
        let holds: Vec<_> = holds(own.branch(), tail).filter(|hold| hold.start < hold.end).collect();
        let footprint = Footprint::new(radius, holds.iter().map(|hold| graph.segment(hold.from, hold.to)));
        let (new, old) = (Tail::new(graph, radius, tail), Tail::new(graph, radius, own.uncleared()));
        Self { bounds, holds, footprint, new, old, is_placement: !own.is_placed() }
    }

    pub fn verdict(&self, graph: &Graph, peer: &Claim) -> Verdict {
        let radius = peer.body.radius;
        let is_met = |path| self.footprint.meets(path, radius);
        let path_of = |step: &Move| graph.segment(step.from, step.to);
        let is_occupied = || {
            peer.is_off_route() && is_met(Segment::at(peer.position(graph)))
                || peer.cleared().iter().map(path_of).any(is_met)
        };
        if self.is_placement && is_occupied() {
            return Verdict::Commitment;
        }
        let clashes = |its: Hold| {
            let mut mine = self.footprint.near(graph.segment(its.from, its.to), radius).map(|index| &self.holds[index]);
            mine.any(|mine| self.is_placement || mine.end.min(its.end) - mine.start.max(its.start) > CHECK_SLACK)
        };
        let judge = |(tail, is_proposal): (&[Move], bool)| {
            if holds(peer.branch(), tail).filter(|its| its.start < its.end || its.from != its.to).any(clashes) {
                return if is_proposal { Verdict::RivalProposal } else { Verdict::Commitment };
            }
            // A peer that already waits for the old tail cannot go on before it has heard of the new one.
            let is_overtaken = self.new.lets_pass(graph, tail, radius) < self.old.lets_pass(graph, tail, radius);
            if is_overtaken { Verdict::Promise } else { Verdict::Nothing }
        };
        peer.futures().map(judge).max().unwrap_or(Verdict::Nothing)
    }
}
