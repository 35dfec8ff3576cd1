//! What the ids of orders and actions tell. A vehicle repeats them, so they outlast a restart of the adapter.

use crate::incoming::{ActionState, ActionStatus, State};

/// Begins the id of every order and action, of this run or an earlier one.
pub(super) const OURS: &str = "giveway-";
/// Begins that of an order which only has a job's or a door's action.
pub(super) const ERRAND: &str = "giveway-do-";
/// Ends the id of an action that keeps the vehicle on its node, and of one that lets it drive.
pub(super) const HOLDING: &str = "-holds";
pub(super) const PASSING: &str = "-passes";
/// These are no work of the vehicle's, whoever sent them.
const COMMANDS: [&str; 6] = ["cancelOrder", "startPause", "stopPause", "stateRequest", "factsheetRequest", "logReport"];

/// Ends the id of an order that was begun after a change of the map, with the edition.
const EDITION: &str = "-map";

pub(super) fn on_edition(order_id: String, edition: u64) -> String {
    if edition == 0 { order_id } else { format!("{order_id}{EDITION}{edition}") }
}

/// No node of that order was named on an earlier one.
pub(super) fn edition_of(order_id: &str) -> u64 {
    let ending = order_id.strip_prefix(OURS).and_then(|id| id.rsplit_once(EDITION));
    ending.and_then(|(_, edition)| edition.parse().ok()).unwrap_or(0)
}

impl State {
    /// Until a vehicle passes a node of a new order, its last node may keep the sequence id that the old order gave it.
    pub(super) fn names_earlier_order(&self) -> bool {
        let last = self.last_node_sequence_id;
        last > 0 && self.node_states.iter().any(|node| node.sequence_id <= last)
    }

    pub(super) fn has_our_order(&self) -> bool {
        !self.node_states.is_empty() && self.order_id.starts_with(OURS)
    }

    /// Outside automatic mode, what the vehicle was told by others is their affair.
    pub(super) fn has_foreign_order(&self) -> bool {
        !self.node_states.is_empty() && !self.order_id.starts_with(OURS) && self.keeps_orders()
    }

    /// A state does not say which actions block, so those of others all count.
    pub(super) fn blocking_action(&self) -> Option<&ActionState> {
        let ours = self.actions().find(|action| action.action_id.ends_with(HOLDING) && self.is_running(action));
        let is_foreign =
            |it: &&ActionState| !it.action_id.starts_with(OURS) && !COMMANDS.iter().any(|kind| it.is(kind));
        ours.or_else(|| self.order_actions().iter().filter(is_foreign).find(|action| action.has_begun()))
    }

    /// One for which the vehicle would refuse a new order.
    pub(super) fn running_action(&self) -> Option<&ActionState> {
        let passing = || self.order_actions().iter().find(|it| it.action_id.ends_with(PASSING) && it.has_begun());
        self.blocking_action().or_else(passing)
    }

    /// A node may be passed a moment before its action begins.
    fn is_running(&self, action: &ActionState) -> bool {
        action.has_begun() || action.action_status == ActionStatus::Waiting && self.node_states.is_empty()
    }

    /// The layout's blocking actions at its last node that have failed, each with its number there.
    pub(super) fn failed_at_node(&self) -> impl Iterator<Item = (usize, &ActionState)> {
        let stem = format!("{}-{}-", self.order_id, self.last_node_sequence_id);
        let failed = self.order_actions().iter().filter(|action| action.action_status == ActionStatus::Failed);
        failed.filter_map(move |it| Some((it.action_id.strip_prefix(&stem)?.strip_suffix(HOLDING)?.parse().ok()?, it)))
    }

    /// The ids of the cancellations that others have given the vehicle.
    pub(super) fn cancellations(&self) -> impl Iterator<Item = &str> {
        let obeyed = self.actions().filter(|it| it.is("cancelOrder") && it.action_status != ActionStatus::Failed);
        obeyed.map(|action| action.action_id.as_str()).filter(|id| !id.starts_with(OURS))
    }
}

impl ActionState {
    fn has_begun(&self) -> bool {
        matches!(self.action_status, ActionStatus::Underway | ActionStatus::Retriable)
    }
}
