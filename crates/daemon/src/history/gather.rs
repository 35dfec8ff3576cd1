//! Fetching every daemon's log, over connections of its own, so that no link is held up.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Duration;

use giveway_api::history::history_client::HistoryClient;
use giveway_api::history::{Entry, GetLogRequest, Log, Part, Peer, part};
use giveway_plan::RobotId;
use giveway_view::incident::{Event, Spot, State};
use tokio::sync::mpsc;
use tokio::task::JoinSet;
use tokio::time::timeout;
use tonic::{Code, Status};

use super::service::own_log;
use super::{size, spot};
use crate::Handle;
use crate::context::Context;
use crate::driver::Driver;
use crate::names::printable;
use crate::net::transport::{self, Failure};

const AT_ONCE: usize = 16;
/// For a log to come from a daemon that has a link, and for the caller to take a part.
const PATIENCE: Duration = Duration::from_secs(15);

pub struct Gathering {
    daemon: Handle,
    /// The span, on this daemon's clock.
    end: f64,
    seconds: f64,
    parts: mpsc::Sender<Result<Part, Status>>,
    /// Each as the daemon has it that heard it last, and when that was.
    peers: BTreeMap<String, (Peer, Option<f64>)>,
    asked: BTreeSet<String>,
}

#[derive(Default)]
struct Survey {
    members: Vec<RobotId>,
    voters: Vec<RobotId>,
    /// What is shown of each robot in place of its log.
    last_known: BTreeMap<String, Vec<Event>>,
}

impl Gathering {
    pub fn new(daemon: Handle, seconds: f64, parts: mpsc::Sender<Result<Part, Status>>) -> Self {
        let end = daemon.context.history.now();
        Self { daemon, end, seconds, parts, peers: BTreeMap::new(), asked: BTreeSet::new() }
    }

    /// `None` if the caller has gone.
    pub async fn run(mut self) -> Option<()> {
        let context = self.daemon.context.clone();
        let own = own_log(&self.daemon, self.end, self.seconds, true).await;
        let survey = timeout(context.patience(), self.daemon.survey(Survey::of)).await;
        let survey = survey.ok().and_then(Result::ok).unwrap_or_default();
        let (end, seconds) = (self.end, self.seconds);
        for map in tokio::task::spawn_blocking(move || context.history.maps(end, seconds)).await.ok()? {
            self.send(part::Part::Map(map)).await?;
        }
        self.asked.insert(own.robot.clone());
        self.pass_on(own).await?;
        // In a large fleet only the voters know where every daemon listens.
        self.ask(survey.voters.iter().map(ToString::to_string).collect(), true, &survey).await?;
        let members = survey.members.iter().map(ToString::to_string).chain(survey.last_known.keys().cloned());
        // One that is no member may be waiting to be let in.
        let linked = self.peers.iter().filter(|(_, (peer, _))| peer.connected).map(|(robot, _)| robot.clone());
        self.ask(members.chain(linked).collect(), false, &survey).await
    }

    /// While `with_peers`, one that does not answer is left for later, when more is known of it.
    async fn ask(&mut self, robots: BTreeSet<String>, with_peers: bool, survey: &Survey) -> Option<()> {
        let mut waiting: Vec<_> = robots.difference(&self.asked).cloned().collect();
        let mut calls = JoinSet::new();
        loop {
            while calls.len() < AT_ONCE
                && let Some(robot) = waiting.pop()
            {
                let peer = self.peers.get(&robot).map(|(peer, _)| peer.clone());
                let (context, span) = (self.daemon.context.clone(), (self.end, self.seconds));
                calls.spawn(async move { (fetch(context, &robot, peer, span, with_peers).await, robot) });
            }
            let Some(ended) = calls.join_next().await else { return Some(()) };
            let log = match ended.ok()? {
                (Ok(log), _) => log,
                (Err(_), _) if with_peers => continue,
                (Err(cause), robot) => self.in_place_of(robot, &cause, survey),
            };
            self.asked.insert(log.robot.clone());
            self.pass_on(log).await?;
        }
    }

    async fn pass_on(&mut self, mut log: Log) -> Option<()> {
        let since_end = self.daemon.context.history.now() - self.end;
        for peer in std::mem::take(&mut log.peers) {
            let heard = peer.silent_seconds.map(|silence| (since_end - silence).min(0.0));
            if self.peers.get(&peer.robot).is_none_or(|(_, known)| heard > *known) {
                self.peers.insert(peer.robot.clone(), (peer, heard));
            }
        }
        self.send(part::Part::Log(log)).await
    }

    async fn send(&self, part: part::Part) -> Option<()> {
        self.parts.send_timeout(Ok(Part { part: Some(part) }), 4 * PATIENCE).await.ok()
    }

    fn in_place_of(&self, robot: String, cause: &str, survey: &Survey) -> Log {
        let heard = self.peers.get(&robot).and_then(|(_, heard)| *heard);
        let time = heard.map_or(-self.seconds, |time| (time * 1e3).round() / 1e3);
        let events = survey.last_known.get(&robot).into_iter().flatten().chain(heard.map(|_| &Event::Heard {}));
        let entries = events.map(|event| Entry { time, event: event.to_json() }).collect();
        Log { robot, entries, missing: Some(printable(cause)), ..Log::default() }
    }
}

impl Survey {
    fn of(driver: &mut Driver) -> Self {
        let (members, voters) = driver.machine.seating().map(|it| (it.members, it.voters)).unwrap_or_default();
        let last_known = driver.machine.sightings().into_iter().zip(driver.fleet().robots).map(|(seen, shown)| {
            let heading = |index: usize| seen.headings.get(index).copied();
            let ends = shown.route.iter().enumerate().skip(1).map(|(index, &to)| spot(to, heading(index)));
            let state = State {
                phase: if seen.off_route { "off-route" } else { "unspecified" }.to_owned(),
                waiting_for: shown.waiting_for,
                goal: shown.goal.and_then(|goal| Some(spot(goal.position?, None))),
                next: ends.clone().take(seen.firm).skip(seen.cleared).collect(),
                ..State::default()
            };
            let (at, cleared) = (Some(Spot::new(seen.position, heading(0))), ends.take(seen.cleared).collect());
            (
                shown.id,
                vec![Event::Body(size(seen.body, &seen.chassis)), Event::Place { at, cleared }, Event::State(state)],
            )
        });
        Self { members, voters, last_known: last_known.collect() }
    }
}

async fn fetch(
    context: Arc<Context>,
    robot: &str,
    peer: Option<Peer>,
    (end, seconds): (f64, f64),
    with_peers: bool,
) -> Result<Log, String> {
    let Peer { address, connected, .. } = peer.ok_or("no daemon that answered knows its address")?;
    let call = async {
        let (channel, remote) = transport::connect(&context, &address).await.map_err(|failure| match failure {
            Failure::Unreachable(cause) => cause,
            Failure::Refused(refusal) => refusal.reason,
        })?;
        if context.tls.is_some() && !remote.holder.is_some_and(|holder| holder.is_robot(&robot.into())) {
            return Err("the certificate there is another's".to_owned());
        }
        // Taken once the connection stands, so that the log is off by no more than one message's way.
        let request = GetLogRequest { seconds, ended_ago: context.history.now() - end, with_peers };
        let log = HistoryClient::new(channel).get_log(request).await.map_err(|status| match status.code() {
            Code::Unimplemented => "its release keeps no log".to_owned(),
            _ => giveway_api::explain(&status),
        })?;
        let is_meant = |log: &Log| log.robot == robot && log.fleet == context.config.fleet;
        Some(log.into_inner()).filter(is_meant).ok_or_else(|| "another daemon listens there now".to_owned())
    };
    let limit = if connected && !with_peers { PATIENCE.max(context.patience()) } else { context.patience() };
    let timed_out = |_| Err(format!("no answer in {}", humantime::format_duration(limit)));
    timeout(limit, call).await.unwrap_or_else(timed_out).map_err(|cause| format!("{address}: {cause}"))
}
