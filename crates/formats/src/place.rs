//! Places as people name them, and the nodes that they mean.

use std::fmt;
use std::str::FromStr;

use giveway_plan::internal::{Figure, MAX_ASIDE, Pose};
use giveway_plan::{Body, Chassis, Graph, NodeId, Point, Raster};
use schemars::JsonSchema;
use serde::de::{self, Deserializer, IgnoredAny, SeqAccess, Visitor};
use serde::{Deserialize, Serialize};

use crate::error::some_of;

/// Within this many metres, a position is on a node.
const ON_NODE: f64 = 1e-3;
/// The furthest that a position is moved to reach a node, in metres.
const SNAP: f64 = 0.5;

/// A position `[x, y]` in metres, or a station's name.
#[derive(Clone, Debug, PartialEq, Serialize, JsonSchema)]
#[serde(untagged)]
#[non_exhaustive]
pub enum Place {
    Position([f64; 2]),
    Station(String),
}

/// The node that a [`Place`] means.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Resolved {
    pub node: NodeId,
    /// Says so, where the position was slightly off the node.
    pub note: Option<String>,
}

/// Where a robot that is put at a [`Place`] stands.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Located {
    /// The node that it is on, or else one nearby.
    pub node: NodeId,
    /// Its position, where that is not on the node.
    pub aside: Option<Point>,
    /// Says so, where it is not on the node.
    pub note: Option<String>,
}

/// Why a [`Place`] means no node. It reads on from a word such as "start" or "goal".
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct PlaceError(String);

impl Place {
    /// Finds the node for a robot of `radius`, which may be 0. A position slightly off a node snaps to it.
    pub fn resolve(&self, graph: &Graph, radius: f64) -> Result<Resolved, PlaceError> {
        let point = match self {
            Self::Station(name) => return station(graph, name).map(|node| Resolved { node, note: None }),
            Self::Position([x, y]) => Point::new(*x, *y),
        };
        if !point.is_finite() {
            return Err(PlaceError(format!("{point} is not a finite position")));
        }
        let node = snap(graph, point, radius).ok_or_else(|| astray(graph, point, "too far to snap"))?;
        let (at, off) = (graph.position(node), graph.position(node).distance(point));
        let note = (off > ON_NODE).then(|| format!("{point} snaps to the node at {at}, {off:.3} m away"));
        Ok(Resolved { node, note })
    }

    /// Finds where a robot of `radius`, which may be 0, starts. That is anywhere on free floor near a lane, and
    /// nothing snaps.
    pub fn locate(&self, graph: &Graph, radius: f64) -> Result<Located, PlaceError> {
        let point = match *self {
            Self::Position([x, y]) if Point::new(x, y).is_finite() => Point::new(x, y),
            _ => return self.resolve(graph, radius).map(|Resolved { node, note }| Located { node, aside: None, note }),
        };
        let node = snap(graph, point, radius).or_else(|| landing(graph, point, radius));
        let node =
            node.ok_or_else(|| astray(graph, point, &format!("too far, with no lane in reach within {MAX_ASIDE} m")))?;
        let (at, off) = (graph.position(node), graph.position(node).distance(point));
        let aside = (off > ON_NODE).then_some(point);
        let note =
            aside.map(|_| format!("{point} is {off:.3} m off the node at {at}, so the robot first drives to a node"));
        Ok(Located { node, aside, note })
    }
}

/// The nearest node that a robot can drive to from `point`, or failing that the nearest with no wall in between.
fn landing(graph: &Graph, point: Point, radius: f64) -> Option<NodeId> {
    if graph.walls().is_some_and(|walls| is_free(walls, point) != Some(true)) {
        return None;
    }
    let figure = Figure::new(Body::new(radius, 1.0), &Chassis::default(), Some(point));
    let mut nodes = figure.landings(graph);
    nodes.retain(|&node| graph.walls().is_none_or(|walls| in_sight(walls, point, graph.position(node))));
    nodes.iter().find(|&&node| figure.fits(graph, Pose::aside(node), Pose::at(node))).or(nodes.first()).copied()
}

fn station(graph: &Graph, name: &str) -> Result<NodeId, PlaceError> {
    let stations = graph.stations();
    let labelled = || graph.nodes().find(|&node| graph.label(node) == Some(name));
    stations.get(name).copied().or_else(labelled).ok_or_else(|| {
        let letters = |name: &str| name.to_lowercase().replace(|c: char| !c.is_alphanumeric(), "");
        let hint = match stations.keys().find(|known| letters(known) == letters(name)) {
            Some(alike) => format!("did you mean {alike:?}?"),
            None if stations.is_empty() => "the map has none, so give [x, y] in metres".to_owned(),
            None => format!("the map has {}", some_of(stations.keys())),
        };
        PlaceError(format!("{name:?} is not a station: {hint}"))
    })
}

fn snap(graph: &Graph, point: Point, radius: f64) -> Option<NodeId> {
    let off = |node: &NodeId| graph.position(*node).distance(point);
    let (Some(cells), Some(walls)) = (graph.cells(), graph.walls()) else {
        return Some(graph.nearest(point)).filter(|node| off(node) <= SNAP);
    };
    if is_free(walls, point) != Some(true) {
        return None;
    }
    let nearest = graph.nearest(point);
    if !has_image(graph) || off(&nearest) <= ON_NODE {
        return Some(nearest).filter(|node| off(node) <= SNAP);
    }
    // The lattice over an image is ours, not the user's, so look for a node of it with room for the robot.
    let reach = SNAP.max(cells.cell());
    let (centre, span) = (cells.to_cells(point), (reach / cells.cell()).ceil() as i64);
    let around = |middle: f64| middle.round() as i64 - span..=middle.round() as i64 + span;
    let mut near: Vec<NodeId> = around(centre.y)
        .flat_map(|row| around(centre.x).map(move |column| (column, row)))
        .filter(|&(column, row)| cells.is_free(column, row))
        .map(|(column, row)| graph.nearest(cells.to_floor(Point::new(column as f64, row as f64))))
        .filter(|node| off(node) <= reach && in_sight(walls, point, graph.position(*node)))
        .collect();
    near.sort_by(|a, b| off(a).total_cmp(&off(b)));
    near.iter().find(|&&node| graph.fits(node, node, radius)).or(near.first()).copied()
}

/// Whether the walls come from an image finer than the grid, with nothing free beyond its border.
pub(crate) fn has_image(graph: &Graph) -> bool {
    graph.walls().is_some_and(|walls| !graph.cells().is_some_and(|cells| std::ptr::eq(cells, walls)))
}

/// `None` outside the raster.
fn is_free(walls: &Raster, point: Point) -> Option<bool> {
    let cell = walls.to_cells(point);
    let (column, row) = (cell.x.round() as i64, cell.y.round() as i64);
    let inside = (0..walls.columns() as i64).contains(&column) && (0..walls.rows() as i64).contains(&row);
    inside.then(|| walls.is_free(column, row))
}

fn in_sight(walls: &Raster, from: Point, to: Point) -> bool {
    let steps = (4.0 * from.distance(to) / walls.cell()).ceil().max(1.0);
    (0..=steps as u32).all(|step| is_free(walls, from + (to - from) * (f64::from(step) / steps)) == Some(true))
}

fn astray(graph: &Graph, point: Point, too_far: &str) -> PlaceError {
    let (bounds, nearest) = (graph.bounds(), graph.position(graph.nearest(point)));
    let mut cause = match graph.walls().map(|walls| is_free(walls, point)) {
        Some(None) => format!("{point} is off the map, whose nodes lie from {} to {}", bounds.min, bounds.max),
        Some(Some(false)) => format!("{point} is on a blocked cell, and the nearest free node is at {nearest}"),
        _ => {
            format!("{point} is {:.2} m from the nearest node, at {nearest}: {too_far}", point.distance(nearest))
        }
    };
    let exchanged = Point::new(point.y, point.x);
    if snap(graph, exchanged, 0.0).is_some() {
        cause += &format!(". Are the axes swapped? It would fit with x and y exchanged: {exchanged}");
    }
    PlaceError(cause)
}

impl From<Point> for Place {
    fn from(point: Point) -> Self {
        Self::Position([point.x, point.y])
    }
}

/// `3,4` and `[3, 4]` are positions. Anything else is a station's name.
impl FromStr for Place {
    type Err = PlaceError;

    fn from_str(text: &str) -> Result<Self, PlaceError> {
        let numbers = text.trim().trim_start_matches(['[', '(']).trim_end_matches([']', ')']).split(',');
        match numbers.map(|number| number.trim().parse()).collect::<Result<Vec<f64>, _>>().as_deref() {
            Ok(&[x, y]) => Ok(Self::Position([x, y])),
            _ if text.trim().is_empty() => Err(PlaceError("a place is x,y in metres or a station's name".to_owned())),
            _ => Ok(Self::Station(text.to_owned())),
        }
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Position([x, y]) => write!(f, "{x},{y}"),
            Self::Station(name) => f.write_str(name),
        }
    }
}

impl<'de> Deserialize<'de> for Place {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(PlaceVisitor)
    }
}

struct PlaceVisitor;

impl<'de> Visitor<'de> for PlaceVisitor {
    type Value = Place;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("[x, y] in metres, or a station's name in quotes")
    }

    fn visit_str<E: de::Error>(self, name: &str) -> Result<Place, E> {
        Ok(Place::Station(name.to_owned()))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, numbers: A) -> Result<Place, A::Error> {
        pair(numbers, &self).map(Place::Position)
    }
}

/// Reads exactly two items.
pub(crate) fn pair<'de, T: Deserialize<'de>, A: SeqAccess<'de>>(
    mut items: A,
    expected: &dyn de::Expected,
) -> Result<[T; 2], A::Error> {
    let first = items.next_element()?.ok_or_else(|| de::Error::invalid_length(0, expected))?;
    let second = items.next_element()?.ok_or_else(|| de::Error::invalid_length(1, expected))?;
    let mut length = 2;
    while items.next_element::<IgnoredAny>()?.is_some() {
        length += 1;
    }
    if length == 2 { Ok([first, second]) } else { Err(de::Error::invalid_length(length, expected)) }
}
