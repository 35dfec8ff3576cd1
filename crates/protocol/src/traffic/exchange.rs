//! What a driving robot hears and says.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use giveway_plan::{MAX_ROBOTS, RobotId};

use super::messages::Seen;
use super::{Answer, Ask, State, Traffic};
use crate::config::Sabotage;
use crate::context::Context;
use crate::error::require;
use crate::message::Body;
use crate::{Message, Rejection};

/// What the next poll sends.
#[derive(Clone, Debug, Default)]
pub(super) struct Unsent {
    pub state: bool,
    pub progress: bool,
    pub charter: BTreeSet<RobotId>,
    pub ask: BTreeSet<RobotId>,
    /// Each peer's latest question.
    questions: BTreeMap<RobotId, Arc<Message>>,
}

impl Unsent {
    pub fn greeting(peers: BTreeSet<RobotId>) -> Self {
        Self { charter: peers.clone(), ask: peers, ..Self::default() }
    }
}

impl Traffic {
    /// A new link begins with the charter and a question, which carries the own state and fetches all that is new.
    pub fn connected(&mut self, peer: &RobotId) {
        self.disconnected(peer);
        self.unsent.charter.insert(peer.clone());
        self.unsent.ask.insert(peer.clone());
    }

    pub fn disconnected(&mut self, peer: &RobotId) {
        self.unsent.questions.remove(peer);
        (self.has_news, self.intent.must_retry) = (true, true);
    }

    pub fn receive(&mut self, cx: &Context, from: &RobotId, message: &Arc<Message>) -> Result<(), Rejection> {
        if message.fleet != self.fleet {
            return Err(Rejection(format!("robots {} and {from} drive in fleets that were founded apart", cx.id())));
        }
        match &message.body {
            Body::State(state) => self.hear_from(from, state)?,
            Body::Progress(progress) => {
                let is_news = self.peers.get_mut(from).map_or(Ok(false), |state| state.take_progress(progress))?;
                if is_news {
                    self.peer_changed(from, false);
                }
            }
            Body::Ask(ask) => {
                self.hear_from(from, &ask.state)?;
                self.unsent.questions.insert(from.clone(), message.clone());
            }
            Body::Answer(answer) => self.take_answer(from, answer)?,
            Body::Charter(charter) => {
                require(self.roster.known().has_room_for(charter), "a charter is too large")?;
                self.amend_charter(cx, |own| own.merge(charter));
                self.has_news = true;
                if std::mem::take(&mut self.is_returning) && !self.roster.known().has_member(cx.id()) {
                    self.enrol(cx);
                }
                // The peer may now be able to give the answer that it could not before.
                if !self.roster.is_installed() || self.ballot.as_ref().is_some_and(|ballot| !ballot.has_vote(from)) {
                    self.unsent.ask.insert(from.clone());
                }
            }
            _ => {}
        }
        Ok(())
    }

    pub(super) fn speak(&mut self, cx: &mut Context) {
        let Unsent { state, progress, charter, mut ask, questions } = std::mem::take(&mut self.unsent);
        let linked =
            |cx: &Context, peers: &BTreeSet<RobotId>| peers.iter().filter(|id| cx.hears(id)).cloned().collect();
        if !charter.is_empty() {
            cx.send(self.fleet, linked(cx, &charter), Body::Charter(self.roster.known().clone()));
        }
        if self.is_member() && (state || progress) {
            let mut others: Vec<_> = cx.links.keys().filter(|id| !ask.contains(id)).cloned().collect();
            others.sort_unstable();
            let body =
                if state { Body::State(Arc::new(self.own.clone())) } else { Body::Progress(self.own.progress()) };
            cx.send(self.fleet, others, body);
        }
        ask.retain(|_| self.is_member());
        if !ask.is_empty() {
            let seen =
                |state: &State| Seen { epoch: state.epoch, sequence: state.sequence, silent: !cx.hears(&state.id) };
            let seen = self.peers.values().map(|state| (state.id.clone(), seen(state))).collect();
            cx.send(
                self.fleet,
                linked(cx, &ask),
                Body::Ask(Ask { state: self.own.clone(), roster: self.roster.digest(), seen }),
            );
        }
        for (peer, question) in questions {
            if let Body::Ask(ask) = &question.body {
                self.unstored.has_answered = true;
                cx.send(self.fleet, vec![peer], Body::Answer(self.answer(cx, ask)));
            }
        }
    }

    fn answer(&self, cx: &Context, ask: &Ask) -> Answer {
        let own = Some(&self.own).filter(|own| self.is_member() && ask.lacks(own, true));
        let relayed = self.peers.values().filter(|state| cx.config.obeys(Sabotage::NoRelay) && ask.lacks(state, false));
        let roster = if ask.roster == self.roster.digest() { ask.roster } else { 0 };
        let states = own.into_iter().chain(relayed).cloned().collect();
        Answer { version: ask.state.version, roster, installed: self.roster.is_installed(), states }
    }

    fn take_answer(&mut self, from: &RobotId, answer: &Answer) -> Result<(), Rejection> {
        require(self.peers.len() + answer.states.len() <= 2 * MAX_ROBOTS, "there are too many robots")?;
        answer.states.iter().for_each(|state| self.hear(state));
        if answer.roster == self.roster.digest() {
            self.roster.hear(from, answer.installed);
        }
        self.ballot.iter_mut().for_each(|ballot| ballot.count(from, answer));
        Ok(())
    }

    fn hear_from(&mut self, from: &RobotId, state: &State) -> Result<(), Rejection> {
        require(state.id == *from, "a robot speaks for another")?;
        self.hear(state);
        Ok(())
    }

    /// A state may arrive before the charter that lets its robot in.
    fn hear(&mut self, state: &State) {
        let held = self.peers.get(&state.id);
        let is_newer = held.is_none_or(|held| (held.epoch, held.sequence) < (state.epoch, state.sequence));
        if is_newer && state.id != self.own.id && state.epoch >= self.roster.known().epoch_of(&state.id) {
            let is_revised = held.is_none_or(|held| (held.epoch, held.version) != (state.epoch, state.version));
            self.intent.is_outranked |=
                is_revised && state.proposal.is_some() && state.seniority() < self.own.seniority();
            self.peers.insert(state.id.clone(), state.clone());
            self.peer_changed(&state.id, is_revised);
            self.has_news = true;
        }
    }

    fn peer_changed(&mut self, peer: &RobotId, is_revised: bool) {
        let unstored = if is_revised { &mut self.unstored.revised } else { &mut self.unstored.progressed };
        if !unstored.contains(peer) {
            unstored.insert(peer.clone());
        }
        self.ballot.iter_mut().for_each(|ballot| ballot.forget_verdict(peer));
        self.intent.may_retry = true;
    }
}
