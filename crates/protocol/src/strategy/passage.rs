//! A robot's way through a door: it stops for one action before it, and for another after it.
//!
//! The authority lets one robot at a time onto a door's lanes and their ends, so nobody else is in the door meanwhile.

use std::time::Duration;

use giveway_plan::internal::Door;
use giveway_plan::{Graph, NodeId};

use super::Strategy;
use crate::authority::{Authority, Claim};
use crate::context::Context;
use crate::moves::Move;
use crate::site::Transfer;
use crate::store::{PASSAGE, Stored};
use crate::wire2::StoredPassage;
use crate::wire2::stored_passage::Stage;
use crate::{Action, StartError};

/// How long after a failed action it is asked for again.
const RETRY: Duration = Duration::from_secs(10);

#[derive(Clone, Debug, Default)]
pub(super) struct Passage {
    kept: StoredPassage,
    has_changed: bool,
    /// Why the last action failed, and when the next is shown.
    trouble: Option<String>,
    retry_at: Option<Duration>,
}

impl Passage {
    pub fn allows(&self, graph: &Graph, own: &Claim, step: &Move) -> bool {
        let door = door_of(graph, own, step).map(|(door, _)| door);
        match self.kept.stage() {
            Stage::None => door.is_none(),
            Stage::Open => step.is_turn() || door.is_some() && door == self.door(graph),
            Stage::Opening | Stage::Closing => false,
        }
    }

    /// It is through with a door that the new map does not have.
    pub fn move_to(&mut self, transfer: &Transfer) {
        let lane = self.door(transfer.from()).map(|_| [self.kept.entry, self.kept.next]);
        match lane.map(|lane| lane.map(|node| transfer.node(NodeId(node)))) {
            None => {}
            Some([Some(entry), Some(next)]) if transfer.to().fixtures().door_on(entry, next).is_some() => {
                (self.kept.entry, self.kept.next, self.has_changed) = (entry.0, next.0, true);
            }
            Some(_) => self.enter(Stage::None),
        }
    }

    pub fn wake_at(&self) -> Option<Duration> {
        self.retry_at
    }

    fn door<'a>(&self, graph: &'a Graph) -> Option<&'a Door> {
        let StoredPassage { entry, next, .. } = self.kept;
        graph.fixtures().door_on(NodeId(entry), NodeId(next)).filter(|_| self.kept.stage() != Stage::None)
    }

    fn enter(&mut self, stage: Stage) {
        self.kept.set_stage(stage);
        self.kept.actions = self.kept.actions.wrapping_add(1);
        (self.has_changed, self.trouble, self.retry_at) = (true, None, None);
    }

    /// For a robot that stands, and is not at an action. It takes one step, and says whether it did.
    fn go_on(&mut self, graph: &Graph, own: &Claim, has_goal: bool) -> bool {
        let (at, next) = (own.at().node(), own.moves().first());
        let ahead = next.and_then(|step| door_of(graph, own, step));
        match (self.kept.stage(), self.door(graph), ahead) {
            (Stage::None, _, Some((door, lane))) => {
                [self.kept.entry, self.kept.next] = lane.map(|node| node.0);
                self.enter(if door.before.is_some() { Stage::Opening } else { Stage::Open });
            }
            (Stage::Open, Some(door), _) if !door.inner.contains(&at) => {
                let goes_through =
                    next.map_or(has_goal, |step| step.is_turn() || ahead.is_some_and(|(it, _)| it == door));
                if (at.0 == self.kept.entry || own.at().is_aside()) && goes_through {
                    return false;
                }
                self.enter(if door.after.is_some() { Stage::Closing } else { Stage::None });
            }
            _ => return false,
        }
        true
    }
}

impl Strategy {
    pub fn restore_passage(&mut self, stored: &Stored, graph: &Graph) -> Result<(), StartError> {
        self.passage.kept = stored.get(PASSAGE)?.unwrap_or_default();
        if self.passage.door(graph).is_none() {
            self.passage.kept.set_stage(Stage::None);
        }
        Ok(())
    }

    pub fn save_passage(&mut self, cx: &mut Context) {
        if std::mem::take(&mut self.passage.has_changed) {
            cx.store(PASSAGE, Some(&self.passage.kept));
        }
    }

    pub fn mind_doors(&mut self, cx: &Context, authority: &Authority, is_paused: bool) {
        let (graph, passage) = (cx.world.graph(), &mut self.passage);
        passage.retry_at.take_if(|time| *time <= cx.now);
        match authority.own().filter(|own| own.is_placed()) {
            None if passage.kept.stage() != Stage::None => passage.enter(Stage::None),
            Some(own) if own.cleared().is_empty() && !is_paused && !graph.fixtures().doors().is_empty() => {
                // After a failure it chooses its route again, as the lane may have been closed meanwhile.
                if passage.kept.stage() == Stage::Opening && passage.retry_at.is_some() && is_barred(authority, passage)
                {
                    passage.enter(Stage::None);
                }
                let has_goal = self.goal.pending().is_some_and(|goal| !own.at().serves(goal));
                let is_wanted = |step: &Move| !self.goal.is_route_obsolete() && Some(step.id) != self.intent.stuck;
                let may_open = own.moves().first().is_some_and(|step| is_wanted(step) && !is_closed(authority, step));
                while (may_open || passage.kept.stage() != Stage::None) && passage.go_on(graph, own, has_goal) {}
            }
            _ => {}
        }
    }

    /// Whether an action of a door is open, or is to be tried again.
    pub fn is_at_door(&self) -> bool {
        matches!(self.passage.kept.stage(), Stage::Opening | Stage::Closing)
    }

    /// `stay` tells this stay of the robot in its fleet from any other.
    pub fn door_action(&self, graph: &Graph, stay: u64) -> Option<Action> {
        let passage = &self.passage;
        let door = passage.door(graph).filter(|_| self.is_at_door() && passage.retry_at.is_none())?;
        let name = if passage.kept.stage() == Stage::Opening { &door.before } else { &door.after };
        Some(Action {
            id: format!("{:08x}-door-{}", stay as u32, passage.kept.actions),
            name: name.clone().unwrap_or_default(),
            parameters: [("door".to_owned(), door.name.clone())].into(),
            is_withdrawn: false,
            is_begun: false,
        })
    }

    pub fn end_door_action(&mut self, cx: &Context, failure: Option<String>) {
        let passage = &mut self.passage;
        let (stage, door) = (passage.kept.stage(), passage.door(cx.world.graph()).map(|door| door.name.clone()));
        let Some(failure) = failure else {
            return passage.enter(if stage == Stage::Opening { Stage::Open } else { Stage::None });
        };
        passage.enter(stage);
        passage.trouble = Some(format!("at the door {}, {failure}", door.unwrap_or_default()));
        passage.retry_at = Some(cx.now + RETRY);
    }

    pub fn door_trouble(&self) -> Option<&str> {
        self.passage.trouble.as_deref()
    }
}

/// The door that a move passes, and its lane. A robot that was put down on that may be on either side of the door.
fn door_of<'a>(graph: &'a Graph, own: &Claim, step: &Move) -> Option<(&'a Door, [NodeId; 2])> {
    let (fixtures, figure) = (graph.fixtures(), own.figure());
    let aside = figure.aside().filter(|_| step.from.is_aside() && !step.is_turn());
    let lane = aside.and_then(|at| fixtures.door_lane_from(graph, at, figure.core(), step.to.node()));
    let [from, to] = lane.unwrap_or([step.from.node(), step.to.node()]);
    Some((fixtures.door_on(from, to)?, [from, to]))
}

fn is_closed(authority: &Authority, step: &Move) -> bool {
    authority.standing().record.closures().values().any(|closure| authority.is_barred_by(closure.zone(), step))
}

/// Whether a closure lies on the door's lanes.
fn is_barred(authority: &Authority, passage: &Passage) -> bool {
    let lanes = passage.door(authority.graph()).into_iter().flat_map(|door| &door.lanes);
    let mut steps = lanes.map(|&[from, to]| Move { id: 0, from: from.into(), to: to.into(), depart: 0.0, arrive: 0.0 });
    steps.any(|step| is_closed(authority, &step))
}
