//! Keeping the book alike on its clerks: Raft's terms and joint changes of membership, with states in place of a log.
//!
//! The clerks follow the record's seats, afterwards and by themselves, so no change of seats waits for the book.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use giveway_plan::{Graph, RobotId};

use super::book::Book;
use super::checks::{check_head, check_job};
use super::transfer::{Incoming, Outgoing};
use crate::StartError;
use crate::context::Context;
use crate::rules::{Rules, Sabotage};
use crate::site::Transfer;
use crate::store::{BOOK, JOB, Stored, damaged};
use crate::wire2::{Clerk, Mark, Root, StoredBook, Sync};

#[derive(Clone, Debug, Default)]
pub(crate) struct Replica {
    /// It takes no state from an earlier term's leader.
    promised: Mark,
    pub(super) book: Book,
    role: Role,
    peers: BTreeMap<RobotId, Peer>,
    /// Those whom it has called in this term, and those to whom a message is due.
    called: BTreeSet<RobotId>,
    owed: BTreeSet<RobotId>,
    /// The peer whose newer book it has asked for.
    source: Option<RobotId>,
    /// Clerks that it has dropped, and the index from which on they know it.
    dropped: (Vec<Clerk>, u64),
    transfers: u64,
    stored: (Mark, Mark),
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Role {
    #[default]
    Follower,
    Candidate,
    Leader,
}

/// What has come on the present link.
#[derive(Clone, Debug, Default)]
struct Peer {
    birth: u64,
    promised: Mark,
    have: Mark,
    is_fetching: bool,
    outgoing: Option<Outgoing>,
    incoming: Incoming,
}

/// Who a daemon is, and what the record says of the book.
pub(crate) struct Seat<'a> {
    pub me: &'a RobotId,
    pub birth: u64,
    pub root: &'a Root,
    /// The stores that have the record's seats.
    pub voters: &'a [Clerk],
    pub rules: Rules,
}

impl Replica {
    pub fn restore(stored: &Stored, graph: &Graph) -> Result<Self, StartError> {
        let StoredBook { promised, head } = stored.get(BOOK)?.unwrap_or_default();
        let (promised, head) = (promised.unwrap_or_default(), head.unwrap_or_default());
        check_head(&head).map_err(|error| damaged(BOOK, error))?;
        let job = |key: &String| {
            let job = stored.need(key)?;
            check_job(&job, graph).map(|()| job).map_err(|error| damaged(key, error))
        };
        let jobs = stored.0.keys().filter(|key| key.starts_with(JOB)).map(job).collect::<Result<_, _>>()?;
        let book = Book::restored(head, jobs);
        Ok(Self { promised, stored: (promised, book.mark()), book, ..Self::default() })
    }

    pub fn save(&mut self, cx: &mut Context) {
        let now = (self.promised, self.book.mark());
        if std::mem::replace(&mut self.stored, now) != now {
            cx.store(BOOK, Some(&StoredBook { promised: Some(self.promised), head: Some(self.book.head.clone()) }));
        }
        self.book.take_writes().for_each(|(serial, job)| cx.store(format!("{JOB}{serial}"), job));
    }

    /// The caller begins all links anew.
    pub fn move_to(&mut self, transfer: &Transfer) {
        self.book.move_to(transfer);
    }

    pub fn is_following(&self) -> bool {
        self.role == Role::Follower
    }

    pub fn is_leading(&self) -> bool {
        self.role == Role::Leader
    }

    pub fn term(&self) -> Mark {
        self.promised
    }

    pub fn disconnected(&mut self, peer: &RobotId) {
        self.peers.remove(peer);
        self.called.remove(peer);
    }

    pub fn stand(&mut self, root: &Root, incarnation: u64) {
        if self.promised.root <= root.number {
            self.promised = Mark { root: root.number, round: self.promised.round + 1, incarnation, index: 0 };
            (self.role, self.called) = (Role::Candidate, BTreeSet::new());
        }
    }

    pub fn step_down(&mut self) {
        (self.role, self.source) = (Role::Follower, None);
    }

    /// The daemon must be confirmed. `birth` names the sender's store.
    pub fn receive(&mut self, from: &RobotId, birth: u64, sync: &Sync) {
        let promised = sync.promised.unwrap_or_default().term();
        self.promise(promised);
        let is_outbid = promised < self.promised;
        let peer = self.peers.entry(from.clone()).or_default();
        (peer.birth, peer.promised, peer.have) = (birth, promised, sync.have.unwrap_or_default());
        peer.is_fetching = sync.fetch;
        let mut must_answer = sync.call && (self.role == Role::Follower || is_outbid);
        if let Some(answered) = peer.outgoing.take_if(|it| it.is_answered_by(sync.transfer, sync.pages)) {
            peer.outgoing = answered.turned();
            must_answer |= peer.outgoing.is_some();
        }
        if let Some(page) = sync.page.as_ref().filter(|page| peer.incoming.add(page)) {
            must_answer = true;
            if let Some(head) = &page.head {
                let (jobs, mark) = (peer.incoming.take_jobs(), head.mark.unwrap_or_default());
                let is_wanted = mark.term() == self.promised || self.role == Role::Candidate;
                if is_wanted && mark > self.book.mark() && page.base.is_none_or(|base| base == self.book.mark()) {
                    self.book.take(head.clone(), jobs, page.base.is_none());
                }
            }
        }
        self.owed.extend(must_answer.then(|| from.clone()));
    }

    /// Takes the lead if it has the votes, and moves the book towards the seats. `consulted` must all have answered.
    pub fn act(&mut self, seat: &Seat, consulted: &[RobotId]) {
        self.promise(Mark { root: seat.root.number, ..Mark::default() });
        let has_promised = |peer: &Peer| peer.promised == self.promised;
        let is_elected = self.role == Role::Candidate
            && self.sides(seat.root).all(|side| has_half(side, |clerk| self.counts(seat, clerk, has_promised)))
            && consulted.iter().all(|id| self.has_promise_of(id))
            && self.peers.values().all(|peer| peer.have <= self.book.mark());
        if is_elected {
            self.role = Role::Leader;
            if self.book.mark().root < seat.root.number {
                self.book.begin_anew(seat.root);
            }
            self.seal(self.book.head.time);
        }
        while self.role == Role::Leader && self.follow_seats(seat) {
            self.seal(self.book.head.time);
        }
    }

    /// Whether it leads, and a majority of the clerks holds all that it has.
    pub fn is_settled(&self, seat: &Seat) -> bool {
        let head = &self.book.head;
        let has_majority =
            2 * head.clerks.iter().filter(|clerk| self.is_held_by(seat, clerk)).count() > head.clerks.len();
        self.is_leading()
            && (has_majority && head.former_clerks.is_empty() || !seat.rules.include(Sabotage::NoJobMajority))
    }

    pub(super) fn seal(&mut self, time: u64) {
        self.book.seal(self.promised, time);
    }

    /// The clerks, and the former ones while the book is handed over.
    pub fn sides<'a>(&'a self, root: &'a Root) -> impl Iterator<Item = &'a [Clerk]> {
        let head = &self.book.head;
        let sides: [&[_]; 2] =
            if self.book.mark().root < root.number { [&root.clerks, &[]] } else { [&head.clerks, &head.former_clerks] };
        sides.into_iter().filter(|side| !side.is_empty())
    }

    pub fn has_promise_of(&self, id: &RobotId) -> bool {
        self.peers.get(id).is_some_and(|peer| peer.promised == self.promised)
    }

    /// Whether it can get no further without stores that the record has given up.
    pub fn is_lost(&self, seat: &Seat, is_named: impl Fn(&Clerk) -> bool) -> bool {
        let is_at_hand = |clerk: &Clerk| is_named(clerk) || self.counts(seat, clerk, |_| true);
        self.source.is_none() && !self.sides(seat.root).all(|side| has_half(side, is_at_hand))
    }

    /// What to say, after the write that it rests on. A candidate also calls `others`.
    pub fn take_messages(
        &mut self,
        seat: &Seat,
        others: &[RobotId],
        is_linked: impl Fn(&RobotId) -> bool,
    ) -> Vec<(RobotId, Arc<Sync>)> {
        let mark = self.book.mark();
        let mut audience = BTreeSet::new();
        if self.role != Role::Follower {
            let is_unaware = |clerk: &&Clerk| self.peer(clerk).is_some_and(|peer| peer.have.index < self.dropped.1);
            let clerks = self.sides(seat.root).flatten().chain(self.dropped.0.iter().filter(is_unaware));
            audience
                .extend(clerks.chain(seat.voters).map(|clerk| RobotId::from(&clerk.id)).chain(others.iter().cloned()));
            audience.retain(|id| id != seat.me && is_linked(id));
            self.owed.extend(audience.iter().filter(|id| self.called.insert((*id).clone())).cloned());
        }
        let newer = self.peers.iter().filter(|(_, peer)| self.role == Role::Candidate && peer.have > mark);
        let source =
            newer.max_by_key(|(id, peer)| (peer.have, self.source.as_ref() == Some(id))).map(|(id, _)| id.clone());
        if self.source != source {
            self.owed.extend(std::mem::replace(&mut self.source, source.clone()).into_iter().chain(source));
        }
        for (id, peer) in &mut self.peers {
            if !(self.role == Role::Leader && audience.contains(id) || peer.is_fetching) {
                peer.outgoing = None;
            } else if peer.outgoing.is_none() && peer.have < mark {
                self.transfers += 1;
                peer.outgoing = Some(Outgoing::new(self.transfers, &self.book, peer.have));
                self.owed.insert(id.clone());
            }
        }
        std::mem::take(&mut self.owed).into_iter().map(|id| (id.clone(), Arc::new(self.sync_for(&id)))).collect()
    }

    fn sync_for(&self, id: &RobotId) -> Sync {
        let peer = self.peers.get(id);
        Sync {
            promised: Some(self.promised),
            have: Some(self.book.mark()),
            call: self.role != Role::Follower,
            fetch: self.source.as_ref() == Some(id),
            transfer: peer.map_or(0, |peer| peer.incoming.transfer),
            pages: peer.map_or(0, |peer| peer.incoming.pages),
            page: peer.and_then(|peer| Some(peer.outgoing.as_ref()?.page().clone())),
        }
    }

    fn promise(&mut self, term: Mark) {
        if term > self.promised {
            self.promised = term;
            self.step_down();
        }
    }

    /// Begins a hand-over, or ends one that both sides hold. Says whether it did.
    fn follow_seats(&mut self, seat: &Seat) -> bool {
        let is_held = self.sides(seat.root).all(|side| has_half(side, |clerk| self.is_held_by(seat, clerk)));
        let (index, head) = (self.book.mark().index + 1, &mut self.book.head);
        if head.former_clerks.is_empty() && head.clerks != seat.voters {
            head.former_clerks = std::mem::replace(&mut head.clerks, seat.voters.to_vec());
            true
        } else if !head.former_clerks.is_empty() && is_held {
            self.dropped = (std::mem::take(&mut head.former_clerks), index);
            true
        } else {
            false
        }
    }

    fn is_held_by(&self, seat: &Seat, clerk: &Clerk) -> bool {
        self.counts(seat, clerk, |peer| peer.have == self.book.mark())
    }

    /// Whether the clerk is this daemon, or a peer of which `holds` is true.
    fn counts(&self, seat: &Seat, clerk: &Clerk, holds: impl Fn(&Peer) -> bool) -> bool {
        (clerk.id.as_str(), clerk.birth) == (seat.me.as_str(), seat.birth) || self.peer(clerk).is_some_and(holds)
    }

    fn peer(&self, clerk: &Clerk) -> Option<&Peer> {
        self.peers.get(&RobotId::from(&clerk.id)).filter(|peer| peer.birth == clerk.birth)
    }
}

/// A majority, or exactly half with the first among them, as in a release. Any two such sets share a clerk.
fn has_half(clerks: &[Clerk], takes_part: impl Fn(&Clerk) -> bool) -> bool {
    let doubled = 2 * clerks.iter().filter(|clerk| takes_part(clerk)).count();
    doubled > clerks.len() || doubled == clerks.len() && clerks.first().is_some_and(takes_part)
}
