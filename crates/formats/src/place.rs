//! Places as people name them, and the nodes that they mean.

use std::fmt;
use std::str::FromStr;

use giveway_plan::internal::{Figure, MAX_ASIDE, Pose};
use giveway_plan::{Body, Chassis, Graph, NodeId, Point, Raster};
use schemars::JsonSchema;
use serde::de::{self, Deserializer, SeqAccess, Visitor};
use serde::{Deserialize, Serialize};

use crate::document::parse_number;
use crate::error::some_of;
use crate::names::{named, nearest};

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
        let point = match self.meaning(graph)? {
            Meaning::Node(node) => return Ok(Resolved { node, note: None }),
            Meaning::Point(point) => point,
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
        let point = match self.meaning(graph)? {
            Meaning::Point(point) if point.is_finite() => point,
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

    /// A quoted `x, y` that names no station is a position.
    fn meaning(&self, graph: &Graph) -> Result<Meaning, PlaceError> {
        let [x, y] = match self {
            Self::Position(position) => *position,
            Self::Station(name) => match (station(graph, name), position(name)) {
                (Err(_), Some(position)) => position,
                (found, _) => return found.map(Meaning::Node),
            },
        };
        Ok(Meaning::Point(Point::new(x, y)))
    }
}

enum Meaning {
    Node(NodeId),
    Point(Point),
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
    let alike = || {
        let labels = graph.nodes().filter_map(|node| Some((graph.label(node)?, node)));
        named(stations.iter().map(|(name, &node)| (name.as_str(), node)).chain(labels), name)
    };
    stations.get(name).copied().or_else(alike).ok_or_else(|| {
        let hint = match nearest(name, stations.keys().map(String::as_str)) {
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
        match position(text) {
            Some(position) => Ok(Self::Position(position)),
            _ if text.trim().is_empty() => Err(PlaceError("a place is x,y in metres or a station's name".to_owned())),
            _ => Ok(Self::Station(text.to_owned())),
        }
    }
}

fn position(text: &str) -> Option<[f64; 2]> {
    let (x, y) = text.trim().trim_start_matches(['[', '(']).trim_end_matches([']', ')']).split_once(',')?;
    // Files may group digits with underscores, and here those make a name.
    Some([parse_number(x)?, parse_number(y)?]).filter(|_| !text.contains(['_', 'x', 'X']))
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

    /// An imported node's id may be a number.
    fn visit_i64<E: de::Error>(self, id: i64) -> Result<Place, E> {
        Ok(Place::Station(id.to_string()))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut given: A) -> Result<Place, A::Error> {
        let mut numbers = Vec::new();
        while let Some(number) = given.next_element()? {
            numbers.push(number);
        }
        numbers[..].try_into().map(Place::Position).map_err(|_| de::Error::invalid_length(numbers.len(), &self))
    }
}
