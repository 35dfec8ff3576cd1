//! Where a robot that stands off the graph may drive onto it.

use crate::geometry::curve::Curve;
use crate::geometry::plane::Point;
use crate::map::graph::Graph;
use crate::map::node::NodeId;

/// The furthest that a robot may stand from a lane and still drive to it, in metres.
pub const MAX_ASIDE: f64 = 2.0;
/// Metres. A node this near will do even against a one-way lane.
const AT_HAND: f64 = 0.5;
/// Metres. Lanes this much further off than the nearest count as just as near.
const AS_NEAR: f64 = 0.05;
/// Metres beside a lane that are taken to be free floor, on a map that shows no walls.
const VERGE: f64 = 0.25;

/// A node to which a robot may drive from its place aside, and the way there unless that is straight.
#[derive(Debug)]
pub(super) struct Landing {
    pub node: NodeId,
    pub curve: Option<Curve>,
}

/// Nearest first, and each node once.
pub(super) fn landings(graph: &Graph, aside: Point, radius: f64) -> Vec<Landing> {
    let away = |node: NodeId| graph.position(node).distance(aside);
    let mut landings = match graph.cells() {
        // The walls of a grid are known, so any way that fits will do.
        Some(cells) => {
            let reach = (away(graph.nearest(aside)) + radius).min(MAX_ASIDE) + cells.cell();
            graph.nodes_near(aside, reach).map(|node| Landing { node, curve: None }).collect()
        }
        None => along_lanes(graph, aside),
    };
    landings.retain(|landing| !graph.fixtures().cuts_through_door(graph, aside, radius, landing.node));
    landings.sort_by(|a, b| away(a.node).total_cmp(&away(b.node)).then(a.node.cmp(&b.node)));
    landings.dedup_by_key(|landing| landing.node);
    landings
}

/// Nobody knows what stands between the lanes, so the robot keeps to its own. The nearest lane's end comes first.
fn along_lanes(graph: &Graph, aside: Point) -> Vec<Landing> {
    let (nearest, away) = (graph.nearest(aside), |node: NodeId| graph.position(node).distance(aside));
    let gaps: Vec<_> = (0..graph.edge_count()).map(|edge| graph.edge_distance(edge, aside)).collect();
    let least = gaps.iter().copied().fold(away(nearest), f64::min);
    // With each, the metres for which its way may be on floor that is not known to be free.
    let to_end = |edge: usize| {
        let (node, curve) = (graph.target(edge), graph.curve_of(edge).and_then(|curve| curve.joined_from(aside)));
        let on_the_way = (1..8).map(|eighths| aside + (graph.position(node) - aside) * (f64::from(eighths) / 8.0));
        let cuts = on_the_way.filter(|_| curve.is_none()).map(|point| graph.edge_distance(edge, point) - gaps[edge]);
        let (cut, metres) = (cuts.fold(0.0, f64::max), curve.as_ref().map_or(away(node), Curve::length));
        let beside = if gaps[edge] > VERGE { metres - MAX_ASIDE - VERGE } else { 0.0 };
        (least + cut <= MAX_ASIDE).then_some((Landing { node, curve }, cut.max(beside)))
    };
    let mut near: Vec<_> = (0..gaps.len()).filter(|&edge| gaps[edge] <= (least + AS_NEAR).min(MAX_ASIDE)).collect();
    near.sort_by(|&a, &b| gaps[a].total_cmp(&gaps[b]));
    let mut ends: Vec<_> = near.into_iter().filter_map(to_end).collect();
    if away(nearest) <= AT_HAND || away(nearest) <= least.min(MAX_ASIDE) {
        ends.push((Landing { node: nearest, curve: None }, 0.0));
    }
    let bearable = ends.iter().map(|&(_, unknown)| unknown).fold(f64::INFINITY, f64::min).max(VERGE);
    ends.into_iter().filter(|&(_, unknown)| unknown <= bearable).map(|(landing, _)| landing).collect()
}
