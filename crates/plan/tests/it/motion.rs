//! Robots with limits and footprints.

use std::collections::HashMap;
use std::f64::consts::{FRAC_PI_2, PI};
use std::sync::Arc;

use giveway_plan::internal::{Figure, Pose, Zone};
use giveway_plan::{
    Body, Chassis, Connectivity, Footprint, Graph, Lane, NodeId, Point, ProblemError, Raster, Rect, Robot, RobotPlan,
    Settings, World, solve,
};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

use crate::{distinct_nodes, random_grid};

fn plan(graph: &Arc<Graph>, robots: &[Robot]) -> Vec<RobotPlan> {
    solve(&World::new(graph.clone(), Settings::default()), robots, 1, &|| false).unwrap().robots
}

fn limits(acceleration: f64, turn_rate: f64) -> Chassis {
    let mut chassis = Chassis::default();
    (chassis.acceleration, chassis.turn_rate) = (Some(acceleration), Some(turn_rate));
    chassis
}

fn drawn(rows: &[&str]) -> Arc<Graph> {
    let free = rows.concat().chars().map(|cell| cell != '@').collect();
    Graph::grid(Raster::new(rows[0].len(), rows.len(), 1.0, free).unwrap(), Connectivity::Four).unwrap().into()
}

/// 1.7 m by 0.8 m, at 1 m/s with no limit on acceleration.
fn truck(graph: &Graph, [start, goal]: [[f64; 2]; 2], heading: f64, reverse: bool) -> Robot {
    let mut chassis = Chassis::default();
    let corners = [[1.2, 0.4], [-0.5, 0.4], [-0.5, -0.4], [1.2, -0.4]].map(|[x, y]| Point::new(x, y));
    (chassis.footprint, chassis.turn_rate, chassis.reverse) = (Footprint::new(&corners).ok(), Some(1.0), reverse);
    let [start, goal] = [start, goal].map(|[x, y]| graph.nearest(Point::new(x, y)));
    let mut robot = Robot::new("truck", Body::default(), start, goal).with_chassis(chassis);
    robot.heading = Some(heading);
    robot
}

/// By relaxing whole straight runs, from a stand to a stand, until nothing changes.
fn least_time(graph: &Graph, start: NodeId, goal: NodeId, acceleration: f64, turn_rate: f64) -> f64 {
    let run = |metres: f64| {
        if metres * acceleration < 1.0 { 2.0 * (metres / acceleration).sqrt() } else { metres + 1.0 / acceleration }
    };
    let mut times: HashMap<_, _> = (0..4).map(|way| ((start, way), 0.0)).collect();
    let mut open: Vec<_> = times.keys().copied().collect();
    while let Some((node, facing)) = open.pop() {
        for (way, (x, y)) in (0..4).zip([(1.0, 0.0), (0.0, 1.0), (-1.0, 0.0), (0.0, -1.0)]) {
            let turned = times[&(node, facing)] + [0.0, FRAC_PI_2, PI, FRAC_PI_2][(4 + way - facing) % 4] / turn_rate;
            let next = |&at: &NodeId| {
                graph
                    .neighbours(at)
                    .iter()
                    .copied()
                    .find(|&it| graph.position(it) - graph.position(at) == Point::new(x, y))
            };
            for (end, metres) in std::iter::successors(next(&node), next).zip(1..) {
                let time = turned + run(f64::from(metres));
                if times.get(&(end, way)).is_none_or(|&known| time < known - 1e-9) {
                    times.insert((end, way), time);
                    open.push((end, way));
                }
            }
        }
    }
    (0..4).filter_map(|way| times.get(&(goal, way)).copied()).fold(f64::INFINITY, f64::min)
}

#[test]
fn a_lone_robot_takes_nearly_the_least_time_that_its_limits_allow() {
    let mut random = Pcg64::seed_from_u64(3);
    let (mut taken, mut least) = (0.0, 0.0);
    for _ in 0..200 {
        let graph = random_grid(&mut random, (10, 10), 80, Connectivity::Four);
        let (ends, acceleration, turn_rate) =
            (distinct_nodes(&mut random, &graph, 2), random.random_range(0.2..2.0), random.random_range(0.3..3.0));
        let robot = Robot::new("a", Body::default(), ends[0], ends[1]).with_chassis(limits(acceleration, turn_rate));
        let (arrival, best) = (
            plan(&graph, &[robot])[0].trajectory.arrival(),
            least_time(&graph, ends[0], ends[1], acceleration, turn_rate),
        );
        assert!((best - 1e-6..1.05 * best).contains(&arrival), "{arrival} against {best}");
        (taken, least) = (taken + arrival, least + best);
    }
    assert!(taken < 1.002 * least, "{taken} against {least}");
}

#[test]
fn nodes_are_passed_at_the_times_that_acceleration_gives() {
    let graph = drawn(&["......."]);
    let robot = Robot::new("a", Body::new(0.35, 2.0), NodeId(0), NodeId(6)).with_chassis(limits(1.0, 1.0));
    let times: Vec<_> = plan(&graph, &[robot])[0].trajectory.waypoints(&graph).map(|(time, _)| time).collect();
    let expected = [0.0, 2f64.sqrt(), 2.0, 2.5, 3.0, 5.0 - 2f64.sqrt(), 5.0];
    assert!(
        times.len() == 7 && times.iter().zip(expected).all(|(time, expected)| (time - expected).abs() < 1e-9),
        "{times:?}"
    );
}

#[test]
fn a_truck_leaves_a_dead_end_only_if_it_may_reverse() {
    let graph = drawn(&["....@@@@", "........", "....@@@@"]);
    let [trapped, backing] =
        [false, true].map(|reverse| plan(&graph, &[truck(&graph, [[6.0, 1.0], [1.0, 1.0]], 0.0, reverse)]).remove(0));
    assert!(trapped.unsolved.is_some() && backing.unsolved.is_none());
    assert_eq!(backing.trajectory.arrival(), 10.0);
}

#[test]
fn a_truck_turns_round_on_the_side_that_has_room() {
    for (rows, halfway) in
        [(["@@@@@", ".....", ".....", "....."], FRAC_PI_2), ([".....", ".....", "@@@@@", "....."], -FRAC_PI_2)]
    {
        // The wall is 0.75 m away, which is room for its tail and not for its forks.
        let free = rows.concat().chars().map(|cell| cell != '@').collect();
        let graph = Arc::new(Graph::grid(Raster::new(5, 4, 1.5, free).unwrap(), Connectivity::Four).unwrap());
        let mut robot = truck(&graph, [[3.0, 1.5]; 2], 0.0, false);
        robot.goal_heading = Some(PI);
        let trajectory = plan(&graph, &[robot]).remove(0).trajectory;
        let headings = trajectory.headings(&graph);
        assert!((headings[1] - halfway).abs() < 1e-6 && (trajectory.arrival() - PI).abs() < 1e-6, "{headings:?}");
    }
}

#[test]
fn a_disc_passes_beside_a_parked_truck_where_the_disc_round_that_would_block_it() {
    let graph = drawn(&["@@@@@@@", "@@...@@", ".......", "@@@@@@@"]);
    let [start, goal] = [0.0, 6.0].map(|x| graph.nearest(Point::new(x, 2.0)));
    let robots = [truck(&graph, [[3.0, 1.0]; 2], 0.0, false), Robot::new("disc", Body::default(), start, goal)];
    assert_eq!(plan(&graph, &robots).iter().map(|robot| robot.trajectory.arrival()).collect::<Vec<_>>(), [0.0, 6.0]);
}

#[test]
fn a_truck_with_no_room_to_face_every_way_must_give_its_heading() {
    let graph = drawn(&["@@@@@", ".....", "@@@@@"]);
    let mut robot = truck(&graph, [[1.0, 1.0], [2.0, 1.0]], 0.0, false);
    assert_eq!(robot.check(&graph), Ok(()));
    robot.heading = None;
    assert!(matches!(robot.check(&graph), Err(ProblemError::NoHeading { .. })));
}

#[test]
fn a_truck_whose_tail_touches_a_closure_does_not_swing_its_forks_into_it() {
    let graph = drawn(&["........."; 9]);
    let robot = truck(&graph, [[4.0, 4.0]; 2], 0.0, false);
    let (figure, zone) = (Figure::of(&robot), Zone::Area(Rect::spanning(Point::new(0.0, 0.0), Point::new(3.6, 8.0))));
    let bars = |x, heading| {
        zone.bars(&graph, &figure, robot.start_pose(), figure.put(&graph, Point::new(x, 4.0), Some(heading)).1)
    };
    assert!(bars(4.0, PI) && !bars(5.0, 0.0));
}

fn roadmap(nodes: &[[f64; 2]], lanes: &[[u32; 2]]) -> Graph {
    let both_ways = lanes.iter().flat_map(|&[a, b]| [(a, b), (b, a)]).map(|(a, b)| Lane::new(NodeId(a), NodeId(b)));
    Graph::roadmap(nodes.iter().map(|&[x, y]| Point::new(x, y)).collect(), both_ways.collect()).unwrap()
}

fn put_at(graph: &Graph, [x, y]: [f64; 2]) -> (Figure, Pose) {
    Figure::from(Body::default()).put(graph, Point::new(x, y), None)
}

#[test]
fn the_way_onto_a_roadmap_keeps_to_the_robots_own_lane() {
    let fork = roadmap(&[[0.0, 0.0], [20.0, 0.0], [20.0, 2.0]], &[[0, 1], [0, 2]]);
    assert_eq!(put_at(&fork, [3.0, 0.0]).0.landings(&fork), [NodeId(0), NodeId(1)]);
    assert_eq!(put_at(&fork, [3.0, -1.0]).0.landings(&fork), [NodeId(0)]);
}

/// Half a circle of 5 m about the origin, both ways, and a straight lane that ends 0.5 m outside its middle.
fn bend() -> Arc<Graph> {
    let arc: Vec<_> = (0..=180).map(|degrees| on_circle(5.0, f64::from(degrees))).collect();
    let curves = [((NodeId(0), NodeId(1)), arc.clone()), ((NodeId(1), NodeId(0)), arc.into_iter().rev().collect())];
    let graph = roadmap(&[[5.0, 0.0], [-5.0, 0.0], [0.0, 5.5], [0.0, 12.0]], &[[0, 1], [2, 3]]);
    graph.with_curves(curves.into()).unwrap().into()
}

fn on_circle(radius: f64, degrees: f64) -> Point {
    Point::new(degrees.to_radians().cos(), degrees.to_radians().sin()) * radius
}

#[test]
fn a_robot_put_down_in_mid_curve_follows_the_rest_of_it() {
    let graph = bend();
    for (radius, degrees, goal) in [(5.0, 30.0, 1), (5.0, 30.4, 0), (5.2, 50.0, 1), (4.0, 120.0, 0)] {
        for chassis in [Chassis::default(), limits(0.5, 0.1)] {
            let mut robot = Robot::new("a", Body::default(), NodeId(0), NodeId(goal)).with_chassis(chassis);
            robot.aside = Some(on_circle(radius, degrees));
            let trajectory = plan(&graph, &[robot]).remove(0).trajectory;
            let strays = trajectory.waypoints(&graph).map(|(_, point)| (point.distance(Point::default()) - 5.0).abs());
            assert!(strays.fold(0.0, f64::max) < (radius - 5.0).abs() + 1e-3);
            let points: Vec<_> = trajectory.waypoints(&graph).map(|(_, point)| point).collect();
            assert!(points.windows(2).all(|pair| pair[0].distance(pair[1]) < 0.2), "{points:?}");
            assert_eq!(trajectory.end(), NodeId(goal));
        }
    }
}

#[test]
fn the_rest_of_a_curve_is_held_against_a_robot_that_its_chord_would_miss() {
    let graph = bend();
    let mut cart = Robot::new("cart", Body::default(), NodeId(0), NodeId(1));
    cart.aside = Some(on_circle(5.0, 30.0));
    let slow = Robot::new("slow", Body::new(0.35, 0.05), NodeId(2), NodeId(3));
    let arrivals: Vec<_> = plan(&graph, &[cart, slow]).iter().map(|robot| robot.trajectory.arrival()).collect();
    assert!(arrivals[0] > arrivals[1] && arrivals[1] == 130.0, "{arrivals:?}");
}

#[test]
fn a_disc_parked_close_to_a_wall_comes_no_nearer_to_one() {
    let graph = drawn(&[".@.", "...", "..."]);
    let fits = |at, node| {
        let (figure, pose) = put_at(&graph, at);
        figure.fits(&graph, pose, Pose::at(NodeId(node)))
    };
    // It stands 0.25 m from the wall. Nodes 2 and 3 are at [0, 1] and [1, 1].
    assert_eq!([2, 3].map(|node| fits([0.25, 0.4], node)), [true, false]);
}

#[test]
fn a_robot_put_down_on_a_closed_lane_leaves_by_its_nearer_end() {
    let graph = roadmap(&[[0.0, 0.0], [20.0, 0.0]], &[[0, 1]]);
    let (figure, pose) = put_at(&graph, [3.0, 0.0]);
    let bars = |end| Zone::Lane(NodeId(0), NodeId(1)).bars(&graph, &figure, pose, Pose::at(NodeId(end)));
    assert_eq!([0, 1].map(bars), [false, true]);
}

#[test]
fn a_robot_sets_out_from_beside_a_lane_among_others_that_are_slow_to() {
    let graph = drawn(&["......"; 3]);
    let slow =
        |id, start, goal| Robot::new(id, Body::default(), NodeId(start), NodeId(goal)).with_chassis(limits(0.5, 1.0));
    let mut robots = [slow("a", 0, 5), slow("b", 12, 17)];
    robots[0].aside = Some(Point::new(0.1, 0.3));
    assert!(plan(&graph, &robots).iter().all(|robot| robot.unsolved.is_none()));
}

/// A hall of 20 by 20, and a corridor in which a quick robot parks before the slow one can pass.
fn shut_out() -> (Arc<Graph>, Vec<Robot>) {
    let (wall, corridor) = (format!("{}@@@@", ".".repeat(20)), ".".repeat(24));
    let graph = drawn(&(0..20).map(|row| if row == 10 { corridor.as_str() } else { &wall }).collect::<Vec<_>>());
    let robot = |id, [start, goal]: [[f64; 2]; 2]| {
        let [start, goal] = [start, goal].map(|[x, y]| graph.nearest(Point::new(x, y)));
        Robot::new(id, Body::default(), start, goal).with_chassis(limits(0.5, 1.0))
    };
    let robots = vec![robot("parks", [[19.0, 0.0], [21.0, 10.0]]), robot("late", [[0.0, 0.0], [23.0, 10.0]])];
    (graph, robots)
}

#[test]
fn a_robot_that_a_parked_one_shuts_out_gives_up_before_it_has_tried_the_whole_floor() {
    let (graph, robots) = shut_out();
    let mut settings = Settings::default();
    settings.repair = false;
    let solution = solve(&World::new(graph.clone(), settings), &robots, 1, &|| false).unwrap();
    assert_eq!(solution.robots.iter().map(|robot| robot.unsolved.is_some()).collect::<Vec<_>>(), [false, true]);
    assert!(solution.work.expansions < 2 * graph.node_count() as u64, "{}", solution.work.expansions);
}
