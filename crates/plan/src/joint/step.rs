//! What a joint search finds.

use crate::geometry::window::Motion;
use crate::map::graph::Graph;
use crate::map::node::NodeId;
use crate::robot::body::Body;

/// The most robots that plan jointly.
pub const MAX_GROUP: usize = 8;

pub(crate) enum Ending<T> {
    Found(T),
    Impossible,
    TooHard,
}

impl<T> Ending<T> {
    pub fn map<U>(self, change: impl FnOnce(T) -> U) -> Ending<U> {
        match self {
            Self::Found(found) => Ending::Found(change(found)),
            Self::Impossible => Ending::Impossible,
            Self::TooHard => Ending::TooHard,
        }
    }
}

/// One member's move.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Step {
    pub(super) member: usize,
    pub(super) from: NodeId,
    pub(super) to: NodeId,
}

impl Step {
    pub(super) fn motion(self, graph: &Graph, body: Body) -> Motion {
        let duration = graph.travel_time(self.from, self.to, body.speed).expect("a search follows lanes");
        Motion { path: graph.segment(self.from, self.to), duration }
    }
}
