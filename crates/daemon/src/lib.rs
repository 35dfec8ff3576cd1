//! The Giveway daemon: the edge between one robot's state machine and the sockets, clock and disk.
//!
//! [`Agent`] runs one daemon in this process, and [`LocalFleet`] runs a process for each robot of a problem.

mod access;
mod agent;
mod certs;
mod context;
mod convert;
mod driver;
mod error;
mod handle;
mod history;
mod holder;
mod http;
mod jobs;
mod jobs_service;
mod local_fleet;
mod logins;
mod motion;
mod names;
mod net;
mod options;
mod reflection;
mod searches;
mod service;
mod site;
mod store;
mod system;

pub use agent::{Agent, Network, Setup};
pub use certs::Authority;
#[doc(hidden)]
pub use certs::Succession;
pub use convert::plan_file;
pub use error::Error;
pub use handle::{Handle, Stopped};
pub use holder::Holder;
#[doc(hidden)]
pub use jobs::job_json;
pub use local_fleet::{LocalFleet, Member, Settled};
pub use logins::Logins;
pub use motion::add_motion;
pub use names::file_name;
pub use options::{AgentOptions, Corners, LogFormat, Seats, Span, Switch};
#[doc(hidden)]
pub use site::{difference_json, read_chart, source_of};
pub use system::fresh_incarnation;
