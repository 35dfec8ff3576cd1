//! Simulated robots on the floor: each talks to its own daemon, under the referee's eye.

use giveway_plan::internal::Figure;
use giveway_plan::{NodeId, Point, RobotId};
use giveway_protocol::{Command, Phase, Refusal, Route, Status};
use giveway_vehicle::{Leg, Vehicle};

use super::floor::{Driver, Presence, Task};
use super::{Event, Simulation};
use crate::gaps::{Bounds, Motion};
use crate::outcome::Violation;
use crate::referee::Shown;
use crate::time::{MILLISECOND, NEVER, Nanos, from_seconds, seconds};
use crate::{Check, Faults};

/// How soon a robot repeats a command that its daemon could not take.
const RETRY: Nanos = 100 * MILLISECOND;
/// The fleet may go this many lengths of the longest trip with no goal reached.
const PATIENCE_IN_TRIPS: f64 = 60.0;

impl Simulation {
    /// Gives a robot a new goal, which it passes to its daemon until that answers.
    pub(super) fn assign(&mut self, robot: usize, goal: NodeId, request: String, already_sent: bool) {
        let from = self.floor.drivers[robot].vehicle.node();
        let mut task = self.floor.task(&self.computers[robot].robot, from, goal, request);
        (task.sent, task.given, task.uncleared_since) = (already_sent, seconds(self.now), Some(self.now));
        self.narrate(robot, |simulation| format!("is sent to {}", simulation.place_of(goal)));
        self.floor.tasks_given += 1;
        let driver = &mut self.floor.drivers[robot];
        task.after_move = driver.newest_move();
        (driver.task, driver.blocked) = (Some(task), false);
        self.wake(robot, self.now);
    }

    /// Tells the daemon what it has not yet heard from its robot.
    pub(super) fn speak_for_vehicle(&mut self, robot: usize) {
        let (Some(driver), Some(daemon)) = (self.floor.drivers.get_mut(robot), &mut self.computers[robot].daemon)
        else {
            return;
        };
        if driver.presence == Presence::Gone {
            return;
        }
        let mut result = Ok(());
        if let Some(move_id) = driver.vehicle.reached().filter(|&id| Some(id) != driver.reported) {
            result = daemon.machine.command(Command::Reached { move_id }).map(|()| driver.reported = Some(move_id));
        }
        // A daemon that has lost its store knows no such action.
        let _ = driver.hands.take_report().map(|report| daemon.machine.command(report));
        if let Some(task) = driver.task.as_mut().filter(|task| !task.sent && result.is_ok()) {
            let command = Command::Goto { request: task.request.clone(), goal: task.goal };
            if let Some(command) = self.editions.for_daemon(&daemon.machine, command) {
                result = daemon.machine.command(command).map(|()| task.sent = true);
            }
            // A new wall or a load may leave it no room at its goal, until the operators undo that.
            result = result.or_else(|it| if self.operators.has_altered { Ok(()) } else { Err(it) });
        }
        if let Err(Refusal::Invalid(cause)) = result {
            self.fail((Check::Acceptance, format!("the daemon of {} refuses its robot: {cause}", self.id(robot))));
        }
    }

    /// A poll's effects are carried out, so the commands before it are answered.
    pub(super) fn answer_vehicle(&mut self, robot: usize) {
        let driver = &mut self.floor.drivers[robot];
        driver.task.iter_mut().for_each(|task| task.answered = task.sent);
        let unheard =
            driver.reported != driver.vehicle.reached() || driver.task.as_ref().is_some_and(|task| !task.sent);
        if unheard && driver.presence != Presence::Gone {
            self.wake(robot, self.now + RETRY);
        }
    }

    pub(super) fn look(&mut self, robot: usize) {
        let computer = &mut self.computers[robot];
        // If it is busy, a later poll has yet to finish, and a later look will see it.
        let Some(daemon) = computer.daemon.as_mut().filter(|_| computer.busy_until <= self.now) else { return };
        // A long run with no faults is for its figures, and most polls change nothing for the robot.
        if self.options.duration().is_some() && self.options.faults == Faults::None {
            let digest = daemon.machine.digest_for_robot();
            if std::mem::replace(&mut daemon.shown, digest) == digest && digest.is_some() {
                return;
            }
        }
        let status = self.editions.status_of(&daemon.machine);
        if status.route.is_some() {
            self.collect_plan(robot);
        }
        if let Err(violation) = self.follow(robot, &status) {
            self.fail(violation);
        }
    }

    pub(super) fn drive(&mut self, robot: usize) {
        if self.floor.drivers[robot].next_event == self.now {
            self.floor.drivers[robot].next_event = NEVER;
            self.steer(robot, |_, _| ());
        }
    }

    /// Changes what a vehicle does, and checks that it kept apart from the others until now.
    pub(super) fn steer<T>(&mut self, robot: usize, change: impl FnOnce(&mut Vehicle, f64) -> T) -> T {
        let now = seconds(self.now);
        let reached = self.floor.drivers[robot].vehicle.reached();
        while let Some(time) = self.floor.drivers[robot].vehicle.next_change().filter(|&time| time <= now) {
            let driver = &mut self.floor.drivers[robot];
            driver.vehicle.advance(time);
            driver.task.iter_mut().for_each(|task| task.visited |= task.goal == driver.vehicle.node());
            self.end_motion(robot, time);
        }
        let vehicle = &mut self.floor.drivers[robot].vehicle;
        let before = vehicle.motion();
        let result = change(vehicle, now);
        if vehicle.motion() != before {
            self.end_motion(robot, now);
        }
        let driver = &mut self.floor.drivers[robot];
        self.floor.bounds[robot] = Bounds::of(self.world.graph(), &driver.vehicle);
        let next = driver.vehicle.next_change().map_or(NEVER, |time| from_seconds(time).max(self.now + 1));
        if std::mem::replace(&mut driver.next_event, next) != next && next != NEVER {
            self.events.add(next, Event::Drive(robot));
        }
        let node = driver.vehicle.node();
        if let Some(id) = driver.vehicle.reached().filter(|&id| Some(id) != reached) {
            self.narrate(robot, |simulation| format!("ends move {id} at {}", simulation.place_of(node)));
            self.wake(robot, self.now);
        }
        result
    }

    /// A person has moved the robot, or it has strayed. It faces as it did.
    pub(super) fn displace(&mut self, robot: usize, position: Point, presence: Presence) {
        let heading = self.floor.drivers[robot].vehicle.mark_at(seconds(self.now)).heading;
        self.put_down(robot, position, heading, presence);
    }

    pub(super) fn put_down(&mut self, robot: usize, position: Point, heading: Option<f64>, presence: Presence) {
        self.steer(robot, |vehicle, now| vehicle.place(now, position, heading));
        self.begin_afresh(robot, presence);
    }

    /// It is to join again, at its start.
    pub(super) fn put_at_start(&mut self, robot: usize) {
        let own = &self.computers[robot].robot;
        let (figure, pose) = (Figure::of(own), own.start_pose());
        self.steer(robot, |vehicle, now| vehicle.put(now, figure, pose));
        self.begin_afresh(robot, Presence::Joining);
    }

    fn begin_afresh(&mut self, robot: usize, presence: Presence) {
        let driver = &mut self.floor.drivers[robot];
        (driver.presence, driver.reported) = (presence, None);
        driver.task.iter_mut().for_each(|task| task.visited |= task.goal == driver.vehicle.node());
        driver.ledger.void();
    }

    /// A robot that should have finished, and has no excuse.
    pub(super) fn stuck_robot(&self) -> Option<RobotId> {
        let is_stuck = |driver: &Driver| driver.task.is_some() && !driver.blocked && !driver.is_excused();
        self.floor.drivers.iter().position(is_stuck).map(|robot| self.id(robot).clone())
    }

    fn follow(&mut self, robot: usize, status: &Status) -> Result<(), Violation> {
        self.steer(robot, |_, _| ());
        let driver = &mut self.floor.drivers[robot];
        driver.void_route = driver.void_route.filter(|_| status.route.is_some());
        if let Some((last, route)) = driver.void_route.zip(status.route.as_ref()) {
            let is_more = route.moves[..route.cleared].iter().any(|step| step.id > last);
            let cause = || format!("robot {} is cleared on along a route that is void", self.computers[robot].robot.id);
            return if is_more { Err((Check::Clearance, cause())) } else { Ok(()) };
        }
        if matches!(driver.presence, Presence::OffRoute | Presence::Gone) {
            return Ok(());
        }
        let Some(route) = &status.route else {
            driver.blocked |= !status.waiting_for.is_empty() && self.options.faults == Faults::Operators;
            let taken_back = || format!("robot {}: its cleared route was taken back", self.computers[robot].robot.id);
            return driver.vehicle.is_idle().then_some(()).ok_or_else(|| (Check::Clearance, taken_back()));
        };
        let halted = driver.frozen || !status.hazards.is_empty();
        let has_moves = !route.moves.is_empty();
        driver.blocked =
            status.phase == Phase::Blocked || driver.blocked && (status.phase == Phase::Planning || !has_moves);
        self.steer(robot, |vehicle, now| vehicle.halt(now, halted));
        self.take_clearance(robot, route)?;
        let driver = &mut self.floor.drivers[robot];
        let is_given_up = |task: &Task| task.answered && task.request == status.request && status.goal.is_none();
        let is_gone = self.editions.has_changed() && !status.reached && driver.task.as_ref().is_some_and(is_given_up);
        if (std::mem::take(&mut driver.has_lost_goal) || is_gone)
            && let Some(task) = &mut driver.task
        {
            (task.request, task.sent, task.answered) = (format!("{}-again", task.request), false, false);
            self.wake(robot, self.now);
        }
        self.follow_work(robot, status)?;
        self.follow_task(robot, status, route)
    }

    fn take_clearance(&mut self, robot: usize, route: &Route) -> Result<(), Violation> {
        let moves: Vec<_> =
            route.moves.iter().map(|step| Leg { id: step.id, from: step.poses[0], to: step.poses[1] }).collect();
        let (driver, own) = (&mut self.floor.drivers[robot], &self.computers[robot].robot);
        let shown = Shown { at: route.pose, moves: &moves, cleared: route.cleared };
        driver.ledger.admit(self.world.graph(), own, &driver.vehicle, &shown)?;
        let had = driver.vehicle.legs().len();
        let presence = std::mem::replace(&mut driver.presence, Presence::OnRoute);
        let admitted = presence != Presence::OnRoute;
        if admitted {
            let (figure, pose) = (driver.vehicle.figure().clone(), driver.vehicle.pose());
            driver.vehicle.put(seconds(self.now), figure, pose);
            driver.motion = Motion::of(&driver.vehicle);
        }
        driver.hands.was_moved |= admitted;
        if driver.hands.is_busy() && !driver.hands.was_moved && route.cleared > 0 {
            return Err((Check::Action, format!("robot {} is cleared to move before its action is done", own.id)));
        }
        if presence == Presence::Returning {
            self.allow_crowding(robot);
        }
        self.steer(robot, |vehicle, now| vehicle.clear(now, moves.iter().copied().take(route.cleared)))
            .map_err(|error| (Check::Route, error.to_string()))?;
        let legs = self.floor.drivers[robot].vehicle.legs();
        let own = &self.computers[robot].robot;
        legs.iter().skip(had).try_for_each(|&leg| {
            self.operators.audit.check_leg(
                self.world.graph(),
                self.now,
                own,
                self.floor.drivers[robot].vehicle.figure(),
                leg,
            )
        })?;
        let new: Vec<_> = legs.iter().skip(had).copied().collect();
        new.iter().try_for_each(|&leg| self.check_zones(robot, leg))?;
        let newest = new.last().copied();
        if admitted || newest.is_some() {
            self.check_map(robot)?;
        }
        if let Some(leg) = newest {
            self.narrate(robot, |simulation| {
                format!("is cleared to move {} at {}", leg.id, simulation.place_of(leg.to.node()))
            });
        }
        if admitted || newest.is_some() { self.check_holding(robot, had) } else { Ok(()) }
    }

    fn follow_task(&mut self, robot: usize, status: &Status, route: &Route) -> Result<(), Violation> {
        let driver = &mut self.floor.drivers[robot];
        let newest = driver.newest_move();
        let Some(task) = driver.task.as_mut().filter(|task| task.answered && task.request == status.request) else {
            return Ok(());
        };
        self.patience = self.patience.max(from_seconds(PATIENCE_IN_TRIPS * task.free_time));
        let graph = self.world.graph();
        // A mere step aside does not count.
        let leads_there = || route.moves.iter().any(|step| step.to == task.goal);
        if task.uncleared_since.is_some() && !leads_there() {
            task.after_move = newest;
        } else if let Some(since) = task.uncleared_since.take_if(|_| newest > task.after_move) {
            self.floor.goal_to_clearance.push(seconds(self.now - since));
        }
        if !status.reached {
            return Ok(());
        }
        if !task.visited {
            let cause = format!("robot {} is said to have reached a goal where it has not been", self.id(robot));
            return Err((Check::Arrival, cause));
        }
        self.floor.goals_reached += 1;
        self.floor.tasks_done += u64::from(!task.request.is_empty());
        (driver.finished, driver.free_time) = (seconds(self.now), driver.free_time + task.free_time);
        let (last, is_endless) = (task.goal, self.options.duration().is_some());
        if is_endless {
            let place = graph.position(last);
            // It may have driven on before its daemon spoke.
            let left = task.touched.filter(|_| driver.vehicle.position(driver.finished) != place);
            driver.goals.push((task.given, left.or(Some(driver.finished)), place.x, place.y));
        }
        driver.task = None;
        driver.errands_begun += 1;
        let (errand, number) = (driver.errands.as_mut().and_then(Iterator::next), driver.errands_begun);
        self.progressed = self.progressed.max(self.now);
        self.narrate(robot, |_| "has reached its goal".to_owned());
        // A robot with nowhere else to go would reach goals without end, and never move.
        if let Some(goal) = errand.filter(|&goal| goal != last || !is_endless) {
            self.assign(robot, goal, format!("task-{number}"), false);
        }
        Ok(())
    }

    /// Any two motions are compared when the first of them ends, so no instant goes unchecked.
    fn end_motion(&mut self, robot: usize, time: f64) {
        self.check_separation(robot, time);
        let driver = &mut self.floor.drivers[robot];
        driver.motion = Motion::of(&driver.vehicle);
        let here = driver.vehicle.position(time);
        if let Some(task) = driver.task.as_mut().filter(|task| self.world.graph().position(task.goal) == here) {
            task.touched = Some(time);
        }
    }

    fn place_of(&self, node: NodeId) -> String {
        format!("node {} {}", node.0, self.world.graph().position(node))
    }
}
