//! `giveway schema`.

use crate::exit::{Outcome, Success};
use crate::report::print;

#[derive(clap::Args)]
pub struct Args {
    /// The kind of file to describe
    file: Kind,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Kind {
    /// A map and the robots on it
    Scenario,
    /// The settings of one robot's daemon
    Config,
}

pub fn run(args: Args) -> Outcome {
    let schema = match args.file {
        Kind::Scenario => giveway_formats::scenario_schema(),
        Kind::Config => giveway_daemon::AgentOptions::schema(),
    };
    print(&format!("{schema:#}"))?;
    Ok(Success::Complete)
}
