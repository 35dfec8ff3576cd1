//! Which nodes can reach which.

use std::cmp::Reverse;
use std::collections::{BTreeMap, VecDeque};
use std::ops::Range;

use giveway_plan::{Graph, NodeId};

/// The nodes and lanes that have room for a robot.
pub(crate) struct Passable {
    has_room: Vec<bool>,
    forward: Lanes,
    backward: Lanes,
}

/// Lanes sorted by the node that they leave.
pub(super) struct Lanes {
    first: Vec<usize>,
    pub ends: Vec<(NodeId, NodeId)>,
}

/// Strongly connected components, the largest first.
pub(crate) struct Parts {
    pub members: Vec<Vec<NodeId>>,
    part_of: Vec<Option<u32>>,
}

impl Lanes {
    fn new(nodes: usize, mut ends: Vec<(NodeId, NodeId)>) -> Self {
        ends.sort_by_key(|&(from, _)| from);
        let first = (0..=nodes).map(|node| ends.partition_point(|(from, _)| from.index() < node)).collect();
        Self { first, ends }
    }

    pub fn leaving(&self, node: NodeId) -> Range<usize> {
        self.first[node.index()]..self.first[node.index() + 1]
    }
}

impl Parts {
    /// `None` for a node with no room.
    pub fn of(&self, node: NodeId) -> Option<usize> {
        self.part_of[node.index()].map(|part| part as usize)
    }
}

impl Passable {
    pub fn everywhere(graph: &Graph) -> Self {
        Self::new(graph, |_, _| true)
    }

    pub fn by(graph: &Graph, radius: f64) -> Self {
        Self::new(graph, |from, to| graph.fits(from, to, radius))
    }

    fn new(graph: &Graph, fits: impl Fn(NodeId, NodeId) -> bool) -> Self {
        let has_room: Vec<bool> = graph.nodes().map(|node| fits(node, node)).collect();
        let open = |&(from, to): &(NodeId, NodeId)| has_room[from.index()] && has_room[to.index()] && fits(from, to);
        let ends: Vec<_> = graph.lanes().map(|lane| (lane.from, lane.to)).filter(open).collect();
        let backward = Lanes::new(has_room.len(), ends.iter().map(|&(from, to)| (to, from)).collect());
        Self { forward: Lanes::new(has_room.len(), ends), backward, has_room }
    }

    pub(super) fn lanes(&self) -> &Lanes {
        &self.forward
    }

    /// Kosaraju's algorithm, with stacks of its own so that a long corridor cannot overflow the thread's.
    pub fn parts(&self) -> Parts {
        let mut open = self.has_room.clone();
        let mut members: Vec<Vec<NodeId>> = Vec::new();
        for root in self.finishing_order().into_iter().rev() {
            let (mut part, mut next) = (Vec::from_iter(std::mem::take(&mut open[root.index()]).then_some(root)), 0);
            while let Some(&node) = part.get(next) {
                let sources = self.backward.leaving(node).map(|lane| self.backward.ends[lane].1);
                part.extend(sources.filter(|source| std::mem::take(&mut open[source.index()])));
                next += 1;
            }
            part.sort();
            members.extend((!part.is_empty()).then_some(part));
        }
        members.sort_by_key(|part| (Reverse(part.len()), part[0]));
        let mut part_of = vec![None; open.len()];
        for (part, nodes) in (0..).zip(&members) {
            nodes.iter().for_each(|node| part_of[node.index()] = Some(part));
        }
        Parts { members, part_of }
    }

    /// By node: whether it can be reached from `home`, and whether `home` can be reached from it.
    pub(super) fn joined_with(&self, home: NodeId) -> [Vec<bool>; 2] {
        [&self.forward, &self.backward].map(|lanes| {
            let (mut seen, mut open) = (vec![false; self.has_room.len()], vec![home]);
            while let Some(node) = open.pop() {
                if !std::mem::replace(&mut seen[node.index()], true) {
                    open.extend(lanes.leaving(node).map(|lane| lanes.ends[lane].1));
                }
            }
            seen
        })
    }

    fn finishing_order(&self) -> Vec<NodeId> {
        let (mut open, mut order, mut stack) = (self.has_room.clone(), Vec::new(), Vec::new());
        for root in (0..open.len() as u32).map(NodeId) {
            stack.extend(std::mem::take(&mut open[root.index()]).then(|| (root, self.forward.leaving(root))));
            while let Some((node, lanes)) = stack.last_mut() {
                match lanes.map(|lane| self.forward.ends[lane].1).find(|target| open[target.index()]) {
                    Some(target) => {
                        open[target.index()] = false;
                        stack.push((target, self.forward.leaving(target)));
                    }
                    None => {
                        order.push(*node);
                        stack.pop();
                    }
                }
            }
        }
        order
    }

    /// Grows all parts at once into the narrow places. Where two meet is the middle of a gap between them.
    pub(super) fn gaps(&self, graph: &Graph, parts: &Parts) -> Vec<NodeId> {
        if graph.walls().is_none() {
            return Vec::new();
        }
        let mut owner = parts.part_of.clone();
        let mut queue: VecDeque<NodeId> = graph.nodes().filter(|node| self.has_room[node.index()]).collect();
        let mut gaps = BTreeMap::new();
        while let Some(node) = queue.pop_front() {
            let own = owner[node.index()];
            for &next in graph.neighbours(node) {
                match owner[next.index()] {
                    None => {
                        owner[next.index()] = own;
                        queue.push_back(next);
                    }
                    other if other != own => _ = gaps.entry((own.min(other), own.max(other))).or_insert(next),
                    _ => {}
                }
            }
        }
        gaps.into_values().collect()
    }
}
