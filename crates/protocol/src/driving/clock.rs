//! The fleet's time: that of the daemon which is furthest on. It lets plans fit each other, and bears on speed only.

use std::time::Duration;

use giveway_plan::MAX_TIME;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Clock {
    /// The fleet's time when this daemon's own clock read zero. `None` until the first poll.
    offset: Option<f64>,
    /// The latest time that has been told since the last poll.
    heard: f64,
}

impl Clock {
    pub fn hear(&mut self, seconds: f64) {
        self.heard = self.heard.max(seconds);
    }

    pub fn tick(&mut self, now: Duration) {
        let told = self.heard - now.as_secs_f64();
        self.offset = Some(self.offset.map_or(told, |offset| offset.max(told)));
    }

    pub fn read(&self, now: Duration) -> f64 {
        (now.as_secs_f64() + self.offset.unwrap_or_default()).clamp(0.0, MAX_TIME)
    }
}
