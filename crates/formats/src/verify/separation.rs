//! Whether discs keep apart at every instant.
//!
//! Paths are cut into legs of uniform motion, which are taken in the order in which they begin. Each square of the
//! floor remembers the legs that touch it and have not ended, so a leg is compared only with those near it.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;

use super::{Mover, Rejection, SLACK, Spot, approach, between, shown, spot};

pub(super) fn check(movers: &[Mover]) -> Result<(), Rejection> {
    let mut floor = Floor::under(movers);
    // Times are not negative, so their bits sort as they do.
    let mut due: BinaryHeap<_> = (0..movers.len() as u32).map(|mover| Reverse((0_u64, mover, 0_u32))).collect();
    while let Some(mut first) = due.peek_mut() {
        let Reverse((_, mover, waypoint)) = *first;
        let leg = Leg::new(movers, mover, waypoint as usize);
        if leg.until.is_finite() {
            *first = Reverse((leg.until.abs().to_bits(), mover, waypoint + 1));
        } else {
            PeekMut::pop(first);
        }
        floor.add(leg, movers)?;
    }
    Ok(())
}

/// Uniform motion. The last leg of a path stands for ever.
#[derive(Clone, Copy)]
struct Leg {
    mover: u32,
    since: f64,
    until: f64,
    from: Spot,
    to: Spot,
}

impl Leg {
    fn new(movers: &[Mover], mover: u32, waypoint: usize) -> Self {
        let path = movers[mover as usize].path;
        let first @ [since, x, y] = path[waypoint];
        let last = path.get(waypoint + 1).copied().unwrap_or([f64::INFINITY, x, y]);
        Self { mover, since, until: last[0], from: spot(first), to: spot(last) }
    }

    fn at(&self, time: f64) -> Spot {
        if time >= self.until {
            self.to
        } else {
            between(self.from, self.to, (time - self.since) / (self.until - self.since))
        }
    }

    /// Compares this leg with one that began no later and has not ended.
    fn keeps_clear_of(&self, earlier: &Self, movers: &[Mover]) -> Result<(), Rejection> {
        let (since, until) = (self.since, self.until.min(earlier.until));
        let offset = |time: f64| {
            let (own, other) = (self.at(time), earlier.at(time));
            [own[0] - other[0], own[1] - other[1]]
        };
        let (gap, share) = approach(offset(since), offset(until), [0.0, 0.0]);
        let [first, second] =
            [self.mover.min(earlier.mover), self.mover.max(earlier.mover)].map(|m| &movers[m as usize]);
        let needed = first.body.radius + second.body.radius;
        if gap >= needed - SLACK {
            return Ok(());
        }
        let time = if share > 0.0 { since + share * (until - since) } else { since };
        Err(Rejection(format!(
            "robots {} and {} collide at t={time:.3}, near {}: they are {gap:.3} m apart and need {needed:.3} m",
            first.id,
            second.id,
            shown(self.at(time)),
        )))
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

    fn add(&mut self, leg: Leg, movers: &[Mover]) -> Result<(), Rejection> {
        let radius = movers[leg.mover as usize].body.radius;
        let [columns, rows] = [0, 1].map(|axis| {
            let square = |metres: f64| ((metres - self.corner[axis]) * self.squares_per_metre) as usize;
            square(leg.from[axis].min(leg.to[axis]) - radius)..square(leg.from[axis].max(leg.to[axis]) + radius) + 1
        });
        for row in rows {
            for square in &mut self.squares[row * self.columns..][columns.clone()] {
                square.retain(|earlier| earlier.until > leg.since);
                square.iter().try_for_each(|earlier| leg.keeps_clear_of(earlier, movers))?;
                square.push(leg);
            }
        }
        Ok(())
    }
}
