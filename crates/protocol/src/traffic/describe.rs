//! A driving robot's account of itself and of the others.

use giveway_plan::{NodeId, RobotId};

use super::job::Obstruction;
use super::{State, Traffic};
use crate::context::Context;
use crate::error::names;
use crate::{Move, Phase, Route, Sighting, Status};

type Account = (Phase, String, Vec<RobotId>);

impl Traffic {
    pub fn describe(&self, cx: &Context, status: &mut Status) {
        let own = &self.own;
        (status.goal, status.request, status.reached) =
            (self.errand.goal, self.errand.request.clone(), self.errand.reached);
        if self.is_member() && own.is_placed() {
            status.route = Some(Route { at: own.at, moves: own.moves().to_vec(), cleared: own.cleared });
            status.hazards = self.hazards(cx).cloned().collect();
        }
        (status.phase, status.detail, status.waiting_for) = if !self.is_member() {
            (Phase::Left, "it is not in the fleet, and holds no space".to_owned(), Vec::new())
        } else if !own.is_placed() {
            self.without_place(cx)
        } else if !status.hazards.is_empty() {
            (
                Phase::Blocked,
                format!("it must stop: {} is off its route ahead", names(&status.hazards)),
                status.hazards.clone(),
            )
        } else if own.cleared > 0 {
            let purpose = match self.errand.pending_goal() {
                Some(goal) if goal == own.end() => "driving to",
                Some(_) => "it has no route to its goal yet, and is driving to wait at",
                None => "making way, to",
            };
            let late = if own.is_halted() { ", but it has reported no progress for a long time" } else { "" };
            (Phase::Driving, format!("{purpose} {}{late}", place(cx, own.end())), Vec::new())
        } else if let Some(step) = own.moves().first() {
            self.before_move(cx, step)
        } else if let Some(request) = own.request {
            self.without_route(cx, request.goal)
        } else if self.errand.goal == Some(own.at) && self.errand.next_move + self.errand.request.len() as u64 > 1 {
            (Phase::Arrived, format!("arrived at {}", place(cx, own.at)), Vec::new())
        } else {
            (Phase::Idle, format!("standing at {}", place(cx, own.at)), Vec::new())
        };
    }

    pub fn sightings(&self, cx: &Context) -> Vec<Sighting> {
        let graph = cx.world.graph();
        let everyone = || self.peers.values().chain(self.is_member().then_some(&self.own));
        let nodes =
            |first: NodeId, moves: &[Move]| [first].into_iter().chain(moves.iter().map(|step| step.to)).collect();
        let sight = |state: &State| {
            let next = state.moves().first().filter(|_| state.cleared == 0);
            let is_awaited = |other: &&State| {
                other.id != state.id && next.is_some_and(|step| other.holds_back(graph, step, state.body.radius, true))
            };
            Sighting {
                id: state.id.clone(),
                body: state.body,
                connected: cx.hears(&state.id),
                priority: None,
                position: state.stray.unwrap_or(graph.position(state.at)),
                off_route: state.stray.is_some(),
                goal: state.request.map(|request| request.goal).or(state.is_placed().then(|| state.end())),
                route: if state.stray.is_some() { Vec::new() } else { nodes(state.at, state.moves()) },
                cleared: state.cleared,
                proposal: state.proposal.as_deref().map(|tail| nodes(state.branch(), tail)).unwrap_or_default(),
                waiting_for: everyone().filter(is_awaited).map(|other| other.id.clone()).collect(),
            }
        };
        everyone().map(sight).collect()
    }

    fn without_place(&self, cx: &Context) -> Account {
        let phase = if self.own.stray.is_some() { Phase::OffRoute } else { Phase::Joining };
        if let Some(position) = self.own.stray.filter(|_| !self.own.unplaced) {
            return (phase, format!("off its route at {position}; it waits to be put on a node"), Vec::new());
        }
        let in_the_way = self.intent.obstruction.as_ref().map(|Obstruction { robots, .. }| {
            let advice =
                if self.own.stray.is_some() { "; if they have stopped for this robot, put it elsewhere" } else { "" };
            (
                phase,
                format!("waiting for {} to leave {} free{advice}", names(robots), place(cx, self.own.at)),
                robots.clone(),
            )
        });
        let account = self.without_quorum(cx).or(in_the_way).unwrap_or_else(|| self.deciding());
        (phase, account.1, account.2)
    }

    fn before_move(&self, cx: &Context, step: &Move) -> Account {
        let holders = self.peers.values().filter(|peer| self.waits_for(cx, peer, step)).map(|peer| peer.id.clone());
        let holders: Vec<_> = holders.collect();
        if self.own.stuck == Some(step.id) {
            let (graph, radius) = (cx.world.graph(), self.own.body.radius);
            let is_there =
                |peer: &&State| peer.zone(graph).is_some_and(|zone| zone.bars(graph, step.from, step.to, radius));
            let robots = self.given_up_on(cx, step).chain(self.peers.values().filter(is_there).map(|peer| &peer.id));
            self.blocked(cx, &Obstruction { robots: robots.cloned().collect(), route: [step.from, step.to].into() })
        } else if self.is_unconfirmed() {
            let others = self.roster.known().robots().filter(|id| *id != cx.id()).cloned().collect();
            (Phase::Waiting, "it has restarted, and waits to hear that it is still in the fleet".to_owned(), others)
        } else if holders.is_empty() {
            self.deciding()
        } else {
            (Phase::Waiting, format!("waiting for {} to pass", names(&holders)), holders)
        }
    }

    fn without_route(&self, cx: &Context, goal: NodeId) -> Account {
        let older = self.must_let_by(cx, goal).map(|robot| {
            (
                Phase::Blocked,
                format!("{robot} asked first for a route that needs {}", place(cx, goal)),
                vec![robot.clone()],
            )
        });
        let blocked = || self.intent.obstruction.as_ref().map(|obstruction| self.blocked(cx, obstruction));
        self.without_quorum(cx).or(older).or_else(blocked).unwrap_or_else(|| self.deciding())
    }

    fn without_quorum(&self, cx: &Context) -> Option<Account> {
        if self.has_quorum(cx) {
            return None;
        }
        let silent: Vec<_> = self.roster.known().robots().filter(|id| !cx.hears(id)).cloned().collect();
        Some(match self.roster.is_majority(|id| cx.hears(id)) {
            true => (Phase::Planning, "waiting for the fleet to agree its new roster".to_owned(), silent),
            false => (
                Phase::Blocked,
                format!("a new route needs a majority, and there is no link to {}", names(&silent)),
                silent,
            ),
        })
    }

    fn deciding(&self) -> Account {
        match self.ballot {
            Some(_) => (Phase::Planning, "waiting for votes on its proposal".to_owned(), self.awaited()),
            None => (Phase::Planning, "searching for a route".to_owned(), Vec::new()),
        }
    }

    fn blocked(&self, cx: &Context, Obstruction { robots, route }: &Obstruction) -> Account {
        let (graph, radius) = (cx.world.graph(), self.own.body.radius);
        let robot = |id: &RobotId| match self.peers.get(id) {
            _ if !cx.hears(id) => format!("{id}, which is silent"),
            Some(peer) if peer.stray.is_some() => format!("{id}, which is off its route"),
            Some(peer) if peer.stuck.is_some() => format!("{id}, which cannot go on"),
            _ => id.to_string(),
        };
        let closures = self.roster.known().closures();
        let closed = closures
            .filter(|(_, closure)| route.windows(2).any(|lane| closure.zone().bars(graph, lane[0], lane[1], radius)));
        let causes: Vec<_> =
            closed.map(|(name, _)| format!("the closure {name:?}")).chain(robots.iter().map(robot)).take(12).collect();
        let detail = match (route.is_empty(), causes.is_empty()) {
            (true, _) => "no route on the map leads to its goal, or none wide enough".to_owned(),
            (false, true) => "no way past the other robots was found yet".to_owned(),
            (false, false) => format!("blocked by {}", causes.join("; ")),
        };
        (Phase::Blocked, detail, robots.clone())
    }
}

fn place(cx: &Context, node: NodeId) -> String {
    let graph = cx.world.graph();
    graph
        .stations()
        .iter()
        .find(|(_, at)| **at == node)
        .map_or_else(|| graph.position(node).to_string(), |(name, _)| name.clone())
}
