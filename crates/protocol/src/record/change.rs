//! The steps by which a record changes. Each is safe to repeat.

use std::collections::VecDeque;

use giveway_plan::{MAX_ROBOTS, RobotId};

use super::{FIRST_NUMBER, FleetRecord, Member, Quorum, Revision, Role};
use crate::wire2::Root;
use crate::{Closure, Refusal};

pub(super) const MAX_CLOSURES: usize = 20_000;
pub(super) const MAX_REVOKED: usize = 10_000;
/// How many former members, former closures and dismissed fleets are remembered.
pub(super) const REMEMBERED: usize = 256;
/// A forced release raises the number by this much, so that it outranks all that the missing voters can have agreed.
const GENERATION: u64 = 1 << 48;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Change {
    /// Finishes or calls off a change that another daemon began.
    Nothing,
    /// Lists a daemon, or takes up its new store.
    Admit {
        id: RobotId,
        birth: u64,
        role: Role,
    },
    Leave {
        id: RobotId,
    },
    /// Only that stay of the robot: it may have joined again by the time of a retry.
    Release {
        id: RobotId,
        since: u64,
    },
    /// A release that shuts out all but those `present`. `salt` keeps two such releases apart.
    Force {
        id: RobotId,
        present: Vec<RobotId>,
        salt: u16,
    },
    Seat(Vec<RobotId>),
    Close {
        name: String,
        closure: Closure,
    },
    Open {
        name: String,
    },
    Dismiss {
        fleet: u64,
    },
    /// Of that robot, or of the whole fleet.
    Pause {
        robot: Option<RobotId>,
        is_paused: bool,
    },
    /// Makes the voters the clerks of the book of jobs, in place of the root with that number, or with zero of none.
    OpenBook {
        replaces: u64,
    },
    Revoke {
        certificate: String,
        is_revoked: bool,
    },
    Revise(Revision),
}

impl Member {
    /// Whether a forced release, which can lose claims, has happened since it was first admitted.
    pub fn may_have_lost_claims(&self) -> bool {
        self.since / GENERATION != self.epoch / GENERATION
    }
}

impl Change {
    pub fn quorum(&self, record: &FleetRecord) -> Quorum {
        match self {
            Self::Force { present, .. } => Quorum::Present(present.clone()),
            Self::Release { .. } => Quorum::Half,
            Self::Admit { id, birth, .. } if record.has_seat(id) && record.member_with(id, *birth).is_none() => {
                Quorum::Half
            }
            _ => Quorum::Majority,
        }
    }
}

impl FleetRecord {
    /// The next record, with nothing else changed.
    pub(super) fn successor(&self) -> Self {
        Self { number: (self.number + 1).max(FIRST_NUMBER), ..self.clone() }
    }

    pub fn after(&self, change: &Change) -> Result<Self, Refusal> {
        let mut next = self.successor();
        match change {
            Change::Nothing => {}
            Change::Admit { id, birth, role } => next.admit(id, *birth, *role)?,
            Change::Leave { id } => next.members.get_mut(id).into_iter().for_each(|member| member.role = Role::Left),
            Change::Release { id, since } => next.release(id, *since)?,
            Change::Force { id, present, salt } => {
                next.force(id, present, *salt);
                // The missing may have renewed the book, and this root must outrank theirs.
                next.root =
                    self.root.as_ref().map(|_| Root { number: next.number, clerks: next.clerks(), renewed: true });
            }
            Change::Seat(seats) => next.seats = seats.clone(),
            Change::Close { name, closure } => next.close(name, *closure)?,
            Change::Open { name } => next.open(name)?,
            Change::Dismiss { fleet } => remember(&mut next.dismissed, *fleet),
            Change::Pause { robot: None, is_paused } => next.is_paused = *is_paused,
            Change::Pause { robot: Some(id), is_paused: true } => drop(next.paused_robots.insert(id.clone())),
            Change::Pause { robot: Some(id), is_paused: false } => drop(next.paused_robots.remove(id)),
            &Change::OpenBook { replaces } if self.root.as_ref().map_or(0, |root| root.number) == replaces => {
                next.root = Some(Root { number: next.number, clerks: next.clerks(), renewed: replaces != 0 });
            }
            Change::OpenBook { .. } => {}
            Change::Revise(revision) => next.revise(revision)?,
            Change::Revoke { certificate, is_revoked: true } => next.revoke(certificate)?,
            Change::Revoke { certificate, is_revoked: false } => drop(next.revoked.remove(certificate)),
        };
        let Self { members, seats, former_members, paused_robots, .. } = &mut next;
        for (id, _) in members.extract_if(.., |id, member| member.role == Role::Left && !seats.contains(id)) {
            remember(former_members, id);
        }
        seats.retain(|id| members.contains_key(id));
        paused_robots.retain(|id| members.contains_key(id));
        if seats.is_empty() {
            return Err(Refusal::NotNow("that would leave the fleet with no voter: let another daemon join".into()));
        }
        Ok(next)
    }

    fn admit(&mut self, id: &RobotId, birth: u64, role: Role) -> Result<(), Refusal> {
        let since = match self.members.get(id) {
            Some(member) if (member.birth, member.role) == (birth, role) => return Ok(()),
            Some(member) if member.role == Role::Robot && role == Role::Robot => member.since,
            Some(member) if member.role == Role::Robot => {
                return Err(Refusal::NotNow(format!("{id} is a robot of the fleet: give the witness another id")));
            }
            None if self.members.len() >= MAX_ROBOTS => {
                return Err(Refusal::NotNow(format!(
                    "the fleet has {MAX_ROBOTS} members: release those that are gone"
                )));
            }
            _ => self.number,
        };
        self.members.insert(id.clone(), Member { role, birth, epoch: self.number, since });
        Ok(())
    }

    fn release(&mut self, id: &RobotId, since: u64) -> Result<(), Refusal> {
        match self.members.remove(id) {
            None if !self.former_members.contains(id) => {
                Err(Refusal::Invalid(format!("there is no robot {id} in the fleet")))
            }
            Some(member) if member.since != since => {
                Err(Refusal::NotNow(format!("robot {id} has joined again: look where it is before you repeat this")))
            }
            _ => {
                remember(&mut self.former_members, id.clone());
                Ok(())
            }
        }
    }

    /// The missing keep the places last known, but may have done more since, so their stores no longer count.
    fn force(&mut self, id: &RobotId, present: &[RobotId], salt: u16) {
        self.number = (self.number / GENERATION + 1) * GENERATION + u64::from(salt) * FIRST_NUMBER;
        self.members.remove(id);
        remember(&mut self.former_members, id.clone());
        self.members.iter_mut().filter(|(id, _)| !present.contains(id)).for_each(|(_, member)| member.birth = 0);
        self.seats = present.to_vec();
    }

    fn close(&mut self, name: &str, closure: Closure) -> Result<(), Refusal> {
        if self.closures.len() >= MAX_CLOSURES && !self.closures.contains_key(name) {
            return Err(Refusal::Invalid(format!("there are {MAX_CLOSURES} closures: open one first")));
        }
        self.closures.insert(name.to_owned(), closure);
        Ok(())
    }

    fn revoke(&mut self, certificate: &str) -> Result<(), Refusal> {
        self.revoked.insert(certificate.to_owned());
        let full = || {
            Refusal::Invalid(format!("{MAX_REVOKED} revocations are listed: `ctl revoke --undo` one that has expired"))
        };
        (self.revoked.len() <= MAX_REVOKED).then_some(()).ok_or_else(full)
    }

    fn open(&mut self, name: &String) -> Result<(), Refusal> {
        if self.closures.remove(name).is_none() && !self.former_closures.contains(name) {
            return Err(Refusal::Invalid(format!("there is no closure named {name:?}")));
        }
        remember(&mut self.former_closures, name.clone());
        Ok(())
    }
}

pub(super) fn remember<T: PartialEq>(latest: &mut VecDeque<T>, item: T) {
    latest.retain(|other| *other != item);
    latest.push_front(item);
    latest.truncate(REMEMBERED);
}
