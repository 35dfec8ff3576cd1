//! What a site has beside its lanes: zones, doors, chargers and parking places. Only a driving fleet heeds them.

mod stake;
mod zone;

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

pub(crate) use stake::Stake;
pub use stake::Tickets;
pub use zone::{Admits, SiteZone};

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
