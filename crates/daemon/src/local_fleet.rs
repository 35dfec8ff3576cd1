//! One real daemon process for each robot of a problem, on loopback.

use std::collections::BTreeMap;
use std::net::Ipv4Addr;
use std::path::Path;
use std::pin::Pin;
use std::process::{ExitStatus, Stdio};
use std::task::Poll;
use std::time::{Duration, Instant};

use giveway_api::jobs::jobs_client::JobsClient;
use giveway_api::robot::motion_client::MotionClient;
use giveway_api::robot::{GetPlanRequest, GetStatsRequest, GetStatusRequest, Phase};
use giveway_api::site::site_client::SiteClient;
use giveway_api::{Client, explain};
use giveway_formats::{PlanFile, Stats, some_of};
use giveway_plan::{Problem, RobotId};
use tempfile::TempDir;
use tokio::io::{AsyncBufReadExt, BufReader};
use tokio::process::{Child, ChildStdin, Command};
use tokio::task::JoinSet;
use tokio::time::timeout;
use tonic::transport::Channel;

use crate::convert::count_into;
use crate::{AgentOptions, Error, Span, Switch, fresh_incarnation, plan_file, system};

/// Standard input and output, the process handle and a connection.
const FILES_PER_DAEMON: usize = 4;
/// The daemons share a few cores, so one that is slow to answer is not gone.
const LINK_TIMEOUT: Duration = Duration::from_secs(60);
/// How long a daemon whose connection broke may take to end, or a running one to give its status.
const MOMENT: Duration = Duration::from_secs(2);

/// The processes end when this is dropped, and by themselves when this process dies.
pub struct LocalFleet {
    members: Vec<Member>,
    processes: Vec<Process>,
    launched: Instant,
    _state: Option<TempDir>,
}

/// One daemon of a [`LocalFleet`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Member {
    pub id: RobotId,
    pub address: String,
    pub client: Client,
    pub motion: MotionClient<Channel>,
    pub jobs: JobsClient<Channel>,
    #[doc(hidden)]
    pub site: SiteClient<Channel>,
    /// Where it serves the live page, if it does.
    pub page: Option<String>,
}

/// What a [`LocalFleet`] agreed on.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Settled {
    /// In the problem's order, with the stats of all daemons.
    pub plan: PlanFile,
    /// From the first launch until every daemon held the whole plan.
    pub since_launch: Duration,
    /// Of each daemon, in bytes, where the system tells.
    pub peak_memory: Vec<u64>,
}

struct Process {
    id: RobotId,
    child: Child,
    has_page: bool,
    /// The daemon stops when this closes. It is held apart, as waiting for a child closes its input.
    _input: Option<ChildStdin>,
}

impl LocalFleet {
    /// Runs `program agent` for each robot, and returns when all listen. `options` gives the map and all else that
    /// the daemons share. A fleet that drives gets a temporary `state_dir`, unless it has one. Only the first daemon
    /// gets `http` and `logins`.
    pub async fn start(program: &Path, problem: &Problem, options: &AgentOptions) -> Result<Self, Error> {
        let robots = problem.robots();
        if let Some(map) = options.map.as_ref().filter(|map| !map.is_file()) {
            return Err(Error::in_file(map, "each daemon reads the map for itself, so it must be a regular file"));
        }
        system::allow_open_files(FILES_PER_DAEMON * robots.len())?;
        let needs_state = options.drive == Some(Switch(true)) && options.state_dir.is_none();
        let state = needs_state.then(|| TempDir::with_prefix("giveway-")).transpose();
        let state = state.map_err(|cause| Error::failed(format!("cannot make a temporary folder: {cause}")))?;
        let mut shared = options.clone();
        // Its daemons know only of each other, so there is no fleet to listen for.
        shared.found_after.get_or_insert(crate::Span(Duration::ZERO));
        // A name of its own keeps out the daemons of an earlier run, which may call a port that is now one of these.
        shared.fleet.get_or_insert_with(|| format!("local-{:016x}", fresh_incarnation()));
        shared.fleet_size = Some(robots.len());
        shared.listen = Some((Ipv4Addr::LOCALHOST, 0).into());
        shared.supervised = Some(Switch(true));
        shared.state_dir = shared.state_dir.or(state.as_ref().map(|state| state.path().to_owned()));
        shared.join_timeout.get_or_insert(Span(Duration::ZERO));
        shared.link_timeout.get_or_insert(Span(LINK_TIMEOUT));
        shared.log.get_or_insert_with(|| "warn".to_owned());

        let mut fleet = Self { members: Vec::new(), processes: Vec::new(), launched: Instant::now(), _state: state };
        for robot in robots {
            let options = shared.clone().with_robot(robot, problem.graph());
            (shared.http, shared.logins) = (None, None);
            fleet.processes.push(Process::start(program, &robot.id, &options)?);
            // The first is the others' seed, and has no other role.
            if shared.seeds.is_none() {
                fleet.members.push(fleet.processes[0].listening().await?);
                shared.seeds = Some(vec![fleet.members[0].address.clone()]);
            }
        }
        for process in &mut fleet.processes[fleet.members.len()..] {
            fleet.members.push(process.listening().await?);
        }
        Ok(fleet)
    }

    /// In the problem's order.
    pub fn members(&self) -> &[Member] {
        &self.members
    }

    /// Waits until every daemon holds the settled plan, and checks that it is the same one.
    pub async fn settle(&mut self) -> Result<Settled, Error> {
        self.supervise(self.settled()).await
    }

    /// The box has it compiled and optimized here, and not in the crate that awaits it.
    #[inline(never)]
    fn settled(&self) -> Pin<Box<dyn Future<Output = Result<Settled, Error>> + Send>> {
        let (members, launched) = (self.members.clone(), self.launched);
        Box::pin(async move { collect(&members, launched).await })
    }

    /// Runs `work`, and fails with the cause as soon as a daemon ends.
    pub async fn supervise<T, E: From<Error>>(&mut self, work: impl Future<Output = Result<T, E>>) -> Result<T, E> {
        let mut exits: Vec<_> = self.processes.iter_mut().map(|process| Box::pin(process.ended())).collect();
        let mut first_exit = std::future::poll_fn(|cx| {
            exits.iter_mut().map(|exit| exit.as_mut().poll(cx)).find(Poll::is_ready).unwrap_or(Poll::Pending)
        });
        tokio::select! {
            error = &mut first_exit => Err(error.into()),
            result = work => match result {
                // A broken connection is seen before the end of the process, which says more.
                Err(error) => Err(timeout(MOMENT, first_exit).await.map_or(error, E::from)),
                done => done,
            },
        }
    }

    /// Sets the totals of all daemons so far.
    pub async fn count_into(&self, totals: &mut Stats) -> Result<(), Error> {
        count_into(totals, &stats_of(&self.members).await?);
        Ok(())
    }

    /// What each daemon says of itself now, in the problem's order.
    pub async fn stats(&self) -> Result<Vec<giveway_api::robot::Stats>, Error> {
        stats_of(&self.members).await
    }

    /// Counts the daemons in each phase, as `3 joining, 97 planning`, with one that is furthest behind in its words.
    pub async fn progress(members: &[Member]) -> (String, String) {
        let ask = |mut member: Member| async move {
            let status = timeout(MOMENT, member.client.get_status(GetStatusRequest {})).await;
            let status = status.ok().and_then(Result::ok).map(tonic::Response::into_inner);
            (member.id, status)
        };
        let mut phases = BTreeMap::<Phase, (usize, String)>::new();
        for (id, status) in members.iter().cloned().map(ask).collect::<JoinSet<_>>().join_all().await {
            let (phase, detail) =
                status.map_or((Phase::Unspecified, "no answer".to_owned()), |s| (s.phase(), s.detail));
            phases.entry(phase).or_insert_with(|| (0, format!("robot {id}: {detail}"))).0 += 1;
        }
        let counts = phases.iter().map(|(phase, (count, _))| match phase {
            Phase::Unspecified => format!("{count} not answering"),
            phase => format!("{count} {phase}"),
        });
        (some_of(counts), phases.into_values().next().unwrap_or_default().1)
    }

    /// Ends every process, and waits until it is gone.
    pub async fn stop(mut self) {
        for process in &mut self.processes {
            let _ = process.child.start_kill();
        }
        for process in &mut self.processes {
            let _ = process.child.wait().await;
        }
    }
}

async fn collect(members: &[Member], launched: Instant) -> Result<Settled, Error> {
    let wait = GetPlanRequest { wait: true, digest_only: true };
    let digests = ask_all(members, move |mut client| async move { client.get_plan(wait).await }).await?;
    let since_launch = launched.elapsed();
    let stats = stats_of(members).await?;
    let whole = GetPlanRequest { digest_only: false, ..wait };
    let plan = ask_all(&members[..members.len().min(1)], move |mut client| async move { client.get_plan(whole).await });
    let mut plan = plan.await?.pop().unwrap_or_default();

    if let Some((other, _)) = members.iter().zip(&digests).find(|(_, held)| held.digest != plan.digest) {
        let (one, other) = (&members[0].id, &other.id);
        return Err(Error::failed(format!("robots {one} and {other} hold different plans, which is a bug in Giveway")));
    }
    let order: BTreeMap<_, _> = members.iter().map(|member| member.id.as_str()).zip(0..).collect();
    plan.robots.sort_by_key(|robot| order.get(robot.id.as_str()).copied());
    let peak_memory = stats.iter().filter_map(|stats| stats.peak_memory_bytes).collect();
    let mut plan = plan_file(plan, &stats);
    if let Some(first) = members.first() {
        let motion =
            first.motion.clone().get_plan_motion(whole).await.map_err(|cause| Error::failed(explain(&cause)))?;
        crate::add_motion(&mut plan, motion.into_inner());
    }
    Ok(Settled { plan, since_launch, peak_memory })
}

async fn stats_of(members: &[Member]) -> Result<Vec<giveway_api::robot::Stats>, Error> {
    ask_all(members, |mut client| async move { client.get_stats(GetStatsRequest {}).await }).await
}

/// Makes one call to each member at once, and gives the answers in their order.
async fn ask_all<T, F>(members: &[Member], call: impl Fn(Client) -> F) -> Result<Vec<T>, Error>
where
    T: Send + 'static,
    F: Future<Output = Result<tonic::Response<T>, tonic::Status>> + Send + 'static,
{
    let mut calls = JoinSet::new();
    for (index, member) in members.iter().enumerate() {
        let answer = call(member.client.clone());
        calls.spawn(async move { (index, answer.await) });
    }
    let mut answers = BTreeMap::new();
    while let Some(joined) = calls.join_next().await {
        let (index, answer) = joined.map_err(Error::failed)?;
        let failed = |status| Error::failed(format!("the daemon of robot {}: {}", members[index].id, explain(&status)));
        answers.insert(index, answer.map_err(failed)?.into_inner());
    }
    Ok(answers.into_values().collect())
}

impl Process {
    fn start(program: &Path, id: &RobotId, options: &AgentOptions) -> Result<Self, Error> {
        let mut command = Command::new(program);
        command.arg("agent").args(options.to_flags()?).stdin(Stdio::piped()).stdout(Stdio::piped());
        // In a group of its own it does not get the terminal's Ctrl-C, which would look like a crash from here.
        command.process_group(0).kill_on_drop(true);
        for (name, _) in std::env::vars_os().filter(|(name, _)| name.as_encoded_bytes().starts_with(b"GIVEWAY_")) {
            command.env_remove(name);
        }
        let child = command.spawn();
        let mut child =
            child.map_err(|cause| Error::failed(format!("cannot start the daemon of robot {id}: {cause}")))?;
        Ok(Self { id: id.clone(), has_page: options.http.is_some(), _input: child.stdin.take(), child })
    }

    async fn listening(&mut self) -> Result<Member, Error> {
        let output = self.child.stdout.take().expect("it is piped, and read once");
        let mut lines = BufReader::new(output).lines();
        let Ok(Some(address)) = lines.next_line().await else {
            return Err(self.ended().await);
        };
        let client = giveway_api::connect_lazily(&address, None).map_err(Error::failed)?;
        let page = if self.has_page { lines.next_line().await.ok().flatten() } else { None };
        let motion = giveway_api::connect_to_motion(&address, None).map_err(Error::failed)?;
        let jobs = giveway_api::connect_to_jobs(&address, None).map_err(Error::failed)?;
        let site = giveway_api::connect_to_site(&address, None).map_err(Error::failed)?;
        Ok(Member { id: self.id.clone(), address, client, motion, jobs, site, page })
    }

    /// The daemon has written its own cause to standard error, which it shares with this process.
    async fn ended(&mut self) -> Error {
        let status = self.child.wait().await;
        let is_bad_input = status.as_ref().ok().and_then(ExitStatus::code) == Some(2);
        let how = status.map_or_else(|cause| cause.to_string(), |status| status.to_string());
        let text = format!("the daemon of robot {} ended early ({how})", self.id);
        if is_bad_input { Error::Input(text) } else { Error::Failed(text) }
    }
}
