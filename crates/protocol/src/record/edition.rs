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

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::super::{Change, Keeper, Pledge};
    use super::*;
    use crate::rules::{Rules, Sabotage};

    fn announce(chart: u64, follows: u64) -> Change {
        Change::Revise(Revision::Announce { chart, by: "a".into(), follows })
    }

    fn bring_in() -> Change {
        Change::Revise(Revision::BringIn { maps: [1, 2], closures: BTreeMap::new() })
    }

    fn announced() -> FleetRecord {
        FleetRecord::founded(["a", "b", "c"].map(|id| (id.into(), 1))).after(&announce(7, 0)).unwrap()
    }

    #[test]
    fn a_change_that_was_made_from_an_earlier_edition_is_refused_unless_it_is_a_repeat() {
        assert!(announced().after(&announce(8, 0)).is_err() && announced().after(&announce(7, 0)).is_ok());
        let changed = announced().after(&bring_in()).unwrap();
        assert!(changed.after(&announce(8, 0)).is_err() && changed.after(&announce(8, changed.tag())).is_ok());
        assert_eq!(changed.after(&announce(7, 0)).unwrap().announced(), None);
    }

    /// a proposes and holds the chart, and c is off.
    #[test]
    fn a_chart_is_brought_in_only_once_a_majority_holds_it() {
        let is_chosen = |held_by_b, without| {
            let keeper =
                |id: &str| Keeper::new(id.into(), 1, Arc::new(announced()), Pledge::default(), Rules { without });
            let (mut a, mut b) = (keeper("a"), keeper("b"));
            a.hold_charts(0, Some(7));
            b.hold_charts(0, held_by_b);
            a.propose(bring_in(), Vec::new());
            (0..5).any(|_| {
                a.take_check(true);
                let output = a.act(1, true);
                output
                    .messages
                    .iter()
                    .filter(|(to, _)| to.as_str() == "b")
                    .for_each(|(_, call)| b.receive(&"a".into(), call));
                b.act(1, true).messages.iter().for_each(|(_, reply)| a.receive(&"b".into(), reply));
                output.has_chosen
            })
        };
        assert!(is_chosen(Some(7), None) && !is_chosen(None, None) && is_chosen(None, Some(Sabotage::NoChartHeld)));
    }
}
