//! Whether a request gets on, and what to try when it does not: to push, then to untangle, and last to stand still.

use std::time::Duration;

use giveway_plan::internal::Pose;
use giveway_plan::{Graph, RobotId};

use super::pace::{PUSH_REACH, Pace};
use super::search::Guide;

/// In strides: how long a robot gets no nearer before it pushes, and before it takes itself to be in a knot.
const PUSH_AFTER: f64 = 0.7;
const KNOT_AFTER: f64 = 10.0;
/// In strides: the first and the longest pause after a knot was not undone, and how long a script may stand still.
const PAUSE: (f64, f64) = (4.0, 32.0);
const SCRIPT_PATIENCE: f64 = 15.0;

#[derive(Clone, Debug, Default)]
pub(super) struct Headway {
    /// The end of a firm part that was nearest to the goal, and the latest.
    best: Option<Pose>,
    latest: Option<Pose>,
    is_advancing: bool,
    /// Since when it has tried to get beyond the best.
    held_since: Option<Duration>,
    /// Where it began to push. It goes on until it is well past that.
    pressing_from: Option<Pose>,
    setback: Option<Setback>,
    setbacks: u32,
    /// How far its script has come, and since when.
    stage: Option<(usize, Duration)>,
}

/// A knot that was not undone.
#[derive(Clone, Debug)]
struct Setback {
    robots: Vec<RobotId>,
    /// Whether every placing has been tried. To push would then only make robots shuffle.
    is_proven: bool,
    until: Duration,
}

impl Headway {
    /// Takes note of where the firm part ends. `is_spent` says that its uncleared moves, if any, lead no nearer.
    pub fn review(&mut self, now: Duration, graph: &Graph, guide: &Guide, pace: Pace, end: Pose, is_spent: bool) {
        let gain =
            |from: Option<Pose>| from.map_or(f64::INFINITY, |from| guide.cost(graph, from) - guide.cost(graph, end));
        self.is_advancing = gain(self.latest.replace(end)) > 0.0;
        if gain(self.best) > 0.0 {
            (self.best, self.held_since, self.setback) = (Some(end), None, None);
            self.pressing_from.take_if(|from| gain(Some(*from)) >= PUSH_REACH * pace.stride);
        }
        if self.setback.take_if(|setback| !setback.is_proven && setback.until <= now).is_some() {
            self.held_since = None;
        }
        if is_spent && now >= *self.held_since.get_or_insert(now) + pace.wait(PUSH_AFTER) && !self.is_advancing {
            self.pressing_from = self.pressing_from.or(self.best);
        }
    }

    pub fn is_pressing(&self) -> bool {
        self.pressing_from.is_some() && self.setback.is_none()
    }

    pub fn is_knotted(&self, now: Duration, pace: Pace) -> bool {
        match &self.setback {
            Some(setback) => setback.until <= now,
            None => !self.is_advancing && self.held_since.is_some_and(|since| now >= since + pace.wait(KNOT_AFTER)),
        }
    }

    /// The robots of the knot that it has given up on for now.
    pub fn blockers(&self) -> Option<&[RobotId]> {
        self.setback.as_ref().map(|setback| &setback.robots[..])
    }

    pub fn best(&self) -> Option<Pose> {
        self.best
    }

    pub fn give_up(&mut self, now: Duration, pace: Pace, robots: Vec<RobotId>, is_proven: bool) {
        let pause = (PAUSE.0 * f64::from(1 << self.setbacks.min(8))).min(PAUSE.1);
        self.setback = Some(Setback { robots, is_proven, until: now + pace.wait(pause) });
        self.setbacks += 1;
    }

    pub fn begin_script(&mut self) {
        (self.setback, self.stage) = (None, None);
    }

    pub fn leave_knot(&mut self) {
        (self.setback, self.held_since) = (None, None);
    }

    pub fn has_script_stalled(&mut self, now: Duration, pace: Pace, stage: usize) -> bool {
        self.stage.take_if(|(known, _)| *known != stage);
        now >= self.stage.get_or_insert((stage, now)).1 + pace.wait(SCRIPT_PATIENCE)
    }

    /// What stood in the way may have changed.
    pub fn reconsider(&mut self) {
        self.setback.iter_mut().for_each(|setback| setback.until = Duration::ZERO);
    }
}
