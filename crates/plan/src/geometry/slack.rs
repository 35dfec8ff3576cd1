//! How much rounding a search and a check forgive.

/// Discs may touch. A search lets them overlap by this many metres, so that rounding cannot forbid a touch.
pub(crate) const PLAN_SLACK: f64 = 1e-7;
/// A check allows more than a search, in metres and seconds, so that it passes whatever a search returns.
pub const CHECK_SLACK: f64 = 1e-6;
/// Times in a search that differ by less than this are equal.
pub(crate) const INSTANT: f64 = 1e-9;
