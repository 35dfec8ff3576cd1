//! One robot's virtual computer: one processor, a clock, a disk, and a daemon that may be down.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use giveway_plan::Robot;
use giveway_protocol::{Config, Counters, Hello, Machine, Record, Search, Searched, Searcher};
use prost::Message as _;
use rand::RngExt;

use super::floor::Presence;
use super::links::Delivery;
use super::{Event, Simulation};
use crate::agenda::Agenda;
use crate::time::{Clock, NEVER, Nanos, Stopwatch};
use crate::{Check, CostModel, Happening, cost};

const FLEET_NAME: &str = "sim";
/// As in a real daemon.
const LISTENING: Duration = Duration::from_secs(2);

pub(super) struct Computer {
    pub robot: Robot,
    pub daemon: Option<Daemon>,
    pub inbox: Agenda<Delivery>,
    /// The moment up to which the processor is spoken for, by anything but a search.
    pub busy_until: Nanos,
    /// The time of the one [`Event::Turn`] that counts.
    pub next_turn: Nanos,
    pub clock: Clock,
    pub search: Option<Running>,
    /// The work on reservations that interrupted searches have done, and left for the next.
    pub reserved: Nanos,
    pub store: Store,
    pub role: Role,
    pub load: Load,
    /// What its daemons counted before they crashed.
    earlier: Vec<Counters>,
    slowdown: f64,
}

/// What its daemons have sent, been sent and stored.
#[derive(Clone, Copy, Default)]
pub(super) struct Load {
    pub messages: u64,
    pub bytes: u64,
    pub writes: u64,
}

/// How its daemon is set to come into the fleet.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    Founder,
    /// It has a founder's settings, but was added to a running fleet.
    Latecomer,
    Joiner,
    Witness,
}

/// All that a crash loses.
pub(super) struct Daemon {
    pub machine: Machine,
    /// As it started. A later map hardly changes its size.
    pub hello: Arc<Hello>,
    pub hello_bytes: usize,
    /// What measuring its own trip cost. It is charged when the roster is agreed, since CA pays it too.
    pub trip: Nanos,
    /// When it wants a poll though nothing has happened.
    pub wake: Nanos,
    /// Of what its robot last read.
    pub shown: Option<u64>,
    /// Under measured time a shared searcher would charge a robot for the others' reservations.
    pub searcher: Option<Box<Searcher>>,
}

/// A search that has the processor whenever nothing else needs it.
pub(super) struct Running {
    pub search: Search,
    /// The least that it costs: entering the trajectories that its robot has not yet searched among.
    pub paid: Nanos,
    /// When it ends if it has a result, or else when it must really be run.
    pub due: Nanos,
    pub result: Option<Searched>,
}

#[derive(Clone, Default)]
pub(super) struct Store {
    entries: BTreeMap<String, Vec<u8>>,
    bytes: usize,
    pub most_bytes: usize,
    /// Whether the fleet's record has been written since this was last reset.
    pub has_new_record: bool,
}

impl Computer {
    pub fn new(robot: Robot, slowdown: f64) -> Self {
        Self {
            robot,
            daemon: None,
            inbox: Agenda::new(),
            busy_until: 0,
            next_turn: NEVER,
            clock: Clock::starting(0),
            search: None,
            reserved: 0,
            store: Store::default(),
            role: Role::Founder,
            load: Load::default(),
            earlier: Vec::new(),
            slowdown,
        }
    }

    /// How long this processor takes over `work`.
    pub fn duration_of(&self, work: Nanos) -> Nanos {
        (work as f64 * self.slowdown) as Nanos
    }

    /// Ends the search, if there is one. The reservations that it has made are kept.
    pub fn abandon_search(&mut self) -> bool {
        let Some(Running { paid, due, result, .. }) = self.search.take() else { return false };
        let unspent = (due.saturating_sub(self.busy_until) as f64 / self.slowdown) as Nanos;
        self.reserved = if result.is_some() { paid } else { paid.saturating_sub(unspent) };
        true
    }

    /// Spends processor time, which a running search then lacks.
    pub fn charge(&mut self, work: Nanos) {
        self.pause(self.duration_of(work));
    }

    pub fn pause(&mut self, duration: Nanos) {
        self.busy_until += duration;
        if let Some(running) = &mut self.search {
            running.due += duration;
        }
    }

    pub fn counters(&self) -> impl Iterator<Item = Counters> {
        self.earlier.iter().copied().chain(self.daemon.as_ref().map(|daemon| daemon.machine.status().counters))
    }

    pub fn account(&self) -> String {
        let Some(status) = self.daemon.as_ref().map(|daemon| daemon.machine.status()) else {
            return "its daemon is down".to_owned();
        };
        format!("{:?}: {}", status.phase, status.detail)
    }
}

impl Load {
    pub fn carry(&mut self, bytes: usize) {
        self.messages += 1;
        self.bytes += bytes as u64;
    }
}

impl Store {
    pub fn apply(&mut self, records: Vec<Record>) {
        for Record { key, value } in records {
            self.has_new_record |= key == "record";
            self.bytes -= self.entries.remove(&key).map_or(0, |old| key.len() + old.len());
            if let Some(value) = value {
                self.bytes += key.len() + value.len();
                self.entries.insert(key, value);
            }
        }
        self.most_bytes = self.most_bytes.max(self.bytes);
    }
}

impl Simulation {
    /// Starts a daemon from what is stored, and dials every peer.
    pub(super) fn boot(&mut self, robot: usize) {
        if self.computers[robot].daemon.is_some() {
            return;
        }
        if self.operators.audit.comes_back(robot) {
            self.put_at_start(robot);
            self.doubt_store(robot);
            self.floor.drivers[robot].begin_new_stay();
        }
        let config = self.config(robot);
        let computer = &mut self.computers[robot];
        let stopwatch = Stopwatch::start(self.options.cost);
        let mut machine = match Machine::new(self.world.clone(), config, computer.store.entries.clone()) {
            Ok(machine) => machine,
            Err(error) => return self.fail((Check::Acceptance, format!("{} cannot start: {error}", self.id(robot)))),
        };
        let measuring = stopwatch.or(cost::of_work(machine.take_work()));
        let trip = if self.options.has_free_tables() { 0 } else { measuring };
        let hello = machine.hello();
        let hello_bytes = hello.to_wire().encoded_len();
        let searcher = (self.options.cost == CostModel::Measured).then(|| Searcher::new(self.world.clone()).into());
        computer.daemon = Some(Daemon { machine, hello, hello_bytes, trip, wake: self.now, shown: None, searcher });
        computer.clock = Clock::starting(self.now);
        self.floor.daemon_started(robot);
        self.follow_size(robot);
        // The first poll stores what the hello will say.
        self.poll(robot);
        self.plan_next_turn(robot);
        (0..self.computers.len()).for_each(|peer| self.dial(robot, peer));
    }

    /// Adds a computer to a running fleet, or replaces the one with that id, and starts it with an empty store.
    pub(super) fn add_computer(&mut self, robot: Robot, role: Role) {
        let presence = if role == Role::Witness { Presence::Gone } else { Presence::Joining };
        let driver = self.options.drive.map(|drive| self.floor.driver(&robot, drive, presence));
        let index = match self.index_of.get(&robot.id) {
            Some(&index) => {
                self.switch_off(index);
                let slowdown = self.options.network.slowdown_of(&robot.id);
                self.computers[index] = Computer::new(robot, slowdown);
                index
            }
            None => {
                self.install(robot);
                self.computers.len() - 1
            }
        };
        if let Some(driver) = driver {
            self.floor.put(index, driver);
        }
        self.computers[index].role = role;
        self.boot(index);
    }

    /// What a daemon would be that started from this store, or else from the robot's own.
    pub(super) fn stored_machine(&mut self, robot: usize, store: Option<&Store>) -> Option<Machine> {
        let config = self.config(robot);
        Machine::new(self.world.clone(), config, store.unwrap_or(&self.computers[robot].store).entries.clone()).ok()
    }

    /// Ends a daemon, which no fault then restarts.
    pub(super) fn switch_off(&mut self, robot: usize) {
        self.spare(robot);
        self.crash(robot, 0);
    }

    /// Ends a daemon at once. What it has sent may still arrive for `linger`.
    pub(super) fn crash(&mut self, robot: usize, linger: Nanos) {
        let computer = &mut self.computers[robot];
        let Some(daemon) = computer.daemon.take() else { return };
        computer.earlier.push(daemon.machine.status().counters);
        computer.inbox = Agenda::new();
        (computer.next_turn, computer.reserved) = (NEVER, 0);
        if computer.search.take().is_some() {
            self.record(self.now, robot, Happening::SearchInterrupted);
        }
        self.narrate(robot, |_| "crashes".to_owned());
        self.abandon_links(robot, linger);
    }

    /// Makes sure of a turn at `at`, or as soon after as the processor is free.
    pub(super) fn want_turn(&mut self, robot: usize, at: Nanos) {
        let computer = &mut self.computers[robot];
        let at = at.max(computer.busy_until).max(self.now);
        if at < computer.next_turn && computer.daemon.is_some() {
            computer.next_turn = at;
            self.events.add(at, Event::Turn(robot));
        }
    }

    /// Asks for a poll, because the daemon's robot has something to say.
    pub(super) fn wake(&mut self, robot: usize, at: Nanos) {
        if let Some(daemon) = &mut self.computers[robot].daemon {
            daemon.wake = daemon.wake.min(at);
            self.want_turn(robot, at);
        }
    }

    fn config(&mut self, robot: usize) -> Config {
        let incarnation = self.incarnations.random_range(1..=u64::MAX);
        let own = self.computers[robot].robot.clone();
        let mut config = Config::new(own, FLEET_NAME, self.planning.founders(), incarnation);
        config.algorithm = self.options.algorithm.unwrap_or_default();
        config.restart = self.options.restart;
        config.drive = self.options.drive.is_some();
        config.voters = self.options.voters;
        config.witness = self.computers[robot].role == Role::Witness;
        config.join = config.witness || self.computers[robot].role == Role::Joiner;
        // The first founders know that there is no fleet yet.
        config.found_after = if self.planning.is_complete() { LISTENING } else { Duration::ZERO };
        #[cfg(feature = "sabotage")]
        {
            config.sabotage = self.options.sabotage;
        }
        config
    }
}
