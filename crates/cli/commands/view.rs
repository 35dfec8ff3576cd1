//! `giveway view`.

use std::path::{Path, PathBuf};

use giveway_formats::{PlanFile, check_output, is_stdout, write_file};
use giveway_view::PlanView;

use crate::exit::{Failure, Outcome, Success};
use crate::problem_args::ProblemArgs;
use crate::report::print;

#[derive(clap::Args)]
pub struct Args {
    /// The plan or trace, as JSON
    plan: PathBuf,
    /// A page that plays (.html) or a still picture (.svg); - is the page on standard output [default: PLAN, as .html]
    #[arg(long, short, value_name = "FILE")]
    out: Option<PathBuf>,
    /// The moment to show, such as 12.5 or 2m; a page opens paused there
    #[arg(long, value_name = "TIME", value_parser = moment)]
    at: Option<f64>,
    /// The heading [default: the names of the two files]
    #[arg(long, value_name = "TEXT")]
    title: Option<String>,
    #[command(flatten)]
    problem: ProblemArgs,
}

pub fn run(args: Args) -> Outcome {
    let out = args.out.unwrap_or_else(|| args.plan.with_extension("html"));
    let draw = match out.extension().map(|end| end.to_string_lossy().to_lowercase()).as_deref() {
        Some("svg") => PlanView::svg,
        Some("html" | "htm") => PlanView::page,
        _ if is_stdout(&out) => PlanView::page,
        _ => return Err(Failure::input(format!("{}: --out must end in .html or .svg", out.display()))),
    };
    let plan = PlanFile::read(&args.plan).map_err(Failure::input)?;
    let mut problem = args.problem;
    // A MovingAI scenario lists far more robots than were planned, and the plan says how many those were.
    if problem.problem.extension().is_some_and(|end| end.eq_ignore_ascii_case("scen")) && !plan.robots.is_empty() {
        problem.overrides.agents.get_or_insert(plan.robots.len());
    }
    let mut loaded = problem.load_full()?;
    loaded.files.push(args.plan.clone());
    check_output(&out, &loaded.files).map_err(Failure::input)?;

    let (planned, listed) = (plan.robots.len(), loaded.value.robots().len());
    let title = args.title.unwrap_or_else(|| format!("{} · {}", name(&problem.problem), name(&args.plan)));
    let mut view = PlanView::new(title, plan, &loaded.value)
        .map_err(|fault| Failure::input(format!("{}: {fault}", args.plan.display())))?;
    if planned < listed {
        eprintln!("warning: {} has only {planned} of the problem's {listed} robots", args.plan.display());
    }
    if let Some(seconds) = args.at {
        view = view.at(seconds);
    }
    write_file(&out, |sink| sink.write_all(draw(&view).as_bytes())).map_err(Failure::other)?;
    if !is_stdout(&out) {
        print(&format!("Wrote {}", out.display()))?;
    }
    Ok(Success::Complete)
}

fn name(file: &Path) -> String {
    file.file_name().unwrap_or(file.as_os_str()).to_string_lossy().into_owned()
}

fn moment(text: &str) -> Result<f64, &'static str> {
    let seconds = text.parse().ok().or_else(|| humantime::parse_duration(text).ok().map(|time| time.as_secs_f64()));
    seconds
        .filter(|seconds| (0.0..=giveway_plan::MAX_TIME).contains(seconds))
        .ok_or("expected a time such as 12.5 or 2m")
}
