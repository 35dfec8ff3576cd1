//! How fast a robot may go: as fast as it can while it can still stop within what is cleared.

use giveway_plan::internal::Track;

/// Metres and metres per second below which a difference is rounding.
const TRACE: f64 = 1e-9;

/// A stretch of even acceleration.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Phase {
    pub metres: f64,
    pub from: f64,
    pub to: f64,
}

impl Phase {
    pub fn seconds(self) -> f64 {
        if self.metres > 0.0 { 2.0 * self.metres / (self.from + self.to) } else { 0.0 }
    }

    /// Its first so many metres.
    pub fn within(self, metres: f64) -> Self {
        if metres >= self.metres {
            return self;
        }
        let square = self.from * self.from + (self.to * self.to - self.from * self.from) * metres / self.metres;
        Self { metres, from: self.from, to: if self.from == self.to { self.to } else { square.sqrt() } }
    }

    /// The first of as many equal times as it takes to make each at most `longest`.
    pub fn first_part(self, longest: f64) -> Self {
        let parts = (self.seconds() / longest).ceil();
        if parts <= 1.0 {
            return self;
        }
        let to = self.from + (self.to - self.from) / parts;
        Self { metres: (self.from + to) / 2.0 * self.seconds() / parts, from: self.from, to }
    }
}

/// The most speed at the end of `first` with which the robot can still make the `later` moves and stop.
pub(crate) fn exit_speed<'a>(first: &Track<'a>, later: impl Iterator<Item = Track<'a>>, acceleration: f64) -> f64 {
    let (mut exit, mut metres, mut last) = (first.top, 0.0, *first);
    for track in later.take_while(|&track| std::mem::replace(&mut last, track).leads_into(&track)) {
        exit = exit.min((track.top * track.top + 2.0 * acceleration * metres).sqrt());
        metres += track.metres;
        if 2.0 * acceleration * metres >= exit * exit {
            break;
        }
    }
    exit.min((2.0 * acceleration * metres).sqrt())
}

/// What comes next on a lane with `left` metres to go and this `top` speed, which it must leave at `exit` or less.
pub(crate) fn next_phase(speed: f64, left: f64, top: f64, exit: f64, acceleration: f64) -> Phase {
    let between = |slow: f64, fast: f64| (fast * fast - slow * slow) / (2.0 * acceleration);
    let peak = top.min(((speed * speed + exit * exit) / 2.0 + acceleration * left).sqrt());
    if speed > exit && left <= between(exit, speed) + TRACE {
        Phase { metres: left, from: speed, to: exit }
    } else if speed < peak - TRACE || speed == 0.0 {
        Phase { metres: between(speed, peak), from: speed, to: peak }.within(left)
    } else {
        Phase { metres: left - between(exit.min(speed), speed), from: speed, to: speed }
    }
}

/// Braking as hard as it may, on a lane with `left` metres to go.
pub(crate) fn braking(speed: f64, left: f64, acceleration: f64) -> Phase {
    Phase { metres: speed * speed / (2.0 * acceleration), from: speed, to: 0.0 }.within(left)
}
