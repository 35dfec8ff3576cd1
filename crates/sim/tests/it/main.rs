//! The protocol and the simulator together.

mod driving;
mod experiments;
mod network;
mod safety;
mod support;
mod vehicles;
