//! How a free robot chooses among the waiting jobs, and among chargers or parking places.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::time::Duration;

use giveway_plan::internal::{Figure, Lanes, Pose, Zone};
use giveway_plan::{Distances, NodeId, Work};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::context::Context;
use crate::wire2::reply::Offer;

/// The seconds of driving that each second of a job's age makes up for.
const AGE: f64 = 0.05;
/// A robot asks for a new job after this share of its time to drive there, and so many seconds at most. So of several
/// free robots the nearest asks first, with no auction.
const HESITATION: (f64, f64) = (0.02, 2.0);
/// How many jobs it names, in case others are quicker, and how many more it looks at to find those.
const WANTED: (usize, usize) = (4, 32);

/// The map as one robot can drive it now, with no other on it.
pub(super) struct Roads<'a> {
    pub cx: &'a Context,
    pub figure: &'a Figure,
    pub from: Pose,
    pub closed: Vec<Zone>,
}

impl Roads<'_> {
    /// The serials to ask for, the best first, and how long to wait before that. `time` is the book's.
    pub fn choose_jobs(&self, offers: &[&Offer], time: u64, work: &mut Work) -> (Vec<u64>, Duration) {
        let age = |offer: &Offer| time.saturating_sub(offer.added_at) as f64 / 1e3;
        let seconds = self.seconds_to(offers.iter().flat_map(|offer| &offer.nodes).map(|&node| NodeId(node)), work);
        let rate = |offer: &&Offer| {
            let travel = *seconds.get(&NodeId(offer.nodes[0]))?;
            let is_in_reach = offer.nodes.iter().all(|&node| seconds.contains_key(&NodeId(node)));
            is_in_reach.then(|| (Reverse(offer.priority), travel - AGE * age(offer), travel, Offer::clone(offer)))
        };
        let mut rated: Vec<_> = offers.iter().filter_map(rate).collect();
        rated.sort_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
        let drivable = rated.iter().take(WANTED.1).filter(|(.., offer)| self.can_drive(&offer.nodes, work));
        let best: Vec<_> = drivable.take(WANTED.0).collect();
        let wait = |(.., travel, offer): &&(_, _, f64, Offer)| (HESITATION.0 * travel).min(HESITATION.1) - age(offer);
        let seconds = best.first().map_or(0.0, wait).max(0.0);
        let due = best.iter().take_while(|job| wait(job) <= seconds);
        (due.map(|(.., offer)| offer.serial).collect(), Duration::from_secs_f64(seconds))
    }

    pub fn nearest(&self, spots: &[NodeId], work: &mut Work) -> Option<NodeId> {
        let seconds = self.seconds_to(spots.iter().copied(), work);
        let mut spots: Vec<_> = spots.iter().filter_map(|spot| Some((*seconds.get(spot)?, *spot))).collect();
        spots.sort_by(|a, b| a.0.total_cmp(&b.0));
        spots.into_iter().take(WANTED.1).map(|(_, spot)| spot).find(|spot| self.can_drive(&[spot.0], work))
    }

    /// Dijkstra's search, until it has reached all of `places`. It leaves out the time to turn.
    fn seconds_to(&self, places: impl Iterator<Item = NodeId>, work: &mut Work) -> FxHashMap<NodeId, f64> {
        let (graph, lanes) = (self.cx.world.graph(), Lanes::new(&self.cx.world, self.figure));
        let (mut sought, mut found) = (places.collect::<FxHashSet<_>>(), FxHashMap::default());
        let mut is_reached = vec![false; graph.node_count()];
        let round = Figure::from(giveway_plan::Body::new(self.figure.core(), self.figure.body().speed));
        // The bits of floats that are not negative sort as the floats do.
        let mut open = BinaryHeap::from([Reverse((0, self.from.node()))]);
        while let Some(Reverse((bits, node))) = open.pop().filter(|_| !sought.is_empty()) {
            if std::mem::replace(&mut is_reached[node.index()], true) {
                continue;
            }
            work.table_nodes += 1;
            found.extend(sought.take(&node).zip(Some(f64::from_bits(bits))));
            for way in lanes.leaving(node).filter(|way| !is_reached[way.to.node().index()]) {
                if !self.closed.iter().any(|zone| zone.bars(graph, &round, way.from, way.to)) {
                    open.push(Reverse(((f64::from_bits(bits) + way.seconds).to_bits(), way.to.node())));
                }
            }
        }
        found
    }

    /// One-way lanes, or a footprint that cannot turn, may leave no way from one stop to the next.
    fn can_drive(&self, nodes: &[u32], work: &mut Work) -> bool {
        let (world, mut from) = (&self.cx.world, self.from);
        nodes.iter().all(|&node| {
            let to = stop_at(self.cx, self.figure, NodeId(node));
            let from = std::mem::replace(&mut from, to);
            self.figure.can_stand(world.graph(), to)
                && Distances::between(world, self.figure, from, to, work).trip().is_some()
        })
    }
}

/// How a robot stands at a node that it is sent to.
pub(super) fn stop_at(cx: &Context, figure: &Figure, node: NodeId) -> Pose {
    figure.pose(node, cx.world.graph().headings().get(&node).copied())
}
