//! Whether a moving disc keeps out of blocked cells.

use std::collections::HashSet;

use giveway_plan::{Graph, Point, Raster};

use super::{SLACK, Spot, approach, distance, shown};
use crate::place::has_image;

pub(super) struct Walls<'a> {
    raster: &'a Raster,
    /// All around an image is blocked. Around a plain grid is open floor.
    image: bool,
    /// Moves already found clear, since robots share lanes.
    clear: HashSet<[u64; 5]>,
}

impl<'a> Walls<'a> {
    pub fn of(graph: &'a Graph) -> Option<Self> {
        Some(Self { raster: graph.walls()?, image: has_image(graph), clear: HashSet::new() })
    }

    /// A blocked cell that the disc enters on its way along a lane.
    pub fn touched(&mut self, from: Spot, to: Spot, radius: f64) -> Option<Point> {
        let raster = self.raster;
        // The lanes of a plain grid cut no corner, so they run half a cell from any wall.
        if !self.image && radius <= raster.cell() / 2.0
            || !self.clear.insert([from[0], from[1], to[0], to[1], radius].map(f64::to_bits))
        {
            return None;
        }
        let [from, to] = [from, to].map(|spot| raster.to_cells(shown(spot))).map(|cell| [cell.x, cell.y]);
        let reach = (radius - SLACK) / raster.cell();
        let border = i64::from(self.image);
        let span = |axis: usize, count: usize| {
            let (low, high) = (from[axis].min(to[axis]) - reach, from[axis].max(to[axis]) + reach);
            (low.floor() as i64).max(-border)..=(high.ceil() as i64).min(count as i64 - 1 + border)
        };
        span(1, raster.rows())
            .flat_map(|row| span(0, raster.columns()).map(move |column| (column, row)))
            .filter(|&(column, row)| !raster.is_free(column, row))
            .map(|(column, row)| [column as f64, row as f64])
            .find(|&centre| gap_to_cell(from, to, centre) < reach)
            .map(|centre| raster.to_floor(shown(centre)))
    }
}

/// The distance from a straight line to the unit square around `centre`.
fn gap_to_cell(from: Spot, to: Spot, centre: Spot) -> f64 {
    if enters_cell(from, to, centre) {
        return 0.0;
    }
    // Two convex shapes that do not meet are nearest at a corner of one of them.
    let nearest_in_cell = |spot: Spot| [0, 1].map(|axis| spot[axis].clamp(centre[axis] - 0.5, centre[axis] + 0.5));
    let ends = [from, to].map(|end| distance(end, nearest_in_cell(end)));
    let corners = [[-0.5, -0.5], [-0.5, 0.5], [0.5, -0.5], [0.5, 0.5]]
        .map(|[dx, dy]| approach(from, to, [centre[0] + dx, centre[1] + dy]).0);
    ends.into_iter().chain(corners).fold(f64::INFINITY, f64::min)
}

/// Clips the line to the square, one axis at a time.
fn enters_cell(from: Spot, to: Spot, centre: Spot) -> bool {
    let (mut enter, mut leave) = (0.0_f64, 1.0_f64);
    for axis in [0, 1] {
        let (offset, travel) = (centre[axis] - from[axis], to[axis] - from[axis]);
        if travel != 0.0 {
            let (a, b) = ((offset - 0.5) / travel, (offset + 0.5) / travel);
            (enter, leave) = (enter.max(a.min(b)), leave.min(a.max(b)));
        } else if offset.abs() > 0.5 {
            return false;
        }
    }
    enter <= leave
}
