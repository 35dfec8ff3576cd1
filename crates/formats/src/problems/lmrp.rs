//! libMultiRobotPlanning problems.

use giveway_plan::Graph;
use serde::Deserialize;
use serde::de::IgnoredAny;

use super::{Fleet, Listed};
use crate::document::{Document, Keys, Spanned};
use crate::error::FormatError;
use crate::load::Reading;
use crate::maps::{Cells, Map, MapFormat};
use crate::options::MapOptions;

const KEYS: Keys = Keys { vital: &["obstacles", "agents", "goal", "potentialGoals"], unread: &[] };

#[derive(Deserialize)]
pub(crate) struct File {
    map: Grid,
    /// Not indented under `map`, where the library would not see them.
    #[serde(rename = "obstacles")]
    misplaced: Option<Spanned<IgnoredAny>>,
    agents: Option<Vec<Spanned<Agent>>>,
}

#[derive(Deserialize)]
struct Grid {
    dimensions: Spanned<[usize; 2]>,
    obstacles: Option<Vec<Spanned<[i64; 2]>>>,
}

#[derive(Deserialize)]
struct Agent {
    name: Option<String>,
    start: [f64; 2],
    goal: Option<[f64; 2]>,
    #[serde(rename = "potentialGoals")]
    potential_goals: Option<IgnoredAny>,
}

impl File {
    pub fn read(document: &Document, reading: &mut Reading) -> Result<Self, FormatError> {
        let file: Self = reading.decode(document, &KEYS)?;
        match &file.misplaced {
            Some(obstacles) => Err(document.error_at(obstacles, "obstacles belong inside map: indent them under it")),
            None => Ok(file),
        }
    }

    pub fn map(&self, document: &Document, options: &MapOptions, reading: &mut Reading) -> Result<Map, FormatError> {
        let size = &self.map.dimensions;
        let [columns, rows] = *size.get_ref();
        let mut cells = Cells::all_free(columns, rows).map_err(|cause| document.error_at(size, cause))?;
        for obstacle in self.map.obstacles.iter().flatten() {
            let [x, y] = *obstacle.get_ref();
            if (0..columns as i64).contains(&x) && (0..rows as i64).contains(&y) {
                cells.free[y as usize * columns + x as usize] = false;
            } else {
                let cause = format!("the obstacle [{x}, {y}] is outside the dimensions [{columns}, {rows}]");
                reading.warn(document.error_at(obstacle, cause));
            }
        }
        cells.into_map(MapFormat::LibMultiRobotPlanning, document, options, reading)
    }

    pub fn fleet(&self, document: &Document, graph: &Graph) -> Result<Fleet, FormatError> {
        let robots = self.agents.iter().flatten().enumerate().map(|(index, entry)| {
            let (agent, line) = (entry.get_ref(), document.line_of(entry));
            let id = agent.name.clone().unwrap_or_else(|| format!("agent{index}"));
            match (agent.goal, agent.potential_goals) {
                (Some(goal), None) => Ok(Listed::classic(id, line, [agent.start, goal], graph)),
                (None, None) => Err(document.error_on(line, format!("robot {id} has no goal"))),
                (_, Some(_)) => {
                    let cause =
                        format!("robot {id} has potentialGoals, but Giveway assigns no tasks: give it one goal");
                    Err(document.error_on(line, cause))
                }
            }
        });
        Ok(Fleet::classic(robots.collect::<Result<_, _>>()?))
    }
}
