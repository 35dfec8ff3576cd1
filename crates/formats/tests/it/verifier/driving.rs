//! Acceleration, turning and headings, in plans and in traces.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use giveway_formats::{PlanFile, PlanRobot, Rejection, Verdict, verify, verify_trace};

use super::rig::*;
use crate::assert_says;

const OPEN: &[&str] = &["....", "...."];

/// To wherever the path ends, at 0.5 m/s² and 1 rad/s.
fn planned(reverse: bool, poses: Poses) -> Result<Verdict, Rejection> {
    let (graph, [_, x, y, _]) = (grid(OPEN), poses[poses.len() - 1]);
    let robot = robot(&graph, [0.0; 2], [x, y], |chassis| {
        (chassis.acceleration, chassis.turn_rate, chassis.reverse) = (Some(0.5), Some(1.0), reverse);
    });
    alone(&graph, &robot, poses)
}

#[test]
fn a_run_takes_the_time_to_start_and_to_stop() {
    let one = |seconds| planned(false, &[[0.0; 4], [seconds, 1.0, 0.0, 0.0]]);
    one(8f64.sqrt()).unwrap();
    assert_says(one(2.82).unwrap_err(), "accelerates too hard");
    let three = |end| planned(false, &[[0.0; 4], [2.0, 1.0, 0.0, 0.0], [3.0, 2.0, 0.0, 0.0], [end, 3.0, 0.0, 0.0]]);
    three(5.0).unwrap();
    assert_says(three(4.99).unwrap_err(), "takes 5.000 s at least");
}

#[test]
fn a_wait_a_turn_and_a_change_of_gear_each_end_a_run() {
    for (pause, next) in [([5.0, 1.0, 0.0, 0.0], [2.0, 0.0]), ([5.0, 1.0, 0.0, FRAC_PI_2], [1.0, 1.0])] {
        let judged = |end| planned(false, &[[0.0; 4], [3.0, 1.0, 0.0, 0.0], pause, [end, next[0], next[1], pause[3]]]);
        judged(8.0).unwrap();
        assert_says(judged(7.0).unwrap_err(), "accelerates too hard at t=5");
    }
    let back = |end| planned(true, &[[0.0; 4], [3.0, 1.0, 0.0, 0.0], [end, 0.0, 0.0, 0.0]]);
    back(6.0).unwrap();
    assert_says(back(5.0).unwrap_err(), "accelerates too hard at t=3");
}

#[test]
fn a_planned_robot_turns_in_time_and_faces_its_way() {
    planned(false, &[[0.0, 0.0, 0.0, 3.0], [0.29, 0.0, 0.0, -3.0]]).unwrap();
    assert_says(planned(false, &[[0.0; 4], [1.56, 0.0, 0.0, FRAC_PI_2]]).unwrap_err(), "turns too fast");
    let drive = |reverse, first, last| planned(reverse, &[[0.0, 0.0, 0.0, first], [3.0, 1.0, 0.0, last]]);
    drive(false, 0.09, TAU).unwrap();
    drive(true, PI, -PI).unwrap();
    assert_says(drive(false, PI, PI).unwrap_err(), "may not reverse");
    assert_says(drive(true, 0.11, 0.11).unwrap_err(), "does not face its way");
    assert_says(drive(false, -1.0, 1.0).unwrap_err(), "does not face its way");
}

#[test]
fn given_headings_bind_only_a_robot_that_has_one() {
    let graph = grid(OPEN);
    let [turning, plain] = [Some(1.0), None].map(|rate| {
        let mut robot = robot(&graph, [0.0; 2], [0.0; 2], |chassis| chassis.turn_rate = rate);
        (robot.heading, robot.goal_heading) = (Some(1.0), Some(-1.0));
        robot
    });
    let turn = |first, last| [[0.0, 0.0, 0.0, first], [3.0, 0.0, 0.0, last]];
    alone(&graph, &turning, &turn(1.0, TAU - 1.009)).unwrap();
    alone(&graph, &plain, &turn(0.0, 0.0)).unwrap();
    assert_says(alone(&graph, &turning, &turn(1.002, -1.0)).unwrap_err(), "begins facing 1.002");
    assert_says(alone(&graph, &turning, &turn(1.0, -1.02)).unwrap_err(), "does not end at its goal");
    let mut plan = PlanFile::new(vec![entry("a", DISC, &turn(1.0, -1.0))]);
    plan.robots[0].headings.clear();
    assert_says(verify(&plan, &problem(&graph, vec![turning])).unwrap_err(), "a heading for each waypoint");
}

/// Up to 1 m/s and down again at 0.5 m/s², ten samples a second.
fn traced(change: impl FnOnce(&mut PlanRobot)) -> Result<Verdict, Rejection> {
    let x = |t: f64| if t < 2.0 { t * t / 4.0 } else { 2.0 - (4.0 - t) * (4.0 - t) / 4.0 };
    let poses: Vec<_> = (0..=40).map(|tick| f64::from(tick) / 10.0).map(|t| [t, x(t), 0.0, 0.0]).collect();
    let mut robot = entry("a", TRUCK, &poses);
    (robot.acceleration, robot.turn_rate, robot.heading) = (Some(0.5), Some(1.0), Some(0.0));
    change(&mut robot);
    verify_trace(&PlanFile::new(vec![robot]))
}

fn face(robot: &mut PlanRobot, heading: f64) {
    robot.heading = None;
    robot.headings.fill(heading);
}

type Change = fn(&mut PlanRobot);

#[test]
fn a_trace_within_its_limits_is_accepted() {
    let changes: [Change; 6] = [
        |_| (),
        |robot| face(robot, 0.29),
        |robot| {
            face(robot, PI);
            robot.reverse = true;
        },
        |robot| {
            face(robot, 1.0);
            robot.turn_rate = None;
        },
        |robot| (robot.turn_rate, robot.footprint, robot.headings) = (None, vec![], vec![]),
        |robot| {
            robot.path.insert(9, robot.path[9]);
            robot.headings.push(0.0);
        },
    ];
    for change in changes {
        traced(change).unwrap();
    }
}

#[test]
fn a_trace_beyond_its_limits_is_rejected() {
    let cases: [(Change, &str); 7] = [
        (|robot| robot.acceleration = Some(0.35), "changes speed too quickly at t=0.1"),
        (|robot| (robot.path, robot.headings) = (robot.path[..20].to_vec(), vec![0.0; 20]), "to 0.000 m/s"),
        (|robot| (robot.path, robot.headings) = (vec![[0.0; 3], [99.0, 50.0, 0.0]], vec![0.0; 2]), "from 0.000 to"),
        (|robot| robot.headings[9] = 0.12, "turns too fast"),
        (|robot| face(robot, 0.31), "does not face its way"),
        (|robot| face(robot, PI), "may not reverse"),
        (|robot| robot.heading = Some(1.0), "begins facing"),
    ];
    for (change, cause) in cases {
        assert_says(traced(change).unwrap_err(), cause);
    }
}

#[test]
fn bad_keys_in_a_trace_are_explained() {
    let cases: [(Change, &str); 13] = [
        (|robot| robot.acceleration = Some(0.0), "from 0.001 to 1000"),
        (|robot| robot.turn_rate = Some(f64::NAN), "from 0.001 to 1000"),
        (|robot| robot.heading = Some(f64::INFINITY), "out of range"),
        (|robot| robot.headings[3] = f64::NAN, "out of range"),
        (|robot| robot.headings[3] = 1e300, "out of range"),
        (|robot| robot.headings.truncate(5), "has 5 for 41"),
        (|robot| (robot.turn_rate, robot.headings) = (None, vec![]), "has 0 for 41"),
        (|robot| (robot.path, robot.headings) = (vec![], vec![]), "begins at t=0"),
        (|robot| robot.footprint.truncate(2), "footprint that must have 3 to 64 corners"),
        (|robot| robot.footprint.swap(0, 1), "not convex"),
        (|robot| robot.footprint[0][0] = f64::NAN, "not within 1000 m"),
        (|robot| robot.footprint[0][0] = 1e200, "not within 1000 m"),
        (|robot| robot.footprint.iter_mut().for_each(|corner| corner[0] += 1.0), "must hold the turning point"),
    ];
    for (change, cause) in cases {
        assert_says(traced(change).unwrap_err(), cause);
    }
}
