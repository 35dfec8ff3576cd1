//! From a robot's statuses to few and short entries.

use giveway_api::robot;
use giveway_protocol::Route;
use giveway_view::incident::{Closed, Event, Size, Spot, State};

use super::journal::Journal;
use super::spot;
use crate::names::printable;

/// A state is logged, with the time at which it began, once it has lasted this many seconds.
const LASTING: f64 = 1.0;
/// Or once the one in the log has been out of date for so many.
const STALE: f64 = 5.0;
/// After so many entries that build on the one before, one gives the whole place again.
const DRIVES: usize = 50;
const NEXT_MOVES: usize = 6;
const MOST_AWAITED: usize = 16;

#[derive(Default)]
pub struct Trail {
    at: Option<Spot>,
    /// By the ids of the moves.
    cleared: Vec<(u64, Spot)>,
    /// The status has changed while there is no route, so the robot may be elsewhere.
    is_lost: bool,
    drive: Option<Drive>,
    drives: usize,
    state: Option<State>,
    coming: Option<Coming>,
    size: Option<Size>,
    closed: Option<Vec<Closed>>,
}

/// What has been cleared and reached since the last entry.
struct Drive {
    time: f64,
    cleared: Vec<Spot>,
    reached: usize,
}

/// A state that is not yet in the log.
struct Coming {
    state: State,
    since: f64,
    stale_since: f64,
}

impl Trail {
    pub fn saw(&mut self, now: f64, status: &robot::Status, route: Option<&Route>, journal: &mut Journal) {
        let node = |node: &Option<robot::Node>, heading| Some(spot(node.as_ref()?.position?, heading));
        let routes = status.route.as_ref().zip(route);
        let moves = || {
            let moves = routes.into_iter().flat_map(|(shown, route)| shown.moves.iter().zip(&route.moves));
            moves.filter_map(|(shown, step)| Some((step.id, node(&shown.to, step.heading)?)))
        };
        if let Some((shown, route)) = routes {
            let at = route.aside.map(|at| Spot::new(at, route.heading)).or_else(|| node(&shown.at, route.heading));
            self.follow(now, at, moves().take(route.cleared).collect(), journal);
        }
        self.is_lost = routes.is_none();
        let shown = if route.is_some_and(|route| route.cleared == 0) { NEXT_MOVES } else { 0 };
        let state = State {
            phase: status.phase().to_string(),
            detail: printable(&status.detail),
            waiting_for: status.waiting_for.iter().take(MOST_AWAITED).cloned().collect(),
            goal: node(&status.goal, None),
            next: moves().take(shown).map(|(_, to)| to).collect(),
        };
        self.enter(now, state, journal);
    }

    pub fn follow(&mut self, now: f64, at: Option<Spot>, cleared: Vec<(u64, Spot)>, journal: &mut Journal) {
        if self.at == at && self.cleared == cleared {
            return;
        }
        let is_finished = |(id, _): &&(u64, Spot)| cleared.first().is_none_or(|(first, _)| id < first);
        let (finished, left) = self.cleared.split_at(self.cleared.iter().take_while(is_finished).count());
        let expected = finished.last().map(|(_, end)| end).or(self.at.as_ref());
        if expected == at.as_ref() && cleared.starts_with(left) && self.drives < DRIVES {
            let drive = self.drive.get_or_insert(Drive { time: now, cleared: Vec::new(), reached: 0 });
            drive.cleared.extend(cleared[left.len()..].iter().map(|(_, to)| to.clone()));
            drive.reached += finished.len();
            drive.time = if finished.is_empty() { drive.time } else { now };
            (self.at, self.cleared) = (at, cleared);
        } else {
            (self.at, self.cleared) = (at, cleared);
            self.tell_place(now, journal);
        }
    }

    pub fn enter(&mut self, now: f64, state: State, journal: &mut Journal) {
        let is_same = |other: &State| {
            (&state.phase, &state.detail, &state.waiting_for, &state.goal)
                == (&other.phase, &other.detail, &other.waiting_for, &other.goal)
        };
        if !self.coming.as_ref().is_some_and(|coming| is_same(&coming.state)) {
            self.tell_state(now, false, journal);
            let stale_since = self.coming.as_ref().map_or(now, |coming| coming.stale_since);
            let is_logged = self.state.as_ref().is_some_and(is_same);
            self.coming = (!is_logged).then_some(Coming { state, since: now, stale_since });
        }
    }

    /// For a robot that has no route, which would say where it is.
    pub fn locate(&mut self, now: f64, find: impl FnOnce() -> Option<Spot>, journal: &mut Journal) {
        if let Some(at) = std::mem::take(&mut self.is_lost).then(find)
            && (at != self.at || !self.cleared.is_empty() || at.is_none() && self.state.is_none())
        {
            (self.at, self.cleared) = (at, Vec::new());
            self.tell_place(now, journal);
        }
    }

    pub fn measure(&mut self, now: f64, size: Option<Size>, journal: &mut Journal) {
        if let Some(size) = size.filter(|size| self.size.as_ref() != Some(size)) {
            journal.add(now, &Event::Body(size.clone()));
            self.size = Some(size);
        }
    }

    pub fn enclose(&mut self, now: f64, closed: Vec<Closed>, record: &dyn Fn() -> Option<u64>, journal: &mut Journal) {
        if let Some(record) = (self.closed.as_ref() != Some(&closed)).then(record).flatten() {
            journal.add(now, &Event::Closures { record, closed: closed.clone() });
            self.closed = Some(closed);
        }
    }

    /// Logs the driving that is held back, and the state if it has lasted or is wanted `at_once`.
    pub fn settle(&mut self, now: f64, at_once: bool, journal: &mut Journal) {
        self.tell_drive(journal);
        self.tell_state(now, at_once, journal);
    }

    /// The size and the closures follow at the next look.
    pub fn restate(&mut self, now: f64, journal: &mut Journal) {
        (self.size, self.closed) = (None, None);
        self.tell_place(now, journal);
        if let Some(state) = self.state.clone().filter(|_| self.coming.is_none()) {
            journal.add(now, &Event::State(state));
        }
    }

    fn tell_place(&mut self, now: f64, journal: &mut Journal) {
        self.tell_drive(journal);
        let cleared = self.cleared.iter().map(|(_, to)| to.clone()).collect();
        journal.add(now, &Event::Place { at: self.at.clone(), cleared });
        self.drives = 0;
    }

    fn tell_drive(&mut self, journal: &mut Journal) {
        if let Some(Drive { time, cleared, reached }) = self.drive.take() {
            journal.add(time, &Event::Drove { cleared, reached });
            self.drives += 1;
        }
    }

    fn tell_state(&mut self, now: f64, at_once: bool, journal: &mut Journal) {
        let is_due =
            |coming: &mut Coming| at_once || now - coming.since >= LASTING || now - coming.stale_since >= STALE;
        if let Some(Coming { state, since, .. }) = self.coming.take_if(is_due) {
            journal.add(since, &Event::State(state.clone()));
            self.state = Some(state);
        }
    }
}
