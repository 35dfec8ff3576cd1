//! How far the daemon has been told of the action that is due.

use giveway_api::jobs::{Action, Work};

use crate::{Body, Call};

#[derive(Default)]
pub(crate) struct Duties {
    pub work: Work,
    /// The last action that this run of the adapter asked to begin, and the last that it may.
    asked: String,
    allowed: String,
    /// An end that the daemon has yet to hear of, and the last that it has.
    ending: Option<(String, Option<String>)>,
    ended: String,
    /// The last action for whose load the room was won.
    pub roomy: String,
    /// The size to take before that end is told, while the robot still stands.
    pub size_after: Option<Body>,
}

impl Duties {
    /// Whether the daemon waits for the end of an action.
    pub fn is_open(&self) -> bool {
        self.work.action.as_ref().is_some_and(|action| action.id != self.ended)
    }

    pub fn due(&self) -> Option<Action> {
        let action = self.work.action.clone().filter(|_| self.is_open() && self.ending.is_none())?;
        Some(Action { begun: action.begun && action.id != self.asked, ..action })
    }

    pub fn has_begun(&self, action: &Action) -> bool {
        action.begun || action.id == self.allowed
    }

    /// The call that must be answered first, if any.
    pub fn begin(&mut self, action: &Action) -> Option<Call> {
        if self.has_begun(action) {
            return None;
        }
        self.asked.clone_from(&action.id);
        Some(Call::BeginAction(action.id.clone()))
    }

    pub fn allow(&mut self, id: String) {
        self.allowed = id;
    }

    pub fn end(&mut self, id: String, failure: Option<String>) {
        self.ending = Some((id, failure));
    }

    pub fn report(&self) -> Option<Call> {
        let (id, failure) = self.ending.clone()?;
        Some(match &self.size_after {
            Some(body) => Call::Resize(id, body.clone()),
            None => Call::EndAction { id, failure },
        })
    }

    pub fn close(&mut self, id: String) {
        (self.ending, self.ended) = (None, id);
    }
}
