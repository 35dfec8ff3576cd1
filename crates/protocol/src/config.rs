//! What one robot is told before it starts.

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;
use std::time::Duration;

use giveway_plan::{MAX_ROBOTS, Robot, choice};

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
    /// The fleet has as many seats as the most that a running daemon asks for.
    pub voters: Voters,
    /// It has no robot, and only votes. It needs `join`, and only the id of `robot` counts.
    pub witness: bool,
    /// How long a driving founder with an empty store listens for a fleet of its name before it founds one.
    pub found_after: Duration,
    /// Whether its robot takes jobs, and parks between them.
    pub takes_jobs: bool,
    /// What a job may ask for in place of a robot's id.
    pub kind: Option<String>,
    /// In percent: below the first it takes no job and goes to a charger, until it has reached the second.
    pub battery_low: f64,
    pub battery_charged: f64,
    /// False if `robot` has a start only for form's sake. It then never joins, but keeps a place that it has.
    #[doc(hidden)]
    pub has_start: bool,
    /// The [notes](crate::Chart::notes) on its map.
    #[doc(hidden)]
    pub map_notes: Arc<[u8]>,
    /// A safety rule to leave out, to prove that the checks would notice.
    #[cfg(any(test, feature = "sabotage"))]
    pub sabotage: Option<crate::rules::Sabotage>,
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
            voters: Voters::default(),
            witness: false,
            found_after: Duration::ZERO,
            takes_jobs: true,
            kind: None,
            battery_low: 20.0,
            battery_charged: 80.0,
            has_start: true,
            map_notes: Arc::default(),
            #[cfg(any(test, feature = "sabotage"))]
            sabotage: None,
        }
    }
}

/// How many daemons vote: a number, or all.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Voters(u32);

impl Voters {
    /// Every member keeps a seat, even while it is off.
    pub const ALL: Self = Self(u32::MAX);

    /// `None` for all.
    pub(crate) fn count(self) -> Option<usize> {
        (self != Self::ALL).then_some(self.0 as usize)
    }
}

impl Default for Voters {
    fn default() -> Self {
        Self(crate::record::USUAL_SEATS as u32)
    }
}

impl FromStr for Voters {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let count = text.parse().ok().filter(|&count| (1..=MAX_ROBOTS).contains(&(count as usize)));
        let voters = if text.eq_ignore_ascii_case("all") { Some(Self::ALL) } else { count.map(Self) };
        voters.ok_or_else(|| format!("{text:?} is neither a number from 1 to {MAX_ROBOTS} nor \"all\""))
    }
}

impl fmt::Display for Voters {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.count().map_or("all".to_owned(), |count| count.to_string()))
    }
}
