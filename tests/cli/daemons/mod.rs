//! Real daemons, over real sockets on loopback.

mod bootstrap;
mod compose;
mod driving;
mod fleet;
mod harness;
mod http;
mod links;
mod motion;
mod seats;
mod security;
mod settings;
mod storage;
mod upgrade;
