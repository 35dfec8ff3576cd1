//! The trace and the figures of a fleet that has driven.

use giveway_formats::{PlanFile, PlanStatus};
use giveway_plan::Robot;

use super::Simulation;
use super::floor::{Driver, Goal, Presence};
use crate::time::seconds;
use crate::{Driven, Errands, Flow};

impl Simulation {
    pub(super) fn driven(&self, plan: &PlanFile) -> Driven {
        let floor = &self.floor;
        let robots = floor.drivers.iter().zip(&self.computers).map(|(driver, computer)| {
            let mut robot = driver.vehicle.trace();
            robot.priority = self.planning.priority_of(&robot.id);
            if self.options.duration().is_some() {
                robot.goals = self.goals_of(driver);
                robot.reason = driver.died.map(|time| format!("it died at {time:.1} s"));
            } else if driver.task.is_some() && driver.presence != Presence::Gone {
                (robot.status, robot.reason) = (PlanStatus::Unsolved, Some(computer.account()));
            }
            robot
        });
        let mut trace = PlanFile::new(robots.collect());
        let stats = &mut trace.stats;
        self.count_into(stats);
        (stats.planning_seconds, stats.rounds) = (plan.stats.planning_seconds, plan.stats.rounds);
        stats.lower_bound = floor.drivers.iter().fold(0.0, |sum, driver| sum + driver.free_time);
        let latest = |time: fn(&Driver) -> f64| floor.drivers.iter().map(time).fold(0.0, f64::max);
        let per_minute = |seconds: f64| if seconds > 0.0 { floor.tasks_done as f64 * 60.0 / seconds } else { 0.0 };
        if !self.options.drive.is_some_and(|drive| drive.trace) {
            stats.sum_of_arrivals = floor.drivers.iter().fold(0.0, |sum, driver| sum + driver.finished);
            stats.makespan = latest(|driver| driver.finished);
        }
        (stats.tasks_given, stats.tasks_done) = (Some(floor.tasks_given), Some(floor.tasks_done));
        let flow = self.flow(plan);
        let lasted = if flow.is_some() { seconds(self.now) } else { latest(|driver| driver.finished) };
        stats.tasks_per_minute = Some(per_minute(lasted));
        let mut goal_to_clearance = floor.goal_to_clearance.clone();
        goal_to_clearance.sort_by(f64::total_cmp);
        Driven {
            trace,
            tasks_per_minute_bound: per_minute(latest(|driver| driver.free_time)),
            goal_to_clearance,
            flow,
            worked: self.orders.as_ref().map(|orders| orders.account(self.options.duration())),
            largest_store: self.computers.iter().map(|computer| computer.store.most_bytes).max().unwrap_or(0),
        }
    }

    /// Those that it has reached, and the one that it has not.
    fn goals_of(&self, driver: &Driver) -> Vec<Goal> {
        let open = driver.task.iter().map(|task| {
            let place = self.world.graph().position(task.goal);
            (task.given, None, place.x, place.y)
        });
        driver.goals.iter().copied().chain(open).collect()
    }

    /// Goals reached in the run and on an empty floor are both counted up to now.
    fn flow(&self, plan: &PlanFile) -> Option<Flow> {
        self.options.duration()?;
        let (end, drivers) = (seconds(self.now), &self.floor.drivers);
        let robots = self.planning.founders() as f64;
        let ages = drivers.iter().flat_map(|driver| {
            let until = driver.died.unwrap_or(end);
            self.goals_of(driver).into_iter().map(move |(given, reached, ..)| reached.unwrap_or(until) - given)
        });
        let founders = self.computers.iter().zip(&self.floor.sequences);
        let free: usize = founders.map(|(computer, errands)| self.free_goals(&computer.robot, errands, end)).sum();
        let busiest = self.computers.iter().max_by_key(|computer| computer.load.messages)?;
        Some(Flow {
            goals_per_second: self.floor.goals_reached as f64 / end,
            goals_per_second_bound: free as f64 / end,
            slowest_goal: ages.fold(0.0, f64::max),
            dead: drivers.iter().filter(|driver| driver.died.is_some()).count(),
            messages_per_robot_second: self.links.messages as f64 / robots / end,
            first_plan_messages_per_robot: plan.stats.messages as f64 / robots,
            busiest: busiest.robot.id.clone(),
            busiest_messages_per_second: busiest.load.messages as f64 / end,
            busiest_bytes_per_second: busiest.load.bytes as f64 / end,
            busiest_writes_per_second: busiest.load.writes as f64 / end,
        })
    }

    /// How many of its goals a robot would reach by `end`, alone and with no stall.
    fn free_goals(&self, robot: &Robot, errands: &Errands, end: f64) -> usize {
        let (mut at, mut time, mut reached) = (robot.start, 0.0, 0);
        for goal in std::iter::once(robot.goal).chain(errands.clone()) {
            time += self.floor.free_trip(robot, at, goal).unwrap_or(f64::INFINITY);
            if time > end || goal == at && reached > 0 {
                break;
            }
            (at, reached) = (goal, reached + 1);
        }
        reached
    }
}
