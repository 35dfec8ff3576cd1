//! The floor that a disc sweeps. It is geometry alone, and serves the authority and the strategy alike.

use giveway_plan::{CHECK_SLACK, Graph, MAX_COORDINATE, NodeId, Point, Rect, Segment};

use crate::Move;

/// Pieces of a footprint that share one bounding box.
const CHUNK: usize = 16;

/// The floor that a disc sweeps along some paths.
#[derive(Clone, Debug)]
pub(crate) struct Footprint {
    radius: f64,
    paths: Vec<Segment>,
    boxes: Vec<Rect>,
}

impl Footprint {
    pub fn new(radius: f64, paths: impl Iterator<Item = Segment>) -> Self {
        let paths: Vec<_> = paths.collect();
        let boxes =
            paths.chunks(CHUNK).filter_map(|chunk| Rect::around(chunk.iter().flat_map(|path| [path.from, path.to])));
        Self { radius, boxes: boxes.collect(), paths }
    }

    pub fn of_moves(graph: &Graph, radius: f64, moves: &[Move]) -> Self {
        Self::new(radius, moves.iter().map(|step| graph.segment(step.from, step.to)))
    }

    pub fn of_route(graph: &Graph, radius: f64, nodes: &[NodeId]) -> Self {
        Self::new(radius, paths_of(graph, nodes))
    }

    /// Which of its paths a disc on `path` overlaps.
    pub fn near(&self, path: Segment, radius: f64) -> impl Iterator<Item = usize> {
        let reach = Rect::spanning(path.from, path.to).grown(self.radius + radius);
        let chunks = self.boxes.iter().enumerate().filter(move |(_, bounds)| bounds.meets(reach));
        let indices = chunks.flat_map(|(chunk, _)| chunk * CHUNK..self.paths.len().min((chunk + 1) * CHUNK));
        indices.filter(move |&index| overlap(self.paths[index], self.radius, path, radius))
    }

    pub fn meets(&self, path: Segment, radius: f64) -> bool {
        self.near(path, radius).next().is_some()
    }
}

/// A route's first node, and then each of its lanes.
pub(crate) fn paths_of(graph: &Graph, nodes: &[NodeId]) -> impl Iterator<Item = Segment> {
    nodes.first().into_iter().chain(nodes).zip(nodes).map(|(&from, &to)| graph.segment(from, to))
}

pub(crate) fn overlap(a: Segment, a_radius: f64, b: Segment, b_radius: f64) -> bool {
    a.is_within(a_radius + b_radius - CHECK_SLACK, b)
}

pub(crate) fn is_on_earth(point: Point) -> bool {
    point.x.abs() <= MAX_COORDINATE && point.y.abs() <= MAX_COORDINATE
}
