//! How a command ends.

use std::fmt::Display;
use std::io::Write;
use std::process::ExitCode;

pub type Outcome = Result<Success, Failure>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Success {
    Complete,
    /// The result is safe, but some robot does not arrive.
    Partial,
}

#[derive(Debug)]
pub struct Failure {
    status: u8,
    message: String,
}

impl Failure {
    /// Bad input or usage.
    pub fn input(cause: impl Display) -> Self {
        Self { status: 2, message: cause.to_string() }
    }

    pub fn other(cause: impl Display) -> Self {
        Self { status: 1, message: cause.to_string() }
    }

    /// Writes the cause to the log, in place of the plain line on standard error.
    pub fn logged(self) -> Self {
        tracing::error!("{}", self.message);
        Self { message: String::new(), ..self }
    }
}

pub fn code(outcome: Outcome) -> ExitCode {
    match outcome {
        Ok(Success::Complete) => ExitCode::SUCCESS,
        Ok(Success::Partial) => ExitCode::from(3),
        Err(failure) => {
            if !failure.message.is_empty() {
                // In one write, as the daemons of a fleet share standard error.
                let _ = std::io::stderr().write_all(format!("error: {}\n", failure.message).as_bytes());
            }
            ExitCode::from(failure.status)
        }
    }
}
