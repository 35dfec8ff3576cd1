//! What a daemon of a driving fleet hears and says.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use giveway_plan::{MAX_ROBOTS, RobotId};

use super::messages::Holdings;
use super::{Content, Driving, Letter};
use crate::authority::{Ask, Change, Claim};
use crate::context::Context;
use crate::error::require;
use crate::message::Body;
use crate::record::{self, Consensus, Stamp};
use crate::rules::Sabotage;
use crate::strategy::Intent;
use crate::{Hello, Refusal, Rejection};

/// Each with its receivers.
type Letters = Vec<(Vec<RobotId>, Content)>;

/// What the next poll sends, and what need not be sent again.
#[derive(Clone, Debug, Default)]
pub(super) struct Post {
    /// Peers on new links, which are owed all that this daemon has to say.
    greet: BTreeSet<RobotId>,
    presence: BTreeSet<RobotId>,
    /// What all links were last told of this daemon.
    shown: Option<Shown>,
    /// Peers that have shown an old record, and the newest that each was sent.
    behind: BTreeSet<RobotId>,
    record_sent: BTreeMap<RobotId, u64>,
    has_chosen: bool,
    has_new_charter: bool,
    consensus: Vec<(RobotId, Consensus)>,
    /// Peers to ask for every claim that is new.
    catch_up: BTreeSet<RobotId>,
    /// Who has been asked about this epoch and version of the own claim, under this record.
    asked: ((u64, u64, u64), BTreeSet<RobotId>),
    /// Each peer's latest question, until it can be answered.
    questions: BTreeMap<RobotId, Arc<Ask>>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
struct Shown {
    record: u64,
    birth: u64,
    is_confirmed: bool,
    is_stopping: bool,
    rival: Option<u64>,
}

impl Post {
    /// Founders hold the same claims already.
    pub fn skip_greetings(&mut self) {
        self.greet.clear();
    }

    pub fn catch_up_with(&mut self, voters: &[RobotId]) {
        self.catch_up.extend(voters.iter().cloned());
    }

    pub fn queue_consensus(&mut self, messages: Vec<(RobotId, Consensus)>, has_chosen: bool) {
        self.consensus.extend(messages);
        self.has_chosen |= has_chosen;
    }

    fn begin_anew(&mut self, peer: &RobotId) {
        self.questions.remove(peer);
        self.record_sent.remove(peer);
        self.asked.1.remove(peer);
        self.greet.insert(peer.clone());
    }
}

impl Driving {
    pub fn connected(&mut self, hello: &Hello) {
        self.disconnected(hello.id());
        self.roll.connected(hello);
        self.keeper.connected(hello.id());
    }

    pub fn disconnected(&mut self, peer: &RobotId) {
        self.roll.disconnected(peer);
        self.post.begin_anew(peer);
        self.strategy.hear(peer, None);
        self.has_changed = true;
    }

    pub fn receive(&mut self, cx: &mut Context, from: &RobotId, fleet: u64, letter: &Letter) -> Result<(), Rejection> {
        if self.roll.has_changed_fleet(from, fleet) {
            self.post.begin_anew(from);
        }
        let record = self.keeper.record();
        let is_believed = self.roll.hear(from, fleet, letter.stamp, record);
        let wants_record = matches!(letter.content, Content::Presence(_) | Content::Ask(..) | Content::Consensus(..));
        if fleet == self.roll.fleet() && letter.stamp.record < record.number() && wants_record {
            self.post.behind.insert(from.clone());
        }
        match &letter.content {
            Content::Presence(presence) => {
                if fleet == self.roll.fleet() && letter.stamp.record > record.number() {
                    self.post.presence.insert(from.clone());
                }
                if self.roll.take_presence(from, *presence) {
                    self.disown_store(cx);
                }
                self.has_changed = true;
            }
            // A chosen record is true whoever brings it.
            Content::Record(record) if fleet == self.roll.fleet() => self.keeper.learn(record),
            content if is_believed => self.believe(from, content)?,
            _ => {}
        }
        require(self.authority.peers().len() <= 2 * MAX_ROBOTS, "there are too many robots")
    }

    fn believe(&mut self, from: &RobotId, content: &Content) -> Result<(), Rejection> {
        match content {
            Content::Consensus(step, holdings) => {
                holdings.iter().for_each(|holdings| self.take_holdings(from, step, holdings));
                self.keeper.receive(from, step);
                if step.number() >= self.keeper.record().number() {
                    self.steward.see_step();
                }
            }
            Content::State(claim, intent) => self.hear_from(from, Some(claim), intent)?,
            Content::Progress(progress) => self.authority.hear_progress(from, progress)?,
            Content::Ask(ask, intent) => {
                self.hear_from(from, ask.claim(), intent)?;
                self.post.questions.insert(from.clone(), ask.clone());
            }
            Content::Answer(answer) => self.authority.count(from, answer),
            Content::Strays(claims) => claims.iter().for_each(|claim| self.authority.hear(claim)),
            Content::Charter(charter) => {
                let Some(upgrade) = &mut self.upgrade else { return Ok(()) };
                let merged = upgrade.charter.merged(charter)?;
                self.keeper.learn(&Arc::new(merged.draft()));
                self.post.has_new_charter |= merged != upgrade.charter;
                self.unstored.record |= merged != upgrade.charter;
                upgrade.charter = merged;
                upgrade.heard.insert(from.clone());
                self.has_changed = true;
            }
            Content::Presence(_) | Content::Record(_) | Content::Founding(_) => {}
        }
        Ok(())
    }

    fn hear_from(&mut self, from: &RobotId, claim: Option<&Claim>, intent: &Intent) -> Result<(), Rejection> {
        require(claim.is_none_or(|claim| claim.id() == from), "a robot speaks for another")?;
        claim.into_iter().for_each(|claim| self.authority.hear(claim));
        self.strategy.hear(from, Some(intent));
        Ok(())
    }

    fn take_holdings(&mut self, from: &RobotId, step: &Consensus, holdings: &Holdings) {
        holdings.claims.iter().for_each(|claim| self.authority.hear(claim));
        holdings.counts.iter().for_each(|(id, &count)| self.roll.raise_count(id, count, self.keeper.record()));
        let is_heard = |id: &RobotId| holdings.linked.contains(id) && !step.is_call();
        if let Some(change @ record::Change::Release { id, .. }) = self.keeper.preparation().cloned().as_ref()
            && is_heard(id)
        {
            let refusal = Refusal::NotNow(format!("robot {id} is not silent, as {from} hears it: tell it to leave"));
            self.requests.take_result(change, Err(refusal), 0);
            self.keeper.propose(record::Change::Nothing, Vec::new());
        }
    }

    /// What to say. It is sent only after the write that it rests on.
    pub(super) fn compose(&mut self, cx: &Context) -> Letters {
        let mut letters = Letters::new();
        let greeted: Vec<_> = std::mem::take(&mut self.post.greet).into_iter().filter(|id| cx.hears(id)).collect();
        let is_newly_confirmed = self.roll.is_confirmed() && self.post.shown.is_some_and(|shown| !shown.is_confirmed);
        self.tell_of_record(cx, &greeted, &mut letters);
        self.tell_of_claims(cx, &greeted, is_newly_confirmed, &mut letters);
        let number = self.keeper.record().number();
        for (peer, ask) in std::mem::take(&mut self.post.questions) {
            match (ask.record() <= number).then(|| self.authority.answer(&ask)).flatten() {
                Some(answer) => letters.push((vec![peer], Content::Answer(answer))),
                None => drop(self.post.questions.insert(peer, ask)),
            }
        }
        letters
    }

    pub(super) fn send(&self, cx: &mut Context, letters: Letters) {
        let stamp =
            Stamp { record: self.keeper.record().number(), birth: self.roll.birth(), writes: self.roll.writes() };
        for (mut to, content) in letters {
            to.retain(|id| cx.links.contains_key(id));
            cx.send(self.roll.fleet(), to, Body::Driving(Box::new(Letter { stamp, content })));
        }
    }

    fn tell_of_record(&mut self, cx: &Context, greeted: &[RobotId], letters: &mut Letters) {
        let (record, post) = (self.keeper.record(), &mut self.post);
        let has_new_charter = std::mem::take(&mut post.has_new_charter);
        if let Some(upgrade) = &self.upgrade {
            let to = if has_new_charter { cx.linked() } else { greeted.to_vec() };
            letters.push((to, Content::Charter(upgrade.charter.clone())));
        }

        let mut behind = std::mem::take(&mut post.behind);
        if std::mem::take(&mut post.has_chosen) {
            behind.extend(self.roll.linked_in(self.roll.fleet()).cloned());
        }
        behind.retain(|id| post.record_sent.insert(id.clone(), record.number()) < Some(record.number()));
        letters.push((behind.into_iter().collect(), Content::Record(record.clone())));

        let is_stopping = self.life == super::Life::Stopping;
        let (birth, is_confirmed, rival) = (self.roll.birth(), self.roll.is_confirmed(), self.roll.rival());
        let shown = Shown { record: record.number(), birth, is_confirmed, is_stopping, rival };
        let mut owed = std::mem::take(&mut post.presence);
        owed.extend(greeted.iter().cloned());
        if post.shown.replace(shown) != Some(shown) {
            owed.extend(cx.linked());
            self.unstored.standing = true;
        }
        let presence = |id: RobotId| Some((self.roll.presence_for(&id, record, is_stopping)?, id));
        letters.extend(
            owed.into_iter().filter_map(presence).map(|(presence, id)| (vec![id], Content::Presence(presence))),
        );

        let mut holdings = None;
        for (peer, step) in std::mem::take(&mut self.post.consensus) {
            let carried = step.carries_holdings().then(|| holdings.get_or_insert_with(|| self.holdings()).clone());
            letters.push((vec![peer], Content::Consensus(step, carried)));
        }
    }

    fn holdings(&self) -> Arc<Holdings> {
        let record = self.keeper.record();
        let linked = record
            .members()
            .iter()
            .filter(|(id, member)| member.role != record::Role::Left && self.roll.is_linked(id, record));
        Arc::new(Holdings {
            claims: self.authority.holdings().cloned().collect(),
            counts: self.roll.counts().clone(),
            linked: linked.map(|(id, _)| id.clone()).collect(),
        })
    }

    fn tell_of_claims(&mut self, cx: &Context, greeted: &[RobotId], is_newly_confirmed: bool, letters: &mut Letters) {
        let (authority, post) = (&self.authority, &mut self.post);
        let record = self.keeper.record();
        let mut catch_up = std::mem::take(&mut post.catch_up);
        catch_up.extend(greeted.iter().filter(|id| record.has_seat(id)).cloned());
        if self.strategy.take_inquiry() {
            catch_up.extend(cx.linked());
        }
        let mut awaited = Vec::new();
        if let Some(own) = authority.published() {
            let question = (own.epoch(), own.version(), record.number());
            if post.asked.0 != question {
                post.asked = (question, BTreeSet::new());
            }
            awaited = authority.awaited();
            awaited.retain(|id| cx.hears(id) && post.asked.1.insert(id.clone()) && !catch_up.contains(id));
        }

        let has_new_intent = self.strategy.take_intent_change();
        let intent = || self.strategy.intent().clone();
        if let Some(own) = authority.published() {
            let is_revised = authority.news().own > Some(Change::Progress) || has_new_intent || is_newly_confirmed;
            let mut told = if is_revised { cx.linked() } else { greeted.to_vec() };
            told.retain(|id| !catch_up.contains(id) && !awaited.contains(id));
            letters.push((told, Content::State(own.clone(), intent())));
            if authority.news().own.is_some() && !is_revised {
                letters.push((cx.linked(), Content::Progress(own.progress())));
            }
        }
        for (to, everywhere) in [(catch_up.into_iter().collect(), true), (awaited, false)] {
            if !to.is_empty() {
                let ask = authority.ask(everywhere, |id| !self.strategy.hears(id));
                letters.push((to, Content::Ask(Arc::new(ask), intent())));
            }
        }

        let has_strayed = authority.news().peers.iter().any(|(_, change)| *change == Change::Strayed);
        let told = if has_strayed { cx.linked() } else { greeted.to_vec() };
        let strays = authority.peers().values().filter(|claim| claim.is_off_route());
        let strays: Vec<_> = if told.is_empty() { Vec::new() } else { strays.cloned().collect() };
        if !strays.is_empty() && cx.rules().include(Sabotage::NoStrayNews) {
            letters.push((told, Content::Strays(strays)));
        }
    }
}
