//! `giveway verify`.

use std::path::PathBuf;

use giveway_formats::{PlanFile, counted, some_of, verify, verify_trace};

use crate::exit::{Failure, Outcome, Success};
use crate::problem_args::ProblemOverrides;
use crate::report::{arrivals, print, seconds};

#[derive(clap::Args)]
pub struct Args {
    /// The plan or trace, as JSON
    plan: PathBuf,
    /// The problem that the plan is for, which gives the map, the radii and the speeds
    #[arg(required_unless_present = "trace")]
    problem: Option<PathBuf>,
    /// Check only separation and speed, with the file's own radii and speeds
    #[arg(long, conflicts_with = "problem")]
    trace: bool,
    #[command(flatten)]
    overrides: ProblemOverrides,
}

pub fn run(args: Args) -> Outcome {
    let plan = PlanFile::read(&args.plan).map_err(Failure::input)?;
    let verdict = match &args.problem {
        Some(problem) => verify(&plan, &args.overrides.load(problem)?.value),
        None => verify_trace(&plan),
    };
    let verdict = verdict.map_err(|fault| Failure::other(format!("{} is rejected: {fault}", args.plan.display())))?;
    let (sum, makespan) = (seconds(verdict.sum_of_arrivals), seconds(verdict.makespan));
    if args.trace {
        print(&format!(
            "Safe: no collision and no speeding among {} in {makespan}.",
            counted(verdict.robots, "robot")
        ))?;
    } else {
        let arrivals = arrivals(verdict.robots, verdict.unsolved.len());
        print(&format!("Safe: {arrivals}. Sum of arrivals {sum}, makespan {makespan}."))?;
    }
    if verdict.unsolved.is_empty() {
        return Ok(Success::Complete);
    }
    print(&format!("Not at their goals: {}", some_of(&verdict.unsolved)))?;
    Ok(Success::Partial)
}
