//! Which links a daemon needs, and whom it tells what.
//!
//! In a small fleet everybody tells everybody. In a large one a robot has links to the voters alone. It tells them all
//! of each new claim, and one of them, its contact, of its progress. That one passes on what concerns others.

use std::time::Duration;

use giveway_plan::RobotId;

use super::Driving;
use crate::authority::Claim;
use crate::context::Context;
use crate::record::FleetRecord;
use crate::strategy::Outlook;

/// The most members of a small fleet.
const SMALL_FLEET: usize = 12;
/// How long a daemon goes without a majority before it calls everybody, to find the voters or those who can do without.
const LONELINESS: Duration = Duration::from_secs(3);

pub(super) fn is_small(record: &FleetRecord) -> bool {
    record.members().len() <= SMALL_FLEET
}

impl Driving {
    /// `None` for all.
    pub fn needed_links(&self, cx: &Context) -> Option<Vec<RobotId>> {
        let record = self.keeper.record();
        let is_settled = record.member_with(cx.id(), self.roll.birth()).is_some() && !self.is_seeking(cx);
        (is_settled && !self.knows_all(cx))
            .then(|| record.seats().iter().chain(self.roll.strangers(record)).cloned().collect())
    }

    pub(super) fn is_small(&self) -> bool {
        is_small(self.keeper.record())
    }

    /// Whether every robot tells this daemon of every new claim.
    pub(super) fn knows_all(&self, cx: &Context) -> bool {
        self.is_small() || self.keeper.record().has_seat(cx.id())
    }

    pub(super) fn outlook(&self, cx: &Context) -> Outlook {
        let (knows_all, is_small) = (self.knows_all(cx), self.is_small());
        Outlook { has_quorum: self.has_quorum, knows_all, is_small, clock: self.clock.read(cx.now) }
    }

    /// A stray does not wait, as its neighbours must hear of it.
    pub(super) fn seeks_at(&self) -> Option<Duration> {
        let patience = if self.authority.own().is_some_and(Claim::is_off_route) { Duration::ZERO } else { LONELINESS };
        self.lonely_since.filter(|_| !self.is_small()).map(|since| since + patience)
    }

    pub(super) fn is_seeking(&self, cx: &Context) -> bool {
        self.seeks_at().is_some_and(|time| time <= cx.now)
    }

    /// Those whom it tells of every new claim.
    pub(super) fn audience(&self, cx: &Context) -> Vec<RobotId> {
        match self.is_small() {
            true => cx.linked(),
            false => self.keeper.record().seats().iter().filter(|id| cx.links.contains_key(*id)).cloned().collect(),
        }
    }

    /// The other voter to which it turns. Robots spread evenly over the seats.
    pub(super) fn contact(&self, cx: &Context) -> Option<RobotId> {
        self.contact_seat(cx).map(|seat| self.keeper.record().seats()[seat].clone())
    }

    pub(super) fn contact_seat(&self, cx: &Context) -> Option<usize> {
        let (record, turn) = (self.keeper.record(), self.bulletin.turn(cx));
        let mut seats = (turn..turn + record.seats().len()).map(|seat| seat % record.seats().len());
        seats.find(|&seat| record.seats()[seat] != *cx.id() && self.roll.is_able(&record.seats()[seat], record))
    }
}
