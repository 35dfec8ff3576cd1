//! One move in full: where the robot is and how it faces, metre by metre.

use std::f64::consts::PI;

use crate::geometry::curve::Curve;
use crate::geometry::heading::Heading;
use crate::geometry::plane::{Point, Segment};

/// A place on the floor and a heading in radians.
pub type Placing = (Point, f64);

/// Between two of its knots, position and heading change evenly.
#[derive(Clone, Copy, Debug)]
pub struct Track<'a> {
    pub(crate) line: Segment,
    pub(crate) curve: Option<&'a Curve>,
    /// The heading at the start, and how much of a turn is spread over the move beside the lane's own bends.
    pub(crate) heading: f64,
    pub(crate) turn: f64,
    /// Zero for a turn on the spot.
    pub metres: f64,
    pub is_backwards: bool,
    /// The speed that the robot, the lane and its bends allow.
    pub top: f64,
    /// At that speed throughout.
    pub seconds: f64,
}

impl<'a> Track<'a> {
    /// The lane's directions at its two ends.
    pub(crate) fn directions(line: Segment, curve: Option<&Curve>) -> [Heading; 2] {
        match curve {
            Some(Curve { directions, .. }) => {
                [0, directions.len() - 1].map(|end| Heading::from_radians(directions[end]))
            }
            None => [Heading::of(line.to - line.from); 2],
        }
    }

    /// A drive that begins at the heading `from`, if that is known, and ends at `to`.
    pub(crate) fn drive(line: Segment, curve: Option<&'a Curve>, from: Option<Heading>, to: Option<Heading>) -> Self {
        let metres = curve.map_or_else(|| line.from.distance(line.to), Curve::length);
        let mut this =
            Self { line, curve, heading: 0.0, turn: 0.0, metres, is_backwards: false, top: 0.0, seconds: 0.0 };
        if let Some(to) = to {
            let [first, last] = Self::directions(line, curve);
            this.is_backwards = last.turn_to(to).abs() > PI / 2.0;
            let along = first.plus_quarters(2 * i32::from(this.is_backwards));
            let from = from.unwrap_or(along);
            (this.heading, this.turn) = (from.radians(), from.turn_to(along));
        }
        this
    }

    /// Its first and last placing, and each bend between.
    pub fn knots(&self) -> impl Iterator<Item = Placing> + use<'a> {
        let this = *self;
        (0..self.curve.map_or(2, |curve| curve.points.len())).map(move |index| this.knot(index))
    }

    /// The placing after this share of the move.
    pub fn at(&self, share: f64) -> Placing {
        if share >= 1.0 {
            return self.knot(self.curve.map_or(1, |curve| curve.points.len() - 1));
        }
        let (index, part) = self.curve.map_or((0, share), |Curve { metres, .. }| {
            let driven = share * self.metres;
            let index = metres.partition_point(|&before| before <= driven).clamp(1, metres.len() - 1) - 1;
            (index, (driven - metres[index]) / (metres[index + 1] - metres[index]))
        });
        let (before, after) = (self.knot(index), self.knot(index + 1));
        (before.0 + (after.0 - before.0) * part, before.1 + (after.1 - before.1) * part)
    }

    pub fn is_curved(&self) -> bool {
        self.curve.is_some()
    }

    /// How far it strays from the straight line between its ends.
    pub(crate) fn bulge(&self) -> f64 {
        self.curve.map_or(0.0, |curve| curve.bulge)
    }

    /// The straight stretches that its turning point follows.
    pub(crate) fn stretches(&self) -> impl Iterator<Item = Segment> + use<'a> {
        self.knots().zip(self.knots().skip(1)).map(|(from, to)| Segment::new(from.0, to.0))
    }

    /// Whether a robot can go on from the end of this drive into `next` without a stop.
    pub fn leads_into(&self, next: &Track) -> bool {
        let [last, first] = [self.at(1.0), next.at(0.0)].map(|(_, heading)| Heading::from_radians(heading));
        next.metres > 0.0 && next.is_backwards == self.is_backwards && last.is_in_line_with(first)
    }

    /// The radians of a turn on the spot.
    pub fn angle(&self) -> f64 {
        self.turn.abs()
    }

    /// The share of the move at the first knot beyond `share`.
    pub fn knot_after(&self, share: f64) -> f64 {
        let Some(Curve { metres, .. }) = self.curve else { return 1.0 };
        let next = metres.partition_point(|metres| metres / self.metres <= share);
        metres.get(next).map_or(1.0, |metres| metres / self.metres)
    }

    /// The share of the move at each knot.
    pub(crate) fn shares(&self) -> Vec<f64> {
        self.curve.map_or(vec![0.0, 1.0], |curve| curve.metres.iter().map(|metres| metres / self.metres).collect())
    }

    fn knot(&self, index: usize) -> Placing {
        match self.curve {
            Some(Curve { points, metres, directions, .. }) => {
                let bend = directions[index] - directions[0];
                (points[index], self.heading + bend + self.turn * metres[index] / self.metres)
            }
            None if index == 0 => (self.line.from, self.heading),
            None => (self.line.to, self.heading + self.turn),
        }
    }
}
