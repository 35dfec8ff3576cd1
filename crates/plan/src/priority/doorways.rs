//! Goals at which a robot closes a passage for all that come after it.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rustc_hash::FxHashSet;

use crate::map::graph::Graph;
use crate::priority::round::Rank;
use crate::robot::problem::Robot;

/// Of robots given by rank, each with its trip time, those whose goals take more than half a mean trip to drive round.
/// A robot with an explicit priority is never among them.
pub fn parked_in_doorways<'a>(
    graph: &Graph,
    robots: impl Iterator<Item = (&'a Robot, Option<f64>)> + Clone,
) -> Vec<Rank> {
    let lengths: Vec<_> = robots.clone().filter_map(|(robot, trip)| Some(trip? * robot.body.speed)).collect();
    let detour = lengths.iter().sum::<f64>() / lengths.len().max(1) as f64 / 2.0;
    let parks = |(_, (robot, trip)): &(Rank, (&Robot, Option<f64>))| {
        trip.is_some() && robot.priority.is_none() && closes_passage(graph, robot, detour)
    };
    (0..).zip(robots).filter(parks).map(|(rank, _)| rank).collect()
}

/// Whether the nodes around the robot's goal are then more than `detour` metres apart, for a robot of its size.
fn closes_passage(graph: &Graph, robot: &Robot, detour: f64) -> bool {
    let (centre, gap) = (graph.position(robot.goal), 2.0 * robot.body.radius);
    let (mut rim, mut covered, mut seen) = (Vec::new(), vec![robot.goal], FxHashSet::from_iter([robot.goal]));
    while let Some(node) = covered.pop() {
        for &next in graph.neighbours(node).iter().filter(|&&next| seen.insert(next)) {
            if graph.position(next).distance(centre) < gap { covered.push(next) } else { rim.push(next) }
        }
    }
    seen.clear();
    // The bits of floats that are not negative sort as the floats do.
    let mut queue = BinaryHeap::from_iter(rim.pop().map(|first| Reverse((0u64, first))));
    while let Some(Reverse((driven, node))) = queue.pop().filter(|_| !rim.is_empty()) {
        let driven = f64::from_bits(driven);
        if driven <= detour && seen.insert(node) {
            rim.retain(|&other| other != node);
            let open = graph
                .neighbours(node)
                .iter()
                .filter(|&&next| graph.segment(node, next).distance_to_point(centre) >= gap);
            queue.extend(open.map(|&next| {
                Reverse(((driven + graph.position(node).distance(graph.position(next))).to_bits(), next))
            }));
        }
    }
    !rim.is_empty()
}
