//! What a map's file says of the site, besides where robots can drive.

use std::collections::{BTreeMap, BTreeSet};

use giveway_plan::internal::{Admits, Door, Fixtures, MAX_ZONES, SiteZone};
use giveway_plan::{Graph, NodeId};

use crate::layout::Layout;

/// Lanes are given by the file's own two nodes, in the direction of travel, however they were split.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Site {
    pub chargers: BTreeSet<NodeId>,
    pub parking: BTreeSet<NodeId>,
    /// Mutex groups and blocks.
    pub zones: BTreeMap<String, Zone>,
    /// The lanes that cross each.
    pub doors: BTreeMap<String, BTreeSet<[NodeId; 2]>>,
    /// For the doors that are operated: the action before each, and the one after.
    pub door_actions: BTreeMap<String, [Option<String>; 2]>,
    pub vehicles: Vec<VehicleSize>,
    pub layout: Layout,
    /// What the file has and the map has not, as `what: which, which`.
    pub left_out: Vec<String>,
}

#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Zone {
    /// Whether it admits any number of robots that go the same way.
    pub same_direction: bool,
    /// Of one that does not, if more than one.
    pub capacity: Option<u32>,
    pub nodes: BTreeSet<NodeId>,
    pub lanes: BTreeSet<[NodeId; 2]>,
}

/// In metres and seconds.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct VehicleSize {
    pub name: String,
    pub length: f64,
    pub width: f64,
    /// Of the point that follows the lane, from the middle: forwards and sideways.
    pub offset: [f64; 2],
    pub speed: Option<f64>,
}

impl Site {
    /// Of a disc that holds the largest vehicle.
    pub fn radius(&self) -> Option<f64> {
        self.vehicles.iter().map(VehicleSize::radius).reduce(f64::max)
    }

    /// Of the slowest vehicle.
    pub fn speed(&self) -> Option<f64> {
        self.vehicles.iter().filter_map(|vehicle| vehicle.speed).reduce(f64::min)
    }

    /// Every door that has no actions of its own is to be opened and closed.
    pub(crate) fn operate_doors(&mut self) {
        for name in self.doors.keys() {
            self.door_actions.entry(name.clone()).or_insert(["open", "close"].map(|action| Some(action.to_owned())));
        }
    }

    /// Puts what bears on traffic on the graph, whose first `own_nodes` are the file's.
    pub(crate) fn install(&self, graph: Graph, own_nodes: usize) -> Result<Graph, String> {
        if self.zones.len() + self.door_actions.len() > MAX_ZONES {
            return Err(format!("a map may have {MAX_ZONES} zones and doors at most"));
        }
        let zone = |(name, zone): (&String, &Zone)| {
            let (lanes, mut nodes) = pieces(&graph, own_nodes, &zone.lanes);
            nodes.extend(&zone.nodes);
            let admits =
                if zone.same_direction { Admits::OneDirection } else { Admits::Robots(zone.capacity.unwrap_or(1)) };
            SiteZone::new(&graph, name, admits, nodes, lanes)
        };
        let door = |(name, [before, after]): (&String, &[Option<String>; 2])| {
            let (lanes, inner) = pieces(&graph, own_nodes, self.doors.get(name)?);
            let door = Door { name: name.clone(), lanes, inner, before: before.clone(), after: after.clone() };
            Some(door).filter(|door| !door.lanes.is_empty())
        };
        let (zones, doors) = (self.zones.iter().filter_map(zone), self.door_actions.iter().filter_map(door));
        let places = [self.chargers.clone(), self.parking.clone()];
        let fixtures = Fixtures::new(&graph, places, zones.collect(), doors.collect());
        Ok(graph.with_fixtures(fixtures))
    }

    /// Follows a merging of nodes.
    pub(crate) fn renumber(&mut self, new: impl Fn(NodeId) -> NodeId) {
        let zone_nodes = self.zones.values_mut().map(|zone| &mut zone.nodes);
        for nodes in zone_nodes.chain([&mut self.chargers, &mut self.parking]) {
            for node in std::mem::take(nodes) {
                nodes.insert(new(node));
            }
        }
        for (node, notes) in std::mem::take(&mut self.layout.nodes) {
            let kept = self.layout.nodes.entry(new(node)).or_default();
            kept.map_id = kept.map_id.take().or(notes.map_id);
            kept.heading_binds |= notes.heading_binds;
            kept.actions.extend(notes.actions);
        }
        for lanes in self.zones.values_mut().map(|zone| &mut zone.lanes).chain(self.doors.values_mut()) {
            let renumbered = std::mem::take(lanes).into_iter().map(|lane| lane.map(&new));
            lanes.extend(renumbered.filter(|[from, to]| from != to));
        }
    }
}

/// The lanes into which those of the file were split, and the nodes that this added.
pub(crate) fn pieces(
    graph: &Graph,
    own_nodes: usize,
    lanes: &BTreeSet<[NodeId; 2]>,
) -> (BTreeSet<[NodeId; 2]>, BTreeSet<NodeId>) {
    let (mut pieces, mut cuts) = (BTreeSet::new(), BTreeSet::new());
    for (&[from, to], &first) in
        lanes.iter().flat_map(|lane| graph.neighbours(lane[0]).iter().map(move |it| (lane, it)))
    {
        let chain = walk(graph, [from, first], |node| node.index() < own_nodes || node == to);
        if chain.last() == Some(&to) {
            pieces.extend(chain.windows(2).map(|ends| [ends[0], ends[1]]));
            cuts.extend(&chain[1..chain.len() - 1]);
        }
    }
    (pieces, cuts)
}

impl VehicleSize {
    /// Of a disc about the point that follows the lane, rounded up to a millimetre.
    pub fn radius(&self) -> f64 {
        let (ahead, aside) = (self.length / 2.0 + self.offset[0].abs(), self.width / 2.0 + self.offset[1].abs());
        ((ahead * ahead + aside * aside).sqrt() * 1e3 - 1e-6).ceil() / 1e3
    }
}

/// The nodes from a lane onwards, through the cuts of a split, up to the first that `is_end`.
pub(crate) fn walk(graph: &Graph, lane: [NodeId; 2], is_end: impl Fn(NodeId) -> bool) -> Vec<NodeId> {
    let mut chain = lane.to_vec();
    while let [.., before, last] = chain[..]
        && !is_end(last)
        && let Some(&next) = graph.neighbours(last).iter().find(|&&next| next != before)
    {
        chain.push(next);
    }
    chain
}
