//! Asking for clearance, and noticing the moves that will not get it.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use giveway_plan::{CHECK_SLACK, RobotId};

use super::Intent;
use super::board::Notice;
use super::pace::Pace;
use super::passage::Passage;
use super::scene::Scene;
use crate::authority::{Claim, Desk, Footing};
use crate::context::Context;
use crate::moves::Move;

/// How long a robot waits for a silent one before it looks for a way round. It never takes that robot's space.
const SILENCE: Duration = Duration::from_secs(2);
/// How long it waits for a stuck one to find its own way out.
const COURTESY: Duration = Duration::from_millis(500);
/// A robot has broken down if a move takes this long, and this many times its planned duration on top.
const BREAKDOWN: (Duration, f64) = (Duration::from_secs(30), 15.0);

#[derive(Clone, Debug, Default)]
pub(super) struct Watch {
    /// From when on each silent or stuck peer is no longer waited for.
    troubled: BTreeMap<RobotId, Duration>,
    /// The move that the robot is making, when it began, and when the robot will count as broken down.
    driving: Option<(u64, Duration, Duration)>,
    /// When to ask others for news of silent robots, and whether that time has come.
    next_inquiry: Option<Duration>,
    is_inquiry_due: bool,
    /// The move before which it stands.
    awaited: Option<u64>,
    wake_at: Option<Duration>,
}

impl Watch {
    pub fn wake_at(&self) -> Option<Duration> {
        self.wake_at
    }

    pub fn take_inquiry(&mut self) -> bool {
        std::mem::take(&mut self.is_inquiry_due)
    }

    /// Clears `lookahead` seconds of driving, and two moves and the braking distance at the least, as far as the authority allows.
    pub fn clear(&mut self, cx: &Context, desk: &mut Desk, intent: &Intent, pace: Pace, passage: &Passage) {
        let wants_more = |own: &Claim| {
            let with_next = own.moves().get(..=own.cleared().len()).unwrap_or_default();
            let seconds: f64 = with_next.iter().map(|step| step.arrive - step.depart).sum();
            with_next.last().is_some_and(|next| passage.allows(cx.world.graph(), own, next))
                && !intent.is_halted(own)
                && (with_next.len() <= 2
                    || seconds <= cx.config.lookahead + CHECK_SLACK
                    || pace.runs_short(cx.world.graph(), own, own.cleared(), 0.0))
        };
        while desk.own().is_some_and(wants_more) && desk.clear() {}
        desk.own().into_iter().for_each(|own| self.time_the_move(cx.now, own));
    }

    /// How much of its present move it has made, if it keeps to the planned speed.
    pub fn seconds_into_move(&self, now: Duration, own: &Claim) -> f64 {
        let current = own.cleared().first().zip(self.driving).filter(|(step, (id, ..))| step.id == *id);
        current.map_or(0.0, |(step, (_, began, _))| (now - began).as_secs_f64().min(step.arrive - step.depart))
    }

    /// The first move that cannot be made until something outside the plan changes.
    /// `is_stranded` says that the robot does not want its uncleared moves, and cannot replace them.
    pub fn look_out(&mut self, now: Duration, scene: &Scene, has_news: bool, is_stranded: bool) -> Option<u64> {
        let own = scene.own;
        self.time_the_move(now, own);
        let has_resumed =
            scene.intent.stuck.is_some_and(|stuck| own.moves().first().is_none_or(|step| step.id > stuck));
        let awaited = own.uncleared().first().filter(|_| own.cleared().is_empty());
        let before = std::mem::replace(&mut self.awaited, awaited.map(|step| step.id));
        let has_stopped = awaited.is_some() && before != self.awaited;
        if !has_news && !has_resumed && !has_stopped && self.wake_at.is_none_or(|time| time > now) {
            return scene.intent.stuck;
        }
        let trouble = |peer: &Arc<Notice>| {
            let is_stuck = || peer.intent.stuck.is_some() || awaited.is_some_and(|next| stays_on(scene, peer, next));
            let grace = if peer.is_heard { is_stuck().then_some(COURTESY)? } else { SILENCE };
            let id = peer.claim.id();
            Some((id.clone(), self.troubled.get(id).copied().unwrap_or(now + grace)))
        };
        self.troubled = scene.neighbours().filter_map(trouble).collect();

        let has_broken_down = self.driving.is_some_and(|(.., deadline)| deadline <= now);
        let halted = own.cleared().first().filter(|_| has_broken_down || scene.authority.hazards().next().is_some());
        let zones: Vec<_> = scene.authority.zones(own.bounds(scene.graph)).collect();
        let is_hopeless = |step: &&Move| {
            let is_barred = zones.iter().any(|&zone| scene.authority.is_barred_by(zone, step));
            is_stranded || is_barred || self.given_up_on(now, scene, step).next().is_some()
        };
        let stuck = halted.or_else(|| own.uncleared().iter().find(is_hopeless)).map(|step| step.id);
        self.plan_inquiry(now, scene, stuck.is_some());
        let deadlines = self.troubled.values().copied().chain(self.driving.map(|(.., deadline)| deadline));
        self.wake_at = deadlines.chain(self.next_inquiry).filter(|&time| time > now).min();
        stuck
    }

    /// The peers that hold `step` back and are not expected to move on.
    pub fn given_up_on<'a>(&self, now: Duration, scene: &Scene<'a>, step: &Move) -> impl Iterator<Item = &'a RobotId> {
        let overdue = self.troubled.iter().filter(move |&(_, &time)| time <= now).filter_map(|(id, _)| scene.peer(id));
        let is_in_the_way = |peer: &&Arc<Notice>| match peer.is_heard {
            true => {
                peer.is_stuck_before(scene.graph, step, &scene.own.sweep(scene.graph, step))
                    || stays_on(scene, peer, step)
            }
            false => scene.authority.waits_for(&peer.claim, step),
        };
        overdue.filter(is_in_the_way).map(|peer| peer.claim.id())
    }

    fn time_the_move(&mut self, now: Duration, own: &Claim) {
        let current = own.cleared().first();
        if current.map(|step| step.id) != self.driving.map(|(id, ..)| id) {
            let allowed =
                |step: &Move| BREAKDOWN.0 + Duration::from_secs_f64(BREAKDOWN.1 * (step.arrive - step.depart));
            self.driving = current.map(|step| (step.id, now, now + allowed(step)));
            self.wake_at = self.wake_at.into_iter().chain(self.driving.map(|(.., deadline)| deadline)).min();
        }
    }

    /// A robot that is silent to this one may be heard by others, who can say how far it has come.
    fn plan_inquiry(&mut self, now: Duration, scene: &Scene, is_stuck: bool) {
        let wants_place = matches!(scene.own.footing(), Footing::Joining | Footing::Returning);
        let is_held_up = is_stuck || scene.intent.is_hopeless || wants_place;
        let is_due = self.next_inquiry.is_some_and(|time| time <= now);
        let is_silent = |id: &RobotId| scene.peer(id).is_some_and(|peer| !peer.is_heard);
        if !is_held_up || !scene.intent.is_hopeless && !self.troubled.keys().any(is_silent) {
            self.next_inquiry = None;
        } else if is_due || self.next_inquiry.is_none() {
            self.next_inquiry = Some(now + SILENCE);
            self.is_inquiry_due = is_due;
        }
    }
}

/// It has cut its route short or has grown since `step` was committed, and will not pass by itself.
fn stays_on(scene: &Scene, peer: &Notice, step: &Move) -> bool {
    peer.claim.moves().is_empty() && peer.claim.proposal().is_none() && scene.authority.waits_for(&peer.claim, step)
}
