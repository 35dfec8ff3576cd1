//! The zones that a new map leaves as they are. A robot with no ticket would keep all others out of one.

use std::collections::{BTreeMap, BTreeSet};

use giveway_plan::internal::{Admits, SiteZone};

use super::Transfer;

/// By a zone's old key: its new one, and for a zone of one direction what becomes of each mouth.
pub(super) struct KeptZones(BTreeMap<u64, (u64, Option<Mouths>)>);

type Mouths = BTreeMap<u32, BTreeSet<u32>>;

impl KeptZones {
    pub fn of(transfer: &Transfer) -> Self {
        let (old, new) = (transfer.from().fixtures(), transfer.to().fixtures());
        let by_name: BTreeMap<_, _> = new.zones().iter().map(|zone| (zone.name(), zone)).collect();
        let ends = |[from, to]: [_; 2]| Some([transfer.node(from)?, transfer.node(to)?]);
        let twin = |zone: &SiteZone| {
            let twin = by_name.get(zone.name()).filter(|twin| twin.admits() == zone.admits())?;
            let nodes: BTreeSet<_> = zone.nodes().iter().map(|&node| transfer.node(node)).collect::<Option<_>>()?;
            let lanes: BTreeSet<_> = zone.lanes().iter().map(|&lane| ends(lane)).collect::<Option<_>>()?;
            (&nodes == twin.nodes() && &lanes == twin.lanes()).then_some((zone.key(), *twin))
        };
        let twins: BTreeMap<_, _> = old.zones().iter().filter_map(twin).collect();
        let entry = |twin: &SiteZone| (twin.key(), (twin.admits() == Admits::OneDirection).then(Mouths::new));
        let mut kept: BTreeMap<_, _> = twins.iter().map(|(&key, twin)| (key, entry(twin))).collect();
        for lane in transfer.from().lanes() {
            for zone in old.zones_on(lane.from, lane.to) {
                if let Some(mouth) = zone.mouth(lane.from, lane.to)
                    && let Some((_, Some(mouths))) = kept.get_mut(&zone.key())
                    && let Some([from, to]) = ends([lane.from, lane.to])
                {
                    mouths.entry(mouth).or_default().extend(twins[&zone.key()].mouth(from, to));
                }
            }
        }
        Self(kept)
    }

    /// `None` too for a mouth that has become two.
    pub fn ticket(&self, (key, ticket): (u64, u32)) -> Option<(u64, u32)> {
        match self.0.get(&key)? {
            (key, None) => Some((*key, ticket)),
            (key, Some(mouths)) => Some((*key, *mouths.get(&ticket).filter(|it| it.len() == 1)?.first()?)),
        }
    }
}
