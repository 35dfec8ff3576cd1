//! Directions on the floor.

use std::f64::consts::TAU;
use std::num::NonZeroU32;

use crate::geometry::plane::Point;

/// Radians. A robot takes a bend this slight without a stop.
pub(crate) const SMOOTH: f64 = 0.035;

const UNITS_A_RADIAN: f64 = (1u64 << 32) as f64 / TAU;

/// A direction, in whole parts of a turn so that all computers compare it alike. Its lowest bit is always set.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Heading(NonZeroU32);

impl Heading {
    pub fn from_radians(radians: f64) -> Self {
        Self::from_units((((radians % TAU) * UNITS_A_RADIAN / 2.0).round() as i64 * 2) as u32)
    }

    pub fn of(direction: Point) -> Self {
        Self::from_radians(libm::atan2(direction.y, direction.x))
    }

    pub(crate) fn from_units(units: u32) -> Self {
        Self(NonZeroU32::MIN | units)
    }

    #[inline]
    pub(crate) fn units(self) -> u32 {
        self.0.get()
    }

    /// Above -π, and up to π.
    pub fn radians(self) -> f64 {
        Self::from_units(0).turn_to(self)
    }

    /// The shorter turn, which is positive anticlockwise. Half a turn goes anticlockwise.
    #[inline]
    pub fn turn_to(self, other: Self) -> f64 {
        -f64::from(self.0.get().wrapping_sub(other.0.get()) as i32) * (1.0 / UNITS_A_RADIAN) + 0.0
    }

    #[inline]
    pub(crate) fn is_in_line_with(self, other: Self) -> bool {
        (self.0.get().wrapping_sub(other.0.get()) as i32).unsigned_abs() <= (SMOOTH * UNITS_A_RADIAN) as u32
    }

    #[inline]
    pub(crate) fn plus_quarters(self, quarters: i32) -> Self {
        Self::from_units(self.0.get().wrapping_add_signed(quarters << 30))
    }
}
