//! Planning a few robots together, where no order of priorities will do.
//!
//! A search over placings, without time, finds a sequence of moves. Each move is then given its earliest time.

pub(crate) mod posed;
pub(crate) mod schedule;
pub(crate) mod search;
pub(crate) mod step;
