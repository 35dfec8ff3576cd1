//! What a map offers a robot of a given radius: where it can go, and whether the stations are well formed.

mod parts;
mod stations;

use giveway_plan::{Graph, NodeId};
use serde::Serialize;

pub(crate) use parts::Passable;
pub use stations::StationFault;

/// The findings of [`survey`].
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Survey {
    pub radius: f64,
    /// The parts within which every node can reach every other, whatever the radius. The largest is first.
    pub parts: Vec<Part>,
    /// Nodes at which a robot of this radius overlaps a wall.
    pub narrow_nodes: usize,
    /// The most nodes among which a robot of this radius can travel freely.
    pub usable_nodes: usize,
    /// Passages too narrow for this radius, between places that are otherwise out of each other's reach.
    pub gaps: Vec<[f64; 2]>,
    /// Empty if the stations are well formed: any two are joined by a route clear of robots at all the others.
    pub station_faults: Vec<StationFault>,
}

/// A set of nodes that can all reach one another.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Part {
    /// Not counting those added by splitting lanes.
    pub nodes: usize,
    /// The position of one of them.
    pub at: [f64; 2],
    pub stations: Vec<String>,
    /// Whether a robot can get here from the largest part.
    pub can_be_reached: bool,
    /// Whether a robot can get from here to the largest part.
    pub can_be_left: bool,
}

/// Looks over a map for a robot of `radius`.
pub fn survey(graph: &Graph, radius: f64) -> Survey {
    let position = |node: NodeId| [graph.position(node).x, graph.position(node).y];
    let everywhere = Passable::everywhere(graph);
    let whole = everywhere.parts();
    // The nodes that splitting added have no label, and the user does not know them.
    let is_own = |node: &NodeId| graph.label(*node).is_some() || graph.label(NodeId(0)).is_none();
    let mut stations = vec![Vec::new(); whole.members.len()];
    for (name, &node) in graph.stations() {
        whole.of(node).into_iter().for_each(|part| stations[part].push(name.clone()));
    }
    let [reached, left] = everywhere.joined_with(whole.members[0][0]);
    let parts = whole.members.iter().zip(stations).filter_map(|(nodes, stations)| {
        let own: Vec<NodeId> = nodes.iter().copied().filter(is_own).collect();
        let (can_be_reached, can_be_left) = (reached[nodes[0].index()], left[nodes[0].index()]);
        Some(Part { nodes: own.len(), at: position(*own.first()?), stations, can_be_reached, can_be_left })
    });
    let passable = Passable::by(graph, radius);
    let usable = passable.parts();
    Survey {
        radius,
        parts: parts.collect(),
        narrow_nodes: graph.nodes().filter(|&node| usable.of(node).is_none()).count(),
        usable_nodes: usable.members.first().map_or(0, Vec::len),
        gaps: passable.gaps(graph, &usable).into_iter().map(position).collect(),
        station_faults: stations::faults(graph, &passable, &usable, radius),
    }
}
