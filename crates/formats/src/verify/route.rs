//! Whether a path keeps to the map.

use giveway_plan::{Graph, NodeId};

use super::walls::Walls;
use super::{Mover, Rejection, Spot, distance, exceeds, shown, spot};

/// Within this many metres, a waypoint is on a node.
const ON_NODE: f64 = 1e-3;

pub(super) struct Checker<'a> {
    graph: &'a Graph,
    walls: Option<Walls<'a>>,
    has_limits: bool,
}

impl<'a> Checker<'a> {
    pub fn new(graph: &'a Graph) -> Self {
        let has_limits = graph.cells().is_none() && graph.lanes().any(|lane| lane.speed_limit.is_some());
        Self { graph, walls: Walls::of(graph), has_limits }
    }

    /// Follows the path from `start`, lane by lane, and says whether it ends at `goal`.
    pub fn arrives(&mut self, mover: &Mover, start: NodeId, goal: NodeId) -> Result<bool, Rejection> {
        let first = mover.path[0];
        if !self.is_at(start, spot(first)) {
            let start = self.graph.position(start);
            return Err(mover.fault(format!("begins at {}, and its start is {start}", shown(spot(first)))));
        }
        self.check_walls(mover, first, first)?;
        // Nodes of a roadmap may share a position, so a waypoint can stand for several.
        let (mut here, mut next) = (vec![start], Vec::new());
        for pair in mover.path.windows(2) {
            let (from, to) = (pair[0], pair[1]);
            let mut broken_limit = None;
            for &node in &here {
                for &target in [node].iter().chain(self.graph.neighbours(node)) {
                    if self.is_at(target, spot(to)) && !next.contains(&target) {
                        match self.limit(node, target).filter(|&limit| exceeds(limit, from, to)) {
                            Some(limit) => broken_limit = Some(limit),
                            None => next.push(target),
                        }
                    }
                }
            }
            if next.is_empty() {
                return Err(mover.fault(self.explain(from, to, broken_limit)));
            }
            self.check_walls(mover, from, to)?;
            std::mem::swap(&mut here, &mut next);
            next.clear();
        }
        Ok(here.contains(&goal))
    }

    fn is_at(&self, node: NodeId, spot: Spot) -> bool {
        let position = self.graph.position(node);
        (position.x - spot[0]).abs() < ON_NODE && distance([position.x, position.y], spot) < ON_NODE
    }

    fn limit(&self, from: NodeId, to: NodeId) -> Option<f64> {
        if self.has_limits { self.graph.lane(from, to)?.speed_limit } else { None }
    }

    fn check_walls(&mut self, mover: &Mover, from: [f64; 3], to: [f64; 3]) -> Result<(), Rejection> {
        let radius = mover.body.radius;
        match self.walls.as_mut().and_then(|walls| walls.touched(spot(from), spot(to), radius)) {
            Some(wall) => {
                Err(mover.fault(format!("with radius {radius} hits the wall at {wall} after t={:.3}", from[0])))
            }
            None => Ok(()),
        }
    }

    fn explain(&self, from: [f64; 3], to: [f64; 3], broken_limit: Option<f64>) -> String {
        let (source, target) = (shown(spot(from)), shown(spot(to)));
        match broken_limit {
            Some(limit) => format!("breaks the limit of {limit} m/s from {source} to {target} at t={:.3}", from[0]),
            None if self.is_at(self.graph.nearest(target), spot(to)) => {
                format!("leaves {source} at t={:.3} for {target}, and no lane leads there", from[0])
            }
            None => format!("is at {target} at t={:.3}, which is no free node", to[0]),
        }
    }
}
