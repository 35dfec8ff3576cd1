//! The options of every command that plans a whole problem.

use std::str::FromStr;
use std::time::Duration;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use giveway_plan::{Order, Planner, Problem, Rule, Settings};

#[derive(clap::Args, Clone, Debug)]
#[command(next_help_heading = "Planning")]
pub struct PlanningArgs {
    /// The single-robot search; astar is the paper's
    #[arg(long, default_value_t, value_parser = choice::<Planner>(Planner::NAMES))]
    pub planner: Planner,
    /// Who goes first, among robots of equal explicit priority
    #[arg(long, default_value_t, value_parser = choice::<Order>(Order::NAMES))]
    pub order: Order,
    /// Whether robots that fail move up, and plan jointly where no order helps
    #[arg(long, default_value = "on", value_parser = switch(), action = clap::ArgAction::Set)]
    pub repair: bool,
    /// The conflict rule [default: exact, or swept when driving]
    #[arg(long, value_parser = choice::<Rule>(Rule::NAMES))]
    pub rule: Option<Rule>,
    /// Revised prioritized planning: keep clear of lower robots' starts too
    #[arg(long)]
    pub revised: bool,
    /// Decides everything random
    #[arg(long, default_value_t = 0)]
    pub seed: u64,
    /// Give up on planning after this much real time
    #[arg(long, default_value = "5m", value_parser = humantime::parse_duration)]
    pub timeout: Duration,
}

impl PlanningArgs {
    pub fn settings(&self, problem: &Problem) -> Settings {
        let mut settings = Settings::default();
        settings.rule = self.rule.unwrap_or_default();
        settings.planner = self.planner;
        settings.order = self.order;
        settings.repair = self.repair;
        settings.revised = self.revised;
        settings.wait_step = problem.wait_step();
        settings.seed = self.seed;
        settings
    }
}

/// Parses one of a setting's named values, and lists them in the help.
pub fn choice<T>(names: &'static [&'static str]) -> impl TypedValueParser<Value = T>
where
    T: FromStr<Err = String> + Clone + Send + Sync + 'static,
{
    PossibleValuesParser::new(names).try_map(|name| name.parse::<T>())
}

pub fn switch() -> impl TypedValueParser<Value = bool> {
    PossibleValuesParser::new(["on", "off"]).map(|name| name == "on")
}
