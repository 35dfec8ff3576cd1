//! Asking for clearance, and noticing the moves that will not get it.

use std::collections::BTreeMap;
use std::time::Duration;

use giveway_plan::RobotId;

use super::Intent;
use super::scene::{Robot, Scene};
use crate::Move;
use crate::authority::{Claim, Desk, Footing};
use crate::context::Context;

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
    /// The move that the robot is making, and when it will count as broken down.
    driving: Option<(u64, Duration)>,
    /// The peer that last held the next move back, and probably still does.
    holder: Option<RobotId>,
    /// When to ask others for news of silent robots, and whether that time has come.
    next_inquiry: Option<Duration>,
    is_inquiry_due: bool,
    wake_at: Option<Duration>,
}

impl Watch {
    pub fn wake_at(&self) -> Option<Duration> {
        self.wake_at
    }

    pub fn take_inquiry(&mut self) -> bool {
        std::mem::take(&mut self.is_inquiry_due)
    }

    /// Clears `lookahead` seconds of driving, and two moves at the least, as far as the authority allows.
    pub fn clear(&mut self, cx: &Context, desk: &mut Desk, intent: &Intent) {
        let wants_more = |own: &Claim| {
            let with_next = own.moves().get(..=own.cleared().len()).unwrap_or_default();
            let seconds: f64 = with_next.iter().map(|step| step.arrive - step.depart).sum();
            !with_next.is_empty() && !intent.is_halted(own) && (with_next.len() <= 2 || seconds <= cx.config.lookahead)
        };
        while desk.own().is_some_and(wants_more) {
            if let Err(holder) = desk.clear(self.holder.as_ref()) {
                self.holder = holder;
                break;
            }
            self.holder = None;
        }
        desk.own().into_iter().for_each(|own| self.time_the_move(cx.now, own));
    }

    /// The first move that cannot be made until something outside the plan changes.
    /// `is_stranded` says that the robot does not want its uncleared moves, and cannot replace them.
    pub fn look_out(&mut self, now: Duration, scene: &Scene, has_news: bool, is_stranded: bool) -> Option<u64> {
        let own = scene.own;
        self.time_the_move(now, &own);
        let has_resumed = own.intent.stuck.is_some_and(|stuck| own.moves().first().is_none_or(|step| step.id > stuck));
        if !has_news && !has_resumed && self.wake_at.is_none_or(|time| time > now) {
            return own.intent.stuck;
        }
        let trouble = |peer: Robot| {
            let grace = if peer.is_heard { peer.intent.stuck.map(|_| COURTESY)? } else { SILENCE };
            Some((peer.id().clone(), self.troubled.get(peer.id()).copied().unwrap_or(now + grace)))
        };
        self.troubled = scene.peers().filter_map(trouble).collect();

        let has_broken_down = self.driving.is_some_and(|(_, deadline)| deadline <= now);
        let halted =
            own.claim.cleared().first().filter(|_| has_broken_down || scene.authority.hazards().next().is_some());
        let zones: Vec<_> = scene.authority.zones().collect();
        let is_hopeless = |step: &&Move| {
            let is_barred = zones.iter().any(|&zone| scene.authority.is_barred_by(zone, step));
            is_stranded || is_barred || self.given_up_on(now, scene, step).next().is_some()
        };
        let stuck = halted.or_else(|| own.claim.uncleared().iter().find(is_hopeless)).map(|step| step.id);
        self.plan_inquiry(now, scene, stuck.is_some());
        let deadlines = self.troubled.values().copied().chain(self.driving.map(|(_, deadline)| deadline));
        self.wake_at = deadlines.chain(self.next_inquiry).filter(|&time| time > now).min();
        stuck
    }

    /// The peers that hold `step` back and are not expected to move on.
    pub fn given_up_on<'a>(&self, now: Duration, scene: &Scene<'a>, step: &Move) -> impl Iterator<Item = &'a RobotId> {
        let overdue = self.troubled.iter().filter(move |&(_, &time)| time <= now).filter_map(|(id, _)| scene.peer(id));
        let is_in_the_way = |peer: &Robot| match peer.is_heard {
            true => peer.is_stuck_before(scene.graph, step, scene.own.body().radius),
            false => scene.authority.waits_for(peer, step),
        };
        overdue.filter(is_in_the_way).map(|peer| peer.claim.id())
    }

    fn time_the_move(&mut self, now: Duration, own: &Claim) {
        let current = own.cleared().first();
        if current.map(|step| step.id) != self.driving.map(|(id, _)| id) {
            let allowed =
                |step: &Move| BREAKDOWN.0 + Duration::from_secs_f64(BREAKDOWN.1 * (step.arrive - step.depart));
            self.driving = current.map(|step| (step.id, now + allowed(step)));
            self.wake_at = self.wake_at.into_iter().chain(self.driving.map(|(_, deadline)| deadline)).min();
        }
    }

    /// A robot that is silent to this one may be heard by others, who can say how far it has come.
    fn plan_inquiry(&mut self, now: Duration, scene: &Scene, is_stuck: bool) {
        let wants_place = matches!(scene.own.footing(), Footing::Joining | Footing::Returning);
        let is_held_up = is_stuck || scene.own.intent.request.is_some() || wants_place;
        let is_due = self.next_inquiry.is_some_and(|time| time <= now);
        if !is_held_up || !scene.intents.hears_anyone() || self.troubled.keys().all(|id| scene.intents.hears(id)) {
            self.next_inquiry = None;
        } else if is_due || self.next_inquiry.is_none() {
            self.next_inquiry = Some(now + SILENCE);
            self.is_inquiry_due = is_due;
        }
    }
}
