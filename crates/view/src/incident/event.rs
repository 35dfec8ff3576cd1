//! What a daemon logs. Positions are in metres, so they outlive a change of the map.

use giveway_plan::{Body, MAX_COORDINATE, Point};
use serde::{Deserialize, Serialize};

use crate::markup::rounded;

/// x and y, and then the heading if there is one.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Vec<f64>")]
pub struct Spot(Vec<f64>);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Event {
    Started {
        release: String,
    },
    Stopped {
        error: Option<String>,
    },
    Body(Size),
    /// Where the robot is, if it is on the floor, and the ends of all its cleared moves.
    Place {
        at: Option<Spot>,
        cleared: Vec<Spot>,
    },
    /// Further moves were cleared, and then so many were reported as finished.
    Drove {
        #[serde(default, skip_serializing_if = "Vec::is_empty")]
        cleared: Vec<Spot>,
        reached: usize,
    },
    State(State),
    Command {
        by: String,
        words: String,
        error: Option<String>,
        /// It may bear on other robots than the daemon's own.
        #[serde(default, skip_serializing_if = "std::ops::Not::not")]
        fleet: bool,
    },
    /// So many commands came too fast to be logged.
    Skipped {
        commands: u64,
    },
    /// All that is closed, as of this number of the fleet's record.
    Closures {
        record: u64,
        closed: Vec<Closed>,
    },
    /// The daemon took up another map.
    Map {},
    /// Another daemon last heard this one, which gave no log.
    Heard {},
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Size {
    pub radius: f64,
    pub speed: f64,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub footprint: Vec<Spot>,
}

/// As in the robot's status.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct State {
    pub phase: String,
    pub detail: String,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub waiting_for: Vec<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub goal: Option<Spot>,
    /// The next few moves of a robot that has none cleared.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub next: Vec<Spot>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Closed {
    pub name: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub area: Option<[Spot; 2]>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub lane: Option<[Spot; 2]>,
}

impl Event {
    pub fn to_json(&self) -> String {
        serde_json::to_string(self).expect("an event has only text for keys")
    }

    /// `None` if it is damaged, or of a kind that this release does not know.
    pub fn from_json(text: &str) -> Option<Self> {
        serde_json::from_str(text).ok()
    }
}

impl Size {
    pub(super) fn is_valid(&self) -> bool {
        Body::new(self.radius, self.speed).is_valid()
    }
}

impl Spot {
    pub fn new(at: Point, heading: Option<f64>) -> Self {
        Self([at.x, at.y].into_iter().chain(heading).map(|value| rounded(value, 4)).collect())
    }

    pub(super) fn position(&self) -> [f64; 2] {
        [self.0[0], self.0[1]]
    }
}

impl TryFrom<Vec<f64>> for Spot {
    type Error = String;

    fn try_from(values: Vec<f64>) -> Result<Self, String> {
        let is_valid = matches!(values.len(), 2 | 3) && values.iter().all(|value| value.abs() <= MAX_COORDINATE);
        let expected = || format!("a position must be [x, y] or [x, y, heading], within {MAX_COORDINATE} m");
        is_valid.then_some(Self(values)).ok_or_else(expected)
    }
}
