//! Comparing a robot with those around it, after every event.

use giveway_plan::Point;

use super::Simulation;
use super::floor::{Driver, Presence};
use crate::Check;
use crate::gaps::{between, during, held};
use crate::outcome::Violation;
use crate::time::seconds;

/// Metres by which the gap between robots that are too close may seem to shrink.
const ROUNDING: f64 = 1e-4;

impl Simulation {
    pub(super) fn check_final_positions(&mut self) {
        (0..self.floor.drivers.len()).for_each(|robot| self.check_separation(robot, seconds(self.now)));
    }

    pub(super) fn check_separation(&mut self, robot: usize, time: f64) {
        let driver = &self.floor.drivers[robot];
        let keeps_apart = |(index, other): (usize, &Driver)| {
            let (first, least) = during([driver, other].map(|it| (it.motion, it.vehicle.figure())), time);
            let allowed = if self.floor.is_crowded(robot, index) { first.min(0.0) - ROUNDING } else { 0.0 };
            self.keep_apart(Check::Separation, least - allowed, [robot, index], driver.vehicle.position(time))
        };
        let result = self
            .around(robot)
            .filter(|(_, other)| driver.is_on_floor() && other.is_on_floor())
            .try_for_each(keeps_apart);
        result.unwrap_or_else(|violation| self.fail(violation));
    }

    /// Compares what a robot holds, but for its first `checked` moves, with what every other holds.
    pub(super) fn check_holding(&self, robot: usize, checked: usize) -> Result<(), Violation> {
        let (graph, own) = (self.world.graph(), &self.floor.drivers[robot].vehicle);
        for (index, other) in self.around(robot).filter(|(_, other)| other.presence == Presence::OnRoute) {
            // Of two that were put too close, one may leave while the other stands.
            if self.floor.is_crowded(robot, index) && (own.is_idle() || other.vehicle.is_idle()) {
                continue;
            }
            for mine @ (figure, [_, to]) in held(own).skip(checked) {
                let gap = held(&other.vehicle).map(|its| between(graph, mine, its)).fold(f64::MAX, f64::min);
                self.keep_apart(Check::Holding, gap, [robot, index], figure.position(graph, to))?;
            }
        }
        Ok(())
    }

    /// Notes whom a robot that was put down stands too close to. On top of another is no place to be.
    pub(super) fn allow_crowding(&mut self, robot: usize) {
        let (graph, own) = (self.world.graph(), &self.floor.drivers[robot].vehicle);
        let is_close = |(_, other): &(usize, &Driver)| {
            let holds @ [(one, [here, _]), (another, [there, _])] =
                [own, &other.vehicle].map(|it| (it.figure(), [it.pose(); 2]));
            // One whose heading is not known counts as the disc round it.
            let radii = one.body().radius + another.body().radius;
            let (here, there) = (one.position(graph, here), another.position(graph, there));
            let is_unknown = holds.iter().any(|(_, [pose, _])| pose.heading.is_none());
            (between(graph, holds[0], holds[1]) < 0.01 || is_unknown && here.distance(there) < radii)
                && !one.is_on_top_of(here, another, there)
        };
        let pairs: Vec<_> =
            self.around(robot).filter(is_close).map(|(other, _)| (robot.min(other), robot.max(other))).collect();
        self.floor.crowded.extend(pairs);
    }

    fn keep_apart(&self, check: Check, room: f64, robots: [usize; 2], near: Point) -> Result<(), Violation> {
        if room >= 0.0 {
            return Ok(());
        }
        let [one, other] = robots.map(|robot| self.id(robot));
        let verb = if check == Check::Separation { "came" } else { "hold space" };
        Err((check, format!("{one} and {other} {verb} {:.3} m too close near {near}", -room)))
    }

    /// The others that are near enough to matter.
    fn around(&self, robot: usize) -> impl Iterator<Item = (usize, &Driver)> {
        let own = self.floor.bounds[robot];
        let near = self.floor.bounds.iter().enumerate().filter(move |(index, its)| its.meets(own) && *index != robot);
        near.map(|(index, _)| (index, &self.floor.drivers[index]))
    }
}
