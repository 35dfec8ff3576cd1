//! What each robot did, and when.

use std::fmt;
use std::time::Duration;

use giveway_plan::RobotId;
use giveway_protocol::Note;

/// One line of a run's log.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Entry {
    /// Simulated time.
    pub at: Duration,
    pub robot: RobotId,
    pub happening: Happening,
}

#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Happening {
    Note(Note),
    SearchBegan,
    SearchEnded {
        found: bool,
    },
    SearchInterrupted,
    /// A fault, a command or a move, in words.
    Other(String),
}

impl fmt::Display for Entry {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:12.6} {} ", self.at.as_secs_f64(), self.robot)?;
        match &self.happening {
            Happening::Note(note) => write!(f, "{note:?}"),
            Happening::SearchBegan => f.write_str("begins a search"),
            Happening::SearchEnded { found: true } => f.write_str("finds a path"),
            Happening::SearchEnded { found: false } => f.write_str("finds no path"),
            Happening::SearchInterrupted => f.write_str("is interrupted"),
            Happening::Other(text) => f.write_str(text),
        }
    }
}
