//! The map as one robot can drive it, for searches outside this crate.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use crate::graph::NodeId;
use crate::robot::Body;
use crate::world::{Passage, World};

/// A place is narrow if no way round it stays within this many of its longest lane.
const WAY_ROUND: f64 = 2.9;

/// The lanes that one robot fits.
pub struct Lanes<'a> {
    world: &'a World,
    passage: Arc<Passage>,
    body: Body,
}

#[derive(Clone, Copy, Debug)]
pub struct Way {
    /// Below [`Graph::edge_count`](crate::Graph::edge_count).
    pub index: usize,
    pub from: NodeId,
    pub to: NodeId,
    pub seconds: f64,
}

impl<'a> Lanes<'a> {
    pub fn new(world: &'a World, body: Body) -> Self {
        Self { world, passage: world.passage(body.radius), body }
    }

    pub fn mean_length(&self) -> f64 {
        self.passage.mean_length
    }

    #[inline]
    pub fn out_of(&self, node: NodeId) -> impl Iterator<Item = Way> {
        self.world.graph().edges_from(node).filter_map(|edge| self.way(edge))
    }

    #[inline]
    pub fn ending_at(&self, node: NodeId) -> impl Iterator<Item = Way> {
        self.world.edges_into(node).filter_map(|edge| self.way(edge))
    }

    /// Whether a robot that stands here parts its neighbours, as in a door, at its mouth or in a single lane.
    #[inline]
    pub fn is_narrow(&self, node: NodeId) -> bool {
        let known = &self.passage.narrowness(self.world.graph())[node.index()];
        if known.load(Relaxed) == 0 {
            known.store(1 + u8::from(self.parts_neighbours(node)), Relaxed);
        }
        known.load(Relaxed) == 2
    }

    fn parts_neighbours(&self, node: NodeId) -> bool {
        let graph = self.world.graph();
        let beside = |node| self.out_of(node).map(|way| way.to).chain(self.ending_at(node).map(|way| way.from));
        let away = |other| graph.position(node).distance(graph.position(other));
        let reach = WAY_ROUND * beside(node).map(away).fold(0.0, f64::max);
        let mut reached: Vec<_> = beside(node).take(1).collect();
        let mut next = 0;
        while let Some(&from) = reached.get(next) {
            if beside(node).all(|neighbour| reached.contains(&neighbour)) {
                return false;
            }
            for to in beside(from) {
                if to != node && away(to) <= reach && !reached.contains(&to) {
                    reached.push(to);
                }
            }
            next += 1;
        }
        !reached.is_empty()
    }

    #[inline]
    fn way(&self, edge: usize) -> Option<Way> {
        let graph = self.world.graph();
        let seconds = self.passage.lengths[edge] / graph.edge_speed(edge, self.body.speed);
        seconds.is_finite().then(|| Way { index: edge, from: graph.source(edge), to: graph.target(edge), seconds })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Connectivity, Graph, Raster, Settings};

    #[test]
    fn a_door_and_its_mouths_are_narrow_and_the_rooms_are_not() {
        let free = ["...@...", ".......", "...@..."].concat().chars().map(|cell| cell == '.').collect();
        let graph = Graph::grid(Raster::new(7, 3, 1.0, free).unwrap(), Connectivity::Four).unwrap();
        let world = World::new(graph.into(), Settings::default());
        let lanes = Lanes::new(&world, Body::default());
        let narrow = world.graph().nodes().filter(|&node| lanes.is_narrow(node));
        let places: Vec<_> = narrow.map(|node| world.graph().position(node).to_string()).collect();
        assert_eq!(places, ["[2, 1]", "[3, 1]", "[4, 1]"]);
    }
}
