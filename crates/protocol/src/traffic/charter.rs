//! Who is in the fleet, and what is closed. Copies merge entry by entry, in any order.

use std::collections::BTreeMap;

use giveway_plan::internal::Zone;
use giveway_plan::{Graph, MAX_ROBOTS, NodeId, Point, Rect, RobotId};

use super::state::{MAX_COUNT, is_on_earth};
use crate::error::{Rejection, malformed, require};
use crate::hello::MAX_TEXT_BYTES;
use crate::{Closure, wire};

/// How many names closures may have had. An opened one is kept, so that an old copy cannot close it again.
pub(super) const MAX_BARRIERS: usize = 10_000;

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Charter {
    pub members: BTreeMap<RobotId, Member>,
    pub barriers: BTreeMap<String, Barrier>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Member {
    /// Odd while the robot is in the fleet.
    pub epoch: u32,
    /// Names its durable state.
    pub birth: u64,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Barrier {
    pub count: u64,
    pub author: RobotId,
    pub closure: Option<Closure>,
}

impl Member {
    pub fn is_in(self) -> bool {
        self.epoch % 2 == 1
    }
}

impl Charter {
    pub fn has_member(&self, id: &RobotId) -> bool {
        self.members.get(id).is_some_and(|member| member.is_in())
    }

    pub fn epoch_of(&self, id: &RobotId) -> u32 {
        self.members.get(id).map_or(0, |member| member.epoch)
    }

    pub fn robots(&self) -> impl Iterator<Item = &RobotId> {
        self.members.iter().filter(|(_, member)| member.is_in()).map(|(id, _)| id)
    }

    pub fn closures(&self) -> impl Iterator<Item = (&String, Closure)> {
        self.barriers.iter().filter_map(|(name, barrier)| Some((name, barrier.closure?)))
    }

    /// Whether the two would merge into a charter that can still be sent and stored.
    pub fn has_room_for(&self, other: &Self) -> bool {
        let members = other.members.keys().filter(|id| !self.members.contains_key(id)).count();
        let barriers = other.barriers.keys().filter(|name| !self.barriers.contains_key(*name)).count();
        self.members.len() + members <= 2 * MAX_ROBOTS && self.barriers.len() + barriers <= 2 * MAX_BARRIERS
    }

    pub fn merge(&mut self, other: &Self) {
        for (id, &member) in &other.members {
            self.members.entry(id.clone()).and_modify(|own| *own = member.max(*own)).or_insert(member);
        }
        for (name, barrier) in &other.barriers {
            if self.barriers.get(name).is_none_or(|own| (own.count, &own.author) < (barrier.count, &barrier.author)) {
                self.barriers.insert(name.clone(), barrier.clone());
            }
        }
    }

    /// The members alone.
    pub fn roster(&self) -> Self {
        Self { members: self.members.clone(), barriers: BTreeMap::new() }
    }

    pub fn from_wire(charter: wire::CharterMessage, graph: &Graph) -> Result<Self, Rejection> {
        // Twice the limit, since robots that could not hear each other may each have filled it.
        require(
            charter.members.len() <= 2 * MAX_ROBOTS && charter.barriers.len() <= 2 * MAX_BARRIERS,
            "a charter is too large",
        )?;
        let mut this = Self::default();
        for wire::charter_message::Member { id, epoch, birth } in charter.members {
            let id = RobotId::from(id);
            require(id.is_valid() && epoch < u32::MAX / 2, "a member is out of range")?;
            this.members.insert(id, Member { epoch, birth });
        }
        for wire::charter_message::Barrier { name, count, author, area, lane } in charter.barriers {
            let closure = match (&area[..], &lane[..]) {
                ([], []) => None,
                (&[x0, y0, x1, y1], []) => {
                    Some(Closure::Area(Rect { min: Point::new(x0, y0), max: Point::new(x1, y1) }))
                }
                ([], &[a, b]) => Some(Closure::Lane(NodeId(a), NodeId(b))),
                _ => return Err(malformed("a closure is neither an area nor a lane")),
            };
            closure.map_or(Ok(()), |closure| closure.check(graph)).map_err(malformed)?;
            let author = RobotId::from(author);
            require(
                name.len() <= MAX_TEXT_BYTES && author.is_valid() && count < MAX_COUNT,
                "a closure is out of range",
            )?;
            this.barriers.insert(name, Barrier { count, author, closure });
        }
        Ok(this)
    }

    pub fn to_wire(&self) -> wire::CharterMessage {
        let member = |(id, &Member { epoch, birth }): (&RobotId, _)| wire::charter_message::Member {
            id: id.to_string(),
            epoch,
            birth,
        };
        let barrier = |(name, barrier): (&String, &Barrier)| {
            let (area, lane) = match barrier.closure {
                Some(Closure::Area(Rect { min, max })) => (vec![min.x, min.y, max.x, max.y], Vec::new()),
                Some(Closure::Lane(a, b)) => (Vec::new(), vec![a.0, b.0]),
                None => Default::default(),
            };
            wire::charter_message::Barrier {
                name: name.clone(),
                count: barrier.count,
                author: barrier.author.to_string(),
                area,
                lane,
            }
        };
        wire::CharterMessage {
            members: self.members.iter().map(member).collect(),
            barriers: self.barriers.iter().map(barrier).collect(),
        }
    }
}

impl Closure {
    pub(super) fn check(self, graph: &Graph) -> Result<(), String> {
        match self {
            Self::Area(Rect { min, max })
                if is_on_earth(min) && is_on_earth(max) && min.x <= max.x && min.y <= max.y =>
            {
                Ok(())
            }
            Self::Area(Rect { min, max }) => Err(format!("{min} and {max} are not the corners of an area")),
            Self::Lane(a, b) if !graph.contains(a) || !graph.contains(b) => {
                Err("a lane's end is not on the map".to_owned())
            }
            Self::Lane(a, b) if graph.lane(a, b).or(graph.lane(b, a)).is_some() => Ok(()),
            Self::Lane(a, b) => Err(format!("no lane joins {} and {}", graph.position(a), graph.position(b))),
        }
    }

    pub(super) fn zone(self) -> Zone {
        match self {
            Self::Area(area) => Zone::Area(area),
            Self::Lane(a, b) => Zone::Lane(a, b),
        }
    }
}
