//! Before there is a fleet: who is to found one, and when.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Duration;

use giveway_plan::RobotId;

use crate::context::Context;
use crate::driving::{Content, Letter};
use crate::error::names;
use crate::founders::Founders;
use crate::message::Body;
use crate::{Hello, Refusal};

#[derive(Clone, Debug)]
pub(crate) struct Gathering {
    /// The robots that an operator has told to found a fleet, although they only join.
    ordered: Option<BTreeSet<RobotId>>,
    /// Since when it has heard no sign of a fleet. `None` until the next poll tells the time.
    quiet_since: Option<Duration>,
    was_refused: bool,
}

impl Gathering {
    /// `founders` are those that the store knows of. Some may have lost the order in a restart.
    pub fn new(founders: Option<&Founders>) -> Self {
        let ordered = founders.map(|founders| founders.hellos.iter().map(|hello| hello.id().clone()).collect());
        Self { ordered, quiet_since: None, was_refused: false }
    }

    pub fn listen_again(&mut self) {
        (self.quiet_since, self.was_refused) = (None, true);
    }

    pub fn connected(&self, cx: &mut Context, peer: &RobotId) {
        self.pass_on(cx, vec![peer.clone()]);
    }

    /// Takes an operator's order to found a fleet of the `count` robots that wait here.
    pub fn order(&mut self, cx: &mut Context, count: usize) -> Result<(), Refusal> {
        if !cx.config.join || cx.config.witness {
            return Err(Refusal::NotNow("give the command at the daemon of a robot that has `join`".to_owned()));
        }
        let waiting = cx.links.values().filter(|hello| hello.fleet_size == 0 && !hello.terms.is_witness);
        let robots =
            self.ordered.clone().unwrap_or_else(|| waiting.map(|hello| hello.id()).chain([cx.id()]).cloned().collect());
        if robots.len() != count {
            return Err(Refusal::NotNow(format!(
                "{count} robots are to found the fleet, and there are {}: {}. Start the others with `join`, or give that number",
                robots.len(),
                names(&robots)
            )));
        }
        self.ordered = Some(robots);
        self.pass_on(cx, cx.linked());
        Ok(())
    }

    pub fn take_order(&mut self, cx: &Context, robots: &BTreeSet<RobotId>) {
        if cx.config.join && !cx.config.witness && robots.contains(cx.id()) {
            self.ordered.get_or_insert_with(|| robots.clone());
        }
    }

    /// The founders, once all are here and no fleet has been heard of for a while.
    pub fn poll(&mut self, cx: &Context, own: &Arc<Hello>) -> Option<Vec<Arc<Hello>>> {
        self.quiet_since.get_or_insert(cx.now);
        if self.wake_at(cx).is_some() || !cx.config.has_start {
            return None;
        }
        self.was_refused = false;
        if let Some(ordered) = &self.ordered {
            return ordered
                .iter()
                .map(|id| if id == cx.id() { Some(own) } else { cx.links.get(id) }.cloned())
                .collect();
        }
        if cx.config.join || cx.founders_linked + 1 < cx.config.fleet_size {
            return None;
        }
        // If there are too many, the others join what these found.
        let mut hellos: Vec<_> =
            cx.links.values().chain([own]).filter(|hello| cx.is_fellow_founder(hello)).cloned().collect();
        hellos.sort_by(|a, b| a.id().cmp(b.id()));
        hellos.truncate(cx.config.fleet_size);
        hellos.iter().any(|hello| hello.id() == cx.id()).then_some(hellos)
    }

    /// When it has listened for long enough, unless it has already.
    pub fn wake_at(&self, cx: &Context) -> Option<Duration> {
        let until = self.quiet_since.unwrap_or(cx.now) + cx.config.found_after;
        (cx.config.drive && until > cx.now).then_some(until)
    }

    pub fn describe(&self, cx: &Context) -> String {
        let fellows = cx.links.values().filter(|hello| cx.is_fellow_founder(hello));
        let known: BTreeSet<_> = fellows.map(|hello| hello.id()).chain([cx.id()]).collect();
        let size = cx.config.fleet_size;
        let other_size =
            cx.links.values().filter(|hello| ![0, size].contains(&hello.fleet_size)).min_by_key(|hello| hello.id());
        match &self.ordered {
            _ if self.was_refused && self.wake_at(cx).is_some() && !cx.config.join => {
                "a daemon that may be of a running fleet has no link to it, so it founds none: see the refusals"
                    .to_owned()
            }
            Some(ordered) if !ordered.iter().all(|id| cx.hears(id)) => {
                format!("waiting for the founders {}", names(ordered.iter().filter(|id| !cx.hears(id))))
            }
            None if cx.config.join => {
                "waiting to hear from a robot of the running fleet; if there is none yet, `ctl found` makes one"
                    .to_owned()
            }
            None if known.len() < size => {
                let hint = other_size
                    .map(|hello| format!("; {} differs in the fleet's size, with {}", hello.id(), hello.fleet_size));
                format!(
                    "waiting for {} of {size} robots; here so far: {}{}",
                    size - known.len(),
                    names(known),
                    hint.unwrap_or_default()
                )
            }
            _ => "listening for a running fleet of its name, before it founds one".to_owned(),
        }
    }

    fn pass_on(&self, cx: &mut Context, to: Vec<RobotId>) {
        if let Some(robots) = self.ordered.clone().filter(|_| cx.config.join) {
            cx.send(0, to, Body::Driving(Box::new(Letter::outside_any_fleet(Content::Founding(robots)))));
        }
    }
}
