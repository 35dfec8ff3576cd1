//! What a site has beside its lanes: zones, doors, chargers and parking places. Only a driving fleet heeds them.

mod stake;
mod zone;

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

pub(crate) use stake::Stake;
pub use stake::Tickets;
pub use zone::{Admits, SiteZone};

use crate::conflict::CHECK_SLACK;
use crate::geometry::{Point, Segment};
use crate::graph::{Graph, NodeId};

/// The most zones of a map. Each door counts as one.
pub const MAX_ZONES: usize = 10_000;

#[derive(Clone, Debug, Default)]
pub struct Fixtures {
    chargers: BTreeSet<NodeId>,
    parking: BTreeSet<NodeId>,
    zones: Vec<SiteZone>,
    doors: Vec<Door>,
    /// The zones that hold each node, under a lane from it to itself, and each lane.
    zones_of: FxHashMap<[NodeId; 2], Vec<usize>>,
    door_of: FxHashMap<[NodeId; 2], usize>,
}

/// Lanes that need an action before a robot is cleared onto them, and another once it is through.
#[derive(Clone, Debug, PartialEq)]
pub struct Door {
    pub name: String,
    pub lanes: BTreeSet<[NodeId; 2]>,
    /// The nodes between its lanes.
    pub inner: BTreeSet<NodeId>,
    pub before: Option<String>,
    pub after: Option<String>,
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

    pub fn chargers(&self) -> &BTreeSet<NodeId> {
        &self.chargers
    }

    pub fn parking(&self) -> &BTreeSet<NodeId> {
        &self.parking
    }

    /// Those of the doors come last.
    #[inline]
    pub fn zones(&self) -> &[SiteZone] {
        &self.zones
    }

    /// Without those of the doors.
    pub fn own_zones(&self) -> &[SiteZone] {
        &self.zones[..self.zones.len().saturating_sub(self.doors.len())]
    }

    pub fn doors(&self) -> &[Door] {
        &self.doors
    }

    pub fn door_on(&self, from: NodeId, to: NodeId) -> Option<&Door> {
        self.door_of.get(&[from, to]).map(|&index| &self.doors[index])
    }

    /// The zones that a robot is in at some moment of a move, or while it stands if the nodes are equal.
    pub fn zones_on(&self, from: NodeId, to: NodeId) -> impl Iterator<Item = &SiteZone> {
        let parts = [[from; 2], [to; 2], [from, to]];
        let mut indices: Vec<_> = parts.iter().filter_map(|part| self.zones_of.get(part)).flatten().collect();
        indices.sort_unstable();
        indices.dedup();
        indices.into_iter().map(|&index| &self.zones[index])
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

    /// Equal for two maps with the same zones, and zero if there are none.
    pub fn digest(&self) -> u64 {
        self.zones.iter().fold(0, |sum, zone| sum.wrapping_add(zone.key()))
    }
}

/// Whether a disc covers the lane's middle line, and has its centre between the lane's ends.
fn stands_on(graph: &Graph, [from, to]: [NodeId; 2], at: Point, radius: f64) -> bool {
    let gap = graph.edge(from, to).map_or(f64::INFINITY, |edge| graph.edge_distance(edge, at));
    gap < radius && [from, to].iter().all(|&end| gap + CHECK_SLACK < graph.position(end).distance(at))
}
