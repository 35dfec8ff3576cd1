//! The types of `giveway-vehicle` under the paths at which they were released.
//!
//! They are wrapped because cargo-semver-checks takes a type that is re-exported from another crate for a removed one.

use std::ops::{Deref, DerefMut};
use std::sync::Arc;

use giveway_formats::PlanRobot;
use giveway_plan::{Graph, NodeId, Point, Problem, Robot};

/// A cleared move.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Leg {
    pub id: u64,
    pub from: NodeId,
    pub to: NodeId,
}

/// A cleared move that the robot cannot drive.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error(transparent)]
pub struct BadLeg(giveway_vehicle::BadLeg);

/// A [`giveway_vehicle::Vehicle`], where the methods are described.
#[derive(Clone, Debug)]
pub struct Vehicle(giveway_vehicle::Vehicle);

/// As [`giveway_vehicle::Errands`].
#[derive(Clone, Debug)]
pub struct Errands(giveway_vehicle::Errands);

impl Vehicle {
    pub fn new(graph: Arc<Graph>, robot: &Robot, stall: f64, seed: u64) -> Self {
        Self(giveway_vehicle::Vehicle::new(graph, robot, stall, seed))
    }

    pub fn untraced(self) -> Self {
        Self(self.0.untraced())
    }

    pub(crate) fn planned_as_disc(self) -> Self {
        Self(self.0.planned_as_disc())
    }

    pub fn clear(&mut self, now: f64, legs: impl IntoIterator<Item = Leg>) -> Result<(), BadLeg> {
        let legs =
            legs.into_iter().map(|Leg { id, from, to }| giveway_vehicle::Leg { id, from: from.into(), to: to.into() });
        self.0.clear(now, legs).map_err(BadLeg)
    }

    pub fn next_change(&self) -> Option<f64> {
        self.0.next_change()
    }

    pub fn advance(&mut self, now: f64) {
        self.0.advance(now);
    }

    pub fn halt(&mut self, now: f64, halted: bool) {
        self.0.halt(now, halted);
    }

    pub fn reached(&self) -> Option<u64> {
        self.0.reached()
    }

    pub fn node(&self) -> NodeId {
        self.0.node()
    }

    pub fn is_idle(&self) -> bool {
        self.0.is_idle()
    }

    pub fn position(&self, now: f64) -> Point {
        self.0.position(now)
    }

    pub fn trace(&self) -> PlanRobot {
        self.0.trace()
    }
}

impl Deref for Vehicle {
    type Target = giveway_vehicle::Vehicle;

    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

impl DerefMut for Vehicle {
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.0
    }
}

impl Errands {
    pub fn for_fleet(problem: &Problem, count: u32, seed: u64) -> Vec<Self> {
        giveway_vehicle::Errands::for_fleet(problem, count, seed).into_iter().map(Self).collect()
    }
}

impl Iterator for Errands {
    type Item = NodeId;

    fn next(&mut self) -> Option<NodeId> {
        self.0.next()
    }
}
