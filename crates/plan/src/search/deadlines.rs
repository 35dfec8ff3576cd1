//! How late a robot may be at each node, where robots that park will shut it out from its goal.
//!
//! Without this, a search that comes too late for a door tries every node at every later time before it gives up.

use std::collections::BinaryHeap;

use crate::geometry::slack::CHECK_SLACK;
use crate::map::node::NodeId;
use crate::reservation::gaps::Gaps;
use crate::robot::pose::Pose;
use crate::work::Work;
use crate::world::lanes::Lanes;

/// The default rules nothing out.
#[derive(Default)]
pub(super) struct Deadlines(Vec<f64>);

impl Deadlines {
    /// For a robot that needs no time to turn or to gather speed, and may wait anywhere.
    pub fn measure(lanes: &Lanes, gaps: &mut Gaps, goal: NodeId, work: &mut Work) -> Self {
        let mut latest = vec![f64::NEG_INFINITY; lanes.graph().node_count()];
        latest[goal.index()] = f64::INFINITY;
        // The bits of floats that are not negative sort as the floats do.
        let mut queue = BinaryHeap::from([(f64::INFINITY.to_bits(), goal)]);
        while let Some((bits, node)) = queue.pop() {
            let arrival = f64::from_bits(bits);
            if arrival < latest[node.index()] {
                continue;
            }
            work.table_nodes += 16;
            for way in lanes.ending_at(node) {
                let from = way.from.node();
                if latest[from.index()] >= arrival - way.seconds {
                    continue;
                }
                let departure = arrival.min(gaps.closing(way)) - way.seconds;
                if departure > latest[from.index()] && departure >= -CHECK_SLACK {
                    latest[from.index()] = departure.max(0.0);
                    queue.push((departure.max(0.0).to_bits(), from));
                }
            }
        }
        Self(latest)
    }

    #[inline]
    pub fn is_missed(&self, pose: Pose, time: f64) -> bool {
        self.0.get(pose.node().index()).is_some_and(|latest| time > latest + CHECK_SLACK && !pose.is_aside())
    }
}
