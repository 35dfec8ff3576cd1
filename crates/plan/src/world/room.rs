//! Where one footprint fits between the walls, found out as searches ask.

use std::sync::atomic::AtomicU8;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Mutex, PoisonError};

use rustc_hash::FxHashMap;

use crate::map::graph::Graph;
use crate::robot::figure::Figure;
use crate::robot::pose::Pose;

#[derive(Debug)]
pub(crate) struct Room {
    /// By edge, forwards and backwards.
    drives: Vec<AtomicU8>,
    /// By node, whether it can turn all the way round.
    is_open: Vec<AtomicU8>,
    turns: Mutex<FxHashMap<(Pose, Pose), bool>>,
}

impl Room {
    pub fn new(graph: &Graph) -> Self {
        let unknown = |count| (0..count).map(|_| AtomicU8::new(0)).collect();
        Self { drives: unknown(2 * graph.edge_count()), is_open: unknown(graph.node_count()), turns: Mutex::default() }
    }

    /// The poses face exactly along the edge.
    pub fn lets_drive(&self, graph: &Graph, figure: &Figure, edge: usize, backs: bool, [from, to]: [Pose; 2]) -> bool {
        remembered(&self.drives[2 * edge + usize::from(backs)], || figure.fits(graph, from, to))
    }

    pub fn lets_turn(&self, graph: &Graph, figure: &Figure, from: Pose, to: Pose) -> bool {
        if from.is_aside() {
            return figure.fits(graph, from, to);
        }
        let node = from.node();
        remembered(&self.is_open[node.index()], || graph.fits(node, node, figure.bounding_body().radius)) || {
            let mut turns = self.turns.lock().unwrap_or_else(PoisonError::into_inner);
            *turns.entry((from, to)).or_insert_with(|| figure.fits(graph, from, to))
        }
    }
}

/// `known` is zero until somebody has asked, then one for no and two for yes.
#[inline]
pub(crate) fn remembered(known: &AtomicU8, find_out: impl FnOnce() -> bool) -> bool {
    if known.load(Relaxed) == 0 {
        known.store(1 + u8::from(find_out()), Relaxed);
    }
    known.load(Relaxed) == 2
}
