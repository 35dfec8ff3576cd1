//! Whether a path keeps to the map.

use giveway_plan::{Graph, NodeId, Point, Robot};

use super::walls::Walls;
use super::{Mover, Rejection, Spot, approach, between, distance, exceeds, shown, spot};

/// Within this many metres, a waypoint is on a node or on a point of a curve.
const ON_NODE: f64 = 1e-3;
/// From off the lanes a robot may drive to a node this many metres away, and on a grid a cell more.
const LANDING: f64 = 5.0;
/// It may also drive to the end of a lane that passes within this many metres.
const BESIDE: f64 = 2.5;

/// What a waypoint stands for.
#[derive(Clone, Copy, PartialEq)]
enum Place {
    /// The robot's own start, off the lanes.
    Aside(Point),
    Node(NodeId),
    /// A curved lane, and the index of one of the points between its nodes.
    Curve(NodeId, NodeId, usize),
    /// The same for a robot that began off the lanes, and may pass each point as far off as it began.
    Joining(NodeId, NodeId, usize, f64),
}

pub(super) struct Checker<'a> {
    graph: &'a Graph,
    walls: Option<Walls<'a>>,
    has_limits: bool,
}

impl<'a> Checker<'a> {
    pub fn new(graph: &'a Graph) -> Self {
        let has_limits = graph.cells().is_none() && graph.lanes().any(|lane| lane.speed_limit.is_some());
        Self { graph, walls: Walls::of(graph), has_limits }
    }

    /// Follows the path from the robot's start, lane by lane, and says whether it ends at its goal.
    pub fn arrives(&mut self, mover: &Mover, robot: &Robot) -> Result<bool, Rejection> {
        let (first, start) = (mover.path[0], robot.aside.unwrap_or(self.graph.position(robot.start)));
        if !is_at(start, spot(first)) {
            return Err(mover.fault(format!("begins at {}, and its start is {start}", shown(spot(first)))));
        }
        // Nodes of a roadmap may share a position, and curves their points, so a waypoint can stand for several.
        let (mut here, mut next) = (vec![robot.aside.map_or(Place::Node(robot.start), Place::Aside)], Vec::new());
        for (waypoint, pair) in mover.path.windows(2).enumerate() {
            let (from, to) = (pair[0], pair[1]);
            let mut broken_limit = None;
            for &place in &here {
                self.steps(place, spot(from), spot(to), |target, limit| {
                    if !next.contains(&target) {
                        match limit.filter(|&limit| exceeds(limit, from, to)) {
                            Some(limit) => broken_limit = Some(limit),
                            None => next.push(target),
                        }
                    }
                });
            }
            if next.is_empty() {
                return Err(mover.fault(self.explain(&here, from, to, broken_limit)));
            }
            self.check_walls(mover, waypoint, here[0])?;
            std::mem::swap(&mut here, &mut next);
            next.clear();
        }
        let last = mover.path.len() - 1;
        if here.iter().all(|place| matches!(place, Place::Curve(..) | Place::Joining(..))) {
            return Err(mover.fault(format!("ends at {}, partway along a curve", shown(spot(mover.path[last])))));
        }
        self.check_walls(mover, last, here[0])?;
        Ok(here.contains(&Place::Node(robot.goal)))
    }

    /// Reports each place at `to` that is one step from `place`, and the speed limit on the way.
    fn steps(&self, place: Place, from: Spot, to: Spot, mut found: impl FnMut(Place, Option<f64>)) {
        let graph = self.graph;
        let along = |node, target, index: usize| match graph.has_curves().then(|| graph.curve(node, target)).flatten() {
            Some(points) if index + 1 < points.len() => (Place::Curve(node, target, index), points[index]),
            _ => (Place::Node(target), graph.position(target)),
        };
        match place {
            Place::Aside(start) => {
                if is_at(start, to) {
                    found(place, None);
                }
                if from != to {
                    self.landings(start, to).for_each(|node| found(Place::Node(node), None));
                    self.curves_beside(start).for_each(|place| self.join(place, to, &mut found));
                }
            }
            Place::Node(node) => {
                for &target in [node].iter().chain(graph.neighbours(node)) {
                    let (next, position) = along(node, target, 1);
                    if is_at(position, to) {
                        found(next, self.limit(node, target));
                    }
                }
            }
            Place::Joining(..) => self.join(place, to, &mut found),
            Place::Curve(node, target, index) => {
                let (next, position) = along(node, target, index + 1);
                if is_at(position, to) {
                    found(next, self.limit(node, target));
                }
            }
        }
    }

    /// Where a robot at `start` may be said to be on each curved lane near it: just before one of the next two points.
    fn curves_beside(&self, start: Point) -> impl Iterator<Item = Place> {
        let curves = self.graph.lanes().filter_map(|lane| Some((lane, self.graph.curve(lane.from, lane.to)?)));
        let nearest = curves.map(move |(lane, points)| (lane, nearest_piece(points, [start.x, start.y])));
        nearest.filter(|(_, (_, gap))| *gap <= BESIDE).flat_map(|(lane, (piece, gap))| {
            [piece, piece + 1].map(|index| Place::Joining(lane.from, lane.to, index, gap))
        })
    }

    /// Reports the next point of a curve that is being joined, if `to` may stand for it.
    fn join(&self, place: Place, to: Spot, found: &mut impl FnMut(Place, Option<f64>)) {
        let Place::Joining(node, target, index, gap) = place else { return };
        match self.graph.curve(node, target).and_then(|points| points.get(index + 1..)).unwrap_or_default() {
            [end] if is_at(*end, to) => found(Place::Node(target), self.limit(node, target)),
            [next, _, ..] if distance([next.x, next.y], to) < gap + ON_NODE => {
                found(Place::Joining(node, target, index + 1, gap), self.limit(node, target));
            }
            _ => {}
        }
    }

    /// The nodes at `to`, if a robot may drive straight there from `start`.
    fn landings(&self, start: Point, to: Spot) -> impl Iterator<Item = NodeId> {
        let (graph, start) = (self.graph, [start.x, start.y]);
        let is_near = distance(start, to) <= LANDING + graph.cells().map_or(0.0, |cells| cells.cell());
        let is_beside = move |from, end| {
            let ends = [graph.position(from), graph.position(end)];
            let points = graph.curve(from, end).unwrap_or(&ends);
            [start, between(start, to, 0.5)].into_iter().all(|spot| nearest_piece(points, spot).1 <= BESIDE)
        };
        let nodes = match graph.cells() {
            Some(_) => vec![graph.nearest(shown(to))],
            None => graph.nodes().collect(),
        };
        nodes.into_iter().filter(move |&node| {
            is_at(graph.position(node), to)
                && (is_near || graph.lanes().any(|lane| lane.to == node && is_beside(lane.from, node)))
        })
    }

    fn limit(&self, from: NodeId, to: NodeId) -> Option<f64> {
        if self.has_limits { self.graph.lane(from, to)?.speed_limit } else { None }
    }

    /// From a waypoint at `place` to the next, or standing at the last.
    fn check_walls(&mut self, mover: &Mover, waypoint: usize, place: Place) -> Result<(), Rejection> {
        let Some(walls) = &mut self.walls else { return Ok(()) };
        let (from, radius) = (mover.path[waypoint], mover.body.radius);
        let to = spot(*mover.path.get(waypoint + 1).unwrap_or(&from));
        let wall = match place {
            _ if mover.has_footprint() => walls.swept(&mover.glide(waypoint)),
            Place::Aside(_) => walls.touched_from_aside(spot(mover.path[0]), to, radius),
            Place::Joining(..) => walls.touched_from_aside(spot(from), to, radius),
            _ => walls.touched(spot(from), to, radius),
        };
        let Some(wall) = wall else { return Ok(()) };
        let shape = if mover.has_footprint() { "its footprint".to_owned() } else { format!("radius {radius}") };
        Err(mover.fault(format!("with {shape} hits the wall at {wall} after t={:.3}", from[0])))
    }

    fn explain(&self, here: &[Place], from: [f64; 3], to: [f64; 3], broken_limit: Option<f64>) -> String {
        let (graph, source, target, time) = (self.graph, shown(spot(from)), shown(spot(to)), from[0]);
        let is_on = |points: &[Point]| points.iter().any(|&point| is_at(point, spot(to)));
        let cuts = |place: &Place| match *place {
            Place::Node(node) => graph.neighbours(node).iter().any(|&end| graph.curve(node, end).is_some_and(is_on)),
            _ => false,
        };
        match broken_limit {
            Some(limit) => format!("breaks the limit of {limit} m/s from {source} to {target} at t={time:.3}"),
            None if here.iter().any(cuts) => format!("cuts the curve from {source} to {target} at t={time:.3}"),
            None if matches!(here[0], Place::Curve(..) | Place::Joining(..)) => {
                format!("goes from {source} at t={time:.3} to {target}, which is not the next point of its curve")
            }
            None if is_at(graph.position(graph.nearest(target)), spot(to)) => {
                format!("leaves {source} at t={time:.3} for {target}, and no lane leads there")
            }
            None => format!("is at {target} at t={:.3}, which is no free node", to[0]),
        }
    }
}

/// The index of the piece of a line that is nearest to `spot`, and how near.
fn nearest_piece(points: &[Point], spot: Spot) -> (usize, f64) {
    let gaps = points.windows(2).map(|pair| approach([pair[0].x, pair[0].y], [pair[1].x, pair[1].y], spot).0);
    gaps.enumerate().min_by(|a, b| a.1.total_cmp(&b.1)).expect("a lane has two ends")
}

fn is_at(position: Point, spot: Spot) -> bool {
    (position.x - spot[0]).abs() < ON_NODE && distance([position.x, position.y], spot) < ON_NODE
}
