//! Whether two shapes that move and turn evenly overlap at any instant.
//!
//! Along a fixed axis, corners that go straight are nearest at one end of the time, and a turning corner strays from
//! straight by a known amount. So one axis can clear a whole stretch, however long, and where it does not the stretch is
//! halved.

use super::shape::{Hull, Placed, reach};
use super::{Spot, between, distance, shown};

/// Footprints may overlap by this many metres.
pub(super) const GRAZE: f64 = 1e-3;

/// A shape that goes straight and turns evenly.
#[derive(Clone, Copy)]
pub(super) struct Glide<'a> {
    pub start: Placed<'a>,
    pub to: Spot,
    /// Radians, anticlockwise.
    pub turn: f64,
}

impl<'a> Glide<'a> {
    pub fn standing(start: Placed<'a>) -> Self {
        Self { start, to: [start.at.x, start.at.y], turn: 0.0 }
    }

    pub fn spot(&self, share: f64) -> Spot {
        between([self.start.at.x, self.start.at.y], self.to, share)
    }

    pub fn hull(&self, share: f64) -> Hull {
        Hull::of(&self.placed(share))
    }

    /// What lies between two shares of it.
    pub fn part(&self, since: f64, until: f64) -> Self {
        Self { start: self.placed(since), to: self.spot(until), turn: self.turn * (until - since) }
    }

    /// How far a corner may stray from the straight line between its first and last place.
    pub fn bulge(&self) -> f64 {
        reach(self.start.corners) * self.turn * self.turn / 8.0
    }

    /// Where the turning point of `other` is, seen from this one's.
    pub fn offset(&self, other: &Self, share: f64) -> Spot {
        let (own, other) = (self.spot(share), other.spot(share));
        [other[0] - own[0], other[1] - own[1]]
    }

    /// The most metres that a corner of one travels against a corner of the other.
    pub fn travel_against(&self, other: &Self) -> f64 {
        let swing = |glide: &Self| reach(glide.start.corners) * glide.turn.abs();
        distance(self.offset(other, 0.0), self.offset(other, 1.0)) + swing(self) + swing(other)
    }

    /// How much deeper than [`GRAZE`] an overlap may go unseen. It grows beyond 10 m of reach, to bound the work.
    pub fn blur(&self, other: &Self) -> f64 {
        let size = |Placed { corners, radius, .. }| if corners.is_empty() { radius } else { reach(corners) };
        (GRAZE / 10.0).max((size(self.start) + size(other.start)) * 1e-5)
    }

    /// A share of the time at which the two overlap by more than [`GRAZE`], and the depth then.
    pub fn overlap(&self, other: &Self) -> Option<(f64, f64)> {
        let (travel, bulge, blur) = (self.travel_against(other), self.bulge() + other.bulge(), self.blur(other));
        let mut stretches = vec![(0.0, 1.0)];
        while let Some((since, until)) = stretches.pop() {
            let (middle, span) = ((since + until) / 2.0, until - since);
            let (gap, axis) = self.hull(middle).gap_to(&other.hull(middle));
            if gap < -GRAZE {
                return Some((middle, -gap));
            }
            let is_safe = |least: f64| least >= -GRAZE - blur;
            let along = |share| self.hull(share).gap_along(axis, &other.hull(share));
            if !is_safe(gap - travel * span / 2.0) && !is_safe(along(since).min(along(until)) - bulge * span * span) {
                stretches.extend([(middle, until), (since, middle)]);
            }
        }
        None
    }

    fn placed(&self, share: f64) -> Placed<'a> {
        Placed { at: shown(self.spot(share)), heading: self.start.heading + self.turn * share, ..self.start }
    }
}
