//! When to propose which change of the record. Time-outs live here, and only ever start or end an attempt.

use std::collections::BTreeMap;
use std::time::Duration;

use giveway_plan::RobotId;

use super::{Driving, Life};
use crate::authority::Footing;
use crate::context::Context;
use crate::record::{Change, FleetRecord, Member, Output, Quorum, Role, USUAL_SEATS};
use crate::strategy::seats::{self, Fitness};

/// How long an attempt may go without a step, at first. It doubles with each failure, up to the second.
const PATIENCE: (Duration, Duration) = (Duration::from_millis(500), Duration::from_secs(16));
/// How long a voter may be silent before its seat is moved. A daemon that is only restarting is back sooner.
const SILENCE: Duration = Duration::from_secs(3);
/// How long a stopping voter leaves it to the first seat to move its own.
const COURTESY: Duration = Duration::from_millis(400);

#[derive(Clone, Debug, Default)]
pub(super) struct Steward {
    /// The seats that the fleet should have, if this daemon is to see to that.
    wanted_seats: Option<Vec<RobotId>>,
    /// From when on it proposes them.
    moves_seats_at: Option<Duration>,
    /// Since when each voter has not been able to answer.
    silent_since: BTreeMap<RobotId, Duration>,
    review_at: Option<Duration>,
    /// When the last step of anybody's attempt was seen. `None` if one has been since the last poll.
    last_step: Option<Option<Duration>>,
    failures: u32,
    is_attempting: bool,
    wake_at: Option<Duration>,
}

impl Steward {
    pub fn wake_at(&self) -> Option<Duration> {
        self.wake_at.into_iter().chain(self.review_at).min()
    }

    pub fn is_review_due(&self, now: Duration) -> bool {
        self.review_at.is_some_and(|time| time <= now)
    }

    pub fn would_unseat(&self, me: &RobotId, record: &FleetRecord) -> bool {
        record.has_seat(me) && self.wanted_seats.as_ref().is_some_and(|seats| !seats.contains(me))
    }

    /// An attempt, its own or another's, is getting on.
    pub fn see_step(&mut self) {
        self.last_step = Some(None);
    }

    /// There is a new record, so nobody's attempt stands in the way.
    pub fn start_afresh(&mut self) {
        (self.last_step, self.failures, self.is_attempting) = (None, 0, false);
    }

    /// When the present attempt counts as stalled. Each daemon waits a little differently, so that duels end.
    fn stalls_at(&mut self, cx: &Context) -> Duration {
        let Some(last_step) = &mut self.last_step else { return Duration::ZERO };
        let patience = (PATIENCE.0 * (1 << self.failures.min(8))).min(PATIENCE.1);
        let spread = (cx.random(self.failures.into()) % 1000) as f64 / 1000.0;
        *last_step.get_or_insert(cx.now) + patience.mul_f64(1.0 + spread)
    }
}

impl Driving {
    /// Starts or ends an attempt, and answers those of others. Says whether this daemon's pledge or record changed.
    pub(super) fn keep_record(&mut self, cx: &mut Context) -> bool {
        let wanted = self.wanted_change(cx).filter(|change| self.can_attempt(change));
        let has_stalled = self.steward.stalls_at(cx) <= cx.now;
        if self.keeper.attempt().is_some_and(|change| has_stalled || !self.can_attempt(change)) {
            self.keeper.give_up();
        }
        if self.steward.is_attempting && self.keeper.attempt().is_none() {
            self.steward.is_attempting = false;
            self.steward.failures += 1;
        }
        if let Some(change) = wanted.clone().filter(|_| has_stalled) {
            // Any one voter may hear a robot that is about to be released.
            let record = self.keeper.record();
            let is_consulted =
                |id: &&RobotId| matches!(change, Change::Release { .. }) && self.roll.is_able(id, record);
            let consulted = record.seats().iter().filter(is_consulted).cloned().collect();
            self.keeper.propose(change, consulted);
            self.steward.is_attempting = true;
            self.steward.see_step();
        }
        let mut output = self.keeper.act(self.roll.birth(), self.roll.is_confirmed());
        if self.keeper.awaits_check() {
            self.take_output(output);
            self.check_promises();
            output = Output { store_pledge: true, ..self.keeper.act(self.roll.birth(), self.roll.is_confirmed()) };
        }
        let has_changed = output.store_pledge || output.has_chosen || self.keeper.has_stopped_voting();
        self.take_output(output);

        let is_waiting = wanted.is_some()
            || self.keeper.attempt().is_some()
            || self.keeper.has_stopped_voting() && self.can_attempt(&Change::Nothing);
        let stalls_at = self.steward.stalls_at(cx);
        let moves_seats_at = self.steward.moves_seats_at.filter(|&time| time > cx.now);
        self.steward.wake_at = is_waiting.then_some(stalls_at).into_iter().chain(moves_seats_at).min();
        has_changed
    }

    fn take_output(&mut self, output: Output) {
        if let Some((change, result)) = output.result {
            self.requests.take_result(&change, result, self.keeper.record().number());
        }
        self.unstored.pledge |= output.store_pledge;
        if output.store_holdings {
            self.authority.store_everything();
            self.unstored.counts = true;
        }
        self.post.queue_consensus(output.messages, output.has_chosen);
    }

    fn wanted_change(&self, cx: &Context) -> Option<Change> {
        let record = self.keeper.record();
        let seats = || {
            self.steward.wanted_seats.clone().filter(|_| self.steward.moves_seats_at.is_some_and(|time| time <= cx.now))
        };
        let admission = || self.admission(cx).filter(|change| record.after(change).is_ok());
        let commanded = self.requests.change().filter(|change| self.can_attempt(change)).cloned();
        let unfinished = || self.keeper.has_stopped_voting().then_some(Change::Nothing);
        commanded
            .or_else(admission)
            .or_else(|| seats().map(Change::Seat))
            .or_else(|| self.wanted_root(cx))
            .or_else(|| self.wanted_revision())
            .or_else(unfinished)
    }

    fn can_attempt(&self, change: &Change) -> bool {
        let record = self.keeper.record();
        match change.quorum(record) {
            quorum @ Quorum::Present(_) => record.has_quorum(&quorum, |id| self.roll.is_linked(id, record)),
            quorum => self.roll.is_confirmed() && record.has_quorum(&quorum, |id| self.roll.is_able(id, record)),
        }
    }

    /// The first seat that answers sees to the others. A voter that is stopping sees to its own, if that one does not.
    pub(super) fn review_seats(&mut self, cx: &Context) {
        let record = self.keeper.record().clone();
        let is_able = |id: &RobotId| self.roll.is_able(id, &record);
        let since = |id: &RobotId| self.steward.silent_since.get(id).copied().unwrap_or(cx.now);
        self.steward.silent_since =
            record.seats().iter().filter(|id| !is_able(id)).map(|id| (id.clone(), since(id))).collect();
        let is_first = record.seats().iter().find(|id| is_able(id)) == Some(cx.id());
        let is_in_charge = is_first || self.life == Life::Stopping && record.has_seat(cx.id());

        // A hand-over to seats of which most are off would only keep the present voters from voting.
        let is_worth_trying =
            |seats: &Vec<_>| seats != record.seats() && 2 * seats.iter().filter(|id| is_able(id)).count() > seats.len();
        let wanted = match &self.upgrade {
            Some(upgrade) => {
                let has_heard_all =
                    record.members().keys().all(|id| is_able(id) && (id == cx.id() || upgrade.heard.contains(id)));
                has_heard_all.then(|| record.seats().iter().take(USUAL_SEATS).cloned().collect())
            }
            None if is_in_charge => {
                let members = record.members().iter().map(|(id, member)| (id.clone(), self.fitness(cx, id, member)));
                let voters = cx.links.values().map(|hello| hello.terms.voters).fold(cx.config.voters, Ord::max);
                Some(seats::choose(record.seats(), &members.collect::<Vec<_>>(), voters)).filter(is_worth_trying)
            }
            None => None,
        };
        let steward = &mut self.steward;
        let delay = if is_first { Duration::ZERO } else { COURTESY };
        steward.moves_seats_at = wanted.is_some().then(|| steward.moves_seats_at.unwrap_or(cx.now + delay));
        steward.wanted_seats = wanted;
        let deadlines = steward.silent_since.values().map(|&since| since + SILENCE);
        steward.review_at = deadlines.filter(|&time| is_in_charge && time > cx.now).min();
    }

    fn fitness(&self, cx: &Context, id: &RobotId, member: &Member) -> Fitness {
        let is_stopping = if id == cx.id() { self.life == Life::Stopping } else { self.roll.is_stopping(id) };
        let has_had_place = || self.claim_of(id).is_some_and(|claim| claim.footing() != Footing::Joining);
        if !self.roll.is_able(id, self.keeper.record()) {
            let is_recent = self.steward.silent_since.get(id).is_some_and(|&since| cx.now < since + SILENCE);
            return if is_recent { Fitness::Away } else { Fitness::Silent };
        }
        match member.role {
            _ if is_stopping => Fitness::Stopping,
            Role::Witness => Fitness::Witness,
            Role::Robot if has_had_place() => Fitness::Robot,
            Role::Robot | Role::Left => Fitness::Bystander,
        }
    }
}
