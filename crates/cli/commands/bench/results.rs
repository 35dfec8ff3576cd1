//! The verdict on each run, the table and the CSV.

use std::fs::File;
use std::io::Write;

use giveway_formats::{PlanFile, Stats, is_stdout, printable, verify};
use giveway_plan::Problem;
use giveway_sim::experiment::as_text;
use serde::Serialize;

use super::Args;
use super::instances::Instance;
use super::measure::Usage;
use super::solvers::{Program, Solver};
use crate::exit::Failure;
use crate::report::OutputArgs;

/// From the best to the worst.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Ending {
    Solved,
    /// Safe, but some robot does not arrive.
    Partial,
    Timeout,
    Failed,
    Invalid,
}

pub struct Run<'a> {
    pub solver: &'a Solver,
    pub ending: Ending,
    repeat: u16,
    usage: Usage,
    lower_bound: Option<f64>,
    /// Of a valid plan.
    stats: Option<Stats>,
    error: Option<String>,
}

#[derive(Serialize)]
struct Row {
    map: String,
    scen: String,
    agents: usize,
    solver: String,
    seed: u64,
    repeat: u16,
    result: String,
    wall_seconds: f64,
    cpu_seconds: f64,
    peak_bytes: u64,
    sum_of_arrivals: Option<f64>,
    lower_bound: Option<f64>,
    makespan: Option<f64>,
    planning_seconds: Option<f64>,
    rounds: Option<u32>,
    broadcasts: Option<u64>,
    messages: Option<u64>,
    bytes: Option<u64>,
    error: Option<String>,
}

/// Writes each instance as it ends, so that an interrupted benchmark keeps what it has measured.
pub struct Results {
    output: OutputArgs,
    csv: Option<csv::Writer<Box<dyn Write>>>,
    seed: u64,
    name_width: usize,
    simulates: bool,
}

impl Ending {
    fn name(self) -> String {
        format!("{self:?}").to_lowercase()
    }
}

impl<'a> Run<'a> {
    pub fn judge(
        solver: &'a Solver,
        repeat: u16,
        usage: Usage,
        plan: Option<Result<PlanFile, String>>,
        problem: &Problem,
        lower_bound: Option<f64>,
    ) -> Self {
        let verified = |plan: PlanFile| {
            let verdict = verify(&plan, problem).map_err(|fault| fault.to_string())?;
            let mut stats = plan.stats;
            (stats.sum_of_arrivals, stats.makespan) = (verdict.sum_of_arrivals, verdict.makespan);
            Ok((if verdict.unsolved.is_empty() { Ending::Solved } else { Ending::Partial }, stats))
        };
        let (ending, stats, error) = match plan.map(|plan| plan.and_then(verified)) {
            _ if usage.timed_out => (Ending::Timeout, None, None),
            None => (Ending::Failed, None, Some(format!("no plan ({})", usage.farewell))),
            Some(Err(fault)) => (Ending::Invalid, None, Some(fault)),
            Some(Ok((ending, stats))) => (ending, Some(stats), None),
        };
        Self { solver, ending, repeat, usage, lower_bound, stats, error }
    }

    /// Its seconds, and its cost over the lower bound, if it is solved.
    pub fn point(&self) -> Option<(f64, f64)> {
        let cost = self.stats.as_ref().filter(|_| self.ending == Ending::Solved)?.sum_of_arrivals;
        Some((self.usage.wall_seconds, self.lower_bound.filter(|&bound| bound > 0.0).map_or(1.0, |bound| cost / bound)))
    }

    fn row(&self, instance: &Instance, seed: u64) -> Row {
        let solved = self.stats.as_ref().filter(|_| self.ending == Ending::Solved);
        let own = self.stats.as_ref().filter(|_| self.solver.is_giveway());
        let simulated = own.filter(|_| self.solver.program.is_sim());
        Row {
            map: as_text(&instance.scenario.map),
            scen: as_text(&instance.scenario.name),
            agents: instance.agents,
            solver: self.solver.name(),
            seed,
            repeat: self.repeat,
            result: self.ending.name(),
            wall_seconds: self.usage.wall_seconds,
            cpu_seconds: self.usage.cpu_seconds,
            peak_bytes: self.usage.peak_bytes,
            sum_of_arrivals: solved.map(|stats| stats.sum_of_arrivals),
            lower_bound: self.lower_bound,
            makespan: solved.map(|stats| stats.makespan),
            planning_seconds: own.map(|stats| stats.planning_seconds),
            rounds: own.map(|stats| stats.rounds),
            broadcasts: simulated.map(|stats| stats.broadcasts),
            messages: simulated.map(|stats| stats.messages),
            bytes: simulated.map(|stats| stats.bytes),
            error: self.error.as_deref().map(as_text),
        }
    }
}

impl Results {
    pub fn begin(args: &Args, instances: &[Instance]) -> Result<Self, Failure> {
        let sink = args.out.as_deref().map(|path| match is_stdout(path) {
            true => Ok(Box::new(std::io::stdout()) as Box<dyn Write>),
            false => File::create(path)
                .map(|file| Box::new(file) as _)
                .map_err(|error| Failure::input(format!("{}: cannot write it: {error}", path.display()))),
        });
        let results = Self {
            output: OutputArgs { out: args.out.clone() },
            csv: sink.transpose()?.map(csv::Writer::from_writer),
            seed: args.planning.seed,
            name_width: instances.iter().map(|instance| name_of(instance).chars().count()).fold(8, usize::max),
            simulates: !args.sim.is_empty(),
        };
        let figures = ["Cost/bound", "Seconds", "Over solve", "Peak MB", "Simulated ms", "Messages/robot", "kB/robot"];
        results.line(["Instance", "Robots", "Solver", "Result"], figures.map(str::to_owned))?;
        Ok(results)
    }

    pub fn add(&mut self, instance: &Instance, runs: &[Run]) -> Result<(), Failure> {
        if let Some(csv) = &mut self.csv {
            let written = runs.iter().try_for_each(|run| csv.serialize(run.row(instance, self.seed)));
            let written = written.and_then(|()| Ok(csv.flush()?));
            written.map_err(|error| Failure::other(format!("cannot write the CSV: {error}")))?;
        }
        let (name, robots) = (name_of(instance), instance.agents as f64);
        let mut solve_seconds = None;
        for solver in runs.iter().filter(|run| run.repeat == 1).map(|run| run.solver) {
            let runs: Vec<_> = runs.iter().filter(|run| run.solver == solver).collect();
            let worst = runs.iter().max_by_key(|run| run.ending).expect("it has run");
            let (row, seconds) =
                (worst.row(instance, self.seed), median(runs.iter().map(|run| run.usage.wall_seconds)));
            let solved_in = (worst.ending == Ending::Solved).then_some(seconds);
            if solver.program == Program::Solve && solver.improve.is_none() {
                solve_seconds = solved_in;
            }
            let ratio = |one: Option<f64>, other: Option<f64>| Some(one? / other.filter(|&other| other > 0.0)?);
            let figures = [
                (ratio(row.sum_of_arrivals, row.lower_bound), 3),
                (Some(seconds), 3),
                (ratio(solved_in, solve_seconds), 1),
                (runs.iter().map(|run| run.usage.peak_bytes).max().map(|bytes| bytes as f64 / 1e6), 0),
                (row.messages.and(row.planning_seconds).map(|seconds| seconds * 1e3), 1),
                (row.messages.map(|messages| messages as f64 / robots), 0),
                (row.bytes.map(|bytes| bytes as f64 / 1e3 / robots), 1),
            ];
            let figures =
                figures.map(|(value, places)| value.map_or("-".to_owned(), |value| format!("{value:.places$}")));
            self.line([&name, &robots.to_string(), &row.solver, &row.result], figures)?;
            worst.error.iter().for_each(|error| eprintln!("{name}, {}: {}", row.solver, printable(error)));
        }
        Ok(())
    }

    pub fn say(&self, text: &str) -> Result<(), Failure> {
        self.output.say(text)
    }

    fn line(&self, [name, robots, solver, result]: [&str; 4], figures: [String; 7]) -> Result<(), Failure> {
        let mut line = format!("{name:width$}  {robots:>6}  {solver:10}  {result:7}", width = self.name_width);
        let columns = figures.iter().zip([10, 7, 10, 7, 12, 14, 8]).take(if self.simulates { 7 } else { 4 });
        line.extend(columns.map(|(figure, width)| format!("  {figure:>width$}")));
        self.say(&line)
    }
}

fn name_of(instance: &Instance) -> String {
    format!("{} {}", instance.scenario.map, instance.scenario.name)
}

fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<_> = values.collect();
    values.sort_by(f64::total_cmp);
    f64::midpoint(values[(values.len() - 1) / 2], values[values.len() / 2])
}
