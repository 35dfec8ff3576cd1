//! Robots with limits and footprints.

use std::collections::HashMap;
use std::f64::consts::{FRAC_PI_2, PI};
use std::sync::Arc;

use giveway_plan::{
    Body, Chassis, Connectivity, Footprint, Graph, NodeId, Point, Raster, Robot, RobotPlan, Settings, World, solve,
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
