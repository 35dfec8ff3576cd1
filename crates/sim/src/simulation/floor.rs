//! Who is on the floor, and what each has been asked to do.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use giveway_plan::internal::Figure;
use giveway_plan::{Distances, NodeId, Problem, Robot, Work, World};

use super::actions::Hands;
use crate::gaps::{Bounds, Motion};
use crate::referee::Ledger;
use crate::time::{NEVER, Nanos};
use crate::{Drive, Errands, Options, Vehicle};

pub(super) struct Floor {
    /// Empty for a fleet that does not drive.
    pub drivers: Vec<Driver>,
    /// For each driver. They lie side by side, so that a scan of a large fleet is quick.
    pub bounds: Vec<Bounds>,
    /// The pairs that were put too close, the lesser first. They may only move apart.
    pub crowded: BTreeSet<(usize, usize)>,
    world: Arc<World>,
    /// Each founder's further goals, from the first on.
    pub sequences: Vec<Errands>,
    pub tasks_given: u64,
    pub tasks_done: u64,
    pub goals_reached: u64,
    pub goal_to_clearance: Vec<f64>,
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
    pub errands: Option<Errands>,
    pub errands_begun: u32,
    pub ledger: Ledger,
    /// What the referee last saw it doing.
    pub motion: Motion,
    /// The time of the one [`Event::Drive`] that counts.
    pub next_event: Nanos,
    /// The last move that this run of the daemon has been told of.
    pub reported: Option<u64>,
    /// Whether its daemon has called it blocked since it last had a move to make.
    pub blocked: bool,
    /// When its last goal was reached, and when that would have been on an empty floor.
    pub finished: f64,
    pub free_time: f64,
    /// The goals that it has reached in a run of a set length, as a trace lists them.
    pub goals: Vec<Goal>,
    /// When it died for good.
    pub died: Option<f64>,
    pub hands: Hands,
    /// By each zone's key, the mouth by which it last came in.
    pub mouths: BTreeMap<u64, Option<u32>>,
}

/// When it was given, when it was reached, and where it is.
pub(super) type Goal = (f64, Option<f64>, f64, f64);

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Presence {
    /// Not on the floor until the fleet lets it in.
    Joining,
    /// Likewise, after it was located again, which may be too close to another.
    Returning,
    OnRoute,
    OffRoute,
    Gone,
}

pub(super) struct Task {
    pub request: String,
    pub goal: NodeId,
    pub given: f64,
    /// When the robot last came to it or left it.
    pub touched: Option<f64>,
    /// Whether the daemon has taken the request, and whether it has also answered.
    pub sent: bool,
    pub answered: bool,
    pub visited: bool,
    pub free_time: f64,
    /// When it was given, until the first move toward it is cleared.
    pub uncleared_since: Option<Nanos>,
    /// The last move cleared before the route led to it.
    pub after_move: Option<u64>,
}

impl Floor {
    pub fn new(problem: &Problem, options: &Options, world: &Arc<World>) -> Self {
        let mut floor = Self {
            drivers: Vec::new(),
            bounds: Vec::new(),
            crowded: BTreeSet::new(),
            world: world.clone(),
            sequences: Vec::new(),
            tasks_given: 0,
            tasks_done: 0,
            goals_reached: 0,
            goal_to_clearance: Vec::new(),
        };
        if let Some(drive) = options.drive {
            let count = if drive.duration.is_some() && drive.jobs.is_none() { u32::MAX } else { drive.tasks };
            let errands = Errands::for_fleet(problem, count, world.settings().seed);
            floor.sequences.clone_from(&errands);
            for (index, (robot, errands)) in problem.robots().iter().zip(errands).enumerate() {
                let driver = floor.driver(robot, drive, Presence::OnRoute);
                floor.put(index, Driver { errands: Some(errands), ..driver });
            }
        }
        floor
    }

    /// A robot at its start, on the way to its first goal.
    pub fn driver(&self, robot: &Robot, drive: Drive, presence: Presence) -> Driver {
        let world = &self.world;
        let vehicle = Vehicle::new(world.graph().clone(), robot, drive.stall, world.settings().seed);
        let vehicle = if drive.as_discs { vehicle.planned_as_disc() } else { vehicle };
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
            goals: Vec::new(),
            died: None,
            hands: Hands::default(),
            mouths: BTreeMap::new(),
        }
    }

    /// Adds a driver after the last, or replaces one.
    pub fn put(&mut self, index: usize, driver: Driver) {
        let bounds = Bounds::of(self.world.graph(), &driver.vehicle);
        if index < self.drivers.len() {
            (self.drivers[index], self.bounds[index]) = (driver, bounds);
        } else {
            self.drivers.push(driver);
            self.bounds.push(bounds);
        }
    }

    /// The seconds that a trip takes on an empty floor, if there is a way.
    pub fn free_trip(&self, robot: &Robot, from: NodeId, to: NodeId) -> Option<f64> {
        Distances::between(&self.world, &Figure::of(robot), from.into(), to.into(), &mut Work::default()).trip()
    }

    pub fn is_crowded(&self, one: usize, other: usize) -> bool {
        self.crowded.contains(&(one.min(other), one.max(other)))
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

    pub fn task(&self, robot: &Robot, from: NodeId, goal: NodeId, request: String) -> Task {
        let free_time = self.free_trip(robot, from, goal).unwrap_or(0.0);
        let visited = from == goal;
        Task {
            request,
            goal,
            given: 0.0,
            touched: None,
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

    pub fn is_excused(&self) -> bool {
        self.frozen || self.abandoned || matches!(self.presence, Presence::OffRoute | Presence::Gone)
    }

    pub fn newest_move(&self) -> Option<u64> {
        self.vehicle.legs().back().map(|leg| leg.id).or(self.vehicle.reached())
    }

    pub fn is_on_floor(&self) -> bool {
        matches!(self.presence, Presence::OnRoute | Presence::OffRoute)
    }
}
