//! What a search must keep clear of.

use std::sync::Arc;

use crate::geometry::{Point, Rect};
use crate::graph::{Graph, NodeId};
use crate::robot::Body;
use crate::trajectory::Trajectory;
use crate::way_out::Closed;

/// Another robot. Searches know it again by the address of its contents, and index it only once.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Obstacle {
    Trajectory(Arc<Trajectory>),
    /// Only for the swept rule.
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
    /// Both directions.
    Lane(NodeId, NodeId),
}

impl Zone {
    /// Whether it keeps a disc from driving from `from` to `to`.
    pub fn bars(&self, graph: &Graph, from: NodeId, to: NodeId, radius: f64) -> bool {
        let path = graph.segment(from, to);
        match *self {
            Self::Disc { centre, radius: other } => {
                path.distance_to_point(centre) < (radius + other).min(path.from.distance(centre)) - crate::CHECK_SLACK
            }
            Self::Area(area) => {
                let closed = Closed { graph, area, radius };
                closed.is_touched_on(path) && !closed.leads_out(from, to)
            }
            Self::Lane(a, b) => (a, b) == (from, to) || (b, a) == (from, to),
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
            Self::Trajectory(trajectory) => trajectory.body(),
            Self::Claim(claim) => claim.body,
        }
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
                for (index, stop) in trajectory.stops().iter().enumerate() {
                    if stop.depart > stop.arrive {
                        holds.push(Hold { from: stop.node, to: stop.node, start: stop.arrive, end: stop.depart });
                    }
                    if let Some(next) = trajectory.stops().get(index + 1) {
                        holds.push(Hold { from: stop.node, to: next.node, start: stop.depart, end: next.arrive });
                    }
                }
            }
        }
    }
}
