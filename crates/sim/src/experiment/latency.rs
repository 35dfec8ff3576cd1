//! What a slower network costs, and how near the simulator is to real daemons.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use giveway_formats::PlanFile;
use giveway_protocol::Algorithm;
use giveway_view::Plot;

use super::layouts::{cluttered, scenario_file};
use super::summary::{BYTES, MESSAGES, TIME, figure, grouped, per_algorithm, those, with_range};
use super::trial::{ALGORITHMS, Row, Trial};
use super::{ExperimentError, Page, Progress, Setup, Written};

const SCENARIO: &str = "cluttered";

/// A problem to plan with one real daemon per robot, and otherwise default settings.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct DaemonRun {
    pub scenario: PathBuf,
    pub algorithm: Algorithm,
    pub latency: Duration,
    pub seed: u64,
}

/// Runs real daemons, and gives their plan or says what went wrong.
pub type Daemons<'a> = &'a dyn Fn(&DaemonRun) -> Result<PlanFile, String>;

/// The points of the experiment. Latencies are in milliseconds.
struct Design {
    sizes: &'static [usize],
    latencies: &'static [u64],
    seeds: u64,
    /// Where latency is plotted for one fleet, and the fleet's size for one latency.
    usual: (usize, u64),
    /// The sizes, latencies and number of seeds for which IADPP also runs on real daemons.
    real: (&'static [usize], &'static [u64], u64),
}

const FULL: Design = Design {
    sizes: &[10, 25, 50, 100, 200],
    latencies: &[0, 1, 5, 20, 50, 100, 200, 500],
    seeds: 5,
    usual: (100, 20),
    real: (&[10, 25], &[0, 20, 100, 500], 3),
};
const QUICK: Design =
    Design { sizes: &[5, 20], latencies: &[0, 20, 500], seeds: 2, usual: (20, 20), real: (&[5], &[20], 1) };

/// Sweeps latency and fleet size for every algorithm. With `daemons`, a few points run on those too, one at a time.
#[inline]
pub fn latency(setup: &Setup, daemons: Option<Daemons>, progress: Progress) -> Result<Written, ExperimentError> {
    setup.prepare()?;
    let design = if setup.quick { QUICK } else { FULL };
    let (mut trials, mut real) = (Vec::new(), Vec::new());
    for &size in design.sizes {
        for (seed, index) in setup.seeds(design.seeds).zip(0..) {
            let base = Trial::new(SCENARIO, &Arc::new(cluttered(size, seed)), seed, setup);
            for &latency in design.latencies {
                let trial = base.with(|options| options.network.link.latency = Duration::from_millis(latency));
                trials.extend(ALGORITHMS.map(|algorithm| trial.with(|options| options.algorithm = algorithm)));
                let (sizes, latencies, seeds) = design.real;
                let is_real = sizes.contains(&size) && latencies.contains(&latency) && index < seeds;
                real.extend(daemons.filter(|_| is_real).map(|daemons| (daemons, trial)));
            }
        }
    }
    let total = trials.len() + real.len();
    let mut rows = setup.run(&trials, &mut |done| progress(done, total));
    for (daemons, trial) in &real {
        rows.push(run_daemons(setup, daemons, trial)?);
        progress(rows.len(), total);
    }

    let all: Vec<_> = rows.iter().collect();
    let (simulated, real) = all.split_at(trials.len());
    let mut page = Page::new("Latency", setup);
    page.report.paragraph(format!(
        "Random trips on a 32 by 32 grid with a tenth of its cells blocked, {} seeds, and default settings. Latency is \
         one-way, on every link. CA pays for its trip to a server and back. Messages and bytes count all that crosses \
         a link until every robot holds the whole plan, hellos included; a robot of CA gets only its own trajectory. \
         Brackets and bars run from the least to the most.",
        design.seeds
    ));
    curves(&mut page, simulated, design.usual);
    if !real.is_empty() {
        comparison(&mut page, simulated, real);
    }
    table(&mut page, simulated);
    page.publish(setup, &rows)
}

fn run_daemons(setup: &Setup, daemons: Daemons, trial: &Trial) -> Result<Row, ExperimentError> {
    let (options, size) = (&trial.options, trial.problem.robots().len());
    let seed = options.settings.seed;
    let text = scenario_file(&trial.problem, "Random trips on a cluttered floor.");
    let scenario = setup.write(&format!("scenarios/{SCENARIO}-{size}-seed-{seed}.toml"), &text)?;
    let algorithm = options.algorithm.unwrap_or_default();
    let plan = daemons(&DaemonRun { scenario, algorithm, latency: options.network.link.latency, seed });
    Ok(Row { runner: "daemons", cost_model: None, ..trial.row(plan.as_ref().map_err(Clone::clone)) })
}

fn curves(page: &mut Page, rows: &[&Row], (size, latency): (usize, u64)) {
    page.report.heading(format!("Against latency, with {size} robots"));
    let one_size = those(rows, |row| row.robots == size);
    for measure in [TIME, MESSAGES, BYTES] {
        let plot = Plot::new(format!("{}, {size} robots", measure.title), "Latency (ms)", measure.label());
        let plot = measure.by_algorithm(plot.log_x().log_y(), &one_size, |row| row.latency_ms);
        page.plot(format!("{}-by-latency", measure.name), plot);
    }
    page.report.heading(format!("Against fleet size, at {latency} ms"));
    let one_latency = those(rows, |row| row.latency_ms == latency as f64);
    for measure in [TIME, MESSAGES, BYTES] {
        let plot = Plot::new(format!("{}, {latency} ms", measure.title), "Robots", measure.label());
        let plot = measure.by_algorithm(plot.log_y(), &one_latency, |row| row.robots as f64);
        page.plot(format!("{}-by-size", measure.name), plot);
    }
}

fn comparison(page: &mut Page, simulated: &[&Row], real: &[&Row]) {
    let same_run = |a: &Row, b: &Row| {
        (a.robots, a.seed, a.latency_ms, &a.algorithm) == (b.robots, b.seed, b.latency_ms, &b.algorithm)
    };
    let twins =
        |real: &[&Row]| those(simulated, |row| real.iter().any(|other| other.error.is_none() && same_run(row, other)));
    let lines = grouped(real, |row| (row.robots, row.latency_ms)).into_iter().map(|((robots, latency), real)| {
        let twins = twins(&real);
        let [time, messages, bytes] =
            [TIME, MESSAGES, BYTES].map(|measure| measure.mean(twins.clone()) / measure.mean(real.clone()));
        let times = [twins, real].map(|rows| with_range(TIME.spread(rows)));
        [robots.to_string(), latency.to_string()].into_iter().chain(times).chain([time, messages, bytes].map(figure))
    });
    page.report
        .heading("The simulator and real daemons")
        .paragraph(
            "IADPP on the same problems, with one process per robot on this machine. The processes share its cores, \
             while each simulated robot has its own. The last three columns are the simulator's figure over the daemons'.",
        )
        .table(["Robots", "Latency (ms)", "Simulated (ms)", "Daemons (ms)", "Time", "Messages", "Bytes"], lines);
    for (size, real) in grouped(real, |row| row.robots) {
        let plot = Plot::new(format!("{}, {size} robots", TIME.title), "Latency (ms)", TIME.label())
            .log_x()
            .log_y()
            .series("IADPP, simulated", TIME.curve(&twins(&real), |row| row.latency_ms))
            .series("IADPP, real daemons", TIME.curve(&real, |row| row.latency_ms));
        page.plot(format!("daemons-{size}"), plot);
    }
}

fn table(page: &mut Page, rows: &[&Row]) {
    let lines = grouped(rows, |row| (row.robots, row.latency_ms)).into_iter().map(|((robots, latency), rows)| {
        let times: Vec<_> = per_algorithm(&rows).map(|(_, rows)| with_range(TIME.spread(rows))).collect();
        let unsolved = rows.iter().filter(|row| !row.solved).count();
        [robots.to_string(), latency.to_string()].into_iter().chain(times).chain([unsolved.to_string()])
    });
    let header = ["Robots", "Latency (ms)", "CA", "SDPP", "ADPP", "IADPP", "Unsolved runs"];
    page.report.heading("Milliseconds to settle").table(header, lines);
}
