//! A fleet's last minutes, as `ctl report` writes them. Times are seconds from the moment of gathering, so negative.

mod event;

use std::io::{self, Write};

use giveway_formats::counted;
use giveway_plan::Graph;
use serde::{Deserialize, Serialize};

pub use self::event::{Closed, Event, Size, Spot, State};
use crate::floor::Floor;
use crate::page;
use crate::palette::ROBOTS;

const FORMAT: &str = "giveway-report";
const VERSION: u32 = 1;
/// The longest span, in seconds: a week.
pub const LONGEST: f64 = 7.0 * 24.0 * 3600.0;

#[derive(Debug, Serialize, Deserialize)]
pub struct Incident {
    format: String,
    version: u32,
    pub fleet: String,
    /// In seconds since 1970, by the clock of the computer that asked.
    pub gathered_at: f64,
    /// How far back it reaches.
    pub seconds: f64,
    /// The oldest first.
    pub maps: Vec<Map>,
    /// What was closed from each time on.
    pub closures: Vec<(f64, Vec<Closed>)>,
    pub logs: Vec<Log>,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Map {
    pub until: Option<f64>,
    /// In base64.
    pub chart: String,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Log {
    pub robot: String,
    /// Why the daemon gave none. The entries are then what the others know of its robot.
    pub missing: Option<String>,
    /// Older entries of the span have made room for newer ones.
    pub is_cut: bool,
    pub entries: Vec<(f64, Event)>,
}

/// What any version begins with.
#[derive(Deserialize)]
struct Label {
    format: Option<String>,
    version: Option<u32>,
}

impl Incident {
    /// It begins no earlier than its oldest entry, and has one account of the closures in place of every daemon's.
    pub fn new(fleet: String, gathered_at: f64, seconds: f64, maps: Vec<Map>, mut logs: Vec<Log>) -> Self {
        logs.sort_by(|a, b| a.robot.cmp(&b.robot));
        let own = logs.iter().filter(|log| log.missing.is_none());
        let seconds =
            own.filter_map(|log| log.entries.first()).fold(0.0, |most, (time, _)| -time.min(-most)).min(seconds);
        let closures = take_closures(&mut logs, -seconds);
        Self { format: FORMAT.to_owned(), version: VERSION, fleet, gathered_at, seconds, maps, closures, logs }
    }

    /// `None` if the text does not say that it is a report.
    pub fn parse(text: &str) -> Option<Result<Self, String>> {
        let read = serde_json::from_str::<Self>(text);
        let label = match &read {
            Ok(report) => Some(Label { format: Some(report.format.clone()), version: Some(report.version) }),
            Err(_) => serde_json::from_str(text).ok(),
        };
        // One that is cut short has no label that can be parsed.
        let is_report = || text.split('"').take(5).any(|word| word == FORMAT);
        if !label.as_ref().map_or_else(is_report, |label| label.format.as_deref() == Some(FORMAT)) {
            return None;
        }
        Some(match label.and_then(|label| label.version).filter(|&version| version != VERSION) {
            Some(version) => Err(format!("this release reads reports of version {VERSION}, not {version}")),
            None => {
                read.map_err(|fault| format!("this is not a whole and valid report: {fault}")).and_then(Self::checked)
            }
        })
    }

    fn checked(self) -> Result<Self, String> {
        if !(0.0..=LONGEST).contains(&self.seconds) {
            return Err(format!("`seconds` must be from 0 to {LONGEST}"));
        }
        if self.maps.is_empty() || !self.closures.is_sorted_by(|a, b| a.0 <= b.0) {
            return Err("a report needs a map, and closures in the order of their times".to_owned());
        }
        for Log { robot, entries, .. } in &self.logs {
            if !entries.is_sorted_by(|a, b| a.0 <= b.0) {
                return Err(format!("the entries of robot {robot:?} are not in the order of their times"));
            }
            if entries.iter().any(|(_, event)| matches!(event, Event::Body(size) if !size.is_valid())) {
                return Err(format!("robot {robot:?} needs a radius and a speed from 0.001 to 1000"));
            }
        }
        Ok(self)
    }

    pub fn write(&self, sink: &mut dyn Write) -> io::Result<()> {
        serde_json::to_writer(&mut *sink, self)?;
        writeln!(sink)
    }

    /// A page that plays it. `graphs` are its maps, and `at` is in seconds from its start.
    pub fn page(&self, title: &str, graphs: &[&Graph], at: Option<f64>) -> String {
        #[derive(Serialize)]
        struct Data<'a> {
            floors: Vec<(Option<f64>, Floor)>,
            gathered_at: f64,
            seconds: f64,
            closures: &'a [(f64, Vec<Closed>)],
            logs: &'a [Log],
            palette: &'a [&'a str],
            summary: String,
            at: Option<f64>,
        }
        let Self { gathered_at, seconds, closures, logs, .. } = self;
        let floors = self.maps.iter().zip(graphs).map(|(map, graph)| (map.until, self.floor(graph))).collect();
        let (gathered_at, seconds, summary) = (*gathered_at, *seconds, self.summary());
        page::INCIDENT
            .html(title, &Data { floors, gathered_at, seconds, closures, logs, palette: &ROBOTS, summary, at })
    }

    /// With room for robots that were off the map.
    fn floor(&self, graph: &Graph) -> Floor {
        let mut floor = Floor::new(graph);
        for (_, event) in self.logs.iter().flat_map(|log| &log.entries) {
            if let Event::Place { at: Some(at), .. } = event {
                floor.include(at.position(), 0.0);
            }
        }
        floor
    }

    /// `3 of 4 daemons answered`.
    pub fn summary(&self) -> String {
        let answered = self.logs.iter().filter(|log| log.missing.is_none()).count();
        format!("{answered} of {} answered", counted(self.logs.len(), "daemon"))
    }
}

/// A record counts from when the first daemon had it.
fn take_closures(logs: &mut [Log], start: f64) -> Vec<(f64, Vec<Closed>)> {
    let mut told = Vec::new();
    for log in logs {
        log.entries.retain_mut(|(time, event)| {
            let Event::Closures { record, closed } = event else { return true };
            told.push((time.max(start), *record, std::mem::take(closed)));
            false
        });
    }
    told.sort_by(|a, b| a.0.total_cmp(&b.0).then(b.1.cmp(&a.1)));
    let (mut closures, mut newest) = (Vec::<(f64, Vec<Closed>)>::new(), None);
    for (time, record, closed) in told {
        if Some(record) > newest && closures.last().is_none_or(|(_, last)| *last != closed) {
            closures.push((time, closed));
        }
        newest = newest.max(Some(record));
    }
    closures
}

#[cfg(test)]
mod tests {
    use super::*;

    fn report(logs: &[&[(f64, u64, &str)]]) -> Incident {
        let entry = |&(time, record, names): &(f64, u64, &str)| {
            let closed = names.split_whitespace().map(|name| Closed { name: name.to_owned(), area: None, lane: None });
            (time, Event::Closures { record, closed: closed.collect() })
        };
        let log = |entries: &&[_]| {
            let entries = entries.iter().map(entry).collect();
            Log { robot: "a".to_owned(), missing: None, is_cut: false, entries }
        };
        let maps = vec![Map { until: None, chart: String::new() }];
        Incident::new("site".to_owned(), 0.0, 60.0, maps, logs.iter().map(log).collect())
    }

    #[test]
    fn a_daemon_that_hears_late_does_not_bring_a_closure_back() {
        let report = report(&[&[(-90.0, 1, ""), (-30.0, 2, "dock"), (-20.0, 3, "")], &[(-10.0, 2, "dock")]]);
        let counts: Vec<_> = report.closures.iter().map(|(time, closed)| (*time, closed.len())).collect();
        assert_eq!(counts, [(-60.0, 0), (-30.0, 1), (-20.0, 0)]);
    }

    #[test]
    fn another_version_and_a_file_cut_short_are_named() {
        let mut bytes = Vec::new();
        report(&[&[(-5.0, 1, "dock")]]).write(&mut bytes).unwrap();
        let text = String::from_utf8(bytes).unwrap();
        assert_eq!(Incident::parse(&text).unwrap().unwrap().seconds, 5.0);
        let fault = |text: &str| Incident::parse(text).unwrap().unwrap_err();
        assert!(fault(r#"{"version": 2, "format": "giveway-report"}"#).contains("version 1, not 2"));
        assert!(fault(&text[..text.len() / 2]).contains("line 1"));
        assert!(Incident::parse(r#"{"version": 1, "robots": []}"#).is_none());
    }
}
