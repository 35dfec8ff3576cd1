//! What is done with a vehicle that stands, drives an order, or is being stopped.

use std::time::Duration;

use giveway_adapter::{Corridor, Hindered, Rejoin, Spot, View, Whereabouts};
use tracing::{info, warn};

use super::Dispatcher;
use super::draft::Draft;
use super::errand::{self, Next};
use super::ids::ERRAND;
use super::order::{Order, Trouble};
use super::outbox::{Command, Request};
use crate::incoming::{ActionStatus, State};

pub(super) enum Stage {
    Idle,
    Driving(Box<Order>),
    Stopping(Stop),
}

pub(super) struct Stop {
    order_id: String,
    since: Duration,
    cancel: Option<Request>,
    /// An order may be on its way. Only the answer to a later message shows that it no longer is.
    order_in_flight: bool,
    /// Without a state, a cancellation might cut an action short.
    needs_state: bool,
}

impl Dispatcher {
    pub(super) fn decide(&mut self) -> Hindered {
        let (view, state) = (self.liaison.view(), self.peer.state.clone());
        let (view, state) = (view.as_ref(), state.as_deref());
        let is_idle = matches!(self.stage, Stage::Idle);
        let must_pause = !is_idle && view.is_some_and(|view| !view.status().hazards.is_empty());
        let cannot_pause = must_pause
            && (self.peer.speech.dialect().is_deaf_under_way() || self.pause.hold(state, &mut self.outbox).is_err());
        // With no word from the daemon yet, an inherited pause may still be needed.
        if !must_pause && (view.is_some() || is_idle && !state.is_some_and(State::has_our_order)) {
            self.pause.lift(state, &mut self.outbox);
        }
        let driving = view.map_or(Ok(()), |view| self.drive(view, state, cannot_pause));
        self.take_over(state);
        let stopping = self.stop(state);

        let state = state.ok_or_else(|| self.peer.silence(&self.options))?;
        // Anew, since the vehicle may just have passed some moves.
        let view = &self.liaison.view().ok_or("no word from the daemon")?;
        self.liaison.hears_daemon()?;
        match self.stage {
            Stage::Idle => self.stand(view, state)?,
            Stage::Driving(_) => self.may_go_on(view, state).and(driving)?,
            Stage::Stopping(_) => stopping?,
        }
        let is_resting = state.paused == Some(true) || self.is_out_of_service();
        if self.peer.speech.dialect().must_be_polled() && !is_resting && (!is_idle || self.liaison.awaits_action()) {
            self.outbox.expect_news();
        }
        if state.paused == Some(true) { Err("the vehicle is paused".to_owned()) } else { Ok(()) }
    }

    /// An order of an earlier run is cancelled, unless it is that of the action which is due.
    fn take_over(&mut self, state: Option<&State>) {
        let Some(state) = state.filter(|state| matches!(self.stage, Stage::Idle) && state.has_our_order()) else {
            return;
        };
        let is_due = self.liaison.work().action.iter().any(|task| state.order_id.starts_with(&errand::order_id(task)));
        let may_be_due = state.order_id.starts_with(ERRAND) && self.liaison.hears_daemon().is_err();
        if !is_due && !may_be_due {
            warn!("cancelling an order from before this adapter's start");
            self.begin_stop(state.order_id.clone(), false, true);
        }
    }

    fn begin_stop(&mut self, order_id: String, order_in_flight: bool, needs_state: bool) {
        let since = self.outbox.now;
        self.stage = Stage::Stopping(Stop { order_id, since, cancel: None, order_in_flight, needs_state });
    }

    fn drive(&mut self, view: &View, state: Option<&State>, cannot_pause: bool) -> Hindered {
        let mut order = match std::mem::replace(&mut self.stage, Stage::Idle) {
            Stage::Driving(order) => order,
            other => {
                self.stage = other;
                return Ok(());
            }
        };
        let trouble = |cause: &str| Err(Trouble::Other(cause.to_owned()));
        let outcome = match self.peer.factsheet().misfit(&view.body, self.options.tolerance) {
            _ if self.leaving => trouble("the adapter is stopping"),
            _ if cannot_pause => trouble("the vehicle cannot pause"),
            _ if state.is_some_and(State::has_foreign_order) => trouble("somebody else has given the vehicle another"),
            Some(misfit) => trouble(&misfit),
            None => self.follow(&mut order, view, state),
        };
        match outcome {
            Ok(None) => return Ok(()),
            Ok(Some(hindered)) => {
                self.stage = Stage::Driving(order);
                return hindered;
            }
            Err(Trouble::CancelledByOthers) => self.liaison.hold(view),
            Err(Trouble::Other(cause)) => {
                warn!("giving up the order: {cause}");
                self.liaison.back_off(cause);
            }
        }
        self.begin_stop(order.id().to_owned(), order.is_unanswered(), order.has_blocking_actions());
        Ok(())
    }

    /// `None` once the order is finished.
    fn follow(&mut self, order: &mut Order, view: &View, state: Option<&State>) -> Result<Option<Hindered>, Trouble> {
        let corridor = view.corridor().filter(|&corridor| order.lies_in(corridor));
        let corridor = corridor.ok_or_else(|| Trouble::Other("its moves are no longer cleared".to_owned()))?;
        let Some(state) = state else { return Ok(Some(Ok(()))) };
        let (factsheet, may_go_on) = (self.peer.factsheet(), self.may_go_on(view, state).is_ok());
        let (speech, last_node) = (&self.peer.speech, self.landmark.position());
        let draft = Draft { options: &self.options, speech, factsheet: &factsheet, view, state, last_node };
        let passed = order.hear(&draft, corridor, &self.maps(view))?;
        let corridor = self.liaison.pass(corridor, passed);
        let shortfall = order.shortfall(&draft, corridor, self.outbox.now)?;
        if passed > 0 || shortfall.is_err() && !self.is_out_of_service() {
            self.outbox.expect_news();
        }
        if order.is_finished(state, corridor) {
            if order.has_ended_short() {
                self.liaison.back_off(shortfall.err().unwrap_or_else(|| "the vehicle has stopped short".to_owned()));
            }
            return Ok(None);
        }
        if !may_go_on || state.blocking_action().is_some() || !self.outbox.may_send_order(&self.peer) {
            return Ok(Some(Ok(())));
        }
        // Only a vehicle with no order left takes the one for an action.
        let corridor = if self.liaison.awaits_action() { corridor.up_to(0) } else { corridor };
        let hindered = order.go_on(corridor, &draft, !self.liaison.awaits_action(), &mut self.outbox)?;
        Ok(Some(hindered.and(shortfall)))
    }

    fn is_out_of_service(&self) -> bool {
        self.liaison.work().condition.as_ref().is_some_and(|condition| !condition.trouble.is_empty())
    }

    /// The vehicle's names for the fleet's map. With none, any will do.
    fn maps(&self, view: &View) -> Vec<String> {
        self.options.map_id.clone().map_or_else(|| view.map_ids().to_vec(), |name| vec![name])
    }

    /// Whether the vehicle may be given more to do.
    fn may_go_on(&self, view: &View, state: &State) -> Hindered {
        self.liaison.may_go_on(view)?;
        Err(if !self.pause.is_over() {
            "waiting for the vehicle to finish stopPause".to_owned()
        } else if let Some(fault) = state.faults().find(|fault| fault.error_level == "FATAL") {
            format!("the vehicle has a fatal error: {fault}")
        } else if let Some(kind) = state.emergency_stop() {
            format!("the vehicle's emergency stop is on ({})", kind.escape_debug())
        } else if state.has_field_violation() == Some(true) {
            "something is in the vehicle's protective field".to_owned()
        } else {
            return Ok(());
        })
    }

    fn stop(&mut self, state: Option<&State>) -> Hindered {
        let Stage::Stopping(stop) = &mut self.stage else { return Ok(()) };
        let is_barred =
            state.map_or(stop.needs_state, |state| state.blocking_action().is_some() || state.has_foreign_order());
        let progress = stop.cancel.as_mut().and_then(|cancel| match is_barred {
            true => cancel.progress(state),
            false => self.outbox.follow_up(cancel, state),
        });
        let is_answered = progress.is_some_and(ActionStatus::has_ended);
        // A vehicle that is busy with something else refuses the order, if it comes at all.
        let is_refused = is_barred && self.outbox.now >= stop.since + self.options.retry;
        let is_doubtful = |state: &State| stop.order_in_flight && state.keeps_orders() && !is_answered && !is_refused;
        if state.is_some_and(|state| !state.has_our_order() && !is_doubtful(state)) {
            self.stage = Stage::Idle;
            return Ok(());
        } else if is_barred {
            return Err("waiting for the vehicle's action to end, before its order is cancelled".to_owned());
        } else if stop.cancel.as_ref().is_none_or(|cancel| is_answered && self.outbox.is_overdue(cancel)) {
            let held = state.filter(|state| state.has_our_order()).map(|state| &state.order_id);
            let order_id = self.peer.speech.is_3().then(|| held.unwrap_or(&stop.order_id).clone());
            stop.cancel = Some(self.outbox.request_about(Command::CancelOrder, order_id));
        }
        Err("waiting for the vehicle to finish cancelOrder".to_owned())
    }

    fn stand(&mut self, view: &View, state: &State) -> Hindered {
        let awaits_factsheet = state.takes_orders() && self.peer.await_factsheet(state, &mut self.outbox);
        let factsheet = self.peer.factsheet();
        let (options, speech, last_node) = (self.options.clone(), self.peer.speech.clone(), self.landmark.position());
        let draft = Draft { options: &options, speech: &speech, factsheet: &factsheet, view, state, last_node };
        let task = self.liaison.due_action();
        let next = task.as_ref().map(|task| self.errand.follow(task, &draft, &mut self.liaison, &mut self.outbox));
        let placed = self.place(view, state)?;
        let next = next.transpose()?;
        factsheet.misfit(&view.body, options.tolerance).map_or(Ok(()), Err)?;
        if !state.takes_orders() {
            return Err(format!("the vehicle is in {} mode", state.operating_mode.escape_debug()));
        }
        let Some((corridor, spot)) = placed.filter(|_| !state.driving) else { return Ok(()) };
        let corridor = self.liaison.pass(corridor, spot.passed);
        self.may_go_on(view, state)?;
        if state.order_actions().iter().any(|action| action.action_status == ActionStatus::Retriable) {
            return Err("an action has failed, and waits to be retried at the vehicle".to_owned());
        }
        let is_busy = state.running_action().is_some() || state.has_our_order();
        if is_busy || awaits_factsheet || self.leaving || !self.outbox.may_send_order(&self.peer) {
            return Ok(());
        }
        let may_drive = corridor.cleared > 0 && !self.liaison.awaits_action();
        if !may_drive && next != Some(Next::Send) {
            if self.liaison.work().at_charger {
                self.charger.start(state, &self.peer, &mut self.outbox);
            } else if task.is_none() {
                self.outbox.tidy(state);
            }
            return Ok(());
        } else if !self.charger.stop(state, &self.peer, &mut self.outbox) {
            return Ok(());
        } else if let Some(task) = task {
            return self.errand.send(&task, corridor, &draft, &mut self.liaison, &mut self.outbox);
        }
        self.liaison.may_try_again()?;
        if let Some((_, action)) = state.failed_at_node().next() {
            let (kind, result) =
                (action.action_type.as_deref().unwrap_or_default(), action.result().unwrap_or_default());
            let cause = format!("the layout's action {kind:?} has failed at {}: {result:?}", corridor.at);
            warn!("{cause}");
            self.liaison.back_off(cause);
        }
        self.outbox.tidy(state);
        let order = Order::begin(corridor, spot, &draft, &mut self.outbox)?;
        info!("new order, from {}", corridor.at);
        self.stage = Stage::Driving(Box::new(order));
        Ok(())
    }

    fn place<'a>(&mut self, view: &'a View, state: &State) -> Result<Option<(Corridor<'a>, Spot)>, String> {
        let whereabouts = match state.whereabouts(&self.maps(view)) {
            Ok(Whereabouts::Node(_)) => self.landmark.whereabouts(state, view),
            other => other,
        };
        let whereabouts = whereabouts.map_err(|why| format!("the vehicle cannot be placed: {why}"))?;
        let is_foreign = state.has_foreign_order();
        let is_at_rest = !state.driving && state.takes_orders() && state.blocking_action().is_none();
        let placed = match is_foreign {
            true => Err(self.liaison.stray(view, whereabouts, Rejoin::NotYet)),
            false => self.liaison.place(view, whereabouts, if is_at_rest { Rejoin::OnNode } else { Rejoin::NotYet }),
        };
        // The fleet goes round the place where it was last heard of.
        if placed.is_err() && state.driving {
            self.outbox.expect_news();
        }
        if is_foreign {
            let order = &state.order_id;
            return Err(format!("the vehicle has somebody else's order, {order:?}, and counts as off its route"));
        }
        placed
    }
}
