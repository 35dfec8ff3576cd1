//! Centralized prioritized planning: the paper's CA, with the same repair as the daemons.

use std::sync::Arc;

use crate::distance::traveller::Traveller;
use crate::priority::doorways::parked_in_doorways;
use crate::priority::ranking::compare_priority;
use crate::priority::round::{Cause, Failure, Rank, Round};
use crate::priority::slot::Surroundings;
use crate::reservation::obstacle::Obstacle;
use crate::reservation::view::Level;
use crate::robot::problem::Robot;
use crate::route::trajectory::{RobotPlan, Trajectory};
use crate::search::searcher::Searcher;
use crate::threads::for_each_on_threads;
use crate::work::{Cancelled, Work};
use crate::world::shared::World;

/// A safe plan for every robot, and what it took.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Solution {
    /// In the order in which the robots were given.
    pub robots: Vec<RobotPlan>,
    pub rounds: u32,
    pub searches: u64,
    pub work: Work,
}

/// Plans `robots`, which must have passed [`check_fleet`](crate::check_fleet), one after another.
/// Distance tables are built on `threads` threads. `cancelled` is polled many times a millisecond.
pub fn solve(
    world: &Arc<World>,
    robots: &[Robot],
    threads: usize,
    cancelled: &(dyn Fn() -> bool + Sync),
) -> Result<Solution, Cancelled> {
    solve_or_refute(world, robots, threads, cancelled).map(|(solution, _)| solution)
}

/// Also says whether all robots arrive, or it is certain that they cannot.
pub(crate) fn solve_or_refute(
    world: &Arc<World>,
    robots: &[Robot],
    threads: usize,
    cancelled: &(dyn Fn() -> bool + Sync),
) -> Result<(Solution, bool), Cancelled> {
    let mut searcher = Searcher::new(world.clone());
    let mut given: Vec<_> =
        measure(world, robots, threads, &mut searcher.work, cancelled)?.into_iter().zip(0..).collect();
    given.sort_by(|(a, _), (b, _)| {
        compare_priority(world.settings(), (&a.robot, a.distances.trip()), (&b.robot, b.distances.trip()))
    });
    let (ranked, listed): (Vec<Traveller>, Vec<usize>) = given.into_iter().unzip();
    let at_start = |Traveller { robot, .. }: &Traveller| Arc::new(Trajectory::at_start(world.graph(), robot));
    let starts = ranked.iter().map(at_start).collect();
    let mut solver = Solver { searcher, ranked: &ranked, starts, paths: vec![None; ranked.len()], searches: 0 };

    let mut round =
        Round::first((0..).zip(&ranked).filter(|(_, one)| one.distances.trip().is_none()).map(|(rank, _)| rank));
    loop {
        let failures = solver.run(&round, cancelled)?;
        if failures.is_empty() {
            break;
        }
        let doorways =
            || parked_in_doorways(world.graph(), ranked.iter().map(|one| (&one.robot, one.distances.trip())));
        let next = round.next(&failures, world.settings().repair, doorways);
        if next.back != round.back {
            solver.paths.fill(None);
        }
        round = next;
    }

    let mut plans: Vec<_> = (round.order(ranked.len()).into_iter().zip(1..))
        .map(|(rank, priority)| {
            let index = rank as usize;
            let unsolved = round.reason(rank, |other| &ranked[other as usize].robot.id);
            let path = solver.paths[index].take().filter(|_| unsolved.is_none());
            let trajectory = path.unwrap_or_else(|| solver.starts[index].clone());
            let Traveller { robot, distances, .. } = &ranked[index];
            (listed[index], RobotPlan::new(robot.id.clone(), trajectory, priority, distances.trip(), unsolved))
        })
        .collect();
    plans.sort_by_key(|&(listed, _)| listed);
    let robots = plans.into_iter().map(|(_, plan)| plan).collect();
    let is_certain = round.standing.values().all(|failure| failure.cause == Cause::Impossible);
    Ok((
        Solution { robots, rounds: round.number + 1, searches: solver.searches, work: solver.searcher.work },
        is_certain,
    ))
}

pub(crate) fn measure(
    world: &World,
    robots: &[Robot],
    threads: usize,
    work: &mut Work,
    cancelled: &(dyn Fn() -> bool + Sync),
) -> Result<Vec<Traveller>, Cancelled> {
    let measure_one = |robot: &Robot| {
        let mut work = Work::default();
        (Traveller::new(world, robot.clone(), &mut work), work)
    };
    let measured = for_each_on_threads(robots, threads, measure_one, cancelled)?;
    measured.iter().for_each(|&(_, done)| *work += done);
    Ok(measured.into_iter().map(|(traveller, _)| traveller).collect())
}

struct Solver<'a> {
    searcher: Searcher,
    ranked: &'a [Traveller],
    starts: Vec<Arc<Trajectory>>,
    paths: Vec<Option<Arc<Trajectory>>>,
    searches: u64,
}

impl Solver<'_> {
    /// Plans every slot whose paths no longer fit, and returns the failures.
    fn run(&mut self, round: &Round, cancelled: &dyn Fn() -> bool) -> Result<Vec<(Rank, Failure)>, Cancelled> {
        let revised = self.searcher.world.settings().revised;
        let order = round.order(self.ranked.len());
        let moving = &order[..order.len() - round.standing.len()];
        let start_of = |starts: &[Arc<Trajectory>], rank: Rank| (rank, starts[rank as usize].clone());
        let mut around = Surroundings::default();
        around.standing.extend(round.standing.keys().map(|&rank| start_of(&self.starts, rank)));
        self.searcher.reservations.hide_all();
        around.standing.iter().for_each(|(_, start)| self.searcher.show(start, Level::Fixed));
        moving
            .iter()
            .filter(|_| revised)
            .for_each(|&rank| self.searcher.show(&self.starts[rank as usize], Level::Movable));

        let later = moving.iter().rev().map(|&rank| &self.ranked[rank as usize].robot);
        around.later.extend(later.filter(|robot| robot.chassis.has_heading()).cloned());

        let mut failures = Vec::new();
        for (position, &leader) in moving.iter().enumerate() {
            around.later.pop_if(|next| next.id == self.ranked[leader as usize].robot.id);
            let slot = round.led_by(leader);
            if slot.is_empty() {
                continue;
            }
            for &rank in slot.iter().filter(|_| revised) {
                self.searcher.reservations.hide(&Obstacle::Trajectory(self.starts[rank as usize].clone()));
            }
            if !self.still_fits(&slot, cancelled)? {
                let higher = around.others.len();
                let lower = if revised { &moving[position + slot.len()..] } else { &[] };
                around.others.extend(lower.iter().map(|&rank| start_of(&self.starts, rank)));
                let members: Vec<_> = slot.iter().map(|&rank| self.ranked[rank as usize].clone()).collect();
                self.searches += 1;
                let attempt = self.searcher.plan_shown_slot(&members, &around, cancelled)?;
                around.others.truncate(higher);
                let mut found =
                    attempt.map_err(|failure| failures.push((leader, failure))).unwrap_or_default().into_iter();
                slot.iter().for_each(|&rank| self.paths[rank as usize] = found.next());
            }
            for &rank in &slot {
                if let Some(path) = &self.paths[rank as usize] {
                    self.searcher.show(path, Level::Movable);
                    around.others.push((rank, path.clone()));
                }
            }
        }
        Ok(failures)
    }

    fn still_fits(&mut self, slot: &[Rank], cancelled: &dyn Fn() -> bool) -> Result<bool, Cancelled> {
        for (position, &rank) in slot.iter().enumerate() {
            let Some(path) = &self.paths[rank as usize] else { return Ok(false) };
            let Searcher { world, work, .. } = &mut self.searcher;
            work.checked += 2 * path.stops().len() as u64;
            let mut partners = slot[..position].iter().flat_map(|&other| &self.paths[other as usize]);
            if partners.any(|other| path.conflicts_with(other, world.graph(), world.settings().rule, work))
                || !self.searcher.admits(path, cancelled)?
            {
                return Ok(false);
            }
        }
        Ok(true)
    }
}
