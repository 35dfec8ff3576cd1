//! How a simulation ends.

use std::fmt;
use std::time::Duration;

use giveway_formats::PlanFile;
use giveway_plan::RobotId;
use giveway_view::Timeline;

use crate::Entry;

/// The result of a safe run.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Outcome {
    /// The first plan, and what it took.
    pub plan: PlanFile,
    pub driven: Option<Driven>,
    pub faults_injected: u64,
    pub timeline: Option<Timeline>,
    /// Empty unless [asked for](crate::Options::log).
    pub log: Vec<Entry>,
}

/// What happened on the floor.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Driven {
    /// Its paths hold only the robots' last places unless a trace was [asked for](crate::Drive::trace).
    /// A robot that is blocked for good is unsolved.
    pub trace: PlanFile,
    /// Tasks per minute if no robot stalled or met another.
    pub tasks_per_minute_bound: f64,
    /// Seconds from each new goal to the first move cleared toward it, least first.
    pub goal_to_clearance: Vec<f64>,
    /// The most bytes of keys and values that any robot stored at one time.
    pub largest_store: usize,
    /// Only for a run with a [duration](crate::Drive::duration).
    pub flow: Option<Flow>,
    /// Only for a run with [jobs](crate::Drive::jobs).
    pub worked: Option<Worked>,
}

/// What became of the jobs.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Worked {
    pub given: u64,
    pub done: u64,
    /// Stuck ones that an operator had to queue again.
    pub retried: u64,
    /// Up to the end of a run with a duration, and else up to the last job.
    pub per_hour: f64,
    /// At the median and the 99th percentile: the seconds from when both a job and its robot were free, until that
    /// robot knew that it had it. Each robot's first job is left out.
    pub time_to_assign: Option<[f64; 2]>,
}

/// What a run with endless goals achieved, and at what cost. Rates are over the whole run, first plan included.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Flow {
    pub goals_per_second: f64,
    /// The same, for the same goals, if no robot stalled, died or met another.
    pub goals_per_second_bound: f64,
    /// In seconds. A goal that was not reached counts until the end, or until its robot died.
    pub slowest_goal: f64,
    /// How many robots died.
    pub dead: usize,
    pub messages_per_robot_second: f64,
    pub first_plan_messages_per_robot: f64,
    /// The daemon with the most messages. Its messages and bytes are those sent plus those received.
    pub busiest: RobotId,
    pub busiest_messages_per_second: f64,
    pub busiest_bytes_per_second: f64,
    pub busiest_writes_per_second: f64,
}

impl Outcome {
    /// Whether every goal was reached, and every job done. A run with endless goals is complete once its time is up.
    pub fn is_complete(&self) -> bool {
        self.driven.as_ref().map_or(self.plan.solved, Driven::is_complete)
    }
}

impl Driven {
    /// As [`Outcome::is_complete`].
    pub fn is_complete(&self) -> bool {
        self.trace.solved && (self.flow.is_some() || self.worked.as_ref().is_none_or(|jobs| jobs.done == jobs.given))
    }

    /// The time from goal to clearance that this share of goals did not exceed.
    pub fn goal_to_clearance_quantile(&self, share: f64) -> Option<f64> {
        quantile(&self.goal_to_clearance, share)
    }
}

pub(crate) fn quantile(sorted: &[f64], share: f64) -> Option<f64> {
    let rank = (share * sorted.len() as f64).ceil() as usize;
    sorted.get(rank.max(1) - 1).copied()
}

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// Bad input.
    #[error("{0}")]
    Options(String),
    #[error("no plan after {} of real time: raise --timeout", humantime::format_duration(*.0))]
    TimedOut(Duration),
    #[error("{0}")]
    Failed(Box<Failure>),
}

impl Error {
    pub fn failure(&self) -> Option<&Failure> {
        match self {
            Self::Failed(failure) => Some(failure),
            _ => None,
        }
    }
}

/// A run in which the fleet broke a rule.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Failure {
    pub check: Check,
    pub cause: String,
    pub seed: u64,
    /// Simulated time.
    pub at: Duration,
    /// Each robot's own account of itself.
    pub robots: Vec<(RobotId, String)>,
    /// Empty unless [asked for](crate::Options::log).
    pub log: Vec<Entry>,
}

/// What is demanded of a fleet.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Check {
    /// Real positions keep apart.
    Separation,
    /// No two robots hold the same space: their positions and their cleared, unfinished moves.
    Holding,
    /// A cleared move is never taken back.
    Clearance,
    /// A move's id is never used again.
    MoveIds,
    /// A route follows lanes from where the robot is.
    Route,
    /// A robot is reported to have reached only a goal where it has been.
    Arrival,
    /// All robots hold the same plan.
    Agreement,
    /// No daemon refuses an honest peer, its own robot or its own store.
    Acceptance,
    /// Once faults have healed, every goal is reached or blocked.
    Progress,
    /// The code does not panic.
    Panic,
    /// No robot is cleared into a closure that it has heard of.
    Closure,
    /// A command that was answered with OK holds in every later record, and no two records share a number.
    Kept,
    /// No robot is cleared into a zone that is full, or against its direction, or through a door that it has not opened.
    Zone,
    /// An action is done at its place, in its order and once, and the robot holds that place meanwhile.
    Action,
}

/// A failed check and its cause.
pub(crate) type Violation = (Check, String);

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "seed {}, at {:.6} s: {:?}: {}", self.seed, self.at.as_secs_f64(), self.check, self.cause)?;
        self.robots.iter().try_for_each(|(robot, detail)| write!(f, "\n  {robot}: {detail}"))
    }
}
