//! The last resort: a search through every placing of the robots in a knot, one move at a time.
//!
//! It begins with the searching robot alone. Each time that every placing has failed, it takes in the robot that was in
//! the way nearest to the goal. If nobody is left who could move, there is no way.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use giveway_plan::internal::{Lanes, Way};
use giveway_plan::{Cancelled, NodeId, RobotId};
use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::table::{Span, Table};
use super::{Guide, Run, key};
use crate::authority::{Claim, Tail};
use crate::footprint::overlap;
use crate::strategy::intent::{MAX_MEMBERS, Script};
use crate::strategy::pace::PUSH_REACH;

/// That covers every placing of four robots on twenty nodes, or five on thirteen.
const MOST_PLACINGS: usize = 160_000;
/// How much more the way that is left counts than the moves made. Any script will do, and a quick answer is worth more.
const GREED: f64 = 2.0;

#[derive(Clone, Debug)]
pub(in crate::strategy) enum Untangling {
    Found(Script),
    /// Every placing of these robots has failed, and no other is in the way that could move.
    NoWay(Vec<RobotId>),
    /// The search was too large.
    Unknown(Vec<RobotId>),
}

type Placing = [NodeId; MAX_MEMBERS];

struct Knot<'a> {
    /// The searching robot is the first.
    members: Vec<(&'a Claim, Lanes<'a>)>,
    /// Robots that could move, and so far are taken to stay where their moves end.
    others: Vec<&'a Claim>,
    walls: Table<'a>,
    guide: &'a Guide,
    /// The open lanes of each member from each node, found once.
    ways: FxHashMap<(usize, NodeId), Vec<Way>>,
    /// By the index of each other robot that was in the way: the least cost to the goal at which it was.
    bumps: FxHashMap<usize, u64>,
}

enum Outcome {
    Steps(Vec<(usize, NodeId)>),
    Exhausted,
    TooLarge,
}

impl<'a> Run<'a> {
    pub(super) fn untangle(&mut self, guide: &'a Guide, best: Option<NodeId>) -> Result<Untangling, Cancelled> {
        let job = self.job;
        let mut walls = Table::new(self, job.area);
        let old = Tail::new(self.graph, job.own.body().radius, &[]);
        job.peers.iter().filter(|peer| !peer.can_move()).for_each(|peer| walls.add_claim(peer, 0, &old));
        let others = job.peers.iter().filter(|peer| peer.can_move()).map(|peer| &peer.claim).collect();
        let member = |claim: &'a Claim| (claim, Lanes::new(&job.world, claim.body()));
        let (ways, bumps) = Default::default();
        let mut knot = Knot { members: vec![member(&job.own)], others, walls, guide, ways, bumps };
        let least = best
            .into_iter()
            .chain([job.own.end()])
            .map(|node| guide.cost(self.graph, node))
            .fold(f64::INFINITY, f64::min);
        let near_enough = (least - 2.0 * PUSH_REACH * job.pace.stride).max(0.0);
        let mut budget = MOST_PLACINGS;
        loop {
            let outcome = knot.search(self, near_enough, &mut budget)?;
            let ids = || knot.members.iter().skip(1).map(|(claim, _)| claim.id().clone()).collect();
            let nearest = knot.bumps.iter().min_by_key(|&(&index, &cost)| (cost, index)).map(|(&index, _)| index);
            match (outcome, nearest) {
                (Outcome::Steps(steps), _) => {
                    let members = knot.members.iter().map(|(claim, _)| (claim.id().clone(), claim.end())).collect();
                    return Ok(Untangling::Found(Script { members, steps }));
                }
                (Outcome::Exhausted, None) => return Ok(Untangling::NoWay(ids())),
                (_, Some(index)) if knot.members.len() < MAX_MEMBERS && budget > 0 => {
                    knot.members.push(member(knot.others.remove(index)));
                    knot.ways.clear();
                    knot.bumps.clear();
                }
                _ => return Ok(Untangling::Unknown(ids())),
            }
        }
    }
}

impl Knot<'_> {
    fn search(&mut self, run: &mut Run, near_enough: f64, budget: &mut usize) -> Result<Outcome, Cancelled> {
        let (graph, guide, stride) = (run.graph, self.guide, run.job.pace.stride);
        let mut start = [NodeId(0); MAX_MEMBERS];
        start.iter_mut().zip(&self.members).for_each(|(node, (claim, _))| *node = claim.end());
        let remaining = |placing: &Placing| guide.cost(graph, placing[0]);
        // Each placing with the index of the one before, the member that has moved, and the cost so far.
        let mut placings = IndexMap::<Placing, (usize, usize, f64), FxBuildHasher>::default();
        placings.insert(start, (0, 0, 0.0));
        let mut open = BinaryHeap::from([Reverse((0, 0))]);
        let mut tried = 0;
        while let Some(Reverse((_, index))) = open.pop() {
            let (&placing, &(_, last_mover, cost)) = placings.get_index(index).expect("it was entered");
            if remaining(&placing) <= near_enough {
                let indices = std::iter::successors(Some(index), |&index| Some(placings[index].0));
                let step = |index| placings.get_index(index).map(|(placing, &(_, mover, _))| (mover, placing[mover]));
                let mut steps: Vec<_> = indices.take_while(|&index| index > 0).filter_map(step).collect();
                steps.reverse();
                return Ok(Outcome::Steps(steps));
            }
            // While another robot could be taken in, that is likelier to help than to go on for long.
            tried += 1;
            if *budget == 0 || tried > 250 << self.members.len() && !self.bumps.is_empty() {
                return Ok(Outcome::TooLarge);
            }
            *budget -= 1;
            run.expand()?;
            for mover in 0..self.members.len() {
                self.find_ways(run, mover, placing[mover]);
                for way in
                    self.ways[&(mover, placing[mover])].iter().filter(|way| self.is_free(run, &placing, mover, way))
                {
                    let mut next = placing;
                    next[mover] = way.to;
                    // Each change of the mover takes a proposal.
                    let cost = cost + way.seconds + if mover == last_mover { 0.0 } else { stride / 2.0 };
                    if remaining(&next).is_finite() && !placings.contains_key(&next) {
                        open.push(Reverse((key(cost + GREED * remaining(&next)), placings.len())));
                        placings.insert(next, (index, mover, cost));
                    }
                }
            }
        }
        Ok(Outcome::Exhausted)
    }

    fn find_ways(&mut self, run: &Run, mover: usize, from: NodeId) {
        let Self { members, others, walls, guide, ways, bumps } = self;
        ways.entry((mover, from)).or_insert_with(|| {
            let (graph, (claim, lanes)) = (run.graph, &members[mover]);
            let radius = claim.body().radius;
            let is_open = |way: &Way| {
                let path = graph.segment(way.from, way.to);
                if run.job.zones.iter().any(|zone| zone.bars(graph, way.from, way.to, radius))
                    || walls.any(path, Span::is_lasting)
                {
                    return false;
                }
                let stands_on_it = |other: &&Claim| {
                    overlap(graph.segment(other.end(), other.end()), other.body().radius, path, radius)
                };
                let other = others.iter().position(stands_on_it);
                if let Some(index) = other {
                    let cost = key(guide.cost(graph, way.to).min(1e9));
                    bumps.entry(index).and_modify(|least| *least = cost.min(*least)).or_insert(cost);
                }
                other.is_none()
            };
            lanes.out_of(from).filter(is_open).collect()
        });
    }

    fn is_free(&self, run: &Run, placing: &Placing, mover: usize, way: &Way) -> bool {
        let (path, radius) = (run.graph.segment(way.from, way.to), self.members[mover].0.body().radius);
        let others = self.members.iter().zip(placing).enumerate().filter(|&(member, _)| member != mover);
        others
            .into_iter()
            .all(|(_, ((claim, _), &node))| !overlap(run.graph.segment(node, node), claim.body().radius, path, radius))
    }
}
