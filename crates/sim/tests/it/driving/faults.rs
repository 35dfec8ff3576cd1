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

pub(super) fn heavy(problem: &Problem, tasks: u32) -> Options {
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

/// Three robots and hardly a free node.
fn cramped() -> Problem {
    drawn(&["a.B.", ".@.C", "cA.b"])
}

pub(super) fn operated(problem: &Problem) -> Options {
    let mut options = heavy(problem, 3);
    options.faults = Faults::Operators;
    options
}

#[test]
fn no_operator_breaks_a_fleet_under_200_seeds() {
    for (problem, voters) in [(depot(), "5"), (depot(), "3"), (cramped(), "5"), (cramped(), "all")] {
        let mut options = operated(&problem);
        options.voters = voters.parse().unwrap();
        let mut complete = 0;
        simulate_seeds(&problem, &options, 50, |_, outcome| {
            complete += usize::from(outcome.unwrap_or_else(|error| panic!("{voters} voters, {error}")).is_complete());
        });
        // A robot that stays off for good may block the others, and so may two that are put back on one node.
        assert!(complete > 15, "{complete}");
    }
}

/// Too many for everybody to have a link to everybody. Operators take it across that line and back.
fn hall() -> Problem {
    drawn(&["a.b.c.d.e.f.g", ".M...K...I...", ".@@.@@.@@.@@.", "..F...D...B..", "h.i.j.k.l.m.."])
}

#[test]
fn a_fleet_with_links_to_the_voters_alone_is_safe_under_faults_and_operators() {
    let problem = hall();
    simulate_seeds(&problem, &heavy(&problem, 2), 12, |seed, outcome| {
        assert!(outcome.unwrap_or_else(|error| panic!("{error}")).is_complete(), "seed {seed}");
    });
    simulate_seeds(&problem, &operated(&problem), 8, |_, outcome| {
        drop(outcome.unwrap_or_else(|error| panic!("{error}")))
    });
}

/// The others need races that seeds seldom meet, and are left to the models and the scripts.
#[test]
fn operators_catch_rules_of_the_record_left_out() {
    use Sabotage::*;
    let problem = cramped();
    for rule in [NoZones, NoBallots, NoInheritance, NoConfirmation, NoWriteCounts] {
        let mut options = operated(&problem);
        (options.sabotage, options.voters) = (Some(rule), "3".parse().unwrap());
        let is_caught = (0..2000).any(|seed| {
            options.settings.seed = seed;
            let check = simulate(&problem, &options).err().and_then(|error| Some(error.failure()?.check));
            check.is_some_and(|check| check != Check::Progress)
        });
        assert!(is_caught, "{rule:?}");
    }
}

#[test]
fn a_round_of_repair_reaches_everyone_although_the_robot_that_opened_it_crashes() {
    let problem = cramped();
    simulate_seeds(&problem, &heavy(&problem, 0), 400, |seed, outcome| {
        assert!(outcome.unwrap_or_else(|error| panic!("{error}")).is_complete(), "seed {seed}");
    });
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
    let sites = [
        (depot(), &[NoWaits, NoMajority, NoPendingWaits, NoRelay][..]),
        (cramped(), &[NoPromises, NoStoredVotes, NoRecheck]),
        (hall(), &[NoFirstClaims]),
    ];
    for (problem, rule) in sites.iter().flat_map(|(problem, rules)| rules.iter().map(move |&rule| (problem, rule))) {
        let mut options = heavy(problem, 5);
        options.sabotage = Some(rule);
        let is_caught = (0..2000).any(|seed| {
            options.settings.seed = seed;
            let check = simulate(problem, &options).err().and_then(|error| Some(error.failure()?.check));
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
