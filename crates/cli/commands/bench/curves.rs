//! All instances taken together: how many each solver solves, and its cost against its time.

use std::path::Path;

use giveway_formats::{counted, write_file};
use giveway_view::Plot;

use super::results::Run;
use super::solvers::Solver;
use crate::exit::Failure;

pub struct Curves<'a> {
    solvers: &'a [Solver],
    /// By solver, the seconds and the cost of each run that it has solved.
    points: Vec<Vec<(f64, f64)>>,
    /// Of each solver.
    runs: usize,
}

impl<'a> Curves<'a> {
    pub fn new(solvers: &'a [Solver]) -> Self {
        Self { solvers, points: vec![Vec::new(); solvers.len()], runs: 0 }
    }

    pub fn add(&mut self, runs: &[Run]) {
        self.runs += runs.len() / self.solvers.len();
        for (solver, points) in self.solvers.iter().zip(&mut self.points) {
            points.extend(runs.iter().filter(|run| run.solver == solver).filter_map(Run::point));
        }
    }

    pub fn shares_solved(&self) -> String {
        let share = |(solver, points): (&Solver, &Vec<_>)| format!("{} {}", solver.name(), points.len());
        let shares: Vec<_> = self.solvers.iter().zip(&self.points).map(share).collect();
        format!("Solved, of {} each: {}.", counted(self.runs, "run"), shares.join(", "))
    }

    /// A solver has a point only where it has solved every run, so that all means are of the same instances.
    pub fn write(&self, file: &Path) -> Result<(), Failure> {
        let title = format!("Cost against time, in the mean of {}", counted(self.runs, "run"));
        let mut plot = Plot::new(title, "Seconds for the whole process", "Cost above the lower bound, %").log_x();
        let mean = |points: &Vec<(f64, f64)>| {
            let (count, logs) = (points.len() as f64, points.iter().map(|(seconds, _)| seconds.ln()));
            let cost = points.iter().map(|(_, cost)| 100.0 * (cost - 1.0)).sum::<f64>() / count;
            ((logs.sum::<f64>() / count).exp(), cost, cost, cost)
        };
        for first in self.solvers.iter().filter(|solver| solver.improve.is_none()) {
            let own = self.solvers.iter().zip(&self.points).filter(|(solver, _)| solver.program == first.program);
            let whole = own.map(|(_, points)| points).filter(|points| points.len() == self.runs);
            plot = plot.series(first.name(), whole.map(mean));
        }
        write_file(file, |sink| sink.write_all(plot.svg().as_bytes())).map_err(Failure::other)
    }
}
