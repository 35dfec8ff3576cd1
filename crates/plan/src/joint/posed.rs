//! The joint search for robots of any figure. One moves at a time, and each move ends in a stand.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::distance::traveller::Traveller;
use crate::geometry::slack::PLAN_SLACK;
use crate::joint::step::Ending;
use crate::robot::pose::Pose;
use crate::robot::sweep::Sweep;
use crate::route::trajectory::{TimedMove, Trajectory};
use crate::search::queue_key;
use crate::work::{Cancelled, Work};
use crate::world::lanes::Lanes;
use crate::world::momentum::Momentum;
use crate::world::shared::World;

const MOST_PLACINGS: usize = 100_000;
/// How much more the time left counts than the time driven.
const GREED: f64 = 3.0;

/// Which member moves, and where to. The turns of a disc are left out.
pub(crate) type Steps = Vec<(usize, Pose)>;

struct Reached {
    placing: Box<[Pose]>,
    parent: usize,
    mover: usize,
    driven: f64,
}

/// `posts` are the robots that stand for ever.
pub(crate) fn search(
    world: &World,
    members: &[Traveller],
    posts: &[Sweep],
    work: &mut Work,
    cancelled: &dyn Fn() -> bool,
) -> Result<Ending<Steps>, Cancelled> {
    let graph = world.graph();
    let goals: Vec<_> = members.iter().map(|it| it.figure.footing(it.robot.goal_pose())).collect();
    let lanes =
        members.iter().zip(&goals).map(|(it, &goal)| Lanes::new(world, &it.figure.turning_freely()).bound_for(goal));
    let lanes: Vec<_> = lanes.collect();
    let placing: Box<[_]> = members.iter().map(|it| it.figure.footing(it.robot.start_pose())).collect();
    let mut seen = FxHashSet::from_iter([placing.clone()]);
    let mut reached = vec![Reached { placing, parent: 0, mover: 0, driven: 0.0 }];
    let mut queue = BinaryHeap::from([Reverse(0)]);
    // Footprints are dear to compare, and the same two meet in many placings.
    let (mut sweeps, mut meetings) = (FxHashMap::default(), FxHashMap::default());
    while let Some(Reverse(key)) = queue.pop() {
        let index = key as u32 as usize;
        let (placing, driven) = (reached[index].placing.clone(), reached[index].driven);
        if placing.iter().zip(&goals).all(|(pose, &goal)| pose.serves(goal)) {
            let chain = std::iter::successors(Some(index), |&index| Some(reached[index].parent));
            let step = |index: usize| (reached[index].mover, reached[index].placing[reached[index].mover]);
            let steps: Vec<_> = chain.take_while(|&index| index > 0).map(step).collect();
            return Ok(Ending::Found(steps.into_iter().rev().collect()));
        }
        if reached.len() > MOST_PLACINGS {
            return Ok(Ending::TooHard);
        }
        work.expansions += members.len() as u64;
        if cancelled() {
            return Err(Cancelled);
        }
        for (mover, way) in
            lanes.iter().enumerate().flat_map(|(at, it)| it.out_of(placing[at]).map(move |way| (at, way)))
        {
            let mut next = placing.clone();
            next[mover] = way.to;
            if seen.contains(&next) {
                continue;
            }
            let known = sweeps.len();
            let (id, sweep) = &*sweeps.entry((mover, way.from, way.to)).or_insert_with(|| {
                let sweep = members[mover].figure.sweep(graph, way.from, way.to);
                (known, Some(sweep).filter(|sweep| !posts.iter().any(|post| sweep.runs_into(PLAN_SLACK, post))))
            });
            let Some(sweep) = sweep else { continue };
            let meets = |other: usize| {
                let compare = || sweep.runs_into(PLAN_SLACK, &members[other].figure.stand(graph, placing[other]));
                *meetings.entry((*id, other, placing[other])).or_insert_with(compare)
            };
            if (0..members.len()).filter(|&other| other != mover).any(meets) {
                continue;
            }
            let estimate = |(it, &pose): (&Traveller, _)| it.distances.estimate_for(graph, pose, Momentum::default());
            let left: f64 = members.iter().zip(&next).map(estimate).sum();
            if left.is_finite() {
                let driven = driven + way.seconds;
                queue.push(Reverse(queue_key::new(driven + GREED * left, left, reached.len())));
                seen.insert(next.clone());
                reached.push(Reached { placing: next, parent: index, mover, driven });
            }
        }
    }
    Ok(Ending::Impossible)
}

/// Each move goes as early as it can behind those before it that it meets. Nobody moves before `delay`.
pub(crate) fn schedule(world: &World, members: &[Traveller], steps: &Steps, delay: f64) -> Vec<Trajectory> {
    let graph = world.graph();
    let lanes: Vec<_> = members.iter().map(|member| Lanes::new(world, &member.figure)).collect();
    let mut timed: Vec<(usize, Sweep, f64)> = Vec::new();
    let mut moves: Vec<Vec<TimedMove>> = vec![Vec::new(); members.len()];
    for (mover, target) in steps.iter().copied().chain(members.iter().map(|it| it.robot.goal_pose()).enumerate()) {
        let (member, own) = (&members[mover], &mut moves[mover]);
        let from = own.last().map_or(member.robot.start_pose(), |last| last.to);
        for way in lanes[mover].towards(from, target).expect("a search follows lanes") {
            let sweep = member.figure.sweep(graph, way.from, way.to);
            let before = timed.iter().filter(|(other, its, _)| *other != mover && sweep.overlaps_by(PLAN_SLACK, its));
            let free = before.map(|&(.., end)| end).fold(delay, f64::max);
            let depart = world.next_departure(own.last().map_or(0.0, |last| last.arrive), free);
            let arrive = depart + lanes[mover].after(Momentum::default(), way).0;
            own.push(TimedMove { to: way.to, depart, arrive });
            timed.push((mover, sweep, arrive));
        }
    }
    let trajectory = |(member, moves): (&Traveller, _)| {
        Trajectory::driving(graph, &member.figure, member.robot.start_pose(), moves).expect("a search follows lanes")
    };
    members.iter().zip(moves).map(trajectory).collect()
}
