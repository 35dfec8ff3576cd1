//! What a LIF file says for the vehicle.

use giveway_formats::layout::Layout;
use giveway_formats::{Loaded, MapOptions};
use giveway_plan::{Graph, NodeId};
use serde_json::{Value, json};

use crate::{assert_says, notes, options, read, whole_lanes};

/// Edges from A at the origin to B, which is 4 m to the east and has `at_b`.
fn load(at_b: Value, edges: &[(&str, Value)], options: &MapOptions) -> Loaded<Graph> {
    let typed = |mut properties: Value| {
        properties["vehicleTypeId"] = json!("t");
        json!([properties])
    };
    let node = |id: &str, x: f64, properties: Value| json!({"nodeId": id, "mapId": "hall", "nodePosition": {"x": x, "y": 0}, "vehicleTypeNodeProperties": typed(properties)});
    let edges = edges.iter().map(|(id, properties)| {
        json!({"edgeId": id, "startNodeId": "A", "endNodeId": "B", "vehicleTypeEdgeProperties": typed(properties.clone())})
    });
    let nodes = [node("A", 0.0, json!({})), node("B", 4.0, at_b)];
    read("m.json", json!({"layouts": [{"layoutId": "l", "nodes": nodes, "edges": Value::from_iter(edges)}]}), options)
        .unwrap()
}

fn bow(points: [[f64; 2]; 3], knots: [f64; 6]) -> Value {
    json!({"trajectory": {"degree": 2, "knotVector": knots, "controlPoints": points.map(|[x, y]| json!({"x": x, "y": y}))}})
}

fn over(y: f64) -> Value {
    bow([[0.0, 0.0], [2.0, y], [4.0, 0.0]], [2.0, 2.0, 2.0, 6.0, 6.0, 6.0])
}

fn has_trajectory(layout: &Layout) -> bool {
    layout.lanes.values().all(|piece| piece.edge.trajectory.is_some())
}

#[test]
fn every_piece_knows_its_edge_also_where_several_join_two_nodes() {
    let edges = [("north", over(3.0)), ("straight", json!({})), ("south", over(-3.0))];
    for options in [whole_lanes(), MapOptions::default()] {
        let Loaded { value: graph, site, .. } = load(json!({}), &edges, &options);
        assert_eq!(site.layout.lanes.len(), graph.edge_count());
        for (&[from, to], piece) in &site.layout.lanes {
            let side = graph.position(from).y + graph.position(to).y;
            let wanted = if side > 0.0 {
                "north"
            } else if side < 0.0 {
                "south"
            } else {
                "straight"
            };
            assert_eq!(piece.edge.id, wanted);
            assert_eq!((piece.number == 1, piece.number == piece.count), (from == NodeId(0), to == NodeId(1)));
        }
    }
}

#[test]
fn a_trajectory_is_kept_only_if_it_is_the_line_that_is_planned_with() {
    let layout = |edge: Value, options: &MapOptions| load(json!({}), &[("e", edge)], options).site.layout;
    let kept = layout(over(3.0), &whole_lanes()).lanes[&[NodeId(0), NodeId(1)]].edge.trajectory.clone().unwrap();
    assert_eq!((kept.degree, kept.knots, kept.weights), (2, vec![0.0, 0.0, 0.0, 1.0, 1.0, 1.0], vec![1.0; 3]));
    assert!(has_trajectory(&layout(over(0.0), &whole_lanes())));
    assert!(!has_trajectory(&layout(over(3.0), &options(|options| options.straight_lanes = Some(true)))));
    let backwards = bow([[4.0, 0.0], [2.0, 3.0], [0.0, 0.0]], [0.0, 0.0, 0.0, 1.0, 1.0, 1.0]);
    assert!(!has_trajectory(&layout(backwards, &whole_lanes())));
}

#[test]
fn actions_and_limits_are_read_and_faulty_ones_are_warned_of() {
    let action = json!({"actionType": "lift", "requirementType": "REQUIRED", "blockingType": "soft",
                        "actionParameters": [{"key": "height", "value": 0.2}]});
    let at_b = json!({"theta": 1.0, "actions": [action, {"actionType": "pick"}, {"blockingType": "HARD"}]});
    let edge =
        json!({"vehicleOrientation": 180, "rotationAllowed": "false", "maxHeight": "2.5", "orientationType": "GLOBAL"});
    let map = load(at_b, &[("e", edge)], &whole_lanes());
    let (node, edge) = (&map.site.layout.nodes[&NodeId(1)], &map.site.layout.lanes[&[NodeId(0), NodeId(1)]].edge);
    let actions = node.actions.iter().map(|it| (it.kind.as_str(), it.blocking_type.as_str(), it.is_required));
    assert_eq!(Vec::from_iter(actions), [("lift", "SOFT", true), ("pick", "HARD", false)]);
    assert_eq!(
        (&node.actions[0].parameters[0].1, node.map_id.as_deref(), node.heading_binds),
        (&json!(0.2), Some("hall"), true)
    );
    assert_eq!((edge.orientation, edge.rotation_allowed, edge.max_height), (None, Some(false), Some(2.5)));
    assert_says(notes(&map), "not in radians is ignored: e");
    assert_says(notes(&map), "no key or value, are left out: B");
}
