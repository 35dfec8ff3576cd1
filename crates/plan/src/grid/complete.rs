//! A search that finds a plan wherever there is one: LaCAM (Okumura, 2023).
//!
//! It goes depth first through placings of the whole fleet, each made by one [`Shove`]. Whenever it comes back to a
//! placing it fixes other first steps, for more and more robots, so that at last it has tried every successor.

use std::cmp::Reverse;
use std::rc::Rc;

use rand::RngExt;
use rand::seq::SliceRandom;
use rustc_hash::FxHashMap;

use crate::grid::board::Path;
use crate::grid::classic::Classic;
use crate::grid::goal::Goal;
use crate::grid::shove::Shove;
use crate::grid::tiles::{Cell, Tiles};
use crate::joint::step::Ending;
use crate::work::{Cancelled, Random};

/// The first try takes this many times the beats of the longest trip.
const PATIENCE: u64 = 16;
/// What one try may keep.
const MOST_BYTES: usize = 600 << 20;
/// What a placing takes beside its robots.
const PLACING_BYTES: usize = 128;

struct Placing {
    cells: Rc<[Cell]>,
    /// Those that have been away from their goals for longest come first.
    order: Box<[u32]>,
    parent: Option<usize>,
    /// Successors are tried with the steps of this many robots fixed, and this is the number of the next choice of them.
    fixed: usize,
    choice: u64,
    /// Makes the order of those choices differ between placings.
    salt: u32,
}

/// Begins anew from time to time, with more patience: a try that has gone astray seldom recovers. `budget` is in steps of
/// single robots.
pub(crate) fn search(
    Classic { tiles, goals, .. }: &Classic,
    budget: u64,
    random: &mut Random,
    cancelled: &dyn Fn() -> bool,
) -> Result<Ending<Vec<Path>>, Cancelled> {
    let longest = goals.iter().map(|goal| u64::from(goal.trip)).max().unwrap_or(0);
    let mut patience = PATIENCE * (longest + 100);
    let mut left = budget / (goals.len() as u64 + 8);
    let mut shove = Shove::new(tiles, goals);
    while left > 0 {
        let beats = patience.min(left);
        match try_once(&mut shove, tiles, goals, beats, random, cancelled)? {
            Ending::TooHard => (left, patience) = (left - beats, patience + patience / 2),
            ending => return Ok(ending),
        }
    }
    Ok(Ending::TooHard)
}

fn try_once(
    shove: &mut Shove,
    tiles: &Tiles,
    goals: &[Goal],
    beats: u64,
    random: &mut Random,
    cancelled: &dyn Fn() -> bool,
) -> Result<Ending<Vec<Path>>, Cancelled> {
    let mut ranked: Vec<u32> = (0..goals.len() as u32).collect();
    ranked.shuffle(random);
    ranked.sort_by_key(|&robot| Reverse(goals[robot as usize].trip));
    let starts: Rc<[Cell]> = goals.iter().map(|goal| goal.start).collect();
    let mut placings = vec![Placing::new(starts.clone(), ranked.clone().into(), None, random)];
    let mut known = FxHashMap::from_iter([(starts, 0)]);
    let (mut stack, mut fixed, mut turns) = (vec![0], Vec::new(), Vec::new());
    for _ in 0..beats {
        let Some(&index) = stack.last() else { return Ok(Ending::Impossible) };
        if cancelled() {
            return Err(Cancelled);
        }
        if placings.len() * (8 * goals.len() + PLACING_BYTES) + 8 * stack.len() > MOST_BYTES {
            break;
        }
        let placing = &mut placings[index];
        if placing.cells.iter().zip(goals).all(|(&cell, goal)| cell == goal.cell) {
            return Ok(Ending::Found(trace(&placings, index)));
        }
        if !placing.fix_next(tiles, &mut fixed) {
            stack.pop();
            continue;
        }
        turns.clear();
        turns.extend_from_slice(&placing.order);
        // Robots that go round in circles seldom do so in another order.
        if placing.fixed > 0 {
            let away = placing.cells.iter().zip(goals).filter(|&(&cell, goal)| cell != goal.cell).count();
            turns[..away].shuffle(random);
        }
        let Some(cells) = shove.step(&placing.cells, &turns, fixed.iter().copied(), random) else { continue };
        if let Some(&again) = known.get(cells) {
            stack.extend((again != index).then_some(again));
            continue;
        }
        let is_away = |robot: &&u32| cells[**robot as usize] != goals[**robot as usize].cell;
        let order = turns.iter().filter(is_away).chain(ranked.iter().filter(|robot| !is_away(robot)));
        let next = Placing::new(cells.into(), order.copied().collect(), Some(index), random);
        known.insert(next.cells.clone(), placings.len());
        stack.push(placings.len());
        placings.push(next);
    }
    Ok(Ending::TooHard)
}

impl Placing {
    fn new(cells: Rc<[Cell]>, order: Box<[u32]>, parent: Option<usize>, random: &mut Random) -> Self {
        Self { cells, order, parent, fixed: 0, choice: 0, salt: random.random() }
    }

    /// Writes the next choice of fixed steps, unless all have been tried. Its number has a digit for each robot.
    fn fix_next(&mut self, tiles: &Tiles, steps: &mut Vec<(u32, Cell)>) -> bool {
        while self.fixed <= self.order.len() {
            steps.clear();
            let mut digits = self.choice;
            for (&robot, place) in self.order[..self.fixed].iter().rev().zip(0..) {
                let from = self.cells[robot as usize];
                let count = tiles.exits(from).count() as u64 + 1;
                let digit = (digits + u64::from(self.salt.rotate_left(5 * place))) % count;
                steps.push((robot, tiles.exits(from).nth(digit as usize).unwrap_or(from)));
                digits /= count;
            }
            if digits == 0 {
                self.choice += 1;
                return true;
            }
            (self.fixed, self.choice) = (self.fixed + 1, 0);
        }
        false
    }
}

fn trace(placings: &[Placing], last: usize) -> Vec<Path> {
    let back = std::iter::successors(Some(&placings[last]), |placing| Some(&placings[placing.parent?]));
    let mut beats: Vec<&[Cell]> = back.map(|placing| &*placing.cells).collect();
    beats.reverse();
    let path = |(robot, &goal): (usize, &Cell)| {
        let count = beats.iter().rposition(|cells| cells[robot] != goal).map_or(1, |last_away| last_away + 2);
        beats[..count].iter().map(|cells| cells[robot]).collect()
    };
    placings[last].cells.iter().enumerate().map(path).collect()
}
