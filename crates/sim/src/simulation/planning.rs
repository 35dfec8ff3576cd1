//! Following the negotiation of the first plan.

use std::sync::Arc;

use giveway_formats::{PlanFile, Stats};
use giveway_plan::RobotPlan;
use giveway_protocol::Note;
use giveway_view::Timeline;

use super::Simulation;
use crate::time::{Nanos, seconds};
use crate::{Accounting, Check};

pub(super) struct Planning {
    /// For each founder, whether it has known that the plan is settled, and whether it has held the plan.
    settled: Vec<bool>,
    holds_plan: Vec<bool>,
    lacking: usize,
    first_agreed: Option<Nanos>,
    last_announced: Option<Nanos>,
    last_settled: Option<Nanos>,
    rounds: u32,
    /// The first robot to hold the plan, and the plan.
    plan: Option<(usize, Vec<RobotPlan>)>,
    /// The totals when the last robot got it.
    totals: Stats,
}

impl Planning {
    pub fn new(founders: usize) -> Self {
        Self {
            settled: vec![false; founders],
            holds_plan: vec![false; founders],
            lacking: founders,
            first_agreed: None,
            last_announced: None,
            last_settled: None,
            rounds: 0,
            plan: None,
            totals: Stats::default(),
        }
    }

    pub fn founders(&self) -> usize {
        self.holds_plan.len()
    }

    pub fn is_complete(&self) -> bool {
        self.lacking == 0
    }

    pub fn has_any_settled(&self) -> bool {
        self.last_settled.is_some()
    }

    pub fn roster_agreed(&mut self, at: Nanos) {
        self.first_agreed = Some(self.first_agreed.map_or(at, |first| first.min(at)));
    }

    pub fn priority_of(&self, id: &str) -> u64 {
        let robots = self.plan.iter().flat_map(|(_, plan)| plan);
        robots.into_iter().find(|robot| robot.id.as_str() == id).map_or(0, |robot| robot.priority as u64)
    }
}

impl Simulation {
    pub(super) fn note_planning(&mut self, robot: usize, at: Nanos, note: &Note) {
        let planning = &mut self.planning;
        match *note {
            Note::Settled { round } if planning.settled.get(robot) == Some(&false) => {
                planning.settled[robot] = true;
                planning.last_settled = planning.last_settled.max(Some(at));
                planning.rounds = planning.rounds.max(round);
            }
            Note::Announced { .. } => planning.last_announced = planning.last_announced.max(Some(at)),
            Note::PlanComplete => self.collect_plan(robot),
            _ => {}
        }
    }

    /// A founder holds the plan, which must be the one that the others hold.
    pub(super) fn collect_plan(&mut self, robot: usize) {
        if self.planning.holds_plan.get(robot) != Some(&false) {
            return;
        }
        let plan = self.computers[robot].daemon.as_ref().and_then(|daemon| daemon.machine.plan());
        match (&self.planning.plan, plan) {
            (None, Some(plan)) => self.planning.plan = Some((robot, plan)),
            (Some((first, expected)), Some(plan)) if !same_plans(expected, &plan) => {
                let cause = format!("{} and {} hold different plans", self.id(*first), self.id(robot));
                self.fail((Check::Agreement, cause));
            }
            // A driving daemon that has restarted may remember only the routes.
            (_, None) if self.options.drive.is_none() => {
                self.fail((Check::Agreement, format!("{} says that it holds the plan, and has none", self.id(robot))));
            }
            _ => {}
        }
        self.planning.holds_plan[robot] = true;
        self.planning.lacking -= 1;
        self.progressed = self.progressed.max(self.now);
        if self.planning.is_complete() {
            let mut totals = Stats::default();
            self.count_into(&mut totals);
            self.planning.totals = totals;
        }
    }

    /// Fills in the totals of the run so far.
    pub(super) fn count_into(&self, stats: &mut Stats) {
        (stats.messages, stats.bytes) = (self.links.messages, self.links.bytes);
        for counters in self.computers.iter().flat_map(|computer| computer.counters()) {
            stats.searches += counters.searches;
            stats.interrupts += counters.interrupts;
            stats.broadcasts += counters.broadcasts;
        }
    }

    pub(super) fn timeline(&self, plan: &PlanFile) -> Timeline {
        let algorithm = self.options.algorithm.unwrap_or_default().to_string().to_uppercase();
        let latency = humantime::format_duration(self.options.network.link.latency);
        let title = format!("{algorithm} at a latency of {latency}");
        self.recorder.timeline(title, plan, self.planning.first_agreed.unwrap_or(0))
    }

    /// The plan with its robots in the problem's order.
    pub(super) fn plan_file(&self) -> PlanFile {
        let planning = &self.planning;
        let mut robots = planning.plan.clone().map_or_else(Vec::new, |(_, plan)| plan);
        robots.sort_by_key(|robot| self.index_of.get(&robot.id));
        let mut file = PlanFile::from_plans(self.world.graph(), &robots);
        let (stats, totals) = (&mut file.stats, &planning.totals);
        let end =
            if self.options.accounting == Accounting::Paper { planning.last_announced } else { planning.last_settled };
        let span = end.zip(planning.first_agreed).map(|(last, first)| last.saturating_sub(first));
        (stats.planning_seconds, stats.rounds) = (seconds(span.unwrap_or(0)), planning.rounds);
        (stats.messages, stats.bytes) = (totals.messages, totals.bytes);
        (stats.searches, stats.interrupts, stats.broadcasts) = (totals.searches, totals.interrupts, totals.broadcasts);
        file
    }
}

fn same_plans(one: &[RobotPlan], other: &[RobotPlan]) -> bool {
    let same = |(a, b): (&RobotPlan, &RobotPlan)| {
        (&a.id, a.priority, a.unsolved.is_some()) == (&b.id, b.priority, b.unsolved.is_some())
            && (Arc::ptr_eq(&a.trajectory, &b.trajectory) || a.trajectory == b.trajectory)
    };
    one.len() == other.len() && one.iter().zip(other).all(same)
}
