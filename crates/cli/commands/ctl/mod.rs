//! `giveway ctl`.

mod args;
mod job;
mod report;
mod revoke;
mod show;
mod site;

use std::collections::BTreeSet;
use std::io::IsTerminal;
use std::time::Duration;

use giveway_api::fleet::fleet_client::FleetClient;
use giveway_api::fleet::{DismissRequest, FoundRequest, GetSeatingRequest, Seating};
use giveway_api::history::history_client::HistoryClient;
use giveway_api::jobs::jobs_client::JobsClient;
use giveway_api::jobs::{ReportActionRequest, ReportBatteryRequest};
use giveway_api::robot::motion_client::MotionClient;
use giveway_api::robot::{self as api, Phase, closure::Shape};
use giveway_api::site::site_client::SiteClient;
use giveway_api::{Client, DEFAULT_ADDRESS, TlsFiles, explain};
use giveway_daemon::{AgentOptions, add_motion, fresh_incarnation, plan_file};
use giveway_formats::{Place, check_output, is_stdout, printable, some_of};
use serde_json::Value;
use tokio::time::timeout;
use tonic::Code;
use tonic::transport::Channel;

pub use self::args::Args;
use self::args::Call;
pub use self::job::shield_stops;
use crate::exit::{Failure, Outcome, Success};
use crate::report::{arrivals, print};
use crate::runtime;

/// For calls that do not wait for the fleet.
const PATIENCE: Duration = Duration::from_secs(10);

pub fn run(args: Args) -> Outcome {
    let file = args.config.as_deref().map(AgentOptions::read).transpose()?.unwrap_or_default();
    let address = args.address.clone().or(args.listen.or(file.listen).map(runtime::own_address));
    let address = address.unwrap_or_else(|| DEFAULT_ADDRESS.to_owned());
    let tls = args.tls.clone().or(file.tls).map(TlsFiles::in_folder);
    let limit = args.timeout.unwrap_or(if args.call.waits() { Duration::MAX } else { PATIENCE });
    runtime::block_on(async {
        let work = async {
            let mut daemon = Daemon::connect(&address, tls.as_ref(), args.json).await?;
            if let Some(robot) = args.robot.as_ref().filter(|_| !args.call.is_for_the_fleet()) {
                daemon = daemon.go_over_to(robot, tls.as_ref()).await?;
            }
            daemon.call(args.call, args.robot).await
        };
        let timed_out = || format!("timed out after {} at {address}", humantime::format_duration(limit));
        timeout(limit, work).await.map_err(|_| Failure::other(timed_out()))?
    })
}

struct Daemon {
    client: Client,
    fleet: FleetClient<Channel>,
    motion: MotionClient<Channel>,
    jobs: JobsClient<Channel>,
    site: SiteClient<Channel>,
    access: revoke::Access,
    history: HistoryClient<Channel>,
    description: api::Description,
    json: bool,
}

/// The answer, or the daemon's refusal as a failure.
fn answer<T>(reply: Result<tonic::Response<T>, tonic::Status>) -> Result<T, Failure> {
    reply.map(tonic::Response::into_inner).map_err(refused)
}

fn refused(status: tonic::Status) -> Failure {
    let cause = printable(&explain(&status));
    if matches!(status.code(), Code::InvalidArgument | Code::NotFound) {
        Failure::input(cause)
    } else {
        Failure::other(cause)
    }
}

impl Daemon {
    async fn connect(address: &str, tls: Option<&TlsFiles>, json: bool) -> Result<Self, Failure> {
        let mut client = giveway_api::connect(address, tls).await?;
        let description = client.describe(api::DescribeRequest {}).await.map_err(|status| {
            if status.code() == Code::Unauthenticated {
                return refused(status);
            }
            let hint = if tls.is_some() { "Is the certificate from its fleet?" } else { "If it uses TLS, give --tls." };
            Failure::other(format!("cannot reach a daemon at {address}: {}. {hint}", printable(&explain(&status))))
        })?;
        let fleet = giveway_api::connect_to_fleet(address, tls)?;
        let motion = giveway_api::connect_to_motion(address, tls)?;
        let jobs = giveway_api::connect_to_jobs(address, tls)?;
        let history = giveway_api::connect_to_history(address, tls)?;
        let site = giveway_api::connect_to_site(address, tls)?;
        let access = revoke::Access::new(address, tls)?;
        Ok(Self { client, fleet, motion, jobs, site, access, history, description: description.into_inner(), json })
    }

    async fn go_over_to(mut self, robot: &str, tls: Option<&TlsFiles>) -> Result<Self, Failure> {
        if self.description.id == robot {
            return Ok(self);
        }
        let mut links = self.links().await?;
        if links.iter().all(|link| link.robot != robot) {
            links.extend(self.links_of_a_voter(&links, tls).await?);
        }
        let Some(link) = links.iter().find(|link| link.robot == robot) else {
            let known =
                some_of(links.iter().map(|link| &link.robot).chain([&self.description.id]).collect::<BTreeSet<_>>());
            return Err(Failure::input(format!("the daemon knows no robot {robot:?}, only {known}")));
        };
        let other = Self::connect(&link.address, tls, self.json).await?;
        if other.description.id != robot {
            let (address, found) = (&link.address, &other.description.id);
            return Err(Failure::other(format!("robot {robot} was at {address}, but now robot {found} is")));
        }
        Ok(other)
    }

    async fn links(&mut self) -> Result<Vec<api::Link>, Failure> {
        Ok(answer(self.client.get_fleet(api::GetFleetRequest {}).await)?.links)
    }

    /// In a large fleet only the voters have a link to every daemon.
    async fn links_of_a_voter(&mut self, own: &[api::Link], tls: Option<&TlsFiles>) -> Result<Vec<api::Link>, Failure> {
        let voters = self.seating().await?.unwrap_or_default().voters;
        for link in own.iter().filter(|link| link.connected && voters.contains(&link.robot)) {
            if let Ok(mut voter) = Self::connect(&link.address, tls, self.json).await {
                return voter.links().await;
            }
        }
        Ok(Vec::new())
    }

    async fn call(mut self, call: Call, robot: Option<String>) -> Outcome {
        // An empty name, as from a variable that is not set, is not to mean every robot.
        if robot.as_deref() == Some("")
            || matches!(&call, Call::Pause { only: Some(it) } | Call::Resume { only: Some(it) } if it.is_empty())
        {
            return Err(Failure::input("the robot's id is empty"));
        }
        let client = &mut self.client;
        let reply = match call {
            Call::Status => client.get_status(api::GetStatusRequest {}).await,
            Call::Job(call) => return self.job(call, robot).await,
            Call::Map { call } => return self.map(call).await,
            Call::Settings { call } => return self.settings(call).await,
            Call::Resize(size) => return self.resize(size).await,
            Call::Revoke(call) => return self.revoke(call, robot).await,
            Call::Pause { only } => return self.pause(only.or(robot), true).await,
            Call::Resume { only } => return self.pause(only.or(robot), false).await,
            Call::Done { action_id: id, failed: failure } => {
                answer(self.jobs.report_action(ReportActionRequest { id, failure }).await)?;
                client.get_status(api::GetStatusRequest {}).await
            }
            Call::Battery { percent } => {
                answer(self.jobs.report_battery(ReportBatteryRequest { percent }).await)?;
                client.get_status(api::GetStatusRequest {}).await
            }
            Call::Report(report) => return self.report(report).await,
            Call::Watch => return self.watch().await,
            Call::Health { ready } => return self.health(ready).await,
            Call::Plan { out, wait } => return self.plan(&out, wait).await,
            Call::Fleet => {
                let fleet = answer(client.get_fleet(api::GetFleetRequest {}).await)?;
                let seating = self.seating().await?.unwrap_or_default();
                return self
                    .show(&show::fleet(&self.description.id, &fleet, &seating), &show::fleet_json(&fleet, &seating));
            }
            Call::Stations => {
                let stations = answer(client.list_stations(api::ListStationsRequest {}).await)?.stations;
                return self.show(&show::stations(&stations), &show::stations_json(&stations));
            }
            Call::Goto { place, heading, request_id, wait } => {
                let request_id = request_id.unwrap_or_else(|| format!("ctl-{:016x}", fresh_incarnation()));
                let goto = api::GotoRequest { request_id: request_id.clone(), goal: named(place) };
                let reply = match heading {
                    Some(heading) => {
                        self.motion.goto_facing(api::GotoFacingRequest { goto: Some(goto), heading }).await
                    }
                    None => client.goto(goto).await,
                };
                if wait {
                    answer(reply)?;
                    return self.await_arrival(&request_id).await;
                }
                reply
            }
            Call::Cancel { request_id } => client.cancel(api::CancelRequest { request_id }).await,
            Call::Reached { move_id } => client.reached(api::ReachedRequest { move_id }).await,
            Call::OffRoute { position } => client.off_route(api::OffRouteRequest { position: Some(position) }).await,
            Call::Relocated { place, heading: Some(heading) } => {
                self.motion.relocated_facing(api::RelocatedFacingRequest { place: named(place), heading }).await
            }
            Call::Relocated { place, heading: None } => {
                client.relocated(api::RelocatedRequest { place: named(place) }).await
            }
            Call::Leave => client.leave(api::LeaveRequest {}).await,
            Call::Release { silent_robot: robot, force: false } => client.release(api::ReleaseRequest { robot }).await,
            Call::Release { silent_robot: robot, force: true } => {
                self.confirm_force().await?;
                self.fleet.force_release(api::ReleaseRequest { robot }).await
            }
            Call::Found { robots } => self.fleet.found(FoundRequest { robots }).await,
            Call::Dismiss => self.fleet.dismiss(DismissRequest {}).await,
            Call::Close { name, area, lane } => {
                let area = area.map(|at| Shape::Area(api::Area { corner: Some(at[0]), opposite: Some(at[1]) }));
                let end = |index: usize| lane.as_ref().and_then(|ends| named(ends[index].clone()));
                let shape = area.or_else(|| Some(Shape::Lane(api::Lane { one_end: end(0), other_end: end(1) })));
                client.close(api::CloseRequest { closure: Some(api::Closure { name, shape }) }).await
            }
            Call::Open { name } => client.open(api::OpenRequest { name }).await,
        };
        self.show_status(&answer(reply)?).await
    }

    /// `None` from a daemon of the first release, which has no voters.
    async fn seating(&mut self) -> Result<Option<Seating>, Failure> {
        match self.fleet.get_seating(GetSeatingRequest {}).await {
            Err(status) if status.code() == Code::Unimplemented => Ok(None),
            reply => answer(reply).map(Some),
        }
    }

    /// Lists every place that the daemon knows of. A person at a terminal must then say yes.
    async fn confirm_force(&mut self) -> Result<(), Failure> {
        eprintln!("{}", show::places(&answer(self.client.get_fleet(api::GetFleetRequest {}).await)?));
        if !std::io::stdin().is_terminal() || self.json {
            return Ok(());
        }
        eprint!("Is no robot anywhere else, and is every silent daemon off until it is wiped? [yes/no] ");
        let mut reply = String::new();
        std::io::stdin().read_line(&mut reply).map_err(Failure::other)?;
        if reply.trim().eq_ignore_ascii_case("yes") { Ok(()) } else { Err(Failure::other("nothing was released")) }
    }

    fn show(&self, text: &str, json: &Value) -> Outcome {
        print(&if self.json { json.to_string() } else { text.to_owned() }).map(|()| Success::Complete)
    }

    async fn show_status(&mut self, status: &api::Status) -> Outcome {
        let work = self.work().await?;
        self.show(&show::status(status, &work), &show::status_json(status, &work))
    }

    async fn watch(mut self) -> Outcome {
        let mut statuses = answer(self.client.watch(api::WatchRequest {}).await)?;
        while let Some(status) = statuses.message().await.map_err(refused)? {
            let line = if self.json {
                show::status_json(&status, &self.work().await?).to_string()
            } else {
                show::status_line(&status)
            };
            // Unlike `print`, this notices a reader that has gone, as after `| head`.
            if std::io::Write::write_all(&mut std::io::stdout(), format!("{line}\n").as_bytes()).is_err() {
                break;
            }
        }
        Ok(Success::Complete)
    }

    async fn await_arrival(mut self, request_id: &str) -> Outcome {
        let mut statuses = answer(self.client.watch(api::WatchRequest {}).await)?;
        while let Some(status) = statuses.message().await.map_err(refused)? {
            let is_ours = status.request_id == request_id && status.goal.is_some();
            if is_ours && status.reached {
                return self.show_status(&status).await;
            }
            if !is_ours || status.phase() == Phase::Left {
                self.show_status(&status).await?;
                eprintln!("The goal was cancelled or replaced.");
                return Ok(Success::Partial);
            }
        }
        Err(Failure::other("the daemon has stopped"))
    }

    async fn health(mut self, ready: bool) -> Outcome {
        let status = answer(self.client.get_status(api::GetStatusRequest {}).await)?;
        let is_in_fleet = !matches!(status.phase(), Phase::Joining | Phase::Left);
        let is_ready = !ready || self.seating().await?.map_or(is_in_fleet, |seating| seating.ready);
        if status.phase() == Phase::Failed || !is_ready {
            return Err(Failure::other(show::status_line(&status)));
        }
        let work = self.work().await?;
        self.show(&show::status_line(&status), &show::status_json(&status, &work))
    }

    async fn plan(mut self, out: &std::path::Path, wait: bool) -> Outcome {
        check_output(out, &[]).map_err(Failure::input)?;
        let plan = answer(self.client.get_plan(api::GetPlanRequest { wait, digest_only: false }).await)?;
        let unsolved = plan.robots.iter().filter(|robot| robot.unsolved.is_some()).count();
        let mut file = plan_file(plan, &[answer(self.client.get_stats(api::GetStatsRequest {}).await)?]);
        match self.motion.get_plan_motion(api::GetPlanRequest::default()).await {
            // A daemon of the first release has only plain discs.
            Err(status) if status.code() == Code::Unimplemented => {}
            reply => add_motion(&mut file, answer(reply)?),
        }
        file.write(out).map_err(Failure::other)?;
        if !is_stdout(out) {
            print(&format!("{}. Wrote {}", arrivals(file.robots.len(), unsolved), out.display()))?;
        }
        Ok(if unsolved == 0 { Success::Complete } else { Success::Partial })
    }
}

fn named(place: Place) -> Option<api::Place> {
    Some(match place {
        Place::Position([x, y]) => api::Place::point(x, y),
        station => api::Place::station(station.to_string()),
    })
}
