//! Travel times on an empty floor, which guide the searches.

pub(crate) mod compass;
pub(crate) mod table;
pub(crate) mod traveller;
