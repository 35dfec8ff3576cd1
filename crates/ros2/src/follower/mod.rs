//! The adapter's decisions: what the robot shows goes in, and effects come out. It keeps the rules of `giveway_adapter`.
//!
//! Whatever goes wrong with a goal has one cure: cancel it, see where the robot stands, and send another.

mod hands;
mod stages;
#[cfg(test)]
mod tests;

use std::time::Duration;

use giveway_adapter::geometry::{distance, wrapped};
use giveway_adapter::{Call, Liaison, News};
use giveway_api::robot::Place;

use self::stages::Stage;
use crate::messages::GoalId;
use crate::path::{Pose, outline};

/// Begins the id of every goal, of this run or an earlier one.
const OURS: &[u8; 4] = b"gway";
/// How long a robot must keep its place to count as standing.
const SETTLING: Duration = Duration::from_millis(400);

/// The robot, at one moment.
pub struct Senses {
    /// With whether it is fresh, or why there is none.
    pub pose: Result<(Pose, bool), String>,
    /// The goals that the controller server lists, or why there is not exactly one such server.
    pub goals: Result<Vec<(GoalId, GoalState)>, String>,
    /// Whether anything listens for actions.
    pub has_hands: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum GoalState {
    Active,
    Succeeded,
    Cancelled,
    Aborted,
}

#[derive(Debug, PartialEq)]
pub enum Effect {
    Call(Call),
    Follow(GoalId, Vec<Pose>),
    Cancel(GoalId),
    LimitSpeed(Option<f64>),
    /// In JSON.
    Act(String),
    Show {
        route: Vec<Pose>,
        cleared: Vec<Pose>,
    },
}

pub struct Follower {
    tolerance: f64,
    retry: Duration,
    run: u64,
    ids: u32,
    now: Duration,
    liaison: Liaison,
    stage: Stage,
    effects: Vec<Effect>,
    /// Where the robot has been since a time.
    anchor: Option<(Pose, Duration)>,
    /// The fleet must hear that it is off its route, wherever it stands.
    must_stray: bool,
    rejoin_at: Duration,
    /// A request, and the way to face at its goal.
    facing: Option<(String, f64)>,
    speed_limit: Option<f64>,
    /// An action, and when to repeat it.
    act_at: (String, Duration),
    shown: (Vec<Pose>, usize, Duration),
    leaving: bool,
    hindrance: Option<String>,
}

impl Follower {
    /// `run` must differ from that of any earlier adapter of this robot.
    pub fn new(tolerance: f64, retry: Duration, run: u64) -> Self {
        Self {
            tolerance,
            retry,
            run,
            ids: 0,
            now: Duration::ZERO,
            liaison: Liaison::new(retry, tolerance),
            stage: Stage::Idle,
            effects: Vec::new(),
            anchor: None,
            must_stray: false,
            rejoin_at: Duration::ZERO,
            facing: None,
            speed_limit: None,
            act_at: Default::default(),
            shown: Default::default(),
            leaving: false,
            hindrance: None,
        }
    }

    pub fn hear(&mut self, news: News) {
        self.liaison.take_in(news);
    }

    /// A person has pointed at a place.
    pub fn go_to(&mut self, Pose { at, heading }: Pose) {
        self.ids += 1;
        let request = format!("ros2-{:x}-{}", self.run, self.ids);
        self.liaison.go_to(request.clone(), Place::near(at.x, at.y), Some(heading));
        self.facing = Some((request, heading));
    }

    /// Stop the robot, and give it no more goals.
    pub fn leave(&mut self) {
        self.leaving = true;
    }

    pub fn has_left(&self) -> bool {
        self.leaving && matches!(self.stage, Stage::Idle)
    }

    /// What keeps the robot from following its route, other than traffic.
    pub fn hindrance(&self) -> Option<&str> {
        self.hindrance.as_deref()
    }

    pub fn goal_refusal(&self) -> Option<&str> {
        self.liaison.goal_refusal()
    }

    /// `now` is the time since any fixed moment.
    pub fn step(&mut self, now: Duration, senses: &Senses) -> Vec<Effect> {
        self.now = now;
        self.liaison.set_time(now);
        self.watch(senses);
        self.hindrance = self.decide(senses).err();
        self.show();
        let call = self.liaison.take_call().map(Effect::Call);
        std::mem::take(&mut self.effects).into_iter().chain(call).collect()
    }

    fn watch(&mut self, senses: &Senses) {
        let Ok((pose, _)) = senses.pose else { return };
        let has_moved = |(anchor, _): &(Pose, Duration)| {
            distance(anchor.at, pose.at) > self.tolerance / 6.0 || wrapped(anchor.heading - pose.heading).abs() > 0.1
        };
        if self.anchor.as_ref().is_none_or(has_moved) {
            self.anchor = Some((pose, self.now));
        }
    }

    fn is_still(&self) -> bool {
        self.anchor.is_some_and(|(_, since)| self.now >= since + SETTLING)
    }

    /// A server ends on an id that it has seen before.
    fn new_goal_id(&mut self) -> GoalId {
        self.ids += 1;
        let bytes = [&OURS[..], &self.run.to_be_bytes(), &self.ids.to_be_bytes()].concat();
        bytes.try_into().expect("they are 16")
    }

    /// On each change, and now and then for a viewer that has just been opened.
    fn show(&mut self) {
        let (Some(view), (shown, shown_cleared, shown_at)) = (self.liaison.view(), &self.shown) else { return };
        if self.now < *shown_at + self.retry / 5 {
            return;
        }
        let line = |whole: bool| view.corridor().map(|it| outline(it, if whole { it.moves.len() } else { it.cleared }));
        let [route, cleared] = [true, false].map(|whole| line(whole).unwrap_or_default());
        if route != *shown || cleared.len() != *shown_cleared || self.now >= *shown_at + 2 * self.retry {
            self.shown = (route.clone(), cleared.len(), self.now);
            self.effects.push(Effect::Show { route, cleared });
        }
    }
}
