//! `solve` as it improves its plan.

use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};

use rustix::process::{Pid, Signal, kill_process};

use crate::desk::{Desk, assert_says};

/// Sixty robots that all cross the middle of a small floor.
fn desk() -> Desk {
    let desk = Desk::with(&[]);
    let robot = |index| {
        let (x, y) = (index % 12, index / 12);
        format!("[[robots]]\nid = \"{index}\"\nstart = [{x}, {y}]\ngoal = [{}, {}]\n", 11 - x, 11 - y)
    };
    let robots: String = (0..60).map(robot).collect();
    desk.write("s.toml", format!("version = 1\n[map]\ngrid = [12, 12]\n[defaults]\nwait_step = 1.0\n{robots}"));
    desk
}

#[test]
fn iterations_make_the_plan_cheaper_and_a_seed_repeats_it() {
    let desk = desk();
    let plan = |options: &str| desk.run(&format!("solve s.toml --out - {options}"), 0).json();
    let cost = |plan: &serde_json::Value| plan["stats"]["sum_of_arrivals"].as_f64().unwrap();
    let [first, one, again, other] =
        ["--seed 0", "--iterations 2000", "--iterations 2000", "--iterations 2000 --seed 1"].map(plan);
    assert!(cost(&one) < cost(&first));
    assert!(one["robots"] == again["robots"] && one["robots"] != other["robots"]);
    assert_eq!(plan("--improve 0s")["robots"], first["robots"]);
    assert_says(&desk.run("solve s.toml --improve 50ms", 0).out, "first plan");
}

#[test]
fn ctrl_c_writes_the_best_plan_so_far() {
    let desk = desk();
    let mut command = Command::new(env!("CARGO_BIN_EXE_giveway"));
    command.args(["solve", "s.toml", "--improve", "1day", "--out", "plan.json"]).current_dir(desk.path(""));
    let mut solver = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let progress = BufReader::new(solver.stderr.take().unwrap()).lines().next().unwrap().unwrap();
    kill_process(Pid::from_child(&solver), Signal::INT).unwrap();
    let output = solver.wait_with_output().unwrap();
    assert_says(&progress, "times the lower bound");
    assert!(output.status.success());
    assert_says(&String::from_utf8(output.stdout).unwrap(), "until it was interrupted");
    desk.run("verify plan.json s.toml", 0);
}

#[test]
fn a_budget_that_makes_no_sense_is_refused() {
    let desk = desk();
    for (options, cause) in [
        ("--improve 10", "time unit needed"),
        ("--improve 5000000000000years", "--improve"),
        ("--improve 2years", "the limit is a year"),
        ("--improve 1s --revised", "cannot be used with"),
        ("--improve 1s --iterations 5", "cannot be used with"),
    ] {
        assert_says(&desk.run(&format!("solve s.toml {options}"), 2).err, cause);
    }
}
