//! `giveway init`.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use giveway_formats::{Starter, check_output, counted, is_stdout};
use giveway_plan::Body;

use crate::exit::{Failure, Outcome, Success};
use crate::problem_args::{MapArgs, size};
use crate::report::print;

#[derive(clap::Args)]
pub struct Args {
    /// A MovingAI, ROS, Open-RMF, Nav2 or LIF map, or a problem whose map to take
    #[arg(value_name = "MAP")]
    file: PathBuf,
    /// The scenario to write, which must not exist; - is standard output
    #[arg(long, short, value_name = "FILE", default_value = "scenario.toml")]
    out: PathBuf,
    /// How many robots [default: 4, or as many as have room]
    #[arg(long, value_name = "N")]
    robots: Option<usize>,
    /// The radius of every robot [default: 0.35, or less on a cramped map]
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
    let starter = Starter::find(Arc::new(loaded.value), args.robots, radius, &|| started.elapsed() > args.timeout)
        .map_err(|cause| {
            Failure::input(format!("{}: {cause}. Try a lower --robots or --radius", args.file.display()))
        })?;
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
