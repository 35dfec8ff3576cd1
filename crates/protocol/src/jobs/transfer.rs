//! A book, or its changes, on the way to another daemon. One page is sent at a time, so that the messages about routes
//! never wait behind much of it.

use std::collections::VecDeque;
use std::sync::Arc;

use prost::Message as _;

use super::book::{Book, MAX_JOBS};
use crate::wire2::{Head, Job, Mark, Page};

pub(super) const PAGE_BYTES: usize = 32 << 10;

#[derive(Clone, Debug)]
pub(super) struct Outgoing {
    page: Page,
    jobs: VecDeque<Arc<Job>>,
    head: Option<Head>,
    base: Option<Mark>,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Incoming {
    pub transfer: u64,
    pub pages: u32,
    jobs: Vec<Job>,
}

impl Outgoing {
    /// The book as it is now, for a copy in the state `copy`.
    pub fn new(transfer: u64, book: &Book, copy: Mark) -> Self {
        let (base, jobs) = match book.changes_since(copy) {
            Some(changes) => (Some(copy), changes.into()),
            None => (None, book.after(0).cloned().collect()),
        };
        let mut this = Self { page: Page { transfer, ..Page::default() }, jobs, head: Some(book.head.clone()), base };
        this.fill();
        this
    }

    pub fn page(&self) -> &Page {
        &self.page
    }

    pub fn is_answered_by(&self, transfer: u64, pages: u32) -> bool {
        self.page.transfer == transfer && self.page.number < pages
    }

    /// `None` after the last page.
    pub fn turned(mut self) -> Option<Self> {
        self.head.as_ref()?;
        self.page.number += 1;
        self.fill();
        Some(self)
    }

    fn fill(&mut self) {
        let mut bytes = 0;
        self.page.jobs.clear();
        while bytes < PAGE_BYTES
            && let Some(job) = self.jobs.pop_front()
        {
            bytes += job.encoded_len();
            self.page.jobs.push(Job::clone(&job));
        }
        if self.jobs.is_empty() {
            (self.page.head, self.page.base) = (self.head.take(), self.base);
        }
    }
}

impl Incoming {
    /// Says whether it is the next page.
    pub fn add(&mut self, page: &Page) -> bool {
        if page.transfer != self.transfer {
            *self = Self { transfer: page.transfer, ..Self::default() };
        }
        let is_next = page.number == self.pages && self.jobs.len() <= 2 * MAX_JOBS;
        if is_next {
            self.pages += 1;
            self.jobs.extend_from_slice(&page.jobs);
        }
        is_next
    }

    pub fn take_jobs(&mut self) -> Vec<Job> {
        std::mem::take(&mut self.jobs)
    }
}
