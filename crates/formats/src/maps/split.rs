//! Lanes cut into pieces: where they are long, where they have a corner, and where two join the same nodes.

use std::collections::{BTreeMap, HashMap, HashSet};

use giveway_plan::{Graph, GraphError, Lane, NodeId, Point};

use super::check_node_count;
use super::shape::{SHORTEST_LANE, Shape};

const MAX_CURVE_POINTS: usize = 10_000_000;
/// The most curved lanes from one node to another.
const MAX_PARALLEL: usize = 64;

/// The lanes of a map that are not straight.
#[derive(Default)]
pub(super) struct Curves {
    lanes: Vec<(Lane, Shape)>,
    between: HashMap<(NodeId, NodeId), usize>,
    points: usize,
}

impl Curves {
    /// A short file can describe a great deal of curve, so the total is bounded.
    pub fn add(&mut self, lane: Lane, shape: Shape) -> Result<(), String> {
        let parallel = self.between.entry((lane.from, lane.to)).or_default();
        *parallel += 1;
        self.points += shape.points().len();
        if *parallel > MAX_PARALLEL {
            return Err(format!("more than {MAX_PARALLEL} curves join its two nodes"));
        }
        if self.points > MAX_CURVE_POINTS {
            return Err(format!("the map's curves need more than {MAX_CURVE_POINTS} points"));
        }
        self.lanes.push((lane, shape));
        Ok(())
    }

    pub fn lanes(&self) -> &[(Lane, Shape)] {
        &self.lanes
    }

    pub fn into_lanes(self) -> Vec<(Lane, Shape)> {
        self.lanes
    }
}

/// The directed edges before any is cut. Lanes from one node to another count once.
pub(super) fn count_edges(straight: &Graph, curved: &[(Lane, Shape)]) -> usize {
    let ends: HashSet<_> = curved.iter().map(|(lane, _)| (lane.from, lane.to)).collect();
    straight.edge_count() + ends.into_iter().filter(|&(from, to)| straight.lane(from, to).is_none()).count()
}

/// Joins the curved lanes to the straight ones, all in pieces of at most `longest`, or of any length if that is 0.
/// Lanes of one shape share their new nodes, whichever way they go.
pub(super) fn split(straight: &Graph, curved: &[(Lane, Shape)], longest: f64) -> Result<Graph, GraphError> {
    let positions = straight.nodes().map(|node| straight.position(node)).collect();
    let mut network = Network { longest, positions, ..Network::default() };
    network.add_straight(straight)?;
    network.add_curved(curved)?;
    Graph::roadmap(network.positions, network.lanes)?.with_curves(network.curves)
}

#[derive(Default)]
struct Network {
    longest: f64,
    positions: Vec<Point>,
    lanes: Vec<Lane>,
    curves: BTreeMap<(NodeId, NodeId), Vec<Point>>,
}

/// One shape between two nodes, from the lower to the higher.
struct Way {
    shape: Shape,
    chain: Vec<NodeId>,
    pieces: Vec<Shape>,
}

impl Network {
    fn add_straight(&mut self, graph: &Graph) -> Result<(), GraphError> {
        let mut first_cut = HashMap::new();
        for lane in graph.lanes() {
            let (low, high) = in_order(&lane);
            let (from, to) = (graph.position(low), graph.position(high));
            let pieces = self.piece_count(from.distance(to));
            let first = *first_cut.entry((low, high)).or_insert(self.positions.len());
            if first == self.positions.len() {
                check_node_count(first + pieces - 1)?;
                self.positions.extend((1..pieces).map(|cut| from + (to - from) * (cut as f64 / pieces as f64)));
            }
            let cuts = (first..first + pieces - 1).map(|node| NodeId(node as u32));
            let mut chain: Vec<NodeId> = [low].into_iter().chain(cuts).chain([high]).collect();
            if lane.from == high {
                chain.reverse();
            }
            self.lanes.extend(chain.windows(2).map(|ends| Lane::new(ends[0], ends[1]).limited(lane.speed_limit)));
        }
        Ok(())
    }

    fn add_curved(&mut self, curved: &[(Lane, Shape)]) -> Result<(), GraphError> {
        if curved.is_empty() {
            return Ok(());
        }
        let mut joined: HashSet<_> = self.lanes.iter().map(in_order).collect();
        let mut ways: HashMap<_, Vec<Way>> = HashMap::new();
        for (lane, shape) in curved {
            let ends @ (low, high) = in_order(lane);
            let is_back = lane.from == high;
            let shape = if is_back { &shape.reversed() } else { shape };
            let shape = shape.pulled_to([low, high].map(|node| self.positions[node.index()]));
            let ways = ways.entry(ends).or_default();
            let known = ways.iter().position(|way| way.shape.is_like(&shape)).unwrap_or(ways.len());
            if known == ways.len() {
                let mut pieces = self.cut(&shape, 1)?;
                // The graph has one shape for a pair of nodes.
                if pieces.len() == 1 && !joined.insert(ends) {
                    pieces = self.cut(&shape, 2)?;
                }
                let first = self.positions.len();
                self.positions.extend(pieces[1..].iter().map(|piece| piece.ends()[0]));
                let cuts = (first..self.positions.len()).map(|node| NodeId(node as u32));
                ways.push(Way { shape, chain: [low].into_iter().chain(cuts).chain([high]).collect(), pieces });
            }
            for (pair, piece) in ways[known].chain.windows(2).zip(&ways[known].pieces) {
                let (mut ends, mut points) = ((pair[0], pair[1]), piece.points().to_vec());
                if is_back {
                    ends = (pair[1], pair[0]);
                    points.reverse();
                }
                self.lanes.push(Lane::new(ends.0, ends.1).limited(lane.speed_limit));
                self.curves.insert(ends, points);
            }
        }
        Ok(())
    }

    fn cut(&self, shape: &Shape, least: usize) -> Result<Vec<Shape>, GraphError> {
        let is_lane = |piece: &Shape| piece.ends()[0].distance(piece.ends()[1]) >= SHORTEST_LANE;
        let mut all = Vec::new();
        for part in shape.smooth_parts() {
            let count = self.piece_count(part.length()).max(least);
            check_node_count(self.positions.len() + all.len() + count - 1)?;
            // A piece that loops back to its start would be a lane of no length.
            let pieces = (count..count + 8).map(|count| part.pieces(count)).find(|pieces| pieces.iter().all(is_lane));
            all.extend(pieces.unwrap_or_else(|| part.pieces(count)));
        }
        Ok(all)
    }

    fn piece_count(&self, length: f64) -> usize {
        if self.longest > 0.0 { (length / self.longest - 1e-9).ceil().max(1.0) as usize } else { 1 }
    }
}

fn in_order(lane: &Lane) -> (NodeId, NodeId) {
    (lane.from.min(lane.to), lane.from.max(lane.to))
}
