//! Stepping aside. None of it bears on safety: a move aside is proposed and committed like any other.
//!
//! A robot with no route publishes the one that it wishes for, and robots that stand on it get off. One that is
//! itself hemmed in wishes for a way out in the first robot's name, which binds even that robot.

use giveway_plan::{NodeId, RobotId};

use super::space::{Footprint, overlap};
use super::state::Wish;
use super::{State, Traffic};
use crate::context::Context;

/// How long a chain of robots may be pushed for one request.
const MAX_DEPTH: u32 = 8;
/// How many stations a robot tries for a place to wait.
const BERTHS: usize = 3;

/// What a standing robot is asked to get off.
#[derive(Debug)]
pub(super) struct Pressure {
    /// The first `binding` it must get off, and the others if it can.
    pub wishes: Vec<Footprint>,
    pub binding: usize,
    /// The stamp, owner and depth with which it may push others in turn.
    pub inheritance: Option<(u64, RobotId, u32)>,
}

impl Traffic {
    /// The peers' wishes that still serve a request, each with the robot that made it.
    pub(super) fn live_wishes(&self, cx: &Context) -> impl Iterator<Item = (&State, &Wish)> {
        let is_live = |wish: &&Wish| {
            let owner = if wish.owner == self.own.id { Some(&self.own) } else { self.peers.get(&wish.owner) };
            cx.hears(&wish.owner) && owner.and_then(State::root_wish).is_some_and(|root| root.stamp == wish.stamp)
        };
        let wishing = self.peers.values().filter(|peer| !peer.wishes.is_empty() && cx.hears(&peer.id));
        wishing.flat_map(move |peer| peer.wishes.iter().filter(is_live).map(move |wish| (peer, wish)))
    }

    /// The older request that needs the goal to stay free, if there is one.
    pub(super) fn must_let_by(&self, cx: &Context, goal: NodeId) -> Option<&RobotId> {
        let is_older = |wish: &Wish| self.own.request.is_none() || wish.cause() < self.own.seniority();
        let mut wishes = self.live_wishes(cx).filter(|(_, wish)| is_older(wish) && wish.owner != self.own.id);
        wishes.find(|(peer, wish)| self.lies_on(cx, goal, peer, &wish.nodes)).map(|(_, wish)| &wish.owner)
    }

    pub(super) fn pressure(&self, cx: &Context) -> Option<Pressure> {
        if !self.own.moves().is_empty() {
            return None;
        }
        // A robot with a wish of its own only gives up the goal of a younger request, which costs it nothing.
        let outranks = |wish: &Wish| self.own.root_wish().is_some_and(|own| own.cause() < wish.cause());
        let presses = |&(peer, wish): &(&State, &Wish)| match outranks(wish) {
            true => wish.depth == 0 && self.lies_on(cx, self.own.at, peer, &wish.nodes[wish.nodes.len() - 1..]),
            false => self.lies_on(cx, self.own.at, peer, &wish.nodes),
        };
        let (_, first) = self.live_wishes(cx).filter(presses).min_by_key(|(_, wish)| (wish.cause(), wish.depth))?;
        let depth = first.depth + 1;
        let mut wishes: Vec<_> =
            self.live_wishes(cx).map(|(peer, wish)| ((wish.cause(), wish.depth, &peer.id), peer, wish)).collect();
        wishes.sort_by_key(|&(order, ..)| order);
        Some(Pressure {
            binding: wishes.partition_point(|&(order, ..)| order < (first.cause(), depth, &self.own.id)),
            wishes: wishes
                .iter()
                .map(|(_, peer, wish)| Footprint::of_route(cx.world.graph(), peer.body.radius, &wish.nodes))
                .collect(),
            inheritance: (depth <= MAX_DEPTH && !outranks(first)).then(|| (first.stamp, first.owner.clone(), depth)),
        })
    }

    /// Where to wait while the goal is promised to another robot: the free stations nearest to it, if they save
    /// half the way. The trip then overlaps the wait, and the robot stands where it blocks nobody.
    pub(super) fn berths(&self, cx: &Context, goal: NodeId) -> Vec<NodeId> {
        let (graph, radius) = (cx.world.graph(), self.own.body.radius);
        let needs =
            |peer: &State, place: NodeId, node: NodeId| is_on_route(cx, node, radius, &[place], peer.body.radius);
        let is_coming = |peer: &State| {
            needs(peer, peer.end(), goal) && !peer.moves().is_empty() && peer.stuck.is_none() && cx.hears(&peer.id)
        };
        if !self.own.moves().is_empty() || !self.peers.values().any(is_coming) && self.must_let_by(cx, goal).is_none() {
            return Vec::new();
        }
        let away = |node: NodeId| graph.position(node).distance(graph.position(goal));
        let mut near: Vec<_> = graph
            .stations()
            .values()
            .copied()
            .filter(|&node| node != goal && 2.0 * away(node) < away(self.own.at))
            .collect();
        near.sort_by(|&a, &b| away(a).total_cmp(&away(b)));
        let is_wanted = |node| {
            let wants = |peer: &State| {
                needs(peer, peer.end(), node) || peer.request.is_some_and(|request| needs(peer, request.goal, node))
            };
            self.peers.values().any(wants)
                || self.live_wishes(cx).any(|(peer, wish)| self.lies_on(cx, node, peer, &wish.nodes))
        };
        near.into_iter().filter(|&node| !is_wanted(node)).take(BERTHS).collect()
    }

    /// Whether this robot, at `node`, would be in the way of `peer` on `route`.
    pub(super) fn lies_on(&self, cx: &Context, node: NodeId, peer: &State, route: &[NodeId]) -> bool {
        is_on_route(cx, node, self.own.body.radius, route, peer.body.radius)
    }
}

pub(super) fn is_on_route(cx: &Context, node: NodeId, radius: f64, route: &[NodeId], route_radius: f64) -> bool {
    let graph = cx.world.graph();
    let mut lanes = route.first().into_iter().chain(route).zip(route);
    lanes.any(|(&from, &to)| overlap(graph.segment(from, to), route_radius, graph.segment(node, node), radius))
}
