//! `giveway map`.

use serde_json::json;

use crate::desk::{Desk, assert_says};

#[test]
fn counts_are_those_before_splitting_and_warnings_stay_out_of_the_json() {
    let printed = Desk::with(&["rmf/clinic.yaml"]).run("map clinic.yaml --json", 0);
    let map = printed.json();
    assert_eq!([&map["nodes"], &map["edges"], &map["stations"]], [16, 34, 8]);
    // Two cuts in each of ten lanes of 6 m, and one in each of eight of 2.5 m.
    assert_eq!(map["split_nodes"], 16 + 20 + 8);
    assert_eq!(map["well_formed"], true);
    assert_says(
        &printed.err,
        "warning: clinic.yaml: doors are not operated without operate_doors, and count as open: pharmacy_door",
    );
}

#[test]
fn a_station_in_the_way_and_a_part_out_of_reach_are_named() {
    let desk = Desk::with(&[]);
    let stations = "stations = { west = [0, 0], middle = [2, 0], east = [4, 0], island = [6, 0] }";
    desk.write("line.toml", format!("[map]\nrows = ['.....@.']\n{stations}"));
    let summary = desk.run("map line.toml", 0).out;
    for part in ["well formed  no", "middle is in the way from", "island has no route to", "1 node in 1 part"] {
        assert_says(&summary, part);
    }
    let map = desk.run("map line.toml --json", 0).json();
    let faulty: Vec<_> = map["station_faults"].as_array().unwrap().iter().map(|fault| &fault["station"]).collect();
    assert_eq!(faulty, ["island", "middle"]);
}

#[test]
fn a_door_is_a_gap_only_for_a_robot_too_wide_for_it() {
    let desk = Desk::with(&[]);
    desk.write(
        "rooms.toml",
        "[map]\nrows = ['.....@.....', '.....@.....', '...........', '.....@.....', '.....@.....']",
    );
    assert_eq!(desk.run("map rooms.toml --json --radius 0.4", 0).json()["gaps"], json!([]));
    assert_eq!(desk.run("map rooms.toml --json --radius 0.6", 0).json()["gaps"], json!([[5.0, 2.0]]));
}

#[test]
fn both_kinds_of_drawing_show_the_map() {
    let desk = Desk::with(&["rmf/clinic.yaml"]);
    desk.run("map clinic.yaml --out map.svg", 0);
    desk.run("map clinic.yaml --out map.html", 0);
    assert_says(&desk.read("map.svg"), ">pharmacy<");
    assert_says(&desk.read("map.html"), desk.read("map.svg").trim());
    assert_says(&desk.read("map.html"), "pharmacy_door");
    assert_says(&desk.run("map clinic.yaml --out map.png", 2).err, "ends in .svg or .html");
}

#[test]
fn the_wrong_file_is_met_with_the_right_one() {
    let desk = Desk::with(&["ros/workshop.png"]);
    desk.write("site.building.yaml", "name: site\nlevels: {}");
    assert_says(&desk.run("map workshop.png", 2).err, "give the ROS .yaml file");
    assert_says(&desk.run("map site.building.yaml", 2).err, "no level has a lane");
    assert_says(&desk.run("map absent.yaml", 2).err, "absent.yaml: cannot read it");
}

#[test]
fn parts_that_cannot_be_reached_or_left_are_warned_of() {
    let desk = Desk::with(&[]);
    let nodes = "nodes = [[0, 0], [1, 0], [2, 0], [-1, 0], [5, 5]]\nstations = { trap = 2, source = 3 }";
    desk.write("m.toml", format!("[map]\n{nodes}\nlanes = [[0, 1]]\none_way = [[1, 2], [3, 0]]"));
    let printed = desk.run("map m.toml --json", 0);
    assert_says(&printed.err, "1 node can be reached but cannot be left, so a robot sent there stays: trap");
    assert_says(&printed.err, "1 node can be left but cannot be reached: source");
    assert_says(&printed.err, "1 node cannot be reached and cannot be left: [5, 5]");
    assert_eq!(printed.json()["warnings"].as_array().unwrap().len(), 3);
}

#[test]
fn what_a_site_file_holds_and_what_was_left_out_are_shown() {
    let desk = Desk::with(&["opentcs/loop.xml"]);
    assert_says(&desk.run("map loop.xml", 0).out, "left out     locked paths: Shortcut");
    let map = desk.run("map loop.xml --json", 0).json();
    assert_eq!([&map["chargers"], &map["left_out"]], [&json!(["Bay"]), &json!(["locked paths: Shortcut"])]);
    assert_eq!(map["zones"][0]["lanes"], json!([["NE", "NW"]]));
    assert_eq!(map["vehicles"][0]["length"], 1.2);
}
