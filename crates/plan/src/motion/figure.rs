//! One robot as geometry sees it: which moves it can make, and what each of them sweeps.

use std::f64::consts::PI;
use std::sync::Arc;

use super::chassis::{Chassis, Footprint};
use super::pose::{Heading, Pose};
use super::sweep::Sweep;
use super::track::Track;
use crate::geometry::{Point, Segment};
use crate::graph::{Graph, NodeId};
use crate::robot::{Body, Robot};

/// The furthest that a robot may stand from a lane and still drive to it, in metres.
pub const MAX_ASIDE: f64 = 2.0;
/// Within this many metres, a robot is on a node.
const ON_NODE: f64 = 1e-3;
/// Metres. Lanes this much further off than the nearest will do too, as will a node this near against a one-way lane.
const NEARLY: f64 = 0.5;
/// The share of its speed at which a robot drives backwards.
const BACKING: f64 = 0.5;
const NO_LIMITS: &Chassis = &Chassis { acceleration: None, turn_rate: None, reverse: false, footprint: None };

/// A robot's body and chassis, and its own place off the graph if it has one. It is cheap to clone.
#[derive(Clone, Debug, PartialEq)]
pub struct Figure {
    /// Its disc holds the footprint.
    body: Body,
    /// `None` for a plain disc that began on a node.
    extra: Option<Arc<(Chassis, Option<Point>)>>,
}

impl Figure {
    pub fn new(body: Body, chassis: &Chassis, aside: Option<Point>) -> Self {
        let radius = chassis.footprint.as_ref().map_or(body.radius, Footprint::reach);
        let extra = (chassis != NO_LIMITS || aside.is_some()).then(|| Arc::new((chassis.clone(), aside)));
        Self { body: Body { radius, ..body }, extra }
    }

    pub fn of(robot: &Robot) -> Self {
        Self::new(robot.body, &robot.chassis, robot.aside)
    }

    /// The same robot put down at `position`, and its pose there.
    pub fn put(&self, graph: &Graph, position: Point, heading: Option<f64>) -> (Self, Pose) {
        let node = graph.nearest(position);
        let aside = Some(position).filter(|&position| graph.position(node).distance(position) > ON_NODE);
        let place = if aside.is_some() { Pose::aside(node) } else { Pose::at(node) };
        (Self::new(self.body, self.chassis(), aside), self.pose(place, heading))
    }

    /// A robot that has no heading takes no notice of one.
    pub fn pose(&self, place: impl Into<Pose>, heading: Option<f64>) -> Pose {
        place.into().facing(heading.filter(|_| self.has_heading()).map(Heading::from_radians))
    }

    /// The same robot for a search that leaves out the turns which sweep nothing.
    pub fn turning_freely(&self) -> Self {
        if self.footprint().is_some() { self.clone() } else { Self::new(self.body, NO_LIMITS, self.aside()) }
    }

    /// The pose without a heading that makes no difference to the floor that it covers.
    pub fn footing(&self, pose: Pose) -> Pose {
        pose.facing(pose.heading.filter(|_| self.footprint().is_some()))
    }

    #[inline]
    pub fn body(&self) -> Body {
        self.body
    }

    /// A body whose disc holds all that a sweep adds round the footprint.
    pub(crate) fn bounding_body(&self) -> Body {
        Body { radius: self.footprint().map_or(self.body.radius, Sweep::reach_of), ..self.body }
    }

    #[inline]
    pub fn chassis(&self) -> &Chassis {
        self.extra.as_ref().map_or(NO_LIMITS, |extra| &extra.0)
    }

    pub fn aside(&self) -> Option<Point> {
        self.extra.as_ref().and_then(|extra| extra.1)
    }

    #[inline]
    pub fn is_plain(&self) -> bool {
        self.extra.is_none()
    }

    #[inline]
    pub fn has_heading(&self) -> bool {
        self.chassis().has_heading()
    }

    #[inline]
    pub fn footprint(&self) -> Option<&Footprint> {
        self.chassis().footprint.as_ref()
    }

    /// Infinite for a robot with no limit.
    #[inline]
    pub fn acceleration(&self) -> f64 {
        self.chassis().acceleration.unwrap_or(f64::INFINITY)
    }

    /// The radius of the disc that it covers whichever way it faces.
    pub fn core(&self) -> f64 {
        self.footprint().map_or(self.body.radius, Footprint::core)
    }

    #[inline]
    pub fn position(&self, graph: &Graph, pose: Pose) -> Point {
        if pose.is_aside()
            && let Some(aside) = self.aside()
        {
            return aside;
        }
        graph.position(pose.node())
    }

    /// What it covers on a move, or while it stands if the poses are equal.
    #[inline]
    pub fn sweep(&self, graph: &Graph, from: Pose, to: Pose) -> Sweep {
        if self.is_plain() && !graph.has_curves() {
            return Sweep::disc(graph.segment(from.node(), to.node()), self.body.radius);
        }
        self.real_sweep(graph, from, to)
    }

    #[inline]
    pub fn stand(&self, graph: &Graph, pose: Pose) -> Sweep {
        self.sweep(graph, pose, pose)
    }

    /// The poses must be on the map.
    pub fn track<'a>(&self, graph: &'a Graph, from: Pose, to: Pose) -> Track<'a> {
        let line = Segment::new(self.position(graph, from), self.position(graph, to));
        if from.is_at(to) {
            let first = from.heading.or(to.heading);
            let turn = first.zip(to.heading).map_or(0.0, |(from, to)| from.turn_to(to));
            let angle = if from.heading.is_some() == to.heading.is_some() { turn.abs() } else { PI };
            let (heading, seconds) = (first.map_or(0.0, Heading::radians), angle / self.chassis().turning());
            return Track { line, curve: None, heading, turn, metres: 0.0, is_backwards: false, top: 0.0, seconds };
        }
        let edge = graph.edge(from.node(), to.node()).filter(|_| !from.is_aside());
        let mut track = Track::drive(line, edge.and_then(|edge| graph.curve_of(edge)), from.heading, to.heading);
        track.metres = edge.map_or(track.metres, |edge| graph.edge_length(edge));
        track.top = self.top_speed(graph, edge, to.node(), track.is_backwards, track.turn / track.metres);
        track.seconds = track.metres / track.top;
        track
    }

    /// The pose in which it ends a drive forwards from `from` to the place `to`.
    pub fn arriving(&self, graph: &Graph, from: Pose, to: Pose) -> Pose {
        let Track { line, curve, .. } = self.track(graph, from.facing(None), to.facing(None));
        to.facing(Some(Track::directions(line, curve)[1]))
    }

    /// On `edge`, or on the way to the graph at `to`, with so many radians a metre to turn beside the lane's bends.
    #[inline]
    pub(crate) fn top_speed(&self, graph: &Graph, edge: Option<usize>, to: NodeId, backs: bool, turn: f64) -> f64 {
        let speed = self.body.speed * if backs { BACKING } else { 1.0 };
        let speed = edge.map_or_else(|| graph.least_speed_at(to, speed), |edge| graph.edge_speed(edge, speed));
        let bend = turn.abs() + edge.and_then(|edge| graph.curve_of(edge)).map_or(0.0, |curve| curve.sharpness);
        self.chassis().turn_rate.filter(|_| bend > 0.0).map_or(speed, |rate| speed.min(rate / bend))
    }

    /// Whether this is a pose that it can have.
    pub fn admits(&self, graph: &Graph, pose: Pose) -> bool {
        graph.contains(pose.node())
            && (!pose.is_aside() || self.aside().is_some())
            && (pose.heading.is_none() || self.has_heading())
    }

    /// Whether it can make this move, but for walls: a turn on the spot, a drive along a lane that it faces, or a drive
    /// from its place aside to a node.
    pub fn allows(&self, graph: &Graph, from: Pose, to: Pose) -> bool {
        if !self.admits(graph, from) || !self.admits(graph, to) || to.heading.is_some() != self.has_heading() {
            return false;
        }
        if from.is_at(to) {
            return from != to;
        }
        let edge = graph.edge(from.node(), to.node()).filter(|_| !from.is_aside());
        let line = Segment::new(self.position(graph, from), self.position(graph, to));
        let faces = |last: Heading| {
            let along = Track::directions(line, edge.and_then(|edge| graph.curve_of(edge)));
            self.gears().any(|gear| {
                let [first, end] = along.map(|direction| direction.plus_quarters(2 * i32::from(gear)));
                end.turn_to(last).abs() < 1e-6 && from.heading.is_none_or(|heading| heading.is_in_line_with(first))
            })
        };
        !to.is_aside() && (edge.is_some() || from.is_aside() && line.from != line.to) && to.heading.is_none_or(faces)
    }

    /// Whether it keeps clear of the walls on a move, or while it stands.
    pub fn fits(&self, graph: &Graph, from: Pose, to: Pose) -> bool {
        let Some((walls, is_closed)) = graph.enclosure() else { return true };
        if self.footprint().is_some() {
            let stands = |heading| self.fits(graph, to.facing(Some(heading)), to.facing(Some(heading)));
            return match (from.heading, to.heading) {
                (_, None) => self.likely_headings(graph, to.node()).any(stands),
                (None, Some(heading)) if from.is_at(to) => stands(heading),
                _ => self.sweep(graph, from, to).clears(walls, is_closed),
            };
        }
        let Some(aside) = self.aside().filter(|_| from.is_aside()) else {
            return graph.fits(from.node(), to.node(), self.body.radius);
        };
        // People park nearer to a wall than the planner would. Such a robot comes no nearer to one.
        let radii = (0..8).map(|eighths| self.body.radius * (1.0 - f64::from(eighths) / 8.0));
        let mut fitting = radii.filter(|&radius| walls.clears(Segment::at(aside), radius, is_closed));
        let path = Segment::new(aside, self.position(graph, to));
        fitting.next().is_some_and(|radius| walls.clears(path, radius, is_closed))
            && (to.is_aside() || graph.fits(to.node(), to.node(), self.body.radius))
    }

    /// Whether two robots are so near that they cannot both really be there.
    pub fn is_on_top_of(&self, at: Point, other: &Self, there: Point) -> bool {
        at.distance(there) < self.core().max(other.core())
    }

    /// The nodes to which it may drive straight from its place aside, nearest first.
    pub fn landings(&self, graph: &Graph) -> Vec<NodeId> {
        let Some(aside) = self.aside() else { return Vec::new() };
        let (nearest, away) = (graph.nearest(aside), |node: NodeId| graph.position(node).distance(aside));
        let mut nodes = vec![];
        if let Some(cells) = graph.cells() {
            // The walls of a grid are known, so any way that fits will do.
            let reach = (away(nearest) + self.body.radius).min(MAX_ASIDE) + cells.cell();
            nodes.extend(graph.nodes_near(aside, reach));
        } else {
            let gaps: Vec<_> = (0..graph.edge_count()).map(|edge| graph.edge_distance(edge, aside)).collect();
            let least = gaps.iter().copied().fold(away(nearest), f64::min);
            let near = (0..gaps.len()).filter(|&edge| gaps[edge] <= (least + NEARLY).min(MAX_ASIDE));
            nodes.extend(near.map(|edge| graph.target(edge)));
            nodes.extend((away(nearest) <= NEARLY || away(nearest) <= least.min(MAX_ASIDE)).then_some(nearest));
        }
        nodes.sort_by(|&a, &b| away(a).total_cmp(&away(b)).then(a.cmp(&b)));
        nodes.dedup();
        nodes
    }

    /// Forwards, and backwards if it may.
    #[inline]
    pub(crate) fn gears(&self) -> impl Iterator<Item = bool> + use<> {
        [false, true].into_iter().take(1 + usize::from(self.chassis().reverse && self.has_heading()))
    }

    /// The heading to show for a robot that never says or shows which way it faces.
    pub fn resting_heading(&self, graph: &Graph, pose: Pose) -> f64 {
        let fits = |&heading: &Heading| self.fits(graph, pose.facing(Some(heading)), pose.facing(Some(heading)));
        pose.heading.or_else(|| self.likely_headings(graph, pose.node()).find(fits)).map_or(0.0, Heading::radians)
    }

    fn likely_headings(&self, graph: &Graph, node: NodeId) -> impl Iterator<Item = Heading> {
        let along =
            graph.edges_from(node).map(|edge| graph.edge_directions(edge)[0]).chain([Heading::from_radians(0.0)]);
        along.flat_map(|heading| [heading, heading.plus_quarters(2)])
    }

    fn real_sweep(&self, graph: &Graph, from: Pose, to: Pose) -> Sweep {
        let line = Segment::new(self.position(graph, from), self.position(graph, to));
        let is_curved = || !from.is_aside() && graph.curve(from.node(), to.node()).is_some();
        match self.footprint() {
            Some(footprint) if to.heading.is_some() && (from.heading.is_some() || !from.is_at(to)) => {
                Sweep::outlined(&self.track(graph, from, to), footprint, from.heading.is_some())
            }
            _ if is_curved() => Sweep::round(&self.track(graph, from, to), self.body.radius, self.has_heading()),
            _ => Sweep::disc(line, self.body.radius),
        }
    }
}

impl From<Body> for Figure {
    fn from(body: Body) -> Self {
        Self { body, extra: None }
    }
}
