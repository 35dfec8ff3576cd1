//! `giveway solve`: centralized prioritized planning.

use std::time::Instant;

use giveway_formats::PlanFile;
use giveway_plan::{World, solve};

use crate::exit::{Failure, Outcome};
use crate::planning_args::PlanningArgs;
use crate::problem_args::ProblemArgs;
use crate::report::{OutputArgs, finish};

#[derive(clap::Args)]
#[command(mut_arg("timeout", |timeout| timeout.default_value("10m")))]
pub struct Args {
    #[command(flatten)]
    problem: ProblemArgs,
    #[command(flatten)]
    planning: PlanningArgs,
    #[command(flatten)]
    output: OutputArgs,
}

pub fn run(args: &Args) -> Outcome {
    let problem = args.problem.load_for(&args.output)?;
    let began = Instant::now();
    let world = World::new(problem.graph().clone(), args.planning.settings(&problem));
    let threads = std::thread::available_parallelism().map_or(1, usize::from);
    let timeout = args.planning.timeout;
    let solution = solve(&world, problem.robots(), threads, &|| began.elapsed() > timeout).map_err(|_| {
        Failure::other(format!("no plan within {}: allow more with --timeout", humantime::format_duration(timeout)))
    })?;
    let planning_seconds = began.elapsed().as_secs_f64();

    let mut plan = PlanFile::from_plans(problem.graph(), &solution.robots);
    plan.stats.planning_seconds = planning_seconds;
    (plan.stats.rounds, plan.stats.searches) = (solution.rounds, solution.searches);
    // As in the paper: each robot sends its goal to the server, and gets its path back.
    plan.stats.broadcasts = 2 * solution.robots.len() as u64;
    finish(&plan, &problem, &args.output)
}
