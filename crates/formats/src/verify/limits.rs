//! Whether a robot keeps to its acceleration and turn rate, and faces its way.

use std::f64::consts::PI;

use super::{Mover, Rejection, distance, spot, turn};

/// The share by which a plan may pass a limit, and a trace, which is sampled and rounded.
const PLAN_MARGIN: f64 = 1.001;
const TRACE_MARGIN: f64 = 1.05;
/// Radians between a robot's heading and its way.
const PLAN_ASKEW: f64 = 0.1;
const TRACE_ASKEW: f64 = 0.3;
/// Radians that rounding may add to a turn.
const TURN_SLACK: f64 = 1e-3;
/// Metres. The direction of a shorter piece is not judged.
const SHORT: f64 = 5e-3;
/// Seconds. A briefer piece of a trace has no speed to speak of.
const BRIEF: f64 = 1e-3;
/// Metres or seconds that are only the noise of arithmetic.
const NOISE: f64 = 1e-6;

pub(super) fn check_plan(mover: &Mover) -> Result<(), Rejection> {
    if !mover.headings.is_empty() {
        for piece in pieces(mover) {
            piece.check_turn(mover, PLAN_MARGIN)?;
            piece.check_facing(mover, &[0.0, 0.5, 1.0], PLAN_ASKEW)?;
        }
    }
    mover.chassis.acceleration.map_or(Ok(()), |acceleration| check_runs(mover, acceleration))
}

pub(super) fn check_trace(mover: &Mover) -> Result<(), Rejection> {
    if mover.chassis.turn_rate.is_some() {
        for piece in pieces(mover).filter(|piece| piece.seconds >= BRIEF) {
            piece.check_turn(mover, TRACE_MARGIN)?;
            piece.check_facing(mover, &[0.5], TRACE_ASKEW)?;
        }
    }
    mover.chassis.acceleration.map_or(Ok(()), |acceleration| check_speed_changes(mover, acceleration))
}

/// A plan does not show speeds between its waypoints, so only the time from each stand to the next can be judged.
fn check_runs(mover: &Mover, acceleration: f64) -> Result<(), Rejection> {
    let check = |Piece { since, seconds, metres, .. }| {
        let peak = (metres * acceleration).sqrt().min(mover.body.speed);
        let least = metres / peak + peak / acceleration;
        if seconds * PLAN_MARGIN >= least {
            return Ok(());
        }
        let trip = format!("{metres:.3} m from a stand to a stand in {seconds:.3} s");
        Err(mover.fault(format!("accelerates too hard at t={since:.3}: {trip}, which takes {least:.3} s at least")))
    };
    // The pieces since the last stand as one, with the direction of the latest.
    let mut run: Option<Piece> = None;
    for piece in pieces(mover) {
        if piece.metres > NOISE {
            // To double back is to change between forwards and backwards.
            run.take_if(|run| turn(run.way, piece.way).abs() > 0.75 * PI).map_or(Ok(()), check)?;
            let run = run.get_or_insert(Piece { metres: 0.0, ..piece });
            (run.seconds, run.way) = (piece.since + piece.seconds - run.since, piece.way);
            run.metres += piece.metres;
        } else if piece.seconds > NOISE || piece.turn.abs() > TURN_SLACK {
            run.take().map_or(Ok(()), check)?;
        }
    }
    run.map_or(Ok(()), check)
}

/// Compares the mean speeds of successive pieces, from a stand before the first to a stand after the last.
fn check_speed_changes(mover: &Mover, acceleration: f64) -> Result<(), Rejection> {
    let stand = Piece { since: mover.path[mover.path.len() - 1][0], seconds: 0.2, ..Piece::default() };
    let (mut last_middle, mut last_speed) = (f64::NEG_INFINITY, 0.0);
    for Piece { since, seconds, metres, .. } in pieces(mover).filter(|piece| piece.seconds >= BRIEF).chain([stand]) {
        let (middle, speed) = (since + seconds / 2.0, metres / seconds);
        // A long piece is driven at one speed, so its length is no time in which to change it.
        let allowed = acceleration * (middle - last_middle).min(0.25) * TRACE_MARGIN + 0.01;
        if (speed - last_speed).abs() > allowed {
            let change = format!("from {last_speed:.3} to {speed:.3} m/s, at {acceleration} m/s² at most");
            return Err(mover.fault(format!("changes speed too quickly at t={since:.3}: {change}")));
        }
        (last_middle, last_speed) = (middle, speed);
    }
    Ok(())
}

/// From one waypoint to the next.
#[derive(Clone, Copy, Default)]
struct Piece {
    since: f64,
    seconds: f64,
    metres: f64,
    /// The direction of travel.
    way: f64,
    heading: f64,
    turn: f64,
}

fn pieces(mover: &Mover) -> impl Iterator<Item = Piece> {
    mover.path.windows(2).enumerate().map(|(waypoint, pair)| {
        let (from, to, glide) = (pair[0], pair[1], mover.glide(waypoint));
        Piece {
            since: from[0],
            seconds: to[0] - from[0],
            metres: distance(spot(from), spot(to)),
            way: (to[2] - from[2]).atan2(to[1] - from[1]),
            heading: glide.start.heading,
            turn: glide.turn,
        }
    })
}

impl Piece {
    fn check_turn(&self, mover: &Mover, margin: f64) -> Result<(), Rejection> {
        let (angle, seconds) = (self.turn.abs(), self.seconds);
        match mover.chassis.turn_rate {
            Some(rate) if angle > rate * seconds * margin + TURN_SLACK => {
                let turn = format!("{angle:.3} rad in {seconds:.3} s, at {rate} rad/s at most");
                Err(mover.fault(format!("turns too fast at t={:.3}: {turn}", self.since)))
            }
            _ => Ok(()),
        }
    }

    /// At each of these shares of the piece.
    fn check_facing(&self, mover: &Mover, shares: &[f64], allowed: f64) -> Result<(), Rejection> {
        let askew =
            |way: f64| shares.iter().map(|share| turn(self.heading + self.turn * share, way).abs()).fold(0.0, f64::max);
        let (forwards, backwards) = (askew(self.way), askew(self.way + PI));
        if self.metres <= SHORT || forwards <= allowed || backwards <= allowed && mover.chassis.reverse {
            return Ok(());
        }
        Err(mover.fault(if backwards <= allowed {
            format!("drives backwards at t={:.3}, and may not reverse", self.since)
        } else {
            let off = if mover.chassis.reverse { forwards.min(backwards) } else { forwards };
            format!("does not face its way at t={:.3}: it is {off:.3} rad off", self.since)
        }))
    }
}
