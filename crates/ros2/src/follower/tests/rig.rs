//! A follower between a daemon and a controller server, in simulated time. Its safety is checked at every step.

use std::collections::VecDeque;
use std::time::Duration;

use giveway_adapter::fake::Daemon;
use giveway_adapter::geometry::{between, direction, distance, wrapped};
use giveway_adapter::{Answer, Call, News};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

use crate::follower::{Effect, Follower, GoalState, Senses};
use crate::messages::GoalId;
use crate::path::Pose;

pub const TOLERANCE: f64 = 0.3;
const STEP: Duration = Duration::from_millis(50);
const RETRY: Duration = Duration::from_secs(1);
/// In one step.
const METRES: f64 = 0.04;
const RADIANS: f64 = 0.1;

/// As Nav2's: a new goal aborts the old, it is followed from its nearest pose, and ends near its last.
#[derive(Default)]
pub struct Robot {
    pub pose: Pose,
    pub goal_tolerance: f64,
    pub goals: Vec<(GoalId, GoalState)>,
    pub path: VecDeque<Pose>,
    pub is_inactive: bool,
    pub stops: u32,
}

pub struct Rig {
    pub follower: Follower,
    pub daemon: Daemon,
    pub robot: Robot,
    pub random: Pcg64,
    /// The chance that a message stays on its way for another step.
    pub delay: f64,
    /// The last pose, if the transforms have stopped, and for how many steps.
    pub blind: Option<(Pose, u32)>,
    pub has_server: bool,
    pub has_hands: bool,
    /// The robot is off its lanes by no fault of the follower's.
    pub displaced: bool,
    pub effects: Vec<Effect>,
    now: Duration,
    requests: VecDeque<(GoalId, Option<Vec<Pose>>)>,
    open_call: Option<Call>,
}

impl Robot {
    pub fn follow(&mut self, id: GoalId, path: Vec<Pose>) {
        assert!(self.goals.iter().all(|(known, _)| *known != id), "a goal's id is used twice");
        if !self.is_inactive {
            self.goals
                .iter_mut()
                .filter(|(_, state)| *state == GoalState::Active)
                .for_each(|it| it.1 = GoalState::Aborted);
            self.goals.push((id, GoalState::Active));
            let gap = |index: &usize| distance(path[*index].at, self.pose.at);
            let nearest = (0..path.len()).min_by(|one, other| gap(one).total_cmp(&gap(other))).unwrap();
            self.path = path[nearest..].to_vec().into();
        }
    }

    pub fn end(&mut self, state: GoalState) {
        if let Some(goal) = self.goals.last_mut().filter(|(_, state)| *state == GoalState::Active) {
            (goal.1, self.path, self.stops) = (state, VecDeque::new(), self.stops + 1);
        }
    }

    fn drive(&mut self) {
        let Some(&last) = self.path.back() else { return };
        let (Pose { at, heading }, askew) = (self.pose, wrapped(last.heading - self.pose.heading));
        if distance(at, last.at) <= self.goal_tolerance {
            self.pose.heading += askew.clamp(-RADIANS, RADIANS);
            return if askew.abs() <= RADIANS {
                self.end(GoalState::Succeeded)
            };
        }
        while self.path.len() > 1 && distance(at, self.path[0].at) < 0.2 {
            self.path.pop_front();
        }
        let carrot = self.path[0].at;
        let askew = wrapped(direction(at, carrot) - heading);
        self.pose.heading += askew.clamp(-4.0 * RADIANS, 4.0 * RADIANS);
        if askew.abs() < 0.8 {
            self.pose.at = between(at, carrot, (METRES / distance(at, carrot)).min(1.0));
        }
    }
}

impl Rig {
    pub fn new(seed: u64) -> Self {
        Self {
            follower: Follower::new(TOLERANCE, RETRY, 0),
            daemon: Daemon::new(),
            robot: Robot { goal_tolerance: 0.02, ..Robot::default() },
            random: Pcg64::seed_from_u64(seed),
            delay: 0.0,
            blind: None,
            has_server: true,
            has_hands: true,
            displaced: false,
            effects: Vec::new(),
            now: Duration::ZERO,
            requests: VecDeque::new(),
            open_call: None,
        }
    }

    /// As after `kill -9`.
    pub fn restart_adapter(&mut self) {
        (self.follower, self.open_call) = (Follower::new(TOLERANCE, RETRY, self.random.random()), None);
        self.requests.clear();
    }

    pub fn run(&mut self, seconds: f64) {
        (0..(seconds / STEP.as_secs_f64()).round() as u32).for_each(|_| self.step());
    }

    #[track_caller]
    pub fn run_until(&mut self, reached: impl Fn(&Self) -> bool) {
        let limit = self.now + Duration::from_secs(200);
        while !reached(self) {
            assert!(self.now < limit, "stuck: {:?}", self.follower.hindrance());
            self.step();
        }
    }

    /// Clears the whole route, and gives the whole metres where it leaves the robot.
    #[track_caller]
    pub fn finish(&mut self) -> [f64; 2] {
        self.daemon.clear(1000);
        self.run_until(|rig| rig.daemon.is_done() && rig.robot.path.is_empty());
        [self.robot.pose.at.x, self.robot.pose.at.y].map(f64::round)
    }

    pub fn paths(&self) -> Vec<&[Pose]> {
        self.effects
            .iter()
            .filter_map(|it| if let Effect::Follow(_, path) = it { Some(&path[..]) } else { None })
            .collect()
    }

    pub fn step(&mut self) {
        self.now += STEP;
        while !self.random.random_bool(self.delay)
            && let Some((id, path)) = self.requests.pop_front()
        {
            match path {
                Some(path) => self.robot.follow(id, path),
                None if self.robot.goals.last().is_some_and(|(last, _)| *last == id) => {
                    self.robot.end(GoalState::Cancelled)
                }
                None => {}
            }
        }
        self.robot.drive();
        if let Some(call) = self.open_call.take_if(|_| !self.random.random_bool(self.delay)) {
            let answer = self.daemon.answer(&call);
            self.follower.hear(News::Answer(if self.random.random_bool(self.delay / 4.0) {
                Answer::Lost
            } else {
                answer
            }));
        }
        self.daemon.news().into_iter().for_each(|news| self.follower.hear(news));
        self.blind.iter_mut().for_each(|(_, steps)| *steps += 1);
        let senses = Senses {
            pose: Ok(self.blind.map_or((self.robot.pose, true), |(last, steps)| (last, steps < 30))),
            goals: self.has_server.then(|| self.robot.goals.clone()).ok_or_else(|| "no server".to_owned()),
            has_hands: self.has_hands,
        };
        for effect in self.follower.step(self.now, &senses) {
            match &effect {
                Effect::Call(call) => assert_eq!(self.open_call.replace(call.clone()), None),
                Effect::Follow(id, path) if self.has_server => self.requests.push_back((*id, Some(path.clone()))),
                Effect::Cancel(id) if self.has_server => self.requests.push_back((*id, None)),
                _ => {}
            }
            self.effects.push(effect);
        }
        self.check();
    }

    fn check(&self) {
        let (robot, now, spread) = (self.robot.pose.at, self.now, self.daemon.spread);
        let is_known = self.daemon.obstacle.is_some_and(|at| {
            distance(at, robot) <= TOLERANCE + spread && (self.robot.path.is_empty() || spread > 0.0)
        });
        for at in self.robot.path.iter().map(|pose| pose.at).chain([robot]) {
            assert!(
                self.displaced || is_known || self.daemon.keeps_free(at, TOLERANCE),
                "{now:?}: {at} is not cleared"
            );
        }
    }
}
