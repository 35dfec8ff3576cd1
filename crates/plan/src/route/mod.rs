//! Trajectories, and their conflicts.

pub(crate) mod conflict;
pub(crate) mod trajectory;
