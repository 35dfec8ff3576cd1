//! Prioritized planning: the order, its repair, and the solver that runs both in one process.

pub(crate) mod doorways;
mod excerpts;
pub(crate) mod ranking;
pub(crate) mod round;
pub(crate) mod slot;
pub(crate) mod solve;
