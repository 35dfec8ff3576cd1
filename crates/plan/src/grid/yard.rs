//! A fleet on the board, for the first plan and for making it cheaper.

use std::ops::RangeInclusive;

use crate::grid::board::{Board, Path};
use crate::grid::classic::Classic;
use crate::grid::flood::{Flood, Query};
use crate::improve::floor::Floor;
use crate::work::{Cancelled, Random};

/// The most conflicts of a path that the first plan forces through.
const MOST_CONFLICTS: usize = 16;
/// The most work for each step of the trips. An open floor takes a tenth of it.
const WORK_A_STEP: u64 = 400;

pub(crate) struct Yard<'a> {
    classic: &'a Classic,
    board: Board,
    flood: Flood,
    /// Steps of paths that were put on the board.
    steps_put: u64,
}

impl<'a> Yard<'a> {
    pub fn new(classic: &'a Classic) -> Self {
        let Classic { tiles, goals, .. } = classic;
        Self { classic, board: Board::new(tiles, goals.len()), flood: Flood::new(tiles), steps_put: 0 }
    }

    pub fn searches(&self) -> u64 {
        self.flood.searches
    }

    /// Prioritized planning. A robot that finds no way, or only a far longer one than others do, takes that with the
    /// fewest conflicts, and those in its way plan again. `None` where the floor is too dense for that.
    pub fn plan_in_order(
        &mut self,
        order: &[usize],
        random: &mut Random,
        cancelled: &dyn Fn() -> bool,
    ) -> Result<Option<Vec<Path>>, Cancelled> {
        let mut paths = vec![None; order.len()];
        let mut waiting: Vec<_> = order.iter().rev().copied().collect();
        let mut evictions_left = order.len() / 4 + 8;
        let most_work = WORK_A_STEP * (self.classic.least_steps() + 250);
        let mut usual_delay = 0.0;
        while let Some(robot) = waiting.pop() {
            if cancelled() {
                return Err(Cancelled);
            }
            let goal = &self.classic.goals[robot];
            let free_from = self.board.free_from(goal.cell).expect("no two robots have one goal");
            let soonest = free_from.max(goal.trip as usize);
            // A narrow flood is far cheaper, and most often enough.
            let [narrow, wide] = [4.0 + 1.5 * usual_delay, 16.0 + 4.0 * usual_delay].map(|it| soonest + it as usize);
            let mut tries = [(narrow, 0), (wide, MOST_CONFLICTS)].into_iter();
            let found = tries.find_map(|(latest, conflicts)| self.flood(robot, free_from..=latest, conflicts, random));
            let Some(path) = found.filter(|_| self.flood.work < most_work) else { return Ok(None) };
            usual_delay += ((path.len() - 1).saturating_sub(soonest) as f64 - usual_delay) / 16.0;
            for evicted in self.board.in_the_way(&path) {
                if evictions_left == 0 {
                    return Ok(None);
                }
                evictions_left -= 1;
                self.board.lift(evicted);
                waiting.push(evicted);
            }
            self.board.put(robot, path.clone());
            paths[robot] = Some(path);
        }
        Ok(paths.into_iter().collect())
    }

    fn flood(
        &mut self,
        robot: usize,
        window: RangeInclusive<usize>,
        most_conflicts: usize,
        random: &mut Random,
    ) -> Option<Path> {
        let (tiles, goal, board) = (&self.classic.tiles, &self.classic.goals[robot], &self.board);
        self.flood.search(&Query { tiles, board, goal, window, most_conflicts }, random)
    }
}

impl Floor for Yard<'_> {
    type Path = Path;

    fn arrival(path: &Path) -> f64 {
        (path.len() - 1) as f64
    }

    fn trip(&self, robot: usize) -> f64 {
        self.classic.goals[robot].trip.into()
    }

    fn put(&mut self, robot: usize, path: &Path) {
        self.steps_put += path.len() as u64;
        self.board.put(robot, path.clone());
    }

    fn lift(&mut self, robot: usize) {
        self.board.lift(robot);
    }

    fn fits(&mut self, path: &Path) -> bool {
        self.board.fits(path)
    }

    fn search(&mut self, robot: usize, latest: f64, random: &mut Random) -> Option<Path> {
        let (goal, latest) = (&self.classic.goals[robot], latest as usize);
        let free_from = self.board.free_from(goal.cell).filter(|&beat| beat <= latest)?;
        let soonest = free_from.max(goal.trip as usize);
        let narrow = (latest > soonest + 32).then(|| self.flood(robot, free_from..=soonest + 12, 0, random));
        narrow.flatten().or_else(|| self.flood(robot, free_from..=latest, 0, random))
    }

    fn force(&mut self, robot: usize, latest: f64, most: usize, random: &mut Random) -> Option<(Path, Vec<usize>)> {
        let latest = latest as usize;
        let free_from = self.board.free_from(self.classic.goals[robot].cell)?;
        let path = self.flood(robot, free_from.min(latest)..=latest, most, random)?;
        let in_the_way = self.board.in_the_way(&path);
        Some((path, in_the_way))
    }

    fn take_work(&mut self) -> u64 {
        std::mem::take(&mut self.flood.work) + std::mem::take(&mut self.steps_put)
    }
}
