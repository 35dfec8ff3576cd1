//! What the record says of the fleet's map and settings. A new chart is announced, and then brought in or called off.

use std::collections::BTreeMap;

use giveway_plan::RobotId;

use super::FleetRecord;
use super::change::REMEMBERED;
use crate::wire2::{Announcement, Edition};
use crate::{Closure, Refusal};

/// A step in a change of chart.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Revision {
    /// `follows` is the tag of the edition from which it was made, so that no change made meanwhile is undone.
    Announce {
        chart: u64,
        by: RobotId,
        follows: u64,
    },
    /// With the fingerprints of the old map and the new one, and the closures in the new one's terms.
    BringIn {
        maps: [u64; 2],
        closures: BTreeMap<String, Closure>,
    },
    CallOff {
        reason: String,
    },
}

impl Revision {
    /// The digest of the chart that it announces.
    pub fn chart(&self) -> Option<u64> {
        if let Self::Announce { chart, .. } = self { Some(*chart) } else { None }
    }
}

impl Edition {
    /// Tells it from every other, even of the same chart. It is never zero.
    pub fn tag(&self) -> u64 {
        xxhash_rust::xxh3::xxh3_64_with_seed(&self.since.to_le_bytes(), self.chart).max(1)
    }
}

impl FleetRecord {
    /// `None` while the fleet is on the chart of its founders.
    pub fn edition(&self) -> Option<&Edition> {
        self.edition.as_ref()
    }

    pub fn tag(&self) -> u64 {
        self.edition().map_or(0, Edition::tag)
    }

    /// The digest of its chart, or zero for the founders'.
    pub fn chart(&self) -> u64 {
        self.edition().map_or(0, |edition| edition.chart)
    }

    /// The chart that is to come next.
    pub fn announced(&self) -> Option<&Announcement> {
        self.announcement.as_ref().filter(|it| it.called_off.is_none())
    }

    /// Why that chart was given up, if it was the last to be announced.
    pub fn called_off(&self, chart: u64) -> Option<&str> {
        self.announcement.as_ref().filter(|it| it.chart == chart)?.called_off.as_deref()
    }

    pub(super) fn revise(&mut self, revision: &Revision) -> Result<(), Refusal> {
        let not_now = |cause: &str| Err(Refusal::NotNow(cause.to_owned()));
        match (revision, self.announced().cloned()) {
            (Revision::Announce { chart, .. }, Some(other)) if other.chart != *chart => {
                return not_now("another change of the map or the settings is under way: wait for its end");
            }
            (Revision::Announce { chart, .. }, other) if other.is_some() || self.chart() == *chart => {}
            (Revision::Announce { follows, .. }, _) if *follows != self.tag() => {
                return not_now("the fleet's map or settings have changed meanwhile: check again, and repeat this");
            }
            (Revision::Announce { chart, by, .. }, _) => {
                let (since, by) = (self.number, by.to_string());
                self.announcement = Some(Announcement { since, chart: *chart, by, called_off: None });
            }
            (Revision::BringIn { maps: [old, new], closures }, Some(next)) => {
                let mut maps = self.edition.take().map_or(vec![*old], |edition| edition.maps);
                maps.retain(|map| map != new);
                maps.insert(0, *new);
                maps.truncate(REMEMBERED);
                self.edition = Some(Edition { since: self.number, chart: next.chart, maps });
                (self.announcement, self.closures) = (None, closures.clone());
            }
            (Revision::CallOff { reason }, Some(next)) => {
                self.announcement = Some(Announcement { called_off: Some(reason.clone()), ..next });
            }
            (Revision::BringIn { .. } | Revision::CallOff { .. }, None) => {}
        }
        Ok(())
    }
}
