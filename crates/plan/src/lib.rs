//! Graphs, trajectories and prioritized planning for Giveway.
//!
//! Build a [`Graph`], put it in a [`World`] with the fleet's [`Settings`], and [`solve`] it. A [`Searcher`]
//! plans one robot among others.

mod distance;
mod geometry;
mod grid;
mod improve;
mod joint;
mod map;
mod offline;
mod priority;
mod reservation;
mod robot;
mod route;
mod search;
mod settings;
mod threads;
mod work;
mod world;

pub use distance::table::Distances;
pub use geometry::plane::{Point, Rect, Segment};
pub use geometry::slack::CHECK_SLACK;
pub use map::graph::Graph;
pub use map::node::{Connectivity, GraphError, Lane, MAX_COORDINATE, MAX_NODES, NodeId};
pub use map::raster::Raster;
pub use priority::solve::{Solution, solve};
pub use reservation::obstacle::Obstacle;
pub use robot::body::Body;
pub use robot::chassis::{Chassis, Footprint, FootprintError};
pub use robot::id::{MAX_ID_BYTES, RobotId};
pub use robot::problem::{MAX_ROBOTS, Problem, ProblemError, Robot, check_fleet, check_wait_step};
pub use route::trajectory::{MAX_TIME, RobotPlan, Stop, Trajectory, TrajectoryError};
pub use search::searcher::Searcher;
pub use search::trip::{Target, Trip};
pub use settings::{Order, Planner, Rule, Settings};
pub use work::Cancelled;
pub use work::Work;
pub use world::shared::World;

/// What the other crates of Giveway need beyond the public interface. It may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::distance::compass::Compass;
    pub use crate::distance::traveller::Traveller;
    pub use crate::geometry::curve::CURVE_TOLERANCE;
    pub use crate::geometry::heading::Heading;
    pub use crate::geometry::track::{Placing, Track};
    pub use crate::improve::crew::{Budget, Progress};
    pub use crate::joint::step::MAX_GROUP;
    pub use crate::map::fixtures::{Door, Fixtures, MAX_ZONES};
    pub use crate::map::stake::Tickets;
    pub use crate::map::zone::{Admits, SiteZone};
    pub use crate::offline::first::Offline;
    pub use crate::priority::doorways::parked_in_doorways;
    pub use crate::priority::ranking::compare_priority;
    pub use crate::priority::round::{Cause, Failure, MAX_BLOCKERS, Rank, Round};
    pub use crate::priority::slot::{Attempt, Surroundings};
    pub use crate::reservation::obstacle::{Claim, Hold, Zone};
    pub use crate::robot::chassis::MAX_CORNERS;
    pub use crate::robot::figure::Figure;
    pub use crate::robot::landing::MAX_ASIDE;
    pub use crate::robot::pose::Pose;
    pub use crate::robot::sweep::Sweep;
    pub use crate::route::trajectory::TimedMove;
    pub use crate::world::lanes::Lanes;
    pub use crate::world::momentum::Momentum;
    pub use crate::world::way::Way;
}
