//! Every algorithm ends with a safe plan, whatever the network does to the negotiation.

use std::ops::Range;
use std::time::Duration;

use giveway_formats::verify;
use giveway_plan::{Order, Planner, Problem};
use giveway_protocol::{Algorithm, Restart};
use giveway_sim::{Faults, Options, Outcome, simulate};

use crate::support::{crossing, drawn};

/// Twelve robots cross between two rooms through two doors.
fn doors() -> Problem {
    drawn(&["a.G..@..g.A", "b.H.....h.B", "c.I..@..i.C", "d.J..@..j.D", "e.K.....k.E", "f.L..@..l.F"])
}

/// No order solves this: the two must plan jointly, in a later round.
fn corridor_with_a_bay() -> Problem {
    drawn(&["aB....Ab", "@@.@@@@@"])
}

/// Runs each algorithm under each seed, which also picks the planner, the order and the restart rule.
fn each_run(problem: &Problem, seeds: Range<u64>, impair: impl Fn(&mut Options), unsolved: usize) -> Vec<Outcome> {
    let run = |algorithm, seed: u64| {
        let mut options = Options::new(problem);
        (options.algorithm, options.settings.seed) = (Some(algorithm), seed);
        options.restart = [Restart::Always, Restart::Affected][seed as usize % 2];
        options.settings.order = [Order::Shortest, Order::Random, Order::Given][seed as usize % 3];
        options.settings.planner = if seed.is_multiple_of(5) && unsolved == 0 { Planner::Astar } else { Planner::Sipp };
        impair(&mut options);
        let outcome = simulate(problem, &options).unwrap_or_else(|error| panic!("{algorithm}: {error}"));
        let verdict =
            verify(&outcome.plan, problem).unwrap_or_else(|fault| panic!("{algorithm}, seed {seed}: {fault}"));
        assert_eq!(verdict.unsolved.len(), unsolved, "{algorithm}, seed {seed}");
        outcome
    };
    let algorithms = [Algorithm::Iadpp, Algorithm::Adpp, Algorithm::Sdpp];
    algorithms.into_iter().flat_map(|algorithm| seeds.clone().map(move |seed| run(algorithm, seed))).collect()
}

fn on_every_floor(impair: impl Fn(&mut Options)) -> Vec<Outcome> {
    let no_way_past = drawn(&["aB..Ab"]);
    let floors = [(crossing(), 20, 0), (doors(), 10, 0), (corridor_with_a_bay(), 10, 0), (no_way_past, 6, 1)];
    let runs = floors.iter().flat_map(|(problem, seeds, unsolved)| each_run(problem, 0..*seeds, &impair, *unsolved));
    let outcomes: Vec<_> = runs.collect();
    assert!(
        outcomes.iter().any(|outcome| outcome.plan.solved && outcome.plan.stats.rounds > 1),
        "nothing was repaired"
    );
    outcomes
}

#[test]
fn under_jitter_as_long_as_a_search() {
    let outcomes = on_every_floor(|options| options.network.link.jitter = Duration::from_micros(200));
    assert!(outcomes.iter().any(|outcome| outcome.plan.stats.interrupts > 0));
}

#[test]
fn under_long_jitter_and_loss() {
    on_every_floor(|options| {
        (options.network.link.jitter, options.network.link.loss) = (Duration::from_millis(50), 0.2);
    });
}

#[test]
fn on_narrow_links_with_a_slow_processor() {
    on_every_floor(|options| {
        options.network.link.bandwidth = "1Mbit".parse().ok();
        options.network.slowdown = [("b".into(), 50.0)].into();
    });
}

#[test]
fn under_heavy_faults() {
    let outcomes = on_every_floor(|options| {
        let link = &mut options.network.link;
        link.latency = Duration::from_millis(options.settings.seed % 4 * 10);
        (link.jitter, link.loss, options.faults) = (link.latency, 0.02, Faults::Heavy);
    });
    assert!(outcomes.iter().map(|outcome| outcome.faults_injected).sum::<u64>() > 2 * outcomes.len() as u64);
}
