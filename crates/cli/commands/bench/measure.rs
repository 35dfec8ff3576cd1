//! The time and memory of one process.
//!
//! Linux counts a parent's peak memory into its child's, and `bench` holds whole plans. So each solver is started
//! by a small process of its own: the hidden command `giveway measure`.

use std::ffi::OsString;
use std::process::{Command, Stdio};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, kill_process};
use serde::{Deserialize, Serialize};
use wait4::Wait4;

use crate::exit::{Failure, Outcome, Success};
use crate::report;

#[derive(clap::Args, Clone, Debug)]
pub struct Args {
    #[arg(value_parser = humantime::parse_duration)]
    timeout: Duration,
    #[arg(last = true, required = true)]
    command: Vec<OsString>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Usage {
    pub wall_seconds: f64,
    pub cpu_seconds: f64,
    pub peak_bytes: u64,
    pub timed_out: bool,
    /// How it ended, with its last words.
    pub farewell: String,
}

/// Runs a program with its arguments, and ends it after `timeout`.
pub(super) fn of(command: &[OsString], timeout: Duration) -> Result<Usage, Failure> {
    let timeout = humantime::format_duration(timeout).to_string();
    let output = std::env::current_exe()
        .and_then(|giveway| Command::new(giveway).args(["measure", &timeout, "--"]).args(command).output())
        .map_err(|error| Failure::other(format!("cannot start a solver: {error}")))?;
    let errors = String::from_utf8_lossy(&output.stderr);
    let last_words =
        errors.lines().rfind(|line| !line.trim().is_empty()).map(|line| line.trim_start_matches("error: "));
    let mut usage: Usage = serde_json::from_slice(&output.stdout)
        .map_err(|_| Failure::input(last_words.unwrap_or("a solver could not be measured")))?;
    usage.farewell.extend(last_words.map(|words| format!(", {words}")));
    Ok(usage)
}

pub fn run(args: &Args) -> Outcome {
    let (program, arguments) = (&args.command[0], &args.command[1..]);
    let cannot_run = |error| Failure::input(format!("cannot run {}: {error}", program.display()));
    let began = Instant::now();
    let mut child =
        Command::new(program).args(arguments).stdin(Stdio::null()).stdout(Stdio::null()).spawn().map_err(cannot_run)?;
    let (pid, timeout) = (Pid::from_child(&child), args.timeout);
    let (running, ended) = mpsc::channel::<()>();
    let watchdog = std::thread::spawn(move || {
        ended.recv_timeout(timeout) == Err(RecvTimeoutError::Timeout) && kill_process(pid, Signal::KILL).is_ok()
    });
    let used = child.wait4().map_err(cannot_run)?;
    let wall_seconds = began.elapsed().as_secs_f64();
    drop(running);
    let usage = Usage {
        wall_seconds,
        cpu_seconds: (used.rusage.utime + used.rusage.stime).as_secs_f64(),
        peak_bytes: used.rusage.maxrss,
        timed_out: watchdog.join().unwrap_or(false) || wall_seconds > timeout.as_secs_f64(),
        farewell: used.status.to_string(),
    };
    report::print(&serde_json::to_string(&usage).map_err(Failure::other)?)?;
    Ok(Success::Complete)
}
