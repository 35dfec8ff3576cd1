//! What a daemon of a driving fleet hears and says.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Duration;

use giveway_plan::{MAX_ROBOTS, RobotId};

use super::messages::{Holdings, Leg, Relayed};
use super::{Content, Driving, Letter};
use crate::authority::{Ask, Change, Claim};
use crate::context::Context;
use crate::error::require;
use crate::hello::SITE_VERSION;
use crate::message::Body;
use crate::record::{self, Consensus, Presence, Stamp};
use crate::rules::Sabotage;
use crate::strategy::Intent;
use crate::{Hello, Refusal, Rejection};

/// How long a voter may go without a driving robot's count of writes, by which it would know an old store.
const RETELLING: Duration = Duration::from_secs(4);

/// Each with its receivers.
pub(super) type Letters = Vec<(Vec<RobotId>, Content)>;

/// What the next poll sends, and what need not be sent again.
#[derive(Clone, Debug, Default)]
pub(super) struct Post {
    /// Peers on new links, which are owed all that this daemon has to say.
    greet: BTreeSet<RobotId>,
    presence: BTreeSet<RobotId>,
    /// Peers that may be on another map. They read nothing that it says, so it begins anew once they are on its own.
    foreign: BTreeSet<RobotId>,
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
    /// When every voter was last sent the own claim, or its progress.
    all_told_at: Duration,
    /// Who has been asked about this epoch and version of the own claim, under this record.
    asked: ((u64, u64, u64), BTreeSet<RobotId>),
    /// Each peer's latest question, until it can be answered, and the voter that passed it on.
    questions: BTreeMap<RobotId, (Arc<Ask>, Option<RobotId>)>,
    /// What it is to pass on, by receiver and sender, and whether it is an answer.
    relays: BTreeMap<(RobotId, RobotId, bool), Relayed>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
struct Shown {
    record: u64,
    birth: u64,
    is_confirmed: bool,
    is_stopping: bool,
    is_seeking: bool,
    is_working: bool,
    holds_next_chart: bool,
    rival: Option<u64>,
}

impl Post {
    /// Founders hold the same claims already.
    pub fn skip_greetings(&mut self) {
        self.greet.clear();
    }

    pub fn greet(&mut self, peers: Vec<RobotId>) {
        self.greet.extend(peers);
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
    pub fn connected(&mut self, cx: &Context, hello: &Hello) {
        self.disconnected(hello.id());
        if hello.terms.edition != cx.edition.as_ref().map_or(0, |edition| edition.since) {
            self.post.foreign.insert(hello.id().clone());
        }
        self.roll.connected(hello);
        self.keeper.connected(hello.id());
    }

    pub fn disconnected(&mut self, peer: &RobotId) {
        self.roll.disconnected(peer);
        self.post.foreign.remove(peer);
        self.charts.relink(peer);
        self.begin_anew_with(peer);
    }

    /// What was on its way is in terms of the map before.
    pub(super) fn begin_links_anew(&mut self, cx: &Context) {
        (self.post.questions, self.post.relays) = Default::default();
        self.post.foreign.extend(cx.linked());
        cx.linked().iter().for_each(|peer| self.begin_anew_with(peer));
    }

    fn begin_anew_with(&mut self, peer: &RobotId) {
        self.post.begin_anew(peer);
        self.bulletin.lose_link(peer);
        self.clerk.lose_link(peer);
        self.has_changed = true;
    }

    pub fn receive(&mut self, cx: &mut Context, from: &RobotId, fleet: u64, letter: &Letter) -> Result<(), Rejection> {
        if self.roll.has_changed_fleet(from, fleet) {
            self.post.begin_anew(from);
            self.clerk.lose_link(from);
        }
        let is_foreign = letter.edition != cx.tag();
        if is_foreign {
            self.post.foreign.insert(from.clone());
        } else if self.post.foreign.remove(from) {
            self.begin_anew_with(from);
            self.keeper.connected(from);
        }
        if fleet == self.roll.fleet() {
            self.clock.hear(letter.clock);
            if letter.is_working {
                self.strategy.begin_work();
            }
            let contact =
                (letter.contact as usize).checked_sub(1).and_then(|seat| self.keeper.record().seats().get(seat));
            self.bulletin.set_client(from, contact == Some(cx.id()));
        }
        let record = self.keeper.record();
        let is_believed = self.roll.hear(from, fleet, letter.stamp, record);
        let wants_record =
            is_foreign || matches!(letter.content, Content::Presence(_) | Content::Ask(..) | Content::Consensus(..));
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
                self.bulletin.touch(from);
                self.has_changed = true;
            }
            // A chosen record is true whoever brings it.
            Content::Record(record) if fleet == self.roll.fleet() => self.keeper.learn(record),
            Content::ChartCall(call) if fleet == self.roll.fleet() => self.charts.take_call(from, *call),
            Content::ChartPage(page) if fleet == self.roll.fleet() => self.charts.take_page(cx, from, page),
            _ if is_foreign => {}
            Content::Jobs(mail) if is_believed => self.clerk.receive(from, letter.stamp.birth, mail),
            content if is_believed => self.believe(cx, from, content)?,
            _ => {}
        }
        require(self.authority.peers().len().max(self.clerk.callers()) <= 2 * MAX_ROBOTS, "there are too many robots")
    }

    fn believe(&mut self, cx: &Context, from: &RobotId, content: &Content) -> Result<(), Rejection> {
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
                self.post.questions.insert(from.clone(), (ask.clone(), None));
            }
            Content::Relay(Leg::To(receiver), relayed) if cx.links.contains_key(receiver) => {
                let key = (receiver.clone(), from.clone(), matches!(relayed, Relayed::Answer(_)));
                self.post.relays.insert(key, relayed.clone());
            }
            Content::Relay(Leg::From(asker), Relayed::Ask(ask, intent)) => {
                require(self.post.questions.len() <= 2 * MAX_ROBOTS, "there are too many robots")?;
                self.hear_from(asker, ask.claim(), intent)?;
                self.post.questions.insert(asker.clone(), (ask.clone(), Some(from.clone())));
            }
            Content::Relay(Leg::From(answerer), Relayed::Answer(answer)) => self.authority.count(answerer, answer),
            Content::Advice(advice) => {
                require(advice.id() == from, "a robot speaks for another")?;
                self.strategy.hear_advice(cx, advice);
            }
            Content::Look(look) => self.bulletin.take_look(from, look),
            Content::View(view) => self.take_view(cx, from, view),
            Content::News(notice) => self.hear_from(notice.claim.id(), Some(&notice.claim), &notice.intent)?,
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
            Content::Presence(_)
            | Content::Record(_)
            | Content::Founding(_)
            | Content::Relay(Leg::To(_), _)
            | Content::Jobs(_)
            | Content::ChartCall(_)
            | Content::ChartPage(_)
            | Content::Foreign(_) => {}
        }
        Ok(())
    }

    fn hear_from(&mut self, from: &RobotId, claim: Option<&Claim>, intent: &Arc<Intent>) -> Result<(), Rejection> {
        require(claim.is_none_or(|claim| claim.id() == from), "a robot speaks for another")?;
        claim.into_iter().for_each(|claim| self.authority.hear(claim));
        self.bulletin.hear(from, claim, intent);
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
        for (peer, (ask, via)) in std::mem::take(&mut self.post.questions) {
            match ((ask.record() <= number).then(|| self.authority.answer(&ask)).flatten().map(Arc::new), via) {
                (Some(answer), None) => letters.push((vec![peer], Content::Answer(answer))),
                (Some(answer), Some(via)) => {
                    letters.push((vec![via], Content::Relay(Leg::To(peer), Relayed::Answer(answer))))
                }
                (None, via) => drop(self.post.questions.insert(peer, (ask, via))),
            }
        }
        for ((receiver, sender, _), relayed) in std::mem::take(&mut self.post.relays) {
            letters.push((vec![receiver], Content::Relay(Leg::From(sender), relayed)));
        }
        self.tell_of_board(cx, &mut letters);
        self.tell_of_charts(cx, &mut letters);
        letters
    }

    pub(super) fn send(&self, cx: &mut Context, mut letters: Letters) {
        letters.retain(|(to, _)| !to.is_empty());
        if letters.is_empty() {
            return;
        }
        let stamp =
            Stamp { record: self.keeper.record().number(), birth: self.roll.birth(), writes: self.roll.writes() };
        let (is_working, clock, edition) = (self.strategy.is_working(), self.clock.read(cx.now), cx.tag());
        let contact = self.contact_seat(cx).filter(|_| !self.is_small()).map_or(0, |seat| seat as u32 + 1);
        for (mut to, content) in letters {
            // An earlier release would read the numbers on its own map. The record shuts it out.
            let is_for_all = edition == 0 || matches!(content, Content::Record(_));
            to.retain(|id| cx.links.contains_key(id) && (is_for_all || cx.speaks(id, SITE_VERSION)));
            cx.send(
                self.roll.fleet(),
                to,
                Body::Driving(Box::new(Letter { stamp, clock, contact, is_working, edition, content })),
            );
        }
    }

    fn tell_of_record(&mut self, cx: &Context, greeted: &[RobotId], letters: &mut Letters) {
        // A voter tells all that work has begun, if only by the envelope.
        let (is_seeking, is_working) =
            (self.is_seeking(cx), self.strategy.is_working() && self.keeper.record().has_seat(cx.id()));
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
        let holds_next_chart = self.charts.announced(record).is_some();
        let shown = Shown {
            record: record.number(),
            birth,
            is_confirmed,
            is_stopping,
            is_seeking,
            is_working,
            holds_next_chart,
            rival,
        };
        let mut owed = std::mem::take(&mut post.presence);
        owed.extend(greeted.iter().cloned());
        let before = post.shown.replace(shown);
        if before != Some(shown) {
            // Most of a large fleet's founders will never hear from each other again.
            owed.extend(if before.is_none() && !self.knows_all(cx) { self.audience(cx) } else { cx.linked() });
            self.unstored.standing = true;
        }
        let presence = |id: RobotId| {
            Some((Presence { is_seeking, holds_next_chart, ..self.roll.presence_for(&id, record, is_stopping)? }, id))
        };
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
        let (is_small, knows_all) = (self.is_small(), self.knows_all(cx));
        let mut catch_up = std::mem::take(&mut self.post.catch_up);
        catch_up.extend(greeted.iter().filter(|id| self.keeper.record().has_seat(id)).cloned());
        if self.strategy.take_inquiry() {
            catch_up.extend(self.audience(cx));
            self.bulletin.turn_to_next_voter();
        }
        let (mut awaited, mut unlinked) = (Vec::new(), Vec::new());
        if let Some(own) = self.authority.published() {
            let question = (own.epoch(), own.version(), self.keeper.record().number());
            if self.post.asked.0 != question {
                self.post.asked = (question, BTreeSet::new());
            }
            awaited = self.authority.awaited();
            let is_in_reach = |id: &RobotId| cx.hears(id) || !knows_all && self.has_quorum;
            awaited.retain(|id| is_in_reach(id) && self.post.asked.1.insert(id.clone()) && !catch_up.contains(id));
            unlinked = awaited.extract_if(.., |id| !cx.hears(id)).collect();
        }

        let (has_new_intent, has_new_advice) = (self.strategy.take_intent_change(), self.strategy.take_advice_change());
        let (authority, intent) = (&self.authority, || self.strategy.intent().clone());
        let audience = |is_news: bool| match is_news {
            true => self.audience(cx),
            false => greeted.iter().filter(|id| is_small || self.keeper.record().has_seat(id)).cloned().collect(),
        };
        let mut has_told_all = authority.news().own.is_some();
        if let Some(own) = authority.published() {
            // A stray tells all whom it can, as it may have no link to a voter.
            let is_revised = authority.news().own > Some(Change::Progress) || has_new_intent || is_newly_confirmed;
            let mut told = if is_revised && own.is_off_route() { cx.linked() } else { audience(is_revised) };
            told.retain(|id| !catch_up.contains(id) && !awaited.contains(id));
            if !told.is_empty() {
                letters.push((told, Content::State(own.clone(), intent())));
            }
            if authority.news().own.is_some() && !is_revised {
                // A robot that stands sends no later progress, which would make up for this if its contact fails.
                let is_for_all = is_small || own.cleared().is_empty() || self.post.all_told_at + RETELLING <= cx.now;
                has_told_all = is_for_all;
                let told = if is_for_all { audience(true) } else { self.contact(cx).into_iter().collect() };
                letters.push((told, Content::Progress(own.progress())));
            }
        }
        if let Some(advice) = self.strategy.advice().filter(|_| has_new_advice || !greeted.is_empty()) {
            letters.push((audience(has_new_advice), Content::Advice(advice.clone())));
        }
        if has_told_all {
            self.post.all_told_at = cx.now;
        }
        let is_silent = |id: &RobotId| !is_small || !self.roll.is_able(id, self.keeper.record());
        if !catch_up.is_empty() {
            letters.push((
                catch_up.into_iter().collect(),
                Content::Ask(authority.ask(knows_all, is_silent).into(), intent()),
            ));
        }
        if !awaited.is_empty() || !unlinked.is_empty() {
            let ask = Arc::new(authority.ask(false, is_silent));
            let relay = |id| Content::Relay(Leg::To(id), Relayed::Ask(ask.clone(), intent()));
            letters.extend(unlinked.into_iter().map(|id| (self.contact(cx).into_iter().collect(), relay(id))));
            letters.push((awaited, Content::Ask(ask, intent())));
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
