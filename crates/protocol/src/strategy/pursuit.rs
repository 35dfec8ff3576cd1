//! When to search for a new tail, and what to do with the result.

use std::hash::{Hash, Hasher};
use std::sync::Arc;
use std::time::Duration;

use giveway_plan::{NodeId, RobotId};
use rustc_hash::FxHasher;

use super::intent::{Intents, Wish};
use super::scene::{Robot, Scene};
use super::search::{Neighbour, Obstruction};
use super::{Goal, TailFinding, TailJob};
use crate::authority::{Desk, Footing, Verdict};
use crate::context::Context;
use crate::search::Job;
use crate::{Algorithm, Move, Note};

/// The shortest and the longest pause between two tries, unless what stood in the way has changed.
const PAUSE: (Duration, Duration) = (Duration::from_millis(50), Duration::from_secs(1));
/// After this many lost proposals younger requests hold theirs back.
const URGENT_AFTER: u32 = 3;
/// A request gives up its seniority if the robots in its way stand still this long, or it has wished for this
/// many routes. Another may then do better. The time doubles with each such turn, a few times.
const PATIENCE: (Duration, u32) = (Duration::from_secs(8), 12);

#[derive(Clone, Debug, Default)]
pub(super) struct Pursuit {
    /// The result of the search, until the next poll.
    finding: Option<TailFinding>,
    /// Why the last search found no route to the goal.
    obstruction: Option<Obstruction>,
    retry: Retry,
    /// Whether an older request has made a proposal since the search began.
    is_outranked: bool,
    wake_at: Option<Duration>,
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

/// What the changes since the last try call for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
enum Retry {
    Never,
    AfterPause,
    #[default]
    AtOnce,
}

impl Pursuit {
    pub fn wake_at(&self) -> Option<Duration> {
        self.wake_at
    }

    pub fn obstruction(&self) -> Option<&Obstruction> {
        self.obstruction.as_ref()
    }

    /// Whether its last try found no tail, or lost.
    pub fn has_failed(&self) -> bool {
        !self.pause.is_zero()
    }

    pub fn retry_soon(&mut self) {
        self.retry = self.retry.max(Retry::AfterPause);
    }

    pub fn retry_at_once(&mut self) {
        self.retry = Retry::AtOnce;
    }

    pub fn outrank(&mut self) {
        self.is_outranked = true;
    }

    pub fn searched(&mut self, finding: TailFinding) {
        self.finding = Some(finding);
    }

    /// Drops the search and the proposal, if there are any.
    pub fn withdraw(&mut self, cx: &mut Context, desk: &mut Desk) {
        cx.cancel_search();
        self.finding = None;
        if let Some(own) = desk.own().filter(|own| own.proposal().is_some()) {
            cx.note(Note::Withdrew { version: own.version() });
            desk.withdraw();
        }
    }

    /// Says whether there was one.
    pub fn take_finding(&mut self, cx: &mut Context, desk: &mut Desk, intents: &mut Intents) -> bool {
        let Some(TailFinding { tail, obstruction, wish, aside_wish }) = self.finding.take() else { return false };
        if let Some(request) = intents.own().request.filter(|_| obstruction.is_some()) {
            self.set_root_wish(cx, intents, request.stamp, wish);
        }
        if obstruction.is_some() || tail.is_some() {
            self.obstruction = obstruction;
        }
        let inherited = self.inheritance.take().zip(aside_wish);
        intents.set_wish(false, inherited.map(|((stamp, owner, depth), nodes)| Wish { stamp, owner, depth, nodes }));
        match tail.map(|tail| propose(cx, desk, &tail)) {
            Some(Ok(())) => {}
            Some(Err(_)) => self.lose(cx.now),
            None => {
                self.losses = 0;
                self.back_off(cx.now);
            }
        }
        true
    }

    /// Commits the proposal, or withdraws it once it cannot win. Says whether it was committed.
    pub fn decide(&mut self, cx: &mut Context, desk: &mut Desk, intents: &mut Intents, has_quorum: bool) -> bool {
        let Some(version) = desk.own().filter(|own| own.proposal().is_some()).map(|own| own.version()) else {
            return false;
        };
        let Err(objections) = desk.commit() else {
            cx.note(Note::Committed { version });
            intents.edit(|own| own.is_urgent = false);
            intents.set_wish(false, None);
            (self.losses, self.pause) = (0, Duration::ZERO);
            self.retry_at_once();
            return true;
        };
        let may_pass = |(id, verdict): &(RobotId, Verdict)| match verdict {
            // The junior withdraws when it hears of this one, unless it has committed by then.
            Verdict::RivalProposal => {
                intents.hears(id) && intents.own().seniority(cx.id()) < intents.of(id).seniority(id)
            }
            Verdict::Commitment => false,
            Verdict::Nothing | Verdict::Promise => intents.hears(id),
        };
        if !has_quorum || !objections.iter().all(may_pass) {
            self.withdraw(cx, desk);
            self.lose(cx.now);
        }
        false
    }

    pub fn pursue(
        &mut self,
        cx: &mut Context,
        desk: &mut Desk,
        intents: &mut Intents,
        goal: &Goal,
        has_news: bool,
        has_quorum: bool,
    ) {
        let is_interrupted = std::mem::take(&mut self.is_outranked) && cx.config.algorithm == Algorithm::Iadpp;
        if is_interrupted && cx.searching.is_some() {
            cx.cancel_search();
            self.retry_at_once();
        }
        let is_due = self.wake_at.take_if(|time| *time <= cx.now).is_some();
        let is_proposing = |desk: &Desk| desk.own().is_some_and(|own| own.proposal().is_some());
        if cx.searching.is_some() || is_proposing(desk) || !has_news && !is_due && !self.is_time_to_retry(cx.now) {
            return;
        }
        let is_trying = match desk.own().map(|own| own.footing()).filter(|_| has_quorum) {
            Some(Footing::Placed) => self.seek_tail(cx, desk, intents, goal),
            Some(Footing::Joining | Footing::Returning) => self.seek_place(cx, desk, intents),
            Some(Footing::Stray(_)) | None => false,
        };
        if !is_proposing(desk) {
            intents.edit(|own| own.is_urgent = is_trying && self.losses >= URGENT_AFTER);
        }
        if !is_trying {
            (self.retry, self.situation, self.impatient_at) = (Retry::Never, 0, None);
        }
        let retry_at = Some(self.retry_at).filter(|&time| is_trying && time > cx.now);
        self.wake_at = retry_at.into_iter().chain(self.impatient_at).min();
    }

    fn is_time_to_retry(&self, now: Duration) -> bool {
        self.retry == Retry::AtOnce || self.retry == Retry::AfterPause && now >= self.retry_at
    }

    fn lose(&mut self, now: Duration) {
        self.losses = self.losses.saturating_add(1);
        self.back_off(now);
        self.retry = self.retry.max(if self.losses <= URGENT_AFTER { Retry::AtOnce } else { Retry::AfterPause });
    }

    fn back_off(&mut self, now: Duration) {
        self.pause = (self.pause * 2).clamp(PAUSE.0, PAUSE.1);
        self.retry_at = now + self.pause;
        self.wake_at = Some(self.retry_at);
    }

    /// A place to stand needs no search. It is proposed as soon as nobody is known to need it.
    fn seek_place(&mut self, cx: &mut Context, desk: &mut Desk, intents: &mut Intents) -> bool {
        self.set_root_wish(cx, intents, 0, desk.own().map(|own| [own.at()].into()));
        if self.retry == Retry::AtOnce || cx.now >= self.retry_at {
            self.retry = Retry::Never;
            self.obstruction = propose(cx, desk, &[]).err().map(|robots| Obstruction { robots, route: Arc::default() });
            let is_proposed = self.obstruction.is_none();
            // To stay urgent would hold back the very robot that must leave the place.
            self.losses *= u32::from(is_proposed);
            // The only voter has nobody to wait for.
            self.retry_at = cx.now + Duration::from_millis(u64::from(is_proposed));
        }
        true
    }

    /// Says whether the robot wants a new tail.
    fn seek_tail(&mut self, cx: &mut Context, desk: &Desk, intents: &mut Intents, task: &Goal) -> bool {
        let world = cx.world.clone();
        let scene = Scene::new(world.graph(), desk, intents);
        let own = scene.own;
        let abandon = !own.uncleared().is_empty() && (task.is_route_obsolete() || own.intent.stuck.is_some());
        let wanted = task.pending().filter(|_| !own.is_halted() && (abandon || own.intent.request.is_some()));
        let goal = wanted.filter(|&goal| scene.must_let_by(goal).is_none());
        if goal.is_none() {
            intents.set_wish(true, None);
        }
        if self.has_lost_patience(cx.now, &Scene::new(world.graph(), desk, intents)) {
            let stamp = intents.next_stamp();
            intents.edit(|own| {
                own.request.iter_mut().for_each(|request| request.stamp = stamp);
                own.wishes.clear();
            });
        }
        let pressure = Scene::new(world.graph(), desk, intents).pressure();
        if pressure.is_none() {
            intents.set_wish(false, None);
        }

        let scene = Scene::new(world.graph(), desk, intents);
        let waiting_places = wanted.map(|goal| scene.waiting_places(goal)).unwrap_or_default();
        let wants_to_move = abandon || pressure.is_some() || !waiting_places.is_empty();
        let is_pressing = |peer: Robot| peer.intent.is_urgent && peer.seniority() < scene.own.seniority();
        if goal.is_none() && !wants_to_move || scene.wanting().any(is_pressing) {
            return false;
        }
        let situation = situation(&scene, goal, wants_to_move, pressure.is_some());
        let is_taken = |goal| scene.ending_on(&[goal]).next().is_some();
        let is_futile = !wants_to_move && scene.own.intent.root_wish().is_some() && goal.is_some_and(is_taken);
        if is_futile && self.retry == Retry::AfterPause {
            self.retry = Retry::Never;
        }
        if self.is_time_to_retry(cx.now) || situation != self.situation {
            (self.situation, self.retry) = (situation, Retry::Never);
            self.inheritance = pressure.as_ref().and_then(|pressure| pressure.inheritance.clone());
            cx.start_search(Job::Tail(Box::new(TailJob {
                world: world.clone(),
                own: Neighbour::from(scene.own),
                peers: scene.peers().map(Neighbour::from).collect(),
                zones: desk.zones().collect(),
                margin: 2 * self.losses as usize,
                salt: self.turns.into(),
                goal,
                abandon,
                pressure,
                waiting_places,
            })));
        }
        true
    }

    /// If so, the request is to become the youngest.
    fn has_lost_patience(&mut self, now: Duration, scene: &Scene) -> bool {
        let Some(wish) = scene.own.intent.root_wish() else {
            self.impatient_at = None;
            return false;
        };
        let is_due = self.impatient_at.is_some_and(|time| time <= now);
        let has_hope =
            scene.own.is_moving() || scene.ending_on(&wish.nodes).any(|peer| peer.is_moving() && peer.is_heard);
        let has_lost_it = is_due && !has_hope || self.wishes_made > PATIENCE.1;
        if has_lost_it {
            self.turns = self.turns.saturating_add(1);
            (self.wishes_made, self.impatient_at) = (0, None);
            self.retry_at_once();
        } else if has_hope || self.impatient_at.is_none() {
            self.impatient_at = Some(now + PATIENCE.0 * (1 << self.turns.min(3)));
        }
        has_lost_it
    }

    fn set_root_wish(&mut self, cx: &Context, intents: &mut Intents, stamp: u64, nodes: Option<Arc<[NodeId]>>) {
        let wish = nodes.map(|nodes| Wish { stamp, owner: cx.id().clone(), depth: 0, nodes });
        self.wishes_made += u32::from(wish.is_some() && intents.own().root_wish() != wish.as_ref());
        intents.set_wish(true, wish);
    }
}

fn propose(cx: &mut Context, desk: &mut Desk, tail: &[Move]) -> Result<(), Vec<RobotId>> {
    desk.propose(0, tail)?;
    cx.note(Note::Proposed { version: desk.own().map_or(0, |own| own.version()) });
    Ok(())
}

/// What a failed search most likely depended on: the robots that end on its wishes, and the wishes on it.
fn situation(scene: &Scene, goal: Option<NodeId>, wants_to_move: bool, is_pressed: bool) -> u64 {
    let mut hasher = FxHasher::default();
    (goal, wants_to_move, is_pressed, scene.own.end(), scene.authority.zones().count()).hash(&mut hasher);
    for wish in &scene.own.intent.wishes {
        scene.ending_on(&wish.nodes).for_each(|peer| (peer.id(), peer.end()).hash(&mut hasher));
    }
    if is_pressed {
        let pressing = scene.live_wishes().filter(|(peer, wish)| scene.lies_on(scene.own.at(), peer, &wish.nodes));
        pressing.for_each(|(_, wish)| wish.hash(&mut hasher));
    }
    hasher.finish() | 1
}
