//! The fleet as a strategy sees it: each robot's claim beside its intent.

use std::ops::Deref;

use giveway_plan::{Graph, NodeId, RobotId};

use super::intent::{Intent, Intents};
use crate::Move;
use crate::authority::{Authority, Claim};
use crate::footprint::{overlap, paths_of};

pub(super) struct Scene<'a> {
    pub graph: &'a Graph,
    pub authority: &'a Authority,
    pub intents: &'a Intents,
    pub own: Robot<'a>,
}

#[derive(Clone, Copy)]
pub(super) struct Robot<'a> {
    pub claim: &'a Claim,
    pub intent: &'a Intent,
    pub is_heard: bool,
}

impl<'a> Scene<'a> {
    /// The robot must have a claim.
    pub fn new(graph: &'a Graph, authority: &'a Authority, intents: &'a Intents) -> Self {
        let claim = authority.own().expect("a robot with no claim has no strategy");
        Self { graph, authority, intents, own: Robot { claim, intent: intents.own(), is_heard: true } }
    }

    pub fn peers(&self) -> impl Iterator<Item = Robot<'a>> {
        self.authority.peers().values().map(|claim| self.with_intent(claim))
    }

    pub fn peer(&self, id: &RobotId) -> Option<Robot<'a>> {
        self.authority.peers().get(id).map(|claim| self.with_intent(claim))
    }

    /// The heard peers that want something.
    pub fn wanting(&self) -> impl Iterator<Item = Robot<'a>> {
        self.intents.wanting().filter_map(|id| self.peer(id)).filter(|peer| peer.is_heard)
    }

    /// The peers whose committed moves end on this robot's `route`.
    pub fn ending_on(&self, route: &[NodeId]) -> impl Iterator<Item = Robot<'a>> {
        let ends_there = |claim: &&Claim| claim.is_placed() && self.is_in_the_way(claim, claim.end(), &self.own, route);
        self.authority.peers().values().filter(ends_there).map(|claim| self.with_intent(claim))
    }

    /// Whether one robot, at `node`, would be in the way of another on `route`.
    pub fn is_in_the_way(&self, standing: &Claim, node: NodeId, driving: &Claim, route: &[NodeId]) -> bool {
        let place = self.graph.segment(node, node);
        paths_of(self.graph, route).any(|path| overlap(path, driving.body().radius, place, standing.body().radius))
    }

    fn with_intent(&self, claim: &'a Claim) -> Robot<'a> {
        Robot { claim, intent: self.intents.of(claim.id()), is_heard: self.intents.hears(claim.id()) }
    }
}

impl Deref for Robot<'_> {
    type Target = Claim;

    fn deref(&self) -> &Claim {
        self.claim
    }
}

impl<'a> Robot<'a> {
    pub fn seniority(&self) -> (u64, &'a RobotId) {
        self.intent.seniority(self.claim.id())
    }

    pub fn is_halted(&self) -> bool {
        self.intent.is_halted(self.claim)
    }

    pub fn is_moving(&self) -> bool {
        !self.moves().is_empty() && self.intent.stuck.is_none()
    }

    /// Whether it holds another robot's `step` back with a move that it does not expect to make.
    pub fn is_stuck_before(&self, graph: &Graph, step: &Move, radius: f64) -> bool {
        let path = graph.segment(step.from, step.to);
        let mut stuck = self.moves_before(step).filter(|own| self.intent.stuck.is_some_and(|first| own.id >= first));
        stuck.any(|own| overlap(graph.segment(own.from, own.to), self.body().radius, path, radius))
    }
}
