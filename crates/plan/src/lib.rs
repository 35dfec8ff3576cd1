//! Graphs, trajectories and prioritized planning for Giveway.
//!
//! Build a [`Graph`], put it in a [`World`] with the fleet's [`Settings`], and [`solve`] it. A [`Searcher`]
//! plans one robot among others.

mod astar;
mod conflict;
mod distances;
mod doorways;
mod geometry;
mod graph;
mod joint;
mod lanes;
mod motion;
mod obstacle;
mod push;
mod ranking;
mod raster;
mod reservations;
mod robot;
mod round;
mod searcher;
mod settings;
mod sipp;
mod site;
mod slot;
mod solve;
mod stencil;
mod timetable;
mod trajectory;
mod way_out;
mod work;
mod world;

pub use conflict::CHECK_SLACK;
pub use distances::Distances;
pub use geometry::{Point, Rect, Segment};
pub use graph::{Connectivity, Graph, GraphError, Lane, MAX_COORDINATE, MAX_NODES, NodeId};
pub use motion::chassis::{Chassis, Footprint, FootprintError};
pub use obstacle::Obstacle;
pub use raster::Raster;
pub use robot::{Body, MAX_ID_BYTES, MAX_ROBOTS, Problem, ProblemError, Robot, RobotId, check_fleet, check_wait_step};
pub use searcher::{Searcher, Target, Trip};
pub use settings::{Order, Planner, Rule, Settings};
pub use solve::{Cancelled, Solution, solve};
pub use trajectory::{MAX_TIME, RobotPlan, Stop, Trajectory, TrajectoryError};
pub use work::Work;
pub use world::World;

/// What the other crates of Giveway need beyond the public interface. It may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::doorways::parked_in_doorways;
    pub use crate::lanes::{Lanes, Way};
    pub use crate::motion::chassis::MAX_CORNERS;
    pub use crate::motion::compass::Compass;
    pub use crate::motion::curve::CURVE_TOLERANCE;
    pub use crate::motion::figure::Figure;
    pub use crate::motion::landing::MAX_ASIDE;
    pub use crate::motion::momentum::Momentum;
    pub use crate::motion::pose::{Heading, Pose};
    pub use crate::motion::sweep::Sweep;
    pub use crate::motion::track::{Placing, Track};
    pub use crate::obstacle::{Claim, Hold, Zone};
    pub use crate::ranking::compare_priority;
    pub use crate::round::{Cause, Failure, MAX_BLOCKERS, MAX_GROUP, Rank, Round};
    pub use crate::site::{Admits, Door, Fixtures, MAX_ZONES, SiteZone, Tickets};
    pub use crate::slot::{Attempt, Surroundings, Traveller};
    pub use crate::trajectory::TimedMove;
}
