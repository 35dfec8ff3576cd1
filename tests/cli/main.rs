//! End-to-end tests of the built program.

mod bench;
mod daemons;
mod desk;
mod init;
mod map;
mod sim;
mod solve;
mod vda5050;
mod verify;
