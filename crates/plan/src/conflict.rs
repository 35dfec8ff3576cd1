//! When two robots are in each other's way. Everything here is analytic.

use std::ops::Range;

use crate::geometry::{Point, Segment};
use crate::graph::Graph;
use crate::settings::Rule;
use crate::trajectory::{STRETCH, Trajectory};
use crate::work::Work;

/// Discs may touch. A search lets them overlap by this many metres, so that rounding cannot forbid a touch.
pub(crate) const PLAN_SLACK: f64 = 1e-7;
/// A check allows more than a search, in metres and seconds, so that it passes whatever a search returns.
pub const CHECK_SLACK: f64 = 1e-6;
/// Times in a search that differ by less than this are equal.
pub(crate) const INSTANT: f64 = 1e-9;

/// A drive along a segment at a steady speed. A robot that stands has no duration here.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Motion {
    pub path: Segment,
    pub duration: f64,
}

impl Motion {
    pub fn standing(at: Point) -> Self {
        Self { path: Segment::at(at), duration: 0.0 }
    }

    pub fn at(self, time: f64) -> Point {
        self.path.from + self.velocity() * time
    }

    fn velocity(self) -> Point {
        if self.duration > 0.0 { (self.path.to - self.path.from) * self.duration.recip() } else { Point::default() }
    }

    /// The part of the motion that is nearer than `gap` to `point`.
    fn time_near(self, point: Point, gap: f64) -> Option<(f64, f64)> {
        let (offset, velocity) = (self.path.from - point, self.velocity());
        let square = velocity.dot(velocity);
        if square == 0.0 {
            return (offset.length() < gap).then_some((0.0, self.duration));
        }
        let nearest = -offset.dot(velocity) / square;
        let miss = (offset + velocity * nearest).length();
        let half = ((gap - miss) * (gap + miss) / square).sqrt();
        let (enter, leave) = ((nearest - half).max(0.0), (nearest + half).min(self.duration));
        (miss < gap && enter < leave).then_some((enter, leave))
    }
}

/// The open interval of times at which `own` must not begin: from `after_start` past the start of
/// the other robot's move or stay, to `after_end` past its end. Either may be negative.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Window {
    pub after_start: f64,
    pub after_end: f64,
}

pub(crate) fn unsafe_window(rule: Rule, own: Motion, other: Motion, gap: f64) -> Option<Window> {
    if !own.path.is_within(gap, other.path) {
        return None;
    }
    if rule == Rule::Swept {
        return Some(Window { after_start: -own.duration, after_end: 0.0 });
    }
    // The pairs (own time, other's time) in conflict are an ellipse cut by a rectangle. Their difference
    // is extreme on a side of the rectangle, or where the ellipse is tangent to a line of equal difference.
    let (mut low, mut high) = (f64::INFINITY, f64::NEG_INFINITY);
    let mut include = |offset: f64| (low, high) = (low.min(offset), high.max(offset));
    for (own_time, point) in [(0.0, own.path.from), (own.duration, own.path.to)] {
        other.time_near(point, gap).into_iter().flat_map(<[f64; 2]>::from).for_each(|time| include(time - own_time));
    }
    for (other_time, point) in [(0.0, other.path.from), (other.duration, other.path.to)] {
        own.time_near(point, gap).into_iter().flat_map(<[f64; 2]>::from).for_each(|time| include(other_time - time));
    }
    let (apart, drift) = (own.path.from - other.path.from, other.velocity());
    let closing = own.velocity() - drift;
    let turn = closing.cross(drift);
    if turn != 0.0 {
        for side in [-gap, gap] {
            let offset = (closing.cross(apart) + side * closing.length()) / turn;
            let own_time = -(apart - drift * offset).dot(closing) / closing.dot(closing);
            if (0.0..=own.duration).contains(&own_time) && (0.0..=other.duration).contains(&(own_time + offset)) {
                include(offset);
            }
        }
    }
    (low <= high).then_some(Window { after_start: low, after_end: high - other.duration })
}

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

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_pcg::Pcg64;

    use super::*;

    /// The least distance while both move, if `own` begins `offset` after `other`, from 400 samples.
    fn sampled_distance(own: Motion, other: Motion, offset: f64) -> f64 {
        let (from, until) = (offset.max(0.0), (offset + own.duration).min(other.duration));
        let at = |time: f64| own.at(time - offset).distance(other.at(time));
        let samples = (0..=400).filter(|_| from <= until).map(|step| from + (until - from) * f64::from(step) / 400.0);
        samples.map(at).fold(f64::INFINITY, f64::min)
    }

    #[test]
    fn the_window_agrees_with_dense_sampling() {
        let mut random = Pcg64::seed_from_u64(1);
        let (mut hits, mut misses) = (0, 0);
        for case in 0..3000 {
            let mut point = || Point::new(random.random_range(0.0..3.0), random.random_range(0.0..3.0));
            let own = Segment::new(point(), point());
            let along = own.to - own.from;
            let gap = 0.7;
            let beside = |distance: f64| Point::new(-along.y, along.x) * (distance / along.length());
            let other = match case % 6 {
                0 => Segment::new(own.from + beside(0.3), own.to + beside(0.3)),
                1 => Segment::new(own.to + beside(gap - 1e-3), own.from + beside(gap - 1e-3)),
                2 => Segment::new(own.from + beside(gap - 1e-3), own.to + beside(gap + 1e-3)),
                3 => Segment::new(own.to, own.from),
                _ => Segment::new(point(), point()),
            };
            let duration = random.random_range(0.5..3.0);
            let own = Motion { path: own, duration };
            let other =
                Motion { path: other, duration: if case % 12 < 6 { duration } else { random.random_range(0.5..3.0) } };
            let window = unsafe_window(Rule::Exact, own, other, gap);
            let blur = (own.velocity() - other.velocity()).length() * 3.0 / 800.0;
            for _ in 0..20 {
                let offset = random.random_range(-3.0..3.0);
                let distance = sampled_distance(own, other, offset);
                if window
                    .is_some_and(|window| window.after_start < offset && offset < other.duration + window.after_end)
                {
                    hits += 1;
                    assert!(distance < gap.hypot(blur) + 1e-9, "case {case}: {distance} is called a conflict");
                } else {
                    misses += 1;
                    assert!(distance >= gap - 1e-9, "case {case}: {distance} is called safe");
                }
            }
        }
        assert!(hits > 5000 && misses > 5000);
    }
}
