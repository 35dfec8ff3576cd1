//! Square cells, free or blocked, laid on the floor.

use crate::geometry::plane::{Point, Rect, Segment};
use crate::map::node::{GraphError, is_in_range};

/// A grid of cells. It gives a grid map its nodes, and any map its walls.
#[derive(Clone, Debug, PartialEq)]
pub struct Raster {
    columns: usize,
    rows: usize,
    cell: f64,
    origin: Point,
    /// The direction in which columns count up.
    axis: Point,
    free: Vec<bool>,
}

impl Raster {
    /// `free` lists the cells row by row. Cell (x, y) is centred on (x·cell, y·cell).
    pub fn new(columns: usize, rows: usize, cell: f64, free: Vec<bool>) -> Result<Self, GraphError> {
        if !(1e-3..=1e4).contains(&cell) {
            return Err(GraphError::CellSize(cell));
        }
        if columns.checked_mul(rows) != Some(free.len()) {
            return Err(GraphError::RasterShape { columns, rows, cells: free.len() });
        }
        Ok(Self { columns, rows, cell, origin: Point::default(), axis: Point::new(1.0, 0.0), free })
    }

    /// Moves the centre of cell (0, 0) to `origin` and turns the raster about it, anticlockwise.
    pub fn placed(mut self, origin: Point, yaw: f64) -> Self {
        // Sines differ in the last bit between platforms, and peers must compute equal maps.
        let rounded = |value: f64| (value * 1e12).round() / 1e12;
        self.origin = origin;
        self.axis = Point::new(rounded(yaw.cos()), rounded(yaw.sin()));
        self
    }

    /// Its origin, and the direction in which columns count up.
    #[doc(hidden)]
    pub fn frame(&self) -> [Point; 2] {
        [self.origin, self.axis]
    }

    /// `None` unless the direction has length one.
    #[doc(hidden)]
    pub fn in_frame(self, [origin, axis]: [Point; 2]) -> Option<Self> {
        (is_in_range(&origin) && (axis.length() - 1.0).abs() < 1e-9).then_some(Self { origin, axis, ..self })
    }

    pub fn columns(&self) -> usize {
        self.columns
    }

    pub fn rows(&self) -> usize {
        self.rows
    }

    pub fn cell(&self) -> f64 {
        self.cell
    }

    /// False outside the raster.
    pub fn is_free(&self, column: i64, row: i64) -> bool {
        self.index(column, row).is_some_and(|index| self.free[index])
    }

    /// Where a position counted in cells lies on the floor.
    pub fn to_floor(&self, cells: Point) -> Point {
        let across = Point::new(-self.axis.y, self.axis.x);
        self.origin + self.axis * (cells.x * self.cell) + across * (cells.y * self.cell)
    }

    /// A position on the floor, counted in cells.
    pub fn to_cells(&self, point: Point) -> Point {
        let offset = point - self.origin;
        Point::new(offset.dot(self.axis) / self.cell, self.axis.cross(offset) / self.cell)
    }

    pub(crate) fn index(&self, column: i64, row: i64) -> Option<usize> {
        let inside = (0..self.columns as i64).contains(&column) && (0..self.rows as i64).contains(&row);
        inside.then(|| row as usize * self.columns + column as usize)
    }

    /// Whether a disc slides along `path` without entering a blocked cell.
    #[doc(hidden)]
    pub fn clears(&self, path: Segment, radius: f64, outside_is_blocked: bool) -> bool {
        let path = Segment::new(self.to_cells(path.from), self.to_cells(path.to));
        let radius = radius / self.cell - 1e-9;
        let near = path.bounds().grown(radius + 0.5);

        span(near.min.y, near.max.y, self.rows).all(|row| {
            span(near.min.x, near.max.x, self.columns).all(|column| {
                let free = self.index(column, row).map_or(!outside_is_blocked, |index| self.free[index]);
                let centre = Point::new(column as f64, row as f64);
                free || Rect::spanning(centre, centre).grown(0.5).distance(path) >= radius
            })
        })
    }

    /// The corners of the blocked cells that may meet `area`.
    pub(crate) fn blocked_cells(&self, area: Rect, outside_is_blocked: bool) -> impl Iterator<Item = [Point; 4]> {
        let corners = [area.min, area.max, Point::new(area.min.x, area.max.y), Point::new(area.max.x, area.min.y)];
        let near = Rect::around(corners.map(|corner| self.to_cells(corner))).expect("there are corners").grown(0.5);
        let columns = span(near.min.x, near.max.x, self.columns);
        let cells = span(near.min.y, near.max.y, self.rows).flat_map(move |row| columns.clone().map(move |x| (x, row)));
        let is_blocked =
            move |&(column, row): &_| self.index(column, row).map_or(outside_is_blocked, |index| !self.free[index]);
        cells.filter(is_blocked).map(|(column, row)| {
            [(-0.5, -0.5), (0.5, -0.5), (0.5, 0.5), (-0.5, 0.5)]
                .map(|(x, y)| self.to_floor(Point::new(column as f64 + x, row as f64 + y)))
        })
    }

    pub(crate) fn write_fingerprint(&self, hasher: &mut xxhash_rust::xxh3::Xxh3) {
        for value in [self.columns as f64, self.cell, self.origin.x, self.origin.y, self.axis.x, self.axis.y] {
            hasher.update(&value.to_le_bytes());
        }
        hasher.update(&self.free.iter().map(|&free| u8::from(free)).collect::<Vec<_>>());
    }
}

/// The whole numbers between two bounds, out to one beyond the `count` cells on either side.
fn span(low: f64, high: f64, count: usize) -> std::ops::RangeInclusive<i64> {
    (low.ceil() as i64).max(-1)..=(high.floor() as i64).min(count as i64)
}
