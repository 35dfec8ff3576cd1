//! One robot among others.

use std::cell::Cell;
use std::collections::BTreeSet;
use std::sync::Arc;

use giveway_plan::*;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

use crate::{distinct_nodes, position, random_grid, sampled_room};

fn world(graph: &Arc<Graph>, rule: Rule, planner: Planner, wait_step: f64) -> Arc<World> {
    let mut settings = Settings::default();
    (settings.rule, settings.planner, settings.wait_step) = (rule, planner, wait_step);
    World::new(graph.clone(), settings)
}

/// Up to a dozen moves, with waits of whole seconds.
fn wander(random: &mut Pcg64, graph: &Graph, body: Body, start: NodeId) -> Arc<Trajectory> {
    let (mut node, mut time, mut steps) = (start, 0.0, Vec::new());
    for _ in 0..random.random_range(0..12) {
        let next = graph.neighbours(node)[random.random_range(0..graph.neighbours(node).len())];
        let depart = time + f64::from(random.random_range(0..5) / 3);
        steps.push((next, Some(depart)));
        (node, time) = (next, depart + graph.travel_time(node, next, body.speed).unwrap());
    }
    Arc::new(Trajectory::new(graph, body, start, 0.0, steps).unwrap())
}

fn search(
    world: &Arc<World>,
    body: Body,
    (start, goal): (NodeId, NodeId),
    others: &[Arc<Trajectory>],
    cancelled: &dyn Fn() -> bool,
) -> (Result<Option<Trajectory>, Cancelled>, Work) {
    let distances = Distances::new(world, body, start, goal, &mut Work::default());
    let obstacles: Vec<_> = others.iter().cloned().map(Obstacle::Trajectory).collect();
    let mut searcher = Searcher::new(world.clone());
    (searcher.search(&Trip::new(body, start, Target::Goal(&distances)), &obstacles, cancelled), searcher.take_work())
}

/// Follows every place where the robot can be, second by second.
fn brute_force(graph: &Graph, rule: Rule, (start, goal): (NodeId, NodeId), others: &[Arc<Trajectory>]) -> Option<f64> {
    const HORIZON: u32 = 90;
    let track = |other: &Arc<Trajectory>| {
        (0..=HORIZON).map(|time| graph.nearest(position(graph, other, time.into()))).collect()
    };
    let tracks: Vec<Vec<NodeId>> = others.iter().map(track).collect();
    let is_safe = |time: u32, from: NodeId, to: NodeId| {
        tracks.iter().map(|track| (track[time as usize], track[time as usize + 1])).all(|(was, is)| match rule {
            Rule::Exact => to != is && (from, to) != (is, was),
            _ => ![was, is].contains(&from) && ![was, is].contains(&to),
        })
    };
    let mut places = BTreeSet::from([start]);
    for time in 0..HORIZON {
        if places.contains(&goal) && (time..HORIZON).all(|later| is_safe(later, goal, goal)) {
            return Some(time.into());
        }
        let onward = |&from: &NodeId| {
            graph.neighbours(from).iter().copied().chain([from]).filter(move |&to| is_safe(time, from, to))
        };
        places = places.iter().flat_map(onward).collect();
    }
    None
}

#[test]
fn both_planners_arrive_when_a_brute_force_search_does() {
    let (mut delayed, mut impossible) = (0, 0);
    for seed in 0..1500 {
        let random = &mut Pcg64::seed_from_u64(seed);
        let cells = random.random_range(8..30);
        let graph = random_grid(random, (6, 6), cells, Connectivity::Four);
        let starts = distinct_nodes(random, &graph, 2 + seed as usize % 4);
        let others: Vec<_> = starts[1..].iter().map(|&start| wander(random, &graph, Body::default(), start)).collect();
        let ends = (starts[0], distinct_nodes(random, &graph, 1)[0]);
        let rule = if seed % 3 == 0 { Rule::Swept } else { Rule::Exact };
        let expected = brute_force(&graph, rule, ends, &others);
        // Without a path A* runs long before it asks SIPP.
        for planner in
            [Planner::Sipp, Planner::Astar].into_iter().take(if expected.is_some() || seed < 8 { 2 } else { 1 })
        {
            let found =
                search(&world(&graph, rule, planner, 1.0), Body::default(), ends, &others, &|| false).0.unwrap();
            assert_eq!(found.map(|route| route.arrival()), expected, "seed {seed}, {planner}");
        }
        impossible += u32::from(expected.is_none());
        delayed += u32::from(expected > brute_force(&graph, rule, ends, &[]));
    }
    assert!(delayed > 150 && impossible > 150, "{delayed} delayed, {impossible} impossible");
}

fn random_body(random: &mut Pcg64) -> Body {
    Body::new(random.random_range(0.1..0.49), random.random_range(0.5..2.0))
}

#[test]
fn in_continuous_time_sipp_is_safe_and_no_later_than_astar() {
    let mut found = 0;
    for seed in 0..300 {
        let random = &mut Pcg64::seed_from_u64(seed);
        let graph = random_grid(random, (5, 5), 22, Connectivity::Eight);
        let starts = distinct_nodes(random, &graph, 4);
        let bodies = [(); 4].map(|()| random_body(random));
        let others: Vec<_> = (1..4).map(|other| wander(random, &graph, bodies[other], starts[other])).collect();
        let ends = (starts[0], distinct_nodes(random, &graph, 1)[0]);
        let run = |planner, wait_step| {
            search(&world(&graph, Rule::Exact, planner, wait_step), bodies[0], ends, &others, &|| false).0.unwrap()
        };
        let Some(stepwise) = run(Planner::Sipp, 0.5).and_then(|_| run(Planner::Astar, 0.5)) else { continue };
        let free = run(Planner::Sipp, 0.0).expect("waits of any length include whole steps");
        assert!(free.arrival() <= stepwise.arrival() + 1e-5, "seed {seed}");
        for (route, other) in others.iter().flat_map(|other| [(&free, other), (&stepwise, other)]) {
            assert!(sampled_room(&graph, route, other) > -1e-6, "seed {seed}");
        }
        found += 1;
    }
    assert!(found > 100);
}

#[test]
fn the_conflict_test_agrees_with_dense_sampling() {
    let (mut conflicts, mut near_misses) = (0, 0);
    for seed in 0..2000 {
        let random = &mut Pcg64::seed_from_u64(seed);
        let graph = random_grid(random, (4, 4), 16, Connectivity::Eight);
        let starts = distinct_nodes(random, &graph, 2);
        let [a, b] = [0, 1].map(|robot| {
            let body = random_body(random);
            wander(random, &graph, body, starts[robot])
        });
        let room = sampled_room(&graph, &a, &b);
        if a.conflicts_with(&b, &graph, Rule::Exact, &mut Work::default()) {
            // Between two samples they close in by 4 cm at most.
            assert!(room < 0.04, "seed {seed}: {room}");
            assert!(a.conflicts_with(&b, &graph, Rule::Swept, &mut Work::default()), "seed {seed}");
            conflicts += 1;
        } else {
            assert!(room > -2e-6, "seed {seed}: {room}");
            near_misses += u32::from(room < 0.1);
        }
    }
    assert!(conflicts > 300 && near_misses > 50);
}

#[test]
fn a_hopeless_search_ends_and_looks_at_its_flag_all_the_way() {
    let free = (0..200 * 200).map(|cell| cell % 200 != 100 || cell / 200 == 0).collect();
    let graph = Arc::new(Graph::grid(Raster::new(200, 200, 1.0, free).unwrap(), Connectivity::Four).unwrap());
    let at = |x, y| graph.nearest(Point::new(x, y));
    let doorman = [Arc::new(Trajectory::standing(&graph, Body::default(), at(100.0, 0.0)))];
    let ends = (at(0.0, 199.0), at(199.0, 199.0));
    for planner in [Planner::Sipp, Planner::Astar] {
        let (world, looks) = (world(&graph, Rule::Exact, planner, 1.0), Cell::new(0));
        let (found, work) =
            search(&world, Body::default(), ends, &doorman, &|| looks.replace(looks.get() + 1) == u64::MAX);
        assert_eq!(found, Ok(None));
        assert!(work.expansions > 10_000 && looks.get() >= work.expansions / 100, "{planner}");
        looks.set(0);
        let (found, work) = search(&world, Body::default(), ends, &doorman, &|| looks.replace(looks.get() + 1) >= 10);
        assert!(found == Err(Cancelled) && work.expansions < 1000, "{planner}");
    }
}

#[test]
fn a_searcher_that_is_reused_and_interrupted_finds_what_a_new_one_does() {
    let (mut interrupted, mut found) = (0, 0);
    for seed in 0..20 {
        let random = &mut Pcg64::seed_from_u64(seed);
        let graph = random_grid(random, (8, 8), 64, Connectivity::Eight);
        let world = world(&graph, if seed % 2 == 0 { Rule::Swept } else { Rule::Exact }, Planner::Sipp, 0.0);
        // So wide that a trajectory can be interrupted while it is half reserved.
        let body = Body::new(0.49, 1.0);
        let wanderer = |random: &mut Pcg64| {
            let start = distinct_nodes(random, &graph, 1)[0];
            wander(random, &graph, body, start)
        };
        let mut others = [(); 4].map(|()| wanderer(random));
        let mut searcher = Searcher::new(world.clone());
        for turn in 0..150 {
            others[turn % 4] = wanderer(random);
            let ends = distinct_nodes(random, &graph, 2);
            let distances = Distances::new(&world, body, ends[0], ends[1], &mut Work::default());
            let trip = Trip::new(body, ends[0], Target::Goal(&distances));
            let (looks, patience) = (Cell::new(0), if random.random() { random.random_range(0..4) } else { u32::MAX });
            let obstacles = others.clone().map(Obstacle::Trajectory);
            let result = searcher.search(&trip, &obstacles, &|| looks.replace(looks.get() + 1) >= patience);
            if result == Err(Cancelled) {
                interrupted += 1;
            } else {
                assert_eq!(result, search(&world, body, (ends[0], ends[1]), &others, &|| false).0, "seed {seed}");
                found += u32::from(result != Ok(None));
            }
        }
    }
    assert!(interrupted > 500 && found > 500, "{interrupted} interrupted, {found} found");
}
