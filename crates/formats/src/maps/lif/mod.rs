//! The VDMA Layout Interchange Format.

mod file;
mod notes;

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use giveway_plan::{NodeId, Point};
use serde_json::Value;

use self::file::{Edge, File, KEYS, Layout, Node, Station, Trajectory, Use};
use super::import::{Import, choose};
use super::nurbs::{Control, Nurbs};
use super::{Map, MapFormat, json_number};
use crate::document::Document;
use crate::error::{FormatError, some_of};
use crate::heading::check_heading;
use crate::layout::{EdgeNotes, NodeNotes, Spline};
use crate::load::Reading;
use crate::names::{Index, letters};
use crate::options::MapOptions;

const ROTATION: &str = "orientations along edges, and limits on rotation, are not planned with";

pub(crate) fn read(document: &Document, options: &MapOptions, reading: &mut Reading) -> Result<Map, FormatError> {
    let File { mut layouts, origins } = reading.decode(document, &KEYS)?;
    layouts.extend(origins.into_iter().flat_map(|origin| origin.layouts));
    let ids: Vec<&str> = layouts.iter().map(|layout| layout.layout_id.as_str()).collect();
    let layout = &layouts[choose("layout", &ids, options.layout.as_deref(), document, reading)?];
    let types = layout.vehicle_types();
    let vehicle = match (&Vec::from_iter(types.iter().map(String::as_str))[..], options.vehicle_type.as_deref()) {
        ([], _) => "",
        (names, wanted) => names[choose("vehicle type", names, wanted, document, reading)?],
    };
    if let Some(alike) = types.iter().find(|other| *other != vehicle && letters(other) == letters(vehicle)) {
        reading.warn(
            document.error(format!("vehicle type {alike:?} is not {vehicle:?}: what only it may use is left out")),
        );
    }
    let maps: BTreeSet<_> = layout.nodes().filter_map(|node| node.map_id.as_ref()).collect();
    if maps.len() > 1 {
        reading.warn(document.error(format!("several maps are laid on one floor: {}", some_of(maps))));
    }
    let mut floor = Floor { vehicle, known: Index::default(), import: Import::new(options) };
    layouts.iter().flat_map(Layout::nodes).for_each(|node| _ = floor.known.insert(&node.node_id, ()));
    let [nodes_are_typed, edges_are_typed] = layout.names_types();
    document.each(&layout.nodes, |node| floor.add_node(node, nodes_are_typed))?;
    document.each(&layout.edges, |edge| floor.add_edge(edge, edges_are_typed))?;
    document.each(&layout.stations, |station| floor.add_station(station))?;
    floor.import.into_map(MapFormat::Lif, document, options, reading)
}

impl Layout {
    fn nodes(&self) -> impl Iterator<Item = &Node> {
        self.nodes.iter().map(|node| node.get_ref())
    }

    fn edges(&self) -> impl Iterator<Item = &Edge> {
        self.edges.iter().map(|edge| edge.get_ref())
    }

    /// Whether any node names a vehicle type, and whether any edge does. Where none does, all are open to every type.
    fn names_types(&self) -> [bool; 2] {
        [self.nodes().any(|node| !node.uses.is_empty()), self.edges().any(|edge| !edge.uses.is_empty())]
    }

    /// The type with the most edges to drive on comes first, and then that with the most nodes.
    fn vehicle_types(&self) -> Vec<String> {
        let types_of = |uses: &[Use]| -> BTreeSet<String> { uses.iter().flat_map(Use::types).collect() };
        let at_nodes: Vec<_> = self.nodes().map(|node| types_of(&node.uses)).collect();
        let (mut index, mut counts) = (Index::default(), BTreeMap::<String, [usize; 2]>::new());
        for (node, types) in self.nodes().zip(&at_nodes) {
            index.insert(&node.node_id, types);
            types.iter().for_each(|name| counts.entry(name.clone()).or_default()[1] += 1);
        }
        let [nodes_are_typed, edges_are_typed] = self.names_types();
        for edge in self.edges() {
            let ends = [&edge.start_node_id, &edge.end_node_id].map(|id| index.get(id));
            let own = types_of(&edge.uses);
            for name in if edges_are_typed { &own } else { ends[0].unwrap_or(&own) } {
                let joins = ends.iter().all(|end| end.is_some_and(|types| !nodes_are_typed || types.contains(name)));
                counts.entry(name.clone()).or_default()[0] += usize::from(joins);
            }
        }
        let mut types = Vec::from_iter(counts);
        types.sort_by_key(|&(_, counts)| Reverse(counts));
        types.into_iter().map(|(name, _)| name).collect()
    }
}

/// One layout as one type of vehicle may use it.
struct Floor<'a> {
    vehicle: &'a str,
    /// The nodes of all layouts.
    known: Index<()>,
    import: Import,
}

impl Floor<'_> {
    fn use_of<'u>(&self, uses: &'u [Use]) -> Result<Option<&'u Use>, String> {
        if uses.iter().any(|used| used.types().next().is_none()) {
            return Err("each of its properties needs a vehicleTypeId, or in version 2 mobileRobotTypes".to_owned());
        }
        Ok(uses.iter().find(|used| used.types().any(|name| name == self.vehicle)))
    }

    fn add_node(&mut self, node: &Node, is_typed: bool) -> Result<(), String> {
        let (id, position) = (&node.node_id, Point::new(node.node_position.x, node.node_position.y));
        let used = self.use_of(&node.uses).map_err(|cause| format!("node {id}: {cause}"))?;
        let import = &mut self.import;
        if used.is_none() && is_typed {
            match node.uses[..] {
                [] => import.leave_out("nodes that name no vehicle type", id),
                _ => import.omit("nodes for other vehicle types", id),
            }
            return Ok(());
        }
        let added = import.add_node(id.clone(), position)?;
        let map_id = node.map_id.clone().filter(|map| !map.is_empty());
        import.site.layout.map_ids.extend(map_id.clone());
        let actions = used.map(|used| used.actions(id, import)).unwrap_or_default();
        let heading_binds = used.is_some_and(|used| !used.theta.is_null());
        import.site.layout.nodes.insert(added, NodeNotes { map_id, heading_binds, actions });
        if let Some(used) = used {
            used.add_heading(added, import);
            used.report(id, import);
        }
        Ok(())
    }

    fn add_edge(&mut self, edge: &Edge, is_typed: bool) -> Result<(), String> {
        let (id, ends) = (&edge.edge_id, [&edge.start_node_id, &edge.end_node_id]);
        let used = self.use_of(&edge.uses).map_err(|cause| format!("edge {id}: {cause}"))?;
        let import = &mut self.import;
        if used.is_none() && is_typed {
            match edge.uses[..] {
                [] => import.leave_out("edges that name no vehicle type", id),
                _ => import.omit("edges for other vehicle types", id),
            }
            return Ok(());
        }
        if let Some(node) = ends.into_iter().find(|node| self.known.get(node).is_none()) {
            return Err(format!("edge {id} names node {node}, and there is no such node"));
        }
        let [Some(from), Some(to)] = ends.map(|end| import.node(end)) else {
            import.leave_out("edges to another layout or to a node closed to this vehicle type", id);
            return Ok(());
        };
        let limit = used.and_then(|used| used.max_speed);
        if limit == Some(0.0) {
            import.ignore("a maxSpeed of 0 is taken as no limit", id);
        }
        let bare = || EdgeNotes { id: id.clone(), ..EdgeNotes::default() };
        let notes = used.map_or_else(bare, |used| used.edge_notes(id, import));
        let added = import.add_edge([from, to], notes, |import| match used.and_then(|used| used.trajectory.as_ref()) {
            Some(trajectory) => trajectory.add(id, [from, to], limit, import),
            None => import.add_lane(from, to, limit),
        });
        if used.is_some_and(|used| !used.theta.is_null()) {
            import.ignore(ROTATION, id);
        }
        used.into_iter().for_each(|used| used.report(id, import));
        added.map_err(|cause| format!("edge {id}: {cause}"))
    }

    fn add_station(&mut self, station: &Station) -> Result<(), String> {
        let (Station { station_id: id, interaction_node_ids: nodes }, import) = (station, &mut self.import);
        if let Some(node) = nodes.iter().find(|node| self.known.get(node).is_none()) {
            return Err(format!("station {id} names node {node}, and there is no such node"));
        }
        let open: Vec<_> = nodes.iter().filter_map(|node| import.node(node)).collect();
        match open.first() {
            Some(&node) => import.add_station(id.clone(), node),
            None => import.leave_out("stations with no node for this vehicle type", id),
        }
        if open.len() > 1 {
            import.ignore("a station with several nodes means its first, and the others go by their ids", id);
        }
        Ok(())
    }
}

impl Use {
    fn add_heading(&self, node: NodeId, import: &mut Import) {
        let Some(theta) = Some(&self.theta).filter(|theta| !theta.is_null()) else { return };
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
    fn report(&self, owner: &str, import: &mut Import) {
        let is_set = |value: &Value| !value.is_null();
        let forbids = |value: &Value| is_set(value) && *value != true && *value != "true" && *value != "BOTH";
        let permits =
            [&self.rotation_allowed, &self.rotation_at_start_node_allowed, &self.rotation_at_end_node_allowed];
        let unhonoured = [
            ("load restrictions are ignored", is_set(&self.load_restriction)),
            ("height limits are not planned with", is_set(&self.min_height) || is_set(&self.max_height)),
            (ROTATION, permits.into_iter().any(forbids)),
            (ROTATION, is_set(&self.vehicle_orientation) || is_set(&self.max_rotation_speed)),
            ("a robot may join where reentryAllowed forbids it", forbids(&self.reentry_allowed)),
            ("corridors and deviations are not kept clear", is_set(&self.corridor) || is_set(&self.allowed_deviation)),
            ("a guide line is taken to be straight", is_set(&self.physical_line_guided_property)),
        ];
        import.ignore_any(unhonoured, owner);
    }
}

impl Trajectory {
    fn add(&self, edge: &str, ends: [NodeId; 2], limit: Option<f64>, import: &mut Import) -> Result<(), String> {
        // A NURBS lies within the hull of its control points, so it is straight if they are.
        let hull = self.hull();
        import.check_reach(edge, ends, &hull);
        let line = || self.nurbs(&hull)?.flatten();
        import.add_shaped_lane(edge, ends, limit, &hull, || line().map_err(|cause| format!("trajectory: {cause}")))
    }

    fn hull(&self) -> Vec<Point> {
        self.control_points.iter().map(|point| Point::new(point.x, point.y)).collect()
    }

    fn spline(&self) -> Option<Spline> {
        self.nurbs(&self.hull()).ok()?.clamped()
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
    json_number(value).ok_or_else(|| format!("{what} must be a number"))
}
