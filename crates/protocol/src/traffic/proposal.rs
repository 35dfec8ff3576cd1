//! From a proposed tail to a committed or a withdrawn one.

use std::collections::BTreeMap;
use std::sync::Arc;

use giveway_plan::RobotId;

use super::space::{Candidate, Verdict};
use super::{Answer, Traffic};
use crate::config::Sabotage;
use crate::context::Context;
use crate::{Move, Note};

#[derive(Clone, Debug)]
pub(super) struct Ballot {
    candidate: Arc<Candidate>,
    /// The version of the own state that first held it, and the roster under which it was proposed.
    version: u64,
    roster: u64,
    /// Who has stored the proposal and so promised to wait for it, and whether that also counts as a vote.
    answers: BTreeMap<RobotId, bool>,
    /// For the peers whose states have not changed since they were compared.
    verdicts: BTreeMap<RobotId, Verdict>,
}

impl Ballot {
    pub fn count(&mut self, peer: &RobotId, answer: &Answer) {
        if answer.version >= self.version && answer.roster == self.roster {
            *self.answers.entry(peer.clone()).or_default() |= answer.installed;
        }
    }

    pub fn has_vote(&self, peer: &RobotId) -> bool {
        self.answers.get(peer) == Some(&true)
    }

    pub fn forget_verdict(&mut self, peer: &RobotId) {
        self.verdicts.remove(peer);
    }
}

impl Traffic {
    /// Fails with the peers whose commitments or proposals are already known to stand against it.
    pub(super) fn propose(&mut self, cx: &mut Context, tail: Vec<Move>) -> Result<(), Vec<RobotId>> {
        let graph = cx.world.graph();
        let candidate = Arc::new(Candidate::new(graph, &self.own, &tail));
        let verdicts: BTreeMap<_, _> =
            self.peers.iter().map(|(id, peer)| (id.clone(), candidate.verdict(graph, peer))).collect();
        cx.work.checked += self.peers.values().map(|peer| 4 * peer.moves().len() as u64).sum::<u64>();
        let against: Vec<_> =
            verdicts.iter().filter(|&(_, &verdict)| verdict > Verdict::Promise).map(|(id, _)| id.clone()).collect();
        if !against.is_empty() {
            return Err(against);
        }
        self.errand.next_move += tail.len() as u64;
        self.unstored.errand = true;
        self.edit().proposal = Some(tail.into());
        self.ballot = Some(Ballot {
            candidate,
            version: self.own.version,
            roster: self.roster.digest(),
            answers: BTreeMap::new(),
            verdicts,
        });
        self.unsent.ask.extend(cx.links.keys().cloned());
        cx.note(Note::Proposed { version: self.own.version });
        Ok(())
    }

    pub(super) fn decide(&mut self, cx: &mut Context) {
        let has_quorum = self.has_quorum(cx) || !cx.config.obeys(Sabotage::NoMajority);
        let Some(ballot) = &mut self.ballot else { return };
        let mut is_lost = !has_quorum || ballot.roster != self.roster.digest();
        let mut is_won = !cx.config.obeys(Sabotage::NoMajority)
            || self.roster.is_majority(|id| id == cx.id() || ballot.has_vote(id));
        for (id, peer) in &self.peers {
            let verdict = *ballot.verdicts.entry(id.clone()).or_insert_with(|| {
                cx.work.checked += 4 * peer.moves().len() as u64;
                ballot.candidate.verdict(cx.world.graph(), peer)
            });
            let can_wait = match verdict {
                Verdict::Nothing => continue,
                Verdict::Promise if ballot.answers.contains_key(id) || !cx.config.obeys(Sabotage::NoPromises) => {
                    continue;
                }
                Verdict::Promise => cx.hears(id),
                _ if !cx.config.obeys(Sabotage::NoRecheck) => continue,
                // The junior withdraws when it hears of this one, unless it has committed by then.
                Verdict::RivalProposal => cx.hears(id) && self.own.seniority() < peer.seniority(),
                Verdict::Commitment => false,
            };
            (is_won, is_lost) = (false, is_lost || !can_wait);
        }
        if is_lost {
            self.withdraw(cx);
            self.lost(cx);
        } else if is_won {
            self.commit(cx);
        }
    }

    /// Drops the search and the proposal, if there are any. That releases all promises.
    pub(super) fn withdraw(&mut self, cx: &mut Context) {
        cx.cancel_search();
        self.intent.finding = None;
        if self.ballot.take().is_some() {
            cx.note(Note::Withdrew { version: self.own.version });
            self.edit().proposal = None;
        }
    }

    /// Who has yet to answer.
    pub(super) fn awaited(&self) -> Vec<RobotId> {
        let is_late =
            |id: &&RobotId| **id != self.own.id && self.ballot.as_ref().is_some_and(|ballot| !ballot.has_vote(id));
        self.roster.known().robots().filter(is_late).cloned().collect()
    }

    fn commit(&mut self, cx: &mut Context) {
        cx.note(Note::Committed { version: self.own.version });
        let own = self.edit();
        let tail = own.proposal.take().unwrap_or_default();
        own.replace_tail(&tail);
        (own.unplaced, own.stray, own.urgent) = (false, None, false);
        own.wishes.retain(|wish| wish.depth == 0);
        self.ballot = None;
        self.errand.is_route_obsolete = false;
        self.unstored.errand = true;
        self.unstored.with_all_peers();
        self.intent.succeeded();
    }
}
