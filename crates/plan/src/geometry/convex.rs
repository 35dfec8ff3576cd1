//! The distance between two convex shapes, by the method of Gilbert, Johnson and Keerthi.
//!
//! A geometry crate would add a tenth to the time of a first build, for this one function.

use crate::geometry::plane::{Point, Segment};

/// Metres. The result is within this of the truth.
const PRECISION: f64 = 1e-11;
/// More than the corners that two shapes have between them, and each step comes to a new one.
const MOST_STEPS: usize = 300;

/// Each shape gives its furthest point in a direction. Shapes that overlap are 0 apart.
pub(crate) fn distance(one: impl Fn(Point) -> Point, other: impl Fn(Point) -> Point) -> f64 {
    // The differences of their points make a convex shape, which is as far from the origin as they are from each other.
    let furthest = |direction: Point| one(direction) - other(direction * -1.0);
    let origin = Point::new(0.0, 0.0);
    let mut side = Segment::at(furthest(Point::new(1.0, 0.0)));
    let (mut nearest, mut at_least) = (side.from, 0.0_f64);
    for _ in 0..MOST_STEPS {
        let at_most = nearest.length();
        if at_most <= PRECISION {
            return 0.0;
        }
        let corner = furthest(nearest * -1.0);
        let bound = corner.dot(nearest) / at_most;
        if at_most - bound <= PRECISION {
            return at_most;
        }
        if bound <= 0.0 && surround_origin([side.from, side.to, corner]) {
            return 0.0;
        }
        let [first, second] = [side.from, side.to].map(|end| Segment::new(end, corner));
        let [on_first, on_second] = [first, second].map(|side| side.nearest_to(origin));
        (side, nearest) =
            if on_first.dot(on_first) <= on_second.dot(on_second) { (first, on_first) } else { (second, on_second) };
        // Only rounding can have kept the bounds apart.
        if nearest.length() >= at_most {
            return at_most;
        }
        at_least = at_least.max(bound);
    }
    at_least
}

fn surround_origin([a, b, c]: [Point; 3]) -> bool {
    let turns = [a.cross(b), b.cross(c), c.cross(a)];
    turns.iter().all(|&turn| turn > 0.0) || turns.iter().all(|&turn| turn < 0.0)
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_pcg::Pcg64;

    use super::*;

    fn between(one: &[Point], other: &[Point]) -> f64 {
        let furthest =
            |points: &[Point], way: Point| *points.iter().max_by(|a, b| a.dot(way).total_cmp(&b.dot(way))).unwrap();
        distance(|way| furthest(one, way), |way| furthest(other, way))
    }

    /// By every pair of lines between their points, unless a point of one lies in a triangle of the other.
    fn by_all_pairs(one: &[Point], other: &[Point]) -> f64 {
        let lines = |points: &[Point]| {
            Vec::from_iter(points.iter().flat_map(|&a| points.iter().map(move |&b| Segment::new(a, b))))
        };
        let holds = |points: &[Point], at: Point| {
            let is_inside =
                |[a, b, c]: [Point; 3]| (b - a).cross(c - a).abs() > 1e-9 && surround_origin([a - at, b - at, c - at]);
            lines(points).iter().any(|line| points.iter().any(|&third| is_inside([line.from, line.to, third])))
        };
        if one.iter().any(|&at| holds(other, at)) || other.iter().any(|&at| holds(one, at)) {
            return 0.0;
        }
        let theirs = lines(other);
        lines(one).iter().flat_map(|own| theirs.iter().map(|line| own.distance(*line))).fold(f64::MAX, f64::min)
    }

    #[test]
    fn it_agrees_with_a_comparison_of_all_sides() {
        let mut random = Pcg64::seed_from_u64(1);
        let mut apart = 0;
        for round in 0..20_000 {
            // Whole numbers make sides that touch, are parallel or lie in one line.
            let mut shape = |shift: f64| {
                let count = random.random_range(1..7);
                let mut number =
                    || if round % 2 == 0 { random.random_range(0.0..3.0) } else { random.random_range(0..4).into() };
                Vec::from_iter((0..count).map(|_| Point::new(number() + shift, number())))
            };
            let (one, other) = (shape(0.0), shape(f64::from(round % 5)));
            let (found, wanted) = (between(&one, &other), by_all_pairs(&one, &other));
            assert!((found - wanted).abs() < 1e-10, "{found} and not {wanted} between {one:?} and {other:?}");
            apart += usize::from(wanted > 0.0);
        }
        assert!((5_000..18_000).contains(&apart), "{apart}");
    }

    #[test]
    fn a_hair_of_gap_or_overlap_between_long_sides_is_told_at_any_angle() {
        for (step, gap) in (0..600).zip([1e-9, 1e-7, 1e-3, -1e-9, -1e-7].into_iter().cycle()) {
            let (sine, cosine) = (f64::from(step) * 0.0137).sin_cos();
            let placed = |[x, y]: [f64; 2]| Point::new(x * cosine - y * sine, x * sine + y * cosine);
            let below = [[-20.0, 0.0], [20.0, 0.0], [20.0, -1.0], [-20.0, -1.0]].map(placed);
            let above = [[-3.0, gap], [30.0, gap], [30.0, 1.0], [-3.0, 1.0]].map(placed);
            assert!((between(&below, &above) - gap.max(0.0)).abs() < 1e-10, "{gap} at step {step}");
        }
    }
}
