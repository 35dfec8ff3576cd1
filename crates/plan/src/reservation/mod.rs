//! Where and when other robots are in the way.

pub(crate) mod gaps;
pub(crate) mod obstacle;
pub(crate) mod stencil;
pub(crate) mod timetable;
pub(crate) mod view;
pub(crate) mod way_out;
