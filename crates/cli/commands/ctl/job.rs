//! `giveway ctl job`, and the other calls of jobs.proto.

use std::ffi::OsString;
use std::time::Duration;

use giveway_api::jobs::{self as api, Job, Work, add_job_request, job::State};
use giveway_api::robot::ListStationsRequest;
use giveway_daemon::{fresh_incarnation, job_json};
use giveway_formats::{Place, printable, some_of};
use serde_json::{Value, json};
use tonic::Code;

use super::{Daemon, answer, named, show};
use crate::exit::{Failure, Outcome, Success};

const INQUIRY: Duration = Duration::from_millis(200);

#[derive(clap::Subcommand)]
pub enum JobCall {
    /// Have some robot visit these places in order; with --robot, that one
    Add(Add),
    /// All unfinished jobs and the latest finished ones, oldest first
    List,
    /// One job, with its stops
    Show { id: String },
    /// End a job. An action that has begun must still be reported
    Cancel { id: String },
    /// Queue stuck or failed jobs again. Their actions are done anew, so first see where their loads are
    Retry {
        #[arg(value_name = "ID", required_unless_present = "stuck")]
        ids: Vec<String>,
        /// Every job that is stuck
        #[arg(long, conflicts_with = "ids")]
        stuck: bool,
        /// Leave out the stops before this one
        #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u32).range(1..))]
        from_stop: u32,
    },
}

#[derive(clap::Args)]
pub struct Add {
    /// Each a station or x,y, with the action to do there if there is one
    #[arg(value_name = "PLACE[:ACTION]", required = true)]
    stops: Vec<String>,
    /// A known id changes nothing, so the command is safe to repeat [default: a new one]
    #[arg(long)]
    id: Option<String>,
    /// A parameter for the action of that stop, counted from 1; may be repeated
    #[arg(long = "param", value_name = "STOP:KEY=VALUE", value_parser = parameter)]
    parameters: Vec<(usize, String, String)>,
    /// Only a robot with this `kind` among its settings
    #[arg(long, value_name = "NAME")]
    kind: Option<String>,
    /// Higher goes first
    #[arg(long, value_name = "N", default_value_t = 0, allow_negative_numbers = true)]
    priority: i32,
    /// Wait until it has ended; exit with 3 if it is cancelled or fails
    #[arg(long)]
    pub wait: bool,
}

impl Daemon {
    pub(super) async fn job(mut self, call: JobCall, robot: Option<String>) -> Outcome {
        let job = match call {
            JobCall::Add(add) => return self.add_job(add, robot).await,
            JobCall::List => {
                let mut jobs = self.all_jobs().await?;
                jobs.retain(|job| robot.as_ref().is_none_or(|robot| [&job.robot, &job.for_robot].contains(&robot)));
                return self.show_jobs(&jobs);
            }
            JobCall::Show { id } => self.jobs.get_job(api::JobRequest { id }).await,
            JobCall::Cancel { id } => self.jobs.cancel_job(api::JobRequest { id }).await,
            JobCall::Retry { mut ids, stuck, from_stop } => {
                if stuck {
                    ids.extend(
                        self.all_jobs().await?.into_iter().filter(|job| !job.stuck.is_empty()).map(|job| job.id),
                    );
                }
                if ids.is_empty() {
                    return self.show("No job is stuck.", &json!({ "jobs": [] }));
                }
                let mut jobs = Vec::new();
                for id in ids {
                    jobs.push(answer(self.jobs.retry_job(api::RetryJobRequest { id, from_stop }).await)?);
                }
                return self.show_jobs(&jobs);
            }
        };
        self.show_job(&answer(job)?)
    }

    /// Empty from a daemon that is older than jobs.
    pub(super) async fn work(&mut self) -> Result<Work, Failure> {
        match self.jobs.get_work(api::GetWorkRequest {}).await {
            Err(status) if status.code() == Code::Unimplemented => Ok(Work::default()),
            reply => answer(reply),
        }
    }

    pub(super) async fn pause(mut self, robot: Option<String>, is_paused: bool) -> Outcome {
        let rest = if robot.is_none() { " Robots that were paused by name stay so." } else { "" };
        let whom = robot.as_ref().map_or("The fleet".to_owned(), |robot| format!("Robot {robot}"));
        let request = api::PauseRequest { robot: robot.unwrap_or_default() };
        let reply = if is_paused { self.jobs.pause(request).await } else { self.jobs.resume(request).await };
        let unheard = answer(reply)?.unheard;
        let text = match (is_paused, unheard.is_empty()) {
            (false, _) => format!("{whom} is resumed.{rest}"),
            (true, true) => format!("{whom} is paused. Moves that are cleared are still driven."),
            (true, false) => format!("{whom} is paused, but {} did not answer: stop them by hand.", some_of(&unheard)),
        };
        self.show(&printable(&text), &json!({ "paused": is_paused, "unheard": unheard }))
    }

    async fn add_job(mut self, add: Add, robot: Option<String>) -> Outcome {
        let stations = answer(self.client.list_stations(ListStationsRequest {}).await)?.stations;
        let is_station = |name: &str| stations.iter().any(|station| station.name == name);
        let mut stops = add.stops.iter().map(|text| stop(text, is_station)).collect::<Result<Vec<_>, _>>()?;
        for (number, key, value) in add.parameters {
            let missing = || Failure::input(format!("--param names stop {number}, and the job has no such stop"));
            stops.get_mut(number.wrapping_sub(1)).ok_or_else(missing)?.parameters.insert(key, value);
        }
        let id = add.id.unwrap_or_else(|| format!("job-{:012x}", fresh_incarnation() >> 16));
        let (robot, kind) = (robot.unwrap_or_default(), add.kind.unwrap_or_default());
        let request = api::AddJobRequest { id: id.clone(), stops, robot, kind, priority: add.priority };
        let mut job = match self.jobs.add_job(request).await {
            Err(status) if status.code() == Code::Unavailable => {
                return Err(Failure::other(printable(&format!("{}, with --id {id}", giveway_api::explain(&status)))));
            }
            reply => answer(reply)?,
        };
        while add.wait && !job.is_finished() {
            tokio::time::sleep(INQUIRY).await;
            match self.jobs.get_job(api::JobRequest { id: id.clone() }).await {
                // The job is kept, and outlasts a daemon's restart or a lack of voters.
                Err(status) if status.code() != Code::NotFound => {}
                reply => job = answer(reply)?,
            }
        }
        self.show_job(&job)?;
        Ok(if add.wait && job.state() != State::Done { Success::Partial } else { Success::Complete })
    }

    async fn all_jobs(&mut self) -> Result<Vec<Job>, Failure> {
        let (mut jobs, mut next) = (Vec::new(), Some(0));
        while let Some(after) = next {
            let mut page = answer(self.jobs.list_jobs(api::ListJobsRequest { after }).await)?;
            jobs.append(&mut page.jobs);
            next = page.next;
        }
        Ok(jobs)
    }

    fn show_job(&self, job: &Job) -> Outcome {
        self.show(&show::job(job), &job_json(job))
    }

    fn show_jobs(&self, jobs: &[Job]) -> Outcome {
        self.show(&show::jobs(jobs), &json!({ "jobs": jobs.iter().map(job_json).collect::<Value>() }))
    }
}

/// Puts a space before each stop of `job add` that begins with a negative x. Clap would take it for a flag, or else
/// the flags after it for stops.
pub fn shield_stops(arguments: impl Iterator<Item = OsString>) -> Vec<OsString> {
    let mut arguments: Vec<_> = arguments.collect();
    let first = arguments.windows(2).position(|pair| pair == ["job", "add"]).unwrap_or(arguments.len());
    for argument in &mut arguments[first..] {
        let x = argument.to_str().and_then(|text| text.split_once(',')).map(|(x, _)| x.trim_end());
        if x.is_some_and(|x| x.starts_with('-') && x.parse::<f64>().is_ok()) {
            *argument = [" ".into(), argument.clone()].into_iter().collect();
        }
    }
    arguments
}

/// A station's name may hold a colon, and so may an action's.
fn stop(text: &str, is_station: impl Fn(&str) -> bool) -> Result<add_job_request::Stop, Failure> {
    let text = text.trim_start();
    let mut cuts = text.match_indices(':').map(|(index, _)| index).chain([text.len()]);
    let cut = cuts.clone().rfind(|&cut| is_station(&text[..cut])).or(cuts.next()).unwrap_or_default();
    let (place, action) = (&text[..cut], text.get(cut + 1..));
    if action == Some("") {
        return Err(Failure::input(format!("{text:?} has no action after its colon")));
    }
    let place =
        if is_station(place) { Place::Station(place.to_owned()) } else { place.parse().map_err(Failure::input)? };
    Ok(add_job_request::Stop {
        place: named(place),
        action: action.unwrap_or_default().to_owned(),
        ..Default::default()
    })
}

fn parameter(text: &str) -> Result<(usize, String, String), &'static str> {
    let parsed = text.split_once(':').and_then(|(stop, rest)| Some((stop.parse().ok()?, rest.split_once('=')?)));
    let (stop, (key, value)) = parsed.ok_or("expected a stop's number, a key and a value, such as 1:pallet=A7")?;
    Ok((stop, key.to_owned(), value.to_owned()))
}
