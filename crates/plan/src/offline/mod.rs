//! The offline solver: which planners it tries for a first plan, and how it goes on from there.

mod anytime;
pub(crate) mod first;
