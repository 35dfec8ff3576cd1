//! libMultiRobotPlanning problems.

use giveway_plan::Graph;
use serde::Deserialize;
use serde::de::IgnoredAny;
use serde_saphyr::Spanned;

use super::{Fleet, Listed};
use crate::document::{Document, yaml_line};
use crate::error::FormatError;
use crate::load::Reading;
use crate::maps::{Cells, Map, MapFormat};
use crate::options::MapOptions;

#[derive(Deserialize)]
pub(crate) struct File {
    map: Grid,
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
    pub fn map(&self, document: &Document, options: &MapOptions, reading: &mut Reading) -> Result<Map, FormatError> {
        let size = &self.map.dimensions;
        let [columns, rows] = size.value;
        let mut cells = Cells::all_free(columns, rows).map_err(|cause| document.error_on(yaml_line(size), cause))?;
        for obstacle in self.map.obstacles.iter().flatten() {
            let [x, y] = obstacle.value;
            if (0..columns as i64).contains(&x) && (0..rows as i64).contains(&y) {
                cells.free[y as usize * columns + x as usize] = false;
            } else {
                let cause = format!("the obstacle [{x}, {y}] is outside the dimensions [{columns}, {rows}]");
                reading.warn(document.error_on(yaml_line(obstacle), cause));
            }
        }
        cells.into_map(MapFormat::LibMultiRobotPlanning, document, options, reading)
    }

    pub fn fleet(&self, document: &Document, graph: &Graph) -> Result<Fleet, FormatError> {
        let robots = self.agents.iter().flatten().enumerate().map(|(index, entry)| {
            let (agent, line) = (&entry.value, yaml_line(entry));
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
