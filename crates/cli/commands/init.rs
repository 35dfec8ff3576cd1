//! `giveway init`.

use std::cell::Cell;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use giveway_formats::{Starter, check_output, counted, is_stdout};
use giveway_plan::{Body, Graph, Problem, Robot, Rule};
use giveway_sim::{Drive, Error, Options, simulate};

use crate::exit::{Failure, Outcome, Success};
use crate::problem_args::{MapArgs, size};
use crate::report::print;

/// The further goals and the chance of a stall in each trial drive, by seed.
const TRIALS: [(u32, f64); 3] = [(5, 0.0), (10, 0.0), (10, 0.2)];
/// A large fleet drives for longer than anyone would wait, and a jam shows early.
const TRIAL_TIME: Duration = Duration::from_secs(10);

#[derive(clap::Args)]
pub struct Args {
    /// A map (MovingAI, ROS, Open-RMF, Nav2, LIF or openTCS), or a problem whose map to take
    #[arg(value_name = "MAP")]
    file: PathBuf,
    /// The scenario to write, which must not exist; - is standard output
    #[arg(long, short, value_name = "FILE", default_value = "scenario.toml")]
    out: PathBuf,
    /// How many robots [default: 4 or the map's vehicles, or as many as have room]
    #[arg(long, value_name = "N")]
    robots: Option<usize>,
    /// The radius of every robot [default: that of the map's vehicles, or 0.35, or less on a cramped map]
    #[arg(long, value_name = "METRES", value_parser = size)]
    radius: Option<f64>,
    /// Give up on finding trips after this long
    #[arg(long, default_value = "60s", value_parser = humantime::parse_duration)]
    timeout: Duration,
    #[command(flatten)]
    map: MapArgs,
}

pub fn run(args: Args) -> Outcome {
    let (out, to_stdout) = (args.out.display(), is_stdout(&args.out));
    if !to_stdout && args.out.symlink_metadata().is_ok() {
        return Err(Failure::input(format!("{out} exists and is left as it is: name another file with --out")));
    }
    check_output(&args.out, &[]).map_err(Failure::input)?;
    let loaded = args.map.load(&args.file)?;
    let (source, started) = (loaded.map_source, Instant::now());
    let radius = args.radius.or(source.radius);
    let (graph, is_cut_short) = (Arc::new(loaded.value), Cell::new(false));
    let drives = |robots: &[Robot]| {
        let verdict = try_driving(&graph, robots, TRIAL_TIME.min(args.timeout.saturating_sub(started.elapsed())));
        is_cut_short.set(verdict.is_none());
        verdict.unwrap_or(true)
    };
    let is_late = || started.elapsed() > args.timeout;
    let starter = Starter::find_drivable(graph.clone(), &loaded.site, args.robots, radius, &drives, &is_late);
    let starter = starter.map_err(|cause| {
        Failure::input(format!("{}: {cause}. Try a lower --robots or --radius", args.file.display()))
    })?;
    if is_cut_short.get() {
        eprintln!("note: the trips are proved, but there was no time to finish the trial drives to further goals");
    }
    if radius.is_none() && starter.radius() < Body::default().radius {
        eprintln!("note: the map is cramped, so the radius is {} m: set your robots' own", starter.radius());
    }
    if to_stdout {
        print(starter.scenario(&args.file, &source.options).trim_end())?;
        return Ok(Success::Complete);
    }
    let written = relative_to_folder_of(&args.file, &args.out).and_then(|map_file| {
        File::create_new(&args.out)?.write_all(starter.scenario(&map_file, &source.options).as_bytes())
    });
    written.map_err(|cause| Failure::other(format!("{out}: cannot write it: {cause}")))?;
    let robots = counted(starter.robots().len(), "robot");
    print(&format!("Wrote {out}, with {robots}. Edit it, or run it as it is:\n  giveway fleet {out} --out plan.json"))?;
    Ok(Success::Complete)
}

/// Whether the robots also get on to further goals, which their first trips do not show. `None` if time runs out.
fn try_driving(graph: &Arc<Graph>, robots: &[Robot], time: Duration) -> Option<bool> {
    let Ok(problem) = Problem::new(graph.clone(), robots.to_vec(), 0.0) else { return Some(false) };
    let (mut options, started) = (Options::new(&problem), Instant::now());
    options.settings.rule = Rule::Swept;
    for (seed, (tasks, stall)) in (0..).zip(TRIALS) {
        options.settings.seed = seed;
        options.drive = Some(Drive::new(stall, tasks, false));
        options.timeout = Some(time.checked_sub(started.elapsed())?);
        match simulate(&problem, &options) {
            Ok(outcome) if outcome.is_complete() => {}
            Err(Error::TimedOut(_)) => return None,
            _ => return Some(false),
        }
    }
    Some(true)
}

/// `file` as seen from the folder of `other`, so that the two can be moved together.
fn relative_to_folder_of(file: &Path, other: &Path) -> io::Result<PathBuf> {
    let folder = |path: &Path| fs::canonicalize(Path::new(".").join(path).parent().unwrap_or(path));
    let (file, base) = (folder(file)?.join(file.file_name().unwrap_or_default()), folder(other)?);
    let shared = file.components().zip(base.components()).take_while(|(a, b)| a == b).count();
    if shared <= 1 {
        return Ok(file);
    }
    let up = base.components().skip(shared).map(|_| std::path::Component::ParentDir);
    Ok(up.chain(file.components().skip(shared)).collect())
}
