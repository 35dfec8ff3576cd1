//! Sweeps, and what they write.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use giveway_formats::{ProblemOptions, load_problem};
use giveway_sim::experiment::{DaemonRun, ExperimentError, Setup, Written, flow, latency, sweep};
use giveway_sim::{Options, simulate};

const PROBLEM: &str = "version = 1\n[map]\ngrid = [4, 4]\n\
    [[robots]]\nid = 'a'\nstart = [0, 1]\ngoal = [3, 1]\n[[robots]]\nid = 'b'\nstart = [1, 0]\ngoal = [1, 3]\n";

fn run_sweep(folder: &Path, text: &str) -> Result<Written, ExperimentError> {
    fs::write(folder.join("=floor.toml"), PROBLEM).unwrap();
    fs::write(folder.join("sweep.toml"), format!("version = 1\nproblems = ['=floor.toml']\n{text}")).unwrap();
    sweep(&folder.join("sweep.toml"), &Setup::new(folder.join("out")), &mut |_, _| ())
}

fn results(out: &Path) -> Vec<BTreeMap<String, String>> {
    csv::Reader::from_path(out.join("results.csv")).unwrap().deserialize().map(Result::unwrap).collect()
}

#[test]
fn a_sweep_runs_every_combination_and_keeps_text_as_text() {
    let folder = tempfile::tempdir().unwrap();
    let text = "title = '<b>Mine'\nseeds = 2\n[vary]\nalgorithm = ['ca', 'iadpp']\nlatency = ['0s', '1s']";
    let written = run_sweep(folder.path(), text).unwrap();
    assert_eq!((written.runs, written.errors.len()), (8, 0));
    let rows = results(&folder.path().join("out"));
    let setting = |index: usize| ["scenario", "algorithm", "latency_ms", "seed"].map(|key| rows[index][key].as_str());
    assert_eq!(setting(3), ["'=floor.toml", "ca", "1000.0", "1"]);
    assert_eq!(rows[3]["planning_seconds"].parse::<f64>().unwrap().round(), 2.0);
    let page = fs::read_to_string(written.index).unwrap();
    assert!(page.contains("&lt;b") && !page.contains("<b>"));
    assert!(fs::read_to_string(folder.path().join("out/time.svg")).unwrap().contains("Latency (ms)"));
}

#[test]
fn a_bad_sweep_is_refused_before_anything_is_written() {
    let folder = tempfile::tempdir().unwrap();
    for (text, expected) in [
        ("[vary]\nalgorithm = ['fast']", "sweep.toml:4: "),
        ("[vary]\nlatencies = ['1s']", "latencies"),
        ("[vary]\nalgorithm = ['ca']\ntasks = [1]", "ca only plans"),
        ("[vary]\nstall = [2.0]", "from 0 to 1"),
        ("[vary]\nagents = [3]", "=floor.toml"),
        ("seeds = 4000000000", "at most 100000 runs"),
        ("seeds = 0", "at least one"),
        ("x = 'planner'", "x must be one of latency"),
    ] {
        let Err(ExperimentError::Input(cause)) = run_sweep(folder.path(), text) else { panic!("{text} was taken") };
        assert!(cause.contains(expected), "{cause}");
    }
    assert!(!folder.path().join("out").exists());
}

#[test]
fn the_latency_experiment_sets_daemons_beside_the_same_simulated_run() {
    let folder = tempfile::tempdir().unwrap();
    let mut setup = Setup::new(folder.path());
    setup.quick = true;
    let twice_as_slow = |run: &DaemonRun| {
        let problem = load_problem(&run.scenario, &ProblemOptions::default()).unwrap().value;
        let mut options = Options::new(&problem);
        options.network.link.latency = run.latency;
        let mut plan = simulate(&problem, &options).unwrap().plan;
        plan.stats.planning_seconds *= 2.0;
        Ok(plan)
    };
    let mut last = (0, 0);
    let written = latency(&setup, Some(&twice_as_slow), &mut |done, total| last = (done, total)).unwrap();
    assert_eq!((last, written.errors.len()), ((49, 49), 0));
    assert_eq!(results(folder.path()).iter().filter(|row| row["runner"] == "daemons").count(), 1);
    assert!(fs::read_to_string(written.index).unwrap().contains(">0.500<"));
}

#[test]
fn the_flow_experiment_sets_throughput_beside_its_bound() {
    let folder = tempfile::tempdir().unwrap();
    let mut setup = Setup::new(folder.path());
    setup.quick = true;
    let written = flow(&setup, &mut |_, _| ()).unwrap();
    assert_eq!((written.runs, written.errors), (3, Vec::new()));
    for row in results(folder.path()) {
        let [goals, bound] = ["goals_per_second", "goals_per_second_bound"].map(|key| row[key].parse::<f64>().unwrap());
        assert!(0.0 < goals && goals <= bound, "{row:?}");
    }
    for plot in ["goals-by-size.svg", "goals-by-latency.svg"] {
        assert!(fs::read_to_string(folder.path().join(plot)).unwrap().contains("Empty floor"));
    }
}
