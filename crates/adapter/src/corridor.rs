//! The space that the fleet keeps free for the vehicle, and where in it the vehicle is.

use std::f64::consts::PI;
use std::sync::Arc;

use giveway_api::robot::{Chassis, Course, Move, MoveShape, Node, NodeNotes, Point, Status};

use crate::geometry::{direction, distance, foot, wrapped};

/// The robot as its daemon plans for it.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Body {
    pub radius: f64,
    pub speed: f64,
    pub chassis: Chassis,
}

/// Where a vehicle says that it is.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Whereabouts<'a> {
    At(Point, Option<f64>),
    /// A vehicle that follows a line or tags knows only the last node that it passed.
    Node(&'a str),
}

/// What the daemon has said, at one moment.
#[derive(Clone)]
pub struct View {
    pub body: Arc<Body>,
    /// It has a status, and a shape for each move.
    pub(crate) course: Arc<Course>,
    /// The last move finished, of which the daemon may not have heard yet.
    pub(crate) passed: Option<Move>,
}

/// A route from the last node passed. The vehicle is safe anywhere on its cleared moves.
#[derive(Clone, Copy)]
pub struct Corridor<'a> {
    pub at: &'a Node,
    pub notes: Option<&'a NodeNotes>,
    /// That node's position, unless the route begins off the graph.
    pub start: Point,
    pub heading: Option<f64>,
    pub moves: &'a [Move],
    pub shapes: &'a [MoveShape],
    pub cleared: usize,
    pub body: &'a Body,
}

/// A place in a corridor.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Spot {
    /// How many moves lie behind it.
    pub passed: usize,
    /// Set where it is on the next move and at neither end.
    pub on_lane: Option<Point>,
}

impl Body {
    pub fn has_heading(&self) -> bool {
        self.chassis.acceleration.or(self.chassis.turn_rate).is_some() || !self.chassis.footprint.is_empty()
    }

    /// How far a corner moves for each radian that the robot turns.
    fn lever(&self) -> f64 {
        self.chassis.footprint.iter().map(|corner| corner.x.hypot(corner.y)).fold(0.0, f64::max)
    }
}

impl View {
    pub fn status(&self) -> &Status {
        self.course.status.as_ref().expect("a course with no status is not kept")
    }

    pub fn map_ids(&self) -> &[String] {
        &self.course.map_ids
    }

    pub fn corridor(&self) -> Option<Corridor<'_>> {
        let route = self.status().route.as_ref()?;
        let at = route.at.as_ref()?;
        let whole = Corridor {
            at,
            notes: self.course.at.as_ref(),
            start: self.course.aside.or(at.position)?,
            heading: self.course.heading,
            moves: &route.moves,
            shapes: &self.course.moves,
            cleared: route.cleared_moves().len(),
            body: &self.body,
        };
        let behind = route.cleared_moves().iter().position(|step| Some(step) == self.passed.as_ref());
        Some(whole.after(behind.map_or(0, |index| index + 1)))
    }
}

impl<'a> Corridor<'a> {
    pub fn after(self, moves: usize) -> Self {
        let Some(last) = moves.checked_sub(1) else { return self };
        let (at, shape) = (self.moves[last].to.as_ref().unwrap_or(self.at), &self.shapes[last]);
        let drive = (0..moves).rfind(|&index| self.shapes[index].turn.is_none());
        Self {
            at,
            notes: drive.map_or(self.notes, |index| self.shapes[index].to.as_ref()),
            start: drive.and(at.position).unwrap_or(self.start),
            heading: shape.heading,
            moves: &self.moves[moves..],
            shapes: &self.shapes[moves..],
            cleared: self.cleared.saturating_sub(moves),
            body: self.body,
        }
    }

    /// With no more than so many moves cleared.
    pub fn up_to(self, moves: usize) -> Self {
        Self { cleared: self.cleared.min(moves), ..self }
    }

    pub fn is_aside(self) -> bool {
        self.at.position != Some(self.start)
    }

    /// The points of the first move, from its start to its end.
    pub fn line(self) -> Vec<Point> {
        match &self.shapes[0].curve[..] {
            curve @ [_, _, ..] => curve.to_vec(),
            _ => vec![self.start, self.after(1).start],
        }
    }

    /// Where a route passes one place twice, the first time is taken: that frees no space too soon.
    pub fn locate(self, whereabouts: Whereabouts<'_>, tolerance: f64) -> Option<Spot> {
        let is_at = |moves: usize| match whereabouts {
            Whereabouts::At(point, heading) => self.after(moves).gap_to_start(point, heading) <= tolerance,
            Whereabouts::Node(id) => node_id(self.after(moves).at) == id,
        };
        (0..=self.cleared).find_map(|passed| match whereabouts {
            _ if is_at(passed) => Some(Spot { passed, on_lane: None }),
            Whereabouts::At(point, heading) if passed < self.cleared && !is_at(passed + 1) => {
                let is_on_it = self.after(passed).gap_to_move(point, heading) <= tolerance;
                is_on_it.then_some(Spot { passed, on_lane: Some(point) })
            }
            _ => None,
        })
    }

    /// The most that any part of a vehicle there is from where it would be at the corridor's start.
    pub fn gap_to_start(self, point: Point, heading: Option<f64>) -> f64 {
        let turned = heading.zip(self.heading).map_or(0.0, |(real, planned)| wrapped(real - planned).abs());
        distance(point, self.start) + self.body.lever() * turned
    }

    fn gap_to_move(self, point: Point, heading: Option<f64>) -> f64 {
        let (shape, lever) = (&self.shapes[0], self.body.lever());
        let turned = |planned: f64| heading.map_or(0.0, |real| wrapped(real - planned).abs());
        if let Some((turn, end)) = shape.turn.zip(shape.heading) {
            let beyond = (turned(end - turn / 2.0) - turn.abs() / 2.0).max(0.0);
            return distance(point, self.start) + lever * beyond;
        }
        let gap = |ends: &[Point]| {
            let facing = direction(ends[0], ends[1]) + if shape.backwards { PI } else { 0.0 };
            distance(point, foot(point, ends[0], ends[1])) + lever * turned(facing)
        };
        // For a plain disc the straight line is held as well as the curve.
        let chord = if self.body.has_heading() { f64::INFINITY } else { gap(&[self.start, self.after(1).start]) };
        self.line().windows(2).map(gap).fold(chord, f64::min)
    }
}

/// The id that the map's file gave the node, which a vehicle may know it by.
pub fn node_id(node: &Node) -> String {
    if node.label.is_empty() { format!("node-{}", node.index) } else { node.label.clone() }
}
