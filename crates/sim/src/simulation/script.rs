//! Meddling with a running simulation, for tests of particular situations.

use std::time::Duration;

use giveway_plan::{NodeId, Point, Robot, RobotId};
use giveway_protocol::{Command, Listing, Machine, Outcome, Refusal, Status};

use super::Simulation;
use super::computer::{Role, Store};
use super::floor::Presence;
use crate::time::{NEVER, nanos, seconds};
use crate::{Check, Error, LinkRule, Vehicle};

/// How long a daemon may take to answer or to stop.
const PATIENCE: Duration = Duration::from_secs(60);

impl Simulation {
    /// Lets simulated time pass.
    pub fn run_for(&mut self, duration: Duration) -> Result<(), Error> {
        self.run_while(duration, |_| true).map(drop)
    }

    /// Runs until `condition`, which is asked after every event, holds. It fails if that takes longer than `limit`.
    pub fn run_until(&mut self, limit: Duration, mut condition: impl FnMut(&Self) -> bool) -> Result<(), Error> {
        if self.run_while(limit, |simulation| !condition(simulation))? {
            self.guarded(|simulation| simulation.fail((Check::Progress, format!("still waiting after {limit:?}"))))?;
        }
        Ok(())
    }

    /// A daemon's state machine, unless it is down.
    pub fn machine(&self, robot: &str) -> Option<&Machine> {
        self.computers[self.index(robot)].daemon.as_ref().map(|daemon| &daemon.machine)
    }

    /// Panics if the daemon is down.
    pub fn status(&self, robot: &str) -> Status {
        self.machine(robot).unwrap_or_else(|| panic!("the daemon of {robot} is down")).status()
    }

    pub fn vehicle(&self, robot: &str) -> &Vehicle {
        &self.floor.drivers[self.index(robot)].vehicle
    }

    /// Where the robot really is.
    pub fn position(&self, robot: &str) -> Point {
        self.vehicle(robot).position(seconds(self.now))
    }

    /// Whether the robot has yet to hear from its daemon that its latest goal is reached.
    pub fn has_goal(&self, robot: &str) -> bool {
        self.floor.drivers[self.index(robot)].task.is_some()
    }

    /// Gives the robot a goal under a fresh request id. It repeats the request until its daemon answers.
    pub fn goto(&mut self, robot: &str, goal: NodeId) {
        self.assign(self.index(robot), goal, format!("script-{}", self.floor.tasks_given), false);
    }

    /// Sends a command once, now. If the daemon takes it, the floor changes as the command says:
    /// the robot is where it claims to be, and one that leaves or is released is gone.
    pub fn command(&mut self, robot: &str, command: Command) -> Result<(), Refusal> {
        self.give(self.index(robot), None, command)
    }

    fn give(&mut self, robot: usize, ticket: Option<u64>, command: Command) -> Result<(), Refusal> {
        let down = || Refusal::NotNow("the daemon is down".to_owned());
        self.speak_for_vehicle(robot);
        let machine = &mut self.computers[robot].daemon.as_mut().ok_or_else(down)?.machine;
        let earlier_request = machine.status().request;
        let given = self.editions.for_daemon(machine, command.clone());
        let given = given.ok_or_else(|| Refusal::Invalid("the daemon's map lacks that node".to_owned()))?;
        match ticket {
            Some(ticket) => machine.submit(ticket, given)?,
            None => machine.command(given)?,
        }
        self.narrate(robot, |_| format!("takes {command:?}"));
        if self.options.drive.is_some() {
            self.mirror(robot, &command);
        }
        self.poll(robot);
        let current = self.computers[robot].daemon.as_ref().map(|daemon| daemon.machine.status().request);
        if let Command::Goto { request, goal } | Command::GotoFacing { request, goal, .. } = command
            && request != earlier_request
            && current.as_ref() == Some(&request)
        {
            self.assign(robot, goal, request, true);
        }
        self.plan_next_turn(robot);
        Ok(())
    }

    /// As [`command`](Self::command), but runs until the daemon answers.
    #[doc(hidden)]
    pub fn ask(&mut self, robot: &str, command: Command) -> Result<Outcome, Error> {
        self.operators.tickets += 1;
        let ticket = self.operators.tickets;
        if let Err(refusal) = self.give(self.index(robot), Some(ticket), command) {
            return Ok(Err(refusal));
        }
        self.run_until(PATIENCE, |simulation| simulation.operators.outcomes.contains_key(&ticket))?;
        Ok(self.operators.outcomes.remove(&ticket).expect("it was waited for").0)
    }

    /// As [`ask`](Self::ask), for a command about jobs.
    #[doc(hidden)]
    pub fn ask_of_jobs(&mut self, robot: &str, command: Command) -> Result<Result<Listing, Refusal>, Error> {
        let ticket = self.operators.tickets + 1;
        Ok(self.ask(robot, command)?.map(|_| self.operators.listings.remove(&ticket).unwrap_or_default()))
    }

    /// The names of the actions that the robot has begun. Empty with no [log](crate::Options::log).
    #[doc(hidden)]
    pub fn deeds(&self, robot: &str) -> &[String] {
        &self.floor.drivers[self.index(robot)].hands.deeds
    }

    /// Ends the daemon cleanly, until it is [restarted](Self::restart).
    #[doc(hidden)]
    pub fn stop(&mut self, robot: &str) -> Result<(), Error> {
        let index = self.index(robot);
        self.computers[index].daemon.iter_mut().for_each(|daemon| daemon.machine.stop());
        self.wake(index, self.now);
        self.run_until(PATIENCE, |simulation| simulation.machine(robot).is_none_or(Machine::has_stopped))?;
        self.run_for(Duration::from_millis(100))?;
        self.kill(robot);
        Ok(())
    }

    /// Stops the robot where it is, and restarts its daemon with an empty store.
    #[doc(hidden)]
    pub fn wipe(&mut self, robot: &str) {
        self.swap_store(self.index(robot), Store::default());
        self.restart(robot);
    }

    /// Copies the robot's store, lets `meanwhile` happen, and then does as [`wipe`](Self::wipe) with that copy.
    #[doc(hidden)]
    pub fn restore_after(&mut self, robot: &str, meanwhile: impl FnOnce(&mut Self)) {
        let backup = self.computers[self.index(robot)].store.clone();
        meanwhile(self);
        self.swap_store(self.index(robot), backup);
        self.restart(robot);
    }

    /// Starts a daemon with no robot.
    #[doc(hidden)]
    pub fn add_witness(&mut self, id: &str) {
        let like = &self.computers[0].robot;
        self.add_computer(Robot::new(id, like.body, like.start, like.start), Role::Witness);
    }

    /// Stops the robot where it is, even between nodes. Its daemon runs on.
    pub fn freeze(&mut self, robot: &str) {
        let robot = self.index(robot);
        self.floor.drivers[robot].frozen = true;
        self.steer(robot, |vehicle, now| vehicle.halt(now, true));
    }

    pub fn thaw(&mut self, robot: &str) {
        let index = self.index(robot);
        let halted = self.machine(robot).is_some_and(|machine| !machine.status().hazards.is_empty());
        self.floor.drivers[index].frozen = false;
        self.steer(index, |vehicle, now| vehicle.halt(now, halted));
        self.wake(index, self.now);
    }

    /// Ends the daemon until it is [restarted](Self::restart), if ever. Its robot drives what was cleared.
    pub fn kill(&mut self, robot: &str) {
        let robot = self.index(robot);
        self.switch_off(robot);
        self.floor.drivers.get_mut(robot).into_iter().for_each(|driver| driver.abandoned = true);
    }

    /// Kills the daemon if it runs, and starts it from what it stored. A robot that was gone comes back to its start.
    pub fn restart(&mut self, robot: &str) {
        self.kill(robot);
        let robot = self.index(robot);
        self.floor.drivers.get_mut(robot).into_iter().for_each(|driver| driver.abandoned = false);
        if self.floor.drivers.get(robot).is_some_and(|driver| driver.presence == Presence::Gone) {
            self.put_at_start(robot);
            self.doubt_store(robot);
            self.floor.drivers[robot].begin_new_stay();
        }
        self.boot(robot);
    }

    /// Starts a daemon with an empty store, for a robot that is on the floor once the fleet lets it in.
    /// It replaces any robot with the same id.
    pub fn add_robot(&mut self, robot: Robot) {
        self.add_computer(robot, Role::Latecomer);
    }

    /// Cuts these robots off from all others, until [`heal`](Self::heal). What is in flight is lost.
    pub fn partition(&mut self, side: &[&str]) {
        let side: Vec<_> = side.iter().map(|robot| self.index(robot)).collect();
        for other in (0..self.computers.len()).filter(|other| !side.contains(other)) {
            side.iter().for_each(|&one| self.cut_pair(one, other));
        }
    }

    /// Cuts one link, until [`heal`](Self::heal).
    pub fn cut(&mut self, one: &str, other: &str) {
        self.cut_pair(self.index(one), self.index(other));
    }

    /// Mends every cut and partition.
    pub fn heal(&mut self) {
        self.mend_all();
    }

    /// Sets the latency from one robot to another, for all that is sent from now on.
    pub fn delay(&mut self, from: &str, to: &str, latency: Duration) {
        let [from, to] = [from, to].map(|robot| [self.id(self.index(robot)).clone()].into());
        self.options.network.rules.push(LinkRule {
            from,
            to,
            one_way: true,
            latency: Some(latency),
            ..LinkRule::default()
        });
    }

    /// Holds back all that one robot sends to another in the next `duration`, until that has passed.
    pub fn hold(&mut self, from: &str, to: &str, duration: Duration) {
        self.links.hold(self.index(from), self.index(to), self.now + nanos(duration));
    }

    /// Makes a daemon's clock jump ahead, and from then on run at `rate` times the true rate.
    pub fn skew_clock(&mut self, robot: &str, jump: Duration, rate: f64) {
        self.skew(self.index(robot), nanos(jump), rate);
    }

    /// Says whether the time ran out.
    fn run_while(&mut self, limit: Duration, mut condition: impl FnMut(&Self) -> bool) -> Result<bool, Error> {
        let until = (self.now + nanos(limit)).min(NEVER - 1);
        self.guarded(|simulation| {
            while simulation.error.is_none() && condition(simulation) {
                if !simulation.step(until) {
                    simulation.now = until;
                    return condition(simulation);
                }
            }
            false
        })
    }

    fn mirror(&mut self, robot: usize, command: &Command) {
        let here = |simulation: &Self, robot: usize| simulation.position(simulation.id(robot).as_str());
        match command {
            Command::Cancel { request } => {
                let task = &mut self.floor.drivers[robot].task;
                task.take_if(|task| request.as_ref().is_none_or(|request| *request == task.request));
            }
            Command::OffRoute { position } | Command::Lost { position, .. } => {
                self.displace(robot, *position, Presence::OffRoute)
            }
            // Its place is its own only once its daemon shows a route again.
            Command::Relocated { node } => {
                self.put_down(robot, self.world.graph().position(*node), None, Presence::Returning)
            }
            &Command::Located { position, heading } => self.put_down(robot, position, heading, Presence::Returning),
            Command::Leave => self.displace(robot, here(self, robot), Presence::Gone),
            Command::Release { robot } | Command::ForceRelease { robot } => {
                if let Some(&robot) = self.index_of.get(robot) {
                    self.displace(robot, here(self, robot), Presence::Gone);
                }
            }
            _ => {}
        }
    }

    fn index(&self, robot: &str) -> usize {
        *self.index_of.get(&RobotId::from(robot)).unwrap_or_else(|| panic!("there is no robot {robot}"))
    }
}
