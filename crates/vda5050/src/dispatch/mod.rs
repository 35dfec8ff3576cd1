//! The adapter's decisions: events in, effects out, with no socket and no clock.
//!
//! Give [`Dispatcher::handle`] each event, and a tick now and then. Carry out its effects in order, and answer each
//! call. After every event it compares the daemon's latest course with the vehicle's latest state, so neither needs
//! to be heard in full, and nothing needs to be stored. It keeps the rules of `giveway_adapter`, and two more:
//!
//! 1. While the vehicle runs a blocking action, it gets no motion and no cancellation.
//! 2. An order that somebody else gave is left alone.
//!
//! Whatever goes wrong with an order has one cure: cancel it, see where the vehicle stands, and begin another.

mod bulletin;
mod charger;
mod draft;
mod errand;
mod ids;
mod landmark;
mod order;
mod outbox;
mod pause;
mod peer;
mod stages;
#[cfg(test)]
mod tests;

use std::time::Duration;

use giveway_adapter::{Call, Liaison, News};

use self::charger::Charger;
use self::errand::Errand;
use self::landmark::Landmark;
use self::outbox::Outbox;
use self::pause::Pause;
use self::peer::Peer;
use self::stages::Stage;
use crate::options::Options;
use crate::outgoing::{Message, Speech};

#[derive(Debug)]
pub(crate) enum Event {
    Tick,
    Daemon(News),
    /// The vehicle's topics are subscribed to.
    BrokerUp,
    BrokerLost,
    Heard {
        prefix: String,
        topic: Topic,
        payload: Vec<u8>,
    },
    /// Stop the vehicle, and give it no more orders.
    Leave,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Topic {
    State,
    Connection,
    Factsheet,
}

#[derive(Debug, PartialEq)]
pub(crate) enum Effect {
    Publish(Message),
    Call(Call),
}

pub(crate) struct Dispatcher {
    options: Options,
    liaison: Liaison,
    peer: Peer,
    landmark: Landmark,
    outbox: Outbox,
    stage: Stage,
    pause: Pause,
    errand: Errand,
    charger: Charger,
    leaving: bool,
    hindrance: Option<String>,
    /// The last that were logged, of the factsheet.
    doubts: Vec<String>,
}

impl Dispatcher {
    /// `run` must differ from that of any earlier adapter of this vehicle.
    pub fn new(options: Options, run: u64) -> Self {
        Self {
            liaison: Liaison::new(options.retry, options.tolerance),
            peer: Peer::new(&options),
            landmark: Landmark::default(),
            outbox: Outbox::new(run, options.retry),
            options,
            stage: Stage::Idle,
            pause: Pause::None,
            errand: Errand::default(),
            charger: Charger::default(),
            leaving: false,
            hindrance: None,
            doubts: Vec::new(),
        }
    }

    /// `now` is the time since any fixed moment.
    pub fn handle(&mut self, now: Duration, event: Event) -> Vec<Effect> {
        self.outbox.now = now;
        self.liaison.set_time(now);
        self.take_in(event);
        if self.outbox.vehicle_is_silent() {
            self.peer.state = None;
        }
        self.hindrance = self.decide().err();
        self.review_factsheet();
        let messages = self.outbox.take(&self.peer);
        for message in &messages {
            if let Message::Order(order) = message {
                self.landmark.sent(order, self.options.max_nodes);
            }
        }
        messages.into_iter().map(Effect::Publish).chain(self.liaison.take_call().map(Effect::Call)).collect()
    }

    pub fn speech(&self) -> &Speech {
        &self.peer.speech
    }

    /// What keeps the vehicle from following its route, other than traffic.
    pub fn hindrance(&self) -> Option<&str> {
        self.hindrance.as_deref()
    }

    /// After [`Event::Leave`], whether the vehicle is left with no order and no pause of the adapter's.
    pub fn has_left(&self) -> bool {
        self.leaving && matches!(self.stage, Stage::Idle) && self.pause.is_over()
    }

    fn take_in(&mut self, event: Event) {
        match event {
            Event::Tick => {}
            Event::Daemon(news) => self.liaison.take_in(news),
            Event::BrokerUp => {
                self.peer.begin_listening(self.outbox.now);
                self.outbox.ask_now();
            }
            Event::BrokerLost => self.peer.state = None,
            Event::Heard { prefix, topic: Topic::State, payload } => {
                let is_first = !self.peer.has_spoken();
                if let Some(state) = self.peer.read_state(prefix, &payload, &self.options) {
                    self.outbox.heard_state();
                    self.landmark.heard(&state, self.liaison.view().map_or(0, |view| view.edition));
                    if is_first {
                        self.pause = Pause::found_in(&state);
                    }
                }
            }
            Event::Heard { prefix, topic: Topic::Connection, payload } => {
                if self.peer.read_connection(prefix, &payload, &self.options, self.outbox.now) {
                    self.outbox.ask_now();
                }
            }
            Event::Heard { prefix, topic: Topic::Factsheet, payload } => self.peer.read_factsheet(prefix, &payload),
            Event::Leave => self.leaving = true,
        }
    }
}
