//! Discrete-event simulation and experiments for Giveway.
//!
//! [`simulate`] runs a problem to its end. A [`Simulation`] can be run a little at a time, and meddled with.

pub mod experiment;

mod agenda;
mod central;
mod cost;
mod gaps;
mod log;
mod network;
mod network_file;
mod options;
mod outcome;
mod parallel;
mod random;
mod referee;
mod released;
mod seeds;
mod simulation;
mod time;

pub use cost::CostModel;
pub use log::{Entry, Happening};
pub use network::{Bandwidth, Link, LinkRule, Network};
pub use options::{Accounting, Dispatch, Drive, Faults, Jobs, Options};
pub use outcome::{Check, Driven, Error, Failure, Flow, Outcome, Worked};
pub use released::{BadLeg, Errands, Leg, Vehicle};
pub use seeds::simulate_seeds;
pub use simulation::Simulation;

/// Plans the problem, drives it if the options say so, and checks every step.
pub fn simulate(problem: &giveway_plan::Problem, options: &Options) -> Result<Outcome, Error> {
    match options.algorithm {
        Some(_) => Simulation::new(problem, options)?.finish(),
        None => central::run(problem, &options.completed(problem)?),
    }
}
