//! A first plan, from the quickest planner that finds one.

use std::ops::RangeInclusive;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use rand::SeedableRng;

use crate::grid::board::Path;
use crate::grid::classic::Classic;
use crate::grid::complete;
use crate::grid::yard::Yard;
use crate::improve::draft::Draft;
use crate::joint::step::{Ending, MAX_GROUP};
use crate::priority::ranking::compare_priority;
use crate::priority::solve::{Solution, solve_or_refute};
use crate::robot::problem::Robot;
use crate::route::trajectory::RobotPlan;
use crate::settings::{Order, Planner};
use crate::work::{Cancelled, Random, Work};
use crate::world::shared::World;

// All limits are on counted work, so that a seed gives one plan on every machine.
/// The complete search's steps of single robots: about a second's worth, and about a quarter of a minute's.
const BRIEF: u64 = 40_000_000;
const THOROUGH: u64 = 600_000_000;
/// How often the general planner looks up from its work in about a second.
const POLLS: u64 = 200_000;
/// The work of polishing, for each beat of delay, and in all: from about a millisecond to a fifth of a second.
const POLISH_A_BEAT: u64 = 200;
const POLISH: RangeInclusive<u64> = 100_000..=20_000_000;

#[derive(Clone, Copy)]
enum Stage {
    /// The daemons' planner, with its rounds of repair. It alone can say who cannot arrive, and why.
    General {
        polls: u64,
    },
    InOrder,
    Complete {
        steps: u64,
    },
}

/// A plan, and what is needed to [improve](Self::improve) it.
pub struct Offline<'a> {
    pub(super) world: &'a Arc<World>,
    pub(super) robots: &'a [Robot],
    pub(super) threads: usize,
    /// `None` until it is asked for.
    pub(super) classic: Option<Option<Classic>>,
    pub solution: Solution,
}

impl<'a> Offline<'a> {
    /// As [`solve`](crate::solve), but far quicker and complete where the classic model of a grid applies.
    /// `cancelled` is told whether there is a safe plan to return, in which some robots do not arrive.
    pub fn solve(
        world: &'a Arc<World>,
        robots: &'a [Robot],
        threads: usize,
        cancelled: &(dyn Fn(bool) -> bool + Sync),
    ) -> Result<Self, Cancelled> {
        let solution = Solution { robots: Vec::new(), rounds: 1, searches: 0, work: Work::default() };
        let mut this = Self { world, robots, threads, classic: None, solution };
        for stage in stages(world, robots) {
            let has_plan = !this.solution.robots.is_empty();
            match this.run(stage, &|| cancelled(has_plan)) {
                Ok(false) => {}
                Err(Cancelled) if !has_plan => return Err(Cancelled),
                Ok(true) | Err(Cancelled) => break,
            }
        }
        Ok(this)
    }

    /// Says whether there is nothing more to try.
    fn run(&mut self, stage: Stage, cancelled: &(dyn Fn() -> bool + Sync)) -> Result<bool, Cancelled> {
        let Stage::General { polls } = stage else {
            let found = self.plan_classic(stage, cancelled)?;
            return Ok(found.map(|solution| self.solution = solution).is_some());
        };
        if !self.solution.robots.is_empty() {
            return Ok(false);
        }
        let asked = AtomicU64::new(0);
        match solve_or_refute(self.world, self.robots, self.threads, &|| {
            asked.fetch_add(1, Relaxed) > polls || cancelled()
        }) {
            Ok((solution, is_final)) => {
                self.solution = solution;
                Ok(is_final)
            }
            Err(Cancelled) if asked.into_inner() > polls => Ok(false),
            Err(Cancelled) => Err(Cancelled),
        }
    }

    pub(super) fn measure_classic(&mut self, cancelled: &(dyn Fn() -> bool + Sync)) -> Result<(), Cancelled> {
        if self.classic.is_none() {
            self.classic = Some(Classic::of(self.world, self.robots, self.threads, cancelled)?);
        }
        Ok(())
    }

    /// A plan of the classic model, if one is quickly found.
    pub(super) fn plan_briefly(&mut self, cancelled: &(dyn Fn() -> bool + Sync)) -> Option<Solution> {
        let mut stages = [Stage::InOrder, Stage::Complete { steps: BRIEF }].into_iter();
        stages.find_map(|stage| self.plan_classic(stage, cancelled).ok()?)
    }

    fn plan_classic(
        &mut self,
        stage: Stage,
        cancelled: &(dyn Fn() -> bool + Sync),
    ) -> Result<Option<Solution>, Cancelled> {
        self.measure_classic(cancelled)?;
        let Some(Some(classic)) = &self.classic else { return Ok(None) };
        let (settings, robots) = (self.world.settings(), self.robots);
        let ranked = |robot: usize| (&robots[robot], Some(classic.trip(robot)));
        let mut order: Vec<_> = (0..robots.len()).collect();
        order.sort_by(|&a, &b| compare_priority(settings, ranked(a), ranked(b)));
        let (found, searches, mut random) = if let Stage::Complete { steps } = stage {
            let mut random = Random::seed_from_u64(settings.seed ^ steps);
            let ending = complete::search(classic, steps, &mut random, cancelled)?;
            (if let Ending::Found(paths) = ending { Some(paths) } else { None }, 1, random)
        } else {
            let (mut yard, mut random) = (Yard::new(classic), Random::seed_from_u64(settings.seed));
            (yard.plan_in_order(&order, &mut random, cancelled)?, yard.searches(), random)
        };
        let Some(paths) = found else { return Ok(None) };
        let paths = self.polish(classic, paths, &mut random, cancelled);

        let mut places = vec![0; robots.len()];
        order.iter().zip(1..).for_each(|(&robot, place)| places[robot] = place);
        let plan = |(index, robot): (usize, &Robot)| {
            let trajectory = Arc::new(classic.trajectory(self.world.graph(), robot, &paths[index]));
            RobotPlan::new(robot.id.clone(), trajectory, places[index], Some(classic.trip(index)), None)
        };
        Ok(Some(Solution {
            robots: robots.iter().enumerate().map(plan).collect(),
            rounds: 1,
            searches,
            work: Work::default(),
        }))
    }

    /// The first few changes to a crowded plan save the most, so a first plan has them too.
    fn polish(
        &self,
        classic: &Classic,
        paths: Vec<Path>,
        random: &mut Random,
        cancelled: &dyn Fn() -> bool,
    ) -> Vec<Path> {
        let least = classic.least_steps();
        let delay = paths.iter().map(|path| path.len() as u64 - 1).sum::<u64>() - least;
        if delay < least / 64 || classic.most_boards(paths.iter().map(|path| path.len())) == 0 {
            return paths;
        }
        let draft = Draft::new(Yard::new(classic), paths, |robot| self.robots[robot].priority.is_some());
        let work = POLISH_A_BEAT * delay.min(least * 3 / 4);
        draft.polish(work.clamp(*POLISH.start(), *POLISH.end()), random, cancelled)
    }
}

fn stages(world: &World, robots: &[Robot]) -> Vec<Stage> {
    let settings = world.settings();
    let unlimited = Stage::General { polls: u64::MAX };
    let is_papers = !settings.repair || settings.revised || settings.planner == Planner::Astar;
    let Some(beat) = Classic::beat_of(world, robots).filter(|_| !is_papers) else { return vec![unlimited] };
    let mut stages =
        vec![Stage::InOrder, Stage::Complete { steps: BRIEF }, Stage::Complete { steps: THOROUGH }, unlimited];
    if settings.order != Order::Shortest || robots.iter().any(|robot| robot.priority.is_some()) {
        // Only the general planner keeps to an order for as long as that is possible.
        stages.rotate_right(1);
        return stages;
    }
    // It can also wait for part of a beat, and solves small puzzles more cheaply.
    let place = match robots.len() {
        _ if Classic::allows_shorter_waits(world, beat) => 0,
        count if count <= 2 * MAX_GROUP => 1,
        _ => 2,
    };
    stages.insert(place, Stage::General { polls: POLLS });
    stages
}
