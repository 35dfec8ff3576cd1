//! The offline solver: its first plan, and its improvement.

use std::sync::Arc;
use std::time::{Duration, Instant};

use giveway_plan::internal::{Budget, Offline};
use giveway_plan::*;
use rand::SeedableRng;
use rand_pcg::Pcg64;

use crate::{random_robots, rooms};

fn world(graph: &Arc<Graph>, rule: Rule, wait_step: f64) -> Arc<World> {
    let mut settings = Settings::default();
    (settings.rule, settings.wait_step) = (rule, wait_step);
    World::new(graph.clone(), settings)
}

fn fleet(graph: &Graph, count: usize) -> Vec<Robot> {
    random_robots(&mut Pcg64::seed_from_u64(count as u64), graph, count)
}

/// The arrivals of a plan that is checked to be safe.
fn arrivals(world: &World, robots: &[Robot], plans: &[RobotPlan]) -> Vec<f64> {
    for (index, (plan, robot)) in plans.iter().zip(robots).enumerate() {
        let (path, end) = (&plan.trajectory, if plan.unsolved.is_some() { robot.start } else { robot.goal });
        assert_eq!((&plan.id, path.start(), path.end()), (&robot.id, robot.start, end));
        let meets = |other: &RobotPlan| {
            path.conflicts_with(&other.trajectory, world.graph(), world.settings().rule, &mut Work::default())
        };
        assert!(!plans[..index].iter().any(meets));
    }
    plans.iter().map(|plan| plan.trajectory.arrival()).collect()
}

fn improved(world: &Arc<World>, robots: &[Robot], threads: usize, iterations: u64) -> [Vec<RobotPlan>; 2] {
    let mut offline = Offline::solve(world, robots, threads, &|_| false).unwrap();
    let first = offline.solution.robots.clone();
    let progress = offline.improve(Budget::Iterations(iterations), &|_| false);
    let plans = offline.solution.robots;
    let arriving = plans.iter().filter(|plan| plan.unsolved.is_none());
    let delay: f64 = arriving.map(|plan| plan.trajectory.arrival() - plan.lower_bound.unwrap()).sum();
    assert!(progress.iterations == iterations && (progress.delay - delay).abs() < 1e-3, "{progress:?}, and {delay}");
    [first, plans]
}

#[test]
fn a_floor_too_dense_for_any_order_is_solved() {
    let graph = rooms(17, 1.0);
    let (world, robots) = (world(&graph, Rule::Exact, 1.0), fleet(&graph, graph.node_count() * 2 / 3));
    let plans = Offline::solve(&world, &robots, 2, &|_| false).unwrap().solution.robots;
    arrivals(&world, &robots, &plans);
    assert!(plans.iter().all(|plan| plan.unsolved.is_none()));
}

#[test]
fn an_explicit_priority_holds_however_long_the_way_round() {
    // Two long corridors that are joined at both ends. The first robot parks in one.
    let free = (0..300).map(|cell| cell / 100 != 1 || cell % 100 == 0 || cell % 100 == 99).collect();
    let graph = Arc::new(Graph::grid(Raster::new(100, 3, 1.0, free).unwrap(), Connectivity::Four).unwrap());
    let robot = |id, start, goal| Robot::new(id, Body::default(), NodeId(start), NodeId(goal));
    let mut robots = [robot("first", 2, 3), robot("second", 0, 5)];
    robots[0].priority = Some(1);
    let world = world(&graph, Rule::Exact, 1.0);
    let plans = Offline::solve(&world, &robots, 1, &|_| false).unwrap().solution.robots;
    assert_eq!(arrivals(&world, &robots, &plans), [1.0, 197.0]);
}

#[test]
fn a_search_that_is_cut_short_returns_the_safe_plan_that_it_has() {
    // Too many robots for one joint search, which would all have to pass each other in a corridor.
    let graph = Arc::new(Graph::grid(Raster::new(12, 1, 1.0, vec![true; 12]).unwrap(), Connectivity::Four).unwrap());
    let robot = |at: u32| Robot::new(at.to_string(), Body::default(), NodeId(at), NodeId(11 - at));
    let (world, robots) = (world(&graph, Rule::Exact, 1.0), (0..10).map(robot).collect::<Vec<_>>());
    let plans = Offline::solve(&world, &robots, 1, &|has_plan| has_plan).unwrap().solution.robots;
    arrivals(&world, &robots, &plans);
    assert!(plans.iter().any(|plan| plan.unsolved.is_some()));
    assert!(Offline::solve(&world, &robots, 1, &|_| true).is_err());
}

#[test]
fn a_budget_of_iterations_gives_one_cheaper_plan_on_any_number_of_threads() {
    let graph = rooms(17, 1.0);
    let mut turning = Chassis::default();
    (turning.turn_rate, turning.acceleration) = (Some(1.0), Some(0.5));
    let mut mixed = fleet(&graph, 32);
    mixed.iter_mut().step_by(2).for_each(|robot| robot.body = Body::new(0.45, 0.7));
    for (rule, wait_step, robots, iterations) in [
        (Rule::Exact, 1.0, fleet(&graph, 70), 2000),
        (Rule::Exact, 0.0, fleet(&graph, 40), 1000),
        (Rule::Exact, 0.0, mixed, 300),
        (Rule::Swept, 0.0, fleet(&graph, 25), 300),
        (Rule::Swept, 0.0, fleet(&graph, 16).into_iter().map(|it| it.with_chassis(turning.clone())).collect(), 300),
    ] {
        let world = world(&graph, rule, wait_step);
        let [first, best] = improved(&world, &robots, 1, iterations);
        let [before, after] = [&first, &best].map(|plans| arrivals(&world, &robots, plans).iter().sum::<f64>());
        assert!(after < before - 1.0, "{after} after {before}, with {} robots", robots.len());
        assert!(improved(&world, &robots, 3, iterations) == [first, best], "with {} robots", robots.len());
    }
}

#[test]
fn a_beat_that_is_no_whole_second_makes_no_stray_waits() {
    let graph = rooms(17, 0.7);
    let mut robots = fleet(&graph, 60);
    robots.iter_mut().for_each(|robot| robot.body = Body::new(0.24, 0.7 / 0.3));
    let world = world(&graph, Rule::Exact, 0.3);
    let [_, plans] = improved(&world, &robots, 2, 200);
    arrivals(&world, &robots, &plans);
    let stops = plans.iter().flat_map(|plan| plan.trajectory.stops());
    let waits: Vec<_> = stops.map(|stop| stop.depart - stop.arrive).filter(|wait| wait.is_normal()).collect();
    assert!(!waits.is_empty() && waits.iter().all(|wait| wait / 0.3 > 0.99 && (wait / 0.3 + 1e-9).fract() < 1e-6));
}

#[test]
fn a_robot_with_an_explicit_priority_is_never_made_later() {
    let graph = rooms(17, 1.0);
    let mut robots = fleet(&graph, 45);
    robots.iter_mut().take(15).for_each(|robot| robot.priority = Some(1));
    for wait_step in [1.0, 0.0] {
        let world = world(&graph, Rule::Exact, wait_step);
        let [before, after] = improved(&world, &robots, 2, 600).map(|plans| arrivals(&world, &robots, &plans));
        let is_later = |robot: usize| after[robot] > before[robot] + 1e-6;
        assert!(!(0..15).any(is_later) && (15..45).any(is_later));
    }
}

#[test]
fn a_robot_that_cannot_arrive_stands_while_the_others_improve() {
    let graph = rooms(17, 1.0);
    let mut robots = fleet(&graph, 30);
    let at = |x, y| graph.nearest(Point::new(x, y));
    robots.retain(|robot| [robot.start, robot.goal].iter().all(|&end| graph.position(end).x > 3.0));
    robots.push(Robot::new("wide", Body::new(0.6, 1.0), at(1.0, 1.0), at(1.0, 7.0)));
    let world = world(&graph, Rule::Exact, 1.0);
    let [first, best] = improved(&world, &robots, 2, 300);
    assert!(best[robots.len() - 1].unsolved.is_some() && best[robots.len() - 1] == first[robots.len() - 1]);
    let [before, after] = [first, best].map(|plans| arrivals(&world, &robots, &plans).iter().sum::<f64>());
    assert!(after < before);
}

#[test]
fn improvement_ends_when_told_to_and_when_no_robot_is_late() {
    let graph = rooms(17, 1.0);
    let (world, for_ever) =
        (world(&graph, Rule::Exact, 1.0), Budget::Until(Instant::now() + Duration::from_secs(86_400)));
    let robots = fleet(&graph, 70);
    let mut offline = Offline::solve(&world, &robots, 3, &|_| false).unwrap();
    assert!(offline.improve(for_ever, &|progress| progress.iterations >= 100).iterations >= 100);
    arrivals(&world, &robots, &offline.solution.robots);

    let mut alone = Offline::solve(&world, &robots[..1], 3, &|_| false).unwrap();
    assert_eq!(alone.improve(for_ever, &|_| false).iterations, 0);
}

#[test]
fn the_papers_settings_give_the_papers_plan() {
    let graph = rooms(17, 1.0);
    let robots = fleet(&graph, 30);
    let changes: [fn(&mut Settings); 4] = [
        |it| it.repair = false,
        |it| it.revised = true,
        |it| it.planner = Planner::Astar,
        |it| it.order = Order::Longest,
    ];
    for change in changes {
        let mut settings = *world(&graph, Rule::Exact, 1.0).settings();
        change(&mut settings);
        let (world, robots) = (World::new(graph.clone(), settings), &robots[..12]);
        let offline = Offline::solve(&world, robots, 1, &|_| false).unwrap();
        assert!(offline.solution.robots == solve(&world, robots, 1, &|| false).unwrap().robots, "{settings:?}");
    }
}
