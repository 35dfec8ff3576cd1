//! The action of a job or a door, as an order of one node. It is done once, whatever restarts.
//!
//! Its ids follow from the daemon's, so any run of the adapter finds it in the vehicle's state.

use giveway_adapter::{Corridor, Hindered, Liaison, RADIUS};
use giveway_api::jobs::Action as Task;
use tracing::info;

use super::draft::{Draft, from_layout};
use super::ids::{ERRAND, HOLDING, OURS};
use super::outbox::{Delivery, Outbox, SENDS};
use crate::incoming::{ActionStatus, State};
use crate::outgoing::{Action, Message, OrderMessage, Waypoint};

#[derive(Default)]
pub(super) struct Errand {
    /// The daemon's id.
    id: String,
    delivery: Delivery,
    was_listed: bool,
    /// Of an empty order, for a vehicle that names none of the adapter's. A restart would otherwise leave no sign.
    marker: Delivery,
    /// The vehicle's order when this was first sent. It still names that if it has not restarted.
    order_before: String,
}

/// What is to be done about an errand.
#[derive(PartialEq)]
pub(super) enum Next {
    Send,
    Wait,
}

pub(super) fn order_id(task: &Task) -> String {
    format!("{ERRAND}{}", task.id)
}

fn action_id(task: &Task) -> String {
    format!("{}{HOLDING}", order_id(task))
}

impl Errand {
    /// Tells the daemon if it has ended.
    pub fn follow(
        &mut self,
        task: &Task,
        draft: &Draft<'_>,
        liaison: &mut Liaison,
        outbox: &mut Outbox,
    ) -> Result<Next, String> {
        if self.id != task.id {
            *self = Self { id: task.id.clone(), ..Self::default() };
        }
        let (state, id) = (draft.state, action_id(task));
        let listed = state.actions().find(|action| action.action_id == id);
        self.was_listed |= listed.is_some();
        let is_sent = self.delivery.sends > 0;
        // Only an older order of the adapter's shows that an earlier run did not get this one through.
        let has_memory = state.order_id.starts_with(OURS) && !draft.factsheet.is_only_instant(&task.name);
        let has_forgotten = if is_sent { state.order_id != self.order_before } else { task.begun && !has_memory };
        let failure = match listed.map(|action| (action.action_status, action.result())) {
            Some((ActionStatus::Finished, _)) => None,
            Some((ActionStatus::Failed, result)) => {
                Some(format!("{}{}", result.unwrap_or("the vehicle says so"), faults(state)))
            }
            Some((ActionStatus::Retriable, _)) => {
                return Err(format!("{:?} has failed, and waits to be retried at the vehicle", task.name));
            }
            Some(_) => return Ok(Next::Wait),
            None if !self.was_listed && state.order_id == order_id(task) => {
                return Err(format!(
                    "the vehicle has taken the order to {:?}, and does not list that action",
                    task.name
                ));
            }
            None if self.was_listed || has_forgotten => {
                Some("the vehicle no longer knows of it, and may have done it in whole or in part".to_owned())
            }
            None if is_sent && !outbox.is_lost(self.delivery, draft) => return Ok(Next::Wait),
            None if task.withdrawn => Some("it was withdrawn before it began".to_owned()),
            None if self.delivery.sends == SENDS => Some(format!("the vehicle does not take it{}", faults(state))),
            None => return Ok(Next::Send),
        };
        liaison.end_action(task, failure);
        Ok(Next::Wait)
    }

    /// The vehicle stands idle at the start of `corridor`.
    pub fn send(
        &mut self,
        task: &Task,
        corridor: Corridor<'_>,
        draft: &Draft<'_>,
        liaison: &mut Liaison,
        outbox: &mut Outbox,
    ) -> Hindered {
        let action = with_parameters(task, corridor, draft);
        if action.parameters.len() > draft.factsheet.most("actions.actionsParameters") {
            liaison.end_action(task, Some("it has more parameters than the vehicle's factsheet allows".to_owned()));
            return Ok(());
        } else if !draft.state.order_id.starts_with(OURS) {
            let is_lost = self.marker.sends > 0 && outbox.is_lost(self.marker, draft);
            if is_lost && self.marker.sends == SENDS {
                liaison.end_action(task, Some(format!("the vehicle takes no order{}", faults(draft.state))));
            } else if is_lost || self.marker.sends == 0 {
                outbox
                    .send(on_the_spot(format!("{}-0", order_id(task)), Vec::new(), corridor, draft), &mut self.marker);
            }
            return Ok(());
        } else if !liaison.begin_action(task) {
            return Ok(());
        } else if self.delivery.sends == 0 {
            info!("the action {:?} begins at {}", task.name, corridor.at);
            self.order_before.clone_from(&draft.state.order_id);
        }
        let message = if draft.factsheet.is_only_instant(&task.name) {
            Message::InstantActions(vec![action])
        } else {
            on_the_spot(order_id(task), vec![action], corridor, draft)
        };
        outbox.send(message, &mut self.delivery);
        Ok(())
    }
}

fn on_the_spot(order_id: String, actions: Vec<Action>, corridor: Corridor<'_>, draft: &Draft<'_>) -> Message {
    let nodes = vec![Waypoint { actions, ..draft.start(corridor, None, &order_id) }];
    Message::Order(OrderMessage { order_id, update_id: 0, first_sequence_id: 0, nodes, released: 1 })
}

/// Those that the layout has for this action at this node, and over them the job's.
fn with_parameters(task: &Task, corridor: Corridor<'_>, draft: &Draft<'_>) -> Action {
    let of_layout = corridor.notes.iter().flat_map(|notes| &notes.actions).find(|action| action.r#type == task.name);
    let mut action = from_layout(&of_layout.cloned().unwrap_or_default(), action_id(task));
    action.parameters.retain(|(key, _)| !task.parameters.contains_key(key));
    let typed = |(key, text): (&String, &String)| (key.clone(), draft.factsheet.typed(&task.name, key, text));
    action.parameters.extend(task.parameters.iter().filter(|(key, _)| *key != RADIUS).map(typed));
    let blocking_type = of_layout.map_or("HARD", |action| &action.blocking_type).to_owned();
    Action { kind: task.name.clone(), blocking_type, ..action }
}

fn faults(state: &State) -> String {
    state.faults().take(3).map(|fault| format!("; {fault}")).collect()
}
