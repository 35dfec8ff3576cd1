//! Simulated robots that drive real daemons, through robot.proto alone.
//!
//! [`drive_fleet`] drives every robot of a problem and returns the trace. [`drive_alone`] drives one for as long as
//! its daemon runs, and can keep a track, which [`merge_tracks`] joins with the others' into a trace.

mod alone;
mod clock;
mod fleet;
mod journal;
mod pilot;

pub use alone::drive_alone;
pub use fleet::{Tally, drive_fleet};
pub use journal::merge_tracks;

/// How simulated robots drive.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Options {
    /// The chance of a stall on each lane.
    pub stall: f64,
    /// How many goals follow the first. With `None` they never end, and a goal that stays blocked is skipped.
    pub tasks: Option<u32>,
    /// Seconds of driving in each real second.
    pub speed_up: f64,
    /// Decides the stalls and the goals.
    pub seed: u64,
}

impl Default for Options {
    fn default() -> Self {
        Self { stall: 0.0, tasks: Some(0), speed_up: 1.0, seed: 0 }
    }
}

impl Options {
    pub fn check(&self) -> Result<(), Error> {
        if !(0.0..=1.0).contains(&self.stall) {
            return Err(Error::Input(format!("stall must be a chance from 0 to 1, not {}", self.stall)));
        }
        if !(0.01..=10_000.0).contains(&self.speed_up) {
            return Err(Error::Input(format!("the speed-up must be from 0.01 to 10000, not {}", self.speed_up)));
        }
        Ok(())
    }
}

/// The text is complete, and meant for people.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The options or files are wrong.
    #[error("{0}")]
    Input(String),
    #[error("{0}")]
    Failed(String),
}
