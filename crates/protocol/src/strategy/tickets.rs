//! Which tickets a robot takes for the zones ahead of it. Without one it would need a zone to itself.

use std::collections::{BTreeMap, BTreeSet};
use std::hash::BuildHasher;

use giveway_plan::Rect;
use giveway_plan::internal::{Admits, Lanes, SiteZone, Tickets};
use rustc_hash::FxBuildHasher;

use super::Strategy;
use super::scene::Scene;
use crate::authority::Desk;
use crate::context::Context;

impl Strategy {
    /// For a search within `area`.
    pub(super) fn take_tickets(&self, cx: &Context, desk: &mut Desk, area: Rect) {
        let zones = cx.world.graph().fixtures().zones();
        let scene = self.scene(desk);
        // The members of a script keep the tickets that it was found with.
        if zones.iter().all(|zone| zone.admits() == Admits::Robots(1)) || scene.script().is_some() {
            return;
        }
        let (graph, own) = (scene.graph, scene.own);
        let held: BTreeSet<_> = own.zones(graph).map(SiteZone::key).collect();
        let obstacles = scene.board.notices().values().filter(|peer| !peer.can_move());
        let obstructed: BTreeSet<_> = obstacles.flat_map(|peer| peer.claim.zones(graph)).map(SiteZone::key).collect();
        let (lanes, mut mouths) = (Lanes::new(&cx.world, own.figure()), BTreeMap::new());
        for way in self.course.guide().iter().flat_map(|guide| guide.route(&lanes, own.end())) {
            let (from, to) = (way.from.node(), way.to.node());
            for zone in graph.fixtures().zones_on(from, to) {
                mouths.entry(zone.key()).or_insert(zone.mouth(from, to));
            }
        }
        let ticket = |zone: &SiteZone| match zone.admits() {
            _ if held.contains(&zone.key()) => own.ticket(zone),
            Admits::Robots(places @ 2..) if zone.bounds().meets(area) || obstructed.contains(&zone.key()) => {
                Some(freest_place(&scene, zone, places))
            }
            Admits::OneDirection if zone.bounds().meets(area) => mouths.get(&zone.key()).copied().flatten(),
            Admits::Robots(_) | Admits::OneDirection => None,
        };
        let chosen: BTreeMap<_, _> = zones.iter().filter_map(|zone| Some((zone.key(), ticket(zone)?))).collect();
        let tickets: Tickets = chosen.into_iter().collect();
        if own.figure().tickets() != Some(&tickets) {
            desk.take_tickets(tickets);
        }
    }
}

/// Of equally free places it keeps its own. Robots with none begin at different ones.
fn freest_place(scene: &Scene, zone: &SiteZone, places: u32) -> u32 {
    let mut busy_until = vec![f64::NEG_INFINITY; places as usize];
    for peer in scene.near(zone.bounds()).filter(|peer| peer.claim.zones(scene.graph).any(|it| it.key() == zone.key()))
    {
        let last = peer.claim.proposal().unwrap_or(peer.claim.moves()).last();
        let until = match last.filter(|_| peer.gives_way()) {
            Some(last) => last.arrive,
            None if peer.gives_way() => f64::MAX,
            None => f64::INFINITY,
        };
        if let Some(place) = peer.claim.ticket(zone) {
            busy_until[place as usize] = until.max(busy_until[place as usize]);
        }
    }
    let first = scene.own.ticket(zone).unwrap_or(FxBuildHasher.hash_one(scene.own.id()) as u32 % places);
    let in_turn = (first..first + places).map(|place| place % places);
    in_turn.min_by(|&a, &b| busy_until[a as usize].total_cmp(&busy_until[b as usize])).unwrap_or(first)
}
