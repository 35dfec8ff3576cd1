//! `giveway fleet`.

use std::convert::Infallible;
use std::net::Ipv4Addr;
use std::pin::pin;
use std::time::Duration;

use giveway_api::robot;
use giveway_daemon::{AgentOptions, LocalFleet, Logins, Member, Settled, Span, Switch};
use giveway_formats::{Loaded, PlanFile, PlanStatus, check_output, counted, is_stdout, printable, verify_trace};
use giveway_pilot::{Link, Tally, drive_alone_by, drive_fleet};
use giveway_plan::Problem;
use indicatif::ProgressBar;
use tempfile::TempDir;
use tokio::task::JoinSet;
use tokio::time::{Instant, sleep, timeout_at};

use crate::drive_args::{DriveArgs, EndlessArgs};
use crate::exit::{Failure, Outcome, Success};
use crate::network_args::NetworkArgs;
use crate::planning_args::PlanningArgs;
use crate::problem_args::ProblemArgs;
use crate::report::{self, OutputArgs, seconds, spinner};
use crate::{logging, runtime};

const PROGRESS_INTERVAL: Duration = Duration::from_millis(250);
const LONGEST_TIMEOUT: Duration = Duration::from_secs(365 * 24 * 3600);

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    problem: ProblemArgs,
    #[command(flatten)]
    planning: PlanningArgs,
    #[command(flatten)]
    network: NetworkArgs,
    #[command(flatten)]
    drive: DriveArgs,
    #[command(flatten)]
    endless: EndlessArgs,
    /// Seconds of driving in each real second
    #[arg(long, default_value_t = 10.0, requires = "drive", value_name = "FACTOR", help_heading = "Driving")]
    speed_up: f64,
    #[command(flatten)]
    output: OutputArgs,
    /// Serve the first robot's live page on this port of localhost, and keep the fleet up until Ctrl-C; 0 takes a free one.
    /// With --drive the page takes commands, and the robots go on to made-up jobs
    #[arg(long, value_name = "PORT", num_args = 0..=1, default_missing_value = "7480")]
    ui: Option<u16>,
    /// What the daemons log: off, error, warn, info or debug
    #[arg(long, value_name = "FILTER", default_value = "warn")]
    log: String,
}

pub fn run(args: &Args) -> Outcome {
    let loaded = args.problem.load_full()?;
    let (problem, mut options) = (&loaded.value, args.agent_options(&loaded)?);
    args.check(&loaded)?;
    let login = (args.ui.is_some() && args.drive.drive).then(|| make_login(&mut options)).transpose()?;
    let program = std::env::current_exe().map_err(|cause| Failure::other(format!("cannot find giveway: {cause}")))?;
    runtime::block_on(async {
        let mut interrupted = pin!(runtime::interrupted()?);
        let deadline = Instant::now() + args.planning.timeout.min(LONGEST_TIMEOUT);
        let bar = spinner(format!("starting {}", counted(problem.robots().len(), "daemon")));
        let mut fleet = tokio::select! {
            fleet = timeout_at(deadline, LocalFleet::start(&program, problem, &options)) => {
                fleet.map_err(|_| args.timed_out("the daemons are still starting"))??
            }
            () = &mut interrupted => return Err(Failure::other("interrupted")),
        };
        let page = fleet.members().first().and_then(|first| Some(format!("http://{}/", first.page.as_ref()?)));
        page.iter().for_each(|page| bar.suspend(|| eprintln!("The live page is at {page}")));
        if let Some((page, (_, key))) = page.as_ref().zip(login.as_ref()) {
            bar.suspend(|| eprintln!("To give commands, open {page}#key={key}"));
        }
        let mut outcome = tokio::select! {
            outcome = args.operate(&mut fleet, problem, deadline, bar) => outcome,
            () = &mut interrupted => Err(Failure::other("interrupted")),
        };
        if let Some(page) = page.filter(|_| outcome.is_ok()) {
            eprintln!("The fleet stays up at {page} until Ctrl-C.");
            let mut robots = args.set_to_work(fleet.members(), problem)?;
            let watched = async {
                tokio::select! {
                    () = interrupted => outcome,
                    Some(Ok(error)) = robots.join_next() => Err(error.into()),
                }
            };
            outcome = fleet.supervise(watched).await;
        }
        fleet.stop().await;
        outcome
    })
}

impl Args {
    fn agent_options(&self, loaded: &Loaded<Problem>) -> Result<AgentOptions, Failure> {
        let settings = self.drive.settings(&self.planning, &loaded.value)?;
        let mut options = AgentOptions::default().with_map(&loaded.map_source).with_settings(&settings);
        options.algorithm = Some(self.network.decentralized()?);
        options.restart = Some(self.network.restart);
        options.latency = Some(Span(self.network.latency));
        options.jitter = Some(Span(self.network.jitter));
        options.drive = Some(Switch(self.drive.drive));
        options.http = self.ui.map(|port| (Ipv4Addr::LOCALHOST, port).into());
        options.fleet = self.ui.and(self.problem.problem.file_stem()).map(|name| name.to_string_lossy().into_owned());
        options.log = Some(self.log.clone());
        Ok(options)
    }

    fn pilot_options(&self, problem: &Problem) -> giveway_pilot::Options {
        let mut options = giveway_pilot::Options::default();
        (options.stall, options.tasks) = (self.drive.stall, Some(self.drive.tasks(problem)));
        (options.speed_up, options.seed) = (self.speed_up, self.planning.seed);
        options.duration = self.endless.duration;
        options
    }

    /// Refuses what would otherwise fail in every daemon, or only at the end.
    fn check(&self, loaded: &Loaded<Problem>) -> Result<(), Failure> {
        let inputs = &loaded.files;
        logging::filter(&self.log)?;
        self.pilot_options(&loaded.value).check()?;
        self.output.check(inputs)?;
        match &self.drive.trace {
            Some(path) if is_stdout(path) || self.output.out.as_ref() == Some(path) => {
                Err(Failure::input("--trace takes a file of its own"))
            }
            Some(path) => check_output(path, inputs).map_err(Failure::input),
            None => Ok(()),
        }
    }

    async fn operate(&self, fleet: &mut LocalFleet, problem: &Problem, deadline: Instant, bar: ProgressBar) -> Outcome {
        let members = fleet.members().to_vec();
        let settled = tokio::select! {
            settled = timeout_at(deadline, fleet.settle()) => settled,
            never = show_progress(&bar, &members) => match never {},
        };
        drop(bar);
        let Ok(settled) = settled else {
            let (counts, example) = LocalFleet::progress(&members).await;
            return Err(self.timed_out(&format!("{counts}; {example}")));
        };
        let settled = settled?;
        let success = report::finish(&settled.plan, problem, &self.output)?;
        self.output.say(&processes(&settled))?;
        if self.drive.drive { self.drive(fleet, problem).await } else { Ok(success) }
    }

    async fn drive(&self, fleet: &mut LocalFleet, problem: &Problem) -> Outcome {
        let bar = spinner("driving".to_owned());
        let progress = move |Tally { seconds, moving, finished, tasks_done, .. }| {
            bar.set_message(format!(
                "at {seconds:.0} s: {moving} moving, {finished} finished, {tasks_done} tasks done"
            ));
        };
        let clients: Vec<_> = fleet.members().iter().map(link).collect();
        let driving = drive_fleet(problem, clients, self.pilot_options(problem), self.planning.timeout, progress);
        let mut trace = fleet.supervise(async { driving.await.map_err(Failure::from) }).await?;
        fleet.count_into(&mut trace.stats).await?;
        // It is written even if unsafe, as it is then the evidence.
        if let Some(path) = &self.drive.trace {
            trace.write(path).map_err(Failure::other)?;
        }
        verify_trace(&trace).map_err(|fault| Failure::other(format!("the trace is unsafe: {fault}")))?;
        let mut lines = match self.endless.duration {
            Some(duration) => flow_summary(&trace, duration.as_secs_f64(), &fleet.stats().await?),
            None => driving_summary(&trace),
        };
        lines.extend(self.drive.trace.iter().map(|path| format!("Wrote {}", path.display())));
        self.output.say(&lines.join("\n"))?;
        Ok(if trace.solved { Success::Complete } else { Success::Partial })
    }

    /// The robots of a fleet that drives make up jobs and do them, for as long as the result is kept.
    fn set_to_work(&self, members: &[Member], problem: &Problem) -> Result<JoinSet<giveway_pilot::Error>, Failure> {
        let (mut robots, mut options) = (JoinSet::new(), self.pilot_options(problem));
        (options.makes_jobs, options.duration) = (true, None);
        for (member, robot) in members.iter().zip(problem.robots()).filter(|_| self.drive.drive) {
            options.seed = options.seed.wrapping_add(1);
            robots.spawn(drive_alone_by(link(member), problem.graph().clone(), robot.clone(), options, None)?);
        }
        Ok(robots)
    }

    fn timed_out(&self, why: &str) -> Failure {
        Failure::other(format!("timed out after {}: {why}", humantime::format_duration(self.planning.timeout)))
    }
}

fn link(member: &Member) -> Link {
    Link::from((member.client.clone(), member.motion.clone()))
        .with_jobs(member.jobs.clone())
        .with_site(member.site.clone())
}

/// The key holds while the folder is kept.
fn make_login(options: &mut AgentOptions) -> Result<(TempDir, String), Failure> {
    let folder =
        TempDir::with_prefix("giveway-").map_err(|cause| Failure::other(format!("cannot make a folder: {cause}")))?;
    let mut logins = Logins::default();
    let key = logins.issue("operator")?;
    logins.write(options.logins.insert(folder.path().join("logins.toml")))?;
    Ok((folder, key))
}

async fn show_progress(bar: &ProgressBar, members: &[Member]) -> Infallible {
    while !bar.is_hidden() {
        bar.set_message(LocalFleet::progress(members).await.0);
        sleep(PROGRESS_INTERVAL).await;
    }
    std::future::pending().await
}

fn processes(settled: &Settled) -> String {
    let daemons = counted(settled.plan.robots.len(), "daemon");
    let time = seconds(settled.since_launch.as_secs_f64());
    let memory =
        settled.peak_memory.iter().max().map(|&most| format!("; the largest took {:.1} MB", most as f64 / 1e6));
    format!("{daemons} held the same plan {time} after launch{}.", memory.unwrap_or_default())
}

fn driving_summary(trace: &PlanFile) -> Vec<String> {
    let stats = &trace.stats;
    let held_up = trace.robots.iter().filter(|robot| robot.status == PlanStatus::Unsolved);
    let arrivals = report::arrivals(trace.robots.len(), held_up.clone().count());
    let mut lines = vec![format!("Drove for {}: {arrivals}, with no collision.", seconds(stats.makespan))];
    if let (Some(given @ 1..), Some(done), Some(rate)) = (stats.tasks_given, stats.tasks_done, stats.tasks_per_minute) {
        lines.push(format!("  tasks            {done} of {given}, {rate:.1} a minute"));
    }
    lines.push(format!("  network          {} bytes (messages {})", stats.bytes, stats.messages));
    lines.extend(held_up.map(|robot| {
        printable(&format!("Robot {} is held up for good: {}", robot.id, robot.reason.as_deref().unwrap_or_default()))
    }));
    lines
}

fn flow_summary(trace: &PlanFile, end: f64, daemons: &[robot::Stats]) -> Vec<String> {
    let goals = || trace.robots.iter().flat_map(|robot| &robot.goals);
    let reached = goals().filter(|(_, reached, ..)| reached.is_some()).count();
    let slowest = goals().map(|(given, reached, ..)| reached.unwrap_or(end) - given).fold(0.0, f64::max);
    let messages = trace.stats.messages as f64 / trace.robots.len() as f64 / end;
    let mut lines = vec![
        format!("Drove for {}: {}, with no collision.", seconds(end), counted(trace.robots.len(), "robot")),
        format!("  goals            {:.3} a second", reached as f64 / end),
        format!("  slowest goal     {slowest:.1} s"),
        format!("  messages         {messages:.1} for each robot and second"),
    ];
    if let Some((median, most)) = median_and_most(daemons.iter().map(|stats| stats.peers.into())) {
        lines.push(format!("  links            {median} for each daemon at the median, {most} at most"));
    }
    if let Some((median, most)) = median_and_most(daemons.iter().filter_map(|stats| stats.peak_memory_bytes)) {
        let (median, most) = (median as f64 / 1e6, most as f64 / 1e6);
        lines.push(format!("  peak memory      {median:.1} MB for each daemon at the median, {most:.1} MB at most"));
    }
    lines
}

fn median_and_most(values: impl Iterator<Item = u64>) -> Option<(u64, u64)> {
    let mut values: Vec<_> = values.collect();
    values.sort_unstable();
    Some((*values.get(values.len() / 2)?, *values.last()?))
}
