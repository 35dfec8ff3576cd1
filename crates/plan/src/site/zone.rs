//! A part of the map that admits only so many robots, or those of one direction.

use std::collections::{BTreeMap, BTreeSet};

use xxhash_rust::xxh3::xxh3_64;

use crate::geometry::{Point, Rect};
use crate::graph::{Graph, NodeId};

/// Lanes side by side lead in the same way if the cosine of the angle between them is more than this.
const PARALLEL: f64 = 0.7;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Admits {
    Robots(u32),
    /// Any number that have come in by the same mouth.
    OneDirection,
}

#[derive(Clone, Debug)]
pub struct SiteZone {
    name: String,
    admits: Admits,
    nodes: BTreeSet<NodeId>,
    lanes: BTreeSet<[NodeId; 2]>,
    key: u64,
    bounds: Rect,
    /// In a zone of one direction: the mouth to which each lane that leads in belongs.
    mouths: BTreeMap<[NodeId; 2], u32>,
}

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

    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn admits(&self) -> Admits {
        self.admits
    }

    pub fn nodes(&self) -> &BTreeSet<NodeId> {
        &self.nodes
    }

    pub fn lanes(&self) -> &BTreeSet<[NodeId; 2]> {
        &self.lanes
    }

    /// Names it with all that it is, so that a ticket for it means nothing once it is changed.
    pub fn key(&self) -> u64 {
        self.key
    }

    pub fn bounds(&self) -> Rect {
        self.bounds
    }

    /// `None` unless this lane leads into a zone of one direction.
    pub fn mouth(&self, from: NodeId, to: NodeId) -> Option<u32> {
        self.mouths.get(&[from, to]).copied()
    }

    /// Whether a move between these nodes comes into it from outside.
    pub fn is_entered_by(&self, from: NodeId, to: NodeId) -> bool {
        !self.nodes.contains(&from) && (self.nodes.contains(&to) || self.lanes.contains(&[from, to]))
    }

    pub(super) fn centre(&self) -> Point {
        (self.bounds.min + self.bounds.max) * 0.5
    }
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
    use crate::{Connectivity, Lane, Raster};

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
