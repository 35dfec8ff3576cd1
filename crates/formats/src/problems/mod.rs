//! One reader for each format that lists robots, and the step that puts them on the map.

pub(crate) mod lmrp;
pub(crate) mod movingai;
pub(crate) mod native;

use std::sync::Arc;

use giveway_plan::{Body, Graph, MAX_ROBOTS, Point, Problem, ProblemError, Robot};

use crate::document::Document;
use crate::error::{FormatError, counted};
use crate::load::Reading;
use crate::options::ProblemOptions;
use crate::place::Place;

/// Robots as a file lists them.
pub(crate) struct Fleet {
    robots: Vec<Listed>,
    wait_step: f64,
}

struct Listed {
    id: String,
    line: usize,
    body: Body,
    priority: Option<i64>,
    start: End,
    goal: Option<End>,
}

/// A start or a goal.
struct End {
    place: Place,
    line: usize,
}

impl Listed {
    /// A robot of the classic grid model, whose start and goal count cells.
    fn classic(id: String, line: usize, cells: [[f64; 2]; 2], graph: &Graph) -> Self {
        let [start, goal] = cells
            .map(|[x, y]| Point::new(x, y))
            .map(|cell| End { place: graph.cells().map_or(cell, |cells| cells.to_floor(cell)).into(), line });
        Self { id, line, body: Body::default(), priority: None, start, goal: Some(goal) }
    }

    fn place(
        &self,
        document: &Document,
        graph: &Graph,
        options: &ProblemOptions,
        reading: &mut Reading,
    ) -> Result<Robot, FormatError> {
        let body = Body::new(options.radius.unwrap_or(self.body.radius), options.speed.unwrap_or(self.body.speed));
        let mut node = |what: &str, end: &End| {
            let about = |cause: String| document.error_on(end.line, format!("robot {}: {what} {cause}", self.id));
            let found = end.place.resolve(graph, body.radius).map_err(|cause| about(cause.to_string()))?;
            if let Some(note) = found.note {
                reading.note(about(note));
            }
            Ok::<_, FormatError>(found.node)
        };
        let start = node("start", &self.start)?;
        let goal = self.goal.as_ref().map_or(Ok(start), |goal| node("goal", goal))?;
        let mut robot = Robot::new(&self.id, body, start, goal);
        robot.priority = self.priority;
        Ok(robot)
    }

    fn line_for(&self, fault: &ProblemError) -> usize {
        match fault {
            ProblemError::InWall { .. } | ProblemError::Overlap { end: "start", .. } => self.start.line,
            ProblemError::Overlap { .. } => self.goal.as_ref().unwrap_or(&self.start).line,
            _ => self.line,
        }
    }
}

impl Fleet {
    fn classic(robots: Vec<Listed>) -> Self {
        Self { robots, wait_step: 1.0 }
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
        let robots = self.robots.iter().map(|robot| robot.place(document, &graph, options, reading));
        let robots = robots.collect::<Result<_, _>>()?;
        Problem::new(Arc::new(graph), robots, options.wait_step.unwrap_or(self.wait_step)).map_err(|fault| {
            let robot = fault.robot().and_then(|id| self.robots.iter().rfind(|robot| robot.id == id.as_str()));
            FormatError::new(&document.path, robot.map(|robot| robot.line_for(&fault)), fault)
        })
    }
}

pub(crate) fn no_robots(document: &Document) -> FormatError {
    let path = document.path.display();
    document.error(format!("this is a map with no robots: `giveway init {path}` writes a scenario for it"))
}
