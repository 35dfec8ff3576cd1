//! What the commands that use the network share: a runtime, signals and their errors.

use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr};

use tokio::runtime::Runtime;
use tokio::signal::unix::{SignalKind, signal};

use crate::exit::Failure;

/// One thread is the least memory and the fewest switches.
pub fn on_one_thread() -> Result<Runtime, Failure> {
    tokio::runtime::Builder::new_current_thread().enable_all().build().map_err(Failure::other)
}

pub fn block_on<T>(work: impl Future<Output = Result<T, Failure>>) -> Result<T, Failure> {
    let runtime = on_one_thread()?;
    let result = runtime.block_on(work);
    // A name lookup cannot be cancelled, and is not worth waiting for.
    runtime.shutdown_background();
    result
}

/// Catches Ctrl-C and SIGTERM from now on. The future ends at the first.
pub fn interrupted() -> Result<impl Future<Output = ()> + use<>, Failure> {
    let mut interrupt = signal(SignalKind::interrupt()).map_err(Failure::other)?;
    let mut terminate = signal(SignalKind::terminate()).map_err(Failure::other)?;
    Ok(async move {
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
        }
    })
}

/// Where to call a daemon of this computer that listens on `listen`.
pub fn own_address(mut listen: SocketAddr) -> String {
    if listen.ip().is_unspecified() {
        listen.set_ip(if listen.is_ipv4() { Ipv4Addr::LOCALHOST.into() } else { Ipv6Addr::LOCALHOST.into() });
    }
    listen.to_string()
}

impl From<giveway_daemon::Error> for Failure {
    fn from(error: giveway_daemon::Error) -> Self {
        match error {
            giveway_daemon::Error::Input(_) => Self::input(error),
            _ => Self::other(error),
        }
    }
}

impl From<giveway_api::ConnectError> for Failure {
    fn from(error: giveway_api::ConnectError) -> Self {
        match error {
            giveway_api::ConnectError::Setup(_) => Self::input(error),
            _ => Self::other(error),
        }
    }
}

impl From<giveway_pilot::Error> for Failure {
    fn from(error: giveway_pilot::Error) -> Self {
        match error {
            giveway_pilot::Error::Input(_) => Self::input(error),
            _ => Self::other(error),
        }
    }
}
