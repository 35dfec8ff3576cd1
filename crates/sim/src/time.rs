//! Simulated time, and the robots' own clocks.

use std::time::{Duration, Instant};

use crate::cost::CostModel;

/// A moment or a span of simulated time. Whole numbers keep the order of events exact.
pub(crate) type Nanos = u64;

pub(crate) const MILLISECOND: Nanos = 1_000_000;
pub(crate) const SECOND: Nanos = 1_000 * MILLISECOND;
/// About 146 years: later than any event, with room left to add to it.
pub(crate) const NEVER: Nanos = 1 << 62;

pub(crate) fn nanos(duration: Duration) -> Nanos {
    duration.as_nanos().min(NEVER.into()) as Nanos
}

pub(crate) fn seconds(time: Nanos) -> f64 {
    time as f64 / 1e9
}

/// Rounds up, so that an event never comes before its cause.
pub(crate) fn from_seconds(seconds: f64) -> Nanos {
    ((seconds * 1e9).ceil() as Nanos).min(NEVER)
}

/// A steady clock that may run fast or slow.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Clock {
    since: Nanos,
    reading: Nanos,
    rate: f64,
}

impl Clock {
    pub fn starting(now: Nanos) -> Self {
        Self { since: now, reading: 0, rate: 1.0 }
    }

    pub fn read(self, now: Nanos) -> Duration {
        Duration::from_nanos(self.reading + (now.saturating_sub(self.since) as f64 * self.rate) as Nanos)
    }

    /// A moment just after the clock shows `reading`.
    pub fn when(self, reading: Duration) -> Nanos {
        let wait = nanos(reading).saturating_sub(self.reading) as f64 / self.rate;
        self.since + (wait as Nanos).min(NEVER) + 16
    }

    pub fn skewed(self, now: Nanos, jump: Nanos, rate: f64) -> Self {
        Self { since: now, reading: nanos(self.read(now)) + jump, rate }
    }
}

/// Times a computation, under the cost model that reads a clock.
pub(crate) struct Stopwatch(Option<Instant>);

impl Stopwatch {
    pub fn start(model: CostModel) -> Self {
        Self((model == CostModel::Measured).then(Instant::now))
    }

    /// The time taken, or `counted` under the other model.
    pub fn or(self, counted: Nanos) -> Nanos {
        self.0.map_or(counted, |start| nanos(start.elapsed()))
    }
}
