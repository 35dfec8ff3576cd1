//! What to simulate.

use std::time::Duration;

use giveway_plan::{Planner, Problem, Rule, Settings, choice};
use giveway_protocol::{Algorithm, Restart, Voters};

use crate::time::{Nanos, nanos};
use crate::{CostModel, Error, Network, cost};

const LONGEST_RUN: Duration = Duration::from_secs(366 * 24 * 3600);

choice! {
    /// What goes wrong during a run.
    Faults {
        #[default]
        None = "none",
        /// Partitions, broken streams, crashes with restart and clock skew. They heal before the end.
        Heavy = "heavy",
        /// Those, and operators who add, remove, stop and wipe robots, close areas, change the map and cut the power.
        Operators = "operators",
    }
}

choice! {
    /// What counts toward the time that planning takes.
    Accounting {
        /// All that a daemon does, until the last robot knows that the plan is settled.
        #[default]
        Daemon = "daemon",
        /// As in the paper's emulation: searches and checks, until the last trajectory is announced.
        Paper = "paper",
    }
}

choice! {
    /// Who decides which robot does which job.
    Dispatch {
        /// The robots themselves, as in a real fleet.
        #[default]
        Robots = "robots",
        /// A central computer that knows all, for comparison: the free robot and the job that are nearest each other.
        Nearest = "nearest",
        /// The same, but the oldest job goes to the nearest free robot.
        Oldest = "oldest",
    }
}

/// Made-up jobs, each of which picks a load at one place and drops it at another.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Jobs {
    pub count: u32,
    /// A new one is given whenever fewer are unfinished. `None` is twice the number of robots.
    pub queue: Option<u32>,
    /// How long each action takes.
    pub action: Duration,
    pub dispatch: Dispatch,
}

impl Jobs {
    pub fn new(count: u32) -> Self {
        Self { count, queue: None, action: Duration::from_secs(2), dispatch: Dispatch::default() }
    }
}

/// What to simulate.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// Its seed decides everything random. Driving sets its rule to swept.
    pub settings: Settings,
    /// `None` is the paper's CA: one central computer plans for all.
    pub algorithm: Option<Algorithm>,
    pub restart: Restart,
    pub network: Network,
    pub cost: CostModel,
    pub accounting: Accounting,
    pub faults: Faults,
    /// Whether simulated robots drive the plan.
    pub drive: Option<Drive>,
    /// Whether every message is encoded and decoded on its way. Faults imply it.
    pub wire: bool,
    /// Whether to keep a [log](crate::Simulation::log).
    pub log: bool,
    /// Whether to record the negotiation as a [timeline](crate::Outcome::timeline).
    pub timeline: bool,
    /// Whether a refused peer or message only closes the link, as in a daemon. Otherwise it fails the run.
    pub allow_rejections: bool,
    /// Real time after which to give up on the first plan.
    pub timeout: Option<Duration>,
    /// How many daemons vote.
    pub voters: Voters,
    /// A safety rule for every robot to leave out.
    #[cfg(feature = "sabotage")]
    pub sabotage: Option<giveway_protocol::Sabotage>,
}

/// How simulated robots drive.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Drive {
    /// The chance that a robot stalls on a lane, for up to ten times the lane's duration.
    pub stall: f64,
    /// How many more goals each robot gets after its first.
    pub tasks: u32,
    /// Whether to keep where the robots were. It takes memory for each move.
    pub trace: bool,
    /// With this, goals never end, and the run ends at this simulated time. It excludes `tasks`.
    pub duration: Option<Duration>,
    /// The share of the robots that die for good while they drive, from times in the first fifth of `duration`.
    pub dead: f64,
    /// Whether daemons take their robots for plain discs. The robots keep to their limits all the same.
    pub as_discs: bool,
    /// The robots do these after their first goals, and get no others. It excludes `tasks`.
    pub jobs: Option<Jobs>,
}

impl Drive {
    pub fn new(stall: f64, tasks: u32, trace: bool) -> Self {
        Self { stall, tasks, trace, ..Self::default() }
    }

    fn check(self, faults: Faults) -> Result<(), String> {
        let cause = if !(0.0..=1.0).contains(&self.stall) {
            format!("the chance of a stall must be from 0 to 1, not {}", self.stall)
        } else if !(0.0..=1.0).contains(&self.dead) {
            format!("the share of dead robots must be from 0 to 1, not {}", self.dead)
        } else if self.duration.is_some_and(|duration| duration.is_zero() || duration > LONGEST_RUN) {
            "a run must last more than no time, and at most a year".to_owned()
        } else if self.duration.is_some() && self.tasks > 0 {
            "a run has a number of tasks or a duration, not both".to_owned()
        } else if self.jobs.is_some() && self.tasks > 0 {
            "a run has tasks or jobs, not both".to_owned()
        } else if self.jobs.is_some_and(|jobs| jobs.queue == Some(0) || jobs.action > LONGEST_RUN) {
            "the queue must hold a job, and an action take a year at most".to_owned()
        } else if self.jobs.is_some_and(|jobs| jobs.dispatch != Dispatch::Robots) && faults != Faults::None {
            "a central dispatcher is for figures, and takes no faults".to_owned()
        } else if self.dead > 0.0 && (self.duration.is_none() || faults == Faults::Operators) {
            "dead robots need a run with a duration, and no operators, who would start them again".to_owned()
        } else if self.as_discs && faults == Faults::Operators {
            "robots that are planned as discs are for figures, and take no operators".to_owned()
        } else {
            return Ok(());
        };
        Err(cause)
    }
}

impl Options {
    /// IADPP on a perfect network, with the default settings and the problem's wait step.
    pub fn new(problem: &Problem) -> Self {
        let mut settings = Settings::default();
        settings.wait_step = problem.wait_step();
        Self {
            settings,
            algorithm: Some(Algorithm::default()),
            restart: Restart::default(),
            network: Network::default(),
            cost: CostModel::default(),
            accounting: Accounting::default(),
            faults: Faults::default(),
            drive: None,
            wire: false,
            log: false,
            timeline: false,
            allow_rejections: false,
            timeout: None,
            voters: Voters::default(),
            #[cfg(feature = "sabotage")]
            sabotage: None,
        }
    }

    /// When a run with endless goals ends.
    pub(crate) fn duration(&self) -> Option<Nanos> {
        self.drive?.duration.map(nanos)
    }

    /// What one end of a link pays for a message.
    pub(crate) fn message_cost(&self, bytes: usize) -> Nanos {
        if self.accounting == Accounting::Paper { 0 } else { cost::of_message(bytes) }
    }

    /// The paper's planner has no table of distances. Giveway builds one anyway, for the order and the lower bound.
    pub(crate) fn has_free_tables(&self) -> bool {
        self.accounting == Accounting::Paper && self.settings.planner == Planner::Astar
    }

    /// Checks the options, and adds what they imply.
    pub(crate) fn completed(&self, problem: &Problem) -> Result<Self, Error> {
        self.network.check(problem.robots()).map_err(Error::Options)?;
        let mut options = self.clone();
        options.wire |= self.faults != Faults::None;
        if let Some(drive) = self.drive {
            drive.check(self.faults).map_err(Error::Options)?;
            options.settings.rule = Rule::Swept;
        }
        if self.faults == Faults::Operators && self.drive.is_none_or(|drive| drive.trace) {
            let cause = "operators need a fleet that drives, and no trace: a trace cannot show a robot that is carried";
            return Err(Error::Options(cause.to_owned()));
        }
        let needs_daemons = self.drive.is_some() || self.faults != Faults::None || self.log || self.timeline;
        if self.algorithm.is_none() && needs_daemons {
            return Err(Error::Options("ca only plans: it has no driving, faults, log or timeline".to_owned()));
        }
        Ok(options)
    }
}
