//! Recent refusals, for the status and the log. A refused peer keeps calling, so each is logged once a minute.

use std::time::Duration;

use giveway_api::robot::Refusal;
use tokio::time::Instant;

const KEPT: usize = 16;
const RECENT: Duration = Duration::from_secs(60);

#[derive(Default)]
pub struct Refusals {
    entries: Vec<Entry>,
}

struct Entry {
    refusal: Refusal,
    logged: Instant,
    seen: Instant,
}

impl Refusals {
    pub fn add(&mut self, refusal: Refusal) {
        let now = Instant::now();
        let room = self.entries.len() < KEPT;
        match self.entries.iter_mut().find(|entry| entry.refusal == refusal) {
            Some(entry) if now - entry.logged < RECENT => return entry.seen = now,
            Some(entry) => (entry.logged, entry.seen) = (now, now),
            None if room => self.entries.push(Entry { refusal: refusal.clone(), logged: now, seen: now }),
            None => return,
        }
        tracing::warn!("{refusal}");
    }

    /// Returns whether any was old enough to drop.
    pub fn expire(&mut self) -> bool {
        let before = self.entries.len();
        self.entries.retain(|entry| entry.seen.elapsed() < RECENT);
        self.entries.len() < before
    }

    pub fn recent(&self) -> impl Iterator<Item = &Refusal> {
        self.entries.iter().map(|entry| &entry.refusal)
    }
}
