//! `giveway init`, and the examples that the guides begin from.

use crate::desk::{Desk, assert_says};

const ROS: [&str; 2] = ["ros/workshop.yaml", "ros/workshop.png"];

#[test]
fn the_scenario_is_solved_as_written_from_any_folder() {
    for (files, map) in [(&ROS[..], "workshop.yaml --connectivity 8"), (&["rmf/clinic.yaml"], "clinic.yaml")] {
        let desk = Desk::with(files);
        std::fs::create_dir(desk.path("site")).unwrap();
        desk.run(&format!("init {map} --robots 3 --out site/s.toml"), 0);
        desk.run("solve site/s.toml --rule swept --out plan.json", 0);
        assert_says(&desk.run("verify plan.json site/s.toml", 0).out, "3 of 3 robots arrive");
        let fingerprint = |of: &str| desk.run(&format!("map {of} --json"), 0).json()["fingerprint"].clone();
        assert_eq!(fingerprint("site/s.toml"), fingerprint(map));
    }
}

#[test]
fn an_existing_file_is_left_alone() {
    let desk = Desk::with(&["rmf/clinic.yaml"]);
    desk.write("scenario.toml", "mine");
    assert_says(&desk.run("init clinic.yaml", 2).err, "scenario.toml exists");
    assert_eq!(desk.read("scenario.toml"), "mine");
}

#[test]
fn nothing_is_written_where_there_is_no_room() {
    let desk = Desk::with(&["rmf/clinic.yaml"]);
    assert_says(&desk.run("init clinic.yaml --robots 500", 2).err, "room was found for only");
    assert!(!desk.path("scenario.toml").exists());
}

#[test]
fn the_examples_are_solved_and_their_stations_are_well_formed() {
    for files in [&[ROS[0], ROS[1], "ros/scenario.toml"][..], &["rmf/clinic.yaml", "rmf/scenario.toml"]] {
        let desk = Desk::with(files);
        desk.run("solve scenario.toml --rule swept", 0);
        assert_eq!(desk.run("map scenario.toml --json", 0).json()["well_formed"], true);
    }
}

#[test]
fn a_corridor_gets_only_the_robots_that_can_work_in_it() {
    for (rows, fitting) in [("'............'", 1), ("'............', '@@@@@.@@@@@@'", 2)] {
        let desk = Desk::with(&[]);
        desk.write("hall.toml", format!("[map]\nrows = [{rows}]"));
        desk.run("init hall.toml", 0);
        assert!(desk.read("scenario.toml").matches("[[robots]]").count() >= fitting);
        desk.run("sim scenario.toml --drive --tasks 5 --seed 7 --seeds 5", 0);
    }
    let desk = Desk::with(&[]);
    desk.write("hall.toml", "[map]\ngrid = [12, 1]");
    assert_says(&desk.run("init hall.toml --robots 2", 2).err, "2 robots of radius 0.35 have no room to get past");
}

#[test]
fn a_plant_models_vehicles_give_the_count_the_size_and_the_speed() {
    let desk = Desk::with(&["opentcs/loop.xml"]);
    assert_says(&desk.run("init loop.xml", 0).out, "with 2 robots");
    assert_says(&desk.read("scenario.toml"), "radius = 0.722");
    assert_says(&desk.read("scenario.toml"), "speed = 0.8");
    assert_says(&desk.run("sim scenario.toml --drive --tasks 5", 0).out, "10 of 10");
}

#[test]
fn the_choice_of_a_buildings_graph_reaches_the_scenario_and_the_daemons() {
    let desk = Desk::with(&["rmf/annex.building.yaml"]);
    assert_says(&desk.run("init annex.building.yaml", 2).err, "--level L1 --graph 1");
    desk.run("init annex.building.yaml --graph 1 --robots 1", 0);
    assert_says(&desk.read("scenario.toml"), "graph = 1");
    desk.write("open.toml", desk.read("scenario.toml").replace("graph = 1", ""));
    desk.run("fleet open.toml --graph 1", 0);
}
