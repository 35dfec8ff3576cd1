//! The best route for one robot among others.

use std::sync::Arc;

use crate::reservation::obstacle::Obstacle;
use crate::reservation::view::{Level, Reservations};
use crate::route::trajectory::{MAX_TIME, Trajectory};
use crate::search::astar::{Astar, Stage};
use crate::search::motion::MotionSearch;
use crate::search::sipp::Sipp;
use crate::search::trip::{Target, Trip};
use crate::settings::Planner;
use crate::work::{Cancelled, Work};
use crate::world::shared::World;

/// Time has no end, so space-time A* cannot tell that it will fail. At this many states SIPP is asked.
const ASTAR_DOUBT: usize = 500_000;
/// At this many states, about 130 MB, SIPP's route is taken.
const ASTAR_LIMIT: usize = 4_000_000;

/// Reservations and scratch space, kept from one search to the next. Simulated robots may all share one:
/// each search sees only the obstacles that it is given.
pub struct Searcher {
    pub(crate) world: Arc<World>,
    pub(crate) reservations: Reservations,
    /// For obstacles that serve one search only.
    passing: Reservations,
    sipp: Sipp,
    astar: Astar,
    pub(crate) motion: MotionSearch,
    pub(crate) work: Work,
}

impl Searcher {
    pub fn new(world: Arc<World>) -> Self {
        let (sipp, astar, motion, work) = Default::default();
        let [reservations, passing] = [(); 2].map(|()| Reservations::new(world.clone()));
        Self { reservations, passing, world, sipp, astar, motion, work }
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

    /// As [`search`](Self::search), and keeps nothing of the obstacles.
    pub(crate) fn search_once<'a>(
        &mut self,
        trip: &Trip,
        obstacles: impl IntoIterator<Item = &'a Obstacle>,
        cancelled: &dyn Fn() -> bool,
    ) -> Result<Option<Trajectory>, Cancelled> {
        std::mem::swap(&mut self.reservations, &mut self.passing);
        let found = self.search(trip, obstacles, cancelled);
        self.reservations.clear();
        std::mem::swap(&mut self.reservations, &mut self.passing);
        found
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
