//! `sim`, as a user runs it.

use crate::desk::{Desk, assert_says};

#[test]
fn a_seed_gives_one_plan_and_it_verifies() {
    let desk = Desk::with(&["paper/single.toml"]);
    let line = "sim single.toml --latency 20ms --jitter 10ms --loss 0.05 --timeline steps.svg --out -";
    let printed = desk.run(line, 0);
    assert_eq!(printed.out, desk.run(line, 0).out);
    assert!(printed.json()["stats"]["planning_seconds"].as_f64().unwrap() > 0.04);
    assert_says(&desk.read("steps.svg"), "A07");
    desk.write("plan.json", printed.out);
    desk.run("verify plan.json single.toml", 0);
}

#[test]
fn a_robot_that_cannot_arrive_gives_status_3_under_every_seed() {
    let desk = Desk::with(&[]);
    desk.write("wall.toml", "version = 1\n[map]\nrows = ['.@.']\n[[robots]]\nid = 'a'\nstart = [0, 0]\ngoal = [2, 0]");
    assert_says(&desk.run("sim wall.toml", 3).out, "Robot a does not arrive");
    assert_says(&desk.run("sim wall.toml --faults heavy --seeds 3", 3).out, "safe but blocked 3");
}

#[test]
fn endless_goals_end_on_time_with_a_trace_that_other_commands_read() {
    let desk = Desk::with(&["warehouse.toml"]);
    let printed = desk.run("sim warehouse.toml --drive --for 60s --dead 0.1 --latency 20ms --trace trace.json", 0);
    for words in ["Drove for 60 s", "died", "on an empty floor", "slowest goal", "disk writes a second"] {
        assert_says(&printed.out, words);
    }
    assert_says(&desk.read("trace.json"), r#""goals":[[0,"#);
    desk.run("verify trace.json --trace", 0);
    desk.run("view trace.json warehouse.toml", 0);
}

#[test]
fn bad_options_are_refused() {
    let desk = Desk::with(&["paper/single.toml"]);
    for (options, cause) in [
        ("--slow nobody=2", "robot nobody"),
        ("--loss 1", "from 0 to 0.9"),
        ("--algorithm ca --faults heavy", "ca only plans"),
        ("--timeline steps.png", ".html, .svg or .json"),
        ("--drive --for 5s --tasks 1", "cannot be used with"),
        ("--drive --for 0s", "more than no time"),
        ("--drive --dead 0.1", "--for"),
        ("--drive --for 5s --dead 2", "from 0 to 1"),
        ("--log single.toml", "is an input"),
    ] {
        assert_says(&desk.run(&format!("sim single.toml {options}"), 2).err, cause);
    }
}

const POCKET: &str = r#"
    version = 1
    defaults = { turn_rate = 1, acceleration = 1 }
    robots = [{ id = "a", start = [0, 0], goal = "s1" }, { id = "b", start = [4, 0], goal = "s3" }]
    [map]
    rows = ["......", "@.@@@@"]
    [map.stations]
    s0 = { at = [0, 0], heading = 1.6 }
    s1 = { at = [3, 0], heading = 1.6 }
    s2 = { at = [4, 0], heading = -1.6 }
    s3 = { at = [5, 0], heading = 3.1 }
"#;

#[test]
fn a_robot_that_comes_out_of_a_knot_at_its_goal_still_turns_to_face_as_asked() {
    let desk = Desk::with(&[]);
    desk.write("pocket.toml", POCKET);
    let line = "sim pocket.toml --drive --tasks 5 --stall 0.3 --faults heavy --latency 20ms --seed 70 --seeds 20";
    assert_says(&desk.run(line, 0).out, "complete 20");
}

#[test]
fn robots_planned_as_discs_drive_within_their_limits() {
    let desk = Desk::with(&[]);
    desk.write("pocket.toml", POCKET);
    desk.run("sim pocket.toml --drive --tasks 2 --as-discs --seeds 2", 0);
    desk.run("sim pocket.toml --drive --tasks 2 --as-discs --trace trace.json", 0);
    assert_says(&desk.read("trace.json"), r#""acceleration":1"#);
}

#[test]
fn a_list_of_tasks_is_worked_through_in_order() {
    let desk = Desk::with(&[]);
    desk.write("m.map", "type octile\nheight 2\nwidth 6\nmap\nE....S\n......");
    desk.write("a", "2\n0\n6");
    desk.write("t", "4\n5,2\n5\n0,0\n9,11");
    desk.write("x.json", r#"{"mapFile": "m.map", "agentFile": "a", "taskFile": "t", "teamSize": 2}"#);
    for command in ["sim", "fleet --speed-up 20"] {
        assert_says(&desk.run(&format!("{command} x.json --drive --trace trace.json"), 0).out, "6 of 6");
        let trace: serde_json::Value = serde_json::from_str(&desk.read("trace.json")).unwrap();
        for (robot, errands) in [(0, &[5.0, 2.0, 0.0]), (1, &[5.0, 9.0, 11.0])] {
            let path = trace["robots"][robot]["path"].as_array().unwrap();
            let mut cells = path.iter().map(|at| at[1].as_f64().unwrap() + 6.0 * at[2].as_f64().unwrap());
            assert!(errands.iter().all(|errand| cells.any(|cell| cell == *errand)), "{command}: {path:?}");
        }
    }
    assert_says(&desk.run("sim x.json --drive --tasks 1", 0).out, "2 of 2");
}
