//! `giveway view`.

use std::path::{Path, PathBuf};

use base64::prelude::{BASE64_STANDARD, Engine};
use giveway_formats::{PlanFile, check_output, is_stdout, printable, read_text, write_file};
use giveway_protocol::Chart;
use giveway_view::PlanView;
use giveway_view::incident::{Incident, Map};

use crate::exit::{Failure, Outcome, Success};
use crate::problem_args::{ProblemArgs, ProblemOverrides};
use crate::report::print;

#[derive(clap::Args)]
pub struct Args {
    /// The plan or trace, or a report from `ctl report`, as JSON
    plan: PathBuf,
    /// The plan's scenario (.toml), or problem of MovingAI (.scen), libMultiRobotPlanning (.yaml) or League of Robot Runners (.json). A report needs none
    problem: Option<PathBuf>,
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
    overrides: ProblemOverrides,
}

pub fn run(args: Args) -> Outcome {
    let out = args.out.clone().unwrap_or_else(|| args.plan.with_extension("html"));
    let draw = match out.extension().map(|end| end.to_string_lossy().to_lowercase()).as_deref() {
        Some("svg") => PlanView::svg,
        Some("html" | "htm") => PlanView::page,
        _ if is_stdout(&out) => PlanView::page,
        _ => return Err(Failure::input(format!("{}: --out must end in .html or .svg", out.display()))),
    };
    let Some(problem) = args.problem else { return play_report(&args, &out) };
    let plan = PlanFile::read(&args.plan).map_err(|fault| match read_report(&args.plan) {
        Ok(Some(_)) => {
            Failure::input(format!("{}: a report holds its own map, so name no other file", args.plan.display()))
        }
        _ => Failure::input(fault),
    })?;
    let mut problem = ProblemArgs { problem, overrides: args.overrides };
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
    write(&out, &draw(&view))
}

fn play_report(args: &Args, out: &Path) -> Outcome {
    let fault = |cause: String| Failure::input(format!("{}: {}", args.plan.display(), printable(&cause)));
    let no_report = || fault("this is no report of `ctl report`. For a plan, name its PROBLEM too".to_owned());
    let report = read_report(&args.plan)?.ok_or_else(no_report)?;
    if out.extension().is_some_and(|end| end.eq_ignore_ascii_case("svg")) {
        return Err(Failure::input(format!("{}: for a report, --out must end in .html", out.display())));
    }
    check_output(out, std::slice::from_ref(&args.plan)).map_err(Failure::input)?;
    let chart = |map: &Map| {
        let bytes = BASE64_STANDARD.decode(&map.chart).map_err(|cause| cause.to_string())?;
        Chart::from_bytes(bytes).map_err(|cause| cause.to_string())
    };
    let charts: Result<Vec<_>, _> = report.maps.iter().map(chart).collect();
    let charts = charts.map_err(|cause| fault(format!("its map cannot be read: {cause}")))?;
    let graphs: Vec<_> = charts.iter().map(|chart| &**chart.world().graph()).collect();
    let title = args.title.clone().unwrap_or_else(|| format!("{} · {}", report.fleet, name(&args.plan)));
    write(out, &report.page(&title, &graphs, args.at))
}

/// `None` for a file of another kind.
fn read_report(file: &Path) -> Result<Option<Incident>, Failure> {
    let report = Incident::parse(&read_text(file).map_err(Failure::input)?).transpose();
    report.map_err(|cause| Failure::input(format!("{}: {}", file.display(), printable(&cause))))
}

fn write(out: &Path, text: &str) -> Outcome {
    write_file(out, |sink| sink.write_all(text.as_bytes())).map_err(Failure::other)?;
    if !is_stdout(out) {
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
