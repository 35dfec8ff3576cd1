//! Pushing. A robot that is held up wishes for the next stretch of its route, and younger requests' robots get off it.
//! One that is hemmed in wishes for a way out in the first robot's name, which binds even that robot.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::Arc;

use giveway_plan::{Cancelled, NodeId};
use rustc_hash::FxHashMap;

use super::prices::rate;
use super::table::{Kind, Span, Table};
use super::{Guide, Run, key};
use crate::footprint::{overlap, paths_of};
use crate::strategy::intent::{MAX_DEPTH, Wish};
use crate::strategy::pace::PUSH_REACH;

const MOST_EXPANSIONS: usize = 4000;

impl Run<'_> {
    /// For a robot whose firm part is to end at `end`. With a guide, it presses for its own goal.
    pub(super) fn wishes(&mut self, table: &Table, guide: Option<&Guide>, end: NodeId) -> Result<Vec<Wish>, Cancelled> {
        let (graph, job, mut wishes) = (self.graph, self.job, Vec::new());
        if let Some((guide, (stamp, owner))) = guide.zip(job.intent.cause(job.own.id())) {
            let near_enough = (guide.cost(graph, end) - PUSH_REACH * job.pace.stride).max(0.0);
            let is_end = |run: &Run, node| {
                guide.cost(graph, node) <= near_enough
                    && (node == guide.goal()
                        || !run.lanes.is_narrow(node)
                        || guide.cost(graph, node) <= near_enough - PUSH_REACH * job.pace.stride)
            };
            let nodes = self.least_disturbing(table, end, Some(guide), is_end)?;
            wishes.extend(nodes.map(|nodes| Wish { stamp, owner: owner.clone(), depth: 0, nodes }));
        }
        if let Some(pressing) = self.oldest_wish_on(end).filter(|wish| wish.depth < MAX_DEPTH) {
            let has_way_back = job.world.ways_back(job.own.body().radius, end);
            let is_off = |_: &Run, node| {
                has_way_back(node) && !table.any(graph.segment(node, node), |span| span.kind == Kind::Wish)
            };
            let nodes = self.least_disturbing(table, end, None, is_off)?;
            wishes.extend(nodes.map(|nodes| Wish { depth: pressing.depth + 1, nodes, ..pressing }));
        }
        Ok(wishes)
    }

    fn oldest_wish_on(&self, node: NodeId) -> Option<Wish> {
        let (own, place) = (&self.job.own, self.graph.segment(node, node));
        let cause = self.job.intent.cause(own.id());
        let on_it = self.job.peers.iter().filter(|peer| peer.is_heard).flat_map(|peer| {
            let is_on = move |path| overlap(path, peer.claim.body().radius, place, own.body().radius);
            peer.intent
                .wishes
                .iter()
                .filter(move |wish| wish.binds(cause) && paths_of(self.graph, &wish.nodes).any(is_on))
        });
        on_it.min_by_key(|wish| (wish.cause(), wish.depth)).cloned()
    }

    /// The route from `start` that is cheapest, if each robot that stands on it counts as a detour.
    fn least_disturbing(
        &mut self,
        table: &Table,
        start: NodeId,
        guide: Option<&Guide>,
        is_end: impl Fn(&Run, NodeId) -> bool,
    ) -> Result<Option<Arc<[NodeId]>>, Cancelled> {
        let graph = self.graph;
        let remaining = |node| guide.map_or(0.0, |guide| guide.cost(graph, node));
        let mut before = FxHashMap::default();
        let mut open = BinaryHeap::from([Reverse((0, 0, start, start))]);
        while let Some(Reverse((_, cost, node, from))) = open.pop().filter(|_| before.len() < MOST_EXPANSIONS) {
            if before.contains_key(&node) {
                continue;
            }
            self.expand()?;
            before.insert(node, from);
            if is_end(self, node) {
                let mut nodes: Vec<_> =
                    std::iter::successors(Some(node), |node| (*node != start).then(|| before[node])).collect();
                nodes.reverse();
                return Ok(Some(nodes.into()));
            }
            for way in self.lanes.out_of(node).filter(|way| remaining(way.to).is_finite()) {
                let path = graph.segment(way.from, way.to);
                if !self.is_closed(way.from, way.to) && !table.any(path, Span::is_lasting) {
                    let pushes = table.any(path, |span| matches!(span.kind, Kind::Rest | Kind::Pause));
                    let push = if pushes { rate::PUSHING * way.seconds } else { 0.0 };
                    let cost = cost + key(guide.map_or(way.seconds, |guide| guide.cost_of(way)) + push);
                    open.push(Reverse((cost + key(remaining(way.to)), cost, way.to, node)));
                }
            }
        }
        Ok(None)
    }
}
