//! What robots tell each other that they want. It is neither stored nor relayed.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use giveway_plan::{Graph, NodeId, RobotId};

use crate::authority::Claim;
use crate::error::{MAX_COUNT, MAX_MOVES, Rejection, require, valid_id};
use crate::wire::traffic_state;
use crate::wire2;

static NOTHING: Intent = Intent { request: None, wishes: Vec::new(), stuck: None, is_urgent: false };

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Intent {
    pub(super) request: Option<Request>,
    pub(super) wishes: Vec<Wish>,
    /// The first move that cannot be cleared until something outside the plan changes.
    pub(super) stuck: Option<u64>,
    /// Its proposals keep losing, so younger requests hold theirs back.
    pub(super) is_urgent: bool,
}

/// A goal to which no route is committed yet.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Request {
    pub goal: NodeId,
    /// The lower is the older.
    pub stamp: u64,
}

/// A route that standing robots are asked to get off, for the sake of a request of `owner`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Wish {
    pub stamp: u64,
    pub owner: RobotId,
    /// Zero for the owner's route to its goal. A robot that cannot get off a wish makes one a level deeper.
    pub depth: u32,
    /// Never empty.
    pub nodes: Arc<[NodeId]>,
}

/// This robot's intent, and those of the robots that it hears.
#[derive(Clone, Debug, Default)]
pub(super) struct Intents {
    own: Intent,
    has_changed: bool,
    /// Without those that want nothing.
    peers: BTreeMap<RobotId, Intent>,
    heard: BTreeSet<RobotId>,
}

impl Intents {
    pub fn own(&self) -> &Intent {
        &self.own
    }

    pub fn of(&self, peer: &RobotId) -> &Intent {
        self.peers.get(peer).unwrap_or(&NOTHING)
    }

    /// The robots that want something.
    pub fn wanting(&self) -> impl Iterator<Item = &RobotId> {
        self.peers.keys()
    }

    pub fn hears(&self, peer: &RobotId) -> bool {
        self.heard.contains(peer)
    }

    pub fn hears_anyone(&self) -> bool {
        !self.heard.is_empty()
    }

    /// Says whether that is a change.
    pub fn set_heard(&mut self, heard: BTreeSet<RobotId>) -> bool {
        std::mem::replace(&mut self.heard, heard) != self.heard
    }

    /// Says whether it was news.
    pub fn hear(&mut self, peer: &RobotId, intent: Option<&Intent>) -> bool {
        match intent.filter(|&intent| *intent != NOTHING) {
            Some(intent) => self.peers.insert(peer.clone(), intent.clone()).as_ref() != Some(intent),
            None => self.peers.remove(peer).is_some(),
        }
    }

    /// Says whether that changed it.
    pub fn edit(&mut self, edit: impl FnOnce(&mut Intent)) -> bool {
        let before = self.own.clone();
        edit(&mut self.own);
        self.has_changed |= self.own != before;
        self.own != before
    }

    pub fn has_changed(&self) -> bool {
        self.has_changed
    }

    pub fn take_change(&mut self) -> bool {
        std::mem::take(&mut self.has_changed)
    }

    /// The stamp of a request that is younger than all.
    pub fn next_stamp(&self) -> u64 {
        let requests = self.peers.values().chain([&self.own]).filter_map(|intent| intent.request);
        (requests.map(|request| request.stamp).max().unwrap_or(0) + 1).min(MAX_COUNT - 1)
    }

    /// Replaces the wish for the own goal, or else the one made for another robot's.
    pub fn set_wish(&mut self, is_root: bool, wish: Option<Wish>) {
        let is_that = |held: &Wish| (held.depth == 0) == is_root;
        if self.own.wishes.iter().find(|held| is_that(held)) != wish.as_ref() {
            self.own.wishes.retain(|held| !is_that(held));
            self.own.wishes.extend(wish);
            self.has_changed = true;
        }
    }
}

impl Intent {
    /// The lesser goes first. Moves with no goal, which make way or stop, are short and go before all.
    pub(super) fn seniority<'a>(&self, id: &'a RobotId) -> (u64, &'a RobotId) {
        (self.request.map_or(0, |request| request.stamp), id)
    }

    pub(super) fn root_wish(&self) -> Option<&Wish> {
        self.wishes.iter().find(|wish| wish.depth == 0)
    }

    /// Whether the robot is not expected to finish even its cleared moves.
    pub(super) fn is_halted(&self, claim: &Claim) -> bool {
        claim.cleared().iter().any(|step| Some(step.id) == self.stuck)
    }

    pub fn from_wire(intent: wire2::Intent, graph: &Graph) -> Result<Self, Rejection> {
        let request = intent.request.map(|request| Request { goal: NodeId(request.goal), stamp: request.stamp });
        let is_in_range = |request: Request| graph.contains(request.goal) && request.stamp < MAX_COUNT;
        require(request.is_none_or(is_in_range), "a request is out of range")?;
        require(intent.wishes.len() <= 2, "a robot has too many wishes")?;
        let wishes = intent.wishes.into_iter().map(|wish| Wish::from_wire(wish, graph)).collect::<Result<_, _>>()?;
        Ok(Self { request, wishes, stuck: intent.stuck, is_urgent: intent.urgent })
    }

    pub fn to_wire(&self) -> wire2::Intent {
        wire2::Intent {
            request: self.request.map(|Request { goal, stamp }| traffic_state::Request { goal: goal.0, stamp }),
            wishes: self.wishes.iter().map(Wish::to_wire).collect(),
            stuck: self.stuck,
            urgent: self.is_urgent,
        }
    }
}

impl Wish {
    /// Names the request that it serves. The lesser is the older.
    pub fn cause(&self) -> (u64, &RobotId) {
        (self.stamp, &self.owner)
    }

    fn from_wire(wish: traffic_state::Wish, graph: &Graph) -> Result<Self, Rejection> {
        let nodes: Arc<[_]> = wish.nodes.into_iter().map(NodeId).collect();
        let is_route = (1..=MAX_MOVES).contains(&nodes.len()) && nodes.iter().all(|&node| graph.contains(node));
        require(is_route && wish.depth < 256, "a wish is out of range")?;
        Ok(Self { stamp: wish.stamp, owner: valid_id(&wish.owner)?, depth: wish.depth, nodes })
    }

    fn to_wire(&self) -> traffic_state::Wish {
        let nodes = self.nodes.iter().map(|node| node.0).collect();
        traffic_state::Wish { owner: self.owner.to_string(), stamp: self.stamp, depth: self.depth, nodes }
    }
}
