//! Driving: clearing moves, and changing routes while others drive. docs/protocol.md gives the argument.
//!
//! Each robot writes only its own [`State`]. It commits a new tail by writing it to a majority and reading back
//! all that they hold, so of any two robots that commit, at least one has seen the other.

mod charter;
mod claims;
mod clearance;
mod commands;
mod describe;
mod durable;
mod exchange;
mod intent;
mod job;
mod messages;
mod proposal;
mod roster;
mod space;
mod state;
mod wishes;

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use giveway_plan::{RobotId, RobotPlan};

pub(crate) use charter::Charter;
use charter::Member;
use clearance::Watch;
use commands::Errand;
use durable::Unstored;
use exchange::Unsent;
use intent::Intent;
pub(crate) use job::{TailFinding, TailJob};
pub(crate) use messages::{Answer, Ask};
use proposal::Ballot;
use roster::Roster;
pub(crate) use state::State;

use crate::context::Context;
use crate::founders::Founders;
use crate::{Closure, Hello, Note, Rejection};

#[derive(Clone, Debug)]
pub(crate) struct Traffic {
    /// Names the fleet in every message.
    fleet: u64,
    birth: u64,
    roster: Roster,
    own: State,
    peers: BTreeMap<RobotId, State>,
    errand: Errand,
    /// The votes on the own proposal.
    ballot: Option<Ballot>,
    intent: Intent,
    watch: Watch,
    unsent: Unsent,
    unstored: Unstored,
    /// Whether more than progress has happened since the last poll.
    has_news: bool,
    /// Whether it has heard no charter since the program started. If the first says that it is out, it joins again.
    is_returning: bool,
}

impl Traffic {
    /// `plan` is by rank. Every founder derives the same first states from it.
    pub fn found(cx: &Context, founders: &Founders, plan: &[RobotPlan]) -> Self {
        let members = founders.hellos.iter().map(|hello| (hello.id().clone(), Member { epoch: 1, birth: hello.birth }));
        let charter = Charter { members: members.collect(), barriers: BTreeMap::new() };
        let first_state = |RobotPlan { id, trajectory, .. }: &RobotPlan| {
            let mut state = State::standing(id.clone(), 1, trajectory.body(), trajectory.start());
            state.replace_tail(&state::moves_of(trajectory, 1));
            (id.clone(), state)
        };
        let mut peers: BTreeMap<_, _> = plan.iter().map(first_state).collect();
        let own = peers.remove(cx.id()).expect("a founder is in the plan");
        let errand = Errand::first(cx.config.robot.goal, own.moves().len() as u64 + 1);
        let birth = charter.members[cx.id()].birth;
        let mut this = Self::new(cx, founders.digest, birth, Roster::new(charter.clone(), charter), own, errand);
        this.unstored = Unstored::everything(peers.keys().cloned().collect());
        this.peers = peers;
        this
    }

    pub fn join(cx: &Context, fleet: u64, charter: &Charter, birth: u64) -> Self {
        let robot = &cx.config.robot;
        let own = State::standing(robot.id.clone(), 1, robot.body, robot.start);
        let roster = Roster::new(charter.clone(), Charter::default());
        let mut this = Self::new(cx, fleet, birth, roster, own, Errand::first(robot.goal, 1));
        this.enrol(cx);
        this
    }

    /// A robot that has lost its store would break the promises that it made.
    pub fn check_peer(&self, hello: &Hello) -> Result<(), Rejection> {
        match self.roster.known().members.get(hello.id()) {
            Some(member) if member.is_in() && member.birth != hello.birth => Err(Rejection(format!(
                "robot {} is in the fleet with another stored state: restore its state directory, \
                 or take the robot off the floor and release it, after which it can join again",
                hello.id()
            ))),
            _ => Ok(()),
        }
    }

    pub fn poll(&mut self, cx: &mut Context) {
        if self.is_member() {
            if self.roster.try_install(cx.id()) {
                cx.note(Note::RosterChanged { size: self.roster.known().robots().count() });
                self.unstored.with_all_peers();
                self.charter_changed(cx);
            }
            self.take_finding(cx);
            self.decide(cx);
            self.follow_errand();
            self.look_out(cx);
            self.clear(cx);
            self.pursue(cx);
        } else {
            cx.cancel_search();
        }
        self.has_news = false;
        self.speak(cx);
        self.save(cx);
    }

    pub fn wake_at(&self) -> Option<Duration> {
        [self.watch.wake_at, self.intent.wake_at].into_iter().flatten().min().filter(|_| self.is_member())
    }

    pub fn closures(&self) -> Vec<(String, Closure)> {
        self.roster.known().closures().map(|(name, closure)| (name.clone(), closure)).collect()
    }

    fn new(cx: &Context, fleet: u64, birth: u64, roster: Roster, own: State, errand: Errand) -> Self {
        let (peers, ballot, intent, watch, unstored) = Default::default();
        let unsent = Unsent::greeting(cx.links.keys().cloned().collect());
        Self {
            fleet,
            birth,
            roster,
            own,
            peers,
            errand,
            ballot,
            intent,
            watch,
            unsent,
            unstored,
            has_news: true,
            is_returning: false,
        }
    }

    /// Enters the roster, and asks for the configured start as its place.
    fn enrol(&mut self, cx: &Context) {
        let robot = &cx.config.robot;
        let mut charter = Charter::clone(self.roster.known());
        let epoch = (charter.epoch_of(&robot.id) + 1) | 1;
        charter.members.insert(robot.id.clone(), Member { epoch, birth: self.birth });
        self.roster = Roster::new(charter, Charter::default());
        self.own = State::standing(robot.id.clone(), epoch, robot.body, robot.start);
        self.own.unplaced = true;
        self.errand.begin_again(robot.goal);
        (self.ballot, self.intent) = (None, Intent::default());
        self.unstored = Unstored::everything(BTreeSet::new());
        self.unsent.state = true;
        self.charter_changed(cx);
    }

    fn is_member(&self) -> bool {
        self.roster.known().members.get(&self.own.id) == Some(&Member { epoch: self.own.epoch, birth: self.birth })
    }

    /// It may have been carried away and released while its daemon was down.
    fn is_unconfirmed(&self) -> bool {
        self.is_returning && self.roster.known().robots().nth(1).is_some()
    }

    fn has_quorum(&self, cx: &Context) -> bool {
        !self.is_unconfirmed() && self.roster.is_installed() && self.roster.is_majority(|id| cx.hears(id))
    }

    /// The own state, for a change that peers must hear in full.
    fn edit(&mut self) -> &mut State {
        self.advance();
        (self.own.version, self.unsent.state, self.has_news) = (self.own.sequence, true, true);
        &mut self.own
    }

    /// The own state, for a move finished or cleared.
    fn advance(&mut self) -> &mut State {
        self.own.sequence += 1;
        (self.unsent.progress, self.unstored.own) = (true, true);
        &mut self.own
    }

    fn amend_charter(&mut self, cx: &Context, change: impl FnOnce(&mut Charter)) {
        if self.roster.amend(change) {
            self.charter_changed(cx);
        }
    }

    fn charter_changed(&mut self, cx: &Context) {
        let charter = self.roster.known();
        let gone = self.peers.extract_if(.., |id, state| state.epoch < charter.epoch_of(id));
        self.unstored.revised.extend(gone.map(|(id, _)| id));
        self.unsent.charter.extend(cx.links.keys().cloned());
        if !self.roster.is_installed() {
            self.unsent.ask.extend(cx.links.keys().cloned());
        }
        (self.unstored.charter, self.has_news, self.intent.must_retry) = (true, true, true);
    }
}
