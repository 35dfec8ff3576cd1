//! Seeded runs with stalls, partitions, broken streams, crashes and clock skew.

use std::time::Duration;

use giveway_plan::Problem;
use giveway_protocol::Sabotage;
use giveway_sim::{Check, Drive, Faults, Options, simulate, simulate_seeds};

use crate::support::drawn;

/// Junctions, single lanes and dead ends.
fn depot() -> Problem {
    drawn(&["a...E..b.", ".@@.@.@@.", "D.......C", ".@.@@@.@.", "c@B...A@d", "@@e@@@.@@"])
}

fn heavy(problem: &Problem, tasks: u32) -> Options {
    let mut options = Options::new(problem);
    (options.drive, options.faults) = (Some(Drive::new(0.1, tasks, false)), Faults::Heavy);
    (options.network.link.latency, options.network.link.jitter) =
        (Duration::from_millis(20), Duration::from_millis(30));
    options
}

#[test]
fn every_task_is_done_safely_under_200_seeds() {
    let problem = depot();
    let mut faults = 0;
    simulate_seeds(&problem, &heavy(&problem, 5), 200, |seed, outcome| {
        let outcome = outcome.unwrap_or_else(|error| panic!("{error}"));
        assert!(outcome.is_complete(), "seed {seed}: {:?}", outcome.driven.unwrap().trace.robots);
        faults += outcome.faults_injected;
    });
    assert!(faults > 2000);
}

#[test]
fn a_seed_replays_exactly() {
    let problem = depot();
    let mut options = heavy(&problem, 3);
    options.log = true;
    let first = simulate(&problem, &options);
    assert_eq!(first, simulate(&problem, &options));
    options.settings.seed += 1;
    assert_ne!(first, simulate(&problem, &options));
}

#[test]
fn the_seeds_catch_each_safety_rule_left_out() {
    use Sabotage::*;
    let problem = depot();
    for rule in [NoWaits, NoMajority, NoPromises, NoPendingWaits, NoRelay, NoStoredVotes, NoRecheck] {
        let mut options = heavy(&problem, 5);
        options.sabotage = Some(rule);
        let is_caught = (0..2000).any(|seed| {
            options.settings.seed = seed;
            let check = simulate(&problem, &options).err().and_then(|error| Some(error.failure()?.check));
            matches!(check, Some(Check::Holding | Check::Separation))
        });
        assert!(is_caught, "{rule:?}");
    }
}

#[test]
fn the_store_does_not_grow_with_the_tasks_done() {
    let problem = depot();
    let largest = |tasks| {
        let mut options = heavy(&problem, tasks);
        options.faults = Faults::None;
        simulate(&problem, &options).unwrap().driven.unwrap().largest_store
    };
    let (early, late) = (largest(80), largest(320));
    assert!(late < early * 5 / 4, "{early} bytes, and then {late}");
}
