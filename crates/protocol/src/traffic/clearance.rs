//! Clearing moves, and noticing those that will not be cleared.

use std::collections::BTreeMap;
use std::time::Duration;

use giveway_plan::RobotId;
use giveway_plan::internal::Zone;

use super::{State, Traffic};
use crate::Move;
use crate::config::Sabotage;
use crate::context::Context;

/// How long a robot waits for a silent one before it looks for a way round. It never takes that robot's space.
const SILENCE: Duration = Duration::from_secs(2);
/// How long it waits for a stuck one to find its own way out.
const COURTESY: Duration = Duration::from_millis(500);
/// A robot has broken down if a move takes this long, and this many times its planned duration on top.
const BREAKDOWN: (Duration, f64) = (Duration::from_secs(30), 15.0);

/// What a robot keeps an eye on.
#[derive(Clone, Debug, Default)]
pub(super) struct Watch {
    /// Closures, and robots with no agreed place.
    pub zones: Vec<Zone>,
    /// From when on each silent or stuck peer is no longer waited for.
    troubled: BTreeMap<RobotId, Duration>,
    /// The move that the robot is making, and when it will count as broken down.
    driving: Option<(u64, Duration)>,
    /// The peer that last held the next move back, and probably still does.
    holder: Option<RobotId>,
    /// When to ask others for news of silent robots.
    next_inquiry: Option<Duration>,
    pub wake_at: Option<Duration>,
}

impl Traffic {
    pub(super) fn clear(&mut self, cx: &mut Context) {
        let is_frozen =
            cx.searching.is_some() || self.own.proposal.is_some() || self.own.is_halted() || self.is_unconfirmed();
        while let Some(&step) = self.own.uncleared().first().filter(|_| !is_frozen) {
            let ahead: f64 = self.own.cleared_moves().iter().map(|step| step.arrive - step.depart).sum();
            if self.own.cleared >= 2 && ahead + step.arrive - step.depart > cx.config.lookahead
                || self.is_barred(cx, &step)
            {
                break;
            }
            let likely = self.watch.holder.as_ref().and_then(|id| self.peers.get(id));
            let holder = likely.into_iter().chain(self.peers.values()).find(|peer| self.waits_for(cx, peer, &step));
            cx.work.checked += if holder.is_some() { 1 } else { self.peers.len() as u64 };
            self.watch.holder = holder.map(|peer| peer.id.clone());
            if holder.is_some() {
                break;
            }
            self.advance().cleared += 1;
        }
        self.time_the_move(cx);
    }

    pub(super) fn waits_for(&self, cx: &Context, peer: &State, step: &Move) -> bool {
        let with_proposal = cx.config.obeys(Sabotage::NoPendingWaits);
        cx.config.obeys(Sabotage::NoWaits)
            && peer.holds_back(cx.world.graph(), step, self.own.body.radius, with_proposal)
    }

    /// Robots that are off their routes within reach of the cleared moves.
    pub(super) fn hazards(&self, cx: &Context) -> impl Iterator<Item = &RobotId> {
        let graph = cx.world.graph();
        let is_near = move |zone: Zone| {
            self.own.cleared_moves().iter().any(|step| zone.bars(graph, step.from, step.to, self.own.body.radius))
        };
        self.peers
            .values()
            .filter(move |peer| peer.stray.is_some() && peer.zone(graph).is_some_and(is_near))
            .map(|peer| &peer.id)
    }

    /// Finds the first move that cannot be made until something outside the plan changes.
    pub(super) fn look_out(&mut self, cx: &mut Context) {
        self.time_the_move(cx);
        let has_resumed =
            self.own.stuck.is_some_and(|stuck| self.own.moves().first().is_none_or(|step| step.id > stuck));
        if !self.has_news && !has_resumed && self.watch.wake_at.is_none_or(|time| time > cx.now) {
            return;
        }
        let (graph, now) = (cx.world.graph(), cx.now);
        let closed = self.roster.known().closures().map(|(_, closure)| closure.zone());
        self.watch.zones = closed.chain(self.peers.values().filter_map(|peer| peer.zone(graph))).collect();
        let trouble = |peer: &State| {
            let grace = if cx.hears(&peer.id) { peer.stuck.map(|_| COURTESY)? } else { SILENCE };
            Some((peer.id.clone(), self.watch.troubled.get(&peer.id).copied().unwrap_or(now + grace)))
        };
        self.watch.troubled = self.peers.values().filter_map(trouble).collect();

        let has_broken_down = self.watch.driving.is_some_and(|(_, deadline)| deadline <= now);
        let halted = self.own.cleared_moves().first().filter(|_| has_broken_down || self.hazards(cx).next().is_some());
        let is_hopeless = |step: &&Move| self.is_barred(cx, step) || self.given_up_on(cx, step).next().is_some();
        let stuck = halted.or_else(|| self.own.uncleared().iter().find(is_hopeless)).map(|step| step.id);
        if stuck != self.own.stuck {
            self.edit().stuck = stuck;
            self.intent.must_retry = true;
        }
        self.inquire(cx);
        let deadlines = self.watch.troubled.values().copied().chain(self.watch.driving.map(|(_, deadline)| deadline));
        self.watch.wake_at = deadlines.chain(self.watch.next_inquiry).filter(|&time| time > now).min();
    }

    /// The peers that hold `step` back and are not expected to move on.
    pub(super) fn given_up_on(&self, cx: &Context, step: &Move) -> impl Iterator<Item = &RobotId> {
        let overdue =
            self.watch.troubled.iter().filter(|&(_, &time)| time <= cx.now).filter_map(|(id, _)| self.peers.get(id));
        let is_in_the_way = |peer: &&State| match cx.hears(&peer.id) {
            true => peer.is_stuck_before(cx.world.graph(), step, self.own.body.radius),
            false => self.waits_for(cx, peer, step),
        };
        overdue.filter(is_in_the_way).map(|peer| &peer.id)
    }

    fn is_barred(&self, cx: &Context, step: &Move) -> bool {
        self.watch.zones.iter().any(|zone| zone.bars(cx.world.graph(), step.from, step.to, self.own.body.radius))
    }

    fn time_the_move(&mut self, cx: &Context) {
        let current = self.own.cleared_moves().first();
        if current.map(|step| step.id) != self.watch.driving.map(|(id, _)| id) {
            let allowed =
                |step: &Move| BREAKDOWN.0 + Duration::from_secs_f64(BREAKDOWN.1 * (step.arrive - step.depart));
            self.watch.driving = current.map(|step| (step.id, cx.now + allowed(step)));
            self.watch.wake_at =
                self.watch.wake_at.into_iter().chain(self.watch.driving.map(|(_, deadline)| deadline)).min();
        }
    }

    /// A robot that is silent to this one may be heard by others, who can say how far it has come.
    fn inquire(&mut self, cx: &Context) {
        let is_held_up = self.own.stuck.is_some() || self.own.request.is_some() || self.own.unplaced;
        let is_due = self.watch.next_inquiry.is_some_and(|time| time <= cx.now);
        if !is_held_up || cx.links.is_empty() || self.watch.troubled.keys().all(|id| cx.hears(id)) {
            self.watch.next_inquiry = None;
        } else if is_due || self.watch.next_inquiry.is_none() {
            self.watch.next_inquiry = Some(cx.now + SILENCE);
            self.unsent.ask.extend(cx.links.keys().filter(|_| is_due).cloned());
        }
    }
}
