//! Orders states by estimated total to the microsecond, so that rounding breaks no tie, and then nearest the goal first.

const ZERO: i64 = 1 << 62;

/// The low 32 bits are the state.
pub fn new(total: f64, remaining: f64, state: usize) -> u128 {
    let total = ((total * 1e6 + 0.5) as i64).saturating_add(ZERO);
    (total as u128) << 64 | u128::from((remaining as f32).to_bits()) << 32 | state as u128
}

/// Never less than the total that was given.
pub fn total(key: u128) -> f64 {
    ((key >> 64) as i64 - ZERO + 1) as f64 * 1e-6
}
