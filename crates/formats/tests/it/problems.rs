use giveway_formats::{MapOptions, Place, ProblemOptions, load_map, load_problem, read_text};
use giveway_plan::{Body, Point, Problem};

use crate::{Folder, assert_says, notes, scenario};

const FLOOR: &str = "version = 1\n[map]\nrows = [\"......\", \"..@...\"]\n";
const MAP: &str = "type octile\nheight 2\nwidth 4\nmap\n.GS.\n@OTW\n";

fn robot(id: &str, start: &str, goal: &str) -> String {
    format!("[[robots]]\nid = \"{id}\"\nstart = {start}\ngoal = {goal}\n")
}

fn refusal(text: &str) -> String {
    Folder::new().problem("s.toml", text).unwrap_err()
}

fn trips(problem: &Problem) -> Vec<[f64; 4]> {
    let ends = problem.robots().iter().map(|robot| [robot.start, robot.goal].map(|end| problem.graph().position(end)));
    ends.map(|[start, goal]| [start.x, start.y, goal.x, goal.y]).collect()
}

#[test]
fn a_roadmap_has_directions_stations_and_defaults() {
    let problem = scenario(
        "[map]\nnodes = [[0, 0], [25, 0], [25, 2]]\nlanes = [[0, 1]]\none_way = [[1, 2]]\nstations = { dock = 1 }\n\
         [defaults]\nradius = 0.2\nwait_step = 0.5\n\
         [[robots]]\nid = 'a'\nstart = [0, 0]\ngoal = 'dock'\nspeed = 2\npriority = -3\n\
         [[robots]]\nid = 'b'\nstart = [25, 2]\n",
    );
    assert_eq!((problem.graph().node_count(), problem.graph().edge_count(), problem.wait_step()), (3, 3, 0.5));
    assert_eq!(trips(&problem), [[0.0, 0.0, 25.0, 0.0], [25.0, 2.0, 25.0, 2.0]]);
    assert_eq!((problem.robots()[0].body, problem.robots()[0].priority), (Body::new(0.2, 2.0), Some(-3)));
}

#[test]
fn a_shared_goal_names_both_robots() {
    let text = [FLOOR, &robot("alpha", "[0, 0]", "[5, 1]"), &robot("beta", "[0, 1]", "[5, 1]")].concat();
    assert_says(refusal(&text), "s.toml:11: robots alpha and beta overlap at their goals");
}

#[test]
fn swapped_axes_are_suggested_only_where_they_would_help() {
    let message = refusal(&[FLOOR, &robot("alpha", "[1, 5]", "[0, 0]")].concat());
    assert_says(&message, "s.toml:6: robot alpha: start [1, 5] is off the map");
    assert_says(&message, "x and y exchanged: [5, 1]");
    assert!(!refusal(&[FLOOR, &robot("alpha", "[1, 9]", "[0, 0]")].concat()).contains("exchanged"));
}

#[test]
fn a_goal_slightly_off_snaps_and_a_start_stays_where_it_is() {
    let loaded = Folder::new().problem("s.toml", [FLOOR, &robot("a", "[0.2, 0]", "[4.1, 1]")].concat()).unwrap();
    assert_eq!(trips(&loaded.value), [[0.0, 0.0, 4.0, 1.0]]);
    assert_eq!(loaded.value.robots()[0].aside, Some(Point::new(0.2, 0.0)));
    assert_says(notes(&loaded), ":6: robot a: start [0.2, 0] is 0.200 m off the node at [0, 0]");
    assert_says(notes(&loaded), ":7: robot a: goal [4.1, 1] snaps to the node at [4, 1]");
}

#[test]
fn faults_name_their_line_and_cause() {
    let alone = robot("a", "[0, 0]", "[1, 0]");
    let cases = [
        ([FLOOR, &alone, "radus = 1"].concat(), ":8: robot a: `radus` is not a known key"),
        ([FLOOR, &alone, "speed = nan"].concat(), ":8: robot a: speed must be"),
        ([FLOOR, &alone, &robot("a", "[3, 0]", "[4, 0]")].concat(), ":9: two robots have the id a"),
        ([FLOOR, &robot("a", "[0, 0]", "[2, 1]")].concat(), ":7: robot a: goal [2, 1] is on a blocked cell"),
        ([FLOOR, &robot("a", "[0, 0, 0]", "[1, 0]")].concat(), ":6: robot a: start must be [x, y]"),
        ([FLOOR, &robot("a", "[inf, 0]", "[1, 0]")].concat(), "not a finite position"),
        ([FLOOR, &robot("a", "[2, 0]", "[0, 0]"), "radius = 0.6"].concat(), ":6: robot a: with radius 0.6 it overlaps"),
        ([FLOOR, "stations.Dock_1 = [0, 0]\n", &robot("a", "'dock-1'", "[1, 0]")].concat(), "mean \"Dock_1\"?"),
        ([FLOOR, "connectivity = 6\n"].concat(), ":4: connectivity must be 4 or 8"),
        ([FLOOR, "grid = [2, 2]\n"].concat(), ":2: [map] must have exactly one"),
        ([FLOOR, "[defaults]\nwait_step = -1\n"].concat(), ":5: wait_step must be"),
        (FLOOR.to_owned(), "`giveway init s.toml`"),
        ("version = 2\n[world]".to_owned(), ":1: this release reads version 1, not 2"),
        ("[map]\nrows = [\n'...',\n'..',\n]".to_owned(), ":4: row 1 is 2 wide, and the map is 3"),
        ("[map]\nrows = ['.x']".to_owned(), ":2: 'x' is no terrain"),
        ("[map]\ngrid = [100000, 100000]".to_owned(), ":2: a grid has 1 to"),
        ("[map]\nnodes = [[0, 0], [1, 0]]\nlanes = [\n[0, 1],\n[1, 2]]".to_owned(), ":5: the lane [1, 2] names node 2"),
        (
            "[map]\nnodes = [[0, 0], [1, 0]]\nlanes = [[0, 1, 0]]".to_owned(),
            ":3: each entry of lanes must be a list of 2",
        ),
        (["[map]\nnodes = [[0, 0], [9, 9]]\n", &alone].concat(), "goal [1, 0] is 1.00 m from the nearest node"),
        ("[map]\nfile = 'gone.map'".to_owned(), ":2: the map gone.map does not exist"),
        ("[map]\nfile = 's.toml'".to_owned(), "in a circle"),
        (" \n".to_owned(), "the file is empty"),
    ];
    for (text, expected) in cases {
        assert_says(refusal(&text), expected);
    }
}

#[test]
fn every_way_of_saving_text_reads_alike() {
    let (folder, text) = (Folder::new(), [FLOOR, &robot("größe", "[0, 0]", "[5, 1]")].concat());
    let windows = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    let saved: [Vec<u8>; 5] = [
        windows.clone().into(),
        text.replace('\n', "\r").into(),
        windows.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        windows.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
    ];
    for bytes in saved {
        assert_eq!(read_text(&folder.write("s.toml", bytes)).unwrap(), text);
    }
    assert_says(folder.problem("s.toml", b"version = 1\nid = 'gr\xf6'").unwrap_err(), "s.toml:2: this is not UTF-8");
}

#[test]
fn a_file_over_the_limit_is_refused_unread() {
    let folder = Folder::new();
    let path = folder.write("huge.map", "");
    std::fs::File::create(&path).unwrap().set_len(giveway_formats::MAX_FILE_BYTES + 1).unwrap();
    assert_says(read_text(&path).unwrap_err(), "over the limit of 512 MiB");
}

#[test]
fn movingai_scenarios_are_read_in_all_their_spellings() {
    let folder = Folder::new();
    folder.write("my floor.map", MAP);
    for text in [
        "version 1\n0\tmy floor.map\t4\t2\t0\t0\t3\t0\t3\n",
        "version 1.0\n\n0  maps/dao/my floor.map 4 2  0 0 3 0 3.00 \n\n",
        "0\tC:\\maps\\my floor.map\t4\t2\t0\t0\t3\t0\t3",
    ] {
        let problem = folder.problem("x.scen", text).unwrap().value;
        assert_eq!(trips(&problem), [[0.0, 0.0, 3.0, 0.0]]);
        assert_eq!((problem.graph().node_count(), problem.wait_step()), (4, 1.0));
        assert_eq!((problem.robots()[0].id.as_str(), problem.robots()[0].body), ("0", Body::new(0.35, 1.0)));
    }
    assert_says(folder.problem("x.scen", "version 1\n0 a.map 4 2 0 0 3 0").unwrap_err(), "x.scen:2: a row has nine");
    assert_says(folder.problem("x.scen", "0 a.map 4 2 0 0 3 0 3").unwrap_err(), "give it with --map");
    let cut_short = folder.map("x.map", &MAP.replace("@OTW\n", ""), &MapOptions::default());
    assert_says(cut_short.unwrap_err(), "height 2, and the file has 1 row");
}

#[test]
fn options_override_the_file_and_the_source_gives_the_same_map_again() {
    let folder = Folder::new();
    let path = folder.write("x.scen", "0 a.map 4 2 0 0 3 0 3\n0 a.map 4 2 1 0 3 0 2\n");
    let mut options = ProblemOptions::default();
    options.map_file = Some(folder.write("other.map", MAP));
    (options.agents, options.radius, options.map.cell) = (Some(1), Some(0.7), Some(2.0));
    let loaded = load_problem(&path, &options).unwrap();
    assert_eq!(trips(&loaded.value), [[0.0, 0.0, 6.0, 0.0]]);
    assert_eq!(loaded.value.robots()[0].body.radius, 0.7);
    let again = load_map(&loaded.map_source.file, &loaded.map_source.options).unwrap();
    assert_eq!(again.value.fingerprint(), loaded.value.graph().fingerprint());
    options.agents = Some(3);
    assert_says(load_problem(&path, &options).unwrap_err(), "--agents is 3, but the file lists 2 robots");
}

#[test]
fn libmultirobotplanning_problems_are_classic_grids() {
    let folder = Folder::new();
    let text = "map:\n  dimensions: [3, 2]\n  obstacles:\n  - !!python/tuple [1, 1]\nagents:\n\
                - {name: a, start: [0, 1], goal: [2, 1]}\n- {name: 7, start: [2, 0], goal: [0, 0]}\n";
    let problem = folder.problem("p.yaml", text).unwrap().value;
    assert_eq!(trips(&problem), [[0.0, 1.0, 2.0, 1.0], [2.0, 0.0, 0.0, 0.0]]);
    assert_eq!((problem.graph().node_count(), problem.wait_step(), problem.robots()[1].id.as_str()), (5, 1.0, "7"));
    let shared = folder.problem("p.yaml", text.replace("goal: [0, 0]", "goal: [2, 1]"));
    assert_says(shared.unwrap_err(), "p.yaml:7: robots a and 7 overlap at their goals");
    let assigned = folder.problem("p.yaml", text.replace("goal: [0, 0]", "potentialGoals: [[0, 0]]"));
    assert_says(assigned.unwrap_err(), "assigns no tasks");
}

#[test]
fn a_place_on_the_command_line_is_a_position_or_a_name() {
    assert_eq!(" [3, -4.5]".parse(), Ok(Place::from(Point::new(3.0, -4.5))));
    assert_eq!("dock 3".parse(), Ok(Place::Station("dock 3".to_owned())));
    assert!("".parse::<Place>().is_err());
}
