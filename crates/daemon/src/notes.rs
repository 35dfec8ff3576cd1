//! What the map's file says for the vehicle, in the terms of robot.proto.

use giveway_api::robot as api;
use giveway_formats::layout::{Action, Layout, Piece, Spline};
use giveway_plan::{Graph, NodeId};

use crate::convert::point;

/// The action of the job's next stop stands in for a required one of its type, which would otherwise be done twice.
pub(crate) fn of_node(
    graph: &Graph,
    layout: &Layout,
    node: NodeId,
    next_stop: Option<&(NodeId, String)>,
) -> Option<api::NodeNotes> {
    let is_jobs = |given: &Action| next_stop.is_some_and(|(stop, name)| *stop == node && *name == given.kind);
    let at_node =
        |given: &Action| api::LayoutAction { required: given.is_required && !is_jobs(given), ..action(given) };
    let (notes, heading) = (layout.nodes.get(&node), graph.headings().get(&node).copied());
    (notes.is_some() || heading.is_some()).then(|| api::NodeNotes {
        map_id: notes.and_then(|notes| notes.map_id.clone()).unwrap_or_default(),
        heading,
        heading_binds: notes.is_some_and(|notes| notes.heading_binds),
        actions: notes.iter().flat_map(|notes| &notes.actions).map(at_node).collect(),
    })
}

pub(crate) fn of_lane(layout: &Layout, ends: [NodeId; 2]) -> Option<api::EdgeNotes> {
    let Piece { edge, number, count, .. } = layout.lanes.get(&ends)?;
    Some(api::EdgeNotes {
        id: edge.id.clone(),
        piece: *number,
        pieces: *count,
        orientation: edge.orientation,
        orientation_is_global: edge.orientation_is_global,
        rotation_allowed: edge.rotation_allowed,
        max_rotation_speed: edge.max_rotation_speed,
        min_height: edge.min_height,
        max_height: edge.max_height,
        has_trajectory: edge.has_trajectory,
        trajectory: edge.trajectory.as_ref().filter(|_| *count == 1).map(nurbs),
        actions: edge.actions.iter().map(action).collect(),
    })
}

fn nurbs(spline: &Spline) -> api::Nurbs {
    let points = spline.points.iter().copied().map(point).collect();
    api::Nurbs { degree: spline.degree, knots: spline.knots.clone(), points, weights: spline.weights.clone() }
}

fn action(action: &Action) -> api::LayoutAction {
    let parameter = |(key, value): &(String, serde_json::Value)| api::layout_action::Parameter {
        key: key.clone(),
        json: value.to_string(),
    };
    api::LayoutAction {
        r#type: action.kind.clone(),
        blocking_type: action.blocking_type.clone(),
        required: action.is_required,
        parameters: action.parameters.iter().map(parameter).collect(),
    }
}
