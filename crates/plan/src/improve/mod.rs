//! Making a whole plan cheaper by large neighbourhood search: a few robots are lifted out of it, and plan again.

pub(crate) mod crew;
pub(crate) mod draft;
pub(crate) mod floor;
pub(crate) mod general;
mod tactics;
