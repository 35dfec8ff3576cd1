//! `giveway ros2`: drives a Nav2 robot from its daemon. It is a program of its own, to keep DDS out of the first build.
//!
//! Every decision is in `follower`, which has no socket and no clock. The rest carries its messages.

mod args;
mod follower;
mod frames;
mod messages;
mod node;
mod path;
mod session;

use std::io::{IsTerminal, stderr};
use std::process::ExitCode;

use clap::Parser;
use tracing_subscriber::EnvFilter;
use tracing_subscriber::filter::LevelFilter;

use crate::args::Args;

enum Failure {
    Input(String),
    Other(String),
}

fn main() -> ExitCode {
    let args = Args::parse();
    let (status, cause) =
        match args.check().and_then(|()| start_log(&args)).map_err(Failure::Input).and_then(|()| session::run(&args)) {
            Ok(()) => return ExitCode::SUCCESS,
            Err(Failure::Input(cause)) => (2, cause),
            Err(Failure::Other(cause)) => (1, cause),
        };
    eprintln!("error: {cause}");
    ExitCode::from(status)
}

/// A level applies to Giveway's own lines, since DDS has a warning for everything.
fn start_log(args: &Args) -> Result<(), String> {
    let directives = match args.log.parse::<LevelFilter>() {
        Ok(level) => format!("off,giveway={level}"),
        Err(_) if args.log.contains('=') => args.log.clone(),
        Err(_) => return Err(format!("log: {:?} is not off, error, warn, info, debug or trace", args.log)),
    };
    let filter = EnvFilter::try_new(directives).map_err(|cause| format!("log: {:?}: {cause}", args.log))?;
    let lines = tracing_subscriber::fmt().with_writer(stderr).with_env_filter(filter).log_internal_errors(false);
    if args.log_format == "json" {
        lines.json().flatten_event(true).init();
    } else {
        lines.with_target(false).with_ansi(stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none()).init();
    }
    Ok(())
}
