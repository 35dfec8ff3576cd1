//! The route that a blocked robot would take if the robots that stand on it stepped aside.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rustc_hash::FxHashMap;
use xxhash_rust::xxh3::xxh3_64_with_seed;

use crate::map::node::NodeId;
use crate::reservation::obstacle::Obstacle;
use crate::reservation::view::Level;
use crate::search::searcher::Searcher;
use crate::search::trip::{Target, Trip};
use crate::work::{Cancelled, POLL_EVERY};

/// A lane on which a robot stands counts this many times its length.
const TOLL: f64 = 100.0;

impl Searcher {
    /// The route that meets no `fixed` obstacle and the fewest `movable` ones, of what they hold for good.
    /// A `salt` other than zero varies the choice.
    #[doc(hidden)]
    pub fn push_route(
        &mut self,
        trip: &Trip,
        fixed: &[Obstacle],
        movable: &[Obstacle],
        salt: u64,
        cancelled: &dyn Fn() -> bool,
    ) -> Result<Option<Vec<NodeId>>, Cancelled> {
        let Self { world, reservations, work, .. } = self;
        reservations.hide_all();
        fixed.iter().for_each(|obstacle| reservations.show(obstacle, Level::Fixed));
        movable.iter().for_each(|obstacle| reservations.show(obstacle, Level::Movable));
        let mut view = reservations.view(trip.body, Level::Movable, trip.zones, work, cancelled)?;
        let graph = world.graph();
        let estimate = |node| match trip.target {
            Target::Goal(distances) => distances.estimate(graph, node),
            Target::Haven(_) => 0.0,
        };
        let mut cost = |edge: usize| {
            let toll = |level| if level == Level::Fixed { f64::INFINITY } else { TOLL };
            let whim = if salt == 0 { 0 } else { xxh3_64_with_seed(&(edge as u64).to_le_bytes(), salt) % 4 };
            view.duration(edge) * (1.0 + view.lasting_blocks(edge).map(toll).sum::<f64>()) * (1 << whim) as f64
        };

        let mut best = FxHashMap::from_iter([(trip.start, (0.0, None))]);
        // The bits of floats that are not negative sort as the floats do.
        let mut queue = BinaryHeap::from([Reverse((0u64, 0u64, trip.start))]);
        while let Some(Reverse((_, spent, node))) = queue.pop() {
            let spent = f64::from_bits(spent);
            if spent > best[&node].0 {
                continue;
            }
            if trip.target.accepts(node) {
                let mut route: Vec<_> = std::iter::successors(Some(node), |node| best[node].1).collect();
                route.reverse();
                return Ok(Some(route));
            }
            work.expansions += 1;
            if work.expansions.is_multiple_of(POLL_EVERY) && cancelled() {
                return Err(Cancelled);
            }
            for edge in graph.edges_from(node) {
                let (next, total) = (graph.target(edge), spent + cost(edge));
                if total < best.get(&next).map_or(f64::INFINITY, |known| known.0) {
                    best.insert(next, (total, Some(node)));
                    queue.push(Reverse(((total + estimate(next)).to_bits(), total.to_bits(), next)));
                }
            }
        }
        Ok(None)
    }
}
