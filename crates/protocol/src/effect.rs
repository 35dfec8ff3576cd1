//! What the state machine asks of the world around it.

use std::sync::Arc;

use giveway_plan::RobotId;

use crate::{Message, Search};

/// Effects are carried out in the order given.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Effect {
    /// Make these changes durable, all or none, before any later effect and before the next
    /// [`status`](crate::Machine::status) is shown to anyone. If that fails, stop.
    Store(Vec<Record>),
    /// Queue a message on the links to these peers. It may be lost with a link, but never overtaken.
    Send { to: Vec<RobotId>, message: Arc<Message> },
    /// Run a search off the event loop, and pass its result to [`searched`](crate::Machine::searched).
    /// At most one is wanted at a time.
    Search(Search),
    /// Stop the search of this generation. A result that still arrives is ignored.
    Cancel { generation: u64 },
    /// Something worth a line in the log.
    Note(Note),
}

/// One entry of the durable state.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Record {
    pub key: String,
    /// `None` removes the entry.
    pub value: Option<Vec<u8>>,
}

/// A step in the life of a robot.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Note {
    /// Every founding robot has said hello. Planning time counts from here.
    RosterAgreed,
    RoundBegan {
        round: u32,
        priority: usize,
    },
    /// An INFORM with the result of a search went out.
    Announced {
        version: u64,
        found: bool,
    },
    /// This robot knows that the plan is settled. Planning time counts to here.
    Settled {
        round: u32,
    },
    /// This robot holds every robot's settled trajectory.
    PlanComplete,
    Proposed {
        version: u64,
    },
    Committed {
        version: u64,
    },
    Withdrew {
        version: u64,
    },
    RosterChanged {
        size: usize,
    },
    SeatsChanged {
        voters: Vec<RobotId>,
    },
    /// The fleet knew a later state of the store than the store did.
    StoreWasOld,
    /// It has gone over to another map or other settings of its fleet.
    MapChanged,
    /// Its robot has this radius now, or only other limits.
    Resized {
        radius: f64,
    },
}
