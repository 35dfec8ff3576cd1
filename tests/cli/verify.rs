//! `giveway verify`.

use serde_json::{Value, json};

use crate::desk::{Desk, assert_says};

/// Robot a crosses a junction from the west at once, and b follows `path` from the north.
fn junction(solved: bool, path: Value) -> Desk {
    let desk = Desk::with(&[]);
    let robots = "robots = [{ id = 'a', start = [0, 1], goal = [2, 1] }, { id = 'b', start = [1, 0], goal = [1, 2] }]";
    desk.write("s.toml", format!("{robots}\n[map]\nrows = ['@.@', '...', '@.@']"));
    let robot = |id, path| json!({"id": id, "radius": 0.35, "speed": 1, "path": path});
    let robots = [robot("a", json!([[0, 0, 1], [1, 1, 1], [2, 2, 1]])), robot("b", path)];
    desk.write("plan.json", json!({"version": 1, "solved": solved, "robots": robots}));
    desk
}

#[test]
fn a_safe_plan_passes_with_its_costs() {
    let desk = junction(true, json!([[0, 1, 0], [1, 1, 0], [2, 1, 1], [3, 1, 2]]));
    assert_says(&desk.run("verify plan.json s.toml", 0).out, "2 of 2 robots arrive. Sum of arrivals 5 s, makespan 3 s");
    assert_says(&desk.run("verify plan.json --trace", 0).out, "no collision");
    desk.run("verify plan.json s.toml --radius 0.45", 1);
}

#[test]
fn a_collision_exits_with_1_and_names_both_robots() {
    let desk = junction(true, json!([[0, 1, 0], [1, 1, 1], [2, 1, 2]]));
    assert_says(&desk.run("verify plan.json s.toml", 1).err, "a and b");
    assert_says(&desk.run("verify plan.json --trace", 1).err, "a and b");
}

#[test]
fn a_robot_that_stays_exits_with_3_unless_the_plan_claims_otherwise() {
    let stays = json!([[0, 1, 0]]);
    assert_says(&junction(false, stays.clone()).run("verify plan.json s.toml", 3).out, "Not at their goals: b");
    assert_says(&junction(true, stays).run("verify plan.json s.toml", 1).err, "robot b does not end at its goal");
}

#[test]
fn files_in_the_wrong_order_exit_with_2() {
    let desk = junction(false, json!([[0, 1, 0]]));
    assert_says(&desk.run("verify s.toml plan.json", 2).err, "s.toml: this is not a plan");
}

#[test]
fn a_yaml_output_is_a_libmultirobotplanning_schedule() {
    let desk = Desk::with(&[]);
    desk.write("in.yaml", "map: {dimensions: [2, 1], obstacles: []}\nagents: [{name: a, start: [0, 0], goal: [1, 0]}]");
    desk.run("solve in.yaml --out out.yaml", 0);
    let states = "  \"a\":\n    - x: 0\n      y: 0\n      t: 0\n    - x: 1\n      y: 0\n      t: 1\n";
    assert_says(&desk.read("out.yaml"), states);
}
