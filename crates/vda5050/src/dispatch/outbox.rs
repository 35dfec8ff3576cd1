//! Messages on their way to the vehicle. MQTT may lose any of them, so each is repeated until a state answers it.

use std::time::Duration;

use crate::incoming::{ActionStatus, State};
use crate::outgoing::{Action, ActionKind, Message, OrderMessage};

/// Begins the id of every order and action, of this run or an earlier one.
pub(super) const OURS: &str = "giveway-";
/// A vehicle must publish its state every 30 s unasked.
const LONGEST_SILENCE: Duration = Duration::from_secs(35);
/// After this many requests for the state go unanswered, the last one heard is no longer believed.
const UNANSWERED_REQUESTS: u32 = 3;

pub(super) struct Outbox {
    pub now: Duration,
    pub retry: Duration,
    run: u64,
    ids: u64,
    order: Option<OrderMessage>,
    actions: Vec<Action>,
    /// The silence after which the state is asked for. It grows, as a vehicle keeps a record of each request.
    patience: Duration,
    ask_at: Duration,
    unanswered: u32,
}

/// An instant action that has been sent.
pub(super) struct Request {
    /// Begins the id of each copy.
    stem: String,
    kind: ActionKind,
    due: Duration,
}

impl Outbox {
    pub fn new(run: u64, retry: Duration) -> Self {
        let (now, actions) = (Duration::ZERO, Vec::new());
        Self { now, retry, run, ids: 0, order: None, actions, patience: retry, ask_at: now, unanswered: 0 }
    }

    pub fn new_id(&mut self) -> String {
        self.ids += 1;
        format!("{OURS}{:x}-{}", self.run, self.ids)
    }

    /// Gives the time by which an answer is due.
    pub fn send_order(&mut self, order: OrderMessage) -> Duration {
        self.order = Some(order);
        self.expect_news()
    }

    pub fn request(&mut self, kind: ActionKind) -> Request {
        let stem = format!("{}-", self.new_id());
        self.send_action(&stem, kind);
        Request { stem, kind, due: self.expect_news() }
    }

    /// How far the request has got. It is sent again if the vehicle has not listed it in time.
    pub fn follow_up(&mut self, request: &mut Request, state: Option<&State>) -> Option<ActionStatus> {
        let copies =
            state.into_iter().flat_map(State::actions).filter(|copy| copy.action_id.starts_with(&request.stem));
        // A copy fails if an earlier one has left it nothing to do.
        let best = copies.map(|copy| copy.action_status).max();
        if best.is_none() && self.is_overdue(request) {
            self.send_action(&request.stem, request.kind);
            request.due = self.expect_news();
        }
        best
    }

    pub fn is_overdue(&self, request: &Request) -> bool {
        self.now >= request.due
    }

    /// Something has changed, so a state should follow soon.
    pub fn expect_news(&mut self) -> Duration {
        self.patience = self.retry;
        self.ask_at = self.ask_at.min(self.now + self.retry);
        self.now + self.retry
    }

    pub fn ask_now(&mut self) {
        (self.patience, self.ask_at) = (self.retry, self.now);
    }

    pub fn heard_state(&mut self) {
        (self.unanswered, self.ask_at) = (0, self.now + self.patience);
    }

    pub fn vehicle_is_silent(&self) -> bool {
        self.unanswered > UNANSWERED_REQUESTS
    }

    pub fn take(&mut self) -> impl Iterator<Item = Message> + use<> {
        if self.now >= self.ask_at {
            self.send_action(&format!("{OURS}{:x}-", self.run), ActionKind::StateRequest);
            self.unanswered = self.unanswered.saturating_add(1);
            self.patience = (2 * self.patience).min(LONGEST_SILENCE);
            self.ask_at = self.now + self.patience;
        }
        let actions = Some(std::mem::take(&mut self.actions)).filter(|actions| !actions.is_empty());
        self.order.take().map(Message::Order).into_iter().chain(actions.map(Message::InstantActions))
    }

    /// No id is used twice, which some vehicles cannot bear. It tells the kind, as a vehicle need not list that.
    fn send_action(&mut self, stem: &str, kind: ActionKind) {
        self.ids += 1;
        self.actions.push(Action { id: format!("{stem}{}-{}", self.ids, kind.name()), kind });
    }
}
