//! What the leader tells operators of the book.

use std::cell::LazyCell;
use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Duration;

use prost::Message as _;

use super::book::Book;
use super::transfer::PAGE_BYTES;
use crate::Refusal;
use crate::wire2::job::State;
use crate::wire2::order::Body;
use crate::wire2::receipt::{Crew, Verdict};
use crate::wire2::{Job, Receipt, Worker};

/// The most jobs in an overview: of all kinds together, and of the finished ones.
const OVERVIEW: (usize, usize) = (200, 20);
/// A job that a free robot leaves waiting for this long is out of its reach.
const PASSED_OVER: Duration = Duration::from_secs(10);
const HOUR: u64 = 3_600_000;

/// A robot that is heard from.
pub(super) struct Hand<'a> {
    pub id: &'a str,
    pub worker: &'a Worker,
    /// For how long it has been free and wanted no job.
    pub idle: Duration,
}

/// Some robots, as each `for_robot` and `kind` that one of them suits.
struct Abilities<'a>(BTreeSet<(&'a str, &'a str)>);

pub(super) fn receipt(book: &Book, order: &Body, result: Result<(), Refusal>, hands: &[Hand], time: u64) -> Receipt {
    let mut receipt = Receipt {
        queued: book.waiting().len() as u32,
        running: book.running().len() as u32,
        done: book.head.done,
        ..Receipt::default()
    };
    if let Err(refusal) = result {
        let verdict = match refusal {
            Refusal::Unknown(_) => Verdict::Unknown,
            Refusal::Invalid(_) => Verdict::Invalid,
            Refusal::NotNow(_) | Refusal::NotKept(_) => Verdict::NotNow,
        };
        return Receipt { verdict: verdict.into(), reason: refusal.to_string(), ..receipt };
    }
    let able = LazyCell::new(|| [Duration::ZERO, PASSED_OVER].map(|idle| Abilities::of(hands, idle)));
    let obstacle = |job: &Job| match job.state() {
        State::Queued if job.stuck.is_empty() => job.lost_stop().or_else(|| why_it_waits(job, &able, time)),
        _ => Some(job.stuck.clone()).filter(|stuck| !stuck.is_empty()),
    };
    let jobs: Vec<_> = match order {
        Body::Add(Job { id, .. }) | Body::Cancel(id) | Body::Find(id) => book.find(id).into_iter().collect(),
        Body::Retry(retry) => book.find(&retry.id).into_iter().collect(),
        &Body::List(after) => {
            let page = within(2 * PAGE_BYTES, book.after(after));
            receipt.next = page.last().map(|last| last.serial).filter(|&last| book.after(last).next().is_some());
            page
        }
        Body::Overview(_) => {
            (receipt.per_hour, receipt.crew) = (per_hour(book, time), crew(book, hands));
            overview(book, |job| obstacle(job).is_some())
        }
    };
    receipt.jobs =
        jobs.into_iter().map(|job| Job { stuck: obstacle(job).unwrap_or_default(), ..Job::clone(job) }).collect();
    receipt
}

impl<'a> Abilities<'a> {
    fn of(hands: &[Hand<'a>], idle: Duration) -> Self {
        let hands = hands.iter().filter(|hand| hand.worker.takes_jobs && hand.idle >= idle);
        let suited =
            |hand: &Hand<'a>| [("", ""), (hand.id, ""), ("", &*hand.worker.kind), (hand.id, &*hand.worker.kind)];
        Self(hands.flat_map(suited).collect())
    }

    fn cover(&self, job: &Job) -> bool {
        self.0.contains(&(&job.for_robot, &job.kind))
    }
}

fn why_it_waits(job: &Job, [heard, idle]: &[Abilities; 2], time: u64) -> Option<String> {
    if !heard.cover(job) {
        let name = Some(&job.for_robot).filter(|name| !name.is_empty()).map(|name| format!(" called {name}"));
        let kind = Some(&job.kind).filter(|kind| !kind.is_empty()).map(|kind| format!(" of the kind {kind}"));
        Some(format!("no robot{}{} is on and takes jobs", name.unwrap_or_default(), kind.unwrap_or_default()))
    } else if !job.detail.is_empty() && (job.attempt > 1 || idle.cover(job)) {
        Some(format!("it was given back: {}", job.detail))
    } else {
        let has_waited = Duration::from_millis(time.saturating_sub(job.added_at)) >= PASSED_OVER;
        (has_waited && idle.cover(job)).then(|| "no free robot has a way to all of its stops".to_owned())
    }
}

/// Those that need a person, the running ones, the head of the queue and the latest to finish.
fn overview(book: &Book, is_stuck: impl Fn(&Job) -> bool) -> Vec<&Arc<Job>> {
    let (stuck, others): (Vec<_>, Vec<_>) = book.running().chain(book.waiting()).partition(|job| is_stuck(job));
    let failed = book.finished().filter(|job| job.state() == State::Failed).take(OVERVIEW.1);
    let latest = book.finished().filter(|job| job.state() != State::Failed).take(OVERVIEW.1);
    let open = stuck.into_iter().take(OVERVIEW.0 / 2).chain(failed).chain(others).take(OVERVIEW.0 - OVERVIEW.1);
    within(8 * PAGE_BYTES, open.chain(latest))
}

fn within<'a>(mut bytes: usize, jobs: impl Iterator<Item = &'a Arc<Job>>) -> Vec<&'a Arc<Job>> {
    let fits = |job: &&Arc<Job>| bytes.checked_sub(job.encoded_len()).map(|left| bytes = left).is_some();
    jobs.take_while(fits).collect()
}

/// Over the last hour, or as much of it as the book knows.
fn per_hour(book: &Book, time: u64) -> f64 {
    let oldest = book.finished().last().filter(|_| book.head.pruned > 0).map_or(0, |job| job.ended_at);
    let since = time.saturating_sub(HOUR).max(oldest);
    let done = book.finished().take_while(|job| job.ended_at >= since).filter(|job| job.state() == State::Done);
    // A first quick job is not to pass for thousands an hour.
    done.count() as f64 * HOUR as f64 / time.saturating_sub(since).max(HOUR / 360) as f64
}

fn crew(book: &Book, hands: &[Hand]) -> Vec<Crew> {
    let member = |hand: &Hand| Crew {
        id: hand.id.to_owned(),
        job: book.job_of(hand.id, hand.worker.epoch).map(|job| job.id.clone()).unwrap_or_default(),
        worker: Some(hand.worker.clone()),
    };
    hands.iter().map(member).collect()
}
