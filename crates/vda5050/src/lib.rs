//! Drives one VDA 5050 vehicle, of version 2.0, 2.1 or 3.0, from its Giveway daemon. Begin at [`run_at`].
//!
//! Every decision is in `dispatch`, which has no socket and no clock. The rest carries its messages.

mod broker;
mod dialect;
mod dispatch;
mod factsheet;
mod incoming;
mod options;
mod outgoing;
mod session;
mod simulated;
mod tls;

pub use broker::Broker;
pub use dialect::Dialect;
pub use options::{Options, Version};
pub use session::{run, run_at};
#[doc(hidden)]
pub use simulated::{Simulation, simulate};

/// Why the adapter cannot go on. Whatever may heal by itself is retried, and is no error.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An option or a file is unusable.
    #[error("{0}")]
    Input(String),
    /// The broker or the daemon will not work with the adapter as it is set up.
    #[error("{0}")]
    Refused(String),
}
