//! A grid cut into tiles of 8 by 8 cells. Tiles with no free cell are left out.

use crate::map::lattice::Lattice;
use crate::map::node::NodeId;

/// A tile's index times 64, plus 8 times the row in it, plus the column.
pub(crate) type Cell = u32;
/// East, south, west and north are 0 to 3.
pub(super) type Direction = usize;

/// In the first tile, which is all wall and lies wherever the map has no other.
pub(super) const WALL: Cell = 0;
const WEST_COLUMN: u64 = 0x0101_0101_0101_0101;
const EAST_COLUMN: u64 = WEST_COLUMN << 7;

pub(crate) struct Tiles {
    pub(super) free: Vec<u64>,
    /// By tile and direction.
    around: Vec<[u32; 4]>,
    /// By cell and direction.
    beside: Vec<[Cell; 4]>,
    node_in: Vec<NodeId>,
    cell_of: Vec<Cell>,
}

impl Tiles {
    pub fn new(lattice: &Lattice) -> Self {
        // With a margin of one tile all round.
        let across = lattice.cells.columns().div_ceil(8) + 2;
        let mut tile_at = vec![0; across * (lattice.cells.rows().div_ceil(8) + 2)];
        let (mut places, mut free) = (vec![across + 1], vec![0]);
        let mut cell_of = Vec::with_capacity(lattice.cell_of.len());
        for &(x, y) in &lattice.cell_of {
            let place = (y as usize / 8 + 1) * across + x as usize / 8 + 1;
            if tile_at[place] == 0 {
                tile_at[place] = places.len() as u32;
                places.push(place);
                free.push(0);
            }
            let cell = tile_at[place] * 64 + (y % 8 * 8 + x % 8) as u32;
            free[tile(cell)] |= bit(cell);
            cell_of.push(cell);
        }
        let around = places.iter().map(|&at| [at + 1, at + across, at - 1, at - across].map(|next| tile_at[next]));
        let (mut beside, mut node_in) = (vec![[WALL; 4]; 64 * free.len()], vec![NodeId(0); 64 * free.len()]);
        for ((&(x, y), &cell), node) in lattice.cell_of.iter().zip(&cell_of).zip(0..) {
            let cell_at = |(x, y)| lattice.node(x, y).map_or(WALL, |node| cell_of[node.index()]);
            beside[cell as usize] = [(x + 1, y), (x, y + 1), (x - 1, y), (x, y - 1)].map(cell_at);
            node_in[cell as usize] = NodeId(node);
        }
        Self { free, around: around.collect(), beside, node_in, cell_of }
    }

    pub fn count(&self) -> usize {
        self.free.len()
    }

    pub fn cell(&self, node: NodeId) -> Cell {
        self.cell_of[node.index()]
    }

    pub fn node(&self, cell: Cell) -> NodeId {
        self.node_in[cell as usize]
    }

    /// By direction, with [`WALL`] where there is no free cell.
    #[inline]
    pub(super) fn beside(&self, cell: Cell) -> [Cell; 4] {
        self.beside[cell as usize]
    }

    #[inline]
    pub(super) fn exits(&self, cell: Cell) -> impl Iterator<Item = Cell> + use<> {
        self.beside(cell).into_iter().filter(|&next| next != WALL)
    }
}

#[inline]
pub(super) fn tile(cell: Cell) -> usize {
    cell as usize / 64
}

#[inline]
pub(super) fn bit(cell: Cell) -> u64 {
    1 << (cell % 64)
}

/// Of a step between neighbours.
#[inline]
pub(super) fn direction(from: Cell, to: Cell) -> Direction {
    match (to.wrapping_sub(from) % 8, (to / 8).wrapping_sub(from / 8) % 8) {
        (1, _) => 0,
        (7, _) => 2,
        (_, 1) => 1,
        _ => 3,
    }
}

/// The colour of a cell on a chessboard, which every step changes.
#[inline]
pub(super) fn colour(cell: Cell) -> u32 {
    (cell ^ cell >> 3) & 1
}

/// A set of cells that is gathered tile by tile, and then taken out whole.
pub(super) struct Gathering {
    cells: Vec<u64>,
    /// The first `count` are the tiles with a cell. There is always room for one more.
    listed: Vec<u32>,
    count: usize,
}

impl Gathering {
    pub fn new(tiles: &Tiles) -> Self {
        Self { cells: vec![0; tiles.count()], listed: vec![0; tiles.count() + 1], count: 0 }
    }

    #[inline]
    pub fn add(&mut self, tile: u32, cells: u64) {
        self.add_all([(tile, cells)]);
    }

    /// Adds where the cells of a tile are after a beat: those that stay, and by direction those that step.
    #[inline(always)]
    pub fn add_steps(&mut self, tiles: &Tiles, tile: u32, staying: u64, [east, south, west, north]: [u64; 4]) {
        let around = tiles.around[tile as usize];
        self.add_all([
            (tile, staying | (east & !EAST_COLUMN) << 1 | south << 8 | (west & !WEST_COLUMN) >> 1 | north >> 8),
            (around[0], (east & EAST_COLUMN) >> 7),
            (around[1], south >> 56),
            (around[2], (west & WEST_COLUMN) << 7),
            (around[3], north << 56),
        ]);
    }

    /// It has no branch, since no processor could predict one.
    #[inline(always)]
    fn add_all<const COUNT: usize>(&mut self, parts: [(u32, u64); COUNT]) {
        let (all, listed, mut count) = (&mut self.cells[..], &mut self.listed[..], self.count);
        for (tile, cells) in parts {
            let held = &mut all[tile as usize];
            listed[count] = tile;
            count += usize::from((*held == 0) & (cells != 0));
            *held |= cells;
        }
        self.count = count;
    }

    #[inline]
    pub fn drain(&mut self, mut visit: impl FnMut(u32, u64)) {
        for &tile in &self.listed[..std::mem::take(&mut self.count)] {
            visit(tile, std::mem::take(&mut self.cells[tile as usize]));
        }
    }

    pub fn is_empty(&self) -> bool {
        self.count == 0
    }
}
