//! From the coordinates of a drawing to those of the floor.
//!
//! The fit is the one that Open-RMF makes, so that positions agree with its nav graphs. Peers must compute the same map to
//! the bit, so only `+ - * /` and `sqrt` are used.

use giveway_plan::Point;

/// A turn, a scaling and a shift.
#[derive(Clone, Copy)]
pub(super) struct Frame {
    /// What the x axis becomes.
    axis: Point,
    shift: Point,
}

impl Frame {
    pub fn scaled(scale: f64) -> Self {
        Self { axis: Point::new(scale, 0.0), shift: Point::new(0.0, 0.0) }
    }

    /// Takes the first point of each pair as near as can be to the second. It needs two pairs that lie apart.
    pub fn fitted(pairs: &[[Point; 2]]) -> Option<Self> {
        let (mut turn, mut shrinking, mut count) = (Point::new(0.0, 0.0), 0.0, 0.0);
        for (index, one) in pairs.iter().enumerate() {
            for other in &pairs[index + 1..] {
                let [from, to] = [0, 1].map(|side| other[side] - one[side]);
                let [from_length, to_length] = [0, 1].map(|side| other[side].distance(one[side]));
                if from_length > 0.0 && to_length > 0.0 {
                    turn = turn + turned(to, Point::new(from.x, -from.y)) * (1.0 / (from_length * to_length));
                    shrinking += from_length / to_length;
                    count += 1.0;
                }
            }
        }
        let axis = turn * (count / shrinking / turn.distance(Point::new(0.0, 0.0)));
        let misses = pairs.iter().map(|&[from, to]| to - turned(from, axis));
        let shift = misses.reduce(|sum, miss| sum + miss)? * (1.0 / pairs.len() as f64);
        (axis.is_finite() && shift.is_finite()).then_some(Self { axis, shift })
    }

    pub fn place(&self, point: Point) -> Point {
        turned(point, self.axis) + self.shift
    }
}

/// As complex numbers multiply.
fn turned(point: Point, axis: Point) -> Point {
    Point::new(point.x * axis.x - point.y * axis.y, point.x * axis.y + point.y * axis.x)
}
