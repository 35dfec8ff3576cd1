//! The last resort: a search through every placing of the robots in a knot, one move at a time.
//!
//! It begins with the searching robot alone. Each time that it finds no script, or only a long way round the others, it
//! takes in the robot that was in the way nearest to the goal. A detour is dear, as all must keep off a script while it
//! lasts. If every placing has failed and nobody is left who could move, there is no way.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use giveway_plan::internal::{Lanes, Pose, Sweep, Way};
use giveway_plan::{CHECK_SLACK, Cancelled, NodeId, RobotId};
use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::table::{Span, Table};
use super::{Guide, Run, key};
use crate::authority::{Claim, Tail};
use crate::strategy::intent::{MAX_MEMBERS, Script};
use crate::strategy::pace::PUSH_REACH;

/// That covers every placing of four robots on twenty nodes, or five on thirteen.
const MOST_PLACINGS: usize = 160_000;
/// How much more the way that is left counts than the moves made. Any script will do, and a quick answer is worth more.
const GREED: f64 = 2.0;
/// In strides: how much of the searching robot's driving may bring it no nearer, before a script is a detour.
const DETOUR: f64 = 12.0;

#[derive(Clone, Debug)]
pub(in crate::strategy) enum Untangling {
    Found(Script),
    /// Every placing of these robots has failed, and no other is in the way that could move.
    NoWay(Vec<RobotId>),
    /// The search was too large.
    Unknown(Vec<RobotId>),
}

type Placing = [Pose; MAX_MEMBERS];

struct Knot<'a> {
    /// The searching robot is the first.
    members: Vec<(&'a Claim, Lanes)>,
    /// Robots that could move, and so far are taken to stay where their moves end.
    others: Vec<&'a Claim>,
    walls: Table<'a>,
    guide: &'a Guide,
    /// The open lanes of each member from each node, found once.
    ways: FxHashMap<(usize, Pose), Exits>,
    /// By the index of each other robot that was in the way: the least cost to the goal at which it was.
    bumps: FxHashMap<usize, u64>,
}

struct Exits {
    ways: Vec<(Way, Sweep)>,
    /// By another member and its pose: the ways that run into it there. Footprints are dear to compare.
    barred: FxHashMap<(usize, Pose), Vec<usize>>,
}

enum Outcome {
    Steps(Vec<(usize, Pose)>),
    Exhausted,
    TooLarge,
}

impl<'a> Run<'a> {
    pub(super) fn untangle(&mut self, guide: &'a Guide, best: Option<Pose>) -> Result<Untangling, Cancelled> {
        let job = self.job;
        let mut walls = Table::new(self, job.area);
        let old = Tail::new(self.graph, job.own.figure(), &[]);
        job.peers.iter().filter(|peer| !peer.can_move()).for_each(|peer| walls.add_claim(peer, 0, &old));
        job.peers.iter().filter(|peer| peer.can_move() && !peer.gives_way()).for_each(|peer| walls.add_worker(peer));
        let others = job.peers.iter().filter(|peer| peer.gives_way()).map(|peer| &peer.claim).collect();
        let member = |claim: &'a Claim| (claim, job.rough_lanes(claim));
        let (ways, bumps) = Default::default();
        let mut knot = Knot { members: vec![member(&job.own)], others, walls, guide, ways, bumps };
        let least = best
            .into_iter()
            .chain([job.own.end()])
            .map(|pose| guide.cost(self.graph, job.own.figure().footing(pose)))
            .fold(f64::INFINITY, f64::min);
        let near_enough = (least - 2.0 * PUSH_REACH * job.pace.stride).max(0.0);
        let longest = guide.cost(self.graph, start_of(&job.own)) - near_enough + DETOUR * job.pace.stride;
        let (mut budget, mut shortest) = (MOST_PLACINGS, None::<Script>);
        loop {
            let outcome = knot.search(self, near_enough, &mut budget)?;
            let is_exhausted = matches!(outcome, Outcome::Exhausted);
            if let Outcome::Steps(steps) = outcome {
                let is_direct = knot.seconds_of_first(&steps) <= longest;
                let members = knot.members.iter().map(|(claim, _)| (claim.id().clone(), start_of(claim))).collect();
                let script = Script { members, steps };
                if is_direct {
                    return Ok(Untangling::Found(script));
                }
                shortest = shortest.into_iter().chain([script]).min_by_key(|script| script.steps.len());
            }
            let nearest = knot.bumps.iter().min_by_key(|&(&index, &cost)| (cost, index)).map(|(&index, _)| index);
            let Some(index) = nearest.filter(|_| knot.members.len() < MAX_MEMBERS && budget > 0) else {
                let ids = knot.members.iter().skip(1).map(|(claim, _)| claim.id().clone()).collect();
                return Ok(match shortest {
                    Some(script) => Untangling::Found(script),
                    None if is_exhausted && nearest.is_none() => Untangling::NoWay(ids),
                    None => Untangling::Unknown(ids),
                });
            };
            knot.members.push(member(knot.others.remove(index)));
            knot.ways.clear();
            knot.bumps.clear();
        }
    }
}

impl Knot<'_> {
    fn search(&mut self, run: &mut Run, near_enough: f64, budget: &mut usize) -> Result<Outcome, Cancelled> {
        let (graph, guide, stride) = (run.graph, self.guide, run.job.pace.stride);
        let mut start = [Pose::at(NodeId(0)); MAX_MEMBERS];
        start.iter_mut().zip(&self.members).for_each(|(node, (claim, _))| *node = start_of(claim));
        let remaining = |placing: &Placing| guide.cost(graph, placing[0]);
        // Each placing with the index of the one before, the member that has moved, and the cost so far.
        let mut placings = IndexMap::<Placing, (usize, usize, f64), FxBuildHasher>::default();
        placings.insert(start, (0, 0, 0.0));
        let mut open = BinaryHeap::from([Reverse((0, 0))]);
        let mut tried = 0;
        while let Some(Reverse((_, index))) = open.pop() {
            let (&placing, &(_, last_mover, cost)) = placings.get_index(index).expect("it was entered");
            let left = remaining(&placing);
            if left <= near_enough {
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
                for way in self.free_ways(run, &placing, mover) {
                    let mut next = placing;
                    next[mover] = way.to;
                    // Each change of the mover takes a proposal.
                    let cost = cost + way.seconds + if mover == last_mover { 0.0 } else { stride / 2.0 };
                    let left = if mover == 0 { remaining(&next) } else { left };
                    if left.is_finite() && !placings.contains_key(&next) {
                        open.push(Reverse((key(cost + GREED * left), placings.len())));
                        placings.insert(next, (index, mover, cost));
                    }
                }
            }
        }
        Ok(Outcome::Exhausted)
    }

    /// For how long the searching robot drives in `steps`, which the latest search has found.
    fn seconds_of_first(&self, steps: &[(usize, Pose)]) -> f64 {
        let stops = || steps.iter().filter(|&&(mover, _)| mover == 0).map(|&(_, to)| to);
        let lanes = [start_of(self.members[0].0)].into_iter().chain(stops()).zip(stops());
        lanes
            .filter_map(|(from, to)| self.ways[&(0, from)].ways.iter().find(|(way, _)| way.to == to))
            .map(|(way, _)| way.seconds)
            .sum()
    }

    fn find_ways(&mut self, run: &Run, mover: usize, from: Pose) {
        let Self { members, others, walls, guide, ways, bumps } = self;
        ways.entry((mover, from)).or_insert_with(|| {
            let (graph, (claim, lanes)) = (run.graph, &members[mover]);
            let is_open = |(way, sweep): &(Way, Sweep)| {
                if run.job.zones.iter().any(|zone| zone.bars(graph, claim.figure(), way.from, way.to))
                    || !claim.figure().may_enter(graph, way.from, way.to)
                    || walls.any(sweep, Span::is_lasting)
                {
                    return false;
                }
                let stands_on_it = |other: &&Claim| sweep.runs_into(CHECK_SLACK, &other.last_place(graph));
                let other = others.iter().position(stands_on_it);
                if let Some(index) = other {
                    let cost = key(guide.cost(graph, if mover == 0 { way.to } else { way.to.node().into() }).min(1e9));
                    bumps.entry(index).and_modify(|least| *least = cost.min(*least)).or_insert(cost);
                }
                other.is_none()
            };
            let swept = lanes.out_of(from).map(|way| (way, claim.figure().sweep(graph, way.from, way.to)));
            Exits { ways: swept.filter(is_open).collect(), barred: FxHashMap::default() }
        });
    }

    fn free_ways(&mut self, run: &Run, placing: &Placing, mover: usize) -> Vec<Way> {
        let Exits { ways, barred } = self.ways.get_mut(&(mover, placing[mover])).expect("they were found");
        let mut free: Vec<_> = ways.iter().map(|&(way, _)| Some(way)).collect();
        for (other, ((claim, _), &pose)) in self.members.iter().zip(placing).enumerate().filter(|it| it.0 != mover) {
            let hits = barred.entry((other, pose)).or_insert_with(|| {
                let place = claim.figure().stand(run.graph, pose);
                (0..ways.len()).filter(|&way| ways[way].1.runs_into(CHECK_SLACK, &place)).collect()
            });
            hits.iter().for_each(|&way| free[way] = None);
        }
        free.into_iter().flatten().collect()
    }
}

fn start_of(claim: &Claim) -> Pose {
    claim.figure().footing(claim.end())
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use giveway_plan::{Body, Connectivity, Graph, Point, Raster, Settings, Work, World};

    use super::super::{TailJob, Task};
    use super::*;
    use crate::authority::Footing;
    use crate::strategy::board::Notice;
    use crate::strategy::pace::Pace;

    /// The script by which `a` gets to `A`, with `b` standing between.
    fn script(rows: [&str; 4]) -> Script {
        let (cells, width) = (rows.concat(), rows[0].len());
        let raster = Raster::new(width, rows.len(), 1.0, cells.chars().map(|cell| cell != '@').collect()).unwrap();
        let world = World::new(Arc::new(Graph::grid(raster, Connectivity::Four).unwrap()), Settings::default());
        let graph = world.graph();
        let node = |name: &str| {
            let cell = cells.find(name).unwrap();
            Pose::at(graph.nearest(Point::new((cell % width) as f64, (cell / width) as f64)))
        };
        let claim = |id: &str| Claim::new(id.into(), 1, Body::default().into(), node(id), Footing::Placed, &[]);
        let job = TailJob {
            task: Task::Shorten,
            world: world.clone(),
            pace: Pace::UNIT,
            own: claim("a"),
            intent: Arc::default(),
            peers: vec![Notice::new(graph, claim("b"), Arc::default(), true, 1)],
            area: graph.bounds(),
            zones: Vec::new(),
            since: 0.0,
            margin: 0,
        };
        let lanes = Lanes::new(&world, &Body::default().into());
        let mut run = Run { job: &job, graph, lanes: &lanes, work: Work::default(), cancelled: &|| false };
        let guide = run.guide(node("A"), &[]).unwrap();
        match run.untangle(&guide, None).unwrap() {
            Untangling::Found(script) => script,
            other => panic!("{other:?}"),
        }
    }

    #[test]
    fn a_robot_in_the_way_steps_aside_if_the_way_round_it_is_long() {
        let short = script(["@.@", "abA", ".@.", "..."]);
        assert_eq!((short.members.len(), short.steps.len()), (1, 6));
        let long = script([
            "@@@@@@@@@@.@@@@@@@@@@",
            ".........abA.........",
            ".@@@@@@@@@@@@@@@@@@@.",
            ".....................",
        ]);
        assert_eq!((long.members.len(), long.steps.len()), (2, 3));
    }
}
