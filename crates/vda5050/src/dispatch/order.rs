//! One order, from its first message to its last node.
//!
//! Only one message is unanswered at a time, so an update always stitches onto a base that the vehicle holds.

use std::collections::VecDeque;
use std::time::Duration;

use giveway_api::robot::{Move, Node};

use super::corridor::{Corridor, Spot, node_id, position};
use super::outbox::{OURS, Outbox};
use crate::incoming::{ActionStatus, State, Whereabouts};
use crate::options::Options;
use crate::outgoing::{ActionKind, OrderMessage, Waypoint};

/// How often one message is sent to a vehicle that answers without taking it.
const SENDS: u32 = 6;

pub(super) struct Order {
    /// The latest message.
    message: OrderMessage,
    unanswered: Option<Unanswered>,
    /// Whether the vehicle has ever named this order.
    taken: bool,
    /// The index of the last node passed.
    at: u32,
    at_sequence_id: u64,
    /// Released and not yet passed.
    base: VecDeque<Move>,
    horizon: Vec<Move>,
    /// Cancellations by others that the vehicle listed before this order.
    old_cancellations: Vec<String>,
}

struct Unanswered {
    sends: u32,
    due: Duration,
}

/// Why an order cannot go on.
pub(super) enum Trouble {
    CancelledByOthers,
    Other(String),
}

impl Order {
    /// `corridor` begins at the last node that `spot` has passed, and has a cleared move.
    pub fn begin(corridor: Corridor<'_>, spot: Spot, state: &State, options: &Options, outbox: &mut Outbox) -> Self {
        let order_id = outbox.new_id();
        let mut first = Waypoint { deviation: options.tolerance, ..waypoint(corridor.at, None, options) };
        if let Some(point) = spot.on_lane {
            (first.id, first.position) = (format!("{order_id}-start"), point);
        }
        let map_id = options.map_id.as_deref().or(state.map_id()).unwrap_or("map").to_owned();
        let mut order = Self {
            message: OrderMessage {
                order_id,
                update_id: 0,
                map_id,
                first_sequence_id: 0,
                nodes: vec![first],
                released: 1,
            },
            unanswered: None,
            taken: false,
            at: corridor.at.index,
            at_sequence_id: 0,
            base: VecDeque::new(),
            horizon: Vec::new(),
            old_cancellations: cancellations(state).map(str::to_owned).collect(),
        };
        order.send(corridor, options, outbox);
        order
    }

    pub fn is_unanswered(&self) -> bool {
        self.unanswered.is_some()
    }

    pub fn is_finished(&self, state: &State) -> bool {
        !self.is_unanswered() && self.base.is_empty() && self.horizon.is_empty() && state.node_states.is_empty()
    }

    /// Whether all that was released is still cleared.
    pub fn lies_in(&self, corridor: Corridor<'_>) -> bool {
        self.at == corridor.at.index
            && self.base.iter().eq(corridor.moves[..corridor.cleared].iter().take(self.base.len()))
    }

    /// Takes in the vehicle's answer, and gives how many more moves it has finished.
    pub fn hear(&mut self, state: &State, corridor: Corridor<'_>, options: &Options) -> Result<usize, Trouble> {
        let trouble = |cause: &str| Err(Trouble::Other(cause.to_owned()));
        let OrderMessage { order_id, update_id, map_id, .. } = &self.message;
        let whereabouts = state.whereabouts(Some(map_id));
        let strays = |from: Corridor<'_>| {
            !matches!(whereabouts, Whereabouts::Node(_)) && from.locate(whereabouts, options.tolerance).is_none()
        };
        let is_named = state.order_id == *order_id;
        self.taken |= is_named;
        if is_named && state.order_update_id == *update_id {
            self.unanswered = None;
        }
        let rejection = state.faults().find(|fault| {
            fault.refers_to("orderId", order_id) && fault.refers_to("orderUpdateId", &update_id.to_string())
        });
        if cancellations(state).any(|id| !self.old_cancellations.iter().any(|old| old == id)) {
            return Err(Trouble::CancelledByOthers);
        } else if !state.takes_orders() {
            return trouble("the vehicle has left automatic mode");
        } else if let (Some(fault), Some(_)) = (rejection, &self.unanswered) {
            return trouble(&format!("the vehicle rejected update {update_id}: {fault}"));
        } else if let Whereabouts::Unknown(why) = whereabouts {
            return trouble(why);
        } else if strays(corridor) {
            return trouble(&format!("the vehicle is more than {} m from its cleared lanes", options.tolerance));
        } else if !is_named {
            return if self.taken { trouble("the vehicle has lost its order") } else { Ok(0) };
        }
        let claimed = (state.last_node_sequence_id.saturating_sub(self.at_sequence_id) / 2) as usize;
        let is_credible = claimed <= self.base.len()
            && !names_earlier_order(state)
            && node_id(corridor.node(claimed)) == state.last_node_id
            && !strays(corridor.after(claimed));
        let passed = if is_credible { claimed } else { 0 };
        if passed < self.base.len() && state.node_states.is_empty() && !self.is_unanswered() {
            return trouble("the vehicle has dropped its order");
        }
        self.base.drain(..passed);
        self.at = corridor.node(passed).index;
        self.at_sequence_id += 2 * passed as u64;
        Ok(passed)
    }

    pub fn repeat_if_due(&mut self, state: &State, outbox: &mut Outbox) -> Result<(), Trouble> {
        let Some(unanswered) = self.unanswered.as_mut().filter(|unanswered| outbox.now >= unanswered.due) else {
            return Ok(());
        };
        if unanswered.sends == SENDS {
            let faults: String = state.faults().take(4).map(|fault| format!(", and reports {fault}")).collect();
            return Err(Trouble::Other(format!("the vehicle does not take update {}{faults}", self.message.update_id)));
        }
        *unanswered = Unanswered { sends: unanswered.sends + 1, due: outbox.send_order(self.message.clone()) };
        // A vehicle ignores a copy of what it holds, so if only its answer was lost it must be asked.
        outbox.ask_now();
        Ok(())
    }

    /// Sends an update if more is cleared, or the horizon has changed.
    pub fn extend(&mut self, corridor: Corridor<'_>, state: &State, options: &Options, outbox: &mut Outbox) {
        let (base, horizon) = share(corridor, options);
        if self.is_unanswered()
            || names_earlier_order(state)
            || base.len() == self.base.len() && horizon == self.horizon
        {
            return;
        }
        let message = &mut self.message;
        message.nodes = vec![message.nodes.swap_remove(message.released - 1)];
        message.first_sequence_id += 2 * (message.released as u64 - 1);
        message.update_id += 1;
        self.send(corridor, options, outbox);
    }

    /// Completes a message that has only its first node.
    fn send(&mut self, corridor: Corridor<'_>, options: &Options, outbox: &mut Outbox) {
        let (base, horizon) = share(corridor, options);
        let added = &base[self.base.len()..];
        let nodes =
            added.iter().chain(horizon).filter_map(|step| Some(waypoint(step.to.as_ref()?, Some(step), options)));
        self.message.nodes.extend(nodes);
        self.message.released = 1 + added.len();
        self.base.extend(added.iter().cloned());
        self.horizon = horizon.to_vec();
        self.unanswered = Some(Unanswered { sends: 1, due: outbox.send_order(self.message.clone()) });
    }
}

/// As much of the base and the horizon as the vehicle has room for.
fn share<'a>(corridor: Corridor<'a>, options: &Options) -> (&'a [Move], &'a [Move]) {
    let held = &corridor.moves[..corridor.moves.len().min(options.max_nodes - 1)];
    held.split_at(corridor.cleared.min(held.len()))
}

fn waypoint(node: &Node, by: Option<&Move>, options: &Options) -> Waypoint {
    Waypoint {
        id: node_id(node),
        position: position(node),
        // Half is left for errors of localization.
        deviation: options.tolerance / 2.0,
        move_id: by.map_or(0, |step| step.id),
        speed_limit: by.and_then(|step| step.speed_limit),
    }
}

/// Until a vehicle passes a node of a new order, its last node may keep the sequence id that the old order gave it.
fn names_earlier_order(state: &State) -> bool {
    let last = state.last_node_sequence_id;
    last > 0 && state.node_states.iter().any(|node| node.sequence_id <= last)
}

/// The ids of the cancellations that others have given the vehicle.
fn cancellations(state: &State) -> impl Iterator<Item = &str> {
    let cancels =
        state.actions().filter(|action| action.action_type.as_deref() == Some(ActionKind::CancelOrder.name()));
    let obeyed = cancels.filter(|action| action.action_status != ActionStatus::Failed);
    obeyed.map(|action| action.action_id.as_str()).filter(|id| !id.starts_with(OURS))
}
