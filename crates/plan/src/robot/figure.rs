//! One robot as geometry sees it: which moves it can make, and what each of them sweeps.

use std::f64::consts::PI;
use std::sync::{Arc, OnceLock};

use rustc_hash::FxHashSet;

use crate::geometry::curve::Curve;
use crate::geometry::heading::Heading;
use crate::geometry::plane::{Point, Segment, largest};
use crate::geometry::slack::CHECK_SLACK;
use crate::geometry::track::Track;
use crate::map::graph::Graph;
use crate::map::node::NodeId;
use crate::map::stake::{Stake, Tickets};
use crate::map::zone::SiteZone;
use crate::robot::body::Body;
use crate::robot::chassis::{Chassis, Footprint};
use crate::robot::landing::{Landing, landings};
use crate::robot::pose::Pose;
use crate::robot::sweep::Sweep;

/// Within this many metres, a robot is on a node.
const ON_NODE: f64 = 1e-3;
/// The share of its speed at which a robot drives backwards.
const BACKING: f64 = 0.5;
const NO_LIMITS: &Chassis = &Chassis { acceleration: None, turn_rate: None, reverse: false, footprint: None };

/// A robot's body and chassis, and its own place off the graph if it has one. It is cheap to clone.
#[derive(Clone, Debug)]
pub struct Figure {
    /// Its disc holds the footprint.
    body: Body,
    /// `None` for a plain disc that began on a node.
    extra: Option<Arc<Extra>>,
    /// `None` if its sweeps take no notice of zones, as in the first plan.
    tickets: Option<Tickets>,
}

/// Tickets come and go, and it stays the same robot.
impl PartialEq for Figure {
    fn eq(&self, other: &Self) -> bool {
        (self.body, &self.extra) == (other.body, &other.extra)
    }
}

#[derive(Debug)]
struct Extra {
    chassis: Chassis,
    aside: Option<Point>,
    /// Found on first use. Like a pose, a place aside belongs to one map.
    landings: OnceLock<Vec<Landing>>,
}

impl PartialEq for Extra {
    fn eq(&self, other: &Self) -> bool {
        (&self.chassis, self.aside) == (&other.chassis, other.aside)
    }
}

impl Figure {
    pub fn new(body: Body, chassis: &Chassis, aside: Option<Point>) -> Self {
        let radius = chassis.footprint.as_ref().map_or(body.radius, Footprint::reach);
        let extra = (chassis != NO_LIMITS || aside.is_some())
            .then(|| Arc::new(Extra { chassis: chassis.clone(), aside, landings: OnceLock::new() }));
        Self { body: Body { radius, ..body }, extra, tickets: None }
    }

    /// The same robot, whose sweeps hold the zones that they are in, or with `None` do not.
    pub fn with_tickets(self, tickets: Option<Tickets>) -> Self {
        Self { tickets, ..self }
    }

    pub fn tickets(&self) -> Option<&Tickets> {
        self.tickets.as_ref()
    }

    /// Whether its tickets let it make this move.
    #[inline]
    pub fn may_enter(&self, graph: &Graph, from: Pose, to: Pose) -> bool {
        self.tickets.as_ref().is_none_or(|tickets| tickets.allow(graph.fixtures(), from.node(), to.node()))
    }

    /// The zones that it is in at some moment of a move or a stay, each with whether it is there at the start.
    pub fn zones<'a>(
        &self,
        graph: &'a Graph,
        from: Pose,
        to: Pose,
    ) -> impl Iterator<Item = (&'a SiteZone, bool)> + use<'a> {
        let (fixtures, aside, radius) = (graph.fixtures(), self.aside().filter(|_| from.is_aside()), self.core());
        let around: Vec<_> =
            aside.iter().flat_map(|&at| fixtures.zones_at(graph, at, radius)).map(|(_, zone)| (zone, true)).collect();
        let mut on_way: Vec<_> =
            fixtures.zones_on(from.node(), to.node()).map(|zone| (zone, zone.nodes().contains(&from.node()))).collect();
        on_way.retain(|(zone, _)| around.iter().all(|(other, _)| other.key() != zone.key()));
        on_way.into_iter().chain(around)
    }

    /// The whole disc of a robot that is off its route at `position`. It has the zones there to itself.
    pub fn stray(&self, graph: &Graph, position: Point) -> Sweep {
        let zones = graph.fixtures().zones_at(graph, position, self.core()).map(|(_, zone)| (zone, true));
        Sweep::disc(Segment::at(position), self.body.radius).staking(Stake::new(&Tickets::default(), zones))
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
        self.extra.as_ref().map_or(NO_LIMITS, |extra| &extra.chassis)
    }

    pub fn aside(&self) -> Option<Point> {
        self.extra.as_ref().and_then(|extra| extra.aside)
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
        if self.is_plain() && !graph.has_curves() && graph.fixtures().zones().is_empty() {
            return Sweep::disc(graph.segment(from.node(), to.node()), self.body.radius);
        }
        self.staked_sweep(graph, from, to)
    }

    #[inline]
    pub fn stand(&self, graph: &Graph, pose: Pose) -> Sweep {
        self.sweep(graph, pose, pose)
    }

    /// The poses must be on the map.
    pub fn track<'a>(&'a self, graph: &'a Graph, from: Pose, to: Pose) -> Track<'a> {
        let line = Segment::new(self.position(graph, from), self.position(graph, to));
        if from.is_at(to) {
            let first = from.heading.or(to.heading);
            let turn = first.zip(to.heading).map_or(0.0, |(from, to)| from.turn_to(to));
            let angle = if from.heading.is_some() == to.heading.is_some() { turn.abs() } else { PI };
            let (heading, seconds) = (first.map_or(0.0, Heading::radians), angle / self.chassis().turning());
            return Track { line, curve: None, heading, turn, metres: 0.0, is_backwards: false, top: 0.0, seconds };
        }
        let edge = graph.edge(from.node(), to.node()).filter(|_| !from.is_aside());
        let mut track = Track::drive(line, self.curve(graph, from, to), from.heading, to.heading);
        track.metres = edge.map_or(track.metres, |edge| graph.edge_length(edge));
        let own_bend = track.curve.filter(|_| edge.is_none()).map_or(0.0, |curve| curve.sharpness);
        let turn = track.angle() / track.metres + own_bend;
        track.top = self.top_speed(graph, edge, to.node(), track.is_backwards, turn);
        track.seconds = track.metres / track.top;
        track
    }

    /// The pose in which it ends a drive forwards from `from` to the place `to`.
    pub fn arriving(&self, graph: &Graph, from: Pose, to: Pose) -> Pose {
        to.facing(Some(self.directions(graph, from, to)[1]))
    }

    /// Which way the drive between two places leads, at both its ends.
    pub(crate) fn directions(&self, graph: &Graph, from: Pose, to: Pose) -> [Heading; 2] {
        let line = Segment::new(self.position(graph, from), self.position(graph, to));
        Track::directions(line, self.curve(graph, from, to))
    }

    /// On `edge`, or on the way to the graph at `to`, with so many radians a metre to turn beside the lane's bends.
    #[inline]
    pub(crate) fn top_speed(&self, graph: &Graph, edge: Option<usize>, to: NodeId, backs: bool, turn: f64) -> f64 {
        let speed = self.body.speed * if backs { BACKING } else { 1.0 };
        let speed = edge.map_or_else(|| graph.least_speed_at(to, speed), |edge| graph.edge_speed(edge, speed));
        let bend = turn + edge.and_then(|edge| graph.curve_of(edge)).map_or(0.0, |curve| curve.sharpness);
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
            let along = self.directions(graph, from, to);
            self.gears().any(|gear| {
                let [first, end] = along.map(|direction| direction.plus_quarters(2 * i32::from(gear)));
                end.turn_to(last).abs() < 1e-6 && from.heading.is_none_or(|heading| heading.is_in_line_with(first))
            })
        };
        !to.is_aside() && (edge.is_some() || from.is_aside() && line.from != line.to) && to.heading.is_none_or(faces)
    }

    /// Whether it keeps clear of the walls on a move, or while it stands. With no heading, it must do so at every one.
    pub fn fits(&self, graph: &Graph, from: Pose, to: Pose) -> bool {
        let Some((walls, is_closed)) = graph.enclosure() else { return true };
        if self.footprint().is_some() {
            return self.sweep(graph, from, to).clears(walls, is_closed);
        }
        let Some(aside) = self.aside().filter(|_| from.is_aside()) else {
            return graph.fits(from.node(), to.node(), self.body.radius);
        };
        // People park nearer to a wall than the planner would. Such a robot comes no nearer to one.
        let clears = |path, radius| walls.clears(path, radius, is_closed);
        let room = largest(self.body.radius, |radius| clears(Segment::at(aside), radius));
        room >= self.body.radius / 8.0
            && self.track(graph, from, to).stretches().all(|stretch| clears(stretch, room - CHECK_SLACK))
            && (to.is_aside() || graph.fits(to.node(), to.node(), self.body.radius))
    }

    /// Whether it can end a trip at `goal`. With no heading, any that fits will do.
    pub fn can_stand(&self, graph: &Graph, goal: Pose) -> bool {
        self.fits(graph, goal, goal)
            || goal.heading.is_none() && self.footprint().is_some() && self.ways_to_stand(graph, goal).next().is_some()
    }

    /// The poses at a place that fit, of those along a lane, the way to one, or an axis.
    pub fn ways_to_stand(&self, graph: &Graph, place: Pose) -> impl Iterator<Item = Pose> {
        let landings = if place.is_aside() { self.landings(graph) } else { Vec::new() };
        let along = (landings.into_iter().map(move |node| self.directions(graph, place, node.into())[0]))
            .chain(graph.edges_from(place.node()).map(|edge| graph.edge_directions(edge)[0]))
            .chain([0.0, PI / 2.0].map(Heading::from_radians));
        let poses = along.flat_map(move |heading| [heading, heading.plus_quarters(2)].map(|it| place.facing(Some(it))));
        let mut seen = FxHashSet::default();
        poses.filter(move |&pose| seen.insert(pose) && self.fits(graph, pose, pose))
    }

    /// Whether it covers all that `other` would in the same pose.
    pub fn holds(&self, other: &Self) -> bool {
        match (self.footprint(), other.footprint()) {
            (Some(own), Some(its)) => its.corners().iter().all(|&corner| own.holds(corner)),
            _ => other.body.radius <= self.core(),
        }
    }

    /// Whether two robots are so near that they cannot both really be there.
    pub fn is_on_top_of(&self, at: Point, other: &Self, there: Point) -> bool {
        at.distance(there) < self.core().max(other.core())
    }

    /// The nodes to which it may drive from its place aside, nearest first.
    pub fn landings(&self, graph: &Graph) -> Vec<NodeId> {
        self.ways_to_land(graph).iter().map(|landing| landing.node).collect()
    }

    /// Forwards, and backwards if it may.
    #[inline]
    pub(crate) fn gears(&self) -> impl Iterator<Item = bool> + use<> {
        [false, true].into_iter().take(1 + usize::from(self.chassis().reverse && self.has_heading()))
    }

    /// The heading to show for a robot that never says or shows which way it faces.
    pub fn resting_heading(&self, graph: &Graph, pose: Pose) -> f64 {
        pose.heading.or_else(|| self.ways_to_stand(graph, pose).next()?.heading).map_or(0.0, Heading::radians)
    }

    fn ways_to_land(&self, graph: &Graph) -> &[Landing] {
        let Some(Extra { aside: Some(aside), landings: known, .. }) = self.extra.as_deref() else { return &[] };
        known.get_or_init(|| landings(graph, *aside, self.body.radius))
    }

    /// The shape of a drive that is not straight.
    fn curve<'a>(&'a self, graph: &'a Graph, from: Pose, to: Pose) -> Option<&'a Curve> {
        if !graph.has_curves() || to.is_aside() {
            None
        } else if from.is_aside() {
            self.ways_to_land(graph).iter().find(|landing| landing.node == to.node())?.curve.as_ref()
        } else {
            graph.curve_between(from.node(), to.node())
        }
    }

    fn staked_sweep(&self, graph: &Graph, from: Pose, to: Pose) -> Sweep {
        let tickets = self.tickets.as_ref().filter(|_| !graph.fixtures().zones().is_empty());
        let stake = tickets.and_then(|tickets| Stake::new(tickets, self.zones(graph, from, to)));
        self.real_sweep(graph, from, to).staking(stake)
    }

    fn real_sweep(&self, graph: &Graph, from: Pose, to: Pose) -> Sweep {
        let line = Segment::new(self.position(graph, from), self.position(graph, to));
        let is_curved = || self.curve(graph, from, to).is_some();
        match self.footprint() {
            Some(footprint) if to.heading.is_some() || from == to => {
                Sweep::outlined(&self.track(graph, from, to), footprint, from.heading.is_some())
            }
            _ if is_curved() => Sweep::round(&self.track(graph, from, to), self.body.radius, self.has_heading()),
            _ => Sweep::disc(line, self.body.radius),
        }
    }
}

impl From<Body> for Figure {
    fn from(body: Body) -> Self {
        Self { body, extra: None, tickets: None }
    }
}
