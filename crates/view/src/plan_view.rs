//! A plan or a trace, on its map.

use std::collections::HashMap;

use giveway_formats::{PlanFile, PlanRobot, PlanStatus, counted};
use giveway_plan::{Footprint, MAX_COORDINATE, MAX_TIME, Point, Problem};

use crate::floor::{Floor, place};
use crate::palette::ROBOTS;
use crate::pose::{Pose, has_outline, reach};
use crate::thinning::thin;
use crate::{page, plan_svg};

/// Why a plan cannot be shown.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("robot {robot:?} {cause}")]
pub struct ViewError {
    robot: String,
    cause: String,
}

/// A plan or a trace, ready to draw. It need not be safe: seeing a collision is one reason to look.
#[derive(Debug)]
pub struct PlanView {
    pub(crate) title: String,
    pub(crate) floor: Floor,
    pub(crate) plan: PlanFile,
    /// One for each robot of the plan. A robot that was given further tasks has none.
    pub(crate) goals: Vec<Option<[f64; 2]>>,
    pub(crate) time: Option<f64>,
}

impl PlanView {
    pub fn new(title: impl Into<String>, mut plan: PlanFile, problem: &Problem) -> Result<Self, ViewError> {
        let graph = problem.graph();
        let mut floor = Floor::new(graph);
        let has_tasks = plan.stats.tasks_given.is_some_and(|tasks| tasks > plan.robots.len() as u64)
            || plan.robots.iter().any(|robot| robot.goals.len() > 1);
        let mut unseen: HashMap<_, _> = problem.robots().iter().map(|robot| (robot.id.as_str(), robot.goal)).collect();
        let mut goals = Vec::new();
        for robot in &mut plan.robots {
            let error = |cause: String| ViewError { robot: robot.id.clone(), cause };
            let goal = unseen.remove(robot.id.as_str()).ok_or_else(|| {
                let known = problem.robots().iter().any(|known| known.id.as_str() == robot.id);
                error(if known { "is listed twice" } else { "is not in the problem" }.to_owned())
            })?;
            check(robot).map_err(error)?;
            if let Some(footprint) = footprint(robot).map_err(error)? {
                robot.footprint = footprint.corners().iter().map(|corner| [corner.x, corner.y]).collect();
                robot.radius = footprint.core();
            }
            goals.push((!has_tasks).then(|| place(graph, goal)));
            thin(robot);
            include_sweep(&mut floor, robot);
        }
        Ok(Self { title: title.into(), floor, plan, goals, time: None })
    }

    /// Shows the robots where they are after `seconds`. A page then opens paused.
    pub fn at(self, seconds: f64) -> Self {
        Self { time: Some(seconds), ..self }
    }

    /// A page that plays the plan.
    pub fn page(&self) -> String {
        #[derive(serde::Serialize)]
        struct Data<'a> {
            floor: &'a Floor,
            plan: &'a PlanFile,
            goals: &'a [Option<[f64; 2]>],
            palette: &'a [&'a str],
            summary: String,
            at: Option<f64>,
        }
        let Self { title, floor, plan, goals, time } = self;
        page::PLAN.html(title, &Data { floor, plan, goals, palette: &ROBOTS, summary: self.summary(), at: *time })
    }

    /// A picture of the robots, their routes and their goals.
    pub fn svg(&self) -> String {
        plan_svg::draw(self)
    }

    pub(crate) fn summary(&self) -> String {
        let robots = counted(self.plan.robots.len(), "robot");
        match self.plan.robots.iter().filter(|robot| robot.status != PlanStatus::Planned).count() {
            0 => robots,
            unsolved => format!("{robots}, {unsolved} unsolved"),
        }
    }
}

fn check(robot: &PlanRobot) -> Result<(), String> {
    if !(robot.radius > 0.0 && robot.radius <= MAX_COORDINATE) {
        return Err(format!("has the radius {}", robot.radius));
    }
    if robot.path.is_empty() {
        return Err("has an empty path".to_owned());
    }
    let mut earlier = 0.0;
    for (index, &[time, x, y]) in robot.path.iter().enumerate() {
        if !(x.abs() <= MAX_COORDINATE && y.abs() <= MAX_COORDINATE && time <= MAX_TIME) {
            return Err(format!("is beyond {MAX_COORDINATE} m or {MAX_TIME} s at waypoint {index}"));
        }
        if time < earlier - 1e-6 {
            return Err(format!("goes back in time at waypoint {index}, to {time} s"));
        }
        earlier = time;
    }
    let (headings, waypoints) = (robot.headings.len(), robot.path.len());
    if headings != 0 && headings != waypoints {
        let (headings, waypoints) = (counted(headings, "heading"), counted(waypoints, "waypoint"));
        return Err(format!("has {headings} for {waypoints}, and needs one for each or none"));
    }
    match robot.headings.iter().position(|heading| !heading.is_finite()) {
        Some(index) => Err(format!("has the heading {} at waypoint {index}", robot.headings[index])),
        None => Ok(()),
    }
}

/// Only one that the planner would take can be drawn.
fn footprint(robot: &PlanRobot) -> Result<Option<Footprint>, String> {
    let corners: Vec<Point> = robot.footprint.iter().map(|&[x, y]| Point::new(x, y)).collect();
    let footprint = (!corners.is_empty()).then(|| Footprint::new(&corners));
    footprint.transpose().map_err(|fault| format!("has a footprint that {fault}"))
}

/// Grows the floor to hold a robot all along its path.
fn include_sweep(floor: &mut Floor, robot: &PlanRobot) {
    if !has_outline(robot) {
        let reach = reach(robot);
        return robot.path.iter().for_each(|&[_, x, y]| floor.include([x, y], reach));
    }
    for index in 0..robot.path.len() {
        let before = index.saturating_sub(1);
        // Corners swing out between waypoints, so look every tenth of a radian.
        let steps = ((robot.headings[index] - robot.headings[before]).abs() * 10.0) as u32 + 1;
        for step in 1..=steps {
            let pose = Pose::of(robot, before).towards(Pose::of(robot, index), f64::from(step) / f64::from(steps));
            robot.footprint.iter().for_each(|&corner| floor.include(pose.place(corner), 0.0));
        }
    }
}
