//! Simulated robots on the floor: each talks to its own daemon, under the referee's eye.

use std::sync::Arc;

use giveway_formats::{PlanFile, PlanStatus};
use giveway_plan::{NodeId, Planner, Point, Problem, Robot, RobotId, World, solve};
use giveway_protocol::{Command, Phase, Refusal, Route, Status};

use super::{Event, Simulation};
use crate::outcome::Violation;
use crate::referee::{Ledger, Motion, Shown, between_stretches, held, keep_apart};
use crate::time::{MILLISECOND, NEVER, Nanos, from_seconds, seconds};
use crate::{Check, Drive, Driven, Errands, Faults, Leg, Options, Vehicle};

/// How soon a robot repeats a command that its daemon could not take.
const RETRY: Nanos = 100 * MILLISECOND;
/// The fleet may go this many lengths of the longest trip with no goal reached.
const PATIENCE_IN_TRIPS: f64 = 60.0;

pub(super) struct Floor {
    /// Empty for a fleet that does not drive.
    pub drivers: Vec<Driver>,
    /// For measuring trips on an empty floor.
    empty: Option<Arc<World>>,
    pub tasks_given: u64,
    tasks_done: u64,
    pub goals_reached: u64,
    goal_to_clearance: Vec<f64>,
}

/// A vehicle and its own software.
pub(super) struct Driver {
    pub vehicle: Vehicle,
    pub presence: Presence,
    pub frozen: bool,
    /// Whether a script has killed its daemon.
    pub abandoned: bool,
    pub task: Option<Task>,
    /// While its daemon may still show a route that is void: the last move that was cleared of it.
    pub void_route: Option<u64>,
    /// Whether its task must be given again once it has a place.
    pub has_lost_goal: bool,
    errands: Option<Errands>,
    errands_begun: u32,
    ledger: Ledger,
    /// What the referee last saw it doing.
    motion: Motion,
    /// The time of the one [`Event::Drive`] that counts.
    next_event: Nanos,
    /// The last move that this run of the daemon has been told of.
    reported: Option<u64>,
    /// Whether its daemon has called it blocked since it last had a move to make.
    blocked: bool,
    /// When its last goal was reached, and when that would have been on an empty floor.
    finished: f64,
    free_time: f64,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Presence {
    /// Not on the floor until the fleet lets it in.
    Joining,
    OnRoute,
    OffRoute,
    Gone,
}

pub(super) struct Task {
    pub request: String,
    goal: NodeId,
    /// Whether the daemon has taken the request, and whether it has also answered.
    sent: bool,
    answered: bool,
    visited: bool,
    free_time: f64,
    /// When it was given, until the first move toward it is cleared.
    uncleared_since: Option<Nanos>,
    /// The last move cleared before the route led to it.
    after_move: Option<u64>,
}

impl Floor {
    pub fn new(problem: &Problem, options: &Options, world: &Arc<World>) -> Self {
        let mut floor = Self {
            drivers: Vec::new(),
            empty: None,
            tasks_given: 0,
            tasks_done: 0,
            goals_reached: 0,
            goal_to_clearance: Vec::new(),
        };
        if let Some(drive) = options.drive {
            let mut settings = *world.settings();
            settings.planner = Planner::Sipp;
            let same = settings == *world.settings();
            floor.empty = Some(if same { world.clone() } else { World::new(world.graph().clone(), settings) });
            for (robot, errands) in problem.robots().iter().zip(Errands::for_fleet(problem, drive.tasks, settings.seed))
            {
                let driver = floor.driver(robot, drive, Presence::OnRoute);
                floor.drivers.push(Driver { errands: Some(errands), ..driver });
            }
        }
        floor
    }

    /// A robot at its start, on the way to its first goal.
    pub fn driver(&self, robot: &Robot, drive: Drive, presence: Presence) -> Driver {
        let world = self.empty.as_ref().expect("the fleet drives");
        let vehicle = Vehicle::new(world.graph().clone(), robot, drive.stall, world.settings().seed);
        let task = Task { sent: true, answered: true, ..self.task(robot, robot.start, robot.goal, String::new()) };
        Driver {
            motion: Motion::of(&vehicle),
            vehicle: if drive.trace { vehicle } else { vehicle.untraced() },
            presence,
            frozen: false,
            abandoned: false,
            task: Some(task),
            void_route: None,
            has_lost_goal: false,
            errands: None,
            errands_begun: 0,
            ledger: Ledger::default(),
            next_event: NEVER,
            reported: None,
            blocked: false,
            finished: 0.0,
            free_time: 0.0,
        }
    }

    pub fn is_done(&self) -> bool {
        self.drivers.iter().all(|driver| driver.is_excused() || driver.task.is_none() && driver.vehicle.is_idle())
    }

    pub fn daemon_started(&mut self, robot: usize) {
        if let Some(driver) = self.drivers.get_mut(robot) {
            driver.reported = None;
            driver.task.iter_mut().for_each(|task| task.sent = task.answered);
        }
    }

    fn task(&self, robot: &Robot, from: NodeId, goal: NodeId, request: String) -> Task {
        let alone = [Robot::new(robot.id.clone(), robot.body, from, goal)];
        let solution = self.empty.as_ref().and_then(|world| solve(world, &alone, 1, &|| false).ok());
        let free_time = solution.and_then(|solution| solution.robots[0].lower_bound).unwrap_or(0.0);
        let visited = from == goal;
        Task {
            request,
            goal,
            sent: false,
            answered: false,
            visited,
            free_time,
            uncleared_since: None,
            after_move: None,
        }
    }
}

impl Driver {
    /// Move ids are unique only within one stay in the fleet.
    pub fn begin_new_stay(&mut self) {
        self.ledger = Ledger::default();
    }

    fn is_excused(&self) -> bool {
        self.frozen || self.abandoned || matches!(self.presence, Presence::OffRoute | Presence::Gone)
    }

    fn newest_move(&self) -> Option<u64> {
        self.vehicle.legs().back().map(|leg| leg.id).or(self.vehicle.reached())
    }

    fn is_on_floor(&self) -> bool {
        matches!(self.presence, Presence::OnRoute | Presence::OffRoute)
    }
}

impl Simulation {
    /// Gives a robot a new goal, which it passes to its daemon until that answers.
    pub(super) fn assign(&mut self, robot: usize, goal: NodeId, request: String, already_sent: bool) {
        let from = self.floor.drivers[robot].vehicle.node();
        let mut task = self.floor.task(&self.computers[robot].robot, from, goal, request);
        (task.sent, task.uncleared_since) = (already_sent, Some(self.now));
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
        if let Some(task) = driver.task.as_mut().filter(|task| !task.sent && result.is_ok()) {
            let command = Command::Goto { request: task.request.clone(), goal: task.goal };
            result = daemon.machine.command(command).map(|()| task.sent = true);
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
        let computer = &self.computers[robot];
        // If it is busy, a later poll has yet to finish, and a later look will see it.
        let Some(daemon) = computer.daemon.as_ref().filter(|_| computer.busy_until <= self.now) else { return };
        let status = daemon.machine.status();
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

    /// A person has moved the robot, or it has strayed.
    pub(super) fn displace(&mut self, robot: usize, position: Point, presence: Presence) {
        self.steer(robot, |vehicle, now| vehicle.place(now, position));
        let driver = &mut self.floor.drivers[robot];
        (driver.presence, driver.reported) = (presence, None);
        driver.task.iter_mut().for_each(|task| task.visited |= task.goal == driver.vehicle.node());
        driver.ledger.void();
    }

    pub(super) fn check_final_positions(&mut self) {
        (0..self.floor.drivers.len()).for_each(|robot| self.check_separation(robot, seconds(self.now)));
    }

    /// A robot that should have finished, and has no excuse.
    pub(super) fn stuck_robot(&self) -> Option<RobotId> {
        let is_stuck = |driver: &Driver| driver.task.is_some() && !driver.blocked && !driver.is_excused();
        self.floor.drivers.iter().position(is_stuck).map(|robot| self.id(robot).clone())
    }

    pub(super) fn driven(&self, plan: &PlanFile) -> Driven {
        let floor = &self.floor;
        let robots = floor.drivers.iter().zip(&self.computers).map(|(driver, computer)| {
            let mut robot = driver.vehicle.trace();
            robot.priority = self.planning.priority_of(&robot.id);
            if driver.task.is_some() && driver.presence != Presence::Gone {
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
        stats.tasks_per_minute = Some(per_minute(latest(|driver| driver.finished)));
        let mut goal_to_clearance = floor.goal_to_clearance.clone();
        goal_to_clearance.sort_by(f64::total_cmp);
        Driven {
            trace,
            tasks_per_minute_bound: per_minute(latest(|driver| driver.free_time)),
            goal_to_clearance,
            largest_store: self.computers.iter().map(|computer| computer.store.most_bytes).max().unwrap_or(0),
        }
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
        if std::mem::take(&mut driver.has_lost_goal)
            && let Some(task) = &mut driver.task
        {
            (task.request, task.sent, task.answered) = (format!("{}-again", task.request), false, false);
            self.wake(robot, self.now);
        }
        self.follow_task(robot, status, route)
    }

    fn take_clearance(&mut self, robot: usize, route: &Route) -> Result<(), Violation> {
        let moves: Vec<_> = route.moves.iter().map(|step| Leg { id: step.id, from: step.from, to: step.to }).collect();
        let (driver, own) = (&mut self.floor.drivers[robot], &self.computers[robot].robot);
        let shown = Shown { at: route.at, moves: &moves, cleared: route.cleared };
        driver.ledger.admit(self.world.graph(), own, &driver.vehicle, &shown)?;
        let had = driver.vehicle.legs().len();
        let admitted = std::mem::replace(&mut driver.presence, Presence::OnRoute) == Presence::Joining;
        if admitted {
            driver.vehicle.place(seconds(self.now), driver.vehicle.position(0.0));
            driver.motion = Motion::of(&driver.vehicle);
        }
        self.steer(robot, |vehicle, now| vehicle.clear(now, moves.iter().copied().take(route.cleared)))
            .map_err(|error| (Check::Route, error.to_string()))?;
        let legs = self.floor.drivers[robot].vehicle.legs();
        let own = &self.computers[robot].robot;
        legs.iter()
            .skip(had)
            .try_for_each(|&leg| self.operators.audit.check_leg(self.world.graph(), self.now, own, leg))?;
        let newest = legs.back().copied().filter(|_| legs.len() > had);
        if let Some(leg) = newest {
            self.narrate(robot, |simulation| {
                format!("is cleared to move {} at {}", leg.id, simulation.place_of(leg.to))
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
        // A route that saves half the way counts as leading there, and a mere step aside does not.
        let graph = self.world.graph();
        let away = |node: NodeId| graph.position(node).distance(graph.position(task.goal));
        let leads_there = route.moves.iter().any(|step| step.to == task.goal)
            || route.moves.last().is_some_and(|step| 2.0 * away(step.to) < away(route.at));
        if !leads_there {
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
        driver.task = None;
        driver.errands_begun += 1;
        let (errand, number) = (driver.errands.as_mut().and_then(Iterator::next), driver.errands_begun);
        self.progressed = self.progressed.max(self.now);
        self.narrate(robot, |_| "has reached its goal".to_owned());
        if let Some(goal) = errand {
            self.assign(robot, goal, format!("task-{number}"), false);
        }
        Ok(())
    }

    /// Any two motions are compared when the first of them ends, so no instant goes unchecked.
    fn end_motion(&mut self, robot: usize, time: f64) {
        self.check_separation(robot, time);
        let driver = &mut self.floor.drivers[robot];
        driver.motion = Motion::of(&driver.vehicle);
    }

    fn check_separation(&mut self, robot: usize, time: f64) {
        let (driver, own) = (&self.floor.drivers[robot], &self.computers[robot].robot);
        let near = driver.vehicle.position(time);
        let result = self.others(robot).filter(|(other, _)| driver.is_on_floor() && other.is_on_floor()).try_for_each(
            |(other, peer)| keep_apart(Check::Separation, driver.motion.closest(other.motion, time), own, peer, near),
        );
        result.unwrap_or_else(|violation| self.fail(violation));
    }

    /// Compares what a robot holds, but for its first `checked` moves, with what every other holds.
    fn check_holding(&self, robot: usize, checked: usize) -> Result<(), Violation> {
        let (graph, own) = (self.world.graph(), &self.computers[robot].robot);
        for mine in held(graph, &self.floor.drivers[robot].vehicle).skip(checked) {
            for (other, peer) in self.others(robot).filter(|(other, _)| other.presence == Presence::OnRoute) {
                let gap = held(graph, &other.vehicle).map(|its| between_stretches(mine, its)).fold(f64::MAX, f64::min);
                keep_apart(Check::Holding, gap, own, peer, mine.1)?;
            }
        }
        Ok(())
    }

    fn others(&self, robot: usize) -> impl Iterator<Item = (&Driver, &Robot)> {
        let all = self.floor.drivers.iter().zip(&self.computers).enumerate();
        all.filter(move |(index, _)| *index != robot).map(|(_, (driver, computer))| (driver, &computer.robot))
    }

    fn place_of(&self, node: NodeId) -> String {
        format!("node {} {}", node.0, self.world.graph().position(node))
    }
}
