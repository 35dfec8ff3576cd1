//! One robot: its shape, its limits and its trip.

pub(crate) mod body;
pub(crate) mod chassis;
pub(crate) mod figure;
pub(crate) mod id;
pub(crate) mod landing;
pub(crate) mod pose;
pub(crate) mod problem;
pub(crate) mod sweep;
