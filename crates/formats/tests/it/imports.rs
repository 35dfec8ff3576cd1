use giveway_formats::{MapOptions, Place, survey};
use giveway_plan::NodeId;
use serde_json::{Value, json};

use crate::{Folder, assert_says, lanes, notes, options, read, whole_lanes};

const RMF: &str = "building_name: b
levels:
  B1: {lanes: [], vertices: []}
  L1:
    vertices:
    - [0, 0, {name: 101, is_charger: true}]
    - [5, 0, {name: ''}]
    - [5, 1, {name: cabin, lift: lift_a}]
    lanes:
    - [0, 1, {speed_limit: 0.5, door_name: front}]
    - [1, 0, {speed_limit: 0, mutex: ''}]
    - [1, 2]
  L2:
    vertices: [[9, 9]]
";

#[test]
fn rmf_lanes_are_directed_and_limited_and_names_are_stations() {
    let map = read("0.yaml", RMF, &whole_lanes()).unwrap();
    assert_eq!(lanes(&map.value), ["101>1@0.5", "1>101", "1>cabin"]);
    assert_eq!(Vec::from_iter(map.value.stations().keys()), ["101", "cabin"]);
    for warning in ["taking level L1 and not L2", "count as open: front", "count as floor: lift_a"] {
        assert_says(notes(&map), warning);
    }
    assert_eq!(map.notes.len(), 3);
    assert_eq!(Vec::from_iter(map.site.chargers), [NodeId(0)]);
    assert_eq!(Vec::from_iter(&map.site.doors["front"]), [&[NodeId(0), NodeId(1)]]);
}

#[test]
fn rmf_levels_are_chosen_and_faults_explained() {
    let level = |name: &str| read("0.yaml", RMF, &options(|options| options.level = Some(name.to_owned())));
    assert_eq!(level("L2").unwrap().value.node_count(), 1);
    assert_says(level("L3").unwrap_err(), "no level \"L3\": the file has L1, L2");
    let refusal = |name, text: &str| read(name, text, &MapOptions::default()).unwrap_err();
    assert_says(refusal("0.yaml", &RMF.replace("[1, 2]", "[1, 3]")), "0.yaml:12: the lane from 1 to 3");
    assert_says(refusal("0.yaml", &RMF.replace("cabin", "101")), "0.yaml:8: two nodes are called \"101\"");
}

#[test]
fn long_lanes_are_split_and_keep_their_direction_and_limit() {
    let map = read("0.yaml", RMF, &MapOptions::default()).unwrap();
    let (graph, source) = (&map.value, &map.map_source);
    assert_eq!((source.nodes, source.edges, graph.node_count(), graph.edge_count()), (3, 3, 5, 7));
    for lane in graph.lanes() {
        let (from, to) = (graph.position(lane.from), graph.position(lane.to));
        assert!(from.distance(to) <= 2.0);
        assert_eq!(lane.speed_limit, (to.x > from.x).then_some(0.5));
    }
    assert_eq!(survey(graph, 0.3).parts.iter().map(|part| part.nodes).collect::<Vec<_>>(), [2, 1]);
    let endless = read("0.yaml", RMF.replace("[5, 0,", "[9000000, 0,"), &MapOptions::default());
    assert_says(endless.unwrap_err(), "raise --max-lane");
}

#[test]
fn an_option_that_does_not_apply_is_warned_of() {
    let map = read("0.yaml", RMF, &options(|options| options.cell = Some(2.0))).unwrap();
    assert_says(notes(&map), "cell is ignored");
}

fn nav2(edges: &[(Value, Value)]) -> Value {
    let feature = |kind, properties: &Value, coordinates: &Value| json!({"type": "Feature", "properties": properties, "geometry": {"type": kind, "coordinates": coordinates}});
    let nodes = [(json!({"id": 7}), json!([0, 0])), (json!({"id": 3, "metadata": {"name": "dock"}}), json!([4, 0, 0]))];
    let edges = edges.iter().map(|(properties, line)| feature("MultiLineString", properties, line));
    let nodes = nodes.iter().map(|(properties, position)| feature("Point", properties, position));
    json!({"type": "FeatureCollection", "features": edges.chain(nodes).collect::<Vec<_>>()})
}

#[test]
fn nav2_edges_go_by_node_ids_whatever_their_own() {
    let file = nav2(&[
        (json!({"id": 1, "startid": 7, "endid": 3, "metadata": {"abs_speed_limit": 0.4}}), Value::Null),
        (json!({"id": 1, "startid": 3, "endid": 7, "cost": 5}), json!([[[4, 0], [2, 1], [0, 0]]])),
        (json!({"id": 2, "startid": 3, "endid": 3, "operations": {"door": {}}}), Value::Null),
    ]);
    let map = read("g.geojson", file, &whole_lanes()).unwrap();
    assert_eq!(lanes(&map.value), ["7>3@0.4", "3>[2, 1]", "[2, 1]>7"]);
    assert_eq!(map.value.stations()["dock"], NodeId(1));
    assert_eq!(Place::Station("7".to_owned()).resolve(&map.value, 0.0).unwrap().node, NodeId(0));
    for warning in ["to itself are left out: 3", "travel time: edge 1", "not run: edge 2"] {
        assert_says(notes(&map), warning);
    }
    let dangling = nav2(&[(json!({"id": 1, "startid": 7, "endid": 4}), Value::Null)]);
    assert_says(read("g.geojson", dangling, &whole_lanes()).unwrap_err(), "edge 1 has endid 4, and there is no such");
}

#[test]
fn a_scenario_names_the_nodes_of_an_imported_map_by_their_ids() {
    let folder = Folder::new();
    folder.write("g.geojson", nav2(&[]).to_string());
    let map = folder.map("s.toml", "[map]\nfile = 'g.geojson'\nstations.home = 7", &MapOptions::default()).unwrap();
    assert_eq!(Vec::from_iter(map.value.stations().values().copied()), [NodeId(1), NodeId(0)]);
}

fn lif() -> Value {
    let node = |id, x: Value, types: &[&str]| {
        let uses: Vec<_> = types.iter().map(|vehicle| json!({"vehicleTypeId": vehicle})).collect();
        json!({"nodeId": id, "nodePosition": {"x": x, "y": 0}, "vehicleTypeNodeProperties": uses})
    };
    let edge = |from, to, uses: Value| json!({"edgeId": format!("{from}{to}"), "startNodeId": from, "endNodeId": to, "vehicleTypeEdgeProperties": uses});
    let curve = json!({"controlPoints": [{"x": 4, "y": 0}, {"x": 2, "y": 3}, {"x": 0, "y": 0}]});
    json!({"layouts": [
        {
            "layoutId": "ground",
            "nodes": [
                node("A", json!(0), &["tug", "fork"]),
                node("B", json!("4.0"), &["tug", "fork"]),
                node("C", json!(4), &["tug"]),
                node("D", json!(6), &["tug"]),
            ],
            "edges": [
                edge("A", "B", json!([{"vehicleTypeId": "tug", "maxSpeed": 0.8}, {"vehicleTypeId": "fork"}])),
                edge("A", "B", json!([{"vehicleTypeId": "tug", "maxSpeed": "0.3", "loadRestriction": {}}])),
                edge("B", "A", json!([{"vehicleTypeId": "fork", "trajectory": curve}])),
                edge("B", "C", json!([{"vehicleTypeId": "tug"}])),
                edge("C", "D", json!([{"vehicleTypeId": "tug"}])),
                edge("D", "U", json!([{"vehicleTypeId": "tug"}])),
            ],
            "stations": [{"stationId": "S", "interactionNodeIds": ["D", "A"], "stationHeight": "0.5"}],
        },
        {"layoutId": "upper", "nodes": [node("U", json!(6), &["tug"])], "edges": []},
    ]})
}

#[test]
fn lif_takes_the_vehicle_type_with_most_edges_and_merges_a_turn_on_the_spot() {
    let map = read("l.json", lif(), &whole_lanes()).unwrap();
    assert_eq!(lanes(&map.value), ["A>B@0.3", "B>D"]);
    assert_eq!(map.value.label(map.value.stations()["S"]), Some("D"));
    for warning in ["layout ground and not upper", "type tug and not fork", "C into B", "left out: DU", "load restr"] {
        assert_says(notes(&map), warning);
    }
}

#[test]
fn lif_2_reads_as_lif_1_under_each_of_its_spellings() {
    let one = read("l.json", lif(), &whole_lanes()).unwrap();
    let renamed = lif().to_string().replace("vehicleType", "mobileRobotType").replace("maxSpeed", "maximumSpeed");
    let listed = renamed.replace(r#"Id":"tug""#, r#"Ids":["tug"]"#).replace(r#"Id":"fork""#, r#"Ids":["fork"]"#);
    let by_series = listed.replace(r#"Ids":[""#, r#"s":[{"manufacturer":"m","seriesName":""#);
    let by_series = by_series.replace(r#""tug"]"#, r#""tug"}]"#).replace(r#""fork"]"#, r#""fork"}]"#);
    let by_series = by_series.replace(r#"Nodes":[{"manufacturer":"m","seriesName":""#, r#"NodeIds":[""#);
    for two in [&renamed, &listed, &format!(r#"{{"origins": [{by_series}]}}"#)] {
        let two = read("l.json", two, &whole_lanes()).unwrap();
        assert_eq!((lanes(&two.value), two.notes.len()), (lanes(&one.value), one.notes.len()));
    }
    let fork = options(|options| options.vehicle_type = Some("m.fork".to_owned()));
    assert_eq!(read("l.json", by_series, &fork).unwrap().map_source.nodes, 2);
}

#[test]
fn what_names_no_vehicle_type_is_closed_where_others_do_and_open_where_none_does() {
    for nothing in [json!([]), Value::Null] {
        let mut file = lif();
        file["layouts"][0]["nodes"][3]["vehicleTypeNodeProperties"] = nothing.clone();
        file["layouts"][0]["edges"][1]["vehicleTypeEdgeProperties"] = nothing.clone();
        let tug = options(|options| (options.vehicle_type, options.max_lane) = (Some("tug".to_owned()), Some(0.0)));
        let map = read("l.json", &file, &tug).unwrap();
        assert_eq!(lanes(&map.value), ["A>B@0.8"]);
        assert_says(notes(&map), "nodes that name no vehicle type are left out: D");
        assert_says(map.site.left_out.join("\n"), "edges for other vehicle types: BA");

        let nodes = file["layouts"][0]["nodes"].as_array_mut().unwrap();
        nodes.iter_mut().for_each(|node| node["vehicleTypeNodeProperties"] = nothing.clone());
        assert_eq!(lanes(&read("l.json", &file, &tug).unwrap().value), ["A>B@0.8", "B>D"]);
    }
}

#[test]
fn an_early_nav_graph_has_strings_for_parameters() {
    let early =
        "building_name: b\nlevels: {L1: {vertices: [[0, 0, dock], [1, 0, '']], lanes: [[0, 1, ''], [1, 0, backward]]}}";
    let map = read("0.yaml", early, &whole_lanes()).unwrap();
    assert_eq!(lanes(&map.value), ["dock>1", "1>dock"]);
    assert_says(notes(&map), "orientation constraints are ignored: 1 to 0");
}

#[test]
fn lif_layouts_and_vehicle_types_are_chosen() {
    let mut options = whole_lanes();
    options.vehicle_type = Some("fork".to_owned());
    let map = read("l.json", lif(), &options).unwrap();
    assert_eq!(lanes(&map.value), ["A>B", "B>[2, 3]", "[2, 3]>A"]);
    assert_eq!(map.value.label(map.value.stations()["S"]), Some("A"));
    options.layout = Some("upper".to_owned());
    assert_says(read("l.json", lif(), &options).unwrap_err(), "no vehicle type \"fork\": the file has tug");
    let dangling = lif().to_string().replace("\"endNodeId\":\"U\"", "\"endNodeId\":\"X\"");
    assert_says(read("l.json", dangling, &whole_lanes()).unwrap_err(), "edge DU names node X");
}
