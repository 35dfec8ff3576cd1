//! Whole fleets: repair, and the guarantee of revised planning.

use std::sync::Arc;

use giveway_plan::*;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

use crate::{random_grid, random_robots, sampled_room};

/// Says whether all arrive, having checked that the plan is safe either way.
fn solves(graph: &Arc<Graph>, robots: &[Robot], settings: Settings) -> bool {
    let plans = solve(&World::new(graph.clone(), settings), robots, 1, &|| false).unwrap().robots;
    for (index, (plan, robot)) in plans.iter().zip(robots).enumerate() {
        let end = if plan.unsolved.is_some() { robot.start } else { robot.goal };
        assert_eq!((plan.trajectory.start(), plan.trajectory.end()), (robot.start, end));
        assert!(plans[..index].iter().all(|other| sampled_room(graph, &plan.trajectory, &other.trajectory) > -1e-6));
    }
    plans.iter().all(|plan| plan.unsolved.is_none())
}

/// Tries every combination of simultaneous steps and waits, with no shared node and no swap.
fn is_solvable(graph: &Graph, robots: &[Robot]) -> bool {
    fn extend(graph: &Graph, before: &[NodeId], after: &mut Vec<NodeId>, visit: &mut impl FnMut(&[NodeId])) {
        let Some(&from) = before.get(after.len()) else { return visit(after) };
        for &to in graph.neighbours(from).iter().chain([&from]) {
            if !after.iter().zip(before).any(|(&is, &was)| is == to || (was, is) == (to, from)) {
                after.push(to);
                extend(graph, before, after, visit);
                after.pop();
            }
        }
    }
    let index = |placing: &[NodeId]| placing.iter().fold(0, |index, node| index * graph.node_count() + node.index());
    let (starts, goals): (Vec<_>, Vec<_>) = robots.iter().map(|robot| (robot.start, robot.goal)).unzip();
    let mut seen = vec![false; graph.node_count().pow(robots.len() as u32)];
    let mut open = vec![starts];
    while let Some(placing) = open.pop().filter(|_| !seen[index(&goals)]) {
        extend(graph, &placing, &mut Vec::new(), &mut |next| {
            if !std::mem::replace(&mut seen[index(next)], true) {
                open.push(next.to_vec());
            }
        });
    }
    seen[index(&goals)]
}

#[test]
fn every_solvable_puzzle_of_five_robots_on_twenty_cells_is_solved() {
    let cases = std::env::var("PUZZLES").map_or(400, |count| count.parse().unwrap());
    let (mut repaired, mut impossible) = (0, 0);
    for seed in 0..cases {
        let random = &mut Pcg64::seed_from_u64(seed);
        let count = random.random_range(2..=5);
        let cells = random.random_range(count.max(4)..=20);
        let graph = random_grid(random, [(5, 5), (8, 3), (12, 2)][seed as usize % 3], cells, Connectivity::Four);
        let robots = random_robots(random, &graph, count);
        let mut settings = Settings::default();
        settings.wait_step = (seed % 2) as f64;
        if solves(&graph, &robots, settings) {
            settings.repair = false;
            repaired += u64::from(!solves(&graph, &robots, settings));
        } else {
            assert!(!is_solvable(&graph, &robots), "seed {seed}");
            impossible += 1;
        }
    }
    assert!(repaired > cases / 10 && impossible > cases / 20, "{repaired} repaired, {impossible} impossible");
}

#[test]
fn revised_planning_succeeds_if_each_robot_can_avoid_higher_goals_and_lower_starts() {
    let (mut covered, mut plain_failures) = (0, 0);
    for seed in 0..6000 {
        let random = &mut Pcg64::seed_from_u64(seed);
        let graph = random_grid(random, (6, 6), 28, Connectivity::Four);
        let robots = random_robots(random, &graph, 4);
        let has_route = |(index, robot): (usize, &Robot)| {
            let higher = robots[..index].iter().map(|other| other.goal);
            let mut closed: Vec<_> = higher.chain(robots[index + 1..].iter().map(|other| other.start)).collect();
            let mut open = vec![robot.start];
            while let Some(node) = open.pop() {
                match closed.contains(&node) {
                    true => {}
                    false if node == robot.goal => return true,
                    false => (closed.push(node), open.extend(graph.neighbours(node))).0,
                }
            }
            false
        };
        if robots.iter().enumerate().all(has_route) {
            let mut settings = Settings::default();
            (settings.order, settings.repair) = (Order::Given, false);
            settings.rule = if seed % 2 == 0 { Rule::Exact } else { Rule::Swept };
            plain_failures += u32::from(!solves(&graph, &robots, settings));
            settings.revised = true;
            assert!(solves(&graph, &robots, settings), "seed {seed}");
            covered += 1;
        }
    }
    assert!(covered > 100 && plain_failures > 0, "{covered} covered, {plain_failures} fail without it");
}

#[test]
fn after_a_failure_a_robot_that_parks_in_a_doorway_goes_last() {
    let free = (0..125).map(|cell| cell % 25 != 12 || cell / 25 == 2).collect();
    let graph = Arc::new(Graph::grid(Raster::new(25, 5, 1.0, free).unwrap(), Connectivity::Four).unwrap());
    let at = |x: u32, y: u32| graph.nearest(Point::new(x.into(), y.into()));
    let trips =
        [("doorman", at(11, 1), at(12, 2)), ("crosser", at(0, 2), at(24, 2)), ("stroller", at(0, 4), at(11, 4))];
    let robots = trips.map(|(id, start, goal)| Robot::new(id, Body::default(), start, goal));
    let solution = solve(&World::new(graph.clone(), Settings::default()), &robots, 1, &|| false).unwrap();
    let priorities: Vec<_> = solution.robots.iter().map(|plan| plan.priority).collect();
    assert_eq!((solution.rounds, priorities), (2, vec![3, 2, 1]));
}
