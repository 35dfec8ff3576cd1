//! What the readers of other programs' roadmaps share: ids, warnings and the splitting of long lanes.

use std::collections::hash_map::Entry;
use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::fmt::Display;

use giveway_plan::{Graph, GraphError, Lane, NodeId, Point, Segment};

use super::{Map, MapFormat, check_node_count};
use crate::document::Document;
use crate::error::{FormatError, some_of};
use crate::load::Reading;
use crate::options::MapOptions;

const DEFAULT_MAX_LANE: f64 = 2.0;
/// Ends nearer than this many metres are one place.
const SAME_PLACE: f64 = 1e-3;
/// An edge that strays further than this many metres from the straight line is a curve.
const STRAIGHT: f64 = 0.02;

/// A roadmap as its file gives it.
#[derive(Default)]
pub(super) struct Import {
    nodes: Vec<(String, Point)>,
    by_id: HashMap<String, NodeId>,
    lanes: Vec<Lane>,
    stations: BTreeMap<String, NodeId>,
    /// For each kind of thing that is not honoured, where the file has it.
    unhonoured: BTreeMap<&'static str, BTreeSet<String>>,
}

impl Import {
    pub fn add_node(&mut self, id: String, position: Point) -> Result<NodeId, String> {
        let node = NodeId(self.nodes.len() as u32);
        match self.by_id.entry(id.clone()) {
            Entry::Occupied(_) => return Err(format!("two nodes are called {id:?}")),
            Entry::Vacant(entry) => entry.insert(node),
        };
        self.nodes.push((id, position));
        Ok(node)
    }

    pub fn node(&self, id: &str) -> Option<NodeId> {
        self.by_id.get(id).copied()
    }

    /// A limit of 0 is none, as editors write it for a lane that has none.
    pub fn add_lane(&mut self, from: NodeId, to: NodeId, speed_limit: Option<f64>) -> Result<(), String> {
        match speed_limit.filter(|&limit| limit != 0.0) {
            Some(limit) if limit.is_nan() || limit < 1e-3 => {
                return Err(format!("a speed limit must be at least 0.001 m/s, not {limit}"));
            }
            _ if from == to => self.ignore("lanes from a node to itself are left out", self.id(from).to_owned()),
            limit => self.lanes.push(Lane::new(from, to).limited(limit)),
        }
        Ok(())
    }

    pub fn add_station(&mut self, name: String, node: NodeId) {
        if *self.stations.entry(name.clone()).or_insert(node) != node {
            self.ignore("of stations with one name only the first is kept", name);
        }
    }

    /// Warns if the shape that the file gives an edge is not the straight line between its nodes.
    pub fn check_shape(&mut self, edge: impl Display, ends: [NodeId; 2], mut shape: impl Iterator<Item = Point>) {
        let [from, to] = ends.map(|node| self.nodes[node.index()].1);
        if shape.any(|point| Segment::new(from, to).distance_to_point(point) > STRAIGHT) {
            self.ignore(
                "curved edges are planned as straight lines, and a vehicle that follows the curve can collide",
                edge,
            );
        }
    }

    /// Records something for a warning of the form `what: place, place`.
    pub fn ignore(&mut self, what: &'static str, place: impl Display) {
        self.unhonoured.entry(what).or_default().insert(place.to_string());
    }

    pub fn id(&self, node: NodeId) -> &str {
        &self.nodes[node.index()].0
    }

    pub fn into_map(
        mut self,
        format: MapFormat,
        document: &Document,
        options: &MapOptions,
        reading: &mut Reading,
    ) -> Result<Map, FormatError> {
        self.merge_stacked_nodes();
        for (what, places) in &self.unhonoured {
            reading.warn(document.error(format!("{what}: {}", some_of(places))));
        }
        let fault = |error| match error {
            GraphError::BadPosition(node) => document.error(format!("node {} is out of range", self.nodes[node].0)),
            GraphError::TooLarge(_) => document.error(format!("{error}: raise --max-lane")),
            _ => document.error(error),
        };
        let positions = self.nodes.iter().map(|(_, position)| *position).collect();
        let whole = Graph::roadmap(positions, self.lanes).map_err(fault)?;
        let labels = (0..).map(NodeId).zip(self.nodes.iter().map(|(id, _)| id.clone())).collect();
        let graph = split(&whole, options.max_lane.unwrap_or(DEFAULT_MAX_LANE))
            .and_then(|graph| graph.with_stations(self.stations)?.with_labels(labels))
            .map_err(fault)?;
        Ok(Map { graph, ..Map::new(whole, format, document, options, reading) })
    }

    /// A lane of no length models a turn on the spot. A disc need not turn, so its ends become one node.
    fn merge_stacked_nodes(&mut self) {
        let mut kept: Vec<usize> = (0..self.nodes.len()).collect();
        let root = |kept: &[usize], node: NodeId| {
            std::iter::successors(Some(node.index()), |&at| (kept[at] != at).then(|| kept[at])).last().unwrap_or(0)
        };
        for lane in self.lanes.clone() {
            let (from, to) = (root(&kept, lane.from), root(&kept, lane.to));
            if from != to && self.nodes[from].1.distance(self.nodes[to].1) < SAME_PLACE {
                let (first, second) = (from.min(to), from.max(to));
                kept[second] = first;
                let merged = format!("{} into {}", self.nodes[second].0, self.nodes[first].0);
                self.ignore("joined nodes at one position are merged", merged);
            }
        }
        let mut renumbered = Vec::with_capacity(kept.len());
        for (index, node) in std::mem::take(&mut self.nodes).into_iter().enumerate() {
            if kept[index] == index {
                renumbered.push(NodeId(self.nodes.len() as u32));
                self.nodes.push(node);
            } else {
                renumbered.push(renumbered[kept[index]]);
            }
        }
        let ends = self.lanes.iter_mut().flat_map(|lane| [&mut lane.from, &mut lane.to]);
        ends.chain(self.stations.values_mut()).for_each(|node| *node = renumbered[node.index()]);
        self.lanes.retain(|lane| lane.from != lane.to);
    }
}

/// Cuts lanes into equal pieces of at most `longest`. The two directions of a lane share the new nodes.
fn split(graph: &Graph, longest: f64) -> Result<Graph, GraphError> {
    let mut positions: Vec<Point> = graph.nodes().map(|node| graph.position(node)).collect();
    let (mut lanes, mut first_cut) = (Vec::new(), HashMap::new());
    for lane in graph.lanes() {
        let (low, high) = (lane.from.min(lane.to), lane.from.max(lane.to));
        let (from, to) = (graph.position(low), graph.position(high));
        let pieces = if longest > 0.0 { (from.distance(to) / longest - 1e-9).ceil().max(1.0) as usize } else { 1 };
        let first = *first_cut.entry((low, high)).or_insert(positions.len());
        if first == positions.len() {
            check_node_count(first + pieces - 1)?;
            positions.extend((1..pieces).map(|cut| from + (to - from) * (cut as f64 / pieces as f64)));
        }
        let cuts = (first..first + pieces - 1).map(|node| NodeId(node as u32));
        let mut chain: Vec<NodeId> = [low].into_iter().chain(cuts).chain([high]).collect();
        if lane.from == high {
            chain.reverse();
        }
        lanes.extend(chain.windows(2).map(|ends| Lane::new(ends[0], ends[1]).limited(lane.speed_limit)));
    }
    Graph::roadmap(positions, lanes)
}

/// Picks one of a file's levels, layouts or vehicle types: the one `wanted`, or else the first with a warning.
pub(super) fn choose(
    what: &str,
    names: &[&str],
    wanted: Option<&str>,
    document: &Document,
    reading: &mut Reading,
) -> Result<usize, FormatError> {
    match (wanted, names) {
        (_, []) => Err(document.error(format!("it has no {what}"))),
        (Some(wanted), _) => names
            .iter()
            .position(|&name| name == wanted)
            .ok_or_else(|| document.error(format!("there is no {what} {wanted:?}: the file has {}", some_of(names)))),
        (None, [_]) => Ok(0),
        (None, [first, others @ ..]) => {
            let (flag, key, others) = (what.replace(' ', "-"), what.replace(' ', "_"), some_of(others));
            let cause = format!("taking {what} {first} and not {others}: choose with --{flag}, or {key} in [map]");
            reading.warn(document.error(cause));
            Ok(0)
        }
    }
}
