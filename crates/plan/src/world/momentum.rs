//! What acceleration adds to a drive, reckoned one lane at a time without knowing where the robot will stop.

use crate::robot::figure::Figure;
use crate::world::way::Way;

/// A robot that has driven without a stop, and has not begun to brake. The default stands.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Momentum {
    pub(crate) speed: f64,
    pub(crate) metres: f64,
    /// How much later it would be here, had it braked to stand here.
    pub(crate) lag: f64,
    is_backwards: bool,
}

impl Momentum {
    /// How much later the robot can stand at the end of `way` than at its start, and its momentum then.
    #[inline]
    pub(crate) fn after(self, way: Way, acceleration: f64) -> (f64, Self) {
        if way.is_turn() {
            return (way.seconds, Self::default());
        }
        if acceleration == f64::INFINITY {
            return (way.seconds, Self { metres: way.metres, ..Self::default() });
        }
        let before =
            if self.carries_into(way) { self } else { Self { is_backwards: way.is_backwards, ..Self::default() } };
        let (rolling, after) = before.roll(way.metres, way.metres / way.seconds, acceleration);
        let seconds = (rolling + after.stopping(acceleration) - before.lag).max(way.seconds);
        (seconds, Self { lag: before.lag + seconds - rolling, ..after })
    }

    #[inline]
    pub(crate) fn carries_into(self, way: Way) -> bool {
        self.speed > 0.0 && !way.is_turn() && self.is_backwards == way.is_backwards
    }

    /// At least the time saved by rolling on into a run of so many metres, without the stop between.
    #[inline]
    pub(crate) fn saving(self, metres: f64, is_backwards: bool, figure: &Figure) -> f64 {
        if self.speed == 0.0 || self.is_backwards != is_backwards {
            return 0.0;
        }
        let overhead = |metres| overhead(metres, figure.body().speed, figure.acceleration());
        overhead(self.metres) + overhead(metres) - overhead(self.metres + metres)
    }

    /// The seconds for `metres` more at `top` speed or less, and the momentum then.
    #[inline]
    fn roll(self, metres: f64, top: f64, acceleration: f64) -> (f64, Self) {
        let after = |speed| Self { speed, metres: self.metres + metres, ..self };
        let change = top - self.speed;
        if change == 0.0 {
            return (metres / top, after(top));
        }
        // To brake for a slower lane costs time on the lane before.
        if change < 0.0 {
            return (metres / top + change * change / (2.0 * acceleration * self.speed), after(top));
        }
        let square = self.speed * self.speed + 2.0 * acceleration * metres;
        if square >= top * top {
            (metres / top + change * change / (2.0 * acceleration * top), after(top))
        } else {
            ((square.sqrt() - self.speed) / acceleration, after(square.sqrt()))
        }
    }

    #[inline]
    fn stopping(self, acceleration: f64) -> f64 {
        overhead(self.metres, self.speed, acceleration) - self.speed / (2.0 * acceleration)
    }
}

/// How much longer `metres` take from a stand to a stand than at `top` speed throughout.
#[inline]
pub(crate) fn overhead(metres: f64, top: f64, acceleration: f64) -> f64 {
    if metres * acceleration < top * top {
        2.0 * (metres / acceleration).sqrt() - metres / top
    } else {
        top / acceleration
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lane_by_lane_it_gives_the_time_from_a_stand_to_a_stand() {
        let (mut momentum, mut seconds) = (Momentum::default(), 0.0);
        for step in 1..=40 {
            let (more, next) = momentum.roll(0.5, 2.0, 0.4);
            (momentum, seconds) = (next, seconds + more);
            let metres = f64::from(step) * 0.5;
            let expected = if metres >= 10.0 { metres / 2.0 + 5.0 } else { 2.0 * (metres / 0.4).sqrt() };
            assert!((seconds + momentum.stopping(0.4) - expected).abs() < 1e-9, "{metres} m");
        }
    }

    #[test]
    fn a_slower_lane_is_braked_for() {
        let (fast, momentum) = Momentum::default().roll(10.0, 2.0, 1.0);
        let (slow, momentum) = momentum.roll(10.0, 1.0, 1.0);
        // 2 s up, 6.5 m at 2 m/s, 1 s down, 9.5 m at 1 m/s and 1 s to stop.
        assert!((fast + slow + momentum.stopping(1.0) - 16.75).abs() < 1e-9);
    }
}
