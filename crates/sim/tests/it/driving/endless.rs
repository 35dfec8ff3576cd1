//! Runs of a set length, with endless goals.

use giveway_formats::verify_trace;
use giveway_plan::Problem;
use giveway_sim::{Drive, Driven, Faults, Options, simulate};

use super::SECOND;
use crate::support::{crossing, drawn};

fn run(problem: &Problem, seconds: f64, dead: f64, faults: Faults) -> Driven {
    let (mut options, mut drive) = (Options::new(problem), Drive::new(0.0, 0, true));
    (drive.duration, drive.dead) = (Some(SECOND.mul_f64(seconds)), dead);
    (options.drive, options.faults) = (Some(drive), faults);
    let outcome = simulate(problem, &options).unwrap();
    assert!(outcome.is_complete());
    let driven = outcome.driven.unwrap();
    verify_trace(&driven.trace).unwrap();
    driven
}

#[test]
fn a_robot_alone_reaches_the_bound_and_ends_between_nodes() {
    let driven = run(&drawn(&["*aA*"]), 9.5, 0.0, Faults::None);
    let (flow, robot) = (driven.flow.unwrap(), &driven.trace.robots[0]);
    assert_eq!(flow.goals_per_second, flow.goals_per_second_bound);
    assert_eq!(flow.goals_per_second, (robot.goals.len() - 1) as f64 / 9.5);
    assert_eq!((robot.goals[0].0, robot.goals[0].2), (0.0, 2.0));
    assert!(robot.goals.windows(2).all(|pair| pair[0].1 == Some(pair[1].0)));
    let &[time, x, _] = robot.path.last().unwrap();
    assert!(time == 9.5 && x.fract() != 0.0, "{time} {x}");
}

#[test]
fn a_robot_with_nowhere_to_go_reaches_one_goal() {
    let flow = run(&drawn(&["a"]), 10.0, 0.0, Faults::None).flow.unwrap();
    assert_eq!((flow.goals_per_second, flow.goals_per_second_bound), (0.1, 0.1));
}

#[test]
fn the_dead_stay_where_they_died() {
    let driven = run(&crossing(), 60.0, 0.25, Faults::None);
    assert_eq!(driven.flow.unwrap().dead, 1);
    let dead = driven.trace.robots.iter().find(|robot| robot.reason.is_some()).unwrap();
    assert!(dead.arrival() > 0.0 && dead.arrival() < 30.0, "{}", dead.arrival());
}

#[test]
fn goals_go_on_under_faults() {
    assert!(run(&crossing(), 300.0, 0.0, Faults::Heavy).trace.stats.tasks_done > Some(4));
}
