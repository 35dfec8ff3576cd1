//! What a robot knows, for its own software and for people.

use giveway_plan::internal::{Figure, Heading, Pose};
use giveway_plan::{Body, Chassis, Graph, NodeId, Point, Robot, RobotId};

use crate::context::Context;
use crate::{Action, Condition, moves};

/// A robot's account of itself.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Status {
    pub phase: Phase,
    /// One sentence for people: what the robot does, or waits for and why.
    pub detail: String,
    /// The robots that hold it up, in any phase.
    pub waiting_for: Vec<RobotId>,
    /// Its place in the order, from 1, once there is one.
    pub priority: Option<usize>,
    /// The round of the first plan, from 1, once there is one.
    pub round: u32,
    /// The goal that it pursues or last reached.
    pub goal: Option<NodeId>,
    /// The id of the request for that goal. The first goal's is empty.
    pub request: String,
    /// Whether that goal was reached. It stays true when the robot later steps aside.
    pub reached: bool,
    /// What it may drive. Only a driving fleet has routes.
    pub route: Option<Route>,
    /// Robots that are off their routes within reach of the cleared moves. The robot must stop at once.
    pub hazards: Vec<RobotId>,
    pub counters: Counters,
    /// Whether its fleet has accepted it, or it waits only for others to be upgraded.
    pub ready: bool,
    /// What the robot is to do where it stands. It holds its place until it [reports](crate::Command::ReportAction) that.
    pub action: Option<Action>,
    /// The id of its job.
    pub job: Option<String>,
    /// Alone, or with the whole fleet.
    pub paused: bool,
    /// The last that it reported, in percent, and whether it takes no job until that is enough.
    pub battery: Option<f64>,
    pub charging: bool,
    pub condition: Condition,
    /// The next stop of its job, and the name of the action there.
    pub next_stop: Option<(NodeId, String)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Phase {
    /// Waiting for the other founders, or to be let into a running fleet.
    Joining,
    /// Negotiating the first plan, or a route to a new goal.
    Planning,
    /// The plan is settled and complete, in a fleet that does not drive.
    Settled,
    /// It has moves cleared.
    Driving,
    /// Its next move waits for other robots to pass.
    Waiting,
    /// It has a goal and, for now, no route to it.
    Blocked,
    /// It stands at its goal.
    Arrived,
    /// It stands with nothing to do.
    Idle,
    /// It said that it is off its route, and is an obstacle where it is. Or its store was lost, and it must say where.
    OffRoute,
    /// It has left the fleet or was released, and holds no space.
    Left,
    /// The fleet cannot work as configured. `detail` says why.
    Failed,
}

/// The moves that a robot has yet to finish: the cleared ones, the rest of its firm part, and then its advice.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Route {
    /// The last node reached, or the one near a robot that stands off the graph.
    pub at: NodeId,
    /// Where that robot really is.
    pub aside: Option<Point>,
    /// Radians from the x axis, if the robot has a heading and it is known.
    pub heading: Option<f64>,
    #[doc(hidden)]
    pub pose: Pose,
    pub moves: Vec<Move>,
    /// How many of `moves`, from the first, the robot may drive. A cleared move is never taken back,
    /// unless the robot goes off its route or is released. The others may be replaced at any time.
    pub cleared: usize,
}

/// A drive along one lane or to the graph, or a turn on the spot.
/// Its times give the order of passing, and are not read from any clock.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Move {
    /// Grows along a route, and is never used again by this robot while it is in the fleet.
    pub id: u64,
    pub from: NodeId,
    pub to: NodeId,
    pub depart: f64,
    pub arrive: f64,
    /// At its end, for a robot that has one.
    pub heading: Option<f64>,
    pub is_turn: bool,
    pub is_backwards: bool,
    #[doc(hidden)]
    pub poses: [Pose; 2],
}

/// Totals since the program started.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counters {
    pub searches: u64,
    pub interrupts: u64,
    /// Results of searches announced.
    pub broadcasts: u64,
}

/// What one robot knows of another, or of itself.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Sighting {
    pub id: RobotId,
    pub body: Body,
    pub chassis: Chassis,
    /// Whether this daemon hears from it, by a link or through a voter. True of the robot itself.
    pub connected: bool,
    pub priority: Option<usize>,
    /// The last node reached, or where it is off its route.
    pub position: Point,
    pub off_route: bool,
    pub goal: Option<NodeId>,
    /// The nodes of its route from `position` on, as far as known.
    pub route: Vec<NodeId>,
    /// The heading at `position`, and at each further node of the route as far as it is committed. Empty if not known.
    pub headings: Vec<f64>,
    /// How many moves of that route are cleared, and how many are committed. The rest is advice.
    pub cleared: usize,
    pub firm: usize,
    /// The nodes of its pending proposal.
    pub proposal: Vec<NodeId>,
    /// Whether it stays where it is: for an action, to charge, or in a pause.
    pub holding: bool,
    /// Whose moves must finish before its next one.
    pub waiting_for: Vec<RobotId>,
}

/// Who votes, as one daemon knows it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Seating {
    /// Tells this fleet from another of its name.
    pub fleet: u64,
    /// The number of the fleet's record, which rises with each change. It is zero until an upgrade is complete.
    pub record: u64,
    /// Every daemon that the record lists, and those of them that have no robot.
    pub members: Vec<RobotId>,
    pub witnesses: Vec<RobotId>,
    /// The first breaks a tie in a release.
    pub voters: Vec<RobotId>,
    /// The voters that do not answer.
    pub missing: Vec<RobotId>,
    /// How many more voters may fail at once. `None` if there is no majority now.
    pub may_fail: Option<usize>,
    /// A second fleet of this name, for which nothing is cleared.
    pub rival: Option<u64>,
    /// Whether the whole fleet is paused, and the robots that are by name.
    pub paused: bool,
    pub paused_robots: Vec<RobotId>,
}

impl Move {
    pub(crate) fn shown(graph: &Graph, figure: &Figure, step: &moves::Move) -> Self {
        let &moves::Move { id, from, to, depart, arrive } = step;
        Self {
            id,
            from: from.node(),
            to: to.node(),
            depart,
            arrive,
            heading: to.heading.map(Heading::radians),
            is_turn: step.is_turn(),
            is_backwards: figure.chassis().reverse && figure.track(graph, from, to).is_backwards,
            poses: [from, to],
        }
    }
}

impl Status {
    pub(crate) fn new(goal: NodeId, counters: Counters) -> Self {
        let (detail, waiting_for, priority, round, request, reached, route, hazards) = Default::default();
        Self {
            phase: Phase::Joining,
            detail,
            waiting_for,
            priority,
            round,
            goal: Some(goal),
            request,
            reached,
            route,
            hazards,
            counters,
            ready: false,
            action: None,
            job: None,
            paused: false,
            battery: None,
            charging: false,
            condition: Condition::default(),
            next_stop: None,
        }
    }
}

impl Sighting {
    pub(crate) fn at_start(cx: &Context, robot: &Robot) -> Self {
        Self {
            id: robot.id.clone(),
            body: robot.body,
            chassis: robot.chassis.clone(),
            connected: cx.hears(&robot.id),
            priority: None,
            position: robot.position(cx.world.graph()),
            off_route: false,
            goal: Some(robot.goal),
            route: vec![robot.start],
            headings: robot.start_pose().heading.map(Heading::radians).into_iter().collect(),
            cleared: 0,
            firm: 0,
            proposal: Vec::new(),
            holding: false,
            waiting_for: Vec::new(),
        }
    }
}
