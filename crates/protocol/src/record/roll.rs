//! Which daemons are there, and whose stores can be believed, this one's included.

use std::collections::BTreeMap;

use giveway_plan::RobotId;

use super::{FleetRecord, Quorum};
use crate::Hello;
use crate::rules::{Rules, Sabotage};

/// What every message says of its sender.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Stamp {
    pub record: u64,
    pub birth: u64,
    pub writes: u64,
}

/// As in driving.proto.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Presence {
    pub is_confirmed: bool,
    pub is_stopping: bool,
    pub is_listed: bool,
    pub your_birth: u64,
    pub your_store_is_old: bool,
    pub rival: Option<u64>,
    pub dismisses_you: bool,
    pub is_seeking: bool,
    pub holds_next_chart: bool,
}

/// The most writes that a member's store is known to have had, and which run of its daemon said so.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct WriteCount {
    pub birth: u64,
    pub writes: u64,
    pub incarnation: u64,
}

#[derive(Clone, Debug)]
pub(crate) struct Roll {
    me: RobotId,
    rules: Rules,
    fleet: u64,
    birth: u64,
    writes: u64,
    is_confirmed: bool,
    rival: Option<u64>,
    links: BTreeMap<RobotId, Link>,
    counts: BTreeMap<RobotId, WriteCount>,
}

#[derive(Clone, Debug)]
struct Link {
    /// Its store as it was when its daemon started.
    started_with: WriteCount,
    is_old: bool,
    /// From its latest message. The fleet is `None` until there is one.
    fleet: Option<u64>,
    stamp: Stamp,
    presence: Presence,
}

impl Roll {
    /// For a store that was made in this run of the program, and so has forgotten nothing.
    pub fn new(me: RobotId, fleet: u64, birth: u64, rules: Rules) -> Self {
        let (links, counts) = Default::default();
        Self { me, rules, fleet, birth, writes: 0, is_confirmed: true, rival: None, links, counts }
    }

    /// For a store from an earlier run.
    pub fn restored(self, writes: u64, rival: Option<u64>, counts: BTreeMap<RobotId, WriteCount>) -> Self {
        Self { writes, rival, counts, is_confirmed: !self.rules.include(Sabotage::NoConfirmation), ..self }
    }

    pub fn fleet(&self) -> u64 {
        self.fleet
    }

    pub fn birth(&self) -> u64 {
        self.birth
    }

    pub fn writes(&self) -> u64 {
        self.writes
    }

    pub fn is_confirmed(&self) -> bool {
        self.is_confirmed
    }

    /// A second fleet with this one's name. It is remembered until the record dismisses it.
    pub fn rival(&self) -> Option<u64> {
        self.rival
    }

    pub fn counts(&self) -> &BTreeMap<RobotId, WriteCount> {
        &self.counts
    }

    /// An unconfirmed store does not count its writes, or an old one could catch up with what the peers remember.
    pub fn count_write(&mut self) {
        self.writes += u64::from(self.is_confirmed);
    }

    /// The store has forgotten promises. Under a new birth the record takes it for an empty one.
    pub fn disown_store(&mut self, new_birth: u64) {
        (self.birth, self.is_confirmed) = (new_birth, true);
    }

    pub fn knows_later_store_than(&self, hello: &Hello) -> bool {
        self.counts.get(hello.id()).is_some_and(|known| {
            known.birth == hello.birth && known.incarnation != hello.incarnation() && known.writes > hello.terms.writes
        })
    }

    pub fn connected(&mut self, hello: &Hello) {
        let started_with =
            WriteCount { birth: hello.birth, writes: hello.terms.writes, incarnation: hello.incarnation() };
        let is_old = self.knows_later_store_than(hello) && self.rules.include(Sabotage::NoWriteCounts);
        let link = Link { started_with, is_old, fleet: None, stamp: Stamp::default(), presence: Presence::default() };
        self.links.insert(hello.id().clone(), link);
    }

    pub fn disconnected(&mut self, peer: &RobotId) {
        self.links.remove(peer);
    }

    /// Whether a message from this fleet shows that the peer is not of the one that it was taken for.
    pub fn has_changed_fleet(&self, peer: &RobotId, fleet: u64) -> bool {
        self.links.get(peer).is_some_and(|link| link.fleet.unwrap_or(self.fleet) != fleet)
    }

    /// Notes a message. Says whether it is from this fleet, and from a store that is not known to be old.
    pub fn hear(&mut self, from: &RobotId, fleet: u64, stamp: Stamp, record: &FleetRecord) -> bool {
        let Some(link) = self.links.get_mut(from) else { return false };
        (link.fleet, link.stamp) = (Some(fleet), stamp);
        let is_believed = link.is_believed(self.fleet);
        if is_believed {
            let count = WriteCount { birth: stamp.birth, writes: stamp.writes, ..link.started_with };
            self.raise_count(from, count, record);
        }
        is_believed
    }

    /// Says whether the peer has found this store old.
    pub fn take_presence(&mut self, from: &RobotId, presence: Presence) -> bool {
        let Some(link) = self.links.get_mut(from) else { return false };
        link.presence = presence;
        link.fleet == Some(self.fleet) && presence.your_birth == self.birth && presence.your_store_is_old
    }

    pub fn raise_count(&mut self, id: &RobotId, count: WriteCount, record: &FleetRecord) {
        if *id == self.me || record.member_with(id, count.birth).is_none() {
            return;
        }
        match self.counts.get_mut(id) {
            Some(known) if known.birth == count.birth && known.writes >= count.writes => {}
            Some(known) => *known = count,
            None => drop(self.counts.insert(id.clone(), count)),
        }
    }

    /// Draws the conclusions from the record and from what the peers have said.
    pub fn review(&mut self, record: &FleetRecord, is_releasing: bool) {
        self.counts.retain(|id, count| record.member_with(id, count.birth).is_some());
        // A voter with a later record may know that this daemon, or its own seat, is gone.
        let vouches = |link: &Link| link.presence.your_birth == self.birth && link.stamp.record <= record.number();
        let confirms = |id: &RobotId| self.is_linked(id, record) && (*id == self.me || vouches(&self.links[id]));
        // A voter that has lost its store can never confirm, and half of the seats may take up its new one.
        let has_lost_store = |id: &RobotId| self.believed(id).is_some() && !self.is_linked(id, record);
        let quorum =
            if is_releasing || record.seats().iter().any(has_lost_store) { Quorum::Half } else { Quorum::Majority };
        self.is_confirmed = self.is_confirmed || record.has_quorum(&quorum, confirms);

        let told_of = |link: &Link| match link.fleet? {
            fleet if fleet == self.fleet => link.presence.rival,
            fleet => link.presence.is_listed.then_some(fleet),
        };
        let mut rivals = self.rival.into_iter().chain(self.links.values().filter_map(told_of));
        self.rival = rivals.find(|&fleet| !record.dismisses(fleet) && self.rules.include(Sabotage::NoRivals));
    }

    /// Another fleet that this daemon should go over to: one that dismisses its own, or any if it has none to lose.
    pub fn successor(&self, record: &FleetRecord) -> Option<u64> {
        let is_alone = || !self.links.values().any(|link| link.fleet == Some(self.fleet) && link.presence.is_listed);
        let has_nothing_to_lose = record.member_with(&self.me, self.birth).is_none() && is_alone();
        self.links.values().find_map(|link| {
            let fleet = link.fleet.filter(|&fleet| fleet != self.fleet && link.presence.is_listed)?;
            // Of two that have dismissed each other, one must stay.
            let is_dismissed = link.presence.dismisses_you && (!record.dismisses(fleet) || self.fleet < fleet);
            (is_dismissed || has_nothing_to_lose).then_some(fleet)
        })
    }

    pub fn presence_for(&self, peer: &RobotId, record: &FleetRecord, is_stopping: bool) -> Option<Presence> {
        let link = self.links.get(peer)?;
        Some(Presence {
            is_confirmed: self.is_confirmed,
            is_stopping,
            is_listed: record.members().contains_key(&self.me),
            your_birth: link.started_with.birth,
            your_store_is_old: link.is_old,
            rival: self.rival,
            dismisses_you: link.fleet.is_some_and(|fleet| record.dismisses(fleet)),
            is_seeking: false,
            holds_next_chart: false,
        })
    }

    /// Whether the daemon that the record lists under `id` is this one, or has a link to it.
    pub fn is_linked(&self, id: &RobotId, record: &FleetRecord) -> bool {
        let birth = if *id == self.me { Some(self.birth) } else { self.believed(id).map(|link| link.stamp.birth) };
        birth.is_some_and(|birth| record.member_with(id, birth).is_some())
    }

    /// Whether that daemon is also confirmed, so that it answers.
    pub fn is_able(&self, id: &RobotId, record: &FleetRecord) -> bool {
        let is_confirmed = self.links.get(id).map_or(self.is_confirmed, |link| link.presence.is_confirmed);
        is_confirmed && self.is_linked(id, record)
    }

    pub fn is_stopping(&self, peer: &RobotId) -> bool {
        self.links.get(peer).is_some_and(|link| link.presence.is_stopping)
    }

    pub fn holds_next_chart(&self, peer: &RobotId) -> bool {
        self.links.get(peer).is_some_and(|link| link.presence.holds_next_chart)
    }

    /// The linked daemons that have no majority, or that the record does not name.
    pub fn strangers<'a>(&'a self, record: &'a FleetRecord) -> impl Iterator<Item = &'a RobotId> {
        let has_spoken = self.links.iter().filter(|(_, link)| link.fleet.is_some());
        has_spoken.filter(|(id, link)| link.presence.is_seeking || !self.is_linked(id, record)).map(|(id, _)| id)
    }

    /// The number of the newest record that a linked daemon of this fleet has shown.
    pub fn record_of(&self, peer: &RobotId) -> Option<u64> {
        self.links.get(peer).filter(|link| link.fleet == Some(self.fleet)).map(|link| link.stamp.record)
    }

    /// The linked daemons that belong to that fleet.
    pub fn linked_in(&self, fleet: u64) -> impl Iterator<Item = &RobotId> {
        self.links.iter().filter(move |(_, link)| link.fleet == Some(fleet)).map(|(id, _)| id)
    }

    fn believed(&self, peer: &RobotId) -> Option<&Link> {
        self.links.get(peer).filter(|link| link.is_believed(self.fleet))
    }
}

impl Link {
    fn is_believed(&self, fleet: u64) -> bool {
        self.fleet == Some(fleet) && !(self.is_old && self.stamp.birth == self.started_with.birth)
    }
}
