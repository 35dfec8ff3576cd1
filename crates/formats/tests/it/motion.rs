use giveway_formats::{MapOptions, Place, ProblemOptions, load_problem, scenario_schema};
use giveway_plan::{Chassis, NodeId, Point};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;
use serde_json::json;

use crate::{Folder, assert_says, notes, scenario};

const ROAD: &str = "[map]\nnodes = [[0, 0], [20, 0], [20, 9]]\nlanes = [[0, 1], [1, 2]]\n";
const TRUCK: &str = "footprint = [[1.2, 0.5], [-0.3, 0.5], [-0.3, -0.5], [1.2, -0.5]]\n";

fn robot(id: &str, start: &str, rest: &str) -> String {
    format!("[[robots]]\nid = '{id}'\nstart = {start}\n{rest}\n")
}

fn said(text: &str) -> String {
    notes(&Folder::new().problem("s.toml", text).unwrap())
}

fn mixed_fleet() -> String {
    let defaults = format!("[defaults]\nacceleration = 0.5\nheading = 1\nreverse = true\n{TRUCK}");
    let own = "radius = 0.2\nacceleration = 2\nturn_rate = 3\nheading = -1\nreverse = false\ngoal_heading = 2";
    [ROAD, &defaults, &robot("a", "[0, 0]", ""), &robot("b", "[20, 0]", own)].concat()
}

#[test]
fn a_robot_overrides_the_defaults_and_its_radius_makes_it_a_disc() {
    let loaded = Folder::new().problem("s.toml", mixed_fleet()).unwrap();
    let [a, b] = loaded.value.robots() else { panic!() };
    let limits = |chassis: &Chassis| (chassis.acceleration, chassis.turn_rate, chassis.reverse);
    assert_eq!((limits(&a.chassis), a.heading, a.goal_heading), ((Some(0.5), None, true), Some(1.0), None));
    assert_eq!((limits(&b.chassis), b.heading, b.goal_heading), ((Some(2.0), Some(3.0), false), Some(-1.0), Some(2.0)));
    assert!((a.body.radius - 1.3).abs() < 1e-12 && b.body.radius == 0.2 && b.chassis.footprint.is_none());
    assert!((loaded.map_source.radius.unwrap() - 0.3).abs() < 1e-12 && loaded.notes.is_empty());
}

#[test]
fn options_override_every_robot() {
    let (folder, mut options) = (Folder::new(), ProblemOptions::default());
    (options.radius, options.acceleration, options.turn_rate) = (Some(0.4), Some(0.7), Some(0.9));
    folder.write("a.map", "type octile\nheight 1\nwidth 2\nmap\n..\n");
    for path in [folder.write("s.toml", mixed_fleet()), folder.write("x.scen", "0 a.map 2 1 0 0 1 0 1")] {
        for robot in load_problem(&path, &options).unwrap().value.robots() {
            let Chassis { acceleration, turn_rate, footprint, .. } = robot.chassis.clone();
            assert_eq!((robot.body.radius, acceleration, turn_rate, footprint), (0.4, Some(0.7), Some(0.9), None));
        }
    }
    options.turn_rate = Some(0.0);
    assert_says(load_problem(&folder.write("s.toml", mixed_fleet()), &options).unwrap_err(), "--turn-rate must be");
}

#[test]
fn faults_and_doubts_name_the_line_and_the_robot() {
    let alone = |rest: &str| [ROAD, &robot("a", "[0, 0]", rest)].concat();
    let faults = [
        (alone("acceleration = 0"), "s.toml:7: robot a: acceleration must be from 0.001 to 1000, not 0"),
        (alone("turn_rate = nan"), ":7: robot a: turn_rate must be"),
        (alone("goal_heading = inf"), ":7: robot a: goal_heading must be a finite"),
        (
            alone("footprint = [[1, 1], [0.2, 0], [1, -1], [-1, -1], [-1, 1]]"),
            ":7: robot a: footprint is not convex at [0.2, 0]",
        ),
        ([ROAD, "[defaults]\nfootprint = []"].concat(), ":5: [defaults]: footprint must have 3 to"),
        (
            ["[map]\nrows = ['.@']\n", &robot("a", "[0, 0]", TRUCK), "heading = 0"].concat(),
            ":5: robot a: its footprint overlaps",
        ),
    ];
    for (text, expected) in faults {
        assert_says(Folder::new().problem("s.toml", text).unwrap_err(), expected);
    }
    assert_says(said(&alone("heading = 90\nturn_rate = 1")), ":7: robot a: heading 90 is more than a whole turn");
    assert_says(said(&alone(&format!("radius = 3\n{TRUCK}"))), ":7: robot a: radius is not used");
    assert_says(said(&alone("goal_heading = 1")), ":7: goal_heading has no effect");
    let both =
        said(&[ROAD, "[defaults]\nreverse = true\n", &robot("a", "[0, 0]", ""), &robot("b", "[20, 0]", "")].concat());
    assert!(both.lines().count() == 1 && both.contains(":5: reverse has no effect") && both.ends_with(": a, b"));
}

#[test]
fn the_schema_has_the_keys() {
    let schema = scenario_schema();
    for table in ["Defaults", "RobotTable"] {
        for key in ["acceleration", "turn_rate", "heading", "reverse", "footprint"] {
            assert!(schema["$defs"][table]["properties"][key]["description"].is_string(), "{table}.{key}");
        }
    }
}

#[test]
fn a_station_gives_its_heading_to_a_robot_that_is_sent_there() {
    let stations =
        "[map.stations]\na = { at = 0, heading = 3 }\nb = { at = [20, 0], heading = 1 }\nc = { at = 2, heading = 2 }\n";
    let robots = [
        robot("stays", "'a'", ""),
        robot("sent", "'c'", "goal = [20, 0]"),
        robot("own", "'b'", "goal = 'c'\ngoal_heading = 0"),
    ];
    let problem = scenario(&[ROAD, stations, &robots.concat()].concat());
    assert_eq!(Vec::from_iter(problem.robots().iter().map(|robot| robot.goal_heading)), [None, Some(1.0), Some(0.0)]);
    let with = |line: &str| Folder::new().map("s.toml", &[ROAD, stations, line].concat(), &MapOptions::default());
    assert!(with("d = { at = 1, heading = -5.2832 }\ne = 1").is_ok());
    assert_says(
        with("d = { at = 1, heading = 2 }").unwrap_err(),
        ":8: station d: it asks for heading 2, and station b",
    );
    assert_says(with("d = { at = 1, heading = nan }").unwrap_err(), ":8: station d: heading must be a finite");
    assert_says(with("d = { at = 1, headng = 1 }").unwrap_err(), ":8: `headng` is not a known key");
}

#[test]
fn lif_headings_outlast_merging_and_splitting() {
    let node = |id, x, theta| json!({"nodeId": id, "nodePosition": {"x": x, "y": 0}, "vehicleTypeNodeProperties": [{"vehicleTypeId": "t", "theta": theta}]});
    let edge = |from, to| json!({"edgeId": from, "startNodeId": from, "endNodeId": to});
    let file = json!({"layouts": [{
        "layoutId": "l",
        "nodes": [node("A", 0, json!(0)), node("B", 0, json!("1.5")), node("C", 9, json!(-1)), node("D", 12, json!(null))],
        "edges": [edge("A", "B"), edge("B", "C"), edge("C", "D")],
        "stations": [
            {"stationId": "S", "interactionNodeIds": ["B"]},
            {"stationId": "T", "interactionNodeIds": ["D"], "stationPosition": {"x": 12, "y": 1, "theta": 2}},
        ],
    }]});
    let map = Folder::new().map("l.json", &file.to_string(), &MapOptions::default()).unwrap();
    assert_eq!(*map.value.headings(), [(NodeId(0), 1.5), (NodeId(1), -1.0)].into());
    assert_says(notes(&map), "keep only one: A (1.5 and not 0)");
    assert!(!notes(&map).contains("ignored"));
}

#[test]
fn a_start_is_anywhere_near_a_lane() {
    let graph = Folder::new().map("s.toml", ROAD, &MapOptions::default()).unwrap().value;
    let locate = |x, y| Place::Position([x, y]).locate(&graph, 0.35);
    let on = locate(20.0, 0.0009).unwrap();
    assert_eq!((on.node, on.aside, on.note), (NodeId(1), None, None));
    for (x, y, node) in [(0.002, 0.0, 0), (9.0, 0.0, 0), (11.0, -1.9, 1), (21.0, 6.0, 2)] {
        let found = locate(x, y).unwrap();
        assert_eq!((found.node, found.aside), (NodeId(node), Some(Point::new(x, y))));
    }
    assert_says(locate(9.0, 2.1).unwrap_err(), "no lane in reach within 2 m");
    assert_says(locate(9.0, 20.0).unwrap_err(), "Are the axes swapped?");
    assert_says(locate(f64::NAN, 0.0).unwrap_err(), "not a finite position");

    let one_way = scenario(&[&ROAD.replace("lanes", "one_way"), &robot("a", "[3, 0]", "")[..]].concat());
    assert_eq!((one_way.robots()[0].start, one_way.robots()[0].aside), (NodeId(1), Some(Point::new(3.0, 0.0))));
}

#[test]
fn a_start_on_a_grid_is_anywhere_on_free_floor() {
    let graph = Folder::new().map("s.toml", "[map]\nrows = ['..@']\ncell = 2", &MapOptions::default()).unwrap().value;
    let locate = |x, y| Place::Position([x, y]).locate(&graph, 0.35);
    assert_eq!(locate(1.2, 0.5).unwrap().node, NodeId(1));
    assert_says(locate(3.1, 0.0).unwrap_err(), "on a blocked cell");
    assert_says(locate(0.0, 1.1).unwrap_err(), "off the map");
}

#[test]
fn starts_may_be_too_close_but_not_on_top_of_each_other() {
    let pair = |x: &str| [ROAD, &robot("a", "[5, 0]", "goal = [0, 0]"), &robot("b", x, "goal = [20, 0]")].concat();
    assert_says(said(&pair("[5.6, 0]")), ":10: robots a and b start 0.600 m apart, closer than their bodies allow");
    assert!(!said(&pair("[5.7, 0]")).contains("warning"));
    assert_says(
        Folder::new().problem("s.toml", pair("[5.1, 0]")).unwrap_err(),
        ":10: robots a and b overlap at their starts",
    );
    let abreast = |heading| {
        [ROAD, "[defaults]\n", TRUCK, heading, &robot("a", "[0, 0]", ""), &robot("b", "[0, 1.1]", "goal = [20, 0]")]
            .concat()
    };
    assert!(!said(&abreast("heading = 0\n")).contains("warning"));
    assert!(!said(&abreast("")).contains("warning"));
}

#[test]
fn a_truck_with_no_heading_and_no_room_to_turn_faces_its_way() {
    let heading = |rows: &str, goal: &str| {
        let map = format!("[map]\nrows = {rows}\ncell = 1.5\n[defaults]\n{TRUCK}");
        scenario(&(map + &robot("a", "[3, 1.5]", goal))).robots()[0].heading
    };
    let aisle = "['@@@@@', '.....', '@@@@@']";
    assert_eq!(heading(aisle, "goal = [4.5, 1.5]"), Some(0.0));
    assert_eq!(heading(aisle, "goal = [1.5, 1.5]"), Some(std::f64::consts::PI));
    assert_eq!(heading("['.....', '.....', '.....']", "goal = [1.5, 1.5]"), None);
}

#[test]
fn exactly_the_overlapping_starts_are_warned_of() {
    let mut random = Pcg64::seed_from_u64(5);
    for _ in 0..10 {
        let radii: Vec<f64> = (0..25).map(|_| [0.05, 0.2, 0.45, 0.9][random.random_range(0..4)]).collect();
        let at = |index: usize| Point::new((index % 5) as f64, (index / 5) as f64);
        let robots = (0..25)
            .map(|index| robot(&format!("r{index}"), &at(index).to_string(), &format!("radius = {}", radii[index])));
        let said = said(&format!("[map]\ngrid = [5, 5]\n{}", robots.collect::<String>()));
        let pairs = (0..25).flat_map(|one| (one + 1..25).map(move |other| (one, other)));
        let close: Vec<_> =
            pairs.filter(|&(one, other)| at(one).distance(at(other)) < radii[one] + radii[other]).collect();
        let named = close.iter().filter(|(one, other)| said.contains(&format!("robots r{one} and r{other} start")));
        assert_eq!((named.count(), said.lines().count()), (close.len().min(20), close.len().min(21)));
    }
}
