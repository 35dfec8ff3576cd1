//! The space that the fleet keeps free for the vehicle, and where in it the vehicle is.

use std::f64::consts::PI;
use std::sync::Arc;

use giveway_api::robot::{Chassis, Course, Move, MoveShape, Node, NodeNotes, Point, Status};

use crate::geometry::{direction, distance, foot, is_same_place, wrapped};

/// Begins the id of a node that is named by its position.
const AT: &str = "giveway-at_";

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
    /// Rises with each change of the fleet's map or settings.
    pub edition: u64,
    /// It has a status, and a shape for each move.
    pub(crate) course: Arc<Course>,
    /// The last move finished, of which the daemon may not have heard yet.
    pub(crate) passed: Option<Step>,
}

/// A move, as it stays on any map.
#[derive(Clone, Copy, Debug)]
pub struct Step {
    pub id: u64,
    /// A daemon that has lost its store may use an id again.
    end: Point,
}

impl PartialEq for Step {
    fn eq(&self, other: &Self) -> bool {
        self.id == other.id && is_same_place(self.end, other.end)
    }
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
    pub edition: u64,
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
        let whole = self.whole_corridor()?;
        Some(whole.after(self.unreported()))
    }

    /// How many moves are finished that the daemon does not know to be.
    pub(crate) fn unreported(&self) -> usize {
        let find = |(whole, passed): (Corridor<'_>, Step)| whole.cleared_steps().position(|step| step == passed);
        self.whole_corridor().zip(self.passed).and_then(find).map_or(0, |index| index + 1)
    }

    fn whole_corridor(&self) -> Option<Corridor<'_>> {
        let route = self.status().route.as_ref()?;
        let at = route.at.as_ref()?;
        Some(Corridor {
            at,
            notes: self.course.at.as_ref(),
            start: self.course.aside.or(at.position)?,
            heading: self.course.heading,
            moves: &route.moves,
            shapes: &self.course.moves,
            cleared: route.cleared_moves().len(),
            body: &self.body,
            edition: self.edition,
        })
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
            ..self
        }
    }

    pub fn step(self, index: usize) -> Step {
        Step { id: self.moves[index].id, end: self.after(index + 1).start }
    }

    /// Whether it begins at `start`, and its cleared moves with `steps`.
    pub fn clears(self, start: Point, steps: impl ExactSizeIterator<Item = Step>) -> bool {
        is_same_place(self.start, start) && self.cleared_steps().take(steps.len()).eq(steps)
    }

    fn cleared_steps(self) -> impl Iterator<Item = Step> {
        (0..self.cleared).map(move |index| self.step(index))
    }

    /// For its start: the id that the map's file gave the node, which a vehicle may know it by. Any other is never
    /// that of two places, so it is the node's number only until the first change.
    pub fn node_id(self) -> String {
        let millimetres = |metres: f64| (metres * 1e3).round() / 1e3 + 0.0;
        match self.is_aside() {
            false if !self.at.label.is_empty() => self.at.label.clone(),
            false if self.edition == 0 => numbered_id(self.at.index),
            _ => format!("{AT}{}_{}", millimetres(self.start.x), millimetres(self.start.y)),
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
            Whereabouts::Node(id) => self.after(moves).node_id() == id,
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

pub fn numbered_id(index: u32) -> String {
    format!("node-{index}")
}

/// Of a node whose id tells it.
pub fn named_position(id: &str) -> Option<Point> {
    let (x, y) = id.strip_prefix(AT)?.split_once('_')?;
    let [x, y] = [x, y].map(|metres| metres.parse().ok().filter(|metres: &f64| metres.is_finite()));
    Some(Point { x: x?, y: y? })
}
