//! The steps by which a job changes. Each is safe to repeat.

use super::book::{Book, MAX_BYTES, MAX_JOBS};
use crate::Refusal;
use crate::rules::{Rules, Sabotage};
use crate::wire2::job::State;
use crate::wire2::order::Retry;
use crate::wire2::worker::Report;
use crate::wire2::{Job, Root};

/// A renewed book's serials begin this much later, so that no id of an action that was forgotten is used again.
const FORGOTTEN: u64 = 1_000_000_000;

impl Book {
    pub fn add(&mut self, job: &Job, time: u64) -> Result<(), Refusal> {
        if self.find(&job.id).is_none() {
            self.check_room(job)?;
            self.head.last_serial += 1;
            let Job { id, stops, for_robot, kind, priority, by, .. } = job.clone();
            let (serial, added_at) = (self.head.last_serial, time);
            self.write(Job { id, stops, for_robot, kind, priority, by, serial, added_at, ..Job::default() });
        }
        Ok(())
    }

    pub fn cancel(&mut self, id: &str, time: u64) -> Result<(), Refusal> {
        let job = self.known(id)?.clone();
        match job.state() {
            State::Done => return Err(Refusal::NotNow(format!("job {id} is done already"))),
            State::Cancelled => {}
            State::Queued | State::Running | State::Failed => self.end(job, State::Cancelled, time),
        }
        Ok(())
    }

    pub fn retry(&mut self, &Retry { ref id, first_stop, name }: &Retry) -> Result<(), Refusal> {
        let job = self.known(id)?.clone();
        if first_stop as usize >= job.stops.len() {
            return Err(Refusal::Invalid(format!("job {id} has only {} stops", job.stops.len())));
        }
        match job.state() {
            _ if job.retried_by == name => return Ok(()),
            State::Done | State::Cancelled => {
                return Err(Refusal::NotNow(format!("job {id} is done or cancelled: add it again under another id")));
            }
            State::Queued | State::Running if job.stuck.is_empty() => return Ok(()),
            State::Queued | State::Running => {}
            State::Failed => self.check_room(&job)?,
        }
        self.requeue(Job { first_stop, retried_by: name, ..job }, "");
        Ok(())
    }

    /// The robot gets the first of `wanted` that still waits, unless it has a job.
    pub fn give(&mut self, robot: &str, epoch: u64, kind: &str, wanted: &[u64]) {
        let is_open = |job: &&Job| job.state() == State::Queued && job.is_open_to(robot, kind);
        let mut jobs = wanted.iter().filter_map(|&serial| self.get(serial)).map(|job| &**job);
        if let Some(job) = jobs.find(is_open).filter(|_| self.job_of(robot, epoch).is_none()).cloned() {
            let attempt = job.attempt.wrapping_add(1);
            self.write(Job { state: State::Running.into(), robot: robot.to_owned(), epoch, attempt, ..job });
        }
    }

    /// Notes how far its robot has come with a running job, and lets it begin the next action if it asks.
    pub fn advance(&mut self, before: &Job, report: &Report, time: u64) {
        let mut job = before.clone();
        if (job.stops_done + 1..=job.stops.len() as u32).contains(&report.stops_done) {
            (job.stops_done, job.acting) = (report.stops_done, false);
        }
        job.acting |= report.would_act && report.stops_done == job.stops_done;
        if let Some(failure) = &report.failure {
            self.end(Job { detail: failure.clone(), ..job }, State::Failed, time);
        } else if job.next_stop().is_none() {
            self.head.done += 1;
            self.end(Job { detail: String::new(), ..job }, State::Done, time);
        } else if job != *before {
            self.write(job);
        }
    }

    /// Its robot cannot go on, for that reason, or with none can again. Only an untouched job goes to another.
    pub fn hinder(&mut self, job: &Job, reason: &str, rules: Rules) {
        let must_stay = job.is_touched() && rules.include(Sabotage::NoStuckJobs);
        if !reason.is_empty() && !must_stay {
            self.requeue(job.clone(), reason);
        } else if job.stuck != reason {
            self.write(Job { stuck: reason.to_owned(), ..job.clone() });
        }
    }

    pub fn requeue(&mut self, job: Job, detail: &str) {
        let (robot, epoch, acting, stuck) = Default::default();
        let (state, stops_done, detail) = (State::Queued.into(), job.first_stop, detail.to_owned());
        self.write(Job { state, robot, epoch, stops_done, acting, stuck, detail, ..job });
    }

    /// In a renewed book, nobody knows what has become of the jobs that it shows as unfinished.
    pub fn begin_anew(&mut self, root: &Root) {
        (self.head.clerks, self.head.former_clerks) = (root.clerks.clone(), Vec::new());
        if root.renewed {
            self.head.last_serial += FORGOTTEN;
            let stuck = "the voters that knew most of it are gone, so more of it may have been done";
            let open: Vec<_> = self.waiting().chain(self.running()).cloned().collect();
            for job in open {
                let attempt = job.attempt.wrapping_add(1000);
                self.write(Job { epoch: 0, attempt, stuck: stuck.to_owned(), ..Job::clone(&job) });
            }
        }
    }

    pub fn known(&self, id: &str) -> Result<&Job, Refusal> {
        self.find(id).map(|job| &**job).ok_or_else(|| Refusal::Unknown(format!("there is no job {id}")))
    }

    fn check_room(&self, job: &Job) -> Result<(), Refusal> {
        let full = || format!("the queue is full, at {MAX_JOBS} unfinished jobs or {} MiB: try later", MAX_BYTES >> 20);
        self.has_room_for(job).then_some(()).ok_or_else(|| Refusal::NotNow(full()))
    }

    fn end(&mut self, job: Job, state: State, time: u64) {
        self.write(Job { state: state.into(), ended_at: time, stuck: String::new(), ..job });
    }
}
