//! The floor that a disc sweeps. It is geometry alone, and serves the authority and the strategy alike.

use std::ops::RangeInclusive;

use giveway_plan::{CHECK_SLACK, Graph, MAX_COORDINATE, NodeId, Point, Rect, Segment};

use crate::Move;

/// Pieces of a footprint that share one bounding box.
const CHUNK: usize = 8;

/// The floor that a disc sweeps along some paths.
#[derive(Clone, Debug)]
pub(crate) struct Footprint {
    radius: f64,
    paths: Vec<Segment>,
    boxes: Vec<Rect>,
    /// Only for many paths.
    sieve: Option<Box<Sieve>>,
}

/// Which of 64 by 64 squares a footprint touches. It says no to most of what misses a long route, in one step.
#[derive(Clone, Debug)]
struct Sieve {
    bounds: Rect,
    squares_a_metre: Point,
    rows: [u64; 64],
}

impl Sieve {
    fn new(radius: f64, paths: &[Segment]) -> Self {
        let bounds = bounds_of(radius, paths.iter().copied());
        let extent = bounds.max - bounds.min;
        let mut this = Self { bounds, squares_a_metre: Point::new(64.0 / extent.x, 64.0 / extent.y), rows: [0; 64] };
        for path in paths {
            let (rows, columns) = this.squares(Rect::spanning(path.from, path.to).grown(radius));
            this.rows[rows].iter_mut().for_each(|row| *row |= columns);
        }
        this
    }

    #[inline]
    fn may_meet(&self, area: Rect) -> bool {
        self.bounds.meets(area) && {
            let (rows, columns) = self.squares(area);
            self.rows[rows].iter().any(|row| row & columns != 0)
        }
    }

    /// The rows, and a bit for each column.
    #[inline]
    fn squares(&self, area: Rect) -> (RangeInclusive<usize>, u64) {
        let column = |point: Point| (((point.x - self.bounds.min.x) * self.squares_a_metre.x) as u32).min(63);
        let row = |point: Point| (((point.y - self.bounds.min.y) * self.squares_a_metre.y) as usize).min(63);
        (row(area.min)..=row(area.max), u64::MAX << column(area.min) & u64::MAX >> (63 - column(area.max)))
    }
}

impl Footprint {
    pub fn new(radius: f64, paths: impl Iterator<Item = Segment>) -> Self {
        let paths: Vec<_> = paths.collect();
        let boxes =
            paths.chunks(CHUNK).filter_map(|chunk| Rect::around(chunk.iter().flat_map(|path| [path.from, path.to])));
        let sieve = (paths.len() > 4 * CHUNK).then(|| Box::new(Sieve::new(radius, &paths)));
        Self { radius, boxes: boxes.collect(), paths, sieve }
    }

    pub fn of_moves(graph: &Graph, radius: f64, moves: &[Move]) -> Self {
        Self::new(radius, moves.iter().map(|step| graph.segment(step.from, step.to)))
    }

    pub fn of_route(graph: &Graph, radius: f64, nodes: &[NodeId]) -> Self {
        Self::new(radius, paths_of(graph, nodes))
    }

    /// `None` if it has no path.
    pub fn bounds(&self) -> Option<Rect> {
        Rect::around(self.boxes.iter().flat_map(|bounds| [bounds.min, bounds.max])).map(|it| it.grown(self.radius))
    }

    /// Which of its paths a disc on `path` overlaps.
    #[inline]
    pub fn near(&self, path: Segment, radius: f64) -> impl Iterator<Item = usize> {
        let reach = Rect::spanning(path.from, path.to).grown(self.radius + radius);
        let is_missed = |sieve: &Sieve| !sieve.may_meet(Rect::spanning(path.from, path.to).grown(radius));
        let boxes = if self.sieve.as_deref().is_some_and(is_missed) { &[] } else { &self.boxes[..] };
        let chunks = boxes.iter().enumerate().filter(move |(_, bounds)| bounds.meets(reach));
        let indices = chunks.flat_map(|(chunk, _)| chunk * CHUNK..self.paths.len().min((chunk + 1) * CHUNK));
        indices.filter(move |&index| overlap(self.paths[index], self.radius, path, radius))
    }

    #[inline]
    pub fn meets(&self, path: Segment, radius: f64) -> bool {
        self.near(path, radius).next().is_some()
    }
}

/// A route's first node, and then each of its lanes.
pub(crate) fn paths_of(graph: &Graph, nodes: &[NodeId]) -> impl Iterator<Item = Segment> {
    nodes.first().into_iter().chain(nodes).zip(nodes).map(|(&from, &to)| graph.segment(from, to))
}

/// The least rectangle round all that a disc sweeps. There must be a path.
pub(crate) fn bounds_of(radius: f64, paths: impl IntoIterator<Item = Segment>) -> Rect {
    let ends = paths.into_iter().flat_map(|path| [path.from, path.to]);
    Rect::around(ends).expect("there is a path").grown(radius)
}

#[inline]
pub(crate) fn overlap(a: Segment, a_radius: f64, b: Segment, b_radius: f64) -> bool {
    a.is_within(a_radius + b_radius - CHECK_SLACK, b)
}

pub(crate) fn is_on_earth(point: Point) -> bool {
    point.x.abs() <= MAX_COORDINATE && point.y.abs() <= MAX_COORDINATE
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_footprint_meets_just_what_one_of_its_paths_does() {
        let scatter = |seed: u32| f64::from(seed.wrapping_mul(2_654_435_761) >> 16) / 65536.0;
        let corner = |index: u32| Point::new(f64::from(index) * 0.7, 40.0 * (f64::from(index) / 15.0).sin());
        let paths: Vec<_> = (0..200).map(|index| Segment::new(corner(index), corner(index + 1))).collect();
        let footprint = Footprint::new(0.35, paths.iter().copied());
        let mut met = 0;
        for seed in (0..60_000).step_by(3) {
            let from = Point::new(160.0 * scatter(seed) - 10.0, 100.0 * scatter(seed * seed % 65_521) - 50.0);
            let (path, radius) =
                (Segment::new(from, from + Point::new(3.0 * scatter(seed + 1), -1.0)), scatter(seed + 2));
            let expected: Vec<_> = (0..200).filter(|&index| overlap(paths[index], 0.35, path, radius)).collect();
            assert_eq!(footprint.near(path, radius).collect::<Vec<_>>(), expected);
            met += usize::from(!expected.is_empty());
        }
        assert!(met > 500, "{met}");
    }
}
