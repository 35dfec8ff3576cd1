//! Robots with limits and footprints, on curves, and off the graph.

use std::collections::BTreeMap;
use std::f64::consts::FRAC_PI_2;
use std::path::Path;
use std::sync::Arc;

use giveway_formats::{PlanFile, ProblemOptions, load_problem, verify, verify_trace};
use giveway_plan::{Body, Chassis, Graph, Lane, NodeId, Point, Problem, Robot};
use giveway_protocol::{Command, Phase, Sabotage};
use giveway_sim::{Check, Drive, Options, simulate, simulate_seeds};

use super::faults::{heavy, operated};
use super::{Fleet, LONG};
use crate::support::drawn;

fn yard() -> Problem {
    let file = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../examples/yard.toml");
    load_problem(&file, &ProblemOptions::default()).unwrap().value
}

fn limited(robot: Robot, acceleration: f64) -> Robot {
    let mut chassis = Chassis::default();
    (chassis.acceleration, chassis.turn_rate) = (Some(acceleration), Some(1.0));
    robot.with_chassis(chassis)
}

fn changed(problem: &Problem, change: impl FnMut(Robot) -> Robot) -> Problem {
    Problem::new(problem.graph().clone(), problem.robots().iter().cloned().map(change).collect(), 0.0).unwrap()
}

/// A square whose last side is a half circle. That passes a stub of a lane, which its chord does not come near.
/// Two robots start too close to each other, in mid-lane.
fn bend() -> Problem {
    let nodes = [[0.0, 0.0], [4.0, 0.0], [4.0, 4.0], [0.0, 4.0], [-2.3, 2.0], [-2.3, -1.0], [7.0, 0.0]];
    let lanes = [(0, 1), (1, 2), (2, 3), (3, 0), (4, 5), (5, 0), (1, 6)].map(|(a, b)| [(a, b), (b, a)]);
    let lanes = lanes.as_flattened().iter().map(|&(from, to)| Lane::new(NodeId(from), NodeId(to))).collect();
    let angles = (1..200).map(|step| FRAC_PI_2 * (1.0 + f64::from(step) / 100.0));
    let arc: Vec<_> = angles.map(|angle| Point::new(2.0 * angle.cos(), 2.0 + 2.0 * angle.sin())).collect();
    let back = arc.iter().rev().copied().collect();
    let curves = BTreeMap::from([((NodeId(3), NodeId(0)), arc), ((NodeId(0), NodeId(3)), back)]);
    let graph =
        Graph::roadmap(nodes.map(|[x, y]| Point::new(x, y)).into(), lanes).unwrap().with_curves(curves).unwrap();
    let robot = |id, start, goal, aside: Option<f64>| {
        let mut robot = Robot::new(id, Body::default(), NodeId(start), NodeId(goal));
        robot.aside = aside.map(|x| Point::new(x, 0.1));
        robot
    };
    let robots = vec![
        limited(robot("a", 0, 3, Some(1.7)), 0.5),
        robot("b", 1, 6, Some(2.2)),
        limited(robot("c", 4, 2, None), 1.0),
    ];
    Problem::new(Arc::new(graph), robots, 0.0).unwrap()
}

/// The same floor, with one robot that starts in mid-curve.
fn mid_curve() -> Problem {
    changed(&bend(), |mut robot| {
        if robot.id.as_str() == "a" {
            (robot.start, robot.goal, robot.aside) = (NodeId(3), NodeId(0), Some(Point::new(-1.0, 3.7)));
        }
        robot
    })
}

fn driven(problem: &Problem, drive: Drive) -> (PlanFile, PlanFile) {
    let mut options = Options::new(problem);
    (options.drive, options.wire) = (Some(drive), true);
    let outcome = simulate(problem, &options).unwrap_or_else(|error| panic!("{error}"));
    assert!(
        outcome.is_complete(),
        "{:?}",
        outcome.driven.unwrap().trace.robots.iter().map(|it| &it.reason).collect::<Vec<_>>()
    );
    (outcome.plan, outcome.driven.unwrap().trace)
}

#[test]
fn mixed_fleets_plan_and_drive_as_the_verifier_demands() {
    for problem in [yard(), bend(), mid_curve()] {
        let (plan, trace) = driven(&problem, Drive::new(0.2, 6, true));
        assert_eq!(verify(&plan, &problem).unwrap().unsolved, [""; 0]);
        verify_trace(&trace).unwrap();
    }
}

#[test]
fn every_task_is_done_safely_through_heavy_faults() {
    for problem in [yard(), bend(), mid_curve()] {
        simulate_seeds(&problem, &heavy(&problem, 3), 20, |seed, outcome| {
            assert!(outcome.unwrap_or_else(|error| panic!("{error}")).is_complete(), "seed {seed}");
        });
    }
}

#[test]
fn no_operator_makes_them_overlap() {
    for problem in [yard(), bend(), mid_curve()] {
        let mut complete = 0;
        simulate_seeds(&problem, &operated(&problem), 20, |_, outcome| {
            complete += usize::from(outcome.unwrap_or_else(|error| panic!("{error}")).is_complete());
        });
        assert!(complete > 5, "{complete}");
    }
}

#[test]
fn the_seeds_catch_footprints_and_curves_left_out() {
    for problem in [yard(), bend()] {
        let mut options = heavy(&problem, 5);
        options.sabotage = Some(Sabotage::NoShapes);
        let is_caught = (0..200).any(|seed| {
            options.settings.seed = seed;
            let check = simulate(&problem, &options).err().and_then(|error| Some(error.failure()?.check));
            matches!(check, Some(Check::Holding | Check::Separation))
        });
        assert!(is_caught);
    }
}

#[test]
fn a_lone_robot_arrives_when_it_was_planned_to() {
    let problem = drawn(&["a..@....", ".@...@@.", "...@...A"]);
    for acceleration in [0.1, 0.5, 3.0] {
        let (plan, trace) = driven(&changed(&problem, |robot| limited(robot, acceleration)), Drive::new(0.0, 0, true));
        assert!((trace.stats.makespan / plan.stats.makespan - 1.0).abs() < 0.002, "at {acceleration} m/s²");
    }
}

#[test]
fn a_robot_with_a_free_way_never_slows_down_however_long_it_takes_to_brake() {
    let problem = drawn(&[&format!("*a{}*", ".".repeat(58))]);
    let fast = |robot: Robot| limited(Robot::new(robot.id, Body::new(0.35, 2.0), NodeId(0), NodeId(0)), 0.1);
    let (_, trace) = driven(&changed(&problem, fast), Drive::new(0.0, 1, true));
    // 60 m at 2 m/s, and 20 s lost to speeding up and braking.
    assert!((trace.stats.makespan - 50.0).abs() < 0.1, "{}", trace.stats.makespan);
}

#[test]
fn robots_planned_as_discs_keep_to_their_limits_and_take_longer() {
    let problem = changed(&drawn(&["a.......", "..@.....", "....@...", ".@....@.", "...@....", ".......A"]), |robot| {
        limited(robot, 0.5)
    });
    let mut drive = Drive::new(0.0, 8, true);
    let (_, knowing) = driven(&problem, drive);
    drive.as_discs = true;
    let (_, blind) = driven(&problem, drive);
    verify_trace(&blind).unwrap();
    assert!(blind.robots[0].acceleration.is_some() && blind.stats.makespan > knowing.stats.makespan);
}

#[test]
fn robots_located_too_close_in_mid_lane_are_protected_there_and_drive_apart() {
    let mut fleet = Fleet::on(&["a.b....c", "@@@@.@@@"]);
    for (robot, x) in [("a", 2.25), ("b", 2.75)] {
        fleet.succeeds(robot, Command::OffRoute { position: fleet.sim.position(robot) });
        fleet.wait(1);
        if robot == "a" {
            fleet.succeeds("b", Command::OffRoute { position: Point::new(4.0, 1.0) });
        }
        fleet.succeeds(robot, Command::Located { position: Point::new(x, 0.0), heading: None });
    }
    fleet.await_phase("b", Phase::Idle);
    fleet.sim.run_until(LONG, |sim| sim.status("a").route.is_some()).unwrap();
    assert_eq!(fleet.sim.status("a").route.unwrap().aside, Some(Point::new(2.25, 0.0)));
    fleet.trip("c", (1, 0));
    fleet.trip("a", (6, 0));
    fleet.finish();
}

#[test]
fn a_place_far_from_every_lane_is_refused() {
    let mut fleet = Fleet::on(&["a.."]);
    fleet.succeeds("a", Command::OffRoute { position: Point::new(1.0, 9.0) });
    let refusal = fleet.refusal("a", Command::Located { position: Point::new(1.0, 9.0), heading: None });
    assert!(refusal.contains("from any lane"), "{refusal}");
}
