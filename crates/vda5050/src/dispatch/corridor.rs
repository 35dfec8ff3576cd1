//! The space that the fleet keeps free for the vehicle, and where in it the vehicle is.

use giveway_api::robot::{Move, Node, Point, Status};

use crate::incoming::Whereabouts;

/// A route from the last node passed. The vehicle is safe anywhere on its cleared moves.
#[derive(Clone, Copy)]
pub(super) struct Corridor<'a> {
    pub at: &'a Node,
    pub moves: &'a [Move],
    pub cleared: usize,
}

/// A place in a corridor.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Spot {
    /// How many moves lie behind it.
    pub passed: usize,
    /// Set where it is on the next move and at neither end.
    pub on_lane: Option<Point>,
}

impl<'a> Corridor<'a> {
    /// The daemon's route, less the moves up to `passed`, of which it may not have heard yet.
    pub fn of(status: &'a Status, passed: Option<&Move>) -> Option<Self> {
        let route = status.route.as_ref()?;
        let whole = Self { at: route.at.as_ref()?, moves: &route.moves, cleared: route.cleared_moves().len() };
        let behind = route.cleared_moves().iter().position(|step| Some(step) == passed);
        Some(whole.after(behind.map_or(0, |index| index + 1)))
    }

    pub fn after(self, moves: usize) -> Self {
        Self { at: self.node(moves), moves: &self.moves[moves..], cleared: self.cleared - moves }
    }

    /// Where the vehicle is after so many moves.
    pub fn node(self, moves: usize) -> &'a Node {
        self.moves[..moves].last().and_then(|step| step.to.as_ref()).unwrap_or(self.at)
    }

    /// Where a route passes one place twice, the first time is taken: that frees no space too soon.
    pub fn locate(self, whereabouts: Whereabouts<'_>, tolerance: f64) -> Option<Spot> {
        let is_at = |moves: usize| match whereabouts {
            Whereabouts::At(point) => distance(point, position(self.node(moves))) <= tolerance,
            Whereabouts::Node(id) => node_id(self.node(moves)) == id,
            Whereabouts::Unknown(_) => false,
        };
        (0..=self.cleared).find_map(|passed| match whereabouts {
            _ if is_at(passed) => Some(Spot { passed, on_lane: None }),
            Whereabouts::At(point) if passed < self.cleared && !is_at(passed + 1) => {
                let ends = [passed, passed + 1].map(|moves| position(self.node(moves)));
                (distance_to_lane(point, ends) <= tolerance).then_some(Spot { passed, on_lane: Some(point) })
            }
            _ => None,
        })
    }
}

/// The id that the map's file gave the node, which a vehicle may know it by.
pub(super) fn node_id(node: &Node) -> String {
    if node.label.is_empty() { format!("node-{}", node.index) } else { node.label.clone() }
}

pub(super) fn position(node: &Node) -> Point {
    node.position.unwrap_or_default()
}

pub(super) fn distance(a: Point, b: Point) -> f64 {
    (a.x - b.x).hypot(a.y - b.y)
}

fn distance_to_lane(point: Point, [from, to]: [Point; 2]) -> f64 {
    let (dx, dy) = (to.x - from.x, to.y - from.y);
    let share = (((point.x - from.x) * dx + (point.y - from.y) * dy) / (dx * dx + dy * dy)).clamp(0.0, 1.0);
    distance(point, Point { x: from.x + share * dx, y: from.y + share * dy })
}
