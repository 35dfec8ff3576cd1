//! One robot's search: all the cells in which it could be, beat by beat, until its goal is among them.
//!
//! Where that fails, it may flood again with one conflict allowed, then two, and so on. Each such *layer* spills over
//! from the one before, onto cells that are taken.

use std::ops::RangeInclusive;

use rand::RngExt;

use crate::grid::board::{Board, Path};
use crate::grid::goal::Goal;
use crate::grid::tiles::{Cell, Gathering, Tiles, WALL, bit, tile};
use crate::work::Random;

/// A search gives up once it holds this many tiles, which take 256 MB.
const MOST_REACHED: usize = 1 << 24;

/// The memory of a search, reused by the next.
pub(super) struct Flood {
    /// Tiles with their reached cells, in runs of one layer and beat.
    reached: Vec<(u32, u64)>,
    /// By layer and beat, where its run begins, and at last where the layer ends.
    runs: Vec<Vec<usize>>,
    front: Gathering,
    next: Gathering,
    spilled: Gathering,
    /// Tiles moved by one beat.
    pub work: u64,
    pub searches: u64,
}

pub(super) struct Query<'a> {
    pub tiles: &'a Tiles,
    pub board: &'a Board,
    pub goal: &'a Goal,
    /// The beats at which the robot may arrive.
    pub window: RangeInclusive<usize>,
    pub most_conflicts: usize,
}

impl Flood {
    pub fn new(tiles: &Tiles) -> Self {
        let [front, next, spilled] = std::array::from_fn(|_| Gathering::new(tiles));
        Self { reached: Vec::new(), runs: Vec::new(), front, next, spilled, work: 0, searches: 0 }
    }

    /// The first arrival of those with the fewest conflicts on the way.
    pub fn search(&mut self, query: &Query, random: &mut Random) -> Option<Path> {
        self.reached.clear();
        self.searches += 1;
        for layer in 0..=query.most_conflicts {
            self.runs.resize(self.runs.len().max(layer + 1), Vec::new());
            if let Some(arrival) = self.fill(query, layer) {
                return Some(self.trace(query, layer, arrival, random));
            }
        }
        None
    }

    fn fill(&mut self, query: &Query, layer: usize) -> Option<usize> {
        let Query { tiles, board, goal, window, .. } = query;
        let Self { reached, runs, front, next, spilled, work, .. } = self;
        let (below, runs) = runs[..=layer].split_at_mut(layer);
        let runs = &mut runs[0];
        runs.clear();
        runs.push(reached.len());
        front.add(tile(goal.start) as u32, bit(goal.start));
        let mut arrival = None;
        for beat in 0..=*window.end() {
            let steps_left = window.end() - beat;
            let spill = below.last().and_then(|runs| runs.get(beat.checked_sub(1)?..=beat));
            if let Some(&[first, end]) = spill {
                reached[first..end].iter().for_each(|&(tile, cells)| spilled.add_steps(tiles, tile, cells, [cells; 4]));
                front.drain(|tile, cells| spilled.add(tile, cells & !board.frames(tile as usize, beat)[0].taken));
                std::mem::swap(front, spilled);
                *work += (end - first) as u64;
            }
            let mut at_goal = 0;
            front.drain(|index, cells| {
                if goal.least[index as usize] as usize > steps_left {
                    return;
                }
                let [now, then] = board.frames(index as usize, beat);
                let cells = cells & if spill.is_some() { tiles.free[index as usize] } else { !now.taken };
                if cells != 0 {
                    reached.push((index, cells));
                    at_goal |= if index as usize == tile(goal.cell) { cells } else { 0 };
                    next.add_steps(tiles, index, cells, then.may_leave(cells));
                }
            });
            *work += (reached.len() - runs[beat]) as u64 + 2;
            runs.push(reached.len());
            std::mem::swap(front, next);
            if at_goal & bit(goal.cell) != 0 && beat >= *window.start() {
                arrival = Some(beat);
            }
            if arrival.is_some() || front.is_empty() || reached.len() > MOST_REACHED {
                break;
            }
        }
        front.drain(|_, _| {});
        arrival
    }

    fn holds(&self, layer: usize, beat: usize, cell: Cell) -> bool {
        let Some(&[first, end]) = self.runs[layer].get(beat..beat + 2) else { return false };
        self.reached[first..end].iter().any(|&(index, cells)| index as usize == tile(cell) && cells & bit(cell) != 0)
    }

    /// Goes back from the goal. It waits where it can and keeps to one direction, so the robot drives and turns little.
    fn trace(&self, query: &Query, mut layer: usize, arrival: usize, random: &mut Random) -> Path {
        let mut path = vec![query.goal.cell; arrival + 1];
        let first = random.random_range(0..4);
        for beat in (0..arrival).rev() {
            let here = path[beat + 1];
            let around = query.tiles.beside(here);
            let options = [here, around[first], around[first ^ 2], around[first ^ 1], around[first ^ 3]];
            let mut options = options.into_iter().filter(|&cell| cell != WALL);
            let is_clear = |&from: &Cell| query.board.allows(from, here, beat + 1) && self.holds(layer, beat, from);
            path[beat] = options.clone().find(is_clear).unwrap_or_else(|| {
                layer -= 1;
                options.find(|&from| self.holds(layer, beat, from)).expect("a cell is reached from a neighbour")
            });
        }
        let last_away = path.iter().rposition(|&cell| cell != query.goal.cell);
        path[..last_away.map_or(1, |beat| beat + 2)].into()
    }
}
