//! Seeded draws.

pub(crate) use giveway_vehicle::internal::{Purpose, Random, stream};
use rand::RngExt;

/// A whole number from `low` to `high`, each order of magnitude about equally likely.
pub(crate) fn any_scale(random: &mut Random, low: u64, high: u64) -> u64 {
    // Not by logarithms, which differ in the last bit between platforms.
    let floor = low << random.random_range(0..=(high / low).max(1).ilog2());
    random.random_range(floor..=(2 * floor).min(high).max(floor))
}
