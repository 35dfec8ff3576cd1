//! What the daemon asks of the operating system beyond sockets and files.

use rustix::process::{Resource, Signal, getrlimit, setrlimit};
use tokio::signal::unix::{SignalKind, signal};

use crate::Error;

/// Descriptors for all that is not a peer.
const SPARE_FILES: u64 = 64;

/// Raises the limit on open files as far as is allowed, and checks that it leaves room for `files` more.
pub(crate) fn allow_open_files(files: usize) -> Result<(), Error> {
    let needed = files as u64 + SPARE_FILES;
    let mut limit = getrlimit(Resource::Nofile);
    // Some systems give no hard limit, yet refuse an unlimited soft one.
    limit.current = limit.current.map(|current| limit.maximum.unwrap_or(current.max(4 * needed)));
    let _ = setrlimit(Resource::Nofile, limit);
    match getrlimit(Resource::Nofile).current {
        Some(allowed) if allowed < needed => Err(Error::failed(format!(
            "a fleet of this size needs {needed} open files, and the limit is {allowed}: raise it with `ulimit -n`"
        ))),
        _ => Ok(()),
    }
}

/// A write beyond the limit on a file's size then fails as one to a full disk does, and does not kill the process.
pub(crate) fn survive_file_size_limit() -> Result<(), Error> {
    signal(SignalKind::from_raw(Signal::XFSZ.as_raw())).map(drop).map_err(Error::failed)
}

/// The most bytes that this process has had resident, on Linux.
pub(crate) fn peak_memory() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let kibibytes = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?.split_whitespace().next()?;
    Some(kibibytes.parse::<u64>().ok()? * 1024)
}

/// A number, never zero, that differs for each call in any run of the program.
pub fn fresh_incarnation() -> u64 {
    use std::hash::{BuildHasher, RandomState};
    RandomState::new().hash_one((std::time::SystemTime::now(), std::process::id())).max(1)
}
