//! Jobs and actions as callers give and see them.

use std::collections::BTreeMap;
use std::time::Duration;

use giveway_plan::{Graph, NodeId, RobotId};
use prost::Message as _;

use super::checks::{MAX_JOB_BYTES, MAX_STOPS, check_text};
use crate::Refusal;
use crate::wire2::{self as wire, job};

/// Places to visit in order.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct JobSpec {
    /// A known one changes nothing.
    pub id: String,
    pub stops: Vec<JobStop>,
    /// Only this robot, or only one of this [kind](crate::Config::kind).
    pub robot: Option<RobotId>,
    pub kind: Option<String>,
    /// Higher goes first.
    pub priority: i32,
    /// Who gave it, for people.
    pub by: String,
}

#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct JobStop {
    pub node: NodeId,
    pub action: Option<String>,
    pub parameters: BTreeMap<String, String>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Job {
    pub spec: JobSpec,
    pub state: JobState,
    /// Who has it, or had it when it ended.
    pub robot: Option<RobotId>,
    pub stops_done: usize,
    /// Why this queued or running job needs a person.
    pub stuck: Option<String>,
    /// Why it failed, or was last given back.
    pub detail: String,
    pub age: Duration,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum JobState {
    Queued,
    Running,
    Done,
    Cancelled,
    Failed,
}

#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum JobQuery {
    One(String),
    /// A page of all jobs, oldest first: from zero, or from the [`next`](Listing::next) of the page before.
    After(u64),
    /// What a person should see first, with the rate of work and what each robot does.
    Overview,
}

/// The answer to a command about jobs.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Listing {
    pub jobs: Vec<Job>,
    pub next: Option<u64>,
    pub queued: usize,
    pub running: usize,
    /// Since the fleet's first job.
    pub done: u64,
    /// These two are only in an overview.
    pub per_hour: f64,
    pub crew: Vec<Crew>,
}

/// A robot as it last described itself.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Crew {
    pub id: RobotId,
    pub kind: Option<String>,
    pub job: Option<String>,
    pub activity: String,
    /// What needs a person.
    pub hindrance: Option<String>,
    /// In percent.
    pub battery: Option<f64>,
    /// Those of its [condition](crate::Condition).
    pub facts: BTreeMap<String, String>,
}

/// What a robot is to do where it stands, at a job's stop or at a door.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Action {
    /// The same after any restart, and never that of another action.
    pub id: String,
    pub name: String,
    pub parameters: BTreeMap<String, String>,
    /// Its job was cancelled or given to another. It must be reported all the same.
    pub is_withdrawn: bool,
    /// The robot has said that it [begins](crate::Command::BeginAction) it.
    pub is_begun: bool,
}

impl JobStop {
    pub fn new(node: NodeId, action: Option<&str>) -> Self {
        Self { node, action: action.map(str::to_owned), parameters: BTreeMap::new() }
    }
}

impl JobSpec {
    pub fn new(id: impl Into<String>, stops: Vec<JobStop>) -> Self {
        Self { id: id.into(), stops, ..Self::default() }
    }

    pub(super) fn checked(self, graph: &Graph) -> Result<wire::Job, Refusal> {
        check_text("a job's id", &self.id)?;
        let invalid = |cause: String| Err(Refusal::Invalid(format!("job {}: {cause}", self.id)));
        if !(1..=MAX_STOPS).contains(&self.stops.len()) {
            return invalid(format!("it must have 1 to {MAX_STOPS} stops, not {}", self.stops.len()));
        }
        self.kind.iter().try_for_each(|kind| check_text("a kind", kind))?;
        for (stop, number) in self.stops.iter().zip(1..) {
            stop.action.iter().try_for_each(|name| check_text("an action's name", name))?;
            stop.parameters.keys().try_for_each(|name| check_text("a parameter's name", name))?;
            if !graph.contains(stop.node) {
                return invalid(format!("stop {number} is not on the map"));
            } else if stop.action.is_none() && !stop.parameters.is_empty() {
                return invalid(format!("stop {number} has parameters, and no action"));
            }
        }
        let stop = |stop: &JobStop| job::Stop {
            node: stop.node.0,
            action: stop.action.clone().unwrap_or_default(),
            parameters: stop.parameters.clone(),
            ..job::Stop::default()
        };
        let mut job = wire::Job {
            id: self.id.clone(),
            stops: self.stops.iter().map(stop).collect(),
            for_robot: self.robot.as_ref().map(ToString::to_string).unwrap_or_default(),
            kind: self.kind.clone().unwrap_or_default(),
            priority: self.priority,
            by: self.by.clone(),
            ..wire::Job::default()
        };
        match job.encoded_len() {
            ..=MAX_JOB_BYTES => {
                job.pin_stops(graph);
                Ok(job)
            }
            bytes => invalid(format!("it has {bytes} bytes, and the limit is {MAX_JOB_BYTES}")),
        }
    }
}

impl Job {
    fn from_wire(job: &wire::Job, time: u64) -> Self {
        let stop = |stop: &job::Stop| JobStop {
            node: NodeId(stop.node),
            action: given(&stop.action),
            parameters: stop.parameters.clone(),
        };
        let spec = JobSpec {
            id: job.id.clone(),
            stops: job.stops.iter().map(stop).collect(),
            robot: given(&job.for_robot),
            kind: given(&job.kind),
            priority: job.priority,
            by: job.by.clone(),
        };
        let state = match job.state() {
            job::State::Queued => JobState::Queued,
            job::State::Running => JobState::Running,
            job::State::Done => JobState::Done,
            job::State::Cancelled => JobState::Cancelled,
            job::State::Failed => JobState::Failed,
        };
        Self {
            spec,
            state,
            robot: given(&job.robot),
            stops_done: job.stops_done as usize,
            stuck: given(&job.stuck),
            detail: job.detail.clone(),
            age: Duration::from_millis(time.saturating_sub(job.added_at)),
        }
    }
}

impl Listing {
    pub(super) fn from_wire(receipt: &wire::Receipt, time: u64) -> Self {
        let member = |crew: &wire::receipt::Crew| {
            let worker = crew.worker.clone().unwrap_or_default();
            Crew {
                id: RobotId::from(&crew.id),
                kind: given(&worker.kind),
                job: given(&crew.job),
                hindrance: given(&worker.hindrance),
                battery: worker.battery.map(f64::from),
                activity: worker.activity,
                facts: worker.facts,
            }
        };
        Self {
            jobs: receipt.jobs.iter().map(|job| Job::from_wire(job, time)).collect(),
            next: receipt.next,
            queued: receipt.queued as usize,
            running: receipt.running as usize,
            done: receipt.done,
            per_hour: receipt.per_hour,
            crew: receipt.crew.iter().map(member).collect(),
        }
    }
}

fn given<T: for<'a> From<&'a str>>(text: &str) -> Option<T> {
    (!text.is_empty()).then(|| text.into())
}
