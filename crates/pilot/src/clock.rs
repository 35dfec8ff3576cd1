//! The time of a trace, which may run faster than real time.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

use tokio::time::Instant;

/// No wait is longer than this many real seconds: the caller looks again, and waits on.
const LONGEST_WAIT: f64 = 3600.0;

#[derive(Clone, Copy)]
pub(crate) struct Clock {
    started: Instant,
    /// What it showed then.
    reading: f64,
    speed_up: f64,
}

impl Clock {
    pub fn starting_at(reading: f64, speed_up: f64) -> Self {
        Self { started: Instant::now(), reading, speed_up }
    }

    pub fn now(&self) -> f64 {
        self.reading + self.started.elapsed().as_secs_f64() * self.speed_up
    }

    /// How long it is until the clock shows `time`.
    pub fn until(&self, time: f64) -> Duration {
        Duration::from_secs_f64(((time - self.now()) / self.speed_up).clamp(0.0, LONGEST_WAIT))
    }
}

/// Seconds since 1970, which several processes can share.
pub(crate) fn wall_time() -> f64 {
    SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default().as_secs_f64()
}
