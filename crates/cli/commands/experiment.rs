//! `giveway experiment`: a sweep of simulations, with its CSV, plots and page.

use std::io::IsTerminal;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Duration;

use giveway_formats::{PlanFile, counted, printable};
use giveway_sim::CostModel;
use giveway_sim::experiment::{DaemonRun, Daemons, ExperimentError, Setup, flow, latency, paper, sweep};
use indicatif::{ProgressBar, ProgressStyle};

use crate::exit::{Failure, Outcome, Success};
use crate::planning_args::choice;
use crate::report;

#[derive(clap::Args, Clone, Debug)]
pub struct Args {
    /// paper, latency, flow, or a sweep of your own
    #[arg(value_name = "paper|latency|flow|FILE.toml")]
    experiment: PathBuf,
    /// The folder for results.csv, the plots and index.html
    #[arg(long, short, value_name = "DIR")]
    out: PathBuf,
    /// Run only a few small cases, or one seed of a file
    #[arg(long)]
    quick: bool,
    /// How computing becomes simulated time: by counted work, or by this machine's clock
    #[arg(long, default_value_t, value_parser = choice::<CostModel>(CostModel::NAMES))]
    cost: CostModel,
    /// The first seed
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// How many runs at a time [default: one for each core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..))]
    jobs: Option<u16>,
    /// Give up on one run's planning after this much real time
    #[arg(long, default_value = "10m", value_parser = humantime::parse_duration)]
    timeout: Duration,
    /// Leave out the points of `latency` that run on real daemons
    #[arg(long)]
    no_daemons: bool,
}

pub fn run(args: &Args) -> Outcome {
    let mut setup = Setup::new(&args.out);
    (setup.quick, setup.cost, setup.seed, setup.timeout) = (args.quick, args.cost, args.seed, args.timeout);
    setup.threads = args.jobs.map_or(setup.threads, usize::from);
    let words = std::env::args_os().skip(1).map(|word| word.to_string_lossy().into_owned());
    setup.command = format!("giveway {}", words.collect::<Vec<_>>().join(" "));

    let style = ProgressStyle::with_template("{wide_bar} {pos}/{len} runs, {elapsed}").map_err(Failure::other)?;
    let bar = ProgressBar::no_length().with_style(style);
    let progress = &mut |done: usize, total: usize| {
        bar.set_length(total as u64);
        bar.set_position(done as u64);
        if !std::io::stderr().is_terminal() && done > 0 && done * 10 / total > (done - 1) * 10 / total {
            eprintln!("{done} of {total} runs");
        }
    };
    let daemons: Daemons = &|run| run_fleet(run, args.timeout);
    let written = match args.experiment.to_str() {
        Some("paper") => paper(&setup, progress),
        Some("latency") => latency(&setup, (!args.no_daemons).then_some(daemons), progress),
        Some("flow") => flow(&setup, progress),
        _ if args.experiment.extension().is_none() && !args.experiment.exists() => {
            return Err(Failure::input(format!("{:?} is not paper, latency, flow or a sweep file", args.experiment)));
        }
        _ => sweep(&args.experiment, &setup, progress),
    };
    bar.finish_and_clear();
    let written = written.map_err(|error| match error {
        ExperimentError::Input(_) => Failure::input(error),
        _ => Failure::other(error),
    })?;
    report::print(&format!("Wrote {}, from {}", written.index.display(), counted(written.runs, "run")))?;
    written.errors.iter().for_each(|error| eprintln!("{}", printable(error)));
    match written.errors.len() {
        0 => Ok(Success::Complete),
        count => Err(Failure::other(format!("{} ended in an error", counted(count, "run")))),
    }
}

/// Runs this same program's `fleet`.
fn run_fleet(run: &DaemonRun, timeout: Duration) -> Result<PlanFile, String> {
    let time = |duration| humantime::format_duration(duration).to_string();
    let output = std::env::current_exe().and_then(|program| {
        Command::new(program)
            .args(["fleet", "--out", "-", "--algorithm", &run.algorithm.to_string(), "--seed", &run.seed.to_string()])
            .args(["--latency", &time(run.latency), "--timeout", &time(timeout), "--"])
            .arg::<&Path>(&run.scenario)
            .stdin(Stdio::null())
            .output()
    });
    let output = output.map_err(|error| format!("cannot run `fleet`: {error}"))?;
    serde_json::from_slice(&output.stdout).map_err(|_| {
        let errors = String::from_utf8_lossy(&output.stderr);
        format!(
            "`fleet` failed: {}",
            errors.lines().find(|line| line.starts_with("error")).unwrap_or("it gave no plan")
        )
    })
}
