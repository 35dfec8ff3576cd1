//! How many goals a fleet serves when they never end, by its size and by the latency.

use std::sync::Arc;
use std::time::Duration;

use giveway_view::Plot;

use super::layouts::cluttered;
use super::summary::{CLEARANCE_TAIL, GOALS, GOALS_BOUND, SLOWEST_GOAL, TALK, grouped, those, with_range};
use super::trial::{Row, Trial};
use super::{ExperimentError, Page, Progress, Setup, Written};
use crate::Drive;

/// The points of the experiment. Latencies are in milliseconds.
struct Design {
    sizes: &'static [usize],
    latencies: &'static [u64],
    /// The fleet at which the latency varies, and the latency at which the fleet does.
    usual: (usize, u64),
    seeds: u64,
    duration: Duration,
}

const FULL: Design = Design {
    sizes: &[25, 50, 100, 150, 200],
    latencies: &[0, 20, 100, 200, 500],
    usual: (100, 20),
    seeds: 2,
    duration: Duration::from_secs(120),
};
const QUICK: Design =
    Design { sizes: &[5, 15], latencies: &[20, 200], usual: (15, 20), seeds: 1, duration: Duration::from_secs(60) };

/// Drives fleets with endless goals, and sets their throughput beside that of an empty floor.
#[inline]
pub fn flow(setup: &Setup, progress: Progress) -> Result<Written, ExperimentError> {
    setup.prepare()?;
    let design = if setup.quick { QUICK } else { FULL };
    let trials = trials(&design, setup);
    let rows = setup.run(&trials, &mut |done| progress(done, trials.len()));

    let (all, (size, latency)) = (rows.iter().collect::<Vec<_>>(), design.usual);
    let mut page = Page::new("Flow", setup);
    page.report.paragraph(format!(
        "Robots on a 32 by 32 grid with a tenth of its cells blocked get their next goal as they arrive, for {} s. \
         The empty floor is the same goals with no robot in another's way and no latency. Latency is one-way, on every \
         link. Brackets and bars run from the least to the most of the seeds, of which there are {}.",
        design.duration.as_secs(),
        design.seeds
    ));
    page.report.heading(format!("Against fleet size, at {latency} ms"));
    let one_latency = those(&all, |row| row.latency_ms == latency as f64);
    section(&mut page, &one_latency, ("size", "Robots"), |row| row.robots as f64);
    page.report.heading(format!("Against latency, with {size} robots"));
    section(&mut page, &those(&all, |row| row.robots == size), ("latency", "Latency (ms)"), |row| row.latency_ms);
    page.publish(setup, &rows)
}

fn trials(design: &Design, setup: &Setup) -> Vec<Trial> {
    let drive = Drive { duration: Some(design.duration), ..Drive::default() };
    let mut trials = Vec::new();
    for &size in design.sizes {
        let latencies = if size == design.usual.0 { design.latencies } else { &[design.usual.1] };
        for seed in setup.seeds(design.seeds) {
            let base = Trial::new("cluttered", &Arc::new(cluttered(size, seed)), seed, setup);
            trials.extend(latencies.iter().map(|&latency| {
                base.with(|options| {
                    (options.drive, options.network.link.latency) = (Some(drive), Duration::from_millis(latency));
                })
            }));
        }
    }
    trials
}

/// The axis has a name for files and a label.
fn section(page: &mut Page, rows: &[&Row], (name, label): (&str, &str), x: fn(&Row) -> f64) {
    let goals = Plot::new("Throughput", label, GOALS.label())
        .series("Giveway", GOALS.curve(rows, x))
        .series("Empty floor", GOALS_BOUND.curve(rows, x));
    page.plot(format!("{}-by-{name}", GOALS.name), goals);
    let talk = Plot::new(TALK.title, label, TALK.label()).series("Giveway", TALK.curve(rows, x));
    page.plot(format!("{}-by-{name}", TALK.name), talk);

    let measures = [GOALS, GOALS_BOUND, SLOWEST_GOAL, CLEARANCE_TAIL, TALK];
    let lines = grouped(rows, x).into_iter().map(|(x, rows)| {
        [x.to_string()].into_iter().chain(measures.map(|measure| with_range(measure.spread(rows.iter().copied()))))
    });
    page.report.table([label.to_owned()].into_iter().chain(measures.map(|measure| measure.label())), lines);
}
