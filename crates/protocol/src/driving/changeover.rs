//! A change of the fleet's map or settings: refusing it, waiting for the robots in its way, and going over to it.

use std::hash::BuildHasher;
use std::time::Duration;

use giveway_plan::{Graph, RobotId, Rule};
use rustc_hash::FxBuildHasher;

use super::charts::Next;
use super::describe::whereabouts;
use super::requests::Wait;
use super::{Bulletin, Driving};
use crate::authority::{Claim, Footing, Obstacle};
use crate::context::Context;
use crate::hello::{MAX_TEXT_BYTES, SITE_VERSION};
use crate::record::{Change, Quorum, Revision};
use crate::rules::Sabotage;
use crate::site::{Chart, MAX_CHART_BYTES, Plight, Transfer};
use crate::{Note, Refusal};

/// A change is called off once nothing in its way has stirred for the first time, or once it has waited for the second.
pub(super) const PATIENCE: (Duration, Duration) = (Duration::from_secs(15), Duration::from_secs(90));
/// How often the first seat compares all claims with the announced map.
const REVIEW: Duration = Duration::from_millis(100);

/// What the first seat has seen of one announcement.
#[derive(Clone, Debug)]
pub(super) struct Vigil {
    announcement: u64,
    since: Duration,
    /// A digest of all that is in the way, and since when it has been so.
    standstill: (u64, Duration),
    review_at: Duration,
    /// With the number of the record that it is to follow.
    step: Option<(u64, Revision)>,
}

/// A robot that is in the way of a new map.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Concern {
    pub robot: RobotId,
    pub obstacle: Obstacle,
    /// Whether it is not expected to get out of the way by itself, so that the map is refused.
    pub is_lasting: bool,
    pub text: String,
}

impl Concern {
    fn new(graph: &Graph, claim: &Claim, obstacle: Obstacle, is_heard: bool, is_going: bool) -> Self {
        let (id, place) = (claim.id(), whereabouts(graph, claim));
        let text = match obstacle {
            Obstacle::Place(Plight::InWall) => format!("a wall would go through robot {id} {place}"),
            Obstacle::Place(Plight::Stranded) => format!("robot {id} would be stranded {place}"),
            Obstacle::Route if is_heard => format!("robot {id} is {place}, where the map changes"),
            Obstacle::Route => format!("robot {id} is silent {place}, where the map changes"),
        };
        let is_lasting = !is_heard || obstacle != Obstacle::Route && !is_going;
        Self { robot: id.clone(), obstacle, is_lasting, text }
    }
}

/// It fits in a record.
fn in_words<'a>(concerns: impl Iterator<Item = &'a Concern>) -> String {
    const ADVICE: &str = ". Send each elsewhere, or carry it away and `ctl release` it, and repeat this";
    let mut text = concerns.map(|concern| concern.text.as_str()).collect::<Vec<_>>().join("; ");
    if text.len() + ADVICE.len() > MAX_TEXT_BYTES {
        text.truncate(text.floor_char_boundary(MAX_TEXT_BYTES - ADVICE.len() - 4));
        text += " ...";
    }
    text + ADVICE
}

impl Driving {
    pub fn former_chart(&self) -> Option<&[u8]> {
        self.charts.former()
    }

    /// By id. A daemon of a large fleet with no seat knows only what it was last shown.
    pub fn concerns(&self, cx: &Context, transfer: &Transfer) -> Vec<Concern> {
        let (graph, notices) = (cx.world.graph(), self.widest_board(cx).notices());
        let own = self.authority.own().map(|own| (own, true, self.strategy.intent().is_going()));
        let shown = notices.values().map(|it| (&it.claim, it.is_heard, it.intent.is_going()));
        let lost = self.authority.peers().get(cx.id()).map(|claim| (claim, false, false));
        let concern = |(claim, is_heard, is_going): (&Claim, _, _)| {
            Some(Concern::new(graph, claim, claim.obstacle(transfer)?, is_heard, is_going))
        };
        let mut concerns: Vec<_> = own.into_iter().chain(lost).chain(shown).filter_map(concern).collect();
        concerns.sort_by(|a, b| a.robot.cmp(&b.robot));
        concerns
    }

    pub(super) fn apply(&mut self, cx: &Context, chart: Chart) -> Result<Wait, Refusal> {
        cx.check_versions(SITE_VERSION)?;
        if chart.world().settings().rule != Rule::Swept {
            return Err(Refusal::Invalid("a fleet that drives needs the rule swept".to_owned()));
        } else if let bytes @ MAX_CHART_BYTES.. = chart.bytes().len() {
            return Err(Refusal::Invalid(format!(
                "the map takes {bytes} bytes, and must have under {MAX_CHART_BYTES}"
            )));
        }
        // What it knows is out of date while it has no majority, and the command then fails for that.
        let transfer = Transfer::new(&cx.world, chart.world());
        let concerns = if self.has_quorum && self.knows_all(cx) { self.concerns(cx, &transfer) } else { Vec::new() };
        if concerns.iter().any(|it| it.is_lasting) && cx.rules().include(Sabotage::NoCarryOver) {
            return Err(Refusal::NotNow(in_words(concerns.iter().filter(|it| it.is_lasting))));
        }
        let revision = Revision::Announce { chart: chart.digest(), by: cx.id().clone(), follows: cx.tag() };
        self.charts.offer(chart);
        Ok(Wait::Change(Change::Revise(revision)))
    }

    /// The robot gives up the part of its route that the announced map does not have.
    pub(super) fn keep_off_change(&mut self, cx: &mut Context) {
        self.authority.expect(self.charts.announced(self.keeper.record()).map(|next| next.transfer.clone()));
        if let Some(kept) = self.authority.overreach(|id| self.is_silent(cx, id)) {
            self.strategy.start_over(cx, &mut self.authority.desk(), self.size.figure());
            self.authority.cut(kept);
        }
    }

    pub(super) fn is_silent(&self, cx: &Context, robot: &RobotId) -> bool {
        self.widest_board(cx).notices().get(robot).is_some_and(|notice| !notice.is_heard)
    }

    /// The first seat that answers brings an announced chart in, or calls it off.
    pub(super) fn keep_vigil(&mut self, cx: &Context) {
        let record = self.keeper.record().clone();
        let is_first = || record.seats().iter().find(|id| self.roll.is_able(id, &record)) == Some(cx.id());
        let Some(announcement) = record.announced().filter(|_| self.has_quorum && is_first()).map(|it| it.since) else {
            return self.vigil = None;
        };
        let fresh = Vigil { announcement, since: cx.now, standstill: (0, cx.now), review_at: cx.now, step: None };
        let mut vigil = self.vigil.take().filter(|vigil| vigil.announcement == announcement).unwrap_or(fresh);
        if vigil.review_at <= cx.now {
            vigil.review_at = cx.now + REVIEW;
            vigil.step = self.next_step(cx, &mut vigil).map(|step| (record.number(), step));
        }
        self.vigil = Some(vigil);
    }

    pub(super) fn wanted_revision(&self) -> Option<Change> {
        let (follows, step) = self.vigil.as_ref()?.step.as_ref()?;
        (*follows == self.keeper.record().number()).then(|| Change::Revise(step.clone()))
    }

    pub(super) fn vigil_wakes_at(&self) -> Option<Duration> {
        self.vigil.as_ref().map(|vigil| vigil.review_at)
    }

    /// The promises have brought it every claim that can have a majority under this record.
    pub(super) fn check_promises(&mut self) {
        let next = self.charts.announced(self.keeper.record());
        self.keeper.take_check(next.is_some_and(|next| self.authority.obstacles(&next.transfer).is_empty()));
    }

    /// Its record has brought in the next chart.
    pub(super) fn go_over_to_chart(&mut self, cx: &mut Context) {
        let Next { chart, transfer, .. } = self.charts.take_next(cx);
        cx.cancel_search();
        cx.take_chart(chart, self.keeper.record().edition().cloned());
        cx.note(Note::MapChanged);
        let node = |this: &Self| this.authority.own().map(|own| own.at().node());
        let (before, at_door) = (node(self), self.door_action());
        let is_whole = self.authority.move_to(&transfer);
        self.take_back_lost_place();
        self.strategy.move_to(cx, &transfer, self.size.figure());
        self.duty.move_to(&transfer, before.zip(node(self)).map(Into::into));
        // Its software will still report what it was doing at a door that is gone.
        at_door.filter(|_| !self.strategy.is_at_door()).into_iter().for_each(|action| self.duty.remember(action.id));
        self.clerk.move_to(&transfer);
        self.requests.move_to(&transfer);
        (self.bulletin, self.held_up_since) = (Bulletin::default(), None);
        self.begin_links_anew(cx);
        self.gather_charts(cx);
        if !is_whole {
            self.disown_store(cx);
        }
    }

    /// A robot that was located again where a wall now is, before any voter knew, is off its route once more.
    fn take_back_lost_place(&mut self) {
        let graph = self.authority.graph();
        let is_lost =
            |own: &&Claim| own.footing() == Footing::Returning && !own.figure().fits(graph, own.at(), own.at());
        if let Some((at, position)) = self.authority.own().filter(is_lost).map(|own| (own.at(), own.position(graph))) {
            self.authority.report(self.size.figure().clone(), at.node().into(), Footing::Stray(position));
            self.requests
                .refuse_position(format!("the fleet's new map has a wall at {position}: put the robot elsewhere"));
        }
    }

    fn next_step(&self, cx: &Context, vigil: &mut Vigil) -> Option<Revision> {
        let record = self.keeper.record();
        let holds_it = |id: &RobotId| id == cx.id() || self.roll.is_able(id, record) && self.roll.holds_next_chart(id);
        let next = self.charts.announced(record);
        let obstacles = next.map(|next| self.authority.obstacles(&next.transfer)).unwrap_or_default();
        // A voter that had promised and still lacked it would give no votes meanwhile.
        if let Some(next) = next.filter(|_| obstacles.is_empty() && record.has_quorum(&Quorum::Majority, holds_it)) {
            let closures = record.closures().iter().map(|(name, &it)| (name.clone(), next.transfer.closure(it)));
            let maps = [&cx.world, next.chart.world()].map(|world| world.map_fingerprint());
            return Some(Revision::BringIn { maps, closures: closures.collect() });
        }
        let places: Vec<_> = obstacles.iter().map(|(claim, _)| (claim.id(), claim.at())).collect();
        let digest = FxBuildHasher.hash_one((places, self.charts.bytes_fetched()));
        if digest != vigil.standstill.0 {
            vigil.standstill = (digest, cx.now);
        }
        let concerns = next.filter(|_| !obstacles.is_empty()).map(|next| self.concerns(cx, &next.transfer));
        let concerns = concerns.unwrap_or_default();
        let is_hopeless = concerns.iter().any(|it| it.is_lasting) && cx.now >= vigil.standstill.1 + PATIENCE.0 / 5;
        let is_stalled = !concerns.is_empty() && cx.now >= vigil.standstill.1 + PATIENCE.0;
        let reason = || match concerns.is_empty() {
            true => "the voters could not fetch it: repeat this at a voter".to_owned(),
            false => in_words(concerns.iter()),
        };
        (is_hopeless || is_stalled || cx.now >= vigil.since + PATIENCE.1)
            .then(|| Revision::CallOff { reason: reason() })
    }
}
