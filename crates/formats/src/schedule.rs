//! Plans written as libMultiRobotPlanning schedules.

use std::path::Path;

use crate::error::FormatError;
use crate::output::write_file;
use crate::plan_file::PlanFile;

impl PlanFile {
    /// Writes the YAML schedule that libMultiRobotPlanning's solvers write and its visualiser reads.
    pub fn write_schedule(&self, path: &Path) -> Result<(), FormatError> {
        write_file(path, |sink| {
            let stats = &self.stats;
            writeln!(sink, "statistics:\n  cost: {}\n  makespan: {}", stats.sum_of_arrivals, stats.makespan)?;
            writeln!(sink, "  runtime: {}\nschedule:", stats.planning_seconds)?;
            for robot in &self.robots {
                // A JSON string is a YAML string, whatever the id holds.
                writeln!(sink, "  {}:", serde_json::to_string(&robot.id)?)?;
                for [t, x, y] in states(&robot.path) {
                    writeln!(sink, "    - x: {x}\n      y: {y}\n      t: {t}")?;
                }
            }
            Ok(())
        })
    }
}

/// The waypoints, and one more for each whole second of a wait: readers index a schedule by time step.
fn states(path: &[[f64; 3]]) -> impl Iterator<Item = [f64; 3]> + '_ {
    let later = path.windows(2).flat_map(|pair| {
        let ([since, x, y], next) = (pair[0], pair[1]);
        let waits = [x, y] == next[1..];
        let seconds = (since as u64 + 1..).map(|second| second as f64).take_while(move |&t| waits && t < next[0]);
        seconds.map(move |t| [t, x, y]).chain([next])
    });
    path.first().copied().into_iter().chain(later)
}
