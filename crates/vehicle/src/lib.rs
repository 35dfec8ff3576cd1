//! A simulated robot: a [`Vehicle`] that drives what is cleared, and the [`Errands`] that it is sent on.
//!
//! The simulator and the robots that drive real daemons share them, so one seed gives both the same stalls and goals.

mod errands;
mod random;
mod throttle;
mod vehicle;

pub use errands::Errands;
pub use vehicle::{BadLeg, Leg, Mark, Vehicle, traced, write_marks};

/// What `giveway-sim` needs beyond the public interface. It may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::errands::reachable;
    pub use crate::random::{Purpose, Random, stream};
}
