//! Who holds which space, in which order, and what is cleared. It knows no goal, timer, rank or search, and stays
//! safe whatever it is asked. docs/protocol.md gives the argument.
//!
//! Each robot writes only its own [`Claim`]. It commits a proposal by writing it to a majority of the voters and
//! reading back the claims that meet it, so of any two robots that commit, at least one has seen the other.

mod alteration;
mod claim;
mod codec;
mod desk;
mod ledger;
#[cfg(test)]
mod model;
mod space;
#[cfg(test)]
mod tests;
mod vote;

use std::collections::BTreeMap;
use std::sync::Arc;

use giveway_plan::internal::{Figure, Pose};
use giveway_plan::{Graph, RobotId};

pub use alteration::Obstacle;
pub(crate) use claim::{Claim, Footing};
pub(crate) use desk::Desk;
pub(crate) use ledger::Change;
use ledger::Ledger;
use space::Candidate;
pub(crate) use space::{Hold, Tail, Verdict, holds};
pub(crate) use vote::{Answer, Ask};
use vote::{Seen, Tally};

use crate::atlas::Atlas;
use crate::error::Rejection;
use crate::record::{Role, Standing};
use crate::rules::{Rules, Sabotage};
use crate::site::Transfer;
use crate::trail::Trail;
use crate::wire2::Progress;

#[derive(Clone, Debug)]
pub(crate) struct Authority {
    graph: Arc<Graph>,
    me: RobotId,
    rules: Rules,
    standing: Standing,
    /// `None` in a daemon that holds no space, or does not know where its robot is.
    own: Option<Claim>,
    next_move: u64,
    ledger: Ledger,
    /// The answers since the own claim last needed a majority.
    tally: Option<Tally>,
    /// Whether a majority has answered in this run of the program. Until then the robot may have been released.
    is_accepted: bool,
    /// The proposal indexed by place, and its verdicts on the claims that have not changed since.
    comparison: Option<(Arc<Candidate>, BTreeMap<RobotId, Verdict>)>,
    /// To the map that is announced.
    expected: Option<Arc<Transfer>>,
    due: Due,
    news: News,
}

/// What the next write must hold. The greater includes the lesser.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
enum Due {
    #[default]
    Nothing,
    Versions,
    Progress,
}

/// What has changed since it was last asked for.
#[derive(Clone, Debug, Default)]
pub(crate) struct News {
    pub own: Option<Change>,
    pub peers: Vec<(RobotId, Change)>,
    /// The fleet holds a later claim of this robot than its store did.
    pub is_store_old: bool,
    /// How many comparisons were made.
    pub checked: u64,
}

impl Authority {
    /// Takes up stored claims. The own proposal is dropped, as its votes were only counted in memory.
    pub fn new(
        graph: Arc<Graph>,
        me: RobotId,
        rules: Rules,
        own: Option<Claim>,
        peers: Vec<Claim>,
        next_move: u64,
    ) -> Self {
        let mut this = Self {
            ledger: Ledger::restored(&graph, peers),
            graph,
            me,
            rules,
            standing: Standing::default(),
            next_move: next_move.max(own.as_ref().map_or(1, |own| own.next_move)),
            own,
            tally: None,
            is_accepted: !rules.include(Sabotage::NoConfirmation),
            comparison: None,
            expected: None,
            due: Due::Nothing,
            news: News::default(),
        };
        this.desk().withdraw();
        this.tally = this.own.as_ref().map(Tally::new);
        this
    }

    /// For a founder that has not restarted. All founders hold the same first claims, so those need no votes.
    pub fn founded(self) -> Self {
        Self { tally: None, is_accepted: true, ..self }
    }

    pub fn own(&self) -> Option<&Claim> {
        self.own.as_ref()
    }

    /// Under this daemon's own id there is the claim of a store that it has lost, if any.
    pub fn peers(&self) -> &Atlas<Claim> {
        self.ledger.claims()
    }

    pub fn graph(&self) -> &Graph {
        &self.graph
    }

    pub fn standing(&self) -> &Standing {
        &self.standing
    }

    pub fn next_move(&self) -> u64 {
        self.next_move
    }

    /// Whether the fleet has confirmed this daemon since it started, and its record still lets it clear.
    pub fn may_clear(&self) -> bool {
        let Standing { record, is_confirmed, has_rival, .. } = &self.standing;
        self.is_accepted && *is_confirmed && record.is_agreed() && !has_rival
    }

    /// Whether a majority holds the own claim as it was when it last needed one.
    pub fn is_kept(&self) -> bool {
        self.tally.as_ref().is_none_or(Tally::has_majority)
    }

    /// The own claim, if peers may have it. An old store's could pass for the newest, but where a robot says that it
    /// has strayed to is true whatever its store.
    pub fn published(&self) -> Option<&Claim> {
        self.own.as_ref().filter(|own| self.standing.is_confirmed || own.is_off_route())
    }

    /// Takes up what the record allows now. Call it before anything else in each turn.
    pub fn follow(&mut self, standing: Standing) {
        let is_new_record = !Arc::ptr_eq(&standing.record, &self.standing.record);
        self.standing = standing;
        let epoch = self.standing.member.filter(|member| member.role == Role::Robot).map(|member| member.epoch);
        if let Some(former) = self.own.take_if(|own| Some(own.epoch) != epoch) {
            self.forget_own();
            self.hear(&former);
        }
        if is_new_record {
            self.ledger.retain(|claim| self.standing.record.upholds(&claim.id, claim.epoch));
            self.due = self.due.max(Due::Versions);
        }
        self.review_votes();
    }

    /// Gives up the own claim, which is not the newest. The fleet goes on holding the newest.
    pub fn forget_own(&mut self) {
        (self.own, self.tally, self.comparison) = (None, None, None);
        self.changed_own(Change::Version);
    }

    /// The robot says where it is, with no place agreed. Its moves are void. Fails unless the record lists it.
    pub fn report(&mut self, figure: Figure, at: Pose, footing: Footing) -> bool {
        let member = self.standing.member.filter(|member| member.role == Role::Robot && footing != Footing::Placed);
        let Some(member) = member.filter(|_| self.own.is_some() || self.standing.is_confirmed) else { return false };
        let former = self.ledger.claims().get(&self.me);
        self.next_move = self.next_move.max(former.map_or(0, |former| former.next_move));
        self.ledger.retain(|claim| claim.id != self.me);
        let mut own = Claim::new(self.me.clone(), member.epoch, figure, at, footing, &[]);
        own.sequence = self.own.as_ref().map_or(0, |earlier| earlier.sequence);
        (self.own, self.comparison) = (Some(own), None);
        self.edit(Change::Version, |_| ());
        self.tally = self.own.as_ref().map(Tally::new);
        self.review_votes();
        true
    }

    /// The robot has finished this move, and so all before it. Fails for one that was never cleared.
    pub fn reached(&mut self, move_id: u64) -> bool {
        let Some(own) = &self.own else { return false };
        match own.moves().iter().position(|step| step.id == move_id) {
            Some(index) if index < own.cleared => self.edit(Change::Progress, |own| own.finish(index + 1)),
            _ => return move_id < own.moves().first().map_or(self.next_move, |step| step.id),
        }
        true
    }

    pub fn hear(&mut self, claim: &Claim) {
        if let Some(own) = self.own.as_ref().filter(|own| own.id == claim.id) {
            self.news.is_store_old |= claim.serial() > own.serial() && self.rules.include(Sabotage::NoWriteCounts);
        } else if self.standing.record.upholds(&claim.id, claim.epoch)
            && let Some(change) = self.ledger.enter(&self.graph, claim)
        {
            self.changed_peer(&claim.id, change);
        }
    }

    pub fn hear_progress(&mut self, from: &RobotId, progress: &Progress) -> Result<(), Rejection> {
        if self.ledger.take_progress(from, progress)? {
            self.changed_peer(from, Change::Progress);
        }
        Ok(())
    }

    /// Names the claims that it holds and wants kept up to date: those that meet its own, or all.
    pub fn ask(&self, everywhere: bool, is_silent: impl Fn(&RobotId) -> bool) -> Ask {
        let claim = self.published().cloned();
        let seen = self.meeting(claim.as_ref(), everywhere).chain(&self.own).map(|held| {
            let silent = held.id == self.me || is_silent(&held.id);
            (held.id.clone(), Seen { epoch: held.epoch, sequence: held.sequence, silent })
        });
        Ask { seen: seen.collect(), claim, record: self.standing.record.number(), everywhere }
    }

    /// An answer is a vote and a promise, so the asker's claim is stored before it is sent. An unconfirmed daemon,
    /// which may have forgotten earlier answers, gives none.
    pub fn answer(&mut self, ask: &Ask) -> Option<Answer> {
        if !self.standing.is_confirmed {
            return None;
        }
        ask.claim.iter().for_each(|claim| self.hear(claim));
        self.due = self.due.max(Due::Versions);
        let is_near = |own: &&Claim| ask.claim().is_none_or(|it| it.bounds(&self.graph).meets(own.bounds(&self.graph)));
        let own = self.own.iter().filter(|own| ask.everywhere || ask.seen.contains_key(&own.id) || is_near(own));
        let named = ask.seen.keys().filter_map(|id| self.peers().get(id));
        let unnamed = self.meeting(ask.claim(), ask.everywhere).filter(|claim| !ask.seen.contains_key(&claim.id));
        let relayed = named.chain(unnamed).filter(|_| self.rules.include(Sabotage::NoRelay));
        let number = self.standing.record.number();
        Some(Answer {
            asked: ask.claim.as_ref().map_or((0, 0), |claim| (claim.epoch, claim.version)),
            vote: (self.standing.may_vote && ask.record == number).then_some(number),
            promise: self.own.as_ref().map(|own| own.epoch),
            claims: own.chain(relayed).filter(|claim| ask.lacks(claim, &self.me)).cloned().collect(),
        })
    }

    pub fn count(&mut self, from: &RobotId, answer: &Answer) {
        answer.claims.iter().for_each(|claim| self.hear(claim));
        self.tally.iter_mut().for_each(|tally| tally.count(from, answer));
    }

    /// The voters and the overtaken robots whose answers it still needs.
    pub fn awaited(&self) -> Vec<RobotId> {
        let Some(tally) = &self.tally else { return Vec::new() };
        let is_late = |id: &&RobotId| **id != self.me && !tally.has_majority() && !tally.has_vote(id, &self.standing);
        let verdicts = self.comparison.iter().flat_map(|(_, verdicts)| verdicts);
        let overtaken = verdicts.filter(|&(id, &verdict)| verdict == Verdict::Promise && !self.has_promised(id));
        let mut awaited: Vec<_> =
            self.standing.record.seats().iter().filter(is_late).chain(overtaken.map(|(id, _)| id)).cloned().collect();
        awaited.sort();
        awaited.dedup();
        awaited
    }

    /// Every claim that it holds, as a hand-over needs.
    pub fn holdings(&self) -> impl Iterator<Item = &Claim> {
        self.own.iter().chain(self.peers().values())
    }

    /// The next write is to leave nothing out.
    pub fn store_everything(&mut self) {
        self.due = Due::Progress;
    }

    /// What must be durable before anything is sent or shown. `None` removes a claim.
    pub fn take_writes(&mut self) -> (Vec<(RobotId, Option<&Claim>)>, News) {
        let due = std::mem::take(&mut self.due);
        let mut robots =
            if due == Due::Nothing { Default::default() } else { self.ledger.take_unstored(due == Due::Progress) };
        robots.retain(|_| self.rules.include(Sabotage::NoStoredVotes));
        let news = std::mem::take(&mut self.news);
        robots.extend(news.own.map(|_| self.me.clone()));
        let held = |id: &RobotId| self.own.as_ref().filter(|own| own.id == *id).or(self.peers().get(id));
        (robots.into_iter().map(|id| (id.clone(), held(&id))).collect(), news)
    }

    /// What has changed since the last write.
    pub fn news(&self) -> &News {
        &self.news
    }

    /// The peers' claims that meet `claim` in space, or all.
    fn meeting(&self, claim: Option<&Claim>, everywhere: bool) -> impl Iterator<Item = &Claim> {
        let near = claim.filter(|_| !everywhere).map(|claim| {
            let trail = Trail::new(claim.sweeps(&self.graph));
            self.peers().near(claim.bounds(&self.graph)).filter(move |peer| peer.meets(&self.graph, &trail))
        });
        near.into_iter().flatten().chain(everywhere.then(|| self.peers().values()).into_iter().flatten())
    }

    fn review_votes(&mut self) {
        if let Some(tally) = &mut self.tally {
            tally.review(&self.me, &self.standing);
            self.is_accepted |= tally.has_majority() && self.standing.is_confirmed;
        }
    }

    fn has_promised(&self, peer: &RobotId) -> bool {
        self.tally.as_ref().zip(self.peers().get(peer)).is_some_and(|(tally, claim)| tally.has_promise(claim))
    }

    fn edit(&mut self, change: Change, edit: impl FnOnce(&mut Claim)) {
        let Some(own) = &mut self.own else { return };
        edit(own);
        own.sequence += 1;
        own.next_move = self.next_move;
        if change > Change::Progress {
            own.version = own.sequence;
        }
        self.changed_own(change);
    }

    fn changed_own(&mut self, change: Change) {
        self.news.own = self.news.own.max(Some(change));
        self.due = self.due.max(Due::Versions);
    }

    fn changed_peer(&mut self, peer: &RobotId, change: Change) {
        if let Some((_, verdicts)) = &mut self.comparison {
            verdicts.remove(peer);
        }
        self.news.peers.push((peer.clone(), change));
        // Nobody may be left to tell it of these again.
        let has_arrived = self.peers().get(peer).is_some_and(|claim| claim.moves().is_empty());
        let is_stray = change == Change::Strayed && self.rules.include(Sabotage::NoStrayNews);
        if is_stray || has_arrived && self.standing.record.has_seat(&self.me) {
            self.due = Due::Progress;
        }
    }
}
