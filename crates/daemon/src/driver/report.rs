//! What the driver tells people and programs. The status is worked out only when somebody looks.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

use giveway_api::robot::{self, Phase};
use giveway_formats::some_of;
use tokio::sync::watch;
use tokio::time::Instant;

use super::Driver;
use crate::Error;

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
    /// The phase last logged, and when it began.
    logged: Option<(Phase, Instant)>,
    remind_after: Duration,
    has_joined: bool,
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

    pub fn has_joined(&self) -> bool {
        self.report.has_joined
    }

    pub fn fleet(&self) -> robot::Fleet {
        let places = &self.context.places;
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
        if self.report.status.receiver_count() > 0 {
            self.refresh();
        }
    }

    fn refresh(&mut self) {
        if !std::mem::take(&mut self.report.stale) {
            return;
        }
        let config = &self.context.config;
        let mut status = self.context.places.status(&config.robot.id, config.incarnation, self.machine.status());
        status.refusals = self.mesh.refusals.recent().cloned().collect();
        self.report.status.send_if_modified(|shown| {
            status.revision = shown.revision;
            let changed = status != *shown;
            status.revision += u64::from(changed);
            *shown = status;
            changed
        });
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
        let network = &self.context.network;
        match phase {
            Phase::Failed if lasted >= LAST_WORDS + 4 * (network.latency + network.jitter) => {
                return Err(Error::Input(detail));
            }
            Phase::Joining if network.join_timeout.is_some_and(|limit| lasted >= limit) && !self.has_joined() => {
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
        if !self.has_joined() && !matches!(phase, Phase::Joining | Phase::Failed) {
            self.report.has_joined = true;
            self.milestones.send_replace(());
        }
        Ok(())
    }

    fn with_troubles(&self, detail: String) -> String {
        match self.mesh.troubles() {
            troubles if troubles.is_empty() => detail,
            troubles => format!("{}; no answer from {}", detail.trim_end_matches('.'), some_of(troubles)),
        }
    }
}
