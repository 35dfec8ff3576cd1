//! A robot's disc and its top speed.

use std::ops::RangeInclusive;

const SIZES: RangeInclusive<f64> = 1e-3..=1e3;

/// A disc and its top speed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Body {
    pub radius: f64,
    pub speed: f64,
}

impl Body {
    pub const fn new(radius: f64, speed: f64) -> Self {
        Self { radius, speed }
    }

    pub fn is_valid(self) -> bool {
        SIZES.contains(&self.radius) && SIZES.contains(&self.speed)
    }

    pub(crate) fn key(self) -> (u64, u64) {
        (self.radius.to_bits(), self.speed.to_bits())
    }
}

impl Default for Body {
    fn default() -> Self {
        Self::new(0.35, 1.0)
    }
}
