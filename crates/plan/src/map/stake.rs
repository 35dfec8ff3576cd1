//! Zones held like space. Two robots may be in one at once only on tickets that go together, so the limit on all of
//! them is a rule between any two.

use std::sync::Arc;

use crate::geometry::plane::Rect;
use crate::map::fixtures::Fixtures;
use crate::map::node::NodeId;
use crate::map::zone::{Admits, SiteZone};

/// For some zones, by their keys: which of the places in it a robot takes, or the mouth by which it comes in.
/// Without a ticket it needs the zone to itself.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Tickets(Option<Arc<[(u64, u32)]>>);

/// What one move, or a stay, takes of the zones that it is in.
#[derive(Debug)]
pub(crate) struct Stake {
    shares: Vec<Share>,
    /// Round the middles of those zones. It makes all sweeps in one zone near each other for any index by place.
    pub anchors: Rect,
}

#[derive(Debug)]
struct Share {
    zone: u64,
    admits: Admits,
    ticket: Option<u32>,
    begins_inside: bool,
}

impl Tickets {
    pub fn get(&self, zone: &SiteZone) -> Option<u32> {
        let ticket = self.iter().find(|&(key, _)| key == zone.key())?.1;
        (!matches!(zone.admits(), Admits::Robots(places) if ticket >= places)).then_some(ticket)
    }

    pub fn iter(&self) -> impl Iterator<Item = (u64, u32)> + '_ {
        self.0.iter().flat_map(|tickets| tickets.iter().copied())
    }

    /// Whether the move comes into no zone by another mouth than its ticket says.
    pub fn allow(&self, fixtures: &Fixtures, from: NodeId, to: NodeId) -> bool {
        let is_entered = |zone: &&SiteZone| zone.admits() == Admits::OneDirection && !zone.nodes().contains(&from);
        let is_right = |zone: &SiteZone| self.get(zone).is_none_or(|mouth| zone.mouth(from, to) == Some(mouth));
        self.0.is_none() || fixtures.zones_on(from, to).filter(is_entered).all(is_right)
    }
}

impl FromIterator<(u64, u32)> for Tickets {
    fn from_iter<T: IntoIterator<Item = (u64, u32)>>(tickets: T) -> Self {
        let tickets: Vec<_> = tickets.into_iter().collect();
        Self((!tickets.is_empty()).then(|| tickets.into()))
    }
}

impl Stake {
    /// Each zone comes with whether the robot is in it at the start. `None` if there are none.
    pub fn new<'a>(tickets: &Tickets, zones: impl Iterator<Item = (&'a SiteZone, bool)>) -> Option<Arc<Self>> {
        let zones: Vec<_> = zones.collect();
        let anchors = Rect::around(zones.iter().map(|(zone, _)| zone.centre()))?;
        let share = |(zone, begins_inside): (&SiteZone, bool)| Share {
            zone: zone.key(),
            admits: zone.admits(),
            ticket: tickets.get(zone),
            begins_inside,
        };
        Some(Arc::new(Self { shares: zones.into_iter().map(share).collect(), anchors }))
    }

    pub fn excludes(&self, other: &Self) -> bool {
        self.excluded_by(other).next().is_some()
    }

    /// Whether it comes from outside into a zone that `other` keeps it out of.
    pub fn intrudes_on(&self, other: &Self) -> bool {
        self.excluded_by(other).any(|share| !share.begins_inside)
    }

    fn excluded_by<'a>(&'a self, other: &'a Self) -> impl Iterator<Item = &'a Share> {
        self.shares.iter().filter(|own| other.shares.iter().any(|its| own.zone == its.zone && !own.goes_with(its)))
    }
}

impl Share {
    fn goes_with(&self, other: &Self) -> bool {
        self.ticket.zip(other.ticket).is_some_and(|(own, its)| match self.admits {
            Admits::Robots(_) => own != its,
            Admits::OneDirection => own == its,
        })
    }
}
