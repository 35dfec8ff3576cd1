//! Settling the first plan by SDPP, ADPP or IADPP.
//!
//! A robot keeps its path while it suits all that it has heard from higher robots, and otherwise searches
//! again and informs the lower ones. The algorithms differ only in when it looks.

mod collect;
mod job;
mod messages;
mod replan;
mod settlement;
mod view;

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Duration;

use giveway_plan::internal::Figure;
use giveway_plan::internal::{Rank, Round, Traveller};
use giveway_plan::{RobotId, Trajectory};

pub(crate) use job::{SlotFinding, SlotJob};
pub(crate) use messages::{Announcement, Inform, Paths, Report, Settled, Step};
use messages::{Attestation, NamedRound};
pub(crate) use settlement::Settlement;
use view::View;

use crate::context::Context;
use crate::error::{Rejection, names, require};
use crate::founders::Founders;
use crate::message::Body;
use crate::{Algorithm, Note, Phase, Sighting, Status};

#[derive(Clone, Debug)]
pub(crate) struct Negotiation {
    pub founders: Arc<Founders>,
    me: Rank,
    traveller: Traveller,
    round: Arc<NamedRound>,
    /// This round's ranks, highest first, and the place in it of each rank.
    order: Vec<Rank>,
    places: Vec<u32>,
    /// The robots that this one plans for.
    led: Vec<Rank>,
    /// The robots that have given up, at their starts.
    standing: Vec<(Rank, Arc<Trajectory>)>,
    view: View,

    /// The latest result, and whether it has gone out in this round.
    own: Option<Arc<Announcement>>,
    announced: bool,
    /// Higher robots whose news has not been compared with `own`, and those known to conflict with it.
    unchecked: Vec<Rank>,
    conflicts: BTreeSet<Rank>,
    /// Higher robots whose news came after the running search began.
    missed: Vec<Rank>,
    /// Whether a trajectory has gone since the last search began, which may have opened a way.
    way_opened: bool,
    /// By rank, the version that the last search among whole trajectories has reserved.
    reserved: Vec<u64>,
    /// The moves that searches among excerpts have reserved.
    excerpted: u64,

    /// SDPP's barrier count, and whether this robot has yet to take its turn.
    step: u32,
    turn_open: bool,
    /// The digest of the view that `own` was last found to suit.
    suits: Option<u64>,
    reported: Option<Attestation>,
    /// The report that is held back until the view has been still for a while, and when it is due.
    due: Option<(Attestation, Duration)>,
    /// By rank. Only the lowest robot collects them.
    reports: Vec<Option<Attestation>>,
}

impl Negotiation {
    pub fn new(cx: &mut Context, founders: Arc<Founders>, me: Rank, traveller: Traveller) -> Self {
        let unreachable = (0..).zip(&founders.hellos).filter(|(_, hello)| hello.trip.is_none()).map(|(rank, _)| rank);
        let round = NamedRound::new(Round::first(unreachable));
        let (order, places, led, standing, unchecked, conflicts, missed, reserved, reports) = Default::default();
        let mut this = Self {
            view: View::new(founders.len()),
            founders,
            me,
            traveller,
            round: round.clone(),
            order,
            places,
            led,
            standing,
            own: None,
            announced: false,
            unchecked,
            conflicts,
            missed,
            way_opened: false,
            reserved,
            excerpted: 0,
            step: 0,
            turn_open: true,
            suits: None,
            reported: None,
            due: None,
            reports,
        };
        this.begin_round(cx, round);
        this
    }

    /// A new link begins with all that the peer should have been told.
    pub fn connected(&mut self, cx: &mut Context, peer: Rank) {
        if self.round.round.number > 0 || self.step > 0 {
            self.send(cx, &[peer], Body::Step(Step { round: self.round.clone(), step: self.step }));
        }
        if let Some(own) = self.own.clone().filter(|_| self.announced && self.place(peer) > self.place(self.me)) {
            self.send(cx, &[peer], Body::Inform(Inform { round: self.round.clone(), announcement: own }));
        }
        if let Some(attestation) = self.reported.filter(|_| peer == self.collector()) {
            self.send(cx, &[peer], Body::Report(Report { round: self.round.clone(), attestation }));
        }
    }

    pub fn receive(&mut self, cx: &mut Context, from: Rank, body: &Body) -> Result<(), Rejection> {
        let round = match body {
            Body::Inform(Inform { round, .. })
            | Body::Report(Report { round, .. })
            | Body::Step(Step { round, .. }) => round,
            _ => return Ok(()),
        };
        if round.name() < self.round.name() {
            return Ok(());
        }
        let is_later = round.name() > self.round.name();
        require(!is_later || round.round.is_valid(self.founders.len()), "the round does not fit the roster")?;
        if let Body::Inform(inform) = body {
            cx.work.unpacked += inform.announcement.paths().iter().map(|path| path.stops().len() as u64).sum::<u64>();
            check_announcement(&self.founders, &round.round, from, &inform.announcement)?;
        }
        if is_later {
            let is_first_hand = from == self.collector() && round.round.number == self.round.round.number + 1;
            self.begin_round(cx, round.clone());
            // The robot that opened the round may have crashed before it told everyone, and may be this one.
            if matches!(body, Body::Step(_)) && !is_first_hand {
                let others: Vec<_> =
                    self.order.iter().copied().filter(|&rank| rank != self.me && rank != from).collect();
                self.send(cx, &others, Body::Step(Step { round: round.clone(), step: 0 }));
            }
        }
        match body {
            Body::Inform(inform) if self.place(from) < self.place(self.me) => self.hear(from, &inform.announcement),
            Body::Report(report) if self.me == self.collector() => {
                self.reports[from as usize] = Some(report.attestation)
            }
            Body::Step(step) if step.step > self.step => (self.step, self.turn_open) = (step.step, true),
            _ => {}
        }
        Ok(())
    }

    /// Returns the announcement, if this robot collects the reports and finds the plan settled.
    pub fn poll(&mut self, cx: &mut Context) -> Option<Arc<Settled>> {
        loop {
            let stage = (self.round.name(), self.step);
            self.replan(cx);
            if self.me != self.collector() {
                self.report(cx);
                return None;
            }
            let settled = self.collect(cx);
            if settled.is_some() || stage == (self.round.name(), self.step) {
                return settled;
            }
        }
    }

    pub fn wake_at(&self) -> Option<Duration> {
        self.due.map(|(_, time)| time)
    }

    /// Every announcement that this robot holds.
    pub fn held(&self) -> impl Iterator<Item = (Rank, &Arc<Announcement>)> {
        let heard = self.order.iter().filter_map(|&rank| Some((rank, self.view.get(rank)?)));
        heard.chain(self.own.as_ref().map(|own| (self.me, own)))
    }

    pub fn describe(&self, cx: &Context, status: &mut Status) {
        let id = |rank: &Rank| self.founders.id(*rank).clone();
        let unlinked =
            self.order.iter().filter(|&&rank| rank != self.me).map(id).filter(|id| !cx.links.contains_key(id));
        let unlinked: Vec<RobotId> = unlinked.collect();
        let unheard: Vec<RobotId> =
            self.higher().iter().filter(|&&rank| self.view.get(rank).is_none()).map(id).collect();
        (status.detail, status.waiting_for) = if !unlinked.is_empty() {
            (format!("waiting for a link to {}", names(&unlinked)), unlinked)
        } else if cx.searching.is_some() {
            ("searching for a path".to_owned(), Vec::new())
        } else if !unheard.is_empty() {
            (format!("waiting for the paths of {}", names(&unheard)), unheard)
        } else if self.me == self.collector() {
            let late: Vec<RobotId> = self.unconfirmed().map(|rank| id(&rank)).collect();
            (format!("waiting for the reports of {}", names(&late)), late)
        } else {
            let collector = id(&self.collector());
            (format!("waiting for {collector} to find the plan settled"), vec![collector])
        };
        status.phase = Phase::Planning;
        status.priority = Some(self.place(self.me) + 1);
        status.round = self.round.round.number + 1;
    }

    pub fn add_paths(&self, sightings: &mut [Sighting]) {
        for (sighting, place) in sightings.iter_mut().zip(&self.places) {
            sighting.priority = Some(*place as usize + 1);
        }
        for (leader, announcement) in self.held() {
            for (rank, path) in self.round.round.led_by(leader).into_iter().zip(announcement.paths()) {
                sightings[rank as usize].proposal = path.stops().iter().map(|stop| stop.node).collect();
            }
        }
    }

    /// Paths that may still fit are kept, the robot's own and those heard, so a new round disturbs few robots.
    fn begin_round(&mut self, cx: &mut Context, round: Arc<NamedRound>) {
        cx.cancel_search();
        let before = std::mem::replace(&mut self.round, round.clone());
        let (round, count) = (&round.round, self.founders.len());
        self.order = round.order(count);
        self.places = vec![0; count];
        self.order.iter().zip(0..).for_each(|(&rank, place)| self.places[rank as usize] = place);
        self.standing = round.standing.keys().map(|&rank| (rank, self.founders.at_start(&cx.world, rank))).collect();
        // The old paths go round the robots that have just moved back.
        if before.round.back != round.back {
            (self.own, self.view) = (None, View::new(count));
        }
        let regrouped = before.round.front.iter().chain(&round.front).flatten().chain(round.standing.keys());
        let regrouped = regrouped.filter(|&&rank| before.round.led_by(rank) != round.led_by(rank));
        for &rank in regrouped.chain(&self.order[self.places[self.me as usize] as usize..]) {
            self.view.set(rank, None);
        }

        let led = round.led_by(self.me);
        let same_slot = std::mem::replace(&mut self.led, led) == self.led;
        self.own = self.own.take().filter(|own| same_slot && own.attempt.is_ok() && self.avoids_posts(cx, own));
        if self.led.is_empty() {
            self.own = Some(Announcement::new(Ok(Vec::new()), cx.world.graph()));
        }
        self.unchecked = self.higher().iter().copied().filter(|&rank| self.view.get(rank).is_some()).collect();
        self.conflicts.clear();
        (self.announced, self.step, self.turn_open) = (false, 0, true);
        (self.suits, self.reported, self.due) = (None, None, None);
        self.reports = vec![None; if self.me == self.collector() { count } else { 0 }];
        cx.note(Note::RoundBegan { round: round.number + 1, priority: self.place(self.me) + 1 });
    }

    fn hear(&mut self, from: Rank, announcement: &Arc<Announcement>) {
        if self.view.get(from).is_none_or(|held| held.version != announcement.version) {
            let replaced = self.view.set(from, Some(announcement.clone()));
            self.way_opened |= replaced.is_some_and(|old| !old.paths().is_empty());
            self.unchecked.push(from);
        }
    }

    fn send(&self, cx: &mut Context, to: &[Rank], body: Body) {
        let linked = to.iter().map(|&rank| self.founders.id(rank)).filter(|id| cx.links.contains_key(*id));
        cx.send(self.founders.digest, linked.cloned().collect(), body);
    }

    fn place(&self, rank: Rank) -> usize {
        self.places[rank as usize] as usize
    }

    fn higher(&self) -> &[Rank] {
        &self.order[..self.place(self.me)]
    }

    fn lower(&self) -> &[Rank] {
        &self.order[self.place(self.me) + 1..]
    }

    /// The lowest robot hears every INFORM anyway.
    fn collector(&self) -> Rank {
        self.order[self.order.len() - 1]
    }

    fn in_steps(cx: &Context) -> bool {
        cx.config.algorithm == Algorithm::Sdpp
    }
}

/// Checks that `announcement` takes the robots that `leader` plans for from their starts to their goals.
fn check_announcement(
    founders: &Founders,
    round: &Round,
    leader: Rank,
    announcement: &Announcement,
) -> Result<(), Rejection> {
    let led = round.led_by(leader);
    let suits = |(&rank, path): (&Rank, &Arc<Trajectory>)| {
        let robot = founders.robot(rank);
        (path.figure(), path.pose(0)) == (Figure::of(robot), robot.start_pose())
            && path.pose(path.stops().len() - 1).serves(robot.goal_pose())
    };
    let fits = match &announcement.attempt {
        Ok(paths) => paths.len() == led.len() && led.iter().zip(paths).all(suits),
        Err(failure) => !led.is_empty() && failure.is_valid(founders.len()),
    };
    require(fits, "a path does not match its robot's hello")
}
