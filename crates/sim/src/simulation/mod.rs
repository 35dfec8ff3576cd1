//! The event loop. Its parts each have a file: computers, links, the plan, the floor, faults, operators and scripts.

mod actions;
mod audit;
mod computer;
mod driving;
mod editions;
mod endless;
mod faults;
mod figures;
mod floor;
mod jobs;
mod links;
mod operators;
mod planning;
mod recorder;
mod script;
mod spacing;
mod turn;
mod zones;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::time::{Duration, Instant};

use giveway_plan::{Chassis, Problem, Robot, RobotId, World};
use giveway_protocol::Searcher;
use giveway_vehicle::Errands;
use rustc_hash::FxHashMap;

use self::computer::Computer;
use self::editions::Editions;
use self::faults::{Chaos, Fault};
use self::floor::Floor;
use self::jobs::Orders;
use self::links::Links;
use self::operators::Operators;
use self::planning::Planning;
use self::recorder::Recorder;
use crate::agenda::Agenda;
use crate::outcome::Violation;
use crate::random::{Purpose, Random, stream};
use crate::time::{NEVER, Nanos, SECOND};
use crate::{Check, Entry, Error, Failure, Faults, Happening, Options, Outcome};

/// Every pair has a link, so memory grows with the square of this.
const MAX_ROBOTS: usize = 5_000;
/// The least simulated time without progress after which a fleet counts as stuck.
const PATIENCE: Nanos = 600 * SECOND;

/// A fleet of state machines, each on a virtual computer of its own. The same inputs give the same run.
///
/// Every method that lets time pass checks the [invariants](Check) after each event.
/// Methods that name a robot panic if there is no such robot.
pub struct Simulation {
    options: Options,
    world: Arc<World>,
    now: Nanos,
    events: Agenda<Event>,
    computers: Vec<Computer>,
    index_of: FxHashMap<RobotId, usize>,
    links: Links,
    searcher: Searcher,
    incarnations: Random,
    planning: Planning,
    floor: Floor,
    editions: Editions,
    chaos: Chaos,
    operators: Operators,
    /// `None` in a run with no jobs.
    orders: Option<Orders>,
    /// When the fleet last did something that brings the end nearer.
    progressed: Nanos,
    patience: Nanos,
    started: Instant,
    log: Vec<Entry>,
    recorder: Recorder,
    /// The first thing that went wrong. Nothing runs after it.
    error: Option<Error>,
}

/// Deliveries are not events: each waits in its computer's inbox for a turn.
enum Event {
    Turn(usize),
    /// A robot reads its daemon's status.
    Look(usize),
    /// A robot reaches a node, stalls or drives on.
    Drive(usize),
    Dial(usize, usize),
    /// A busy link has sent its message.
    LinkFree(u32, u32),
    /// The daemons open the links that they need, and close the others.
    Relink,
    Fault(Box<Fault>),
    Operate,
    /// A robot dies for good, if it is under way.
    Die(usize),
    GiveJobs,
    EndAction(usize),
}

impl Simulation {
    /// Starts every daemon at time zero.
    pub fn new(problem: &Problem, options: &Options) -> Result<Self, Error> {
        let options = options.completed(problem)?;
        let size = problem.robots().len();
        if options.algorithm.is_none() {
            return Err(Error::Options("ca has no daemons to simulate step by step".to_owned()));
        }
        if size > MAX_ROBOTS {
            return Err(Error::Options(format!("there are {size} robots, and a simulation takes {MAX_ROBOTS}")));
        }
        let world = World::new(problem.graph().clone(), options.settings);
        let seed = options.settings.seed;
        let orders = options.drive.and_then(|drive| drive.jobs).map(|jobs| {
            let places = Errands::for_fleet(problem, u32::MAX, seed).into_iter().next();
            let places = places.filter(|places| places.clone().next_job(problem.graph()).is_some());
            let no_places = || Error::Options("jobs need two places".to_owned());
            places.map(|places| Orders::new(jobs, places, seed)).ok_or_else(no_places)
        });
        let mut simulation = Self {
            orders: orders.transpose()?,
            now: 0,
            events: Agenda::new(),
            computers: Vec::new(),
            index_of: FxHashMap::default(),
            links: Links::new(seed),
            searcher: Searcher::new(world.clone()),
            incarnations: stream(seed, Purpose::Incarnations, 0),
            planning: Planning::new(size),
            floor: Floor::new(problem, &options, &world),
            editions: Editions::new(world.clone()),
            chaos: Chaos::new(seed),
            operators: Operators::new(seed),
            progressed: 0,
            patience: PATIENCE + 1000 * options.network.longest_delay(),
            started: Instant::now(),
            log: Vec::new(),
            recorder: Recorder::new(if options.timeline { size } else { 0 }),
            error: None,
            options,
            world,
        };
        problem.robots().iter().for_each(|robot| simulation.install(robot.clone()));
        (0..simulation.floor.drivers.len()).for_each(|robot| simulation.allow_crowding(robot));
        simulation.begin_faults();
        simulation.plan_deaths();
        simulation.give_jobs();
        simulation.guarded(|simulation| (0..size).for_each(|robot| simulation.boot(robot)))?;
        Ok(simulation)
    }

    /// Runs until the faults have healed and every goal is reached, or is blocked for good.
    /// Robots whose daemons were killed, or that are frozen or gone, are not waited for.
    /// A run with a [duration](crate::Drive::duration) ends at that time instead.
    pub fn finish(&mut self) -> Result<Outcome, Error> {
        self.progressed = self.progressed.max(self.now);
        self.guarded(|simulation| {
            match simulation.options.duration() {
                Some(end) => simulation.run_out(end),
                None => simulation.run_until_done(),
            }
            simulation.check_final_positions();
        })?;
        let plan = self.plan_file();
        let driven = self.options.drive.is_some().then(|| self.driven(&plan));
        let timeline = self.options.timeline.then(|| self.timeline(&plan));
        Ok(Outcome { plan, driven, timeline, faults_injected: self.chaos.injected, log: self.log() })
    }

    /// Simulated time.
    pub fn now(&self) -> Duration {
        Duration::from_nanos(self.now)
    }

    /// What has happened so far, by time. Empty unless [asked for](Options::log).
    pub fn log(&self) -> Vec<Entry> {
        let mut log = self.log.clone();
        log.sort_by_key(|entry| entry.at);
        log
    }

    fn run_until_done(&mut self) {
        while self.error.is_none() && !self.is_done() {
            let is_operated = self.options.faults == Faults::Operators && self.planning.is_complete();
            let patience = if is_operated { operators::PATIENCE } else { self.patience };
            let deadline = self.progressed.saturating_add(patience);
            let deadline = if self.chaos.is_active() { NEVER } else { deadline };
            if !self.step(deadline) && !self.step_in_overtime(deadline.saturating_add(patience)) {
                self.give_up();
                break;
            }
        }
    }

    /// Handles the next event, unless there is none by `limit`.
    fn step(&mut self, limit: Nanos) -> bool {
        let at = self.events.next_time();
        let Some(event) = self.events.take_due(limit) else { return false };
        self.now = at;
        match event {
            Event::Turn(robot) => self.turn_if_due(robot),
            Event::Look(robot) => self.look(robot),
            Event::Drive(robot) => self.drive(robot),
            Event::Dial(one, other) => self.dial(one, other),
            Event::LinkFree(from, to) => self.link_free(from as usize, to as usize),
            Event::Fault(fault) => self.inject(*fault),
            Event::Relink => self.relink(),
            Event::Operate => self.operate(),
            Event::Die(robot) => self.die(robot),
            Event::GiveJobs => self.give_jobs(),
            Event::EndAction(robot) => self.end_action(robot),
        }
        true
    }

    /// A robot that has only just found a way needs time to drive it. The first plan and operators get no more.
    fn step_in_overtime(&mut self, limit: Nanos) -> bool {
        self.planning.is_complete() && self.operators.is_quiet && self.stuck_robot().is_some() && self.step(limit)
    }

    fn is_done(&mut self) -> bool {
        let done =
            self.planning.is_complete() && self.orders.as_ref().is_none_or(Orders::is_done) && self.floor.is_done();
        if done && self.chaos.is_active() {
            self.heal_faults();
        }
        done && !self.chaos.is_active() && self.operators.is_quiet
    }

    fn give_up(&mut self) {
        if !self.planning.is_complete() {
            self.fail((Check::Progress, "the robots did not all come to hold a settled plan".to_owned()));
        } else if !self.operators.is_quiet {
            self.fail((Check::Progress, self.unfinished_deed()));
        } else if let Some(robot) = self.stuck_robot() {
            self.fail((Check::Progress, format!("robot {robot} neither reaches its goal nor says that it is blocked")));
        } else if self.has_idle_jobs() {
            self.fail((Check::Progress, "jobs are left undone, and no robot says that it is blocked".to_owned()));
        }
    }

    /// Turns a panic into a failure that names its seed.
    fn guarded<T>(&mut self, action: impl FnOnce(&mut Self) -> T) -> Result<T, Error> {
        self.error.clone().map_or(Ok(()), Err)?;
        let result = catch_unwind(AssertUnwindSafe(|| action(self)));
        if let Err(panic) = &result {
            let text = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
            self.fail((Check::Panic, text.unwrap_or("a panic").to_owned()));
        }
        match (&self.error, result) {
            (None, Ok(value)) => Ok(value),
            (error, _) => Err(error.clone().expect("a panic is an error")),
        }
    }

    fn fail(&mut self, (check, cause): Violation) {
        if self.error.is_none() {
            let account = |computer: &Computer| {
                let detail = catch_unwind(AssertUnwindSafe(|| computer.account()));
                (computer.robot.id.clone(), detail.unwrap_or_else(|_| "its status panics".to_owned()))
            };
            let (seed, robots) = (self.options.settings.seed, self.computers.iter().map(account).collect());
            let failure = Failure { check, cause, seed, at: self.now(), robots, log: self.log() };
            self.error = Some(Error::Failed(Box::new(failure)));
        }
    }

    /// When to give up on the first plan.
    fn real_deadline(&self) -> Option<Instant> {
        self.started.checked_add(self.options.timeout.filter(|_| !self.planning.is_complete())?)
    }

    fn time_out(&mut self) {
        self.error.get_or_insert(Error::TimedOut(self.options.timeout.unwrap_or_default()));
    }

    fn install(&mut self, mut robot: Robot) {
        if self.options.drive.is_some_and(|drive| drive.as_discs) {
            robot.chassis = Chassis::default();
        }
        self.index_of.insert(robot.id.clone(), self.computers.len());
        let slowdown = self.options.network.slowdown_of(&robot.id);
        self.computers.push(Computer::new(robot, slowdown));
        self.links.add_robot();
        self.begin_to_relink();
    }

    fn id(&self, robot: usize) -> &RobotId {
        &self.computers[robot].robot.id
    }

    fn record(&mut self, at: Nanos, robot: usize, happening: Happening) {
        if !self.planning.is_complete() {
            self.recorder.happened(at, robot, &happening);
        }
        if self.options.log {
            self.log.push(Entry { at: Duration::from_nanos(at), robot: self.id(robot).clone(), happening });
        }
    }

    fn narrate(&mut self, robot: usize, text: impl FnOnce(&Self) -> String) {
        if self.options.log {
            self.record(self.now, robot, Happening::Other(text(self)));
        }
    }
}
