//! The fleet record: who belongs, who votes, on which map, and what is closed or paused. It knows nothing of routes or goals.
//!
//! A [`Keeper`] changes it by Paxos, and a [`Roll`] says whose store can be believed.

mod change;
mod charter;
mod codec;
mod edition;
mod keeper;
#[cfg(test)]
mod model;
mod roll;

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::sync::Arc;

use giveway_plan::RobotId;

pub(crate) use change::Change;
pub(crate) use charter::Charter;
pub(crate) use edition::Revision;
pub(crate) use keeper::{Consensus, Keeper, Output, Pledge};
pub(crate) use roll::{Presence, Roll, Stamp, WriteCount};

use crate::Closure;
use crate::wire2::{Announcement, Clerk, Edition, Root};

/// The number of a fleet's first record. Those before it, which are not agreed, have zero.
const FIRST_NUMBER: u64 = 1 << 32;
/// How many seats a fleet begins with, and has unless its daemons ask for another number.
pub(crate) const USUAL_SEATS: usize = 5;

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct FleetRecord {
    number: u64,
    members: BTreeMap<RobotId, Member>,
    /// The first breaks a tie in a release.
    seats: Vec<RobotId>,
    closures: BTreeMap<String, Closure>,
    former_members: VecDeque<RobotId>,
    former_closures: VecDeque<String>,
    dismissed: VecDeque<u64>,
    is_paused: bool,
    paused_robots: BTreeSet<RobotId>,
    /// `None` until the fleet needs a book. The jobs themselves are kept beside the record.
    root: Option<Root>,
    revoked: BTreeSet<String>,
    edition: Option<Edition>,
    announcement: Option<Announcement>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Member {
    pub role: Role,
    /// Names the store with which it belongs. Zero matches none.
    pub birth: u64,
    /// Its daemon makes claims of this epoch, and those from `since` on hold space. They differ once it has lost a
    /// store: the old claim then stands until the robot is located again.
    pub epoch: u64,
    pub since: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    Robot,
    Witness,
    /// It holds no space, and is listed only for its seat.
    Left,
}

/// Who must take part in a change. Any two sets of the first two kinds share a voter.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Quorum {
    Majority,
    /// A majority, or exactly half with the first seat among them.
    Half,
    /// Every one of these, whether it votes or not.
    Present(Vec<RobotId>),
}

/// What the record allows one daemon at this moment.
#[derive(Clone, Debug, Default)]
pub(crate) struct Standing {
    pub record: Arc<FleetRecord>,
    /// Its own entry, if that names its present store.
    pub member: Option<Member>,
    pub is_confirmed: bool,
    pub may_vote: bool,
    pub has_rival: bool,
}

impl Standing {
    pub fn new(me: &RobotId, keeper: &Keeper, roll: &Roll) -> Self {
        let record = keeper.record().clone();
        let member = record.member_with(me, roll.birth());
        let holds_seat = member.is_some() && record.is_agreed() && record.has_seat(me);
        let may_vote = holds_seat && roll.is_confirmed() && !keeper.has_stopped_voting();
        Self { record, member, is_confirmed: roll.is_confirmed(), may_vote, has_rival: roll.rival().is_some() }
    }
}

impl FleetRecord {
    /// Every founder derives the same first record from their ids and births.
    pub fn founded(founders: impl IntoIterator<Item = (RobotId, u64)>) -> Self {
        let member = |(id, birth)| (id, Member { role: Role::Robot, birth, epoch: 1, since: 1 });
        let members: BTreeMap<_, _> = founders.into_iter().map(member).collect();
        let seats = members.keys().take(USUAL_SEATS).cloned().collect();
        Self { number: FIRST_NUMBER, members, seats, ..Self::default() }
    }

    pub fn number(&self) -> u64 {
        self.number
    }

    /// False of the empty record of a newcomer, and of the draft that an upgrade begins with.
    pub fn is_agreed(&self) -> bool {
        self.number > 0
    }

    pub fn members(&self) -> &BTreeMap<RobotId, Member> {
        &self.members
    }

    pub fn member_with(&self, id: &RobotId, birth: u64) -> Option<Member> {
        self.members.get(id).filter(|member| member.birth == birth).copied()
    }

    pub fn seats(&self) -> &[RobotId] {
        &self.seats
    }

    pub fn has_seat(&self, id: &RobotId) -> bool {
        self.seats.contains(id)
    }

    pub fn closures(&self) -> &BTreeMap<String, Closure> {
        &self.closures
    }

    /// The member with that id, if it holds space.
    pub fn robot(&self, id: &RobotId) -> Option<&Member> {
        self.members.get(id).filter(|member| member.role == Role::Robot)
    }

    pub fn is_paused(&self) -> bool {
        self.is_paused
    }

    pub fn paused_robots(&self) -> &BTreeSet<RobotId> {
        &self.paused_robots
    }

    pub fn pauses(&self, robot: &RobotId) -> bool {
        self.is_paused || self.paused_robots.contains(robot)
    }

    pub fn revoked(&self) -> &BTreeSet<String> {
        &self.revoked
    }

    pub fn root(&self) -> Option<&Root> {
        self.root.as_ref()
    }

    /// The members that are still there, and whose stores it names.
    pub fn stores(&self) -> impl Iterator<Item = &RobotId> {
        self.members.iter().filter(|(_, member)| member.role != Role::Left && member.birth != 0).map(|(id, _)| id)
    }

    /// The stores that have the seats.
    pub fn clerks(&self) -> Vec<Clerk> {
        let clerk = |id: &RobotId| Some(Clerk { id: id.to_string(), birth: self.members.get(id)?.birth });
        self.seats.iter().filter_map(clerk).collect()
    }

    pub fn dismisses(&self, fleet: u64) -> bool {
        self.dismissed.contains(&fleet)
    }

    /// Whether a claim still counts. One from a later record may arrive before that record does.
    pub fn upholds(&self, robot: &RobotId, epoch: u64) -> bool {
        let is_current = |member: &Member| member.role == Role::Robot && epoch >= member.since;
        epoch > self.number || self.members.get(robot).is_some_and(is_current)
    }

    pub fn has_quorum(&self, quorum: &Quorum, takes_part: impl Fn(&RobotId) -> bool) -> bool {
        let doubled = 2 * self.seats.iter().filter(|id| takes_part(id)).count();
        match quorum {
            Quorum::Half if doubled == self.seats.len() => self.seats.first().is_some_and(takes_part),
            Quorum::Majority | Quorum::Half => doubled > self.seats.len(),
            Quorum::Present(all) => all.iter().all(takes_part),
        }
    }

    /// Whether the same stores hold the seats of both, so that nothing needs to be handed over.
    fn has_voters_of(&self, other: &Self) -> bool {
        let birth = |record: &Self, id| record.members.get(id).map(|member| member.birth);
        self.seats.len() == other.seats.len()
            && self.seats.iter().all(|id| other.has_seat(id) && birth(self, id) == birth(other, id))
    }
}
