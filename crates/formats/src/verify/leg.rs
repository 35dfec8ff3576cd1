//! The pieces of two paths that are driven at the same time.

use super::glide::Glide;
use super::{Mover, Rejection, SLACK, Spot, approach, between, shown, spot};

/// Uniform motion. The last leg of a path stands for ever.
#[derive(Clone, Copy)]
pub(super) struct Leg {
    pub mover: u32,
    pub waypoint: u32,
    pub since: f64,
    pub until: f64,
    pub from: Spot,
    pub to: Spot,
}

impl Leg {
    pub fn new(movers: &[Mover], mover: u32, waypoint: u32) -> Self {
        let robot = &movers[mover as usize];
        let first @ [since, x, y] = robot.path[waypoint as usize];
        let last = robot.path.get(waypoint as usize + 1).copied().unwrap_or([f64::INFINITY, x, y]);
        // A turn in no time sweeps the floor all the same, so it is given an instant.
        let until = if last[0] == since && robot.has_footprint() { since.next_up() } else { last[0] };
        Self { mover, waypoint, since, until, from: spot(first), to: spot(last) }
    }

    /// Whether the discs that hold the two meet. The other leg began no later and has not ended.
    pub fn comes_near(&self, earlier: &Self, movers: &[Mover]) -> bool {
        let offset = |time: f64| {
            let (own, other) = (self.at(time), earlier.at(time));
            [own[0] - other[0], own[1] - other[1]]
        };
        let (gap, _) = approach(offset(self.since), offset(self.until.min(earlier.until)), [0.0, 0.0]);
        gap < movers[self.mover as usize].body.radius + movers[earlier.mover as usize].body.radius - SLACK
    }

    pub fn meeting<'a>(&self, other: &Self, movers: &'a [Mover<'a>]) -> Meeting<'a> {
        let (since, until) = (self.since.max(other.since), self.until.min(other.until));
        let legs = if self.mover < other.mover { [self, other] } else { [other, self] };
        let mover = |leg: &Self| &movers[leg.mover as usize];
        let glides = legs.map(|leg| mover(leg).glide(leg.waypoint as usize).part(leg.share(since), leg.share(until)));
        Meeting { movers: legs.map(mover), glides, since, until }
    }

    fn share(&self, time: f64) -> f64 {
        if time >= self.until { 1.0 } else { (time - self.since) / (self.until - self.since) }
    }

    fn at(&self, time: f64) -> Spot {
        between(self.from, self.to, self.share(time))
    }
}

/// Two robots, in the order listed, over a time in which both move uniformly.
pub(super) struct Meeting<'a> {
    movers: [&'a Mover<'a>; 2],
    pub glides: [Glide<'a>; 2],
    since: f64,
    pub until: f64,
}

impl Meeting<'_> {
    pub fn is_of_discs(&self) -> bool {
        !self.movers.iter().any(|mover| mover.has_footprint())
    }

    /// What is left after this share of it.
    pub fn after(&self, share: f64) -> Self {
        Self { glides: self.glides.map(|glide| glide.part(share, 1.0)), since: self.time(share), ..*self }
    }

    /// How near the turning points come up to this share of the time, and at what share.
    pub fn nearest(&self, until: f64) -> (f64, f64) {
        let [first, second] = &self.glides;
        let (apart, share) = approach(first.offset(second, 0.0), first.offset(second, until), [0.0, 0.0]);
        (apart, share * until)
    }

    pub fn keeps_clear(&self) -> Result<(), Rejection> {
        let ((apart, share), needed) = (self.nearest(1.0), self.movers[0].body.radius + self.movers[1].body.radius);
        if apart >= needed - SLACK {
            return Ok(());
        }
        if self.is_of_discs() {
            return Err(self.collision(share, format!("they are {apart:.3} m apart and need {needed:.3} m")));
        }
        match self.glides[0].overlap(&self.glides[1]) {
            Some((share, depth)) => Err(self.collision(share, format!("they overlap by {depth:.3} m"))),
            None => Ok(()),
        }
    }

    pub fn collision(&self, share: f64, cause: impl std::fmt::Display) -> Rejection {
        let ([first, second], time) = (self.movers.map(|mover| mover.id), self.time(share));
        let near = shown(self.glides[1].spot(share));
        Rejection(format!("robots {first} and {second} collide at t={time:.3}, near {near}: {cause}"))
    }

    fn time(&self, share: f64) -> f64 {
        if self.until.is_finite() { self.since + share * (self.until - self.since) } else { self.since }
    }
}
