//! The entries in memory, and their form on disk.
//!
//! An entry's time counts from the start of its run, on a clock that nobody sets. The wall clock tells only how long
//! the daemon was off between two runs. On disk, a batch is a line `giveway-history VERSION RUN BEGAN`, and then a line
//! `TIME EVENT` for each entry.

use std::collections::{BTreeMap, VecDeque};
use std::fmt::Write;

use giveway_api::history::Entry;
use giveway_view::incident::Event;

pub const MAX_BYTES: usize = 1 << 20;
/// After this much, all that still holds is logged again, so that it is never lost with the oldest entries.
const RESTATE_BYTES: usize = MAX_BYTES / 8;
/// What a line takes beside its event, on disk at most.
const LINE_BYTES: usize = 16;
/// Room for a batch's first line.
const HEAD_BYTES: usize = 128;
const HEAD: &str = "giveway-history ";
const VERSION: &str = "1";
/// What a daemon notices this many seconds after the end of a span is taken to be of that moment.
const LAG: f64 = 0.5;

pub struct Journal {
    run: u64,
    lines: VecDeque<Line>,
    bytes: usize,
    /// When each earlier run began, by its wall clock as it last was.
    began: BTreeMap<u64, f64>,
    /// How many of the last lines are not on disk. `None` if there is no disk.
    unwritten: Option<usize>,
    since_restated: usize,
}

struct Line {
    run: u64,
    time: f64,
    kind: Kind,
    event: Box<str>,
}

/// The last entry of each of the first four kinds holds until the next.
#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Body,
    Place,
    State,
    Closures,
    Drove,
    Started,
    Stopped,
    Other,
}

impl Journal {
    pub fn new(run: u64, is_written: bool) -> Self {
        let unwritten = is_written.then_some(0);
        Self { run, lines: VecDeque::new(), bytes: 0, began: BTreeMap::new(), unwritten, since_restated: 0 }
    }

    pub fn add(&mut self, time: f64, event: &Event) {
        let line = Line { run: self.run, time, kind: Kind::of(event), event: event.to_json().into() };
        // Or a long list of closures would be cause to state itself again.
        self.since_restated += if line.kind == Kind::Closures { LINE_BYTES } else { line.bytes() };
        self.unwritten = self.unwritten.map(|count| count + 1);
        self.push(line);
    }

    fn push(&mut self, line: Line) {
        self.bytes += line.bytes();
        self.lines.push_back(line);
        while self.bytes > MAX_BYTES - HEAD_BYTES {
            self.bytes -= self.lines.pop_front().map_or(self.bytes, |line| line.bytes());
        }
    }

    pub fn wish_for_all(&mut self) {
        self.since_restated = RESTATE_BYTES;
    }

    /// Whether all that still holds is to be logged again now.
    pub fn take_wish_for_all(&mut self) -> bool {
        let is_due = self.since_restated >= RESTATE_BYTES;
        if is_due {
            self.since_restated = 0;
        }
        is_due
    }

    /// What is not yet on disk. It begins on a new line, even after a write that was torn.
    pub fn take_batch(&mut self, began: f64) -> Option<String> {
        let count = std::mem::take(self.unwritten.as_mut()?).min(self.lines.len());
        let mut batch = format!("\n{HEAD}{VERSION} {} {began:.3}\n", self.run);
        for line in self.lines.range(self.lines.len() - count..) {
            writeln!(batch, "{:.3} {}", line.time, line.event).expect("a string takes any text");
        }
        (count > 0).then_some(batch)
    }

    /// Takes up a file, without its damaged lines and the batches of another version.
    pub fn recall(&mut self, text: &str) {
        let number = |text: &str| text.parse().ok().filter(|value: &f64| value.abs() < 1e12);
        let mut run = None;
        for line in text.lines() {
            if let Some(head) = line.strip_prefix(HEAD) {
                let head = match head.split(' ').collect::<Vec<_>>()[..] {
                    [VERSION, run, began] => run.parse::<u64>().ok().zip(number(began)),
                    _ => None,
                };
                // A caller of the library may give two runs one incarnation.
                let head = head.map(|(run, began)| (if run == self.run { !run } else { run }, began));
                self.began.extend(head);
                run = head.map(|(run, _)| run);
            } else if let Some((run, (time, event))) = run.zip(line.split_once(' '))
                && let Some((time, read)) = number(time).zip(Event::from_json(event))
            {
                self.push(Line { run, time, kind: Kind::of(&read), event: event.into() });
            }
        }
    }

    /// The entries of the `seconds` before `end`, after those that say how things stood by then, and whether the bound
    /// has cut some off. `began` is this run's start by the wall clock.
    pub fn read(&self, began: f64, end: f64, seconds: f64) -> (Vec<Entry>, bool) {
        let mut timed = self.on_this_runs_clock(began);
        timed.retain(|(time, _)| *time <= end + LAG);
        let within = timed.partition_point(|(time, _)| *time < end - seconds);
        let is_cut = within == 0 && self.lines.front().is_some_and(|line| line.kind != Kind::Started);
        let last = |kind| timed[..within].iter().rposition(|(_, line)| line.kind == kind);
        let (place, started) = (last(Kind::Place), last(Kind::Started));
        let holding = [last(Kind::Body), place, last(Kind::State), last(Kind::Closures)];
        let still_matters = |index, kind| match kind {
            Kind::Drove => Some(index) > place,
            Kind::Stopped => Some(index) > started,
            _ => holding.contains(&Some(index)),
        };
        let kept =
            timed.iter().enumerate().filter(|(index, (_, line))| *index >= within || still_matters(*index, line.kind));
        let entry = |(_, (time, line)): (_, &(f64, &Line))| Entry {
            time: ((time - end).min(0.0) * 1e3).round() / 1e3,
            event: line.event.to_string(),
        };
        (kept.map(entry).collect(), is_cut)
    }

    /// In order. Whatever the wall clock says, a run ends before the next begins.
    fn on_this_runs_clock(&self, began: f64) -> Vec<(f64, &Line)> {
        let lines: Vec<_> = self.lines.iter().collect();
        let (mut timed, mut next_start, mut error) = (Vec::new(), 0.0, 0.0);
        for lines in lines.chunk_by(|a, b| a.run == b.run).rev() {
            let length = lines.iter().map(|line| line.time).fold(0.0, f64::max);
            if let Some(own) = self.began.get(&lines[0].run) {
                let start = own - began - error;
                next_start = f64::min(start, next_start - length);
                error += start - next_start;
            }
            timed.extend(lines.iter().rev().map(|line| (next_start + line.time, *line)));
        }
        timed.reverse();
        timed.sort_by(|a, b| a.0.total_cmp(&b.0));
        timed
    }
}

impl Line {
    fn bytes(&self) -> usize {
        self.event.len() + LINE_BYTES
    }
}

impl Kind {
    fn of(event: &Event) -> Self {
        match event {
            Event::Body(_) => Self::Body,
            Event::Place { .. } => Self::Place,
            Event::State(_) => Self::State,
            Event::Closures { .. } => Self::Closures,
            Event::Drove { .. } => Self::Drove,
            Event::Started { .. } => Self::Started,
            Event::Stopped { .. } => Self::Stopped,
            _ => Self::Other,
        }
    }
}
