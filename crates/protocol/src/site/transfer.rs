//! From one map to another. Each numbers its nodes in its own way, so all is found again by position, or by name.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use giveway_plan::internal::{Figure, Lanes, Pose, Tickets};
use giveway_plan::{Body, Chassis, Graph, NodeId, Point, Rect, Robot, Segment, World};

use super::zones::KeptZones;
use crate::Closure;
use crate::moves::Move;

/// A stop goes to a node within this many metres, and this share of a cell, as when a map is drawn on another grid.
const NEAR: (f64, f64) = (0.25, 0.75);

pub struct Transfer {
    old: Reach,
    new: Reach,
    /// The new map's nodes, by position.
    sorted: Vec<NodeId>,
    station_at: BTreeMap<NodeId, String>,
    zones: OnceLock<KeptZones>,
}

/// What the new map would do to a robot that stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Plight {
    InWall,
    /// It could reach less than half of what it can now, both in nodes and as a share of the map.
    Stranded,
}

/// A map, and by radius and node how many nodes a disc can drive to. Zero is not known yet.
struct Reach {
    world: Arc<World>,
    counts: Mutex<BTreeMap<u64, Vec<u32>>>,
}

/// Positions that agree to a micrometre are the same.
fn key(point: Point) -> [i64; 2] {
    [point.y, point.x].map(|metres| (metres * 1e6).round() as i64)
}

impl Transfer {
    pub fn new(old: &Arc<World>, new: &Arc<World>) -> Self {
        let mut sorted: Vec<_> = new.graph().nodes().collect();
        sorted.sort_by_key(|&node| key(new.graph().position(node)));
        let station_at = old.graph().stations().iter().rev().map(|(name, &node)| (node, name.clone())).collect();
        let [old, new] = [old, new].map(|world| Reach { world: world.clone(), counts: Mutex::default() });
        Self { old, new, sorted, station_at, zones: OnceLock::new() }
    }

    pub fn from(&self) -> &Arc<Graph> {
        self.old.world.graph()
    }

    pub fn to(&self) -> &Arc<Graph> {
        self.new.world.graph()
    }

    /// The node that is where this one was. Of several in one place it takes the one with its label, or its number.
    pub fn node(&self, node: NodeId) -> Option<NodeId> {
        let unlikeness = |other: &NodeId| (self.to().label(*other) != self.from().label(node), *other != node);
        self.nodes_at(self.from().position(node)).min_by_key(unlikeness)
    }

    /// Where a robot goes that was sent to `node`: to its station wherever that is now, or else to its position.
    pub fn stop(&self, node: NodeId) -> Option<NodeId> {
        self.find(self.from().position(node), self.station(node))
    }

    /// The same for a stop that was given on any earlier map.
    pub(crate) fn find(&self, position: Point, station: &str) -> Option<NodeId> {
        let reach = self.to().cells().map_or(NEAR.0, |cells| NEAR.0.min(NEAR.1 * cells.cell()));
        let near =
            || Some(self.to().nearest(position)).filter(|&it| self.to().position(it).distance(position) <= reach);
        self.to().stations().get(station).copied().or_else(|| self.nodes_at(position).next()).or_else(near)
    }

    /// Empty for a node of the old map that is none.
    pub(crate) fn station(&self, node: NodeId) -> &str {
        self.station_at.get(&node).map_or("", String::as_str)
    }

    /// A closed lane that is gone becomes its middle, so that no lane in its place is open.
    pub fn closure(&self, closure: Closure) -> Closure {
        let Closure::Lane(one, other) = closure else { return closure };
        let kept = self.node(one).zip(self.node(other)).map(|(one, other)| Closure::Lane(one, other));
        kept.filter(|lane| lane.check(self.to()).is_ok()).unwrap_or_else(|| {
            let [from, to] = if self.from().lane(one, other).is_some() { [one, other] } else { [other, one] };
            let middle = Figure::from(Body::default()).track(self.from(), from.into(), to.into()).at(0.5).0;
            Closure::Area(Rect::spanning(middle, middle))
        })
    }

    /// The same robot in the same place, which is aside if no node is there. It has no tickets.
    pub fn stand(&self, figure: &Figure, pose: Pose) -> (Figure, Pose) {
        let position = figure.position(self.from(), pose);
        let node = if pose.is_aside() { self.nodes_at(position).next() } else { self.node(pose.node()) };
        let place = node.map_or_else(|| Pose::aside(self.to().nearest(position)), Pose::at);
        let moved = Figure::new(figure.body(), figure.chassis(), node.is_none().then_some(position));
        (moved, place.facing(pose.heading))
    }

    /// Those of its tickets that are for zones which stay as they are.
    pub(crate) fn tickets(&self, figure: &Figure) -> Tickets {
        let held = figure.tickets().into_iter().flat_map(Tickets::iter);
        let kept = held.filter_map(|ticket| self.zones.get_or_init(|| KeptZones::of(self)).ticket(ticket));
        kept.collect::<BTreeMap<_, _>>().into_iter().collect()
    }

    /// `None` unless the robot can make each move on the new map too, along the very same line.
    pub(crate) fn route(&self, figure: &Figure, moves: &[Move]) -> Option<Vec<Move>> {
        let Some(first) = moves.first() else { return Some(Vec::new()) };
        let (moved, mut at) = self.stand(figure, first.from);
        let carry = |step: &Move| {
            let place = if step.is_turn() { at } else { self.node(step.to.node())?.into() };
            let to = place.facing(step.to.heading);
            let from = std::mem::replace(&mut at, to);
            let line = |figure: &Figure, graph, from, to| {
                figure.track(graph, from, to).knots().map(|(point, _)| key(point)).collect::<Vec<_>>()
            };
            let is_same = moved.allows(self.to(), from, to)
                && moved.fits(self.to(), from, to)
                && line(&moved, self.to(), from, to) == line(figure, self.from(), step.from, step.to);
            is_same.then_some(Move { from, to, ..*step })
        };
        moves.iter().map(carry).collect()
    }

    /// Only what the new map makes worse counts.
    pub(crate) fn plight(&self, figure: &Figure, pose: Pose) -> Option<Plight> {
        let (moved, there) = self.stand(figure, pose);
        if room(self.to(), &moved, there) < room(self.from(), figure, pose) {
            return Some(Plight::InWall);
        }
        let (before, after) = (self.old.of(figure, pose), self.new.of(&moved, there));
        let has_lost_share = 2 * after * self.from().node_count() < before * self.to().node_count();
        (2 * after < before && has_lost_share).then_some(Plight::Stranded)
    }

    /// A robot's settings, and whether they still say where it starts. Once its station has moved, nobody knows
    /// whether the name was meant or the place.
    pub(crate) fn robot(&self, robot: &Robot) -> (Robot, bool) {
        let (figure, pose) = self.stand(&Figure::of(robot), robot.start_pose());
        let mut moved = robot.clone();
        (moved.start, moved.aside) = (pose.node(), figure.aside());
        moved.goal =
            Some(robot.goal).filter(|&goal| goal != robot.start).and_then(|it| self.stop(it)).unwrap_or(moved.start);
        let station = self.to().stations().get(self.station(robot.start)).filter(|_| robot.aside.is_none());
        if moved.check(self.to()).is_ok() {
            let is_meant = station.is_none_or(|&node| Some(node) == self.node(robot.start));
            return (moved, is_meant);
        }
        // Its hello needs a start, which is then never taken.
        moved.aside = None;
        let fits = |&node: &NodeId| Figure::of(&moved).fits(self.to(), node.into(), node.into());
        moved.start = self.to().nodes().find(fits).unwrap_or(moved.start);
        (moved, false)
    }

    fn nodes_at(&self, position: Point) -> impl Iterator<Item = NodeId> {
        let (wanted, of) = (key(position), |node: NodeId| key(self.to().position(node)));
        let first = self.sorted.partition_point(|&node| of(node) < wanted);
        self.sorted[first..].iter().copied().take_while(move |&node| of(node) == wanted)
    }
}

/// Whether a robot may stand there, and whether it is clear of the walls too. A disc that was parked by hand need not be.
pub(crate) fn room(graph: &Graph, figure: &Figure, pose: Pose) -> (bool, bool) {
    let place = Segment::at(figure.position(graph, pose));
    let is_clear = graph.enclosure().is_none_or(|(walls, is_closed)| walls.clears(place, figure.core(), is_closed));
    (figure.fits(graph, pose, pose), is_clear)
}

impl Reach {
    fn of(&self, figure: &Figure, pose: Pose) -> usize {
        let (graph, body) = (self.world.graph(), Body::new(figure.core(), 1.0));
        if !pose.is_aside() {
            return self.count(body, pose.node());
        }
        let disc = Figure::new(body, &Chassis::default(), figure.aside());
        let landings =
            disc.landings(graph).into_iter().filter(|&node| disc.fits(graph, pose.facing(None), node.into()));
        landings.map(|node| self.count(body, node)).max().unwrap_or(0)
    }

    fn count(&self, body: Body, start: NodeId) -> usize {
        let size = self.world.graph().node_count();
        let mut counts = self.counts.lock().unwrap_or_else(PoisonError::into_inner);
        let counts = counts.entry(body.radius.to_bits()).or_insert_with(|| vec![0; size]);
        if counts[start.index()] == 0 {
            let lanes = Lanes::new(&self.world, &body.into());
            let (mut is_reached, mut open, mut count) = (vec![false; size], vec![start], 0);
            while let Some(node) = open.pop() {
                if !std::mem::replace(&mut is_reached[node.index()], true) {
                    count += 1;
                    open.extend(lanes.leaving(node).map(|way| way.to.node()));
                }
            }
            // Those of them from which there is a way back reach the same.
            open.push(start);
            while let Some(node) = open.pop() {
                if std::mem::take(&mut is_reached[node.index()]) {
                    counts[node.index()] = count;
                    open.extend(lanes.ending_at(node).map(|way| way.from.node()));
                }
            }
        }
        counts[start.index()] as usize
    }
}

impl fmt::Debug for Transfer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Transfer({:016x}, {:016x})", self.old.world.map_fingerprint(), self.new.world.map_fingerprint())
    }
}

#[cfg(test)]
mod tests {
    use giveway_plan::{Connectivity, Lane, Raster, Settings};

    use super::*;

    fn between(old: Graph, new: Graph) -> Transfer {
        Transfer::new(&World::new(old.into(), Settings::default()), &World::new(new.into(), Settings::default()))
    }

    fn grid(shift: f64, wall: Option<usize>) -> Graph {
        let cells = Raster::new(5, 5, 1.0, (0..25).map(|cell| Some(cell) != wall).collect()).unwrap();
        Graph::grid(cells.placed(Point::new(shift, 0.0), 0.0), Connectivity::Four).unwrap()
    }

    fn drive(from: u32, to: u32) -> [Move; 1] {
        [Move { id: 1, from: NodeId(from).into(), to: NodeId(to).into(), depart: 0.0, arrive: 1.0 }]
    }

    #[test]
    fn on_a_shifted_grid_a_robot_stands_aside_and_a_stop_goes_to_the_node_beside_it() {
        let (transfer, disc) = (between(grid(0.0, None), grid(0.2, None)), Figure::from(Body::default()));
        let (moved, pose) = transfer.stand(&disc, NodeId(7).into());
        assert!(pose.is_aside() && moved.position(transfer.to(), pose) == Point::new(2.0, 1.0));
        assert_eq!((transfer.plight(&disc, NodeId(7).into()), transfer.stop(NodeId(7))), (None, Some(NodeId(7))));
        assert_eq!(transfer.route(&disc, &drive(7, 8)), None);
    }

    #[test]
    fn a_wall_that_only_grazes_a_robot_is_one_through_it() {
        let (transfer, disc) = (between(grid(0.0, None), grid(0.2, Some(6))), Figure::from(Body::default()));
        assert_eq!(transfer.plight(&disc, NodeId(7).into()), Some(Plight::InWall));
        let (transfer, wide) = (between(grid(0.0, None), grid(0.0, Some(6))), Figure::from(Body::new(0.7, 1.0)));
        assert_eq!([&disc, &wide].map(|it| transfer.plight(it, NodeId(7).into())), [None, Some(Plight::InWall)]);
    }

    #[test]
    fn a_move_does_not_carry_over_to_a_lane_that_is_bent_or_turned_round() {
        let line = |from, to| {
            Graph::roadmap(vec![Point::new(0.0, 0.0), Point::new(2.0, 0.0)], vec![Lane::new(NodeId(from), NodeId(to))])
                .unwrap()
        };
        let bent = line(0, 1).with_curves([((NodeId(0), NodeId(1)), vec![Point::new(1.0, 0.01)])].into()).unwrap();
        let carries = |new| between(line(0, 1), new).route(&Body::default().into(), &drive(0, 1)).is_some();
        assert_eq!([line(0, 1), line(1, 0), bent].map(carries), [true, false, false]);
    }
}
