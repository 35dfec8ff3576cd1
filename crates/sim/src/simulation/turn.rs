//! One turn of a computer: every message that has arrived, one poll, and its effects.

use std::time::Instant;

use giveway_protocol::{Effect, Note, Search};

use super::computer::Running;
use super::{Event, Simulation};
use crate::time::{NEVER, Nanos, Stopwatch};
use crate::{CostModel, Happening, cost};

/// A daemon that asks for a poll in the past gets it this much later, so that time goes on.
const SHORTEST_SLEEP: Nanos = 10_000;

impl Simulation {
    pub(super) fn turn_if_due(&mut self, robot: usize) {
        let computer = &mut self.computers[robot];
        if computer.next_turn != self.now {
            return;
        }
        computer.next_turn = NEVER;
        if computer.busy_until <= self.now {
            computer.busy_until = self.now;
            let woken = computer.daemon.as_ref().is_some_and(|daemon| daemon.wake <= self.now);
            let searched = self.end_search(robot);
            let received = self.empty_inbox(robot);
            if woken || searched || received {
                self.poll(robot);
            }
        }
        self.plan_next_turn(robot);
        if self.real_deadline().is_some_and(|deadline| Instant::now() > deadline) {
            self.time_out();
        }
    }

    /// Polls a daemon and carries out its effects, unless it crashes among them.
    pub(super) fn poll(&mut self, robot: usize) {
        self.speak_for_vehicle(robot);
        let computer = &mut self.computers[robot];
        let Some(daemon) = &mut computer.daemon else { return };
        let began = computer.busy_until.max(self.now);
        let stopwatch = Stopwatch::start(self.options.cost);
        let mut effects = daemon.machine.poll(computer.clock.read(began));
        let mut work = stopwatch.or(cost::of_work(daemon.machine.take_work()));
        if effects.iter().any(|effect| matches!(effect, Effect::Note(Note::RosterAgreed))) {
            self.planning.roster_agreed(began);
            work += std::mem::take(&mut daemon.trip);
        }
        let wake = daemon.machine.wake_at().map_or(NEVER, |reading| computer.clock.when(reading));
        daemon.wake = wake.max(began + SHORTEST_SLEEP);
        computer.busy_until = began;
        computer.charge(work);

        self.follow_edition(robot);
        let crashes = self.cut_short(robot, &mut effects);
        effects.into_iter().for_each(|effect| self.carry_out(robot, effect));
        if crashes {
            self.crash_for_a_while(robot);
        } else if self.options.drive.is_some() {
            self.answer_vehicle(robot);
            self.answer_operators(robot);
            self.events.add(self.computers[robot].busy_until, Event::Look(robot));
        }
    }

    pub(super) fn plan_next_turn(&mut self, robot: usize) {
        let computer = &self.computers[robot];
        let wake = computer.daemon.as_ref().map_or(NEVER, |daemon| daemon.wake);
        let search = computer.search.as_ref().map_or(NEVER, |running| running.due);
        self.want_turn(robot, computer.inbox.next_time().min(wake).min(search));
    }

    fn carry_out(&mut self, robot: usize, effect: Effect) {
        let computer = &mut self.computers[robot];
        let running = computer.search.as_ref().map(|running| running.search.generation());
        match effect {
            Effect::Store(records) if self.options.drive.is_some() => {
                computer.store.apply(records);
                computer.load.writes += 1;
                computer.pause(cost::STORE);
            }
            Effect::Send { to, message } => self.broadcast(robot, &to, message),
            Effect::Search(search) => self.begin_search(robot, search),
            Effect::Cancel { generation } if running == Some(generation) => self.interrupt(robot),
            Effect::Note(note) => {
                let at = computer.busy_until;
                self.record(at, robot, Happening::Note(note.clone()));
                self.note_planning(robot, at, &note);
                if matches!(note, Note::Resized { .. }) {
                    self.follow_size(robot);
                }
                self.aim_fault(robot, &note);
            }
            _ => {}
        }
    }

    fn begin_search(&mut self, robot: usize, search: Search) {
        self.interrupt(robot);
        let computer = &mut self.computers[robot];
        let paid = if self.options.cost == CostModel::Counted { cost::of_work(search.least_work()) } else { 0 };
        let at = computer.busy_until;
        let owed = paid.saturating_sub(std::mem::take(&mut computer.reserved));
        computer.search = Some(Running { search, paid, due: at + computer.duration_of(owed), result: None });
        self.record(at, robot, Happening::SearchBegan);
    }

    fn interrupt(&mut self, robot: usize) {
        if self.computers[robot].abandon_search() {
            self.record(self.computers[robot].busy_until, robot, Happening::SearchInterrupted);
        }
    }

    /// Really runs a search that has lasted its least time, and hands over one that has lasted its whole time.
    fn end_search(&mut self, robot: usize) -> bool {
        let deadline = self.real_deadline();
        let computer = &mut self.computers[robot];
        let Some(mut running) = computer.search.take_if(|running| running.due <= self.now) else { return false };
        let Some(daemon) = &mut computer.daemon else { return false };
        if let Some(result) = running.result {
            let found = result.found();
            let stopwatch = Stopwatch::start(self.options.cost);
            daemon.machine.searched(result);
            computer.charge(stopwatch.or(0));
            self.record(self.now, robot, Happening::SearchEnded { found });
            return true;
        }
        let searcher = daemon.searcher.as_deref_mut().unwrap_or(&mut self.searcher);
        let stopwatch = Stopwatch::start(self.options.cost);
        let Some(result) = running.search.run(searcher, &|| deadline.is_some_and(|limit| Instant::now() > limit))
        else {
            self.time_out();
            return false;
        };
        let work = stopwatch.or(cost::of_work(result.work()));
        running.due += computer.duration_of(work.saturating_sub(running.paid));
        running.result = Some(result);
        if !self.planning.is_complete() {
            self.progressed = self.progressed.max(running.due);
        }
        computer.search = Some(running);
        self.end_search(robot)
    }
}
