//! Planning one slot of the order: a robot, or a group that plans jointly. Every algorithm does it this way.

use std::sync::Arc;

use crate::Cancelled;
use crate::distances::Distances;
use crate::joint::{self, Ending};
use crate::obstacle::Obstacle;
use crate::reservations::Level;
use crate::robot::Robot;
use crate::round::{Cause, Failure, MAX_BLOCKERS, Rank};
use crate::searcher::{Searcher, Target, Trip};
use crate::settings::Planner;
use crate::trajectory::Trajectory;

/// A robot with the distances to its goal.
#[derive(Clone, Debug)]
pub struct Traveller {
    pub robot: Robot,
    pub distances: Arc<Distances>,
}

/// The other robots that a slot must avoid.
#[derive(Clone, Debug, Default)]
pub struct Surroundings {
    /// Robots that have given up.
    pub standing: Vec<(Rank, Arc<Trajectory>)>,
    /// Higher robots in order, and in revised planning the starts of lower ones.
    pub others: Vec<(Rank, Arc<Trajectory>)>,
}

/// A trajectory for each member of the slot, or what prevents that.
pub type Attempt = Result<Vec<Arc<Trajectory>>, Failure>;

impl Searcher {
    pub fn plan_slot(
        &mut self,
        members: &[Traveller],
        around: &Surroundings,
        cancelled: &dyn Fn() -> bool,
    ) -> Result<Attempt, Cancelled> {
        self.reservations.hide_all();
        for (list, level) in [(&around.standing, Level::Fixed), (&around.others, Level::Movable)] {
            list.iter().for_each(|(_, trajectory)| self.show(trajectory, level));
        }
        self.plan_shown_slot(members, around, cancelled)
    }

    pub(crate) fn show(&mut self, trajectory: &Arc<Trajectory>, level: Level) {
        self.reservations.show(&Obstacle::Trajectory(trajectory.clone()), level);
    }

    pub(crate) fn plan_shown_slot(
        &mut self,
        members: &[Traveller],
        around: &Surroundings,
        cancelled: &dyn Fn() -> bool,
    ) -> Result<Attempt, Cancelled> {
        let [alone] = members else { return self.plan_group(members, around, cancelled) };
        if let Some(route) =
            self.search_shown(&trip(alone), Level::Movable, self.world.settings().planner, cancelled)?
        {
            return Ok(Ok(vec![Arc::new(route)]));
        }
        let failure = match self.search_shown(&trip(alone), Level::Fixed, Planner::Sipp, cancelled)? {
            Some(route) => Failure { cause: Cause::Crowded, blockers: self.in_the_way(&[route], &around.others) },
            None => {
                let route = self.search_shown(&trip(alone), Level::EmptyFloor, Planner::Sipp, cancelled)?;
                Failure { cause: Cause::Impossible, blockers: self.in_the_way(route.as_slice(), &around.standing) }
            }
        };
        Ok(Err(failure))
    }

    fn plan_group(
        &mut self,
        members: &[Traveller],
        around: &Surroundings,
        cancelled: &dyn Fn() -> bool,
    ) -> Result<Attempt, Cancelled> {
        let world = self.world.clone();
        let everyone = || around.standing.iter().chain(&around.others).map(|(_, trajectory)| trajectory);
        let posts: Vec<_> =
            everyone().map(|other| (world.graph().position(other.end()), other.body().radius)).collect();
        let cause = match joint::search(&world, members, &posts, &mut self.work, cancelled)? {
            Ending::Found(moves) => {
                // The search knew only where the others end. Setting out later may dodge them on their way.
                let last = everyone().map(|other| other.arrival()).fold(0.0, f64::max);
                let mut blockers = Vec::new();
                for share in [0.0, 0.02, 0.05, 0.1, 0.2, 0.4, 0.7, 1.0] {
                    let routes = joint::schedule(&world, members, &moves, last * share);
                    blockers = self.in_the_way(&routes, &around.others);
                    if blockers.is_empty() {
                        return Ok(Ok(routes.into_iter().map(Arc::new).collect()));
                    }
                }
                return Ok(Err(Failure { cause: Cause::Crowded, blockers }));
            }
            Ending::Impossible if around.others.is_empty() => Cause::Impossible,
            Ending::Impossible => Cause::Crowded,
            Ending::TooHard => Cause::TooHard,
        };
        let mut routes = Vec::new();
        for member in members {
            routes.extend(self.search_shown(&trip(member), Level::EmptyFloor, Planner::Sipp, cancelled)?);
        }
        let suspects = if cause == Cause::Crowded { &around.others } else { &around.standing };
        let mut blockers = self.in_the_way(&routes, suspects);
        if blockers.is_empty() && cause == Cause::Crowded {
            blockers = suspects.iter().map(|&(rank, _)| rank).take(MAX_BLOCKERS).collect();
        }
        Ok(Err(Failure { cause, blockers }))
    }

    fn in_the_way(&mut self, routes: &[Trajectory], suspects: &[(Rank, Arc<Trajectory>)]) -> Vec<Rank> {
        let (graph, rule) = (self.world.graph(), self.world.settings().rule);
        let mut meets =
            |other: &Trajectory| routes.iter().any(|route| route.conflicts_with(other, graph, rule, &mut self.work));
        suspects.iter().filter(|(_, other)| meets(other)).map(|&(rank, _)| rank).take(MAX_BLOCKERS).collect()
    }
}

fn trip(traveller: &Traveller) -> Trip<'_> {
    Trip::new(traveller.robot.body, traveller.robot.start, Target::Goal(&traveller.distances))
}

impl Traveller {
    pub fn new(world: &crate::World, robot: Robot, work: &mut crate::Work) -> Self {
        let distances = Arc::new(Distances::new(world, robot.body, robot.start, robot.goal, work));
        Self { robot, distances }
    }
}
