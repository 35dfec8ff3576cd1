//! The adapter's decisions: events in, effects out, with no socket and no clock.
//!
//! Give [`Dispatcher::handle`] each event, and a tick now and then. Carry out its effects in order, and answer each
//! call. After every event it compares the daemon's latest status with the vehicle's latest state, so neither needs
//! to be heard in full, and nothing needs to be stored. It keeps three rules:
//!
//! 1. Only cleared moves are released.
//! 2. A move is reported finished only when the vehicle is past it, and no order could take it back there.
//! 3. The cleared moves are given up only when the vehicle holds no order, and none is on its way.
//!
//! Whatever goes wrong with an order has one cure: cancel it, see where the vehicle stands, and begin another.

mod calls;
mod corridor;
mod order;
mod outbox;
mod pause;
mod stages;
#[cfg(test)]
mod tests;

use std::sync::Arc;
use std::time::Duration;

use giveway_api::robot::{Move, Node, Point, Status};
use tracing::{info, warn};

use self::calls::Calls;
pub(crate) use self::calls::{Answer, Call};
use self::outbox::Outbox;
use self::pause::Pause;
use self::stages::Stage;
use crate::incoming::{Connection, State, parse, spoken};
use crate::options::{Options, Version};
use crate::outgoing::Message;

#[derive(Debug)]
pub(crate) enum Event {
    Tick,
    Status(Box<Status>),
    Answer(Answer),
    DaemonLost,
    /// The vehicle's topics are subscribed to.
    BrokerUp,
    BrokerLost,
    /// A payload from the vehicle's `state` topic.
    State(Vec<u8>),
    /// A payload from the vehicle's `connection` topic.
    Connection(Vec<u8>),
    /// Stop the vehicle, and give it no more orders.
    Leave,
}

#[derive(Debug, PartialEq)]
pub(crate) enum Effect {
    Publish(Message),
    Call(Call),
}

pub(crate) struct Dispatcher {
    options: Options,
    spoken: Version,
    outbox: Outbox,
    calls: Calls,
    stage: Stage,
    pause: Pause,
    /// The latest, which is kept while the daemon is lost: cleared moves stay cleared.
    status: Option<Arc<Status>>,
    hears_daemon: bool,
    /// The latest, if it is still believed.
    state: Option<Arc<State>>,
    has_met_vehicle: bool,
    unreadable: Option<String>,
    /// The last move finished, until the daemon knows of it.
    passed: Option<Move>,
    stray: Stray,
    hold: Option<Hold>,
    /// Orders given up since the vehicle last finished a move.
    setbacks: u32,
    next_order_at: Duration,
    leaving: bool,
    hindrance: Option<String>,
}

/// What the daemon has been told of a vehicle that is off its route.
#[derive(Default)]
struct Stray {
    reported: Option<Point>,
    /// A report got no answer, so the cleared moves may be void.
    in_doubt: bool,
    /// A position, and the node nearest to it.
    nearest: Option<(Point, Node)>,
    /// When to say again that the vehicle stands on that node. It has a route only once the fleet has agreed.
    relocate_at: Duration,
}

/// Somebody else cancelled the order, so the vehicle stays where it is until it has another goal.
struct Hold {
    request_id: String,
    daemon_knows: bool,
}

impl Dispatcher {
    /// `run` must differ from that of any earlier adapter of this vehicle.
    pub fn new(options: Options, run: u64) -> Self {
        Self {
            outbox: Outbox::new(run, options.retry),
            options,
            spoken: Version::V2_1,
            calls: Calls::default(),
            stage: Stage::Idle,
            pause: Pause::None,
            status: None,
            hears_daemon: false,
            state: None,
            has_met_vehicle: false,
            unreadable: None,
            passed: None,
            stray: Stray::default(),
            hold: None,
            setbacks: 0,
            next_order_at: Duration::ZERO,
            leaving: false,
            hindrance: None,
        }
    }

    /// `now` is the time since any fixed moment.
    pub fn handle(&mut self, now: Duration, event: Event) -> Vec<Effect> {
        self.outbox.now = now;
        self.take_in(event);
        if self.outbox.vehicle_is_silent() {
            self.state = None;
        }
        self.hindrance = self.decide().err();
        self.report_progress();
        self.outbox.take().map(Effect::Publish).chain(self.calls.take().map(Effect::Call)).collect()
    }

    pub fn version(&self) -> Version {
        self.options.version.unwrap_or(self.spoken)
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
            Event::Status(status) => {
                self.hears_daemon = true;
                self.keep(*status);
            }
            Event::Answer(answer) => self.answered(answer),
            Event::DaemonLost => self.hears_daemon = false,
            Event::BrokerUp => self.outbox.ask_now(),
            Event::BrokerLost => self.state = None,
            Event::State(payload) => self.read_state(&payload),
            Event::Connection(payload) => match parse::<Connection>(&payload) {
                Ok(connection) => {
                    info!("the vehicle's connection state is {}", connection.connection_state.escape_debug());
                    self.spoken = connection.version.as_deref().and_then(spoken).unwrap_or(self.spoken);
                    // Even if it is online, it may have started afresh. And a last will can come after its return.
                    self.state = None;
                    self.outbox.ask_now();
                }
                Err(cause) => warn!("the vehicle's connection message cannot be read: {cause}"),
            },
            Event::Leave => self.leaving = true,
        }
    }

    fn keep(&mut self, status: Status) {
        if self.status.as_ref().is_none_or(|held| status.supersedes(held)) {
            self.status = Some(Arc::new(status));
        }
    }

    fn read_state(&mut self, payload: &[u8]) {
        let state = parse::<State>(payload).map_err(|cause| cause.to_string()).and_then(|state| {
            match state.version.as_deref().map(|version| (version, spoken(version))) {
                Some((version, None)) if self.options.version.is_none() => {
                    return Err(format!("it is of version {version:?}, and not 2.0 or 2.1"));
                }
                Some((_, Some(version))) => self.spoken = version,
                _ => {}
            }
            Ok(state)
        });
        self.unreadable = state.as_ref().err().cloned();
        self.state = state.ok().map(Arc::new);
        if let Some(state) = &self.state {
            self.outbox.heard_state();
            if !std::mem::replace(&mut self.has_met_vehicle, true) {
                self.pause = Pause::found_in(state);
            }
        }
    }

    fn answered(&mut self, answer: Answer) {
        let failed = matches!(answer, Answer::Refused(_) | Answer::Lost);
        let call = self.calls.close(self.outbox.now + if failed { self.options.retry } else { Duration::ZERO });
        match (call, answer) {
            (Some(Call::OffRoute(_)), Answer::Lost) => self.stray.in_doubt = true,
            (Some(Call::FindNode(point)), Answer::Node(node)) => self.stray.nearest = Some((point, node)),
            (Some(call), Answer::Refused(cause)) => warn!("the daemon refused {call:?}: {cause}"),
            (Some(call), Answer::Status(status)) => {
                match (call, &mut self.hold) {
                    (Call::OffRoute(point), _) => {
                        warn!("the vehicle is off its route at {point}, and is an obstacle there");
                        self.stray = Stray { reported: Some(point), ..Stray::default() };
                    }
                    (Call::Relocated(_), _) => self.stray.relocate_at = self.outbox.now + self.options.retry,
                    (Call::Cancel(id), Some(hold)) => hold.daemon_knows |= id == hold.request_id,
                    _ => {}
                }
                self.keep(*status);
            }
            _ => {}
        }
    }

    fn report_progress(&mut self) {
        let route = self.status.as_ref().and_then(|status| status.route.as_ref());
        self.passed.take_if(|passed| !route.is_some_and(|route| route.cleared_moves().contains(passed)));
        if let Some(passed) = &self.passed {
            self.calls.make(Call::Reached(passed.id), self.outbox.now);
        }
    }
}
