//! The paper's planner: A* over nodes and times, with fixed waits and a straight-line heuristic.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::geometry::slack::INSTANT;
use crate::map::node::NodeId;
use crate::reservation::view::View;
use crate::route::trajectory::Trajectory;
use crate::search::queue_key;
use crate::search::trip::Trip;
use crate::work::{Cancelled, POLL_EVERY, Work};

const NO_PARENT: u32 = u32::MAX;

/// A search that can be run in stages.
#[derive(Default)]
pub(crate) struct Astar {
    /// By node: the search that last used it, and a bit for each slice of time in which it was expanded.
    expanded: Vec<(u64, Vec<u64>)>,
    stamp: u64,
    states: Vec<State>,
    queue: BinaryHeap<Reverse<u128>>,
}

#[derive(Clone, Copy)]
struct State {
    time: f64,
    node: NodeId,
    parent: u32,
}

pub(crate) enum Stage {
    Ended(Option<Trajectory>),
    /// It holds as many states as it was allowed.
    Full,
}

impl Astar {
    pub fn begin(&mut self, view: &mut View, trip: &Trip, goal: NodeId) {
        self.stamp += 1;
        self.expanded.resize(view.world.graph().node_count(), Default::default());
        self.states.clear();
        self.queue.clear();
        if view.free_for_good(goal) < f64::INFINITY && view.is_free(trip.start, f64::NEG_INFINITY, trip.since) {
            self.states.push(State { time: trip.since, node: trip.start, parent: NO_PARENT });
            self.queue.push(Reverse(queue_key::new(trip.since, 0.0, 0)));
        }
    }

    pub fn resume(
        &mut self,
        view: &mut View,
        trip: &Trip,
        goal: NodeId,
        most_states: usize,
        work: &mut Work,
        cancelled: &dyn Fn() -> bool,
    ) -> Result<Stage, Cancelled> {
        let graph = view.world.graph();
        let wait =
            Some(view.world.settings().wait_step).filter(|&step| step > 0.0).unwrap_or(view.typical_duration() / 2.0);
        // Edges of unlike lengths make endless distinct times, so times this close count as one.
        let slice_length = wait.min(view.typical_duration()) / 4.0;
        let slice = |time: f64| ((time - trip.since) / slice_length).round() as usize;
        let goal_free = view.free_for_good(goal);

        while self.states.len() < most_states {
            let Some(Reverse(key)) = self.queue.pop() else { return Ok(Stage::Ended(None)) };
            let index = key as u32;
            let State { time, node, .. } = self.states[index as usize];
            work.expansions += 1;
            if work.expansions.is_multiple_of(POLL_EVERY) && cancelled() {
                return Err(Cancelled);
            }
            if !self.mark(node, slice(time)) {
                continue;
            }
            if node == goal && time >= goal_free - INSTANT {
                return Ok(Stage::Ended(Some(self.trace(view, trip, index))));
            }
            let waits = view.is_free(node, time, time + wait).then_some((node, time + wait));
            let speed = view.body.speed;
            let moves = graph.edges_from(node).filter_map(|edge| {
                let (next, arrival) = (graph.target(edge), time + view.duration(edge));
                let open = arrival.is_finite() && view.first_gap(edge, time, |later| later) == time;
                (open && view.is_free(next, arrival, arrival)).then_some((next, arrival))
            });
            for (node, time) in moves.chain(waits) {
                if !self.is_marked(node, slice(time)) {
                    let remaining = graph.position(node).distance(graph.position(goal)) / speed;
                    self.queue.push(Reverse(queue_key::new(time + remaining, remaining, self.states.len())));
                    self.states.push(State { time, node, parent: index });
                }
            }
        }
        Ok(Stage::Full)
    }

    fn is_marked(&self, node: NodeId, slice: usize) -> bool {
        let (stamp, bits) = &self.expanded[node.index()];
        *stamp == self.stamp && bits.get(slice / 64).is_some_and(|word| word >> (slice % 64) & 1 == 1)
    }

    /// False if it was marked already.
    fn mark(&mut self, node: NodeId, slice: usize) -> bool {
        let fresh = !self.is_marked(node, slice);
        let (stamp, bits) = &mut self.expanded[node.index()];
        if std::mem::replace(stamp, self.stamp) != self.stamp {
            bits.clear();
        }
        bits.resize(bits.len().max(slice / 64 + 1), 0);
        bits[slice / 64] |= 1 << (slice % 64);
        fresh
    }

    fn trace(&self, view: &View, trip: &Trip, last: u32) -> Trajectory {
        let back =
            std::iter::successors(self.states.get(last as usize), |state| self.states.get(state.parent as usize));
        let back: Vec<_> = back.collect();
        let steps =
            back.windows(2).rev().filter(|pair| pair[0].node != pair[1].node).map(|pair| (pair[0].node, pair[1].time));
        Trajectory::from_departures(view.world.graph(), view.body, trip.start, trip.since, steps)
    }
}
