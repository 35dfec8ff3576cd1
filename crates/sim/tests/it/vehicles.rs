//! What the simulator reports of a driving fleet, and what its scripts do.

use std::time::Duration;

use giveway_formats::verify_trace;
use giveway_plan::Problem;
use giveway_sim::{Drive, Options, Simulation, simulate};

use crate::support::{crossing, drawn};

fn driving(problem: &Problem, stall: f64, tasks: u32) -> Options {
    let mut options = Options::new(problem);
    options.drive = Some(Drive::new(stall, tasks, true));
    options
}

#[test]
fn a_robot_alone_comes_close_to_the_bound() {
    let problem = drawn(&["a....", "....A"]);
    let driven = simulate(&problem, &driving(&problem, 0.0, 6)).unwrap().driven.unwrap();
    let share = driven.trace.stats.tasks_per_minute.unwrap() / driven.tasks_per_minute_bound;
    assert!((0.98..=1.0).contains(&share), "{share}");
    assert_eq!(driven.goal_to_clearance.len(), 6);
    assert!(driven.goal_to_clearance_quantile(0.99).unwrap() < 0.05);
}

#[test]
fn a_trace_with_stalls_and_tasks_is_safe_and_counts_every_task() {
    let problem = crossing();
    let driven = simulate(&problem, &driving(&problem, 0.3, 3)).unwrap().driven.unwrap();
    assert!(verify_trace(&driven.trace).is_ok() && driven.trace.solved);
    assert_eq!((driven.trace.stats.tasks_given, driven.trace.stats.tasks_done), (Some(12), Some(12)));
    assert!(driven.trace.stats.tasks_per_minute.unwrap() < driven.tasks_per_minute_bound);
    assert!(driven.largest_store > 0);
}

#[test]
fn a_robot_drives_what_was_cleared_while_its_daemon_is_down() {
    let problem = drawn(&["a..........A"]);
    let mut simulation = Simulation::new(&problem, &driving(&problem, 0.0, 0)).unwrap();
    simulation.run_until(Duration::from_secs(5), |simulation| !simulation.vehicle("a").is_idle()).unwrap();
    let cleared = simulation.status("a").route.unwrap().cleared;
    simulation.kill("a");
    simulation.run_for(Duration::from_secs(60)).unwrap();
    assert_eq!(simulation.position("a").x, cleared as f64);
    simulation.restart("a");
    assert!(simulation.finish().unwrap().is_complete());
    assert_eq!(simulation.position("a").x, 11.0);
}

#[test]
fn a_robot_that_cannot_arrive_is_unsolved_in_the_trace() {
    let problem = drawn(&["a.@A", "b.B@"]);
    let trace = simulate(&problem, &driving(&problem, 0.0, 0)).unwrap().driven.unwrap().trace;
    assert!(!trace.solved && trace.robots[0].reason.is_some() && trace.robots[1].reason.is_none());
}
