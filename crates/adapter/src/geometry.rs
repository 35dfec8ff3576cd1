//! Points, lines and angles on the floor.

use std::f64::consts::{PI, TAU};

use giveway_api::robot::Point;

pub fn distance(a: Point, b: Point) -> f64 {
    (a.x - b.x).hypot(a.y - b.y)
}

/// Two maps may work one position out in different ways, and agree only to a micrometre.
pub fn is_same_place(a: Point, b: Point) -> bool {
    distance(a, b) < 1e-5
}

pub fn direction(from: Point, to: Point) -> f64 {
    (to.y - from.y).atan2(to.x - from.x)
}

pub fn between(from: Point, to: Point, share: f64) -> Point {
    Point { x: from.x + share * (to.x - from.x), y: from.y + share * (to.y - from.y) }
}

/// From -π to π.
pub fn wrapped(radians: f64) -> f64 {
    if radians.abs() <= PI { radians } else { (radians + PI).rem_euclid(TAU) - PI }
}

/// The point of a segment that is nearest to `point`.
pub fn foot(point: Point, from: Point, to: Point) -> Point {
    let (dx, dy) = (to.x - from.x, to.y - from.y);
    let share = ((point.x - from.x) * dx + (point.y - from.y) * dy) / (dx * dx + dy * dy).max(f64::MIN_POSITIVE);
    between(from, to, share.clamp(0.0, 1.0))
}

pub fn distance_to_line(point: Point, line: &[Point]) -> f64 {
    line.windows(2).map(|ends| distance(point, foot(point, ends[0], ends[1]))).fold(f64::INFINITY, f64::min)
}

/// A line from where it is nearest to `point`.
pub fn rest_of(line: &[Point], point: Point) -> Vec<Point> {
    let feet = line.windows(2).map(|ends| foot(point, ends[0], ends[1])).zip(1..);
    let nearest = feet.min_by(|one, other| distance(point, one.0).total_cmp(&distance(point, other.0)));
    nearest.map_or_else(|| line.to_vec(), |(foot, next)| [&[foot][..], &line[next..]].concat())
}

/// Few points of a line, through which it stays within `sag`.
pub fn thinned(line: &[Point], sag: f64) -> Vec<Point> {
    let (mut kept, mut last) = (line[..1].to_vec(), 0);
    for next in 2..line.len() {
        if line[last + 1..next].iter().any(|&point| distance_to_line(point, &[line[last], line[next]]) > sag) {
            last = next - 1;
            kept.push(line[last]);
        }
    }
    kept.extend(line[1..].last());
    kept
}
