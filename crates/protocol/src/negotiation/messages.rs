//! The messages that settle the first plan.

use std::sync::Arc;

use giveway_plan::internal::{Attempt, Cause, Failure, MAX_GROUP, Rank, Round};
use giveway_plan::{Body, Graph, NodeId, Trajectory};

use crate::error::{MAX_MOVES, Rejection, malformed, present, require};
use crate::wire::{self, planning_failure};
use crate::{carrier, figures};

/// A round with the digest by which it is compared.
#[derive(Debug)]
pub(crate) struct NamedRound {
    pub round: Round,
    digest: u64,
}

impl NamedRound {
    pub fn new(round: Round) -> Arc<Self> {
        Arc::new(Self { digest: crate::digest(&round_to_wire(&round)), round })
    }

    /// The greater is the later. Two of one number exist only if the robot that opened them crashed in between.
    pub fn name(&self) -> (u32, u64) {
        (self.round.number, self.digest)
    }

    fn from_wire(round: Option<wire::PlanningRound>) -> Result<Arc<Self>, Rejection> {
        let wire::PlanningRound { number, front, back, failures, standing, history } = present(round, "round")?;
        let standing = standing.into_iter().map(|(rank, failure)| Ok((rank, failure_from_wire(&failure)?)));
        let front = front.into_iter().map(|slot| slot.ranks).collect();
        Ok(Self::new(Round {
            number,
            front,
            back,
            failures,
            standing: standing.collect::<Result<_, Rejection>>()?,
            history,
        }))
    }

    fn to_wire(&self) -> Option<wire::PlanningRound> {
        Some(round_to_wire(&self.round))
    }
}

fn round_to_wire(round: &Round) -> wire::PlanningRound {
    wire::PlanningRound {
        number: round.number,
        front: round.front.iter().map(|slot| wire::planning_round::Slot { ranks: slot.clone() }).collect(),
        back: round.back.clone(),
        failures: round.failures.clone(),
        standing: round.standing.iter().map(|(&rank, failure)| (rank, failure_to_wire(failure))).collect(),
        history: round.history.clone(),
    }
}

fn failure_from_wire(failure: &wire::PlanningFailure) -> Result<Failure, Rejection> {
    let cause = match planning_failure::Cause::try_from(failure.cause).map_err(malformed)? {
        planning_failure::Cause::Crowded => Cause::Crowded,
        planning_failure::Cause::Impossible => Cause::Impossible,
        planning_failure::Cause::TooHard => Cause::TooHard,
    };
    Ok(Failure { cause, blockers: failure.blockers.clone() })
}

fn failure_to_wire(failure: &Failure) -> wire::PlanningFailure {
    let cause = match failure.cause {
        Cause::Crowded => planning_failure::Cause::Crowded,
        Cause::Impossible => planning_failure::Cause::Impossible,
        Cause::TooHard => planning_failure::Cause::TooHard,
    };
    wire::PlanningFailure { cause: cause.into(), blockers: failure.blockers.clone() }
}

/// The result of a robot's search. Its version is a hash of its content, so it means the same after a restart.
#[derive(Debug)]
pub(crate) struct Announcement {
    pub attempt: Attempt,
    pub version: u64,
    packed: wire::PlanningAttempt,
}

impl Announcement {
    pub fn new(attempt: Attempt, graph: &Graph) -> Arc<Self> {
        let packed = wire::PlanningAttempt {
            paths: attempt.iter().flatten().map(|path| pack(path, graph)).collect(),
            failure: attempt.as_ref().err().map(failure_to_wire),
        };
        Arc::new(Self { attempt, version: crate::digest(&packed), packed })
    }

    pub fn paths(&self) -> &[Arc<Trajectory>] {
        self.attempt.as_deref().unwrap_or_default()
    }

    fn from_wire(packed: Option<wire::PlanningAttempt>, graph: &Graph) -> Result<Arc<Self>, Rejection> {
        let packed = present(packed, "attempt")?;
        require(packed.paths.len() <= MAX_GROUP, "an attempt has too many trajectories")?;
        let attempt = match &packed.failure {
            Some(failure) => Err(failure_from_wire(failure)?),
            None => Ok(packed.paths.iter().map(|path| unpack(path, graph)).collect::<Result<_, _>>()?),
        };
        Ok(Arc::new(Self { attempt, version: crate::digest(&packed), packed }))
    }
}

fn pack(path: &Trajectory, graph: &Graph) -> wire::PackedTrajectory {
    let Body { radius, speed } = path.body();
    let mut packed = wire::PackedTrajectory { radius, speed, start: path.start().0, ..Default::default() };
    if !path.is_plain() {
        return carrier::pack_path(packed, &figures::path_to_wire(path));
    }
    for (pair, index) in path.stops().windows(2).zip(0..) {
        let turn = graph.neighbours(pair[0].node).iter().position(|&node| node == pair[1].node);
        packed.turns.push(turn.expect("a trajectory follows lanes") as u32);
        if pair[0].depart > pair[0].arrive {
            packed.late_moves.push(index);
            packed.departures.push(pair[0].depart);
        }
    }
    packed
}

fn unpack(packed: &wire::PackedTrajectory, graph: &Graph) -> Result<Arc<Trajectory>, Rejection> {
    let (body, start) = (Body::new(packed.radius, packed.speed), NodeId(packed.start));
    require(body.is_valid() && graph.contains(start), "a trajectory has a bad radius, speed or start")?;
    if let Some(path) = carrier::unpack_path(packed)? {
        return figures::path_from_wire(body, &path, graph).map(Arc::new);
    }
    require(packed.turns.len() <= MAX_MOVES, "a trajectory is too long")?;
    require(packed.late_moves.len() == packed.departures.len(), "a wait has no time")?;
    let mut late_moves: Vec<_> = packed.late_moves.iter().copied().zip(packed.departures.iter().copied()).collect();
    late_moves.sort_by_key(|&(index, _)| index);
    Trajectory::from_turns(graph, body, start, &packed.turns, &late_moves).map(Arc::new).map_err(malformed)
}

#[derive(Debug)]
pub(crate) struct Inform {
    pub round: Arc<NamedRound>,
    pub announcement: Arc<Announcement>,
}

impl Inform {
    pub fn from_wire(inform: wire::InformMessage, graph: &Graph) -> Result<Self, Rejection> {
        Ok(Self {
            round: NamedRound::from_wire(inform.round)?,
            announcement: Announcement::from_wire(inform.attempt, graph)?,
        })
    }

    pub fn to_wire(&self) -> wire::InformMessage {
        wire::InformMessage { round: self.round.to_wire(), attempt: Some(self.announcement.packed.clone()) }
    }
}

/// A robot's word that its `version` suits the higher robots' versions with this `digest`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Attestation {
    pub version: u64,
    pub digest: u64,
    pub step: u32,
}

#[derive(Debug)]
pub(crate) struct Report {
    pub round: Arc<NamedRound>,
    pub attestation: Attestation,
}

impl Report {
    pub fn from_wire(
        wire::ReportMessage { round, version, digest, step }: wire::ReportMessage,
    ) -> Result<Self, Rejection> {
        Ok(Self { round: NamedRound::from_wire(round)?, attestation: Attestation { version, digest, step } })
    }

    pub fn to_wire(&self) -> wire::ReportMessage {
        let Attestation { version, digest, step } = self.attestation;
        wire::ReportMessage { round: self.round.to_wire(), version, digest, step }
    }
}

#[derive(Debug)]
pub(crate) struct Step {
    pub round: Arc<NamedRound>,
    pub step: u32,
}

impl Step {
    pub fn from_wire(step: wire::StepMessage) -> Result<Self, Rejection> {
        Ok(Self { round: NamedRound::from_wire(step.round)?, step: step.step })
    }

    pub fn to_wire(&self) -> wire::StepMessage {
        wire::StepMessage { round: self.round.to_wire(), step: self.step }
    }
}

#[derive(Debug)]
pub(crate) struct Settled {
    pub round: Arc<NamedRound>,
    /// By rank.
    pub versions: Vec<u64>,
    /// The lowest robot's own.
    pub last: Arc<Announcement>,
}

impl Settled {
    pub fn from_wire(settled: wire::SettledMessage, graph: &Graph) -> Result<Self, Rejection> {
        let last = Announcement::from_wire(settled.last, graph)?;
        Ok(Self { round: NamedRound::from_wire(settled.round)?, versions: settled.versions, last })
    }

    pub fn to_wire(&self) -> wire::SettledMessage {
        wire::SettledMessage {
            round: self.round.to_wire(),
            versions: self.versions.clone(),
            last: Some(self.last.packed.clone()),
        }
    }
}

#[derive(Debug)]
pub(crate) struct Paths(pub Vec<(Rank, Arc<Announcement>)>);

impl Paths {
    pub fn from_wire(paths: wire::PathsMessage, graph: &Graph) -> Result<Self, Rejection> {
        require(paths.ranks.len() == paths.attempts.len(), "a path has no rank")?;
        let entry = |(rank, attempt)| Ok((rank, Announcement::from_wire(Some(attempt), graph)?));
        paths.ranks.into_iter().zip(paths.attempts).map(entry).collect::<Result<_, _>>().map(Self)
    }

    pub fn to_wire(&self) -> wire::PathsMessage {
        let (ranks, attempts) = self.0.iter().map(|(rank, announcement)| (*rank, announcement.packed.clone())).unzip();
        wire::PathsMessage { ranks, attempts }
    }
}
