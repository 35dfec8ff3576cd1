//! The question and the answer by which a state reaches a majority, and the asker learns what it has missed.

use std::collections::BTreeMap;

use giveway_plan::{Graph, MAX_ROBOTS, RobotId};

use super::State;
use crate::error::{Rejection, present, require};
use crate::wire;

#[derive(Debug)]
pub(crate) struct Ask {
    pub state: State,
    pub roster: u64,
    pub seen: BTreeMap<RobotId, Seen>,
}

/// The newest state of a robot that the asker holds.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Seen {
    pub epoch: u32,
    pub sequence: u64,
    pub silent: bool,
}

#[derive(Debug)]
pub(crate) struct Answer {
    pub version: u64,
    pub roster: u64,
    pub installed: bool,
    pub states: Vec<State>,
}

impl Ask {
    /// Whether the asker needs `state`. Mere progress reaches it from the robot itself, unless that is silent.
    pub fn lacks(&self, state: &State, is_own: bool) -> bool {
        let is_newer = |seen: &Seen| {
            let change = if is_own || seen.silent { state.sequence } else { state.version };
            (state.epoch, change) > (seen.epoch, seen.sequence)
        };
        state.id != self.state.id && self.seen.get(&state.id).is_none_or(is_newer)
    }

    pub fn from_wire(ask: wire::AskMessage, graph: &Graph) -> Result<Self, Rejection> {
        require(ask.seen.len() <= MAX_ROBOTS, "a question names too many robots")?;
        let entry = |wire::ask_message::Seen { id, epoch, sequence, silent }| {
            (RobotId::from(id), Seen { epoch, sequence, silent })
        };
        let state = State::from_wire(present(ask.state, "state")?, graph)?;
        Ok(Self { state, roster: ask.roster, seen: ask.seen.into_iter().map(entry).collect() })
    }

    pub fn to_wire(&self) -> wire::AskMessage {
        let entry = |(id, &Seen { epoch, sequence, silent }): (&RobotId, _)| wire::ask_message::Seen {
            id: id.to_string(),
            epoch,
            sequence,
            silent,
        };
        wire::AskMessage {
            state: Some(self.state.to_wire()),
            roster: self.roster,
            seen: self.seen.iter().map(entry).collect(),
        }
    }
}

impl Answer {
    pub fn from_wire(
        wire::AnswerMessage { version, roster, installed, states }: wire::AnswerMessage,
        graph: &Graph,
    ) -> Result<Self, Rejection> {
        require(states.len() <= MAX_ROBOTS, "an answer holds too many states")?;
        let states = states.into_iter().map(|state| State::from_wire(state, graph)).collect::<Result<_, _>>()?;
        Ok(Self { version, roster, installed, states })
    }

    pub fn to_wire(&self) -> wire::AnswerMessage {
        let Self { version, roster, installed, .. } = *self;
        wire::AnswerMessage { version, roster, installed, states: self.states.iter().map(State::to_wire).collect() }
    }
}
