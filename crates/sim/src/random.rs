//! Independent streams of random numbers from one seed.

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

pub(crate) type Random = Pcg64Mcg;

/// Each purpose draws from its own stream, so that changing the network does not change the tasks.
#[derive(Clone, Copy)]
pub(crate) enum Purpose {
    Links,
    Faults,
    Incarnations,
    Stalls,
    Tasks,
    Instances,
    Operators,
    Deaths,
}

pub(crate) fn stream(seed: u64, purpose: Purpose, index: usize) -> Random {
    let base: u64 = Random::seed_from_u64(seed).random();
    Random::seed_from_u64(base ^ ((purpose as u64) << 56) ^ index as u64)
}

/// A whole number from `low` to `high`, each order of magnitude about equally likely.
pub(crate) fn any_scale(random: &mut Random, low: u64, high: u64) -> u64 {
    // Not by logarithms, which differ in the last bit between platforms.
    let floor = low << random.random_range(0..=(high / low).max(1).ilog2());
    random.random_range(floor..=(2 * floor).min(high).max(floor))
}
