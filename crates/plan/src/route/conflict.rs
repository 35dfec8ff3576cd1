//! Whether two trajectories are in each other's way.

use std::ops::Range;

use crate::geometry::slack::CHECK_SLACK;
use crate::geometry::window::Motion;
use crate::map::graph::Graph;
use crate::route::trajectory::{STRETCH, Trajectory};
use crate::settings::Rule;
use crate::work::Work;

/// The move or stay that a trajectory is in at some moment.
struct Phase {
    motion: Motion,
    hold: usize,
    start: f64,
    end: f64,
}

/// How two trajectories are compared.
#[derive(Clone, Copy, PartialEq)]
enum Test {
    Discs(Rule),
    Sweeps,
    /// For two that begin too close.
    Parting,
}

impl Trajectory {
    /// Whether the two break `rule` at any time from the later start on. The rule is swept unless both are plain discs
    /// on straight lanes. Of two that begin too close, one may move away while the other stands.
    pub fn conflicts_with(&self, other: &Self, graph: &Graph, rule: Rule, work: &mut Work) -> bool {
        let test = if self.is_plain() && other.is_plain() { Test::Discs(rule) } else { Test::Sweeps };
        self.fails(test, other, graph, work)
            && (!self.crowds(graph, &other.figure(), other.pose(0)) || self.fails(Test::Parting, other, graph, work))
    }

    fn fails(&self, test: Test, other: &Self, graph: &Graph, work: &mut Work) -> bool {
        let mut stretches = (0, 0);
        let mut time = f64::NEG_INFINITY;
        while time < f64::INFINITY {
            work.checked += 1;
            let (mine, theirs) = (&self.stretches()[stretches.0], &other.stretches()[stretches.1]);
            let until = mine.until.min(theirs.until);
            if mine.bounds.meets(theirs.bounds)
                && self.conflicts_within(other, graph, test, stretches, time..until, work)
            {
                return true;
            }
            stretches.0 += usize::from(mine.until == until);
            stretches.1 += usize::from(theirs.until == until);
            time = until;
        }
        false
    }

    fn conflicts_within(
        &self,
        other: &Self,
        graph: &Graph,
        test: Test,
        stretches: (usize, usize),
        times: Range<f64>,
        work: &mut Work,
    ) -> bool {
        let gap = self.body().radius + other.body().radius - CHECK_SLACK;
        let (mut mine, mut theirs) = (stretches.0 * STRETCH, stretches.1 * STRETCH);
        let mut time = times.start.max(self.stops()[mine].arrive).max(other.stops()[theirs].arrive);
        while time < times.end {
            // A move is several times dearer than a stretch.
            work.checked += 4;
            let (a, b) = (self.phase(graph, &mut mine, time), other.phase(graph, &mut theirs, time));
            let end = a.end.min(b.end);
            let is_near = || a.motion.path.bounds().grown(gap).meets(b.motion.path.bounds());
            let is_at_once = end - a.start.max(b.start) > CHECK_SLACK;
            let meets = match test {
                Test::Discs(Rule::Exact) => is_near() && closest_approach(&a, &b, time, end) < gap,
                Test::Discs(Rule::Swept) => is_near() && is_at_once && a.motion.path.distance(b.motion.path) < gap,
                Test::Sweeps | Test::Parting => {
                    let (mine, theirs) = (self.sweep(graph, a.hold), other.sweep(graph, b.hold));
                    is_at_once && mine.overlaps(&theirs) && !(test == Test::Parting && mine.is_parting(&theirs))
                }
            };
            if meets {
                return true;
            }
            time = end;
        }
        false
    }

    fn phase(&self, graph: &Graph, index: &mut usize, time: f64) -> Phase {
        let stops = self.stops();
        *index += stops[*index + 1..].iter().take_while(|stop| stop.arrive <= time).count();
        let stop = stops[*index];
        if time < stop.depart {
            let motion = Motion::standing(graph.position(stop.node));
            return Phase { motion, hold: 2 * *index, start: stop.arrive, end: stop.depart };
        }
        let next = stops[*index + 1];
        let motion = Motion { path: graph.segment(stop.node, next.node), duration: next.arrive - stop.depart };
        Phase { motion, hold: 2 * *index + 1, start: stop.depart, end: next.arrive }
    }
}

fn closest_approach(a: &Phase, b: &Phase, from: f64, until: f64) -> f64 {
    let apart = a.motion.at(from - a.start) - b.motion.at(from - b.start);
    let closing = a.motion.velocity() - b.motion.velocity();
    let square = closing.dot(closing);
    let elapsed = if square > 0.0 { (-apart.dot(closing) / square).clamp(0.0, until - from) } else { 0.0 };
    (apart + closing * elapsed).length()
}
