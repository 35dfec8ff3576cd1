//! The roster and closures of protocol version 1. Copies merge entry by entry, into the draft of a first record.

use std::collections::BTreeMap;

use giveway_plan::{Graph, MAX_ROBOTS, RobotId};

use super::change::{MAX_CLOSURES, remember};
use super::codec::{closure_from_wire, closure_to_wire};
use super::{FleetRecord, Member, Role};
use crate::error::{Rejection, require};
use crate::hello::MAX_TEXT_BYTES;
use crate::{Closure, wire};

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Charter {
    /// Each with its epoch, which is odd while it is in the fleet, and its birth.
    members: BTreeMap<RobotId, (u32, u64)>,
    /// Each with its count and author, of which the greater wins. One that is open again has no shape.
    closures: BTreeMap<String, ((u64, String), Option<Closure>)>,
}

impl Charter {
    pub fn founded(founders: impl IntoIterator<Item = (RobotId, u64)>) -> Self {
        Self { members: founders.into_iter().map(|(id, birth)| (id, (1, birth))).collect(), closures: BTreeMap::new() }
    }

    pub fn merged(&self, other: &Self) -> Result<Self, Rejection> {
        let mut merged = self.clone();
        for (id, &member) in &other.members {
            merged.members.entry(id.clone()).and_modify(|own| *own = member.max(*own)).or_insert(member);
        }
        for (name, closure) in &other.closures {
            if merged.closures.get(name).is_none_or(|own| own.0 < closure.0) {
                merged.closures.insert(name.clone(), closure.clone());
            }
        }
        merged.checked()
    }

    /// Every robot has a seat in it, as every robot voted in version 1.
    pub fn draft(&self) -> FleetRecord {
        let mut record = FleetRecord::default();
        for (id, &(epoch, birth)) in &self.members {
            if epoch % 2 == 1 {
                let epoch = u64::from(epoch);
                record.members.insert(id.clone(), Member { role: Role::Robot, birth, epoch, since: epoch });
                record.seats.push(id.clone());
            } else {
                remember(&mut record.former_members, id.clone());
            }
        }
        for (name, (_, closure)) in &self.closures {
            match closure {
                Some(closure) => drop(record.closures.insert(name.clone(), *closure)),
                None => remember(&mut record.former_closures, name.clone()),
            }
        }
        record
    }

    pub fn from_wire(charter: wire::CharterMessage, graph: &Graph) -> Result<Self, Rejection> {
        let mut this = Self::default();
        for wire::charter_message::Member { id, epoch, birth } in charter.members {
            let id = RobotId::from(id);
            require(id.is_valid(), "a member has a bad id")?;
            this.members.insert(id, (epoch, birth));
        }
        for wire::charter_message::Barrier { name, count, author, area, lane } in charter.barriers {
            require(name.len().max(author.len()) <= MAX_TEXT_BYTES, "a closure's name is too long")?;
            let is_open = area.is_empty() && lane.is_empty();
            let closure = (!is_open).then(|| closure_from_wire(&area, &lane, graph)).transpose()?;
            this.closures.insert(name, ((count, author), closure));
        }
        this.checked()
    }

    pub fn to_wire(&self) -> wire::CharterMessage {
        let members = self.members.iter();
        let members =
            members.map(|(id, &(epoch, birth))| wire::charter_message::Member { id: id.to_string(), epoch, birth });
        let barriers = self.closures.iter().map(|(name, ((count, author), closure))| {
            let (area, lane) = closure.map(closure_to_wire).unwrap_or_default();
            wire::charter_message::Barrier { name: name.clone(), count: *count, author: author.clone(), area, lane }
        });
        wire::CharterMessage { members: members.collect(), barriers: barriers.collect() }
    }

    fn checked(self) -> Result<Self, Rejection> {
        let fits = self.members.len() <= MAX_ROBOTS && self.closures.len() <= MAX_CLOSURES;
        require(fits, "a charter is too large").map(|()| self)
    }
}
