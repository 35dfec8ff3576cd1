//! Goals, searches, giving way and time-outs. It changes nothing but through the authority's [`Desk`], so none of it
//! bears on safety.

mod describe;
mod giving_way;
mod goal;
mod intent;
mod obstacles;
mod pursuit;
mod scene;
mod search;
pub(crate) mod seats;
mod watch;

use std::collections::BTreeSet;
use std::time::Duration;

use giveway_plan::{NodeId, RobotId};

pub(crate) use describe::Account;
pub(crate) use goal::Goal;
pub(crate) use intent::Intent;
use intent::{Intents, Request};
use pursuit::Pursuit;
use scene::Scene;
pub(crate) use search::{TailFinding, TailJob};
use watch::Watch;

use crate::authority::{Authority, Change, Claim, Desk};
use crate::context::Context;

#[derive(Clone, Debug, Default)]
pub(crate) struct Strategy {
    goal: Goal,
    intents: Intents,
    watch: Watch,
    pursuit: Pursuit,
    /// Whether more than progress has happened since the last poll.
    has_news: bool,
}

impl Strategy {
    pub fn new(goal: Goal) -> Self {
        Self { goal, has_news: true, ..Self::default() }
    }

    pub fn goal(&self) -> &Goal {
        &self.goal
    }

    pub fn take_goal_change(&mut self) -> bool {
        self.goal.take_change()
    }

    pub fn intent(&self) -> &Intent {
        self.intents.own()
    }

    pub fn take_intent_change(&mut self) -> bool {
        self.intents.take_change()
    }

    /// Whether it is time to ask the others for news of silent robots.
    pub fn take_inquiry(&mut self) -> bool {
        self.watch.take_inquiry()
    }

    /// Whether the robot has a link, and can answer and move.
    pub fn hears(&self, robot: &RobotId) -> bool {
        self.intents.hears(robot)
    }

    pub fn set_heard(&mut self, heard: BTreeSet<RobotId>) {
        if self.intents.set_heard(heard) {
            self.reconsider();
        }
    }

    /// Something has changed that may open or close a way: a link, the record, or whether there is a majority.
    pub fn reconsider(&mut self) {
        self.has_news = true;
        self.pursuit.retry_at_once();
    }

    /// `None` when the link is lost.
    pub fn hear(&mut self, from: &RobotId, intent: Option<&Intent>) {
        if self.intents.hear(from, intent) {
            self.has_news = true;
            self.pursuit.retry_soon();
        }
    }

    /// A known `request` changes nothing.
    pub fn go_to(&mut self, cx: &mut Context, desk: &mut Desk, request: String, goal: NodeId) {
        if self.goal.take_request(request) {
            self.set_goal(cx, desk, Some(goal));
        }
    }

    pub fn cancel(&mut self, cx: &mut Context, desk: &mut Desk, request: Option<&str>) {
        if request.is_none_or(|request| request == self.goal.request()) && self.goal.pending().is_some() {
            self.set_goal(cx, desk, None);
        }
    }

    /// The robot begins a new stay in the fleet, or its goal is from a store that was out of date.
    pub fn begin_again(&mut self, goal: Option<NodeId>) {
        self.goal.begin_again(goal);
    }

    pub fn has_driven_on(&mut self, own: &Claim) {
        self.pursuit.retry_soon();
        // It may now be standing on someone's wish.
        if own.moves().is_empty() {
            self.pursuit.retry_at_once();
        }
    }

    /// Drops its search, its proposal and all that it has asked of others.
    pub fn rest(&mut self, cx: &mut Context, desk: &mut Desk) {
        self.pursuit.withdraw(cx, desk);
        self.pursuit = Pursuit::default();
        self.watch = Watch::default();
        self.intents.edit(|own| *own = Intent::default());
        self.has_news = true;
    }

    pub fn searched(&mut self, finding: TailFinding) {
        self.pursuit.searched(finding);
    }

    pub fn poll(&mut self, cx: &mut Context, desk: &mut Desk, has_quorum: bool) {
        if desk.own().is_none() {
            return self.rest(cx, desk);
        }
        self.take_news(desk);
        self.has_news |= self.pursuit.take_finding(cx, desk, &mut self.intents);
        if self.pursuit.decide(cx, desk, &mut self.intents, has_quorum) {
            self.goal.take_route();
        }
        self.follow_goal(desk);
        self.has_news |= desk.news().own > Some(Change::Progress) || self.intents.has_changed();
        let scene = Scene::new(cx.world.graph(), desk, &self.intents);
        let is_stranded = self.goal.is_route_obsolete() && (!has_quorum || self.pursuit.has_failed());
        let stuck = self.watch.look_out(cx.now, &scene, self.has_news, is_stranded);
        if self.intents.edit(|own| own.stuck = stuck) {
            self.pursuit.retry_at_once();
        }
        if cx.searching.is_none() && !self.goal.is_route_obsolete() {
            self.watch.clear(cx, desk, self.intents.own());
        }
        self.pursuit.pursue(cx, desk, &mut self.intents, &self.goal, std::mem::take(&mut self.has_news), has_quorum);
    }

    pub fn wake_at(&self) -> Option<Duration> {
        [self.watch.wake_at(), self.pursuit.wake_at()].into_iter().flatten().min()
    }

    fn take_news(&mut self, authority: &Authority) {
        for (id, change) in &authority.news().peers {
            self.pursuit.retry_soon();
            if *change > Change::Progress || !self.hears(id) {
                self.has_news = true;
            }
            let has_proposed = || {
                *change > Change::Progress && authority.peers().get(id).is_some_and(|peer| peer.proposal().is_some())
            };
            let me = authority.own().map(Claim::id);
            if me.is_some_and(|me| self.intents.of(id).seniority(id) < self.intents.own().seniority(me))
                && has_proposed()
            {
                self.pursuit.outrank();
            }
        }
    }

    fn set_goal(&mut self, cx: &mut Context, desk: &mut Desk, goal: Option<NodeId>) {
        self.pursuit.withdraw(cx, desk);
        self.goal.set(goal, desk.own().filter(|own| !own.uncleared().is_empty()).map(Claim::end));
        self.pursuit.retry_at_once();
        self.has_news = true;
    }

    /// Notes an arrival, and keeps a request open just while no committed route leads to the goal.
    fn follow_goal(&mut self, authority: &Authority) {
        let Some(own) = authority.own() else { return };
        if own.uncleared().is_empty() {
            self.goal.take_route();
        }
        if own.is_placed() && own.moves().is_empty() {
            self.goal.stand_at(own.at());
        }
        let sought = self.goal.pending().filter(|&goal| own.is_placed() && goal != own.end());
        if sought != self.intents.own().request.map(|request| request.goal) && own.proposal().is_none() {
            let request = sought.map(|goal| Request { goal, stamp: self.intents.next_stamp() });
            self.intents.edit(|own| (own.request, own.wishes) = (request, Vec::new()));
            self.pursuit = Pursuit::default();
        }
    }
}
