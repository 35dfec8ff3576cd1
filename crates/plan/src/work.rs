//! Counted work, for simulations that must not depend on a clock, and how work is stopped.

use std::ops::AddAssign;

/// Expansions between two looks at the cancellation flag, which may take a lock.
pub(crate) const POLL_EVERY: u64 = 16;

/// The search was told to stop.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the search was cancelled")]
pub struct Cancelled;

/// How much a computation did. The counts are the same on every machine.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Work {
    /// States expanded by a search.
    pub expansions: u64,
    /// Nodes entered in a distance table.
    pub table_nodes: u64,
    /// Moves and waits entered in the reservations.
    pub reserved: u64,
    /// Steps of conflict checks.
    pub checked: u64,
    /// Moves of trajectories read from messages.
    pub unpacked: u64,
}

impl AddAssign for Work {
    fn add_assign(&mut self, other: Self) {
        self.expansions += other.expansions;
        self.table_nodes += other.table_nodes;
        self.reserved += other.reserved;
        self.checked += other.checked;
        self.unpacked += other.unpacked;
    }
}

pub(crate) type Random = rand_pcg::Pcg64Mcg;
