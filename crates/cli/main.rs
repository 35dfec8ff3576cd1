//! The `giveway` program: arguments and output only.

mod commands;
mod drive_args;
mod exit;
mod improving;
mod logging;
mod network_args;
mod planning_args;
mod problem_args;
mod report;
mod runtime;

use std::process::ExitCode;

use clap::Parser;

/// Traffic coordination for robot fleets with no central server.
#[derive(Parser)]
#[command(name = "giveway", version)]
struct Cli {
    #[command(subcommand)]
    command: commands::Command,
}

fn main() -> ExitCode {
    exit::code(Cli::parse_from(commands::shield_stops(std::env::args_os())).command.run())
}
