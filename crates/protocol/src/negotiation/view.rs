//! What a robot has heard from the robots above it: the paper's agent view.

use std::sync::Arc;

use giveway_plan::internal::Rank;

use super::Announcement;

#[derive(Clone, Debug)]
pub(super) struct View {
    /// By rank.
    heard: Vec<Option<Arc<Announcement>>>,
    count: usize,
    digest: u64,
}

impl View {
    pub fn new(robots: usize) -> Self {
        Self { heard: vec![None; robots], count: 0, digest: 0 }
    }

    pub fn get(&self, rank: Rank) -> Option<&Arc<Announcement>> {
        self.heard[rank as usize].as_ref()
    }

    /// Returns what it replaces.
    pub fn set(&mut self, rank: Rank, announcement: Option<Arc<Announcement>>) -> Option<Arc<Announcement>> {
        let old = std::mem::replace(&mut self.heard[rank as usize], announcement);
        for (entry, sign) in [(&old, -1), (&self.heard[rank as usize], 1)] {
            if let Some(entry) = entry {
                self.count = self.count.wrapping_add_signed(sign);
                self.digest ^= digest_term(rank, entry.version);
            }
        }
        old
    }

    pub fn count(&self) -> usize {
        self.count
    }

    pub fn digest(&self) -> u64 {
        self.digest
    }
}

/// A digest is the exclusive or of these, so one change costs one step.
pub(super) fn digest_term(rank: Rank, version: u64) -> u64 {
    xxhash_rust::xxh3::xxh3_64_with_seed(&version.to_le_bytes(), rank.into())
}
