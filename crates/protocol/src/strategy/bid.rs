//! A proposal while it is open: when to commit it, and when to give it up.

use std::time::Duration;

use giveway_plan::RobotId;

use super::board::Board;
use super::intent::Intent;
use super::search::Plan;
use crate::Note;
use crate::authority::{Desk, Verdict};
use crate::context::Context;
use crate::moves::Move;

/// Once it has its votes, it waits this long for promises and rivals, and this many times as long as the votes took.
const PATIENCE: (Duration, u32) = (Duration::from_secs(1), 4);

#[derive(Clone, Debug)]
pub(super) struct Bid {
    /// The moves that are to be shown after it.
    pub rest: Vec<Move>,
    made_at: Duration,
    deadline: Option<Duration>,
}

pub(super) enum Decision {
    Open,
    Won,
    Lost,
}

impl Bid {
    /// Fails with the robots that are known to stand against it.
    pub fn make(cx: &mut Context, desk: &mut Desk, plan: &Plan, mut rest: Vec<Move>) -> Result<Self, Vec<RobotId>> {
        desk.propose(plan.kept, &plan.tail, rest.len() as u32)?;
        let first_id = desk.next_move() - rest.len() as u64;
        rest.iter_mut().zip(first_id..).for_each(|(step, id)| step.id = id);
        cx.note(Note::Proposed { version: desk.own().map_or(0, |own| own.version()) });
        Ok(Self { rest, made_at: cx.now, deadline: None })
    }

    pub fn wake_at(&self) -> Option<Duration> {
        self.deadline
    }

    pub fn decide(
        &mut self,
        cx: &mut Context,
        desk: &mut Desk,
        board: &Board,
        own: &Intent,
        has_quorum: bool,
    ) -> Decision {
        let Some(version) = desk.own().filter(|own| own.proposal().is_some()).map(|own| own.version()) else {
            return Decision::Lost;
        };
        let Err(objections) = desk.commit() else {
            cx.note(Note::Committed { version });
            return Decision::Won;
        };
        let may_pass = |(id, verdict): &(RobotId, Verdict)| {
            board.notices().get(id).filter(|peer| peer.is_heard).is_some_and(|peer| match verdict {
                // The junior withdraws when it hears of this one, unless it has committed by then.
                Verdict::RivalProposal => own.seniority(cx.id()) < peer.intent.seniority(id),
                Verdict::Commitment => false,
                Verdict::Nothing | Verdict::Promise => true,
            })
        };
        if desk.is_kept() && !objections.is_empty() {
            self.deadline.get_or_insert(cx.now + PATIENCE.0 + PATIENCE.1 * (cx.now - self.made_at));
        }
        if has_quorum && objections.iter().all(may_pass) && self.deadline.is_none_or(|time| cx.now < time) {
            return Decision::Open;
        }
        withdraw(cx, desk);
        Decision::Lost
    }
}

pub(super) fn withdraw(cx: &mut Context, desk: &mut Desk) {
    if let Some(own) = desk.own().filter(|own| own.proposal().is_some()) {
        cx.note(Note::Withdrew { version: own.version() });
        desk.withdraw();
    }
}
