//! The whole route: the cheapest way to the goal, with a toll on lanes where the others' advice runs against it.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::hash::BuildHasher;
use std::sync::Arc;

use giveway_plan::internal::{Compass, Lanes, Momentum, Pose, Way};
use giveway_plan::{Cancelled, Distances, Graph, NodeId, Point, Work};
use rustc_hash::FxBuildHasher;

use super::prices::toll;
use super::table::{Span, Table};
use super::{Obstruction, Run};
use crate::authority::{Claim, Tail};
use crate::strategy::board::Notice;
use crate::strategy::intent::Advice;
use crate::trail::{Trail, sweeps_of};

/// Tolls are kept in these parts of a stride.
const TOLL_UNITS: f64 = 16.0;
/// Routes that cost this many strides more than the best are still measured.
const MARGIN: f64 = 16.0;
/// Two robots may meet if they expect to be at a place within this many strides, and this share of the time until then.
const SURE_WITHIN: f64 = 4.0;
const SPREAD: f64 = 0.2;

/// The cost to one goal, in seconds, from the places round the way to it.
#[derive(Debug)]
pub(in crate::strategy) struct Guide {
    goal: Pose,
    costs: Costs,
    /// By lane.
    tolls: Vec<u8>,
    toll_unit: f64,
    /// Why there is no route, if there is none.
    obstruction: Option<Obstruction>,
}

#[derive(Debug)]
enum Costs {
    /// For a robot with no heading, on the graph.
    ByNode(NodeCosts),
    ByPose {
        compass: Box<Compass>,
        is_round: bool,
    },
}

#[derive(Debug)]
struct NodeCosts {
    /// Infinite where it is not measured.
    costs: Vec<f32>,
    /// No route from `start` through an unmeasured place costs less than `bound`.
    start: Point,
    speed: f64,
    bound: f64,
}

/// When the others expect to leave each node, and for which. A robot that rests leaves for where it is.
struct Flows {
    heads: Vec<u32>,
    /// Each with one more than the index of the next from the same node.
    departures: Vec<(NodeId, f32, u32)>,
}

impl Guide {
    pub fn goal(&self) -> Pose {
        self.goal
    }

    pub fn obstruction(&self) -> Option<&Obstruction> {
        self.obstruction.as_ref()
    }

    pub fn covers(&self, pose: Pose) -> bool {
        match &self.costs {
            Costs::ByNode(table) => table.costs[pose.node().index()].is_finite(),
            Costs::ByPose { compass, .. } => compass.covers(pose),
        }
    }

    /// From a stand. Infinite where the goal is out of reach.
    #[inline]
    pub fn cost(&self, graph: &Graph, pose: Pose) -> f64 {
        self.cost_with(graph, pose, Momentum::default())
    }

    #[inline]
    pub fn cost_with(&self, graph: &Graph, pose: Pose, momentum: Momentum) -> f64 {
        match &self.costs {
            Costs::ByNode(table) => match table.costs[pose.node().index()] {
                f32::INFINITY => table.bound - graph.position(pose.node()).distance(table.start) / table.speed,
                cost => cost.into(),
            },
            // A search that leaves out a disc's turns leaves out its last too.
            Costs::ByPose { is_round: true, .. } if pose == self.goal.facing(None) => 0.0,
            Costs::ByPose { compass, .. } => compass.cost(pose, momentum),
        }
    }

    #[inline]
    pub fn toll(&self, way: Way) -> f64 {
        self.tolls.get(way.index).map_or(0.0, |&toll| f64::from(toll) * self.toll_unit)
    }

    #[inline]
    pub fn cost_of(&self, way: Way) -> f64 {
        way.seconds + self.toll(way)
    }

    /// The moves from `pose` to the goal, or none from a place that it does not cover.
    pub fn route<'a>(&'a self, lanes: &'a Lanes, pose: Pose) -> impl Iterator<Item = Way> + 'a {
        let (table, posed) = match &self.costs {
            Costs::ByNode(table) => (Some(table), Vec::new()),
            Costs::ByPose { compass, .. } => (None, compass.route(pose)),
        };
        let next = move |from: Pose| {
            let costs = &table?.costs;
            let cost = |pose: Pose| costs[pose.node().index()];
            let total = |way: &Way| self.cost_of(*way) + f64::from(cost(way.to));
            let is_nearer = |way: &Way| cost(from).is_finite() && cost(way.to) < cost(from);
            lanes.leaving(from.node()).filter(is_nearer).min_by(|a, b| total(a).total_cmp(&total(b)))
        };
        std::iter::successors(next(pose), move |way| next(way.to)).chain(posed)
    }
}

/// For a robot that cannot move: a number that differs whenever what a guide must go round does.
pub(in crate::strategy) fn digest_of_obstacle(graph: &Graph, own: &Claim, peer: &Notice) -> Option<u64> {
    (!peer.can_move()).then(|| {
        let old = Tail::new(graph, own.figure(), own.uncleared());
        let free = peer.claim.futures().map(|(tail, _)| old.lets_pass(graph, &peer.claim, tail));
        FxBuildHasher.hash_one((peer.claim.serial(), free.sum::<usize>()))
    })
}

impl Flows {
    fn new(run: &mut Run, advice: &[Arc<Advice>]) -> Self {
        let mut this = Self { heads: vec![0; run.graph.node_count()], departures: Vec::new() };
        let mut add = |from: NodeId, to, time: f64| {
            this.departures.push((to, time as f32, this.heads[from.index()]));
            this.heads[from.index()] = this.departures.len() as u32;
        };
        for Advice { since, speed, nodes, .. } in advice.iter().map(Arc::as_ref) {
            let mut time = since - run.job.since;
            if let [place] = nodes[..] {
                add(place, place, 0.0);
            }
            for lane in nodes.windows(2) {
                if time > -SURE_WITHIN * 2.0 * run.job.pace.stride {
                    add(lane[0], lane[1], time);
                }
                time += run.graph.position(lane[0]).distance(run.graph.position(lane[1])) / speed;
            }
            run.work.checked += nodes.len() as u64;
        }
        this
    }

    /// In strides, for a robot that expects to take `way` in `time` seconds. The later, the less sure that is.
    #[inline]
    fn toll(&self, run: &Run, way: Way, time: f64) -> f64 {
        let mut link = self.heads[way.to.node().index()];
        if link == 0 {
            return 0.0;
        }
        let sure_within = SURE_WITHIN * run.job.pace.stride;
        let spread = sure_within + SPREAD * time;
        let (mut against, mut meeting, mut crowd, mut resting) = (0.0, 0.0, 0.0, 0.0);
        while let Some(&(to, leaves, next)) = link.checked_sub(1).map(|index| &self.departures[index as usize]) {
            let nearness = (1.0 - (f64::from(leaves) - time).abs() / spread).max(0.0);
            if to == way.to.node() {
                resting += 1.0;
            } else if to == way.from.node() {
                (against, meeting) = (against + 1.0, meeting + nearness);
            }
            (crowd, link) = (crowd + nearness, next);
        }
        let narrow = if run.lanes.is_narrow(way.to) {
            toll::NARROW_MEETING * meeting + toll::NARROW_CROWD * crowd + toll::RESTING * resting
        } else {
            0.0
        };
        let anywhere =
            toll::AGAINST * against + toll::MEETING * meeting + toll::CROWD * crowd + toll::RESTING * resting;
        way.seconds / run.job.pace.stride * (anywhere + narrow)
    }
}

impl Run<'_> {
    pub(super) fn guide(&mut self, goal: Pose, advice: &[Arc<Advice>]) -> Result<Guide, Cancelled> {
        let job = self.job;
        let old = Tail::new(self.graph, job.own.figure(), job.own.uncleared());
        let mut walls = Table::new(self, self.graph.bounds());
        job.peers.iter().filter(|peer| !peer.can_move()).for_each(|peer| walls.add_claim(peer, 0, &old));
        // What a silent robot may drive only after this one has passed is no wall to this one.
        let is_wall = |span: &Span| span.start == f64::NEG_INFINITY;
        let is_open = |run: &Run, way: Way| {
            !run.is_barred(way.from, way.to)
                && (job.peers.is_empty() || !walls.any(&run.sweep(way.from, way.to), is_wall))
        };
        let flows = Flows::new(self, advice);
        let mut guide = self.measure(goal, &flows, is_open)?;
        if !guide.covers(job.own.branch()) {
            guide.obstruction = Some(self.obstruction(goal)?);
        }
        Ok(guide)
    }

    fn measure(&mut self, goal: Pose, flows: &Flows, is_open: impl Fn(&Run, Way) -> bool) -> Result<Guide, Cancelled> {
        let (job, figure, start) = (self.job, self.job.own.figure(), self.job.own.branch());
        let trip = Distances::between(&job.world, figure, start, goal, &mut self.work).trip().unwrap_or(0.0);
        let (mut tolls, toll_unit) = (vec![0; self.graph.edge_count()], job.pace.stride / TOLL_UNITS);
        let straight =
            |pose| figure.position(self.graph, pose).distance(figure.position(self.graph, start)) / figure.body().speed;
        let toll = |way: Way, seconds_left: f64| {
            let is_open = is_open(self, way);
            let Some(units) = tolls.get_mut(way.index) else { return is_open.then_some(0.0) };
            let time = (trip - seconds_left).max(straight(way.to));
            *units = if is_open { (flows.toll(self, way, time) * TOLL_UNITS + 0.5) as u8 } else { u8::MAX };
            is_open.then_some(f64::from(*units) * toll_unit)
        };
        let mut work = Work::default();
        let costs = if figure.has_heading() || start.is_aside() {
            let margin = MARGIN * job.pace.stride;
            let compass = Compass::measure(self.lanes, [start, goal], margin, toll, &mut work, self.cancelled)?;
            Costs::ByPose { compass: Box::new(compass), is_round: figure.footprint().is_none() }
        } else {
            Costs::ByNode(self.measure_nodes(goal.node(), toll, &mut work)?)
        };
        self.work += work;
        Ok(Guide { goal, costs, tolls, toll_unit, obstruction: None })
    }

    /// A* from the goal towards the robot, and a little beyond. `toll` is given a lane and the seconds from its end.
    fn measure_nodes(
        &self,
        goal: NodeId,
        mut toll: impl FnMut(Way, f64) -> Option<f64>,
        work: &mut Work,
    ) -> Result<NodeCosts, Cancelled> {
        let (graph, body, start) = (self.graph, self.figure().body(), self.job.own.branch().node());
        let costs = vec![f32::INFINITY; graph.node_count()];
        let mut table = NodeCosts { costs, start: graph.position(start), speed: body.speed, bound: f64::INFINITY };
        let straight = |node: NodeId| graph.position(node).distance(graph.position(start)) / body.speed;
        // The least cost so far from each node, and the seconds of driving on that route.
        let mut reached = vec![(f32::INFINITY, 0.0f32); graph.node_count()];
        reached[goal.index()].0 = 0.0;
        // The bits of floats that are not negative sort as the floats do.
        let mut queue = BinaryHeap::from([Reverse(u64::from(goal.0))]);
        let mut last_total = f64::INFINITY;
        while let Some(Reverse(key)) = queue.pop() {
            let (total, node) = (f64::from(f32::from_bits((key >> 32) as u32)), NodeId(key as u32));
            if total > last_total {
                table.bound = total;
                break;
            }
            if table.costs[node.index()].is_finite() {
                continue;
            }
            work.table_nodes += 4;
            if work.table_nodes % 1024 < 4 && (self.cancelled)() {
                return Err(Cancelled);
            }
            let (cost, seconds) = reached[node.index()];
            table.costs[node.index()] = cost;
            if node == start {
                last_total = total + MARGIN * self.job.pace.stride;
            }
            for way in self.lanes.ending_at(node) {
                let Some(toll) = toll(way, seconds.into()) else { continue };
                let (from, through) = (way.from.node(), (f64::from(cost) + (way.seconds + toll)) as f32);
                if through < reached[from.index()].0 {
                    reached[from.index()] = (through, seconds + way.seconds as f32);
                    let total = through + straight(from) as f32;
                    queue.push(Reverse(u64::from(total.to_bits()) << 32 | u64::from(from.0)));
                }
            }
        }
        Ok(table)
    }

    /// What lies on the route that an empty floor would give.
    fn obstruction(&mut self, goal: Pose) -> Result<Obstruction, Cancelled> {
        let (graph, start) = (self.graph, self.job.own.branch());
        let flows = Flows::new(self, &[]);
        let plain = self.measure(goal, &flows, |_, _| true)?;
        let nodes = [start].into_iter().chain(plain.route(self.lanes, start).map(|way| way.to));
        let route: Arc<[_]> = nodes.filter(|_| plain.covers(start)).collect();
        let trail = Trail::new(sweeps_of(graph, self.figure(), &route));
        let on_it = self.job.peers.iter().filter(|peer| !peer.can_move() && peer.claim.meets(graph, &trail));
        let mut robots: Vec<_> = on_it.map(|peer| peer.claim.id().clone()).collect();
        robots.sort();
        Ok(Obstruction { robots, route })
    }
}
