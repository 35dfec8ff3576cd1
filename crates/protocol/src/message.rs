//! Messages between robots, checked on their way in from the wire.

use std::sync::{Arc, OnceLock};

use giveway_plan::{Graph, RobotId, World};
use prost::Message as _;

use crate::driving::Letter;
use crate::error::{Rejection, present};
use crate::wire::{self, message::Body as Wire};
use crate::{carrier, negotiation};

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
    Driving(Box<Letter>),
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
    Presence,
    Record,
    Call,
    Reply,
    Strays,
    Founding,
    Advice,
    Look,
    View,
    News,
    RelayedAsk,
    RelayedAnswer,
    Book,
    JobCall,
    JobReply,
    ChartCall,
    ChartPage,
}

impl Message {
    pub(crate) fn new(fleet: u64, body: Body) -> Self {
        Self { fleet, body, size: OnceLock::new() }
    }

    /// For a fleet that keeps the map of its founders. [`Machine::read`](crate::Machine::read) serves any.
    pub fn from_wire(message: wire::Message, world: &World) -> Result<Self, Rejection> {
        Self::on_edition(message, world.graph(), 0)
    }

    pub(crate) fn on_edition(message: wire::Message, graph: &Graph, tag: u64) -> Result<Self, Rejection> {
        let size = message.encoded_len().into();
        let body = match present(message.body, "body")? {
            Wire::Settled(carried) if carrier::is_carrier(&carried) => {
                Body::Driving(Box::new(Letter::decode(&carrier::unpack(&carried)?, graph, tag)?))
            }
            // A founder that is behind still tells of the first plan, on the first map. An empty request does nothing.
            Wire::Inform(_) | Wire::Settled(_) | Wire::Paths(_) if tag != 0 => Body::Fetch(Default::default()),
            Wire::Inform(inform) => Body::Inform(negotiation::Inform::from_wire(inform, graph)?),
            Wire::Report(report) => Body::Report(negotiation::Report::from_wire(report)?),
            Wire::Step(step) => Body::Step(negotiation::Step::from_wire(step)?),
            Wire::Settled(settled) => Body::Settled(Arc::new(negotiation::Settled::from_wire(settled, graph)?)),
            Wire::Fetch(fetch) => Body::Fetch(fetch),
            Wire::Paths(paths) => Body::Paths(negotiation::Paths::from_wire(paths, graph)?),
            Wire::State(_) | Wire::Progress(_) | Wire::Ask(_) | Wire::Answer(_) | Wire::Charter(_) => {
                return Err(Rejection("the sender drives by protocol version 1: upgrade it".to_owned()));
            }
        };
        Ok(Self { fleet: message.fleet, body, size })
    }

    pub fn to_wire(&self) -> wire::Message {
        let body = match &self.body {
            Body::Inform(inform) => Wire::Inform(inform.to_wire()),
            Body::Report(report) => Wire::Report(report.to_wire()),
            Body::Step(step) => Wire::Step(step.to_wire()),
            Body::Settled(settled) => Wire::Settled(settled.to_wire()),
            Body::Fetch(fetch) => Wire::Fetch(fetch.clone()),
            Body::Paths(paths) => Wire::Paths(paths.to_wire()),
            Body::Driving(letter) => Wire::Settled(carrier::pack(letter.encode())),
        };
        wire::Message { fleet: self.fleet, body: Some(body) }
    }

    /// Its size on the wire, computed once.
    pub fn encoded_len(&self) -> usize {
        *self.size.get_or_init(|| match &self.body {
            Body::Driving(letter) => {
                let carried = carrier::packed_len(letter.encoded_len());
                wire::Message { fleet: self.fleet, body: None }.encoded_len() + carrier::field_len(carried)
            }
            _ => self.to_wire().encoded_len(),
        })
    }

    /// A link need keep only the newest unsent message of each kind, and of each robot that a voter speaks for.
    pub fn kind(&self) -> MessageKind {
        match &self.body {
            Body::Inform(_) => MessageKind::Inform,
            Body::Report(_) => MessageKind::Report,
            Body::Step(_) => MessageKind::Step,
            Body::Settled(_) => MessageKind::Settled,
            Body::Fetch(_) => MessageKind::Fetch,
            Body::Paths(_) => MessageKind::Paths,
            Body::Driving(letter) => letter.kind(),
        }
    }

    fn subject(&self) -> Option<&RobotId> {
        if let Body::Driving(letter) = &self.body { letter.subject() } else { None }
    }
}

/// The unsent messages of one link: at most one of each kind and robot, so it is bounded.
#[derive(Clone, Debug, Default)]
pub struct Outbox(Vec<Arc<Message>>);

impl Outbox {
    pub fn push(&mut self, message: Arc<Message>) {
        self.0.retain(|older| (older.kind(), older.subject()) != (message.kind(), message.subject()));
        self.0.push(message);
    }

    pub fn pop(&mut self) -> Option<Arc<Message>> {
        (!self.0.is_empty()).then(|| self.0.remove(0))
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}
