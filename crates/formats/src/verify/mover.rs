//! One robot under judgement, and what must hold before any geometry is done on it.

use giveway_plan::{Body, Chassis, Footprint, MAX_COORDINATE, Point, Robot};

use super::glide::Glide;
use super::shape::{Placed, reach};
use super::{Rejection, distance, exceeds, shown, spot, turn};
use crate::plan_file::PlanRobot;

/// Beyond this many radians, a number is too coarse to be a heading.
const MAX_HEADING: f64 = 1e9;
/// Radians by which the first heading may miss the one given, and the last that of the goal.
const AT_START: f64 = 1e-3;
const AT_GOAL: f64 = 0.01;

/// A robot and its `[t, x, y]` waypoints.
pub(super) struct Mover<'a> {
    pub id: &'a str,
    /// Its disc holds the footprint.
    pub body: Body,
    pub chassis: Chassis,
    pub path: &'a [[f64; 3]],
    /// One for each waypoint, or none.
    pub headings: &'a [f64],
}

impl<'a> Mover<'a> {
    /// The problem says what the robot is, and the plan only where it goes.
    pub fn planned(robot: &Robot, entry: &'a PlanRobot) -> Result<Self, Rejection> {
        let mover = Self::new(entry, robot.body, robot.chassis.clone(), robot.heading)?;
        if mover.chassis.has_heading() && robot.heading.or(robot.goal_heading).is_some() {
            mover.demand_headings()?;
        }
        Ok(mover)
    }

    pub fn traced(entry: &'a PlanRobot) -> Result<Self, Rejection> {
        let mut chassis = Chassis::default();
        (chassis.acceleration, chassis.turn_rate, chassis.reverse) =
            (entry.acceleration, entry.turn_rate, entry.reverse);
        if !entry.footprint.is_empty() {
            let corners: Vec<_> = entry.footprint.iter().copied().map(shown).collect();
            let fault = |cause| Rejection(format!("robot {} has a footprint that {cause}", entry.id));
            chassis.footprint = Some(Footprint::new(&corners).map_err(fault)?);
        }
        Self::new(entry, Body::new(entry.radius, entry.speed), chassis, entry.heading)
    }

    fn new(entry: &'a PlanRobot, body: Body, chassis: Chassis, heading: Option<f64>) -> Result<Self, Rejection> {
        let headings = if chassis.has_heading() { &entry.headings[..] } else { &[] };
        let mut mover = Self { id: &entry.id, body, chassis, path: &entry.path, headings };
        if !body.is_valid() {
            return Err(mover.fault("must have a radius and a speed from 0.001 to 1000"));
        }
        if !mover.chassis.is_valid() {
            return Err(mover.fault("must have an acceleration and a turn_rate from 0.001 to 1000, or none"));
        }
        if mover.has_footprint() {
            mover.body.radius = reach(mover.corners());
        }
        mover.check_path()?;
        mover.check_headings(heading)?;
        Ok(mover)
    }

    pub fn fault(&self, cause: impl std::fmt::Display) -> Rejection {
        Rejection(format!("robot {} {cause}", self.id))
    }

    pub fn has_footprint(&self) -> bool {
        self.chassis.footprint.is_some()
    }

    /// From a waypoint to the next. At the last it stands.
    pub fn glide(&self, waypoint: usize) -> Glide<'_> {
        let next = (waypoint + 1).min(self.path.len() - 1);
        let [heading, then] = [waypoint, next].map(|index| self.headings.get(index).copied().unwrap_or(0.0));
        let at = shown(spot(self.path[waypoint]));
        let start = Placed { corners: self.corners(), radius: self.body.radius, at, heading };
        Glide { start, to: spot(self.path[next]), turn: turn(heading, then) }
    }

    pub fn ends_facing(&self, heading: Option<f64>) -> bool {
        self.headings.last().zip(heading).is_none_or(|(&last, heading)| turn(last, heading).abs() <= AT_GOAL)
    }

    fn corners(&self) -> &[Point] {
        self.chassis.footprint.as_ref().map_or(&[], Footprint::corners)
    }

    fn check_path(&self) -> Result<(), Rejection> {
        if self.path.first().is_none_or(|first| first[0] != 0.0) {
            return Err(self.fault("must have a path that begins at t=0"));
        }
        let sane = |&[t, x, y]: &[f64; 3]| t.is_finite() && x.abs() <= MAX_COORDINATE && y.abs() <= MAX_COORDINATE;
        if let Some(waypoint) = self.path.iter().find(|waypoint| !sane(waypoint)) {
            return Err(self.fault(format!("has the waypoint {waypoint:?}, which is out of range")));
        }
        for pair in self.path.windows(2) {
            let (from, to, speed) = (pair[0], pair[1], self.body.speed);
            if to[0] < from[0] {
                return Err(self.fault(format!("goes back in time, from t={} to t={}", from[0], to[0])));
            }
            if exceeds(speed, from, to) {
                let (metres, seconds) = (distance(spot(from), spot(to)), to[0] - from[0]);
                let trip = format!("{metres:.3} m in {seconds:.3} s");
                return Err(self.fault(format!("is too fast at t={:.3}: {trip}, at {speed} m/s at most", from[0])));
            }
        }
        Ok(())
    }

    fn check_headings(&self, given: Option<f64>) -> Result<(), Rejection> {
        if self.has_footprint() || self.chassis.turn_rate.is_some() || !self.headings.is_empty() {
            self.demand_headings()?;
        }
        let wild = self.headings.iter().copied().find(|heading| heading.is_nan() || heading.abs() > MAX_HEADING);
        if let Some(heading) = wild.or(given.filter(|given| !given.is_finite())) {
            return Err(self.fault(format!("has the heading {heading:?}, which is out of range")));
        }
        match self.headings.first().zip(given) {
            Some((&first, given)) if turn(first, given).abs() > AT_START => {
                Err(self.fault(format!("begins facing {first:.3} rad, and its heading is {given:.3} rad")))
            }
            _ => Ok(()),
        }
    }

    fn demand_headings(&self) -> Result<(), Rejection> {
        let (headings, waypoints) = (self.headings.len(), self.path.len());
        if headings != waypoints {
            return Err(
                self.fault(format!("must have a heading for each waypoint, and has {headings} for {waypoints}"))
            );
        }
        Ok(())
    }
}
