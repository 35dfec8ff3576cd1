//! Logs, on standard error.

use std::io::{IsTerminal, stderr};

use giveway_daemon::LogFormat;
use tracing_subscriber::EnvFilter;
use tracing_subscriber::filter::LevelFilter;

use crate::exit::Failure;

/// `filter` is a level, which applies to Giveway's own lines, or directives as `RUST_LOG` takes them.
pub fn filter(filter: &str) -> Result<EnvFilter, Failure> {
    let directives = match filter.parse::<LevelFilter>() {
        Ok(level) => format!("{},giveway={level}", level.min(LevelFilter::WARN)),
        Err(_) if filter.contains('=') => filter.to_owned(),
        Err(_) => return Err(Failure::input(format!("log: {filter:?} is not off, error, warn, info, debug or trace"))),
    };
    EnvFilter::try_new(directives).map_err(|cause| Failure::input(format!("log: {filter:?}: {cause}")))
}

pub fn init(filter: EnvFilter, format: LogFormat) -> Result<(), Failure> {
    // A log that cannot be written must not stop a robot, as reporting that on standard error would.
    let logs = tracing_subscriber::fmt().with_env_filter(filter).with_writer(stderr).log_internal_errors(false);
    let colours = stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
    match format {
        LogFormat::Json => logs.json().flatten_event(true).with_span_list(false).try_init(),
        _ => logs.with_target(false).with_ansi(colours).try_init(),
    }
    .map_err(Failure::other)
}
