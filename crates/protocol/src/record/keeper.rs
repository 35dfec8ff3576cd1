//! Agreeing on the next record: one run of Paxos among the seats of the present one.
//!
//! A voter's promise also ends its votes on routes under this record, and carries all that it holds. A majority of
//! the next seats stores that before the next record can be accepted, so no commitment is lost with a seat.
//! The same holds for a new chart, which that majority must also hold.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use giveway_plan::RobotId;

use super::{Change, FleetRecord, Quorum, Revision};
use crate::Refusal;
use crate::rules::{Rules, Sabotage};

/// No two attempts share one: rounds grow within a run of the program.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Ballot {
    pub round: u64,
    pub incarnation: u64,
}

/// What a voter has told proposers about the next record.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Pledge {
    pub(super) promised: Option<Ballot>,
    pub(super) accepted: Option<(Ballot, Arc<FleetRecord>)>,
}

/// A call of a proposer, or the reply to one.
#[derive(Clone, Debug)]
pub(crate) struct Consensus {
    /// Of the record whose successor is sought.
    pub(super) number: u64,
    pub(super) ballot: Ballot,
    pub(super) is_forced: bool,
    pub(super) step: Step,
}

#[derive(Clone, Debug)]
pub(super) enum Step {
    Prepare,
    Promise(Option<(Ballot, Arc<FleetRecord>)>),
    HandOver(Arc<FleetRecord>),
    Held,
    Accept(Arc<FleetRecord>),
    Accepted,
    Outbid(Ballot),
}

impl Consensus {
    pub fn number(&self) -> u64 {
        self.number
    }

    pub fn is_call(&self) -> bool {
        matches!(self.step, Step::Prepare | Step::HandOver(_) | Step::Accept(_))
    }

    /// Whether all that the sender holds must go with it, for the receiver to take up first.
    pub fn carries_holdings(&self) -> bool {
        matches!(self.step, Step::Promise(_) | Step::HandOver(_))
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Keeper {
    me: RobotId,
    rules: Rules,
    record: Arc<FleetRecord>,
    pledge: Pledge,
    attempt: Option<Attempt>,
    /// The highest round heard of, with this run's own incarnation.
    highest: Ballot,
    /// Each proposer's latest call, until it can be answered.
    calls: BTreeMap<RobotId, Consensus>,
    /// The tag of the edition that its daemon is on, and the name of the other chart that it holds.
    charts: (u64, Option<u64>),
    /// A chosen record that waits for its chart.
    awaited: Option<Arc<FleetRecord>>,
    output: Output,
}

#[derive(Clone, Debug)]
struct Attempt {
    change: Change,
    quorum: Quorum,
    consulted: Vec<RobotId>,
    call: Consensus,
    replied: BTreeSet<RobotId>,
    /// The latest record that a promise has shown as accepted. It may be chosen, so it goes first.
    inherited: Option<(Ballot, Arc<FleetRecord>)>,
    /// What the change comes to if the call's record is chosen. `None` for an inherited record.
    result: Option<Result<(), Refusal>>,
    /// A majority has promised, and what it holds has yet to be compared with the new chart.
    awaits_check: bool,
}

/// What the caller must do. It stores first, and then sends.
#[derive(Clone, Debug, Default)]
pub(crate) struct Output {
    pub store_pledge: bool,
    pub store_holdings: bool,
    pub messages: Vec<(RobotId, Consensus)>,
    /// This keeper saw a record chosen, and so is the one to spread it.
    pub has_chosen: bool,
    /// The proposed change is made, or refused for good.
    pub result: Option<(Change, Result<(), Refusal>)>,
}

impl Keeper {
    pub fn new(me: RobotId, incarnation: u64, record: Arc<FleetRecord>, pledge: Pledge, rules: Rules) -> Self {
        let highest = Ballot { round: pledge.promised.unwrap_or_default().round, incarnation };
        let (charts, (calls, output)) = ((record.tag(), None), Default::default());
        Self { me, rules, record, pledge, attempt: None, highest, calls, charts, awaited: None, output }
    }

    pub fn record(&self) -> &Arc<FleetRecord> {
        &self.record
    }

    pub fn pledge(&self) -> &Pledge {
        &self.pledge
    }

    /// It lasts until the next record is known.
    pub fn has_stopped_voting(&self) -> bool {
        self.pledge.promised.is_some() && self.rules.include(Sabotage::NoStop)
    }

    /// The change that it is trying to make.
    pub fn attempt(&self) -> Option<&Change> {
        self.attempt.as_ref().map(|attempt| &attempt.change)
    }

    /// The change that it is trying to make, while that can still be called off.
    pub fn preparation(&self) -> Option<&Change> {
        self.attempt
            .as_ref()
            .filter(|attempt| matches!(attempt.call.step, Step::Prepare))
            .map(|attempt| &attempt.change)
    }

    /// Takes up a chosen record if it is newer, or a new draft while none is agreed. One of another edition waits.
    pub fn learn(&mut self, record: &Arc<FleetRecord>) {
        if record.tag() == self.charts.0 {
            self.take_up(record);
        } else if record.number > self.awaited().unwrap_or(&self.record).number {
            self.awaited = Some(record.clone());
        }
    }

    fn take_up(&mut self, record: &Arc<FleetRecord>) {
        if record.number > self.record.number {
            self.pledge = Pledge::default();
            self.output.store_pledge = true;
        } else if self.record.is_agreed() || *record == self.record {
            return;
        }
        self.record = record.clone();
        self.attempt = None;
    }

    /// The newest record that it has heard of, if that waits for its chart.
    pub fn awaited(&self) -> Option<&Arc<FleetRecord>> {
        self.awaited.as_ref().filter(|awaited| awaited.number > self.record.number)
    }

    /// Its daemon is on the edition with this tag, and can go over to the chart of that name.
    pub fn hold_charts(&mut self, tag: u64, next: Option<u64>) {
        self.charts = (tag, next);
        if let Some(awaited) = self.awaited().filter(|awaited| self.holds_chart_of(awaited)).cloned() {
            self.take_up(&awaited);
        }
    }

    /// Whether it is about to bring in a chart, and waits to be told that every claim of the promises carries over.
    pub fn awaits_check(&self) -> bool {
        self.attempt.as_ref().is_some_and(|attempt| attempt.awaits_check)
    }

    pub fn take_check(&mut self, all_carry_over: bool) {
        let Some(attempt) = self.attempt.as_mut().filter(|attempt| attempt.awaits_check) else { return };
        attempt.awaits_check = false;
        if !all_carry_over {
            attempt.change = Change::Nothing;
        }
        self.choose_record();
    }

    /// Beside its quorum, all of `consulted` must promise before anything is accepted.
    pub fn propose(&mut self, change: Change, consulted: Vec<RobotId>) {
        self.highest.round += 1;
        let quorum = change.quorum(&self.record);
        let is_forced = matches!(quorum, Quorum::Present(_));
        let call = Consensus { number: self.record.number, ballot: self.highest, is_forced, step: Step::Prepare };
        let (replied, inherited, result, awaits_check) = Default::default();
        self.attempt = Some(Attempt { change, quorum, consulted, call, replied, inherited, result, awaits_check });
        self.call(Step::Prepare);
    }

    /// The change may still be made, if a voter has accepted it.
    pub fn give_up(&mut self) {
        self.attempt = None;
    }

    /// A new link has lost what was on the old one.
    pub fn connected(&mut self, peer: &RobotId) {
        self.calls.remove(peer);
        if let Some(attempt) = &self.attempt
            && self.audience(attempt).contains(peer)
            && !attempt.replied.contains(peer)
        {
            self.output.messages.push((peer.clone(), attempt.call.clone()));
        }
    }

    pub fn receive(&mut self, from: &RobotId, message: &Consensus) {
        self.highest.round = self.highest.round.max(message.ballot.round);
        if message.is_call() {
            self.calls.insert(from.clone(), message.clone());
        } else {
            self.count(from, message);
        }
    }

    /// Answers the calls that it can, as the daemon with this store.
    pub fn act(&mut self, birth: u64, is_confirmed: bool) -> Output {
        loop {
            self.calls.retain(|_, call| call.number >= self.record.number);
            let is_due = |call: &Consensus| call.number == self.record.number && (is_confirmed || call.is_forced);
            let due = self.calls.iter().find(|(_, call)| is_due(call) && self.may_agree_to(&call.step));
            let Some((from, call)) = due.map(|(from, _)| from.clone()).and_then(|it| self.calls.remove_entry(&it))
            else {
                break;
            };
            let Some(step) = self.reply(&call, birth) else { continue };
            let reply = Consensus { step, ..call };
            if from == self.me {
                self.count(&from, &reply);
            } else {
                self.output.messages.push((from, reply));
            }
        }
        std::mem::take(&mut self.output)
    }

    fn holds_chart_of(&self, record: &FleetRecord) -> bool {
        record.tag() == self.charts.0 || Some(record.chart()) == self.charts.1
    }

    fn may_agree_to(&self, step: &Step) -> bool {
        let (Step::HandOver(next) | Step::Accept(next)) = step else { return true };
        self.holds_chart_of(next) || !self.rules.include(Sabotage::NoChartHeld)
    }

    fn reply(&mut self, call: &Consensus, birth: u64) -> Option<Step> {
        let votes_in =
            |record: &FleetRecord| record.has_seat(&self.me) && record.member_with(&self.me, birth).is_some();
        if let Step::HandOver(next) = &call.step {
            self.output.store_holdings = true;
            return votes_in(next).then_some(Step::Held);
        }
        if !votes_in(&self.record) && !call.is_forced {
            return None;
        }
        if let Some(higher) = self.pledge.promised.filter(|&promised| promised > call.ballot)
            && self.rules.include(Sabotage::NoBallots)
        {
            return Some(Step::Outbid(higher));
        }
        self.pledge.promised = Some(call.ballot);
        self.output.store_pledge |= self.rules.include(Sabotage::NoStoredPledge);
        if let Step::Accept(next) = &call.step {
            self.pledge.accepted = Some((call.ballot, next.clone()));
            return Some(Step::Accepted);
        }
        Some(Step::Promise(self.pledge.accepted.clone()))
    }

    fn count(&mut self, from: &RobotId, reply: &Consensus) {
        let is_awaited =
            |attempt: &&mut Attempt| (attempt.call.number, attempt.call.ballot) == (reply.number, reply.ballot);
        let Some(attempt) = self.attempt.as_mut().filter(is_awaited) else { return };
        match (&attempt.call.step, &reply.step) {
            (_, Step::Outbid(higher)) => {
                self.highest.round = self.highest.round.max(higher.round);
                return self.give_up();
            }
            (Step::Prepare, Step::Promise(accepted)) => {
                let both = attempt.inherited.take().into_iter().chain(accepted.clone());
                attempt.inherited = both.max_by_key(|(ballot, _)| *ballot);
            }
            (Step::HandOver(_), Step::Held) | (Step::Accept(_), Step::Accepted) => {}
            _ => return,
        }
        attempt.replied.insert(from.clone());
        let has_replied = |id: &RobotId| attempt.replied.contains(id);
        match attempt.call.step.clone() {
            Step::Prepare if !attempt.consulted.iter().all(has_replied) => {}
            Step::Prepare if self.record.has_quorum(&attempt.quorum, has_replied) => match attempt.change {
                Change::Revise(Revision::BringIn { .. }) => attempt.awaits_check = true,
                _ => self.choose_record(),
            },
            Step::HandOver(next) if next.has_quorum(&Quorum::Majority, has_replied) => self.handed_over(next),
            Step::Accept(next) if self.record.has_quorum(&attempt.quorum, has_replied) => self.chosen(&next),
            _ => {}
        }
    }

    fn choose_record(&mut self) {
        let Some(attempt) = &mut self.attempt else { return };
        self.output.store_holdings = true;
        let inherited = attempt.inherited.take().filter(|_| self.rules.include(Sabotage::NoInheritance));
        let base = match inherited {
            // It was handed over before it was accepted.
            Some((_, inherited)) if !attempt.call.is_forced => return self.call(Step::Accept(inherited)),
            Some((_, inherited)) => inherited,
            None => self.record.clone(),
        };
        let changed = base.after(&attempt.change);
        attempt.result = Some(changed.as_ref().map(drop).map_err(Refusal::clone));
        // The voters have stopped, so even a refused change must end in a record.
        let next = Arc::new(changed.unwrap_or_else(|_| base.successor()));
        let is_alike = next.has_voters_of(&self.record) && next.tag() == self.record.tag();
        if is_alike || !self.rules.include(Sabotage::NoHandOver) {
            self.handed_over(next);
        } else {
            self.call(Step::HandOver(next));
        }
    }

    fn handed_over(&mut self, next: Arc<FleetRecord>) {
        match self.attempt.as_ref().is_some_and(|attempt| attempt.call.is_forced) {
            true => self.chosen(&next),
            false => self.call(Step::Accept(next)),
        }
    }

    fn chosen(&mut self, next: &Arc<FleetRecord>) {
        self.output.has_chosen = true;
        self.output.result = self.attempt.take().and_then(|attempt| Some((attempt.change, attempt.result?)));
        self.learn(next);
    }

    fn call(&mut self, step: Step) {
        let Some(mut attempt) = self.attempt.take() else { return };
        attempt.call.step = step;
        attempt.replied.clear();
        for id in self.audience(&attempt).to_vec() {
            if id == self.me {
                self.calls.insert(id, attempt.call.clone());
            } else {
                self.output.messages.push((id, attempt.call.clone()));
            }
        }
        self.attempt = Some(attempt);
    }

    fn audience<'a>(&'a self, attempt: &'a Attempt) -> &'a [RobotId] {
        match (&attempt.call.step, &attempt.quorum) {
            (Step::HandOver(next), _) => next.seats(),
            (_, Quorum::Present(all)) => all,
            _ => self.record.seats(),
        }
    }
}
