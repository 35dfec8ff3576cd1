//! Where the robot was told to go. It is stored, and crosses no link.

use std::collections::VecDeque;

use giveway_plan::Graph;
use giveway_plan::internal::{Heading, Pose};

use crate::error::{Rejection, require};
use crate::site::Transfer;
use crate::wire2;

/// How many request ids are remembered.
const RECENT_REQUESTS: usize = 64;

#[derive(Clone, Debug, Default)]
pub(crate) struct Goal {
    pose: Option<Pose>,
    request: String,
    is_reached: bool,
    /// Whether the uncleared moves serve a goal that was given up.
    is_route_obsolete: bool,
    recent: VecDeque<String>,
    has_changed: bool,
}

impl Goal {
    pub fn first(pose: Pose) -> Self {
        Self { pose: Some(pose), has_changed: true, ..Self::default() }
    }

    /// The goal that it pursues or last reached.
    pub fn pose(&self) -> Option<Pose> {
        self.pose
    }

    pub fn request(&self) -> &str {
        &self.request
    }

    pub fn is_reached(&self) -> bool {
        self.is_reached
    }

    /// Whether it has been given any goal but its first.
    pub(super) fn is_later(&self) -> bool {
        !self.recent.is_empty() || !self.request.is_empty()
    }

    pub fn pending(&self) -> Option<Pose> {
        self.pose.filter(|_| !self.is_reached)
    }

    pub(super) fn is_route_obsolete(&self) -> bool {
        self.is_route_obsolete
    }

    pub(super) fn take_change(&mut self) -> bool {
        std::mem::take(&mut self.has_changed)
    }

    pub(super) fn begin_again(&mut self, pose: Option<Pose>) {
        // If it is left with no goal, the request that it had must work when it is repeated.
        let recent = if pose.is_some() { std::mem::take(&mut self.recent) } else { VecDeque::new() };
        *self = Self { pose, recent, has_changed: true, ..Self::default() };
    }

    pub fn knows(&self, request: &String) -> bool {
        !request.is_empty() && self.recent.contains(request)
    }

    /// For a goal that no caller will repeat.
    pub(super) fn rename(&mut self, request: &str) {
        request.clone_into(&mut self.request);
    }

    /// Says whether the request is new.
    pub(super) fn take_request(&mut self, request: String) -> bool {
        let is_new = !self.knows(&request);
        if is_new {
            self.recent.push_front(request.clone());
            self.recent.truncate(RECENT_REQUESTS);
            self.request = request;
        }
        is_new
    }

    /// `route_end` is where the uncleared moves lead, if there are any.
    pub(super) fn set(&mut self, pose: Option<Pose>, route_end: Option<Pose>) {
        self.pose = pose;
        self.is_reached = false;
        self.is_route_obsolete = route_end.is_some_and(|end| !pose.is_some_and(|goal| end.serves(goal)));
        self.has_changed = true;
    }

    /// A goal follows its station, and then asks for the heading that the new map does. One that is gone is given up.
    pub(super) fn move_to(&mut self, transfer: &Transfer) {
        let heading_at = |graph: &Graph, node| graph.headings().get(&node).copied().map(Heading::from_radians);
        let moved = |goal: Pose| {
            let node = if self.is_reached { transfer.node(goal.node()) } else { transfer.stop(goal.node()) }?;
            let is_the_maps = goal.heading.is_some() && goal.heading == heading_at(transfer.from(), goal.node());
            Some(Pose::at(node).facing(if is_the_maps { heading_at(transfer.to(), node) } else { goal.heading }))
        };
        (self.pose, self.has_changed) = (self.pose.and_then(moved), true);
    }

    pub(super) fn drop_heading(&mut self) {
        (self.pose, self.has_changed) = (self.pose.map(|pose| pose.facing(None)), true);
    }

    pub fn give_up_route(&mut self) {
        (self.is_route_obsolete, self.has_changed) = (true, true);
    }

    /// The uncleared moves are ones that were chosen for the present goal.
    pub(super) fn take_route(&mut self) {
        self.has_changed |= std::mem::take(&mut self.is_route_obsolete);
    }

    pub(super) fn stand_at(&mut self, pose: Pose) {
        if self.pending().is_some_and(|goal| pose.serves(goal)) {
            self.is_reached = true;
            self.has_changed = true;
        }
    }

    pub fn from_wire(stored: wire2::StoredGoal, graph: &Graph) -> Result<Self, Rejection> {
        let pose = stored.goal.map(Pose::from_bits);
        require(pose.is_none_or(|pose| graph.contains(pose.node())), "the goal is not on the map")?;
        Ok(Self {
            pose,
            request: stored.request,
            is_reached: stored.reached,
            is_route_obsolete: stored.obsolete,
            recent: stored.recent_requests.into(),
            has_changed: false,
        })
    }

    pub fn to_wire(&self) -> wire2::StoredGoal {
        wire2::StoredGoal {
            goal: self.pose.map(Pose::to_bits),
            request: self.request.clone(),
            reached: self.is_reached,
            obsolete: self.is_route_obsolete,
            recent_requests: self.recent.iter().cloned().collect(),
        }
    }
}
