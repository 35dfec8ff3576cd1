//! One thread's copy of the plan. It proposes changes, and takes those of all threads in one order.

use std::collections::BTreeSet;

use rand::RngExt;
use rand::seq::SliceRandom;

use crate::improve::floor::Floor;
use crate::improve::tactics::{Scores, TACTICS, Tactic};
use crate::work::Random;

/// At first an iteration may raise the cost by about this many times a robot's mean delay.
const HEAT: f64 = 2.0;
/// The most conflicts of a path that is forced through.
const MOST_CONFLICTS: usize = 12;
/// How often an iteration begins with any robot, and not a late one. Its new path may leave room for others.
const WHIM: f64 = 0.2;
/// Arrivals that differ by less are equal.
const ROUNDING: f64 = 1e-6;

/// What one iteration has found.
pub(super) struct Proposal<P> {
    tactic: usize,
    work: u64,
    /// By how much it may raise the cost.
    allowance: f64,
    paths: Vec<(usize, P)>,
}

pub(crate) struct Draft<F: Floor> {
    floor: F,
    paths: Vec<F::Path>,
    /// By robot, an arrival that it must keep.
    deadlines: Vec<f64>,
    /// The sum of arrivals, less that on an empty floor.
    delay: f64,
    pub(super) best: Vec<F::Path>,
    pub(super) best_delay: f64,
    /// The robots whose paths are not those of the best plan.
    changed: Vec<usize>,
    scores: Scores,
    work: u64,
    /// The robots of the iteration under way, each with its new path if it has one.
    group: Vec<(usize, Option<F::Path>)>,
}

impl<F: Floor> Draft<F> {
    /// `floor` is empty. No robot that `is_urgent` will arrive later than now.
    pub fn new(mut floor: F, paths: Vec<F::Path>, is_urgent: impl Fn(usize) -> bool) -> Self {
        paths.iter().enumerate().for_each(|(robot, path)| floor.put(robot, path));
        floor.take_work();
        let arrivals = || paths.iter().map(F::arrival).enumerate();
        let deadlines = arrivals().map(|(robot, time)| if is_urgent(robot) { time } else { f64::INFINITY }).collect();
        let delay = arrivals().map(|(robot, time)| (time - floor.trip(robot)).max(0.0)).sum();
        let (changed, scores, work, group) = Default::default();
        Self { floor, best: paths.clone(), paths, deadlines, delay, best_delay: delay, changed, scores, work, group }
    }

    /// Improves it on this thread alone, for so much work.
    pub fn polish(mut self, work: u64, random: &mut Random, cancelled: &dyn Fn() -> bool) -> Vec<F::Path> {
        while self.work < work && !self.is_perfect() && !cancelled() {
            let proposal = self.propose(0.0, random);
            self.consider(&proposal);
        }
        self.best
    }

    pub(super) fn is_perfect(&self) -> bool {
        self.best_delay < ROUNDING
    }

    /// Leaves the plan as it is. With `heat`, up to one, it may propose a dearer plan, to get out of a rut.
    pub(super) fn propose(&mut self, heat: f64, random: &mut Random) -> Proposal<F::Path> {
        let tactic = self.scores.choose(random);
        let lot = random.random::<f64>();
        let allowance = -libm::log(1.0 - lot) * heat * HEAT * self.delay / self.paths.len() as f64;
        let first =
            if random.random_bool(WHIM) { random.random_range(0..self.paths.len()) } else { self.late_robot(random) };
        let is_whole = match TACTICS[tactic] {
            Tactic::Barge(most) => self.barge(first, most, allowance, random),
            Tactic::Reshuffle(size) => self.reshuffle(first, size, allowance, random),
            Tactic::Lottery(size) => self.lottery(size, allowance, random),
        };
        let mut paths = Vec::new();
        self.group.iter().filter(|(_, path)| path.is_some()).for_each(|&(robot, _)| self.floor.lift(robot));
        for (robot, path) in self.group.drain(..) {
            self.floor.put(robot, &self.paths[robot]);
            paths
                .extend(path.filter(|path| is_whole.is_some() && *path != self.paths[robot]).map(|path| (robot, path)));
        }
        Proposal { tactic, work: self.floor.take_work(), allowance, paths }
    }

    /// The plan may have changed since the proposal was made, so it is checked again.
    pub(super) fn consider(&mut self, proposal: &Proposal<F::Path>) {
        let Proposal { tactic, work, allowance, paths } = proposal;
        let gain =
            |(robot, path): &(usize, F::Path)| self.delay_of(*robot, &self.paths[*robot]) - self.delay_of(*robot, path);
        let gain: f64 = paths.iter().map(gain).sum();
        let is_taken = gain + allowance > -ROUNDING && self.exchange(paths);
        self.floor.take_work();
        self.work += work + 1;
        self.scores.add(*tactic, if is_taken { gain.max(0.0) } else { 0.0 }, *work);
        if is_taken {
            self.delay -= gain;
            self.changed.extend(paths.iter().map(|&(robot, _)| robot));
            if self.changed.len() > 4 * self.paths.len() {
                self.changed = (0..self.paths.len()).collect();
            }
        }
        if self.delay < self.best_delay - ROUNDING {
            self.best_delay = self.delay;
            self.changed.drain(..).for_each(|robot| self.best[robot] = self.paths[robot].clone());
        }
    }

    /// Puts in all of these paths, or none.
    fn exchange(&mut self, paths: &[(usize, F::Path)]) -> bool {
        paths.iter().for_each(|&(robot, _)| self.floor.lift(robot));
        let mut count = 0;
        while let Some((robot, path)) = paths.get(count).filter(|(_, path)| self.floor.fits(path)) {
            self.floor.put(*robot, path);
            count += 1;
        }
        if count == paths.len() {
            paths.iter().for_each(|(robot, path)| self.paths[*robot] = path.clone());
        } else {
            paths[..count].iter().for_each(|&(robot, _)| self.floor.lift(robot));
            paths.iter().for_each(|&(robot, _)| self.floor.put(robot, &self.paths[robot]));
        }
        count == paths.len()
    }

    fn late_robot(&self, random: &mut Random) -> usize {
        let (count, first) = (self.paths.len(), random.random_range(0..self.paths.len()));
        let drawn = (0..8).map(|_| random.random_range(0..count));
        let is_late = |&robot: &usize| self.delay_of(robot, &self.paths[robot]) > ROUNDING;
        drawn.chain(first..count).chain(0..first).find(is_late).unwrap_or(first)
    }

    fn barge(&mut self, first: usize, most: usize, allowance: f64, random: &mut Random) -> Option<()> {
        // The delay that the lifted robots may have between them.
        let mut credit = allowance + self.lift(first);
        let mut turns = 0;
        loop {
            let waiting = || self.group.iter().enumerate().filter(|(_, (_, path))| path.is_none());
            let count = waiting().count();
            let Some((member, &(robot, _))) = waiting().nth(random.random_range(0..count.max(1))) else {
                return Some(());
            };
            let latest = self.latest(robot, credit);
            let found = if turns == 0 { None } else { self.floor.search(robot, latest, random) };
            let room = most.checked_sub(turns + count)?;
            let (path, in_the_way) = found.map(|path| (path, Vec::new())).or_else(|| {
                let wanted = self.latest(robot, credit * random.random::<f64>());
                (room > 0).then(|| self.floor.force(robot, wanted, room.min(MOST_CONFLICTS), random))?
            })?;
            if in_the_way.len() > room {
                return None;
            }
            credit += in_the_way.into_iter().map(|other| self.lift(other)).sum::<f64>() - self.delay_of(robot, &path);
            self.place(member, path);
            turns += 1;
        }
    }

    fn reshuffle(&mut self, first: usize, size: usize, allowance: f64, random: &mut Random) -> Option<()> {
        let mut credit = allowance + self.lift(first);
        for attempt in 0..size {
            if self.group.len() >= size {
                break;
            }
            let robot = self.group[if attempt == 0 { 0 } else { random.random_range(0..self.group.len()) }].0;
            let wanted = self.latest(robot, self.delay_of(robot, &self.paths[robot]) * random.random::<f64>());
            let Some((_, mut in_the_way)) = self.floor.force(robot, wanted, MOST_CONFLICTS, random) else { continue };
            in_the_way.shuffle(random);
            in_the_way.truncate(size - self.group.len());
            credit += in_the_way.into_iter().map(|other| self.lift(other)).sum::<f64>();
        }
        self.plan_in_random_order(credit, random)
    }

    fn lottery(&mut self, size: usize, allowance: f64, random: &mut Random) -> Option<()> {
        let drawn: BTreeSet<_> = (0..size).map(|_| self.late_robot(random)).collect();
        let credit = allowance + drawn.into_iter().map(|robot| self.lift(robot)).sum::<f64>();
        self.plan_in_random_order(credit, random)
    }

    fn plan_in_random_order(&mut self, mut credit: f64, random: &mut Random) -> Option<()> {
        self.group.shuffle(random);
        for member in 0..self.group.len() {
            let robot = self.group[member].0;
            let path = self.floor.search(robot, self.latest(robot, credit), random)?;
            credit -= self.delay_of(robot, &path);
            self.place(member, path);
        }
        Some(())
    }

    /// Returns the delay that it had.
    fn lift(&mut self, robot: usize) -> f64 {
        self.floor.lift(robot);
        let member = self.group.iter_mut().find(|(member, _)| *member == robot);
        let new = member.and_then(|(_, path)| path.take());
        if new.is_none() {
            self.group.push((robot, None));
        }
        self.delay_of(robot, new.as_ref().unwrap_or(&self.paths[robot]))
    }

    fn place(&mut self, member: usize, path: F::Path) {
        self.floor.put(self.group[member].0, &path);
        self.group[member].1 = Some(path);
    }

    fn latest(&self, robot: usize, delay: f64) -> f64 {
        (self.floor.trip(robot) + delay).min(self.deadlines[robot]) + ROUNDING / 64.0
    }

    fn delay_of(&self, robot: usize, path: &F::Path) -> f64 {
        (F::arrival(path) - self.floor.trip(robot)).max(0.0)
    }
}
