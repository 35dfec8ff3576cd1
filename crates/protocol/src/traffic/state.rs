//! All that one driving robot has to say. Only that robot writes it, and any robot may relay it.

use std::sync::Arc;

use giveway_plan::{Body, Graph, MAX_COORDINATE, MAX_TIME, NodeId, Point, RobotId, Trajectory};

use crate::Move;
use crate::error::{Rejection, require};
use crate::negotiation::MAX_MOVES;
use crate::wire::{self, traffic_state};

/// No honest count comes near this, so adding to one cannot overflow.
pub(super) const MAX_COUNT: u64 = 1 << 62;

#[derive(Clone, Debug)]
pub(crate) struct State {
    pub id: RobotId,
    /// Which of the robot's stays in the fleet this is.
    pub epoch: u32,
    pub body: Body,
    /// Counts all changes.
    pub sequence: u64,
    /// The sequence of the last change that was not mere progress.
    pub version: u64,
    pub at: NodeId,
    /// Shared between copies, so progress only moves `finished` on.
    route: Arc<[Move]>,
    finished: usize,
    /// How many of the unfinished moves are cleared.
    pub cleared: usize,
    pub stray: Option<Point>,
    pub unplaced: bool,
    pub proposal: Option<Arc<[Move]>>,
    pub request: Option<Request>,
    pub wishes: Vec<Wish>,
    pub stuck: Option<u64>,
    pub urgent: bool,
}

/// A goal to which no route is committed yet.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Request {
    pub goal: NodeId,
    /// The lower is the older.
    pub stamp: u64,
}

/// A route that standing robots are asked to get off, for the sake of a request of `owner`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Wish {
    pub stamp: u64,
    pub owner: RobotId,
    /// Zero for the owner's route to its goal. A robot that cannot get off a wish makes one a level deeper.
    pub depth: u32,
    /// Never empty.
    pub nodes: Arc<[NodeId]>,
}

impl State {
    pub fn standing(id: RobotId, epoch: u32, body: Body, at: NodeId) -> Self {
        let (route, finished, cleared, stray, unplaced, proposal, request, wishes, stuck, urgent) = Default::default();
        let (sequence, version) = (1, 1);
        Self {
            id,
            epoch,
            body,
            sequence,
            version,
            at,
            route,
            finished,
            cleared,
            stray,
            unplaced,
            proposal,
            request,
            wishes,
            stuck,
            urgent,
        }
    }

    /// The committed moves that are not finished.
    pub fn moves(&self) -> &[Move] {
        &self.route[self.finished..]
    }

    pub fn cleared_moves(&self) -> &[Move] {
        &self.moves()[..self.cleared]
    }

    pub fn uncleared(&self) -> &[Move] {
        &self.moves()[self.cleared..]
    }

    /// Where the cleared moves end, and a new tail begins.
    pub fn branch(&self) -> NodeId {
        self.cleared_moves().last().map_or(self.at, |step| step.to)
    }

    /// Where the committed moves end.
    pub fn end(&self) -> NodeId {
        self.moves().last().map_or(self.at, |step| step.to)
    }

    /// Whether the fleet has agreed to where it is.
    pub fn is_placed(&self) -> bool {
        !self.unplaced && self.stray.is_none()
    }

    /// Whether it is not expected to finish even its cleared moves.
    pub fn is_halted(&self) -> bool {
        self.cleared_moves().iter().any(|step| Some(step.id) == self.stuck)
    }

    /// The lesser goes first. Moves with no goal, which make way or stop, are short and go before all.
    pub fn seniority(&self) -> (u64, &RobotId) {
        (self.request.map_or(0, |request| request.stamp), &self.id)
    }

    pub fn root_wish(&self) -> Option<&Wish> {
        self.wishes.iter().find(|wish| wish.depth == 0)
    }

    pub fn finish(&mut self, count: usize) {
        self.at = self.moves()[..count].last().map_or(self.at, |step| step.to);
        self.finished += count;
        self.cleared = self.cleared.saturating_sub(count);
    }

    pub fn replace_tail(&mut self, tail: &[Move]) {
        (self.route, self.finished) = ([self.cleared_moves(), tail].concat().into(), 0);
    }

    pub fn void_moves(&mut self) {
        self.cleared = 0;
        self.replace_tail(&[]);
    }

    pub fn progress(&self) -> wire::ProgressMessage {
        let Self { epoch, version, sequence, .. } = *self;
        wire::ProgressMessage {
            epoch,
            version,
            sequence,
            remaining: self.moves().len() as u32,
            cleared: self.cleared as u32,
        }
    }

    /// Says whether it was news. Progress on another version is of no use, and that version is on its way.
    pub fn take_progress(&mut self, progress: &wire::ProgressMessage) -> Result<bool, Rejection> {
        if (progress.epoch, progress.version) != (self.epoch, self.version) || progress.sequence <= self.sequence {
            return Ok(false);
        }
        let (remaining, cleared) = (progress.remaining as usize, progress.cleared as usize);
        require(
            progress.sequence < MAX_COUNT && cleared <= remaining && remaining <= self.moves().len(),
            "progress is out of range",
        )?;
        let (before, after) = (self.uncleared().len(), remaining - cleared);
        require(after == before || after < before && self.proposal.is_none(), "progress moves the branch")?;
        self.finish(self.moves().len() - remaining);
        (self.cleared, self.sequence) = (cleared, progress.sequence);
        Ok(true)
    }

    pub fn from_wire(state: wire::TrafficState, graph: &Graph) -> Result<Self, Rejection> {
        let (id, body, at) = (RobotId::from(&state.id), Body::new(state.radius, state.speed), NodeId(state.at));
        require(id.is_valid() && body.is_valid() && graph.contains(at), "a state has a bad id, radius, speed or node")?;
        require(
            state.epoch % 2 == 1 && state.version <= state.sequence && state.sequence < MAX_COUNT,
            "a state has a bad count",
        )?;
        let mut this = Self::standing(id, state.epoch, body, at);
        (this.sequence, this.version, this.stuck) = (state.sequence, state.version, state.stuck);
        (this.unplaced, this.urgent, this.cleared) = (state.unplaced, state.urgent, state.cleared as usize);
        this.route = unpack(&state.moves.unwrap_or_default(), at, graph)?;
        require(this.cleared <= this.route.len(), "more moves are cleared than exist")?;
        this.proposal = state.proposal.map(|tail| unpack(&tail, this.branch(), graph)).transpose()?;
        let in_order = |moves: &[Move]| moves.is_sorted_by(|a, b| a.arrive <= b.depart);
        require(in_order(this.uncleared()) && this.proposal.as_deref().is_none_or(in_order), "moves are out of order")?;
        this.stray = state.stray.map(|spot| Point::new(spot.x, spot.y));
        require(this.stray.is_none_or(is_on_earth), "a robot is off its route at no real place")?;
        require(this.is_placed() || this.route.is_empty(), "a robot with no place has moves")?;
        this.request = state.request.map(|request| Request { goal: NodeId(request.goal), stamp: request.stamp });
        require(
            this.request.is_none_or(|request| graph.contains(request.goal) && request.stamp < MAX_COUNT),
            "a request is out of range",
        )?;
        require(state.wishes.len() <= 2, "a state has too many wishes")?;
        this.wishes = state.wishes.into_iter().map(|wish| Wish::from_wire(wish, graph)).collect::<Result<_, _>>()?;
        Ok(this)
    }

    pub fn to_wire(&self) -> wire::TrafficState {
        wire::TrafficState {
            id: self.id.to_string(),
            epoch: self.epoch,
            radius: self.body.radius,
            speed: self.body.speed,
            sequence: self.sequence,
            version: self.version,
            at: self.at.0,
            moves: Some(pack(self.moves())),
            cleared: self.cleared as u32,
            stray: self.stray.map(|Point { x, y }| traffic_state::Spot { x, y }),
            unplaced: self.unplaced,
            proposal: self.proposal.as_deref().map(pack),
            request: self.request.map(|Request { goal, stamp }| traffic_state::Request { goal: goal.0, stamp }),
            wishes: self.wishes.iter().map(Wish::to_wire).collect(),
            stuck: self.stuck,
            urgent: self.urgent,
        }
    }
}

impl Wish {
    /// Names the request that it serves. The lesser is the older.
    pub fn cause(&self) -> (u64, &RobotId) {
        (self.stamp, &self.owner)
    }

    fn from_wire(wish: traffic_state::Wish, graph: &Graph) -> Result<Self, Rejection> {
        let (owner, nodes): (_, Arc<[_]>) = (RobotId::from(&wish.owner), wish.nodes.into_iter().map(NodeId).collect());
        let is_route = (1..=MAX_MOVES).contains(&nodes.len()) && nodes.iter().all(|&node| graph.contains(node));
        require(owner.is_valid() && is_route && wish.depth < 256, "a wish is out of range")?;
        Ok(Self { stamp: wish.stamp, owner, depth: wish.depth, nodes })
    }

    fn to_wire(&self) -> traffic_state::Wish {
        let nodes = self.nodes.iter().map(|node| node.0).collect();
        traffic_state::Wish { owner: self.owner.to_string(), stamp: self.stamp, depth: self.depth, nodes }
    }
}

pub(super) fn is_on_earth(point: Point) -> bool {
    point.x.abs() <= MAX_COORDINATE && point.y.abs() <= MAX_COORDINATE
}

/// The moves of a trajectory, numbered from `first_id`.
pub(super) fn moves_of(trajectory: &Trajectory, first_id: u64) -> Vec<Move> {
    let pairs = trajectory.stops().windows(2).zip(first_id..);
    pairs
        .map(|(pair, id)| Move {
            id,
            from: pair[0].node,
            to: pair[1].node,
            depart: pair[0].depart,
            arrive: pair[1].arrive,
        })
        .collect()
}

fn pack(moves: &[Move]) -> wire::PackedMoves {
    wire::PackedMoves {
        ids: moves.iter().map(|step| step.id).collect(),
        nodes: moves.iter().map(|step| step.to.0).collect(),
        departures: moves.iter().map(|step| step.depart).collect(),
        arrivals: moves.iter().map(|step| step.arrive).collect(),
    }
}

fn unpack(packed: &wire::PackedMoves, mut from: NodeId, graph: &Graph) -> Result<Arc<[Move]>, Rejection> {
    let wire::PackedMoves { ids, nodes, departures, arrivals } = packed;
    let count = ids.len();
    require(
        count <= MAX_MOVES && [nodes.len(), departures.len(), arrivals.len()] == [count; 3],
        "a list of moves is uneven or too long",
    )?;
    require(ids.is_sorted_by(|a, b| a < b), "move ids do not grow")?;
    let read = |index: usize| {
        let step =
            Move { id: ids[index], from, to: NodeId(nodes[index]), depart: departures[index], arrive: arrivals[index] };
        require(graph.neighbours(from).contains(&step.to), "a move follows no lane")?;
        require(
            -MAX_TIME <= step.depart && step.depart <= step.arrive && step.arrive <= MAX_TIME,
            "a move has a bad time",
        )?;
        from = step.to;
        Ok(step)
    };
    (0..count).map(read).collect()
}
