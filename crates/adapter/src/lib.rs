//! The daemon's side of an adapter, whatever the vehicle speaks.
//!
//! A [`Liaison`] holds what the daemon has said and decides what it is told, with no socket and no clock. A [`Line`]
//! carries that. An adapter keeps three rules:
//!
//! 1. Only cleared moves are given to the vehicle.
//! 2. A move is reported finished only when the vehicle is past it, and nothing it was given could take it back there.
//! 3. The cleared moves are given up only when the vehicle holds none of them, and none is on its way to it.
//!
//! A new map renumbers the nodes at any moment, so what is kept from one course to the next is a [`Step`] or a
//! position, and never a node.
#![doc(hidden)]

mod calls;
mod corridor;
mod diary;
mod duties;
#[cfg(feature = "fake")]
pub mod fake;
pub mod geometry;
mod liaison;
mod line;
mod load;
mod stray;

pub use calls::{Answer, Call};
pub use corridor::{Body, Corridor, Spot, Step, View, Whereabouts, named_position, numbered_id};
pub use diary::Diary;
pub use liaison::{Liaison, News, Outlook};
pub use line::{Bulletin, Daemon, Line, Upkeep};
pub use load::RADIUS;
pub use stray::Rejoin;

/// What keeps the vehicle from its route, if anything does.
pub type Hindered = Result<(), String>;
