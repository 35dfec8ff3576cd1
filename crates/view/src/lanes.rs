//! The lanes of a roadmap, sorted by how they are drawn.

use giveway_plan::{Graph, NodeId, Point, Segment};
use serde::Serialize;

use crate::markup::rounded;

/// How far a drawn curve may stray from the lane, in metres.
const STRAY: f64 = 0.003;
/// The most points that one piece of a thinned curve stands for, which keeps the work linear.
const LONGEST_PIECE: usize = 256;

/// Two directions that take different ways are two one-way lanes.
#[derive(Debug, Default, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Lanes {
    /// Straight lanes, by their nodes.
    pub two_way: Vec<[u32; 2]>,
    pub one_way: Vec<[u32; 2]>,
    pub curves: Vec<Curve>,
}

#[derive(Debug, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Curve {
    /// The ends are not rounded: the live page knows the lane by them.
    pub points: Vec<[f64; 2]>,
    pub is_two_way: bool,
}

impl Lanes {
    pub fn new(graph: &Graph) -> Self {
        let mut lanes = Self::default();
        for (from, to) in graph.lanes().map(|lane| (lane.from, lane.to)) {
            let is_two_way = graph.lane(to, from).is_some() && is_same_both_ways(graph, from, to);
            match graph.curve(from, to) {
                _ if is_two_way && from > to => {}
                Some(points) => lanes.curves.push(Curve { points: thinned(points), is_two_way }),
                None if is_two_way => lanes.two_way.push([from.0, to.0]),
                None => lanes.one_way.push([from.0, to.0]),
            }
        }
        lanes
    }
}

impl Curve {
    /// The point halfway along, and a step in the direction there that is as long as the whole curve.
    pub fn middle(&self) -> [[f64; 2]; 2] {
        let length_of = |pair: &[[f64; 2]]| (pair[1][0] - pair[0][0]).hypot(pair[1][1] - pair[0][1]);
        let whole: f64 = self.points.windows(2).map(length_of).sum();
        let mut left = whole / 2.0;
        for pair in self.points.windows(2) {
            let (length, step) = (length_of(pair), [0, 1].map(|axis| pair[1][axis] - pair[0][axis]));
            if left < length {
                let at = [0, 1].map(|axis| pair[0][axis] + step[axis] * left / length);
                return [at, step.map(|part| part * whole / length)];
            }
            left -= length;
        }
        [self.points[0], [0.0; 2]]
    }
}

fn is_same_both_ways(graph: &Graph, from: NodeId, to: NodeId) -> bool {
    match (graph.curve(from, to), graph.curve(to, from)) {
        (Some(there), Some(back)) => lies_on(there, back) && lies_on(back, there),
        (there, back) => there.is_none() && back.is_none(),
    }
}

/// By a few samples, since the two need not have the same points.
fn lies_on(curve: &[Point], other: &[Point]) -> bool {
    let is_near = |&point| other.windows(2).any(|pair| is_beside(point, pair[0], pair[1]));
    curve.iter().step_by(curve.len() / 16 + 1).all(is_near)
}

fn is_beside(point: Point, from: Point, to: Point) -> bool {
    Segment::new(from, to).distance_to_point(point) <= STRAY
}

fn thinned(points: &[Point]) -> Vec<[f64; 2]> {
    let (mut kept, mut start, last) = (vec![[points[0].x, points[0].y]], 0, points.len() - 1);
    for (index, &Point { x, y }) in points.iter().enumerate().take(last).skip(1) {
        let is_spanned = |&point| is_beside(point, points[start], points[index + 1]);
        if index - start >= LONGEST_PIECE || !points[start + 1..=index].iter().all(is_spanned) {
            kept.push([rounded(x, 4), rounded(y, 4)]);
            start = index;
        }
    }
    kept.push([points[last].x, points[last].y]);
    kept
}
