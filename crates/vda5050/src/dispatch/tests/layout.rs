//! What the layout and the factsheet make of an order.

use std::f64::consts::{FRAC_PI_2, PI};

use giveway_adapter::Call;
use giveway_adapter::geometry::distance_to_line;
use giveway_api::robot::{EdgeNotes, NodeNotes, Nurbs, Place, Point};
use serde_json::{Value, json};

use super::rig::Rig;
use super::stacks::Stack;
use super::vehicle::list;
use super::{outlines, required};

fn points<const N: usize>(pairs: [[f64; 2]; N]) -> Vec<Point> {
    pairs.map(|[x, y]| Point { x, y }).to_vec()
}

fn first_order(rig: &mut Rig) -> Value {
    rig.daemon.clear(100);
    rig.run_until(|rig| rig.orders().count() > 0);
    rig.orders().next().unwrap().clone()
}

fn hindrance(rig: &mut Rig) -> String {
    rig.daemon.clear(100);
    rig.run(10.0);
    assert_eq!(rig.orders().count(), 0);
    rig.dispatcher.hindrance().unwrap().to_owned()
}

fn forklift() -> Rig {
    let mut rig = Rig::new(0);
    rig.daemon.body.chassis.footprint = points([[1.2, 0.4], [-0.4, 0.4], [-0.4, -0.4], [1.2, -0.4]]);
    rig.daemon.heading = Some(0.0);
    rig
}

#[test]
fn an_order_says_what_the_layout_said_in_the_names_of_its_version() {
    for stack in [Stack::V2_1, Stack::V3] {
        let mut rig = Rig::of(stack, 0);
        rig.daemon.map_ids = vec!["hall".to_owned()];
        let notes = NodeNotes { heading: Some(4.0), heading_binds: true, ..required("scan", "NONE") };
        rig.daemon.notes.insert(1, NodeNotes { map_id: "hall".to_owned(), ..notes });
        rig.daemon.plan(&[1, 2]);
        rig.daemon.status.route.as_mut().unwrap().moves[0].speed_limit = Some(0.5);
        let (knots, weights) = (vec![0.0, 0.0, 1.0, 1.0], vec![1.0, 2.0]);
        let edge = EdgeNotes {
            id: "ramp".to_owned(),
            pieces: 1,
            orientation: Some(PI),
            rotation_allowed: Some(false),
            max_height: Some(2.0),
            trajectory: Some(Nurbs { degree: 1, knots, points: points([[0.0, 0.0], [1.0, 0.0]]), weights }),
            actions: required("blink", "NONE").actions,
            ..EdgeNotes::default()
        };
        rig.daemon.shapes.get_mut(&3).unwrap().edge = Some(edge);
        let piece = EdgeNotes {
            id: "aisle".to_owned(),
            piece: 2,
            pieces: 3,
            actions: required("beep", "HARD").actions,
            ..EdgeNotes::default()
        };
        rig.daemon.shapes.get_mut(&6).unwrap().edge = Some(piece);

        let order = first_order(&mut rig);
        let (node, edge) = (&order["nodes"][1], &order["edges"][0]);
        assert!((node["nodePosition"]["theta"].as_f64().unwrap() - (4.0 - 2.0 * PI)).abs() < 1e-9);
        assert_eq!(
            [&edge["edgeId"], &order["edges"][1]["edgeId"], &edge["orientationType"]],
            ["ramp", "aisle.2", "TANGENTIAL"]
        );
        assert_eq!([&node["actions"][0]["actionType"], &edge["actions"][0]["actionType"]], ["scan", "blink"]);
        assert_eq!(order["edges"][1]["actions"], json!([]));
        assert_eq!(edge["trajectory"]["controlPoints"][1], json!({"x": 1.0, "y": 0.0, "weight": 2.0}));
        let (names, values) = match stack {
            Stack::V3 => (
                ["maximumSpeed", "maximumMobileRobotHeight", "reachOrientationBeforeEntering"],
                json!([0.5, 2.0, true]),
            ),
            _ => (["maxSpeed", "maxHeight", "rotationAllowed"], json!([0.5, 2.0, false])),
        };
        assert_eq!(json!([edge[names[0]], edge[names[1]], edge[names[2]]]), values);
    }
}

#[test]
fn a_vehicle_on_another_map_than_the_layouts_gets_no_order_unless_they_are_said_to_be_one() {
    let mut rig = Rig::new(0);
    rig.daemon.map_ids = vec!["L1".to_owned()];
    rig.daemon.plan(&[1]);
    assert!(hindrance(&mut rig).contains(r#"another map, "hall", and not "L1""#));
    rig.options.map_id = Some("hall".to_owned());
    rig.restart_adapter();
    assert_eq!(first_order(&mut rig)["nodes"][1]["nodePosition"]["mapId"], "hall");
}

#[test]
fn an_edge_that_a_route_takes_twice_is_never_twice_in_one_message() {
    for cleared in [1, 5] {
        let mut rig = Rig::new(0);
        rig.daemon.plan(&[1, 0, 1, 0, 1]);
        for (shape, id) in rig.daemon.shapes.values_mut().zip(["there", "back"].into_iter().cycle()) {
            shape.edge = Some(EdgeNotes { id: id.to_owned(), ..EdgeNotes::default() });
        }
        rig.daemon.clear(cleared);
        rig.run(1.0);
        assert_eq!(rig.finish(), [1.0, 0.0]);
        for edges in rig.orders().map(|order| list(&order["edges"])) {
            assert!(edges.len() < 2 || edges.len() == 2 && edges[0]["edgeId"] != edges[1]["edgeId"], "{edges:?}");
        }
    }
}

#[test]
fn a_stations_heading_is_asked_for_only_at_the_goal() {
    let mut rig = Rig::new(0);
    rig.daemon.notes = [1, 2].map(|node| (node, NodeNotes { heading: Some(1.0), ..NodeNotes::default() })).into();
    rig.daemon.plan(&[1, 2]);
    let order = first_order(&mut rig);
    assert_eq!(
        Value::from_iter(list(&order["nodes"]).iter().map(|it| it["nodePosition"]["theta"].clone())),
        json!([null, null, 1.0])
    );
}

#[test]
fn a_curve_is_sent_to_a_vehicle_that_can_follow_it_and_one_that_must_and_cannot_is_refused() {
    let arc: Vec<_> = (0..=200).map(|step| f64::from(step) / 200.0).map(|x| Point { x, y: x * (1.0 - x) }).collect();
    let bent = |mut rig: Rig, most_points: u32| {
        let features = json!({"optionalParameters": [{"parameter": "order.edges.trajectory"}]});
        let limits = json!({"maxArrayLens": {"trajectory.controlPoints": most_points}});
        rig.vehicle.factsheet =
            (most_points > 0).then(|| json!({"protocolFeatures": features, "protocolLimits": limits}));
        rig.daemon.plan(&[1]);
        rig.daemon.shapes.get_mut(&3).unwrap().curve.clone_from(&arc);
        rig
    };
    assert!(first_order(&mut bent(Rig::new(0), 0))["edges"][0]["trajectory"].is_null());
    let sent = first_order(&mut bent(Rig::new(0), 6))["edges"][0]["trajectory"].clone();
    let line = list(&sent["controlPoints"])
        .iter()
        .map(|it| Point { x: it["x"].as_f64().unwrap(), y: it["y"].as_f64().unwrap() });
    let line = Vec::from_iter(line);
    assert!(line.len() <= 6 && list(&sent["knotVector"]).len() == line.len() + 2);
    assert!(arc.iter().all(|&point| distance_to_line(point, &line) <= 0.025));
    assert!(hindrance(&mut bent(forklift(), 2)).contains("a curve that the vehicle cannot be given"));
}

#[test]
fn a_footprint_is_given_each_turn_as_a_node_and_half_a_turn_as_two() {
    let mut rig = forklift();
    rig.daemon.plan(&[1, 11, 1]);
    let order = first_order(&mut rig);
    assert_eq!(outlines(&rig), ["0: 0@0 1@2 1@4 11@6 11@8 11@10 1@12"]);
    let thetas = list(&order["nodes"])[1..].iter().map(|node| node["nodePosition"]["theta"].as_f64().unwrap());
    assert!(thetas.eq([0.0, FRAC_PI_2, FRAC_PI_2, 0.0, -FRAC_PI_2, -FRAC_PI_2]));
    assert_eq!(
        (&order["edges"][0]["orientation"], &order["edges"][0]["rotationAllowed"]),
        (&json!(0.0), &json!(false))
    );
    assert_eq!((rig.finish(), rig.actions("cancelOrder")), ([1.0, 0.0], 0));
}

#[test]
fn a_footprint_that_faces_another_way_is_located_again_and_none_is_driven_against_the_layout() {
    let mut rig = forklift();
    (rig.vehicle.heading, rig.displaced) = (0.2, true);
    rig.run(3.0);
    assert_eq!(rig.calls.last(), Some(&Call::Relocated(Place::point(0.0, 0.0), Some(0.2))));

    let mut rig = forklift();
    rig.daemon.plan(&[1]);
    let edge = EdgeNotes { id: "into-rack".to_owned(), orientation: Some(PI), ..EdgeNotes::default() };
    rig.daemon.shapes.get_mut(&3).unwrap().edge = Some(edge);
    assert!(hindrance(&mut rig).starts_with("edge \"into-rack\" has an orientation"));
}

#[test]
fn a_vehicle_that_is_larger_than_its_daemon_believes_gets_no_order() {
    let size = |length: f64, width: f64| json!({"physicalParameters": {"length": length, "width": width}});
    let corners =
        |x: f64| json!([{"x": x, "y": 0.3}, {"x": -0.3, "y": 0.3}, {"x": -0.3, "y": -0.3}, {"x": x, "y": -0.3}]);
    let old = |x: f64| json!({"agvGeometry": {"envelopes2d": [{"polygonPoints": corners(3.0)}, {"polygonPoints": corners(x)}]}});
    let new = |x: f64| json!({"mobileRobotGeometry": {"envelopes2d": [{"vertices": corners(x)}]}});
    let disc = || Rig::new(0);
    let cases: [(fn() -> Rig, _, _); 9] = [
        (disc, size(1.2, 0.8), Some("it reaches 0.72 m, so give a radius of 0.83 and not 0.6")),
        (disc, size(0.8, 0.6), None),
        (disc, size(0.0, 0.0), None),
        (disc, old(0.4), None),
        (disc, new(0.7), Some("it reaches 0.76 m")),
        (forklift, size(1.6, 0.8), None),
        (forklift, size(1.6, 0.9), Some("it measures 1.6 by 0.9 m")),
        (forklift, new(1.2), None),
        (forklift, old(1.3), Some("its corner (1.3, 0.3) is outside")),
    ];
    for (rig, factsheet, refusal) in cases {
        let mut rig = rig();
        rig.vehicle.factsheet = Some(factsheet);
        rig.daemon.plan(&[1]);
        match refusal {
            Some(words) => assert!(hindrance(&mut rig).contains(words), "{:?}", rig.dispatcher.hindrance()),
            None => assert_eq!(rig.finish(), [1.0, 0.0]),
        }
    }
}

#[test]
fn the_factsheets_limits_are_kept_and_its_speed_is_compared() {
    let mut rig = Rig::of(Stack::V3, 0);
    let limits =
        json!({"maximumArrayLengths": {"order.nodes": 9, "order.edges": 2}, "timing": {"minimumOrderInterval": 4}});
    rig.vehicle.factsheet = Some(json!({"protocolLimits": limits, "physicalParameters": {"maximumSpeed": 0.7}}));
    rig.daemon.plan(&[1, 2, 3, 4, 5]);
    rig.finish();
    let second = |order: &Value| order["timestamp"].as_str().unwrap()[17..23].parse::<f64>().unwrap();
    assert!(Vec::from_iter(rig.orders().map(second)).windows(2).all(|pair| pair[1] - pair[0] > 3.99));
    assert_eq!(rig.orders().map(|order| list(&order["edges"]).len()).collect::<Vec<_>>(), [2, 2, 1]);
    assert!(rig.dispatcher.bulletin(None).facts.contains(&("to mend", "speed should be 0.7 at most".to_owned())));
}
