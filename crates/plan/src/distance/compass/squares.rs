//! The quick way to measure a compass for a disc that drives forwards on an empty 4-connected grid, where every step
//! and every corner costs the same.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::f64::consts::FRAC_PI_2;

use super::{Compass, Entry, queue_key, split_key};
use crate::map::lattice::Lattice;
use crate::map::node::NodeId;
use crate::robot::pose::Pose;
use crate::work::Work;
use crate::world::lanes::Lanes;
use crate::world::momentum::{Momentum, overhead};

/// The part of a step by which two costs may differ and still count as equal.
const ROUNDING: f32 = 1e-3;

type Cell = (i32, i32);

struct Squares<'a> {
    lanes: &'a Lanes,
    lattice: &'a Lattice,
    start: Cell,
    /// The metres of a step, and from a stand to a stand by way of the top speed.
    cell: f32,
    cruise: f32,
    /// The seconds for a step, for a quarter turn, and for a corner with its stop.
    step: f32,
    quarter: f32,
    corner: f32,
    queue: BinaryHeap<Reverse<u64>>,
    /// The lanes whose estimated total is `total`. Most keep that of the lane that they lead to, and need no sorting.
    level: Vec<usize>,
    total: f32,
}

impl Compass {
    /// As [`measure`](Self::measure), with no toll.
    pub(crate) fn of_empty_floor(lanes: &Lanes, [start, goal]: [Pose; 2], margin: f64, work: &mut Work) -> Self {
        let mut this = Self::unmeasured(lanes, start, goal);
        let Some(squares) = Squares::new(&this, lanes) else {
            let measured = Self::measure(lanes, [start, goal], margin, |_, _| Some(0.0), work, &|| false);
            return measured.expect("it is not cancelled");
        };
        squares.measure(&mut this, margin, work);
        this.entries.shrink_to_fit();
        this
    }
}

impl<'a> Squares<'a> {
    /// `None` for any other robot or map.
    pub fn new(compass: &Compass, lanes: &'a Lanes) -> Option<Self> {
        let (figure, lattice) = (lanes.figure(), lanes.graph().lattice.as_ref()?);
        let is_simple = figure.has_heading() && figure.footprint().is_none() && !lanes.may_reverse();
        let [step, corner] = compass.square.filter(|_| is_simple)?.map(|seconds| seconds as f32);
        Some(Self {
            lanes,
            lattice,
            start: lattice.cell_of[compass.start.node().index()],
            cell: lattice.cells.cell() as f32,
            cruise: (figure.body().speed.powi(2) / lanes.acceleration) as f32,
            step,
            quarter: (FRAC_PI_2 / figure.chassis().turning()) as f32,
            corner,
            queue: BinaryHeap::new(),
            level: Vec::new(),
            total: 0.0,
        })
    }

    pub fn measure(mut self, compass: &mut Compass, margin: f64, work: &mut Work) {
        compass.lead_into(compass.goal, 0.0, None, &mut |_, _| Some(0.0), &mut self.queue);
        let mut last_total = compass.measured(compass.start, Momentum::default()) + margin;
        while let Some(slot) = self.pop() {
            if f64::from(self.total) > last_total {
                compass.bound = self.total.into();
                return;
            }
            let Entry { cost, run } = compass.entry(slot);
            if cost >= 0.0 {
                continue;
            }
            work.table_nodes += 16;
            compass.entry_mut(slot).cost = -cost;
            self.lead_into(compass, slot, Entry { cost: -cost, run });
            if self.lanes.graph().source(slot) == compass.start.node() {
                last_total = compass.measured(compass.start, Momentum::default()) + margin;
            }
        }
    }

    fn pop(&mut self) -> Option<usize> {
        self.level.pop().or_else(|| {
            let slot;
            (self.total, slot) = split_key(self.queue.pop()?);
            Some(slot)
        })
    }

    /// Offers the lane `next` to those that end where it begins.
    fn lead_into(&mut self, compass: &mut Compass, next: usize, onward: Entry) {
        let (lanes, graph) = (self.lanes, self.lanes.graph());
        let node = graph.source(next);
        let (here, ahead) = (self.lattice.cell_of[node.index()], self.lattice.step(node, graph.target(next)));
        let rolling = self.speeding_up(onward.run);
        for slot in (0..lanes.count_into(node)).map(|index| lanes.slot_into(node, index)) {
            let source = graph.source(slot);
            let from = self.lattice.cell_of[source.index()];
            let along = (here.0 - from.0, here.1 - from.1);
            let (more, run) = match dot(along, ahead) {
                1 => (rolling, onward.run + self.cell),
                0 => (self.corner, self.cell),
                _ => (self.corner + self.quarter, self.cell),
            };
            let cost = onward.cost + self.step + more;
            if cost >= compass.entry(slot).cost.abs() - ROUNDING * self.step || !lanes.fits(slot) {
                continue;
            }
            // Half of all lanes lead away from the goal. No route takes them, so none need be measured through them.
            let is_astray = cost >= self.least_from(compass, source) + self.corner + self.step;
            *compass.entry_mut(slot) = Entry { cost: if is_astray { cost } else { -cost }, run };
            if !is_astray {
                self.push(slot, cost + self.before(from, along));
            }
        }
    }

    fn push(&mut self, slot: usize, total: f32) {
        if total <= self.total + ROUNDING * self.step {
            self.level.push(slot);
        } else {
            self.queue.push(queue_key(total, slot));
        }
    }

    /// What one more step adds to the time that a run of so many metres loses at its ends.
    fn speeding_up(&self, run: f32) -> f32 {
        let overhead = |metres: f32| overhead(metres.into(), self.lanes.figure().body().speed, self.lanes.acceleration);
        if run < self.cruise { (overhead(run + self.cell) - overhead(run)) as f32 } else { 0.0 }
    }

    fn least_from(&self, compass: &Compass, node: NodeId) -> f32 {
        self.lanes
            .slots_from(node)
            .map(|slot| compass.entry(slot).cost.abs())
            .fold(f32::INFINITY, |a, b| if b < a { b } else { a })
    }

    /// As [`Compass::before`].
    fn before(&self, from: Cell, along: Cell) -> f32 {
        let gap = (from.0 - self.start.0, from.1 - self.start.1);
        let corners = u8::from(gap.0 * along.1 != gap.1 * along.0) + u8::from(dot(gap, along) < 0);
        (gap.0.abs() + gap.1.abs()) as f32 * self.step + self.corner * f32::from(corners)
    }
}

fn dot(a: Cell, b: Cell) -> i32 {
    a.0 * b.0 + a.1 * b.1
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_pcg::Pcg64;

    use super::*;
    use crate::geometry::heading::Heading;
    use crate::map::graph::Graph;
    use crate::map::node::Connectivity;
    use crate::map::raster::Raster;
    use crate::robot::body::Body;
    use crate::robot::chassis::Chassis;
    use crate::robot::figure::Figure;
    use crate::settings::Settings;
    use crate::world::shared::World;

    #[test]
    fn it_gives_the_times_that_the_general_search_gives() {
        let mut random = Pcg64::seed_from_u64(1);
        for _ in 0..200 {
            let free = (0..144).map(|_| random.random_bool(0.8)).collect();
            let cells = Raster::new(12, 12, random.random_range(0.5..2.0), free).unwrap();
            let world = World::new(Graph::grid(cells, Connectivity::Four).unwrap().into(), Settings::default());
            let [acceleration, turn_rate] = [(); 2].map(|()| Some(random.random_range(0.2..3.0)));
            let chassis = Chassis { acceleration, turn_rate, ..Chassis::default() };
            let lanes = Lanes::new(&world, &Figure::new(Body::default(), &chassis, None));
            let ends = [(); 2].map(|()| {
                let node = NodeId(random.random_range(0..world.graph().node_count() as u32));
                Pose::at(node)
                    .facing(random.random_bool(0.5).then(|| Heading::from_radians(random.random_range(-3.0..3.0))))
            });
            for margin in [0.0, f64::INFINITY] {
                let work = &mut Work::default();
                let quick = Compass::of_empty_floor(&lanes, ends, margin, work);
                let general = Compass::measure(&lanes, ends, margin, |_, _| Some(0.0), work, &|| false).unwrap();
                assert!(Squares::new(&quick, &lanes).is_some());
                // Of two equal ways on, they may keep different ones, which differ for a robot that rolls into them.
                let assert_near = |pose: Pose| {
                    let [quick, general] = [&quick, &general].map(|it| it.cost(pose, Momentum::default()));
                    assert!(quick == general || (quick / general - 1.0).abs() < 0.02, "{quick} against {general}");
                };
                assert_near(ends[0]);
                world.graph().nodes().filter(|_| margin > 0.0).map(Pose::at).for_each(assert_near);
            }
        }
    }
}
