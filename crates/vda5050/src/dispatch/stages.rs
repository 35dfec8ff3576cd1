//! What is done with a vehicle that stands, drives an order, or is being stopped.

use std::time::Duration;

use giveway_api::robot::{Phase, Point, Status};
use tracing::{info, warn};

use super::corridor::{Corridor, distance, position};
use super::order::{Order, Trouble};
use super::outbox::{OURS, Request};
use super::{Call, Dispatcher, Hold};
use crate::incoming::{ActionStatus, State, Whereabouts};
use crate::outgoing::ActionKind;

const LONGEST_BACKOFF: Duration = Duration::from_secs(30);

pub(super) enum Stage {
    Idle,
    Driving(Box<Order>),
    Stopping {
        cancel: Option<Request>,
        /// An order may be on its way. Only the answer to a later message shows that it no longer is.
        order_in_flight: bool,
    },
}

/// What keeps the vehicle from its route, if anything does.
type Hindered = Result<(), String>;

impl Dispatcher {
    pub(super) fn decide(&mut self) -> Hindered {
        let (status, state) = (self.status.clone(), self.state.clone());
        let (status, state) = (status.as_deref(), state.as_deref());
        let hazards = status.map_or(&[][..], |status| &status.hazards);
        let must_pause = !hazards.is_empty() && !matches!(self.stage, Stage::Idle);
        let cannot_pause = must_pause && self.pause.hold(state, &mut self.outbox).is_err();
        // With no status yet, an inherited pause may still be needed.
        if !must_pause && (status.is_some() || matches!(self.stage, Stage::Idle) && !state.is_some_and(holds_order)) {
            self.pause.lift(state, &mut self.outbox);
        }
        if let Some(status) = status {
            self.drive(status, state, cannot_pause);
            self.review_hold(status);
        }
        if matches!(self.stage, Stage::Idle) && state.is_some_and(holds_order) {
            warn!("cancelling an order that this adapter did not give");
            self.stage = Stage::Stopping { cancel: None, order_in_flight: false };
        }
        self.stop(state);

        let state = state.ok_or_else(|| match &self.unreadable {
            Some(cause) => format!("the vehicle's state cannot be read: {}", cause.escape_debug()),
            None => format!("no word from the vehicle on {}", self.options.topic("state")),
        })?;
        let status = status.filter(|_| self.hears_daemon).ok_or("no word from the daemon")?;
        match self.stage {
            Stage::Idle => self.stand(status, state),
            Stage::Driving(_) => self.may_go_on(status, state),
            Stage::Stopping { .. } => Err("waiting for the vehicle to finish cancelOrder".to_owned()),
        }
    }

    fn drive(&mut self, status: &Status, state: Option<&State>, cannot_pause: bool) {
        let mut order = match std::mem::replace(&mut self.stage, Stage::Idle) {
            Stage::Driving(order) => order,
            other => return self.stage = other,
        };
        let outcome = match (self.leaving, cannot_pause) {
            (true, _) => Err(Trouble::Other("the adapter is stopping".to_owned())),
            (_, true) => Err(Trouble::Other("the vehicle cannot pause".to_owned())),
            _ => self.follow(&mut order, status, state),
        };
        match outcome {
            Ok(()) if state.is_some_and(|state| order.is_finished(state)) => return,
            Ok(()) => return self.stage = Stage::Driving(order),
            Err(Trouble::CancelledByOthers) => {
                self.hold = Some(Hold { request_id: status.request_id.clone(), daemon_knows: false });
            }
            Err(Trouble::Other(cause)) => {
                warn!("giving up the order: {cause}");
                let backoff = self.options.retry * ((1 << self.setbacks.min(12)) - 1);
                self.next_order_at = self.outbox.now + backoff.min(LONGEST_BACKOFF);
                self.setbacks = self.setbacks.saturating_add(1);
            }
        }
        self.stage = Stage::Stopping { cancel: None, order_in_flight: order.is_unanswered() };
    }

    fn follow(&mut self, order: &mut Order, status: &Status, state: Option<&State>) -> Result<(), Trouble> {
        let corridor = Corridor::of(status, self.passed.as_ref()).filter(|&corridor| order.lies_in(corridor));
        let corridor = corridor.ok_or_else(|| Trouble::Other("its moves are no longer cleared".to_owned()))?;
        let Some(state) = state else { return Ok(()) };
        let passed = order.hear(state, corridor, &self.options)?;
        let corridor = self.pass(corridor, passed);
        if self.may_go_on(status, state).is_ok() {
            order.repeat_if_due(state, &mut self.outbox)?;
            if !order.is_finished(state) {
                order.extend(corridor, state, &self.options, &mut self.outbox);
            }
        }
        Ok(())
    }

    fn pass<'a>(&mut self, corridor: Corridor<'a>, moves: usize) -> Corridor<'a> {
        if let Some(last) = corridor.moves[..moves].last() {
            (self.passed, self.setbacks) = (Some(last.clone()), 0);
            self.outbox.expect_news();
        }
        corridor.after(moves)
    }

    /// Whether the vehicle may be given more to drive.
    fn may_go_on(&self, status: &Status, state: &State) -> Hindered {
        Err(if !self.hears_daemon {
            "no word from the daemon".to_owned()
        } else if let Some(robot) = status.hazards.first() {
            format!("robot {robot:?} is off its route and in the way")
        } else if !self.pause.is_over() {
            "waiting for the vehicle to finish stopPause".to_owned()
        } else if let Some(fault) = state.faults().find(|fault| fault.is_fatal()) {
            format!("the vehicle has a fatal error: {fault}")
        } else {
            return Ok(());
        })
    }

    fn stop(&mut self, state: Option<&State>) {
        let Stage::Stopping { cancel, order_in_flight } = &mut self.stage else { return };
        let progress = cancel.as_mut().and_then(|cancel| self.outbox.follow_up(cancel, state));
        let is_answered = matches!(progress, Some(ActionStatus::Finished | ActionStatus::Failed));
        let is_doubtful = |state: &State| *order_in_flight && state.takes_orders() && !is_answered;
        if state.is_some_and(|state| !holds_order(state) && !is_doubtful(state)) {
            self.stage = Stage::Idle;
        } else if cancel.as_ref().is_none_or(|cancel| is_answered && self.outbox.is_overdue(cancel)) {
            *cancel = Some(self.outbox.request(ActionKind::CancelOrder));
        }
    }

    fn review_hold(&mut self, status: &Status) {
        let has_moves = status.route.as_ref().is_some_and(|route| !route.moves.is_empty());
        let has_new_goal = |hold: &Hold| status.goal.is_some() && status.request_id != hold.request_id;
        self.hold.take_if(|hold| has_new_goal(hold) || hold.daemon_knows && !has_moves);
        if let Some(Hold { request_id, daemon_knows: false }) = &self.hold {
            self.calls.make(Call::Cancel(request_id.clone()), self.outbox.now);
        }
    }

    fn stand(&mut self, status: &Status, state: &State) -> Hindered {
        let whereabouts = state.whereabouts(self.options.map_id.as_deref());
        if let Whereabouts::Unknown(why) = whereabouts {
            return Err(format!("the vehicle cannot be placed: {why}"));
        }
        let corridor = Corridor::of(status, self.passed.as_ref());
        if corridor.is_none() && status.phase() != Phase::OffRoute {
            return Ok(());
        }
        let found =
            corridor.and_then(|corridor| Some((corridor, corridor.locate(whereabouts, self.options.tolerance)?)));
        let Some((corridor, spot)) = found.filter(|_| !self.stray.in_doubt) else {
            return match whereabouts {
                Whereabouts::At(point) => self.recover(point, status, state),
                _ => Err(format!("the vehicle's last node, {:?}, is not on its route", state.last_node_id)),
            };
        };
        if std::mem::take(&mut self.stray).reported.is_some() {
            info!("the vehicle is on a node again");
        }
        if !state.takes_orders() {
            return Err(format!("the vehicle is in {} mode", state.operating_mode.escape_debug()));
        }
        if state.driving || self.calls.may_change_route() {
            return Ok(());
        }
        let corridor = self.pass(corridor, spot.passed);
        if self.hold.is_some() {
            return Err("somebody else cancelled the order: the vehicle stays until it has a new goal".to_owned());
        }
        self.may_go_on(status, state)?;
        if corridor.cleared > 0 && !self.leaving && self.outbox.now >= self.next_order_at {
            info!("new order, from {} to {}", corridor.at, corridor.node(corridor.moves.len()));
            self.stage = Stage::Driving(Box::new(Order::begin(corridor, spot, state, &self.options, &mut self.outbox)));
        }
        Ok(())
    }

    /// Tells the fleet where the vehicle is, and brings it back into the fleet once it stands on a node.
    fn recover(&mut self, point: Point, status: &Status, state: &State) -> Hindered {
        let is_within = |metres: f64, other: Point| distance(point, other) <= metres;
        let tolerance = self.options.tolerance;
        let is_known = self.stray.reported.is_some_and(|reported| is_within(tolerance, reported));
        let call = match &self.stray.nearest {
            _ if status.phase() != Phase::OffRoute || !is_known || self.stray.in_doubt => Some(Call::OffRoute(point)),
            _ if state.driving || !state.takes_orders() => None,
            Some((_, node)) if is_within(tolerance, position(node)) => {
                if self.outbox.now >= self.stray.relocate_at {
                    self.calls.make(Call::Relocated(node.index), self.outbox.now);
                }
                return Err(format!("waiting for the fleet to take the vehicle back at {node}"));
            }
            Some((asked, node)) if is_within(tolerance / 2.0, *asked) => {
                return Err(format!("the vehicle is off its route: bring it to a node, such as {node}"));
            }
            _ => Some(Call::FindNode(point)),
        };
        call.into_iter().for_each(|call| self.calls.make(call, self.outbox.now));
        Err("the vehicle is off its route".to_owned())
    }
}

/// Outside automatic mode, what the vehicle was told by others is their affair.
fn holds_order(state: &State) -> bool {
    !state.node_states.is_empty() && (state.takes_orders() || state.order_id.starts_with(OURS))
}
