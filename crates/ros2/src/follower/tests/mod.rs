//! One situation to a test, and then all at random.

mod rig;

use std::f64::consts::{FRAC_PI_2, PI};

use giveway_adapter::Call;
use giveway_adapter::geometry::{distance, wrapped};
use giveway_api::robot::{Place, Point};
use rand::RngExt;

use self::rig::Rig;
use super::{Effect, GoalState};
use crate::path::Pose;

/// A robot halfway along the first of four lanes to the east, of which `cleared` are cleared.
fn under_way(cleared: u32) -> Rig {
    let mut rig = Rig::new(0);
    rig.daemon.plan(&[1, 2, 3, 4]);
    rig.daemon.clear(cleared);
    rig.run_until(|rig| rig.robot.pose.at.x > 0.45);
    rig
}

fn ends(rig: &Rig) -> Vec<[f64; 2]> {
    rig.paths().iter().map(|path| path[path.len() - 1].at).map(|Point { x, y }| [x, y]).collect()
}

fn says(rig: &Rig, words: &str) -> bool {
    rig.follower.hindrance().is_some_and(|why| why.contains(words))
}

/// The fleet takes the robot back, and sends it on to the east.
fn rejoin(rig: &mut Rig) {
    rig.run(6.0);
    assert!(rig.daemon.agree_on_place(), "{:?}", rig.follower.hindrance());
    rig.daemon.plan(&[2, 3, 4]);
    assert_eq!(rig.finish(), [4.0, 0.0]);
}

#[test]
fn the_path_ends_at_the_cleared_limit_and_is_extended_without_a_stop() {
    let mut rig = under_way(2);
    rig.daemon.clear(1);
    rig.run(1.0);
    assert_eq!(rig.finish(), [4.0, 0.0]);
    assert_eq!((ends(&rig), rig.robot.stops), (vec![[2.0, 0.0], [3.0, 0.0], [4.0, 0.0]], 1));
    let reached = rig.effects.iter().filter(|effect| matches!(effect, Effect::Call(Call::Reached(_))));
    assert_eq!(reached.count(), 4);
}

#[test]
fn a_map_that_renumbers_the_nodes_at_every_step_costs_no_stop() {
    let mut rig = under_way(4);
    rig.delay = 0.8;
    for _ in 0..200 {
        rig.daemon.edition += 1;
        rig.step();
    }
    assert_eq!((rig.finish(), ends(&rig), rig.robot.stops), ([4.0, 0.0], vec![[4.0, 0.0]], 1));
}

#[test]
fn a_turn_goes_on_when_its_node_is_taken_off_the_map() {
    let mut rig = Rig::new(0);
    (rig.daemon.body.chassis.turn_rate, rig.daemon.heading) = (Some(1.0), Some(FRAC_PI_2));
    rig.daemon.plan(&[1]);
    rig.robot.pose.heading = FRAC_PI_2;
    rig.daemon.clear(2);
    rig.run_until(|rig| rig.robot.pose.heading < 1.0);
    (rig.daemon.edition, rig.daemon.gone) = (1, Some(0));
    assert_eq!((rig.finish(), rig.paths().len()), ([1.0, 0.0], 2));
    assert!(rig.robot.goals.iter().all(|(_, state)| *state == GoalState::Succeeded));
}

#[test]
fn an_action_is_shown_only_once_the_room_for_its_load_is_won() {
    for lacks_room in [false, true] {
        let mut rig = Rig::new(0);
        (rig.daemon.configured, rig.daemon.lacks_room) = (Some(rig.daemon.body.clone()), lacks_room);
        rig.daemon.ask_for("pick", &[("giveway_radius", "0.9")]);
        let is_shown = |rig: &Rig| rig.effects.iter().any(|effect| matches!(effect, Effect::Act(_)));
        rig.run_until(|rig| is_shown(rig) || !rig.daemon.outcomes.is_empty());
        assert_eq!((is_shown(&rig), rig.daemon.body.radius), if lacks_room { (false, 0.6) } else { (true, 0.9) });
    }
}

#[test]
fn a_path_never_comes_back_on_itself() {
    let mut rig = Rig::new(0);
    rig.daemon.plan(&[1, 0, 1, 11, 10, 0, 1]);
    assert_eq!(rig.finish(), [1.0, 0.0]);
    assert_eq!(ends(&rig)[..2], [[1.0, 0.0], [0.0, 0.0]]);
    assert!(rig.paths().iter().all(|path| path.len() < 25 || distance(path[0].at, path[path.len() - 1].at) > 0.59));
}

#[test]
fn a_footprint_turns_in_goals_of_their_own_and_the_way_that_it_is_told() {
    let mut rig = Rig::new(0);
    rig.daemon.body.chassis.footprint = [[0.5, 0.3], [-0.3, 0.3], [-0.3, -0.3]].map(|[x, y]| Point { x, y }).to_vec();
    rig.daemon.heading = Some(0.0);
    rig.daemon.plan(&[1, 11, 1]);
    assert_eq!(rig.finish(), [1.0, 0.0]);
    let headings = rig.paths().into_iter().map(|path| path[path.len() - 1].heading);
    let wanted = [0.0, FRAC_PI_2, FRAC_PI_2, 0.0, -FRAC_PI_2, -FRAC_PI_2];
    assert!(headings.len() == 6 && headings.zip(wanted).all(|(sent, wanted)| wrapped(sent - wanted).abs() < 0.01));
}

#[test]
fn an_abort_is_off_route_and_the_robot_goes_on_from_where_it_stands() {
    let mut rig = under_way(4);
    rig.robot.end(GoalState::Aborted);
    rig.run(0.8);
    assert_eq!(rig.daemon.obstacle, Some(rig.robot.pose.at));
    assert!(!rig.daemon.agree_on_place());
    rejoin(&mut rig);
}

#[test]
fn a_drift_is_stopped_and_then_reported() {
    let mut rig = under_way(4);
    (rig.displaced, rig.robot.pose.at.y) = (true, 0.45);
    rig.run(1.0);
    assert_eq!(rig.robot.goals[0].1, GoalState::Cancelled);
    assert_eq!(rig.daemon.obstacle, Some(rig.robot.pose.at));
    rejoin(&mut rig);
}

#[test]
fn with_a_stale_pose_the_robot_is_reported_to_be_anywhere_on_its_cleared_moves() {
    for has_server in [true, false] {
        let mut rig = under_way(3);
        (rig.blind, rig.has_server) = (Some((rig.robot.pose, 0)), has_server);
        rig.run(10.0);
        assert!(says(&rig, "stale") && !rig.daemon.agree_on_place());
        assert_eq!(rig.robot.pose.at.x.round(), if has_server { 2.0 } else { 3.0 });
        assert_eq!((rig.daemon.obstacle, rig.daemon.spread), (Some(Point { x: 1.5, y: 0.0 }), 1.5));
        (rig.blind, rig.has_server) = (None, true);
        rejoin(&mut rig);
    }
}

#[test]
fn a_robot_that_dies_is_reported_before_its_server_is_forgotten() {
    let mut rig = under_way(3);
    (rig.blind, rig.delay) = (Some((rig.robot.pose, 0)), 1.0);
    rig.robot.path.clear();
    rig.run(3.0);
    assert!(rig.robot.goals[0].1 == GoalState::Active && says(&rig, "stale"));
    assert!(rig.effects.iter().any(|it| matches!(it, Effect::Call(Call::Lost(..)))));
}

#[test]
fn without_its_server_a_robot_keeps_its_moves_and_its_goal_is_cancelled_blindly() {
    let mut rig = under_way(3);
    rig.has_server = false;
    rig.run(60.0);
    assert!(rig.daemon.cleared_nodes() == [0, 1, 2, 3] && rig.effects.iter().any(|it| matches!(it, Effect::Cancel(_))));
    rig.has_server = true;
    assert_eq!(rig.finish(), [4.0, 0.0]);
}

#[test]
fn a_hazard_stops_the_robot_for_as_long_as_it_lasts_and_so_does_leaving() {
    let mut rig = under_way(4);
    rig.daemon.status.hazards.push("stray".to_owned());
    rig.run(20.0);
    assert!(rig.robot.pose.at.x < 0.6);
    rig.daemon.status.hazards.clear();
    rig.run_until(|rig| rig.robot.pose.at.x > 2.0);
    rig.follower.leave();
    rig.run_until(|rig| rig.follower.has_left());
    assert!(rig.robot.path.is_empty() && rig.robot.pose.at.x < 2.2 && rig.daemon.obstacle.is_none());
}

#[test]
fn somebody_elses_path_is_left_alone_and_their_cancellation_holds_the_robot() {
    let mut rig = under_way(4);
    rig.displaced = true;
    rig.robot.follow([7; 16], vec![Pose { at: Point { x: 2.0, y: 2.0 }, heading: 0.0 }]);
    rig.run(0.2);
    assert!(rig.daemon.obstacle.is_some());
    rig.run(4.0);
    assert_eq!(rig.robot.goals[1].1, GoalState::Succeeded);
    assert!(distance(rig.daemon.obstacle.unwrap(), rig.robot.pose.at) <= rig::TOLERANCE);

    let mut rig = under_way(4);
    rig.robot.end(GoalState::Cancelled);
    rig.run(30.0);
    assert!(rig.paths().len() == 1 && says(&rig, "somebody else cancelled") && rig.daemon.status.goal.is_none());
}

#[test]
fn a_server_that_is_not_active_is_tried_again_and_a_loose_goal_checker_is_named() {
    let mut rig = Rig::new(0);
    (rig.robot.is_inactive, rig.robot.goal_tolerance) = (true, 0.45);
    rig.daemon.plan(&[1, 2]);
    rig.daemon.clear(2);
    rig.run_until(|rig| says(rig, "is that active?"));
    rig.robot.is_inactive = false;
    rig.run(60.0);
    assert!(
        rig.robot.goals.len() == 1 && rig.daemon.cleared_nodes() == [1, 2] && says(&rig, "tighten its goal checker")
    );
}

#[test]
fn a_pointed_goal_is_passed_on_and_faced_and_a_lanes_limit_is_set_and_lifted() {
    let mut rig = Rig::new(0);
    rig.follower.go_to(Pose { at: Point { x: 3.1, y: 0.1 }, heading: PI / 3.0 });
    rig.run(0.5);
    let is_goto = |it: &Effect| matches!(it, Effect::Call(Call::Goto { place, .. }) if *place == Place::near(3.1, 0.1));
    assert_eq!(rig.effects.iter().filter(|it| is_goto(it)).count(), 1);
    rig.daemon.plan(&[1, 2, 3]);
    rig.daemon.status.route.as_mut().unwrap().moves[1].speed_limit = Some(0.2);
    rig.finish();
    assert!((rig.robot.pose.heading - PI / 3.0).abs() < 1e-9);
    let limits =
        rig.effects.iter().filter_map(|it| if let Effect::LimitSpeed(limit) = it { Some(*limit) } else { None });
    assert_eq!(Vec::from_iter(limits), [Some(0.2), None]);
}

#[test]
fn an_action_is_offered_to_a_robot_that_stands_until_it_has_a_result() {
    let mut rig = under_way(4);
    rig.run_until(|rig| rig.daemon.is_done());
    rig.has_hands = false;
    rig.daemon.ask_for("pick", &[("pallet", "7")]);
    rig.run(2.0);
    assert!(says(&rig, "nothing on the robot listens"));
    rig.has_hands = true;
    rig.run(2.5);
    let text = |repeated| {
        format!(
            r#"{{"id":"task-0","name":"pick","parameters":{{"pallet":"7"}},"repeated":{repeated},"withdrawn":false}}"#
        )
    };
    rig.restart_adapter();
    rig.run(0.5);
    let acts = rig.effects.iter().filter_map(|it| if let Effect::Act(text) = it { Some(text.clone()) } else { None });
    assert_eq!(Vec::from_iter(acts), [false, true, true, true].map(text));
    for result in ["task-9", "{oops", r#"{"id": "task-0", "failure": "jammed"}"#] {
        assert_eq!(rig.daemon.outcomes, []);
        rig.follower.take_result(result);
        rig.run(0.5);
    }
    rig.daemon.ask_for("drop", &[]);
    rig.run(0.5);
    rig.follower.take_result("task-1");
    rig.run(0.5);
    assert_eq!(rig.daemon.outcomes, [Some("jammed".to_owned()), None]);
}

#[test]
fn the_robot_keeps_to_cleared_lanes_and_arrives_once_faults_heal() {
    let mut stops = 0;
    for seed in 0..std::env::var("GIVEWAY_TEST_SEEDS").map_or(30, |count| count.parse().unwrap()) {
        println!("seed {seed}");
        let mut rig = Rig::new(seed);
        (rig.delay, rig.robot.goal_tolerance) =
            (rig.random.random_range(0.0..0.7), rig.random.random_range(0.02..0.25));
        for _ in 0..150 {
            match rig.random.random_range(0..70) {
                0..30 => rig.daemon.clear(rig.random.random_range(1..3)),
                30..38 => _ = wander(&mut rig),
                38 => rig.restart_adapter(),
                39 => rig.robot.end(GoalState::Aborted),
                40 => rig.daemon.status.hazards = vec!["stray".to_owned()],
                41 => rig.has_server = false,
                42..60 => (rig.has_server, rig.daemon.status.hazards) = (true, Vec::new()),
                60..63 => rig.daemon.edition += 1,
                _ => _ = rig.daemon.agree_on_place(),
            }
            rig.run(0.4);
        }
        (rig.delay, rig.has_server, rig.daemon.status.hazards) = (0.0, true, Vec::new());
        rig.run(40.0);
        rig.daemon.agree_on_place();
        let end = wander(&mut rig).unwrap();
        assert_eq!(rig.finish(), [end % 10, end / 10].map(f64::from));
        stops += rig.robot.stops;
    }
    assert!(stops > 300, "too tame: {stops} stops");
}

/// Plans a walk on four nodes in a square, and gives the last.
fn wander(rig: &mut Rig) -> Option<u32> {
    let mut at = rig.daemon.cleared_nodes().pop()?;
    let step = |_| {
        at = if rig.random.random() { at ^ 1 } else { (at + 10) % 20 };
        at
    };
    let walk = Vec::from_iter((0..6).map(step));
    rig.daemon.plan(&walk);
    Some(at)
}
