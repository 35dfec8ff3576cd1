//! Curved lanes, and starts off the lanes.

use giveway_formats::{PlanFile, verify};
use giveway_plan::{Graph, Lane, NodeId, Point, Robot};

use super::rig::*;
use crate::assert_says;

/// A quarter of a circle from the origin, and a drive along it at 1 m/s.
fn bend(radius: f64, limit: Option<f64>) -> (Graph, Vec<[f64; 4]>) {
    let angles = (0..=90).map(|degrees| f64::from(degrees).to_radians());
    let poses: Vec<_> = angles.map(|a| [radius * a, radius * a.sin(), radius * (1.0 - a.cos()), a]).collect();
    let curve = poses.iter().map(|pose| Point::new(pose[1], pose[2])).collect();
    let lane = Lane::new(NodeId(0), NodeId(1)).limited(limit);
    let graph = Graph::roadmap(points(&[[0.0; 2], [radius; 2]]), vec![lane]).unwrap();
    (graph.with_curves([((lane.from, lane.to), curve)].into()).unwrap(), poses)
}

#[test]
fn a_curve_is_followed_point_by_point() {
    // The points of the smaller are 0.35 mm apart.
    for radius in [2.0, 0.02] {
        let (graph, poses) = bend(radius, None);
        for robot in [robot(&graph, [0.0; 2], [radius; 2], |_| ()), robot(&graph, [0.0; 2], [radius; 2], truck)] {
            let judged = |poses: Poses| alone(&graph, &robot, poses);
            judged(&poses).unwrap();
            assert_says(judged(&[poses[0], poses[90]]).unwrap_err(), "cuts the curve");
            assert_says(judged(&[&poses[..30], &poses[60..]].concat()).unwrap_err(), "not the next point");
            assert_says(judged(&poses[..40]).unwrap_err(), "partway along a curve");
        }
    }
}

#[test]
fn speed_limits_and_turn_rates_hold_on_a_curve() {
    let judged = |limit, turn_rate| {
        let (graph, poses) = bend(2.0, limit);
        alone(&graph, &robot(&graph, [0.0; 2], [2.0; 2], |chassis| chassis.turn_rate = turn_rate), &poses)
    };
    judged(Some(1.0), Some(0.5)).unwrap();
    assert_says(judged(Some(0.9), None).unwrap_err(), "limit of 0.9 m/s");
    assert_says(judged(None, Some(0.45)).unwrap_err(), "turns too fast");
}

fn aside(graph: &Graph, [x, y]: [f64; 2], goal: [f64; 2]) -> Robot {
    let mut robot = robot(graph, [x, y], goal, |_| ());
    robot.aside = Some(Point::new(x, y));
    robot
}

#[test]
fn a_robot_aside_begins_there_and_is_unsolved_until_it_reaches_a_node() {
    let graph = grid(&["...", "..."]);
    let (robot, start) = (aside(&graph, [0.3, 0.2], [0.0; 2]), [0.0, 0.3, 0.2, 0.0]);
    let judged = |poses: Poses| alone(&graph, &robot, poses);
    judged(&[start, [1.0, 0.3, 0.2, 0.0], [2.0, 1.0, 0.0, 0.0], [3.0, 0.0, 0.0, 0.0]]).unwrap();
    assert_says(judged(&[[0.0; 4]]).unwrap_err(), "its start is [0.3, 0.2]");
    assert_says(judged(&[start, [1.0, 0.5, 0.0, 0.0]]).unwrap_err(), "no free node");
    assert_says(judged(&[start, [1.0, 0.0, 0.0, 0.0], [2.0, 0.3, 0.2, 0.0]]).unwrap_err(), "no free node");
    assert_says(judged(&[start, [2.0, 1.0, 1.0, 0.0], [4.0, 0.0, 0.0, 0.0]]).unwrap_err(), "no lane");
    let mut plan = PlanFile::new(vec![entry("a", DISC, &[start])]);
    plan.solved = false;
    assert_eq!(verify(&plan, &problem(&graph, vec![robot])).unwrap().unsolved, ["a"]);
}

#[test]
fn only_the_end_of_its_own_lane_may_be_far_away() {
    let graph = roadmap(&[[0.0, 0.0], [50.0, 0.0], [50.0, 9.0]], &[[0, 1], [1, 2]]);
    let drive = |[x, y]: [f64; 2]| {
        alone(&graph, &aside(&graph, [10.0, 1.0], [x, y]), &[[0.0, 10.0, 1.0, 0.0], [60.0, x, y, 0.0]])
    };
    drive([50.0, 0.0]).unwrap();
    assert_says(drive([50.0, 9.0]).unwrap_err(), "no lane");
    assert_says(drive([0.0, 0.0]).unwrap_err(), "no lane");
}

#[test]
fn a_robot_that_begins_by_a_curve_follows_it_no_further_off_than_it_began() {
    let (graph, poses) = bend(20.0, None);
    let rest = |offset: &dyn Fn(f64) -> f64| -> Vec<_> {
        let shifted = |&[time, x, y, heading]: &[f64; 4]| {
            [2.0 * (time - poses[5][0]), x, y + offset((poses[90][0] - time) / (poses[90][0] - poses[5][0])), heading]
        };
        poses[5..].iter().map(shifted).collect()
    };
    let judged = |poses: Poses| alone(&graph, &aside(&graph, [poses[0][1], poses[0][2]], [20.0; 2]), poses);
    let (on, beside) = (rest(&|_| 0.0), rest(&|left| 0.5 * left));
    judged(&on).unwrap();
    judged(&beside).unwrap();
    assert_says(judged(&rest(&|left| 2.0 * left * (1.25 - left))).unwrap_err(), "no free node");
    assert_says(judged(&[&on[..20], &on[60..]].concat()).unwrap_err(), "not the next point");
    assert_says(judged(&[on[0], on[85]]).unwrap_err(), "no lane");
    assert_says(judged(&on[..40]).unwrap_err(), "partway along a curve");
}

#[test]
fn a_rim_that_begins_in_a_wall_may_go_only_a_little_deeper() {
    let graph = grid(&[".@.", "...", "..."]);
    let drive = |from: [f64; 2], [x, y]: [f64; 2]| {
        let poses = [[0.0, from[0], from[1], 0.0], [1.0, from[0], from[1], 0.0], [9.0, x, y, 0.0]];
        alone(&graph, &aside(&graph, from, [x, y]), &poses)
    };
    drive([1.0, 0.7], [1.0, 1.0]).unwrap();
    // These begin 0.25 m from the wall, and pass its corner at 0.223 m and 0.167 m.
    drive([0.25, 0.5], [1.0, 2.0]).unwrap();
    assert_says(drive([0.25, 0.35], [1.0, 2.0]).unwrap_err(), "hits the wall at [1, 0]");
    // One that begins clear gets no such grace: this passes at 0.335 m.
    assert_says(drive([0.1, 0.45], [1.0, 2.0]).unwrap_err(), "hits the wall at [1, 0]");
    assert_says(drive([0.25, 0.0], [2.0, 0.0]).unwrap_err(), "hits the wall at [1, 0]");
}
