//! What operators were told, and whether the fleet keeps to it.

use std::collections::BTreeMap;

use giveway_formats::{Placed, gap_between};
use giveway_plan::internal::{Figure, Pose};
use giveway_plan::{Body, Chassis, Graph, Point, Rect, Robot, RobotId};
use giveway_protocol::{Closure, Command, Machine, Phase};
use giveway_vehicle::Leg;

use super::Simulation;
use super::computer::Store;
use super::floor::Presence;
use crate::Check;
use crate::gaps::{between, held, placings};
use crate::outcome::Violation;
use crate::time::{MILLISECOND, Nanos, seconds};

/// How long a clearance that was given before a closure may take to reach its robot.
const IN_FLIGHT: Nanos = 100 * MILLISECOND;

#[derive(Default)]
pub(super) struct Audit {
    /// By name, from the success of `close` until `open` is first tried.
    closed: BTreeMap<String, Closed>,
    /// Robots that have left or were released, each with a record that no longer gives it a place.
    out: BTreeMap<usize, u64>,
    /// What each record was first seen to say.
    records: BTreeMap<u64, String>,
}

struct Closed {
    closure: Closure,
    since: Nanos,
    record: u64,
    unheard: Vec<RobotId>,
}

impl Audit {
    pub fn begin(&mut self, command: &Command) {
        if let Command::Open { name } = command {
            self.closed.remove(name);
        }
    }

    /// Whether the robot was out, and so now joins again at its start.
    pub fn comes_back(&mut self, robot: usize) -> bool {
        self.out.remove(&robot).is_some()
    }

    /// A newly cleared move must not enter a closure, unless `close` said that its robot had not heard.
    pub fn check_leg(
        &self,
        graph: &Graph,
        now: Nanos,
        robot: &Robot,
        figure: &Figure,
        leg: Leg,
    ) -> Result<(), Violation> {
        let is_entered = |closed: &Closed| match closed.closure {
            Closure::Lane(one, other) => {
                [(one, other), (other, one)].contains(&(leg.from.node(), leg.to.node())) && !leg.from.is_aside()
            }
            Closure::Area(Rect { min, max }) => {
                let corners = &[min, Point::new(max.x, min.y), max, Point::new(min.x, max.y)];
                let area = Placed { corners, radius: 0.0, at: Point::default(), heading: 0.0 };
                let gaps: Vec<_> =
                    placings(graph, (figure, [leg.from, leg.to])).iter().map(|it| gap_between(it, &area)).collect();
                leg.from.heading.is_some() == leg.to.heading.is_some()
                    && gaps[0] > 0.0
                    && gaps.iter().any(|&gap| gap < -1e-3)
            }
            _ => false,
        };
        let binds = |closed: &Closed| now > closed.since + IN_FLIGHT && !closed.unheard.contains(&robot.id);
        match self.closed.iter().find(|(_, closed)| binds(closed) && is_entered(closed)) {
            Some((name, _)) => Err((Check::Closure, format!("robot {} was cleared into {name}", robot.id))),
            None => Ok(()),
        }
    }
}

impl Simulation {
    /// A daemon with that record has answered a command with OK.
    pub(super) fn audit_success(&mut self, record: u64, robot: usize, command: &Command, unheard: Vec<RobotId>) {
        let audit = &mut self.operators.audit;
        match command {
            Command::Close { name, closure } => {
                audit.closed.insert(name.clone(), Closed { closure: *closure, since: self.now, record, unheard });
            }
            Command::Leave | Command::Release { .. } => {
                audit.out.insert(robot, record);
                // Its daemon may have restarted since it answered, and would join again.
                self.switch_off_if_restarted(robot, command);
            }
            _ => {}
        }
    }

    fn switch_off_if_restarted(&mut self, robot: usize, command: &Command) {
        let is_left =
            self.computers[robot].daemon.as_ref().is_some_and(|daemon| daemon.machine.status().phase == Phase::Left);
        if *command == Command::Leave && !is_left {
            self.switch_off(robot);
            self.boot(robot);
        }
    }

    /// One number names one record, and every later record keeps what was answered with OK.
    pub(super) fn audit_records(&mut self) {
        for robot in 0..self.computers.len() {
            if !std::mem::take(&mut self.computers[robot].store.has_new_record) {
                continue;
            }
            let Some(machine) = self.computers[robot].daemon.as_ref().map(|daemon| &daemon.machine) else { continue };
            let Some(seating) = machine.seating() else { continue };
            let (closures, audit) = (machine.closures(), &mut self.operators.audit);
            let chart = (machine.edition() > 0).then(|| machine.chart());
            let says = format!("{:?} {:?} {closures:?} {chart:?}", seating.members, seating.voters);
            let is_forked = *audit.records.entry(seating.record).or_insert_with(|| says.clone()) != says;
            let is_lost = |(name, closed): &(&String, &Closed)| {
                // A later map has other numbers for a lane, or lacks it.
                let is_it = |(its, shape): &(String, Closure)| {
                    its == *name && (*shape == closed.closure || machine.edition() > 0)
                };
                closed.record <= seating.record && !closures.iter().any(is_it)
            };
            let is_back = |&(&gone, &record): &(&usize, &u64)| {
                let id = &self.computers[gone].robot.id;
                record <= seating.record && machine.sightings().iter().any(|sighting| sighting.id == *id)
            };
            let cause = if is_forked {
                format!("two records have the number {}", seating.record)
            } else if let Some((name, _)) = audit.closed.iter().find(is_lost) {
                format!("{name} was closed, and {} has lost it", self.computers[robot].robot.id)
            } else if let Some((&gone, _)) = audit.out.iter().find(is_back) {
                format!(
                    "{} is out, and {} still keeps its place",
                    self.computers[gone].robot.id, self.computers[robot].robot.id
                )
            } else {
                continue;
            };
            return self.fail((Check::Kept, cause));
        }
    }

    /// Whether every daemon that runs has one record and a majority, and is ready or waits only for its place.
    pub(super) fn is_fleet_whole(&self) -> bool {
        let mut newest = None;
        self.computers.iter().filter_map(|computer| computer.daemon.as_ref()).all(|daemon| {
            let (status, seating) = (daemon.machine.status(), daemon.machine.seating());
            let has_majority = seating.is_some_and(|seating| {
                seating.may_fail.is_some() && *newest.get_or_insert(seating.record) == seating.record
            });
            let waits_for_place = status.route.is_none() && status.detail.contains(" to leave ");
            has_majority && (status.ready && status.phase != Phase::OffRoute || waits_for_place)
        })
    }

    /// Whether nobody who might drive to `position` is unaware of the robot that says it is there.
    pub(super) fn may_appear(&mut self, robot: usize, position: Point) -> bool {
        let own = self.computers[robot].robot.clone();
        (0..self.computers.len()).filter(|&other| other != robot).all(|other| {
            let stored = self.stored_machine(other, None).and_then(|machine| self.editions.status_of(&machine).route);
            let (graph, vehicle) = (self.world.graph(), &self.floor.drivers[other].vehicle);
            let stray = Figure::new(Body::new(own.body.radius + 0.02, 1.0), &Chassis::default(), Some(position));
            let aside = (&stray, [Pose::aside(own.start); 2]);
            // It may turn out to face any way, and its store may be of an earlier place.
            let disc = |aside| Figure::new(vehicle.figure().body(), &Chassis::default(), aside);
            let (here, before) =
                (disc(Some(vehicle.position(seconds(self.now)))), disc(stored.as_ref().and_then(|it| it.aside)));
            let cleared =
                stored.iter().flat_map(|route| &route.moves[..route.cleared]).map(|step| (&before, step.poses));
            let mut space = held(vehicle).chain(cleared).chain([(&here, aside.1)]);
            let knows = |machine: &Machine| {
                machine.sightings().iter().any(|seen| seen.id == own.id && seen.position == position)
            };
            let is_told = self.computers[other].daemon.as_ref().is_none_or(|daemon| knows(&daemon.machine));
            is_told && space.all(|hold| between(graph, hold, aside) > 0.0)
        })
    }

    /// A backup of this robot's store that all the others know to be old. Any other may go unnoticed.
    pub(super) fn known_old_backup(&mut self, robot: usize, backups: &[(usize, Store)]) -> Option<Store> {
        let others: Vec<_> = (0..self.computers.len()).filter(|&other| other != robot).collect();
        let others: Vec<_> = others.into_iter().map(|other| self.stored_machine(other, None)).collect::<Option<_>>()?;
        let mut backups = backups.iter().rev().filter(|(owner, _)| *owner == robot).map(|(_, store)| store);
        let is_known_old = |store: &&Store| {
            let Some(machine) = self.stored_machine(robot, Some(store)) else { return false };
            // A store with the only seat confirms itself, before anybody can tell it better.
            let asks_nobody = machine.seating().is_some_and(|it| it.voters == [self.computers[robot].robot.id.clone()]);
            !asks_nobody && others.iter().all(|other| other.knows_later_store_than(&machine.hello()))
        };
        backups.find(is_known_old).cloned()
    }

    /// Stops the robot where it is, and gives its computer another store.
    pub(super) fn swap_store(&mut self, robot: usize, store: Store) {
        self.switch_off(robot);
        let here = self.floor.drivers[robot].vehicle.position(seconds(self.now));
        self.displace(robot, here, Presence::OffRoute);
        self.computers[robot].store = store;
        self.doubt_store(robot);
    }

    /// What the store shows as cleared is void, and nothing may be added to it. Its goal is lost too.
    pub(super) fn doubt_store(&mut self, robot: usize) {
        let route = self.stored_machine(robot, None).and_then(|machine| machine.status().route);
        let driver = &mut self.floor.drivers[robot];
        driver.void_route = route.map(|route| route.moves[..route.cleared].last().map_or(0, |step| step.id));
        driver.has_lost_goal = true;
    }
}
