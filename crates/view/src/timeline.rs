//! A recorded negotiation. All times are seconds from its start.

use serde::{Deserialize, Serialize};

use crate::markup::rounded;
use crate::page;

/// The version of the timeline format that this release writes.
pub const TIMELINE_VERSION: u32 = 1;

/// What each robot did, and when.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Timeline {
    pub version: u32,
    pub title: String,
    /// One row each, from the top. Priority order reads best.
    pub robots: Vec<TimelineRobot>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct TimelineRobot {
    pub id: String,
    pub searches: Vec<Search>,
    /// The INFORMs that it sent.
    pub informs: Vec<Inform>,
    pub rounds: Vec<RoundStart>,
    /// When it knew that the plan was settled.
    pub settled: Option<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Search {
    pub start: f64,
    pub end: f64,
    pub outcome: SearchOutcome,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum SearchOutcome {
    Found,
    Failed,
    Interrupted,
}

/// One announcement, to any number of robots.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Inform {
    pub sent: f64,
    pub arrivals: Vec<Arrival>,
}

/// An INFORM reaches a robot. It is stored as `[robot, at]`, since a large fleet has millions.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(from = "(usize, f64)", into = "(usize, f64)")]
pub struct Arrival {
    /// An index into [`Timeline::robots`].
    pub robot: usize,
    pub at: f64,
}

/// A robot enters a round.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct RoundStart {
    pub round: u32,
    pub at: f64,
}

/// A page on which to zoom into a timeline.
pub fn timeline_page(timeline: &Timeline) -> String {
    #[derive(Serialize)]
    struct Data {
        timeline: Timeline,
        end: f64,
        summary: String,
    }
    let mut data = Data { timeline: timeline.clone(), end: timeline.end(), summary: timeline.summary() };
    // Arrivals are nearly all of a large page, and nobody reads them finer than a microsecond.
    for inform in data.timeline.robots.iter_mut().flat_map(|robot| &mut robot.informs) {
        inform.arrivals.iter_mut().for_each(|arrival| arrival.at = rounded(arrival.at, 6));
    }
    page::TIMELINE.html(&timeline.title, &data)
}

impl Timeline {
    pub fn new(title: impl Into<String>, robots: Vec<TimelineRobot>) -> Self {
        Self { version: TIMELINE_VERSION, title: title.into(), robots }
    }

    /// The time of the last event, and never zero.
    pub(crate) fn end(&self) -> f64 {
        let times = self.robots.iter().flat_map(|robot| {
            let arrivals = robot.informs.iter().flat_map(|inform| &inform.arrivals).map(|arrival| arrival.at);
            (robot.searches.iter().map(|search| search.end))
                .chain(robot.informs.iter().map(|inform| inform.sent))
                .chain(arrivals)
                .chain(robot.rounds.iter().map(|round| round.at))
                .chain(robot.settled)
        });
        times.filter(|time| time.is_finite()).fold(1e-6, f64::max)
    }

    pub(crate) fn summary(&self) -> String {
        let searches = || self.robots.iter().flat_map(|robot| &robot.searches);
        format!(
            "Robots: {} · searches: {} · interrupted: {} · INFORMs: {}",
            self.robots.len(),
            searches().count(),
            searches().filter(|search| search.outcome == SearchOutcome::Interrupted).count(),
            self.robots.iter().map(|robot| robot.informs.len()).sum::<usize>(),
        )
    }
}

impl TimelineRobot {
    pub fn new(id: impl Into<String>) -> Self {
        Self { id: id.into(), ..Self::default() }
    }
}

impl Search {
    pub fn new(start: f64, end: f64, outcome: SearchOutcome) -> Self {
        Self { start, end, outcome }
    }
}

impl Inform {
    /// One that has yet to arrive anywhere.
    pub fn new(sent: f64) -> Self {
        Self { sent, arrivals: Vec::new() }
    }
}

impl RoundStart {
    pub fn new(round: u32, at: f64) -> Self {
        Self { round, at }
    }
}

impl From<(usize, f64)> for Arrival {
    fn from((robot, at): (usize, f64)) -> Self {
        Self { robot, at }
    }
}

impl From<Arrival> for (usize, f64) {
    fn from(arrival: Arrival) -> Self {
        (arrival.robot, arrival.at)
    }
}
