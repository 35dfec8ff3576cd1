//! A user's own sweep, as a TOML file.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use giveway_formats::{ProblemOptions, load_problem, read_toml};
use giveway_plan::{Order, Planner, Rule};
use giveway_protocol::{Algorithm, Restart};
use serde::Deserialize;

use super::trial::Trial;
use super::{ExperimentError, Setup};
use crate::network_file::{Delay, Loss, VersionOne};
use crate::{Bandwidth, Faults, Options};

const MAX_RUNS: usize = 100_000;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct SweepFile {
    #[serde(rename = "version")]
    _version: VersionOne,
    pub title: Option<String>,
    problems: Vec<PathBuf>,
    map: Option<PathBuf>,
    network: Option<PathBuf>,
    seeds: Option<u32>,
    /// The setting along the plots' horizontal axis.
    pub x: Option<String>,
    #[serde(default)]
    vary: Vary,
}

/// Every combination is run. A setting that is left out has its default.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Vary {
    agents: Vec<usize>,
    algorithm: Vec<AnyAlgorithm>,
    planner: Vec<Planner>,
    order: Vec<Order>,
    repair: Vec<bool>,
    restart: Vec<Restart>,
    rule: Vec<Rule>,
    latency: Vec<Delay>,
    jitter: Vec<Delay>,
    bandwidth: Vec<Bandwidth>,
    loss: Vec<Loss>,
    faults: Vec<Faults>,
    stall: Vec<f64>,
    tasks: Vec<u32>,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(try_from = "String")]
struct AnyAlgorithm(Option<Algorithm>);

impl TryFrom<String> for AnyAlgorithm {
    type Error = String;

    fn try_from(name: String) -> Result<Self, String> {
        if name == "ca" { Ok(Self(None)) } else { name.parse().map(Some).map(Self).map_err(|cause| cause + ", ca") }
    }
}

impl SweepFile {
    pub fn read(path: &Path) -> Result<Self, ExperimentError> {
        read_toml(path).map_err(|error| ExperimentError::Input(error.to_string()))
    }

    /// Loads the problems, and checks every run before any begins.
    pub fn trials(&self, path: &Path, setup: &Setup) -> Result<Vec<Trial>, ExperimentError> {
        let trials = self.expand(path.parent().unwrap_or(Path::new("")), setup);
        trials.map_err(|cause| ExperimentError::Input(format!("{}: {cause}", path.display())))
    }

    fn expand(&self, folder: &Path, setup: &Setup) -> Result<Vec<Trial>, String> {
        let seeds = self.seeds.unwrap_or(1).min(if setup.quick { 1 } else { u32::MAX });
        if self.problems.is_empty() || seeds == 0 {
            return Err("a sweep needs at least one problem and one seed".to_owned());
        }
        let vary = &self.vary;
        within_limit(self.problems.len() * vary.agents.len().max(1), seeds as usize)?;
        let mut trials = Vec::new();
        for file in &self.problems {
            for agents in vary.agents.iter().copied().map(Some).chain(vary.agents.is_empty().then_some(None)) {
                let mut reading = ProblemOptions::default();
                (reading.agents, reading.map_file) = (agents, self.map.as_ref().map(|map| folder.join(map)));
                let problem = load_problem(&folder.join(file), &reading).map_err(|error| error.to_string())?.value;
                let mut trial = Trial::new(&file.to_string_lossy(), &Arc::new(problem), 0, setup);
                if let Some(network) = &self.network {
                    trial.options.network.read(&folder.join(network)).map_err(|error| error.to_string())?;
                }
                trials.push(trial);
            }
        }
        let trials = &mut trials;
        cross(trials, &vary.algorithm, |options, algorithm| options.algorithm = algorithm.0)?;
        cross(trials, &vary.planner, |options, planner| options.settings.planner = planner)?;
        cross(trials, &vary.order, |options, order| options.settings.order = order)?;
        cross(trials, &vary.repair, |options, repair| options.settings.repair = repair)?;
        cross(trials, &vary.restart, |options, restart| options.restart = restart)?;
        cross(trials, &vary.rule, |options, rule| options.settings.rule = rule)?;
        cross(trials, &vary.latency, |options, delay| options.network.link.latency = delay.0)?;
        cross(trials, &vary.jitter, |options, delay| options.network.link.jitter = delay.0)?;
        cross(trials, &vary.bandwidth, |options, rate| options.network.link.bandwidth = Some(rate))?;
        cross(trials, &vary.loss, |options, loss| options.network.link.loss = loss.0)?;
        cross(trials, &vary.faults, |options, faults| options.faults = faults)?;
        cross(trials, &vary.stall, |options, stall| options.drive.get_or_insert_default().stall = stall)?;
        cross(trials, &vary.tasks, |options, tasks| options.drive.get_or_insert_default().tasks = tasks)?;
        for trial in trials.iter() {
            trial.options.completed(&trial.problem).map_err(|error| error.to_string())?;
            if trial.options.drive.is_some() && vary.rule.contains(&Rule::Exact) {
                return Err("stall and tasks make the robots drive, which needs the swept rule".to_owned());
            }
        }
        within_limit(trials.len(), seeds as usize)?;
        cross(trials, &setup.seeds(seeds.into()).collect::<Vec<_>>(), |options, seed| options.settings.seed = seed)?;
        Ok(std::mem::take(trials))
    }
}

/// Repeats every trial for each of the values, if there are any.
fn cross<T: Copy>(trials: &mut Vec<Trial>, values: &[T], set: impl Fn(&mut Options, T)) -> Result<(), String> {
    within_limit(trials.len(), values.len())?;
    if !values.is_empty() {
        let set = &set;
        let repeated = trials.iter().flat_map(|trial| values.iter().map(move |&value| trial.with(|to| set(to, value))));
        *trials = repeated.collect();
    }
    Ok(())
}

fn within_limit(runs: usize, factor: usize) -> Result<(), String> {
    (runs.saturating_mul(factor) <= MAX_RUNS).then_some(()).ok_or(format!("a sweep may have at most {MAX_RUNS} runs"))
}
