//! Who is in whose way, and who passes first.
//!
//! Times only give an order. A cleared move needs none: it will be finished whatever others do, so they just wait.

use giveway_plan::internal::{Hold, Zone};
use giveway_plan::{CHECK_SLACK, Graph, NodeId, Rect, Segment};

use super::State;
use crate::Move;

/// Pieces of a footprint that share one bounding box.
const CHUNK: usize = 16;

/// The floor that a disc sweeps along some lanes.
#[derive(Clone, Debug)]
pub(super) struct Footprint {
    radius: f64,
    paths: Vec<Segment>,
    boxes: Vec<Rect>,
}

impl Footprint {
    pub fn new(graph: &Graph, radius: f64, lanes: impl Iterator<Item = (NodeId, NodeId)>) -> Self {
        let paths: Vec<_> = lanes.map(|(from, to)| graph.segment(from, to)).collect();
        let boxes =
            paths.chunks(CHUNK).filter_map(|chunk| Rect::around(chunk.iter().flat_map(|path| [path.from, path.to])));
        Self { radius, boxes: boxes.collect(), paths }
    }

    pub fn of_moves(graph: &Graph, radius: f64, moves: &[Move]) -> Self {
        Self::new(graph, radius, moves.iter().map(|step| (step.from, step.to)))
    }

    pub fn of_route(graph: &Graph, radius: f64, nodes: &[NodeId]) -> Self {
        let previous = nodes.first().into_iter().chain(nodes);
        Self::new(graph, radius, previous.copied().zip(nodes.iter().copied()))
    }

    /// Which of its lanes a disc on `path` overlaps.
    pub fn near(&self, path: Segment, radius: f64) -> impl Iterator<Item = usize> {
        let reach = Rect::spanning(path.from, path.to).grown(self.radius + radius);
        let chunks = self.boxes.iter().enumerate().filter(move |(_, bounds)| bounds.meets(reach));
        let indices = chunks.flat_map(|(chunk, _)| chunk * CHUNK..self.paths.len().min((chunk + 1) * CHUNK));
        indices.filter(move |&index| overlap(self.paths[index], self.radius, path, radius))
    }

    pub fn covers(&self, graph: &Graph, node: NodeId, radius: f64) -> bool {
        self.near(graph.segment(node, node), radius).next().is_some()
    }
}

pub(super) fn overlap(a: Segment, a_radius: f64, b: Segment, b_radius: f64) -> bool {
    a.is_within(a_radius + b_radius - CHECK_SLACK, b)
}

/// Of two moves at least one comes first, so at least one robot waits.
fn comes_first(a: &Move, b: &Move) -> bool {
    a.depart + a.arrive <= b.depart + b.arrive
}

/// What a robot holds that stands at `branch` and then makes the moves of `tail`: a stay, a move, a stay and so on.
pub(super) fn holds(branch: NodeId, tail: &[Move]) -> impl Iterator<Item = Hold> {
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

impl State {
    /// Whether another robot must wait for this one before it makes `step`.
    pub(super) fn holds_back(&self, graph: &Graph, step: &Move, radius: f64, with_proposal: bool) -> bool {
        let path = graph.segment(step.from, step.to);
        let stands_there = self.is_placed() && overlap(graph.segment(self.at, self.at), self.body.radius, path, radius);
        let proposed = self.proposal.as_deref().filter(|_| with_proposal).unwrap_or_default();
        let meets = |own: &Move| overlap(graph.segment(own.from, own.to), self.body.radius, path, radius);
        stands_there
            || proposed.iter().take_while(|own| comes_first(own, step)).any(meets)
            || self.moves_before(step).any(meets)
    }

    /// Whether it holds `step` back with a move that it does not expect to make.
    pub(super) fn is_stuck_before(&self, graph: &Graph, step: &Move, radius: f64) -> bool {
        let path = graph.segment(step.from, step.to);
        let mut stuck = self.moves_before(step).filter(|own| self.stuck.is_some_and(|first| own.id >= first));
        stuck.any(|own| overlap(graph.segment(own.from, own.to), self.body.radius, path, radius))
    }

    /// The floor that it takes up without the fleet's consent.
    pub(super) fn zone(&self, graph: &Graph) -> Option<Zone> {
        let centre = self.stray.or(self.unplaced.then(|| graph.position(self.at)))?;
        Some(Zone::Disc { centre, radius: self.body.radius })
    }

    /// What may follow its cleared moves: the committed tail, and the proposed one, which is marked true.
    pub(super) fn futures(&self) -> impl Iterator<Item = (&[Move], bool)> {
        let committed = self.is_placed().then(|| (self.uncleared(), false));
        committed.into_iter().chain(self.proposal.as_deref().map(|tail| (tail, true)))
    }

    fn moves_before(&self, step: &Move) -> impl Iterator<Item = &Move> {
        self.cleared_moves().iter().chain(self.uncleared().iter().take_while(|own| comes_first(own, step)))
    }
}

/// Moves of this robot, indexed by place.
#[derive(Clone, Debug)]
pub(super) struct Tail {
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
}

/// What stands between a proposal and its commit, as far as one peer goes. The greater is the worse.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Verdict {
    Nothing,
    /// It passes ahead of the peer, which must promise to wait.
    Promise,
    RivalProposal,
    Commitment,
}

/// A new tail, ready to be compared with others.
#[derive(Clone, Debug)]
pub(super) struct Candidate {
    holds: Vec<Hold>,
    footprint: Footprint,
    new: Tail,
    old: Tail,
    /// A robot that asks for a place to stand is there at once, and cannot wait for cleared moves or a stray robot.
    is_placement: bool,
}

impl Candidate {
    pub fn new(graph: &Graph, own: &State, tail: &[Move]) -> Self {
        let radius = own.body.radius;
        let holds: Vec<_> = holds(own.branch(), tail).filter(|hold| hold.start < hold.end).collect();
        let footprint = Footprint::new(graph, radius, holds.iter().map(|hold| (hold.from, hold.to)));
        let (new, old) = (Tail::new(graph, radius, tail), Tail::new(graph, radius, own.uncleared()));
        Self { holds, footprint, new, old, is_placement: own.unplaced }
    }

    pub fn verdict(&self, graph: &Graph, peer: &State) -> Verdict {
        let radius = peer.body.radius;
        let near = |from, to| self.footprint.near(graph.segment(from, to), radius);
        let mut occupied = peer
            .cleared_moves()
            .iter()
            .map(|step| graph.segment(step.from, step.to))
            .chain(peer.stray.map(Segment::at));
        if self.is_placement && occupied.any(|path| self.footprint.near(path, radius).next().is_some()) {
            return Verdict::Commitment;
        }
        let clashes = |its: Hold| {
            let mut mine = near(its.from, its.to).map(|index| &self.holds[index]);
            its.start < its.end && mine.any(|mine| mine.end.min(its.end) - mine.start.max(its.start) > CHECK_SLACK)
        };
        let judge = |(tail, is_proposal): (&[Move], bool)| {
            if holds(peer.branch(), tail).any(clashes) {
                return if is_proposal { Verdict::RivalProposal } else { Verdict::Commitment };
            }
            // A peer that already waits for the old tail cannot go on before it has heard of the new one.
            let is_overtaken = self.new.lets_pass(graph, tail, radius) < self.old.lets_pass(graph, tail, radius);
            if is_overtaken { Verdict::Promise } else { Verdict::Nothing }
        };
        peer.futures().map(judge).max().unwrap_or(Verdict::Nothing)
    }
}
