//! Telling the fleet where a vehicle is that is off its route, and bringing it back.

use std::time::Duration;

use giveway_api::robot::place::Place as Given;
use giveway_api::robot::{Node, Phase, Place, Point};

use crate::geometry::distance;
use crate::{Call, View, Whereabouts};

/// Where a vehicle that is off its route may go on from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rejoin {
    NotYet,
    OnNode,
    /// It looks out for itself on its way to the nearest lane.
    Anywhere,
}

/// What the daemon has been told.
#[derive(Default)]
pub(crate) struct Stray {
    pub reported: Option<Point>,
    /// A report got no answer, so the cleared moves may be void.
    pub in_doubt: bool,
    /// The last place that was looked up, and its node.
    pub found: Option<(Place, Option<Node>)>,
    /// When to say again where the vehicle stands. It has a route only once the fleet has agreed.
    pub relocate_at: Duration,
    pub refusal: Option<String>,
}

impl Stray {
    /// The call to make, and why the vehicle stands.
    pub fn next(
        &self,
        view: &View,
        whereabouts: Whereabouts<'_>,
        rejoin: Rejoin,
        tolerance: f64,
    ) -> (Option<Call>, String) {
        let off_route = || "the vehicle is off its route".to_owned();
        let (place, known) = self.look_up(view, whereabouts, rejoin, tolerance);
        let (point, heading) = match (whereabouts, known) {
            (Whereabouts::At(point, heading), _) => (point, heading.filter(|_| view.body.has_heading())),
            (Whereabouts::Node(_), Some(Some(node))) => (node.position.unwrap_or_default(), None),
            (Whereabouts::Node(id), Some(None)) => {
                return (None, format!("the vehicle's node {id:?} is not on the map"));
            }
            (Whereabouts::Node(_), None) => return (Some(Call::FindNode(place)), off_route()),
        };
        let is_known = self.reported.is_some_and(|reported| distance(point, reported) <= tolerance);
        if view.status().phase() != Phase::OffRoute || !is_known || self.in_doubt {
            return (Some(Call::OffRoute(point)), off_route());
        }
        let place = match (rejoin, known) {
            (Rejoin::NotYet, _) | (Rejoin::OnNode, Some(None)) => return (None, off_route()),
            (_, None) => return (Some(Call::FindNode(place)), off_route()),
            (_, Some(Some(node))) if distance(point, node.position.unwrap_or_default()) <= tolerance => {
                // Its index may be another place's by the time that the daemon reads it.
                let Point { x, y } = node.position.unwrap_or_default();
                Place::point(x, y)
            }
            (Rejoin::Anywhere, _) => Place::point(point.x, point.y),
            (_, Some(Some(node))) => return (None, format!("{}: bring it to a node, such as {node}", off_route())),
        };
        let why = match &self.refusal {
            Some(refusal) => format!("{}, and cannot go on from there: {refusal}", off_route()),
            None => format!("waiting for the fleet to take the vehicle back at {point}"),
        };
        (Some(Call::Relocated(place, heading)), why)
    }

    /// What to ask the daemon for, and its answer if that has come.
    fn look_up(
        &self,
        view: &View,
        whereabouts: Whereabouts<'_>,
        rejoin: Rejoin,
        tolerance: f64,
    ) -> (Place, Option<Option<&Node>>) {
        let place = match whereabouts {
            // Beside a wall the nearest node may have no room, and a point snaps to one that has.
            Whereabouts::At(point, _) if rejoin == Rejoin::Anywhere => Place::point(point.x, point.y),
            Whereabouts::At(point, _) => Place::near(point.x, point.y),
            Whereabouts::Node(id) => {
                let index = id.strip_prefix("node-").and_then(|index| index.parse().ok()).filter(|_| view.edition == 0);
                let is_no_label = self.found.as_ref().is_some_and(|(asked, node)| {
                    *asked == Place::label(id) && node.is_none() || Some(asked) == index.map(Place::index).as_ref()
                });
                index.filter(|_| is_no_label).map_or_else(|| Place::label(id), Place::index)
            }
        };
        let found = self.found.as_ref().filter(|(asked, _)| match (&asked.place, &place.place) {
            (Some(Given::Near(asked)), Some(Given::Near(point)))
            | (Some(Given::Point(asked)), Some(Given::Point(point))) => distance(*asked, *point) <= tolerance / 2.0,
            (asked, wanted) => asked == wanted,
        });
        (place, found.map(|(_, node)| node.as_ref()))
    }
}
