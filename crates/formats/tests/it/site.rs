//! Zones, doors, chargers and parking places, as they come to lie on the graph.

use giveway_formats::{MapOptions, load_map};
use giveway_plan::internal::Admits;
use giveway_plan::{Graph, NodeId};

const NAV_GRAPH: &str =
    "levels:\n  L1:\n    vertices: [[0, 0, {name: west}], [5, 0, {name: east}], [5, 1, {name: bay}]]
    lanes: [[0, 1, {door_name: gate}], [1, 0, {door_name: gate}], [1, 2, {mutex: corner}], [2, 1, {}]]";

fn read(map: &str) -> Result<Graph, String> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("nav.yaml"), NAV_GRAPH).unwrap();
    std::fs::write(folder.path().join("site.toml"), format!("version = 1\n[map]\n{map}")).unwrap();
    load_map(&folder.path().join("site.toml"), &MapOptions::default()).map(|map| map.value).map_err(|it| it.to_string())
}

#[test]
fn a_scenario_gives_them_by_stations_positions_and_areas() {
    let plain = "grid = [4, 2]\nstations = { dock = [3, 1] }\n";
    let site = "chargers = ['dock']\nparking = [[0, 1]]\nzones.aisle = { area = [[2, 1], [1, 0]], capacity = 2 }
        doors.gate = { lanes = [[[2, 1], 'dock']], before = 'ring' }";
    let graph = read(&format!("{plain}{site}")).unwrap();
    let fixtures = graph.fixtures();
    assert_eq!((fixtures.chargers(), fixtures.parking()), (&[NodeId(7)].into(), &[NodeId(4)].into()));
    let zones = Vec::from_iter(fixtures.zones().iter().map(|zone| (zone.name(), zone.admits(), zone.nodes().len())));
    assert_eq!(zones, [("aisle", Admits::Robots(2), 4), ("gate", Admits::Robots(1), 2)]);
    let door = fixtures.door_on(NodeId(7), NodeId(6)).unwrap();
    assert_eq!((door.before.as_deref(), door.after.as_deref()), (Some("ring"), None));
    assert_eq!(graph.fingerprint(), read(plain).unwrap().fingerprint());
}

#[test]
fn an_imported_group_is_a_zone_and_a_door_covers_its_split_lane_once_it_is_operated() {
    let graph = read("file = 'nav.yaml'").unwrap();
    assert_eq!((graph.fixtures().zones()[0].name(), graph.fixtures().doors()), ("corner", &[][..]));
    let graph = read("file = 'nav.yaml'\noperate_doors = true").unwrap();
    let [door] = graph.fixtures().doors() else { panic!() };
    assert_eq!((door.lanes.len(), door.inner.len(), door.after.as_deref()), (6, 2, Some("close")));
}

#[test]
fn mistakes_are_named_with_their_line() {
    for (site, cause) in [
        ("chargers = ['dock']", "chargers: "),
        ("zones.a = {}", "zone a: it needs an area, nodes or lanes"),
        ("zones.a = { area = [[8, 8], [9, 9]] }", "no node lies in the area"),
        ("zones.a = { nodes = [[0, 0]], capacity = 0 }", "capacity must be from 1"),
        ("zones.a = { nodes = [[0, 0]], capacity = 2, one_direction = true }", "not both"),
        ("zones.a = { nodes = [[0, 0]], capacty = 2 }", "capacty"),
        ("doors.a.lanes = [[[0, 0], [2, 0]]]", "door a: no lane joins"),
        ("doors = { a.lanes = [[[0, 0], [1, 0]]], b.lanes = [[[1, 0], [0, 0]]] }", "door a is on the same lane"),
        ("doors.a = { lanes = [[[0, 0], [1, 0]]], before = '' }", "a name must have"),
    ] {
        let error = read(&format!("grid = [4, 2]\n{site}")).unwrap_err();
        assert!(error.contains("site.toml:4") && error.contains(cause), "{error}");
    }
}
