//! The end of every command that plans: verify, write, summarise.

use std::path::{Path, PathBuf};
use std::time::Duration;

use giveway_formats::{PlanFile, PlanStatus, check_output, counted, is_stdout, printable, verify, write_file};
use giveway_plan::Problem;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use crate::exit::{Failure, Outcome, Success};

#[derive(clap::Args, Clone, Debug)]
#[command(next_help_heading = "Output")]
pub struct OutputArgs {
    /// Write the plan as JSON, or to a .yaml name as a libMultiRobotPlanning schedule; - is standard output
    #[arg(long, short, value_name = "FILE")]
    pub out: Option<PathBuf>,
}

impl OutputArgs {
    /// Refuses a place that cannot be written or is one of `inputs`. Call it before planning.
    pub fn check(&self, inputs: &[PathBuf]) -> Result<(), Failure> {
        self.out.as_ref().map_or(Ok(()), |path| check_output(path, inputs).map_err(Failure::input))
    }

    /// Prints to standard output, unless the plan goes there.
    pub fn say(&self, text: &str) -> Result<(), Failure> {
        if self.out.as_deref().is_some_and(is_stdout) {
            eprintln!("{text}");
            return Ok(());
        }
        print(text)
    }
}

/// Prints a line, and unlike `println!` does not panic on a closed pipe.
pub fn print(text: &str) -> Result<(), Failure> {
    write_file(Path::new("/dev/stdout"), |sink| writeln!(sink, "{text}")).map_err(Failure::other)
}

/// Verifies the plan, writes it only if it passes, and prints the summary.
pub fn finish(plan: &PlanFile, problem: &Problem, output: &OutputArgs) -> Outcome {
    finish_with(plan, problem, output, None)
}

/// With one more line about the cost.
pub fn finish_with(plan: &PlanFile, problem: &Problem, output: &OutputArgs, remark: Option<String>) -> Outcome {
    let verdict = verify(plan, problem).map_err(|fault| {
        Failure::other(format!("the plan failed its own check and was not written, which is a bug in Giveway: {fault}"))
    })?;
    let mut lines = summary(plan, remark);
    if let Some(path) = &output.out {
        let is_yaml = path.extension().is_some_and(|end| ["yaml", "yml"].iter().any(|e| end.eq_ignore_ascii_case(e)));
        if is_yaml { plan.write_schedule(path) } else { plan.write(path) }.map_err(Failure::other)?;
        lines.extend((!is_stdout(path)).then(|| format!("Wrote {}", path.display())));
    }
    output.say(&lines.join("\n"))?;
    Ok(if verdict.unsolved.is_empty() { Success::Complete } else { Success::Partial })
}

fn summary(plan: &PlanFile, remark: Option<String>) -> Vec<String> {
    let (stats, robots) = (&plan.stats, plan.robots.len());
    let unsolved: Vec<_> = plan.robots.iter().filter(|robot| robot.status == PlanStatus::Unsolved).collect();
    let mut lines = vec![format!("{}, with no collision.", arrivals(robots, unsolved.len()))];
    lines.push(format!("  sum of arrivals  {}", cost_over_bound(stats.sum_of_arrivals, stats.lower_bound)));
    lines.extend(remark);
    lines.push(format!("  makespan         {}", seconds(stats.makespan)));
    lines.push(format!(
        "  planning         {:.1} ms (rounds {}, searches {}, interrupts {})",
        stats.planning_seconds * 1e3,
        stats.rounds,
        stats.searches,
        stats.interrupts,
    ));
    if stats.messages > 0 {
        let (broadcasts, messages, bytes) = (stats.broadcasts, stats.messages, stats.bytes);
        lines.push(format!("  network          {bytes} bytes (broadcasts {broadcasts}, messages {messages})"));
    }
    lines.extend(unsolved.iter().map(|robot| {
        printable(&format!(
            "Robot {} does not arrive: {}",
            robot.id,
            robot.reason.as_deref().unwrap_or("no reason given")
        ))
    }));
    lines
}

/// `7 of 8 robots arrive`.
pub fn arrivals(robots: usize, unsolved: usize) -> String {
    format!("{} of {} arrive{}", robots - unsolved, counted(robots, "robot"), if robots == 1 { "s" } else { "" })
}

pub fn cost_over_bound(sum_of_arrivals: f64, lower_bound: f64) -> String {
    let ratio = (lower_bound > 0.0).then(|| format!(", {:.3} times the lower bound", sum_of_arrivals / lower_bound));
    seconds(sum_of_arrivals) + &ratio.unwrap_or_default()
}

/// It is drawn only on a terminal.
pub fn spinner(message: String) -> ProgressBar {
    let style = ProgressStyle::with_template("{spinner} {elapsed} {wide_msg}").expect("the template is valid");
    let bar = ProgressBar::new_spinner().with_style(style).with_finish(ProgressFinish::AndClear).with_message(message);
    if !bar.is_hidden() {
        bar.enable_steady_tick(Duration::from_millis(100));
    }
    bar
}

pub fn seconds(value: f64) -> String {
    format!("{} s", (value * 100.0).round() / 100.0)
}
