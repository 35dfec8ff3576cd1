//! What robots tell each other that they want. None of it is stored, and none of it binds.

use std::sync::Arc;

use giveway_plan::internal::Pose;
use giveway_plan::{NodeId, RobotId};

use super::Stay;
use crate::authority::Claim;
use crate::moves::Move;

/// How long a chain of robots may be pushed for one request.
pub(super) const MAX_DEPTH: u32 = 8;
/// The most robots in a knot.
pub(super) const MAX_MEMBERS: usize = 8;

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Intent {
    pub(super) request: Option<Request>,
    /// It knows no way to its goal, and gives way to all.
    pub(super) is_hopeless: bool,
    /// The moves that it expects to make after its firm part, or after its proposal.
    pub(super) ahead: Vec<Move>,
    /// At most one for its own request, and one in the name of another's.
    pub(super) wishes: Vec<Wish>,
    pub(super) script: Option<Arc<Script>>,
    /// The first move that cannot be cleared until something outside the plan changes.
    pub(super) stuck: Option<u64>,
    pub(super) stay: Option<Stay>,
}

/// A goal that is not yet reached.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Request {
    pub goal: Pose,
    /// The lower is the older.
    pub stamp: u64,
}

/// Names a request. The lesser is the older.
pub(super) type Cause<'a> = (u64, &'a RobotId);

/// A stretch on which no younger request's robot is to stay, for the sake of a request of `owner`.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Wish {
    pub stamp: u64,
    pub owner: RobotId,
    /// Zero for the owner's way on. A robot that cannot get off a wish makes one a level deeper.
    pub depth: u32,
    /// Never empty.
    pub poses: Arc<[Pose]>,
}

/// A way out of a knot. Its members move one at a time, and no placing of them comes twice.
/// It leaves out the heading of a disc.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Script {
    /// Each with the place where it begins.
    pub members: Vec<(RobotId, Pose)>,
    /// Which member moves, and where to.
    pub steps: Vec<(usize, Pose)>,
}

/// A robot's whole route, as it last chose it. One node alone is where it rests.
#[derive(Debug)]
pub(crate) struct Advice {
    pub(super) id: RobotId,
    pub(super) stamp: u64,
    /// The fleet's time at the first node.
    pub(super) since: f64,
    pub(super) speed: f64,
    pub(super) nodes: Vec<NodeId>,
}

impl Intent {
    /// Of two rival proposals the lesser goes first. Moves that only make way or stop go before all.
    pub(super) fn seniority<'a>(&self, id: &'a RobotId) -> Cause<'a> {
        self.cause(id).unwrap_or((0, id))
    }

    /// The request in whose name it may ask others to give way.
    pub(super) fn cause<'a>(&self, id: &'a RobotId) -> Option<Cause<'a>> {
        self.request.filter(|_| !self.is_hopeless).map(|request| (request.stamp, id))
    }

    /// Whether it is on its way somewhere, or soon will be.
    pub fn is_going(&self) -> bool {
        self.request.is_some() && !self.is_hopeless || self.stay == Some(Stay::AtWork)
    }

    pub(super) fn is_served_at(&self, pose: Pose) -> bool {
        self.request.is_some_and(|request| pose.serves(request.goal))
    }

    /// Whether the robot is not expected to finish even its cleared moves.
    pub(super) fn is_halted(&self, claim: &Claim) -> bool {
        claim.cleared().iter().any(|step| Some(step.id) == self.stuck)
    }
}

impl Wish {
    /// It binds all others.
    pub fn for_place_of(own: &Claim) -> Self {
        Self { stamp: 0, owner: own.id().clone(), depth: 0, poses: [own.at()].into() }
    }

    pub fn cause(&self) -> Cause<'_> {
        (self.stamp, &self.owner)
    }

    /// A way out that is wished for in a robot's own name binds even that robot.
    pub fn binds(&self, own: Option<Cause>) -> bool {
        own.is_none_or(|own| self.cause() < own || self.cause() == own && self.depth > 0)
    }
}

impl Script {
    /// How many steps have been made, if the members end at these places.
    pub fn stage(&self, ends: &[Pose]) -> Option<usize> {
        let mut placing: Vec<_> = self.members.iter().map(|&(_, start)| start).collect();
        (0..=self.steps.len()).find(|&stage| {
            let is_it = placing == ends;
            self.steps.get(stage).into_iter().for_each(|&(member, to)| placing[member] = to);
            is_it
        })
    }

    pub fn member(&self, id: &RobotId) -> Option<usize> {
        self.members.iter().position(|(member, _)| member == id)
    }

    /// Every place that it uses.
    pub fn nodes(&self) -> impl Iterator<Item = NodeId> {
        self.members.iter().map(|&(_, start)| start).chain(self.steps.iter().map(|&(_, to)| to)).map(Pose::node)
    }
}

impl Advice {
    pub fn id(&self) -> &RobotId {
        &self.id
    }
}
