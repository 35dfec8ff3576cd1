//! How each solver is started, and how its plan is read.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use giveway_formats::{PlanFile, PlanRobot, read_text};
use giveway_plan::Problem;

use super::Args;
use super::instances::Instance;
use crate::exit::Failure;

/// Turns off all that improves a solution, for the fastest first one.
const LACAM3_FIRST_SOLUTION: [&str; 5] = ["--no-star", "--no-refiner", "--no-scatter", "--pibt-num", "1"];

#[derive(Debug, PartialEq)]
pub enum Solver {
    Solve,
    /// With this algorithm.
    Sim(String),
    Lacam3(PathBuf),
    Lns2(PathBuf),
}

/// A robot's cell at each second, as column and row.
type Cells = Vec<[f64; 2]>;

impl Solver {
    pub fn name(&self) -> String {
        match self {
            Self::Solve => "solve".to_owned(),
            Self::Sim(algorithm) => format!("sim-{algorithm}"),
            Self::Lacam3(_) => "lacam3".to_owned(),
            Self::Lns2(_) => "lns2".to_owned(),
        }
    }

    pub fn is_giveway(&self) -> bool {
        matches!(self, Self::Solve | Self::Sim(_))
    }

    /// The program and its arguments. Every solver reads the same two files and writes its whole plan.
    pub fn command(&self, args: &Args, instance: &Instance, map: &Path, out: &Path) -> Result<Vec<OsString>, Failure> {
        let planning = &args.planning;
        let (agents, seed) = (instance.agents.to_string(), planning.seed.to_string());
        // A solver's own limit never comes first, so that all time out alike.
        let limit = (planning.timeout.as_secs().min(1_000_000) + 2).to_string();
        // So that no name is taken for an option.
        let [map, scenario] = [map, &instance.scenario.file].map(|path| Path::new(".").join(path));
        let (map, scenario) = (map.as_os_str(), scenario.as_os_str());
        let mut command = Vec::new();
        macro_rules! add {
            ($($word:expr),*) => { command.extend([$(OsString::from($word)),*]) };
        }
        match self {
            Self::Lacam3(program) => {
                add!(program, "-m", map, "-i", scenario, "-N", agents, "-s", seed, "-t", limit, "-o", out);
                command.extend(LACAM3_FIRST_SOLUTION.map(OsString::from));
            }
            Self::Lns2(program) => {
                add!(program, "-m", map, "-a", scenario, "-k", agents, "--seed", seed, "-t", limit);
                add!("--outputPaths", out);
            }
            Self::Solve | Self::Sim(_) => {
                add!(std::env::current_exe().map_err(Failure::other)?);
                if let Self::Sim(algorithm) = self {
                    let latency = humantime::format_duration(args.latency).to_string();
                    add!("sim", "--algorithm", algorithm, "--latency", latency);
                } else {
                    add!("solve");
                }
                add!(scenario, "--map", map, "--agents", agents, "--out", out);
                add!("--seed", seed, "--timeout", limit + "s", "--rule", planning.rule.unwrap_or_default().to_string());
                add!("--planner", planning.planner.to_string(), "--order", planning.order.to_string());
                add!("--repair", if planning.repair { "on" } else { "off" });
                command.extend(planning.revised.then(|| "--revised".into()));
            }
        }
        Ok(command)
    }

    /// `None` if it wrote no plan.
    pub fn read_plan(&self, file: &Path, problem: &Problem) -> Option<Result<PlanFile, String>> {
        let parse = match self {
            _ if !file.exists() => return None,
            Self::Solve | Self::Sim(_) => return Some(PlanFile::read(file).map_err(|error| error.to_string())),
            Self::Lacam3(_) => lacam3_paths,
            Self::Lns2(_) => lns2_paths,
        };
        match read_text(file).ok().and_then(|text| parse(&text)) {
            Some(paths) if paths.is_empty() => None,
            Some(paths) if paths.len() == problem.robots().len() => Some(Ok(plan_of(paths))),
            _ => Some(Err("its output is not one path for each robot".to_owned())),
        }
    }
}

/// After `solution=`, a line for each second: `7:(x,y),(x,y),`.
fn lacam3_paths(text: &str) -> Option<Vec<Cells>> {
    let steps: Vec<_> = text.split_once("\nsolution=")?.1.trim().lines().map(pairs).collect::<Option<_>>()?;
    let path = |robot| steps.iter().map(|step| step.get(robot).copied()).collect();
    (0..steps.first().map_or(0, Vec::len)).map(path).collect()
}

/// A line for each robot: `Agent 7:(y,x)->(y,x)->`.
fn lns2_paths(text: &str) -> Option<Vec<Cells>> {
    text.lines().map(|line| Some(pairs(line)?.into_iter().map(|[y, x]| [x, y]).collect())).collect()
}

fn pairs(line: &str) -> Option<Cells> {
    let pair = |text: &str| {
        let (first, second) = text.split_once(')')?.0.split_once(',')?;
        Some([first.parse().ok()?, second.parse().ok()?])
    };
    line.split('(').skip(1).map(pair).collect()
}

fn plan_of(paths: Vec<Cells>) -> PlanFile {
    let robots = paths.into_iter().enumerate().map(|(index, cells)| {
        let mut robot = PlanRobot::default();
        robot.id = index.to_string();
        robot.path = (0..).zip(cells).map(|(second, [x, y])| [f64::from(second), x, y]).collect();
        robot
    });
    PlanFile::new(robots.collect())
}
