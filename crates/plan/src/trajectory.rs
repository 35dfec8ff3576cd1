//! Where a robot is at each moment.

use crate::geometry::{Point, Rect};
use crate::graph::{Graph, NodeId};
use crate::robot::{Body, RobotId};

/// The latest time in a trajectory, in seconds. Beyond it a float is too coarse for the conflict tests.
pub const MAX_TIME: f64 = 1e9;

/// A stay at a node, of no length where the robot drives on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Stop {
    pub node: NodeId,
    pub arrive: f64,
    /// Infinite at the last stop.
    pub depart: f64,
}

/// A timed route that follows lanes at full speed and ends standing for ever.
#[derive(Clone, Debug, PartialEq)]
pub struct Trajectory {
    body: Body,
    stops: Vec<Stop>,
    stretches: Box<[Stretch]>,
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
}

impl Trajectory {
    /// A robot that never leaves `node`.
    pub fn standing(graph: &Graph, body: Body, node: NodeId) -> Self {
        Self::from_stops(graph, body, vec![Stop { node, arrive: 0.0, depart: f64::INFINITY }])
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

    fn from_stops(graph: &Graph, body: Body, stops: Vec<Stop>) -> Self {
        let stretch = |first: usize| {
            let until = stops.get(first + STRETCH).map_or(f64::INFINITY, |stop| stop.arrive);
            let nodes = Rect::around(stops[first..].iter().take(STRETCH + 1).map(|stop| graph.position(stop.node)));
            Stretch { until, bounds: nodes.expect("a stretch has a stop").grown(body.radius) }
        };
        Self { body, stretches: (0..stops.len()).step_by(STRETCH).map(stretch).collect(), stops }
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

    /// Times and positions between which the motion is linear: one for each node passed, two for a wait.
    pub fn waypoints<'a>(&'a self, graph: &'a Graph) -> impl Iterator<Item = (f64, Point)> + 'a {
        self.stops.iter().flat_map(|stop| {
            let waits = stop.depart > stop.arrive && stop.depart.is_finite();
            [Some(stop.arrive), waits.then_some(stop.depart)]
                .into_iter()
                .flatten()
                .map(|time| (time, graph.position(stop.node)))
        })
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
        Self { id, trajectory, priority, lower_bound, unsolved }
    }
}
