//! Points, segments and distances on the floor, in metres.

use std::fmt;
use std::ops::{Add, Mul, Sub};

/// A position on the floor, or the difference of two.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Point {
    pub x: f64,
    pub y: f64,
}

impl Point {
    pub const fn new(x: f64, y: f64) -> Self {
        Self { x, y }
    }

    pub fn distance(self, other: Self) -> f64 {
        (self - other).length()
    }

    pub fn is_finite(self) -> bool {
        self.x.is_finite() && self.y.is_finite()
    }

    // Not `hypot`: a square root is the same on every platform, and peers must agree to the bit.
    pub(crate) fn length(self) -> f64 {
        self.dot(self).sqrt()
    }

    pub(crate) fn dot(self, other: Self) -> f64 {
        self.x * other.x + self.y * other.y
    }

    pub(crate) fn cross(self, other: Self) -> f64 {
        self.x * other.y - self.y * other.x
    }
}

impl Add for Point {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self::new(self.x + other.x, self.y + other.y)
    }
}

impl Sub for Point {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        Self::new(self.x - other.x, self.y - other.y)
    }
}

impl Mul<f64> for Point {
    type Output = Self;
    fn mul(self, factor: f64) -> Self {
        Self::new(self.x * factor, self.y * factor)
    }
}

impl fmt::Display for Point {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let millimetres = |metres: f64| (metres * 1e3).round() / 1e3 + 0.0;
        write!(f, "[{}, {}]", millimetres(self.x), millimetres(self.y))
    }
}

/// A straight piece of floor. Its ends are equal for a robot that stands.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Segment {
    pub from: Point,
    pub to: Point,
}

impl Segment {
    pub const fn new(from: Point, to: Point) -> Self {
        Self { from, to }
    }

    pub const fn at(point: Point) -> Self {
        Self::new(point, point)
    }

    pub fn distance_to_point(self, point: Point) -> f64 {
        point.distance(self.nearest_to(point))
    }

    #[inline]
    pub(crate) fn nearest_to(self, point: Point) -> Point {
        let along = self.to - self.from;
        let square = along.dot(along);
        let share = if square > 0.0 { ((point - self.from).dot(along) / square).clamp(0.0, 1.0) } else { 0.0 };
        self.from + along * share
    }

    pub fn distance(self, other: Self) -> f64 {
        if self.straddles(other) && other.straddles(self) && self.bounds().meets(other.bounds()) {
            return 0.0;
        }
        self.distance_to_point(other.from)
            .min(self.distance_to_point(other.to))
            .min(other.distance_to_point(self.from))
            .min(other.distance_to_point(self.to))
    }

    /// Whether the two come closer than `gap`.
    #[inline]
    pub fn is_within(self, gap: f64, other: Self) -> bool {
        self.bounds().grown(gap).meets(other.bounds()) && self.distance(other) < gap
    }

    #[inline]
    pub(crate) fn bounds(self) -> Rect {
        Rect::spanning(self.from, self.to)
    }

    fn straddles(self, other: Self) -> bool {
        let along = self.to - self.from;
        along.cross(other.from - self.from) * along.cross(other.to - self.from) < 0.0
    }
}

/// A rectangle along the axes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Rect {
    pub min: Point,
    pub max: Point,
}

impl Rect {
    #[inline]
    pub fn spanning(a: Point, b: Point) -> Self {
        Self { min: Point::new(a.x.min(b.x), a.y.min(b.y)), max: Point::new(a.x.max(b.x), a.y.max(b.y)) }
    }

    /// The least rectangle around `points`, if there are any.
    pub fn around(points: impl IntoIterator<Item = Point>) -> Option<Self> {
        points
            .into_iter()
            .map(|point| Self { min: point, max: point })
            .reduce(|a, b| Self { min: Self::spanning(a.min, b.min).min, max: Self::spanning(a.max, b.max).max })
    }

    /// For finite points, which spares the care that `f64::min` takes.
    #[inline]
    pub(crate) fn holding(self, point: Point) -> Self {
        let (less, more) = (|a: f64, b: f64| if a < b { a } else { b }, |a: f64, b: f64| if a > b { a } else { b });
        let Self { min, max } = self;
        Self {
            min: Point::new(less(min.x, point.x), less(min.y, point.y)),
            max: Point::new(more(max.x, point.x), more(max.y, point.y)),
        }
    }

    #[inline]
    pub fn grown(self, margin: f64) -> Self {
        let margin = Point::new(margin, margin);
        Self { min: self.min - margin, max: self.max + margin }
    }

    #[inline]
    pub fn meets(self, other: Self) -> bool {
        self.min.x <= other.max.x && other.min.x <= self.max.x && self.min.y <= other.max.y && other.min.y <= self.max.y
    }

    pub fn distance(self, segment: Segment) -> f64 {
        if self.meets(Self::spanning(segment.from, segment.from)) {
            return 0.0;
        }
        let corners = [self.min, Point::new(self.max.x, self.min.y), self.max, Point::new(self.min.x, self.max.y)];
        (0..4)
            .map(|side| Segment::new(corners[side], corners[(side + 1) % 4]).distance(segment))
            .fold(f64::INFINITY, f64::min)
    }
}

/// The largest length up to `most` that `holds`, which must then hold for all smaller ones.
pub(crate) fn largest(most: f64, holds: impl Fn(f64) -> bool) -> f64 {
    let grow = |length: f64, step: f64| if holds(length + step) { length + step } else { length };
    if holds(most) { most } else { (1..=20).map(|halvings| most / f64::from(1 << halvings)).fold(0.0, grow) }
}
