//! Whether robots keep apart at every instant.
//!
//! Paths are cut into legs of uniform motion, which are taken in the order in which they begin. Each square of the
//! floor remembers the legs that touch it and have not ended, so a leg is compared only with those near it.

use std::cmp::Reverse;
use std::collections::binary_heap::PeekMut;
use std::collections::{BinaryHeap, HashSet};

use super::leg::Leg;
use super::{Mover, Rejection, Spot, parting, spot};

pub(super) fn check(movers: &[Mover]) -> Result<(), Rejection> {
    let mut floor = Floor::under(movers);
    let mut pairs = Pairs { movers, judged: HashSet::new() };
    // Times are not negative, so their bits sort as they do.
    let mut due: BinaryHeap<_> = (0..movers.len() as u32).map(|mover| Reverse((0_u64, mover, 0_u32))).collect();
    while let Some(mut first) = due.peek_mut() {
        let Reverse((_, mover, waypoint)) = *first;
        let leg = Leg::new(movers, mover, waypoint);
        if let Some(next) = movers[mover as usize].path.get(waypoint as usize + 1) {
            *first = Reverse((next[0].abs().to_bits(), mover, waypoint + 1));
        } else {
            PeekMut::pop(first);
        }
        floor.add(leg, &mut pairs)?;
    }
    Ok(())
}

struct Pairs<'a> {
    movers: &'a [Mover<'a>],
    /// Pairs that began too close, whose whole paths have been compared.
    judged: HashSet<[u32; 2]>,
}

impl Pairs<'_> {
    /// Compares two legs whose discs meet, which those of plain robots in a good plan never do.
    #[cold]
    fn look_closely(&mut self, leg: &Leg, earlier: &Leg) -> Result<(), Rejection> {
        let pair = [leg.mover.min(earlier.mover), leg.mover.max(earlier.mover)];
        if leg.mover == earlier.mover || self.judged.contains(&pair) {
            return Ok(());
        }
        if parting::begin_too_close(pair, self.movers) {
            self.judged.insert(pair);
            return parting::check(pair, self.movers);
        }
        leg.meeting(earlier, self.movers).keeps_clear()
    }
}

struct Floor {
    corner: Spot,
    squares_per_metre: f64,
    columns: usize,
    squares: Vec<Vec<Leg>>,
}

impl Floor {
    /// Squares are large enough for a typical leg to touch only a few, and for there to be no more than waypoints.
    fn under(movers: &[Mover]) -> Self {
        let (mut low, mut high) = ([f64::INFINITY; 2], [f64::NEG_INFINITY; 2]);
        let (mut radius, mut travel_squared, mut legs) = (0.0_f64, 0.0, 0.0);
        for mover in movers {
            let mut last = spot(mover.path[0]);
            for here in mover.path.iter().copied().map(spot) {
                for axis in [0, 1] {
                    (low[axis], high[axis]) = (low[axis].min(here[axis]), high[axis].max(here[axis]));
                    travel_squared += (here[axis] - last[axis]) * (here[axis] - last[axis]);
                }
                last = here;
            }
            radius = radius.max(mover.body.radius);
            legs += mover.path.len() as f64;
        }
        let extent = [0, 1].map(|axis| high[axis] - low[axis] + 2.0 * radius);
        let side =
            (2.0 * (2.0 * radius + (travel_squared / legs).sqrt())).max((extent[0] + extent[1]) / legs.sqrt() / 2.0);
        let [columns, rows] = extent.map(|metres| (metres / side) as usize + 2);
        let corner = low.map(|metres| metres - radius);
        Self { corner, squares_per_metre: 1.0 / side, columns, squares: vec![Vec::new(); columns * rows] }
    }

    fn add(&mut self, leg: Leg, pairs: &mut Pairs) -> Result<(), Rejection> {
        let movers = pairs.movers;
        let radius = movers[leg.mover as usize].body.radius;
        let [columns, rows] = [0, 1].map(|axis| {
            let square = |metres: f64| ((metres - self.corner[axis]) * self.squares_per_metre) as usize;
            square(leg.from[axis].min(leg.to[axis]) - radius)..square(leg.from[axis].max(leg.to[axis]) + radius) + 1
        });
        for row in rows {
            for square in &mut self.squares[row * self.columns..][columns.clone()] {
                square.retain(|earlier| earlier.until > leg.since);
                for earlier in square.iter().filter(|earlier| leg.comes_near(earlier, movers)) {
                    pairs.look_closely(&leg, earlier)?;
                }
                square.push(leg);
            }
        }
        Ok(())
    }
}
