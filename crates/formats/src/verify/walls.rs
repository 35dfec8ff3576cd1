//! Whether a moving robot keeps out of blocked cells.

use std::collections::HashSet;

use giveway_plan::{Graph, Point, Raster};

use super::glide::Glide;
use super::shape::Placed;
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
        self.entered(from, to, radius)
    }

    /// As [`touched`](Self::touched), on the way from `start`, a place off the lanes. A rim that is in a wall there may
    /// go an eighth of the radius deeper.
    pub fn touched_from_aside(&self, start: Spot, to: Spot, radius: f64) -> Option<Point> {
        let (at, cell) = (self.in_cells(start), self.raster.cell());
        let gaps = self.blocked_near(&[at], radius / cell).map(|centre| gap_to_cell(at, at, centre) * cell);
        let room = gaps.fold(radius, f64::min);
        self.entered(start, to, if room < radius { (room - radius / 8.0).max(2.0 * SLACK) } else { radius })
    }

    /// A blocked cell that a footprint enters as it moves and turns.
    pub fn swept(&self, glide: &Glide) -> Option<Point> {
        let (raster, half) = (self.raster, self.raster.cell() / 2.0);
        let corners = &[[-half, -half], [half, -half], [half, half], [-half, half]].map(shown);
        let along = raster.to_floor(Point::new(1.0, 0.0)) - raster.to_floor(Point::default());
        let heading = along.y.atan2(along.x);
        let ends = [0.0, 1.0].into_iter().flat_map(|share| glide.hull(share).corners);
        let ends: Vec<_> = ends.map(|corner| self.in_cells(corner)).collect();
        self.blocked_near(&ends, glide.bulge() / raster.cell())
            .map(|centre| raster.to_floor(shown(centre)))
            .find(|&at| glide.overlap(&Glide::standing(Placed { corners, radius: 0.0, at, heading })).is_some())
    }

    fn entered(&self, from: Spot, to: Spot, radius: f64) -> Option<Point> {
        let ends @ [from, to] = [from, to].map(|spot| self.in_cells(spot));
        let reach = (radius - SLACK) / self.raster.cell();
        self.blocked_near(&ends, reach)
            .find(|&centre| gap_to_cell(from, to, centre) < reach)
            .map(|centre| self.raster.to_floor(shown(centre)))
    }

    /// The centres of the blocked cells that may be within `reach` of the box around `spots`, all counted in cells.
    fn blocked_near(&self, spots: &[Spot], reach: f64) -> impl Iterator<Item = Spot> + use<'a> {
        let (raster, border) = (self.raster, i64::from(self.image));
        let span = |axis: usize, count: usize| {
            let low = spots.iter().map(|spot| spot[axis]).fold(f64::INFINITY, f64::min) - reach;
            let high = spots.iter().map(|spot| spot[axis]).fold(f64::NEG_INFINITY, f64::max) + reach;
            (low.floor() as i64).max(-border)..=(high.ceil() as i64).min(count as i64 - 1 + border)
        };
        let columns = span(0, raster.columns());
        span(1, raster.rows())
            .flat_map(move |row| columns.clone().map(move |column| (column, row)))
            .filter(move |&(column, row)| !raster.is_free(column, row))
            .map(|(column, row)| [column as f64, row as f64])
    }

    fn in_cells(&self, spot: Spot) -> Spot {
        let cell = self.raster.to_cells(shown(spot));
        [cell.x, cell.y]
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
