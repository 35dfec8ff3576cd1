//! Pushing. A robot that is held up wishes for the next stretch of its route, and younger requests' robots get off it.
//! One that is hemmed in wishes for a way out in the first robot's name, which binds even that robot.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::Arc;

use giveway_plan::Cancelled;
use giveway_plan::internal::{Pose, Sweep};
use rustc_hash::FxHashMap;

use super::prices::rate;
use super::table::{Kind, Span, Table};
use super::{Guide, Run, key};
use crate::strategy::intent::{MAX_DEPTH, Wish};
use crate::strategy::pace::PUSH_REACH;
use crate::trail::sweeps_of;

const MOST_EXPANSIONS: usize = 4000;

impl Run<'_> {
    /// For a robot whose firm part is to end at `end`. With a guide, it presses for its own goal.
    pub(super) fn wishes(&mut self, table: &Table, guide: Option<&Guide>, end: Pose) -> Result<Vec<Wish>, Cancelled> {
        let (graph, job, mut wishes) = (self.graph, self.job, Vec::new());
        let start = self.figure().footing(end);
        if let Some((guide, (stamp, owner))) = guide.zip(job.intent.cause(job.own.id())) {
            let near_enough = (guide.cost(graph, start) - PUSH_REACH * job.pace.stride).max(0.0);
            let is_end = |run: &Run, pose| {
                guide.cost(graph, pose) <= near_enough
                    && (Pose::is_at(pose, guide.goal())
                        || !run.lanes.is_narrow(pose)
                        || guide.cost(graph, pose) <= near_enough - PUSH_REACH * job.pace.stride)
            };
            let poses = self.least_disturbing(table, start, Some(guide), is_end)?;
            wishes.extend(poses.map(|poses| Wish { stamp, owner: owner.clone(), depth: 0, poses }));
        }
        if let Some(pressing) = self.oldest_wish_on(end).filter(|wish| wish.depth < MAX_DEPTH) {
            let has_way_back = self.ways_back(end)?;
            let is_off = |run: &Run, pose| {
                has_way_back(pose) && !table.any(&run.sweep(pose, pose), |span| span.kind == Kind::Wish)
            };
            let poses = self.least_disturbing(table, start, None, is_off)?;
            wishes.extend(poses.map(|poses| Wish { depth: pressing.depth + 1, poses, ..pressing }));
        }
        Ok(wishes)
    }

    fn oldest_wish_on(&self, pose: Pose) -> Option<Wish> {
        let (own, place) = (&self.job.own, self.sweep(pose, pose));
        let cause = self.job.intent.cause(own.id());
        let on_it = self.job.peers.iter().filter(|peer| peer.is_heard).flat_map(|peer| {
            let is_on = |sweep: Sweep| sweep.overlaps(&place);
            peer.intent.wishes.iter().filter(move |wish| {
                wish.binds(cause) && sweeps_of(self.graph, peer.claim.figure(), &wish.poses).any(is_on)
            })
        });
        on_it.min_by_key(|wish| (wish.cause(), wish.depth)).cloned()
    }

    /// The route from `start` that is cheapest, if each robot that stands on it counts as a detour.
    fn least_disturbing(
        &mut self,
        table: &Table,
        start: Pose,
        guide: Option<&Guide>,
        is_end: impl Fn(&Run, Pose) -> bool,
    ) -> Result<Option<Arc<[Pose]>>, Cancelled> {
        let (graph, lanes) = (self.graph, self.job.rough_lanes(&self.job.own));
        let remaining = |pose| guide.map_or(0.0, |guide| guide.cost(graph, pose));
        let mut before = FxHashMap::default();
        let mut open = BinaryHeap::from([Reverse((0, 0, start, start))]);
        while let Some(Reverse((_, cost, pose, from))) = open.pop().filter(|_| before.len() < MOST_EXPANSIONS) {
            if before.contains_key(&pose) {
                continue;
            }
            self.expand()?;
            before.insert(pose, from);
            if is_end(self, pose) {
                let mut poses: Vec<_> =
                    std::iter::successors(Some(pose), |pose| (*pose != start).then(|| before[pose])).collect();
                poses.reverse();
                return Ok(Some(poses.into()));
            }
            for way in lanes.out_of(pose).filter(|way| remaining(way.to).is_finite()) {
                let sweep = self.sweep(way.from, way.to);
                if !self.is_closed(way.from, way.to) && !table.any(&sweep, Span::is_lasting) {
                    let pushes = table.any(&sweep, |span| matches!(span.kind, Kind::Rest | Kind::Pause));
                    let push = if pushes { rate::PUSHING * way.seconds } else { 0.0 };
                    let cost = cost + key(guide.map_or(way.seconds, |guide| guide.cost_of(way)) + push);
                    open.push(Reverse((cost + key(remaining(way.to)), cost, way.to, pose)));
                }
            }
        }
        Ok(None)
    }
}
