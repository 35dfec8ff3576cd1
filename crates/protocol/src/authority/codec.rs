//! The authority's types on the wire and in the store, checked on their way in.

use std::sync::Arc;

use giveway_plan::internal::{Figure, MAX_ZONES, Pose};
use giveway_plan::{Body, Graph, MAX_ROBOTS, MAX_TIME, Point, RobotId};

use super::vote::Seen;
use super::{Answer, Ask, Claim, Footing};
use crate::error::{MAX_COUNT, MAX_MOVES, Rejection, malformed, require, valid_id};
use crate::moves::Move;
use crate::trail::is_on_earth;
use crate::wire2::{self, claim};
use crate::{figures, wire};

impl Claim {
    pub fn from_wire(claim: wire2::Claim, graph: &Graph) -> Result<Self, Rejection> {
        let figure = figures::from_wire(Body::new(claim.radius, claim.speed), claim.figure.as_ref())?;
        require(claim.tickets.len() <= MAX_ZONES, "a claim has too many tickets")?;
        let figure = figure.with_tickets(Some(claim.tickets.into_iter().collect()));
        let (at, spot) = (Pose::from_bits(claim.at), Point::new(claim.x, claim.y));
        require(figure.admits(graph, at) && is_on_earth(spot), "a claim has a bad place")?;
        let wire2::Claim { epoch, sequence, version, next_move, .. } = claim;
        require(version <= sequence && sequence.max(epoch).max(next_move) < MAX_COUNT, "a claim has a bad count")?;
        let footing = match claim::Footing::try_from(claim.footing).map_err(malformed)? {
            claim::Footing::Placed => Footing::Placed,
            claim::Footing::Joining => Footing::Joining,
            claim::Footing::Returning => Footing::Returning,
            claim::Footing::Stray => Footing::Stray(spot),
        };
        let (id, route, cleared) =
            (valid_id(&claim.id)?, unpack(&claim.moves.unwrap_or_default(), at)?, claim.cleared as usize);
        require(cleared <= route.len(), "more moves are cleared than exist")?;
        let mut this = Self {
            id,
            epoch,
            figure,
            sequence,
            version,
            footing,
            at,
            route,
            finished: 0,
            cleared,
            proposal: None,
            next_move,
        };
        // Cleared moves have no order, so each is checked by itself.
        this.cleared().iter().try_for_each(|step| check_moves(graph, &this.figure, step.from, &[*step]))?;
        check_moves(graph, &this.figure, this.branch(), this.uncleared())?;
        this.proposal = claim.proposal.map(|tail| unpack(&tail, this.branch())).transpose()?;
        let proposed = this.proposal().unwrap_or_default();
        check_moves(graph, &this.figure, this.branch(), proposed)?;
        require(this.is_placed() || this.route.is_empty() && proposed.is_empty(), "a robot with no place has moves")?;
        Ok(this)
    }

    /// Reads a state of protocol version 1, without what only its strategy used.
    pub fn from_version_1(state: wire::TrafficState, graph: &Graph) -> Result<Self, Rejection> {
        let footing = match (state.unplaced, state.stray) {
            (false, None) => claim::Footing::Placed,
            (true, None) => claim::Footing::Joining,
            (true, Some(_)) => claim::Footing::Returning,
            (false, Some(_)) => claim::Footing::Stray,
        };
        let wire::traffic_state::Spot { x, y } = state.stray.unwrap_or_default();
        let ids = state.moves.iter().chain(&state.proposal).flat_map(|moves| &moves.ids);
        let next_move = ids.max().map_or(1, |id| id.saturating_add(1));
        let wire::TrafficState { id, radius, speed, sequence, version, at, moves, cleared, proposal, .. } = state;
        let (epoch, footing) = (state.epoch.into(), footing.into());
        let posed = |wire::PackedMoves { ids, nodes, departures, arrivals }| wire2::Moves {
            ids,
            poses: nodes.into_iter().map(u64::from).collect(),
            departures,
            arrivals,
        };
        let claim = wire2::Claim {
            id,
            epoch,
            radius,
            speed,
            sequence,
            version,
            at: at.into(),
            moves: moves.map(posed),
            cleared,
            footing,
            x,
            y,
            proposal: proposal.map(posed),
            next_move,
            figure: None,
            tickets: Default::default(),
        };
        Self::from_wire(claim, graph)
    }

    pub fn to_wire(&self) -> wire2::Claim {
        let (footing, Point { x, y }) = match self.footing {
            Footing::Placed => (claim::Footing::Placed, Point::default()),
            Footing::Joining => (claim::Footing::Joining, Point::default()),
            Footing::Returning => (claim::Footing::Returning, Point::default()),
            Footing::Stray(spot) => (claim::Footing::Stray, spot),
        };
        wire2::Claim {
            id: self.id.to_string(),
            epoch: self.epoch,
            radius: self.figure.body().radius,
            speed: self.figure.body().speed,
            sequence: self.sequence,
            version: self.version,
            at: self.at.to_bits(),
            moves: Some(pack(self.moves())),
            cleared: self.cleared as u32,
            footing: footing.into(),
            x,
            y,
            proposal: self.proposal().map(pack),
            next_move: self.next_move,
            figure: figures::to_wire(&self.figure),
            tickets: self.figure.tickets().iter().flat_map(|tickets| tickets.iter()).collect(),
        }
    }

    pub fn list_from_wire(claims: Vec<wire2::Claim>, graph: &Graph) -> Result<Vec<Self>, Rejection> {
        require(claims.len() <= MAX_ROBOTS, "a message holds too many claims")?;
        claims.into_iter().map(|claim| Self::from_wire(claim, graph)).collect()
    }
}

impl Ask {
    /// Without the intent, of which the authority knows nothing.
    pub fn from_wire(ask: wire2::Ask, graph: &Graph) -> Result<Self, Rejection> {
        require(ask.seen.len() <= MAX_ROBOTS, "a question names too many robots")?;
        let entry =
            |wire2::ask::Seen { id, epoch, sequence, silent }| (RobotId::from(id), Seen { epoch, sequence, silent });
        let claim = ask.claim.map(|claim| Claim::from_wire(claim, graph)).transpose()?;
        Ok(Self {
            claim,
            record: ask.record,
            everywhere: ask.everywhere,
            seen: ask.seen.into_iter().map(entry).collect(),
        })
    }

    pub fn to_wire(&self) -> wire2::Ask {
        let entry = |(id, &Seen { epoch, sequence, silent }): (&RobotId, _)| wire2::ask::Seen {
            id: id.to_string(),
            epoch,
            sequence,
            silent,
        };
        wire2::Ask {
            claim: self.claim.as_ref().map(Claim::to_wire),
            intent: None,
            record: self.record,
            everywhere: self.everywhere,
            seen: self.seen.iter().map(entry).collect(),
        }
    }
}

impl Answer {
    pub fn from_wire(answer: wire2::Answer, graph: &Graph) -> Result<Self, Rejection> {
        let wire2::Answer { epoch, version, vote, promise, claims } = answer;
        Ok(Self { asked: (epoch, version), vote, promise, claims: Claim::list_from_wire(claims, graph)? })
    }

    pub fn to_wire(&self) -> wire2::Answer {
        let Self { asked: (epoch, version), vote, promise, .. } = *self;
        wire2::Answer { epoch, version, vote, promise, claims: self.claims.iter().map(Claim::to_wire).collect() }
    }
}

/// The robot can make the moves from `start`, one after another in time.
pub(super) fn check_moves(graph: &Graph, figure: &Figure, start: Pose, moves: &[Move]) -> Result<(), Rejection> {
    require(moves.len() <= MAX_MOVES, "a list of moves is too long")?;
    let (mut at, mut time) = (start, -MAX_TIME);
    for step in moves {
        require(step.from == at && figure.allows(graph, at, step.to), "a move is none that its robot can make")?;
        require(time <= step.depart && step.depart <= step.arrive && step.arrive <= MAX_TIME, "a move has a bad time")?;
        (at, time) = (step.to, step.arrive);
    }
    Ok(())
}

fn pack(moves: &[Move]) -> wire2::Moves {
    wire2::Moves {
        ids: moves.iter().map(|step| step.id).collect(),
        poses: moves.iter().map(|step| step.to.to_bits()).collect(),
        departures: moves.iter().map(|step| step.depart).collect(),
        arrivals: moves.iter().map(|step| step.arrive).collect(),
    }
}

fn unpack(packed: &wire2::Moves, start: Pose) -> Result<Arc<[Move]>, Rejection> {
    let wire2::Moves { ids, poses, departures, arrivals } = packed;
    require([poses.len(), departures.len(), arrivals.len()] == [ids.len(); 3], "a list of moves is uneven")?;
    require(ids.is_sorted_by(|a, b| a < b), "move ids do not grow")?;
    let read = |index: usize| {
        let from = index.checked_sub(1).map_or(start, |before| Pose::from_bits(poses[before]));
        Move {
            id: ids[index],
            from,
            to: Pose::from_bits(poses[index]),
            depart: departures[index],
            arrive: arrivals[index],
        }
    };
    Ok((0..ids.len()).map(read).collect())
}
