//! What a daemon knows of the other robots, for planning. A voter knows all, and shows the others their part.

use std::sync::{Arc, OnceLock};

use giveway_plan::internal::Sweep;
use giveway_plan::{Graph, NodeId, Rect, RobotId};
use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::Stay;
use super::intent::{Advice, Intent};
use crate::atlas::Atlas;
use crate::authority::Claim;
use crate::moves::Move;
use crate::trail::{Trail, bounds_of, sweeps_of};

/// More moves than a firm part has, unless it is of the first plan.
pub(super) const LONG_ROUTE: usize = 32;

/// One robot, as it was last known.
#[derive(Debug)]
pub(crate) struct Notice {
    pub claim: Claim,
    pub intent: Arc<Intent>,
    /// Whether it can answer and move.
    pub is_heard: bool,
    /// The newest record that it has shown.
    pub record: u64,
    /// Round its claim, and all that it wants of others.
    pub bounds: Rect,
    pub(super) size: OnceLock<usize>,
}

/// As in driving.proto.
#[derive(Clone, Debug)]
pub(crate) struct Look {
    pub number: u64,
    pub area: Rect,
    pub held: Vec<(RobotId, (u64, u64))>,
    pub advice_after: Option<u64>,
}

/// As in driving.proto.
#[derive(Debug)]
pub(crate) struct View {
    pub number: u64,
    pub notices: Vec<Arc<Notice>>,
    pub advice: Vec<Arc<Advice>>,
    pub advice_count: u64,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Board {
    notices: Atlas<Arc<Notice>>,
    /// Each with the count of advice when it came.
    advice: IndexMap<RobotId, (u64, Arc<Advice>), FxBuildHasher>,
    advice_count: u64,
}

impl Board {
    pub fn notices(&self) -> &Atlas<Arc<Notice>> {
        &self.notices
    }

    pub(super) fn advice(&self) -> impl Iterator<Item = &Arc<Advice>> {
        self.advice.values().map(|(_, advice)| advice)
    }

    pub(super) fn advice_of(&self, robot: &RobotId) -> Option<&Arc<Advice>> {
        self.advice.get(robot).map(|(_, advice)| advice)
    }

    /// Returns the one that it replaces.
    pub fn post(&mut self, notice: &Arc<Notice>) -> Option<Arc<Notice>> {
        self.notices.insert(notice.claim.id(), notice.bounds, notice.clone())
    }

    pub(super) fn advise(&mut self, advice: &Arc<Advice>) {
        self.advice_count += 1;
        self.advice.insert(advice.id.clone(), (self.advice_count, advice.clone()));
    }

    pub fn retain(&mut self, is_upheld: impl Fn(&Claim) -> bool, is_member: impl Fn(&RobotId) -> bool) {
        self.notices.retain(|notice| is_upheld(&notice.claim));
        self.advice.retain(|id, _| is_member(id));
    }

    /// `own` is the robot of the daemon that shows it.
    pub fn show(&self, graph: &Graph, look: &Look, own: Option<&Arc<Notice>>) -> View {
        let is_wanted_anywhere = |notice: &Notice| look.advice_after.is_some() && !notice.can_move();
        let is_far = |notice: &&Arc<Notice>| !notice.meets(graph, look.area);
        let notice_of = |id: &RobotId| own.filter(|own| own.claim.id() == id).or_else(|| self.notices.get(id));
        let newer = look.held.iter().filter_map(|(id, held)| notice_of(id).filter(|it| it.claim.serial() > *held));
        let mut notices: Vec<_> = self.notices.near(look.area).chain(own).filter(|it| !is_far(it)).cloned().collect();
        notices.extend(newer.filter(|notice| is_far(notice) && !is_wanted_anywhere(notice)).cloned());
        let mut advice = Vec::new();
        if let Some(after) = look.advice_after {
            let all = self.notices.values().chain(own);
            notices.extend(all.filter(|notice| is_wanted_anywhere(notice) && is_far(notice)).cloned());
            advice.extend(self.advice.values().filter(|(count, _)| *count > after).map(|(_, advice)| advice.clone()));
        }
        View { number: look.number, notices, advice, advice_count: self.advice_count }
    }

    /// The view takes the place of all notices.
    pub fn take_view(&mut self, view: &View, is_peer: impl Fn(&Claim) -> bool) {
        self.notices.clear();
        view.notices.iter().filter(|notice| is_peer(&notice.claim)).for_each(|notice| drop(self.post(notice)));
        view.advice.iter().for_each(|advice| self.advise(advice));
    }
}

impl Notice {
    pub fn new(graph: &Graph, claim: Claim, intent: Arc<Intent>, is_heard: bool, record: u64) -> Arc<Self> {
        let wished = intent.wishes.iter().flat_map(|wish| wish.poses.iter().map(|pose| pose.node()));
        let scripted = intent.script.iter().flat_map(|script| script.nodes());
        let wanted = intent.ahead.iter().map(|step| step.to.node()).chain(wished).chain(scripted);
        let sweeps = claim.sweeps(graph).chain(wanted.map(|node| claim.figure().stand(graph, node.into())));
        let bounds = bounds_of(sweeps.map(|sweep| sweep.bounds()));
        Arc::new(Self { claim, intent, is_heard, record, bounds, size: OnceLock::new() })
    }

    pub(super) fn can_move(&self) -> bool {
        self.is_heard
            && self.claim.is_placed()
            && !self.intent.is_halted(&self.claim)
            && self.intent.stay != Some(Stay::Lasting)
    }

    /// Whether it would step aside now.
    pub(super) fn gives_way(&self) -> bool {
        self.can_move() && self.intent.stay.is_none()
    }

    /// Whether it holds another robot's `step` back with a move that it does not expect to make.
    pub(super) fn is_stuck_before(&self, graph: &Graph, step: &Move, sweep: &Sweep) -> bool {
        let is_stuck = |own: &&Move| self.intent.stuck.is_some_and(|first| own.id >= first);
        let mut stuck = self.claim.moves_before(step).filter(is_stuck);
        stuck.any(|own| self.claim.sweep(graph, own).overlaps(sweep))
    }

    /// Whether it wants `other` to get off the place where that robot's moves end.
    pub(super) fn presses(&self, graph: &Graph, other: &Claim, intent: &Intent) -> bool {
        let (place, cause) = (other.last_place(graph), intent.cause(other.id()));
        let is_on = |sweep: Sweep| sweep.overlaps(&place);
        let is_at = |node: NodeId| is_on(self.claim.figure().stand(graph, node.into()));
        let Intent { wishes, script, ahead, .. } = &*self.intent;
        self.is_heard
            && (wishes
                .iter()
                .any(|wish| wish.binds(cause) && sweeps_of(graph, self.claim.figure(), &wish.poses).any(is_on))
                || script.as_ref().is_some_and(|it| it.member(other.id()).is_some() || it.nodes().any(is_at))
                || cause.is_none() && ahead.iter().any(|step| is_on(self.claim.sweep(graph, step))))
    }

    /// Tells which other robots should be told that this one is no longer as it was `before`.
    pub fn concerns<'a>(&'a self, graph: &'a Graph, before: &'a Self) -> impl Fn(&Self) -> bool + 'a {
        let (old, new) = (&before.claim, &self.claim);
        let has = |moves: &[Move], step: &Move| moves.binary_search_by_key(&step.id, |own| own.id).is_ok();
        let is_gone = |step: &&Move| !has(new.moves(), step) && !has(new.proposal().unwrap_or_default(), step);
        let gone = old.moves().iter().chain(old.proposal().unwrap_or_default()).filter(is_gone);
        let sweeps = gone.map(|step| old.sweep(graph, step));
        let left = ((old.position(graph), old.at().heading) != (new.position(graph), new.at().heading))
            .then(|| old.place(graph));
        let freed = Trail::new(sweeps.chain(left));
        let is_decided = old.proposal().is_some() && new.version() != old.version();
        let contested = is_decided.then(|| Trail::new(old.sweeps(graph)));
        let has_new_intent = self.intent != before.intent;
        move |other| {
            let claim = &other.claim;
            let is_freed = |step: &Move| {
                let sweep = claim.sweep(graph, step);
                freed.meets(&sweep)
                    && (!old.is_placed() || old.holds_back(graph, step, &sweep))
                    && !new.holds_back(graph, step, &sweep)
            };
            let is_rival = |contested| claim.proposal().is_some() && claim.meets(graph, contested);
            let presses = |notice: &Self| notice.presses(graph, claim, &other.intent);
            freed.bounds().is_some_and(|bounds| bounds.meets(other.bounds))
                && claim.uncleared().iter().chain(claim.proposal().unwrap_or_default()).any(is_freed)
                || contested.as_ref().is_some_and(is_rival)
                || has_new_intent && presses(self) && (claim.moves().is_empty() || !presses(before))
        }
    }

    /// Whether anything of it lies in `area`. The bounds of a long route say little.
    fn meets(&self, graph: &Graph, area: Rect) -> bool {
        let is_short = self.claim.moves().len() <= LONG_ROUTE;
        self.bounds.meets(area) && (is_short || self.claim.sweeps(graph).any(|sweep| sweep.bounds().meets(area)))
    }
}
