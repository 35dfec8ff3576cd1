//! The floor: one graph type for grids and roadmaps, with its walls, zones and doors.

pub(crate) mod fixtures;
pub(crate) mod graph;
pub(crate) mod lattice;
pub(crate) mod node;
pub(crate) mod raster;
pub(crate) mod site;
pub(crate) mod stake;
pub(crate) mod zone;
