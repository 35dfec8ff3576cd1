//! The only moves left to a robot that touches a closed area.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rustc_hash::FxHashSet;

use crate::geometry::plane::{Point, Rect, Segment, largest};
use crate::map::graph::Graph;
use crate::map::node::NodeId;
use crate::robot::figure::Figure;
use crate::robot::pose::Pose;
use crate::robot::sweep::Sweep;

/// Metres along a lane at which its slope is taken.
const PROBE: f64 = 1e-4;
/// Metres by which a turning footprint may go further in.
const LEEWAY: f64 = 0.01;

/// A closed area, for one robot.
pub(crate) struct Closed<'a> {
    pub graph: &'a Graph,
    pub area: Rect,
    pub figure: &'a Figure,
}

impl Closed<'_> {
    /// Whether the move begins in touch with the area, adds nothing to the overlap, and shortens the way out.
    /// The overlap alone would let a robot that is wholly inside drive the area's whole length.
    /// A footprint is judged by the disc round it, and may turn if that swings it no further in.
    pub fn leads_out(&self, from: Pose, to: Pose) -> bool {
        let line = self.figure.track(self.graph, from, to).knots().map(|(point, _)| point).collect::<Vec<_>>();
        self.figure.stand(self.graph, from).touches(self.area)
            && !self.swings_in(from, to)
            && (from.is_at(to)
                || self.goes_no_deeper(&line)
                    && (from.is_aside() && self.way_out(to.node()) < u64::MAX
                        || self.way_out(to.node()) < self.way_out(from.node())))
    }

    /// Whether a footprint whose turning point is outside would reach further in than it does.
    fn swings_in(&self, from: Pose, to: Pose) -> bool {
        if self.figure.footprint().is_none() || self.depth(self.figure.position(self.graph, from)) > 0.0 {
            return false;
        }
        let (Rect { min, max }, middle) = (self.area, (self.area.min + self.area.max) * 0.5);
        let inner = |depth: f64| Rect {
            min: Point::new((min.x + depth).min(middle.x), (min.y + depth).min(middle.y)),
            max: Point::new((max.x - depth).max(middle.x), (max.y - depth).max(middle.y)),
        };
        let stand = self.figure.stand(self.graph, from);
        let further = inner(largest(self.radius(), |depth| stand.touches(inner(depth))) + LEEWAY);
        !stand.touches(further) && self.figure.sweep(self.graph, from, to).touches(further)
    }

    /// Depth is concave along a line, so a stretch that does not deepen at its start never does.
    fn goes_no_deeper(&self, line: &[Point]) -> bool {
        line.windows(2).all(|stretch| {
            let ahead = stretch[0] + (stretch[1] - stretch[0]) * (PROBE / stretch[0].distance(stretch[1]).max(PROBE));
            let is_clear = !Sweep::disc(Segment::new(stretch[0], stretch[1]), self.radius()).touches(self.area);
            is_clear || self.depth(ahead) <= self.depth(stretch[0]) + PROBE * 1e-4
        })
    }

    fn radius(&self) -> f64 {
        self.figure.body().radius
    }

    /// How far the centre is inside, up to where the whole disc is. It is negative outside.
    fn depth(&self, centre: Point) -> f64 {
        let Rect { min, max } = self.area;
        let inside = (centre.x - min.x).min(max.x - centre.x).min(centre.y - min.y).min(max.y - centre.y);
        if inside > 0.0 { inside.min(self.radius()) } else { -self.area.distance(Segment::at(centre)) }
    }

    /// Micrometres to the nearest node that is clear of the area, by moves that go no deeper.
    fn way_out(&self, start: NodeId) -> u64 {
        let graph = self.graph;
        let mut seen = FxHashSet::default();
        let mut open = BinaryHeap::from([Reverse((0, start))]);
        while let Some(Reverse((length, node))) = open.pop() {
            if !Sweep::disc(graph.segment(node, node), self.radius()).touches(self.area) {
                return length;
            }
            if seen.insert(node) {
                let is_open = |&&next: &&NodeId| {
                    let ends = [graph.position(node), graph.position(next)];
                    graph.fits(node, next, self.figure.core())
                        && self.goes_no_deeper(graph.curve(node, next).unwrap_or(&ends))
                };
                let lane = |next: NodeId| (graph.position(node).distance(graph.position(next)) * 1e6).round() as u64;
                open.extend(
                    graph.neighbours(node).iter().filter(is_open).map(|&next| Reverse((length + lane(next), next))),
                );
            }
        }
        u64::MAX
    }
}
