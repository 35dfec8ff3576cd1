//! Which cells are taken at each beat.

use std::sync::Arc;

use crate::grid::tiles::{Cell, Tiles, bit, direction, tile};

/// A robot's cell at each beat, up to its arrival.
pub(crate) type Path = Arc<[Cell]>;

/// One tile at one beat.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Frame {
    /// By robots and walls.
    pub taken: u64,
    /// The two bits of the direction from which each robot has just come.
    came_from: [u64; 2],
}

impl Frame {
    /// By direction, those of `cells` from which a step that ends at this beat is no swap. They were free a beat ago.
    #[inline]
    pub fn may_leave(self, cells: u64) -> [u64; 4] {
        let ([ones, twos], entered) = (self.came_from, cells & self.taken);
        [!ones & !twos, ones & !twos, !ones & twos, ones & twos].map(|from_there| cells ^ (entered & from_there))
    }
}

/// The paths on it never conflict, so a cell needs one bit and no count.
pub(crate) struct Board {
    /// By tile and beat. A tile's last frame lasts for ever.
    frames: Vec<Vec<Frame>>,
    paths: Vec<Option<Path>>,
}

impl Board {
    pub const FRAME_BYTES: usize = size_of::<Frame>();

    pub fn new(tiles: &Tiles, robots: usize) -> Self {
        let frames = tiles.free.iter().map(|free| vec![Frame { taken: !free, came_from: [0; 2] }]);
        Self { frames: frames.collect(), paths: vec![None; robots] }
    }

    /// The path must [fit](Self::fits).
    pub fn put(&mut self, robot: usize, path: Path) {
        self.flip(&path);
        self.paths[robot] = Some(path);
    }

    pub fn lift(&mut self, robot: usize) -> Path {
        let path = self.paths[robot].take().expect("only a robot on the board is lifted");
        self.flip(&path);
        path
    }

    pub fn fits(&self, path: &[Cell]) -> bool {
        let arrival = path.len() - 1;
        self.free_from(path[arrival]).is_some_and(|beat| beat <= arrival)
            && !self.is_taken(path[0], 0)
            && (1..=arrival).all(|beat| self.allows(path[beat - 1], path[beat], beat))
    }

    /// The robots that must go for `path` to fit.
    pub fn in_the_way(&self, path: &[Cell]) -> Vec<usize> {
        let until = path.len().max(self.frames[tile(path[path.len() - 1])].len());
        let mut robots = Vec::new();
        for beat in 1..until {
            let (from, to) = (at(path, beat - 1), at(path, beat));
            if !self.allows(from, to, beat) && !robots.iter().any(|&known| self.is_only_fault(known, from, to, beat)) {
                robots.extend((0..self.paths.len()).filter(|&robot| self.meets(robot, from, to, beat)));
            }
        }
        robots.sort_unstable();
        robots.dedup();
        robots
    }

    /// From when on `cell` is free for good, if ever.
    pub(super) fn free_from(&self, cell: Cell) -> Option<usize> {
        let frames = &self.frames[tile(cell)];
        let free_from = frames.iter().rposition(|frame| frame.taken & bit(cell) != 0).map_or(0, |last| last + 1);
        (free_from < frames.len()).then_some(free_from)
    }

    /// At this beat and the next.
    #[inline]
    pub(super) fn frames(&self, tile: usize, beat: usize) -> [Frame; 2] {
        let frames = &self.frames[tile];
        [beat, beat + 1].map(|beat| frames[beat.min(frames.len() - 1)])
    }

    #[inline]
    fn is_taken(&self, cell: Cell, beat: usize) -> bool {
        self.frames(tile(cell), beat)[0].taken & bit(cell) != 0
    }

    /// Whether a robot may make the step or wait that ends at `beat`.
    #[inline]
    pub(super) fn allows(&self, from: Cell, to: Cell, beat: usize) -> bool {
        !self.is_taken(to, beat) && (from == to || !self.is_swap(from, to, beat))
    }

    #[inline]
    fn is_swap(&self, from: Cell, to: Cell, beat: usize) -> bool {
        self.frames(tile(from), beat)[0].may_leave(bit(from))[direction(from, to)] == 0
    }

    /// A long wait on a robot would otherwise have all paths read at each beat.
    fn is_only_fault(&self, robot: usize, from: Cell, to: Cell, beat: usize) -> bool {
        from == to && self.meets(robot, from, to, beat)
    }

    #[inline]
    fn meets(&self, robot: usize, from: Cell, to: Cell, beat: usize) -> bool {
        let meets = |other: &Path| at(other, beat) == to || at(other, beat) == from && at(other, beat - 1) == to;
        self.paths[robot].as_ref().is_some_and(meets)
    }

    fn flip(&mut self, path: &[Cell]) {
        let arrival = path.len() - 1;
        for (beat, &cell) in path.iter().enumerate() {
            let frames = &mut self.frames[tile(cell)];
            if frames.len() < beat + 2 {
                frames.resize(beat + 10, frames[frames.len() - 1]);
            }
            let before = path[beat.saturating_sub(1)];
            let came_from = if before == cell { 0 } else { direction(cell, before) as u64 };
            let frame = &mut frames[beat];
            frame.taken ^= bit(cell);
            frame.came_from[0] ^= bit(cell) * (came_from & 1);
            frame.came_from[1] ^= bit(cell) * (came_from >> 1);
        }
        let (goal, frames) = (path[arrival], &mut self.frames[tile(path[arrival])]);
        frames[arrival + 1..].iter_mut().for_each(|frame| frame.taken ^= bit(goal));
        // Long ends that say nothing would be flipped again and again.
        let lasting = frames[frames.len() - 1];
        frames.truncate(frames.iter().rposition(|&frame| frame != lasting).map_or(1, |last| last + 2));
    }
}

#[inline]
fn at(path: &[Cell], beat: usize) -> Cell {
    path[beat.min(path.len() - 1)]
}
