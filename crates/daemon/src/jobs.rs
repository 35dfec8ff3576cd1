//! Between the state machine's jobs, jobs.proto's, and the JSON that `ctl` and the HTTP routes give.

use giveway_api::jobs::{self as api, add_job_request, job};
use giveway_plan::Graph;
use giveway_protocol::{Command, Condition, Job, JobSpec, JobState, JobStop, Listing, Status};
use serde_json::{Value, json};

use crate::convert::Places;

impl Places {
    /// `by` is who asks, where that is known.
    pub fn add_job(&self, request: api::AddJobRequest, by: String) -> Result<Command, String> {
        let stop = |(stop, number): (add_job_request::Stop, usize)| {
            let node = self.find(stop.place).map_err(|cause| format!("stop {number}: {cause}"))?;
            let mut found = JobStop::new(node, given(&stop.action));
            found.parameters = stop.parameters;
            Ok(found)
        };
        let mut spec =
            JobSpec::new(request.id, request.stops.into_iter().zip(1..).map(stop).collect::<Result<_, String>>()?);
        (spec.robot, spec.kind) = (given(&request.robot).map(Into::into), given(&request.kind).map(Into::into));
        (spec.priority, spec.by) = (request.priority, by);
        Ok(Command::AddJob(spec))
    }

    pub fn job(&self, job: &Job) -> api::Job {
        let stop = |stop: &JobStop| job::Stop {
            node: Some(self.node(stop.node)),
            action: stop.action.clone().unwrap_or_default(),
            parameters: stop.parameters.clone(),
        };
        let state = match job.state {
            JobState::Queued => job::State::Queued,
            JobState::Running => job::State::Running,
            JobState::Done => job::State::Done,
            JobState::Cancelled => job::State::Cancelled,
            JobState::Failed => job::State::Failed,
            _ => job::State::Unspecified,
        };
        api::Job {
            id: job.spec.id.clone(),
            state: state.into(),
            robot: job.robot.as_ref().map(ToString::to_string).unwrap_or_default(),
            stuck: job.stuck.clone().unwrap_or_default(),
            detail: job.detail.clone(),
            stops: job.spec.stops.iter().map(stop).collect(),
            stops_done: job.stops_done as u32,
            for_robot: job.spec.robot.as_ref().map(ToString::to_string).unwrap_or_default(),
            kind: job.spec.kind.clone().unwrap_or_default(),
            priority: job.spec.priority,
            by: job.spec.by.clone(),
            age_seconds: job.age.as_secs_f64(),
        }
    }

    /// The one that a command was about.
    pub fn only_job(&self, listing: &Listing) -> api::Job {
        listing.jobs.first().map(|job| self.job(job)).unwrap_or_default()
    }
}

pub(crate) fn retry(request: api::RetryJobRequest) -> Command {
    Command::RetryJob { id: request.id, first_stop: request.from_stop.saturating_sub(1) }
}

pub(crate) fn condition(given: api::Condition) -> Command {
    let mut condition = Condition::default();
    condition.facts = given.facts;
    condition.trouble = Some(given.trouble).filter(|trouble| !trouble.is_empty());
    Command::ReportCondition(condition)
}

pub(crate) fn work(graph: &Graph, status: &Status) -> api::Work {
    let action = status.action.clone().map(|action| api::Action {
        id: action.id,
        name: action.name,
        parameters: action.parameters,
        withdrawn: action.is_withdrawn,
        begun: action.is_begun,
    });
    let Status { paused, battery, charging, .. } = *status;
    let stands_at = status.route.as_ref().filter(|route| route.moves.is_empty()).map(|route| route.at);
    let at_charger = charging && stands_at.is_some_and(|node| graph.fixtures().chargers().contains(&node));
    let Condition { facts, trouble, .. } = status.condition.clone();
    let condition = Some(api::Condition { facts, trouble: trouble.unwrap_or_default() });
    api::Work { action, job: status.job.clone().unwrap_or_default(), paused, battery, charging, at_charger, condition }
}

#[doc(hidden)]
pub fn job_json(job: &api::Job) -> Value {
    let stop = |stop: &job::Stop| {
        let node = stop.node.clone().unwrap_or_default();
        let at = node.position.unwrap_or_default();
        let place = given(&node.station).map_or_else(|| at.to_string().replace(['(', ' ', ')'], ""), str::to_owned);
        json!({ "place": place, "position": [at.x, at.y], "action": given(&stop.action), "parameters": stop.parameters })
    };
    json!({
        "id": job.id,
        "state": job.state().to_string(),
        "robot": given(&job.robot),
        "stuck": given(&job.stuck),
        "detail": job.detail,
        "stops": job.stops.iter().map(stop).collect::<Value>(),
        "stops_done": job.stops_done,
        "for_robot": given(&job.for_robot),
        "kind": given(&job.kind),
        "priority": job.priority,
        "by": job.by,
        "age_seconds": job.age_seconds,
    })
}

pub(crate) fn given(text: &str) -> Option<&str> {
    Some(text).filter(|text| !text.is_empty())
}
