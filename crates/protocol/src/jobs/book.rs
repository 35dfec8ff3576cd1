//! One copy of the book: its jobs, the indexes into them, and what the store still lacks.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use prost::Message as _;

use crate::site::Transfer;
use crate::wire2::job::State;
use crate::wire2::{Head, Job, Mark};

/// The most jobs, and the most bytes of them, that may be unfinished. As many of the latest finished ones are kept.
pub(super) const MAX_JOBS: usize = 10_000;
pub(super) const MAX_BYTES: usize = 8 << 20;
/// How many terms back a copy is known for an earlier state of this one, and so needs only the changes.
pub(super) const HISTORY: usize = 16;

#[derive(Clone, Debug, Default)]
pub(super) struct Book {
    pub head: Head,
    /// By serial, as are all that the indexes hold last.
    jobs: BTreeMap<u64, Arc<Job>>,
    by_id: BTreeMap<String, u64>,
    waiting: BTreeSet<(Reverse<i32>, u64)>,
    running: BTreeSet<(String, u64)>,
    /// The unfinished and the finished, each by its last change, and their bytes.
    by_change: [BTreeSet<(u64, u64)>; 2],
    bytes: [usize; 2],
    unstored: BTreeSet<u64>,
    has_open_change: bool,
}

impl Book {
    pub fn restored(head: Head, jobs: Vec<Job>) -> Self {
        let mut this = Self { head, ..Self::default() };
        jobs.into_iter().for_each(|job| this.put(job));
        Self { unstored: BTreeSet::new(), ..this }
    }

    pub fn mark(&self) -> Mark {
        self.head.mark.unwrap_or_default()
    }

    pub fn get(&self, serial: u64) -> Option<&Arc<Job>> {
        self.jobs.get(&serial)
    }

    pub fn find(&self, id: &str) -> Option<&Arc<Job>> {
        self.get(*self.by_id.get(id)?)
    }

    pub fn after(&self, serial: u64) -> impl Iterator<Item = &Arc<Job>> {
        self.jobs.range(serial.saturating_add(1)..).map(|(_, job)| job)
    }

    /// By priority, and then by age.
    pub fn waiting(&self) -> impl ExactSizeIterator<Item = &Arc<Job>> {
        self.waiting.iter().map(|(_, serial)| &self.jobs[serial])
    }

    pub fn running(&self) -> impl ExactSizeIterator<Item = &Arc<Job>> {
        self.running.iter().map(|(_, serial)| &self.jobs[serial])
    }

    /// The latest first.
    pub fn finished(&self) -> impl Iterator<Item = &Arc<Job>> {
        self.by_change[1].iter().rev().map(|(_, serial)| &self.jobs[serial])
    }

    pub fn job_of(&self, robot: &str, epoch: u64) -> Option<&Arc<Job>> {
        let of_robot = self.running.range((robot.to_owned(), 0)..=(robot.to_owned(), u64::MAX));
        of_robot.map(|(_, serial)| &self.jobs[serial]).find(|job| job.epoch == epoch)
    }

    pub fn has_room_for(&self, job: &Job) -> bool {
        self.by_change[0].len() < MAX_JOBS && self.bytes[0] + job.encoded_len() <= MAX_BYTES
    }

    /// It is part of the next state, which [`seal`](Self::seal) completes.
    pub fn write(&mut self, job: Job) {
        self.put(Job { changed: self.mark().index + 1, ..job });
        self.touch();
    }

    /// There is to be a next state, if only one like this.
    pub fn touch(&mut self) {
        self.has_open_change = true;
    }

    pub fn has_open_change(&self) -> bool {
        self.has_open_change
    }

    /// Makes the next state of what was written, and of the head as it now is.
    pub fn seal(&mut self, term: Mark, time: u64) {
        let before = self.mark();
        if before.term() != term {
            self.head.history.insert(0, before);
            self.head.history.truncate(HISTORY);
        }
        (self.head.mark, self.head.time) = (Some(Mark { index: before.index + 1, ..term }), time);
        self.has_open_change = false;
        while let Some(&(oldest, _)) = self.by_change[1].first()
            && (self.by_change[1].len() > MAX_JOBS || self.bytes[1] > MAX_BYTES)
        {
            self.head.pruned = oldest;
            self.prune();
        }
    }

    /// The jobs that a copy in that state lacks, or `None` if it needs the whole book.
    pub fn changes_since(&self, copy: Mark) -> Option<Vec<Arc<Job>>> {
        let mut ends = self.head.mark.iter().chain(&self.head.history);
        let is_earlier = ends.any(|end| end.term() == copy.term() && copy.index <= end.index);
        let changed = self.by_change.iter().flat_map(|index| index.range((copy.index + 1, 0)..));
        (is_earlier && copy.index >= self.head.pruned)
            .then(|| changed.map(|(_, serial)| self.jobs[serial].clone()).collect())
    }

    /// Takes up a later state: all of its jobs, or those that have changed since this one.
    pub fn take(&mut self, head: Head, jobs: Vec<Job>, is_whole: bool) {
        if is_whole {
            let kept: BTreeSet<_> = jobs.iter().map(|job| job.serial).collect();
            let gone: Vec<_> = self.jobs.keys().copied().filter(|serial| !kept.contains(serial)).collect();
            gone.into_iter().for_each(|serial| self.remove(serial));
        }
        for job in jobs {
            if self.get(job.serial).is_none_or(|held| **held != job) {
                self.put(job);
            }
        }
        self.head = head;
        self.prune();
    }

    /// It stays the same state of the book.
    pub fn move_to(&mut self, transfer: &Transfer) {
        for mut job in self.jobs.values().map(|job| Job::clone(job)).collect::<Vec<_>>() {
            job.move_to(transfer);
            self.put(job);
        }
    }

    /// `None` removes a job.
    pub fn take_writes(&mut self) -> impl Iterator<Item = (u64, Option<&Job>)> {
        std::mem::take(&mut self.unstored).into_iter().map(|serial| (serial, self.get(serial).map(Arc::as_ref)))
    }

    fn prune(&mut self) {
        while let Some(&(_, serial)) = self.by_change[1].first().filter(|(changed, _)| *changed <= self.head.pruned) {
            self.remove(serial);
        }
    }

    fn put(&mut self, job: Job) {
        self.remove(job.serial);
        let (serial, side) = (job.serial, usize::from(job.is_finished()));
        match job.state() {
            State::Queued => drop(self.waiting.insert((Reverse(job.priority), serial))),
            State::Running => drop(self.running.insert((job.robot.clone(), serial))),
            State::Done | State::Cancelled | State::Failed => {}
        }
        self.by_id.insert(job.id.clone(), serial);
        self.by_change[side].insert((job.changed, serial));
        self.bytes[side] += job.encoded_len();
        self.jobs.insert(serial, Arc::new(job));
    }

    fn remove(&mut self, serial: u64) {
        self.unstored.insert(serial);
        let Some(job) = self.jobs.remove(&serial) else { return };
        let side = usize::from(job.is_finished());
        self.waiting.remove(&(Reverse(job.priority), serial));
        self.running.remove(&(job.robot.clone(), serial));
        // The id may have been used again since this one was pruned elsewhere.
        if self.by_id.get(&job.id) == Some(&serial) {
            self.by_id.remove(&job.id);
        }
        self.by_change[side].remove(&(job.changed, serial));
        self.bytes[side] -= job.encoded_len();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const TERM: Mark = Mark { root: 1, round: 1, incarnation: 1, index: 0 };

    fn finish(book: &mut Book, serials: std::ops::RangeInclusive<u64>) {
        for serial in serials {
            book.write(Job { id: serial.to_string(), serial, state: State::Done.into(), ..Job::default() });
            book.seal(TERM, 0);
        }
    }

    fn follow(copy: &mut Book, book: &Book) -> bool {
        let changes = book.changes_since(copy.mark());
        let jobs = changes.clone().unwrap_or_else(|| book.after(0).cloned().collect());
        copy.take(book.head.clone(), jobs.iter().map(|job| Job::clone(job)).collect(), changes.is_none());
        assert_eq!((&copy.jobs, &copy.by_id, copy.bytes), (&book.jobs, &book.by_id, book.bytes));
        changes.is_some()
    }

    #[test]
    fn only_the_latest_finished_jobs_stay_and_a_copy_follows_by_changes_or_whole() {
        let (mut book, mut near, mut far) = (Book::default(), Book::default(), Book::default());
        book.write(Job { id: "waits".to_owned(), serial: 1, ..Job::default() });
        finish(&mut book, 2..=5);
        assert!(follow(&mut far, &book));
        finish(&mut book, 6..=9_000);
        assert!(follow(&mut near, &book));
        finish(&mut book, 9_001..=12_000);
        assert_eq!([follow(&mut near, &book), follow(&mut far, &book)], [true, false]);
        assert_eq!(["waits", "2000", "2001"].map(|id| book.find(id).is_some()), [true, false, true]);
    }

    #[test]
    fn a_change_that_no_later_leader_had_is_undone() {
        let mut book = Book::default();
        finish(&mut book, 1..=2);
        let mut deposed = book.clone();
        finish(&mut deposed, 3..=3);
        book.seal(Mark { round: 2, ..TERM }, 0);
        assert!(!follow(&mut deposed, &book));
    }
}
