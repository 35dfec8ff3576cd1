//! Real daemons, over real sockets on loopback.

mod bootstrap;
mod certificates;
mod compose;
mod console;
mod driving;
mod fleet;
mod harness;
mod http;
mod jobs;
mod links;
mod motion;
mod report;
mod seats;
mod security;
mod settings;
mod site;
mod storage;
mod upgrade;
mod uploads;
