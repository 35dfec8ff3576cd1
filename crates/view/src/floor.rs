//! A map reduced to what is drawn, for the still pictures and the pages alike.

use std::f64::consts::TAU;

use giveway_plan::{Graph, NodeId, Point, Raster, Rect};
use serde::Serialize;

use crate::lanes::Lanes;
use crate::markup::rounded;

/// All positions are the map's own, in metres.
#[derive(Debug, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Floor {
    /// Grid files count rows downwards. All other maps have y upwards.
    pub y_up: bool,
    /// Least x and y, then greatest.
    pub bounds: [f64; 4],
    /// The usual distance between neighbouring nodes.
    pub spacing: f64,
    pub walls: Option<Walls>,
    /// Empty for a grid, as are the lanes: its cells say it all.
    pub nodes: Vec<[f64; 2]>,
    #[serde(flatten)]
    pub lanes: Lanes,
    /// The nodes that ask for a heading: x, y and radians.
    pub headings: Vec<[f64; 3]>,
    pub stations: Vec<Station>,
}

#[derive(Debug, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Walls {
    pub columns: usize,
    pub rows: usize,
    /// From cells, counted from the outer corner of the first, to metres: SVG's `matrix(a b c d e f)`.
    pub matrix: [f64; 6],
    /// Whether robots stand on these very cells.
    pub is_grid: bool,
    /// The blocked cells, as rectangles: column, row, width, height.
    pub blocks: Vec<[usize; 4]>,
}

#[derive(Debug, Serialize)]
pub struct Station {
    pub name: String,
    pub at: [f64; 2],
}

impl Floor {
    pub fn new(graph: &Graph) -> Self {
        let is_grid = graph.cells().zip(graph.walls()).is_some_and(|(cells, walls)| std::ptr::eq(cells, walls));
        let spacing = graph.cells().map_or_else(|| median_lane(graph), Raster::cell);
        let extent = graph.walls().map_or_else(|| graph.bounds().grown(spacing / 2.0), outline);
        let mut floor = Self {
            y_up: !is_grid,
            bounds: [extent.min.x, extent.min.y, extent.max.x, extent.max.y],
            spacing,
            walls: graph.walls().map(|raster| Walls::new(raster, is_grid)),
            nodes: Vec::new(),
            lanes: Lanes::default(),
            headings: (graph.headings().iter())
                .map(|(&node, heading)| (place(graph, node), rounded(heading % TAU, 4)))
                .map(|([x, y], heading)| [x, y, heading])
                .collect(),
            stations: (graph.stations().iter())
                .map(|(name, &node)| Station { name: name.clone(), at: place(graph, node) })
                .collect(),
        };
        if graph.cells().is_none() {
            floor.nodes = graph.nodes().map(|node| place(graph, node)).collect();
            floor.nodes.clone().into_iter().for_each(|node| floor.include(node, 0.0));
            let (lanes, margin) = (Lanes::new(graph), if floor.walls.is_some() { 0.0 } else { spacing / 2.0 });
            lanes.curves.iter().flat_map(|curve| &curve.points).for_each(|&point| floor.include(point, margin));
            floor.lanes = lanes;
        }
        floor
    }

    /// Grows the bounds to hold a disc.
    pub fn include(&mut self, [x, y]: [f64; 2], radius: f64) {
        let [left, low, right, high] = self.bounds;
        self.bounds = [left.min(x - radius), low.min(y - radius), right.max(x + radius), high.max(y + radius)];
    }
}

impl Walls {
    fn new(raster: &Raster, is_grid: bool) -> Self {
        let corner = raster.to_floor(Point::new(-0.5, -0.5));
        let along = raster.to_floor(Point::new(0.5, -0.5)) - corner;
        let matrix = [along.x, along.y, -along.y, along.x, corner.x, corner.y];
        Self { columns: raster.columns(), rows: raster.rows(), matrix, is_grid, blocks: blocks(raster) }
    }
}

/// As the pages' scripts take it.
pub fn floor_json(graph: &Graph) -> serde_json::Value {
    serde_json::json!(Floor::new(graph))
}

pub fn place(graph: &Graph, node: NodeId) -> [f64; 2] {
    let point = graph.position(node);
    [rounded(point.x, 4), rounded(point.y, 4)]
}

fn outline(raster: &Raster) -> Rect {
    let (right, top) = (raster.columns() as f64 - 0.5, raster.rows() as f64 - 0.5);
    let corners = [(-0.5, -0.5), (right, -0.5), (right, top), (-0.5, top)];
    Rect::around(corners.map(|(x, y)| raster.to_floor(Point::new(x, y)))).expect("there are four corners")
}

fn median_lane(graph: &Graph) -> f64 {
    let mut lengths: Vec<f64> =
        graph.lanes().map(|lane| graph.position(lane.from).distance(graph.position(lane.to))).collect();
    lengths.sort_by(f64::total_cmp);
    lengths.get(lengths.len() / 2).copied().unwrap_or(1.0)
}

/// Joins blocked cells along each row, and equal runs from row to row.
fn blocks(raster: &Raster) -> Vec<[usize; 4]> {
    let mut blocks: Vec<[usize; 4]> = Vec::new();
    let mut last_starting_in: Vec<Option<usize>> = vec![None; raster.columns()];
    for row in 0..raster.rows() {
        let mut column = 0;
        while column < raster.columns() {
            let width = (column..raster.columns()).take_while(|&x| !raster.is_free(x as i64, row as i64)).count();
            match last_starting_in[column].map(|index| &mut blocks[index]) {
                Some([_, top, same, height]) if *same == width && *top + *height == row => *height += 1,
                _ if width > 0 => {
                    last_starting_in[column] = Some(blocks.len());
                    blocks.push([column, row, width, 1]);
                }
                _ => {}
            }
            column += width + 1;
        }
    }
    blocks
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn blocks_cover_each_blocked_cell_once() {
        for pattern in 0..1u32 << 12 {
            let free: Vec<bool> = (0..12).map(|cell| pattern >> cell & 1 == 1).collect();
            let mut covered = vec![0; 12];
            for [column, row, width, height] in blocks(&Raster::new(4, 3, 1.0, free.clone()).unwrap()) {
                (0..width * height).for_each(|cell| covered[(row + cell / width) * 4 + column + cell % width] += 1);
            }
            assert_eq!(covered, free.iter().map(|&free| i32::from(!free)).collect::<Vec<_>>());
        }
    }
}
