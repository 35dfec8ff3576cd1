//! Beginning and ending a charge, for a vehicle that does not by itself.

use std::time::Duration;

use super::outbox::{Command, Outbox, Request};
use super::peer::Peer;
use crate::incoming::{ActionStatus, State};

const SECOND_TRY: Duration = Duration::from_secs(30);

#[derive(Default)]
pub(super) struct Charger {
    start_at: Duration,
    start: Option<Request>,
    stop: Option<Request>,
}

impl Charger {
    pub fn start(&mut self, state: &State, peer: &Peer, outbox: &mut Outbox) {
        if state.is_charging() == Some(false) && outbox.now >= self.start_at && knows(peer, Command::StartCharging) {
            (self.start_at, self.stop) = (outbox.now + SECOND_TRY, None);
            self.start = Some(outbox.request(Command::StartCharging));
        }
    }

    /// Says whether the vehicle may be given an order. Some refuse one while they charge, and others cannot stop.
    pub fn stop(&mut self, state: &State, peer: &Peer, outbox: &mut Outbox) -> bool {
        self.start.take_if(|start| {
            outbox.is_ignored(start) || start.progress(Some(state)).is_some_and(ActionStatus::has_ended)
        });
        if self.start.is_some() {
            outbox.expect_news();
            return false;
        } else if state.is_charging() != Some(true) || !knows(peer, Command::StopCharging) {
            *self = Self::default();
            return true;
        }
        let stop = self.stop.get_or_insert_with(|| outbox.request(Command::StopCharging));
        outbox.is_ignored(stop) || outbox.follow_up(stop, Some(state)).is_some_and(ActionStatus::has_ended)
    }
}

fn knows(peer: &Peer, command: Command) -> bool {
    peer.factsheet().may_know(command.name()) && !peer.speech.dialect().is_deaf_under_way()
}
