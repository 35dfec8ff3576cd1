//! What all searches of a fleet share, and the map as one robot can drive it.

pub(crate) mod lanes;
pub(crate) mod momentum;
pub(crate) mod room;
pub(crate) mod shared;
pub(crate) mod way;
