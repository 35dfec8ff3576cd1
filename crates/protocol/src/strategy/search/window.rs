//! The next firm part, and the few moves after it: one search in space and time.
//!
//! The firm part keeps clear of all that others hold, and ends where the robot may stay for good. The moves after it
//! only show that it ends in a useful place, so they count on the others going on as they have said.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;
use std::sync::Arc;

use giveway_plan::internal::{Momentum, Pose, Way};
use giveway_plan::{CHECK_SLACK, Cancelled};
use rustc_hash::{FxHashMap, FxHashSet};

use super::prices::{REPLACING, end, rate};
use super::table::{Kind, Span, Table};
use super::{Finding, Guide, Plan, Run, key, momentum_after, timed};
use crate::moves::Move;
use crate::strategy::pace::{FIRM, Pace, WINDOW};

/// In strides: how soon after a new goal a robot should set out, and for how long it then pays for standing.
const PROMPT: (f64, f64) = (0.7, 2.5);
/// Beyond this many expansions the best end found so far will do.
const MOST_EXPANSIONS: u64 = 6000;
const START: u32 = u32::MAX;

#[derive(Debug)]
pub(in crate::strategy) struct Window {
    pub guide: Option<Arc<Guide>>,
    /// How many of the uncleared moves may stay.
    pub keepable: usize,
    /// Whether to ask those in the way to get off it.
    pub is_pressing: bool,
    /// A robot that has no hope of its goal sets out only for a place from which that costs less than this.
    pub to_beat: Option<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Part {
    Firm,
    Ahead,
}

#[derive(Clone, Copy)]
struct Label {
    pose: Pose,
    part: Part,
    /// When the robot could stand there.
    time: f64,
    momentum: Momentum,
    cost: f64,
    parent: u32,
    /// How many of the uncleared moves lead to it.
    kept: u32,
}

struct Search<'a, 'r> {
    run: &'a mut Run<'r>,
    table: &'a Table<'a>,
    guide: Option<&'a Guide>,
    /// For a robot with no guide: the places from which it can come back.
    may_end_at: &'a dyn Fn(Pose) -> bool,
    since: f64,
    /// For a robot that has only just got its goal: when it should have set out.
    prompt_by: Option<f64>,
    labels: Vec<Label>,
    open: BinaryHeap<Reverse<u128>>,
    closed: FxHashSet<(Pose, i32, Part)>,
    /// What is on each move or place that has been tried.
    known: FxHashMap<(Pose, Pose), Range<usize>>,
    spans: Vec<Span>,
}

/// How far beyond the cleared moves a firm part usually reaches.
pub(in crate::strategy) fn firm_seconds(pace: Pace) -> f64 {
    FIRM * pace.stride
}

impl Run<'_> {
    pub(super) fn window(&mut self, window: &Window) -> Result<Finding, Cancelled> {
        let job = self.job;
        let mut table = Table::of_claims(self);
        job.peers.iter().for_each(|peer| table.add_intent(self, peer));
        let guide = window.guide.as_deref();
        let mut plan = self.plan(&table, guide, window.keepable)?;
        if let Some((guide, cost)) = guide.zip(window.to_beat)
            && plan.as_ref().is_none_or(|plan| guide.cost(self.graph, self.end_of(plan)) >= cost)
        {
            plan = self.plan(&table, None, window.keepable)?;
        }
        let end = plan.as_ref().map_or(job.own.end(), |plan| self.end_of(plan));
        let wishes = self.wishes(&table, guide.filter(|_| window.is_pressing), end)?;
        Ok(Finding::Plan { plan, wishes })
    }

    /// Ends the route at the first place beyond a usual firm part that nobody is to pass later.
    pub(super) fn shorten(&mut self) -> Option<Plan> {
        let (table, moves) = (Table::of_claims(self), self.job.own.uncleared());
        let mut seconds = 0.0;
        let last = moves.iter().position(|step| {
            seconds += step.arrive - step.depart;
            let is_needed = |span: &Span| span.end > step.arrive;
            seconds >= firm_seconds(self.job.pace) && !table.any(&self.sweep(step.to, step.to), is_needed)
        })?;
        // A long claim is dear to vote on, so a small gain waits until the others have cut theirs.
        (2 * last < moves.len()).then(|| Plan { kept: last + 1, ..Plan::default() })
    }

    pub(super) fn follow(&mut self, places: &[Pose]) -> Option<Plan> {
        let (table, own) = (Table::of_claims(self), &self.job.own);
        let mut ways = Vec::<Way>::new();
        for &place in places {
            ways.extend(self.lanes.towards(ways.last().map_or(own.end(), |way| way.to), place)?);
        }
        let mut time = own.uncleared().last().map_or(self.job.since, |step| step.arrive.max(self.job.since));
        ways.iter().for_each(|way| table.visit(&self.sweep(way.from, way.to), |span| time = time.max(span.end)));
        if time.is_infinite() || ways.iter().any(|way| self.is_closed(way.from, way.to)) {
            return None;
        }
        let tail = timed(self.lanes, ways, time, Momentum::default()).collect();
        Some(Plan { kept: own.uncleared().len(), tail, ahead: Vec::new() })
    }

    fn end_of(&self, plan: &Plan) -> Pose {
        let last = self.job.own.uncleared()[..plan.kept].iter().chain(&plan.tail).last();
        last.map_or(self.job.own.branch(), |step| step.to)
    }

    /// Times are only an order. So a robot that others count on to have left sets out in the past, while they wait.
    fn plan(&mut self, table: &Table, guide: Option<&Guide>, keepable: usize) -> Result<Option<Plan>, Cancelled> {
        let job = self.job;
        let ways_back = guide.is_none().then(|| self.ways_back(job.own.end())).transpose()?;
        let may_end_at = |pose| ways_back.as_ref().is_none_or(|has_way_back| has_way_back(pose));
        let prompt_by = job.intent.request.map(|request| request.stamp as f64 / 1e3 + PROMPT.0 * job.pace.stride);
        let prompt_by = prompt_by.filter(|&time| job.own.cleared().is_empty() && job.since < time + job.pace.stride);
        let old = job.own.uncleared().first().map(|step| step.depart.min(job.since));
        let head_starts = [0.0, 4.0, 40.0].map(|strides| Some(old? - strides * job.pace.stride));
        for since in [Some(job.since)].into_iter().chain(head_starts).flatten() {
            let (labels, open, closed, known, spans) = Default::default();
            let may_end_at = &may_end_at;
            let mut search =
                Search { run: self, table, guide, may_end_at, since, prompt_by, labels, open, closed, known, spans };
            if let Some(plan) = search.run(keepable)? {
                return Ok(Some(plan));
            }
        }
        Ok(None)
    }
}

impl Search<'_, '_> {
    fn run(&mut self, keepable: usize) -> Result<Option<Plan>, Cancelled> {
        self.begin(keepable);
        let pace = self.run.job.pace;
        let horizon = self.since + WINDOW * pace.stride - CHECK_SLACK;
        let mut best_end: Option<(f64, u32)> = None;
        for _ in 0..MOST_EXPANSIONS {
            let Some((index, label)) = self.next_label() else { break };
            self.run.expand()?;
            if label.part == Part::Ahead {
                if self.guide.is_none_or(|guide| label.pose.serves(guide.goal()) || label.time >= horizon) {
                    return Ok(Some(self.plan_to(index)));
                }
                let remaining = self.remaining(label.pose, label.momentum);
                best_end = best_end.filter(|&(least, _)| least <= remaining).or(Some((remaining, index)));
            } else if let Some(cost) = self.ending(&label) {
                self.push(Label { part: Part::Ahead, cost: label.cost + cost, parent: index, ..label });
            }
            self.go_on(index, &label);
        }
        Ok(best_end.map(|(_, index)| self.plan_to(index)))
    }

    /// It may set out from the end of the cleared moves, or after any number of the others.
    fn begin(&mut self, keepable: usize) {
        let (own, stride) = (&self.run.job.own, self.run.job.pace.stride);
        let (mut pose, mut time, mut tolls, mut arrival) = (own.branch(), self.since, 0.0, f64::NEG_INFINITY);
        let mut momentum = momentum_after(self.run.lanes, own.cleared());
        for kept in 0..=keepable {
            let is_all = kept == own.uncleared().len();
            // A move that is cleared over this place is one that the robot has not yet heard to be finished.
            let is_needed = |span: &Span| span.is_held() && span.start.is_finite() && overlaps(span, arrival, time);
            if is_all || !self.spans_on(pose, pose).iter().any(is_needed) {
                let waiting = if self.guide.is_some() { time - self.since } else { 0.0 };
                let cost = waiting + tolls + if is_all { 0.0 } else { stride * REPLACING };
                self.push(Label { pose, part: Part::Firm, time, momentum, cost, parent: START, kept: kept as u32 });
            }
            let Some(step) = own.uncleared().get(kept) else { break };
            let way = self.run.lanes.way(step.from, step.to);
            (tolls, momentum) =
                (tolls + self.guide.map_or(0.0, |guide| guide.toll(way)), self.run.lanes.after(momentum, way).1);
            (pose, time, arrival) = (step.to, step.arrive.max(time + step.arrive - step.depart), step.arrive);
        }
    }

    fn go_on(&mut self, index: u32, label: &Label) {
        let (pace, lanes) = (self.run.job.pace, self.run.lanes);
        let here = self.remaining(label.pose, label.momentum);
        for way in lanes.out_of(label.pose) {
            let (seconds, momentum) = lanes.after(label.momentum, way);
            let cost = seconds + self.guide.map_or(0.0, |guide| guide.toll(way));
            // A turn that gains nothing is no better than a wait.
            let gain = if way.is_turn() { seconds / 2.0 } else { 0.0 };
            let unrest = if self.remaining(way.to, momentum) > here - gain { seconds * rate::UNREST } else { 0.0 };
            self.step(index, label, way.to, (seconds, momentum), cost + unrest);
        }
        // With nowhere to be, time is worth little.
        let is_late =
            self.prompt_by.is_some_and(|time| label.time + pace.tick > time) && label.pose == self.run.job.own.at();
        let rate = match self.guide {
            None => 0.5,
            Some(_) if is_late && label.time < self.since + PROMPT.1 * pace.stride => rate::LATE_START,
            Some(_) => 1.0,
        };
        self.step(index, label, label.pose, (pace.tick, Momentum::default()), rate * pace.tick);
    }

    fn step(&mut self, index: u32, label: &Label, to: Pose, (seconds, momentum): (f64, Momentum), cost: f64) {
        let (pace, time) = (self.run.job.pace, label.time + seconds);
        if self.closed.contains(&self.state(to, time, label.part)) {
            return;
        }
        let (mut meets, mut pushes, mut hems) = (false, false, false);
        for span in self.spans_on(label.pose, to).iter().filter(|span| overlaps(span, label.time, time)) {
            match (span.kind, label.part) {
                (Kind::Firm, _) | (Kind::Pause | Kind::Rest, Part::Firm) => return,
                (Kind::Rest, Part::Ahead) => pushes = true,
                (Kind::Ahead, _) => meets = true,
                (Kind::Exit, _) => hems = true,
                (Kind::Pause | Kind::Wish, _) => {}
            }
        }
        let mut rate = if pushes { rate::PUSHING } else { 0.0 };
        if meets || pushes {
            rate += if self.run.lanes.is_narrow(to) { rate::NARROW_CROSSING } else { rate::CROSSING };
        } else if hems {
            rate += rate::HEMMING;
        }
        match (label.part, label.time < self.since + firm_seconds(pace) - CHECK_SLACK) {
            (Part::Firm, false) => rate += rate::LONG,
            // To arrive is better than to mean to.
            (Part::Ahead, true) if self.guide.is_some_and(|guide| to.serves(guide.goal())) => rate += 1.0,
            _ => {}
        }
        self.push(Label {
            pose: to,
            time,
            momentum,
            cost: label.cost + cost + rate * seconds,
            parent: index,
            ..*label
        });
    }

    /// What it costs to end the firm part here, if the robot may stay for good.
    fn ending(&mut self, label: &Label) -> Option<f64> {
        let (pace, is_idle) = (self.run.job.pace, self.guide.is_none());
        let (mut is_wished, mut is_in_the_way) = (false, false);
        for span in self.spans_on(label.pose, label.pose) {
            match span.kind {
                Kind::Wish => is_wished = true,
                Kind::Ahead => is_in_the_way |= is_idle || span.end > label.time,
                Kind::Exit => is_in_the_way |= !is_idle && span.end > label.time,
                _ if overlaps(span, label.time, f64::INFINITY) => return None,
                _ => {}
            }
        }
        let mut strides = if is_wished { end::ON_A_WISH } else { 0.0 };
        if is_idle {
            strides += if is_in_the_way { end::IDLE_IN_THE_WAY } else { 0.0 };
        } else if self.guide.is_some_and(|guide| !label.pose.serves(guide.goal())) {
            let missing = (1.0 - (label.time - self.since) / firm_seconds(pace)).max(0.0);
            strides += end::SHORT * missing * missing;
            strides += if is_in_the_way { end::IN_THE_WAY } else { 0.0 };
            strides += if self.run.lanes.is_narrow(label.pose) { end::NARROW } else { 0.0 };
        }
        (self.may_end_at)(label.pose).then_some(strides * pace.stride)
    }

    fn spans_on(&mut self, from: Pose, to: Pose) -> &[Span] {
        let Self { known, spans, table, run, .. } = self;
        let range = known.entry((from, to)).or_insert_with(|| {
            let first = spans.len();
            table.visit(&run.sweep(from, to), |span| spans.push(*span));
            if from != to && run.is_closed(from, to) {
                spans.push(Span { start: f64::NEG_INFINITY, end: f64::INFINITY, kind: Kind::Firm });
            }
            first..spans.len()
        });
        &spans[range.clone()]
    }

    fn remaining(&self, pose: Pose, momentum: Momentum) -> f64 {
        self.guide.map_or(0.0, |guide| guide.cost_with(self.run.graph, pose, momentum))
    }

    fn state(&self, pose: Pose, time: f64, part: Part) -> (Pose, i32, Part) {
        (pose, (2.0 * (time - self.since) / self.run.job.pace.tick + 0.5) as i32, part)
    }

    /// Of equal totals the one nearer to the goal comes first, and then the later one.
    fn push(&mut self, label: Label) {
        let remaining = self.remaining(label.pose, label.momentum);
        if remaining.is_finite() {
            let total = key((label.cost + remaining).max(0.0));
            let order = u128::from(total) << 64 | u128::from(key(remaining.max(0.0)) as u32) << 32;
            self.open.push(Reverse(order | u128::from(!(self.labels.len() as u32))));
            self.labels.push(label);
        }
    }

    fn next_label(&mut self) -> Option<(u32, Label)> {
        loop {
            let index = !(self.open.pop()?.0 as u32);
            let label = self.labels[index as usize];
            if self.closed.insert(self.state(label.pose, label.time, label.part)) {
                return Some((index, label));
            }
        }
    }

    fn plan_to(&self, index: u32) -> Plan {
        let mut label = self.labels[index as usize];
        let mut plan = Plan { kept: label.kept as usize, ..Plan::default() };
        while let Some(&before) = self.labels.get(label.parent as usize) {
            if before.pose != label.pose {
                let moves = if label.part == Part::Firm { &mut plan.tail } else { &mut plan.ahead };
                moves.push(Move { id: 0, from: before.pose, to: label.pose, depart: before.time, arrive: label.time });
            }
            label = before;
        }
        plan.tail.reverse();
        plan.ahead.reverse();
        plan
    }
}

#[inline]
fn overlaps(span: &Span, start: f64, end: f64) -> bool {
    span.start < end - CHECK_SLACK / 2.0 && start < span.end - CHECK_SLACK / 2.0
}
