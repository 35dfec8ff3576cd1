//! Simulated robots that drive real daemons, through their public API alone.
//!
//! [`drive_fleet`] drives every robot of a problem and returns the trace. [`drive_alone`] drives one for as long as
//! its daemon runs, and can keep a track, which [`merge_tracks`] joins with the others' into a trace.

mod alone;
mod clock;
mod fleet;
mod floor;
mod goals;
mod hands;
mod journal;
mod link;
mod pilot;

use std::time::Duration;

pub use alone::{drive_alone, drive_alone_by};
pub use fleet::{Tally, drive_fleet};
pub use journal::merge_tracks;
pub use link::Link;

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
    /// With this, a robot gets its next goal the moment that it arrives, whatever `tasks` says, and stops where it is
    /// after so much driving time.
    pub duration: Option<Duration>,
    /// In place of taking further goals, each robot keeps the fleet supplied with made-up jobs. It needs
    /// [`Link::with_jobs`].
    pub makes_jobs: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self { stall: 0.0, tasks: Some(0), speed_up: 1.0, seed: 0, duration: None, makes_jobs: false }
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
        if self.duration.is_some_and(|duration| duration.is_zero()) {
            return Err(Error::Input("a run must last more than no time".to_owned()));
        }
        Ok(())
    }

    /// How many goals to draw for each robot.
    fn errands(&self) -> u32 {
        self.tasks.filter(|_| self.duration.is_none() && !self.makes_jobs).unwrap_or(u32::MAX)
    }

    /// The time of the trace at which the robots stop, if they do.
    fn end(&self) -> Option<f64> {
        self.duration.map(|duration| duration.as_secs_f64())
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
