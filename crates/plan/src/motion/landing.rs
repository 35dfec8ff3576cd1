//! Where a robot that stands off the graph may drive onto it.

use crate::geometry::Point;
use crate::graph::{Graph, NodeId};

/// The furthest that a robot may stand from a lane and still drive to it, in metres.
pub const MAX_ASIDE: f64 = 2.0;
/// Metres. A node this near will do even against a one-way lane.
const AT_HAND: f64 = 0.5;
/// Metres. Lanes this much further off than the nearest count as just as near.
const AS_NEAR: f64 = 0.05;
/// Metres beside a lane that are taken to be free floor, on a map that shows no walls.
const VERGE: f64 = 0.25;

/// The nodes to which a robot may drive straight from `aside`, nearest first.
pub(super) fn landings(graph: &Graph, aside: Point, radius: f64) -> Vec<NodeId> {
    let away = |node: NodeId| graph.position(node).distance(aside);
    let mut nodes = match graph.cells() {
        // The walls of a grid are known, so any way that fits will do.
        Some(cells) => {
            let reach = (away(graph.nearest(aside)) + radius).min(MAX_ASIDE) + cells.cell();
            graph.nodes_near(aside, reach).collect()
        }
        None => along_lanes(graph, aside),
    };
    nodes.sort_by(|&a, &b| away(a).total_cmp(&away(b)).then(a.cmp(&b)));
    nodes.dedup();
    nodes
}

/// Nobody knows what stands between the lanes, so the robot keeps to its own as well as a straight drive can.
fn along_lanes(graph: &Graph, aside: Point) -> Vec<NodeId> {
    let (nearest, away) = (graph.nearest(aside), |node: NodeId| graph.position(node).distance(aside));
    let gaps: Vec<_> = (0..graph.edge_count()).map(|edge| graph.edge_distance(edge, aside)).collect();
    let least = gaps.iter().copied().fold(away(nearest), f64::min);
    let off_lane = |edge: usize| {
        let on_the_way =
            (1..8).map(|eighths| aside + (graph.position(graph.target(edge)) - aside) * (f64::from(eighths) / 8.0));
        let beyond = on_the_way.map(|point| graph.edge_distance(edge, point) - gaps[edge]).fold(0.0, f64::max);
        let unknown = if gaps[edge] > VERGE { away(graph.target(edge)) - MAX_ASIDE - VERGE } else { 0.0 };
        (graph.target(edge), beyond, beyond.max(unknown))
    };
    let near = (0..gaps.len()).filter(|&edge| gaps[edge] <= (least + AS_NEAR).min(MAX_ASIDE));
    let mut ends: Vec<_> = near.map(off_lane).filter(|&(_, beyond, _)| least + beyond <= MAX_ASIDE).collect();
    if away(nearest) <= AT_HAND || away(nearest) <= least.min(MAX_ASIDE) {
        ends.push((nearest, 0.0, 0.0));
    }
    let bearable = ends.iter().map(|end| end.2).fold(f64::INFINITY, f64::min).max(VERGE);
    ends.into_iter().filter(|end| end.2 <= bearable).map(|end| end.0).collect()
}
