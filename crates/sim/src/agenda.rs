//! Things due at given times.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

use crate::time::{NEVER, Nanos};

/// Gives the earliest first, and of equal times the one added first.
pub(crate) struct Agenda<T> {
    heap: BinaryHeap<Due<T>>,
    added: u64,
}

struct Due<T> {
    key: (Nanos, u64),
    item: T,
}

impl<T> Agenda<T> {
    pub fn new() -> Self {
        Self { heap: BinaryHeap::new(), added: 0 }
    }

    pub fn add(&mut self, at: Nanos, item: T) {
        self.added += 1;
        self.heap.push(Due { key: (at, self.added), item });
    }

    pub fn next_time(&self) -> Nanos {
        self.heap.peek().map_or(NEVER, |due| due.key.0)
    }

    pub fn take_due(&mut self, now: Nanos) -> Option<T> {
        if self.next_time() > now { None } else { self.heap.pop().map(|due| due.item) }
    }
}

impl<T> Ord for Due<T> {
    fn cmp(&self, other: &Self) -> Ordering {
        other.key.cmp(&self.key)
    }
}

impl<T> PartialOrd for Due<T> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<T> PartialEq for Due<T> {
    fn eq(&self, other: &Self) -> bool {
        self.key == other.key
    }
}

impl<T> Eq for Due<T> {}
