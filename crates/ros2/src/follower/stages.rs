//! What is done with a robot that stands, follows a goal, or is being stopped.

use std::time::Duration;

use giveway_adapter::geometry::wrapped;
use giveway_adapter::{Corridor, Hindered, Rejoin, Step, View, Whereabouts};
use giveway_api::robot::Point;
use tracing::warn;

use super::{Effect, Follower, GoalState, OURS, Senses};
use crate::messages::GoalId;
use crate::path::{Pose, Stretch};

/// How many times `retry` a server may take to list a goal, and a robot to come to rest.
const PATIENCE: u32 = 3;
/// The share of the tolerance within which a move counts as passed under way. The rest is for a pose that jitters.
const PASSING: f64 = 0.75;

/// Radians by which the first half of a turn may fall short, and the second still go the right way round.
const HALF_TURN_SLACK: f64 = 0.8;

pub(super) enum Stage {
    Idle,
    Driving(Goal),
    Stopping { goal: Option<Goal>, cancel_at: Duration, ended_at: Option<Duration> },
}

pub(super) struct Goal {
    id: GoalId,
    sent_at: Duration,
    is_listed: bool,
    stretch: Stretch,
    /// Where the last node passed is, and the goal's moves after it.
    at: Point,
    moves: Vec<Step>,
}

/// Why a goal cannot go on.
enum Trouble {
    /// The robot is where it should be, and will be sent on once it may.
    Pause,
    Setback(String),
    Astray(String),
    CancelledByOthers,
}

impl Stage {
    fn stopping(goal: Option<Goal>) -> Self {
        Self::Stopping { goal, cancel_at: Duration::ZERO, ended_at: None }
    }
}

impl Senses {
    fn active(&self, ours: bool) -> impl Iterator<Item = GoalId> {
        let active = self.goals.iter().flatten().filter(|(_, state)| *state == GoalState::Active);
        active.map(|(id, _)| *id).filter(move |id| id.starts_with(OURS) == ours)
    }

    fn state_of(&self, goal: &Goal) -> Option<GoalState> {
        self.goals.iter().flatten().find(|(id, _)| *id == goal.id).map(|(_, state)| *state)
    }

    fn fresh_pose(&self) -> Result<Pose, String> {
        let (pose, is_fresh) = self.pose.clone()?;
        is_fresh.then_some(pose).ok_or_else(|| "the robot's pose is stale: its transforms have stopped".to_owned())
    }
}

fn whereabouts(pose: Pose) -> Whereabouts<'static> {
    Whereabouts::At(pose.at, Some(pose.heading))
}

impl Follower {
    pub(super) fn decide(&mut self, senses: &Senses) -> Hindered {
        let driving = self.liaison.view().map_or(Ok(()), |view| self.drive(&view, senses));
        // Anew, since the robot may just have passed some moves.
        let view = self.liaison.view();
        if matches!(self.stage, Stage::Idle) && senses.active(true).next().is_some() {
            warn!("cancelling a goal that is left from before");
            self.stage = Stage::stopping(None);
        }
        self.stop(view.as_ref(), senses);
        let view = view.ok_or("no word from the daemon")?;
        self.liaison.hears_daemon()?;
        match self.stage {
            Stage::Idle => self.stand(&view, senses),
            Stage::Driving(_) => driving,
            Stage::Stopping { .. } => {
                self.trusted_pose(&view, senses)?;
                senses.goals.clone().and(Err("waiting for the robot to stop".to_owned()))
            }
        }
    }

    fn drive(&mut self, view: &View, senses: &Senses) -> Hindered {
        let mut goal = match std::mem::replace(&mut self.stage, Stage::Idle) {
            Stage::Driving(goal) => goal,
            other => {
                self.stage = other;
                return Ok(());
            }
        };
        match self.follow(&mut goal, view, senses) {
            Ok(None) => return Ok(()),
            Ok(Some(hindered)) => {
                self.stage = Stage::Driving(goal);
                return hindered;
            }
            Err(Trouble::Pause) => {}
            Err(Trouble::CancelledByOthers) => self.liaison.hold(view),
            Err(Trouble::Setback(cause)) => self.give_up(cause),
            Err(Trouble::Astray(cause)) => {
                self.must_stray = true;
                self.give_up(cause);
            }
        }
        self.stage = Stage::stopping(Some(goal));
        Ok(())
    }

    fn give_up(&mut self, cause: String) {
        warn!("giving up the goal: {cause}");
        self.liaison.back_off(cause);
    }

    /// `None` once the goal is reached.
    fn follow(&mut self, goal: &mut Goal, view: &View, senses: &Senses) -> Result<Option<Hindered>, Trouble> {
        let corridor = view.corridor().filter(|it| it.clears(goal.at, goal.moves.iter().copied()));
        let corridor = corridor.ok_or_else(|| Trouble::Setback("its moves are no longer cleared".to_owned()))?;
        if self.leaving || !view.status().hazards.is_empty() || senses.active(false).next().is_some() {
            return Err(Trouble::Pause);
        }
        let pose = senses.fresh_pose().map_err(Trouble::Astray)?;
        senses.goals.as_ref().map_err(|cause| Trouble::Setback(cause.clone()))?;
        let state = senses.state_of(goal);
        let setback = |cause: &str| Err(Trouble::Setback(cause.to_owned()));
        match state {
            Some(GoalState::Aborted) => return Err(Trouble::Astray("the controller server has aborted it".to_owned())),
            Some(GoalState::Cancelled) => return Err(Trouble::CancelledByOthers),
            Some(_) => goal.is_listed = true,
            None if goal.is_listed => return setback("the controller server has lost it"),
            None if self.now < goal.sent_at + PATIENCE * self.retry => {}
            None => return setback("the controller server does not accept it: is that active?"),
        }
        let given = corridor.up_to(goal.moves.len());
        let is_past = |moves: usize, metres: f64| given.after(moves).locate(whereabouts(pose), metres).is_some();
        if !is_past(0, self.tolerance) {
            return Err(Trouble::Astray(format!("the robot is more than {} m from its path", self.tolerance)));
        }
        let has_arrived = state == Some(GoalState::Succeeded);
        let metres = if has_arrived { self.tolerance } else { PASSING * self.tolerance };
        let most = if goal.stretch.is_turn { goal.stretch.moves * usize::from(has_arrived) } else { goal.moves.len() };
        let passed = (0..=most).rfind(|&moves| is_past(moves, metres)).unwrap_or(0);
        let corridor = self.liaison.pass(corridor, passed);
        goal.moves.drain(..passed);
        goal.at = corridor.start;
        let askew = wrapped(pose.heading - goal.stretch.poses[goal.stretch.poses.len() - 1].heading).abs();
        if has_arrived && (goal.moves.is_empty() || goal.stretch.moves == 0 && askew < HALF_TURN_SLACK) {
            return Ok(None);
        }
        self.limit_speed(corridor, false);
        let is_open = goal.is_listed && !goal.stretch.is_turn && corridor.cleared > goal.moves.len();
        if is_open && self.liaison.may_go_on(view).is_ok() && !self.liaison.awaits_action() {
            let stretch = Stretch::ahead(corridor, pose, self.tolerance);
            if stretch.moves > goal.moves.len() && !stretch.is_turn && goal.runs_on_into(&stretch) {
                *goal = self.send(stretch, corridor, view);
                return Ok(Some(Ok(())));
            }
        }
        let gap = corridor.after(goal.moves.len()).gap_to_start(pose.at, Some(pose.heading));
        Ok(Some((!has_arrived).then_some(()).ok_or_else(|| {
            format!(
                "the robot has stopped {gap:.2} m from its goal, and takes that for arrival: tighten its goal checker, \
                 or raise --tolerance and its daemon's radius"
            )
        })))
    }

    fn send(&mut self, mut stretch: Stretch, corridor: Corridor<'_>, view: &View) -> Goal {
        let (status, end) = (view.status(), corridor.after(stretch.moves));
        let is_goal = end.moves.is_empty() && status.goal.as_ref() == Some(end.at) && !view.body.has_heading();
        let pointed = self.facing.as_ref().filter(|(request, _)| *request == status.request_id).map(|(_, way)| *way);
        let asked = pointed.or(end.notes.and_then(|notes| notes.heading)).filter(|_| is_goal);
        if let Some((last, heading)) = stretch.poses.last_mut().zip(asked) {
            last.heading = heading;
        }
        let id = self.new_goal_id();
        self.limit_speed(corridor, true);
        self.effects.push(Effect::Follow(id, stretch.poses.clone()));
        let moves = (0..stretch.moves.max(1)).map(|index| corridor.step(index)).collect();
        Goal { id, sent_at: self.now, is_listed: false, stretch, at: corridor.start, moves }
    }

    /// The next lane's limit holds already, so that there is room to slow down. A server that restarts forgets it.
    fn limit_speed(&mut self, corridor: Corridor<'_>, repeats: bool) {
        let limit = corridor.moves.iter().take(2).filter_map(|step| step.speed_limit).reduce(f64::min);
        if std::mem::replace(&mut self.speed_limit, limit) != limit || repeats && limit.is_some() {
            self.effects.push(Effect::LimitSpeed(limit));
        }
    }

    fn stop(&mut self, view: Option<&View>, senses: &Senses) {
        let holds = |pose| view.and_then(View::corridor).and_then(|it| it.locate(whereabouts(pose), self.tolerance));
        // Without the server it may yet drive any of its moves, so they stay held while it is seen on them.
        let is_unknown = senses.goals.is_err() && senses.fresh_pose().is_ok_and(|pose| holds(pose).is_some());
        let (now, patience, is_still) = (self.now, PATIENCE * self.retry, self.is_still());
        let Stage::Stopping { goal, cancel_at, ended_at } = &mut self.stage else { return };
        let is_unheard =
            |goal: &Goal| !goal.is_listed && senses.state_of(goal).is_none() && now < goal.sent_at + patience;
        let active: Vec<_> = senses.active(true).collect();
        let unseen = goal.as_ref().filter(|_| senses.goals.is_err()).map(|goal| goal.id);
        if (!active.is_empty() || unseen.is_some()) && now >= *cancel_at {
            *cancel_at = now + self.retry / 4;
            self.effects.extend(active.iter().copied().chain(unseen).map(Effect::Cancel));
        }
        let has_ended = active.is_empty() && !goal.as_ref().is_some_and(is_unheard) && !is_unknown;
        *ended_at = has_ended.then(|| ended_at.unwrap_or(now));
        if ended_at.is_some_and(|since| is_still || senses.active(false).next().is_some() || now >= since + patience) {
            self.stage = Stage::Idle;
        }
    }

    /// A robot whose pose is stale is reported at once: the floor that this closes holds whatever it may still drive.
    fn trusted_pose(&mut self, view: &View, senses: &Senses) -> Result<Pose, String> {
        let (last, _) = senses.pose.clone()?;
        senses.fresh_pose().inspect_err(|_| {
            self.rejoin_at = self.now + self.retry;
            self.liaison.lose(view, last.at);
        })
    }

    fn stand(&mut self, view: &View, senses: &Senses) -> Hindered {
        let pose = self.trusted_pose(view, senses)?;
        let is_foreign = senses.active(false).next().is_some();
        self.must_stray &= !self.liaison.knows_of_straying();
        if self.must_stray || is_foreign {
            self.rejoin_at = self.now + self.retry;
            let why = self.liaison.stray(view, whereabouts(pose), Rejoin::NotYet);
            self.act(senses, false)?;
            return Err(if is_foreign { format!("somebody else has given the controller a path: {why}") } else { why });
        }
        let may_rejoin = self.is_still()
            && self.now >= self.rejoin_at
            && self.liaison.may_try_again().is_ok()
            && senses.goals.is_ok();
        let placed =
            self.liaison.place(view, whereabouts(pose), if may_rejoin { Rejoin::Anywhere } else { Rejoin::NotYet });
        let is_ready = matches!(placed, Ok(Some(_))) && self.is_still() && self.liaison.may_go_on(view).is_ok();
        let acting = self.act(senses, is_ready && !self.leaving);
        let Some((corridor, spot)) = placed.or_else(|why| self.liaison.may_try_again().and(Err(why)))? else {
            return acting;
        };
        let corridor = self.liaison.pass(corridor, spot.passed);
        acting.and(self.liaison.may_go_on(view)).and(senses.goals.clone())?;
        if corridor.cleared > 0 && !self.leaving && !self.liaison.awaits_action() {
            self.liaison.may_try_again()?;
            self.stage = Stage::Driving(self.send(Stretch::ahead(corridor, pose, self.tolerance), corridor, view));
        }
        Ok(())
    }
}

impl Goal {
    /// Once its last move counts as passed, the robot is still rolling towards the end of it, and a goal that leads
    /// back must wait.
    fn runs_on_into(&self, next: &Stretch) -> bool {
        let (last, first) = (self.stretch.poses[self.stretch.poses.len() - 1], next.poses[0]);
        let turn = wrapped(first.heading - last.heading).abs();
        !self.moves.is_empty() || turn < 2.0 && self.stretch.is_backwards == next.is_backwards
    }
}
