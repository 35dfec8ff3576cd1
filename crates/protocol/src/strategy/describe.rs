//! A driving robot's account of itself and of the others.

use std::collections::BTreeSet;
use std::time::Duration;

use giveway_plan::RobotId;
use giveway_plan::internal::{Heading, Pose};

use super::Strategy;
use super::board::Board;
use super::scene::Scene;
use super::search::Obstruction;
use crate::authority::{Authority, Claim, Footing};
use crate::context::Context;
use crate::error::names;
use crate::moves::Move;
use crate::trail::{Trail, sweeps_of};
use crate::{Phase, Sighting};

/// A phase, its detail, and the robots that are waited for.
pub(crate) type Account = (Phase, String, Vec<RobotId>);

impl Strategy {
    /// Of a robot with a claim. `hindrance` is what keeps its daemon from committing, if anything does.
    pub fn account(&self, cx: &Context, authority: &Authority, hindrance: Option<Account>) -> Account {
        let scene = self.scene(authority);
        let own = scene.own;
        let hazards = sorted(authority.hazards());
        if !own.is_placed() {
            self.without_place(&scene, hindrance)
        } else if !hazards.is_empty() {
            (Phase::Blocked, format!("it must stop: {} is off its route ahead", names(&hazards)), hazards)
        } else if let Some(last) = own.cleared().last() {
            let (purpose, end) = match self.goal.pending() {
                _ if self.goal.is_route_obsolete() => ("its goal was given up, and it is stopping at", last.to),
                Some(goal) if !self.intent.is_hopeless => ("driving to", goal),
                Some(_) => ("it has no route to its goal, and is driving to wait at", own.end()),
                None => ("making way, to", own.end()),
            };
            let late =
                if self.intent.is_halted(own) { ", but it has reported no progress for a long time" } else { "" };
            (Phase::Driving, format!("{purpose} {}{late}", place(&scene, end)), Vec::new())
        } else if let Some(step) = own.moves().first() {
            let is_hindered = !authority.may_clear() || self.goal.is_route_obsolete();
            hindrance.filter(|_| is_hindered).unwrap_or_else(|| self.before_move(cx.now, &scene, step))
        } else if let Some(request) = self.intent.request {
            hindrance.unwrap_or_else(|| self.without_route(&scene, request.goal))
        } else if let Some(hindrance) = hindrance.filter(|_| !authority.may_clear()) {
            hindrance
        } else if self.goal.pose().is_some_and(|goal| own.at().serves(goal))
            && (authority.next_move() > 1 || !self.goal.request().is_empty())
        {
            (Phase::Arrived, format!("arrived at {}", place(&scene, own.at())), Vec::new())
        } else {
            (Phase::Idle, format!("standing at {}", place(&scene, own.at())), Vec::new())
        }
    }

    /// A robot that is not on the board is shown by the last claim that this daemon had of it.
    pub fn sightings(&self, cx: &Context, authority: &Authority, board: &Board) -> Vec<Sighting> {
        let known = |claim| board.notices().get(Claim::id(claim)).is_some_and(|it| it.claim.serial() >= claim.serial());
        let noticed = board.notices().values().map(|notice| &notice.claim);
        let is_newest = |claim: &&Claim| authority.peers().get(claim.id()).is_none_or(known);
        let claims: Vec<_> =
            authority.holdings().filter(|claim| !known(claim)).chain(noticed.filter(is_newest)).collect();
        let graph = cx.world.graph();
        let nodes = |first: Pose, moves: &[Move]| {
            [first].into_iter().chain(moves.iter().map(|step| step.to)).map(Pose::node).collect()
        };
        let sight = |claim: &Claim| {
            let next = claim.moves().first().filter(|_| claim.cleared().is_empty());
            let is_awaited = |other: &&&Claim| {
                other.id() != claim.id()
                    && next.is_some_and(|step| other.holds_back(graph, step, &claim.sweep(graph, step)))
            };
            let notice = board.notices().get(claim.id());
            let intent = if claim.id() == cx.id() { Some(&self.intent) } else { notice.map(|notice| &notice.intent) };
            let goal = intent.and_then(|intent| intent.request).map(|request| request.goal.node());
            let mut route: Vec<_> = if claim.is_off_route() { Vec::new() } else { nodes(claim.at(), claim.moves()) };
            let advice = board.advice_of(claim.id()).filter(|advice| advice.nodes.last() == goal.as_ref());
            route.extend(
                advice
                    .iter()
                    .flat_map(|advice| advice.nodes.iter().skip_while(|&&it| it != claim.end().node()).skip(1)),
            );
            let poses = [claim.at()].into_iter().chain(claim.moves().iter().map(|step| step.to));
            Sighting {
                id: claim.id().clone(),
                body: claim.figure().body(),
                chassis: claim.figure().chassis().clone(),
                connected: cx.hears(claim.id()) || notice.is_some_and(|notice| notice.is_heard),
                priority: None,
                position: claim.position(graph),
                off_route: claim.is_off_route(),
                goal: goal.or(claim.is_placed().then(|| claim.end().node())),
                route,
                headings: poses.map_while(|pose| pose.heading.map(Heading::radians)).collect(),
                cleared: claim.cleared().len(),
                firm: claim.moves().len(),
                proposal: claim.proposal().map(|tail| nodes(claim.branch(), tail)).unwrap_or_default(),
                holding: intent.is_some_and(|intent| intent.stay.is_some()),
                waiting_for: sorted(claims.iter().filter(is_awaited).map(|other| other.id())),
            }
        };
        claims.iter().copied().map(sight).collect()
    }

    fn without_place(&self, scene: &Scene, hindrance: Option<Account>) -> Account {
        let (phase, advice) = match scene.own.footing() {
            Footing::Stray(position) => {
                return (
                    Phase::OffRoute,
                    format!("off its route at {position}; it waits to be located again"),
                    Vec::new(),
                );
            }
            Footing::Returning => (Phase::OffRoute, "; if they have stopped for this robot, put it elsewhere"),
            Footing::Joining | Footing::Placed => (Phase::Joining, ""),
        };
        let in_the_way = Some(&self.pursuit.occupants).filter(|robots| !robots.is_empty()).map(|robots| {
            let here = place(scene, scene.own.at());
            (phase, format!("waiting for {} to leave {here} free{advice}", names(robots)), robots.clone())
        });
        let (_, detail, robots) = hindrance.or(in_the_way).unwrap_or_else(|| deciding(scene));
        (phase, detail, robots)
    }

    fn before_move(&self, now: Duration, scene: &Scene, step: &Move) -> Account {
        let authority = scene.authority;
        let near = || authority.peers().near(scene.own.sweep(scene.graph, step).bounds());
        let holders = sorted(near().filter(|peer| authority.waits_for(peer, step)).map(Claim::id));
        if scene.intent.stuck == Some(step.id) {
            let is_there = |peer: &&Claim| peer.barriers(scene.graph).any(|zone| authority.is_barred_by(zone, step));
            let unplaced = near().filter(is_there).map(Claim::id);
            let robots = sorted(self.watch.given_up_on(now, scene, step).chain(unplaced));
            blocked(scene, &Obstruction { robots, route: [step.from, step.to].into() })
        } else if holders.is_empty() {
            deciding(scene)
        } else {
            (Phase::Waiting, format!("waiting for {} to pass", names(&holders)), holders)
        }
    }

    fn without_route(&self, scene: &Scene, goal: Pose) -> Account {
        if let Some(obstruction) = self.course.guide().and_then(|guide| guide.obstruction()) {
            return blocked(scene, obstruction);
        }
        if let Some(worker) = scene.worker_at_goal() {
            return (
                Phase::Waiting,
                format!("waiting for {worker} to finish at {}", place(scene, goal)),
                vec![worker.clone()],
            );
        }
        if let Some(robots) = self.headway.blockers() {
            return blocked(scene, &Obstruction { robots: sorted(robots.iter()), route: [scene.own.at()].into() });
        }
        if let Some((_, script)) = scene.script().filter(|(_, script)| script.members.len() > 1) {
            let others = sorted(script.members.iter().map(|(id, _)| id).filter(|id| *id != scene.own.id()));
            return (Phase::Waiting, format!("it is in a knot with {}, and they move in turn", names(&others)), others);
        }
        let Some(wish) = self.intent.wishes.iter().find(|wish| wish.depth == 0) else { return deciding(scene) };
        let (graph, cause) = (scene.graph, self.intent.cause(scene.own.id()));
        let way = Trail::new(sweeps_of(graph, scene.own.figure(), &wish.poses));
        let near = || way.bounds().into_iter().flat_map(|bounds| scene.near(bounds));
        let wishes = near().flat_map(|peer| &peer.intent.wishes);
        if let Some(older) =
            wishes.filter(|it| it.depth == 0 && it.binds(cause)).find(|it| it.poses.iter().any(|pose| pose.is_at(goal)))
        {
            let detail = format!("{} asked first for a route that needs {}", older.owner, place(scene, goal));
            return (Phase::Waiting, detail, vec![older.owner.clone()]);
        }
        let stays_on_it = |claim: &&Claim| way.meets(&claim.last_place(graph));
        match sorted(near().map(|peer| &peer.claim).filter(stays_on_it).map(Claim::id)) {
            robots if robots.is_empty() => deciding(scene),
            robots => (Phase::Waiting, format!("waiting for {} to make way", names(&robots)), robots),
        }
    }
}

fn deciding(scene: &Scene) -> Account {
    match scene.own.proposal() {
        Some(_) => (Phase::Planning, "waiting for votes on its proposal".to_owned(), scene.authority.awaited()),
        None => (Phase::Planning, "searching for a route".to_owned(), Vec::new()),
    }
}

fn blocked(scene: &Scene, Obstruction { robots, route }: &Obstruction) -> Account {
    let robot = |id: &RobotId| match scene.peer(id) {
        Some(peer) if !peer.is_heard => format!("{id}, which is silent"),
        Some(peer) if peer.claim.is_off_route() => format!("{id}, which is off its route"),
        Some(peer) if peer.intent.stay.is_some() => format!("{id}, which holds its place"),
        Some(peer) if peer.intent.stuck.is_some() => format!("{id}, which cannot go on"),
        _ => id.to_string(),
    };
    let closures = scene.authority.standing().record.closures().iter();
    let closed = closures.filter(|(_, closure)| {
        route.windows(2).any(|lane| closure.zone().bars(scene.graph, scene.own.figure(), lane[0], lane[1]))
    });
    let causes: Vec<_> =
        closed.map(|(name, _)| format!("the closure {name:?}")).chain(robots.iter().map(robot)).take(12).collect();
    let detail = match (route.is_empty(), causes.is_empty()) {
        (true, _) => "no route on the map leads to its goal, or none wide enough".to_owned(),
        (false, true) => "no way past the other robots was found yet".to_owned(),
        (false, false) => format!("blocked by {}", causes.join("; ")),
    };
    (Phase::Blocked, detail, robots.clone())
}

fn sorted<'a>(ids: impl Iterator<Item = &'a RobotId>) -> Vec<RobotId> {
    ids.cloned().collect::<BTreeSet<_>>().into_iter().collect()
}

fn place(scene: &Scene, pose: Pose) -> String {
    let station = scene.graph.stations().iter().find(|(_, at)| pose.is_at((**at).into()));
    station.map_or_else(|| scene.own.figure().position(scene.graph, pose).to_string(), |(name, _)| name.clone())
}
