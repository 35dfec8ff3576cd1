//! `giveway solve`: the offline solver.

use std::time::{Duration, Instant};

use giveway_formats::{PlanFile, counted};
use giveway_plan::internal::{Budget, Offline};
use giveway_plan::{Solution, World};

use crate::exit::{Failure, Outcome};
use crate::improving::Watch;
use crate::planning_args::PlanningArgs;
use crate::problem_args::ProblemArgs;
use crate::report::{OutputArgs, cost_over_bound, finish_with};

/// About what it takes to verify and write one stop of a plan.
const TIME_A_STOP: Duration = Duration::from_nanos(300);
const LONGEST_IMPROVEMENT: Duration = Duration::from_secs(366 * 24 * 3600);

#[derive(clap::Args)]
#[command(mut_arg("timeout", |timeout| timeout.default_value("10m")))]
pub struct Args {
    #[command(flatten)]
    problem: ProblemArgs,
    #[command(flatten)]
    planning: PlanningArgs,
    /// Go on making the plan cheaper until the whole run has taken this long; Ctrl-C writes the best so far
    #[arg(long, value_name = "TIME", value_parser = improvement_time, conflicts_with = "revised", help_heading = "Planning")]
    improve: Option<Duration>,
    /// Improve it by planning N small groups again, which gives the same plan for the same seed
    #[arg(long, value_name = "N", conflicts_with_all = ["improve", "revised"], help_heading = "Planning")]
    iterations: Option<u64>,
    #[command(flatten)]
    output: OutputArgs,
}

pub fn run(args: &Args) -> Outcome {
    let launched = Instant::now();
    let problem = args.problem.load_for(&args.output)?;
    let began = Instant::now();
    let world = World::new(problem.graph().clone(), args.planning.settings(&problem));
    let threads = std::thread::available_parallelism().map_or(1, usize::from);
    let timeout = args.planning.timeout;
    let is_due = || args.improve.is_some_and(|time| launched.elapsed() > time);
    let cancelled = |has_plan| began.elapsed() > timeout || has_plan && is_due();
    let mut offline = Offline::solve(&world, problem.robots(), threads, &cancelled).map_err(|_| {
        Failure::other(format!("no plan within {}: allow more with --timeout", humantime::format_duration(timeout)))
    })?;

    let ending = TIME_A_STOP.mul_f64(stops(&offline.solution) as f64);
    let until = args.improve.map(|time| Budget::Until(launched + time.saturating_sub(ending)));
    let mut improvement = None;
    if let Some(budget) = until.or(args.iterations.map(Budget::Iterations)) {
        let first = PlanFile::from_plans(problem.graph(), &offline.solution.robots).stats;
        let watch = Watch::begin(launched, &first)?;
        let iterations = offline.improve(budget, &|progress| watch.should_stop(progress)).iterations;
        let how = if watch.end() { ", until it was interrupted" } else { "" };
        let from = cost_over_bound(first.sum_of_arrivals, first.lower_bound);
        improvement =
            Some(format!("  first plan       {from}; then {}{how}", counted(iterations as usize, "iteration")));
    }

    let (solution, planning_seconds) = (offline.solution, began.elapsed().as_secs_f64());
    let mut plan = PlanFile::from_plans(problem.graph(), &solution.robots);
    plan.stats.planning_seconds = planning_seconds;
    (plan.stats.rounds, plan.stats.searches) = (solution.rounds, solution.searches);
    // As in the paper: each robot sends its goal to the server, and gets its path back.
    plan.stats.broadcasts = 2 * solution.robots.len() as u64;
    finish_with(&plan, &problem, &args.output, improvement)
}

fn stops(solution: &Solution) -> usize {
    solution.robots.iter().map(|plan| plan.trajectory.stops().len()).sum()
}

pub(super) fn improvement_time(text: &str) -> Result<Duration, String> {
    let time = humantime::parse_duration(text).map_err(|cause| cause.to_string())?;
    Some(time).filter(|&time| time <= LONGEST_IMPROVEMENT).ok_or_else(|| "the limit is a year".to_owned())
}
