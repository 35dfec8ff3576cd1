//! `giveway ros2`, which hands over to the program `giveway-ros2`.

use std::ffi::OsString;
use std::io::ErrorKind;
use std::os::unix::process::CommandExt;
use std::process::Command;

use crate::exit::{Failure, Outcome};

const PROGRAM: &str = "giveway-ros2";

#[derive(clap::Args)]
#[command(disable_help_flag = true)]
pub struct Args {
    /// See `giveway ros2 --help`
    #[arg(trailing_var_arg = true, allow_hyphen_values = true, value_name = "OPTIONS")]
    options: Vec<OsString>,
}

pub fn run(args: Args) -> Outcome {
    let beside = std::env::current_exe().ok().map(|own| own.with_file_name(PROGRAM)).filter(|path| path.exists());
    let error = Command::new(beside.unwrap_or_else(|| PROGRAM.into())).args(args.options).exec();
    Err(Failure::other(match error.kind() {
        ErrorKind::NotFound => format!(
            "{PROGRAM} is neither beside this program nor on the PATH: build it with \
             `cargo build --release --package giveway-ros2`, or install it with `cargo install --locked --path crates/ros2`"
        ),
        _ => format!("cannot run {PROGRAM}: {error}"),
    }))
}
