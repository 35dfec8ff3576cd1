//! How far apart two convex shapes stand.

use giveway_plan::Point;

use super::{Spot, approach, between, distance};

/// A disc or a convex footprint, put somewhere on the floor.
#[derive(Clone, Copy)]
pub struct Placed<'a> {
    /// About the turning point, winding either way. Empty for a disc.
    pub corners: &'a [Point],
    /// Used only for a disc.
    pub radius: f64,
    pub at: Point,
    pub heading: f64,
}

/// The distance between two shapes that are apart, and minus the depth of their overlap otherwise.
pub fn gap_between(a: &Placed, b: &Placed) -> f64 {
    Hull::of(a).gap_to(&Hull::of(b)).0
}

/// The distance from the turning point to the furthest corner, and zero for a disc.
pub(super) fn reach(corners: &[Point]) -> f64 {
    corners.iter().map(|corner| distance([corner.x, corner.y], [0.0; 2])).fold(0.0, f64::max)
}

/// Corners on the floor, grown by `rim`. A disc is one corner.
pub(super) struct Hull {
    pub corners: Vec<Spot>,
    rim: f64,
}

impl Hull {
    pub fn of(&Placed { corners, radius, at, heading }: &Placed) -> Self {
        if corners.is_empty() {
            return Self { corners: vec![[at.x, at.y]], rim: radius };
        }
        let (sin, cos) = heading.sin_cos();
        let placed = corners.iter().map(|&Point { x, y }| [at.x + x * cos - y * sin, at.y + x * sin + y * cos]);
        Self { corners: placed.collect(), rim: 0.0 }
    }

    /// The signed gap, and the direction towards `other` along which it is that wide.
    pub fn gap_to(&self, other: &Self) -> (f64, Spot) {
        let rims = self.rim + other.rim;
        // Shapes that overlap part soonest across a side of one of them.
        let mut widest = (f64::NEG_INFINITY, [1.0, 0.0]);
        for (from, to) in self.sides().chain(other.sides()) {
            let Some([x, y]) = direction(from, to) else { continue };
            for axis in [[y, -x], [-y, x]] {
                let gap = self.gap_along(axis, other);
                if gap > widest.0 {
                    widest = (gap, axis);
                }
            }
        }
        if widest.0.is_finite() && widest.0 < -rims {
            return widest;
        }
        // Shapes that do not are nearest at a corner of one of them.
        let pairs = self.nearest_spots(other).chain(other.nearest_spots(self).map(|(there, here)| (here, there)));
        let measured = pairs.map(|(here, there)| (distance(here, there), here, there));
        let (apart, here, there) = measured.min_by(|a, b| a.0.total_cmp(&b.0)).expect("a hull has a corner");
        // Between spots that all but touch, the direction is noise.
        let axis = direction(here, there).filter(|_| apart - rims > widest.0 + 1e-7);
        (apart - rims, axis.unwrap_or(widest.1))
    }

    /// How far `other` lies beyond this along a unit vector. The true gap is never less.
    pub fn gap_along(&self, axis: Spot, other: &Self) -> f64 {
        let along = |corner: &Spot| corner[0] * axis[0] + corner[1] * axis[1];
        let end = self.corners.iter().map(along).fold(f64::NEG_INFINITY, f64::max);
        other.corners.iter().map(along).fold(f64::INFINITY, f64::min) - end - self.rim - other.rim
    }

    /// The radius of the largest disc about a spot inside that this holds.
    pub fn room_at(&self, spot: Spot) -> f64 {
        self.sides().map(|(from, to)| approach(from, to, spot).0).fold(f64::INFINITY, f64::min) + self.rim
    }

    fn sides(&self) -> impl Iterator<Item = (Spot, Spot)> {
        self.corners.iter().copied().zip(self.corners.iter().copied().cycle().skip(1))
    }

    /// For each side of this and each corner of `other`: the nearest spot on the side, and the corner.
    fn nearest_spots(&self, other: &Self) -> impl Iterator<Item = (Spot, Spot)> {
        self.sides().flat_map(move |(from, to)| {
            other.corners.iter().map(move |&corner| (between(from, to, approach(from, to, corner).1), corner))
        })
    }
}

fn direction(from: Spot, to: Spot) -> Option<Spot> {
    let length = distance(from, to);
    (length > 1e-12).then(|| [(to[0] - from[0]) / length, (to[1] - from[1]) / length])
}
