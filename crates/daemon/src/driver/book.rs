//! The address book: where peers may be, and when to call each address next.

use std::collections::BTreeMap;
use std::time::Duration;

use giveway_plan::RobotId;
use tokio::time::Instant;

use super::needs::Needs;
use crate::net::handshake::{Call, Outcome};

const FIRST_RETRY: Duration = Duration::from_millis(20);
const SLOWEST_RETRY: Duration = Duration::from_secs(1);
/// For an address where nobody was met and that has failed this often, or one that leads back to this daemon.
const HOPELESS: (u32, Duration) = (600, Duration::from_secs(10));
/// A call that lasted this long was a success, so the next retry is quick again.
const LASTING: Duration = Duration::from_secs(5);
/// Where both may know of each other, the greater id waits this long for the other to call.
const COURTESY: Duration = Duration::from_millis(400);
/// How long an address is kept after it was last mentioned, unless a peer gave it as its own or it is the
/// latest that was heard of a member.
const HEARSAY: Duration = Duration::from_secs(60);
const MAX_ENTRIES: usize = 10_000;
/// How many seeds are asked for their peers at once. Asking all would cost the cube of the fleet's size.
const INTRODUCTIONS: usize = 2;

pub struct Book {
    own: (RobotId, u64),
    entries: BTreeMap<String, Entry>,
    /// Where each robot was last said to be, since it last said so itself.
    hints: BTreeMap<RobotId, String>,
    needs: Needs,
    /// A Lamport clock over streams.
    stamp: u64,
    /// No call is due before this.
    next: Option<Instant>,
}

struct Entry {
    /// Who was last there, or is said to be.
    robot: Option<RobotId>,
    /// Its robot gave it as its own, and has given no other since.
    first_hand: bool,
    is_seed: bool,
    mentioned: Instant,
    due: Instant,
    failures: u32,
    /// When the call in progress began. A call lasts as long as its stream.
    calling: Option<Instant>,
    trouble: Option<String>,
}

impl Book {
    pub fn new(id: RobotId, incarnation: u64) -> Self {
        Self {
            own: (id, incarnation),
            entries: BTreeMap::new(),
            hints: BTreeMap::new(),
            needs: Needs::default(),
            stamp: 0,
            next: None,
        }
    }

    pub fn next_call(&self) -> Option<Instant> {
        self.next
    }

    pub fn needs(&self) -> &Needs {
        &self.needs
    }

    /// Those that were not wanted and now are, are called at once.
    pub fn set_needs(&mut self, needs: Needs, now: Instant) {
        let is_new = |robot: &RobotId| needs.wants(robot) && !self.needs.wants(robot);
        for entry in self.entries.values_mut().filter(|entry| entry.robot.as_ref().is_some_and(is_new)) {
            (entry.due, entry.failures, entry.trouble) = (now, 0, None);
        }
        self.needs = needs;
        self.wake(now);
    }

    pub fn add_seed(&mut self, address: String, now: Instant) {
        if let Some(entry) = self.mention(address, now, now) {
            entry.is_seed = true;
        }
    }

    /// Somebody says that `robot` is at `address`. Unless `introduced`, it may well be calling already.
    pub fn add_hint(&mut self, robot: RobotId, address: String, introduced: bool, now: Instant) {
        let due = if introduced { now } else { now + COURTESY / 2 + self.courtesy(&robot) };
        if let Some(entry) = self.mention(address.clone(), now, due) {
            entry.robot = Some(robot.clone());
            self.hints.insert(robot, address);
        }
    }

    /// A link to `robot`, which listens at `address`, is up.
    pub fn linked(&mut self, robot: &RobotId, address: &str, called: Option<&str>, stamp: u64, now: Instant) {
        self.stamp = self.stamp.max(stamp);
        self.hints.remove(robot);
        for entry in self.entries.values_mut().filter(|entry| entry.robot.as_ref() == Some(robot)) {
            entry.first_hand = false;
        }
        for (address, first_hand) in called.map(|called| (called, false)).into_iter().chain([(address, true)]) {
            if let Some(entry) = self.mention(address.to_owned(), now, now) {
                (entry.robot, entry.first_hand, entry.trouble) = (Some(robot.clone()), first_hand, None);
            }
        }
    }

    /// `robot` listened at `address` in an earlier run of this daemon.
    pub fn add_stored(&mut self, robot: RobotId, address: String, now: Instant) {
        if let Some(entry) = self.mention(address, now, now) {
            (entry.robot, entry.first_hand) = (Some(robot), true);
        }
    }

    pub fn unlinked(&mut self, robot: &RobotId, now: Instant) {
        let due = now + FIRST_RETRY + self.courtesy(robot);
        for entry in self.entries.values_mut().filter(|entry| entry.robot.as_ref() == Some(robot)) {
            entry.due = entry.due.max(due);
        }
        self.wake(due);
    }

    pub fn call_ended(&mut self, address: &str, outcome: Outcome, now: Instant) {
        let Some(entry) = self.entries.get_mut(address) else { return };
        let lasted = entry.calling.take().is_some_and(|began| now - began > LASTING) && outcome.trouble.is_none();
        entry.failures = if lasted { 0 } else { entry.failures.saturating_add(1) };
        entry.trouble = outcome.trouble;
        // A member that comes back with an empty store must be found before it founds a fleet of its own.
        let is_hopeless = entry.failures > HOPELESS.0 && !entry.first_hand;
        let pause = if is_hopeless || outcome.answered_by.as_ref() == Some(&self.own) {
            HOPELESS.1
        } else {
            SLOWEST_RETRY.min(FIRST_RETRY * (1 << entry.failures.min(10)))
        };
        entry.due = entry.due.max(now + pause);
        if let Some((robot, _)) = outcome.answered_by {
            entry.robot = Some(robot);
        }
        // Another address of the same robot may have been waiting for this call.
        self.wake(now);
    }

    /// The calls to make now, which then count as in progress.
    pub fn take_calls(&mut self, now: Instant, is_linked: impl Fn(&RobotId) -> bool) -> Vec<Call> {
        if self.next.is_none_or(|next| next > now) {
            return Vec::new();
        }
        self.next = None;
        self.forget_hearsay(now);
        let mut introductions = self.entries.values().filter(|entry| entry.is_seed && entry.calling.is_some()).count();
        let mut calls = Vec::new();
        for (address, entry) in &mut self.entries {
            let is_served = |robot: &RobotId| !self.needs.wants(robot) || is_linked(robot);
            if entry.calling.is_some() || entry.robot.as_ref().is_some_and(is_served) {
                continue;
            }
            if entry.due > now {
                self.next = Some(self.next.map_or(entry.due, |next| next.min(entry.due)));
                continue;
            }
            entry.calling = Some(now);
            self.stamp = self.stamp.saturating_add(1);
            let wants_introduction = entry.is_seed && introductions < INTRODUCTIONS;
            introductions += usize::from(wants_introduction);
            calls.push(Call { address: address.clone(), stamp: self.stamp, wants_introduction });
        }
        calls
    }

    /// Each address that does not answer, with who should be there and why not.
    pub fn troubles(&self, is_linked: impl Fn(&RobotId) -> bool) -> impl Iterator<Item = String> {
        self.entries.iter().filter_map(move |(address, entry)| match (&entry.robot, entry.trouble.as_ref()?) {
            (Some(robot), _) if !self.needs.wants(robot) || is_linked(robot) => None,
            (Some(robot), trouble) => Some(format!("robot {robot} at {address} ({trouble})")),
            (None, trouble) => Some(format!("{address} ({trouble})")),
        })
    }

    fn forget_hearsay(&mut self, now: Instant) {
        self.entries.retain(|address, entry| {
            let is_latest = |robot: &RobotId| self.needs.is_member(robot) && self.hints.get(robot) == Some(address);
            let is_in_use = entry.first_hand || entry.calling.is_some() || now - entry.mentioned < HEARSAY;
            is_in_use || entry.robot.as_ref().is_some_and(is_latest)
        });
        self.hints.retain(|robot, address| {
            self.entries.get(address).is_some_and(|entry| entry.robot.as_ref() == Some(robot))
        });
    }

    fn mention(&mut self, address: String, now: Instant, due: Instant) -> Option<&mut Entry> {
        if !self.entries.contains_key(&address) && self.entries.len() >= MAX_ENTRIES {
            return None;
        }
        self.wake(due);
        let entry = self.entries.entry(address).or_insert(Entry {
            robot: None,
            first_hand: false,
            is_seed: false,
            mentioned: now,
            due,
            failures: 0,
            calling: None,
            trouble: None,
        });
        entry.mentioned = now;
        Some(entry)
    }

    fn courtesy(&self, other: &RobotId) -> Duration {
        if self.own.0 < *other { Duration::ZERO } else { COURTESY }
    }

    fn wake(&mut self, at: Instant) {
        self.next = Some(self.next.map_or(at, |next| next.min(at)));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn called(book: &mut Book, now: Instant) -> Vec<String> {
        book.take_calls(now, |_| false).into_iter().map(|call| call.address).collect()
    }

    #[test]
    fn a_silent_seed_is_retried_quickly_and_then_each_second() {
        let (mut book, mut now) = (Book::new("b".into(), 1), Instant::now());
        book.add_seed("seed:1".to_owned(), now);
        let mut pauses = Vec::new();
        for _ in 0..7 {
            assert_eq!(called(&mut book, now), ["seed:1"]);
            book.call_ended("seed:1", Outcome { answered_by: None, trouble: Some("refused".to_owned()) }, now);
            assert!(called(&mut book, now).is_empty());
            let next = book.next_call().unwrap();
            pauses.push((next - now).as_millis());
            now = next;
        }
        assert_eq!(pauses, [40, 80, 160, 320, 640, 1000, 1000]);
        assert_eq!(book.troubles(|_| false).collect::<Vec<_>>(), ["seed:1 (refused)"]);
    }

    #[test]
    fn only_the_address_that_a_peer_last_gave_is_kept_for_good() {
        let (mut book, now) = (Book::new("b".into(), 1), Instant::now());
        book.linked(&"a".into(), "old:1", None, 7, now);
        book.linked(&"a".into(), "new:1", None, 9, now);
        book.add_hint("c".into(), "hearsay:1".to_owned(), false, now);
        book.unlinked(&"a".into(), now);
        let calls = book.take_calls(now + 2 * HEARSAY, |_| false);
        assert_eq!(calls.iter().map(|call| (call.address.as_str(), call.stamp)).collect::<Vec<_>>(), [("new:1", 10)]);
    }

    /// In a fleet of a, b and v, of which v votes.
    fn needing(links: Option<&[&str]>) -> Needs {
        let ids = |ids: &[&str]| ids.iter().map(|&id| id.into()).collect();
        Needs::new(links.map(ids), ids(&["a", "b", "v"]), ids(&["v"]))
    }

    #[test]
    fn a_seed_is_called_only_until_it_is_known_not_to_be_needed() {
        let (mut book, now) = (Book::new("b".into(), 1), Instant::now());
        book.set_needs(needing(Some(&["v"])), now);
        book.add_seed("a:1".to_owned(), now);
        book.add_stored("v".into(), "v:1".to_owned(), now);
        assert_eq!(called(&mut book, now), ["a:1", "v:1"]);
        book.call_ended("a:1", Outcome { answered_by: Some(("a".into(), 1)), trouble: None }, now);
        book.add_seed("a:1".to_owned(), now + SLOWEST_RETRY);
        assert!(called(&mut book, now + 2 * SLOWEST_RETRY).is_empty());
        assert_eq!(book.next_call(), None);
    }

    #[test]
    fn a_robot_that_is_not_needed_is_no_trouble_and_is_called_at_once_when_it_is() {
        let (mut book, now) = (Book::new("b".into(), 1), Instant::now());
        book.add_stored("a".into(), "a:1".to_owned(), now);
        for needs in [needing(Some(&["a", "v"])), needing(None)] {
            book.set_needs(needs, now);
            assert_eq!(called(&mut book, now), ["a:1"]);
            book.call_ended("a:1", Outcome { answered_by: None, trouble: Some("refused".to_owned()) }, now);
            assert_eq!(book.troubles(|_| false).count(), 1);
            book.set_needs(needing(Some(&["v"])), now);
            assert_eq!(book.troubles(|_| false).count(), 0);
        }
    }

    #[test]
    fn the_latest_that_was_heard_of_a_member_is_kept_for_good() {
        let (mut book, now) = (Book::new("b".into(), 1), Instant::now());
        book.set_needs(needing(Some(&["v"])), now);
        for (robot, address) in [("a", "old:1"), ("a", "new:1"), ("stranger", "stranger:1")] {
            book.add_hint(robot.into(), address.to_owned(), true, now);
        }
        assert!(called(&mut book, now + 2 * HEARSAY).is_empty());
        book.set_needs(needing(None), now + 9 * HEARSAY);
        assert_eq!(called(&mut book, now + 9 * HEARSAY), ["new:1"]);
    }

    #[test]
    fn few_of_many_seeds_are_asked_for_their_peers() {
        let (mut book, now) = (Book::new("b".into(), 1), Instant::now());
        (0..50).for_each(|port| book.add_seed(format!("seed:{port}"), now));
        let calls = book.take_calls(now, |_| false);
        assert_eq!((calls.len(), calls.iter().filter(|call| call.wants_introduction).count()), (50, INTRODUCTIONS));
    }
}
