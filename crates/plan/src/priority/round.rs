//! Rounds: who plans in which order, and how the order is repaired after failures.

use std::collections::BTreeMap;

use xxhash_rust::xxh3::Xxh3;

use crate::joint::step::MAX_GROUP;
use crate::robot::id::RobotId;

/// A robot's place in the first order, from 0. It names the robot in all rounds.
pub type Rank = u32;

/// The most robots that a failure names.
pub const MAX_BLOCKERS: usize = 32;
/// How many earlier orders a round remembers.
pub const MAX_HISTORY: usize = 8;
/// A robot that has failed this often joins a blocker even though no order has repeated.
const JOIN_AFTER: u32 = 8;
/// A robot that has failed this often gives up.
const GIVE_UP_AFTER: u32 = 32;
/// After this many rounds a robot that fails gives up.
const REPAIR_ROUNDS: u32 = 200;

/// Why a slot has no trajectories.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Failure {
    pub cause: Cause,
    pub blockers: Vec<Rank>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Cause {
    /// Higher robots are in the way.
    Crowded,
    /// No order can help: the map and the standing robots leave no way.
    Impossible,
    /// The joint search reached its limit.
    TooHard,
}

/// One order of priorities, given as its difference from the first.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Round {
    /// From 0.
    pub number: u32,
    /// The slots that have moved ahead of all other robots. Groups come before single robots.
    pub front: Vec<Vec<Rank>>,
    /// The robots that have moved behind the others, in order. One that has since failed is in front instead.
    pub back: Vec<Rank>,
    /// How often each robot has failed.
    pub failures: BTreeMap<Rank, u32>,
    /// The robots that have given up, and why. They stand at their starts, and all others avoid them.
    pub standing: BTreeMap<Rank, Failure>,
    /// Digests of the latest orders.
    pub history: Vec<u64>,
}

impl Round {
    /// `unreachable` are the robots that have no route even on an empty floor.
    pub fn first(unreachable: impl IntoIterator<Item = Rank>) -> Self {
        let failure = Failure { cause: Cause::Impossible, blockers: Vec::new() };
        Self { standing: unreachable.into_iter().map(|rank| (rank, failure.clone())).collect(), ..Self::default() }
    }

    /// Whether it could be a round of `count` robots.
    pub fn is_valid(&self, count: usize) -> bool {
        let mut placed = vec![false; count];
        let mut place = |rank: &Rank| placed.get_mut(*rank as usize).is_some_and(|seen| !std::mem::replace(seen, true));
        self.front.iter().flatten().chain(self.standing.keys()).all(&mut place)
            && self.front.iter().all(|slot| (1..=MAX_GROUP).contains(&slot.len()))
            && self.failures.iter().all(|(&rank, &times)| (rank as usize) < count && times < u32::MAX / 2)
            && self.standing.values().all(|failure| failure.is_valid(count))
            && self.back.is_sorted_by(|a, b| a < b)
            && self.back.iter().all(|&rank| (rank as usize) < count)
            && self.history.len() <= MAX_HISTORY
            && self.number < u32::MAX / 2
    }

    /// All `count` robots, highest first. Those that stand come last.
    pub fn order(&self, count: usize) -> Vec<Rank> {
        let mut order = self.front.concat();
        let mut placed = vec![false; count];
        order.iter().chain(self.standing.keys()).for_each(|&rank| placed[rank as usize] = true);
        let middle = (0..count as Rank).filter(|rank| self.back.binary_search(rank).is_err());
        order.extend(middle.chain(self.back.iter().copied()).filter(|&rank| !placed[rank as usize]));
        order.extend(self.standing.keys());
        order
    }

    /// The robots that `rank` plans for: itself, the group that it leads, or none.
    pub fn led_by(&self, rank: Rank) -> Vec<Rank> {
        match self.slot_of(rank) {
            slot if slot[0] == rank && !self.standing.contains_key(&rank) => slot,
            _ => Vec::new(),
        }
    }

    /// The round after this one ended with `failures`, given by leader in order.
    ///
    /// First, and once only, the robots that park in `doorways` move back: they are the likeliest cause, and send
    /// many others the long way round. After that each failure counts against a robot, so the rounds end.
    pub fn next(&self, failures: &[(Rank, Failure)], repair: bool, doorways: impl FnOnce() -> Vec<Rank>) -> Self {
        let mut next = Self { number: self.number + 1, ..self.clone() };
        if repair && self.number == 0 {
            next.back = doorways();
            if !next.back.is_empty() {
                return next;
            }
        }
        let mut moved_up = Vec::new();
        for (leader, failure) in failures {
            let slot = self.slot_of(*leader);
            next.front.retain(|other| *other != slot);
            let weight = if failure.cause == Cause::TooHard { JOIN_AFTER } else { 1 };
            slot.iter().for_each(|&rank| *next.failures.entry(rank).or_default() += weight);
            let worst = *slot.iter().max_by_key(|rank| next.failures[rank]).expect("a slot has a member");
            let gives_up = !repair
                || failure.cause == Cause::Impossible
                || next.failures[&worst] >= GIVE_UP_AFTER
                || self.number >= REPAIR_ROUNDS;
            let rest = slot.iter().copied().filter(|&rank| !gives_up || rank != worst);
            if gives_up {
                let blockers = rest.clone().chain(failure.blockers.iter().copied()).take(MAX_BLOCKERS).collect();
                next.standing.insert(worst, Failure { cause: failure.cause, blockers });
            }
            if gives_up || failure.cause == Cause::TooHard {
                moved_up.extend(rest.map(|rank| vec![rank]));
            } else {
                moved_up.push(slot);
            }
        }
        next.front.splice(0..0, moved_up);
        next.front.sort_by_key(|slot| slot.len() == 1);

        next.history.push(self.order_digest());
        let repeats = next.history.contains(&next.order_digest());
        next.history.drain(..next.history.len().saturating_sub(MAX_HISTORY));
        for (leader, failure) in failures.iter().filter(|(_, failure)| failure.cause == Cause::Crowded) {
            if repeats || next.failures[leader] >= JOIN_AFTER {
                next.join_a_blocker(*leader, &failure.blockers);
            }
        }
        next
    }

    /// Why `rank` stands, in words, if it does.
    pub fn reason<'a>(&self, rank: Rank, id: impl Fn(Rank) -> &'a RobotId) -> Option<String> {
        let Failure { cause, blockers } = self.standing.get(&rank)?;
        let mut names = blockers.iter().take(MAX_GROUP).map(|&rank| id(rank).as_str()).collect::<Vec<_>>().join(", ");
        if blockers.len() > MAX_GROUP {
            names += " and others";
        }
        Some(match cause {
            Cause::Impossible if names.is_empty() => {
                "no route on the map leads to its goal, or none wide enough".to_owned()
            }
            _ if names.is_empty() => "no way past the other robots was found".to_owned(),
            Cause::Impossible => format!("blocked by {names}: there is no way past"),
            Cause::Crowded => format!("blocked by {names}: no way past was found in this order of priorities"),
            Cause::TooHard => format!("blocked by {names}: the joint search for a way past reached its limit"),
        })
    }

    fn slot_of(&self, rank: Rank) -> Vec<Rank> {
        self.front.iter().find(|slot| slot.contains(&rank)).cloned().unwrap_or_else(|| vec![rank])
    }

    /// The blocker that has itself failed most is the likeliest to be blocked in return.
    fn join_a_blocker(&mut self, robot: Rank, blockers: &[Rank]) {
        let slot = self.slot_of(robot);
        let may_join = |&&blocker: &&Rank| {
            !slot.contains(&blocker)
                && !self.standing.contains_key(&blocker)
                && slot.len() + self.slot_of(blocker).len() <= MAX_GROUP
        };
        let blocker = blockers.iter().filter(may_join).rev().max_by_key(|blocker| self.failures.get(blocker));
        if let Some(other) =
            blocker.filter(|_| !self.standing.contains_key(&robot)).map(|&blocker| self.slot_of(blocker))
        {
            self.front.retain(|kept| *kept != slot && *kept != other);
            self.front.insert(0, [slot, other].concat());
        }
    }

    fn order_digest(&self) -> u64 {
        let mut hasher = Xxh3::new();
        let slots = self.front.iter().flat_map(|slot| slot.iter().chain(&[Rank::MAX]));
        slots.chain(self.standing.keys()).for_each(|rank| hasher.update(&rank.to_le_bytes()));
        hasher.digest()
    }
}

impl Failure {
    pub fn is_valid(&self, count: usize) -> bool {
        self.blockers.len() <= MAX_BLOCKERS && self.blockers.iter().all(|&rank| (rank as usize) < count)
    }
}
