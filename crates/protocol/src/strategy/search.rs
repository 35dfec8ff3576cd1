//! The search for a new tail: to the goal, or else to a place where the robot is in nobody's way.

use std::sync::Arc;

use giveway_plan::internal::Zone;
use giveway_plan::{
    Cancelled, Distances, NodeId, Obstacle, Planner, RobotId, Searcher, Segment, Target, Trip, Work, World,
};

use super::Intent;
use super::giving_way::Pressure;
use super::obstacles::claim;
use super::scene::Robot;
use crate::Move;
use crate::authority::{Claim, Tail};
use crate::footprint::Footprint;

/// How many seconds before all other moves a robot sets out when it must get out of the way first.
const HEAD_START: f64 = 600.0;

#[derive(Debug)]
pub(crate) struct TailJob {
    pub(super) world: Arc<World>,
    pub(super) own: Neighbour,
    pub(super) peers: Vec<Neighbour>,
    pub(super) zones: Vec<Zone>,
    pub(super) margin: usize,
    pub(super) salt: u64,
    pub(super) goal: Option<NodeId>,
    /// Whether to give up the uncleared moves even if the goal is out of reach.
    pub(super) abandon: bool,
    pub(super) pressure: Option<Pressure>,
    pub(super) waiting_places: Vec<NodeId>,
}

/// A robot as it was when the search began.
#[derive(Debug)]
pub(super) struct Neighbour {
    pub claim: Claim,
    pub intent: Intent,
    pub is_heard: bool,
}

impl From<Robot<'_>> for Neighbour {
    fn from(robot: Robot) -> Self {
        Self { claim: robot.claim.clone(), intent: robot.intent.clone(), is_heard: robot.is_heard }
    }
}

impl Neighbour {
    pub fn can_move(&self) -> bool {
        self.is_heard && !self.intent.is_halted(&self.claim)
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct TailFinding {
    pub tail: Option<Vec<Move>>,
    /// Set if the goal was sought in vain.
    pub(super) obstruction: Option<Obstruction>,
    /// The route to the goal, and the route aside, that others would have to get off.
    pub(super) wish: Option<Arc<[NodeId]>>,
    pub(super) aside_wish: Option<Arc<[NodeId]>>,
}

/// What lies on the best route to the goal.
#[derive(Clone, Debug, Default)]
pub(super) struct Obstruction {
    pub robots: Vec<RobotId>,
    /// Empty if the map has none.
    pub route: Arc<[NodeId]>,
}

struct Run<'a> {
    job: &'a TailJob,
    searcher: &'a mut Searcher,
    /// In the order of the peers.
    claims: Vec<Obstacle>,
    cancelled: &'a dyn Fn() -> bool,
}

impl TailJob {
    pub fn run(
        &self,
        searcher: &mut Searcher,
        work: &mut Work,
        cancelled: &dyn Fn() -> bool,
    ) -> Result<TailFinding, Cancelled> {
        let (graph, own) = (self.world.graph(), &self.own.claim);
        let old = Tail::new(graph, own.body().radius, own.uncleared());
        let claims = self.peers.iter().map(|peer| Obstacle::Claim(claim(graph, peer, self.margin, &old)));
        let mut run = Run { job: self, searcher, claims: claims.collect(), cancelled };
        let mut finding = TailFinding::default();
        let since = self.departure();
        if let Some(goal) = self.goal {
            let distances = Distances::new(&self.world, own.body(), own.branch(), goal, work);
            finding.tail = run.search(Target::Goal(&distances), since)?;
            if finding.tail.is_some() {
                return Ok(finding);
            }
            let target = Target::Goal(&distances);
            finding.wish = run.push(target, if self.abandon { own.branch() } else { own.end() })?;
            finding.obstruction = Some(run.obstruction(target, finding.wish.clone())?);
        }
        if !self.waiting_places.is_empty() {
            let has_way_on = self
                .world
                .ways_back(own.body().radius, self.own.intent.request.map_or(own.at(), |request| request.goal));
            finding.tail =
                run.search(Target::Haven(&|node| self.waiting_places.contains(&node) && has_way_on(node)), since)?;
        }
        if finding.tail.is_none() && (self.abandon || self.pressure.is_some()) {
            run.make_way(since, &mut finding)?;
        }
        Ok(finding)
    }

    /// The fleet has no clock, so the present is the time that the middle one of the driving robots has reached.
    fn departure(&self) -> f64 {
        let driving = self.peers.iter().filter(|peer| peer.is_heard && peer.intent.stuck.is_none());
        let mut times: Vec<_> =
            driving.chain([&self.own]).filter_map(|robot| Some(robot.claim.moves().first()?.depart)).collect();
        times.sort_by(f64::total_cmp);
        let now = times.get(times.len() / 2).copied().unwrap_or(0.0);
        let at_branch = now + self.own.claim.cleared().iter().map(|step| step.arrive - step.depart).sum::<f64>();
        // Others may count on the branch being free from the old departure on.
        self.own.claim.uncleared().first().map_or(at_branch, |step| at_branch.min(step.depart))
    }
}

impl<'a> Run<'a> {
    fn trip<'t>(&self, target: Target<'t>, start: NodeId) -> Trip<'t>
    where
        'a: 't,
    {
        let mut trip = Trip::new(self.job.own.claim.body(), start, target);
        (trip.zones, trip.planner) = (&self.job.zones, Some(Planner::Sipp));
        trip
    }

    fn search(&mut self, target: Target, since: f64) -> Result<Option<Vec<Move>>, Cancelled> {
        let mut trip = self.trip(target, self.job.own.claim.branch());
        trip.since = since;
        Ok(self.searcher.search(&trip, &self.claims, self.cancelled)?.map(|found| Move::along(&found)))
    }

    /// Only robots that are heard, and can move, can be asked to step aside.
    fn push(&mut self, target: Target, start: NodeId) -> Result<Option<Arc<[NodeId]>>, Cancelled> {
        let (mut fixed, mut movable) = (Vec::new(), Vec::new());
        for (claim, peer) in self.claims.iter().zip(&self.job.peers) {
            if peer.can_move() { &mut movable } else { &mut fixed }.push(claim.clone());
        }
        let trip = self.trip(target, start);
        Ok(self.searcher.push_route(&trip, &fixed, &movable, self.job.salt, self.cancelled)?.map(Arc::from))
    }

    fn obstruction(&mut self, target: Target, wish: Option<Arc<[NodeId]>>) -> Result<Obstruction, Cancelled> {
        let TailJob { world, own: Neighbour { claim: own, .. }, peers, .. } = self.job;
        let route = match wish {
            Some(route) => route,
            None => {
                let trip = Trip::new(own.body(), own.branch(), target);
                self.searcher.push_route(&trip, &[], &self.claims, 0, self.cancelled)?.unwrap_or_default().into()
            }
        };
        let (graph, footprint) = (world.graph(), Footprint::of_route(world.graph(), own.body().radius, &route));
        let is_on_route = |(claim, Neighbour { claim: peer, .. }): &(&Obstacle, &Neighbour)| {
            let holds = if let Obstacle::Claim(claim) = claim { &claim.holds[..] } else { &[] };
            let lasting =
                holds.iter().filter(|hold| hold.end == f64::INFINITY).map(|hold| graph.segment(hold.from, hold.to));
            let loose = (!peer.is_placed()).then(|| Segment::at(peer.position(graph)));
            lasting.chain(loose).any(|path| footprint.meets(path, peer.body().radius))
        };
        let robots =
            self.claims.iter().zip(peers).filter(is_on_route).map(|(_, peer)| peer.claim.id().clone()).collect();
        Ok(Obstruction { robots, route })
    }

    fn make_way(&mut self, since: f64, finding: &mut TailFinding) -> Result<(), Cancelled> {
        let TailJob { world, own: Neighbour { claim: own, .. }, pressure, .. } = self.job;
        let (graph, radius) = (world.graph(), own.body().radius);
        // On one-way lanes the nearest place aside could be a trap.
        let has_way_back = world.ways_back(radius, own.end());
        let is_off = |wishes: &[Footprint], node| {
            has_way_back(node) && !wishes.iter().any(|wish| wish.meets(graph.segment(node, node), radius))
        };
        let Some(pressure) = pressure else {
            finding.tail = self.search(Target::Haven(&has_way_back), since)?;
            if finding.tail.is_none() {
                finding.tail = self.search_ahead_of_all(Target::Haven(&has_way_back))?;
            }
            return Ok(());
        };
        let (all, binding) = (&pressure.wishes[..], &pressure.wishes[..pressure.binding]);
        finding.tail = self.search(Target::Haven(&|node| is_off(all, node)), since)?;
        if finding.tail.is_none() && binding.len() < all.len() {
            finding.tail = self.search(Target::Haven(&|node| is_off(binding, node)), since)?;
        }
        if finding.tail.is_none() && pressure.inheritance.is_some() {
            finding.aside_wish = self.push(Target::Haven(&|node| is_off(binding, node)), own.branch())?;
        }
        Ok(())
    }

    /// Times are only an order, so a robot that others are about to pass can go first, while they all wait.
    fn search_ahead_of_all(&mut self, target: Target) -> Result<Option<Vec<Move>>, Cancelled> {
        let futures = self.job.peers.iter().flat_map(|peer| peer.claim.futures());
        let Some(first) = futures.filter_map(|(tail, _)| Some(tail.first()?.depart)).reduce(f64::min) else {
            return Ok(None);
        };
        let mut tail = self.search(target, first - HEAD_START)?;
        let spare = tail.iter().flatten().last().map_or(0.0, |last| (first - last.arrive).floor().max(0.0));
        tail.iter_mut()
            .flatten()
            .for_each(|step| (step.depart, step.arrive) = (step.depart + spare, step.arrive + spare));
        Ok(tail)
    }
}
