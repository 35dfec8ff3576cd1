//! What all tasks of one daemon share.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use giveway_api::robot::Traffic;
use giveway_plan::Point;
use giveway_protocol::Config;
use tokio::sync::{mpsc, watch};
use tokio::time::Instant;
use tokio_util::sync::CancellationToken;

use crate::Network;
use crate::driver::Event;
use crate::history::History;
use crate::net::tls::Tls;
use crate::site::SiteMap;

pub(crate) struct Context {
    pub map: watch::Sender<Arc<SiteMap>>,
    /// As it was started. Its robot's places are on the map of its settings, which may not be the fleet's.
    pub config: Config,
    pub start: Point,
    pub network: Network,
    /// What peers are told. Its host may be a wildcard, for which they put the address that they see.
    pub address: String,
    pub tls: Option<Tls>,
    pub history: Arc<History>,
    pub events: mpsc::Sender<Event>,
    /// Cancelled when it is told to stop. It first hands its seat on.
    pub stopping: CancellationToken,
    /// Cancelled when the daemon ends, for whatever reason.
    pub stop: CancellationToken,
    pub started: Instant,
    /// Of the last envelope sent, on any link.
    pub sequence: AtomicU64,
    pub sent: Meter,
    pub received: Meter,
}

impl Context {
    /// Another may replace it at any await, except on the driver's task.
    pub fn map(&self) -> Arc<SiteMap> {
        self.map.borrow().clone()
    }

    /// Waits while the driver is behind. Once it has ended, there is nobody to tell.
    pub async fn tell(&self, event: Event) {
        let _ = self.events.send(event).await;
    }

    /// How long a peer may take to answer.
    pub fn patience(&self) -> Duration {
        self.network.link_timeout + 2 * (self.network.latency + self.network.jitter)
    }

    /// Microseconds since the start, as pings carry them.
    pub fn micros(&self) -> u64 {
        self.started.elapsed().as_micros() as u64
    }

    /// Runs `task` until the daemon ends.
    pub fn spawn(&self, task: impl Future<Output = ()> + Send + 'static) {
        tokio::spawn(self.stop.clone().run_until_cancelled_owned(task));
    }
}

/// Counts frames and their bytes.
#[derive(Default)]
pub(crate) struct Meter {
    messages: AtomicU64,
    bytes: AtomicU64,
}

impl Meter {
    pub fn add(&self, traffic: Traffic) {
        self.messages.fetch_add(traffic.messages, Relaxed);
        self.bytes.fetch_add(traffic.bytes, Relaxed);
    }

    pub fn read(&self) -> Traffic {
        Traffic { messages: self.messages.load(Relaxed), bytes: self.bytes.load(Relaxed) }
    }
}
