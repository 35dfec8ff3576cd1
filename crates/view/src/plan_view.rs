//! A plan or a trace, on its map.

use std::collections::HashMap;

use giveway_formats::{PlanFile, PlanRobot, PlanStatus, counted};
use giveway_plan::{MAX_COORDINATE, MAX_TIME, Problem};

use crate::floor::{Floor, place};
use crate::markup::rounded;
use crate::palette::ROBOTS;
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
            goals.push((!has_tasks).then(|| place(graph, goal)));
            robot.path = simplified(&robot.path);
            robot.path.iter().for_each(|&[_, x, y]| floor.include([x, y], robot.radius));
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
    Ok(())
}

/// Drops the waypoints at which the velocity stays the same. On a grid that is most of them.
fn simplified(path: &[[f64; 3]]) -> Vec<[f64; 3]> {
    let velocity = |from: &[f64; 3], to: &[f64; 3]| [1, 2].map(|axis| (to[axis] - from[axis]) / (to[0] - from[0]));
    let mut kept = vec![path[0]];
    for pair in path[1..].windows(2) {
        let (before, after) = (velocity(&kept[kept.len() - 1], &pair[0]), velocity(&pair[0], &pair[1]));
        if !(0..2).all(|axis| (before[axis] - after[axis]).abs() < 1e-9) {
            kept.push(pair[0]);
        }
    }
    kept.extend(path[1..].last());
    kept.into_iter().map(|waypoint| waypoint.map(|value| rounded(value, 4))).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn simplifying_keeps_turns_waits_and_changes_of_speed() {
        let path = [[0, 0, 0], [1, 1, 0], [2, 2, 0], [4, 3, 0], [5, 3, 0], [6, 3, 0], [7, 3, 1], [8, 3, 2], [9, 3, 1]];
        let path = path.map(|waypoint| waypoint.map(f64::from));
        assert_eq!(simplified(&path), [0, 2, 3, 5, 7, 8].map(|index| path[index]));
        assert_eq!(simplified(&path[..1]), path[..1]);
    }
}
