//! The real shape of a curved lane.

use std::iter::once;

use crate::geometry::heading::Heading;
use crate::geometry::plane::{Point, Segment};

/// How far the true curve may be from its points' line, in metres. All that is swept along it is this much wider.
pub const CURVE_TOLERANCE: f64 = 1e-3;

#[derive(Clone, Debug)]
pub(crate) struct Curve {
    /// From node to node.
    pub points: Vec<Point>,
    /// At each point: the metres so far, and the direction in radians, with no jump of a whole turn.
    pub metres: Vec<f64>,
    pub directions: Vec<f64>,
    /// How far it strays from the straight line between its nodes.
    pub bulge: f64,
    /// The most radians that it bends in a metre.
    pub sharpness: f64,
}

impl Curve {
    /// There are three points or more, and none repeats the one before.
    pub fn new(points: Vec<Point>) -> Self {
        let chords: Vec<_> = points.windows(2).map(|pair| pair[1] - pair[0]).collect();
        let mut metres = vec![0.0];
        chords.iter().for_each(|chord| metres.push(metres[metres.len() - 1] + chord.length()));
        let first = Heading::of(chords[0]).radians();
        let (mut directions, mut along) = (vec![first], first);
        for pair in chords.windows(2) {
            let bend = Heading::of(pair[0]).turn_to(Heading::of(pair[1]));
            directions.push(along + bend * pair[0].length() / (pair[0].length() + pair[1].length()));
            along += bend;
        }
        // A chord of an arc lies halfway between the directions at its ends.
        directions[0] = 2.0 * first - directions[1];
        directions.push(2.0 * along - directions[directions.len() - 1]);
        let line = Segment::new(points[0], points[points.len() - 1]);
        let bulge = points.iter().map(|&point| line.distance_to_point(point)).fold(0.0, f64::max) + CURVE_TOLERANCE;
        let bends = directions.windows(2).zip(&chords).map(|(pair, chord)| (pair[1] - pair[0]).abs() / chord.length());
        Self { sharpness: bends.fold(0.0, f64::max), points, metres, directions, bulge }
    }

    /// The rest of it for a robot at `start`, which closes evenly with it on the way to its end.
    /// `None` where a straight drive does as well.
    pub fn joined_from(&self, start: Point) -> Option<Self> {
        let feet = self.points.windows(2).map(|pair| Segment::new(pair[0], pair[1]).nearest_to(start)).enumerate();
        let (before, foot) = feet.min_by(|a, b| a.1.distance(start).total_cmp(&b.1.distance(start)))?;
        let (offset, left) = (start - foot, self.length() - self.metres[before] - self.points[before].distance(foot));
        // So steep a way could double back.
        if left <= 2.0 * offset.length() {
            return None;
        }
        let to_go = self.metres.iter().map(|metres| self.length() - metres);
        let ahead = self.points.iter().zip(to_go).filter(|&(_, to_go)| to_go < left - CURVE_TOLERANCE);
        let points: Vec<_> = once(start).chain(ahead.map(|(&point, to_go)| point + offset * (to_go / left))).collect();
        (points.len() > 2).then(|| Self::new(points)).filter(|rest| rest.bulge > 2.0 * CURVE_TOLERANCE)
    }

    pub fn length(&self) -> f64 {
        self.metres[self.metres.len() - 1]
    }
}
