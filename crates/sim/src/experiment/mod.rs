//! Sweeps of many simulations. Each writes `results.csv`, SVG plots and a self-contained `index.html`.

mod flow;
mod latency;
mod layouts;
mod paper;
mod summary;
mod sweep;
mod sweep_file;
mod trial;

use std::path::{Path, PathBuf};
use std::time::Duration;

use giveway_formats::{FormatError, check_output, write_file};
use giveway_view::{Plot, Report};

pub use self::flow::flow;
pub use self::latency::{DaemonRun, Daemons, latency};
pub use self::paper::paper;
pub use self::sweep::sweep;
#[doc(hidden)]
pub use self::trial::as_text;
use self::trial::{Row, Trial};
use crate::{CostModel, parallel};

const RESULTS: &str = "results.csv";
const INDEX: &str = "index.html";

/// How to run an experiment.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Setup {
    /// The folder to write to. It is made if need be.
    pub out: PathBuf,
    /// Whether to run only a few small cases.
    pub quick: bool,
    pub cost: CostModel,
    /// The first seed.
    pub seed: u64,
    pub threads: usize,
    /// Real time after which to give up on one run's planning.
    pub timeout: Duration,
    /// Shown in the report, as the way to repeat it.
    pub command: String,
}

/// What an experiment has written.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Written {
    pub index: PathBuf,
    pub runs: usize,
    /// One line for each run that ended in an error. A safe plan in which some robot does not arrive is none.
    pub errors: Vec<String>,
}

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum ExperimentError {
    /// A fault in the sweep, in a problem that it names, or in the place to write to.
    #[error("{0}")]
    Input(String),
    #[error("{0}")]
    Output(FormatError),
}

/// Is told how many runs have ended, and of how many.
pub type Progress<'a> = &'a mut dyn FnMut(usize, usize);

impl Setup {
    pub fn new(out: impl Into<PathBuf>) -> Self {
        Self {
            out: out.into(),
            quick: false,
            cost: CostModel::default(),
            seed: 0,
            threads: parallel::cores(),
            timeout: Duration::from_secs(600),
            command: String::new(),
        }
    }

    fn seeds(&self, count: u64) -> impl Iterator<Item = u64> + Clone + use<> {
        let first = self.seed;
        (0..count).map(move |index| first.wrapping_add(index))
    }

    /// Finds out before the work, and not after it, whether the results can be written.
    fn prepare(&self) -> Result<(), ExperimentError> {
        make_folder(&self.out)?;
        let check = |name| check_output(&self.out.join(name), &[]);
        [RESULTS, INDEX].into_iter().try_for_each(check).map_err(|error| ExperimentError::Input(error.to_string()))
    }

    /// The results are in the order of the trials.
    fn run(&self, trials: &[Trial], progress: &mut dyn FnMut(usize)) -> Vec<Row> {
        let mut rows = Vec::with_capacity(trials.len());
        progress(0);
        parallel::for_each(
            trials.len(),
            self.threads.max(1),
            |index| trials[index].run(),
            |index, row| {
                rows.push((index, row));
                progress(rows.len());
            },
        );
        rows.sort_by_key(|&(index, _)| index);
        rows.into_iter().map(|(_, row)| row).collect()
    }

    fn write(&self, name: &str, text: &str) -> Result<PathBuf, ExperimentError> {
        let path = self.out.join(name);
        path.parent().map_or(Ok(()), make_folder)?;
        write_file(&path, |sink| sink.write_all(text.as_bytes())).map_err(ExperimentError::Output)?;
        Ok(path)
    }
}

/// A report, and the plots in it that also become files.
struct Page {
    report: Report,
    plots: Vec<(String, Plot)>,
}

impl Page {
    fn new(title: &str, setup: &Setup) -> Self {
        let mut report = Report::new(title);
        if !setup.command.is_empty() {
            report.command(&setup.command);
        }
        report.paragraph(match setup.cost {
            CostModel::Counted => "Times are simulated from counted work, so the same command gives the same figures.",
            CostModel::Measured => "Times are simulated from this machine's clock, and vary from run to run.",
        });
        if setup.quick {
            report.paragraph("This is the quick form: too few and too small runs to draw conclusions from.");
        }
        Self { report, plots: Vec::new() }
    }

    fn plot(&mut self, name: impl Into<String>, plot: Plot) {
        self.report.plot(&plot);
        self.plots.push((name.into(), plot));
    }

    fn publish(mut self, setup: &Setup, rows: &[Row]) -> Result<Written, ExperimentError> {
        let errors: Vec<_> = rows.iter().filter_map(Row::complaint).collect();
        if !errors.is_empty() {
            self.report.heading("Runs that ended in an error").command(errors.join("\n"));
        }
        self.report.paragraph(format!("{RESULTS}, beside this page, has one row for each of the {} runs.", rows.len()));
        write_file(&setup.out.join(RESULTS), |sink| {
            let mut table = csv::Writer::from_writer(sink);
            rows.iter().try_for_each(|row| table.serialize(row.for_spreadsheets()))?;
            table.flush()
        })
        .map_err(ExperimentError::Output)?;
        for (name, plot) in &self.plots {
            setup.write(&format!("{name}.svg"), &plot.svg())?;
        }
        Ok(Written { index: setup.write(INDEX, &self.report.html())?, runs: rows.len(), errors })
    }
}

fn make_folder(path: &Path) -> Result<(), ExperimentError> {
    let refusal = |error| ExperimentError::Input(format!("{}: cannot make this folder: {error}", path.display()));
    std::fs::create_dir_all(path).map_err(refusal)
}
