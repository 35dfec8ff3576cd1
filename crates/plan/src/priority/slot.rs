//! Planning one slot of the order: a robot, or a group that plans jointly. Every algorithm does it this way.

use std::sync::Arc;

use crate::distance::traveller::Traveller;
use crate::joint;
use crate::joint::step::Ending;
use crate::priority::round::{Cause, Failure, MAX_BLOCKERS, Rank};
use crate::reservation::obstacle::Obstacle;
use crate::reservation::view::Level;
use crate::robot::problem::Robot;
use crate::route::trajectory::Trajectory;
use crate::search::searcher::Searcher;
use crate::search::trip::{Target, Trip};
use crate::settings::Planner;
use crate::work::Cancelled;
use crate::world::lanes::Lanes;

/// The other robots that a slot must avoid.
#[derive(Clone, Debug, Default)]
pub struct Surroundings {
    /// Robots that have given up.
    pub standing: Vec<(Rank, Arc<Trajectory>)>,
    /// Higher robots in order, and in revised planning the starts of lower ones.
    pub others: Vec<(Rank, Arc<Trajectory>)>,
    /// The robots that plan after it and have a heading.
    pub later: Vec<Robot>,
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
            self.search_for(alone, Level::Movable, self.world.settings().planner, &around.later, cancelled)?
        {
            return Ok(Ok(vec![Arc::new(route)]));
        }
        let failure = match self.search_for(alone, Level::Fixed, Planner::Sipp, &[], cancelled)? {
            Some(route) => Failure { cause: Cause::Crowded, blockers: self.in_the_way(&[route], &around.others) },
            None => {
                let route = self.search_for(alone, Level::EmptyFloor, Planner::Sipp, &[], cancelled)?;
                Failure { cause: Cause::Impossible, blockers: self.in_the_way(route.as_slice(), &around.standing) }
            }
        };
        Ok(Err(failure))
    }

    /// Whether a search could return `path` among the obstacles shown.
    pub(crate) fn admits(&mut self, path: &Trajectory, cancelled: &dyn Fn() -> bool) -> Result<bool, Cancelled> {
        let Self { reservations, work, .. } = self;
        let (figure, start) = (path.figure(), path.pose(0));
        let has_footprints = reservations.has_footprints;
        if path.is_plain()
            && !has_footprints
            && reservations.view(path.body(), Level::Movable, &[], work, cancelled)?.admits(path)
        {
            return Ok(true);
        }
        let is_special = !path.is_plain() || has_footprints || reservations.is_crowded(&figure, start);
        Ok(is_special && reservations.gaps(&figure, start, Level::Movable, work, cancelled)?.admits(path))
    }

    /// Plain discs on straight lanes have the quicker search, unless they begin too close.
    pub(crate) fn search_for(
        &mut self,
        Traveller { robot, figure, distances }: &Traveller,
        level: Level,
        planner: Planner,
        later: &[Robot],
        cancelled: &dyn Fn() -> bool,
    ) -> Result<Option<Trajectory>, Cancelled> {
        let ends @ [start, goal] = [robot.start_pose(), robot.goal_pose()];
        if figure.is_plain() && !self.world.graph().has_curves() && !self.reservations.has_footprints {
            let trip = Trip::new(robot.body, robot.start, Target::Goal(distances));
            let found = self.search_shown(&trip, level, planner, cancelled)?;
            if found.is_some() || !self.reservations.is_crowded(figure, start) {
                return Ok(found);
            }
        }
        let Self { world, reservations, motion, work, .. } = self;
        let mut gaps = reservations.gaps(figure, start, level, work, cancelled)?;
        let lanes = Lanes::new(world, figure).bound_for(goal);
        gaps.spare(start, later.iter());
        let found = motion.search(world, &lanes, &mut gaps, ends, distances, work, cancelled)?;
        if found.is_some() || !gaps.spare_none() {
            return Ok(found);
        }
        motion.search(world, &lanes, &mut gaps, ends, distances, work, cancelled)
    }

    fn plan_group(
        &mut self,
        members: &[Traveller],
        around: &Surroundings,
        cancelled: &dyn Fn() -> bool,
    ) -> Result<Attempt, Cancelled> {
        let world = self.world.clone();
        let everyone = || around.standing.iter().chain(&around.others).map(|(_, trajectory)| trajectory);
        let graph = world.graph();
        let starts: Vec<_> = members.iter().map(|member| Trajectory::at_start(graph, &member.robot)).collect();
        let is_special = |(index, member): (usize, &Traveller)| {
            let (figure, start) = (&member.figure, member.robot.start_pose());
            !starts[index].is_plain()
                || self.reservations.is_crowded(figure, start)
                || starts[..index].iter().any(|other| other.crowds(graph, figure, start))
        };
        let world = &*world;
        let ending: Ending<Box<dyn Fn(f64) -> Vec<Trajectory>>> = if members.iter().enumerate().any(is_special)
            || everyone().any(|other| !other.is_plain())
        {
            let posts: Vec<_> = everyone().map(|other| other.sweep(graph, 2 * other.stops().len() - 2)).collect();
            joint::posed::search(world, members, &posts, &mut self.work, cancelled)?
                .map(|steps| Box::new(move |delay| joint::posed::schedule(world, members, &steps, delay)) as _)
        } else {
            let posts: Vec<_> = everyone().map(|other| (graph.position(other.end()), other.body().radius)).collect();
            joint::search::search(world, members, &posts, &mut self.work, cancelled)?
                .map(|moves| Box::new(move |delay| joint::schedule::schedule(world, members, &moves, delay)) as _)
        };
        let cause = match ending {
            Ending::Found(schedule) => {
                // The search knew only where the others end. Setting out later may dodge them on their way.
                let last = everyone().map(|other| other.arrival()).fold(0.0, f64::max);
                let mut blockers = Vec::new();
                for share in [0.0, 0.02, 0.05, 0.1, 0.2, 0.4, 0.7, 1.0] {
                    let routes = schedule(last * share);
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
            routes.extend(self.search_for(member, Level::EmptyFloor, Planner::Sipp, &[], cancelled)?);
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
