//! What a site has beside its lanes: zones, doors, chargers and parking places. Only a driving fleet heeds them.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use crate::map::node::NodeId;
use crate::map::zone::SiteZone;

/// The most zones of a map. Each door counts as one.
pub const MAX_ZONES: usize = 10_000;

#[derive(Clone, Debug, Default)]
pub struct Fixtures {
    pub(super) chargers: BTreeSet<NodeId>,
    pub(super) parking: BTreeSet<NodeId>,
    pub(super) zones: Vec<SiteZone>,
    pub(super) doors: Vec<Door>,
    /// The zones that hold each node, under a lane from it to itself, and each lane.
    pub(super) zones_of: FxHashMap<[NodeId; 2], Vec<usize>>,
    pub(super) door_of: FxHashMap<[NodeId; 2], usize>,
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

    /// Equal for two maps with the same zones, and zero if there are none.
    pub fn digest(&self) -> u64 {
        self.zones.iter().fold(0, |sum, zone| sum.wrapping_add(zone.key()))
    }
}
