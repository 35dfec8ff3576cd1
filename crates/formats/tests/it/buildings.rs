use giveway_formats::{Loaded, MapOptions};
use giveway_plan::{Graph, NodeId};

use crate::{assert_says, lanes, notes, options, read};

/// On `ground` a pixel is 0.1 m. `attic` is drawn at half that size, a quarter turn round, and elsewhere.
const BUILDING: &str = "name: mill
levels:
  ground:
    vertices:
      - [100, 100, 0, dock, {is_charger: [4, true], is_parking_spot: [4, true]}]
      - [200, 100, 0, '']
      - [200, 130, 0, 7, {mutex: [1, narrow]}]
      - [150, 90, 0, '']
      - [150, 110, 0, post]
    lanes:
      - [0, 1, {bidirectional: [4, true], graph_idx: [2, 0], speed_limit: [3, 0.5], orientation: [1, '']}]
      - [1, 2, {bidirectional: [4, false], graph_idx: [2, 0], speed_limit: [3, 0], mutex: [1, narrow]}]
      - [3, 0, {graph_idx: [2, 1]}]
    doors:
      - [3, 4, {name: [1, gate], type: [1, sliding]}]
    walls: [[3, 1, {}]]
    measurements:
      - [0, 1, {distance: [3, 10]}]
    fiducials: [[100, 100, a], [200, 100, b], [200, 130, c]]
  attic:
    vertices: [[10, 10, 0, over-dock], [25, 60, 0, far]]
    lanes: [[0, 1, {graph_idx: [2, 0]}]]
    fiducials: [[10, 60, b], [10, 10, a], [0, 0, lone]]
";

fn floor(text: &str, level: &str) -> Result<Loaded<Graph>, String> {
    let chosen = options(|o| (o.level, o.graph, o.max_lane) = (Some(level.to_owned()), Some(0), Some(0.0)));
    read("mill.building.yaml", text, &chosen)
}

fn station(map: &Loaded<Graph>, name: &str) -> String {
    map.value.position(map.value.stations()[name]).to_string()
}

#[test]
fn pixels_become_metres_with_y_upwards_and_lanes_are_one_way_unless_marked() {
    let map = floor(BUILDING, "ground").unwrap();
    assert_eq!(lanes(&map.value), ["dock>1@0.5", "1>dock@0.5", "1>7"]);
    assert_eq!([station(&map, "dock"), station(&map, "7")], ["[10, -10]", "[20, -13]"]);
}

#[test]
fn chargers_groups_and_doors_are_kept_and_the_rest_is_listed() {
    let site = floor(BUILDING, "ground").unwrap().site;
    let [dock, middle, end] = [0, 1, 2].map(NodeId);
    assert_eq!((site.chargers, site.parking), ([dock].into(), [dock].into()));
    assert_eq!(site.doors["gate"], [[dock, middle], [middle, dock]].into());
    assert_eq!((&site.zones["narrow"].nodes, &site.zones["narrow"].lanes), (&[end].into(), &[[middle, end]].into()));
    let left_out =
        ["other graphs: ground graph 1, attic graph 0", "1 wall", "named vertices with no lane in this graph: post"];
    assert_eq!(site.left_out, left_out);
}

#[test]
fn another_level_is_fitted_to_the_first_by_its_fiducials() {
    let map = floor(BUILDING, "attic").unwrap();
    assert_eq!([station(&map, "over-dock"), station(&map, "far")], ["[10, -10]", "[20, -7]"]);
    assert_eq!(notes(&map), "");
    let misplaced = floor(&BUILDING.replace("lone", "c"), "attic").unwrap();
    assert_says(notes(&misplaced), "level attic fits level ground badly");
    let reversed = floor(&format!("reference_level_name: attic\n{BUILDING}"), "ground");
    assert_says(reversed.unwrap_err(), "level attic has no measurement");
}

#[test]
fn pixels_are_never_taken_for_metres() {
    let unmeasured = BUILDING.replace("      - [0, 1, {distance: [3, 10]}]\n", "");
    assert_says(floor(&unmeasured, "ground").unwrap_err(), "level ground has no measurement");
    assert_says(floor(&BUILDING.replace("[10, 60, b], ", ""), "attic").unwrap_err(), "its scale is unknown");
    let mistyped = BUILDING.replace("[3, 10]}]", "[3, 10]}]\n      - [1, 2, {distance: [3, 30]}]");
    assert_says(notes(&floor(&mistyped, "ground").unwrap()), "the measurements of level ground disagree");
    assert_says(
        notes(&floor(&BUILDING.replace("[200, 100, 0, '']", "[200,5, 100, 0]"), "ground").unwrap()),
        "decimal comma: 1",
    );
    let renamed = BUILDING.replace("name: mill", "building_name: mill");
    assert_says(read("0.yaml", renamed, &MapOptions::default()).unwrap_err(), "it has several graphs");

    let system = |name| floor(&format!("coordinate_system: {name}\n{unmeasured}"), "ground");
    assert_eq!(station(&system("cartesian_meters").unwrap(), "7"), "[200, 130]");
    assert_says(system("wgs84").unwrap_err(), "building_map_generator nav");
}

#[test]
fn a_choice_that_is_open_is_refused_with_the_list() {
    let chosen = |level: Option<&str>, graph| {
        read("mill.building.yaml", BUILDING, &options(|o| (o.level, o.graph) = (level.map(str::to_owned), graph)))
    };
    let all = "--level ground --graph 0 (2 lanes), --level ground --graph 1 (1 lane), --level attic --graph 0 (1 lane)";
    assert_says(chosen(None, None).unwrap_err(), all);
    assert_says(chosen(Some("attic"), Some(1)).unwrap_err(), all);
    assert_says(chosen(Some("roof"), None).unwrap_err(), "no level \"roof\": the file has ground, attic");
    assert_says(chosen(None, Some(0)).unwrap_err(), "several graphs");
    assert_eq!(chosen(Some("attic"), None).unwrap().map_source.nodes, 2);
    assert_eq!(lanes(&chosen(None, Some(1)).unwrap().value).len(), 3);
}

#[test]
fn faults_name_their_line() {
    for (right, wrong, cause) in [
        ("[1, 2, {bi", "[1, 9, {bi", ":12: the lane from 1 to 9: the vertices are 0 to 4"),
        ("bidirectional: [4, true]", "bidirectonal: [4, true]", ":11: `bidirectonal` is not a known key: did you mean"),
        ("graph_idx: [2, 1]", "graph_id: [2, 1]", ":13: `graph_id` is not a known key: did you mean `graph_idx`?"),
        ("graph_idx: [2, 1]", "graph: [2, 1]", ":13: `graph` is not a known key: did you mean `graph_idx`?"),
        ("graph_idx: [2, 1]", "graph_idx: ", ":13: graph_idx must be [type, value]"),
        ("110, 0, post", "110, post", ":9: a value in vertices must be a number, not \"post\""),
        ("[3, 0.5]", "0.5", ":11: speed_limit must be [type, value], such as"),
        ("[3, 10]", "[3, 0]", ":18: the measurement from 0 to 1: it needs a distance"),
        ("[200, 100, 0, '']", "[200, nan, 0, '']", ":18: the measurement from 0 to 1"),
        ("[200, 130, 0,", "[200, nan, 0,", ":7: node 7 is out of range"),
    ] {
        assert_says(floor(&BUILDING.replace(right, wrong), "ground").unwrap_err(), cause);
    }
}

#[test]
fn of_two_vertices_with_one_name_the_first_keeps_it() {
    let map = floor(&BUILDING.replace("0, 7, {", "0, dock, {"), "ground").unwrap();
    assert_eq!(lanes(&map.value), ["dock>1@0.5", "1>dock@0.5", "1>2"]);
    assert_says(notes(&map), "only the first is kept: dock");
}
