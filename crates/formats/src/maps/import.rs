//! What the readers of other programs' roadmaps share: ids, warnings, and the fitting of lanes to their nodes.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Display;

use giveway_plan::{Graph, GraphError, Lane, NodeId, Point};

use super::edges::{self, Edge};
use super::nurbs::check_range;
use super::shape::{Shape, lies_between};
use super::split::{Curves, count_edges, split};
use super::{Map, MapFormat, READ_STRAIGHT};
use crate::document::Document;
use crate::error::{FormatError, some_of};
use crate::heading::is_same_heading;
use crate::layout::EdgeNotes;
use crate::load::Reading;
use crate::names::{Index, named};
use crate::options::MapOptions;
use crate::site::Site;

const DEFAULT_MAX_LANE: f64 = 2.0;
/// Ends nearer than this many metres are one place.
const SAME_PLACE: f64 = 1e-3;
/// The furthest that the end of a curve is moved to reach its node, in metres.
const PULL: f64 = 0.02;
const LOOPS: &str = "lanes from a node to itself";

/// A roadmap as its file gives it.
#[derive(Default)]
pub(super) struct Import {
    nodes: Vec<(String, Point)>,
    by_id: Index<NodeId>,
    /// The straight ones.
    lanes: Vec<Lane>,
    curves: Curves,
    edges: Vec<Edge>,
    reads_straight: bool,
    headings: BTreeMap<NodeId, f64>,
    stations: BTreeMap<String, NodeId>,
    /// For each kind of thing that is not honoured, where the file has it.
    unhonoured: BTreeMap<&'static str, BTreeSet<String>>,
    /// Likewise for what is left out, and whether that may surprise.
    left_out: BTreeMap<(&'static str, bool), BTreeSet<String>>,
    pub site: Site,
}

impl Import {
    pub fn new(options: &MapOptions) -> Self {
        Self { reads_straight: options.reads_straight(), ..Self::default() }
    }

    pub fn add_node(&mut self, id: String, position: Point) -> Result<NodeId, String> {
        let node = NodeId(self.nodes.len() as u32);
        check_range([position].into_iter()).map_err(|cause| format!("node {id} is out of range: {cause}"))?;
        if !self.by_id.insert(&id, node) {
            return Err(format!("two nodes are called {id:?}"));
        }
        self.nodes.push((id, position));
        Ok(node)
    }

    pub fn node(&self, id: &str) -> Option<NodeId> {
        self.by_id.get(id)
    }

    pub fn add_lane(&mut self, from: NodeId, to: NodeId, speed_limit: Option<f64>) -> Result<(), String> {
        let lane = self.lane([from, to], speed_limit)?;
        self.lanes.extend(lane);
        Ok(())
    }

    /// Adds a lane that keeps within the hull of its nodes and `hull`. Only if it may be curved is `line` asked for its
    /// points.
    pub fn add_shaped_lane(
        &mut self,
        edge: impl Display,
        ends: [NodeId; 2],
        speed_limit: Option<f64>,
        hull: &[Point],
        line: impl FnOnce() -> Result<Vec<Point>, String>,
    ) -> Result<(), String> {
        let Some(lane) = self.lane(ends, speed_limit)? else { return Ok(()) };
        let nodes = ends.map(|node| self.position(node));
        let is_straight = lies_between(nodes, hull.iter().copied());
        if is_straight || self.reads_straight {
            if !is_straight {
                self.ignore(READ_STRAIGHT, edge);
            }
            self.lanes.push(lane);
            return Ok(());
        }
        let mut shape = Shape::new(line()?);
        let [first, last] = shape.ends();
        let (ahead, back) = (miss([first, last], nodes), miss([last, first], nodes));
        if ahead > PULL && back > PULL {
            let place = format!("{edge} (by {:.3} m)", ahead.min(back));
            self.leave_out("edges whose curve misses their nodes by more than 2 cm", place);
            return Ok(());
        }
        if ahead > PULL {
            self.ignore("curves that run from the end of their edge to its start are turned round", edge);
            shape = shape.reversed();
        }
        let shape = shape.pulled_to(nodes);
        if shape.is_straight() {
            self.lanes.push(lane);
            return Ok(());
        }
        self.curves.add(lane, shape)
    }

    /// Gives the notes to the lane that `add` puts between these ends, if it does.
    pub fn add_edge(
        &mut self,
        ends: [NodeId; 2],
        mut notes: EdgeNotes,
        add: impl FnOnce(&mut Self) -> Result<(), String>,
    ) -> Result<(), String> {
        let (straight, curved) = (self.lanes.len(), self.curves.lanes().len());
        add(self)?;
        let shape = self.curves.lanes().get(curved).map(|(_, shape)| shape.clone());
        let nodes = ends.map(|node| self.position(node));
        // A vehicle must never be given another line than the one that is kept free for it.
        notes.trajectory = notes.trajectory.filter(|spline| {
            let is_planned = shape.is_some() || lies_between(nodes, spline.points.iter().copied());
            is_planned && miss([spline.points[0], spline.points[spline.points.len() - 1]], nodes) <= PULL
        });
        if shape.is_some() || self.lanes.len() > straight {
            self.edges.push(Edge { ends, shape, notes: notes.into() });
        }
        Ok(())
    }

    /// Warns where a line that lies along a straight lane stops short of its nodes.
    pub fn check_reach(&mut self, edge: impl Display, ends: [NodeId; 2], line: &[Point]) {
        let (nodes, &[first, .., last]) = (ends.map(|node| self.position(node)), line) else { return };
        let short = miss([first, last], nodes).min(miss([last, first], nodes));
        if short > PULL && lies_between(nodes, line.iter().copied()) {
            let place = format!("{edge} (by {short:.3} m)");
            self.ignore("straight trajectories that stop short of their nodes are drawn out to them", place);
        }
    }

    /// A limit of 0 is none, as editors write it for a lane that has none.
    fn lane(&mut self, [from, to]: [NodeId; 2], speed_limit: Option<f64>) -> Result<Option<Lane>, String> {
        match speed_limit.filter(|&limit| limit != 0.0) {
            Some(limit) if limit.is_nan() || limit < 1e-3 => {
                Err(format!("a speed limit must be at least 0.001 m/s, not {limit}"))
            }
            _ if from == to => {
                self.leave_out(LOOPS, self.id(from).to_owned());
                Ok(None)
            }
            limit => Ok(Some(Lane::new(from, to).limited(limit))),
        }
    }

    pub fn add_heading(&mut self, node: NodeId, radians: f64) {
        self.headings.insert(node, radians);
    }

    pub fn add_station(&mut self, name: String, node: NodeId) {
        if *self.stations.entry(name.clone()).or_insert(node) != node {
            self.ignore("of stations with one name only the first is kept", name);
        }
    }

    pub fn add_door(&mut self, name: &str, lane: [NodeId; 2]) {
        self.site.doors.entry(name.to_owned()).or_default().insert(lane);
    }

    /// Records what the map will lack, though the file means it to be there.
    pub fn leave_out(&mut self, what: &'static str, place: impl Display) {
        self.left_out.entry((what, true)).or_default().insert(place.to_string());
    }

    /// Records what the map will lack because the file says so, which needs no warning.
    pub fn omit(&mut self, what: &'static str, place: impl Display) {
        self.left_out.entry((what, false)).or_default().insert(place.to_string());
    }

    /// Records something for a warning of the form `what: place, place`.
    pub fn ignore(&mut self, what: &'static str, place: impl Display) {
        self.unhonoured.entry(what).or_default().insert(place.to_string());
    }

    /// As [`ignore`](Self::ignore), for each of these that holds.
    pub fn ignore_any(&mut self, cases: impl IntoIterator<Item = (&'static str, bool)>, place: &str) {
        cases.into_iter().filter(|(_, holds)| *holds).for_each(|(what, _)| self.ignore(what, place));
    }

    pub fn id(&self, node: NodeId) -> &str {
        &self.nodes[node.index()].0
    }

    pub fn position(&self, node: NodeId) -> Point {
        self.nodes[node.index()].1
    }

    pub fn into_map(
        mut self,
        format: MapFormat,
        document: &Document,
        options: &MapOptions,
        reading: &mut Reading,
    ) -> Result<Map, FormatError> {
        let mut curved = std::mem::take(&mut self.curves).into_lanes();
        self.merge_stacked_nodes(&mut curved);
        if options.operate_doors == Some(true) {
            self.site.operate_doors();
        } else if !self.site.doors.is_empty() {
            let doors = self.site.doors.keys().cloned().collect();
            self.unhonoured.insert("doors are not operated without operate_doors, and count as open", doors);
        }
        for (what, places) in &self.unhonoured {
            reading.warn(document.error(format!("{what}: {}", some_of(places))));
        }
        for ((what, is_surprising), places) in &self.left_out {
            reading.left_out.push(format!("{what}: {}", some_of(places)));
            if *is_surprising {
                reading.warn(document.error(format!("{what} are left out: {}", some_of(places))));
            }
        }
        let fault = |error| match error {
            GraphError::TooLarge(_) => document.error(format!("{error}: raise --max-lane")),
            _ => document.error(error),
        };
        let positions = self.nodes.iter().map(|(_, position)| *position).collect();
        let straight = Graph::roadmap(positions, self.lanes).map_err(fault)?;
        let labels = (0..).map(NodeId).zip(self.nodes.iter().map(|(id, _)| id.clone())).collect();
        let graph = split(&straight, &curved, options.max_lane.unwrap_or(DEFAULT_MAX_LANE))
            .and_then(|graph| graph.with_stations(self.stations)?.with_labels(labels)?.with_headings(self.headings))
            .map_err(fault)?;
        self.site.layout.lanes = edges::pieces(&graph, straight.node_count(), &self.edges);
        let edges = count_edges(&straight, &curved);
        let radius = self.site.radius();
        Ok(Map { graph, edges, radius, site: self.site, ..Map::new(straight, format, document, options, reading) })
    }

    /// A lane of no length models a turn on the spot. A robot may turn at any node, so its ends become one.
    fn merge_stacked_nodes(&mut self, curved: &mut Vec<(Lane, Shape)>) {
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
        self.merge_headings(&renumbered);
        self.site.renumber(|node| renumbered[node.index()]);
        let lanes = self.lanes.iter_mut().chain(curved.iter_mut().map(|(lane, _)| lane));
        let ends = lanes.flat_map(|lane| [&mut lane.from, &mut lane.to]);
        let ends = ends.chain(self.edges.iter_mut().flat_map(|edge| &mut edge.ends));
        ends.chain(self.stations.values_mut()).for_each(|node| *node = renumbered[node.index()]);
        self.lanes.retain(|lane| lane.from != lane.to);
        for (lane, _) in curved.extract_if(.., |(lane, _)| lane.from == lane.to) {
            self.leave_out(LOOPS, self.id(lane.from).to_owned());
        }
    }

    /// A station's heading comes first, as that is where robots are sent.
    fn merge_headings(&mut self, renumbered: &[NodeId]) {
        let named: BTreeSet<NodeId> = self.stations.values().copied().collect();
        let mut headings = Vec::from_iter(std::mem::take(&mut self.headings));
        headings.sort_by_key(|(node, _)| !named.contains(node));
        for (node, heading) in headings {
            let node = renumbered[node.index()];
            let kept = *self.headings.entry(node).or_insert(heading);
            if !is_same_heading(kept, heading) {
                let place = format!("{} ({kept} and not {heading})", self.id(node));
                self.ignore("merged nodes with different headings keep only one", place);
            }
        }
    }
}

/// How far the worse end of a line is from its node.
fn miss(ends: [Point; 2], nodes: [Point; 2]) -> f64 {
    ends[0].distance(nodes[0]).max(ends[1].distance(nodes[1]))
}

/// Picks one of a file's levels, layouts or vehicle types: the one `wanted`, or else the first with a warning.
pub(super) fn choose(
    what: &str,
    names: &[&str],
    wanted: Option<&str>,
    document: &Document,
    reading: &mut Reading,
) -> Result<usize, FormatError> {
    let chosen = match (wanted, names) {
        (_, []) => return Err(document.error(format!("it has no {what}"))),
        (Some(wanted), _) => find(what, names, wanted, document)?,
        (None, [_]) => 0,
        (None, [first, others @ ..]) => {
            let (flag, key, others) = (what.replace(' ', "-"), what.replace(' ', "_"), some_of(others));
            let cause = format!("taking {what} {first} and not {others}: choose with --{flag}, or {key} in [map]");
            reading.warn(document.error(cause));
            0
        }
    };
    let others = names.iter().filter(|&&name| name != names[chosen]);
    reading.left_out.extend((names.len() > 1).then(|| format!("other {what}s: {}", some_of(others))));
    Ok(chosen)
}

pub(super) fn find(what: &str, names: &[&str], wanted: &str, document: &Document) -> Result<usize, FormatError> {
    named(names.iter().copied().zip(0..), wanted)
        .ok_or_else(|| document.error(format!("there is no {what} {wanted:?}: the file has {}", some_of(names))))
}
