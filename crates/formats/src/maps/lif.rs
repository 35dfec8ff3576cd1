//! The VDMA Layout Interchange Format.
//!
//! Only what is used is required, since the standard's own examples leave out and mistype other fields.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, HashSet};

use giveway_plan::{NodeId, Point};
use serde::Deserialize;
use serde_json::Value;

use super::import::{Import, choose};
use super::lenient::{Id, Number};
use super::nurbs::{Control, Nurbs};
use super::{Map, MapFormat};
use crate::document::Document;
use crate::error::{FormatError, some_of};
use crate::heading::check_heading;
use crate::load::Reading;
use crate::options::MapOptions;

const ROTATION: &str = "orientations along edges, and limits on rotation, are ignored";

#[derive(Deserialize)]
struct File {
    layouts: Vec<Layout>,
}

#[derive(Deserialize)]
struct Layout {
    #[serde(rename = "layoutId")]
    id: Id,
    nodes: Vec<Node>,
    edges: Option<Vec<Edge>>,
    stations: Option<Vec<Station>>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Node {
    node_id: Id,
    map_id: Option<Id>,
    node_position: Position,
    #[serde(rename = "vehicleTypeNodeProperties")]
    uses: Option<Vec<Use>>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Edge {
    edge_id: Id,
    start_node_id: Id,
    end_node_id: Id,
    #[serde(rename = "vehicleTypeEdgeProperties")]
    uses: Option<Vec<Use>>,
}

/// How one type of vehicle may use a node or an edge.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Use {
    vehicle_type_id: Id,
    max_speed: Option<Number>,
    trajectory: Option<Trajectory>,
    /// The way that it faces on a node. The `theta` of a station is only for drawing the station.
    theta: Option<Value>,
    #[serde(flatten)]
    others: BTreeMap<String, Value>,
}

/// A NURBS. All but its points matters only if they are out of line, so that is judged later.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Trajectory {
    degree: Option<Value>,
    knot_vector: Option<Value>,
    #[serde(default)]
    control_points: Vec<ControlPoint>,
}

#[derive(Deserialize)]
struct ControlPoint {
    x: Number,
    y: Number,
    weight: Option<Value>,
}

#[derive(Deserialize)]
struct Position {
    x: Number,
    y: Number,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Station {
    station_id: Id,
    #[serde(default)]
    interaction_node_ids: Vec<Id>,
}

pub(crate) fn read(document: &Document, options: &MapOptions, reading: &mut Reading) -> Result<Map, FormatError> {
    let file = document.json::<File>()?;
    let ids: Vec<&str> = file.layouts.iter().map(|layout| layout.id.0.as_str()).collect();
    let layout = &file.layouts[choose("layout", &ids, options.layout.as_deref(), document, reading)?];
    let vehicle = match (&layout.vehicle_types()[..], options.vehicle_type.as_deref()) {
        ([], _) => "",
        (types, wanted) => types[choose("vehicle type", types, wanted, document, reading)?],
    };
    let maps: BTreeSet<_> = layout.nodes.iter().filter_map(|node| Some(&node.map_id.as_ref()?.0)).collect();
    if maps.len() > 1 {
        reading.warn(document.error(format!("several maps are laid on one floor: {}", some_of(maps))));
    }
    let known = file.layouts.iter().flat_map(|layout| &layout.nodes).map(|node| node.node_id.0.as_str()).collect();
    let import = layout
        .import(vehicle, &known, options)
        .map_err(|cause| document.error(format!("layout {}: {cause}", layout.id)));
    import?.into_map(MapFormat::Lif, document, options, reading)
}

impl Layout {
    fn edges(&self) -> impl Iterator<Item = &Edge> {
        self.edges.iter().flatten()
    }

    /// The type with the most edges to drive on comes first.
    fn vehicle_types(&self) -> Vec<&str> {
        let uses = self.nodes.iter().map(|node| &node.uses).chain(self.edges().map(|edge| &edge.uses));
        let types: BTreeSet<&str> = uses.flatten().flatten().map(|used| used.vehicle_type_id.0.as_str()).collect();
        let mut types = Vec::from_iter(types);
        types.sort_by_cached_key(|vehicle| {
            let open = self.nodes.iter().filter(|node| admits(&node.uses, vehicle));
            let open: HashSet<_> = open.map(|node| &node.node_id.0).collect();
            let joins = |edge: &&Edge| open.contains(&edge.start_node_id.0) && open.contains(&edge.end_node_id.0);
            Reverse((self.edges().filter(joins).filter(|edge| admits(&edge.uses, vehicle)).count(), open.len()))
        });
        types
    }

    /// `known` holds the ids of the nodes of all layouts.
    fn import(&self, vehicle: &str, known: &HashSet<&str>, options: &MapOptions) -> Result<Import, String> {
        let mut import = Import::new(options);
        for node in self.nodes.iter().filter(|node| admits(&node.uses, vehicle)) {
            let added = import.add_node(node.node_id.to_string(), node.node_position.point())?;
            if let Some(used) = use_by(&node.uses, vehicle) {
                used.add_heading(added, &mut import);
                used.report(&node.node_id, &mut import);
            }
        }
        let unknown = |id: &&Id| !known.contains(id.0.as_str());
        for edge in self.edges().filter(|edge| admits(&edge.uses, vehicle)) {
            let (id, ends) = (&edge.edge_id, [&edge.start_node_id, &edge.end_node_id]);
            if let Some(node) = ends.into_iter().find(unknown) {
                return Err(format!("edge {id} names node {node}, and there is no such node"));
            }
            let [Some(from), Some(to)] = ends.map(|end| import.node(&end.0)) else {
                import.ignore("edges to another layout, or to a node closed to this vehicle type, are left out", id);
                continue;
            };
            let used = use_by(&edge.uses, vehicle);
            let limit = used.and_then(|used| used.max_speed).map(|limit| limit.0);
            if limit == Some(0.0) {
                import.ignore("a maxSpeed of 0 is taken as no limit", id);
            }
            let added = match used.and_then(|used| used.trajectory.as_ref()) {
                Some(trajectory) => trajectory.add(id, [from, to], limit, &mut import),
                None => import.add_lane(from, to, limit),
            };
            added.map_err(|cause| format!("edge {id}: {cause}"))?;
            if used.is_some_and(|used| used.theta.is_some()) {
                import.ignore(ROTATION, id);
            }
            used.into_iter().for_each(|used| used.report(id, &mut import));
        }
        for Station { station_id: id, interaction_node_ids: nodes } in self.stations.iter().flatten() {
            if let Some(node) = nodes.iter().find(unknown) {
                return Err(format!("station {id} names node {node}, and there is no such node"));
            }
            let open: Vec<_> = nodes.iter().filter_map(|node| import.node(&node.0)).collect();
            match open.first() {
                Some(&node) => import.add_station(id.to_string(), node),
                None => import.ignore("stations with no node for this vehicle type are left out", id),
            }
            if open.len() > 1 {
                import.ignore("a station with several nodes means its first, and the others go by their ids", id);
            }
        }
        Ok(import)
    }
}

fn use_by<'a>(uses: &'a Option<Vec<Use>>, vehicle: &str) -> Option<&'a Use> {
    uses.iter().flatten().find(|used| used.vehicle_type_id.0 == vehicle)
}

/// What names no vehicle type at all is open to every one.
fn admits(uses: &Option<Vec<Use>>, vehicle: &str) -> bool {
    uses.as_ref().is_none_or(Vec::is_empty) || use_by(uses, vehicle).is_some()
}

impl Use {
    fn add_heading(&self, node: NodeId, import: &mut Import) {
        let Some(theta) = &self.theta else { return };
        let id = import.id(node).to_owned();
        match number("theta", theta).and_then(|radians| Ok((radians, check_heading(radians)?))) {
            Ok((radians, doubt)) => {
                import.add_heading(node, radians);
                if doubt.is_some() {
                    import.ignore(
                        "a theta of more than a whole turn is read as radians, though degrees may be meant",
                        id,
                    );
                }
            }
            Err(_) => import.ignore("a theta that is not a finite number is ignored", id),
        }
    }

    /// The standard asks for a warning about each optional field that is not honoured.
    fn report(&self, owner: &Id, import: &mut Import) {
        for (key, value) in self.others.iter().filter(|(_, value)| !value.is_null()) {
            let what = match key.as_str() {
                "actions" if value.get(0).is_none() => continue,
                "rotationAllowed" | "reentryAllowed" if *value == true => continue,
                "rotationAtStartNodeAllowed" | "rotationAtEndNodeAllowed" if *value == "BOTH" => continue,
                "orientationType" => continue,
                "actions" => "actions are not run",
                "loadRestriction" => "load restrictions are ignored",
                "minHeight" | "maxHeight" => "height limits are ignored",
                key if key.contains("otation") || key.contains("Orientation") => ROTATION,
                _ => {
                    import.ignore("these fields are ignored", key);
                    continue;
                }
            };
            import.ignore(what, owner);
        }
    }
}

impl Trajectory {
    fn add(&self, edge: &Id, ends: [NodeId; 2], limit: Option<f64>, import: &mut Import) -> Result<(), String> {
        // A NURBS lies within the hull of its control points, so it is straight if they are.
        let hull: Vec<Point> = self.control_points.iter().map(|point| Point::new(point.x.0, point.y.0)).collect();
        import.check_reach(edge, ends, &hull);
        let line = || self.nurbs(&hull)?.flatten();
        import.add_shaped_lane(edge, ends, limit, &hull, || line().map_err(|cause| format!("trajectory: {cause}")))
    }

    fn nurbs(&self, points: &[Point]) -> Result<Nurbs, String> {
        let degree = self.degree.as_ref().map(|degree| match number("degree", degree)? {
            whole if whole >= 0.0 && whole.fract() == 0.0 => Ok(whole as usize),
            other => Err(format!("its degree must be a whole number, not {other}")),
        });
        let knots = match &self.knot_vector {
            None => None,
            Some(Value::Array(knots)) if knots.is_empty() => None,
            Some(Value::Array(knots)) => {
                Some(knots.iter().map(|knot| number("a knot", knot)).collect::<Result<_, _>>()?)
            }
            Some(_) => return Err("knotVector must be a list of numbers".to_owned()),
        };
        let controls = self.control_points.iter().zip(points).map(|(given, &at)| {
            Ok(Control { at, weight: given.weight.as_ref().map_or(Ok(1.0), |weight| number("a weight", weight))? })
        });
        Nurbs::new(degree.transpose()?, knots, controls.collect::<Result<_, String>>()?)
    }
}

fn number(what: &str, value: &Value) -> Result<f64, String> {
    Number::deserialize(value).map(|number| number.0).map_err(|_| format!("{what} must be a number"))
}

impl Position {
    fn point(&self) -> Point {
        Point::new(self.x.0, self.y.0)
    }
}
