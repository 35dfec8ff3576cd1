//! The record's types on the wire and in the store, checked on their way in.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use giveway_plan::{Graph, MAX_ROBOTS, NodeId, Point, Rect, RobotId};

use super::change::{MAX_CLOSURES, MAX_REVOKED, REMEMBERED};
use super::keeper::{Ballot, Step};
use super::{Consensus, FleetRecord, Member, Pledge, Presence, Role, WriteCount};
use crate::Closure;
use crate::error::{MAX_COUNT, Rejection, malformed, present, require, valid_id};
use crate::hello::{JOBS_VERSION, MAX_TEXT_BYTES, NEWEST_VERSION, SITE_VERSION};
use crate::jobs::check_root;
use crate::wire2::{self as wire, consensus, fleet_record};

/// The oldest protocol version that understands a record with no pause and no book of jobs.
const RECORD_VERSION: u32 = 2;

impl FleetRecord {
    /// `graph` is that of the edition with this tag. The closures of any other are checked when it is taken up.
    pub fn from_wire(record: wire::FleetRecord, (graph, tag): (&Graph, u64)) -> Result<Arc<Self>, Rejection> {
        if record.version > NEWEST_VERSION {
            let version = record.version;
            return Err(Rejection(format!("the fleet's record needs protocol version {version}: upgrade this daemon")));
        }
        let remembered = record.former_members.len().max(record.former_closures.len()).max(record.dismissed.len());
        let fits = record.members.len() <= MAX_ROBOTS && record.closures.len() <= MAX_CLOSURES;
        require(fits && remembered <= REMEMBERED && record.revoked.len() <= MAX_REVOKED, "a record is too large")?;
        require((1..MAX_COUNT).contains(&record.number), "a record has a bad number")?;
        let mut this = Self { number: record.number, dismissed: record.dismissed.into(), ..Self::default() };
        for member in record.members {
            let role = match fleet_record::member::Role::try_from(member.role).map_err(malformed)? {
                fleet_record::member::Role::Robot => Role::Robot,
                fleet_record::member::Role::Witness => Role::Witness,
                fleet_record::member::Role::Left => Role::Left,
            };
            let fleet_record::Member { birth, epoch, since, .. } = member;
            require(since <= epoch && epoch <= this.number, "a member has a bad epoch")?;
            this.members.insert(valid_id(&member.id)?, Member { role, birth, epoch, since });
        }
        this.seats = record.seats.iter().map(RobotId::from).collect();
        let distinct: BTreeSet<_> = this.seats.iter().filter(|id| this.members.contains_key(*id)).collect();
        require(!distinct.is_empty() && distinct.len() == this.seats.len(), "the seats are not those of members")?;
        let maps = record.edition.as_ref().map_or(0, |edition| edition.maps.len());
        let reason = record.announcement.as_ref().and_then(|it| it.called_off.as_ref()).map_or(0, String::len);
        require(maps <= REMEMBERED && reason <= MAX_TEXT_BYTES, "a record is too large")?;
        record.announcement.iter().try_for_each(|it| valid_id(&it.by).map(drop))?;
        (this.edition, this.announcement) = (record.edition, record.announcement);
        for fleet_record::Closure { name, area, lane } in record.closures {
            this.closures.insert(name, unchecked_closure(&area, &lane)?);
        }
        if this.tag() == tag {
            this.check_closures(graph)?;
        }
        this.former_members = record.former_members.iter().map(|id| valid_id(id)).collect::<Result<_, _>>()?;
        this.paused_robots = record.paused_robots.iter().map(RobotId::from).collect();
        require(this.paused_robots.iter().all(|id| this.members.contains_key(id)), "a paused robot is no member")?;
        record.root.iter().try_for_each(check_root)?;
        (this.is_paused, this.root) = (record.paused, record.root);
        this.former_closures = record.former_closures.into();
        this.revoked = record.revoked.into_iter().collect();
        let mut names = this.closures.keys().chain(&this.former_closures).chain(&this.revoked);
        require(names.all(|name| name.len() <= MAX_TEXT_BYTES), "a name in a record is too long")?;
        Ok(Arc::new(this))
    }

    pub fn check_closures(&self, graph: &Graph) -> Result<(), Rejection> {
        self.closures.values().try_for_each(|closure| closure.check(graph)).map_err(malformed)
    }

    pub fn to_wire(&self) -> wire::FleetRecord {
        let member = |(id, &Member { role, birth, epoch, since }): (&RobotId, _)| {
            let role = match role {
                Role::Robot => fleet_record::member::Role::Robot,
                Role::Witness => fleet_record::member::Role::Witness,
                Role::Left => fleet_record::member::Role::Left,
            };
            fleet_record::Member { id: id.to_string(), role: role.into(), birth, epoch, since }
        };
        let closure = |(name, &closure): (&String, _)| {
            let (area, lane) = closure_to_wire(closure);
            fleet_record::Closure { name: name.clone(), area, lane }
        };
        wire::FleetRecord {
            version: self.version(),
            edition: self.edition.clone(),
            announcement: self.announcement.clone(),
            revoked: self.revoked.iter().cloned().collect(),
            paused: self.is_paused,
            paused_robots: self.paused_robots.iter().map(ToString::to_string).collect(),
            root: self.root.clone(),
            number: self.number,
            members: self.members.iter().map(member).collect(),
            seats: self.seats.iter().map(ToString::to_string).collect(),
            closures: self.closures.iter().map(closure).collect(),
            former_members: self.former_members.iter().map(ToString::to_string).collect(),
            former_closures: self.former_closures.iter().cloned().collect(),
            dismissed: self.dismissed.iter().copied().collect(),
        }
    }

    /// The oldest protocol version that understands all of it.
    fn version(&self) -> u32 {
        if !self.revoked.is_empty() || self.edition.is_some() || self.announced().is_some() {
            SITE_VERSION
        } else if self.is_paused || !self.paused_robots.is_empty() || self.root.is_some() {
            JOBS_VERSION
        } else {
            RECORD_VERSION
        }
    }
}

pub(super) fn closure_from_wire(area: &[f64], lane: &[u32], graph: &Graph) -> Result<Closure, Rejection> {
    let closure = unchecked_closure(area, lane)?;
    closure.check(graph).map(|()| closure).map_err(malformed)
}

fn unchecked_closure(area: &[f64], lane: &[u32]) -> Result<Closure, Rejection> {
    match (area, lane) {
        (&[x0, y0, x1, y1], []) => Ok(Closure::Area(Rect { min: Point::new(x0, y0), max: Point::new(x1, y1) })),
        ([], &[one, other]) => Ok(Closure::Lane(NodeId(one), NodeId(other))),
        _ => Err(malformed("a closure is neither an area nor a lane")),
    }
}

pub(super) fn closure_to_wire(closure: Closure) -> (Vec<f64>, Vec<u32>) {
    match closure {
        Closure::Area(Rect { min, max }) => (vec![min.x, min.y, max.x, max.y], Vec::new()),
        Closure::Lane(one, other) => (Vec::new(), vec![one.0, other.0]),
    }
}

impl Ballot {
    fn from_wire(wire::Ballot { round, incarnation }: wire::Ballot) -> Result<Self, Rejection> {
        require(round < MAX_COUNT, "a ballot is out of range").map(|()| Self { round, incarnation })
    }

    fn to_wire(self) -> wire::Ballot {
        wire::Ballot { round: self.round, incarnation: self.incarnation }
    }
}

impl Pledge {
    pub fn from_wire(pledge: wire::StoredPledge, map: (&Graph, u64)) -> Result<Self, Rejection> {
        let ballot = pledge.accepted.map(Ballot::from_wire).transpose()?;
        let record = pledge.record.map(|record| FleetRecord::from_wire(record, map)).transpose()?;
        Ok(Self { promised: pledge.promised.map(Ballot::from_wire).transpose()?, accepted: ballot.zip(record) })
    }

    pub fn to_wire(&self) -> wire::StoredPledge {
        let (accepted, record) =
            self.accepted.as_ref().map(|(ballot, next)| (ballot.to_wire(), next.to_wire())).unzip();
        wire::StoredPledge { promised: self.promised.map(Ballot::to_wire), accepted, record }
    }
}

impl Consensus {
    /// Without the holdings, of which the record knows nothing.
    pub fn from_wire(message: wire::Consensus, map: (&Graph, u64)) -> Result<Self, Rejection> {
        let (kind, number) = (message.step(), message.number);
        let record = message.record.map(|record| FleetRecord::from_wire(record, map)).transpose()?;
        require(record.as_ref().is_none_or(|next| next.number > number), "a proposed record is not the next")?;
        let other = message.other.map(Ballot::from_wire).transpose()?;
        let step = match kind {
            consensus::Step::Unspecified => return Err(malformed("a step of consensus is unknown")),
            consensus::Step::Prepare => Step::Prepare,
            consensus::Step::Promise => Step::Promise(other.zip(record)),
            consensus::Step::HandOver => Step::HandOver(present(record, "record")?),
            consensus::Step::Held => Step::Held,
            consensus::Step::Accept => Step::Accept(present(record, "record")?),
            consensus::Step::Accepted => Step::Accepted,
            consensus::Step::Outbid => Step::Outbid(present(other, "higher ballot")?),
        };
        let ballot = Ballot::from_wire(present(message.ballot, "ballot")?)?;
        Ok(Self { number, ballot, is_forced: message.forced, step })
    }

    pub fn to_wire(&self) -> wire::Consensus {
        let (step, other, record) = match &self.step {
            Step::Prepare => (consensus::Step::Prepare, None, None),
            Step::Promise(None) => (consensus::Step::Promise, None, None),
            Step::Promise(Some((ballot, next))) => (consensus::Step::Promise, Some(ballot), Some(next)),
            Step::HandOver(next) => (consensus::Step::HandOver, None, Some(next)),
            Step::Held => (consensus::Step::Held, None, None),
            Step::Accept(next) => (consensus::Step::Accept, None, Some(next)),
            Step::Accepted => (consensus::Step::Accepted, None, None),
            Step::Outbid(higher) => (consensus::Step::Outbid, Some(higher), None),
        };
        wire::Consensus {
            step: step.into(),
            number: self.number,
            ballot: Some(self.ballot.to_wire()),
            forced: self.is_forced,
            record: record.map(|next| next.to_wire()),
            other: other.map(|ballot| ballot.to_wire()),
            holdings: None,
        }
    }
}

impl Presence {
    pub fn from_wire(presence: wire::Presence) -> Self {
        Self {
            is_confirmed: presence.confirmed,
            is_stopping: presence.stopping,
            is_listed: presence.listed,
            your_birth: presence.your_birth,
            your_store_is_old: presence.your_store_is_old,
            rival: Some(presence.rival).filter(|&fleet| fleet != 0),
            dismisses_you: presence.dismisses_you,
            is_seeking: presence.seeking,
            holds_next_chart: presence.holds_next_chart,
        }
    }

    pub fn to_wire(self) -> wire::Presence {
        wire::Presence {
            confirmed: self.is_confirmed,
            stopping: self.is_stopping,
            listed: self.is_listed,
            your_birth: self.your_birth,
            your_store_is_old: self.your_store_is_old,
            rival: self.rival.unwrap_or_default(),
            dismisses_you: self.dismisses_you,
            seeking: self.is_seeking,
            holds_next_chart: self.holds_next_chart,
        }
    }
}

impl WriteCount {
    pub fn from_wire(counts: Vec<wire::WriteCount>) -> Result<BTreeMap<RobotId, Self>, Rejection> {
        require(counts.len() <= MAX_ROBOTS, "there are too many counts of writes")?;
        let read = |wire::WriteCount { id, birth, writes, incarnation }| {
            Ok((valid_id(&id)?, Self { birth, writes, incarnation }))
        };
        counts.into_iter().map(read).collect()
    }

    pub fn to_wire(counts: &BTreeMap<RobotId, Self>) -> Vec<wire::WriteCount> {
        let write = |(id, &Self { birth, writes, incarnation }): (&RobotId, _)| wire::WriteCount {
            id: id.to_string(),
            birth,
            writes,
            incarnation,
        };
        counts.iter().map(write).collect()
    }
}
