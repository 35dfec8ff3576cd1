//! The judge of plans and traces. It takes the map from `giveway_plan`, and none of the geometry.

mod glide;
mod leg;
mod limits;
mod mover;
mod parting;
mod route;
mod separation;
mod shape;
mod walls;

use std::collections::HashMap;
use std::f64::consts::{PI, TAU};

use giveway_plan::Problem;

use self::mover::Mover;
pub use self::shape::{Placed, gap_between};
use crate::error::printable;
use crate::plan_file::{PlanFile, PlanRobot};

/// Rounding in a file is no collision, up to this many metres.
const SLACK: f64 = 1e-4;

/// What is known of a plan that is safe.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Verdict {
    pub robots: usize,
    /// From the paths, whatever the file's stats say.
    pub sum_of_arrivals: f64,
    pub makespan: f64,
    /// The robots that do not end at their goals. Empty for a trace.
    pub unsolved: Vec<String>,
}

/// The first fault found in a plan.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{}", printable(.0))]
pub struct Rejection(String);

/// Checks starts, lanes, speeds, speed limits, acceleration, turning, walls and separation, with the robots of
/// `problem`.
pub fn verify(plan: &PlanFile, problem: &Problem) -> Result<Verdict, Rejection> {
    let mut listed = by_id(plan)?;
    let mut routes = route::Checker::new(problem.graph());
    let (mut movers, mut unsolved) = (Vec::new(), Vec::new());
    for robot in problem.robots() {
        let id = robot.id.as_str();
        let entry = listed.remove(id).ok_or_else(|| Rejection(format!("robot {id} is missing from the plan")))?;
        let mover = Mover::planned(robot, entry)?;
        if !routes.arrives(&mover, robot)? || !mover.ends_facing(robot.goal_heading) {
            unsolved.push(id.to_owned());
        }
        limits::check_plan(&mover)?;
        movers.push(mover);
    }
    if let Some(extra) = plan.robots.iter().find(|robot| listed.contains_key(robot.id.as_str())) {
        return Err(Rejection(format!("robot {} is in the plan and not in the problem", extra.id)));
    }
    separation::check(&movers)?;
    match unsolved.first() {
        Some(id) if plan.solved => Err(Rejection(format!("it says solved, but robot {id} does not end at its goal"))),
        None if !plan.solved => Err(Rejection("it says not solved, but every robot ends at its goal".to_owned())),
        _ => Ok(Verdict::new(plan, unsolved)),
    }
}

/// Checks speeds, acceleration, turning and separation only, with what the trace itself says of its robots.
pub fn verify_trace(trace: &PlanFile) -> Result<Verdict, Rejection> {
    by_id(trace)?;
    let movers = trace.robots.iter().map(Mover::traced).collect::<Result<Vec<_>, _>>()?;
    movers.iter().try_for_each(limits::check_trace)?;
    separation::check(&movers)?;
    Ok(Verdict::new(trace, Vec::new()))
}

impl Verdict {
    fn new(plan: &PlanFile, unsolved: Vec<String>) -> Self {
        let arrivals = || plan.robots.iter().map(PlanRobot::arrival);
        Self {
            robots: plan.robots.len(),
            sum_of_arrivals: arrivals().fold(0.0, |sum, arrival| sum + arrival),
            makespan: arrivals().fold(0.0, f64::max),
            unsolved,
        }
    }
}

fn by_id(plan: &PlanFile) -> Result<HashMap<&str, &PlanRobot>, Rejection> {
    let mut listed = HashMap::with_capacity(plan.robots.len());
    for robot in &plan.robots {
        if listed.insert(robot.id.as_str(), robot).is_some() {
            return Err(Rejection(format!("robot {} is listed twice", robot.id)));
        }
    }
    if listed.is_empty() { Err(Rejection("it lists no robot".to_owned())) } else { Ok(listed) }
}

type Spot = [f64; 2];

fn spot([_, x, y]: [f64; 3]) -> Spot {
    [x, y]
}

fn exceeds(speed: f64, from: [f64; 3], to: [f64; 3]) -> bool {
    distance(spot(from), spot(to)) > speed * (to[0] - from[0]) * 1.001 + SLACK
}

fn distance(a: Spot, b: Spot) -> f64 {
    let (dx, dy) = (a[0] - b[0], a[1] - b[1]);
    (dx * dx + dy * dy).sqrt()
}

fn between(from: Spot, to: Spot, share: f64) -> Spot {
    [from[0] + (to[0] - from[0]) * share, from[1] + (to[1] - from[1]) * share]
}

/// How near a straight line comes to `target`, and after what share of its length.
fn approach(from: Spot, to: Spot, target: Spot) -> (f64, f64) {
    let (dx, dy) = (to[0] - from[0], to[1] - from[1]);
    let (ahead, square) = ((target[0] - from[0]) * dx + (target[1] - from[1]) * dy, dx * dx + dy * dy);
    let share = if square > 0.0 { (ahead / square).clamp(0.0, 1.0) } else { 0.0 };
    (distance(between(from, to, share), target), share)
}

/// The shorter turn from one heading to another. Exactly half a turn goes clockwise.
fn turn(from: f64, to: f64) -> f64 {
    (to - from + PI).rem_euclid(TAU) - PI
}

fn shown([x, y]: Spot) -> giveway_plan::Point {
    giveway_plan::Point::new(x, y)
}
