//! The robot's goal, and what its software and operators ask.

use std::collections::VecDeque;

use giveway_plan::{Graph, NodeId, RobotId};

use super::Traffic;
use super::charter::{Barrier, MAX_BARRIERS};
use super::state::{MAX_COUNT, Request, is_on_earth};
use crate::context::Context;
use crate::error::require;
use crate::hello::MAX_TEXT_BYTES;
use crate::{Closure, Command, Refusal, Rejection, wire};

/// How many request ids are remembered.
const RECENT_REQUESTS: usize = 64;

/// What a robot keeps to itself.
#[derive(Clone, Debug, Default)]
pub(super) struct Errand {
    pub next_move: u64,
    pub goal: Option<NodeId>,
    pub request: String,
    pub reached: bool,
    /// Whether the uncleared moves serve a goal that was given up.
    pub is_route_obsolete: bool,
    recent: VecDeque<String>,
}

impl Errand {
    pub fn first(goal: NodeId, next_move: u64) -> Self {
        Self { next_move, goal: Some(goal), ..Self::default() }
    }

    pub fn begin_again(&mut self, goal: NodeId) {
        *self = Self { recent: std::mem::take(&mut self.recent), ..Self::first(goal, self.next_move) };
    }

    pub fn pending_goal(&self) -> Option<NodeId> {
        self.goal.filter(|_| !self.reached)
    }

    pub fn from_wire(errand: wire::StoredErrand, graph: &Graph) -> Result<Self, Rejection> {
        let wire::StoredErrand { next_move, goal, request, reached, obsolete, recent_requests } = errand;
        let goal = goal.map(NodeId);
        require(
            next_move < MAX_COUNT && goal.is_none_or(|goal| graph.contains(goal)),
            "the goal or a move id is out of range",
        )?;
        Ok(Self { next_move, goal, request, reached, is_route_obsolete: obsolete, recent: recent_requests.into() })
    }

    pub fn to_wire(&self) -> wire::StoredErrand {
        wire::StoredErrand {
            next_move: self.next_move,
            goal: self.goal.map(|goal| goal.0),
            request: self.request.clone(),
            reached: self.reached,
            obsolete: self.is_route_obsolete,
            recent_requests: self.recent.iter().cloned().collect(),
        }
    }
}

impl Traffic {
    pub fn command(&mut self, cx: &mut Context, command: Command) -> Result<(), Refusal> {
        if !self.is_member() {
            let refusal =
                Refusal::NotNow(format!("robot {} is not in the fleet: restart its daemon to join again", cx.id()));
            return if command == Command::Leave { Ok(()) } else { Err(refusal) };
        }
        match command {
            Command::Goto { request, goal } => self.go_to(cx, request, goal)?,
            Command::Cancel { request } => {
                if request.is_none_or(|request| request == self.errand.request) && self.errand.pending_goal().is_some()
                {
                    self.set_goal(cx, None);
                }
            }
            Command::Reached { move_id } => self.reach(move_id)?,
            Command::OffRoute { position } => {
                demand(is_on_earth(position), || format!("{position} is not a position"))?;
                self.displace(cx);
                (self.own.stray, self.own.unplaced) = (Some(position), false);
            }
            Command::Relocated { node } => self.relocate(cx, node)?,
            Command::Leave => self.leave(cx)?,
            Command::Release { robot } => self.release(cx, &robot)?,
            Command::Close { name, closure } => self.set_barrier(cx, name, Some(closure))?,
            Command::Open { name } => self.set_barrier(cx, name, None)?,
        }
        Ok(())
    }

    /// Notes an arrival, and keeps a request open just while no committed route leads to the goal.
    pub(super) fn follow_errand(&mut self) {
        let (own, goal) = (&self.own, self.errand.pending_goal());
        if own.is_placed() && own.moves().is_empty() && goal == Some(own.at) {
            (self.errand.reached, self.unstored.errand) = (true, true);
        }
        let sought = goal.filter(|&goal| own.is_placed() && goal != own.end());
        if sought != own.request.map(|request| request.goal) && own.proposal.is_none() {
            let request = sought.map(|goal| Request { goal, stamp: self.next_stamp() });
            let own = self.edit();
            own.request = request;
            own.wishes.clear();
            self.intent.start_afresh();
        }
    }

    /// Makes the request the youngest.
    pub(super) fn renew_request(&mut self) {
        let stamp = self.next_stamp();
        let own = self.edit();
        own.request.iter_mut().for_each(|request| request.stamp = stamp);
        own.wishes.clear();
    }

    fn next_stamp(&self) -> u64 {
        let requests = self.peers.values().chain([&self.own]).filter_map(|state| state.request);
        (requests.map(|request| request.stamp).max().unwrap_or(0) + 1).min(MAX_COUNT - 1)
    }

    fn go_to(&mut self, cx: &mut Context, request: String, goal: NodeId) -> Result<(), Refusal> {
        demand(request.len() <= MAX_TEXT_BYTES, || format!("a request id may have {MAX_TEXT_BYTES} bytes at most"))?;
        self.check_place(cx, goal)?;
        if request.is_empty() || !self.errand.recent.contains(&request) {
            self.errand.recent.push_front(request.clone());
            self.errand.recent.truncate(RECENT_REQUESTS);
            self.errand.request = request;
            self.set_goal(cx, Some(goal));
        }
        Ok(())
    }

    fn set_goal(&mut self, cx: &mut Context, goal: Option<NodeId>) {
        self.withdraw(cx);
        (self.errand.goal, self.errand.reached) = (goal, false);
        self.errand.is_route_obsolete = goal != Some(self.own.end());
        (self.unstored.errand, self.intent.must_retry) = (true, true);
    }

    fn reach(&mut self, move_id: u64) -> Result<(), Refusal> {
        let index = self.own.moves().iter().position(|step| step.id == move_id);
        demand(index.map_or(move_id < self.errand.next_move, |index| index < self.own.cleared), || {
            format!("move {move_id} was never cleared")
        })?;
        if let Some(index) = index {
            self.advance().finish(index + 1);
            self.intent.may_retry = true;
            // It may now be standing on someone's wish.
            self.intent.must_retry |= self.own.moves().is_empty();
        }
        Ok(())
    }

    fn relocate(&mut self, cx: &mut Context, node: NodeId) -> Result<(), Refusal> {
        self.check_place(cx, node)?;
        if self.own.is_placed() && !(self.own.at == node && self.own.cleared == 0) {
            return Err(Refusal::NotNow("the robot has not said that it is off its route".to_owned()));
        }
        let is_repeated = self.own.is_placed() || self.own.unplaced && self.own.at == node;
        if !is_repeated {
            self.displace(cx);
            (self.own.at, self.own.stray, self.own.unplaced) = (node, Some(cx.world.graph().position(node)), true);
        }
        Ok(())
    }

    fn displace(&mut self, cx: &mut Context) {
        self.withdraw(cx);
        let own = self.edit();
        own.void_moves();
        (own.wishes, own.stuck) = (Vec::new(), None);
        self.intent.start_afresh();
    }

    fn leave(&mut self, cx: &mut Context) -> Result<(), Refusal> {
        if !self.own.moves().is_empty() {
            return Err(Refusal::NotNow(
                "the robot still has moves to make: cancel its goal, and wait until it stands".to_owned(),
            ));
        }
        let mut others = self.roster.known().robots().filter(|id| *id != cx.id()).peekable();
        if others.peek().is_some() && !others.any(|id| cx.hears(id)) {
            return Err(Refusal::NotNow(
                "no other robot would hear of it: release this one through another".to_owned(),
            ));
        }
        drop(others);
        self.withdraw(cx);
        self.expel(cx, cx.id());
        Ok(())
    }

    fn release(&mut self, cx: &Context, robot: &RobotId) -> Result<(), Refusal> {
        demand(self.roster.known().members.contains_key(robot), || format!("there is no robot {robot} in the fleet"))?;
        if self.roster.known().has_member(robot) {
            if cx.hears(robot) {
                return Err(Refusal::NotNow(format!("robot {robot} is not silent: tell it to leave")));
            }
            self.expel(cx, robot);
        }
        Ok(())
    }

    fn expel(&mut self, cx: &Context, robot: &RobotId) {
        self.amend_charter(cx, |charter| {
            charter.members.get_mut(robot).into_iter().for_each(|member| member.epoch += 1)
        });
    }

    fn set_barrier(&mut self, cx: &Context, name: String, closure: Option<Closure>) -> Result<(), Refusal> {
        demand((1..=MAX_TEXT_BYTES).contains(&name.len()), || {
            format!("a closure's name must have 1 to {MAX_TEXT_BYTES} bytes")
        })?;
        closure.map_or(Ok(()), |closure| closure.check(cx.world.graph())).map_err(Refusal::Invalid)?;
        let barriers = &self.roster.known().barriers;
        let old = barriers.get(&name);
        demand(old.is_some() || closure.is_some(), || format!("there is no closure named {name:?}"))?;
        demand(old.is_some() || barriers.len() < MAX_BARRIERS, || {
            format!("{MAX_BARRIERS} names have been used: use one again")
        })?;
        if old.is_none_or(|old| old.closure != closure) {
            let barrier = Barrier { count: old.map_or(1, |old| old.count + 1), author: cx.id().clone(), closure };
            self.amend_charter(cx, |charter| drop(charter.barriers.insert(name, barrier)));
        }
        Ok(())
    }

    fn check_place(&self, cx: &Context, node: NodeId) -> Result<(), Refusal> {
        let graph = cx.world.graph();
        demand(graph.contains(node), || format!("node {} is not on the map", node.0))?;
        demand(graph.fits(node, node, self.own.body.radius), || {
            format!("robot {} does not fit at {}", cx.id(), graph.position(node))
        })
    }
}

fn demand(holds: bool, otherwise: impl FnOnce() -> String) -> Result<(), Refusal> {
    holds.then_some(()).ok_or_else(|| Refusal::Invalid(otherwise()))
}
