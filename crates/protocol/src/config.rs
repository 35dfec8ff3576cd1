//! What one robot is told before it starts.

use giveway_plan::{Robot, choice};

choice! {
    /// How robots take turns to plan.
    Algorithm {
        /// Asynchronous, and an INFORM interrupts the running search.
        #[default]
        Iadpp = "iadpp",
        /// Asynchronous, and every search runs to its end.
        Adpp = "adpp",
        /// In steps, with a barrier after each.
        Sdpp = "sdpp",
    }
}

choice! {
    /// Which INFORMs interrupt an IADPP search.
    Restart {
        /// Only one that bears on the path being replaced. The result is checked against the others.
        #[default]
        Affected = "affected",
        /// Every one, as in the paper.
        Always = "always",
    }
}

/// One robot's own settings.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Config {
    pub robot: Robot,
    pub fleet: String,
    /// How many robots found the fleet. Later ones join it while it drives.
    pub fleet_size: usize,
    /// Never found a fleet, only join one that drives. `fleet_size` is then ignored.
    pub join: bool,
    /// Differs for each run of the program, and is not zero: a random number serves.
    pub incarnation: u64,
    pub algorithm: Algorithm,
    pub restart: Restart,
    /// Whether the fleet drives its plan and takes new goals. It needs the swept rule, and every
    /// [`Effect::Store`](crate::Effect::Store) carried out.
    pub drive: bool,
    /// How many seconds of driving are cleared ahead of the robot, at most. Two moves always may be.
    pub lookahead: f64,
    /// A safety rule to leave out, to prove that the checks would notice.
    #[cfg(any(test, feature = "sabotage"))]
    pub sabotage: Option<Sabotage>,
}

impl Config {
    pub fn new(robot: Robot, fleet: impl Into<String>, fleet_size: usize, incarnation: u64) -> Self {
        Self {
            robot,
            fleet: fleet.into(),
            fleet_size,
            join: false,
            incarnation,
            algorithm: Algorithm::default(),
            restart: Restart::default(),
            drive: false,
            lookahead: 3.0,
            #[cfg(any(test, feature = "sabotage"))]
            sabotage: None,
        }
    }

    #[cfg(any(test, feature = "sabotage"))]
    pub(crate) fn obeys(&self, rule: Sabotage) -> bool {
        self.sabotage != Some(rule)
    }

    #[cfg(not(any(test, feature = "sabotage")))]
    pub(crate) fn obeys(&self, _: Sabotage) -> bool {
        true
    }
}

/// A safety rule that a test build can leave out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Sabotage {
    /// Clear moves without waiting for the robots that pass first.
    NoWaits,
    /// Commit without a majority.
    NoMajority,
    /// Commit without the promises of the robots that the proposal passes ahead of.
    NoPromises,
    /// Wait for commitments only, not for pending proposals.
    NoPendingWaits,
    /// Vote without returning what the proposer has not seen.
    NoRelay,
    /// Forget the peers' routes in a crash.
    NoStoredVotes,
    /// Commit without checking the proposal against what has arrived since the search.
    NoRecheck,
}
