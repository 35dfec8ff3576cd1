//! Nodes and lanes, their limits, and what can be wrong with a map.

use crate::geometry::plane::Point;

/// The most nodes in a map.
pub const MAX_NODES: usize = 4_200_000;
/// The furthest that a node may lie from the origin along either axis, in metres.
pub const MAX_COORDINATE: f64 = 1e7;
pub(super) const NO_NODE: u32 = u32::MAX;

/// A node's index in its [`Graph`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct NodeId(pub u32);

impl NodeId {
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// One direction of travel between two nodes. It is straight unless the graph has a [curve](Graph::curve) for it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Lane {
    pub from: NodeId,
    pub to: NodeId,
    /// Metres per second.
    pub speed_limit: Option<f64>,
}

impl Lane {
    pub fn new(from: NodeId, to: NodeId) -> Self {
        Self { from, to, speed_limit: None }
    }

    pub fn limited(self, speed_limit: Option<f64>) -> Self {
        Self { speed_limit, ..self }
    }
}

/// Which neighbouring cells of a grid are joined.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Connectivity {
    Four,
    /// Diagonals too, where they cut no corner.
    Eight,
}

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum GraphError {
    #[error("the cell size must be from 0.001 to 10000 metres, not {0}")]
    CellSize(f64),
    #[error("{cells} cells do not fill {columns} columns and {rows} rows")]
    RasterShape { columns: usize, rows: usize, cells: usize },
    #[error("the map has no free place")]
    Empty,
    #[error("the map has {0} nodes, and the limit is {MAX_NODES}")]
    TooLarge(usize),
    #[error("node {0} must have finite coordinates within {MAX_COORDINATE} m of the origin")]
    BadPosition(usize),
    #[error("lane {lane} names node {node}, but the nodes are 0 to {last}")]
    NoSuchNode { lane: usize, node: u32, last: usize },
    #[error("lane {0} has no length: its ends are less than a millimetre apart")]
    NoLength(usize),
    #[error("the speed limit of lane {0} must be at least 0.001 m/s")]
    BadSpeedLimit(usize),
    #[error("{name:?} names node {node}, but the nodes are 0 to {last}")]
    BadName { name: String, node: u32, last: usize },
    #[error("the curve from node {0} to node {1} needs a lane of a roadmap, and points that are on the map")]
    BadCurve(u32, u32),
    #[error("the heading at node {0} needs such a node, and a finite angle")]
    BadHeading(u32),
}

pub(crate) fn is_in_range(point: &Point) -> bool {
    point.x.abs() <= MAX_COORDINATE && point.y.abs() <= MAX_COORDINATE
}
