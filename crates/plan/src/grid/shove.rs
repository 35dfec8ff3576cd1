//! One beat for all robots at once: PIBT (Okumura and others, 2022). Each takes its best free step, and a robot that
//! stands there must step first. Two that meet in a corridor back out to a fork, as in Okumura (2023).

use rand::Rng;

use crate::grid::goal::Goal;
use crate::grid::tiles::{Cell, Tiles, WALL};
use crate::work::Random;

const NOBODY: u32 = u32::MAX;
const UNDECIDED: Cell = WALL;

pub(super) struct Shove<'a> {
    tiles: &'a Tiles,
    goals: &'a [Goal],
    /// By cell, who is there, and who will be.
    here: Vec<u32>,
    coming: Vec<u32>,
    /// By robot.
    next: Vec<Cell>,
    /// Robots that each wait for the one after to make room.
    chain: Vec<Choice>,
}

struct Choice {
    robot: u32,
    /// The best first, and then walls.
    cells: [Cell; 5],
    tried: usize,
    /// Who follows into its cell, if it backs out of a corridor.
    follower: u32,
}

impl<'a> Shove<'a> {
    pub fn new(tiles: &'a Tiles, goals: &'a [Goal]) -> Self {
        let nobody = vec![NOBODY; 64 * tiles.count()];
        Self { tiles, goals, here: nobody.clone(), coming: nobody, next: Vec::new(), chain: Vec::new() }
    }

    /// The cells a beat later, if some are found that agree with the `fixed` steps.
    pub fn step(
        &mut self,
        cells: &[Cell],
        order: &[u32],
        mut fixed: impl Iterator<Item = (u32, Cell)>,
        random: &mut Random,
    ) -> Option<&[Cell]> {
        self.next.clear();
        self.next.resize(cells.len(), UNDECIDED);
        cells.iter().zip(0..).for_each(|(&cell, robot)| self.here[cell as usize] = robot);
        let is_found = fixed.all(|(robot, to)| self.try_to_take(robot, cells[robot as usize], to))
            && order.iter().all(|&robot| self.next[robot as usize] != UNDECIDED || self.decide(robot, cells, random));
        for (&from, &to) in cells.iter().zip(&self.next) {
            (self.here[from as usize], self.coming[to as usize]) = (NOBODY, NOBODY);
        }
        is_found.then_some(&self.next)
    }

    fn try_to_take(&mut self, robot: u32, from: Cell, to: Cell) -> bool {
        let is_swap = self.next.get(self.here[to as usize] as usize) == Some(&from);
        let is_free = self.coming[to as usize] == NOBODY && !is_swap;
        if is_free {
            self.take(robot, to);
        }
        is_free
    }

    fn take(&mut self, robot: u32, cell: Cell) {
        (self.coming[cell as usize], self.next[robot as usize]) = (robot, cell);
    }

    /// It fails only where a fixed step has taken the robot's own cell.
    fn decide(&mut self, first: u32, cells: &[Cell], random: &mut Random) -> bool {
        let mut choice = self.choice(first, cells[first as usize], None, random);
        loop {
            let (robot, from) = (choice.robot, cells[choice.robot as usize]);
            let Some(&to) = choice.cells.get(choice.tried).filter(|&&to| to != WALL) else {
                self.take(robot, from);
                let Some(pusher) = self.chain.pop() else { return false };
                choice = pusher;
                continue;
            };
            choice.tried += 1;
            if !self.try_to_take(robot, from, to) {
                continue;
            }
            let other = self.here[to as usize];
            if self.next.get(other as usize) != Some(&UNDECIDED) {
                break;
            }
            let pushed = self.choice(other, to, Some(robot), random);
            self.chain.push(std::mem::replace(&mut choice, pushed));
        }
        for Choice { robot, tried, follower, .. } in std::iter::successors(Some(choice), |_| self.chain.pop()) {
            let left = cells[robot as usize];
            let may_follow = self.next.get(follower as usize) == Some(&UNDECIDED);
            if tried == 1 && may_follow && self.coming[left as usize] == NOBODY {
                (self.coming[left as usize], self.next[follower as usize]) = (follower, left);
            }
        }
        true
    }

    fn choice(&self, robot: u32, from: Cell, pusher: Option<u32>, random: &mut Random) -> Choice {
        let goal = &self.goals[robot as usize];
        if from == goal.cell && self.coming[from as usize] == NOBODY {
            return Choice { robot, cells: [from, WALL, WALL, WALL, WALL], tried: 0, follower: NOBODY };
        }
        let (beside, lots) = (self.tiles.beside(from), random.next_u32().to_le_bytes());
        // Sorted by the high bits, with the cell in the low ones. To stay is better only than to step away.
        let key = |direction: usize| {
            let to = beside[direction];
            if to == WALL {
                return u64::MAX << 32;
            }
            let leads_away = !goal.is_nearer(from, to);
            // One that is pushed steps out of the pusher's way, and not along it.
            let hinders = pusher.is_some_and(|pusher| self.goals[pusher as usize].is_nearer(from, to));
            let is_held = self.here[to as usize] != NOBODY;
            u64::from(leads_away) << 43
                | u64::from(hinders) << 41
                | u64::from(is_held) << 40
                | u64::from(lots[direction]) << 32
                | u64::from(to)
        };
        let mut keys = [key(0), key(1), key(2), key(3), 1 << 42 | u64::from(from)];
        keys.sort_unstable();
        let mut cells = keys.map(|key| key as Cell);
        let follower = self.to_be_let_past(robot, from, cells[0]);
        if follower.is_some() {
            let count = cells.iter().filter(|&&cell| cell != WALL).count();
            cells[..count].reverse();
        }
        Choice { robot, cells, tried: 0, follower: follower.unwrap_or(NOBODY) }
    }

    /// A robot with which this one must change places, which they can do only at a fork behind it.
    fn to_be_let_past(&self, robot: u32, from: Cell, best: Cell) -> Option<u32> {
        if best == from || self.ways_on(from, best).0 > 1 {
            return None;
        }
        let ahead = Some(self.here[best as usize]).filter(|&other| self.next.get(other as usize) == Some(&UNDECIDED));
        let oncoming = ahead.filter(|&other| self.would_trap(robot, other, from, best));
        let mut behind = self.tiles.exits(from).filter(|&cell| cell != best).map(|cell| self.here[cell as usize]);
        let other = oncoming.or_else(|| behind.find(|&it| it != NOBODY && self.would_trap(it, robot, from, best)));
        other.filter(|_| self.leads_to_fork(best, from))
    }

    /// Whether `pushed`, driven down the corridor that begins with this step, would want to come back past `pusher`.
    fn would_trap(&self, pusher: u32, pushed: u32, mut rear: Cell, mut front: Cell) -> bool {
        let (pusher, pushed) = (&self.goals[pusher as usize], &self.goals[pushed as usize]);
        while pusher.is_nearer(rear, front) {
            match self.ways_on(rear, front) {
                (0, _) => return pushed.is_nearer(front, rear),
                (1, further) => (rear, front) = (front, further),
                _ => return false,
            }
        }
        rear == pusher.cell && pushed.is_nearer(front, rear)
    }

    fn leads_to_fork(&self, first: Cell, second: Cell) -> bool {
        let (mut rear, mut front) = (first, second);
        while front != first {
            match self.ways_on(rear, front) {
                (1, further) => (rear, front) = (front, further),
                (count, _) => return count > 1,
            }
        }
        false
    }

    /// How many there are after this step, and one of them. A niche in which a robot has arrived is none.
    #[inline]
    fn ways_on(&self, rear: Cell, front: Cell) -> (usize, Cell) {
        let is_home = |cell: Cell| self.goals.get(self.here[cell as usize] as usize).is_some_and(|it| it.cell == cell);
        let is_way = |&cell: &Cell| cell != rear && !(self.tiles.exits(cell).count() == 1 && is_home(cell));
        self.tiles.exits(front).filter(is_way).fold((0, WALL), |(count, _), cell| (count + 1, cell))
    }
}
