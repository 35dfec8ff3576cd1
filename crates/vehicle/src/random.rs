//! Independent streams of random numbers from one seed.

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

pub type Random = Pcg64Mcg;

/// Each purpose draws from its own stream, so that changing the network does not change the tasks.
#[derive(Clone, Copy)]
pub enum Purpose {
    Links,
    Faults,
    Incarnations,
    Stalls,
    Tasks,
    Instances,
    Operators,
    Deaths,
    Jobs,
}

pub fn stream(seed: u64, purpose: Purpose, index: usize) -> Random {
    let base: u64 = Random::seed_from_u64(seed).random();
    Random::seed_from_u64(base ^ ((purpose as u64) << 56) ^ index as u64)
}
