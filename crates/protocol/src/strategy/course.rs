//! The part of the route that does not bind: the guide to the goal, the advice to the fleet, and what the robot is shown.

use std::sync::Arc;
use std::time::Duration;

use giveway_plan::RobotId;
use giveway_plan::internal::{Lanes, Momentum, Pose};

use super::board::Notice;
use super::intent::Advice;
use super::pace::Pace;
use super::scene::Scene;
use super::search::{Guide, digest_of_obstacle, timed};
use crate::moves::Move;

/// A guide lasts this many strides at the least, and a long trip is planned again this many times or so.
const LEAST_LIFE: f64 = 8.0;
const REFRESHES: f64 = 4.0;
/// A trip is overdue after this many times its first route's duration, and this many strides.
const OVERDUE: (f64, f64) = (1.5, 60.0);

#[derive(Clone, Debug, Default)]
pub(super) struct Course {
    guide: Option<Arc<Guide>>,
    expires: Duration,
    /// How often it has been replaced. It lasts longer each time, so that a robot that is held up settles on one way.
    renewals: u32,
    overdue_at: Option<Duration>,
    /// The robots that could not move when it was made.
    obstacles: Vec<(RobotId, u64)>,
    /// The moves after the firm part, numbered on from it.
    rest: Vec<Move>,
    advice: Option<Arc<Advice>>,
    has_new_advice: bool,
}

impl Course {
    pub fn guide(&self) -> Option<&Arc<Guide>> {
        self.guide.as_ref()
    }

    /// The guide, if it is still good among `peers`.
    pub fn fresh_guide(&self, now: Duration, scene: &Scene, peers: &[Arc<Notice>]) -> Option<&Arc<Guide>> {
        let is_as_it_was = |peer: &Arc<Notice>| {
            let known = self.obstacles.iter().find(|(id, _)| id == peer.claim.id()).map(|&(_, digest)| digest);
            known == digest_of_obstacle(scene.graph, scene.own, peer)
        };
        let guide = self.guide.as_ref().filter(|_| peers.iter().all(is_as_it_was))?;
        let is_good = match guide.obstruction() {
            Some(_) => self.obstacles.iter().all(|(id, _)| scene.peer(id).is_some_and(is_as_it_was)),
            None => now < self.expires && guide.covers(scene.own.branch()),
        };
        is_good.then_some(guide)
    }

    /// A guide is to be made among these.
    pub fn expect_guide(&mut self, scene: &Scene, obstacles: &[Arc<Notice>]) {
        let entry =
            |peer: &Arc<Notice>| Some((peer.claim.id().clone(), digest_of_obstacle(scene.graph, scene.own, peer)?));
        (self.guide, self.obstacles) = (None, obstacles.iter().filter_map(entry).collect());
    }

    pub fn take_guide(&mut self, now: Duration, pace: Pace, guide: Arc<Guide>, seconds: f64) {
        self.guide = Some(guide);
        self.renew(now, pace, seconds);
    }

    /// Sets the times that follow from a new route of `seconds`.
    fn renew(&mut self, now: Duration, pace: Pace, seconds: f64) {
        let life = (LEAST_LIFE * pace.stride).max(seconds / REFRESHES) * (1.0 + f64::from(self.renewals) / 8.0);
        self.expires = now + Duration::from_secs_f64(life);
        self.renewals += 1;
        self.overdue_at.get_or_insert(now + Duration::from_secs_f64(OVERDUE.0 * seconds + OVERDUE.1 * pace.stride));
    }

    pub fn is_overdue(&self, now: Duration) -> bool {
        self.overdue_at.is_some_and(|time| time <= now)
    }

    pub fn drop_guide(&mut self) {
        self.guide = None;
    }

    pub fn begin_anew(&mut self) {
        (self.guide, self.renewals, self.overdue_at) = (None, 0, None);
        self.rest.clear();
    }

    /// The moves from `end` to the goal, as they would be on an empty floor from `time` on, with `momentum` then.
    pub fn way_on(&self, lanes: &Lanes, end: Pose, time: f64, momentum: Momentum) -> Vec<Move> {
        let ways = self.guide.iter().flat_map(|guide| guide.route(lanes, end));
        timed(lanes, ways, time, momentum).collect()
    }

    pub fn rest(&self) -> &[Move] {
        &self.rest
    }

    /// Moves that have once been left out are never shown again, as their ids may have been passed.
    pub fn show(&mut self, rest: Vec<Move>) {
        self.rest = rest;
    }

    pub fn advice(&self) -> Option<&Arc<Advice>> {
        self.advice.as_ref()
    }

    pub fn advise(&mut self, advice: Advice) {
        (self.advice, self.has_new_advice) = (Some(Arc::new(advice)), true);
    }

    pub fn take_advice_change(&mut self) -> bool {
        std::mem::take(&mut self.has_new_advice)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_detour_puts_off_the_time_when_a_trip_is_overdue() {
        let (mut course, at) = (Course::default(), Duration::from_secs);
        course.renew(at(0), Pace::UNIT, 40.0);
        course.renew(at(100), Pace::UNIT, 80.0);
        assert!(!course.is_overdue(at(119)) && course.is_overdue(at(120)));
        course.begin_anew();
        course.renew(at(130), Pace::UNIT, 40.0);
        assert!(!course.is_overdue(at(249)) && course.is_overdue(at(250)));
    }
}
