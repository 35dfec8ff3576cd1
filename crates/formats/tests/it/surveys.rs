use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use giveway_formats::{MapOptions, ProblemOptions, Starter, load_problem, survey};
use giveway_plan::{Connectivity, Graph, NodeId, Raster, Rule, Settings, World, solve};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::{Folder, assert_says};

fn map(table: &str) -> Graph {
    Folder::new().map("m.toml", &format!("[map]\n{table}"), &MapOptions::default()).unwrap().value
}

fn faults(table: &str, radius: f64) -> Vec<String> {
    survey(&map(table), radius).station_faults.iter().map(|f| format!("{} {}", f.station, f.reason)).collect()
}

#[test]
fn only_the_station_in_the_way_is_named() {
    let corridor = "rows = ['.....', '@@.@@']\nstations = { west = [0, 0], east = [4, 0], bay = [2, 1] }";
    assert_eq!(faults(corridor, 0.35), [""; 0]);
    assert_eq!(faults(&corridor.replace("[2, 1]", "[2, 0]"), 0.35), ["bay is in the way from west to east"]);
    let open = corridor.replace("@@.@@", ".....");
    assert_eq!(faults(&open, 0.5), [""; 0]);
    assert_eq!(faults(&open, 0.51), ["bay is in the way from west to east"]);
}

#[test]
fn stations_that_are_cut_off_cramped_or_too_close_are_named() {
    let split = "rows = ['...@.']\nstations = { a = [0, 0], alias = [0, 0], b = [2, 0], c = [4, 0] }";
    assert_eq!(faults(split, 0.35), ["c has no route to a and back"]);
    assert_eq!(faults(split, 0.6), ["b has no room for the robot", "c has no room for the robot"]);
    let close = "grid = [2, 1]\nstations = { a = [0, 0], b = [1, 0] }";
    assert_eq!(faults(close, 0.6), ["a is only 1.00 m from b", "b is only 1.00 m from a"]);
}

#[test]
fn a_one_way_dead_end_is_a_part_of_its_own() {
    let graph = map("nodes = [[0, 0], [1, 0], [1, 1], [5, 5]]\none_way = [[0, 1], [1, 2], [2, 0], [2, 3]]");
    let parts: Vec<_> = survey(&graph, 0.3).parts.iter().map(|part| (part.nodes, part.at)).collect();
    assert_eq!(parts, [(3, [0.0, 0.0]), (1, [5.0, 5.0])]);
}

fn has_clear_route(graph: &Graph, [from, to]: [NodeId; 2], radius: f64) -> bool {
    let others = graph.stations().values().filter(|&&node| node != from && node != to);
    let others: Vec<_> = others.map(|&node| graph.position(node)).collect();
    let (mut reached, mut next) = (vec![from], 0);
    while let Some(&node) = reached.get(next) {
        for &target in graph.neighbours(node) {
            let clear =
                others.iter().all(|&other| graph.segment(node, target).distance_to_point(other) >= 2.0 * radius);
            if clear && !reached.contains(&target) {
                reached.push(target);
            }
        }
        next += 1;
    }
    reached.contains(&to)
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn well_formed_agrees_with_a_search_for_every_pair(
        free in prop::collection::vec(prop::bool::weighted(0.8), 25),
        picks in prop::collection::vec(any::<prop::sample::Index>(), 2..7),
        radius in prop_oneof![Just(0.3), Just(0.45)],
    ) {
        let graph = Graph::grid(Raster::new(5, 5, 1.0, free).unwrap(), Connectivity::Eight).unwrap();
        let nodes: Vec<_> = picks.iter().map(|pick| NodeId(pick.index(graph.node_count()) as u32)).collect();
        let named: BTreeMap<_, _> = nodes.iter().map(|&node| (node.0.to_string(), node)).collect();
        let graph = graph.with_stations(named).unwrap();
        let expected = nodes.iter().all(|&a| nodes.iter().all(|&b| has_clear_route(&graph, [a, b], radius)));
        prop_assert_eq!(survey(&graph, radius).station_faults.is_empty(), expected);
    }
}

#[test]
fn a_starter_scenario_loads_and_all_arrive_under_both_rules() {
    for (table, robots, radius) in [
        ("rows = ['.@.@.@.@.', '.........', '.@.@.@.@.', '@@@@@@@@@', '..@@@@@@@']", 4, 0.35),
        ("grid = [2, 1]\ncell = 0.45", 1, 0.2),
        ("nodes = [[0, 0], [3, 0]]\none_way = [[1, 0]]\nstations = { 'a \"b\"' = 0 }", 1, 0.35),
    ] {
        let folder = Folder::new();
        let graph = folder.map("m.toml", &format!("[map]\n{table}"), &MapOptions::default()).unwrap().value;
        let starter = Starter::find(Arc::new(graph), None, None, &|| false).unwrap();
        let path = folder.write("s.toml", starter.scenario(Path::new("m.toml"), &MapOptions::default()));
        let loaded = load_problem(&path, &ProblemOptions::default()).unwrap();
        assert_eq!((loaded.value.robots(), &loaded.notes[..]), (starter.robots(), &[][..]));
        assert_eq!((starter.robots().len(), starter.radius()), (robots, radius), "{table}");
        for rule in [Rule::Exact, Rule::Swept] {
            let mut settings = Settings::default();
            settings.rule = rule;
            let solution = solve(&World::new(loaded.value.graph().clone(), settings), starter.robots(), 1, &|| false);
            assert!(solution.unwrap().robots.iter().all(|r| r.unsolved.is_none() && r.trajectory.arrival() > 0.0));
        }
    }
}

#[test]
fn a_starter_says_when_there_is_no_room() {
    let find = |robots, radius| Starter::find(Arc::new(map("grid = [3, 1]")), robots, radius, &|| false).unwrap_err();
    assert_says(find(Some(9), None), "only 3 of 9 robots");
    assert_says(find(None, Some(5.0)), "radius 5 has no room");
}
