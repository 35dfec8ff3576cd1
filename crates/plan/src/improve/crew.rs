//! Threads that improve one plan. Each has its own draft, and all take the proposals in the order of their numbers.

use std::collections::VecDeque;
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::time::Instant;

use rand::SeedableRng;
use xxhash_rust::xxh3::xxh3_64_with_seed;

use crate::improve::draft::{Draft, Proposal};
use crate::improve::floor::Floor;
use crate::threads::on_threads;
use crate::work::Random;

/// How many iterations may be under way at once, and so the most threads for a budget of iterations.
const LAG: u64 = 32;

/// For how long to improve a plan.
#[derive(Clone, Copy, Debug)]
pub enum Budget {
    Until(Instant),
    /// The same plan comes of it on any number of threads.
    Iterations(u64),
}

/// How far an improvement has come.
#[derive(Clone, Copy, Debug, Default)]
pub struct Progress {
    pub iterations: u64,
    /// By how much the best plan's sum of arrivals exceeds that on an empty floor.
    pub delay: f64,
}

pub(crate) struct Crew<'a> {
    pub budget: Budget,
    pub seed: u64,
    pub threads: usize,
    /// Asked after each iteration.
    pub should_stop: &'a (dyn Fn(Progress) -> bool + Sync),
}

struct Log<P> {
    /// From number `first` on, and `None` while an iteration is under way.
    proposals: VecDeque<Option<Arc<Proposal<P>>>>,
    first: u64,
    /// All before this number are finished.
    finished: u64,
    /// By thread, how many it has considered.
    considered: Vec<u64>,
    is_closed: bool,
}

/// Closes the log when a thread ends, so that one that panics leaves none waiting.
struct Shift<'a, P>(&'a Mutex<Log<P>>, &'a Condvar);

impl Crew<'_> {
    /// The cheapest plan seen. `draft` is called once on each thread, and must give equal ones.
    pub fn improve<F: Floor>(&self, draft: impl Fn() -> Draft<F> + Sync) -> (Vec<F::Path>, Progress) {
        let threads = self.threads.clamp(1, self.lag() as usize);
        let (proposals, considered) = (VecDeque::new(), vec![0; threads]);
        let log = Mutex::new(Log { proposals, first: 0, finished: 0, considered, is_closed: false });
        let (news, began) = (Condvar::new(), Instant::now());
        let work = |thread| self.work(thread, draft(), began, &Shift(&log, &news));
        let results = on_threads(threads, work);
        results.into_iter().max_by_key(|(_, progress)| progress.iterations).expect("there is a thread")
    }

    fn work<F: Floor>(
        &self,
        thread: usize,
        mut draft: Draft<F>,
        began: Instant,
        &Shift(log, news): &Shift<F::Path>,
    ) -> (Vec<F::Path>, Progress) {
        let lock = || log.lock().unwrap_or_else(PoisonError::into_inner);
        let mut unseen = Vec::new();
        loop {
            let mut log = lock();
            let number = log.first + log.proposals.len() as u64;
            let is_over = matches!(self.budget, Budget::Iterations(most) if number >= most);
            let needed = if is_over { number } else { (number + 1).saturating_sub(self.lag()) };
            log.proposals.extend((!is_over).then_some(None));
            log = news
                .wait_while(log, |log| log.finished < needed && !log.is_closed)
                .unwrap_or_else(PoisonError::into_inner);
            let is_over = is_over || log.is_closed;
            let until = if is_over || matches!(self.budget, Budget::Until(_)) { log.finished } else { needed };
            log.read(thread, until, &mut unseen);
            drop(log);

            unseen.drain(..).for_each(|proposal| draft.consider(&proposal));
            let progress = Progress { iterations: until, delay: draft.best_delay };
            let spent = match self.budget {
                Budget::Until(end) => began.elapsed().div_duration_f64(end.saturating_duration_since(began)),
                Budget::Iterations(most) => number as f64 / most as f64,
            };
            if is_over || draft.is_perfect() || !(0.0..1.0).contains(&spent) || (self.should_stop)(progress) {
                return (draft.best, progress);
            }
            let random = &mut Random::seed_from_u64(xxh3_64_with_seed(&number.to_le_bytes(), self.seed));
            let proposal = Arc::new(draft.propose(1.0 - spent, random));
            if lock().write(number, proposal) {
                news.notify_all();
            }
        }
    }

    /// An iteration sees all that are this many before it. With a budget of iterations it sees no others.
    fn lag(&self) -> u64 {
        match self.budget {
            Budget::Until(_) => LAG * self.threads.max(1) as u64,
            Budget::Iterations(_) => LAG,
        }
    }
}

impl<P> Log<P> {
    fn read(&mut self, thread: usize, until: u64, unseen: &mut Vec<Arc<Proposal<P>>>) {
        let from = std::mem::replace(&mut self.considered[thread], until);
        unseen.extend(
            self.proposals.range((from - self.first) as usize..(until - self.first) as usize).flatten().cloned(),
        );
        let seen_by_all = self.considered.iter().copied().min().unwrap_or(until);
        self.proposals.drain(..(seen_by_all - self.first) as usize);
        self.first = seen_by_all;
    }

    /// Says whether more are finished in a row than before.
    fn write(&mut self, number: u64, proposal: Arc<Proposal<P>>) -> bool {
        self.proposals[(number - self.first) as usize] = Some(proposal);
        let rest = self.proposals.range((self.finished - self.first) as usize..);
        let more = rest.take_while(|proposal| proposal.is_some()).count();
        self.finished += more as u64;
        more > 0
    }
}

impl<P> Drop for Shift<'_, P> {
    fn drop(&mut self) {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).is_closed = true;
        self.1.notify_all();
    }
}
