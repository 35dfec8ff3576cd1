//! Goals, searches, giving way and time-outs. It changes nothing but through the authority's [`Desk`], so none of it
//! bears on safety.
//!
//! Only the next few moves of a route are committed: the firm part. The rest is advice, which binds nobody.

mod bid;
mod board;
mod choice;
mod codec;
mod course;
mod describe;
mod goal;
mod headway;
mod intent;
mod pace;
mod passage;
mod pursuit;
mod scene;
mod search;
pub(crate) mod seats;
mod stay;
mod tickets;
mod watch;

use std::sync::Arc;
use std::time::Duration;

use giveway_plan::internal::{Figure, Pose};
use giveway_plan::{Graph, World};

pub(crate) use board::{Board, Look, Notice, View};
use course::Course;
pub(crate) use describe::Account;
pub(crate) use goal::Goal;
use headway::Headway;
pub(crate) use intent::{Advice, Intent};
use intent::{Request, Wish};
use pace::Pace;
use passage::Passage;
pub(crate) use pursuit::Sight;
use pursuit::{Pursuit, Stage};
use scene::Scene;
use search::Finding;
pub(crate) use search::{TailFinding, TailJob};
pub(crate) use stay::Stay;
use watch::Watch;

use crate::authority::{Authority, Change, Claim, Desk};
use crate::context::Context;
use crate::moves::Move;
use crate::site::Transfer;
use crate::trail::Trail;

/// In strides: how near a robot must be for its news to matter.
const EARSHOT: f64 = 12.0;

#[derive(Clone, Debug)]
pub(crate) struct Strategy {
    pace: Pace,
    goal: Goal,
    intent: Arc<Intent>,
    has_new_intent: bool,
    board: Board,
    course: Course,
    headway: Headway,
    watch: Watch,
    pursuit: Pursuit,
    passage: Passage,
    /// When its stay at an action comes to count as a lasting one.
    lasts_from: Option<Duration>,
    /// Its work has sent it off from a stand, and its vehicle has not stirred. Until then it holds no more than one
    /// firm part, so that a robot which is in fact dead closes little.
    has_yet_to_move: bool,
    /// Whether any robot has been given a goal after the first plan. Until then that plan is driven as it is.
    is_working: bool,
    /// Whether its last search found nothing, or its last proposal lost.
    has_failed: bool,
    /// When to tell the fleet that it rests, and whether it has yet to look round since.
    rests_at: Option<Duration>,
    is_newly_resting: bool,
    /// Whether more than progress has happened near it since the last poll.
    has_news: bool,
}

/// How the daemon stands in its fleet.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Outlook {
    pub has_quorum: bool,
    /// Whether every robot tells it of every change. If not, it asks a voter before it plans.
    pub knows_all: bool,
    pub is_small: bool,
    /// The fleet's time, in seconds.
    pub clock: f64,
}

impl Strategy {
    pub fn new(world: &World, figure: &Figure, goal: Goal) -> Self {
        let (intent, board, course, headway, watch, pursuit) = Default::default();
        let mut this = Self {
            pace: Pace::new(world, figure),
            is_working: goal.is_later(),
            goal,
            intent,
            has_new_intent: false,
            board,
            course,
            headway,
            watch,
            pursuit,
            passage: Passage::default(),
            lasts_from: None,
            has_yet_to_move: false,
            has_failed: false,
            rests_at: None,
            is_newly_resting: false,
            has_news: true,
        };
        this.pursuit.hurry();
        this
    }

    /// It keeps its goal and its way through a door, and plans all else afresh. `cx` has the new map.
    pub fn move_to(&mut self, cx: &Context, transfer: &Transfer, figure: &Figure) {
        let (mut goal, mut passage) = (std::mem::take(&mut self.goal), std::mem::take(&mut self.passage));
        goal.move_to(transfer);
        passage.move_to(transfer);
        // Routes that were put in order with other tickets may wait for each other.
        if !transfer.to().fixtures().zones().is_empty() {
            goal.give_up_route();
        }
        *self = Self { passage, lasts_from: self.lasts_from, is_working: true, ..Self::new(&cx.world, figure, goal) };
    }

    /// It goes on after its route was cut, or its size has changed to this.
    pub fn start_over(&mut self, cx: &mut Context, desk: &mut Desk, figure: &Figure) {
        self.rest(cx, desk);
        self.set_pace(&cx.world, figure);
        if !figure.has_heading() {
            self.goal.drop_heading();
        }
        self.reconsider();
    }

    pub fn set_pace(&mut self, world: &World, figure: &Figure) {
        self.pace = Pace::new(world, figure);
    }

    pub fn goal(&self) -> &Goal {
        &self.goal
    }

    pub fn take_goal_change(&mut self) -> bool {
        self.goal.take_change()
    }

    pub fn intent(&self) -> &Arc<Intent> {
        &self.intent
    }

    pub fn take_intent_change(&mut self) -> bool {
        std::mem::take(&mut self.has_new_intent)
    }

    pub fn advice(&self) -> Option<&Arc<Advice>> {
        self.course.advice()
    }

    pub fn take_advice_change(&mut self) -> bool {
        self.course.take_advice_change()
    }

    /// The moves that it expects to make after the committed ones.
    pub fn rest_of_route(&self) -> &[Move] {
        self.course.rest()
    }

    pub fn is_hopeful(&self) -> bool {
        !self.intent.is_hopeless && self.intent.stuck.is_none()
    }

    pub fn is_working(&self) -> bool {
        self.is_working
    }

    pub fn begin_work(&mut self) {
        if !std::mem::replace(&mut self.is_working, true) {
            self.pursuit.stir();
        }
    }

    pub fn board(&self) -> &Board {
        &self.board
    }

    pub fn board_mut(&mut self) -> &mut Board {
        &mut self.board
    }

    /// Whether it is time to ask the others for news of silent robots.
    pub fn take_inquiry(&mut self) -> bool {
        self.watch.take_inquiry()
    }

    /// What it waits to be shown.
    pub fn wanted_sight(&self) -> Option<Sight> {
        if let Stage::Looking(sight) = self.pursuit.stage { Some(sight) } else { None }
    }

    /// The board now shows what it wanted.
    pub fn has_seen(&mut self) {
        if let Some(sight) = self.wanted_sight() {
            (self.pursuit.stage, self.has_news) = (Stage::Seen(sight), true);
        }
    }

    /// The claims on the board that the plan which it has just found would meet.
    pub fn about_to_meet(&self, graph: &Graph, own: &Claim) -> Vec<Claim> {
        let Stage::Found(Finding::Plan { plan: Some(plan), .. }) = &self.pursuit.stage else { return Vec::new() };
        let trail = Trail::of_moves(graph, own.figure(), &plan.tail);
        let near = trail.bounds().into_iter().flat_map(|bounds| self.board.notices().near(bounds));
        near.filter(|peer| peer.claim.meets(graph, &trail)).map(|peer| peer.claim.clone()).collect()
    }

    /// The closures have changed, or whether there is a majority.
    pub fn reconsider(&mut self) {
        self.has_news = true;
        self.course.drop_guide();
        if matches!(self.pursuit.stage, Stage::Searching { for_guide: true } | Stage::Found(Finding::Guide(_))) {
            self.pursuit.stage = Stage::Resting;
        }
        self.headway.reconsider();
        self.pursuit.hurry();
    }

    /// A notice has taken the place of `before`.
    pub fn notice(&mut self, authority: &Authority, outlook: Outlook, before: Option<&Notice>, peer: &Notice) {
        let Some(own) = authority.own() else { return };
        let could_move = before.is_none_or(|before| before.can_move());
        let is_revised = before.is_none_or(|before| before.claim.version() != peer.claim.version());
        let has_new_intent = before.is_none_or(|before| before.intent != peer.intent);
        if could_move && peer.can_move() && !is_revised && !has_new_intent {
            return;
        }
        let graph = authority.graph();
        let is_near = peer.bounds.meets(own.bounds(graph).grown(self.pace.metres(EARSHOT)));
        self.has_news |= is_near;
        let has_ended_stay = before.is_some_and(|before| before.intent.stay != peer.intent.stay);
        if (could_move != peer.can_move() || has_ended_stay) && is_near {
            self.headway.reconsider();
        }
        let is_obstacle = !could_move || !peer.can_move();
        if is_obstacle && outlook.knows_all || is_near && (outlook.is_small || peer.presses(graph, own, &self.intent)) {
            self.pursuit.stir();
        }
        let is_older = peer.intent.seniority(peer.claim.id()) < self.intent.seniority(own.id());
        if is_near && is_revised && is_older && peer.claim.proposal().is_some() && !self.pursuit.allows_clearing() {
            self.pursuit.outrank();
        }
    }

    /// A robot has told of its whole route, as in the paper's INFORM.
    pub fn hear_advice(&mut self, cx: &Context, advice: &Arc<Advice>) {
        if (advice.stamp, &advice.id) < self.intent.seniority(cx.id()) && advice.nodes.len() > 1 {
            self.pursuit.outrank();
        }
        self.board.advise(advice);
    }

    /// A known `request` changes nothing.
    pub fn go_to(&mut self, cx: &mut Context, desk: &mut Desk, request: String, goal: Pose) {
        if self.goal.take_request(request) {
            self.begin_work();
            self.has_yet_to_move = false;
            self.set_goal(cx, desk, Some(goal));
        }
    }

    pub fn cancel(&mut self, cx: &mut Context, desk: &mut Desk, request: Option<&str>) {
        if request.is_none_or(|request| request == self.goal.request()) && self.goal.pending().is_some() {
            self.set_goal(cx, desk, None);
        }
    }

    /// The robot begins a new stay in the fleet, or its goal is from a store that was out of date.
    pub fn begin_again(&mut self, goal: Option<Pose>) {
        self.goal.begin_again(goal);
        self.pursuit.hurry();
    }

    pub fn has_driven_on(&mut self) {
        self.has_yet_to_move = false;
        self.pursuit.hurry();
    }

    /// Drops its search, its proposal and all that it has asked of others.
    pub fn rest(&mut self, cx: &mut Context, desk: &mut Desk) {
        self.rest_with(cx, desk, Vec::new());
    }

    /// As `rest`, but others are asked to get off its place.
    pub fn ask_for_room(&mut self, cx: &mut Context, desk: &mut Desk) {
        let wishes = desk.own().map(Wish::for_place_of).into_iter().collect();
        self.rest_with(cx, desk, wishes);
    }

    fn rest_with(&mut self, cx: &mut Context, desk: &mut Desk, wishes: Vec<Wish>) {
        self.pursuit.withdraw(cx, desk);
        (self.pursuit, self.watch, self.headway, self.rests_at) = Default::default();
        self.course.begin_anew();
        self.edit(|intent| *intent = Intent { stay: intent.stay, wishes, ..Intent::default() });
        self.has_news = true;
    }

    pub fn searched(&mut self, finding: TailFinding) {
        if matches!(self.pursuit.stage, Stage::Searching { .. }) {
            self.pursuit.stage = Stage::Found(finding.0);
        }
    }

    pub fn poll(&mut self, cx: &mut Context, desk: &mut Desk, outlook: Outlook) {
        if desk.own().is_none() {
            return self.rest(cx, desk);
        }
        if desk.own().is_some_and(|own| !own.is_placed()) && self.intent.wishes.is_empty() {
            self.pursuit.stir();
        }
        self.take_results(cx, desk, outlook);
        self.follow_goal(cx, desk, outlook);
        let has_news = std::mem::take(&mut self.has_news) || desk.news().own > Some(Change::Progress);
        let is_stranded = self.goal.is_route_obsolete() && (!outlook.has_quorum || self.has_failed)
            || self.intent.stay == Some(Stay::Lasting);
        let stuck = self.watch.look_out(cx.now, &Scene::new(desk, &self.board, &self.intent), has_news, is_stranded);
        if stuck != self.intent.stuck {
            self.edit(|intent| intent.stuck = stuck);
            self.pursuit.hurry();
        }
        if self.pursuit.allows_clearing() && !self.goal.is_route_obsolete() && !self.is_staying() {
            self.watch.clear(cx, desk, &self.intent, self.pace, &self.passage);
        }
        self.pursue(cx, desk, outlook);
    }

    pub fn wake_at(&self) -> Option<Duration> {
        let lasts_from = self.lasts_from.filter(|_| self.intent.stay == Some(Stay::AtWork));
        let times = [self.watch.wake_at(), self.pursuit.wake_at(), self.passage.wake_at(), self.rests_at, lasts_from];
        times.into_iter().flatten().min()
    }

    fn scene<'a>(&'a self, authority: &'a Authority) -> Scene<'a> {
        Scene::new(authority, &self.board, &self.intent)
    }

    fn edit(&mut self, edit: impl FnOnce(&mut Intent)) {
        let mut intent = Intent::clone(&self.intent);
        edit(&mut intent);
        if intent != *self.intent {
            (self.intent, self.has_new_intent) = (Arc::new(intent), true);
        }
    }

    fn advise(&mut self, advice: Advice) {
        self.course.advise(advice);
        self.course.advice().into_iter().for_each(|advice| self.board.advise(advice));
    }

    fn set_goal(&mut self, cx: &mut Context, desk: &mut Desk, goal: Option<Pose>) {
        self.pursuit.withdraw(cx, desk);
        self.goal.set(goal, desk.own().filter(|own| !own.uncleared().is_empty()).map(Claim::end));
        self.course.begin_anew();
        self.pursuit.hurry();
        (self.has_news, self.has_failed) = (true, false);
    }

    /// Notes an arrival, and keeps a request open until then.
    fn follow_goal(&mut self, cx: &mut Context, desk: &mut Desk, outlook: Outlook) {
        let Some(own) = desk.own() else { return };
        if own.uncleared().is_empty() {
            self.goal.take_route();
        }
        let is_standing = own.is_placed() && own.moves().is_empty();
        if is_standing {
            self.goal.stand_at(own.at());
        }
        let sought = self.goal.pending().filter(|_| own.is_placed() && self.intent.stay != Some(Stay::Lasting));
        let is_advised = self.course.advice().is_some_and(|advice| advice.nodes == [own.at().node()]);
        if !is_standing || is_advised || sought.is_some() {
            self.rests_at = None;
        } else if *self.rests_at.get_or_insert(cx.now + self.pace.wait(1.0)) <= cx.now {
            let (id, speed) = (cx.id().clone(), own.figure().body().speed);
            self.advise(Advice { id, stamp: 0, since: outlook.clock, speed, nodes: vec![own.at().node()] });
            (self.rests_at, self.is_newly_resting) = (None, true);
            self.pursuit.hurry();
        }
        if sought != self.intent.request.map(|request| request.goal) {
            let request = sought.map(|goal| Request { goal, stamp: (outlook.clock * 1e3) as u64 + 1 });
            self.edit(|intent| {
                *intent = Intent { request, stuck: intent.stuck, stay: intent.stay, ..Intent::default() }
            });
            self.pursuit.withdraw(cx, desk);
            self.pursuit.hurry();
            self.course.begin_anew();
            self.headway = Headway::default();
        } else if self.intent.is_hopeless {
            self.course.show(Vec::new());
        }
    }
}
