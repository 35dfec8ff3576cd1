//! When to search for a new tail, and what to do with the result.

use std::hash::{Hash, Hasher};
use std::sync::Arc;
use std::time::Duration;

use giveway_plan::{NodeId, RobotId};
use rustc_hash::FxHasher;

use super::job::Obstruction;
use super::state::Wish;
use super::wishes::is_on_route;
use super::{State, TailFinding, TailJob, Traffic};
use crate::Algorithm;
use crate::config::Sabotage;
use crate::context::Context;
use crate::search::Job;

/// The shortest and the longest pause between two tries, unless what stood in the way has changed.
const PAUSE: (Duration, Duration) = (Duration::from_millis(50), Duration::from_secs(1));
/// After this many lost proposals younger requests hold theirs back.
const URGENT_AFTER: u32 = 3;
/// A request gives up its seniority if the robots in its way stand still this long, or it has wished for this
/// many routes. Another may then do better. The time doubles with each such turn, a few times.
const PATIENCE: (Duration, u32) = (Duration::from_secs(8), 12);

#[derive(Clone, Debug, Default)]
pub(super) struct Intent {
    /// The result of the search, until the next poll.
    pub finding: Option<TailFinding>,
    /// Why the last search found no route to the goal.
    pub obstruction: Option<Obstruction>,
    /// Whether anything has changed since the last try, and whether that is reason to try again at once.
    pub may_retry: bool,
    pub must_retry: bool,
    /// Whether an older request has made a proposal since the search began.
    pub is_outranked: bool,
    pub wake_at: Option<Duration>,
    retry_at: Duration,
    pause: Duration,
    losses: u32,
    /// A digest of what the last try depended on.
    situation: u64,
    /// In whose name the running search may push others.
    inheritance: Option<(u64, RobotId, u32)>,
    /// When the request gives up its seniority, how many routes it has wished for, and how often it has done so.
    impatient_at: Option<Duration>,
    wishes_made: u32,
    turns: u32,
}

impl Intent {
    pub fn succeeded(&mut self) {
        (self.losses, self.pause, self.must_retry) = (0, Duration::ZERO, true);
    }

    pub fn start_afresh(&mut self) {
        *self = Self { must_retry: true, ..Self::default() };
    }

    fn back_off(&mut self, now: Duration) {
        self.pause = (self.pause * 2).clamp(PAUSE.0, PAUSE.1);
        self.retry_at = now + self.pause;
        self.wake_at = Some(self.retry_at);
    }
}

impl Traffic {
    pub fn searched(&mut self, finding: TailFinding) {
        self.intent.finding = Some(finding);
    }

    pub(super) fn take_finding(&mut self, cx: &mut Context) {
        let Some(TailFinding { tail, obstruction, wish, aside_wish }) = self.intent.finding.take() else { return };
        let reaches_goal = tail.is_some() && obstruction.is_none();
        if let Some(request) = self.own.request.filter(|_| obstruction.is_some()) {
            self.set_root_wish(request.stamp, wish);
        }
        if obstruction.is_some() || reaches_goal {
            self.intent.obstruction = obstruction;
        }
        let inherited = self.intent.inheritance.take().zip(aside_wish);
        self.set_wish(false, inherited.map(|((stamp, owner, depth), nodes)| Wish { stamp, owner, depth, nodes }));
        match tail.map(|tail| self.propose(cx, tail)) {
            Some(Ok(())) => {}
            Some(Err(_)) => self.lost(cx),
            None => {
                self.intent.losses = 0;
                self.intent.back_off(cx.now);
            }
        }
        self.has_news = true;
    }

    pub(super) fn lost(&mut self, cx: &Context) {
        self.intent.losses = self.intent.losses.saturating_add(1);
        self.intent.back_off(cx.now);
        self.intent.may_retry = true;
        self.intent.must_retry |= self.intent.losses <= URGENT_AFTER;
    }

    pub(super) fn pursue(&mut self, cx: &mut Context) {
        let is_interrupted = std::mem::take(&mut self.intent.is_outranked) && cx.config.algorithm == Algorithm::Iadpp;
        if is_interrupted && cx.searching.is_some() {
            cx.cancel_search();
            self.intent.must_retry = true;
        }
        let is_due = self.intent.wake_at.take_if(|time| *time <= cx.now).is_some();
        let is_paused = !self.intent.may_retry || cx.now < self.intent.retry_at;
        let is_busy = cx.searching.is_some() || self.ballot.is_some();
        if is_busy || !self.has_news && !is_due && !self.intent.must_retry && is_paused {
            return;
        }
        let may_propose = self.has_quorum(cx) || !cx.config.obeys(Sabotage::NoMajority);
        let is_trying = may_propose
            && if self.own.unplaced { self.seek_place(cx) } else { self.own.is_placed() && self.seek_tail(cx) };
        let is_urgent = is_trying && self.intent.losses >= URGENT_AFTER;
        if is_urgent != self.own.urgent && self.ballot.is_none() {
            self.edit().urgent = is_urgent;
        }
        if !is_trying {
            (self.intent.may_retry, self.intent.must_retry, self.intent.situation) = (false, false, 0);
            self.intent.impatient_at = None;
        }
        let retry_at = Some(self.intent.retry_at).filter(|&time| is_trying && time > cx.now);
        self.intent.wake_at = retry_at.into_iter().chain(self.intent.impatient_at).min();
    }

    /// A place to stand needs no search. It is proposed as soon as nobody is known to need it.
    fn seek_place(&mut self, cx: &mut Context) -> bool {
        self.set_root_wish(0, Some([self.own.at].into()));
        if self.intent.must_retry || cx.now >= self.intent.retry_at {
            (self.intent.may_retry, self.intent.must_retry) = (false, false);
            self.intent.obstruction =
                self.propose(cx, Vec::new()).err().map(|robots| Obstruction { robots, route: Arc::default() });
            // To stay urgent would hold back the very robot that must leave the place.
            self.intent.losses *= u32::from(self.ballot.is_some());
            // A fleet of one has nobody to wait for.
            self.intent.retry_at = cx.now + Duration::from_millis(u64::from(self.ballot.is_some()));
        }
        true
    }

    /// Says whether the robot wants a new tail.
    fn seek_tail(&mut self, cx: &mut Context) -> bool {
        let abandon = !self.own.uncleared().is_empty() && (self.errand.is_route_obsolete || self.own.stuck.is_some());
        let wanted =
            self.errand.pending_goal().filter(|_| !self.own.is_halted() && (abandon || self.own.request.is_some()));
        let goal = wanted.filter(|&goal| self.must_let_by(cx, goal).is_none());
        if goal.is_none() {
            self.set_wish(true, None);
        }
        self.mind_patience(cx);
        let pressure = self.pressure(cx);
        if pressure.is_none() {
            self.set_wish(false, None);
        }
        let berths = wanted.map(|goal| self.berths(cx, goal)).unwrap_or_default();
        let wants_to_move = abandon || pressure.is_some() || !berths.is_empty();
        if goal.is_none() && !wants_to_move {
            return false;
        }
        let is_pressing = |peer: &State| peer.urgent && cx.hears(&peer.id) && peer.seniority() < self.own.seniority();
        if self.peers.values().any(is_pressing) {
            return false;
        }

        let situation = self.situation(cx, goal, wants_to_move, pressure.is_some());
        let is_futile =
            !wants_to_move && self.own.root_wish().is_some() && goal.is_some_and(|goal| self.is_taken(cx, goal));
        let is_time = self.intent.may_retry && cx.now >= self.intent.retry_at && !is_futile;
        if is_time || self.intent.must_retry || situation != self.intent.situation {
            self.intent.situation = situation;
            self.intent.must_retry = false;
            self.intent.may_retry = false;
            self.intent.inheritance = pressure.as_ref().and_then(|pressure| pressure.inheritance.clone());
            cx.start_search(Job::Tail(Box::new(TailJob {
                world: cx.world.clone(),
                own: self.own.clone(),
                peers: self.peers.values().map(|peer| (peer.clone(), cx.hears(&peer.id))).collect(),
                zones: self.watch.zones.clone(),
                margin: 2 * self.intent.losses as usize,
                first_id: self.errand.next_move,
                salt: self.intent.turns.into(),
                goal,
                abandon,
                pressure,
                berths,
            })));
        } else if is_futile {
            self.intent.may_retry = false;
        }
        true
    }

    /// What a failed search most likely depended on: the robots that end on its wishes, and the wishes on it.
    fn situation(&self, cx: &Context, goal: Option<NodeId>, wants_to_move: bool, is_pressed: bool) -> u64 {
        let mut hasher = FxHasher::default();
        (goal, wants_to_move, is_pressed, self.own.end(), self.watch.zones.len()).hash(&mut hasher);
        for wish in &self.own.wishes {
            self.ending_on(cx, &wish.nodes).for_each(|peer| (&peer.id, peer.end()).hash(&mut hasher));
        }
        if is_pressed {
            let pressing = self.live_wishes(cx).filter(|(peer, wish)| self.lies_on(cx, self.own.at, peer, &wish.nodes));
            pressing.for_each(|(_, wish)| wish.hash(&mut hasher));
        }
        hasher.finish() | 1
    }

    fn ending_on(&self, cx: &Context, route: &[NodeId]) -> impl Iterator<Item = &State> {
        let ends_there = |peer: &&State| {
            peer.is_placed() && is_on_route(cx, peer.end(), peer.body.radius, route, self.own.body.radius)
        };
        self.peers.values().filter(ends_there)
    }

    fn is_taken(&self, cx: &Context, goal: NodeId) -> bool {
        self.ending_on(cx, &[goal]).next().is_some()
    }

    fn mind_patience(&mut self, cx: &Context) {
        let Some(wish) = self.own.root_wish() else {
            self.intent.impatient_at = None;
            return;
        };
        let is_moving = |state: &State| !state.moves().is_empty() && state.stuck.is_none();
        let is_due = self.intent.impatient_at.is_some_and(|time| time <= cx.now);
        let has_hope = is_moving(&self.own) || self.ending_on(cx, &wish.nodes).any(is_moving);
        if is_due && !has_hope || self.intent.wishes_made > PATIENCE.1 {
            self.renew_request();
            self.intent.turns = self.intent.turns.saturating_add(1);
            (self.intent.wishes_made, self.intent.impatient_at, self.intent.must_retry) = (0, None, true);
        } else if has_hope || self.intent.impatient_at.is_none() {
            self.intent.impatient_at = Some(cx.now + PATIENCE.0 * (1 << self.intent.turns.min(3)));
        }
    }

    fn set_root_wish(&mut self, stamp: u64, nodes: Option<Arc<[NodeId]>>) {
        let wish = nodes.map(|nodes| Wish { stamp, owner: self.own.id.clone(), depth: 0, nodes });
        self.intent.wishes_made += u32::from(wish.is_some() && self.own.root_wish() != wish.as_ref());
        self.set_wish(true, wish);
    }

    fn set_wish(&mut self, is_root: bool, wish: Option<Wish>) {
        let is_that = |held: &Wish| (held.depth == 0) == is_root;
        if self.own.wishes.iter().find(|held| is_that(held)) != wish.as_ref() {
            let wishes = &mut self.edit().wishes;
            wishes.retain(|held| !is_that(held));
            wishes.extend(wish);
        }
    }
}
