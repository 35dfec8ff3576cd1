//! Searches, which the state machine asks for and the caller runs.

use std::sync::Arc;

use giveway_plan::{Searcher, Work};

use crate::{negotiation, strategy};

/// A search that a robot wants run. It holds all that it needs.
#[derive(Clone, Debug)]
pub struct Search {
    generation: u64,
    job: Arc<Job>,
}

#[derive(Debug)]
pub(crate) enum Job {
    Slot(Box<negotiation::SlotJob>),
    Tail(Box<strategy::TailJob>),
}

/// The result of a [`Search`].
#[derive(Clone, Debug)]
pub struct Searched {
    generation: u64,
    work: Work,
    pub(crate) finding: Finding,
}

#[derive(Clone, Debug)]
pub(crate) enum Finding {
    Slot(negotiation::SlotFinding),
    Tail(strategy::TailFinding),
}

impl Search {
    pub(crate) fn new(generation: u64, job: Job) -> Self {
        Self { generation, job: Arc::new(job) }
    }

    pub fn generation(&self) -> u64 {
        self.generation
    }

    /// Work that the search does at the least, unless cancelled: a simulation need not run it before that is spent.
    pub fn least_work(&self) -> Work {
        let mut work = Work::default();
        if let Job::Slot(job) = &*self.job {
            work.reserved = job.least_reserved();
        }
        work
    }

    /// `cancelled` is polled many times a millisecond. The result is `None` if it said yes.
    pub fn run(&self, searcher: &mut Searcher, cancelled: &dyn Fn() -> bool) -> Option<Searched> {
        searcher.take_work();
        let mut work = Work::default();
        let finding = match &*self.job {
            Job::Slot(job) => Finding::Slot(job.run(searcher, &mut work, cancelled).ok()?),
            Job::Tail(job) => Finding::Tail(job.run(&mut work, cancelled).ok()?),
        };
        Some(Searched { generation: self.generation, work, finding })
    }
}

impl Searched {
    pub fn generation(&self) -> u64 {
        self.generation
    }

    pub fn found(&self) -> bool {
        match &self.finding {
            Finding::Slot(finding) => finding.announcement.attempt.is_ok(),
            Finding::Tail(finding) => finding.found(),
        }
    }

    /// What it would have cost on the robot's own computer, however the [`Searcher`] is shared.
    pub fn work(&self) -> Work {
        self.work
    }
}
