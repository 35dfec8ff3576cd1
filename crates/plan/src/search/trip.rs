//! What a search is asked for.

use crate::distance::table::Distances;
use crate::map::node::NodeId;
use crate::reservation::obstacle::Zone;
use crate::robot::body::Body;
use crate::settings::Planner;

/// What to search for.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct Trip<'a> {
    pub body: Body,
    /// The robot has stood here for ever, and may leave from time `since` on.
    pub start: NodeId,
    pub since: f64,
    pub target: Target<'a>,
    pub zones: &'a [Zone],
    /// In place of the fleet's own.
    pub planner: Option<Planner>,
}

/// Where a route ends. The robot must be able to stay there for ever.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub enum Target<'a> {
    Goal(&'a Distances),
    /// The first node reached of those that pass this test.
    Haven(&'a dyn Fn(NodeId) -> bool),
}

impl<'a> Trip<'a> {
    pub fn new(body: Body, start: NodeId, target: Target<'a>) -> Self {
        Self { body, start, since: 0.0, target, zones: &[], planner: None }
    }
}

impl Target<'_> {
    pub(crate) fn accepts(&self, node: NodeId) -> bool {
        match self {
            Self::Goal(distances) => distances.goal() == node,
            Self::Haven(accepts) => accepts(node),
        }
    }
}
