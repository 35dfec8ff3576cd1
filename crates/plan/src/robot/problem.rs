//! Robots, and what makes a set of them a valid problem.

use std::sync::Arc;

use crate::geometry::plane::Point;
use crate::geometry::slack::CHECK_SLACK;
use crate::map::graph::Graph;
use crate::map::node::{NodeId, is_in_range};
use crate::robot::body::Body;
use crate::robot::chassis::{Chassis, Footprint};
use crate::robot::figure::Figure;
use crate::robot::id::{MAX_ID_BYTES, RobotId};
use crate::robot::landing::MAX_ASIDE;
use crate::robot::pose::Pose;

/// The most robots in a problem or a fleet.
pub const MAX_ROBOTS: usize = 100_000;
/// One robot and its trip.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Robot {
    pub id: RobotId,
    pub body: Body,
    pub start: NodeId,
    /// Its start, for a robot with nowhere to go.
    pub goal: NodeId,
    /// Lower goes first, and robots without one go last.
    pub priority: Option<i64>,
    /// Its position in the scenario, which decides [`Order::Given`](crate::Order::Given).
    pub listed: u32,
    pub chassis: Chassis,
    /// Where it really starts, if that is not on `start` but only near it.
    pub aside: Option<Point>,
    /// Radians from the x axis, at the start and at the goal. Only a robot whose chassis has a heading heeds them.
    pub heading: Option<f64>,
    pub goal_heading: Option<f64>,
}

impl Robot {
    pub fn new(id: impl Into<RobotId>, body: Body, start: NodeId, goal: NodeId) -> Self {
        let (priority, chassis, aside, heading, goal_heading) = Default::default();
        Self { id: id.into(), body, start, goal, priority, listed: 0, chassis, aside, heading, goal_heading }
    }

    /// With a footprint, the body's disc becomes the one that holds it.
    pub fn with_chassis(self, chassis: Chassis) -> Self {
        let radius = chassis.footprint.as_ref().map_or(self.body.radius, Footprint::reach);
        Self { body: Body { radius, ..self.body }, chassis, ..self }
    }

    #[doc(hidden)]
    pub fn start_pose(&self) -> Pose {
        let place = if self.aside.is_some() { Pose::aside(self.start) } else { Pose::at(self.start) };
        Figure::of(self).pose(place, self.heading)
    }

    #[doc(hidden)]
    pub fn goal_pose(&self) -> Pose {
        Figure::of(self).pose(self.goal, self.goal_heading)
    }

    /// Where it really starts.
    pub fn position(&self, graph: &Graph) -> Point {
        self.aside.unwrap_or_else(|| graph.position(self.start))
    }

    /// Checks what can be checked of one robot alone.
    pub fn check(&self, graph: &Graph) -> Result<(), ProblemError> {
        let robot = || self.id.clone();
        if !self.id.is_valid() {
            return Err(ProblemError::BadId(robot()));
        }
        if !self.body.is_valid() {
            return Err(ProblemError::BadBody { robot: robot(), body: self.body });
        }
        if !self.chassis.is_valid() || !self.heading.into_iter().chain(self.goal_heading).all(f64::is_finite) {
            return Err(ProblemError::BadMotion(robot()));
        }
        if !graph.contains(self.start) || !graph.contains(self.goal) || !self.aside.iter().all(is_in_range) {
            return Err(ProblemError::OffMap(robot()));
        }
        let (figure, pose, at) = (Figure::of(self), self.start_pose(), self.position(graph));
        if !figure.fits(graph, pose, pose) {
            return Err(match figure.footprint() {
                Some(_) if pose.heading.is_none() && figure.can_stand(graph, pose) => {
                    ProblemError::NoHeading { robot: robot(), at }
                }
                Some(_) => ProblemError::FootprintInWall { robot: robot(), at },
                None => ProblemError::InWall { robot: robot(), at, radius: self.body.radius },
            });
        }
        if pose.is_aside() && figure.landings(graph).is_empty() {
            return Err(ProblemError::Stranded { robot: robot(), at });
        }
        Ok(())
    }
}

impl Figure {
    pub fn of(robot: &Robot) -> Self {
        Self::new(robot.body, &robot.chassis, robot.aside)
    }
}

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum ProblemError {
    #[error("there are {0} robots, and the limit is {MAX_ROBOTS}")]
    TooMany(usize),
    #[error("the id {:?} must be 1 to {MAX_ID_BYTES} bytes with no control character", .0.as_str())]
    BadId(RobotId),
    #[error("two robots have the id {0}")]
    RepeatedId(RobotId),
    #[error("robot {robot}: radius ({}) and speed ({}) must each be from 0.001 to 1000", body.radius, body.speed)]
    BadBody { robot: RobotId, body: Body },
    #[error("robot {0}: its start or goal is not a node of the map")]
    OffMap(RobotId),
    #[error("robot {robot}: with radius {radius} it overlaps a wall at its start {at}")]
    InWall { robot: RobotId, at: Point, radius: f64 },
    #[error(
        "robots {first} and {second} overlap at their {end}s, near {at}: they are {gap:.3} m apart and need {needed:.3} m"
    )]
    Overlap { first: RobotId, second: RobotId, end: &'static str, at: Point, gap: f64, needed: f64 },
    #[error("wait_step must be 0, or from 0.001 to 3600 seconds, not {0}")]
    BadWaitStep(f64),
    #[error("robot {0}: acceleration and turn_rate must each be from 0.001 to 1000, and a heading must be finite")]
    BadMotion(RobotId),
    #[error("robot {robot}: its footprint overlaps a wall at its start {at}")]
    FootprintInWall { robot: RobotId, at: Point },
    #[error("robot {robot}: give its heading, since at its start {at} its footprint has no room to face every way")]
    NoHeading { robot: RobotId, at: Point },
    #[error("robot {robot}: its start {at} is more than {MAX_ASIDE} m from any lane")]
    Stranded { robot: RobotId, at: Point },
}

impl ProblemError {
    /// The robot at fault: the later of two.
    pub fn robot(&self) -> Option<&RobotId> {
        match self {
            Self::BadId(robot) | Self::RepeatedId(robot) | Self::OffMap(robot) | Self::BadMotion(robot) => Some(robot),
            Self::FootprintInWall { robot, .. } | Self::NoHeading { robot, .. } | Self::Stranded { robot, .. } => {
                Some(robot)
            }
            Self::BadBody { robot, .. } | Self::InWall { robot, .. } | Self::Overlap { second: robot, .. } => {
                Some(robot)
            }
            Self::TooMany(_) | Self::BadWaitStep(_) => None,
        }
    }
}

/// Checks that the robots can all stand at their goals. At their starts they may be too close, but not on top of each
/// other.
pub fn check_fleet(graph: &Graph, robots: &[Robot]) -> Result<(), ProblemError> {
    if robots.len() > MAX_ROBOTS {
        return Err(ProblemError::TooMany(robots.len()));
    }
    let mut ids = rustc_hash::FxHashSet::default();
    for robot in robots {
        robot.check(graph)?;
        if !ids.insert(&robot.id) {
            return Err(ProblemError::RepeatedId(robot.id.clone()));
        }
    }
    let figures: Vec<_> = robots.iter().map(Figure::of).collect();
    let fault = |end, [one, other]: [usize; 2], [at, there]: [Point; 2]| {
        let (first, second) = (robots[one].id.clone(), robots[other].id.clone());
        let needed = figures[one].core() + figures[other].core();
        Err(ProblemError::Overlap { first, second, end, at, gap: at.distance(there), needed })
    };
    for (pair @ [one, other], at) in neighbours(&figures, robots.iter().map(|robot| robot.position(graph))) {
        if figures[one].is_on_top_of(at[0], &figures[other], at[1]) {
            return fault("start", pair, at);
        }
    }
    // Two that have nowhere to go may stay as close as they were put.
    let stays = |robot: &Robot| robot.start == robot.goal;
    for (pair @ [one, other], at) in neighbours(&figures, robots.iter().map(|robot| graph.position(robot.goal))) {
        let needed = figures[one].core() + figures[other].core() - CHECK_SLACK / 100.0;
        let both_stay = stays(&robots[one]) && stays(&robots[other]);
        if at[0].distance(at[1]) < needed && !both_stay {
            return fault("goal", pair, at);
        }
    }
    Ok(())
}

/// The pairs of robots that may overlap at these places, the earlier first, and the two places.
fn neighbours(
    figures: &[Figure],
    places: impl Iterator<Item = Point>,
) -> impl Iterator<Item = ([usize; 2], [Point; 2])> {
    let reach = 2.0 * figures.iter().map(Figure::core).fold(0.0, f64::max);
    let mut by_x: Vec<(Point, usize)> = places.zip(0..).collect();
    by_x.sort_by(|a, b| a.0.x.total_cmp(&b.0.x));
    (0..by_x.len()).flat_map(move |position| {
        let (at, one) = by_x[position];
        let beside = by_x[position + 1..].iter().take_while(|(there, _)| there.x - at.x < reach);
        let near = beside.filter(|(there, _)| at.distance(*there) < reach);
        near.map(|&(there, other)| ([one.min(other), one.max(other)], [at, there])).collect::<Vec<_>>()
    })
}

/// Checks a value for [`Settings::wait_step`](crate::Settings::wait_step).
pub fn check_wait_step(seconds: f64) -> Result<(), ProblemError> {
    (seconds == 0.0 || (1e-3..=3600.0).contains(&seconds)).then_some(()).ok_or(ProblemError::BadWaitStep(seconds))
}

/// A map and a checked set of robots on it.
#[derive(Clone, Debug)]
pub struct Problem {
    graph: Arc<Graph>,
    robots: Vec<Robot>,
    wait_step: f64,
    tasks: Vec<Vec<NodeId>>,
}

impl Problem {
    /// Numbers the robots in the order given.
    pub fn new(graph: Arc<Graph>, mut robots: Vec<Robot>, wait_step: f64) -> Result<Self, ProblemError> {
        check_wait_step(wait_step)?;
        check_fleet(&graph, &robots)?;
        for (robot, listed) in robots.iter_mut().zip(0..) {
            robot.listed = listed;
        }
        Ok(Self { graph, robots, wait_step, tasks: Vec::new() })
    }

    /// Lists for each robot the nodes of this graph that it is sent to after its goal, when it drives.
    #[doc(hidden)]
    pub fn with_tasks(self, tasks: Vec<Vec<NodeId>>) -> Self {
        Self { tasks, ..self }
    }

    /// Empty where further goals are drawn at random.
    #[doc(hidden)]
    pub fn tasks(&self) -> &[Vec<NodeId>] {
        &self.tasks
    }

    pub fn graph(&self) -> &Arc<Graph> {
        &self.graph
    }

    pub fn robots(&self) -> &[Robot] {
        &self.robots
    }

    pub fn wait_step(&self) -> f64 {
        self.wait_step
    }
}
