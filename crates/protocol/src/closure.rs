//! A closed part of the floor.

use giveway_plan::internal::Zone;
use giveway_plan::{Graph, NodeId, Rect};

use crate::trail::is_on_earth;

/// A part of the floor that an operator has closed.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Closure {
    /// No robot's disc enters it. One that touches it may only take the shortest way out.
    Area(Rect),
    /// Both directions of the lane between two neighbouring nodes.
    Lane(NodeId, NodeId),
}

impl Closure {
    pub(crate) fn check(self, graph: &Graph) -> Result<(), String> {
        match self {
            Self::Area(Rect { min, max })
                if is_on_earth(min) && is_on_earth(max) && min.x <= max.x && min.y <= max.y =>
            {
                Ok(())
            }
            Self::Area(Rect { min, max }) => Err(format!("{min} and {max} are not the corners of an area")),
            Self::Lane(a, b) if !graph.contains(a) || !graph.contains(b) => {
                Err("a lane's end is not on the map".to_owned())
            }
            Self::Lane(a, b) if graph.lane(a, b).or(graph.lane(b, a)).is_some() => Ok(()),
            Self::Lane(a, b) => Err(format!("no lane joins {} and {}", graph.position(a), graph.position(b))),
        }
    }

    pub(crate) fn zone(self) -> Zone {
        match self {
            Self::Area(area) => Zone::Area(area),
            Self::Lane(a, b) => Zone::Lane(a, b),
        }
    }
}
