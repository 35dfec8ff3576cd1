//! Which of the file's edges each lane of the graph came from.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use giveway_plan::{Graph, NodeId};

use super::shape::Shape;
use crate::layout::{EdgeNotes, Piece};
use crate::site::walk;

/// An edge that is on the map.
pub(super) struct Edge {
    pub ends: [NodeId; 2],
    /// `None` if it is straight.
    pub shape: Option<Shape>,
    pub notes: Arc<EdgeNotes>,
}

/// The graph's first `own_nodes` are the file's, and the rest are cuts.
pub(super) fn pieces(graph: &Graph, own_nodes: usize, edges: &[Edge]) -> BTreeMap<[NodeId; 2], Piece> {
    let mut between: HashMap<_, Vec<&Edge>> = HashMap::new();
    edges.iter().for_each(|edge| between.entry(edge.ends).or_default().push(edge));
    let mut pieces = BTreeMap::new();
    for lane in graph.lanes().filter(|lane| lane.from.index() < own_nodes && !edges.is_empty()) {
        let chain = walk(graph, [lane.from, lane.to], |node| node.index() < own_nodes);
        let Some(edge) = between.get(&[lane.from, chain[chain.len() - 1]]).map(|it| likest(graph, &chain, it)) else {
            continue;
        };
        for (ends, number) in chain.windows(2).zip(1..) {
            pieces
                .insert([ends[0], ends[1]], Piece { edge: edge.notes.clone(), number, count: chain.len() as u32 - 1 });
        }
    }
    pieces
}

/// Several edges may join two nodes, each by a way of its own.
fn likest<'a>(graph: &Graph, chain: &[NodeId], edges: &[&'a Edge]) -> &'a Edge {
    if let [only] = edges {
        return only;
    }
    let line = |ends: &[NodeId]| Vec::from_iter(ends.iter().map(|&node| graph.position(node)));
    let points = chain.windows(2).flat_map(|ends| graph.curve(ends[0], ends[1]).map_or_else(|| line(ends), Vec::from));
    let (driven, straight) = (Shape::new(points.collect()), Shape::new(line(&edges[0].ends)));
    let gaps = edges.iter().map(|&edge| (driven.distance(edge.shape.as_ref().unwrap_or(&straight)), edge));
    gaps.min_by(|one, other| one.0.total_cmp(&other.0)).map_or(edges[0], |(_, edge)| edge)
}
