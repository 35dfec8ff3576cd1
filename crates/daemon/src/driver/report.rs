//! What the driver tells people and programs. The status is worked out only when somebody looks.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

use giveway_api::fleet::Seating;
use giveway_api::jobs::Work;
use giveway_api::robot::{self, Phase};
use giveway_formats::some_of;
use giveway_plan::{NodeId, RobotId};
use giveway_protocol::Route;
use tokio::sync::watch;
use tokio::time::Instant;

use super::Driver;
use crate::{Error, convert, jobs, motion};

/// How often a robot that is held up says so again, at first and at the slowest.
const REMINDERS: (Duration, Duration) = (Duration::from_secs(2), Duration::from_secs(60));
/// A daemon that has failed stays this long, so that the others meet it and see the cause too.
const LAST_WORDS: Duration = Duration::from_secs(2);

#[derive(Default)]
pub struct Report {
    /// The status may have changed since it was last worked out.
    pub stale: bool,
    pub searches_stopped: u64,
    pub roster_agreed_at: Option<SystemTime>,
    pub settled_at: Option<SystemTime>,
    status: watch::Sender<robot::Status>,
    /// The route of that status, and the two together, while anybody watches them.
    route: Option<Route>,
    next_stop: Option<(NodeId, String)>,
    course: watch::Sender<robot::Course>,
    work: watch::Sender<Work>,
    /// Of the map and the size. Unlike the context's, it ends with the driver.
    pub changes: watch::Sender<()>,
    pub is_on_new_map: bool,
    /// The phase last logged, and when it began.
    logged: Option<(Phase, Instant)>,
    remind_after: Duration,
    has_joined: bool,
    has_dropped_old_store: bool,
    ready: watch::Sender<bool>,
}

impl Driver {
    pub fn status(&mut self) -> robot::Status {
        self.refresh();
        self.report.status.borrow().clone()
    }

    pub fn watch(&mut self) -> watch::Receiver<robot::Status> {
        self.refresh();
        self.report.status.subscribe()
    }

    pub fn course(&mut self) -> robot::Course {
        let status = self.status();
        motion::course(&self.context.map(), status, self.report.route.as_ref(), self.report.next_stop.as_ref())
    }

    pub fn watch_course(&mut self) -> watch::Receiver<robot::Course> {
        let course = self.course();
        self.report.course.send_replace(course);
        self.report.course.subscribe()
    }

    pub fn watch_site(&mut self) -> watch::Receiver<()> {
        self.report.changes.subscribe()
    }

    pub fn watch_work(&mut self) -> watch::Receiver<Work> {
        self.refresh();
        self.report.work.subscribe()
    }

    /// The reply to a command. `unheard` are the robots that a closure or a pause has not reached.
    pub fn status_after(&mut self, unheard: &[RobotId]) -> robot::Status {
        let mut status = self.status();
        if !unheard.is_empty() {
            status.detail = format!(
                "closed, but {} did not answer and may still drive through: stop them by hand",
                some_of(unheard)
            );
            tracing::warn!("{}", status.detail);
        }
        status
    }

    pub fn readiness(&mut self) -> watch::Receiver<bool> {
        self.refresh();
        self.report.ready.subscribe()
    }

    pub fn seating(&mut self) -> Seating {
        self.refresh();
        convert::seating(self.machine.seating(), *self.report.ready.borrow())
    }

    pub fn fleet(&self) -> robot::Fleet {
        let places = &self.context.map().places;
        robot::Fleet {
            robots: self.machine.sightings().iter().map(|sighting| places.sighting(sighting)).collect(),
            links: self.mesh.links(),
            closures: self.machine.closures().into_iter().map(|(name, shape)| places.closure(name, shape)).collect(),
        }
    }

    pub fn stats(&self) -> robot::Stats {
        let status = self.machine.status();
        let seconds = |time: Option<SystemTime>| Some(time?.duration_since(UNIX_EPOCH).ok()?.as_secs_f64());
        robot::Stats {
            searches: status.counters.searches,
            interrupts: status.counters.interrupts,
            broadcasts: status.counters.broadcasts,
            sent: Some(self.context.sent.read()),
            received: Some(self.context.received.read()),
            rounds: status.round,
            roster_agreed_at: seconds(self.report.roster_agreed_at),
            settled_at: seconds(self.report.settled_at),
            peak_memory_bytes: crate::system::peak_memory(),
            peers: self.mesh.linked() as u32,
            searches_stopped: self.report.searches_stopped,
        }
    }

    pub(super) fn tell_watchers(&mut self) {
        if self.report.status.receiver_count() + self.report.course.receiver_count() + self.report.work.receiver_count()
            > 0
        {
            self.refresh();
        }
    }

    fn refresh(&mut self) {
        if !std::mem::take(&mut self.report.stale) {
            return;
        }
        let config = &self.context.config;
        let status = self.machine.status();
        self.report.ready.send_if_modified(|ready| std::mem::replace(ready, status.ready) != status.ready);
        let work = jobs::work(self.context.map().graph(), &status);
        self.report.work.send_if_modified(|shown| std::mem::replace(shown, work.clone()) != work);
        self.report.route.clone_from(&status.route);
        self.report.next_stop.clone_from(&status.next_stop);
        let mut status = self.context.map().places.status(&config.robot.id, config.incarnation, status);
        status.refusals = self.mesh.refusals.recent().cloned().collect();
        // The course has more of the map than the status shows.
        let is_on_new_map = std::mem::take(&mut self.report.is_on_new_map);
        let has_changed = self.report.status.send_if_modified(|shown| {
            status.revision = shown.revision;
            let changed = status != *shown || is_on_new_map;
            status.revision += u64::from(changed);
            *shown = status;
            changed
        });
        if has_changed {
            self.context.history.saw(&self.report.status.borrow(), self.report.route.as_ref());
        }
        if has_changed && self.report.course.receiver_count() > 0 {
            self.watch_course();
        }
    }

    /// Logs what the robot is doing, and ends the daemon if it has failed or has waited too long.
    pub(super) fn look_over(&mut self) -> Result<(), Error> {
        self.refresh();
        let (phase, detail) = {
            let status = self.report.status.borrow();
            (status.phase(), status.detail.clone())
        };
        if self.report.logged.is_none_or(|(logged, _)| logged != phase) {
            (self.report.logged, self.report.remind_after) = (Some((phase, Instant::now())), REMINDERS.0);
            match phase {
                Phase::Driving | Phase::Waiting | Phase::Failed => tracing::debug!(%phase, "{detail}"),
                _ => tracing::info!(%phase, "{detail}"),
            }
        }
        let lasted = self.report.logged.map_or(Duration::ZERO, |(_, since)| since.elapsed());
        let tried = self.context.tls.as_ref().map_or(lasted, |tls| lasted.min(tls.usable_for()));
        let network = &self.context.network;
        match phase {
            Phase::Failed if lasted >= LAST_WORDS + 4 * (network.latency + network.jitter) => {
                return Err(Error::Input(detail));
            }
            Phase::Joining if network.join_timeout.is_some_and(|limit| tried >= limit) && !self.report.has_joined => {
                let limit = humantime::format_duration(network.join_timeout.unwrap_or_default());
                let refusals: String = self.mesh.refusals.recent().map(|refusal| format!("; {refusal}")).collect();
                let (id, why) = (&self.context.config.robot.id, self.with_troubles(detail));
                return Err(Error::Failed(format!("robot {id} timed out after {limit}: {why}{refusals}")));
            }
            Phase::Joining | Phase::Planning | Phase::Waiting | Phase::Blocked
                if lasted >= self.report.remind_after =>
            {
                self.report.remind_after = lasted + lasted.min(REMINDERS.1);
                tracing::info!(%phase, "{}", self.with_troubles(detail));
            }
            _ => {}
        }
        self.report.has_joined |= *self.report.ready.borrow();
        self.drop_old_store();
        Ok(())
    }

    /// The upgrade is confirmed once the fleet has a record, and has accepted this daemon under it.
    fn drop_old_store(&mut self) {
        let is_confirmed =
            || *self.report.ready.borrow() && self.machine.seating().is_some_and(|seating| seating.record > 0);
        if let Some(store) = self.store.as_ref().filter(|_| !self.report.has_dropped_old_store && is_confirmed()) {
            self.report.has_dropped_old_store = true;
            if store.drop_old_copy() {
                tracing::info!("the upgrade is confirmed, and the store of version 1 is removed");
            }
        }
    }

    fn with_troubles(&self, detail: String) -> String {
        match self.mesh.troubles() {
            troubles if troubles.is_empty() => detail,
            troubles => format!("{}; no answer from {}", detail.trim_end_matches('.'), some_of(troubles)),
        }
    }
}
