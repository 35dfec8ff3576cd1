//! The shape of a LIF file, under the key names of versions 1 and 2.
//!
//! Only what is used is required, since the standard's own examples leave out and mistype other fields.

use serde::Deserialize;
use serde_json::Value;

use crate::document::{Keys, Spanned};
use crate::names::canonical;

#[rustfmt::skip]
pub(super) const KEYS: Keys = Keys {
    vital: &[
        "layouts", "origins", "edges", "vehicleTypeNodeProperties", "vehicleTypeEdgeProperties",
        "mobileRobotTypeNodeProperties", "mobileRobotTypeEdgeProperties", "vehicleTypeId", "vehicleTypeIds",
        "mobileRobotTypeId", "mobileRobotTypeIds", "mobileRobotTypes", "trajectory", "controlPoints", "knotVector",
        "degree", "weight",
    ],
    unread: &[
        "$schema", "metaInformation", "originId", "originDescription", "originDescriptor", "layoutName", "layoutVersion",
        "layoutLevelId", "layoutDescription", "layoutDescriptor", "nodeName", "nodeDescription", "nodeDescriptor",
        "edgeName", "edgeDescription", "edgeDescriptor", "stationName", "stationDescription", "stationDescriptor",
        "stationHeight", "stationPosition", "reachOrientationBeforeEntering",
    ],
};

#[derive(Deserialize)]
pub(super) struct File {
    #[serde(default)]
    pub layouts: Vec<Layout>,
    /// Version 2 groups its layouts under these.
    #[serde(default)]
    pub origins: Vec<Origin>,
}

#[derive(Deserialize)]
pub(super) struct Origin {
    pub layouts: Vec<Layout>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Layout {
    pub layout_id: String,
    pub nodes: Vec<Spanned<Node>>,
    #[serde(default)]
    pub edges: Vec<Spanned<Edge>>,
    #[serde(default)]
    pub stations: Vec<Spanned<Station>>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Node {
    pub node_id: String,
    pub map_id: Option<String>,
    pub node_position: Position,
    #[serde(default, rename = "vehicleTypeNodeProperties", alias = "mobileRobotTypeNodeProperties")]
    pub uses: Vec<Use>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Edge {
    pub edge_id: String,
    pub start_node_id: String,
    pub end_node_id: String,
    #[serde(default, rename = "vehicleTypeEdgeProperties", alias = "mobileRobotTypeEdgeProperties")]
    pub uses: Vec<Use>,
}

/// How some types of vehicle may use a node or an edge.
#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub(super) struct Use {
    #[serde(alias = "mobileRobotTypeId")]
    vehicle_type_id: Option<String>,
    #[serde(alias = "mobileRobotTypeIds")]
    vehicle_type_ids: Vec<String>,
    mobile_robot_types: Vec<RobotType>,
    #[serde(alias = "maximumSpeed")]
    pub max_speed: Option<f64>,
    pub trajectory: Option<Trajectory>,
    /// The way that it faces on a node. The `theta` of a station is only for drawing the station.
    pub theta: Value,
    pub actions: Value,
    pub load_restriction: Value,
    #[serde(alias = "minimumHeight", alias = "minimumLoadHandlingDeviceHeight")]
    pub min_height: Value,
    #[serde(alias = "maximumHeight", alias = "maximumMobileRobotHeight")]
    pub max_height: Value,
    #[serde(alias = "vehicleOrientations", alias = "mobileRobotOrientation", alias = "mobileRobotOrientations")]
    pub vehicle_orientation: Value,
    pub orientation_type: Value,
    pub rotation_allowed: Value,
    pub rotation_at_start_node_allowed: Value,
    pub rotation_at_end_node_allowed: Value,
    #[serde(alias = "maximumRotationSpeed")]
    pub max_rotation_speed: Value,
    pub reentry_allowed: Value,
    pub corridor: Value,
    #[serde(rename = "allowedDeviationXY", alias = "maximumAllowedDeviation")]
    pub allowed_deviation: Value,
    pub physical_line_guided_property: Value,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct RobotType {
    manufacturer: String,
    series_name: String,
}

/// A NURBS. All but its points matters only if they are out of line, so that is judged later.
#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub(super) struct Trajectory {
    pub degree: Option<Value>,
    pub knot_vector: Option<Value>,
    pub control_points: Vec<ControlPoint>,
}

#[derive(Deserialize)]
pub(super) struct ControlPoint {
    pub x: f64,
    pub y: f64,
    pub weight: Option<Value>,
}

#[derive(Deserialize)]
pub(super) struct Position {
    pub x: f64,
    pub y: f64,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Station {
    pub station_id: String,
    #[serde(default)]
    pub interaction_node_ids: Vec<String>,
}

impl Use {
    /// A maker and a series go by `maker.series`, as version 1 suggests for an id.
    pub fn types(&self) -> impl Iterator<Item = String> {
        let ids = self.vehicle_type_id.iter().chain(&self.vehicle_type_ids).cloned();
        let series = self.mobile_robot_types.iter().map(|kind| format!("{}.{}", kind.manufacturer, kind.series_name));
        ids.chain(series).map(|name| canonical(&name).into_owned())
    }
}
