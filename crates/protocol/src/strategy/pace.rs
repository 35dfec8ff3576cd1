//! The scales of time by which one robot plans. They follow its size and speed, and the lengths of the lanes.

use std::time::Duration;

use giveway_plan::internal::Lanes;
use giveway_plan::{Body, World};

/// In strides beyond the cleared moves: how far a firm part usually reaches, and how far a search looks.
pub(super) const FIRM: f64 = 4.0;
pub(super) const WINDOW: f64 = 12.0;
/// In strides: how much of its way a robot that is held up wishes for.
pub(super) const PUSH_REACH: f64 = 6.0;

#[derive(Clone, Copy, Debug)]
pub(super) struct Pace {
    /// Seconds to drive a usual lane, or to get clear of its own place, and one at the least. The unit of all costs.
    pub stride: f64,
    /// Seconds for which a search may wait at a time.
    pub tick: f64,
    speed: f64,
}

impl Pace {
    #[cfg(test)]
    pub const UNIT: Self = Self { stride: 1.0, tick: 1.0, speed: 1.0 };

    pub fn new(world: &World, body: Body) -> Self {
        let lane = Lanes::new(world, body).mean_length() / body.speed;
        let stride = lane.max(2.5 * body.radius / body.speed).max(1.0);
        Self { stride, tick: lane * (stride / lane / 2.0).ceil(), speed: body.speed }
    }

    pub fn metres(self, strides: f64) -> f64 {
        strides * self.stride * self.speed
    }

    /// Long lanes are no reason to be slow in reacting.
    pub fn wait(self, strides: f64) -> Duration {
        Duration::from_secs_f64(strides * self.stride.min(2.0))
    }
}
