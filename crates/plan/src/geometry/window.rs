//! When two steady motions come too near. Everything here is analytic.

use crate::geometry::plane::{Point, Segment};
use crate::settings::Rule;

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

    pub fn velocity(self) -> Point {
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
