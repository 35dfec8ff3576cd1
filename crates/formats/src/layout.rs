//! What a map's file says for the vehicle to heed. Giveway plans with none of it, and only passes it on.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use giveway_plan::{NodeId, Point};
use serde_json::Value;

#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Layout {
    pub map_ids: BTreeSet<String>,
    pub nodes: BTreeMap<NodeId, NodeNotes>,
    /// By the graph's lanes.
    pub lanes: BTreeMap<[NodeId; 2], Piece>,
}

#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct NodeNotes {
    pub map_id: Option<String>,
    /// Whether the node's heading holds for a vehicle that only passes.
    pub heading_binds: bool,
    pub actions: Vec<Action>,
}

/// One lane of those into which an edge was cut.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Piece {
    pub edge: Arc<EdgeNotes>,
    /// From 1.
    pub number: u32,
    pub count: u32,
}

#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct EdgeNotes {
    pub id: String,
    /// Radians from the direction of travel, or from the x axis if it is global.
    pub orientation: Option<f64>,
    pub orientation_is_global: bool,
    pub rotation_allowed: Option<bool>,
    pub max_rotation_speed: Option<f64>,
    pub min_height: Option<f64>,
    pub max_height: Option<f64>,
    /// Whether the file gives its shape, and that shape if it is the one planned with and a vehicle can be given it.
    pub has_trajectory: bool,
    pub trajectory: Option<Spline>,
    pub actions: Vec<Action>,
}

/// A clamped NURBS from the edge's start to its end, with knots from 0 to 1.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Spline {
    pub degree: u32,
    pub knots: Vec<f64>,
    pub points: Vec<Point>,
    pub weights: Vec<f64>,
}

#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Action {
    pub kind: String,
    pub blocking_type: String,
    pub is_required: bool,
    pub parameters: Vec<(String, Value)>,
}
