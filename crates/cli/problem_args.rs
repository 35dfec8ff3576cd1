//! The options of every command that reads a map or a problem.

use std::path::{Path, PathBuf};

use clap::builder::{PossibleValuesParser, TypedValueParser};
use giveway_formats::{Loaded, MapOptions, Note, ProblemOptions, load_map, load_problem};
use giveway_plan::{Body, Graph, Problem, check_wait_step};

use crate::exit::Failure;
use crate::report::OutputArgs;

#[derive(clap::Args, Clone, Debug)]
pub struct ProblemArgs {
    /// A scenario (.toml), or a problem of MovingAI (.scen), libMultiRobotPlanning (.yaml) or League of Robot Runners (.json)
    #[arg(help_heading = None::<&str>)]
    pub problem: PathBuf,
    #[command(flatten)]
    pub overrides: ProblemOverrides,
}

/// All of [`ProblemArgs`] but the file, for commands that can do without one.
#[derive(clap::Args, Clone, Debug)]
#[command(about = None, long_about = None, next_help_heading = "Problem")]
pub struct ProblemOverrides {
    /// Take only the first N robots
    #[arg(long, value_name = "N")]
    pub agents: Option<usize>,
    /// A map in place of the problem's own
    #[arg(long = "map", value_name = "FILE")]
    pub map_file: Option<PathBuf>,
    /// The radius of every robot, in place of the file's
    #[arg(long, value_name = "METRES", value_parser = size)]
    pub radius: Option<f64>,
    /// The speed of every robot, in place of the file's
    #[arg(long, value_name = "M/S", value_parser = size)]
    pub speed: Option<f64>,
    /// How fast every robot speeds up and brakes, in place of the file's
    #[arg(long, value_name = "M/S²", value_parser = size)]
    pub acceleration: Option<f64>,
    /// How fast every robot turns, in place of the file's
    #[arg(long, value_name = "RAD/S", value_parser = size)]
    pub turn_rate: Option<f64>,
    /// Waits are multiples of this; 0 allows any length [default: the scenario's, or 1 for the other formats]
    #[arg(long, value_name = "SECONDS", value_parser = wait_step)]
    pub wait_step: Option<f64>,
    #[command(flatten)]
    pub map: MapArgs,
}

#[derive(clap::Args, Clone, Debug)]
#[command(next_help_heading = "Map")]
pub struct MapArgs {
    /// Grids and ROS maps: 8 adds diagonals that cut no corner [default: 4]
    #[arg(long, value_parser = PossibleValuesParser::new(["4", "8"]).try_map(|ways| ways.parse::<u8>()))]
    pub connectivity: Option<u8>,
    /// The distance between nodes [default: 1 on grids, 0.25 on ROS maps]
    #[arg(long, value_name = "METRES")]
    pub cell: Option<f64>,
    /// The level of an Open-RMF building or nav graph
    #[arg(long, value_name = "NAME")]
    pub level: Option<String>,
    /// The graph of an Open-RMF building: the graph_idx of its lanes
    #[arg(long, value_name = "N")]
    pub graph: Option<u32>,
    /// The layout of a LIF file
    #[arg(long, value_name = "ID")]
    pub layout: Option<String>,
    /// The vehicle type of a LIF file
    #[arg(long, value_name = "ID")]
    pub vehicle_type: Option<String>,
    /// Split the longer lanes of an imported roadmap; 0 splits none [default: 2]
    #[arg(long, value_name = "METRES")]
    pub max_lane: Option<f64>,
    /// Robots stop at the doors of an Open-RMF or openTCS map, for the actions open and close
    #[arg(long)]
    pub operate_doors: bool,
}

impl ProblemArgs {
    /// As [`load_full`](Self::load_full), and refuses an `--out` that could not be written or would overwrite an input.
    pub fn load_for(&self, output: &OutputArgs) -> Result<Problem, Failure> {
        let loaded = self.load_full()?;
        output.check(&loaded.files)?;
        Ok(loaded.value)
    }

    /// Reads the problem, and prints its warnings. It comes with the map's source and the files that were read.
    pub fn load_full(&self) -> Result<Loaded<Problem>, Failure> {
        self.overrides.load(&self.problem)
    }
}

impl ProblemOverrides {
    pub fn load(&self, problem: &Path) -> Result<Loaded<Problem>, Failure> {
        let mut options = ProblemOptions::default();
        options.agents = self.agents;
        options.map_file = self.map_file.clone();
        options.map = self.map.options();
        options.radius = self.radius;
        options.speed = self.speed;
        options.acceleration = self.acceleration;
        options.turn_rate = self.turn_rate;
        options.wait_step = self.wait_step;
        load_problem(problem, &options).inspect(|loaded| print_notes(&loaded.notes)).map_err(Failure::input)
    }
}

impl MapArgs {
    pub fn options(&self) -> MapOptions {
        let mut options = MapOptions::default();
        options.connectivity = self.connectivity;
        options.cell = self.cell;
        options.level = self.level.clone();
        options.graph = self.graph;
        options.layout = self.layout.clone();
        options.vehicle_type = self.vehicle_type.clone();
        options.max_lane = self.max_lane;
        options.operate_doors = self.operate_doors.then_some(true);
        options
    }

    /// Reads a map, and prints its warnings.
    pub fn load(&self, file: &Path) -> Result<Loaded<Graph>, Failure> {
        load_map(file, &self.options()).inspect(|loaded| print_notes(&loaded.notes)).map_err(Failure::input)
    }
}

/// Parses a radius, a speed or a limit.
pub fn size(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|&value| Body::new(value, value).is_valid()).ok_or("expected a number from 0.001 to 1000")
}

fn wait_step(text: &str) -> Result<f64, String> {
    let seconds = text.parse().map_err(|_| "expected a number of seconds")?;
    check_wait_step(seconds).map(|()| seconds).map_err(|cause| cause.to_string())
}

/// Warnings and notes are cut short apart, so that a thousand snapped starts cannot hide a warning.
pub fn print_notes(notes: &[Note]) {
    for (warnings, most, kind) in [(true, 30, "warning"), (false, 10, "note")] {
        let mut notes = notes.iter().filter(|note| note.is_warning() == warnings);
        notes.by_ref().take(most).for_each(|note| eprintln!("{note}"));
        if let more @ 1.. = notes.count() {
            eprintln!("{kind}: and {more} more");
        }
    }
}
