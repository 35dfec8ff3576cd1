//! Planning a few robots together, where no order of priorities will do.
//!
//! A search over placings, without time, finds a sequence of moves. Each move is then given its earliest time.

pub(crate) mod posed;
mod schedule;
mod search;

pub(crate) use schedule::schedule;
pub(crate) use search::search;

use crate::conflict::Motion;
use crate::graph::{Graph, NodeId};
use crate::robot::Body;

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
    member: usize,
    from: NodeId,
    to: NodeId,
}

impl Step {
    fn motion(self, graph: &Graph, body: Body) -> Motion {
        let duration = graph.travel_time(self.from, self.to, body.speed).expect("a search follows lanes");
        Motion { path: graph.segment(self.from, self.to), duration }
    }
}
