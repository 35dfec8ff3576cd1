//! Keeps a flood of commands from pushing all else out of the log.

use giveway_view::incident::Event;

use super::journal::Journal;

/// So many at once, and then one in so many seconds. Refused ones have their own, so they cannot hide the others.
const DONE: (f64, f64) = (1000.0, 0.5);
const REFUSED: (f64, f64) = (100.0, 5.0);
/// The seconds for which a refusal is not logged again, and between two counts of what was left out.
const QUIET: f64 = 10.0;

pub struct Bucket {
    burst: f64,
    period: f64,
    full_at: f64,
}

impl Bucket {
    pub fn new((burst, period): (f64, f64)) -> Self {
        Self { burst, period, full_at: 0.0 }
    }

    pub fn take(&mut self, now: f64) -> bool {
        let owed = (self.full_at - now).max(0.0) + self.period;
        let has_one = owed <= self.burst * self.period;
        if has_one {
            self.full_at = now + owed;
        }
        has_one
    }
}

pub struct Rations {
    done: Bucket,
    refused: Bucket,
    last_refused: Option<(f64, Event)>,
    /// Since when, and how many.
    skipped: Option<(f64, u64)>,
}

impl Rations {
    pub fn new() -> Self {
        Self { done: Bucket::new(DONE), refused: Bucket::new(REFUSED), last_refused: None, skipped: None }
    }

    pub fn admit(&mut self, now: f64, command: &Event, is_done: bool) -> bool {
        let is_repeated = self.last_refused.as_ref().is_some_and(|(time, last)| now - time < QUIET && last == command);
        let is_admitted = !is_repeated && if is_done { &mut self.done } else { &mut self.refused }.take(now);
        if !is_admitted {
            self.skipped.get_or_insert((now, 0)).1 += 1;
        } else if !is_done {
            self.last_refused = Some((now, command.clone()));
        }
        is_admitted
    }

    pub fn account(&mut self, now: f64, at_once: bool, journal: &mut Journal) {
        if let Some((_, commands)) = self.skipped.take_if(|(since, _)| at_once || now - *since >= QUIET) {
            journal.add(now, &Event::Skipped { commands });
        }
    }
}
