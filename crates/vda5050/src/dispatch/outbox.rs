//! Messages on their way to the vehicle. MQTT may lose any of them, so each is repeated until a state answers it.

use std::time::Duration;

use super::draft::Draft;
use super::ids::OURS;
use super::peer::Peer;
use crate::incoming::{ActionStatus, State};
use crate::outgoing::{Action, Message, OrderMessage};

/// A vehicle must publish its state every 30 s unasked.
const LONGEST_SILENCE: Duration = Duration::from_secs(35);
/// After this many requests for the state go unanswered, the last one heard is no longer believed.
const UNANSWERED_REQUESTS: u32 = 3;
/// How often one message is sent to a vehicle that answers without taking it.
pub(super) const SENDS: u32 = 6;
/// How many times longer the adapter waits before it sends a copy that might be run again.
const WARINESS: u32 = 5;
/// A vehicle of 3.0 lists its instant actions until it is told to forget them.
const LISTED_COMMANDS: usize = 32;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Command {
    CancelOrder,
    StartPause,
    StopPause,
    StateRequest,
    FactsheetRequest,
    StartCharging,
    StopCharging,
    ClearInstantActions,
}

pub(super) struct Outbox {
    pub now: Duration,
    pub retry: Duration,
    run: u64,
    ids: u64,
    order: Option<OrderMessage>,
    last_order_at: Option<Duration>,
    actions: Vec<Action>,
    /// The silence after which the state is asked for. It grows, as a vehicle keeps a record of each request.
    patience: Duration,
    ask_at: Duration,
    heard_at: Duration,
    unanswered: u32,
    clear_at: Duration,
}

/// An instant action that has been sent.
pub(super) struct Request {
    /// Begins the id of each copy.
    stem: String,
    command: Command,
    /// Of the order that it is about.
    order_id: Option<String>,
    pub copies: u32,
    sent_at: Duration,
    /// Kept, since a vehicle may show it only once.
    end: Option<ActionStatus>,
}

/// An order that has been sent, and that no state has named yet.
#[derive(Clone, Copy, Default)]
pub(super) struct Delivery {
    pub sends: u32,
    sent_at: Duration,
}

impl Command {
    pub fn name(self) -> &'static str {
        match self {
            Self::CancelOrder => "cancelOrder",
            Self::StartPause => "startPause",
            Self::StopPause => "stopPause",
            Self::StateRequest => "stateRequest",
            Self::FactsheetRequest => "factsheetRequest",
            Self::StartCharging => "startCharging",
            Self::StopCharging => "stopCharging",
            Self::ClearInstantActions => "clearInstantActions",
        }
    }

    /// A question must not interrupt driving.
    fn blocking_type(self) -> &'static str {
        if matches!(self, Self::StateRequest | Self::FactsheetRequest) { "NONE" } else { "HARD" }
    }
}

impl Request {
    /// `None` while the vehicle shows no sign of it.
    pub fn progress(&mut self, state: Option<&State>) -> Option<ActionStatus> {
        let copies = state.into_iter().flat_map(State::actions).filter(|copy| copy.action_id.starts_with(&self.stem));
        // Some vehicles list no action that they cannot run, and answer with an error. One that names no action may
        // be from before, so it counts only once a copy has had its time.
        let is_refused = state.into_iter().flat_map(State::faults).any(|fault| match fault.reference("actionId") {
            Some(id) => id.starts_with(&self.stem),
            None => self.command == Command::CancelOrder && fault.is("noOrderToCancel") && self.copies > 1,
        });
        // A copy fails if an earlier one has left it nothing to do.
        let best = copies.map(|copy| copy.action_status).max().or(is_refused.then_some(ActionStatus::Failed));
        let progress = best.max(self.end);
        self.end = progress.filter(|status| status.has_ended());
        progress
    }
}

impl Outbox {
    pub fn new(run: u64, retry: Duration) -> Self {
        let now = Duration::ZERO;
        Self {
            now,
            retry,
            run,
            ids: 0,
            order: None,
            last_order_at: None,
            actions: Vec::new(),
            patience: retry,
            ask_at: now,
            heard_at: now,
            unanswered: 0,
            clear_at: now,
        }
    }

    pub fn new_id(&mut self) -> String {
        self.ids += 1;
        format!("{OURS}{:x}-{}", self.run, self.ids)
    }

    /// Whether the vehicle's least time between two orders has passed.
    pub fn may_send_order(&self, peer: &Peer) -> bool {
        self.last_order_at.is_none_or(|last| (self.now - last).as_secs_f64() >= peer.factsheet().order_interval())
    }

    pub fn send(&mut self, message: Message, delivery: &mut Delivery) {
        match message {
            Message::Order(order) => (self.order, self.last_order_at) = (Some(order), Some(self.now)),
            Message::InstantActions(actions) => self.actions.extend(actions),
        }
        *delivery = Delivery { sends: delivery.sends + 1, sent_at: self.now };
        self.expect_news();
    }

    /// Whether the latest state is so new that it should have named the order.
    pub fn is_lost(&mut self, delivery: Delivery, draft: &Draft<'_>) -> bool {
        let is_refused = draft.state.faults().any(|fault| fault.is("orderUpdateError"));
        let is_wary = draft.speech.dialect().repeats_copies() && !is_refused;
        let due = delivery.sent_at + if is_wary { WARINESS * self.retry } else { self.retry };
        if self.heard_at < due && self.unanswered == 0 {
            self.ask_at = self.ask_at.min(due);
        }
        self.heard_at >= due
    }

    pub fn request(&mut self, command: Command) -> Request {
        self.request_about(command, None)
    }

    pub fn request_about(&mut self, command: Command, order_id: Option<String>) -> Request {
        let stem = format!("{}-", self.new_id());
        let mut request = Request { stem, command, order_id, copies: 0, sent_at: self.now, end: None };
        self.send_copy(&mut request);
        request
    }

    /// How far the request has got. It is sent again if the vehicle has not listed it in time.
    pub fn follow_up(&mut self, request: &mut Request, state: Option<&State>) -> Option<ActionStatus> {
        let progress = request.progress(state);
        if progress.is_none() && self.is_overdue(request) {
            self.send_copy(request);
        }
        progress
    }

    pub fn is_overdue(&self, request: &Request) -> bool {
        self.now >= request.sent_at + self.retry
    }

    /// Whether a vehicle that is heard from has had every chance to finish it.
    pub fn is_ignored(&self, request: &Request) -> bool {
        self.heard_at > request.sent_at
            && (request.copies >= SENDS || self.heard_at >= request.sent_at + SENDS * self.retry)
    }

    /// Something has changed, so a state should follow soon.
    pub fn expect_news(&mut self) {
        self.patience = self.retry;
        self.ask_at = self.ask_at.min(self.now + self.retry);
    }

    pub fn ask_now(&mut self) {
        (self.patience, self.ask_at) = (self.retry, self.now);
    }

    pub fn heard_state(&mut self) {
        (self.unanswered, self.heard_at, self.ask_at) = (0, self.now, self.now + self.patience);
    }

    pub fn vehicle_is_silent(&self) -> bool {
        self.unanswered > UNANSWERED_REQUESTS || self.now >= self.heard_at + 2 * LONGEST_SILENCE
    }

    /// It is to be called only while no request is open, as their answers go too.
    pub fn tidy(&mut self, state: &State) {
        if state.instant_actions().len() > LISTED_COMMANDS && self.now >= self.clear_at {
            self.clear_at = self.now + LONGEST_SILENCE;
            self.request(Command::ClearInstantActions);
        }
    }

    pub fn take(&mut self, peer: &Peer) -> Vec<Message> {
        let is_deaf = peer.speech.dialect().is_deaf_under_way();
        if self.now >= self.ask_at && peer.may_be_sent(Command::StateRequest.name(), self.now) {
            if !is_deaf {
                self.send_action(&format!("{OURS}{:x}-", self.run), Command::StateRequest, None);
            }
            self.unanswered = self.unanswered.saturating_add(1);
            self.patience = (2 * self.patience).min(LONGEST_SILENCE);
            self.ask_at = self.now + self.patience;
        }
        let mut actions = std::mem::take(&mut self.actions);
        actions.retain(|action| peer.may_be_sent(&action.kind, self.now));
        let batches = actions.chunks(peer.factsheet().most("instantActions")).map(Vec::from);
        self.order.take().map(Message::Order).into_iter().chain(batches.map(Message::InstantActions)).collect()
    }

    fn send_copy(&mut self, request: &mut Request) {
        self.send_action(&request.stem, request.command, request.order_id.clone());
        (request.copies, request.sent_at) = (request.copies + 1, self.now);
        self.expect_news();
    }

    /// No id is used twice, which some vehicles cannot bear. It tells the kind, as a vehicle need not list that.
    fn send_action(&mut self, stem: &str, command: Command, order_id: Option<String>) {
        self.ids += 1;
        self.actions.push(Action {
            id: format!("{stem}{}-{}", self.ids, command.name()),
            kind: command.name().to_owned(),
            blocking_type: command.blocking_type().to_owned(),
            parameters: Vec::from_iter(order_id.map(|id| ("orderId".to_owned(), id.into()))),
        });
    }
}
