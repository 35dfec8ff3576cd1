//! The cells behind a grid's nodes.

use crate::map::node::{Connectivity, NO_NODE, NodeId};
use crate::map::raster::Raster;

/// What a grid has beyond a roadmap: its geometry repeats from cell to cell.
#[derive(Clone, Debug)]
pub(crate) struct Lattice {
    pub cells: Raster,
    pub connectivity: Connectivity,
    pub cell_of: Vec<(i32, i32)>,
    pub(super) node_in: Vec<u32>,
}

impl Lattice {
    pub fn node(&self, column: i32, row: i32) -> Option<NodeId> {
        let node = self.node_in[self.cells.index(column.into(), row.into())?];
        (node != NO_NODE).then_some(NodeId(node))
    }

    pub fn step(&self, from: NodeId, to: NodeId) -> (i32, i32) {
        let (from, to) = (self.cell_of[from.index()], self.cell_of[to.index()]);
        (to.0 - from.0, to.1 - from.1)
    }

    /// From the cell size and not from positions, so that all edges of one direction are exactly as long.
    pub fn step_length(&self, (dx, dy): (i32, i32)) -> f64 {
        self.cells.cell() * f64::from(dx * dx + dy * dy).sqrt()
    }

    /// The index in [`steps`](Self::steps) of a move, and one past the last for a stay.
    pub fn direction(&self, from: NodeId, to: NodeId) -> usize {
        let step = self.step(from, to);
        self.steps().iter().position(|&known| known == step).unwrap_or(self.steps().len())
    }

    pub fn steps(&self) -> &'static [(i32, i32)] {
        const STEPS: [(i32, i32); 8] = [(1, 0), (0, 1), (-1, 0), (0, -1), (1, 1), (-1, 1), (-1, -1), (1, -1)];
        match self.connectivity {
            Connectivity::Four => &STEPS[..4],
            Connectivity::Eight => &STEPS,
        }
    }
}
