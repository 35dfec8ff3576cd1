//! The floor that a robot sweeps. It is geometry alone, and serves the authority and the strategy alike.

use std::ops::RangeInclusive;

use giveway_plan::internal::{Figure, Pose, Sweep};
use giveway_plan::{Graph, MAX_COORDINATE, Point, Rect};

use crate::moves::Move;

/// Pieces of a trail that share one bounding box.
const CHUNK: usize = 8;

/// The floor that a robot sweeps on some moves.
#[derive(Clone, Debug)]
pub(crate) struct Trail {
    sweeps: Vec<Sweep>,
    boxes: Vec<Rect>,
    /// Only for many sweeps.
    sieve: Option<Box<Sieve>>,
}

/// Which of 64 by 64 squares a trail touches. It says no to most of what misses a long route, in one step.
#[derive(Clone, Debug)]
struct Sieve {
    bounds: Rect,
    squares_a_metre: Point,
    rows: [u64; 64],
}

impl Sieve {
    fn new(sweeps: &[Sweep]) -> Self {
        let bounds = bounds_of(sweeps.iter().map(Sweep::bounds));
        let extent = bounds.max - bounds.min;
        let mut this = Self { bounds, squares_a_metre: Point::new(64.0 / extent.x, 64.0 / extent.y), rows: [0; 64] };
        for sweep in sweeps {
            let (rows, columns) = this.squares(sweep.bounds());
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

impl Trail {
    pub fn new(sweeps: impl Iterator<Item = Sweep>) -> Self {
        let sweeps: Vec<_> = sweeps.collect();
        let boxes = sweeps.chunks(CHUNK).map(|chunk| bounds_of(chunk.iter().map(Sweep::bounds))).collect();
        let sieve = (sweeps.len() > 4 * CHUNK).then(|| Box::new(Sieve::new(&sweeps)));
        Self { sweeps, boxes, sieve }
    }

    pub fn of_moves(graph: &Graph, figure: &Figure, moves: &[Move]) -> Self {
        Self::new(moves.iter().map(|step| figure.sweep(graph, step.from, step.to)))
    }

    /// `None` if it is empty.
    pub fn bounds(&self) -> Option<Rect> {
        (!self.boxes.is_empty()).then(|| bounds_of(self.boxes.iter().copied()))
    }

    pub fn sweep(&self, index: usize) -> &Sweep {
        &self.sweeps[index]
    }

    /// Which of its sweeps `sweep` overlaps.
    #[inline]
    pub fn near(&self, sweep: &Sweep) -> impl Iterator<Item = usize> {
        let reach = sweep.bounds();
        let is_missed = |sieve: &Sieve| !sieve.may_meet(reach);
        let boxes = if self.sieve.as_deref().is_some_and(is_missed) { &[] } else { &self.boxes[..] };
        let chunks = boxes.iter().enumerate().filter(move |(_, bounds)| bounds.meets(reach));
        let indices = chunks.flat_map(|(chunk, _)| chunk * CHUNK..self.sweeps.len().min((chunk + 1) * CHUNK));
        indices.filter(move |&index| self.sweeps[index].overlaps(sweep))
    }

    #[inline]
    pub fn meets(&self, sweep: &Sweep) -> bool {
        self.near(sweep).next().is_some()
    }
}

/// A route's first pose, and then each of its moves.
pub(crate) fn sweeps_of(graph: &Graph, figure: &Figure, poses: &[Pose]) -> impl Iterator<Item = Sweep> {
    poses.first().into_iter().chain(poses).zip(poses).map(|(&from, &to)| figure.sweep(graph, from, to))
}

/// The least rectangle round these, of which there must be one.
#[inline]
pub(crate) fn bounds_of(parts: impl IntoIterator<Item = Rect>) -> Rect {
    let both = |a: Rect, b: Rect| Rect { min: Rect::spanning(a.min, b.min).min, max: Rect::spanning(a.max, b.max).max };
    parts.into_iter().reduce(both).expect("there is a part")
}

pub(crate) fn is_on_earth(point: Point) -> bool {
    point.x.abs() <= MAX_COORDINATE && point.y.abs() <= MAX_COORDINATE
}

#[cfg(test)]
mod tests {
    use giveway_plan::Segment;

    use super::*;

    #[test]
    fn a_long_trail_meets_just_what_one_of_its_paths_does() {
        let scatter = |seed: u32| f64::from(seed.wrapping_mul(2_654_435_761) >> 16) / 65536.0;
        let corner = |index: u32| Point::new(f64::from(index) * 0.7, 40.0 * (f64::from(index) / 15.0).sin());
        let paths: Vec<_> =
            (0..200).map(|index| Sweep::disc(Segment::new(corner(index), corner(index + 1)), 0.35)).collect();
        let trail = Trail::new(paths.iter().cloned());
        let mut met = 0;
        for seed in (0..60_000).step_by(3) {
            let from = Point::new(160.0 * scatter(seed) - 10.0, 100.0 * scatter(seed * seed % 65_521) - 50.0);
            let path =
                Sweep::disc(Segment::new(from, from + Point::new(3.0 * scatter(seed + 1), -1.0)), scatter(seed + 2));
            let expected: Vec<_> = (0..200).filter(|&index| paths[index].overlaps(&path)).collect();
            assert_eq!(trail.near(&path).collect::<Vec<_>>(), expected);
            met += usize::from(!expected.is_empty());
        }
        assert!(met > 500, "{met}");
    }
}
