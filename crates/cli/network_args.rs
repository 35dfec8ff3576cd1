//! The options of every command that runs a whole fleet over a network, real or simulated.

use std::time::Duration;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use giveway_protocol::{Algorithm, Restart};

use crate::exit::Failure;
use crate::planning_args::choice;

pub const CENTRAL: &str = "ca";
const LONGEST_DELAY: Duration = Duration::from_secs(3600);

#[derive(clap::Args, Clone, Debug)]
#[command(next_help_heading = "Network")]
pub struct NetworkArgs {
    /// How robots take turns to plan; ca, one central computer, is for `sim` only
    #[arg(long, default_value = "iadpp", value_parser = algorithm())]
    pub algorithm: AlgorithmArg,
    /// Which INFORMs interrupt an IADPP search; always is the paper's
    #[arg(long, default_value_t, value_parser = choice::<Restart>(Restart::NAMES))]
    pub restart: Restart,
    /// One-way delay on every link
    #[arg(long, default_value = "0s", value_parser = delay)]
    pub latency: Duration,
    /// Each message is delayed by up to this much more; order is kept
    #[arg(long, default_value = "0s", value_parser = delay)]
    pub jitter: Duration,
}

/// One of the protocol's algorithms, or `None` for the central baseline.
#[derive(Clone, Copy, Debug)]
pub struct AlgorithmArg(pub Option<Algorithm>);

impl NetworkArgs {
    /// The algorithm, for a command that has no central computer.
    pub fn decentralized(&self) -> Result<Algorithm, Failure> {
        self.algorithm.0.ok_or_else(|| {
            Failure::input("--algorithm ca has no daemons: use `giveway solve`, or `giveway sim --algorithm ca`")
        })
    }
}

fn algorithm() -> impl TypedValueParser<Value = AlgorithmArg> {
    PossibleValuesParser::new(Algorithm::NAMES.iter().copied().chain([CENTRAL]))
        .map(|name| AlgorithmArg(name.parse().ok()))
}

pub fn delay(text: &str) -> Result<Duration, String> {
    let delay = humantime::parse_duration(text).map_err(|error| error.to_string())?;
    (delay <= LONGEST_DELAY).then_some(delay).ok_or_else(|| "the limit is one hour".to_owned())
}
