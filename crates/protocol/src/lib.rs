//! One Giveway robot as a state machine, free of I/O. Begin at [`Machine`].

mod admission;
mod command;
mod config;
mod context;
mod effect;
mod error;
mod founders;
mod hello;
mod machine;
mod message;
#[cfg(test)]
mod model;
mod negotiation;
mod search;
mod start;
mod status;
mod store;
mod traffic;

/// The messages of `proto/giveway/v1/protocol.proto`, unchecked.
#[allow(clippy::all)]
pub mod wire {
    include!(concat!(env!("OUT_DIR"), "/giveway.v1.rs"));
}

pub use command::{Command, Refusal};
#[cfg(feature = "sabotage")]
pub use config::Sabotage;
pub use config::{Algorithm, Config, Restart};
pub use effect::{Effect, Note, Record};
pub use error::{Rejection, StartError};
pub use giveway_plan::Searcher;
pub use hello::Hello;
pub use machine::Machine;
pub use message::{Message, MessageKind, Outbox};
pub use search::{Search, Searched};
pub use status::{Closure, Counters, Move, Phase, Route, Sighting, Status};

fn digest(message: &impl prost::Message) -> u64 {
    xxhash_rust::xxh3::xxh3_64(&message.encode_to_vec())
}
