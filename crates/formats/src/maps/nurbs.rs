//! NURBS and Bézier curves, flattened to lines.
//!
//! Peers must compute the same map to the bit, so only `+ - * /` and `sqrt` are used. The curve crates evaluate
//! points, whereas halving a control polygon also bounds all that lies between them.

use giveway_plan::{MAX_COORDINATE, Point, Segment};

use super::shape::{SHORTEST_CHORD, is_within_angle};
use crate::layout::Spline;

const MAX_DEGREE: usize = 15;
const MAX_CONTROL_POINTS: usize = 10_000;
const MAX_POINTS: usize = 100_000;
const MAX_HALVINGS: usize = 100;
/// The furthest that the curve strays from a chord, in metres.
const SAG: f64 = 2e-4;
/// The most radians between the curve and a chord. Two chords meet at twice this.
const SLANT: f64 = 0.0075;

pub(super) struct Nurbs {
    degree: usize,
    knots: Vec<f64>,
    controls: Vec<Control>,
}

#[derive(Clone, Copy)]
pub(super) struct Control {
    pub at: Point,
    pub weight: f64,
}

impl Control {
    fn towards(self, other: Self, share: f64) -> Self {
        let weight = self.weight * (1.0 - share) + other.weight * share;
        Self { at: self.at + (other.at - self.at) * (other.weight * share / weight), weight }
    }
}

impl Nurbs {
    /// The degree follows from the knots, or else is 1. Knots may be left out where they cannot change the shape.
    pub fn new(degree: Option<usize>, knots: Option<Vec<f64>>, controls: Vec<Control>) -> Result<Self, String> {
        let count = controls.len();
        if !(2..=MAX_CONTROL_POINTS).contains(&count) {
            return Err(format!("it must have 2 to {MAX_CONTROL_POINTS} control points, not {count}"));
        }
        let implied = knots.as_ref().map_or(1, |knots| knots.len().saturating_sub(count + 1).max(1));
        let degree = degree.unwrap_or(implied);
        if !(1..=MAX_DEGREE).contains(&degree) {
            return Err(format!("its degree must be from 1 to {MAX_DEGREE}, not {degree}"));
        }
        if count <= degree {
            return Err(format!("degree {degree} needs at least {} control points, not {count}", degree + 1));
        }
        let needed = count + degree + 1;
        let clamped = || (0..needed).map(|knot| knot.clamp(degree, count) as f64).collect();
        let knots: Vec<f64> = knots.or_else(|| (degree == 1 || degree == count - 1).then(clamped)).unwrap_or_default();
        if knots.len() != needed {
            return Err(format!("{count} control points of degree {degree} need {needed} knots, not {}", knots.len()));
        }
        if !knots.is_sorted() || !(knots[needed - 1] - knots[0]).is_finite() || knots[degree] == knots[count] {
            return Err("its knots must be finite, never fall, and not all be equal".to_owned());
        }
        check_range(controls.iter().map(|control| control.at))?;
        match controls.iter().find(|control| !(1e-6..=1e6).contains(&control.weight)) {
            Some(control) => Err(format!("a weight must be from 0.000001 to 1000000, not {}", control.weight)),
            None => Ok(Self { degree, knots, controls }),
        }
    }

    /// The control points include both ends.
    pub fn bezier(points: &[Point]) -> Result<Self, String> {
        let controls = points.iter().map(|&at| Control { at, weight: 1.0 }).collect();
        Self::new(Some(points.len().saturating_sub(1)), None, controls)
    }

    /// `None` unless it begins and ends on a control point, as vehicles take for granted.
    pub fn clamped(&self) -> Option<Spline> {
        let (first, last) = (self.knots[0], self.knots[self.knots.len() - 1]);
        (self.knots[self.degree] == first && self.knots[self.controls.len()] == last).then(|| Spline {
            degree: self.degree as u32,
            knots: self.knots.iter().map(|knot| (knot - first) / (last - first)).collect(),
            points: self.controls.iter().map(|control| control.at).collect(),
            weights: self.controls.iter().map(|control| control.weight).collect(),
        })
    }

    /// Points on the curve, from end to end. The line through them bends by under a degree, but at a corner.
    pub fn flatten(&self) -> Result<Vec<Point>, String> {
        let mut points: Vec<Point> = Vec::new();
        for span in (self.degree..self.controls.len()).filter(|&span| self.knots[span] < self.knots[span + 1]) {
            let whole: Vec<Control> = (0..=self.degree).map(|index| self.bezier_control(span, index)).collect();
            match points.last() {
                None => points.push(whole[0].at),
                Some(&last) if last.distance(whole[0].at) > 1e-3 => {
                    return Err(format!("it jumps from {last} to {}, as a knot is repeated too often", whole[0].at));
                }
                Some(_) => {}
            }
            let mut pending = vec![(whole, 0)];
            while let Some((piece, halvings)) = pending.pop() {
                if points.len() >= MAX_POINTS || halvings > MAX_HALVINGS {
                    return Err(format!("it is too long or winding to follow with {MAX_POINTS} points"));
                }
                if is_flat(&piece) {
                    points.push(piece[self.degree].at);
                } else {
                    pending.extend(halves(piece).into_iter().rev().map(|half| (half, halvings + 1)));
                }
            }
        }
        Ok(points)
    }

    /// One span is a Bézier curve, whose control points are its blossoms: de Boor's steps at either end of it.
    fn bezier_control(&self, span: usize, index: usize) -> Control {
        let first = span - self.degree;
        let mut row = self.controls[first..=span].to_vec();
        for step in 1..=self.degree {
            let at = self.knots[span + usize::from(step <= index)];
            for k in (step..=self.degree).rev() {
                let (low, high) = (self.knots[first + k], self.knots[span + 1 + k - step]);
                row[k] = row[k - 1].towards(row[k], (at - low) / (high - low));
            }
        }
        row[self.degree]
    }
}

pub(super) fn check_range(mut points: impl Iterator<Item = Point>) -> Result<(), String> {
    match points.find(|point| !(point.x.abs() <= MAX_COORDINATE && point.y.abs() <= MAX_COORDINATE)) {
        Some(point) => Err(format!("the point {point} must be finite, and within {MAX_COORDINATE} m of the origin")),
        None => Ok(()),
    }
}

/// A Bézier curve lies within the hull of its control points, and heads between the directions of their legs.
fn is_flat(piece: &[Control]) -> bool {
    let chord = Segment::new(piece[0].at, piece[piece.len() - 1].at);
    let is_along = |leg: &[Control]| {
        leg[0].at.distance(leg[1].at) < 1e-8 || is_within_angle(chord.to - chord.from, leg[1].at - leg[0].at, SLANT)
    };
    // No piece about a cusp is ever along its chord.
    let is_tiny = || piece.iter().all(|control| control.at.distance(chord.from) < 2.0 * SHORTEST_CHORD);
    piece.iter().all(|control| chord.distance_to_point(control.at) <= SAG)
        && (piece.windows(2).all(is_along) || is_tiny())
}

/// De Casteljau's construction.
fn halves(mut second: Vec<Control>) -> [Vec<Control>; 2] {
    let mut first = Vec::with_capacity(second.len());
    for left in (0..second.len()).rev() {
        first.push(second[0]);
        (0..left).for_each(|k| second[k] = second[k].towards(second[k + 1], 0.5));
    }
    [first, second]
}
