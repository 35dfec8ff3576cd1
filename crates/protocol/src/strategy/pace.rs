//! The scales of time by which one robot plans. They follow its size and speed, and the lengths of the lanes.

use std::f64::consts::FRAC_PI_2;
use std::time::Duration;

use giveway_plan::internal::{Figure, Lanes};
use giveway_plan::{Graph, World};

use crate::authority::Claim;
use crate::moves::Move;

/// In strides beyond the cleared moves: how far a firm part usually reaches, and how far a search looks.
pub(super) const FIRM: f64 = 4.0;
pub(super) const WINDOW: f64 = 12.0;
/// In strides: how much of its way a robot that is held up wishes for.
pub(super) const PUSH_REACH: f64 = 6.0;
/// Seconds of driving that are cleared beyond the braking distance, for the next clearance to come.
const REACTION: f64 = 1.0;
/// A stride is at least this share of what a corner costs, so that a search sees past a few.
const CORNER_SHARE: f64 = 0.6;

#[derive(Clone, Copy, Debug)]
pub(super) struct Pace {
    /// Seconds to drive a usual lane, or to get clear of its own place, and one at the least. The unit of all costs.
    pub stride: f64,
    /// Seconds for which a search may wait at a time.
    pub tick: f64,
    speed: f64,
    /// Metres that must be cleared beyond the present move, if the robot is never to brake for want of them.
    braking: Option<f64>,
}

impl Pace {
    #[cfg(test)]
    pub const UNIT: Self = Self { stride: 1.0, tick: 1.0, speed: 1.0, braking: None };

    pub fn new(world: &World, figure: &Figure) -> Self {
        let (speed, chassis) = (figure.body().speed, figure.chassis());
        let lane = Lanes::new(world, figure).mean_length() / speed;
        let corner = chassis.turn_rate.map_or(0.0, |rate| FRAC_PI_2 / rate) + speed / figure.acceleration();
        let stride = lane.max(2.5 * figure.body().radius / speed).max(CORNER_SHARE * corner).max(1.0);
        let braking = chassis.acceleration.map(|acceleration| speed * (speed / (2.0 * acceleration) + REACTION));
        Self { stride, tick: lane * (stride / lane / 2.0).ceil(), speed, braking }
    }

    /// Whether a robot that has begun the first of `moves` may have to brake for their end within so many strides.
    /// A turn ends its run in any case.
    pub fn runs_short(self, graph: &Graph, own: &Claim, moves: &[Move], strides: f64) -> bool {
        let later = moves.get(1..).unwrap_or_default();
        let metres = || later.iter().map(|step| own.figure().track(graph, step.from, step.to).metres).sum::<f64>();
        self.braking
            .is_some_and(|braking| !later.iter().any(Move::is_turn) && metres() < braking + self.metres(strides) - 1e-6)
    }

    pub fn metres(self, strides: f64) -> f64 {
        strides * self.stride * self.speed
    }

    /// Long lanes are no reason to be slow in reacting.
    pub fn wait(self, strides: f64) -> Duration {
        Duration::from_secs_f64(strides * self.stride.min(2.0))
    }
}
