//! A bounded log of who commanded what, what was cleared, and why the robot stood. No decision rests on it.

mod files;
mod gather;
mod journal;
mod ration;
mod service;
#[cfg(test)]
mod tests;
mod trail;
mod words;

use std::collections::VecDeque;
use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant, SystemTime, UNIX_EPOCH};

use giveway_api::history::{Entry, Map};
use giveway_api::robot;
use giveway_plan::{Body, Chassis, Point, RobotId};
use giveway_protocol::{Chart, Route, Sighting};
use giveway_view::incident::{Closed, Event, Size, Spot};
use tokio::sync::Notify;

use self::files::Files;
use self::journal::Journal;
use self::ration::{Bucket, Rations};
pub(crate) use self::service::HistoryService;
use self::trail::Trail;
pub(crate) use self::words::{Giver, describe, is_for_the_fleet, is_routine, name_of};
use crate::names::printable;

/// Each write costs the disk some whole blocks, however short it is.
const WRITE_PERIOD: Duration = Duration::from_secs(45);
/// So many commands for the fleet are written at once, and then one in so many seconds.
const PROMPT_WRITES: (f64, f64) = (5.0, 120.0);
/// Former maps are kept in memory alone, within this many bytes.
const MAP_BYTES: usize = 16 << 20;

pub(crate) struct History {
    began: Instant,
    inner: Mutex<Inner>,
    files: Option<Mutex<Files>>,
    hurry: Notify,
}

struct Inner {
    journal: Journal,
    trail: Trail,
    rations: Rations,
    prompt_writes: Bucket,
    chart: Option<Chart>,
    /// Until the fleet has accepted the daemon, its chart may be an old one or none of the fleet's.
    was_ready: bool,
    /// Each with the time until which it was the fleet's.
    former_maps: VecDeque<(f64, Vec<u8>)>,
}

/// What is looked at now and then, as the status does not tell it.
pub(crate) struct Surroundings {
    pub size: Option<Size>,
    pub closures: Vec<robot::Closure>,
}

impl History {
    /// Reads what earlier runs have left in `folder`, which blocks. With none, the log ends with the daemon.
    pub fn open(folder: Option<&Path>, robot: &RobotId, run: u64) -> Self {
        let mut journal = Journal::new(run, folder.is_some());
        let files = folder.map(|folder| Files::new(folder, robot));
        files.iter().flat_map(Files::read).for_each(|text| journal.recall(&text));
        journal.add(0.0, &Event::Started { release: env!("CARGO_PKG_VERSION").to_owned() });
        let inner = Inner {
            journal,
            trail: Trail::default(),
            rations: Rations::new(),
            prompt_writes: Bucket::new(PROMPT_WRITES),
            chart: None,
            was_ready: false,
            former_maps: VecDeque::new(),
        };
        Self { began: Instant::now(), inner: Mutex::new(inner), files: files.map(Mutex::new), hurry: Notify::new() }
    }

    /// Seconds since this run began.
    pub fn now(&self) -> f64 {
        self.began.elapsed().as_secs_f64()
    }

    /// The status has changed. All that a robot is told passes here first, so no clearance is missed.
    pub fn saw(&self, status: &robot::Status, route: Option<&Route>) {
        let Inner { journal, trail, .. } = &mut *locked(&self.inner);
        trail.saw(self.now(), status, route, journal);
    }

    /// Logs what has gathered since the last call. The two functions are called only when something has changed.
    pub fn look_over(
        &self,
        around: Surroundings,
        record: impl Fn() -> Option<u64>,
        own: impl Fn() -> Option<Sighting>,
    ) {
        let Inner { journal, trail, rations, .. } = &mut *locked(&self.inner);
        let now = self.now();
        if journal.take_wish_for_all() {
            trail.restate(now, journal);
        }
        trail.measure(now, around.size, journal);
        trail.enclose(now, around.closures.iter().map(closed).collect(), &record, journal);
        trail.locate(now, || own().map(|own| Spot::new(own.position, own.headings.first().copied())), journal);
        trail.settle(now, false, journal);
        rations.account(now, false, journal);
    }

    /// A command that was given at `time` has ended. `fleet` says that it may bear on other robots.
    pub fn command(&self, time: f64, by: &Giver, words: &str, fleet: bool, error: Option<&str>) {
        let (by, words, error) = (printable(&by.to_string()), printable(words), error.map(printable));
        let (inner, now, is_done) = (&mut *locked(&self.inner), self.now(), error.is_none());
        let event = Event::Command { by, words, error, fleet };
        if inner.rations.admit(now, &event, is_done) {
            inner.journal.add(time, &event);
            if is_done && fleet && inner.prompt_writes.take(now) {
                self.hurry.notify_one();
            }
        }
    }

    /// The map and settings that the daemon has now. If they are new, the former ones are kept for reports.
    pub fn see_chart(&self, present: &Chart, is_ready: bool) {
        let Inner { journal, chart, was_ready, former_maps, .. } = &mut *locked(&self.inner);
        // To compare two charts is to encode them.
        let is_other = |held: &Chart| *was_ready && !Arc::ptr_eq(held.world(), present.world()) && held != present;
        if let Some(former) = chart.replace(present.clone()).filter(is_other) {
            journal.add(self.now(), &Event::Map {});
            former_maps.push_back((self.now(), former.bytes().to_vec()));
            while former_maps.iter().map(|(_, chart)| chart.len()).sum::<usize>() > MAP_BYTES {
                former_maps.pop_front();
            }
        }
        *was_ready |= is_ready;
    }

    /// Those that the fleet had in the `seconds` before `end`, and the present one. It may take long to encode.
    fn maps(&self, end: f64, seconds: f64) -> Vec<Map> {
        let inner = locked(&self.inner);
        let former = inner.former_maps.iter().filter(|(until, _)| *until > end - seconds);
        let mut maps: Vec<_> =
            former.map(|(until, chart)| Map { until: Some(until - end), chart: chart.clone() }).collect();
        let present = inner.chart.clone();
        drop(inner);
        maps.extend(present.map(|chart| Map { until: None, chart: chart.bytes().to_vec() }));
        maps
    }

    /// The entries of the `seconds` before `end`, and whether the bound has cut some off.
    fn read(&self, end: f64, seconds: f64) -> (Vec<Entry>, bool) {
        self.settled().journal.read(self.began_by_the_clock(), end, seconds)
    }

    /// With nothing held back.
    fn settled(&self) -> MutexGuard<'_, Inner> {
        let mut inner = locked(&self.inner);
        let Inner { journal, trail, rations, .. } = &mut *inner;
        trail.settle(self.now(), true, journal);
        rations.account(self.now(), true, journal);
        inner
    }

    /// Worked out anew each time, as the clock may have been put right since.
    fn began_by_the_clock(&self) -> f64 {
        SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default().as_secs_f64() - self.now()
    }

    /// Writes now and then, for ever.
    pub async fn keep(self: Arc<Self>) {
        loop {
            let _ = tokio::time::timeout(WRITE_PERIOD, self.hurry.notified()).await;
            self.clone().write().await;
        }
    }

    pub async fn end(self: Arc<Self>, error: Option<String>) {
        self.settled().journal.add(self.now(), &Event::Stopped { error: error.as_deref().map(printable) });
        self.write().await;
    }

    async fn write(self: Arc<Self>) {
        let span = tracing::Span::current();
        let write = move || {
            let mut files = locked(self.files.as_ref()?);
            let batch = locked(&self.inner).journal.take_batch(self.began_by_the_clock())?;
            if !span.in_scope(|| files.append(&batch)) {
                // What follows must not build on what was lost.
                locked(&self.inner).journal.wish_for_all();
            }
            Some(())
        };
        let _ = tokio::task::spawn_blocking(write).await;
    }
}

pub(crate) fn size(body: Body, chassis: &Chassis) -> Size {
    let corners = chassis.footprint.iter().flat_map(|footprint| footprint.corners());
    Size { radius: body.radius, speed: body.speed, footprint: corners.map(|&at| Spot::new(at, None)).collect() }
}

fn spot(at: robot::Point, heading: Option<f64>) -> Spot {
    Spot::new(Point::new(at.x, at.y), heading)
}

fn closed(closure: &robot::Closure) -> Closed {
    let outline = closure.outline();
    let ends = |wanted| outline.filter(|(kind, _)| *kind == wanted).map(|(_, ends)| ends.map(|end| spot(end, None)));
    Closed { name: closure.name.clone(), area: ends("area"), lane: ends("lane") }
}

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
