//! How each solver is started, and how its plan is read.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::time::Duration;

use giveway_formats::{PlanFile, PlanRobot, read_text};
use giveway_plan::Problem;

use super::Args;
use super::instances::Instance;
use crate::exit::Failure;

/// Turns off all that improves a solution, for the fastest first one.
const LACAM3_FIRST_SOLUTION: [&str; 5] = ["--no-star", "--no-refiner", "--no-scatter", "--pibt-num", "1"];

#[derive(Debug, PartialEq)]
pub struct Solver {
    pub program: Program,
    /// For how long it goes on from its first solution, counted from its start.
    pub improve: Option<Duration>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Program {
    Solve,
    /// With this algorithm.
    Sim(String),
    Lacam3(PathBuf),
    Lns2(PathBuf),
}

/// A robot's cell at each second, as column and row.
type Cells = Vec<[f64; 2]>;

impl Program {
    pub fn name(&self) -> String {
        match self {
            Self::Solve => "solve".to_owned(),
            Self::Sim(algorithm) => format!("sim-{algorithm}"),
            Self::Lacam3(_) => "lacam3".to_owned(),
            Self::Lns2(_) => "lns2".to_owned(),
        }
    }

    pub fn is_sim(&self) -> bool {
        matches!(self, Self::Sim(_))
    }
}

impl Solver {
    pub fn name(&self) -> String {
        self.program.name() + &self.improve.map_or(String::new(), |time| format!("-{}s", time.as_secs()))
    }

    pub fn is_giveway(&self) -> bool {
        matches!(self.program, Program::Solve | Program::Sim(_))
    }

    /// The program and its arguments. Every solver reads the same two files and writes its whole plan.
    pub fn command(&self, args: &Args, instance: &Instance, map: &Path, out: &Path) -> Result<Vec<OsString>, Failure> {
        let planning = &args.planning;
        let (agents, seed) = (instance.agents.to_string(), planning.seed.to_string());
        // A solver's own limit never comes first, so that all time out alike.
        let limit = (planning.timeout.as_secs().min(1_000_000) + 2).to_string();
        let improve = self.improve.map(|time| time.as_secs().to_string());
        let peers_limit = improve.as_ref().unwrap_or(&limit);
        // So that no name is taken for an option.
        let [map, scenario] = [map, &instance.scenario.file].map(|path| Path::new(".").join(path));
        let (map, scenario) = (map.as_os_str(), scenario.as_os_str());
        let mut command = Vec::new();
        macro_rules! add {
            ($($word:expr),*) => { command.extend([$(OsString::from($word)),*]) };
        }
        match &self.program {
            Program::Lacam3(program) => {
                add!(program, "-m", map, "-i", scenario, "-N", agents, "-s", seed, "-t", peers_limit, "-o", out);
                command.extend(LACAM3_FIRST_SOLUTION.iter().filter(|_| improve.is_none()).map(OsString::from));
            }
            Program::Lns2(program) => {
                add!(program, "-m", map, "-a", scenario, "-k", agents, "--seed", seed, "-t", peers_limit);
                add!("--outputPaths", out);
                command.extend(improve.map(|_| format!("--maxIterations={}", i32::MAX).into()));
            }
            Program::Solve | Program::Sim(_) => {
                add!(std::env::current_exe().map_err(Failure::other)?);
                if let Program::Sim(algorithm) = &self.program {
                    let latency = humantime::format_duration(args.latency).to_string();
                    add!("sim", "--algorithm", algorithm, "--latency", latency);
                } else {
                    add!("solve");
                    command.extend(improve.map(|seconds| format!("--improve={seconds}s").into()));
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
        let parse = match self.program {
            _ if !file.exists() => return None,
            Program::Solve | Program::Sim(_) => return Some(PlanFile::read(file).map_err(|error| error.to_string())),
            Program::Lacam3(_) => lacam3_paths,
            Program::Lns2(_) => lns2_paths,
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
