//! A part of the map that admits only so many robots, or those of one direction.

use std::collections::{BTreeMap, BTreeSet};

use crate::geometry::plane::{Point, Rect};
use crate::map::node::NodeId;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Admits {
    Robots(u32),
    /// Any number that have come in by the same mouth.
    OneDirection,
}

#[derive(Clone, Debug)]
pub struct SiteZone {
    pub(super) name: String,
    pub(super) admits: Admits,
    pub(super) nodes: BTreeSet<NodeId>,
    pub(super) lanes: BTreeSet<[NodeId; 2]>,
    pub(super) key: u64,
    pub(super) bounds: Rect,
    /// In a zone of one direction: the mouth to which each lane that leads in belongs.
    pub(super) mouths: BTreeMap<[NodeId; 2], u32>,
}

impl SiteZone {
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
