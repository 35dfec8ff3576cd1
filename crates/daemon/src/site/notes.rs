//! What the map's file says for the vehicle, in the terms of robot.proto. It travels in the chart.

use std::sync::Arc;

use giveway_api::robot as api;
use giveway_api::site::{self, Source};
use giveway_formats::Loaded;
use giveway_formats::layout::{Action, NodeNotes, Piece, Spline};
use giveway_plan::{Graph, NodeId};
use giveway_protocol::Chart;
use prost::Message as _;

use crate::convert::point;

pub(crate) struct Notes(site::Notes);

impl Notes {
    pub fn bytes_of(map: &Loaded<Graph>) -> Arc<[u8]> {
        let (source, layout) = (&map.map_source, &map.site.layout);
        let source = Source {
            file: source.file.file_name().unwrap_or_default().to_string_lossy().into_owned(),
            format: format_of(map),
            options: serde_json::to_string(&source.options).expect("options have only text for keys"),
        };
        let lane = |(&[from, to], piece): (&[NodeId; 2], _)| site::notes::Lane {
            from: from.0,
            to: to.0,
            notes: Some(lane(piece)),
        };
        let notes = site::Notes {
            source: Some(source),
            map_ids: layout.map_ids.iter().cloned().collect(),
            nodes: layout.nodes.iter().map(|(at, notes)| (at.0, node(notes))).collect(),
            lanes: layout.lanes.iter().map(lane).collect(),
        };
        notes.encode_to_vec().into()
    }

    /// Another program's notes are none.
    pub fn of(chart: &Chart) -> Self {
        Self(site::Notes::decode(&chart.notes()[..]).unwrap_or_default())
    }

    pub fn source(&self) -> Source {
        self.0.source.clone().unwrap_or_default()
    }

    pub fn map_ids(&self) -> Vec<String> {
        self.0.map_ids.clone()
    }

    /// Whether it has the same for the vehicles, on a map with the same nodes.
    pub fn says_as(&self, other: &Self) -> bool {
        (&self.0.map_ids, &self.0.nodes, &self.0.lanes) == (&other.0.map_ids, &other.0.nodes, &other.0.lanes)
    }

    /// The action of the job's next stop stands in for a required one of its type, which would otherwise be done twice.
    pub fn of_node(&self, graph: &Graph, node: NodeId, next_stop: Option<&(NodeId, String)>) -> Option<api::NodeNotes> {
        let (notes, heading) = (self.0.nodes.get(&node.0), graph.headings().get(&node).copied());
        let mut notes = (notes.is_some() || heading.is_some()).then(|| notes.cloned().unwrap_or_default())?;
        for action in &mut notes.actions {
            action.required &= !next_stop.is_some_and(|(stop, name)| *stop == node && *name == action.r#type);
        }
        Some(api::NodeNotes { heading, ..notes })
    }

    pub fn of_lane(&self, [from, to]: [NodeId; 2]) -> Option<api::EdgeNotes> {
        let index = self.0.lanes.binary_search_by_key(&(from.0, to.0), |lane| (lane.from, lane.to)).ok()?;
        self.0.lanes[index].notes.clone()
    }
}

pub(super) fn format_of(map: &Loaded<Graph>) -> String {
    map.map_source.format.to_string()
}

fn node(notes: &NodeNotes) -> api::NodeNotes {
    api::NodeNotes {
        map_id: notes.map_id.clone().unwrap_or_default(),
        heading: None,
        heading_binds: notes.heading_binds,
        actions: notes.actions.iter().map(action).collect(),
    }
}

fn lane(Piece { edge, number, count, .. }: &Piece) -> api::EdgeNotes {
    api::EdgeNotes {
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
    }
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
