//! The best route for one robot among others.
//!
//! A plain disc on straight lanes has `sipp` and `astar`. Every other robot has `motion`.

pub(crate) mod astar;
pub(crate) mod deadlines;
pub(crate) mod motion;
pub(crate) mod push;
pub(crate) mod queue_key;
pub(crate) mod searcher;
pub(crate) mod sipp;
pub(crate) mod trip;
