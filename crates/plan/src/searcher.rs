//! The best route for one robot among others.

use std::sync::Arc;

use crate::Cancelled;
use crate::astar::{Astar, Stage};
use crate::distances::Distances;
use crate::graph::NodeId;
use crate::motion::search::MotionSearch;
use crate::obstacle::{Obstacle, Zone};
use crate::reservations::{Level, Reservations};
use crate::robot::Body;
use crate::settings::Planner;
use crate::sipp::Sipp;
use crate::trajectory::{MAX_TIME, Trajectory};
use crate::work::Work;
use crate::world::World;

/// Expansions between two looks at the cancellation flag, which may take a lock.
pub(crate) const POLL_EVERY: u64 = 16;
/// Time has no end, so space-time A* cannot tell that it will fail. At this many states SIPP is asked.
const ASTAR_DOUBT: usize = 500_000;
/// At this many states, about 130 MB, SIPP's route is taken.
const ASTAR_LIMIT: usize = 4_000_000;

/// What to search for.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct Trip<'a> {
    pub body: Body,
    /// The robot has stood here for ever, and may leave from time `since` on.
    pub start: NodeId,
    pub since: f64,
    pub target: Target<'a>,
    pub zones: &'a [Zone],
    /// In place of the fleet's own.
    pub planner: Option<Planner>,
}

/// Where a route ends. The robot must be able to stay there for ever.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub enum Target<'a> {
    Goal(&'a Distances),
    /// The first node reached of those that pass this test.
    Haven(&'a dyn Fn(NodeId) -> bool),
}

impl<'a> Trip<'a> {
    pub fn new(body: Body, start: NodeId, target: Target<'a>) -> Self {
        Self { body, start, since: 0.0, target, zones: &[], planner: None }
    }
}

impl Target<'_> {
    pub(crate) fn accepts(&self, node: NodeId) -> bool {
        match self {
            Self::Goal(distances) => distances.goal() == node,
            Self::Haven(accepts) => accepts(node),
        }
    }
}

/// Reservations and scratch space, kept from one search to the next. Simulated robots may all share one:
/// each search sees only the obstacles that it is given.
pub struct Searcher {
    pub(crate) world: Arc<World>,
    pub(crate) reservations: Reservations,
    sipp: Sipp,
    astar: Astar,
    pub(crate) motion: MotionSearch,
    pub(crate) work: Work,
}

impl Searcher {
    pub fn new(world: Arc<World>) -> Self {
        let (sipp, astar, motion, work) = Default::default();
        Self { reservations: Reservations::new(world.clone()), world, sipp, astar, motion, work }
    }

    /// The route that arrives first, if there is one. `cancelled` is polled many times a millisecond.
    pub fn search<'a>(
        &mut self,
        trip: &Trip,
        obstacles: impl IntoIterator<Item = &'a Obstacle>,
        cancelled: &dyn Fn() -> bool,
    ) -> Result<Option<Trajectory>, Cancelled> {
        self.reservations.hide_all();
        obstacles.into_iter().for_each(|obstacle| self.reservations.show(obstacle, Level::Movable));
        self.search_shown(trip, Level::Movable, trip.planner.unwrap_or(self.world.settings().planner), cancelled)
    }

    /// The work done since the last call.
    pub fn take_work(&mut self) -> Work {
        std::mem::take(&mut self.work)
    }

    pub(crate) fn search_shown(
        &mut self,
        trip: &Trip,
        level: Level,
        planner: Planner,
        cancelled: &dyn Fn() -> bool,
    ) -> Result<Option<Trajectory>, Cancelled> {
        let Self { reservations, sipp, astar, work, .. } = self;
        let view = &mut reservations.view(trip.body, level, trip.zones, work, cancelled)?;
        let found = match (planner, trip.target) {
            (Planner::Astar, Target::Goal(distances)) if distances.trip().is_some() => {
                let goal = distances.goal();
                astar.begin(view, trip, goal);
                match astar.resume(view, trip, goal, ASTAR_DOUBT, work, cancelled)? {
                    Stage::Ended(found) => found,
                    Stage::Full => match sipp.search(view, trip, work, cancelled)? {
                        None => None,
                        Some(route) => match astar.resume(view, trip, goal, ASTAR_LIMIT, work, cancelled)? {
                            Stage::Ended(found) => found,
                            Stage::Full => Some(route),
                        },
                    },
                }
            }
            _ => sipp.search(view, trip, work, cancelled)?,
        };
        Ok(found.filter(|route| route.arrival() <= MAX_TIME))
    }
}

/// Orders states by estimated total to the microsecond, so that rounding breaks no tie, and then nearest the goal first.
pub(crate) mod queue_key {
    const ZERO: i64 = 1 << 62;

    /// The low 32 bits are the state.
    pub fn new(total: f64, remaining: f64, state: usize) -> u128 {
        let total = ((total * 1e6 + 0.5) as i64).saturating_add(ZERO);
        (total as u128) << 64 | u128::from((remaining as f32).to_bits()) << 32 | state as u128
    }

    /// Never less than the total that was given.
    pub fn total(key: u128) -> f64 {
        ((key >> 64) as i64 - ZERO + 1) as f64 * 1e-6
    }
}
