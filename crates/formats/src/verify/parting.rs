//! Two robots that were put down too close: they may only move apart until they are clear, and must then stay so.

use super::glide::GRAZE;
use super::leg::{Leg, Meeting};
use super::shape::gap_between;
use super::{Mover, Rejection, SLACK, distance, spot};

pub(super) fn begin_too_close(pair: [u32; 2], movers: &[Mover]) -> bool {
    let [first, second] = pair.map(|mover| &movers[mover as usize]);
    let allowed = if first.has_footprint() || second.has_footprint() { GRAZE } else { SLACK };
    distance(spot(first.path[0]), spot(second.path[0])) < first.body.radius + second.body.radius
        && gap_between(&first.glide(0).start, &second.glide(0).start) < -allowed
}

/// Compares the whole of the two paths.
pub(super) fn check(pair: [u32; 2], movers: &[Mover]) -> Result<(), Rejection> {
    let mut legs = pair.map(|mover| Leg::new(movers, mover, 0));
    let mut parting = Some(Parting::begin(&legs[0].meeting(&legs[1], movers))?);
    loop {
        let meeting = legs[0].meeting(&legs[1], movers);
        if let Some(so_far) = &mut parting {
            if let Some(share) = so_far.follow(&meeting)? {
                parting = None;
                meeting.after(share).keeps_clear()?;
            }
        } else {
            meeting.keeps_clear()?;
        }
        if meeting.until.is_infinite() {
            return Ok(());
        }
        for leg in legs.iter_mut().filter(|leg| leg.until == meeting.until) {
            *leg = Leg::new(movers, leg.mover, leg.waypoint + 1);
        }
    }
}

/// The best that the two have reached. Tolerances count from it, so that small steps back cannot add up.
struct Parting {
    apart: f64,
    gap: f64,
}

impl Parting {
    fn begin(meeting: &Meeting) -> Result<Self, Rejection> {
        let [first, second] = &meeting.glides;
        let apart = meeting.nearest(0.0).0;
        let core = first.hull(0.0).room_at(first.spot(0.0)).max(second.hull(0.0).room_at(second.spot(0.0)));
        // Rounding must not refuse two that the problem admits.
        if apart < core - 1e-7 {
            return Err(meeting.collision(0.0, format!("they begin on top of each other, {apart:.3} m apart")));
        }
        Ok(Self { apart, gap: gap_between(&first.start, &second.start) })
    }

    /// The share of the meeting at which they are first clear, if they are.
    fn follow(&mut self, meeting: &Meeting) -> Result<Option<f64>, Rejection> {
        let [first, second] = &meeting.glides;
        let apart = distance(first.spot(1.0), second.spot(1.0));
        let clear = if meeting.is_of_discs() {
            (apart >= first.start.radius + second.start.radius - SLACK).then_some(1.0)
        } else {
            self.follow_depth(meeting)?
        };
        let (least, share) = meeting.nearest(clear.unwrap_or(1.0));
        if least < self.apart - SLACK {
            let cause = format!("they began too close, and come nearer, from {:.4} m to {least:.4} m", self.apart);
            return Err(meeting.collision(share, cause));
        }
        self.apart = self.apart.max(apart);
        Ok(clear)
    }

    /// Both the shallowest and the deepest overlap matter, so this takes steps too small to hide either.
    fn follow_depth(&mut self, meeting: &Meeting) -> Result<Option<f64>, Rejection> {
        let [first, second] = &meeting.glides;
        let steps = (first.travel_against(second) / (4.0 * first.blur(second))).ceil().max(1.0);
        for share in (1..=steps as u64).map(|step| step as f64 / steps) {
            let gap = first.hull(share).gap_to(&second.hull(share)).0;
            if gap >= -GRAZE {
                return Ok(Some(share));
            }
            if gap < self.gap - GRAZE {
                let depths = format!("from {:.4} m to {:.4} m", -self.gap, -gap);
                return Err(meeting.collision(share, format!("they began too close, and the overlap deepens {depths}")));
            }
            self.gap = self.gap.max(gap);
        }
        Ok(None)
    }
}
