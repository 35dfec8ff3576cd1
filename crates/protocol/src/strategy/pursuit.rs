//! The round that a robot makes again and again: look, search, propose. This file says when, and takes the results.

use std::sync::Arc;
use std::time::Duration;

use giveway_plan::internal::{Lanes, Momentum};
use giveway_plan::{Rect, RobotId};

use super::bid::{self, Bid, Decision};
use super::intent::{Advice, Wish};
use super::search::{Finding, Guide, Plan, Untangling, firm_seconds, momentum_after, timed};
use super::{Outlook, Stay, Strategy};
use crate::Algorithm;
use crate::authority::{Claim, Desk, Footing};
use crate::context::Context;
use crate::moves::Move;
use crate::trail::bounds_of;

/// In strides: how soon news may start the next round, how soon one starts without, and that in a robot with no hope.
const LEAST_PAUSE: f64 = 0.15;
const PAUSE: f64 = 0.7;
const HOPELESS_PAUSE: f64 = 2.0;
/// In strides: a firm part is extended when no more than this is left beyond what may be cleared.
const RESERVE: f64 = 2.0;
/// So many lost proposals in a row are made again at once, and so many searches in a row may be interrupted.
const QUICK_RETRIES: u32 = 3;

#[derive(Clone, Debug, Default)]
pub(super) struct Pursuit {
    pub stage: Stage,
    /// When the next round begins, if anything is wanted then, and how far news may bring that forward.
    due: Option<Duration>,
    earliest: Duration,
    pub losses: u32,
    interrupts: u32,
    /// Whether an older request has made a proposal near it since the search began.
    is_outranked: bool,
    /// Round its last proposal that lost, which may have gone beyond what it had looked at.
    pub contested: Option<Rect>,
    /// Who keeps it from the place that it asks for.
    pub occupants: Vec<RobotId>,
}

#[derive(Clone, Debug, Default)]
pub(super) enum Stage {
    #[default]
    Resting,
    /// It waits for a voter's view.
    Looking(Sight),
    Seen(Sight),
    /// A guide, unlike the other results, stays good when more is cleared meanwhile.
    Searching {
        for_guide: bool,
    },
    Found(Finding),
    Proposing(Bid),
}

/// What a round needs to know.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Sight {
    pub area: Rect,
    /// Also the advice, and every robot that cannot move.
    pub is_wide: bool,
}

impl Pursuit {
    pub fn wake_at(&self) -> Option<Duration> {
        match &self.stage {
            Stage::Resting => self.due,
            Stage::Proposing(bid) => bid.wake_at(),
            _ => None,
        }
    }

    pub fn stir(&mut self) {
        self.due = Some(self.due.map_or(self.earliest, |due| due.min(self.earliest)));
    }

    pub fn hurry(&mut self) {
        self.due = Some(Duration::ZERO);
    }

    pub fn outrank(&mut self) {
        self.is_outranked = true;
    }

    pub fn allows_clearing(&self) -> bool {
        !matches!(self.stage, Stage::Searching { for_guide: false })
    }

    /// Drops the search and the proposal, if there are any.
    pub fn withdraw(&mut self, cx: &mut Context, desk: &mut Desk) {
        cx.cancel_search();
        bid::withdraw(cx, desk);
        self.stage = Stage::Resting;
    }
}

impl Strategy {
    /// Acts on the result of a search, and on the votes.
    pub(super) fn take_results(&mut self, cx: &mut Context, desk: &mut Desk, outlook: Outlook) {
        match std::mem::take(&mut self.pursuit.stage) {
            Stage::Found(Finding::Guide(guide)) => self.take_guide(cx, desk, outlook, guide),
            Stage::Found(Finding::Knot(untangling)) => self.take_untangling(cx, untangling),
            Stage::Found(Finding::Plan { plan, wishes }) => self.take_plan(cx, desk, plan, wishes),
            stage => self.pursuit.stage = stage,
        }
        let Stage::Proposing(bid) = &mut self.pursuit.stage else { return };
        match bid.decide(cx, desk, &self.board, &self.intent, outlook.has_quorum) {
            Decision::Open => {}
            Decision::Won => {
                self.course.show(std::mem::take(&mut bid.rest));
                self.goal.take_route();
                let pursuit = &mut self.pursuit;
                (pursuit.stage, pursuit.losses, pursuit.contested) = (Stage::Resting, 0, None);
                if self.intent.script.is_some() {
                    pursuit.stir();
                }
            }
            Decision::Lost => self.lose(),
        }
    }

    /// Begins a round if one is due, or takes it a step on.
    pub(super) fn pursue(&mut self, cx: &mut Context, desk: &mut Desk, outlook: Outlook) {
        let pursuit = &mut self.pursuit;
        let may_interrupt = cx.config.algorithm == Algorithm::Iadpp && pursuit.interrupts < QUICK_RETRIES;
        if std::mem::take(&mut pursuit.is_outranked) && may_interrupt && cx.searching.is_some() {
            pursuit.withdraw(cx, desk);
            pursuit.interrupts += 1;
            pursuit.hurry();
        }
        if !outlook.has_quorum && matches!(pursuit.stage, Stage::Looking(_)) {
            pursuit.stage = Stage::Resting;
        }
        if matches!(pursuit.stage, Stage::Resting) && pursuit.due.take_if(|due| *due <= cx.now).is_some() {
            if !outlook.has_quorum || !self.wants_round(cx, desk, outlook) {
                return;
            }
            let pause = if self.intent.is_hopeless || self.is_on_first_route(desk) { HOPELESS_PAUSE } else { PAUSE };
            self.pursuit.due = Some(cx.now + self.pace.wait(pause));
            self.pursuit.earliest = cx.now + self.pace.wait(LEAST_PAUSE);
            self.look(self.sight(cx, desk), outlook);
        }
        if let Stage::Seen(sight) = self.pursuit.stage {
            self.pursuit.stage = Stage::Resting;
            match desk.own().map(Claim::footing) {
                Some(Footing::Placed) if self.is_staying() => {
                    self.take_plan(cx, desk, Some(Plan::default()), Vec::new());
                    self.take_results(cx, desk, outlook);
                }
                Some(Footing::Placed) => {
                    self.take_tickets(cx, desk, sight.area);
                    self.choose_search(cx, desk, outlook, sight);
                }
                Some(Footing::Joining | Footing::Returning) => self.seek_place(cx, desk, outlook),
                Some(Footing::Stray(_)) | None => {}
            }
        }
    }

    pub(super) fn look(&mut self, sight: Sight, outlook: Outlook) {
        self.pursuit.stage = if outlook.knows_all { Stage::Seen(sight) } else { Stage::Looking(sight) };
    }

    /// Whether more than a firm part is committed, as it is of the first plan.
    pub(super) fn is_on_first_route(&self, desk: &Desk) -> bool {
        desk.own().is_some_and(|own| seconds_of(own.uncleared()) > 3.0 * firm_seconds(self.pace))
    }

    fn wants_round(&mut self, cx: &Context, desk: &Desk, outlook: Outlook) -> bool {
        let scene = self.scene(desk);
        let (own, intent) = (scene.own, scene.intent);
        let is_waiting = own.cleared().is_empty() && !own.moves().is_empty();
        let runs_out = seconds_of(own.moves()) <= cx.config.lookahead + RESERVE * self.pace.stride
            || own.uncleared().is_empty() && own.moves().len() <= 2
            || self.pace.runs_short(scene.graph, own, own.moves(), RESERVE);
        let runs_out = runs_out && (!self.has_yet_to_move || own.cleared().is_empty());
        let goes_on = intent.request.is_some() && !intent.is_served_at(own.end()) && (runs_out || is_waiting);
        let has_asked = !intent.wishes.is_empty() || intent.script.is_some();
        let is_long = self.is_on_first_route(desk) && self.is_working;
        let is_unseen = !outlook.knows_all && (is_waiting || self.is_newly_resting);
        let wants = match own.footing() {
            Footing::Placed if intent.stay.is_some() => {
                intent.stay == Some(Stay::Lasting) && !own.uncleared().is_empty()
            }
            Footing::Placed => {
                goes_on || has_asked || is_long || is_unseen || self.must_abandon(own) || scene.is_pressed()
            }
            Footing::Joining | Footing::Returning => true,
            Footing::Stray(_) => false,
        };
        self.is_newly_resting = false;
        wants
    }

    /// Whether to give up the uncleared moves even if the goal is out of reach.
    pub(super) fn must_abandon(&self, own: &Claim) -> bool {
        !own.uncleared().is_empty() && (self.goal.is_route_obsolete() || self.intent.stuck.is_some())
    }

    /// A place to stand needs no search. It is proposed as soon as nobody is known to need it.
    fn seek_place(&mut self, cx: &mut Context, desk: &mut Desk, outlook: Outlook) {
        let place = desk.own().map(Wish::for_place_of);
        self.edit(|intent| intent.wishes = place.into_iter().collect());
        match Bid::make(cx, desk, &Plan::default(), Vec::new()) {
            Ok(bid) => (self.pursuit.stage, self.pursuit.occupants) = (Stage::Proposing(bid), Vec::new()),
            Err(robots) => self.pursuit.occupants = robots,
        }
        // The only voter has nobody to wait for.
        self.take_results(cx, desk, outlook);
    }

    fn take_guide(&mut self, cx: &Context, desk: &Desk, outlook: Outlook, guide: Arc<Guide>) {
        let scene = self.scene(desk);
        let (own, since) = (scene.own, self.departure(cx, &scene, outlook));
        let lanes = Lanes::new(&cx.world, own.figure());
        let ways: Vec<_> = guide.route(&lanes, own.branch()).collect();
        let seconds =
            timed(&lanes, ways.iter().copied(), 0.0, Momentum::default()).last().map_or(0.0, |last| last.arrive);
        let metres: f64 = ways.iter().map(|way| way.metres).sum();
        let drives = ways.iter().filter(|way| !way.is_turn());
        let has_stops = own.figure().has_heading() && metres > 0.0;
        let advice = Advice {
            id: cx.id().clone(),
            stamp: self.intent.seniority(cx.id()).0,
            since,
            speed: if has_stops { (metres / seconds).max(1e-3) } else { own.figure().body().speed },
            nodes: [own.branch()].into_iter().chain(drives.map(|way| way.to)).map(|pose| pose.node()).collect(),
        };
        self.advise(advice);
        self.course.take_guide(cx.now, self.pace, guide, seconds);
        self.pursuit.interrupts = 0;
        self.pursuit.stage = Stage::Seen(Sight { is_wide: true, ..self.sight(cx, desk) });
    }

    fn take_untangling(&mut self, cx: &Context, untangling: Untangling) {
        let is_proven = matches!(untangling, Untangling::NoWay(_));
        let is_found = matches!(untangling, Untangling::Found(_));
        let script = match untangling {
            // Scripts leave out the turns of a disc, and only such a turn is left.
            Untangling::Found(script) if script.steps.is_empty() => {
                self.headway.leave_knot();
                None
            }
            Untangling::Found(script) => {
                self.headway.begin_script();
                Some(Arc::new(script))
            }
            Untangling::NoWay(robots) | Untangling::Unknown(robots) => {
                self.headway.give_up(cx.now, self.pace, robots, is_proven);
                None
            }
        };
        self.edit(|intent| {
            (intent.is_hopeless, intent.script) = (!is_found, script);
            (intent.wishes, intent.ahead) = Default::default();
        });
        self.pursuit.interrupts = 0;
        self.pursuit.stir();
    }

    fn take_plan(&mut self, cx: &mut Context, desk: &mut Desk, plan: Option<Plan>, wishes: Vec<Wish>) {
        self.pursuit.interrupts = 0;
        self.has_failed = plan.is_none();
        self.edit(|intent| {
            (intent.wishes, intent.ahead) = (wishes, plan.iter().flat_map(|plan| plan.ahead.clone()).collect())
        });
        let Some((plan, own)) = plan.zip(desk.own()) else { return };
        if plan.kept == own.uncleared().len() && plan.tail.is_empty() {
            self.pursuit.losses = 0;
            return;
        }
        let moves = || own.uncleared()[..plan.kept].iter().chain(&plan.tail);
        let (end, time) =
            moves().last().or(own.cleared().last()).map_or((own.at(), 0.0), |step| (step.to, step.arrive));
        let lanes = Lanes::new(&cx.world, own.figure());
        let rest = match self.intent.is_hopeless {
            true => Vec::new(),
            false => self.course.way_on(&lanes, end, time, momentum_after(&lanes, own.cleared().iter().chain(moves()))),
        };
        let graph = cx.world.graph();
        let sweeps = moves().map(|step| own.sweep(graph, step)).chain([own.figure().stand(graph, end)]);
        self.pursuit.contested = Some(bounds_of(sweeps.map(|sweep| sweep.bounds())));
        match Bid::make(cx, desk, &plan, rest) {
            Ok(bid) => self.pursuit.stage = Stage::Proposing(bid),
            Err(_) => self.lose(),
        }
    }

    fn lose(&mut self) {
        self.edit(|intent| intent.ahead.clear());
        self.has_failed = true;
        let pursuit = &mut self.pursuit;
        (pursuit.stage, pursuit.losses) = (Stage::Resting, pursuit.losses.saturating_add(1));
        if pursuit.losses <= QUICK_RETRIES {
            pursuit.hurry();
        }
    }
}

pub(super) fn seconds_of(moves: &[Move]) -> f64 {
    moves.iter().map(|step| step.arrive - step.depart).sum()
}
