//! Stepping aside. A move aside is proposed and committed like any other.
//!
//! A robot with no route publishes the one that it wishes for, and robots that stand on it get off. One that is
//! itself hemmed in wishes for a way out in the first robot's name, which binds even that robot.

use giveway_plan::{NodeId, RobotId};

use super::intent::Wish;
use super::scene::{Robot, Scene};
use crate::footprint::Footprint;

/// How long a chain of robots may be pushed for one request.
const MAX_DEPTH: u32 = 8;
/// How many stations a robot tries for a place to wait.
const WAITING_PLACES: usize = 3;

/// What a standing robot is asked to get off.
#[derive(Debug)]
pub(super) struct Pressure {
    /// The first `binding` it must get off, and the others if it can.
    pub wishes: Vec<Footprint>,
    pub binding: usize,
    /// The stamp, owner and depth with which it may push others in turn.
    pub inheritance: Option<(u64, RobotId, u32)>,
}

impl<'a> Scene<'a> {
    /// The peers' wishes that still serve a request, each with the robot that made it.
    pub fn live_wishes(&self) -> impl Iterator<Item = (Robot<'a>, &'a Wish)> {
        let is_live = |wish: &&Wish| {
            let owner = if wish.owner == *self.own.id() { Some(self.own) } else { self.peer(&wish.owner) };
            let root = owner.filter(|owner| owner.is_heard).and_then(|owner| owner.intent.root_wish());
            root.is_some_and(|root| root.stamp == wish.stamp)
        };
        self.wanting().flat_map(move |peer| peer.intent.wishes.iter().filter(is_live).map(move |wish| (peer, wish)))
    }

    /// The older request that needs the goal to stay free, if there is one.
    pub fn must_let_by(&self, goal: NodeId) -> Option<&'a RobotId> {
        let is_older = |wish: &Wish| self.own.intent.request.is_none() || wish.cause() < self.own.seniority();
        let mut wishes = self.live_wishes().filter(|(_, wish)| is_older(wish) && wish.owner != *self.own.id());
        wishes.find(|(peer, wish)| self.lies_on(goal, peer, &wish.nodes)).map(|(_, wish)| &wish.owner)
    }

    pub fn pressure(&self) -> Option<Pressure> {
        if !self.own.moves().is_empty() {
            return None;
        }
        // A robot with a wish of its own only gives up the goal of a younger request, which costs it nothing.
        let outranks = |wish: &Wish| self.own.intent.root_wish().is_some_and(|own| own.cause() < wish.cause());
        let presses = |(peer, wish): &(Robot, &Wish)| match outranks(wish) {
            true => wish.depth == 0 && self.lies_on(self.own.at(), peer, &wish.nodes[wish.nodes.len() - 1..]),
            false => self.lies_on(self.own.at(), peer, &wish.nodes),
        };
        let (_, first) = self.live_wishes().filter(presses).min_by_key(|(_, wish)| (wish.cause(), wish.depth))?;
        let depth = first.depth + 1;
        let ranked = |(peer, wish): (Robot<'a>, &'a Wish)| ((wish.cause(), wish.depth, peer.claim.id()), peer, wish);
        let mut wishes: Vec<_> = self.live_wishes().map(ranked).collect();
        wishes.sort_by_key(|&(order, ..)| order);
        Some(Pressure {
            binding: wishes.partition_point(|&(order, ..)| order < (first.cause(), depth, self.own.id())),
            wishes: wishes
                .iter()
                .map(|(_, peer, wish)| Footprint::of_route(self.graph, peer.body().radius, &wish.nodes))
                .collect(),
            inheritance: (depth <= MAX_DEPTH && !outranks(first)).then(|| (first.stamp, first.owner.clone(), depth)),
        })
    }

    /// Where to wait while the goal is promised to another robot: the free stations nearest to it, if they save
    /// half the way. The trip then overlaps the wait, and the robot stands where it blocks nobody.
    pub fn waiting_places(&self, goal: NodeId) -> Vec<NodeId> {
        let is_coming = |peer: Robot| peer.is_moving() && peer.is_heard;
        if !self.own.moves().is_empty() || !self.ending_on(&[goal]).any(is_coming) && self.must_let_by(goal).is_none() {
            return Vec::new();
        }
        let away = |node: NodeId| self.graph.position(node).distance(self.graph.position(goal));
        let stations = self.graph.stations().values().copied();
        let mut near: Vec<_> =
            stations.filter(|&node| node != goal && 2.0 * away(node) < away(self.own.at())).collect();
        near.sort_by(|&a, &b| away(a).total_cmp(&away(b)));
        let is_wanted = |node| {
            let wants = |peer: Robot| {
                let mut places = [peer.end()].into_iter().chain(peer.intent.request.map(|request| request.goal));
                places.any(|place| self.lies_on(node, &peer, &[place]))
            };
            self.peers().any(wants) || self.live_wishes().any(|(peer, wish)| self.lies_on(node, &peer, &wish.nodes))
        };
        near.into_iter().filter(|&node| !is_wanted(node)).take(WAITING_PLACES).collect()
    }

    /// Whether this robot, at `node`, would be in the way of `peer` on `route`.
    pub fn lies_on(&self, node: NodeId, peer: &Robot, route: &[NodeId]) -> bool {
        self.is_in_the_way(&self.own, node, peer, route)
    }
}
