//! The classic model, in which every robot waits or steps to a neighbouring cell on each beat, and no two share a cell
//! or swap. There a machine word holds 64 cells, and a search moves them all at once.

pub(crate) mod board;
pub(crate) mod classic;
pub(crate) mod complete;
mod flood;
mod goal;
mod shove;
#[cfg(test)]
mod tests;
mod tiles;
pub(crate) mod yard;
