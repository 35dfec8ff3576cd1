//! Safe-interval path planning for a robot that turns and accelerates.
//!
//! A label's time is when the robot could stand there. A lane is held from the earliest that the robot can enter it
//! until the latest that it can leave it, so that the route is free wherever the robot later turns out to brake.
//! To let another pass, a robot sets out later if it can, and else stops on the way.
//!
//! It does not seek the earliest arrival. A robot that is slow to turn would win a second by a zigzag, which the
//! first delay on a real floor takes back, so waiting costs less than driving. In a crowd the search grows greedy.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rustc_hash::FxHashMap;

use crate::distance::table::Distances;
use crate::geometry::slack::INSTANT;
use crate::reservation::gaps::Gaps;
use crate::robot::pose::Pose;
use crate::route::trajectory::{TimedMove, Trajectory};
use crate::search::deadlines::Deadlines;
use crate::search::queue_key;
use crate::work::{Cancelled, POLL_EVERY, Work};
use crate::world::lanes::Lanes;
use crate::world::momentum::Momentum;
use crate::world::shared::World;
use crate::world::way::Way;

/// What a second of waiting costs, beside one of driving.
const WAITING: f64 = 0.05;
/// How much more the time left counts than the time spent, at first. The estimates are rounded, so that much is needed
/// to follow one of many equal routes to its end.
const GREED: f64 = 1.001;
/// The greed grows after each so many expansions: this many, and this many for every lane of the trip.
const PATIENCE: (f64, f64) = (120.0, 3.0);
/// It grows by this much, up to this.
const MORE_GREED: (f64, f64) = (0.4, 3.0);
/// A search that has expanded one state for so many nodes of the map may be shut out, and measures its deadlines.
const NODES_A_STATE: usize = 2;
const NO_PARENT: u32 = u32::MAX;

/// The memory of a search, reused by the next.
#[derive(Default)]
pub(crate) struct MotionSearch {
    labels: Vec<Label>,
    leads: Vec<Lead>,
    queue: BinaryHeap<Reverse<u128>>,
    /// By pose and the end of its safe interval: the earliest time that has been expanded.
    expanded: FxHashMap<(Pose, u64), f64>,
    /// Labels that are dearer than one expanded, but earlier. They are tried only if all else fails.
    spare: Vec<u32>,
    ways: Vec<Way>,
}

/// A label to expand, or one lane out of it that has only been estimated. Most of those are never tried.
#[derive(Clone, Copy)]
struct Lead {
    label: u32,
    slot: Option<u32>,
    spent: f64,
    remaining: f64,
}

#[derive(Clone, Copy)]
struct Label {
    /// The move that leads to it.
    way: Way,
    time: f64,
    momentum: Momentum,
    /// The part of that time for which it has stood.
    waited: f64,
    /// Once it is expanded: until when it may stand there.
    until: f64,
    origin: Origin,
    /// How much later yet its run could begin.
    slack: f64,
    parent: u32,
}

#[derive(Clone, Copy)]
enum Origin {
    /// The move begins from a stand at this time.
    Stand(f64),
    /// It follows the one before without a stop, if their run begins this much later.
    Rolling(f64),
}

/// One search.
struct Run<'a, 'g> {
    memory: &'a mut MotionSearch,
    world: &'a World,
    lanes: &'a Lanes,
    gaps: &'a mut Gaps<'g>,
    distances: &'a Distances,
    /// No route ends before this.
    floor: f64,
    deadlines: Deadlines,
    greed: f64,
    /// Once the queue has run dry, the search goes by time alone, and so misses no route.
    is_thorough: bool,
}

impl MotionSearch {
    /// `lanes` know the goal.
    #[allow(clippy::too_many_arguments)]
    pub fn search(
        &mut self,
        world: &World,
        lanes: &Lanes,
        gaps: &mut Gaps,
        [start, goal]: [Pose; 2],
        distances: &Distances,
        work: &mut Work,
        cancelled: &dyn Fn() -> bool,
    ) -> Result<Option<Trajectory>, Cancelled> {
        self.labels.clear();
        self.leads.clear();
        self.queue.clear();
        self.expanded.clear();
        self.spare.clear();
        let floor = lanes.arrivals(start, goal).map(|pose| gaps.free_for_good(pose)).fold(f64::INFINITY, f64::min);
        let mut run = Run {
            memory: self,
            world,
            lanes,
            gaps,
            distances,
            floor,
            deadlines: Deadlines::default(),
            greed: GREED,
            is_thorough: false,
        };
        run.push(NO_PARENT, Way::stay(start), (0.0, Momentum::default()), Origin::Stand(0.0), 0.0, None);
        let lanes_long = distances.trip().unwrap_or(0.0) * lanes.figure().body().speed / lanes.mean_length();
        let (patience, began) = ((PATIENCE.0 + PATIENCE.1 * lanes_long) as u64, work.expansions);
        let doubt = (world.graph().node_count() / NODES_A_STATE).max(1) as u64;
        while let Some(Lead { label: index, slot, remaining, .. }) = run.pop() {
            if let Some(slot) = slot {
                run.take_lane(index, slot as usize, remaining);
                continue;
            }
            let label = &mut run.memory.labels[index as usize];
            label.until = run.gaps.stay(label.way.to, label.time);
            let earliest = run.memory.expanded.entry((label.way.to, label.until.to_bits())).or_insert(f64::INFINITY);
            if label.time > *earliest - 1e-6 || label.until < label.time - INSTANT {
                continue;
            }
            if earliest.is_finite() && !run.is_thorough {
                run.memory.spare.push(index);
                continue;
            }
            *earliest = label.time;
            if label.until == f64::INFINITY && label.way.to.serves(goal) {
                return Ok(Trajectory::driving(world.graph(), lanes.figure(), start, run.moves_to(index)).ok());
            }
            work.expansions += 1;
            if work.expansions.is_multiple_of(POLL_EVERY) && cancelled() {
                return Err(Cancelled);
            }
            if (work.expansions - began).is_multiple_of(patience) && run.greed < MORE_GREED.1 && !run.is_thorough {
                run.reorder(run.greed + MORE_GREED.0);
            }
            if work.expansions - began == doubt {
                run.measure_deadlines(goal, work);
            }
            run.expand(index, goal);
        }
        Ok(None)
    }
}

impl Run<'_, '_> {
    fn pop(&mut self) -> Option<Lead> {
        if self.memory.queue.is_empty() && !std::mem::replace(&mut self.is_thorough, true) {
            self.greed = 0.0;
            std::mem::take(&mut self.memory.spare).into_iter().for_each(|label| self.queue(label, None, 0.0));
        }
        self.memory.queue.pop().map(|Reverse(key)| self.memory.leads[key as u32 as usize])
    }

    /// Drops whatever is too late already.
    fn measure_deadlines(&mut self, goal: Pose, work: &mut Work) {
        self.deadlines = Deadlines::measure(self.lanes, self.gaps, goal.node(), work);
        let MotionSearch { labels, leads, queue, spare, .. } = &mut *self.memory;
        let is_in_time = |label: u32| {
            let Label { way, time, .. } = &labels[label as usize];
            !self.deadlines.is_missed(way.to, *time)
        };
        queue.retain(|&Reverse(key)| is_in_time(leads[key as u32 as usize].label));
        spare.retain(|&label| is_in_time(label));
    }

    fn reorder(&mut self, greed: f64) {
        self.greed = greed;
        let MotionSearch { queue, leads, .. } = &mut *self.memory;
        *queue =
            queue.iter().map(|&Reverse(key)| key as u32 as usize).map(|index| leads[index].key(greed, index)).collect();
    }

    fn expand(&mut self, index: u32, goal: Pose) {
        let label = self.memory.labels[index as usize];
        let pose = label.way.to;
        // A disc turns only to take a lane, so those need no labels of their own in the queue.
        let is_simple = self.lanes.figure().footprint().is_none() && !pose.is_aside() && !pose.is_at(goal);
        if let Some(compass) = self.distances.compass().filter(|_| is_simple) {
            for slot in self.lanes.slots_from(pose.node()) {
                self.queue(index, Some(slot as u32), compass.cost_by(pose, label.momentum, slot));
            }
            return;
        }
        let mut ways = std::mem::take(&mut self.memory.ways);
        ways.clear();
        // A disc gains nothing by two turns in a row.
        let has_turned = label.way.is_turn() && label.parent != NO_PARENT && self.lanes.figure().footprint().is_none();
        self.lanes.write_ways(label.way.to, !has_turned, &mut ways);
        ways.iter().for_each(|&way| self.take(index, way, None));
        self.memory.ways = ways;
    }

    /// `remaining` is the estimate from the label, by that lane.
    fn take_lane(&mut self, index: u32, slot: usize, remaining: f64) {
        let (label, lane) = (self.memory.labels[index as usize], self.lanes.drive_in(slot));
        let Some(seconds) = self.lanes.seconds_to_face(label.way.to, lane.from.heading) else {
            return self
                .lanes
                .blended(label.way.to, lane)
                .into_iter()
                .for_each(|way| self.take(index, way, Some(remaining)));
        };
        if label.time + seconds <= label.until {
            let way = Way { to: lane.from, seconds, ..Way::stay(label.way.to) };
            let (time, momentum, origin) = (label.time + seconds, Momentum::default(), Origin::Stand(label.time));
            self.memory.labels.push(Label { way, time, momentum, origin, parent: index, ..label });
            self.take(self.memory.labels.len() as u32 - 1, lane, Some(remaining - seconds));
        }
    }

    /// `remaining` is the estimate from the start of `way`, if that is known.
    fn take(&mut self, index: u32, way: Way, remaining: Option<f64>) {
        let label = self.memory.labels[index as usize];
        let left = remaining.map(|remaining| remaining - self.lanes.after(label.momentum, way).0);
        if label.momentum.carries_into(way) {
            if !self.roll_on(index, &label, way, left) {
                self.set_out(index, &label, way, None);
            }
        } else {
            self.set_out(index, &label, way, left);
        }
    }

    /// Says whether a stop could add nothing, as the lane stays free for as long as the robot could stay here.
    fn roll_on(&mut self, index: u32, label: &Label, way: Way, left: Option<f64>) -> bool {
        let (seconds, momentum) = self.lanes.after(label.momentum, way);
        let enters = label.time - label.momentum.lag;
        let mut gap = self.gaps.after(way, enters);
        while gap.0 <= enters + label.slack + INSTANT && gap.0 < f64::INFINITY {
            let delay = self.world.next_departure(0.0, gap.0 - enters);
            let time = label.time + delay + seconds;
            if delay <= label.slack + INSTANT && time <= gap.1 + INSTANT {
                let slack = (label.slack - delay).min(gap.1 - time);
                self.push(index, way, (time, momentum), Origin::Rolling(delay), slack, left);
                if gap.1 >= label.until {
                    return true;
                }
            }
            if gap.1 == f64::INFINITY {
                break;
            }
            gap = self.gaps.after(way, gap.1);
        }
        false
    }

    /// From a stand, in each free time of the move that begins while the robot may stay.
    fn set_out(&mut self, index: u32, label: &Label, way: Way, left: Option<f64>) {
        let ((seconds, momentum), until) = (self.lanes.after(Momentum::default(), way), label.until);
        let mut gap = self.gaps.after(way, label.time);
        while gap.0 <= until + INSTANT && gap.0 < f64::INFINITY {
            let departure = self.world.next_departure(label.time, gap.0);
            let time = departure + seconds;
            if departure <= until + INSTANT && time <= gap.1 + INSTANT {
                let slack = (until - departure).min(gap.1 - time);
                self.push(index, way, (time, momentum), Origin::Stand(departure), slack, left);
            }
            if gap.1 >= until {
                break;
            }
            gap = self.gaps.after(way, gap.1);
        }
    }

    #[inline]
    fn push(
        &mut self,
        parent: u32,
        way: Way,
        (time, momentum): (f64, Momentum),
        origin: Origin,
        slack: f64,
        left: Option<f64>,
    ) {
        if self.deadlines.is_missed(way.to, time) {
            return;
        }
        let labels = &mut self.memory.labels;
        let waited = labels.get(parent as usize).map_or(0.0, |before| match origin {
            Origin::Stand(departure) => before.waited + departure - before.time,
            Origin::Rolling(delay) => before.waited + delay,
        });
        labels.push(Label { way, time, momentum, waited, until: f64::NAN, origin, slack, parent });
        let left = left.unwrap_or_else(|| self.distances.estimate_for(self.world.graph(), way.to, momentum));
        self.queue(self.memory.labels.len() as u32 - 1, None, left);
    }

    #[inline]
    fn queue(&mut self, index: u32, slot: Option<u32>, remaining: f64) {
        let MotionSearch { labels, leads, queue, .. } = &mut *self.memory;
        let (label, remaining) = (&labels[index as usize], remaining.max(0.0));
        let waits = label.waited + (self.floor - label.time - remaining).max(0.0);
        let spent = if self.is_thorough { label.time } else { label.time - label.waited + WAITING * waits };
        if (spent + remaining).is_finite() {
            let lead = Lead { label: index, slot, spent, remaining };
            queue.push(lead.key(self.greed, leads.len()));
            leads.push(lead);
        }
    }

    /// The times at which the robot really passes each node, now that it is known where it brakes.
    fn moves_to(&self, last: u32) -> Vec<TimedMove> {
        let labels = &self.memory.labels;
        let mut moves = Vec::new();
        let (mut label, mut delay) = (&labels[last as usize], 0.0);
        // Seen backwards from the end of the run: when that is, the seconds to it from a stand, and the momentum.
        let (mut arrive, mut end, mut left, mut braking) = (label.time, label.time, 0.0, Momentum::default());
        while let Some(before) = labels.get(label.parent as usize) {
            let seconds;
            (seconds, braking) = self.lanes.after(braking, label.way);
            left += seconds;
            let depart = match label.origin {
                Origin::Stand(departure) => departure + delay,
                Origin::Rolling(more) => {
                    delay += more;
                    let (latest, earliest) = (before.time + delay, before.time + delay - before.momentum.lag);
                    let real = if braking.speed < before.momentum.speed { end - left + braking.lag } else { earliest };
                    real.min(latest).min(arrive - label.way.seconds).max(earliest)
                }
            };
            moves.push(TimedMove { to: label.way.to, depart, arrive });
            arrive = depart;
            if matches!(label.origin, Origin::Stand(_)) {
                (arrive, end, left, braking, delay) = (before.time, before.time, 0.0, Momentum::default(), 0.0);
            }
            label = before;
        }
        moves.reverse();
        moves
    }
}

impl Lead {
    #[inline]
    fn key(&self, greed: f64, index: usize) -> Reverse<u128> {
        Reverse(queue_key::new(self.spent + greed * self.remaining, self.remaining, index))
    }
}
