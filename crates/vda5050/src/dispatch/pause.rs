//! Holding the vehicle still while a robot is off its route nearby.

use super::ids::OURS;
use super::outbox::Command::{StartPause, StopPause};
use super::outbox::{Outbox, Request};
use crate::incoming::{ActionStatus, State};

/// A pause of the adapter's own. One that a person began is never lifted.
#[derive(Default)]
pub(super) enum Pause {
    #[default]
    None,
    /// An earlier run of the adapter began it.
    Inherited,
    Begun(Request),
    Ending(Request),
}

/// The vehicle has refused to pause, or takes no notice.
pub(super) struct CannotPause;

impl Pause {
    pub fn found_in(state: &State) -> Self {
        let ours = state.actions().map(|action| &action.action_id).filter(|id| id.starts_with(OURS));
        let last = ours.rev().find(|id| id.ends_with(StartPause.name()) || id.ends_with(StopPause.name()));
        let inherited = state.paused != Some(false) && last.is_some_and(|id| id.ends_with(StartPause.name()));
        if inherited { Self::Inherited } else { Self::None }
    }

    pub fn is_over(&self) -> bool {
        matches!(self, Self::None)
    }

    pub fn hold(&mut self, state: Option<&State>, outbox: &mut Outbox) -> Result<(), CannotPause> {
        let paused = state.and_then(|state| state.paused);
        let begin = match self {
            Self::None => paused != Some(true),
            Self::Inherited | Self::Ending(_) => true,
            Self::Begun(request) => match outbox.follow_up(request, state) {
                Some(ActionStatus::Failed) => return Err(CannotPause),
                Some(ActionStatus::Finished) => paused == Some(false) && outbox.is_overdue(request),
                _ if paused != Some(true) && outbox.is_ignored(request) => return Err(CannotPause),
                _ => false,
            },
        };
        if begin {
            *self = Self::Begun(outbox.request(StartPause));
        }
        Ok(())
    }

    pub fn lift(&mut self, state: Option<&State>, outbox: &mut Outbox) {
        match self {
            Self::None => {}
            Self::Inherited | Self::Begun(_) => *self = Self::Ending(outbox.request(StopPause)),
            // A state that says "not paused" may be from before the pause, so only the action's own end counts.
            Self::Ending(request) => {
                let is_ignored = outbox.is_ignored(request) && state.is_some_and(|state| state.paused != Some(true));
                if is_ignored || outbox.follow_up(request, state).is_some_and(ActionStatus::has_ended) {
                    *self = Self::None;
                }
            }
        }
    }
}
