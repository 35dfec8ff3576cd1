//! What a robot's own software, or an operator, may ask of it.

use giveway_plan::{Body, Chassis, NodeId, Point, RobotId};

use crate::{Chart, Closure, Condition, JobQuery, JobSpec};

/// Every command is safe to repeat.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Command {
    /// Go to `goal`, in place of any earlier goal. A `request` id among the last 64 is not acted on again.
    Goto {
        request: String,
        goal: NodeId,
    },
    /// Give up the goal, and stop at the first place where that is safe. With an id, only that request's goal.
    Cancel {
        request: Option<String>,
    },
    /// The robot has finished this cleared move, and so all before it.
    Reached {
        move_id: u64,
    },
    /// The robot has stopped at `position`, off its route. Its moves are void.
    OffRoute {
        position: Point,
    },
    /// The robot, which was off its route, stands at `node`.
    Relocated {
        node: NodeId,
    },
    /// The robot, which stands, has been taken off the floor.
    Leave,
    /// An operator has carried this silent robot away.
    Release {
        robot: RobotId,
    },
    Close {
        name: String,
        closure: Closure,
    },
    Open {
        name: String,
    },
    /// A release that goes on without the voters that are missing. The operator has made sure that every silent
    /// daemon is off and will be wiped, and that no robot is anywhere but where this daemon knows it to be.
    ForceRelease {
        robot: RobotId,
    },
    /// This fleet stays, and the robots of a second one with its name have been taken off the floor.
    Dismiss,
    /// The daemons that wait here to join a fleet are to found one. There must be exactly this many with a robot.
    Found {
        robots: usize,
    },
    /// As `Goto`, and face `heading` there, in radians from the x axis, whatever the map asks for at that node.
    GotoFacing {
        request: String,
        goal: NodeId,
        heading: f64,
    },
    /// The robot, which was off its route, stands at `position`, on the graph or beside it.
    Located {
        position: Point,
        heading: Option<f64>,
    },
    /// This and the next three also end among the [listings](crate::Machine::listings).
    AddJob(JobSpec),
    CancelJob {
        id: String,
    },
    /// Queue a stuck or failed job again, from the stop with this index. Its actions from there on are done anew.
    RetryJob {
        id: String,
        first_stop: u32,
    },
    ListJobs(JobQuery),
    /// The robot has done the [action](crate::Status::action) with this id, or has failed at it for that reason.
    ReportAction {
        id: String,
        failure: Option<String>,
    },
    ReportBattery {
        percent: f64,
    },
    /// This robot, or with `None` the whole fleet, is cleared no further and begins no job or action.
    Pause {
        robot: Option<RobotId>,
    },
    /// A robot that was paused by name is resumed only by name.
    Resume {
        robot: Option<RobotId>,
    },
    /// The robot is about to begin the action with this id.
    BeginAction {
        id: String,
    },
    ReportCondition(Condition),
    /// As `OffRoute`, and the robot may be anywhere within `spread` metres of `position`.
    Lost {
        position: Point,
        spread: f64,
    },
    /// Lists a certificate among the [revoked](crate::Machine::revoked). The text means nothing to the machine.
    #[doc(hidden)]
    Revoke {
        certificate: String,
    },
    #[doc(hidden)]
    Reinstate {
        certificate: String,
    },
    /// Makes this the fleet's map and settings, once no robot is in its way.
    #[doc(hidden)]
    Apply(Chart),
    /// The robot, which stands, is to have this size and these limits. It may grow once this has succeeded.
    Resize {
        body: Body,
        chassis: Chassis,
    },
}

/// How a [submitted](crate::Machine::submit) command ended. After a `Close`, a `Pause` or a new map it lists the
/// robots which that concerns, and which have not answered: they may still drive on.
pub type Outcome = Result<Vec<RobotId>, Refusal>;

/// Why a command was not carried out.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Refusal {
    /// It never can be, as given.
    #[error("{0}")]
    Invalid(String),
    /// It cannot be in the robot's present state.
    #[error("{0}")]
    NotNow(String),
    /// No majority of the voters is known to have stored it. It may yet take effect, and is safe to repeat.
    #[error("{0}")]
    NotKept(String),
    /// It names a job that there is not, or no longer.
    #[error("{0}")]
    Unknown(String),
}
