//! Driving fleets. The simulator checks separation, clearance and move ids after every event of every test.

mod alterations;
mod endless;
mod faults;
mod firm_parts;
mod hazards;
mod jams;
mod jobs;
mod large;
mod motion;
mod operating;
mod record;
mod situations;
mod zones;

use std::time::Duration;

use giveway_plan::{Body, NodeId, Point, Problem, Robot};
use giveway_protocol::{Command, Note, Phase, Sabotage};
use giveway_sim::{Check, Drive, Error, Happening, Options, Simulation};

use crate::support::{drawn, node};

const SECOND: Duration = Duration::from_secs(1);
const LONG: Duration = Duration::from_secs(300);

/// A fleet on a drawn floor, with 10 ms links.
struct Fleet {
    sim: Simulation,
    problem: Problem,
}

impl Fleet {
    /// Its robots have just been given their first routes.
    fn on(rows: &[&str]) -> Self {
        Self::without(rows, None)
    }

    fn without(rows: &[&str], rule: Option<Sabotage>) -> Self {
        Self::with(rows, |options| options.sabotage = rule)
    }

    fn with(rows: &[&str], choose: impl FnOnce(&mut Options)) -> Self {
        Self::of(drawn(rows), choose)
    }

    fn of(problem: Problem, choose: impl FnOnce(&mut Options)) -> Self {
        let mut options = Options::new(&problem);
        options.drive = Some(Drive::new(0.0, 0, false));
        options.network.link.latency = Duration::from_millis(10);
        (options.wire, options.log, options.allow_rejections) = (true, true, true);
        choose(&mut options);
        let mut sim = Simulation::new(&problem, &options).unwrap();
        let ids = || problem.robots().iter().map(|robot| robot.id.as_str());
        sim.run_until(LONG, |sim| ids().all(|id| sim.status(id).route.is_some())).unwrap();
        sim.run_for(SECOND / 10).unwrap();
        Self { sim, problem }
    }

    fn node(&self, (x, y): (usize, usize)) -> NodeId {
        node(self.problem.graph(), x, y)
    }

    fn send(&mut self, robot: &str, goal: (usize, usize)) {
        self.sim.goto(robot, self.node(goal));
    }

    fn add(&mut self, robot: &str, start: (usize, usize)) {
        self.sim.add_robot(Robot::new(robot, Body::default(), self.node(start), self.node(start)));
    }

    fn is_at(&self, robot: &str, (x, y): (usize, usize)) -> bool {
        self.sim.position(robot) == Point::new(x as f64, y as f64)
    }

    fn await_arrival(&mut self, robots: &[&str]) -> Result<(), Error> {
        self.sim.run_until(LONG, |sim| robots.iter().all(|robot| !sim.has_goal(robot)))
    }

    fn await_phase(&mut self, robot: &str, phase: Phase) {
        self.sim.run_until(LONG, |sim| sim.status(robot).phase == phase).unwrap();
    }

    /// Stops the robot as soon as it has reached `place`.
    fn freeze_at(&mut self, robot: &str, place: (usize, usize)) -> Result<(), Error> {
        let place = self.node(place);
        self.sim.run_until(LONG, |sim| sim.vehicle(robot).node() == place)?;
        self.sim.freeze(robot);
        Ok(())
    }

    fn awaited_by(&self, robot: &str) -> Vec<String> {
        self.sim.status(robot).waiting_for.iter().map(ToString::to_string).collect()
    }

    fn has_withdrawn(&self, robot: &str) -> bool {
        let withdrew = |happening: &Happening| matches!(happening, Happening::Note(Note::Withdrew { .. }));
        self.sim.log().iter().any(|entry| entry.robot.as_str() == robot && withdrew(&entry.happening))
    }

    /// Their ids in one word, and how many more may fail.
    fn voters(&self, robot: &str) -> (String, Option<usize>) {
        let seating = self.sim.machine(robot).unwrap().seating().unwrap();
        let mut voters: Vec<_> = seating.voters.iter().map(ToString::to_string).collect();
        voters.sort();
        (voters.concat(), seating.may_fail)
    }

    fn succeeds(&mut self, robot: &str, command: Command) {
        assert_eq!(self.sim.ask(robot, command).unwrap(), Ok(Vec::new()));
    }

    fn refusal(&mut self, robot: &str, command: Command) -> String {
        self.sim.ask(robot, command).unwrap().unwrap_err().to_string()
    }

    fn trip(&mut self, robot: &str, goal: (usize, usize)) {
        self.send(robot, goal);
        self.await_arrival(&[robot]).unwrap();
    }

    fn wait(&mut self, seconds: u32) {
        self.sim.run_for(seconds * SECOND).unwrap();
    }

    fn finish(&mut self) {
        let outcome = self.sim.finish().unwrap();
        assert!(outcome.is_complete(), "{:?}", outcome.driven.unwrap().trace.robots);
    }
}

/// The race is harmless, and ends in `harm` with `rule` left out.
fn needs(rule: Sabotage, harm: Check, rows: &[&str], race: impl Fn(&mut Fleet) -> Result<(), Error>) {
    race(&mut Fleet::on(rows)).unwrap();
    let error = race(&mut Fleet::without(rows, Some(rule))).expect_err("the rule is needed");
    assert_eq!(error.failure().unwrap().check, harm, "{error}");
}
