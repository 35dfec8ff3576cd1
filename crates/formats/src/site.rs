//! What a map's file says of the site, besides where robots can drive.

use std::collections::{BTreeMap, BTreeSet};

use giveway_plan::NodeId;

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
    pub vehicles: Vec<VehicleSize>,
    /// What the file has and the map has not, as `what: which, which`.
    pub left_out: Vec<String>,
}

#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Zone {
    /// Whether it admits any number of robots that go the same way, and not just one robot.
    pub same_direction: bool,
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

    /// Follows a merging of nodes.
    pub(crate) fn renumber(&mut self, new: impl Fn(NodeId) -> NodeId) {
        let zone_nodes = self.zones.values_mut().map(|zone| &mut zone.nodes);
        for nodes in zone_nodes.chain([&mut self.chargers, &mut self.parking]) {
            for node in std::mem::take(nodes) {
                nodes.insert(new(node));
            }
        }
        for lanes in self.zones.values_mut().map(|zone| &mut zone.lanes).chain(self.doors.values_mut()) {
            let renumbered = std::mem::take(lanes).into_iter().map(|lane| lane.map(&new));
            lanes.extend(renumbered.filter(|[from, to]| from != to));
        }
    }
}

impl VehicleSize {
    /// Of a disc about the point that follows the lane, rounded up to a millimetre.
    pub fn radius(&self) -> f64 {
        let (ahead, aside) = (self.length / 2.0 + self.offset[0].abs(), self.width / 2.0 + self.offset[1].abs());
        ((ahead * ahead + aside * aside).sqrt() * 1e3 - 1e-6).ceil() / 1e3
    }
}
