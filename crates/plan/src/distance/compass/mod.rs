//! Travel times to one goal on an empty floor, with turns and acceleration.
//!
//! It is measured backwards, lane by lane. A lane keeps only its quickest way on, so a time may be a trace too long.
//! Braking for a slower lane is left out.

mod squares;

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::f64::consts::FRAC_PI_2;

use crate::map::node::{Connectivity, NodeId};
use crate::robot::pose::Pose;
use crate::work::{Cancelled, Work};
use crate::world::lanes::Lanes;
use crate::world::momentum::{Momentum, overhead};
use crate::world::way::Way;

/// Lanes that are given memory together.
const PAGE: usize = 64;
const UNMEASURED: Entry = Entry { cost: f32::INFINITY, run: 0.0 };

#[derive(Clone, Debug)]
pub struct Compass {
    lanes: Lanes,
    goal: Pose,
    start: Pose,
    /// By page of lanes, where its entries begin. The first entries stay unmeasured.
    pages: Vec<u32>,
    entries: Vec<Entry>,
    /// The open ways from a start aside, each with the cost from its beginning.
    approaches: Vec<(Way, f64)>,
    /// No route from the start through an unmeasured lane costs less than this.
    bound: f64,
    /// What is added to the guess for such a lane.
    doubt: f64,
    /// On a 4-connected grid: the least seconds for a step, and that a corner adds.
    square: Option<[f64; 2]>,
}

/// For a robot that stands at a lane's beginning and faces along it.
#[derive(Clone, Copy, Debug)]
struct Entry {
    /// Negative while a quicker way may yet be found.
    cost: f32,
    /// The metres until it first stops.
    run: f32,
}

impl Entry {
    #[inline]
    fn is_measured(self) -> bool {
        (0.0..f32::INFINITY).contains(&self.cost)
    }
}

impl Compass {
    /// Measures the routes from `start` that cost up to `margin` more than the best. `toll` is given a move and the cost
    /// from its end, and says what the move costs beyond its time, or `None` if it is closed.
    pub fn measure(
        lanes: &Lanes,
        [start, goal]: [Pose; 2],
        margin: f64,
        mut toll: impl FnMut(Way, f64) -> Option<f64>,
        work: &mut Work,
        cancelled: &dyn Fn() -> bool,
    ) -> Result<Self, Cancelled> {
        let mut this = Self::unmeasured(lanes, start, goal);
        let mut queue = BinaryHeap::new();
        this.lead_into(goal, 0.0, None, &mut toll, &mut queue);
        let landings: Vec<_> = lanes.drives_from(start).filter(|_| start.is_aside()).collect();
        let begins_at = |node| node == start.node() || landings.iter().any(|way| way.to.node() == node);
        this.approach(&landings, &mut toll);
        let mut last_total = this.measured(start, Momentum::default()) + margin;
        while let Some((total, slot)) = queue.pop().map(split_key) {
            if f64::from(total) > last_total {
                this.bound = total.into();
                break;
            }
            let Entry { cost, run } = this.entry(slot);
            if cost >= 0.0 {
                continue;
            }
            work.table_nodes += 16;
            if work.table_nodes % 4096 < 16 && cancelled() {
                return Err(Cancelled);
            }
            this.entry_mut(slot).cost = -cost;
            let [from, _] = lanes.ends_of(slot);
            this.lead_into(from, f64::from(-cost), Some((run.into(), lanes.is_backwards(slot))), &mut toll, &mut queue);
            if begins_at(from.node()) {
                this.approach(&landings, &mut toll);
                last_total = this.measured(start, Momentum::default()) + margin;
            }
        }
        this.entries.shrink_to_fit();
        Ok(this)
    }

    fn unmeasured(lanes: &Lanes, start: Pose, goal: Pose) -> Self {
        let (graph, figure) = (lanes.graph(), lanes.figure());
        let is_square = graph.lattice.as_ref().filter(|it| it.connectivity == Connectivity::Four && !start.is_aside());
        let stop = |cell| overhead(cell, figure.body().speed, figure.acceleration());
        let turning = if figure.has_heading() { FRAC_PI_2 / figure.chassis().turning() } else { 0.0 };
        Self {
            lanes: lanes.clone(),
            goal,
            start,
            pages: vec![0; lanes.slot_count().div_ceil(PAGE)],
            entries: vec![UNMEASURED; PAGE],
            approaches: Vec::new(),
            bound: f64::INFINITY,
            doubt: 0.0,
            square: is_square.map(|it| it.cells.cell()).map(|cell| [cell / figure.body().speed, turning + stop(cell)]),
        }
    }

    /// Makes unmeasured lanes seem so many seconds dearer, as their lower bounds would draw a greedy search astray.
    pub(crate) fn wary(self, doubt: f64) -> Self {
        Self { doubt, ..self }
    }

    pub fn goal(&self) -> Pose {
        self.goal
    }

    /// The cost from the start, unless the goal is out of reach.
    pub fn trip(&self) -> Option<f64> {
        Some(self.measured(self.start, Momentum::default())).filter(|cost| cost.is_finite())
    }

    pub fn covers(&self, pose: Pose) -> bool {
        self.measured(pose, Momentum::default()).is_finite()
    }

    /// The cost from `pose`, counted from when a robot with this momentum could stand there.
    /// It is a lower bound where it is not measured, and infinite where the goal is out of reach.
    #[inline]
    pub fn cost(&self, pose: Pose, momentum: Momentum) -> f64 {
        self.best(pose, momentum, true).0
    }

    /// The moves from `pose` to the goal, or none from a place that it does not cover.
    pub fn route(&self, mut pose: Pose) -> Vec<Way> {
        let (mut ways, mut momentum, mut left) = (Vec::new(), Momentum::default(), f64::INFINITY);
        while let (_, Some((target, cost))) = self.best(pose, momentum, false)
            && cost < left
            && let Some(moves) = self.lanes.towards(pose, target)
        {
            momentum = moves.iter().fold(momentum, |before, &way| self.lanes.after(before, way).1);
            (pose, left) = (moves.last().map_or(pose, |way| way.to), cost);
            ways.extend(moves);
        }
        ways
    }

    /// As [`cost`](Self::cost), by one lane out of `pose`.
    #[inline]
    pub(crate) fn cost_by(&self, pose: Pose, momentum: Momentum, slot: usize) -> f64 {
        let (lanes, entry, [from, _]) = (&self.lanes, self.entry(slot), self.lanes.ends_of(slot));
        let (cost, run) = if entry.is_measured() {
            (entry.cost.into(), entry.run.into())
        } else if self.bound.is_finite() && lanes.fits(slot) {
            let least = (self.bound - self.before(slot)).max(self.least(from, self.goal.node(), 1, slot));
            (least + self.doubt, f64::INFINITY)
        } else {
            return f64::INFINITY;
        };
        let saving = || -momentum.saving(run, lanes.is_backwards(slot), lanes.figure());
        cost + lanes.seconds_to_face(pose, from.heading).unwrap_or_else(saving)
    }

    fn measured(&self, pose: Pose, momentum: Momentum) -> f64 {
        self.best(pose, momentum, false).0
    }

    /// The least cost, where the lane that gives it leads, and that lane's own entry.
    #[inline]
    fn best(&self, pose: Pose, momentum: Momentum, guesses: bool) -> (f64, Option<(Pose, f64)>) {
        if pose.serves(self.goal) {
            return (0.0, None);
        }
        let (lanes, mut best) = (&self.lanes, (f64::INFINITY, None));
        if pose.is_aside() {
            for &(way, cost) in &self.approaches {
                let total = cost + lanes.seconds_to_face(pose, way.from.heading).unwrap_or(0.0);
                best = if total < best.0 { (total, Some((way.to, cost))) } else { best };
            }
            return best;
        }
        for slot in lanes.slots_from(pose.node()).filter(|&slot| guesses || self.entry(slot).is_measured()) {
            let total = self.cost_by(pose, momentum, slot);
            if total < best.0 {
                best = (total, Some((lanes.ends_of(slot)[1], self.entry(slot).cost.into())));
            }
        }
        match pose.is_at(self.goal).then(|| lanes.turn_seconds(pose, self.goal)) {
            Some(seconds) if seconds < best.0 => (seconds, Some((self.goal, 0.0))),
            _ => best,
        }
    }

    /// Offers the lanes that end at `pose` a way on that costs `cost`. `onward` is the length and gear of its
    /// first run, unless `pose` is the goal.
    fn lead_into(
        &mut self,
        pose: Pose,
        cost: f64,
        onward: Option<(f64, bool)>,
        toll: &mut impl FnMut(Way, f64) -> Option<f64>,
        queue: &mut BinaryHeap<Reverse<u64>>,
    ) {
        for index in 0..self.lanes.count_into(pose.node()) {
            let slot = self.lanes.slot_into(pose.node(), index);
            let known = self.entry(slot).cost;
            if self.entry(slot).is_measured() || !self.lanes.fits(slot) {
                continue;
            }
            let way = self.lanes.drive_in(slot);
            let turning = match onward {
                Some(_) => self.lanes.seconds_to_face(way.to, pose.heading),
                None => (!way.to.serves(pose)).then(|| self.lanes.turn_seconds(way.to, pose)),
            };
            let run =
                onward.filter(|&(_, backs)| turning.is_none() && backs == way.is_backwards).map_or(0.0, |it| it.0);
            let overhead = |metres| overhead(metres, self.lanes.speed_in(slot), self.lanes.acceleration);
            let starting = overhead(run + way.metres) - if run > 0.0 { overhead(run) } else { 0.0 };
            let through = cost + turning.unwrap_or(0.0) + way.seconds + starting;
            if through >= known.abs().into() || turning.is_some() && !self.is_turn_open(way.to, pose, toll) {
                continue;
            }
            let through = toll(way, cost).map_or(f32::INFINITY, |toll| (through + toll) as f32);
            if through < known.abs() {
                *self.entry_mut(slot) = Entry { cost: -through, run: (run + way.metres) as f32 };
                queue.push(queue_key(through + self.before(slot) as f32, slot));
            }
        }
    }

    /// Only a footprint's turn can meet what its drives do not.
    #[inline]
    fn is_turn_open(&self, from: Pose, to: Pose, toll: &mut impl FnMut(Way, f64) -> Option<f64>) -> bool {
        let is_open = |turns: Vec<Way>| turns.into_iter().all(|turn| toll(turn, 0.0).is_some());
        self.lanes.figure().footprint().is_none() || self.lanes.towards(from, to).is_some_and(is_open)
    }

    fn approach(&mut self, landings: &[Way], toll: &mut impl FnMut(Way, f64) -> Option<f64>) {
        let cost_of = |&way: &Way| {
            let (seconds, momentum) = self.lanes.after(Momentum::default(), way);
            let rest = self.measured(way.to, momentum);
            Some((way, seconds + rest + toll(way, rest)?)).filter(|_| rest.is_finite())
        };
        self.approaches = landings.iter().filter_map(cost_of).collect();
    }

    /// At most the seconds from the start to the beginning of a lane.
    #[inline]
    fn before(&self, slot: usize) -> f64 {
        let [from, _] = self.lanes.ends_of(slot);
        match self.lanes.figure().aside().filter(|_| self.start.is_aside()) {
            Some(aside) => aside.distance(self.lanes.graph().position(from.node())) / self.lanes.figure().body().speed,
            None => self.least(from, self.start.node(), -1, slot),
        }
    }

    /// At most the seconds between `other` and the beginning of a lane: `sign` is 1 for a drive that sets out along
    /// the lane, and -1 for one that ends in line with it.
    #[inline(always)]
    fn least(&self, from: Pose, other: NodeId, sign: i32, slot: usize) -> f64 {
        let (graph, figure) = (self.lanes.graph(), self.lanes.figure());
        let (Some([step, corner]), Some(lattice)) = (self.square, &graph.lattice) else {
            return graph.position(from.node()).distance(graph.position(other)) / figure.body().speed;
        };
        let [here, there, next] =
            [from.node(), other, self.lanes.ends_of(slot)[1].node()].map(|it| lattice.cell_of[it.index()]);
        let (gap, along) = ((there.0 - here.0, there.1 - here.1), (next.0 - here.0, next.1 - here.1));
        let is_behind = sign * (gap.0 * along.0 + gap.1 * along.1) < 0 && !self.lanes.may_reverse();
        let corners = u8::from(gap.0 * along.1 != gap.1 * along.0) + u8::from(is_behind);
        f64::from(gap.0.abs() + gap.1.abs()) * step + corner * f64::from(corners)
    }

    #[inline]
    fn entry(&self, slot: usize) -> Entry {
        self.entries[self.pages[slot / PAGE] as usize + slot % PAGE]
    }

    #[inline(always)]
    fn entry_mut(&mut self, slot: usize) -> &mut Entry {
        let page = &mut self.pages[slot / PAGE];
        if *page == 0 {
            *page = self.entries.len() as u32;
            self.entries.extend([UNMEASURED; PAGE]);
        }
        &mut self.entries[*page as usize + slot % PAGE]
    }
}

/// The bits of floats that are not negative sort as the floats do.
fn queue_key(total: f32, slot: usize) -> Reverse<u64> {
    Reverse(u64::from(total.to_bits()) << 32 | slot as u64)
}

fn split_key(Reverse(key): Reverse<u64>) -> (f32, usize) {
    (f32::from_bits((key >> 32) as u32), key as u32 as usize)
}
