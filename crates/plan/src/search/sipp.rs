//! Safe-interval path planning (Phillips and Likhachev, 2011), in continuous time.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use crate::geometry::slack::INSTANT;
use crate::map::node::NodeId;
use crate::reservation::view::View;
use crate::route::trajectory::Trajectory;
use crate::search::queue_key;
use crate::search::trip::{Target, Trip};
use crate::work::{Cancelled, POLL_EVERY, Work};

const NO_PARENT: u32 = u32::MAX;

/// The memory of a search, reused by the next so that it allocates only its result.
#[derive(Default)]
pub(crate) struct Sipp {
    /// By node, its states, if `stamp` is this search's.
    nodes: Vec<Visit>,
    stamp: u32,
    states: Vec<State>,
    queue: BinaryHeap<Reverse<u128>>,
}

#[derive(Clone, Copy, Default)]
struct Visit {
    stamp: u32,
    first: u32,
    end: u32,
}

/// A node during one of its safe intervals.
#[derive(Clone, Copy)]
struct State {
    from: f64,
    until: f64,
    /// The earliest arrival found, and when that route left the parent.
    arrival: f64,
    departure: f64,
    parent: u32,
    node: NodeId,
    queued: bool,
}

impl Sipp {
    pub fn search(
        &mut self,
        view: &mut View,
        trip: &Trip,
        work: &mut Work,
        cancelled: &dyn Fn() -> bool,
    ) -> Result<Option<Trajectory>, Cancelled> {
        let graph = view.world.graph();
        self.reset(graph.node_count());
        let estimate = |node| match trip.target {
            Target::Goal(distances) => distances.estimate(graph, node),
            Target::Haven(_) => 0.0,
        };
        let floor = match trip.target {
            Target::Goal(distances) => earliest_last_arrival(view, distances.goal(), trip.since),
            Target::Haven(_) => trip.since,
        };
        let first = self.states_of(view, trip.start).next();
        let stays = |&state: &usize| {
            self.states[state].from == f64::NEG_INFINITY && self.states[state].until > trip.since + INSTANT
        };
        let Some(first) = first.filter(stays).filter(|_| floor.max(estimate(trip.start)) < f64::INFINITY) else {
            return Ok(None);
        };
        self.states[first].arrival = trip.since;
        self.push(first, floor.max(trip.since + estimate(trip.start)), estimate(trip.start));
        // Successors much worse than their parent wait until it is popped again: most never are.
        let tolerance = 1e-6 + if view.world.keeps_beat(view.body) { 0.0 } else { view.typical_duration() };

        while let Some(Reverse(key)) = self.queue.pop() {
            let index = key as u32 as usize;
            let state = self.states[index];
            if !state.queued {
                continue;
            }
            self.states[index].queued = false;
            if state.until == f64::INFINITY && trip.target.accepts(state.node) {
                return Ok(Some(self.trace(view, trip, index)));
            }
            work.expansions += 1;
            if work.expansions.is_multiple_of(POLL_EVERY) && cancelled() {
                return Err(Cancelled);
            }
            let worth = queue_key::total(key) + tolerance;
            let mut put_off = f64::INFINITY;
            for edge in graph.edges_from(state.node) {
                let (next, duration) = (graph.target(edge), view.duration(edge));
                let (soonest, remaining) = (state.arrival + duration, estimate(next));
                if soonest + remaining > worth {
                    put_off = put_off.min(soonest + remaining);
                    continue;
                }
                for successor in self.states_of(view, next) {
                    let State { from, until, arrival: known, .. } = self.states[successor];
                    if from > state.until + duration + INSTANT {
                        break;
                    }
                    if from + remaining > worth {
                        put_off = put_off.min(from + remaining);
                        break;
                    }
                    if until < soonest - INSTANT || known <= soonest.max(from) + INSTANT {
                        continue;
                    }
                    let departure = view.departure(edge, state.arrival, from - duration);
                    let arrival = departure + duration;
                    if departure <= state.until + INSTANT && arrival <= until + INSTANT && arrival < known - INSTANT {
                        let reached = &mut self.states[successor];
                        (reached.arrival, reached.departure, reached.parent) = (arrival, departure, index as u32);
                        self.push(successor, floor.max(arrival + remaining), remaining);
                    }
                }
            }
            if put_off < f64::INFINITY {
                self.push(index, put_off, estimate(state.node));
            }
        }
        Ok(None)
    }

    fn reset(&mut self, node_count: usize) {
        self.stamp = self.stamp.wrapping_add(1);
        if self.stamp <= 1 {
            self.stamp = 1;
            self.nodes = vec![Visit::default(); node_count];
        }
        self.states.clear();
        self.queue.clear();
    }

    fn states_of(&mut self, view: &mut View, node: NodeId) -> Range<usize> {
        let visit = &mut self.nodes[node.index()];
        if visit.stamp != self.stamp {
            let first = self.states.len() as u32;
            view.safe_intervals(node, |from, until| {
                let (arrival, departure) = (f64::INFINITY, f64::INFINITY);
                self.states.push(State { from, until, arrival, departure, parent: NO_PARENT, node, queued: false });
            });
            *visit = Visit { stamp: self.stamp, first, end: self.states.len() as u32 };
        }
        visit.first as usize..visit.end as usize
    }

    fn push(&mut self, state: usize, total: f64, remaining: f64) {
        self.states[state].queued = true;
        self.queue.push(Reverse(queue_key::new(total, remaining, state)));
    }

    fn trace(&self, view: &View, trip: &Trip, last: usize) -> Trajectory {
        let back = std::iter::successors(Some(&self.states[last]), |state| self.states.get(state.parent as usize));
        let mut steps: Vec<_> = back.map(|state| (state.node, state.departure)).collect();
        steps.pop();
        Trajectory::from_departures(view.world.graph(), view.body, trip.start, trip.since, steps.into_iter().rev())
    }
}

/// No route ends before the goal is free for good. Without this bound a search for a goal that others
/// pass late would first visit every state that could get there sooner.
fn earliest_last_arrival(view: &mut View, goal: NodeId, since: f64) -> f64 {
    let (world, free) = (view.world, view.free_for_good(goal));
    if free <= since || free == f64::INFINITY {
        return free.max(since);
    }
    let on_beat = world.keeps_beat(view.body);
    let round_up = |time: f64| if on_beat { world.next_departure(since, time) } else { time };
    let by_edge = |edge| {
        let duration = view.duration(edge);
        let earliest =
            if duration.is_finite() { view.first_gap(edge, round_up(free - duration), round_up) } else { 0.0 };
        earliest + duration
    };
    // Off the beat, waits in whole steps can miss the moment by up to one step.
    world.edges_into(goal).map(by_edge).fold(f64::INFINITY, f64::min)
        + if on_beat { 0.0 } else { world.settings().wait_step }
}
