//! One Giveway robot as a state machine, free of I/O. Begin at [`Machine`].

mod admission;
mod atlas;
mod authority;
mod carrier;
mod closure;
mod command;
mod config;
mod context;
mod driving;
mod effect;
mod error;
mod figures;
mod founders;
mod gathering;
mod hello;
mod jobs;
mod machine;
mod message;
#[cfg(test)]
mod model;
mod moves;
mod negotiation;
mod record;
mod rules;
mod search;
mod site;
mod start;
mod status;
mod store;
mod strategy;
mod trail;

/// The messages of `proto/giveway/v1/protocol.proto`, unchecked.
#[allow(clippy::all)]
pub mod wire {
    include!("generated/giveway.v1.rs");
}

/// The messages of `proto/giveway/v2`. They stay private, so that they can grow.
#[allow(clippy::all)]
mod wire2 {
    include!("generated/giveway.v2.rs");
}

#[doc(hidden)]
pub use authority::Obstacle;
pub use closure::Closure;
pub use command::{Command, Outcome, Refusal};
pub use config::{Algorithm, Config, Restart, Voters};
#[doc(hidden)]
pub use driving::Concern;
pub use effect::{Effect, Note, Record};
pub use error::{Rejection, StartError};
pub use giveway_plan::Searcher;
pub use hello::Hello;
pub use jobs::{Action, Condition, Crew, Job, JobQuery, JobSpec, JobState, JobStop, Listing};
pub use machine::Machine;
pub use message::{Message, MessageKind, Outbox};
#[cfg(feature = "sabotage")]
pub use rules::Sabotage;
pub use search::{Search, Searched};
#[doc(hidden)]
pub use site::{Chart, MAX_CHART_BYTES, Plight, Transfer};
#[doc(hidden)]
pub use start::{is_stored_map, stored_chart};
pub use status::{Counters, Move, Phase, Route, Seating, Sighting, Status};

fn digest(message: &impl prost::Message) -> u64 {
    xxhash_rust::xxh3::xxh3_64(&message.encode_to_vec())
}
