//! Nav2 route graphs in GeoJSON.

use std::collections::BTreeSet;

use giveway_plan::Point;
use serde::Deserialize;
use serde_json::Value;

use super::import::Import;
use super::nurbs::check_range;
use super::{Map, MapFormat, json_number};
use crate::document::{Document, Keys, Spanned};
use crate::error::{FormatError, some_of};
use crate::load::Reading;
use crate::names::nearest;
use crate::options::MapOptions;

const KEYS: Keys = Keys {
    vital: &["geometry", "coordinates", "properties", "startid", "endid"],
    unread: &["type", "name", "crs", "bbox", "date_generated", "id", "fid", "overridable"],
};

#[derive(Deserialize)]
struct File {
    features: Vec<Spanned<Feature>>,
}

#[derive(Deserialize)]
struct Feature {
    properties: Option<Properties>,
    geometry: Option<Geometry>,
}

#[derive(Default, Deserialize)]
struct Properties {
    id: Option<String>,
    startid: Option<String>,
    endid: Option<String>,
    name: Option<String>,
    frame: Option<String>,
    cost: Option<f64>,
    operations: Option<Value>,
    metadata: Option<Metadata>,
}

#[derive(Default, Deserialize)]
struct Metadata {
    name: Option<String>,
    /// In metres per second, whereas `speed_limit` is a share of the robot's own top speed.
    abs_speed_limit: Option<f64>,
    speed_limit: Option<Value>,
}

#[derive(Default, Deserialize)]
struct Geometry {
    #[serde(rename = "type")]
    kind: String,
    #[serde(default)]
    coordinates: Value,
}

pub(crate) fn read(document: &Document, options: &MapOptions, reading: &mut Reading) -> Result<Map, FormatError> {
    let features = reading.decode::<File>(document, &KEYS)?.features.into_iter().zip(1..).map(|(entry, number)| {
        let (line, Feature { properties, geometry }) = (document.line_of(&entry), entry.into_inner());
        ((properties.unwrap_or_default(), geometry.unwrap_or_default()), (number, line))
    });
    let (nodes, others): (Vec<_>, Vec<_>) = features.partition(|((_, geometry), _)| geometry.kind == "Point");
    for ((_, Geometry { kind, .. }), (number, line)) in &others {
        if let Some(right) = nearest(kind, ["Point", "LineString", "MultiLineString"]).filter(|right| right != kind) {
            return Err(
                document.error_on(*line, format!("feature {number}: {kind:?} is no geometry: did you mean {right:?}?"))
            );
        }
    }
    let frames: BTreeSet<_> = nodes.iter().map(|((node, _), _)| node.frame.as_deref().unwrap_or("map")).collect();
    if frames.len() > 1 {
        let cause = format!("its nodes are in several frames ({}): transform them into one", some_of(frames));
        return Err(document.error(cause));
    }
    let mut import = Import::new(options);
    for ((properties, geometry), (number, line)) in nodes.iter().chain(&others) {
        let added = match geometry.kind.as_str() {
            "Point" => add_node(properties, geometry, &mut import),
            "LineString" | "MultiLineString" => add_edge(properties, geometry, &mut import),
            _ => {
                import.leave_out("features that are neither points nor lines", format!("feature {number}"));
                continue;
            }
        };
        added.map_err(|cause| document.error_on(*line, format!("feature {number}: {cause}")))?;
    }
    import.into_map(MapFormat::Nav2, document, options, reading)
}

fn add_node(properties: &Properties, geometry: &Geometry, import: &mut Import) -> Result<(), String> {
    let id = properties.id.as_ref().ok_or("a node needs an id in its properties")?;
    let position = point(&geometry.coordinates).ok_or_else(|| format!("node {id} needs coordinates [x, y]"))?;
    let node = import.add_node(id.to_string(), position)?;
    let names = [properties.name.as_ref(), properties.metadata.as_ref().and_then(|metadata| metadata.name.as_ref())];
    if let Some(name) = names.into_iter().flatten().find(|name| !name.is_empty()) {
        import.add_station(name.to_string(), node);
    }
    report(properties, &format!("node {id}"), import);
    Ok(())
}

/// An edge's own id is only for messages: real files repeat them.
fn add_edge(properties: &Properties, geometry: &Geometry, import: &mut Import) -> Result<(), String> {
    let edge = properties.id.as_ref().map_or("an edge".to_owned(), |id| format!("edge {id}"));
    let end = |key: &str, id: &Option<String>| {
        let id = id.as_ref().ok_or_else(|| format!("{edge} needs a {key} in its properties"))?;
        import.node(id).ok_or_else(|| format!("{edge} has {key} {id}, and there is no such node"))
    };
    let (from, to) = (end("startid", &properties.startid)?, end("endid", &properties.endid)?);
    let limit = properties.metadata.as_ref().and_then(|metadata| metadata.abs_speed_limit);
    // The ends of a drawn line are often a little off, and Nav2 too goes by the nodes, so only bends make a shape.
    let line = points(&geometry.coordinates);
    let bends = line.get(1..line.len().saturating_sub(1)).unwrap_or_default();
    let checked = || check_range(line.iter().copied()).map(|()| line.clone());
    let added = import.add_shaped_lane(&edge, [from, to], limit, bends, checked);
    added.map_err(|cause| format!("{edge}: {cause}"))?;
    report(properties, &edge, import);
    Ok(())
}

fn report(properties: &Properties, owner: &str, import: &mut Import) {
    let holds_any = |value: &Value| value.as_object().is_some_and(|all| !all.is_empty()) || value.get(0).is_some();
    if properties.operations.as_ref().is_some_and(holds_any) {
        import.ignore("operations, such as opening a door, are not run", owner);
    }
    if properties.cost.is_some_and(|cost| cost != 0.0) {
        import.ignore("edge costs are ignored, since routes go by travel time", owner);
    }
    if properties.metadata.as_ref().is_some_and(|metadata| metadata.speed_limit.is_some()) {
        import.ignore("a relative speed_limit is not kept, so give abs_speed_limit in m/s", owner);
    }
}

fn point(coordinates: &Value) -> Option<Point> {
    let number = |axis: usize| json_number(coordinates.get(axis)?);
    Some(Point::new(number(0)?, number(1)?))
}

/// The points of a line, or of a list of lines.
fn points(coordinates: &Value) -> Vec<Point> {
    let nested = || coordinates.as_array().into_iter().flatten().flat_map(points).collect();
    point(coordinates).map_or_else(nested, |point| vec![point])
}
