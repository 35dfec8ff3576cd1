//! The paper's check-consistency-and-plan, and when each algorithm runs it.

use std::sync::Arc;

use giveway_plan::Trajectory;
use giveway_plan::internal::{Rank, Surroundings};

use super::{Announcement, Inform, Negotiation, SlotFinding, SlotJob};
use crate::context::Context;
use crate::message::Body;
use crate::search::Job;
use crate::{Algorithm, Note, Restart};

impl Negotiation {
    pub fn searched(&mut self, cx: &mut Context, SlotFinding { announcement, excerpted }: SlotFinding) {
        self.announced &= self.own.as_ref().is_some_and(|own| own.version == announcement.version);
        self.own = Some(announcement);
        self.conflicts.clear();
        self.unchecked.append(&mut self.missed);
        match excerpted {
            Some(moves) => self.excerpted += moves,
            None => self.note_reserved(),
        }
        // Without interrupts a result goes out even if news has already spoiled it.
        if cx.config.algorithm != Algorithm::Iadpp {
            self.announce(cx);
        }
    }

    fn note_reserved(&mut self) {
        self.reserved.resize(self.founders.len(), 0);
        for place in 0..self.place(self.me) {
            let rank = self.order[place];
            self.reserved[rank as usize] = self.view.get(rank).map_or(0, |heard| heard.version);
        }
        self.unchecked.iter().for_each(|&rank| self.reserved[rank as usize] = 0);
    }

    pub(super) fn replan(&mut self, cx: &mut Context) {
        if cx.searching.is_some() {
            if cx.config.algorithm != Algorithm::Iadpp || self.unchecked.is_empty() {
                return;
            }
            self.missed.extend(&self.unchecked);
            let affected = self.check_news(cx);
            if !affected && cx.config.restart == Restart::Affected {
                return;
            }
            cx.cancel_search();
            // The failure that the cancelled search was to retry still stands to be retried.
            self.way_opened = true;
        }
        if Self::in_steps(cx) && !std::mem::take(&mut self.turn_open) {
            return;
        }
        self.check_news(cx);
        self.suits = Some(self.view.digest());
        match self.own.as_ref().map(|own| own.attempt.is_ok()) {
            Some(true) if self.conflicts.is_empty() => self.announce(cx),
            Some(false) if !self.way_opened => self.announce(cx),
            _ => self.search(cx),
        }
    }

    /// Whether a path avoids the robots that stand for ever in this round.
    pub(super) fn avoids_posts(&self, cx: &mut Context, own: &Announcement) -> bool {
        let lower_starts = self.lower_starts(cx);
        !self.standing.iter().chain(&lower_starts).any(|(_, post)| meets(cx, own, std::slice::from_ref(post)))
    }

    /// Compares the own path with the news only. Returns whether any of it conflicts, or replaces what did.
    fn check_news(&mut self, cx: &mut Context) -> bool {
        let mut affected = false;
        self.unchecked.sort_unstable();
        self.unchecked.dedup();
        for rank in self.unchecked.drain(..) {
            affected |= self.conflicts.remove(&rank);
            if self.own.as_ref().zip(self.view.get(rank)).is_some_and(|(own, heard)| meets(cx, own, heard.paths())) {
                affected |= self.conflicts.insert(rank);
            }
        }
        affected
    }

    fn announce(&mut self, cx: &mut Context) {
        let Some(own) = self.own.clone().filter(|_| !self.announced) else { return };
        self.announced = true;
        cx.counters.broadcasts += 1;
        cx.note(Note::Announced { version: own.version, found: own.attempt.is_ok() });
        self.send(cx, self.lower(), Body::Inform(Inform { round: self.round.clone(), announcement: own }));
    }

    fn search(&mut self, cx: &mut Context) {
        self.missed.clear();
        self.way_opened = false;
        let later =
            self.lower().iter().map(|&rank| self.founders.robot(rank)).filter(|robot| robot.chassis.has_heading());
        let (standing, later) = (self.standing.clone(), later.cloned().collect());
        let mut around = Surroundings { standing, others: Vec::with_capacity(self.view.count()), later };
        let mut unreserved = 0;
        for (place, &leader) in self.higher().iter().enumerate() {
            let Some(heard) = self.view.get(leader) else { continue };
            // The members of a group follow their leader in the order.
            around.others.extend(self.order[place..].iter().copied().zip(heard.paths().iter().cloned()));
            if self.reserved.get(leader as usize) != Some(&heard.version) {
                unreserved += heard.paths().iter().map(|path| path.stops().len() as u64).sum::<u64>();
            }
        }
        around.others.extend(self.lower_starts(cx));
        cx.work.checked += around.others.len() as u64;
        let followers = self.led[1..].iter().map(|&rank| self.founders.robot(rank).clone()).collect();
        let expected = self.own.iter().flat_map(|own| own.paths()).next().map_or(0.0, |path| path.arrival());
        let (world, leader) = (cx.world.clone(), self.traveller.clone());
        let job = SlotJob { world, leader, followers, around, unreserved, expected, excerpted: self.excerpted };
        cx.start_search(Job::Slot(Box::new(job)));
    }

    /// What revised prioritized planning adds to the obstacles.
    fn lower_starts(&self, cx: &Context) -> Vec<(Rank, Arc<Trajectory>)> {
        let lower = if cx.world.settings().revised { self.lower() } else { &[] };
        let moves = |rank: &&Rank| !self.led.contains(rank) && !self.round.round.standing.contains_key(rank);
        lower.iter().filter(moves).map(|&rank| (rank, self.founders.at_start(&cx.world, rank))).collect()
    }
}

fn meets(cx: &mut Context, own: &Announcement, others: &[Arc<Trajectory>]) -> bool {
    let (graph, rule) = (cx.world.graph(), cx.world.settings().rule);
    own.paths().iter().any(|path| others.iter().any(|other| path.conflicts_with(other, graph, rule, &mut cx.work)))
}
