//! A run with endless goals: it lasts a set time, and some robots may die in it.

use rand::RngExt;
use rand::seq::SliceRandom;

use super::{Event, Simulation};
use crate::Check;
use crate::random::{Purpose, stream};
use crate::time::{MILLISECOND, NEVER, Nanos, seconds};

/// How soon a robot that stood when it was to die is tried again.
const REPRIEVE: Nanos = 70 * MILLISECOND;

impl Simulation {
    /// Deaths come early, so that most of the run shows their effect.
    pub(super) fn plan_deaths(&mut self) {
        let Some((drive, end)) = self.options.drive.zip(self.options.duration()) else { return };
        let mut random = stream(self.options.settings.seed, Purpose::Deaths, 0);
        let mut robots: Vec<_> = (0..self.computers.len()).collect();
        robots.shuffle(&mut random);
        robots.truncate((drive.dead * robots.len() as f64).round() as usize);
        robots.into_iter().for_each(|robot| self.events.add(random.random_range(0..=end / 5), Event::Die(robot)));
    }

    /// It dies only under way, where it holds the most, and not before the first plan, which needs every robot.
    pub(super) fn die(&mut self, robot: usize) {
        let driver = &mut self.floor.drivers[robot];
        if !driver.motion.is_moving() || !self.planning.is_complete() {
            return self.events.add(self.now + REPRIEVE, Event::Die(robot));
        }
        (driver.died, driver.frozen, driver.abandoned) = (Some(seconds(self.now)), true, true);
        self.steer(robot, |vehicle, now| vehicle.halt(now, true));
        self.switch_off(robot);
        self.narrate(robot, |_| "is dead for good".to_owned());
    }

    pub(super) fn run_out(&mut self, end: Nanos) {
        while self.error.is_none() && self.step(end) {}
        if self.error.is_some() {
            return;
        }
        self.now = self.now.max(end);
        if !self.planning.is_complete() {
            return self.fail((Check::Progress, "the run ended before all robots held the first plan".to_owned()));
        }
        // A halt puts the place that each has come to into its trace, which ends once it has braked.
        (0..self.floor.drivers.len()).for_each(|robot| self.steer(robot, |vehicle, now| vehicle.halt(now, true)));
        let braking = |simulation: &Self| simulation.floor.drivers.iter().map(|it| it.next_event).zip(0..).min();
        while let Some((time, robot)) = braking(self).filter(|&(time, _)| time != NEVER) {
            self.now = time;
            self.drive(robot);
        }
    }
}
