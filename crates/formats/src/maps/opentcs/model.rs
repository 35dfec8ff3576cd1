//! The shape of an openTCS plant model, in all its schemas. Lengths are millimetres, and angles degrees.

use serde::Deserialize;
use serde::de::IgnoredAny;

use crate::document::{Keys, Spanned};

#[rustfmt::skip]
pub(super) const KEYS: Keys = Keys {
    vital: &[
        "point", "path", "locked", "maxVelocity", "maxReverseVelocity", "pathLayout", "controlPoint", "connectionType",
        "visualLayout", "scaleX", "scaleY", "modelLayoutElement", "boundingBox", "length", "width", "referenceOffsetX",
        "referenceOffsetY",
    ],
    unread: &[
        "version", "name", "property", "length", "height", "type", "routingCost", "outgoingPath", "layerId", "layer",
        "layerGroup", "labelOffsetX", "labelOffsetY", "xLabelOffset", "yLabelOffset", "positionX", "positionY", "positionZ",
        "xPosition", "yPosition", "zPosition", "energyLevelCritical", "energyLevelGood", "energyLevelFullyRecharged",
        "energyLevelSufficientlyRecharged", "envelopeKey", "maxReverseVelocity", "vehicleLayout", "locationLayout",
        "locationTypeLayout", "blockLayout", "allowedOperation", "allowedPeripheralOperation", "locationNamePrefix",
        "executionTrigger", "completionRequired", "group", "staticRoute", "vehicleType", "shapeLayoutElement",
        "viewBookmark",
    ],
};

#[derive(Deserialize)]
pub(super) struct File {
    pub model: [Model; 1],
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub(super) struct Model {
    pub point: Vec<Spanned<Point>>,
    pub path: Vec<Spanned<Path>>,
    pub vehicle: Vec<Spanned<Vehicle>>,
    pub location_type: Vec<LocationType>,
    pub location: Vec<Spanned<Location>>,
    pub block: Vec<Spanned<Block>>,
    pub visual_layout: Vec<Spanned<VisualLayout>>,
    /// What the plant overview of versions 3 and 4 saved in place of all these.
    pub element: Vec<IgnoredAny>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Point {
    pub name: String,
    #[serde(alias = "xPosition")]
    pub position_x: f64,
    #[serde(alias = "yPosition")]
    pub position_y: f64,
    #[serde(default, alias = "zPosition")]
    pub position_z: f64,
    pub vehicle_orientation_angle: Option<f64>,
    #[serde(default, rename = "type")]
    pub kind: String,
    #[serde(default)]
    pub point_layout: Vec<PointLayout>,
    #[serde(default)]
    pub max_vehicle_bounding_box: Vec<BoundingBox>,
    #[serde(default)]
    pub vehicle_envelope: Vec<IgnoredAny>,
}

/// Where a point is drawn, which before version 7 need not be where it is.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct PointLayout {
    #[serde(alias = "xPosition")]
    pub position_x: Option<f64>,
    #[serde(alias = "yPosition")]
    pub position_y: Option<f64>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Path {
    pub name: String,
    pub source_point: String,
    pub destination_point: String,
    pub max_velocity: f64,
    #[serde(default)]
    pub max_reverse_velocity: f64,
    #[serde(default)]
    pub locked: bool,
    #[serde(default)]
    pub path_layout: Vec<PathLayout>,
    #[serde(default)]
    pub peripheral_operation: Vec<PeripheralOperation>,
    #[serde(default)]
    pub vehicle_envelope: Vec<IgnoredAny>,
}

#[derive(Clone, Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub(super) struct PathLayout {
    pub connection_type: String,
    pub control_point: Vec<ControlPoint>,
}

/// In the units of the drawing, whose y runs downwards.
#[derive(Clone, Copy, Deserialize)]
pub(super) struct ControlPoint {
    pub x: f64,
    pub y: f64,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct PeripheralOperation {
    pub location_name: String,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Vehicle {
    pub name: String,
    /// All that is known of its size before version 6.
    pub length: Option<f64>,
    pub max_velocity: Option<f64>,
    #[serde(default)]
    pub bounding_box: Vec<BoundingBox>,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct BoundingBox {
    pub length: f64,
    pub width: f64,
    #[serde(default)]
    pub reference_offset_x: f64,
    #[serde(default)]
    pub reference_offset_y: f64,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct LocationType {
    pub name: String,
    #[serde(default)]
    pub allowed_operation: Vec<Named>,
}

#[derive(Deserialize)]
pub(super) struct Location {
    pub name: String,
    #[serde(default, rename = "type")]
    pub kind: String,
    #[serde(default)]
    pub locked: bool,
    #[serde(default)]
    pub link: Vec<Link>,
}

#[derive(Deserialize)]
pub(super) struct Link {
    pub point: String,
}

#[derive(Deserialize)]
pub(super) struct Block {
    pub name: String,
    #[serde(rename = "type")]
    pub kind: Option<BlockKind>,
    #[serde(default)]
    pub member: Vec<Named>,
}

#[derive(PartialEq, Deserialize)]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
pub(super) enum BlockKind {
    SingleVehicleOnly,
    SameDirectionOnly,
}

#[derive(Deserialize)]
pub(super) struct Named {
    pub name: String,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct VisualLayout {
    /// Millimetres to a unit of the drawing.
    pub scale_x: f64,
    pub scale_y: f64,
    /// How schemas before 0.0.4 say what a point's or a path's layout now does.
    #[serde(default)]
    pub model_layout_element: Vec<Spanned<LayoutElement>>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct LayoutElement {
    pub visualized_object_name: String,
    #[serde(default)]
    pub property: Vec<Property>,
}

#[derive(Deserialize)]
pub(super) struct Property {
    pub name: String,
    #[serde(default)]
    pub value: String,
}
