//! Comparing a robot with those around it, by the referee's rules.

use giveway_plan::Robot;

use super::Simulation;
use super::floor::{Driver, Presence};
use crate::Check;
use crate::outcome::Violation;
use crate::referee::{between_stretches, held, keep_apart};
use crate::time::seconds;

impl Simulation {
    pub(super) fn check_final_positions(&mut self) {
        (0..self.floor.drivers.len()).for_each(|robot| self.check_separation(robot, seconds(self.now)));
    }

    pub(super) fn check_separation(&mut self, robot: usize, time: f64) {
        let (driver, own) = (&self.floor.drivers[robot], &self.computers[robot].robot);
        let near = driver.vehicle.position(time);
        let result = self.around(robot).filter(|(other, _)| driver.is_on_floor() && other.is_on_floor()).try_for_each(
            |(other, peer)| keep_apart(Check::Separation, driver.motion.closest(other.motion, time), own, peer, near),
        );
        result.unwrap_or_else(|violation| self.fail(violation));
    }

    /// Compares what a robot holds, but for its first `checked` moves, with what every other holds.
    pub(super) fn check_holding(&self, robot: usize, checked: usize) -> Result<(), Violation> {
        let (graph, own) = (self.world.graph(), &self.computers[robot].robot);
        for (other, peer) in self.around(robot).filter(|(other, _)| other.presence == Presence::OnRoute) {
            for mine in held(graph, &self.floor.drivers[robot].vehicle).skip(checked) {
                let gap = held(graph, &other.vehicle).map(|its| between_stretches(mine, its)).fold(f64::MAX, f64::min);
                keep_apart(Check::Holding, gap, own, peer, mine.1)?;
            }
        }
        Ok(())
    }

    /// The others that are near enough to matter.
    fn around(&self, robot: usize) -> impl Iterator<Item = (&Driver, &Robot)> {
        let own = self.floor.bounds[robot];
        let near = self.floor.bounds.iter().enumerate().filter(move |(index, its)| its.meets(own) && *index != robot);
        near.map(|(index, _)| (&self.floor.drivers[index], &self.computers[index].robot))
    }
}
