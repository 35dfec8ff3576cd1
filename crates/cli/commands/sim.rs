//! `giveway sim`: the protocol on a simulated network.

use std::path::{Path, PathBuf};
use std::time::Duration;

use giveway_formats::{PlanStatus, check_output, counted, is_stdout, printable, verify, verify_trace, write_file};
use giveway_plan::{Chassis, Problem};
use giveway_sim::{
    Accounting, Bandwidth, CostModel, Dispatch, Drive, Driven, Entry, Error, Faults, Flow, Jobs, Options, Worked,
    simulate, simulate_seeds,
};
use giveway_view::{Timeline, timeline_page, timeline_svg};
use indicatif::ProgressBar;

use crate::drive_args::{DriveArgs, EndlessArgs, chance};
use crate::exit::{Failure, Outcome, Success};
use crate::network_args::NetworkArgs;
use crate::planning_args::{PlanningArgs, choice};
use crate::problem_args::ProblemArgs;
use crate::report::{self, OutputArgs};

/// Of a range of seeds, only so many failures are shown in full.
const FAILURES_IN_FULL: usize = 3;

#[derive(clap::Args, Clone, Debug)]
#[command(mut_arg("timeout", |timeout| timeout.default_value("10m")))]
pub struct Args {
    #[command(flatten)]
    problem: ProblemArgs,
    #[command(flatten)]
    planning: PlanningArgs,
    #[command(flatten)]
    network: NetworkArgs,
    /// The rate of every link, such as 250kbit or 54Mbit [default: unlimited]
    #[arg(long, value_name = "RATE")]
    bandwidth: Option<Bandwidth>,
    /// The chance that a packet is lost, and sent again after a time-out
    #[arg(long, default_value_t = 0.0, value_name = "CHANCE", value_parser = chance)]
    loss: f64,
    /// This robot computes FACTOR times more slowly; may be repeated
    #[arg(long, value_name = "ID=FACTOR", value_parser = slowdown)]
    slow: Vec<(String, f64)>,
    /// A TOML file of changes to chosen links and processors
    #[arg(long = "network", value_name = "FILE")]
    network_file: Option<PathBuf>,
    #[command(flatten)]
    drive: DriveArgs,
    #[command(flatten)]
    endless: EndlessArgs,
    /// After their first goals the robots do N made-up jobs, each a pick and a drop
    #[arg(long, requires = "drive", conflicts_with = "tasks", value_name = "N", help_heading = "Jobs")]
    jobs: Option<u32>,
    /// A job is added whenever fewer than N are unfinished [default: twice the robots]
    #[arg(long, requires = "jobs", value_name = "N", help_heading = "Jobs")]
    queue: Option<u32>,
    /// How long each action takes
    #[arg(long, requires = "jobs", default_value = "2s", value_name = "TIME", value_parser = humantime::parse_duration, help_heading = "Jobs")]
    action_time: Duration,
    /// For comparison, a central computer gives the nearest or the oldest job to the nearest free robot
    #[arg(long, requires = "jobs", default_value_t, value_parser = choice::<Dispatch>(Dispatch::NAMES), help_heading = "Jobs")]
    dispatch: Dispatch,
    /// This share of the robots die for good while they drive, early in the run
    #[arg(long, default_value_t = 0.0, requires = "duration", value_name = "SHARE", value_parser = share, help_heading = "Driving")]
    dead: f64,
    /// Plan robots as plain discs, although they keep to their limits: for comparing the two
    #[arg(long, requires = "drive", help_heading = "Driving")]
    as_discs: bool,
    /// How computing becomes simulated time: by counted work, or by this machine's clock
    #[arg(long, default_value_t, value_parser = choice::<CostModel>(CostModel::NAMES), help_heading = "Simulation")]
    cost: CostModel,
    /// What counts as planning time: all that a daemon does, or only searches and checks, as in the paper
    #[arg(long, default_value_t, value_parser = choice::<Accounting>(Accounting::NAMES), help_heading = "Simulation")]
    accounting: Accounting,
    /// Partitions, broken streams, crashes with restart and clock skew, which heal before the end; operators add their deeds
    #[arg(long, default_value_t, value_parser = choice::<Faults>(Faults::NAMES), help_heading = "Simulation")]
    faults: Faults,
    /// How many daemons of a driving fleet vote
    #[arg(long, default_value_t, value_name = "N|all", help_heading = "Simulation")]
    voters: giveway_protocol::Voters,
    /// Encode and decode every message, as faults always do
    #[arg(long, help_heading = "Simulation")]
    wire: bool,
    /// Run N seeds from --seed on, on all cores, and print a summary
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..), help_heading = "Simulation")]
    #[arg(conflicts_with_all = ["out", "trace", "timeline", "log"])]
    seeds: Option<u32>,
    #[command(flatten)]
    output: OutputArgs,
    /// Draw the negotiation, one row per robot, as .html, .svg or .json
    #[arg(long, value_name = "FILE")]
    timeline: Option<PathBuf>,
    /// Write what each robot did and when, even if the run fails; - is standard output
    #[arg(long, value_name = "FILE")]
    log: Option<PathBuf>,
}

pub fn run(args: &Args) -> Outcome {
    let loaded = args.problem.load_full()?;
    args.check_outputs(loaded.files)?;
    let (problem, options) = (&loaded.value, args.options(&loaded.value)?);
    let discs = args.as_discs.then(|| as_discs(problem)).transpose()?;
    let planned = discs.as_ref().unwrap_or(problem);
    if let Some(count) = args.seeds {
        return run_seeds(problem, planned, &options, count as usize);
    }
    let result = simulate(problem, &options);
    if let Some(path) = &args.log {
        let failed = |error: &'_ Error| error.failure().map(|failure| failure.log.clone());
        write_log(path, &result.as_ref().map_or_else(failed, |outcome| Some(outcome.log.clone())).unwrap_or_default())?;
    }
    let outcome = result.map_err(failure)?;
    let mut success = report::finish(&outcome.plan, planned, &args.output)?;
    if options.faults != Faults::None {
        args.output.say(&format!("Survived {} faults.", outcome.faults_injected))?;
    }
    if let Some((path, timeline)) = args.timeline.as_deref().zip(outcome.timeline.as_ref()) {
        write_timeline(path, timeline)?;
        args.wrote(path)?;
    }
    if let Some(driven) = &outcome.driven {
        let mut summary = match driven.flow.as_ref().zip(args.endless.duration) {
            Some((flow, duration)) => flow_summary(driven, flow, duration),
            None => driving_summary(driven),
        };
        summary.splice(1..1, driven.worked.iter().flat_map(jobs_summary));
        args.output.say(&summary.join("\n"))?;
        if let Some(path) = &args.drive.trace {
            verify_trace(&driven.trace).map_err(|fault| Failure::other(format!("the trace is unsafe: {fault}")))?;
            driven.trace.write(path).map_err(Failure::other)?;
            args.wrote(path)?;
        }
        success = if driven.is_complete() { Success::Complete } else { Success::Partial };
    }
    Ok(success)
}

impl Args {
    fn options(&self, problem: &Problem) -> Result<Options, Failure> {
        let mut options = Options::new(problem);
        options.settings = self.drive.settings(&self.planning, problem)?;
        options.timeout = Some(self.planning.timeout);
        (options.algorithm, options.restart) = (self.network.algorithm.0, self.network.restart);
        let link = &mut options.network.link;
        (link.latency, link.jitter) = (self.network.latency, self.network.jitter);
        (link.bandwidth, link.loss) = (self.bandwidth, self.loss);
        if let Some(path) = &self.network_file {
            options.network.read(path).map_err(Failure::input)?;
        }
        options.network.slowdown.extend(self.slow.iter().map(|(robot, factor)| (robot.into(), *factor)));
        (options.cost, options.faults, options.wire) = (self.cost, self.faults, self.wire);
        (options.accounting, options.voters) = (self.accounting, self.voters);
        (options.log, options.timeline) = (self.log.is_some(), self.timeline.is_some());
        let drive = &self.drive;
        let tasks = if self.endless.duration.is_some() || self.jobs.is_some() { 0 } else { drive.tasks(problem) };
        options.drive = drive.drive.then(|| Drive::new(drive.stall, tasks, drive.trace.is_some()));
        if let Some(drive) = &mut options.drive {
            (drive.duration, drive.dead, drive.as_discs) = (self.endless.duration, self.dead, self.as_discs);
            drive.jobs = self.jobs.map(Jobs::new);
            if let Some(jobs) = &mut drive.jobs {
                (jobs.queue, jobs.action, jobs.dispatch) = (self.queue, self.action_time, self.dispatch);
            }
        }
        Ok(options)
    }

    fn check_outputs(&self, mut inputs: Vec<PathBuf>) -> Result<(), Failure> {
        if self.timeline.as_deref().is_some_and(|path| !["html", "svg", "json"].contains(&&*extension(path))) {
            return Err(Failure::input("--timeline takes a name that ends in .html, .svg or .json"));
        }
        if self.drive.trace.as_deref().is_some_and(is_stdout) {
            return Err(Failure::input("--trace takes a file: standard output has the summary"));
        }
        inputs.extend(self.network_file.clone());
        let outputs: Vec<_> =
            [&self.output.out, &self.drive.trace, &self.timeline, &self.log].into_iter().flatten().collect();
        for (index, path) in outputs.iter().enumerate() {
            check_output(path, &inputs).map_err(Failure::input)?;
            if outputs[..index].contains(path) {
                return Err(Failure::input(format!("{} is named for two outputs", path.display())));
            }
        }
        Ok(())
    }

    fn wrote(&self, path: &Path) -> Result<(), Failure> {
        self.output.say(&format!("Wrote {}", path.display()))
    }
}

/// The problem as the daemons see it with `--as-discs`.
fn as_discs(problem: &Problem) -> Result<Problem, Failure> {
    let robots = problem.robots().iter().map(|robot| robot.clone().with_chassis(Chassis::default()));
    Problem::new(problem.graph().clone(), robots.collect(), problem.wait_step())
        .map_err(|fault| Failure::input(format!("--as-discs: {fault}")))
}

fn run_seeds(problem: &Problem, planned: &Problem, options: &Options, count: usize) -> Outcome {
    let progress = ProgressBar::new(count as u64);
    let (mut failed, mut partial) = (Vec::new(), Vec::new());
    let (mut faults, mut tasks, mut bad_input) = (0, 0, None);
    simulate_seeds(problem, options, count, |seed, result| {
        progress.inc(1);
        let verified = result.map(|outcome| verify(&outcome.plan, planned).map(|_| outcome));
        let cause = match verified {
            Ok(Ok(outcome)) => {
                faults += outcome.faults_injected;
                tasks += outcome.driven.as_ref().and_then(|driven| driven.trace.stats.tasks_done).unwrap_or(0);
                tasks += outcome.driven.as_ref().and_then(|driven| driven.worked.as_ref()).map_or(0, |jobs| jobs.done);
                return partial.extend((!outcome.is_complete()).then_some(seed));
            }
            Err(error @ Error::Options(_)) => return bad_input = Some(error),
            Err(Error::Failed(failure)) => failure.to_string(),
            Err(error) => format!("seed {seed}: {error}"),
            Ok(Err(fault)) => format!("seed {seed}: the plan is invalid: {fault}"),
        };
        failed.push(seed);
        let shown = if failed.len() <= FAILURES_IN_FULL { &cause } else { cause.lines().next().unwrap_or_default() };
        progress.suspend(|| eprintln!("{shown}"));
    });
    progress.finish_and_clear();
    bad_input.map_or(Ok(()), |error| Err(failure(error)))?;
    let listed = |seeds: &mut Vec<u64>| {
        seeds.sort_unstable();
        if seeds.is_empty() {
            "0".to_owned()
        } else {
            format!("{} (seeds {})", seeds.len(), giveway_formats::some_of(&*seeds))
        }
    };
    report::print(&format!(
        "Seeds {count}, complete {}, safe but blocked {}, failed {}; faults survived {faults}, tasks done {tasks}",
        count - partial.len() - failed.len(),
        listed(&mut partial),
        listed(&mut failed),
    ))?;
    match failed.first() {
        Some(seed) => Err(Failure::other(format!("replay a failure with --seed {seed} --log - in place of --seeds"))),
        None => Ok(if partial.is_empty() { Success::Complete } else { Success::Partial }),
    }
}

fn driving_summary(driven: &Driven) -> Vec<String> {
    let (stats, robots) = (&driven.trace.stats, &driven.trace.robots);
    let blocked: Vec<_> = robots.iter().filter(|robot| robot.status == PlanStatus::Unsolved).collect();
    let arrivals = report::arrivals(robots.len(), blocked.len());
    let mut lines = vec![format!("Drove for {}: {arrivals}, with no collision.", report::seconds(stats.makespan))];
    if let (Some(given @ 1..), Some(done), Some(rate)) = (stats.tasks_given, stats.tasks_done, stats.tasks_per_minute) {
        let bound = driven.tasks_per_minute_bound;
        lines.push(format!(
            "  tasks            {done} of {given}, {rate:.1} a minute ({bound:.1} with no other traffic)"
        ));
    }
    lines.extend(first_clearance(driven));
    lines.push(format!("  network          {} bytes (messages {})", stats.bytes, stats.messages));
    lines.push(format!("  largest store    {} bytes", driven.largest_store));
    lines.extend(blocked.iter().map(|robot| {
        printable(&format!("Robot {} is held up for good: {}", robot.id, robot.reason.as_deref().unwrap_or_default()))
    }));
    lines
}

fn flow_summary(driven: &Driven, flow: &Flow, duration: Duration) -> Vec<String> {
    let robots = counted(driven.trace.robots.len(), "robot");
    let dead = if flow.dead > 0 { format!(", of which {} died", flow.dead) } else { String::new() };
    let mut lines =
        vec![format!("Drove for {}: {robots}{dead}, with no collision.", report::seconds(duration.as_secs_f64()))];
    if driven.worked.is_none() {
        lines.push(format!(
            "  goals            {:.3} a second ({:.3} on an empty floor)",
            flow.goals_per_second, flow.goals_per_second_bound
        ));
        lines.push(format!("  slowest goal     {:.1} s", flow.slowest_goal));
    }
    lines.extend(first_clearance(driven));
    lines.push(format!(
        "  messages         {:.1} for each robot and second; the first plan took {:.1} for each robot",
        flow.messages_per_robot_second, flow.first_plan_messages_per_robot
    ));
    lines.push(printable(&format!(
        "  busiest daemon   {}: {:.1} messages, {:.0} bytes and {:.1} disk writes a second",
        flow.busiest, flow.busiest_messages_per_second, flow.busiest_bytes_per_second, flow.busiest_writes_per_second
    )));
    lines.push(format!("  largest store    {} bytes", driven.largest_store));
    lines
}

fn jobs_summary(jobs: &Worked) -> Vec<String> {
    let retried = if jobs.retried > 0 { format!("; an operator retried {}", jobs.retried) } else { String::new() };
    let done = format!("  jobs             {} of {}, {:.0} an hour{retried}", jobs.done, jobs.given, jobs.per_hour);
    let assigned = jobs.time_to_assign.map(|times| times.map(|seconds| seconds * 1e3)).map(|[median, tail]| {
        format!("  time to assign   {median:.1} ms at the median, {tail:.1} ms at the 99th percentile")
    });
    [done].into_iter().chain(assigned).collect()
}

fn first_clearance(driven: &Driven) -> Option<String> {
    let (median, tail) =
        (driven.goal_to_clearance_quantile(0.5)? * 1e3, driven.goal_to_clearance_quantile(0.99)? * 1e3);
    Some(format!("  first clearance  {median:.1} ms after a goal at the median, {tail:.1} ms at the 99th percentile"))
}

fn write_log(path: &Path, log: &[Entry]) -> Result<(), Failure> {
    write_file(path, |sink| log.iter().try_for_each(|entry| writeln!(sink, "{entry}"))).map_err(Failure::other)
}

fn write_timeline(path: &Path, timeline: &Timeline) -> Result<(), Failure> {
    write_file(path, |sink| match &*extension(path) {
        "html" => sink.write_all(timeline_page(timeline).as_bytes()),
        "svg" => sink.write_all(timeline_svg(timeline).as_bytes()),
        _ => Ok(serde_json::to_writer(sink, timeline)?),
    })
    .map_err(Failure::other)
}

fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

fn failure(error: Error) -> Failure {
    if matches!(error, Error::Options(_)) { Failure::input(error) } else { Failure::other(error) }
}

fn share(text: &str) -> Result<f64, &'static str> {
    chance(text).map_err(|_| "a share is a number from 0 to 1")
}

fn slowdown(text: &str) -> Result<(String, f64), &'static str> {
    let parsed = text.rsplit_once('=').and_then(|(robot, factor)| Some((robot.to_owned(), factor.parse().ok()?)));
    parsed.ok_or("expected a robot's id and a factor, such as alpha=4")
}
