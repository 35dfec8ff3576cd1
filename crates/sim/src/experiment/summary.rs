//! Means and spreads of rows.

use giveway_view::{Plot, PlotPoint};

use super::trial::{ALGORITHMS, Row, name_of};

/// Something that a run measures.
#[derive(Clone, Copy)]
pub(super) struct Measure {
    /// For file names.
    pub name: &'static str,
    pub title: &'static str,
    pub unit: &'static str,
    pub of: fn(&Row) -> Option<f64>,
}

const fn measure(name: &'static str, title: &'static str, unit: &'static str, of: fn(&Row) -> Option<f64>) -> Measure {
    Measure { name, title, unit, of }
}

pub(super) const TIME: Measure = measure("time", "Time to settle", "ms", |row| Some(row.planning_seconds? * 1e3));
pub(super) const BROADCASTS: Measure = measure("broadcasts", "Broadcasts", "count", |row| Some(row.broadcasts? as f64));
pub(super) const MESSAGES: Measure = measure("messages", "Messages", "count", |row| Some(row.messages? as f64));
pub(super) const BYTES: Measure = measure("bytes", "Bytes", "kB", |row| Some(row.bytes? as f64 / 1e3));
pub(super) const COST: Measure = measure("cost", "Cost over the lower bound", "%", Row::prolongation);
pub(super) const THROUGHPUT: Measure = measure("tasks", "Tasks", "per minute", |row| row.tasks_per_minute);
pub(super) const THROUGHPUT_BOUND: Measure =
    measure("tasks-bound", "Tasks with no other traffic", "per minute", |row| row.tasks_per_minute_bound);
pub(super) const CLEARANCE: Measure =
    measure("clearance", "Goal to clearance, median", "ms", |row| Some(row.clearance_median_seconds? * 1e3));
pub(super) const CLEARANCE_TAIL: Measure =
    measure("clearance-p99", "Goal to clearance, 99th percentile", "ms", |row| Some(row.clearance_p99_seconds? * 1e3));
pub(super) const GOALS: Measure = measure("goals", "Goals", "per second", |row| row.goals_per_second);
pub(super) const GOALS_BOUND: Measure =
    measure("goals-bound", "On an empty floor", "per second", |row| row.goals_per_second_bound);
pub(super) const SLOWEST_GOAL: Measure = measure("slowest", "Slowest goal", "s", |row| row.slowest_goal_seconds);
pub(super) const TALK: Measure =
    measure("messages", "Messages", "per robot and second", |row| row.messages_per_robot_second);

impl Measure {
    pub fn label(self) -> String {
        if self.unit == "count" { self.title.to_owned() } else { format!("{} ({})", self.title, self.unit) }
    }

    /// The mean, the least and the most, which are not numbers if no row has a value.
    pub fn spread<'a>(self, rows: impl IntoIterator<Item = &'a Row>) -> PlotPoint {
        let values: Vec<f64> = rows.into_iter().filter_map(self.of).collect();
        let extreme = |pick: fn(f64, f64) -> f64| values.iter().copied().fold(f64::NAN, pick);
        let mean = values.iter().sum::<f64>() / values.len() as f64;
        PlotPoint { x: 0.0, mean, low: extreme(f64::min), high: extreme(f64::max) }
    }

    pub fn mean<'a>(self, rows: impl IntoIterator<Item = &'a Row>) -> f64 {
        self.spread(rows).mean
    }

    /// One point for each value of `x`.
    pub fn curve(self, rows: &[&Row], x: impl Fn(&Row) -> f64) -> Vec<PlotPoint> {
        grouped(rows, x).into_iter().map(|(x, rows)| PlotPoint { x, ..self.spread(rows) }).collect()
    }

    /// Adds one curve for each algorithm.
    pub fn by_algorithm(self, plot: Plot, rows: &[&Row], x: fn(&Row) -> f64) -> Plot {
        per_algorithm(rows).fold(plot, |plot, (name, rows)| plot.series(name, self.curve(&rows, x)))
    }
}

/// Rows by key, in the order in which the keys first appear.
pub(super) fn grouped<'a, K: PartialEq>(rows: &[&'a Row], key: impl Fn(&Row) -> K) -> Vec<(K, Vec<&'a Row>)> {
    let mut groups: Vec<(K, Vec<&Row>)> = Vec::new();
    for &row in rows {
        let key = key(row);
        match groups.iter_mut().rev().find(|(known, _)| *known == key) {
            Some((_, group)) => group.push(row),
            None => groups.push((key, vec![row])),
        }
    }
    groups
}

/// The rows of CA, SDPP, ADPP and IADPP, under those names.
pub(super) fn per_algorithm<'a>(rows: &[&'a Row]) -> impl Iterator<Item = (String, Vec<&'a Row>)> {
    let rows_of = |name: String| (name.to_uppercase(), those(rows, |row| row.algorithm == name));
    ALGORITHMS.map(name_of).map(rows_of).into_iter()
}

pub(super) fn those<'a>(rows: &[&'a Row], keep: impl Fn(&Row) -> bool) -> Vec<&'a Row> {
    rows.iter().copied().filter(|row| keep(row)).collect()
}

/// The share of rows that are not solved, in per cent, with its 95% Wilson interval.
pub(super) fn failure_rate(x: f64, rows: &[&Row]) -> PlotPoint {
    const Z_SQUARED: f64 = 1.96 * 1.96;
    let (count, failed) = (rows.len() as f64, rows.iter().filter(|row| !row.solved).count() as f64);
    let margin = (Z_SQUARED * (failed * (count - failed) / count + Z_SQUARED / 4.0)).sqrt();
    let end = |margin: f64| (100.0 * (failed + Z_SQUARED / 2.0 + margin) / (count + Z_SQUARED)).clamp(0.0, 100.0);
    PlotPoint { x, mean: 100.0 * failed / count, low: end(-margin), high: end(margin) }
}

/// Three significant figures or a whole number, and a dash for no number.
pub(super) fn figure(value: f64) -> String {
    if !value.is_finite() {
        return "–".to_owned();
    }
    let decimals = if value == 0.0 { 0.0 } else { 2.0 - value.abs().log10().floor() };
    format!("{value:.*}", decimals.clamp(0.0, 6.0) as usize)
}

/// `12.3 (10.1–15.0)`.
pub(super) fn with_range(point: PlotPoint) -> String {
    let [mean, low, high] = [point.mean, point.low, point.high].map(figure);
    if low == high { mean } else { format!("{mean} ({low}–{high})") }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_failure_rate_has_the_wilson_interval() {
        let rows: Vec<_> = (0..10).map(|index| Row { solved: index >= 2, ..Row::default() }).collect();
        let rate = failure_rate(0.0, &rows.iter().collect::<Vec<_>>());
        assert_eq!(with_range(rate), "20.0 (5.67–51.0)");
    }

    #[test]
    fn a_run_without_a_value_is_left_out_of_the_mean() {
        let rows = [Some(0.001), None, Some(0.004)].map(|planning_seconds| Row { planning_seconds, ..Row::default() });
        assert_eq!(with_range(TIME.spread(&rows)), "2.50 (1.00–4.00)");
        assert_eq!(with_range(TIME.spread(&rows[1..2])), "–");
    }
}
