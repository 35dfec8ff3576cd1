//! Robots as they really move: headings, turns, acceleration, footprints, curves, and places off the graph.
//!
//! A plain disc on straight lanes needs none of this, and has its own quicker search.

pub(crate) mod chassis;
pub(crate) mod compass;
mod convex;
pub(crate) mod curve;
mod deadlines;
pub(crate) mod figure;
pub(crate) mod gaps;
pub(crate) mod landing;
pub(crate) mod momentum;
pub(crate) mod pose;
pub(crate) mod room;
pub(crate) mod search;
pub(crate) mod sweep;
pub(crate) mod track;
