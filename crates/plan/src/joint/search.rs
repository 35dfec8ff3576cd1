//! Best-first search over the placings of a group.
//!
//! One robot moves while the others stand, or a ring of robots moves round by one. On a classic grid
//! these reach every placing that any simultaneous moves do.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::distance::traveller::Traveller;
use crate::geometry::plane::Point;
use crate::geometry::slack::PLAN_SLACK;
use crate::geometry::window::unsafe_window;
use crate::joint::step::{Ending, MAX_GROUP, Step};
use crate::map::node::NodeId;
use crate::settings::Rule;
use crate::work::{Cancelled, Work};
use crate::world::shared::World;

/// More than the 1,860,480 placings of five robots on twenty cells.
const MOST_PLACINGS: usize = 2_000_000;
/// How much more the distance left counts than the distance driven.
const GREED: f64 = 3.0;
/// The sets of placings seen grow one at a time, so that no growth delays a cancellation for long.
const SHARDS: usize = 64;

type Placing = [NodeId; MAX_GROUP];

struct Search<'a> {
    world: &'a World,
    members: &'a [Traveller],
    /// Centres and radii of the robots that stand for ever.
    posts: &'a [(Point, f64)],
    /// By member and edge, and infinite where it cannot pass.
    durations: FxHashMap<(usize, usize), f64>,
    bits: u32,
    /// Each placing reached: packed, with its parent and the time driven.
    reached: Vec<(u128, u32, f32)>,
    seen: Vec<FxHashSet<u128>>,
    queue: BinaryHeap<Reverse<u64>>,
}

/// Finds the moves in order. Those of one entry happen at once.
pub(crate) fn search(
    world: &World,
    members: &[Traveller],
    posts: &[(Point, f64)],
    work: &mut Work,
    cancelled: &dyn Fn() -> bool,
) -> Result<Ending<Vec<Vec<Step>>>, Cancelled> {
    let graph = world.graph();
    let bits = graph.node_count().ilog2() + 1;
    if bits as usize * members.len() > 128 {
        return Ok(Ending::TooHard);
    }
    let is_taken = |member: &Traveller| {
        let goal = graph.position(member.robot.goal);
        posts.iter().any(|&(post, radius)| post.distance(goal) < radius + member.robot.body.radius - PLAN_SLACK)
    };
    if members.iter().any(is_taken) {
        return Ok(Ending::Impossible);
    }
    let (durations, reached, queue) = Default::default();
    let mut search =
        Search { world, members, posts, durations, bits, reached, seen: vec![FxHashSet::default(); SHARDS], queue };
    let goal = search.pack(members.iter().map(|member| member.robot.goal));
    let start = search.unpack(search.pack(members.iter().map(|member| member.robot.start)));
    search.reach(start, 0, 0.0);
    let settings = world.settings();
    let rings = settings.rule == Rule::Exact
        && (settings.wait_step == 0.0 || members.iter().all(|member| world.keeps_beat(member.robot.body)));

    while let Some(Reverse(key)) = search.queue.pop() {
        let index = key as u32;
        let (packed, _, driven) = search.reached[index as usize];
        if packed == goal {
            return Ok(Ending::Found(search.trace(index)));
        }
        if search.reached.len() > MOST_PLACINGS {
            return Ok(Ending::TooHard);
        }
        work.expansions += members.len() as u64;
        if index.is_multiple_of(8) && cancelled() {
            return Err(Cancelled);
        }
        let placing = search.unpack(packed);
        for member in 0..members.len() {
            search.move_one(placing, member, index, driven);
            if rings && members.len() - member >= 3 {
                search.close_rings(placing, &mut vec![member], index, driven);
            }
        }
    }
    Ok(Ending::Impossible)
}

impl Search<'_> {
    fn move_one(&mut self, placing: Placing, member: usize, parent: u32, driven: f32) {
        let graph = self.world.graph();
        for edge in graph.edges_from(placing[member]) {
            let step = Step { member, from: placing[member], to: graph.target(edge) };
            if (0..self.members.len()).all(|other| other == member || self.passes(step, other, placing[other])) {
                let mut next = placing;
                next[member] = step.to;
                let duration = self.duration(member, edge);
                if duration.is_finite() {
                    self.reach(next, parent, driven + duration as f32);
                }
            }
        }
    }

    /// Extends a chain of robots, each next to the one after it, in every way that leads back to the first.
    fn close_rings(&mut self, placing: Placing, chain: &mut Vec<usize>, parent: u32, driven: f32) {
        let neighbours = self.world.graph().neighbours(placing[chain[chain.len() - 1]]);
        if chain.len() >= 3 && neighbours.contains(&placing[chain[0]]) {
            self.turn_ring(placing, chain, parent, driven);
        }
        for member in chain[0] + 1..self.members.len() {
            if !chain.contains(&member) && neighbours.contains(&placing[member]) {
                chain.push(member);
                self.close_rings(placing, chain, parent, driven);
                chain.pop();
            }
        }
    }

    fn turn_ring(&mut self, placing: Placing, ring: &[usize], parent: u32, driven: f32) {
        let graph = self.world.graph();
        let ahead = ring.iter().cycle().skip(1);
        let steps: Vec<Step> = ring
            .iter()
            .zip(ahead)
            .map(|(&member, &next)| Step { member, from: placing[member], to: placing[next] })
            .collect();
        let body = |step: &Step| self.members[step.member].robot.body;
        let lasts = steps[0].motion(graph, body(&steps[0])).duration;
        let in_step = |a: &Step, b: &Step| {
            let (own, other) = (a.motion(graph, body(a)), b.motion(graph, body(b)));
            let window = unsafe_window(Rule::Exact, own, other, body(a).radius + body(b).radius - PLAN_SLACK);
            own.duration == lasts
                && window.is_none_or(|window| window.after_start >= 0.0 || other.duration + window.after_end <= 0.0)
        };
        let mut next = placing;
        for step in &steps {
            let clear = |other: usize| match steps.iter().find(|step| step.member == other) {
                Some(moving) => other == step.member || in_step(step, moving),
                None => self.passes(*step, other, placing[other]),
            };
            if !(0..self.members.len()).all(clear) {
                return;
            }
            next[step.member] = step.to;
        }
        if steps
            .iter()
            .all(|step| graph.edge(step.from, step.to).is_some_and(|edge| self.duration(step.member, edge).is_finite()))
        {
            self.reach(next, parent, driven + (lasts * ring.len() as f64) as f32);
        }
    }

    fn passes(&self, step: Step, other: usize, standing_at: NodeId) -> bool {
        let graph = self.world.graph();
        let gap = self.members[step.member].robot.body.radius + self.members[other].robot.body.radius - PLAN_SLACK;
        step.to != standing_at
            && graph.segment(step.from, step.to).distance_to_point(graph.position(standing_at)) >= gap
    }

    fn duration(&mut self, member: usize, edge: usize) -> f64 {
        let (graph, body) = (self.world.graph(), self.members[member].robot.body);
        *self.durations.entry((member, edge)).or_insert_with(|| {
            let path = graph.segment(graph.source(edge), graph.target(edge));
            let clear = self
                .posts
                .iter()
                .all(|&(post, radius)| path.distance_to_point(post) >= radius + body.radius - PLAN_SLACK);
            let length = if clear { self.world.passage(body.radius).lengths[edge] } else { f64::INFINITY };
            length / graph.edge_speed(edge, body.speed)
        })
    }

    fn reach(&mut self, placing: Placing, parent: u32, driven: f32) {
        let packed = self.pack(placing.into_iter());
        let shard =
            placing.iter().map(|node| node.index()).fold(0, |sum: usize, node| sum.wrapping_mul(31).wrapping_add(node));
        if self.seen[shard % SHARDS].insert(packed) {
            let graph = self.world.graph();
            let left: f64 =
                self.members.iter().zip(placing).map(|(member, node)| member.distances.estimate(graph, node)).sum();
            if left.is_finite() {
                let total = driven + (GREED * left) as f32;
                self.queue.push(Reverse(u64::from(total.to_bits()) << 32 | self.reached.len() as u64));
                self.reached.push((packed, parent, driven));
            }
        }
    }

    fn pack(&self, nodes: impl Iterator<Item = NodeId>) -> u128 {
        nodes.take(self.members.len()).zip(0..).map(|(node, member)| u128::from(node.0) << (member * self.bits)).sum()
    }

    fn unpack(&self, packed: u128) -> Placing {
        let node =
            |member: usize| packed.checked_shr(member as u32 * self.bits).unwrap_or(0) as u32 & ((1 << self.bits) - 1);
        std::array::from_fn(|member| NodeId(node(member)))
    }

    fn trace(&self, mut index: u32) -> Vec<Vec<Step>> {
        let mut moves = Vec::new();
        while index != 0 {
            let (packed, parent, _) = self.reached[index as usize];
            let (before, after) = (self.unpack(self.reached[parent as usize].0), self.unpack(packed));
            let steps = (0..self.members.len()).map(|member| Step { member, from: before[member], to: after[member] });
            moves.push(steps.filter(|step| step.from != step.to).collect());
            index = parent;
        }
        moves.reverse();
        moves
    }
}
