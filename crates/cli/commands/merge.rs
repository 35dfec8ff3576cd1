//! `giveway merge`.

use std::path::PathBuf;

use giveway_formats::{check_output, counted, is_stdout};
use giveway_pilot::merge_tracks;

use crate::exit::{Failure, Outcome, Success};
use crate::report::print;

#[derive(clap::Args)]
pub struct Args {
    /// The files from `agent --track`, copied after all robots have stopped
    #[arg(required = true)]
    tracks: Vec<PathBuf>,
    /// The trace; - is standard output
    #[arg(long, short, value_name = "FILE")]
    out: PathBuf,
}

pub fn run(args: &Args) -> Outcome {
    check_output(&args.out, &args.tracks).map_err(Failure::input)?;
    let trace = merge_tracks(&args.tracks)?;
    trace.write(&args.out).map_err(Failure::other)?;
    if !is_stdout(&args.out) {
        print(&format!("Wrote {}, with {}", args.out.display(), counted(trace.robots.len(), "robot")))?;
    }
    Ok(Success::Complete)
}
