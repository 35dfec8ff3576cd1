//! The way to one robot's goal from everywhere.

use crate::grid::tiles::{Cell, Gathering, Tiles, bit, colour, tile};

pub(crate) struct Goal {
    pub start: Cell,
    pub cell: Cell,
    /// The steps from the start on an empty floor.
    pub trip: u32,
    /// By tile, the steps from its nearest cell.
    pub(super) least: Box<[u32]>,
    /// The second bit of each cell's steps. Its colour gives the first, and neighbours differ by one.
    twos: Box<[u64]>,
}

impl Goal {
    pub const TILE_BYTES: usize = 12;

    /// `None` if no way leads there.
    pub fn new(tiles: &Tiles, start: Cell, cell: Cell) -> Option<Self> {
        let (mut least, mut twos) = (vec![u32::MAX; tiles.count()], vec![0; tiles.count()]);
        let (mut unseen, mut front, mut next) = (tiles.free.clone(), Gathering::new(tiles), Gathering::new(tiles));
        let (mut steps, mut trip) = (0, None);
        front.add(tile(cell) as u32, bit(cell));
        while !front.is_empty() {
            let two = if steps & 2 == 0 { 0 } else { u64::MAX };
            front.drain(|tile, cells| {
                let index = tile as usize;
                let fresh = cells & unseen[index];
                if fresh != 0 {
                    unseen[index] ^= fresh;
                    twos[index] |= fresh & two;
                    least[index] = least[index].min(steps);
                    next.add_steps(tiles, tile, 0, [fresh; 4]);
                }
            });
            trip = trip.or((unseen[tile(start)] & bit(start) == 0).then_some(steps));
            std::mem::swap(&mut front, &mut next);
            steps += 1;
        }
        Some(Self { start, cell, trip: trip?, least: least.into(), twos: twos.into() })
    }

    /// Whether a step between these neighbours leads towards the goal. Otherwise it leads away.
    #[inline]
    pub(super) fn is_nearer(&self, from: Cell, to: Cell) -> bool {
        let two = |cell| self.twos[tile(cell)] & bit(cell) != 0;
        (two(from) != two(to)) == (colour(from) == colour(self.cell))
    }
}
