//! What a search must keep clear of.

use std::sync::Arc;

use crate::geometry::plane::{Point, Rect, Segment};
use crate::geometry::slack::CHECK_SLACK;
use crate::map::graph::Graph;
use crate::map::node::NodeId;
use crate::reservation::way_out::Closed;
use crate::robot::body::Body;
use crate::robot::figure::Figure;
use crate::robot::pose::Pose;
use crate::robot::sweep::Sweep;
use crate::route::trajectory::Trajectory;

/// Another robot. Searches know it again by the address of its contents, and index it only once.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Obstacle {
    Trajectory(Arc<Trajectory>),
    /// Under the exact rule, each of its moves must take the time of its lane.
    Claim(Arc<Claim>),
}

/// Lanes and nodes that a robot holds, for times that need not follow one another.
#[derive(Clone, Debug, PartialEq)]
pub struct Claim {
    pub body: Body,
    pub holds: Vec<Hold>,
}

/// A lane, or a node if its ends are equal, and when it is held. Either time may be infinite.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Hold {
    pub from: NodeId,
    pub to: NodeId,
    pub start: f64,
    pub end: f64,
}

/// A part of the floor that is closed at all times.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Zone {
    /// A robot that already overlaps it may drive away from it.
    Disc { centre: Point, radius: f64 },
    /// A robot that already touches it may take the shortest way out.
    Area(Rect),
    /// Both directions. A robot that was put down on it may drive to its nearer end.
    Lane(NodeId, NodeId),
    /// The zone of the site with this index. A robot that is in it may move there, and leave.
    Site(usize),
}

impl Hold {
    /// Adds the stay at the stop with this index, if it takes time, and the move that follows.
    #[inline]
    pub(crate) fn add_from(trajectory: &Trajectory, index: usize, holds: &mut Vec<Self>) {
        let stop = trajectory.stops()[index];
        if stop.depart > stop.arrive {
            holds.push(Self { from: stop.node, to: stop.node, start: stop.arrive, end: stop.depart });
        }
        if let Some(next) = trajectory.stops().get(index + 1) {
            holds.push(Self { from: stop.node, to: next.node, start: stop.depart, end: next.arrive });
        }
    }
}

impl Zone {
    /// Whether it keeps a robot from making the move from `from` to `to`.
    pub fn bars(&self, graph: &Graph, figure: &Figure, from: Pose, to: Pose) -> bool {
        match *self {
            Self::Disc { centre, radius } => {
                figure.sweep(graph, from, to).runs_into(CHECK_SLACK, &Sweep::disc(Segment::at(centre), radius))
            }
            Self::Area(area) => {
                figure.sweep(graph, from, to).touches(area) && !Closed { graph, area, figure }.leads_out(from, to)
            }
            Self::Lane(a, b) if from.is_aside() => {
                let away = |node| graph.position(node).distance(figure.position(graph, from));
                let is_further_end = |(end, other)| to.node() == end && away(end) > away(other);
                !to.is_aside() && [(a, b), (b, a)].into_iter().any(is_further_end)
            }
            Self::Lane(a, b) => [(a, b), (b, a)].contains(&(from.node(), to.node())),
            Self::Site(index) => graph.fixtures().zones()[index].is_entered_by(from.node(), to.node()),
        }
    }
}

impl Obstacle {
    /// What entering it in the reservations counts as, in [`Work::reserved`](crate::Work::reserved).
    pub fn size(&self) -> u64 {
        match self {
            Self::Trajectory(trajectory) => trajectory.stops().len() as u64,
            Self::Claim(claim) => claim.holds.len() as u64,
        }
    }

    pub(crate) fn body(&self) -> Body {
        match self {
            Self::Trajectory(trajectory) => trajectory.figure().bounding_body(),
            Self::Claim(claim) => claim.body,
        }
    }

    pub(crate) fn trajectory(&self) -> Option<&Trajectory> {
        if let Self::Trajectory(trajectory) = self { Some(trajectory) } else { None }
    }

    pub(crate) fn address(&self) -> usize {
        match self {
            Self::Trajectory(trajectory) => Arc::as_ptr(trajectory).addr(),
            Self::Claim(claim) => Arc::as_ptr(claim).addr(),
        }
    }

    /// Whether nobody else holds it, so that no search can ask for it again.
    pub(crate) fn is_forgotten(&self) -> bool {
        match self {
            Self::Trajectory(trajectory) => Arc::strong_count(trajectory) == 1,
            Self::Claim(claim) => Arc::strong_count(claim) == 1,
        }
    }

    pub(crate) fn write_holds(&self, holds: &mut Vec<Hold>) {
        holds.clear();
        match self {
            Self::Claim(claim) => holds.extend(&claim.holds),
            Self::Trajectory(trajectory) => {
                (0..trajectory.stops().len()).for_each(|index| Hold::add_from(trajectory, index, holds));
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::map::node::Connectivity;
    use crate::map::raster::Raster;

    /// The cells that a robot at `from` may drive to next, on a floor of 12 by `rows`.
    fn next_cells(rows: usize, corners: [f64; 4], from: (f64, f64)) -> Vec<(f64, f64)> {
        let graph =
            Graph::grid(Raster::new(12, rows, 1.0, vec![true; 12 * rows]).unwrap(), Connectivity::Four).unwrap();
        let zone = Zone::Area(Rect::spanning(Point::new(corners[0], corners[1]), Point::new(corners[2], corners[3])));
        let from = graph.nearest(Point::new(from.0, from.1));
        let open = graph
            .neighbours(from)
            .iter()
            .filter(|&&to| !zone.bars(&graph, &Body::default().into(), from.into(), to.into()));
        let mut cells: Vec<_> = open.map(|&to| (graph.position(to).x, graph.position(to).y)).collect();
        cells.sort_by(|a, b| a.partial_cmp(b).unwrap());
        cells
    }

    #[test]
    fn a_robot_inside_a_closed_aisle_takes_the_nearer_end() {
        let aisle = [2.5, -0.5, 8.5, 0.5];
        assert_eq!(next_cells(1, aisle, (3.0, 0.0)), [(2.0, 0.0)]);
        assert_eq!(next_cells(1, aisle, (5.0, 0.0)), [(4.0, 0.0)]);
        assert_eq!(next_cells(1, aisle, (6.0, 0.0)), [(7.0, 0.0)]);
    }

    #[test]
    fn a_robot_whose_rim_touches_goes_neither_in_nor_along() {
        assert_eq!(next_cells(5, [2.3, -0.5, 8.5, 4.5], (2.0, 2.0)), [(1.0, 2.0)]);
        // Through the thin strip would be as short a way out.
        assert_eq!(next_cells(1, [2.3, -0.5, 2.4, 0.5], (2.0, 0.0)), [(1.0, 0.0)]);
    }

    #[test]
    fn a_robot_outside_stays_out() {
        assert_eq!(next_cells(1, [2.5, -0.5, 8.5, 0.5], (2.0, 0.0)), [(1.0, 0.0)]);
    }
}
