//! What a robot's work asks of its strategy: to go somewhere, and to hold its place.

use std::time::Duration;

use giveway_plan::internal::Pose;

use super::Strategy;
use super::headway::Headway;
use super::intent::Intent;
use crate::authority::Desk;
use crate::context::Context;

/// After this long at an action, a robot is no longer expected to go on soon.
const BRIEF: Duration = Duration::from_secs(60);

/// Why a robot is cleared no further, and steps aside for nobody.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Stay {
    /// Others come near, and wait for it.
    AtWork,
    /// It gives up its uncleared moves, and others go round it as they would a silent one.
    Lasting,
}

impl Strategy {
    /// Keeps the robot bound for `goal`, or with `None` ends the goal that has the id `request`.
    pub fn steer(&mut self, cx: &mut Context, desk: &mut Desk, request: &str, goal: Option<Pose>) {
        let Some((own, goal)) = desk.own().zip(goal) else {
            let is_steered = !request.is_empty();
            return if is_steered {
                self.cancel(cx, desk, Some(request))
            };
        };
        let has_left = self.goal.is_reached() && own.moves().is_empty() && !own.at().serves(goal);
        if self.goal.request() != request || self.goal.pose() != Some(goal) || has_left {
            self.has_yet_to_move = own.moves().is_empty();
            self.goal.rename(request);
            self.begin_work();
            self.set_goal(cx, desk, Some(goal));
        }
    }

    pub fn stay(&mut self, cx: &mut Context, desk: &mut Desk, stay: Option<Stay>) {
        let at_work = stay == Some(Stay::AtWork);
        self.lasts_from = at_work.then(|| self.lasts_from.unwrap_or(cx.now + BRIEF));
        let stay = if self.lasts_from.is_some_and(|time| time <= cx.now) { Some(Stay::Lasting) } else { stay };
        if stay != self.intent.stay {
            self.pursuit.withdraw(cx, desk);
            self.edit(|intent| *intent = Intent { stay, request: intent.request, ..Intent::default() });
            self.course.begin_anew();
            self.pursuit.hurry();
            (self.headway, self.has_news) = (Headway::default(), true);
        }
    }

    pub fn is_staying(&self) -> bool {
        self.intent.stay.is_some()
    }
}
