//! Where a robot is at each moment.

use std::f64::consts::FRAC_PI_2;
use std::ops::Range;

use crate::geometry::heading::Heading;
use crate::geometry::plane::{Point, Rect};
use crate::geometry::slack::CHECK_SLACK;
use crate::map::graph::Graph;
use crate::map::node::{Connectivity, NodeId};
use crate::robot::body::Body;
use crate::robot::chassis::Chassis;
use crate::robot::figure::Figure;
use crate::robot::id::RobotId;
use crate::robot::pose::Pose;
use crate::robot::problem::Robot;
use crate::robot::sweep::Sweep;

/// The latest time in a trajectory, in seconds. Beyond it a float is too coarse for the conflict tests.
pub const MAX_TIME: f64 = 1e9;

/// A stay at a node, of no length where the robot drives on. A turn on the spot lies between two at one node, and a
/// start off the graph goes by the node near it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Stop {
    pub node: NodeId,
    pub arrive: f64,
    /// Infinite at the last stop.
    pub depart: f64,
}

/// A timed route that ends standing for ever. A plain disc follows its lanes at full speed.
#[derive(Clone, Debug, PartialEq)]
pub struct Trajectory {
    body: Body,
    stops: Vec<Stop>,
    stretches: Box<[Stretch]>,
    /// `None` for a plain disc on a map with no curves.
    detail: Option<Box<Detail>>,
}

#[derive(Clone, Debug)]
struct Detail {
    figure: Figure,
    /// By stop.
    poses: Vec<Pose>,
    /// By hold, for a shape that is dear to work out.
    sweeps: Vec<Sweep>,
}

impl PartialEq for Detail {
    fn eq(&self, other: &Self) -> bool {
        (&self.figure, &self.poses) == (&other.figure, &other.poses)
    }
}

/// A move of a robot of any figure.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct TimedMove {
    pub to: Pose,
    pub depart: f64,
    pub arrive: f64,
}

/// How many moves a stretch has, but for the last.
pub(crate) const STRETCH: usize = 12;

/// A part of a trajectory, from the end of the one before. Most pairs of them are told apart by this alone.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Stretch {
    pub until: f64,
    /// Around the robot's disc.
    pub bounds: Rect,
}

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum TrajectoryError {
    #[error("node {0} is not on the map")]
    NoSuchNode(u32),
    #[error("no lane leads from node {0} to node {1}")]
    NoLane(u32, u32),
    #[error("the time {0} is out of order or out of range")]
    BadTime(f64),
    #[error("node {0} has no lane with the index {1}")]
    NoSuchTurn(u32, u32),
}

impl Trajectory {
    /// A robot that never leaves `node`.
    pub fn standing(graph: &Graph, body: Body, node: NodeId) -> Self {
        Self::from_stops(graph, body, vec![Stop { node, arrive: 0.0, depart: f64::INFINITY }])
    }

    /// A robot that never leaves its start.
    pub fn at_start(graph: &Graph, robot: &Robot) -> Self {
        Self::driving(graph, &Figure::of(robot), robot.start_pose(), Vec::new()).expect("the robot was checked")
    }

    /// Begins at `start` at time 0. No move may be quicker than its top speed allows.
    #[doc(hidden)]
    pub fn driving(
        graph: &Graph,
        figure: &Figure,
        start: Pose,
        moves: Vec<TimedMove>,
    ) -> Result<Self, TrajectoryError> {
        if !figure.admits(graph, start) {
            return Err(TrajectoryError::NoSuchNode(start.node().0));
        }
        let (mut poses, mut stops) = (vec![start], Vec::with_capacity(moves.len() + 1));
        let (mut from, mut since) = (start, 0.0);
        for &TimedMove { to, depart, arrive } in &moves {
            if !figure.allows(graph, from, to) {
                return Err(TrajectoryError::NoLane(from.node().0, to.node().0));
            }
            let soonest = depart + figure.track(graph, from, to).seconds * (1.0 - CHECK_SLACK) - CHECK_SLACK;
            if !(since - CHECK_SLACK..=MAX_TIME).contains(&depart) || !(soonest..=MAX_TIME).contains(&arrive) {
                return Err(TrajectoryError::BadTime(depart));
            }
            stops.push(Stop { node: from.node(), arrive: since, depart: depart.max(since) });
            poses.push(to);
            (from, since) = (to, arrive.max(depart).max(since));
        }
        if figure.is_plain() && !graph.has_curves() {
            let steps = moves.iter().map(|step| (step.to.node(), step.depart));
            return Ok(Self::from_departures(graph, figure.body(), start.node(), 0.0, steps));
        }
        stops.push(Stop { node: from.node(), arrive: since, depart: f64::INFINITY });
        Ok(Self::from_poses(graph, figure.clone(), stops, poses))
    }

    /// Begins at `start` at time `since`. Each step names the next node, and when to leave for it unless at once.
    pub fn new(
        graph: &Graph,
        body: Body,
        start: NodeId,
        since: f64,
        steps: impl IntoIterator<Item = (NodeId, Option<f64>)>,
    ) -> Result<Self, TrajectoryError> {
        if !graph.contains(start) {
            return Err(TrajectoryError::NoSuchNode(start.0));
        }
        if !(-MAX_TIME..=MAX_TIME).contains(&since) {
            return Err(TrajectoryError::BadTime(since));
        }
        let steps = steps.into_iter();
        let mut stops = Vec::with_capacity(steps.size_hint().0 + 1);
        let (mut node, mut arrive) = (start, since);
        for (next, depart) in steps {
            let depart = depart.unwrap_or(arrive);
            if !(arrive..=MAX_TIME).contains(&depart) {
                return Err(TrajectoryError::BadTime(depart));
            }
            let travel = graph.travel_time(node, next, body.speed).ok_or(TrajectoryError::NoLane(node.0, next.0))?;
            stops.push(Stop { node, arrive, depart });
            (node, arrive) = (next, depart + travel);
        }
        stops.push(Stop { node, arrive, depart: f64::INFINITY });
        Ok(Self::from_stops(graph, body, stops))
    }

    /// As [`new`](Self::new) from time 0, and quicker. Each turn is an index into the node's neighbours, and the late
    /// moves are listed in order, by their indices and departures.
    #[doc(hidden)]
    pub fn from_turns(
        graph: &Graph,
        body: Body,
        start: NodeId,
        turns: &[u32],
        late_moves: &[(u32, f64)],
    ) -> Result<Self, TrajectoryError> {
        if !graph.contains(start) {
            return Err(TrajectoryError::NoSuchNode(start.0));
        }
        let is_uniform = graph.connectivity() == Some(Connectivity::Four) && graph.edge_count() > 0;
        let uniform = is_uniform.then(|| graph.edge_time(0, body.speed));
        let mut stops = Vec::with_capacity(turns.len() + 1);
        let (mut node, mut arrive, mut late_moves) = (start, 0.0, late_moves.iter().peekable());
        for (&turn, index) in turns.iter().zip(0..) {
            let depart = late_moves.next_if(|&&(late, _)| late == index).map_or(arrive, |&(_, depart)| depart);
            if !(arrive..=MAX_TIME).contains(&depart) {
                return Err(TrajectoryError::BadTime(depart));
            }
            let Some(edge) = graph.edges_from(node).nth(turn as usize) else {
                return Err(TrajectoryError::NoSuchTurn(node.0, turn));
            };
            stops.push(Stop { node, arrive, depart });
            (node, arrive) =
                (graph.target(edge), depart + uniform.unwrap_or_else(|| graph.edge_time(edge, body.speed)));
        }
        if let Some(&(_, depart)) = late_moves.next() {
            return Err(TrajectoryError::BadTime(depart));
        }
        stops.push(Stop { node, arrive, depart: f64::INFINITY });
        Ok(Self::from_stops(graph, body, stops))
    }

    /// For the steps of a search, which follow lanes and never leave before they arrive.
    pub(crate) fn from_departures(
        graph: &Graph,
        body: Body,
        start: NodeId,
        since: f64,
        steps: impl Iterator<Item = (NodeId, f64)>,
    ) -> Self {
        let mut stops = Vec::with_capacity(steps.size_hint().0 + 1);
        let (mut node, mut arrive) = (start, since);
        for (next, depart) in steps {
            let depart = depart.max(arrive);
            stops.push(Stop { node, arrive, depart });
            (node, arrive) =
                (next, depart + graph.travel_time(node, next, body.speed).expect("a search follows lanes"));
        }
        stops.push(Stop { node, arrive, depart: f64::INFINITY });
        Self::from_stops(graph, body, stops)
    }

    fn from_poses(graph: &Graph, figure: Figure, stops: Vec<Stop>, poses: Vec<Pose>) -> Self {
        let holds = (0..2 * poses.len() - 1).filter(|_| figure.footprint().is_some() || graph.has_curves());
        let sweeps = holds.map(|hold| figure.sweep(graph, poses[hold / 2], poses[hold.div_ceil(2)])).collect();
        let (body, detail) = (figure.body(), Some(Box::new(Detail { figure, poses, sweeps })));
        let this = Self { body, stops, stretches: Box::default(), detail };
        let stretch = |first: usize| {
            let until = this.stops.get(first + STRETCH).map_or(f64::INFINITY, |stop| stop.arrive);
            let bounds =
                (2 * first..2 * this.stops.len() - 1).take(2 * STRETCH).map(|it| this.sweep(graph, it).bounds());
            Stretch {
                until,
                bounds: Rect::around(bounds.flat_map(|it| [it.min, it.max])).expect("a stretch has a stop"),
            }
        };
        Self { stretches: (0..this.stops.len()).step_by(STRETCH).map(stretch).collect(), ..this }
    }

    fn from_stops(graph: &Graph, body: Body, stops: Vec<Stop>) -> Self {
        if graph.has_curves() {
            let poses = stops.iter().map(|stop| stop.node.into()).collect();
            return Self::from_poses(graph, body.into(), stops, poses);
        }
        let stretch = |first: usize| {
            let until = stops.get(first + STRETCH).map_or(f64::INFINITY, |stop| stop.arrive);
            let here = graph.position(stops[first].node);
            let others = stops[first + 1..].iter().take(STRETCH).map(|stop| graph.position(stop.node));
            Stretch { until, bounds: others.fold(Rect { min: here, max: here }, Rect::holding).grown(body.radius) }
        };
        Self { body, stretches: (0..stops.len()).step_by(STRETCH).map(stretch).collect(), stops, detail: None }
    }

    pub fn body(&self) -> Body {
        self.body
    }

    /// Never empty.
    pub fn stops(&self) -> &[Stop] {
        &self.stops
    }

    pub fn start(&self) -> NodeId {
        self.stops[0].node
    }

    pub fn end(&self) -> NodeId {
        self.stops[self.stops.len() - 1].node
    }

    /// When the robot reaches its last node for the last time.
    pub fn arrival(&self) -> f64 {
        self.stops[self.stops.len() - 1].arrive
    }

    /// Times and positions between which the motion is linear: one for each node passed, two for a wait, and more for
    /// a turn or a curve. A robot that accelerates passes each at its time, and is on the line between.
    pub fn waypoints<'a>(&'a self, graph: &'a Graph) -> impl Iterator<Item = (f64, Point)> + 'a {
        let plain = self.stops.iter().filter(|_| self.is_plain()).flat_map(|stop| {
            let waits = stop.depart > stop.arrive && stop.depart.is_finite();
            [Some(stop.arrive), waits.then_some(stop.depart)]
                .into_iter()
                .flatten()
                .map(|time| (time, graph.position(stop.node)))
        });
        plain.chain(self.placings(graph).into_iter().map(|(time, point, _)| (time, point)))
    }

    /// The heading at each waypoint, in radians. It is empty for a robot that has none.
    pub fn headings(&self, graph: &Graph) -> Vec<f64> {
        let placings = self.placings(graph).into_iter().filter(|_| self.figure().has_heading());
        placings.map(|(.., heading)| Heading::from_radians(heading).radians()).collect()
    }

    pub fn chassis(&self) -> Chassis {
        self.figure().chassis().clone()
    }

    #[doc(hidden)]
    pub fn figure(&self) -> Figure {
        self.detail.as_ref().map_or(self.body.into(), |detail| detail.figure.clone())
    }

    /// At the stop with this index.
    #[doc(hidden)]
    #[inline]
    pub fn pose(&self, stop: usize) -> Pose {
        self.detail.as_ref().map_or(self.stops[stop].node.into(), |detail| detail.poses[stop])
    }

    #[doc(hidden)]
    pub fn moves(&self) -> impl Iterator<Item = TimedMove> {
        let between = |(pair, stop): (&[Stop], _)| TimedMove {
            to: self.pose(stop),
            depart: pair[0].depart,
            arrive: pair[1].arrive,
        };
        self.stops.windows(2).zip(1..).map(between)
    }

    /// Whether its stops and body say all about it.
    #[doc(hidden)]
    #[inline]
    pub fn is_plain(&self) -> bool {
        self.detail.is_none()
    }

    /// The *holds* that take time. They count a stay, a move, a stay and so on.
    pub(crate) fn holds(&self) -> impl Iterator<Item = usize> {
        self.holds_within(f64::NEG_INFINITY..f64::INFINITY)
    }

    pub(crate) fn holds_within(&self, times: Range<f64>) -> impl Iterator<Item = usize> {
        let first = self.stops.partition_point(|stop| stop.arrive <= times.start).saturating_sub(1);
        let begun = (2 * first..2 * self.stops.len() - 1).take_while(move |&index| self.hold(index).start < times.end);
        begun.filter(move |&index| self.hold(index).end > self.hold(index).start.max(times.start))
    }

    #[inline]
    pub(crate) fn hold(&self, index: usize) -> Range<f64> {
        let stop = self.stops[index / 2];
        if index.is_multiple_of(2) { stop.arrive..stop.depart } else { stop.depart..self.stops[index / 2 + 1].arrive }
    }

    pub(crate) fn hold_poses(&self, index: usize) -> [Pose; 2] {
        [self.pose(index / 2), self.pose(index.div_ceil(2))]
    }

    #[inline]
    pub(crate) fn sweep(&self, graph: &Graph, hold: usize) -> Sweep {
        let [from, to] = self.hold_poses(hold);
        match &self.detail {
            Some(detail) => detail.sweeps.get(hold).cloned().unwrap_or_else(|| detail.figure.sweep(graph, from, to)),
            None => Sweep::disc(graph.segment(from.node(), to.node()), self.body.radius),
        }
    }

    /// Whether it begins too close to a robot at `start`, though not on top of it.
    #[inline]
    pub(crate) fn crowds(&self, graph: &Graph, figure: &Figure, start: Pose) -> bool {
        let there = figure.position(graph, start);
        self.stretches[0].bounds.grown(figure.body().radius).meets(Rect::spanning(there, there)) && {
            let own = self.sweep(graph, 0);
            own.overlaps_by(CHECK_SLACK / 100.0, &figure.stand(graph, start))
                && !self.figure().is_on_top_of(own.path().from, figure, there)
        }
    }

    /// Empty for a plain one.
    fn placings(&self, graph: &Graph) -> Vec<(f64, Point, f64)> {
        let Some(Detail { figure, poses, .. }) = self.detail.as_deref() else { return Vec::new() };
        let first = poses.get(1).map(|&next| figure.track(graph, poses[0], next).at(0.0).1);
        let first = first.unwrap_or_else(|| figure.resting_heading(graph, poses[0]));
        let mut placings = vec![(self.stops[0].arrive, figure.position(graph, poses[0]), first)];
        for (pair, TimedMove { depart, arrive, .. }) in poses.windows(2).zip(self.moves()) {
            let (since, point, heading) = placings[placings.len() - 1];
            placings.extend((depart > since).then_some((depart, point, heading)));
            let track = figure.track(graph, pair[0], pair[1]);
            // Half a turn would not show which way it goes.
            let shares = if track.turn.abs() > FRAC_PI_2 + 0.1 { vec![0.0, 0.5, 1.0] } else { track.shares() };
            let time = |share: f64| if share < 1.0 { depart + (arrive - depart) * share } else { arrive };
            placings.extend(shares[1..].iter().map(|&share| (time(share), track.at(share).0, track.at(share).1)));
        }
        placings
    }

    pub(crate) fn stretches(&self) -> &[Stretch] {
        &self.stretches
    }
}

/// One robot's part of a finished plan.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct RobotPlan {
    pub id: RobotId,
    pub trajectory: std::sync::Arc<Trajectory>,
    /// Its place in the final order, from 1.
    pub priority: usize,
    /// Its travel time on an empty floor, if it has a route at all.
    pub lower_bound: Option<f64>,
    /// Why it stands at its start, if it cannot arrive.
    pub unsolved: Option<String>,
}

impl RobotPlan {
    pub fn new(
        id: RobotId,
        trajectory: std::sync::Arc<Trajectory>,
        priority: usize,
        lower_bound: Option<f64>,
        unsolved: Option<String>,
    ) -> Self {
        // The time on an empty floor is a trace too long on some routes with acceleration.
        let is_rounded = unsolved.is_none() && !trajectory.is_plain();
        let lower_bound = lower_bound.map(|bound| if is_rounded { bound.min(trajectory.arrival()) } else { bound });
        Self { id, trajectory, priority, lower_bound, unsolved }
    }
}
