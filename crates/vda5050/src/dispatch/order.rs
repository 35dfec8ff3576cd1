//! One order, from its first message to its last node.
//!
//! Only one message is unanswered at a time, so an update always stitches onto a base that the vehicle holds.

use std::collections::VecDeque;
use std::time::Duration;

use giveway_adapter::geometry::distance;
use giveway_adapter::{Corridor, Hindered, Spot, Step, Whereabouts};
use giveway_api::robot::Point;

use super::draft::Draft;
use super::ids::{HOLDING, on_edition};
use super::outbox::{Delivery, Outbox, SENDS};
use crate::Dialect;
use crate::incoming::{Fault, State};
use crate::outgoing::{Action, Message, OrderMessage, Waypoint};

/// A vehicle that ends its order so many metres beyond the tolerance has given up, and not merely stopped short.
const FAR: f64 = 0.5;
/// A position may be older than the state that holds it.
const POSITION_LAG: Duration = Duration::from_secs(3);

pub(super) struct Order {
    /// The latest message.
    message: OrderMessage,
    unanswered: Option<Delivery>,
    /// Whether the vehicle has ever named this order.
    taken: bool,
    /// Where the last node passed is.
    at: Point,
    /// Released and not yet passed.
    base: VecDeque<Leg>,
    /// How many of those the vehicle says it has finished, though its position does not bear that out.
    claimed: usize,
    /// Since when that is all of them, with the vehicle nowhere near their end.
    far_since: Option<Duration>,
    horizon: Vec<Step>,
    /// It gets no more updates.
    is_closed: bool,
    has_blocking_actions: bool,
    /// Cancellations by others that the vehicle listed before this order.
    old_cancellations: Vec<String>,
}

/// A move, and the last of its nodes.
struct Leg {
    step: Step,
    nodes: usize,
    node_id: String,
    sequence_id: u64,
    edge_id: String,
}

/// Why an order cannot go on.
pub(super) enum Trouble {
    CancelledByOthers,
    Other(String),
}

impl Order {
    /// `corridor` begins at the last node that `spot` has passed, and has a cleared move.
    pub fn begin(corridor: Corridor<'_>, spot: Spot, draft: &Draft<'_>, outbox: &mut Outbox) -> Result<Self, String> {
        let order_id = on_edition(outbox.new_id(), corridor.edition);
        let mut first = draft.start(corridor, spot.on_lane, &order_id);
        if spot.on_lane.is_none() {
            first.actions = draft.node_actions(corridor, &format!("{order_id}-0"), true)?;
        }
        let mut order = Self {
            has_blocking_actions: blocks(&first.actions),
            is_closed: false,
            message: OrderMessage { order_id, update_id: 0, first_sequence_id: 0, nodes: vec![first], released: 1 },
            unanswered: None,
            taken: false,
            at: corridor.start,
            base: VecDeque::new(),
            claimed: 0,
            far_since: None,
            horizon: Vec::new(),
            old_cancellations: draft.state.cancellations().map(str::to_owned).collect(),
        };
        let hindered = order.fill(corridor, spot.on_lane, draft, true);
        if order.base.is_empty() && !order.has_blocking_actions {
            hindered?;
        }
        order.send(outbox);
        Ok(order)
    }

    pub fn id(&self) -> &str {
        &self.message.order_id
    }

    pub fn is_unanswered(&self) -> bool {
        self.unanswered.is_some()
    }

    pub fn has_blocking_actions(&self) -> bool {
        self.has_blocking_actions
    }

    /// One whose vehicle has stopped short is over only once there is a further node to give it.
    pub fn is_finished(&self, state: &State, corridor: Corridor<'_>) -> bool {
        let is_short = !self.base.is_empty() && (self.claimed < self.base.len() || corridor.cleared <= self.claimed);
        !self.is_unanswered() && !is_short && self.horizon.is_empty() && state.node_states.is_empty()
    }

    /// Whether all that was released is still cleared.
    pub fn lies_in(&self, corridor: Corridor<'_>) -> bool {
        corridor.clears(self.at, self.base.iter().map(|leg| leg.step))
    }

    pub fn has_ended_short(&self) -> bool {
        !self.base.is_empty()
    }

    /// A new order would not bring the vehicle nearer to a node on which it believes that it stands.
    pub fn shortfall(&mut self, draft: &Draft<'_>, corridor: Corridor<'_>, now: Duration) -> Result<Hindered, Trouble> {
        let (state, tolerance, far_since) = (draft.state, draft.options.tolerance, self.far_since.take());
        let is_short = self.claimed > 0 && self.claimed == self.base.len() && !state.driving;
        let Some(position) = state.position().filter(|_| is_short) else { return Ok(Ok(())) };
        let end = corridor.after(self.claimed);
        let gap = end.gap_to_start(position.point(), position.heading());
        if gap > tolerance + FAR {
            let is_lasting = now >= *self.far_since.insert(far_since.unwrap_or(now)) + POSITION_LAG;
            let cause = || Trouble::Other(format!("the vehicle has stopped {gap:.1} m before {}", end.at));
            return if is_lasting { Err(cause()) } else { Ok(Ok(())) };
        }
        let enough = (gap * 20.0 + 0.5).ceil() / 20.0;
        let how = if distance(position.point(), end.start) > tolerance { "short of" } else { "askew at" };
        Ok(Err(format!(
            "the vehicle has stopped {gap:.2} m {how} {}, and takes that for arrival: make it stop more exactly, or \
             give --tolerance {enough} and its daemon {:.2} m more radius",
            end.at,
            enough - tolerance
        )))
    }

    /// Takes in the vehicle's answer, and gives how many more moves it has finished.
    pub fn hear(&mut self, draft: &Draft<'_>, corridor: Corridor<'_>, maps: &[String]) -> Result<usize, Trouble> {
        let trouble = |cause: &str| Err(Trouble::Other(cause.to_owned()));
        let (state, tolerance) = (draft.state, draft.options.tolerance);
        let is_named = state.order_id == self.message.order_id;
        self.taken |= is_named;
        if is_named && state.order_update_id == self.message.update_id {
            self.unanswered = None;
        }
        if state.cancellations().any(|id| !self.old_cancellations.iter().any(|old| old == id)) {
            return Err(Trouble::CancelledByOthers);
        }
        let whereabouts = state.whereabouts(maps).map_err(Trouble::Other)?;
        let strays = |from: Corridor<'_>| {
            !matches!(whereabouts, Whereabouts::Node(_)) && from.locate(whereabouts, tolerance).is_none()
        };
        let critical = state.faults().find(|fault| is_named && fault.error_level == "CRITICAL");
        if !state.takes_orders() {
            return trouble("the vehicle has left automatic mode");
        } else if let Some(fault) = state.faults().find(|fault| self.is_rejected_by(fault, draft)) {
            return trouble(&format!(
                "the vehicle rejected update {}: {fault}{}",
                self.message.update_id,
                cuts(corridor)
            ));
        } else if let Some(fault) = critical {
            return trouble(&format!("the vehicle cannot go on with it: {fault}"));
        } else if strays(corridor) {
            return trouble(&format!("the vehicle is more than {tolerance} m from its cleared lanes"));
        } else if !is_named {
            return if self.taken { trouble("the vehicle has lost its order") } else { Ok(0) };
        }
        let claimed = self.claim(state);
        if claimed < self.base.len() && state.node_states.is_empty() && !self.is_unanswered() {
            let faults: String = state.faults().take(2).map(|fault| format!(", and reports {fault}")).collect();
            return trouble(&format!("the vehicle has dropped its order{faults}"));
        }
        let passed = (0..=claimed).rfind(|&moves| !strays(corridor.after(moves))).unwrap_or(0);
        self.base.drain(..passed);
        (self.at, self.claimed) = (corridor.after(passed).start, claimed - passed);
        Ok(passed)
    }

    /// Repeats the last message if it is lost, or sends an update if more is cleared or the horizon has changed.
    pub fn go_on(
        &mut self,
        corridor: Corridor<'_>,
        draft: &Draft<'_>,
        has_horizon: bool,
        outbox: &mut Outbox,
    ) -> Result<Hindered, Trouble> {
        if let Some(delivery) = self.unanswered {
            let is_lost = outbox.is_lost(delivery, draft);
            if is_lost && delivery.sends == SENDS {
                let faults: String = draft.state.faults().take(4).map(|it| format!(", and reports {it}")).collect();
                let update_id = self.message.update_id;
                return Err(Trouble::Other(format!(
                    "the vehicle does not take update {update_id}{faults}{}",
                    cuts(corridor)
                )));
            } else if is_lost {
                self.send(outbox);
            }
            return Ok(Ok(()));
        } else if self.is_closed || draft.state.names_earlier_order() {
            return Ok(Ok(()));
        }
        let (last, legs, horizon) = (self.message.clone(), self.base.len(), self.horizon.clone());
        let message = &mut self.message;
        message.nodes = vec![message.nodes.swap_remove(message.released - 1)];
        message.first_sequence_id += 2 * (message.released as u64 - 1);
        (message.update_id, message.released) = (message.update_id + 1, 1);
        let hindered = self.fill(corridor, None, draft, has_horizon);
        if self.base.len() == legs && self.horizon == horizon {
            self.message = last;
        } else {
            self.send(outbox);
        }
        Ok(hindered)
    }

    fn send(&mut self, outbox: &mut Outbox) {
        outbox.send(Message::Order(self.message.clone()), self.unanswered.get_or_insert_default());
    }

    fn is_rejected_by(&self, fault: &Fault, draft: &Draft<'_>) -> bool {
        let OrderMessage { order_id, update_id, .. } = &self.message;
        // In 3.0 most reasons to refuse a new order name only that.
        let is_about_update = match fault.reference("orderUpdateId") {
            Some(named) => named == update_id.to_string(),
            None => *update_id == 0 && draft.speech.is_3(),
        };
        self.is_unanswered() && is_about_update && fault.reference("orderId").as_ref() == Some(order_id)
    }

    /// How many legs the vehicle says that it has finished.
    fn claim(&self, state: &State) -> usize {
        let last = state.last_node_sequence_id;
        let claimed = self.base.iter().take_while(|leg| leg.sequence_id <= last).count();
        let is_credible = !state.names_earlier_order()
            && self.base.back().is_some_and(|leg| last <= leg.sequence_id)
            && (claimed == 0 || self.base[claimed - 1].node_id == state.last_node_id);
        if is_credible { claimed } else { 0 }
    }

    /// Completes a message that has only its first node, as far as the vehicle has room. It fails at a cleared move
    /// that the vehicle cannot be given.
    fn fill(&mut self, corridor: Corridor<'_>, from: Option<Point>, draft: &Draft<'_>, has_horizon: bool) -> Hindered {
        let (dialect, sheet) = (draft.speech.dialect(), draft.factsheet);
        let most_edges = sheet.most("order.edges").min(sheet.most("state.edgeStates"));
        let most = draft.options.max_nodes.min(sheet.most("order.nodes")).min(sheet.most("state.nodeStates"));
        let held: usize = self.base.iter().skip(self.claimed).map(|leg| leg.nodes).sum();
        let mut room = (most - 1).min(most_edges).max(1).saturating_sub(held);
        let mut hindered = Ok(());
        // Nothing lies beyond a blocking action until that has gone well. An update makes InOrbit forget any action.
        let ends_order = |node: &Waypoint| blocks(&node.actions) || dialect == Dialect::InOrbit && acts(node);
        self.is_closed = blocks(&self.message.nodes[0].actions);
        while self.base.len() < corridor.cleared && room > 0 && !self.is_closed {
            let message = &mut self.message;
            let next_id = message.first_sequence_id + 2 * message.nodes.len() as u64;
            let stem = format!("{}-{next_id}", message.order_id);
            let (ahead, from) = (corridor.after(self.base.len()), from.filter(|_| self.base.is_empty()));
            let nodes = match draft.leg(ahead, from, Some(&stem)) {
                Ok(nodes) => nodes,
                Err(cause) => {
                    hindered = Err(cause);
                    break;
                }
            };
            let end = &nodes[nodes.len() - 1];
            if holds_edge(&self.base, message, end) || nodes.len() > room && self.base.len() > self.claimed {
                break;
            }
            self.base.push_back(Leg {
                step: ahead.step(0),
                nodes: nodes.len(),
                node_id: end.id.clone(),
                sequence_id: next_id + 2 * (nodes.len() as u64 - 1),
                edge_id: end.edge.notes.id.clone(),
            });
            self.has_blocking_actions |= blocks(&end.actions) || blocks(&end.edge.actions);
            self.is_closed = ends_order(end);
            room = room.saturating_sub(nodes.len());
            message.nodes.extend(nodes);
            message.released = message.nodes.len();
        }
        self.is_closed |= dialect.is_deaf_under_way() || ends_order(&self.message.nodes[0]);
        // Before 3.0, some vehicles do the actions of a stitching node again, and others refuse it without them.
        self.is_closed |= !draft.speech.is_3() && acts(&self.message.nodes[self.message.released - 1]);
        self.horizon.clear();
        let has_horizon = has_horizon && !self.is_closed && dialect.is_standard() && !draft.options.base_only;
        for ahead in (self.base.len()..corridor.moves.len()).map(|index| corridor.after(index)) {
            let is_wanted = has_horizon && self.base.len() >= corridor.cleared && room > 0;
            let Some(Ok(nodes)) = is_wanted.then(|| draft.leg(ahead, None, None)) else { break };
            let is_new = !holds_edge(&self.base, &self.message, &nodes[nodes.len() - 1]);
            let Some(left) = room.checked_sub(nodes.len()).filter(|_| is_new) else { break };
            room = left;
            self.message.nodes.extend(nodes);
            self.horizon.push(ahead.step(0));
        }
        hindered
    }
}

fn cuts(corridor: Corridor<'_>) -> &'static str {
    let is_cut = corridor.shapes.iter().flat_map(|shape| &shape.edge).any(|edge| edge.pieces > 1);
    if is_cut { ". If it knows only the layout's own nodes and edges, the map needs max_lane = 0" } else { "" }
}

/// Some vehicles know the edges that they hold only by their ids, so one that comes again waits until it is passed.
fn holds_edge(base: &VecDeque<Leg>, message: &OrderMessage, next: &Waypoint) -> bool {
    let sent = message.nodes[1..].iter().map(|node| &node.edge.notes.id);
    base.iter().map(|leg| &leg.edge_id).chain(sent).any(|id| *id == next.edge.notes.id)
}

fn acts(node: &Waypoint) -> bool {
    !node.actions.is_empty()
}

fn blocks(actions: &[Action]) -> bool {
    actions.iter().any(|action| action.id.ends_with(HOLDING))
}
