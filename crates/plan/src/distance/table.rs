//! Travel times to one goal on an empty floor: the heuristic of SIPP.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::distance::compass::Compass;
use crate::map::graph::Graph;
use crate::map::lattice::Lattice;
use crate::map::node::NodeId;
use crate::robot::body::Body;
use crate::robot::figure::Figure;
use crate::robot::pose::Pose;
use crate::work::Work;
use crate::world::lanes::Lanes;
use crate::world::momentum::Momentum;
use crate::world::shared::World;

/// Maps up to this size are measured whole.
const SMALL_MAP: usize = 4096;
/// In lanes, with a heading: how much longer than the best a measured route may be, and how much longer any other seems.
const MARGIN_LANES: f64 = 8.0;
const DOUBT_LANES: f64 = 20.0;

/// Exact for the nodes on routes from `start` that are little longer than the best, which is all that most
/// searches visit. Every other node gets a consistent lower bound, and costs neither time nor memory.
#[derive(Clone, Debug)]
pub struct Distances {
    start: NodeId,
    goal: NodeId,
    speed: f64,
    trip: Option<f64>,
    /// No route from the start through an unmeasured node is quicker than this.
    bound: f64,
    table: Table,
}

#[derive(Clone, Debug)]
enum Table {
    /// On a 4-connected grid: steps plus one, or zero for none, for a box of cells.
    Steps {
        corner: (i32, i32),
        size: (i32, i32),
        steps: Box<[u16]>,
        step_time: f64,
    },
    Seconds(Box<[f64]>),
    /// For a robot with a heading, or one that starts off the graph.
    Poses(Box<Compass>),
}

impl Distances {
    pub fn new(world: &World, body: Body, start: NodeId, goal: NodeId, work: &mut Work) -> Self {
        let table = Table::Seconds(Box::default());
        let mut this = Self { start, goal, speed: body.speed, trip: None, bound: f64::INFINITY, table };
        let passage = world.passage(body.radius);
        let on_grid = world.graph().lattice.as_ref().filter(|_| !passage.exits.is_empty());
        if on_grid.and_then(|lattice| this.count_steps(lattice, &passage.exits, work)).is_none() {
            this.measure_seconds(world, &passage.lengths, passage.mean_length / body.speed, work);
        }
        this
    }

    /// For a robot of any figure.
    #[doc(hidden)]
    pub fn between(world: &World, figure: &Figure, start: Pose, goal: Pose, work: &mut Work) -> Self {
        if !figure.has_heading() && !start.is_aside() {
            return Self::new(world, figure.body(), start.node(), goal.node(), work);
        }
        let (lanes, speed) = (Lanes::new(world, figure), figure.body().speed);
        let [margin, doubt] = [MARGIN_LANES, DOUBT_LANES].map(|count| count * lanes.mean_length() / speed);
        let compass = Box::new(Compass::of_empty_floor(&lanes, [start, goal], margin, work).wary(doubt));
        let (start, goal, trip) = (start.node(), goal.node(), compass.trip());
        Self { start, goal, speed, trip, bound: f64::INFINITY, table: Table::Poses(compass) }
    }

    pub fn goal(&self) -> NodeId {
        self.goal
    }

    /// The travel time from the start, unless the goal is out of reach.
    pub fn trip(&self) -> Option<f64> {
        self.trip
    }

    #[inline]
    pub(crate) fn compass(&self) -> Option<&Compass> {
        if let Table::Poses(compass) = &self.table { Some(compass) } else { None }
    }

    /// About the least travel time from `pose`, counted from when a robot with this momentum could stand there.
    #[inline]
    pub(crate) fn estimate_for(&self, graph: &Graph, pose: Pose, momentum: Momentum) -> f64 {
        match &self.table {
            Table::Poses(compass) => compass.cost(pose, momentum),
            _ => self.estimate(graph, pose.node()),
        }
    }

    /// At most the travel time from `node`.
    pub(crate) fn estimate(&self, graph: &Graph, node: NodeId) -> f64 {
        match (&self.table, &graph.lattice) {
            (Table::Steps { corner, size, steps, step_time }, Some(lattice)) => {
                let cell = lattice.cell_of[node.index()];
                let (x, y) = (cell.0 - corner.0, cell.1 - corner.1);
                let inside = (0..size.0).contains(&x) && (0..size.1).contains(&y);
                match if inside { steps[(y * size.0 + x) as usize] } else { 0 } {
                    0 => {
                        let to = |end: NodeId| f64::from(manhattan(cell, lattice.cell_of[end.index()])) * step_time;
                        to(self.goal).max(self.bound - to(self.start))
                    }
                    known => f64::from(known - 1) * step_time,
                }
            }
            (Table::Poses(compass), _) => compass.cost(node.into(), Momentum::default()),
            (Table::Seconds(seconds), _) if seconds[node.index()].is_finite() => seconds[node.index()],
            _ => self.straight(graph, node, self.goal).max(self.bound - self.straight(graph, node, self.start)),
        }
    }

    fn straight(&self, graph: &Graph, from: NodeId, to: NodeId) -> f64 {
        graph.position(from).distance(graph.position(to)) / self.speed
    }

    /// A* from the goal towards the start. A step keeps the estimated total or raises it by two, so two stacks
    /// serve as the queue. Gives up where the steps outgrow the table's integers.
    fn count_steps(&mut self, lattice: &Lattice, exits: &[u8], work: &mut Work) -> Option<()> {
        let columns = lattice.cells.columns() as i32;
        let (start, goal) = (lattice.cell_of[self.start.index()], lattice.cell_of[self.goal.index()]);
        let index = |(x, y): (i32, i32)| (y * columns + x) as usize;
        let step_time = lattice.cells.cell() / self.speed;
        let mut steps = vec![0u16; exits.len()];
        let (mut level, mut next_level) = (vec![goal], Vec::new());
        let (mut low, mut high) = (goal, goal);
        let (mut total, mut last_total) = (manhattan(start, goal), u32::MAX);
        let mut trip = None;
        while !level.is_empty() && total <= last_total {
            if total >= u32::from(u16::MAX) {
                return None;
            }
            while let Some(cell @ (x, y)) = level.pop() {
                if steps[index(cell)] != 0 {
                    continue;
                }
                work.table_nodes += 1;
                steps[index(cell)] = (total - manhattan(cell, start) + 1) as u16;
                (low, high) = ((low.0.min(x), low.1.min(y)), (high.0.max(x), high.1.max(y)));
                let open = exits[index(cell)];
                let around = [
                    ((x + 1, y), x < start.0),
                    ((x, y + 1), y < start.1),
                    ((x - 1, y), x > start.0),
                    ((x, y - 1), y > start.1),
                ];
                for (direction, (neighbour, nearer)) in around.into_iter().enumerate() {
                    if open & (1 << direction) != 0 && steps[index(neighbour)] == 0 {
                        if nearer { level.push(neighbour) } else { next_level.push(neighbour) }
                    }
                }
            }
            if trip.is_none() && steps[index(start)] != 0 {
                trip = Some(f64::from(total) * step_time);
                if lattice.cell_of.len() > SMALL_MAP {
                    last_total = total + margin(total.into(), 1.0) as u32;
                }
            }
            std::mem::swap(&mut level, &mut next_level);
            total += 2;
        }
        if !level.is_empty() {
            self.bound = f64::from(total) * step_time;
        }
        let size = (high.0 - low.0 + 1, high.1 - low.1 + 1);
        let mut boxed = Vec::with_capacity((size.0 * size.1) as usize);
        (low.1..=high.1).for_each(|y| boxed.extend_from_slice(&steps[index((low.0, y))..=index((high.0, y))]));
        self.trip = trip;
        self.table = Table::Steps { corner: low, size, steps: boxed.into(), step_time };
        Some(())
    }

    fn measure_seconds(&mut self, world: &World, lengths: &[f64], step_time: f64, work: &mut Work) {
        let graph = world.graph();
        let mut seconds = vec![f64::INFINITY; graph.node_count()];
        let mut reached = seconds.clone();
        reached[self.goal.index()] = 0.0;
        // The bits of floats that are not negative sort as the floats do.
        let mut queue = BinaryHeap::from([Reverse((0u64, self.goal))]);
        let mut last_total = f64::INFINITY;
        while let Some(Reverse((total, node))) = queue.pop() {
            if f64::from_bits(total) > last_total {
                self.bound = f64::from_bits(total);
                break;
            }
            if seconds[node.index()].is_finite() {
                continue;
            }
            // A heap makes a node several times dearer than on a grid.
            work.table_nodes += 16;
            let here = reached[node.index()];
            seconds[node.index()] = here;
            if node == self.start {
                self.trip = Some(here);
                if graph.node_count() > SMALL_MAP {
                    last_total = here + margin(here, step_time);
                }
            }
            for edge in world.edges_into(node) {
                let (source, time) = (graph.source(edge), here + lengths[edge] / graph.edge_speed(edge, self.speed));
                if time < reached[source.index()] {
                    reached[source.index()] = time;
                    queue.push(Reverse(((time + self.straight(graph, source, self.start)).to_bits(), source)));
                }
            }
        }
        self.table = Table::Seconds(seconds.into());
    }
}

/// How much longer than the best a route may be and still be measured.
fn margin(trip: f64, step_time: f64) -> f64 {
    8.0 * step_time + trip / 16.0
}

fn manhattan(a: (i32, i32), b: (i32, i32)) -> u32 {
    a.0.abs_diff(b.0) + a.1.abs_diff(b.1)
}
