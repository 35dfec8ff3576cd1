//! One run of an experiment, and its row of results.

use std::sync::Arc;

use giveway_formats::{PlanFile, PlanStatus, verify};
use giveway_plan::{Order, Planner, Problem, Rule};
use giveway_protocol::{Algorithm, Restart};
use serde::Serialize;

use super::Setup;
use crate::time::seconds;
use crate::{Accounting, Bandwidth, CostModel, Faults, Options, simulate};

/// In the paper's order. `None` is CA.
pub(super) const ALGORITHMS: [Option<Algorithm>; 4] =
    [None, Some(Algorithm::Sdpp), Some(Algorithm::Adpp), Some(Algorithm::Iadpp)];

#[derive(Clone)]
pub(super) struct Trial {
    pub scenario: String,
    pub problem: Arc<Problem>,
    pub options: Options,
}

/// What was run, and then what came of it. Results are empty after an error.
#[derive(Clone, Debug, Default, Serialize)]
pub(super) struct Row {
    pub scenario: String,
    pub robots: usize,
    pub seed: u64,
    /// `sim` or `daemons`.
    pub runner: &'static str,
    pub algorithm: String,
    pub planner: Planner,
    pub order: Order,
    pub repair: bool,
    pub restart: Restart,
    pub rule: Rule,
    pub cost_model: Option<CostModel>,
    pub accounting: Accounting,
    pub latency_ms: f64,
    pub jitter_ms: f64,
    pub bandwidth_bits: Option<f64>,
    pub loss: f64,
    pub faults: Faults,
    pub stall: Option<f64>,
    pub tasks: Option<u32>,

    pub solved: bool,
    pub unsolved_robots: Option<usize>,
    pub planning_seconds: Option<f64>,
    pub broadcasts: Option<u64>,
    pub messages: Option<u64>,
    pub bytes: Option<u64>,
    pub searches: Option<u64>,
    pub interrupts: Option<u64>,
    pub rounds: Option<u32>,
    pub sum_of_arrivals: Option<f64>,
    pub lower_bound: Option<f64>,
    pub makespan: Option<f64>,
    pub tasks_done: Option<u64>,
    pub tasks_per_minute: Option<f64>,
    pub tasks_per_minute_bound: Option<f64>,
    pub clearance_median_seconds: Option<f64>,
    pub clearance_p99_seconds: Option<f64>,
    pub error: Option<String>,

    /// Of a run with endless goals. They come last, so that every older column keeps its place.
    pub duration_seconds: Option<f64>,
    pub goals_per_second: Option<f64>,
    pub goals_per_second_bound: Option<f64>,
    pub slowest_goal_seconds: Option<f64>,
    pub messages_per_robot_second: Option<f64>,
}

pub(super) fn name_of(algorithm: Option<Algorithm>) -> String {
    algorithm.map_or("ca".to_owned(), |algorithm| algorithm.to_string())
}

/// A CSV field. A spreadsheet would run text that begins like a formula.
pub fn as_text(text: &str) -> String {
    if text.starts_with(['=', '+', '-', '@', '\t', '\r']) { format!("'{text}") } else { text.to_owned() }
}

impl Trial {
    /// With default options but for those of the setup.
    pub fn new(scenario: &str, problem: &Arc<Problem>, seed: u64, setup: &Setup) -> Self {
        let mut options = Options::new(problem);
        (options.settings.seed, options.cost, options.timeout) = (seed, setup.cost, Some(setup.timeout));
        Self { scenario: scenario.to_owned(), problem: problem.clone(), options }
    }

    pub fn with(&self, change: impl FnOnce(&mut Options)) -> Self {
        let mut trial = self.clone();
        change(&mut trial.options);
        trial
    }

    pub fn run(&self) -> Row {
        let outcome = match simulate(&self.problem, &self.options) {
            Ok(outcome) => outcome,
            Err(error) => return self.row(Err(error.to_string())),
        };
        let mut row = self.row(Ok(&outcome.plan));
        if let Some(driven) = outcome.driven.filter(|_| row.error.is_none()) {
            row.solved = driven.trace.solved;
            (row.tasks_done, row.tasks_per_minute) =
                (driven.trace.stats.tasks_done, driven.trace.stats.tasks_per_minute);
            row.tasks_per_minute_bound = Some(driven.tasks_per_minute_bound);
            row.clearance_median_seconds = driven.goal_to_clearance_quantile(0.5);
            row.clearance_p99_seconds = driven.goal_to_clearance_quantile(0.99);
            if let Some(flow) = driven.flow {
                (row.goals_per_second, row.goals_per_second_bound) =
                    (Some(flow.goals_per_second), Some(flow.goals_per_second_bound));
                row.slowest_goal_seconds = Some(flow.slowest_goal);
                row.messages_per_robot_second = Some(flow.messages_per_robot_second);
            }
        }
        row
    }

    /// A plan counts only once it is verified.
    pub fn row(&self, plan: Result<&PlanFile, String>) -> Row {
        let (options, settings, link) = (&self.options, &self.options.settings, self.options.network.link);
        let mut row = Row {
            scenario: self.scenario.clone(),
            robots: self.problem.robots().len(),
            seed: settings.seed,
            runner: "sim",
            algorithm: name_of(options.algorithm),
            planner: settings.planner,
            order: settings.order,
            repair: settings.repair,
            restart: options.restart,
            rule: if options.drive.is_some() { Rule::Swept } else { settings.rule },
            cost_model: Some(options.cost),
            accounting: options.accounting,
            latency_ms: link.latency.as_nanos() as f64 / 1e6,
            jitter_ms: link.jitter.as_nanos() as f64 / 1e6,
            bandwidth_bits: link.bandwidth.map(Bandwidth::bits_per_second),
            loss: link.loss,
            faults: options.faults,
            stall: options.drive.map(|drive| drive.stall),
            tasks: options.drive.filter(|drive| drive.duration.is_none()).map(|drive| drive.tasks),
            duration_seconds: options.duration().map(seconds),
            ..Row::default()
        };
        let verified =
            |plan| verify(plan, &self.problem).map(|_| plan).map_err(|fault| format!("invalid plan: {fault}"));
        match plan.and_then(verified) {
            Ok(plan) => row.take_results(plan),
            Err(error) => row.error = error.lines().next().map(str::to_owned),
        }
        row
    }
}

impl Row {
    /// How much later robots arrive than on an empty floor, in per cent, if they all do.
    pub fn prolongation(&self) -> Option<f64> {
        let (sum, bound) = self.sum_of_arrivals.zip(self.lower_bound).filter(|_| self.unsolved_robots == Some(0))?;
        (bound > 0.0).then(|| 100.0 * (sum - bound) / bound)
    }

    pub fn complaint(&self) -> Option<String> {
        let Self { scenario, robots, seed, algorithm, planner, runner, latency_ms, .. } = self;
        let run =
            format!("{scenario}, {robots} robots, seed {seed}, {algorithm}, {planner}, {latency_ms} ms, {runner}");
        self.error.as_ref().map(|error| format!("{run}: {error}"))
    }

    pub fn for_spreadsheets(&self) -> Self {
        Self { scenario: as_text(&self.scenario), error: self.error.as_deref().map(as_text), ..self.clone() }
    }

    fn take_results(&mut self, plan: &PlanFile) {
        let stats = &plan.stats;
        self.solved = plan.solved;
        self.unsolved_robots = Some(plan.robots.iter().filter(|robot| robot.status == PlanStatus::Unsolved).count());
        self.planning_seconds = Some(stats.planning_seconds);
        (self.broadcasts, self.messages, self.bytes) =
            (Some(stats.broadcasts), Some(stats.messages), Some(stats.bytes));
        (self.searches, self.interrupts, self.rounds) =
            (Some(stats.searches), Some(stats.interrupts), Some(stats.rounds));
        (self.sum_of_arrivals, self.lower_bound) = (Some(stats.sum_of_arrivals), Some(stats.lower_bound));
        self.makespan = Some(stats.makespan);
    }
}
