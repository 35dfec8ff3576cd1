//! Finding out that a round is over: reports go to the lowest robot, which checks them against each other.

use std::sync::Arc;
use std::time::Duration;

use giveway_plan::internal::{Rank, parked_in_doorways};

use super::view::digest_term;
use super::{Attestation, NamedRound, Negotiation, Report, Settled, Step};
use crate::context::Context;
use crate::message::Body;

/// Every INFORM outdates the reports of all lower robots. So a robot reports only once its view has been still
/// for this long per robot in the fleet, which is about what the collector needs to read one report from each.
const STILLNESS_PER_ROBOT: Duration = Duration::from_micros(3);

impl Negotiation {
    pub(super) fn report(&mut self, cx: &mut Context) {
        let Some(attestation) = self.attestation(cx).filter(|&current| Some(current) != self.reported) else {
            self.due = None;
            return;
        };
        let stillness =
            if Self::in_steps(cx) { Duration::ZERO } else { STILLNESS_PER_ROBOT * self.founders.len() as u32 };
        let due = self.due.filter(|&(held, _)| held == attestation).map_or(cx.now + stillness, |(_, due)| due);
        self.due = Some((attestation, due)).filter(|_| due > cx.now);
        if self.due.is_none() {
            self.reported = Some(attestation);
            self.send(cx, &[self.collector()], Body::Report(Report { round: self.round.clone(), attestation }));
        }
    }

    /// Ends the round or the step if the reports allow it.
    pub(super) fn collect(&mut self, cx: &mut Context) -> Option<Arc<Settled>> {
        let own = self.attestation(cx)?;
        if own.digest != self.view.digest() || self.unconfirmed().next().is_some() {
            let has_finished =
                |&rank: &Rank| self.reports[rank as usize].is_some_and(|report| report.step >= self.step);
            if Self::in_steps(cx) && self.higher().iter().all(has_finished) {
                (self.step, self.turn_open) = (self.step.saturating_add(1), true);
                self.send(cx, self.higher(), Body::Step(Step { round: self.round.clone(), step: self.step }));
            }
            return None;
        }

        let failures = self.held().filter_map(|(rank, held)| Some((rank, held.attempt.clone().err()?)));
        let failures: Vec<_> = failures.collect();
        if failures.is_empty() {
            let mut versions = vec![0; self.founders.len()];
            self.held().for_each(|(rank, held)| versions[rank as usize] = held.version);
            return Some(Arc::new(Settled { round: self.round.clone(), versions, last: self.own.clone()? }));
        }
        let doorways = || {
            parked_in_doorways(cx.world.graph(), self.founders.hellos.iter().map(|hello| (&hello.robot, hello.trip)))
        };
        let next = NamedRound::new(self.round.round.next(&failures, cx.world.settings().repair, doorways));
        self.send(cx, self.higher(), Body::Step(Step { round: next.clone(), step: 0 }));
        self.begin_round(cx, next);
        None
    }

    /// The higher robots whose reports do not match the versions that this robot holds.
    pub(super) fn unconfirmed(&self) -> impl Iterator<Item = Rank> {
        let mut digest = 0;
        self.higher().iter().copied().filter(move |&rank| {
            let Some(held) = self.view.get(rank) else { return true };
            let matches = self.reports[rank as usize]
                .is_some_and(|report| (report.version, report.digest) == (held.version, digest));
            digest ^= digest_term(rank, held.version);
            !matches
        })
    }

    /// What this robot can vouch for, if it is idle. SDPP's barrier needs a report even of a partial view.
    fn attestation(&self, cx: &Context) -> Option<Attestation> {
        let ready = cx.searching.is_none()
            && self.announced
            && (Self::in_steps(cx) || self.view.count() == self.place(self.me));
        Some(Attestation { version: self.own.as_ref()?.version, digest: self.suits?, step: self.step })
            .filter(|_| ready)
    }
}
