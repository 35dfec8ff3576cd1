//! Short ways to make and read the generated types.

use std::fmt;

use crate::fleet::Seating;
use crate::jobs::{Job, job};
use crate::robot::closure::Shape;
use crate::robot::{Closure, Move, Node, Phase, Place, Point, Refusal, Route, Status, place};

impl Place {
    pub fn station(name: impl Into<String>) -> Self {
        Self { place: Some(place::Place::Station(name.into())) }
    }

    pub fn point(x: f64, y: f64) -> Self {
        Self { place: Some(place::Place::Point(Point { x, y })) }
    }

    pub fn index(index: u32) -> Self {
        Self { place: Some(place::Place::Index(index)) }
    }

    pub fn label(label: impl Into<String>) -> Self {
        Self { place: Some(place::Place::Label(label.into())) }
    }

    pub fn near(x: f64, y: f64) -> Self {
        Self { place: Some(place::Place::Near(Point { x, y })) }
    }
}

impl Closure {
    /// `area` and its corners, or `lane` and its ends, of a closure that a daemon has reported.
    pub fn outline(&self) -> Option<(&'static str, [Point; 2])> {
        let end = |end: &Option<Place>| match end.as_ref()?.place {
            Some(place::Place::Point(point)) => Some(point),
            _ => None,
        };
        Some(match self.shape.as_ref()? {
            Shape::Area(area) => ("area", [area.corner?, area.opposite?]),
            Shape::Lane(lane) => ("lane", [end(&lane.one_end)?, end(&lane.other_end)?]),
        })
    }
}

impl Route {
    /// The moves that the robot may drive.
    pub fn cleared_moves(&self) -> &[Move] {
        &self.moves[..self.moves.len().min(self.cleared as usize)]
    }
}

impl Status {
    /// Whether this should replace `held`, the latest status from the same address.
    pub fn supersedes(&self, held: &Self) -> bool {
        self.incarnation != held.incarnation || self.revision > held.revision
    }
}

impl Job {
    pub fn is_finished(&self) -> bool {
        matches!(self.state(), job::State::Done | job::State::Cancelled | job::State::Failed)
    }
}

/// In lower case, as `queued`.
impl fmt::Display for job::State {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.as_str_name().trim_start_matches("STATE_").to_lowercase())
    }
}

/// In lower case, as `off-route`.
impl fmt::Display for Phase {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.as_str_name().trim_start_matches("PHASE_").to_lowercase().replace('_', "-"))
    }
}

impl fmt::Display for Point {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let millimetres = |value: f64| (value * 1e3).round() / 1e3 + 0.0;
        f.pad(&format!("({}, {})", millimetres(self.x), millimetres(self.y)))
    }
}

impl fmt::Display for Node {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(format!("{} {}", self.station, self.position.unwrap_or_default()).trim_start())
    }
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if self.by_peer { "refused by " } else { "refused " })?;
        if !self.robot.is_empty() {
            write!(f, "robot {} at ", self.robot)?;
        }
        write!(f, "{}: {}", self.address, self.reason)
    }
}

/// One sentence on who votes, and how many more may fail.
impl fmt::Display for Seating {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let describe = |id: &String| match (self.witnesses.contains(id), self.missing.contains(id)) {
            (false, false) => id.clone(),
            (true, false) => format!("{id} (witness)"),
            (false, true) => format!("{id} (missing)"),
            (true, true) => format!("{id} (witness, missing)"),
        };
        write!(f, "Voters: {}. ", self.voters.iter().map(describe).collect::<Vec<_>>().join(", "))?;
        match self.may_fail {
            _ if self.rival.is_some() => f.write_str("There is a second fleet of this name, so nothing is cleared."),
            _ if self.record == 0 => f.write_str("Nothing new is cleared until all are upgraded."),
            None => f.write_str("There is no majority."),
            Some(0) => f.write_str("No more may fail."),
            Some(count) => write!(f, "{count} more may fail."),
        }
    }
}
