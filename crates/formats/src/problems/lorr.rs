//! League of Robot Runners instances: a JSON file that names a map, a list of starts and a list of tasks.

use std::collections::{HashMap, HashSet};

use giveway_plan::{Graph, NodeId, Point};
use serde::Deserialize;

use super::{Fleet, Listed};
use crate::document::{Document, Keys, Spanned, parse_number};
use crate::error::{FormatError, counted};
use crate::load::Reading;
use crate::maps::Map;
use crate::options::{MapOptions, ProblemOptions};
use crate::survey::Passable;

const MAX_LIST_BYTES: u64 = 64 << 20;
const MAX_ROWS: usize = 5_000_000;
const KEYS: Keys =
    Keys { vital: &[], unread: &["version", "numTasksReveal", "agentCounter", "agentSize", "delayConfig"] };

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Instance {
    map_file: Spanned<String>,
    agent_file: Spanned<String>,
    task_file: Spanned<String>,
    team_size: Spanned<usize>,
    task_assignment_strategy: Option<String>,
}

/// A line of a list: a start, or the errands of a task.
struct Row {
    line: usize,
    nodes: Vec<NodeId>,
}

impl Instance {
    pub fn read(document: &Document, reading: &mut Reading) -> Result<Self, FormatError> {
        reading.decode(document, &KEYS)
    }

    pub fn map(&self, document: &Document, options: &MapOptions, reading: &mut Reading) -> Result<Map, FormatError> {
        let path = reading.find("map", &self.map_file, document)?;
        reading.map(&path, options)
    }

    pub fn fleet(
        &self,
        document: &Document,
        graph: &Graph,
        options: &ProblemOptions,
        reading: &mut Reading,
    ) -> Result<Fleet, FormatError> {
        let (agents, mut starts) = list("agent file", &self.agent_file, document, graph, reading)?;
        let team = options.agents.unwrap_or(*self.team_size.get_ref());
        if !(1..=starts.len()).contains(&team) {
            let key = if options.agents.is_some() { "--agents" } else { "teamSize" };
            let cause =
                format!("{key} is {team}, but {} lists {}", agents.path.display(), counted(starts.len(), "robot"));
            return Err(document.error_at(&self.team_size, cause));
        }
        starts.truncate(team);
        let mut standing = HashMap::new();
        for (robot, Row { line, nodes }) in starts.iter().enumerate() {
            let fault = |cause| Err(agents.error_on(*line, format!("robot {robot} {cause}")));
            match (nodes.len(), standing.insert(nodes[0], robot)) {
                (1, None) => {}
                (1, Some(other)) => return fault(format!("starts on the cell of robot {other}")),
                _ => return fault("has several numbers, and a start is one: row times width plus column".to_owned()),
            }
        }
        let starts: Vec<NodeId> = starts.iter().map(|row| row.nodes[0]).collect();
        let (task_file, tasks) = list("task file", &self.task_file, document, graph, reading)?;
        let mut errands = deal(&tasks, &starts, graph, &task_file, reading);
        let goals = first_goals(&starts, &mut errands);
        self.explain(tasks.len(), goals.iter().filter(|goal| goal.is_none()).count(), document, reading);
        let line = document.line_of(&self.agent_file);
        let robots = starts.iter().zip(goals).enumerate().map(|(robot, (&start, goal))| {
            Listed::between(robot.to_string(), line, [start, goal.unwrap_or(start)].map(|node| graph.position(node)))
        });
        Ok(Fleet { tasks: errands, ..Fleet::classic(robots.collect()) })
    }

    fn explain(&self, tasks: usize, staying: usize, document: &Document, reading: &mut Reading) {
        let is_in_turn = self.task_assignment_strategy.as_ref().is_some_and(|rule| rule.starts_with("roundrobin"));
        reading.note(document.error(format!(
            "{} go to the robots in turn{}. A plan holds each robot's first errand, and --drive goes on through the rest, or --tasks of them",
            counted(tasks, "task"),
            if is_in_turn { "" } else { ", and not to whichever is free" },
        )));
        reading.note(document.error(
            "turning, agentSize and delays are not taken from the instance: see --turn-rate, --radius and --stall",
        ));
        if staying > 0 {
            let cause = "robots that stay in the first plan, as they have no errand or another robot ends there";
            reading.note(document.error(format!("{cause}: {staying}")));
        }
    }
}

/// Reads a count, and then so many lines of cells.
fn list(
    what: &str,
    named: &Spanned<String>,
    instance: &Document,
    graph: &Graph,
    reading: &mut Reading,
) -> Result<(Document, Vec<Row>), FormatError> {
    let document = Document::read_within(&reading.find(what, named, instance)?, MAX_LIST_BYTES)?;
    reading.files.push(document.path.clone());
    let rows = rows(&document, graph, reading)?;
    Ok((document, rows))
}

fn rows(document: &Document, graph: &Graph, reading: &mut Reading) -> Result<Vec<Row>, FormatError> {
    let lines = document.lines().map(|(line, text)| (line, text.split('#').next().unwrap_or_default()));
    let mut lines = lines.map(|(line, text)| (line, numbers(text))).filter(|(_, numbers)| numbers != &Ok(Vec::new()));
    let (first, count) = match lines.next() {
        Some((line, Ok(numbers))) if numbers.len() == 1 => (line, numbers[0]),
        other => {
            let line = other.map(|(line, _)| line);
            return Err(FormatError::new(&document.path, line, "it must begin with the number of lines that follow"));
        }
    };
    if count > MAX_ROWS {
        return Err(document.error_on(first, format!("a list has at most {MAX_ROWS} lines, not {count}")));
    }
    let rows = lines.by_ref().take(count).map(|(line, numbers)| {
        let nodes = numbers.and_then(|cells| cells.into_iter().map(|cell| node_in(cell, graph)).collect());
        Ok(Row { line, nodes: nodes.map_err(|cause| document.error_on(line, cause))? })
    });
    let rows = rows.collect::<Result<Vec<_>, FormatError>>()?;
    if rows.len() < count {
        return Err(document.error_on(first, format!("it says that {count} lines follow, and {} do", rows.len())));
    }
    if let Some((line, _)) = lines.next() {
        reading.warn(
            document.error_on(line, format!("line {first} counts {count} lines, so those from here on are ignored")),
        );
    }
    Ok(rows)
}

fn numbers(text: &str) -> Result<Vec<usize>, String> {
    let fields = text.split(|sign: char| sign == ',' || sign == ';' || sign.is_whitespace());
    let whole = |field: &str| parse_number(field).filter(|number| *number >= 0.0 && number.fract() == 0.0);
    let numbers = fields.map(|field| field.trim_matches('"')).filter(|field| !field.is_empty()).map(|field| {
        let shown = || field.chars().take(40).collect::<String>();
        whole(field).map(|number| number as usize).ok_or_else(|| format!("{:?} is not a whole number", shown()))
    });
    numbers.collect()
}

/// Cells are counted row by row.
fn node_in(cell: usize, graph: &Graph) -> Result<NodeId, String> {
    let cells = graph.cells().ok_or("its cells need a grid, and the map is a roadmap")?;
    let (row, column) = (cell / cells.columns(), cell % cells.columns());
    if row >= cells.rows() {
        return Err(format!("cell {cell} is off the map, whose cells are 0 to {}", cells.columns() * cells.rows() - 1));
    }
    if !cells.is_free(column as i64, row as i64) {
        return Err(format!("cell {cell}, in column {column} of row {row}, is blocked"));
    }
    Ok(graph.nearest(cells.to_floor(Point::new(column as f64, row as f64))))
}

/// Deals the tasks out in turn, and gives each robot's errands in order.
fn deal(tasks: &[Row], starts: &[NodeId], graph: &Graph, file: &Document, reading: &mut Reading) -> Vec<Vec<NodeId>> {
    let parts = Passable::everywhere(graph).parts();
    let (mut errands, mut out_of_reach) = (vec![Vec::new(); starts.len()], Vec::new());
    for (task, robot) in tasks.iter().zip((0..starts.len()).cycle()) {
        if task.nodes.iter().all(|&node| parts.of(node) == parts.of(starts[robot])) {
            errands[robot].extend(&task.nodes);
        } else {
            out_of_reach.push((task.line, robot));
        }
    }
    if let Some(&(line, robot)) = out_of_reach.first() {
        let count = out_of_reach.len();
        let cause = format!("robot {robot} has no way to this task. Such tasks are left out: {count} in all");
        reading.warn(file.error_on(line, cause));
    }
    errands
}

/// Takes from each robot's errands its goal in the first plan, unless another robot ends there.
fn first_goals(starts: &[NodeId], errands: &mut [Vec<NodeId>]) -> Vec<Option<NodeId>> {
    let mut taken = HashSet::new();
    let mut goals: Vec<_> = errands.iter().map(|own| own.first().copied().filter(|&goal| taken.insert(goal))).collect();
    let bound_for: HashMap<_, _> = goals.iter().zip(0..).filter_map(|(goal, robot)| Some(((*goal)?, robot))).collect();
    let mut staying: Vec<usize> = (0..goals.len()).filter(|&robot| goals[robot].is_none()).collect();
    while let Some(robot) = staying.pop() {
        staying.extend(bound_for.get(&starts[robot]).filter(|&&other: &&usize| goals[other].take().is_some()));
    }
    for (own, _) in errands.iter_mut().zip(&goals).filter(|(_, goal)| goal.is_some()) {
        own.remove(0);
    }
    goals
}
