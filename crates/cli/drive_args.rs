//! The options of every command in which simulated robots drive the plan.

use std::path::PathBuf;
use std::time::Duration;

use giveway_plan::{Problem, Rule, Settings};

use crate::exit::Failure;
use crate::planning_args::PlanningArgs;

#[derive(clap::Args, Clone, Debug)]
#[command(next_help_heading = "Driving")]
pub struct DriveArgs {
    /// Simulated robots drive the plan, which then follows the swept rule
    #[arg(long)]
    pub drive: bool,
    /// The chance that a robot stalls on a lane, for up to ten times the lane's duration
    #[arg(long, default_value_t = 0.0, requires = "drive", value_name = "CHANCE", value_parser = chance)]
    pub stall: f64,
    /// After its first goal each robot gets K more, drawn from the stations, or else from free nodes. Where the problem
    /// lists tasks, the first K of those [default: 0, or the whole list]
    #[arg(long, requires = "drive", value_name = "K")]
    tasks: Option<u32>,
    /// Write where the robots really were
    #[arg(long, requires = "drive", value_name = "FILE")]
    pub trace: Option<PathBuf>,
}

/// For the commands that watch a fleet until a run ends.
#[derive(clap::Args, Clone, Debug)]
#[command(next_help_heading = "Driving")]
pub struct EndlessArgs {
    /// Each robot gets its next goal as it arrives, until the run ends after this much driving time, such as 500s
    #[arg(long = "for", requires = "drive", conflicts_with = "tasks", value_name = "TIME")]
    #[arg(value_parser = humantime::parse_duration)]
    pub duration: Option<Duration>,
}

impl DriveArgs {
    /// The most goals that a robot gets after its first.
    pub fn tasks(&self, problem: &Problem) -> u32 {
        self.tasks.unwrap_or_else(|| problem.tasks().iter().map(Vec::len).max().unwrap_or(0) as u32)
    }

    /// The planning settings, with the rule that driving needs.
    pub fn settings(&self, planning: &PlanningArgs, problem: &Problem) -> Result<Settings, Failure> {
        let mut settings = planning.settings(problem);
        if self.drive {
            if planning.rule == Some(Rule::Exact) {
                return Err(Failure::input("--drive needs --rule swept: an exact plan can deadlock on a floor"));
            }
            settings.rule = Rule::Swept;
        }
        Ok(settings)
    }
}

/// Parses a probability.
pub fn chance(text: &str) -> Result<f64, String> {
    let chance = text.parse().ok().filter(|chance| (0.0..=1.0).contains(chance));
    chance.ok_or_else(|| "a chance is a number from 0 to 1".to_owned())
}
