//! The experiments of Čáp, Novák, Vokřínek and Pěchouček (2012).

use std::sync::Arc;

use giveway_plan::{Order, Planner, Problem};
use giveway_protocol::Restart;
use giveway_view::Plot;

use super::layouts::{PAPER_BODY, SUPERCONFLICTS, paper_random, scenario_file};
use super::summary::{
    BROADCASTS, COST, Measure, TIME, failure_rate, figure, grouped, per_algorithm, those, with_range,
};
use super::trial::{ALGORITHMS, Row, Trial};
use super::{ExperimentError, Page, Progress, Setup, Written};
use crate::Accounting;

/// The paper's random trips, with robots of one size.
struct RandomSweep {
    scenario: &'static str,
    /// Ends the names of its plots.
    suffix: &'static str,
    radius: f64,
    methods: &'static [Method],
    title: &'static str,
    about: &'static str,
}

const RANDOM_SWEEPS: [RandomSweep; 2] = [
    RandomSweep {
        scenario: "random",
        suffix: "",
        radius: PAPER_BODY.radius,
        methods: METHODS.split_at(2).0,
        title: "Random trips",
        about: "Trips of 5 to 10 m on a 20 by 20 grid, with the paper's separation of 0.8 m.",
    },
    RandomSweep {
        scenario: "random-slim",
        suffix: "-slim",
        radius: 0.35,
        methods: &METHODS,
        title: "Random trips, with slimmer robots",
        about: "The same trips with a separation of 0.7 m, which is not the paper's. A robot that turns away from a \
                node as another drives in passes it at 0.707 m. A separation of 0.8 m forbids that, and so traps many \
                robots at their starts.",
    },
];

/// A way to run every algorithm.
#[derive(Clone, Copy)]
struct Method {
    label: &'static str,
    planner: Planner,
    accounting: Accounting,
    restart: Restart,
}

/// The first is the paper's.
const METHODS: [Method; 4] = {
    use {Accounting::*, Planner::*, Restart::*};
    [
        Method { label: "A*", planner: Astar, accounting: Paper, restart: Always },
        Method { label: "SIPP", planner: Sipp, accounting: Paper, restart: Always },
        Method { label: "A*, fewer restarts", planner: Astar, accounting: Paper, restart: Affected },
        Method { label: "SIPP, as daemons", planner: Sipp, accounting: Daemon, restart: Affected },
    ]
};

impl Method {
    fn rows<'a>(self, rows: &[&'a Row]) -> Vec<&'a Row> {
        those(rows, |row| (row.planner, row.accounting, row.restart) == (self.planner, self.accounting, self.restart))
    }
}

/// Runs the four superconflicts and the random sweep, for every algorithm and both planners.
/// The scenarios of the first seed are written too, under `scenarios/`.
#[inline]
pub fn paper(setup: &Setup, progress: Progress) -> Result<Written, ExperimentError> {
    setup.prepare()?;
    let (seeds, sizes) = if setup.quick { (2, vec![30, 40]) } else { (10, (30..=100).step_by(10).collect()) };
    let mut trials = Vec::new();
    let mut add = |name: &str, file: String, problem: Problem, seed, methods| {
        if seed == setup.seed {
            let about =
                format!("The paper's {name} scenario. Its settings are --planner astar --order given --repair off.");
            setup.write(&format!("scenarios/{file}.toml"), &scenario_file(&problem, &about))?;
        }
        trials.extend(variants(&Trial::new(name, &Arc::new(problem), seed, setup), methods));
        Ok(())
    };
    for layout in &SUPERCONFLICTS {
        for seed in setup.seeds(if setup.quick { 1 } else { seeds }) {
            add(layout.name, layout.name.to_owned(), layout.problem(seed), seed, METHODS.as_slice())?;
        }
    }
    for RandomSweep { scenario, radius, methods, .. } in RANDOM_SWEEPS {
        for &size in &sizes {
            for seed in setup.seeds(seeds) {
                add(scenario, format!("{scenario}-{size}"), paper_random(size, radius, seed), seed, methods)?;
            }
        }
    }
    let rows = setup.run(&trials, &mut |done| progress(done, trials.len()));

    let all: Vec<_> = rows.iter().collect();
    let mut page = Page::new("The paper's experiments", setup);
    page.report
        .paragraph(
            "Čáp, Novák, Vokřínek and Pěchouček, Asynchronous Decentralized Algorithm for Space-Time Cooperative \
             Pathfinding, 2012. Priorities are as given, and there is no repair and no network delay. Each robot has \
             its own computer. An instance that any algorithm fails is left out of the means. Brackets and bars run \
             from the least to the most.",
        )
        .paragraph(
            "As in the paper, every INFORM interrupts an IADPP search, and only searches and checks take time, until \
             the last trajectory is announced. With “fewer restarts”, an INFORM interrupts only a search that it \
             affects. Runs “as daemons” do the same, and also pay for messages and for finding the plan settled.",
        );
    superconflicts(&mut page, &all);
    for sweep in &RANDOM_SWEEPS {
        random_sweep(&mut page, sweep, &those(&all, |row| row.scenario == sweep.scenario));
    }
    page.publish(setup, &rows)
}

fn variants(trial: &Trial, methods: &[Method]) -> Vec<Trial> {
    let variant = |method: &Method, algorithm| {
        trial.with(|options| {
            (options.algorithm, options.restart, options.accounting) = (algorithm, method.restart, method.accounting);
            let settings = &mut options.settings;
            (settings.planner, settings.order, settings.repair) = (method.planner, Order::Given, false);
        })
    };
    methods.iter().flat_map(|method| ALGORITHMS.map(|algorithm| variant(method, algorithm))).collect()
}

/// The rows of one method, for the instances that every algorithm solved with it.
fn comparable<'a>(rows: &[&'a Row], method: Method) -> Vec<&'a Row> {
    let rows = method.rows(rows);
    let instances = grouped(&rows, |row| (row.scenario.clone(), row.robots, row.seed)).into_iter();
    instances.map(|(_, rows)| rows).filter(|rows| rows.iter().all(|row| row.solved)).flatten().collect()
}

/// For CA, SDPP, ADPP and IADPP.
fn means(measure: Measure, rows: &[&Row]) -> Vec<f64> {
    per_algorithm(rows).map(|(_, rows)| measure.mean(rows)).collect()
}

fn superconflicts(page: &mut Page, rows: &[&Row]) {
    let (mut ratios, mut times) = (Vec::new(), Vec::new());
    for layout in &SUPERCONFLICTS {
        let mut add_ratios = |source: &str, means: &[f64]| {
            let ratios_to_ca = means[1..].iter().map(|time| format!("{:.2}", time / means[0]).replace("NaN", "–"));
            ratios.push([layout.name, source].map(str::to_owned).into_iter().chain(ratios_to_ca).collect::<Vec<_>>());
        };
        add_ratios("the paper", &layout.published);
        for method @ Method { label, .. } in METHODS {
            let rows = comparable(&those(rows, |row| row.scenario == layout.name), method);
            add_ratios(label, &means(TIME, &rows));
            let names = [layout.name.to_owned(), label.to_owned(), (rows.len() / ALGORITHMS.len()).to_string()];
            let spreads = per_algorithm(&rows).map(|(_, rows)| with_range(TIME.spread(rows)));
            times.push(names.into_iter().chain(spreads).collect::<Vec<_>>());
        }
    }
    page.report
        .heading("Superconflicts")
        .paragraph("Robots cross a circle on a 60 by 60 grid. Each seed turns the circles by another angle.")
        .subheading("Time over CA's")
        .table(["Scenario", "Source", "SDPP", "ADPP", "IADPP"], ratios)
        .subheading("Milliseconds")
        .table(["Scenario", "Method", "Instances", "CA", "SDPP", "ADPP", "IADPP"], times);
}

fn random_sweep(page: &mut Page, sweep: &RandomSweep, rows: &[&Row]) {
    let findings: Vec<_> = sweep.methods.iter().map(|&method| findings(rows, method)).collect();
    let claims = findings[0].iter().enumerate().map(|(index, &(measure, published, _))| {
        [measure, published].into_iter().chain(findings.iter().map(move |found| found[index].2.as_str()))
    });
    let header = ["Measure", "The paper"].into_iter().chain(sweep.methods.iter().map(|method| method.label));
    page.report.heading(sweep.title).paragraph(sweep.about).table(header, claims);
    let (robots, suffix) = (|row: &Row| row.robots as f64, sweep.suffix);
    for method @ Method { label, planner, .. } in
        sweep.methods.iter().copied().filter(|one| one.restart == Restart::Always)
    {
        let (solved, all) = (comparable(rows, method), method.rows(rows));
        let count = |size| solved.iter().filter(|row| row.robots == size).count() / ALGORITHMS.len();
        let sizes = grouped(&all, |row| row.robots);
        let counts: Vec<_> = sizes.iter().map(|&(size, _)| format!("{} with {size} robots", count(size))).collect();
        page.report.subheading(format!("With {label}"));
        page.report.paragraph(format!("Instances that every algorithm solved: {}.", counts.join(", ")));
        for measure in [TIME, BROADCASTS, COST] {
            let plot = Plot::new(format!("{}, {label}", measure.title), "Robots", measure.label());
            page.plot(format!("{}-{planner}{suffix}", measure.name), measure.by_algorithm(plot, &solved, robots));
        }
        let plot = Plot::new(format!("Failed instances, {label}"), "Robots", "Failed (%), with 95% interval");
        let plot = per_algorithm(&all).fold(plot, |plot, (name, rows)| {
            plot.series(name, grouped(&rows, robots).into_iter().map(|(size, rows)| failure_rate(size, &rows)))
        });
        page.plot(format!("failures-{planner}{suffix}"), plot);
    }
}

/// Each of the paper's claims: what is measured, what the paper says, and what these runs gave.
fn findings(rows: &[&Row], method: Method) -> Vec<(&'static str, &'static str, String)> {
    let solved = comparable(rows, method);
    let [time, broadcasts, cost] = [TIME, BROADCASTS, COST].map(|measure| means(measure, &solved));
    let over =
        |values: &[f64], base: f64| values.iter().map(|value| figure(value / base)).collect::<Vec<_>>().join(", ");
    let sizes = grouped(&solved, |row| row.robots);
    let first_above_ca = |algorithm: usize| {
        let is_above = |rows: &[&Row]| means(BROADCASTS, rows)[algorithm] > means(BROADCASTS, rows)[0];
        sizes.iter().find(|(_, rows)| is_above(rows)).map_or("none".to_owned(), |(size, _)| size.to_string())
    };
    let all = method.rows(rows);
    let failures: Vec<_> = per_algorithm(&all).map(|(_, rows)| figure(failure_rate(0.0, &rows).mean)).collect();
    vec![
        ("Time over CA's: ADPP, IADPP", "about 0.35", over(&time[2..], time[0])),
        ("Time over SDPP's: ADPP, IADPP", "about 0.55", over(&time[2..], time[1])),
        (
            "Least fleet with over 2n broadcasts: SDPP, ADPP, IADPP",
            "above 60",
            [1, 2, 3].map(first_above_ca).join(", "),
        ),
        ("Broadcasts over SDPP's: ADPP, IADPP", "above 1, below 1", over(&broadcasts[2..], broadcasts[1])),
        ("Cost over CA's: SDPP, ADPP, IADPP", "about 1.1", over(&cost[1..], cost[0])),
        ("Failed instances (%): CA, SDPP, ADPP, IADPP", "alike", failures.join(", ")),
    ]
}
