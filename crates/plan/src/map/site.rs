//! How zones and doors lie on a graph.

use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::FxHashMap;
use xxhash_rust::xxh3::xxh3_64;

use crate::geometry::plane::{Point, Rect, Segment};
use crate::geometry::slack::CHECK_SLACK;
use crate::map::fixtures::{Door, Fixtures};
use crate::map::graph::Graph;
use crate::map::node::NodeId;
use crate::map::zone::{Admits, SiteZone};

/// Lanes side by side lead in the same way if the cosine of the angle between them is more than this.
const PARALLEL: f64 = 0.7;

impl SiteZone {
    /// `None` if it holds nothing.
    pub fn new(
        graph: &Graph,
        name: &str,
        admits: Admits,
        mut nodes: BTreeSet<NodeId>,
        lanes: BTreeSet<[NodeId; 2]>,
    ) -> Option<Self> {
        let bounds = Rect::around(nodes.iter().chain(lanes.iter().flatten()).map(|&node| graph.position(node)))?;
        nodes.extend(joints(&lanes));
        let mouths = if admits == Admits::OneDirection { find_mouths(graph, &nodes, &lanes) } else { BTreeMap::new() };
        let capacity = if let Admits::Robots(count) = admits { count } else { 0 };
        let members = nodes.iter().chain(lanes.iter().flatten()).map(|node| node.0);
        let words = [capacity, nodes.len() as u32].into_iter().chain(members);
        let key = xxh3_64(&words.flat_map(u32::to_le_bytes).chain(name.bytes()).collect::<Vec<_>>());
        Some(Self { name: name.to_owned(), admits, nodes, lanes, key, bounds, mouths })
    }
}

impl Fixtures {
    /// A door becomes a zone for one robot too, with its ends, so that nobody shuts it on another.
    pub fn new(
        graph: &Graph,
        [chargers, parking]: [BTreeSet<NodeId>; 2],
        mut zones: Vec<SiteZone>,
        doors: Vec<Door>,
    ) -> Self {
        let with_ends = |door: &Door| door.lanes.iter().flatten().copied().collect();
        let as_zone =
            |door: &Door| SiteZone::new(graph, &door.name, Admits::Robots(1), with_ends(door), door.lanes.clone());
        zones.extend(doors.iter().filter_map(as_zone));
        let mut zones_of = FxHashMap::<_, Vec<_>>::default();
        for (index, zone) in zones.iter().enumerate() {
            let parts = zone.nodes().iter().map(|&node| [node; 2]).chain(zone.lanes().iter().copied());
            parts.for_each(|part| zones_of.entry(part).or_default().push(index));
        }
        let lanes =
            doors.iter().enumerate().flat_map(|(index, door)| door.lanes.iter().map(move |&lane| (lane, index)));
        Self { chargers, parking, door_of: lanes.collect(), zones, doors, zones_of }
    }

    /// The zones in which a robot stands that is not on the graph, with their indices.
    pub fn zones_at<'a>(
        &'a self,
        graph: &'a Graph,
        at: Point,
        radius: f64,
    ) -> impl Iterator<Item = (usize, &'a SiteZone)> {
        let node = (!self.zones.is_empty()).then(|| graph.nearest(at));
        let holds = move |zone: &SiteZone| {
            node.is_some_and(|node| zone.nodes().contains(&node))
                || zone.lanes().iter().any(|&lane| stands_on(graph, lane, at, radius))
        };
        self.zones.iter().enumerate().filter(move |(_, zone)| holds(zone))
    }

    /// The lane of a door on which a robot drives from `at`, off the graph, to the node `to`.
    pub fn door_lane_from(&self, graph: &Graph, at: Point, radius: f64, to: NodeId) -> Option<[NodeId; 2]> {
        let mut lanes = self.doors.iter().flat_map(|door| &door.lanes).copied();
        lanes.find(|&lane| lane[1] == to && stands_on(graph, lane, at, radius))
    }

    /// Whether the straight way from `at` to `to` passes the middle of a door, and is not along that door's lane.
    pub(crate) fn cuts_through_door(&self, graph: &Graph, at: Point, radius: f64, to: NodeId) -> bool {
        let way = Segment::new(at, graph.position(to));
        let middle = |lane: &[NodeId; 2]| Segment::at((graph.position(lane[0]) + graph.position(lane[1])) * 0.5);
        self.door_of.keys().any(|lane| way.is_within(radius, middle(lane)))
            && self.door_lane_from(graph, at, radius, to).is_none()
    }
}

/// Whether a disc covers the lane's middle line, and has its centre between the lane's ends.
fn stands_on(graph: &Graph, [from, to]: [NodeId; 2], at: Point, radius: f64) -> bool {
    let gap = graph.edge(from, to).map_or(f64::INFINITY, |edge| graph.edge_distance(edge, at));
    gap < radius && [from, to].iter().all(|&end| gap + CHECK_SLACK < graph.position(end).distance(at))
}

/// The nodes at which one of these lanes goes on as another.
fn joints(lanes: &BTreeSet<[NodeId; 2]>) -> impl Iterator<Item = NodeId> + use<> {
    let mut neighbours = BTreeMap::<_, BTreeSet<_>>::new();
    for (one, other) in lanes.iter().flat_map(|&[from, to]| [(from, to), (to, from)]) {
        neighbours.entry(one).or_default().insert(other);
    }
    neighbours.into_iter().filter(|(_, others)| others.len() > 1).map(|(node, _)| node)
}

/// Lanes that lead in from one node, or side by side from neighbouring ones, make one mouth if they also end together.
/// So the two ends of a loop do not.
fn find_mouths(graph: &Graph, nodes: &BTreeSet<NodeId>, lanes: &BTreeSet<[NodeId; 2]>) -> BTreeMap<[NodeId; 2], u32> {
    let leads_in = |lane: &[NodeId; 2]| !nodes.contains(&lane[0]) && (nodes.contains(&lane[1]) || lanes.contains(lane));
    let mut entries: BTreeSet<_> = graph.lanes().map(|lane| [lane.from, lane.to]).filter(leads_in).collect();
    let way = |[from, to]: [NodeId; 2]| {
        let step = graph.position(to) - graph.position(from);
        step * (1.0 / step.length())
    };
    let are_near = |one, other| one == other || graph.lane(one, other).or(graph.lane(other, one)).is_some();
    let mut mouths = BTreeMap::new();
    for mouth in 0.. {
        let Some(first) = entries.pop_first() else { break };
        let mut open = vec![first];
        while let Some(lane) = open.pop() {
            mouths.insert(lane, mouth);
            for &from in graph.neighbours(lane[0]).iter().chain(&lane[..1]) {
                let is_alike = |other: &[NodeId; 2]| {
                    are_near(lane[1], other[1]) && (from == lane[0] || way(lane).dot(way(*other)) > PARALLEL)
                };
                open.extend(entries.extract_if([from, NodeId(0)]..=[from, NodeId(u32::MAX)], is_alike));
            }
        }
    }
    mouths
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::map::node::{Connectivity, Lane};
    use crate::map::raster::Raster;

    #[test]
    fn a_corridor_of_two_lanes_has_one_mouth_at_each_end() {
        let graph = Graph::grid(Raster::new(4, 2, 1.0, vec![true; 8]).unwrap(), Connectivity::Four).unwrap();
        let middle = [1, 2, 5, 6].map(NodeId).into();
        let zone = SiteZone::new(&graph, "corridor", Admits::OneDirection, middle, BTreeSet::new()).unwrap();
        let mouths = [(0, 1), (4, 5), (3, 2), (7, 6), (1, 2)].map(|(from, to)| zone.mouth(NodeId(from), NodeId(to)));
        assert_eq!(mouths, [Some(0), Some(0), Some(1), Some(1), None]);
    }

    #[test]
    fn a_loop_has_two_mouths_and_holds_the_nodes_between_its_lanes() {
        let corners = [(0.0, 0.0), (0.0, 1.0), (0.0, 2.0), (1.0, 2.0), (1.0, 1.0), (1.0, 0.0)];
        let ring: Vec<_> =
            (0..6).flat_map(|at| [[at, (at + 1) % 6], [(at + 1) % 6, at]]).map(|it| it.map(NodeId)).collect();
        let lanes = ring.iter().map(|&[from, to]| Lane::new(from, to)).collect();
        let graph = Graph::roadmap(corners.map(|(x, y)| Point::new(x, y)).into(), lanes).unwrap();
        let zone =
            |admits| SiteZone::new(&graph, "loop", admits, BTreeSet::new(), ring[..10].iter().copied().collect());
        let mouths = [(0, 1), (5, 4)].map(|(from, to)| zone(Admits::OneDirection)?.mouth(NodeId(from), NodeId(to)));
        assert_eq!(mouths, [Some(0), Some(1)]);
        assert_eq!(zone(Admits::Robots(1)).unwrap().nodes, [1, 2, 3, 4].map(NodeId).into());
    }
}
