//! `giveway bench`: whole processes timed on a MovingAI folder, with every plan verified.

mod curves;
mod instances;
pub mod measure;
mod results;
mod solvers;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::builder::PossibleValuesParser;
use giveway_formats::check_output;
use giveway_protocol::Algorithm;

use self::curves::Curves;
use self::instances::{Folder, Instance};
use self::results::{Ending, Results, Run};
use self::solvers::{Program, Solver};
use super::solve::improvement_time;
use crate::exit::{Failure, Outcome, Success};
use crate::network_args::{CENTRAL, delay};
use crate::planning_args::PlanningArgs;

#[derive(clap::Args, Clone, Debug)]
pub struct Args {
    /// A folder with .map and .scen files, in it or up to three folders down
    folder: PathBuf,
    /// Only these maps, such as den520d [default: all]
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    maps: Vec<String>,
    /// Only these scenarios of each map, such as random-1 [default: all]
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    scenarios: Vec<String>,
    /// Numbers of robots; a scenario with too few rows is left out
    #[arg(long, value_name = "COUNTS", value_delimiter = ',', default_value = "100")]
    #[arg(value_parser = clap::value_parser!(u32).range(1..))]
    agents: Vec<u32>,
    /// Run the rows of this CSV, which has the columns map, scen and agents
    #[arg(long, value_name = "FILE", conflicts_with = "agents")]
    instances: Option<PathBuf>,
    /// Run each solver N times, taking turns, and show the median time
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u16).range(1..))]
    repeat: u16,
    /// Write a CSV with one row for each run; - is standard output
    #[arg(long, short, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Draw cost against time as an SVG, in the mean of all instances
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    /// Also let `solve` and the other solvers improve their plans for these times, such as 1s,10s
    #[arg(long, value_name = "TIMES", value_delimiter = ',', value_parser = whole_seconds, help_heading = "Solvers")]
    improve: Vec<Duration>,
    /// Also run `sim`, with IADPP or as in --sim=iadpp,ca
    #[arg(long, value_name = "ALGORITHMS", value_delimiter = ',', help_heading = "Solvers")]
    #[arg(num_args = 0.., require_equals = true, default_missing_value = "iadpp")]
    #[arg(value_parser = PossibleValuesParser::new(Algorithm::NAMES.iter().copied().chain([CENTRAL])))]
    sim: Vec<String>,
    /// One-way delay on every link of `sim`
    #[arg(long, default_value = "0s", value_parser = delay, requires = "sim", help_heading = "Solvers")]
    latency: Duration,
    /// Also run this binary of Kei18/lacam3, to its first solution
    #[arg(long, value_name = "PROGRAM", help_heading = "Solvers")]
    lacam3: Option<PathBuf>,
    /// Also run this binary of Jiaoyang-Li/MAPF-LNS2, to its first solution
    #[arg(long, value_name = "PROGRAM", help_heading = "Solvers")]
    lns2: Option<PathBuf>,
    #[command(flatten)]
    planning: PlanningArgs,
}

pub fn run(args: &Args) -> Outcome {
    let solvers = args.solvers()?;
    let folder = Folder::read(&args.folder).map_err(Failure::input)?;
    let instances = folder.choose(args).map_err(Failure::input)?;
    // A fault in the last file should not wait for an hour of runs.
    let mut inputs: Vec<_> = [&args.instances, &args.lacam3, &args.lns2].into_iter().flatten().cloned().collect();
    for instance in &instances {
        inputs.extend(instance.load().map_err(Failure::input)?.files);
    }
    for out in args.out.iter().chain(&args.plot) {
        check_output(out, &inputs).map_err(Failure::input)?;
    }
    if args.out.is_some() && args.out == args.plot {
        return Err(Failure::input("--out and --plot name the same file"));
    }

    let scratch = tempfile::tempdir().map_err(|error| Failure::other(format!("no temporary folder: {error}")))?;
    let mut results = Results::begin(args, &instances)?;
    let (mut own_endings, mut curves) = (Vec::new(), Curves::new(&solvers));
    for instance in &instances {
        let runs = run_instance(args, instance, &solvers, scratch.path())?;
        own_endings.extend(runs.iter().filter(|run| run.solver.is_giveway()).map(|run| run.ending));
        results.add(instance, &runs)?;
        curves.add(&runs);
    }
    args.plot.iter().try_for_each(|file| curves.write(file))?;
    if solvers.len() > 1 {
        results.say(&curves.shares_solved())?;
    }
    let count = |ending| own_endings.iter().filter(|&&other| other == ending).count();
    let (solved, partial) = (count(Ending::Solved), count(Ending::Partial));
    results.say(&format!("Giveway solved {solved} of its {}.", giveway_formats::counted(own_endings.len(), "run")))?;
    match own_endings.len() - solved - partial {
        0 => Ok(if partial == 0 { Success::Complete } else { Success::Partial }),
        failed => Err(Failure::other(format!("{failed} of Giveway's runs gave no valid plan"))),
    }
}

fn run_instance<'a>(
    args: &Args,
    instance: &Instance,
    solvers: &'a [Solver],
    scratch: &Path,
) -> Result<Vec<Run<'a>>, Failure> {
    let loaded = instance.load().map_err(Failure::input)?;
    let (problem, map, plan_file) = (&loaded.value, &loaded.files[1], scratch.join("plan"));
    let lower_bound = instances::lower_bound(problem);
    let mut runs = Vec::new();
    for repeat in 1..=args.repeat {
        for solver in solvers {
            // What the last solver wrote must not pass for this one's plan.
            let _ = std::fs::remove_file(&plan_file);
            let command = solver.command(args, instance, map, &plan_file)?;
            let usage =
                measure::of(&command, args.planning.timeout.saturating_add(solver.improve.unwrap_or_default()))?;
            let plan = solver.read_plan(&plan_file, problem);
            runs.push(Run::judge(solver, repeat, usage, plan, problem, lower_bound));
        }
    }
    Ok(runs)
}

impl Args {
    fn solvers(&self) -> Result<Vec<Solver>, Failure> {
        let mut programs = vec![Program::Solve];
        programs.extend(self.sim.iter().cloned().map(Program::Sim));
        for (file, program) in [(&self.lacam3, Program::Lacam3 as fn(_) -> _), (&self.lns2, Program::Lns2)] {
            let Some(file) = file else { continue };
            let found = file.canonicalize().ok().filter(|path| path.is_file());
            let missing = || Failure::input(format!("{}: there is no such program", file.display()));
            programs.push(program(found.ok_or_else(missing)?));
        }
        let times: BTreeSet<_> = self.improve.iter().copied().map(Some).chain([None]).collect();
        let solvers = times.into_iter().flat_map(|improve| {
            let able = programs.iter().filter(move |program| improve.is_none() || !program.is_sim());
            able.map(move |program| Solver { program: program.clone(), improve })
        });
        Ok(solvers.collect())
    }
}

/// LaCAM3 takes no other.
fn whole_seconds(text: &str) -> Result<Duration, String> {
    let time = Some(improvement_time(text)?).filter(|time| time.subsec_nanos() == 0 && !time.is_zero());
    time.ok_or_else(|| "expected whole seconds, from 1s".to_owned())
}
