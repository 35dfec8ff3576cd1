//! Getting a chart from the peers, a page at a time, so that the messages about routes never wait behind much of it.

use std::time::Duration;

use giveway_plan::RobotId;

use super::{Chart, MAX_CHART_BYTES};
use crate::wire2::{ChartCall, ChartPage};

const PAGE_BYTES: usize = 32 << 10;
/// How long a peer may take over a page, and how long after a peer that lacks the chart the next is asked.
const PATIENCE: Duration = Duration::from_secs(5);
const PAUSE: Duration = Duration::from_millis(50);

#[derive(Clone, Debug)]
pub(crate) struct Fetch {
    /// A digest, or zero for the founders' chart, of which each daemon has its own bytes.
    name: u64,
    bytes: Vec<u8>,
    source: Option<RobotId>,
    turn: usize,
    is_asked: bool,
    due: Duration,
}

/// `bytes` are empty if this daemon does not hold the chart.
pub(crate) fn page_of(bytes: &[u8], ChartCall { chart, offset }: ChartCall) -> ChartPage {
    let rest = bytes.get(offset.try_into().unwrap_or(usize::MAX)..).unwrap_or_default();
    ChartPage { chart, offset, length: bytes.len() as u64, bytes: rest[..rest.len().min(PAGE_BYTES)].to_vec() }
}

impl Fetch {
    pub fn new(name: u64) -> Self {
        Self { name, bytes: Vec::new(), source: None, turn: 0, is_asked: false, due: Duration::ZERO }
    }

    pub fn name(&self) -> u64 {
        self.name
    }

    pub fn progress(&self) -> usize {
        self.bytes.len()
    }

    pub fn wake_at(&self) -> Duration {
        self.due
    }

    /// The call to make now, if any. `peers` lists the likeliest first.
    pub fn call(&mut self, now: Duration, peers: impl FnOnce() -> Vec<RobotId>) -> Option<(RobotId, ChartCall)> {
        if now < self.due {
            return None;
        }
        if self.is_asked {
            self.turn_away(now);
        }
        self.due = now + PATIENCE;
        if self.source.is_none() {
            let peers = peers();
            self.source = Some(peers[self.turn.checked_rem(peers.len())?].clone());
        }
        self.is_asked = true;
        self.source.clone().zip(Some(ChartCall { chart: self.name, offset: self.bytes.len() as u64 }))
    }

    /// The link to this peer is new, or gone.
    pub fn relink(&mut self, peer: &RobotId) {
        if self.source.as_ref().is_none_or(|source| source == peer) {
            self.turn_away(Duration::ZERO);
        }
    }

    /// Returns the chart once it is whole.
    pub fn take_page(&mut self, now: Duration, from: &RobotId, page: &ChartPage) -> Option<Chart> {
        if self.source.as_ref() != Some(from) || (page.chart, page.offset) != (self.name, self.bytes.len() as u64) {
            return None;
        }
        if page.bytes.is_empty() || page.length > MAX_CHART_BYTES as u64 {
            self.turn_away(now + PAUSE);
            return None;
        }
        self.bytes.extend(&page.bytes);
        (self.is_asked, self.due) = (false, now);
        if (self.bytes.len() as u64) < page.length {
            return None;
        }
        let chart = Chart::from_bytes(std::mem::take(&mut self.bytes)).ok();
        self.turn_away(now + PATIENCE);
        chart.filter(|chart| [0, chart.digest()].contains(&self.name))
    }

    fn turn_away(&mut self, until: Duration) {
        self.turn += usize::from(self.source.take().is_some());
        (self.is_asked, self.due) = (false, until);
        if self.name == 0 {
            self.bytes.clear();
        }
    }
}
