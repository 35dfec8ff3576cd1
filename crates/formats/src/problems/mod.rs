//! One reader for each format that lists robots, and the step that puts them on the map.

mod crowding;
mod facing;
pub(crate) mod lmrp;
pub(crate) mod lorr;
pub(crate) mod movingai;
pub(crate) mod native;

use std::collections::BTreeMap;
use std::sync::Arc;

use giveway_plan::{Body, Chassis, Graph, MAX_ROBOTS, NodeId, Point, Problem, ProblemError, Robot};

use crate::document::Document;
use crate::error::{FormatError, counted, some_of};
use crate::load::Reading;
use crate::options::ProblemOptions;
use crate::place::Place;
use crate::site::Site;

/// The most pairs of robots that get a warning each for starting too close.
const MAX_CROWDED: usize = 20;

/// Robots as a file lists them.
pub(crate) struct Fleet {
    robots: Vec<Listed>,
    /// For each robot its goals after the first, or nothing at all.
    tasks: Vec<Vec<NodeId>>,
    wait_step: f64,
}

struct Listed {
    id: String,
    line: usize,
    build: Build,
    goal_heading: Option<Given>,
    priority: Option<i64>,
    start: End,
    goal: Option<End>,
}

/// What a robot may take from `[defaults]`.
#[derive(Default)]
struct Build {
    body: Body,
    chassis: Chassis,
    heading: Option<Given>,
    reverse_line: Option<usize>,
}

/// A heading, and where the file has it.
#[derive(Clone, Copy)]
struct Given {
    radians: f64,
    line: usize,
}

/// A start or a goal.
struct End {
    place: Place,
    line: usize,
}

impl Listed {
    /// A robot of the classic grid model, whose start and goal count cells.
    fn classic(id: String, line: usize, cells: [[f64; 2]; 2], graph: &Graph) -> Self {
        let on_floor = |cell| graph.cells().map_or(cell, |cells| cells.to_floor(cell));
        Self::between(id, line, cells.map(|[x, y]| on_floor(Point::new(x, y))))
    }

    fn between(id: String, line: usize, ends: [Point; 2]) -> Self {
        let [start, goal] = ends.map(|point| End { place: point.into(), line });
        Self { id, line, build: Build::default(), goal_heading: None, priority: None, start, goal: Some(goal) }
    }

    fn place(
        &self,
        document: &Document,
        graph: &Graph,
        options: &ProblemOptions,
        reading: &mut Reading,
    ) -> Result<Robot, FormatError> {
        let Build { body, chassis, heading, .. } = &self.build;
        let body = Body::new(options.radius.unwrap_or(body.radius), options.speed.unwrap_or(body.speed));
        let mut chassis = chassis.clone();
        chassis.acceleration = options.acceleration.or(chassis.acceleration);
        chassis.turn_rate = options.turn_rate.or(chassis.turn_rate);
        chassis.footprint.take_if(|_| options.radius.is_some());
        let radius = chassis.footprint.as_ref().map_or(body.radius, |footprint| footprint.core());

        let about = |what: &str, end: &End, cause: String| {
            document.error_on(end.line, format!("robot {}: {what} {cause}", self.id))
        };
        let start =
            self.start.place.locate(graph, radius).map_err(|cause| about("start", &self.start, cause.to_string()))?;
        start.note.into_iter().for_each(|note| reading.note(about("start", &self.start, note)));
        let mut robot = Robot::new(&self.id, body, start.node, start.node).with_chassis(chassis);
        robot.aside = start.aside;
        robot.priority = self.priority;
        robot.heading = heading.map(|given| given.radians);
        robot.goal_heading = self.goal_heading.map(|given| given.radians);
        if let Some(end) = &self.goal {
            let goal = end.place.resolve(graph, radius).map_err(|cause| about("goal", end, cause.to_string()))?;
            goal.note.into_iter().for_each(|note| reading.note(about("goal", end, note)));
            robot.goal = goal.node;
            robot.goal_heading = robot.goal_heading.or(graph.headings().get(&goal.node).copied());
        }
        Ok(robot)
    }

    /// The lines and keys that mean something only to a robot that has a heading.
    fn heading_keys(&self) -> impl Iterator<Item = (usize, &'static str)> {
        let keys = [
            (self.build.heading.map(|given| given.line), "heading"),
            (self.goal_heading.map(|given| given.line), "goal_heading"),
            (self.build.reverse_line.filter(|_| self.build.chassis.reverse), "reverse"),
        ];
        keys.into_iter().filter_map(|(line, key)| Some((line?, key)))
    }

    fn line_for(&self, fault: &ProblemError) -> usize {
        match fault {
            ProblemError::InWall { .. }
            | ProblemError::FootprintInWall { .. }
            | ProblemError::NoHeading { .. }
            | ProblemError::Stranded { .. }
            | ProblemError::Overlap { end: "start", .. } => self.start.line,
            ProblemError::Overlap { .. } => self.goal.as_ref().unwrap_or(&self.start).line,
            _ => self.line,
        }
    }
}

impl Fleet {
    fn classic(robots: Vec<Listed>) -> Self {
        Self { robots, tasks: Vec::new(), wait_step: 1.0 }
    }

    pub fn place(
        mut self,
        document: &Document,
        graph: Graph,
        options: &ProblemOptions,
        reading: &mut Reading,
    ) -> Result<Problem, FormatError> {
        let listed = self.robots.len();
        match options.agents.unwrap_or(listed) {
            _ if listed == 0 => return Err(no_robots(document)),
            wanted if wanted == 0 || wanted > listed => {
                let cause = format!("--agents is {wanted}, but the file lists {}", counted(listed, "robot"));
                return Err(document.error(cause));
            }
            wanted if wanted > MAX_ROBOTS => return Err(document.error(ProblemError::TooMany(wanted))),
            wanted => self.robots.truncate(wanted),
        }
        for (flag, value) in [("--acceleration", options.acceleration), ("--turn-rate", options.turn_rate)] {
            value.map(|value| check_size(flag, value)).transpose().map_err(|cause| document.error(cause))?;
        }
        let graph = Arc::new(graph);
        let robots = self.robots.iter().map(|robot| robot.place(document, &graph, options, reading));
        let mut robots = robots.collect::<Result<Vec<_>, _>>()?;
        for index in facing::choose_headings(&graph, &mut robots) {
            let (id, heading) = (&robots[index].id, robots[index].heading.unwrap_or_default());
            let cause = format!("robot {id} has no heading and no room to turn at its start, so it faces {heading:.3}");
            reading.note(document.error_on(self.robots[index].start.line, cause));
        }
        let problem = Problem::new(graph, robots, options.wait_step.unwrap_or(self.wait_step)).map_err(|fault| {
            let robot = fault.robot().and_then(|id| self.robots.iter().rfind(|robot| robot.id == id.as_str()));
            FormatError::new(&document.path, robot.map(|robot| robot.line_for(&fault)), fault)
        })?;
        self.warn_of_idle_keys(document, &problem, reading);
        self.warn_of_crowding(document, &problem, reading);
        Ok(problem.with_tasks(self.tasks))
    }

    /// A key of `[defaults]` gets one warning for all its robots.
    fn warn_of_idle_keys(&self, document: &Document, problem: &Problem, reading: &mut Reading) {
        let mut idle: BTreeMap<_, Vec<&str>> = BTreeMap::new();
        for (listed, _) in self.robots.iter().zip(problem.robots()).filter(|(_, robot)| !robot.chassis.has_heading()) {
            listed.heading_keys().for_each(|key| idle.entry(key).or_default().push(&listed.id));
        }
        for ((line, key), ids) in idle {
            let cause = format!("{key} has no effect on a robot with no acceleration, turn_rate or footprint");
            reading.warn(document.error_on(line, format!("{cause}: {}", some_of(ids))));
        }
    }

    fn warn_of_crowding(&self, document: &Document, problem: &Problem, reading: &mut Reading) {
        let pairs = crowding::crowded_starts(problem.graph(), problem.robots(), MAX_CROWDED + 1);
        for pair in pairs.iter().take(MAX_CROWDED) {
            let [first, second] = pair.map(|index| &problem.robots()[index]);
            let gap = first.position(problem.graph()).distance(second.position(problem.graph()));
            let cause = format!(
                "robots {} and {} start {gap:.3} m apart, closer than their bodies allow: they will only move apart",
                first.id, second.id
            );
            reading.warn(document.error_on(self.robots[pair[1]].start.line, cause));
        }
        if pairs.len() > MAX_CROWDED {
            reading.warn(document.error(format!("more robots start too close than these {MAX_CROWDED} pairs")));
        }
    }
}

/// The default radius is easily left in a scenario whose map knows better.
pub(crate) fn warn_of_small_robots(problem: &Problem, site: &Site, document: &Document, reading: &mut Reading) {
    let Some(least) = site.vehicles.iter().min_by(|a, b| a.radius().total_cmp(&b.radius())) else { return };
    let is_small = |robot: &&Robot| robot.chassis.footprint.is_none() && robot.body.radius < least.radius() - 1e-3;
    let small: Vec<_> = problem.robots().iter().filter(is_small).map(|robot| &robot.id).collect();
    if !small.is_empty() {
        let cause = format!("the map's smallest vehicle, {}, needs a radius of {}", least.name, least.radius());
        reading.warn(document.error(format!("{cause}, and these robots have less: {}", some_of(small))));
    }
}

fn check_size(key: &str, value: f64) -> Result<f64, String> {
    let is_valid = Body::new(value, value).is_valid();
    is_valid.then_some(value).ok_or_else(|| format!("{key} must be from 0.001 to 1000, not {value}"))
}

pub(crate) fn no_robots(document: &Document) -> FormatError {
    let path = document.path.display();
    document.error(format!("this is a map with no robots: `giveway init {path}` writes a scenario for it"))
}
