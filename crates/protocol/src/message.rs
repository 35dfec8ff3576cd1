//! Messages between robots, checked on their way in from the wire.

use std::sync::{Arc, OnceLock};

use giveway_plan::World;
use prost::Message as _;

use crate::error::{Rejection, present};
use crate::wire::{self, message::Body as Wire};
use crate::{negotiation, traffic};

/// A checked message between two robots.
#[derive(Debug)]
pub struct Message {
    pub(crate) fleet: u64,
    pub(crate) body: Body,
    size: OnceLock<usize>,
}

#[derive(Debug)]
pub(crate) enum Body {
    Inform(negotiation::Inform),
    Report(negotiation::Report),
    Step(negotiation::Step),
    Settled(Arc<negotiation::Settled>),
    Fetch(wire::FetchMessage),
    Paths(negotiation::Paths),
    State(Arc<traffic::State>),
    Progress(wire::ProgressMessage),
    Ask(traffic::Ask),
    Answer(traffic::Answer),
    Charter(Arc<traffic::Charter>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum MessageKind {
    Inform,
    Report,
    Step,
    Settled,
    Fetch,
    Paths,
    State,
    Progress,
    Ask,
    Answer,
    Charter,
}

impl Message {
    pub(crate) fn new(fleet: u64, body: Body) -> Self {
        Self { fleet, body, size: OnceLock::new() }
    }

    pub fn from_wire(message: wire::Message, world: &World) -> Result<Self, Rejection> {
        let graph = world.graph();
        let body = match present(message.body, "body")? {
            Wire::Inform(inform) => Body::Inform(negotiation::Inform::from_wire(inform, graph)?),
            Wire::Report(report) => Body::Report(negotiation::Report::from_wire(report)?),
            Wire::Step(step) => Body::Step(negotiation::Step::from_wire(step)?),
            Wire::Settled(settled) => Body::Settled(Arc::new(negotiation::Settled::from_wire(settled, graph)?)),
            Wire::Fetch(fetch) => Body::Fetch(fetch),
            Wire::Paths(paths) => Body::Paths(negotiation::Paths::from_wire(paths, graph)?),
            Wire::State(state) => Body::State(Arc::new(traffic::State::from_wire(state, graph)?)),
            Wire::Progress(progress) => Body::Progress(progress),
            Wire::Ask(ask) => Body::Ask(traffic::Ask::from_wire(ask, graph)?),
            Wire::Answer(answer) => Body::Answer(traffic::Answer::from_wire(answer, graph)?),
            Wire::Charter(charter) => Body::Charter(Arc::new(traffic::Charter::from_wire(charter, graph)?)),
        };
        Ok(Self::new(message.fleet, body))
    }

    pub fn to_wire(&self) -> wire::Message {
        let body = match &self.body {
            Body::Inform(inform) => Wire::Inform(inform.to_wire()),
            Body::Report(report) => Wire::Report(report.to_wire()),
            Body::Step(step) => Wire::Step(step.to_wire()),
            Body::Settled(settled) => Wire::Settled(settled.to_wire()),
            Body::Fetch(fetch) => Wire::Fetch(fetch.clone()),
            Body::Paths(paths) => Wire::Paths(paths.to_wire()),
            Body::State(state) => Wire::State(state.to_wire()),
            Body::Progress(progress) => Wire::Progress(*progress),
            Body::Ask(ask) => Wire::Ask(ask.to_wire()),
            Body::Answer(answer) => Wire::Answer(answer.to_wire()),
            Body::Charter(charter) => Wire::Charter(charter.to_wire()),
        };
        wire::Message { fleet: self.fleet, body: Some(body) }
    }

    /// Its size on the wire, computed once.
    pub fn encoded_len(&self) -> usize {
        *self.size.get_or_init(|| self.to_wire().encoded_len())
    }

    /// A link need keep only the newest unsent message of each kind.
    pub fn kind(&self) -> MessageKind {
        match self.body {
            Body::Inform(_) => MessageKind::Inform,
            Body::Report(_) => MessageKind::Report,
            Body::Step(_) => MessageKind::Step,
            Body::Settled(_) => MessageKind::Settled,
            Body::Fetch(_) => MessageKind::Fetch,
            Body::Paths(_) => MessageKind::Paths,
            Body::State(_) => MessageKind::State,
            Body::Progress(_) => MessageKind::Progress,
            Body::Ask(_) => MessageKind::Ask,
            Body::Answer(_) => MessageKind::Answer,
            Body::Charter(_) => MessageKind::Charter,
        }
    }

    pub(crate) fn is_traffic(&self) -> bool {
        matches!(self.body, Body::State(_) | Body::Progress(_) | Body::Ask(_) | Body::Answer(_) | Body::Charter(_))
    }
}

/// The unsent messages of one link: at most one of each kind, so it is bounded.
#[derive(Clone, Debug, Default)]
pub struct Outbox(Vec<Arc<Message>>);

impl Outbox {
    pub fn push(&mut self, message: Arc<Message>) {
        self.0.retain(|older| older.kind() != message.kind());
        self.0.push(message);
    }

    pub fn pop(&mut self) -> Option<Arc<Message>> {
        (!self.0.is_empty()).then(|| self.0.remove(0))
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}
