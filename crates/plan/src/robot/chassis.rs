//! What a robot has beyond a disc and a top speed.

use std::f64::consts::TAU;
use std::sync::Arc;

use crate::geometry::plane::{Point, Segment};

/// The most corners in a footprint.
pub const MAX_CORNERS: usize = 64;
/// Radians a second, for a robot that must stop or sweep to turn but gives no rate.
const QUICK_TURN: f64 = 100.0;
/// An outline is drawn in by twice this many metres and rounded by it, so that footprints may touch.
pub(crate) const SKIN: f64 = 1e-5;

/// How a robot moves, and its shape. The default is a disc with no limits.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Chassis {
    /// Metres per second squared, for braking too.
    pub acceleration: Option<f64>,
    /// Radians per second.
    pub turn_rate: Option<f64>,
    /// Whether it may drive backwards, which it does at half its speed.
    pub reverse: bool,
    /// In place of the body's disc.
    pub footprint: Option<Footprint>,
}

impl Chassis {
    /// Whether it faces its way, and stops to turn at a corner.
    pub fn has_heading(&self) -> bool {
        self.acceleration.is_some() || self.turn_rate.is_some() || self.footprint.is_some()
    }

    pub fn is_valid(&self) -> bool {
        self.acceleration.into_iter().chain(self.turn_rate).all(|limit| (1e-3..=1e3).contains(&limit))
    }

    #[doc(hidden)]
    pub fn turning(&self) -> f64 {
        self.turn_rate.unwrap_or(QUICK_TURN)
    }
}

/// A convex outline about the turning point, with x forwards. It is cheap to clone.
#[derive(Clone, Debug, PartialEq)]
pub struct Footprint(Arc<Outline>);

#[derive(Debug, PartialEq)]
struct Outline {
    corners: Vec<Point>,
    inset: Vec<Point>,
    reach: f64,
    core: f64,
}

/// It reads on from the word "footprint".
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum FootprintError {
    #[error("must have 3 to {MAX_CORNERS} corners, not {0}")]
    Corners(usize),
    #[error("has the corner {0}, which is not within 1000 m of the turning point")]
    Range(Point),
    #[error("is not convex at {0}: list the corners in order round the robot, and leave out any dent")]
    Dent(Point),
    #[error("must hold the turning point [0, 0], a millimetre or more from its edge")]
    OffCentre,
}

impl Footprint {
    /// The corners go round the robot in either direction. The first may be repeated at the end.
    pub fn new(corners: &[Point]) -> Result<Self, FootprintError> {
        let mut corners = corners.to_vec();
        corners.dedup();
        if corners.len() > 1 && corners.first() == corners.last() {
            corners.pop();
        }
        if !(3..=MAX_CORNERS).contains(&corners.len()) {
            return Err(FootprintError::Corners(corners.len()));
        }
        if let Some(&corner) = corners.iter().find(|corner| !corner.is_finite() || corner.length() > 1e3) {
            return Err(FootprintError::Range(corner));
        }
        let sides = sides_of(&corners);
        let winding = sides.iter().map(|side| side.from.cross(side.to)).sum::<f64>().signum();
        let mut turned = 0.0;
        for (side, next) in sides.iter().zip(sides.iter().cycle().skip(1)) {
            let (before, after) = (side.to - side.from, next.to - next.from);
            let turn = libm::atan2(winding * before.cross(after) + 0.0, before.dot(after));
            turned += turn;
            if turn < -1e-9 || turned > TAU + 1e-6 {
                return Err(FootprintError::Dent(side.to));
            }
        }
        let depth = |side: &Segment| winding * side.from.cross(side.to) / side.from.distance(side.to);
        let core = sides.iter().map(depth).fold(f64::INFINITY, f64::min);
        if core < 1e-3 {
            return Err(FootprintError::OffCentre);
        }
        let middle = corners.iter().fold(Point::default(), |sum, &corner| sum + corner) * (1.0 / corners.len() as f64);
        let thinnest = sides.iter().map(|side| side.distance_to_point(middle)).fold(f64::INFINITY, f64::min);
        let inset = corners.iter().map(|&corner| corner + (middle - corner) * (2.0 * SKIN / thinnest)).collect();
        let reach = corners.iter().map(|corner| corner.length()).fold(0.0, f64::max);
        Ok(Self(Arc::new(Outline { corners, inset, reach, core })))
    }

    pub fn corners(&self) -> &[Point] {
        &self.0.corners
    }

    /// The radius of the disc about the turning point that holds it.
    pub fn reach(&self) -> f64 {
        self.0.reach
    }

    /// The radius of the largest disc about the turning point that it holds.
    pub fn core(&self) -> f64 {
        self.0.core
    }

    pub(crate) fn holds(&self, point: Point) -> bool {
        let is_inside = |side: &Segment| {
            let along = side.to - side.from;
            along.cross(point - side.from) * side.from.cross(side.to).signum() >= -1e-12
        };
        sides_of(self.corners()).iter().all(is_inside)
    }

    pub(crate) fn inset(&self) -> &[Point] {
        &self.0.inset
    }
}

pub(crate) fn sides_of(corners: &[Point]) -> Vec<Segment> {
    corners.iter().zip(corners.iter().cycle().skip(1)).map(|(&from, &to)| Segment::new(from, to)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn footprint(corners: &[[f64; 2]]) -> Result<Footprint, FootprintError> {
        Footprint::new(&corners.iter().map(|&[x, y]| Point::new(x, y)).collect::<Vec<_>>())
    }

    #[test]
    fn corners_may_go_either_way_round_and_close_the_ring() {
        let clockwise = footprint(&[[1.2, 0.5], [1.2, -0.5], [-0.3, -0.5], [-0.3, 0.5], [1.2, 0.5]]).unwrap();
        let anticlockwise = footprint(&[[1.2, 0.5], [0.0, 0.5], [-0.3, 0.5], [-0.3, -0.5], [1.2, -0.5]]).unwrap();
        for shape in [clockwise, anticlockwise] {
            assert!((shape.reach() - 1.3).abs() < 1e-12 && (shape.core() - 0.3).abs() < 1e-12);
        }
    }

    #[test]
    fn a_dent_a_bow_tie_a_star_and_a_shifted_outline_are_refused() {
        let dent = footprint(&[[1.0, 1.0], [0.2, 0.0], [1.0, -1.0], [-1.0, -1.0], [-1.0, 1.0]]);
        assert_eq!(dent, Err(FootprintError::Dent(Point::new(0.2, 0.0))));
        let star: Vec<_> = (0..5).map(|k| f64::from(k) * 0.4 * TAU).map(|turn| [turn.cos(), turn.sin()]).collect();
        for crossed in [&[[1.0, 1.0], [-1.0, -1.0], [1.0, -1.0], [-1.0, 1.0]], &star[..]] {
            assert!(matches!(footprint(crossed), Err(FootprintError::Dent(_))));
        }
        assert_eq!(footprint(&[[0.0, 0.0], [2.0, 0.0], [2.0, 1.0], [0.0, 1.0]]), Err(FootprintError::OffCentre));
        assert_eq!(footprint(&[[0.0, 0.0], [2.0, 0.0]]), Err(FootprintError::Corners(2)));
    }
}
