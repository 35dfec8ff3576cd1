//! When a robot of any figure may make a move. Each move holds all that it sweeps for all of its time.
//!
//! The timetable of the disc round the robot says who may be in the way. Real shapes are compared only with those.

use std::f64::consts::FRAC_PI_2;
use std::ops::Range;

use rustc_hash::FxHashMap;

use crate::geometry::slack::{INSTANT, PLAN_SLACK};
use crate::reservation::stencil::{Place, edge_place};
use crate::reservation::timetable::Block;
use crate::reservation::view::{Level, Reservations, View};
use crate::robot::body::Body;
use crate::robot::figure::Figure;
use crate::robot::pose::Pose;
use crate::robot::problem::Robot;
use crate::robot::sweep::Sweep;
use crate::route::trajectory::Trajectory;
use crate::work::{Cancelled, Work};
use crate::world::momentum::overhead;
use crate::world::way::Way;

/// In its own widths: how far a robot drives to get out of the way.
const GETTING_AWAY: f64 = 8.0;

pub(crate) struct Gaps<'a> {
    view: View<'a>,
    figure: &'a Figure,
    /// The slots of the robots that begin too close to this one.
    crowding: Vec<u32>,
    /// Whether discs say all that there is to say.
    is_round: bool,
    /// The starts of robots that are yet to plan, each with the time that it needs to get away.
    starts: Vec<(Sweep, f64)>,
    known: FxHashMap<(Pose, Pose), Range<usize>>,
    blocks: Vec<Block>,
}

impl Reservations {
    /// The view for a robot of any figure. Its blocks are the bare times at which others are near.
    pub fn gaps<'a>(
        &'a mut self,
        figure: &'a Figure,
        start: Pose,
        level: Level,
        work: &mut Work,
        cancelled: &dyn Fn() -> bool,
    ) -> Result<Gaps<'a>, Cancelled> {
        let instant = Body { speed: f64::INFINITY, ..figure.bounding_body() };
        Ok(Gaps::new(self.view(instant, level, &[], work, cancelled)?, figure, start))
    }
}

impl<'a> Gaps<'a> {
    /// `view` is that of the figure's [bounding body](Figure::bounding_body), at no time for any move.
    pub fn new(view: View<'a>, figure: &'a Figure, start: Pose) -> Self {
        let graph = view.world.graph();
        let crowding = view.others().filter(|(_, other)| other.crowds(graph, figure, start));
        let crowding: Vec<_> = crowding.map(|(slot, _)| slot).collect();
        let is_round =
            crowding.is_empty() && !view.has_footprints && figure.footprint().is_none() && !graph.has_curves();
        Self { view, figure, crowding, is_round, starts: Vec::new(), known: FxHashMap::default(), blocks: Vec::new() }
    }

    /// Leaves those of `later` that are slow to set out the time to do so. Else many fail, and each failure costs a round.
    pub fn spare<'r>(&mut self, start: Pose, later: impl Iterator<Item = &'r Robot>) {
        let (graph, body) = (self.view.world.graph(), self.figure.body());
        let (own, here) = (self.figure.stand(graph, start), self.figure.position(graph, start));
        for robot in later.filter(|robot| robot.chassis.has_heading()) {
            let (metres, speed) = (GETTING_AWAY * 2.0 * robot.body.radius, robot.body.speed);
            let turning = robot.heading.map_or(0.0, |_| FRAC_PI_2 / robot.chassis.turning());
            let seconds =
                turning + metres / speed + overhead(metres, speed, robot.chassis.acceleration.unwrap_or(f64::INFINITY));
            if here.distance(robot.position(graph)) < seconds * body.speed + body.radius + robot.body.radius {
                let place = Figure::of(robot).stand(graph, robot.start_pose());
                self.starts.extend((!place.overlaps(&own)).then_some((place, seconds)));
            }
        }
        self.starts.sort_by(|a, b| b.1.total_cmp(&a.1));
    }

    /// Says whether that changes anything.
    pub fn spare_none(&mut self) -> bool {
        !std::mem::take(&mut self.starts).is_empty()
    }

    /// The end of the time for which the robot may go on standing at `pose`. It is before `time` if it may not.
    #[inline]
    pub fn stay(&mut self, pose: Pose, time: f64) -> f64 {
        let (from, until) = self.gap([pose; 2], pose.node().0, time - 2.0 * INSTANT);
        if from <= time + INSTANT { until } else { f64::NEG_INFINITY }
    }

    /// The first free time for `way` that ends after `time`. It begins at infinity if there is none.
    #[inline]
    pub fn after(&mut self, way: Way, time: f64) -> (f64, f64) {
        let place = if way.is_turn() || way.from.is_aside() {
            way.from.node().0
        } else {
            edge_place(self.view.world.graph(), way.index)
        };
        if self.starts.first().is_none_or(|&(_, latest)| latest <= time) {
            return self.gap([way.from, way.to], place, time);
        }
        let sweep = self.figure.sweep(self.view.world.graph(), way.from, way.to);
        let spared =
            self.starts.iter().find(|(place, _)| place.overlaps(&sweep)).map_or(f64::NEG_INFINITY, |&(_, until)| until);
        let (from, until) = self.gap([way.from, way.to], place, time.max(spared));
        (from.max(spared), until)
    }

    /// From when on the robot may stand at `pose` for good.
    pub fn free_for_good(&mut self, pose: Pose) -> f64 {
        let mut gap = (f64::NEG_INFINITY, f64::MIN);
        while gap.1 < f64::INFINITY {
            gap = self.gap([pose; 2], pose.node().0, gap.1);
        }
        gap.0
    }

    /// From when on a lane is surely shut for good. Only discs tell, so for any other shape it never is.
    pub fn closing(&mut self, lane: Way) -> f64 {
        let place = edge_place(self.view.world.graph(), lane.index);
        let lasting = self.is_round.then(|| self.view.blocks(place).find(|block| block.end == f64::INFINITY));
        lasting.flatten().map_or(f64::INFINITY, |block| block.start)
    }

    /// Whether a search could have returned `trajectory`.
    pub fn admits(&mut self, trajectory: &Trajectory) -> bool {
        let graph = self.view.world.graph();
        trajectory.holds().all(|index| {
            let ([from, to], start, end) =
                (trajectory.hold_poses(index), trajectory.hold(index).start, trajectory.hold(index).end);
            let edge = graph.edge(from.node(), to.node()).map(|edge| edge_place(graph, edge));
            let gap = self.gap([from, to], edge.unwrap_or(from.node().0), start + INSTANT);
            gap.0 <= start + INSTANT && end <= gap.1 + INSTANT
        })
    }

    #[inline]
    fn gap(&mut self, poses: [Pose; 2], place: Place, time: f64) -> (f64, f64) {
        if self.is_round && !poses[0].is_aside() {
            return first_gap(self.view.blocks(place), time);
        }
        let range = self.known.get(&poses.into()).cloned().unwrap_or_else(|| self.compare(poses, place));
        first_gap(self.blocks[range].iter(), time)
    }

    fn compare(&mut self, [from, to]: [Pose; 2], place: Place) -> Range<usize> {
        let graph = self.view.world.graph();
        let (own, first) = (self.figure.sweep(graph, from, to), self.blocks.len());
        let suspects: Vec<_> = match from.is_aside() {
            true => self.view.others().map(|(slot, _)| Block { start: f64::MIN, end: f64::INFINITY, slot }).collect(),
            false => self.view.blocks(place).copied().collect(),
        };
        for suspect @ Block { slot, .. } in suspects {
            let Some(other) = self.view.trajectory(slot) else {
                self.blocks.push(suspect);
                continue;
            };
            for index in other.holds_within(suspect.start..suspect.end) {
                let its = other.sweep(graph, index);
                if own.overlaps_by(PLAN_SLACK, &its) && !(self.crowding.contains(&slot) && own.is_parting(&its)) {
                    let Range { start, end } = other.hold(index);
                    self.blocks.push(Block { start, end, slot });
                }
            }
        }
        self.blocks[first..].sort_by(|a, b| a.start.total_cmp(&b.start));
        self.known.insert((from, to), first..self.blocks.len());
        first..self.blocks.len()
    }
}

/// The blocks are sorted by start.
#[inline]
fn first_gap<'a>(blocks: impl Iterator<Item = &'a Block>, time: f64) -> (f64, f64) {
    let mut free_from = f64::NEG_INFINITY;
    for block in blocks {
        if block.start > time && block.start > free_from + INSTANT {
            return (free_from, block.start);
        }
        free_from = free_from.max(block.end);
    }
    (free_from, f64::INFINITY)
}
