//! Points, directions, curves and near misses. It knows no map and no robot.

pub(crate) mod convex;
pub(crate) mod curve;
pub(crate) mod heading;
pub(crate) mod plane;
pub(crate) mod slack;
pub(crate) mod track;
pub(crate) mod window;
