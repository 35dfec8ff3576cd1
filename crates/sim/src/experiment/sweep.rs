//! Running and presenting a user's own sweep.

use std::path::Path;

use giveway_view::Plot;

use super::summary::{
    BYTES, CLEARANCE, CLEARANCE_TAIL, COST, MESSAGES, Measure, THROUGHPUT, THROUGHPUT_BOUND, TIME, grouped, with_range,
};
use super::sweep_file::SweepFile;
use super::trial::Row;
use super::{ExperimentError, Page, Progress, Setup, Written};

/// Combinations beyond these are in the table and the CSV, but have no plots.
const MOST_PANELS: usize = 24;

/// A setting in which runs may differ.
#[derive(Clone, Copy)]
struct Factor {
    key: &'static str,
    label: &'static str,
    value: Value,
}

#[derive(Clone, Copy)]
enum Value {
    Name(fn(&Row) -> String),
    Number(fn(&Row) -> f64),
}

const AGENTS: Factor = Factor { key: "agents", label: "Robots", value: Value::Number(|row| row.robots as f64) };

/// Of those that vary, the first number is the plots' axis unless the file names one, and the first other gives the curves.
const FACTORS: [Factor; 15] = {
    use Value::{Name, Number};
    [
        Factor { key: "algorithm", label: "Algorithm", value: Name(|row| row.algorithm.to_uppercase()) },
        Factor { key: "planner", label: "Planner", value: Name(|row| row.planner.to_string()) },
        Factor { key: "order", label: "Order", value: Name(|row| row.order.to_string()) },
        Factor { key: "repair", label: "Repair", value: Name(|row| row.repair.to_string()) },
        Factor { key: "restart", label: "Restart", value: Name(|row| row.restart.to_string()) },
        Factor { key: "rule", label: "Rule", value: Name(|row| row.rule.to_string()) },
        Factor { key: "faults", label: "Faults", value: Name(|row| row.faults.to_string()) },
        Factor { key: "problem", label: "Problem", value: Name(|row| row.scenario.clone()) },
        Factor { key: "latency", label: "Latency (ms)", value: Number(|row| row.latency_ms) },
        AGENTS,
        Factor { key: "jitter", label: "Jitter (ms)", value: Number(|row| row.jitter_ms) },
        Factor {
            key: "bandwidth",
            label: "Bandwidth (kbit/s)",
            value: Number(|row| row.bandwidth_bits.unwrap_or(0.0) / 1e3),
        },
        Factor { key: "loss", label: "Loss", value: Number(|row| row.loss) },
        Factor { key: "stall", label: "Chance of a stall", value: Number(|row| row.stall.unwrap_or(0.0)) },
        Factor { key: "tasks", label: "Tasks per robot", value: Number(|row| row.tasks.unwrap_or(0).into()) },
    ]
};

/// Runs every combination that a sweep file lists.
#[inline]
pub fn sweep(path: &Path, setup: &Setup, progress: Progress) -> Result<Written, ExperimentError> {
    let file = SweepFile::read(path)?;
    let named_axis = file.x.as_deref().map(|key| axis_named(key, path)).transpose()?;
    let trials = file.trials(path, setup)?;
    setup.prepare()?;
    let rows = setup.run(&trials, &mut |done| progress(done, trials.len()));

    let all: Vec<_> = rows.iter().collect();
    let varies = |factor: &Factor| rows.iter().any(|row| factor.text(row) != factor.text(&rows[0]));
    let varied: Vec<_> = FACTORS.into_iter().filter(varies).collect();
    let axis = named_axis.or(varied.iter().copied().find(Factor::is_number)).unwrap_or(AGENTS);
    let mut measures = vec![TIME, MESSAGES, BYTES, COST];
    if rows.iter().any(|row| row.tasks > Some(0)) {
        measures.extend([THROUGHPUT, THROUGHPUT_BOUND, CLEARANCE, CLEARANCE_TAIL]);
    }
    let mut page = Page::new(file.title.as_deref().unwrap_or("Sweep"), setup);
    page.report.paragraph("Each figure is the mean over the seeds. Brackets and bars run from the least to the most.");
    plots(&mut page, &all, axis, &varied, &measures);
    table(&mut page, &all, &varied, &measures);
    page.publish(setup, &rows)
}

fn axis_named(key: &str, path: &Path) -> Result<Factor, ExperimentError> {
    let numbers = || FACTORS.into_iter().filter(Factor::is_number);
    numbers().find(|factor| factor.key == key).ok_or_else(|| {
        let keys: Vec<_> = numbers().map(|factor| factor.key).collect();
        ExperimentError::Input(format!("{}: x must be one of {}, not {key:?}", path.display(), keys.join(", ")))
    })
}

fn plots(page: &mut Page, rows: &[&Row], axis: Factor, varied: &[Factor], measures: &[Measure]) {
    let mut others: Vec<_> = varied.iter().copied().filter(|factor| factor.key != axis.key).collect();
    let curves = if others.is_empty() { FACTORS[0] } else { others.remove(0) };
    let panels = grouped(rows, |row| others.iter().map(|factor| factor.phrase(row)).collect::<Vec<_>>().join(", "));
    let positive = || rows.iter().map(|row| axis.number(row)).filter(|&value| value > 0.0);
    let is_wide = positive().fold(0.0, f64::max) >= 50.0 * positive().fold(f64::INFINITY, f64::min);
    for (index, (title, rows)) in panels.iter().enumerate().take(MOST_PANELS) {
        page.report.heading(if title.is_empty() { "Plots" } else { title });
        for measure in measures {
            let plot = Plot::new(measure.title, axis.label, measure.label());
            let plot = grouped(rows, |row| curves.phrase(row))
                .into_iter()
                .fold(if is_wide { plot.log_x() } else { plot }, |plot, (name, rows)| {
                    plot.series(name, measure.curve(&rows, |row| axis.number(row)))
                });
            page.plot(
                if panels.len() > 1 { format!("{}-{}", measure.name, index + 1) } else { measure.name.into() },
                plot,
            );
        }
    }
    if panels.len() > MOST_PANELS {
        page.report.paragraph(format!("Only the first {MOST_PANELS} of {} combinations are plotted.", panels.len()));
    }
}

fn table(page: &mut Page, rows: &[&Row], varied: &[Factor], measures: &[Measure]) {
    let settings = varied.iter().map(|factor| factor.label).chain(["Solved"]).map(str::to_owned);
    let setting_of = |row: &Row| varied.iter().map(|factor| factor.text(row)).collect::<Vec<_>>();
    // Seeds vary fastest, so the runs of one setting stand together.
    let lines = rows.chunk_by(|one, other| setting_of(one) == setting_of(other)).map(|rows| {
        let solved = format!("{} of {}", rows.iter().filter(|row| row.solved).count(), rows.len());
        let figures = measures.iter().map(|measure| with_range(measure.spread(rows.iter().copied())));
        setting_of(rows[0]).into_iter().chain([solved]).chain(figures)
    });
    page.report.heading("Figures").table(settings.chain(measures.iter().map(|measure| measure.label())), lines);
}

impl Factor {
    fn is_number(&self) -> bool {
        matches!(self.value, Value::Number(_))
    }

    fn number(self, row: &Row) -> f64 {
        if let Value::Number(of) = self.value { of(row) } else { f64::NAN }
    }

    fn text(self, row: &Row) -> String {
        match self.value {
            Value::Name(of) => of(row),
            Value::Number(of) => of(row).to_string(),
        }
    }

    /// Its value in words that stand alone.
    fn phrase(self, row: &Row) -> String {
        if self.key == "algorithm" { self.text(row) } else { format!("{}: {}", self.label, self.text(row)) }
    }
}
