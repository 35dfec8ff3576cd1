//! The obstacles that searches have been shown, and which of them the next search sees.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::geometry::slack::INSTANT;
use crate::map::node::NodeId;
use crate::reservation::obstacle::{Obstacle, Zone};
use crate::reservation::stencil::{Buckets, Place, edge_place};
use crate::reservation::timetable::{Block, Timetable};
use crate::robot::body::Body;
use crate::robot::figure::Figure;
use crate::robot::pose::Pose;
use crate::route::trajectory::Trajectory;
use crate::work::{Cancelled, Work};
use crate::world::shared::{Passage, World};

/// Timetables are kept for this many kinds of robot. One that is dropped is rebuilt when next needed.
pub(crate) const KINDS_KEPT: usize = 16;

/// How hard an obstacle is to get rid of. A search can be told to ignore the lesser ones.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Level {
    Hidden,
    /// Another order of priorities might remove it.
    Movable,
    Fixed,
    /// Above all obstacles: a search from this level sees none.
    EmptyFloor,
}

pub(crate) struct Reservations {
    world: Arc<World>,
    slots: Vec<Option<Obstacle>>,
    levels: Vec<Level>,
    slot_at: FxHashMap<usize, u32>,
    vacant: Vec<u32>,
    shown: Vec<u32>,
    /// Whether any that is shown has a footprint, which its disc overstates.
    pub has_footprints: bool,
    /// The most recently used first, each with how many of `shown` it is known to have.
    timetables: Vec<(Timetable, usize)>,
    buckets: Option<Buckets>,
    /// How many obstacles there may be before the forgotten ones are looked for.
    sweep_at: usize,
}

impl Reservations {
    pub fn new(world: Arc<World>) -> Self {
        let (slots, levels, slot_at, vacant, shown, timetables) = Default::default();
        Self {
            world,
            slots,
            levels,
            slot_at,
            vacant,
            shown,
            has_footprints: false,
            timetables,
            buckets: None,
            sweep_at: 0,
        }
    }

    pub fn hide_all(&mut self) {
        self.has_footprints = false;
        self.shown.drain(..).for_each(|slot| self.levels[slot as usize] = Level::Hidden);
        self.timetables.iter_mut().for_each(|(_, entered)| *entered = 0);
    }

    /// Forgets every obstacle. None may have been hidden from a search since the last time.
    pub fn clear(&mut self) {
        self.hide_all();
        self.timetables.iter_mut().for_each(|(timetable, _)| timetable.clear());
        (self.slots, self.levels, self.slot_at, self.vacant) = Default::default();
    }

    pub fn show(&mut self, obstacle: &Obstacle, level: Level) {
        let slot = *self.slot_at.entry(obstacle.address()).or_insert_with(|| {
            let slot = self.vacant.pop().unwrap_or_else(|| {
                self.slots.push(None);
                self.levels.push(Level::Hidden);
                self.slots.len() as u32 - 1
            });
            self.slots[slot as usize] = Some(obstacle.clone());
            slot
        });
        self.levels[slot as usize] = level;
        self.shown.push(slot);
        self.has_footprints |=
            obstacle.trajectory().is_some_and(|it| !it.is_plain() && it.figure().footprint().is_some());
    }

    pub fn hide(&mut self, obstacle: &Obstacle) {
        if let Some(&slot) = self.slot_at.get(&obstacle.address()) {
            self.levels[slot as usize] = Level::Hidden;
        }
    }

    /// Brings the timetable for `body` up to date, and returns the obstacles from `level` up as that robot sees them.
    pub fn view<'a>(
        &'a mut self,
        body: Body,
        level: Level,
        zones: &'a [Zone],
        work: &mut Work,
        cancelled: &dyn Fn() -> bool,
    ) -> Result<View<'a>, Cancelled> {
        self.sweep(cancelled)?;
        match self.timetables.iter().position(|(timetable, _)| timetable.body == body) {
            Some(position) => self.timetables[..=position].rotate_right(1),
            None => {
                self.timetables.truncate(KINDS_KEPT - 1);
                self.timetables.insert(0, (Timetable::new(self.world.clone(), body), 0));
            }
        }
        let (timetable, entered) = &mut self.timetables[0];
        while let Some(&slot) = self.shown.get(*entered) {
            if let Some(obstacle) = self.slots[slot as usize].as_ref().filter(|_| !timetable.has(slot)) {
                timetable.enter(slot, obstacle, &mut self.buckets, cancelled)?;
                work.reserved += obstacle.size();
            }
            *entered += 1;
        }
        let passage = self.world.passage(body.radius);
        let sight = Sight { levels: &self.levels, least: level };
        let (slots, shown, has_footprints) = (&self.slots[..], &self.shown[..], self.has_footprints);
        Ok(View { world: &self.world, body, has_footprints, passage, timetable, sight, zones, slots, shown })
    }

    /// Whether a robot that is shown begins too close to one at `start`.
    pub fn is_crowded(&self, figure: &Figure, start: Pose) -> bool {
        let mut others = self.shown.iter().filter_map(|&slot| self.slots[slot as usize].as_ref()?.trajectory());
        others.any(|other| other.crowds(self.world.graph(), figure, start))
    }

    fn sweep(&mut self, cancelled: &dyn Fn() -> bool) -> Result<(), Cancelled> {
        if self.slot_at.len() < self.sweep_at {
            return Ok(());
        }
        for slot in 0..self.slots.len() {
            let hidden = self.levels[slot] == Level::Hidden;
            if let Some(obstacle) = self.slots[slot].as_ref().filter(|obstacle| hidden && obstacle.is_forgotten()) {
                self.timetables.iter_mut().try_for_each(|(timetable, _)| timetable.remove(slot as u32, cancelled))?;
                self.slot_at.remove(&obstacle.address());
                self.slots[slot] = None;
                self.vacant.push(slot as u32);
            }
        }
        self.sweep_at = self.slot_at.len() + self.slot_at.len() / 4 + 8;
        Ok(())
    }
}

/// The floor as one search sees it.
pub(crate) struct View<'a> {
    pub world: &'a World,
    pub body: Body,
    pub has_footprints: bool,
    passage: Arc<Passage>,
    timetable: &'a mut Timetable,
    sight: Sight<'a>,
    zones: &'a [Zone],
    slots: &'a [Option<Obstacle>],
    shown: &'a [u32],
}

impl<'a> View<'a> {
    pub fn trajectory(&self, slot: u32) -> Option<&'a Trajectory> {
        self.slots[slot as usize].as_ref()?.trajectory()
    }

    /// The trajectories that it sees, with their slots.
    pub fn others(&self) -> impl Iterator<Item = (u32, &'a Trajectory)> {
        let seen = self.shown.iter().filter(|&&slot| self.sight.levels[slot as usize] >= self.sight.least);
        seen.filter_map(|&slot| Some((slot, self.trajectory(slot)?)))
    }

    /// Infinite for an edge that the robot cannot use.
    pub fn duration(&self, edge: usize) -> f64 {
        let graph = self.world.graph();
        let bars =
            |zone: &Zone| zone.bars(graph, &self.body.into(), graph.source(edge).into(), graph.target(edge).into());
        if self.zones.iter().any(bars) {
            return f64::INFINITY;
        }
        self.passage.lengths[edge] / graph.edge_speed(edge, self.body.speed)
    }

    pub fn typical_duration(&self) -> f64 {
        self.passage.mean_length / self.body.speed
    }

    /// Calls `visit` with each closed interval in which the robot may be at `node`, in order.
    pub fn safe_intervals(&mut self, node: NodeId, mut visit: impl FnMut(f64, f64)) {
        let mut free_from = f64::NEG_INFINITY;
        for block in self.blocks(node.0) {
            if block.start > free_from + INSTANT {
                visit(free_from, block.start);
            }
            free_from = free_from.max(block.end);
        }
        if free_from < f64::INFINITY {
            visit(free_from, f64::INFINITY);
        }
    }

    /// From when on `node` is safe for good. Infinite if never.
    pub fn free_for_good(&mut self, node: NodeId) -> f64 {
        self.blocks(node.0).map(|block| block.end).fold(f64::NEG_INFINITY, f64::max)
    }

    /// The first time at or after `wanted` at which a robot that came at `arrival` may set out on `edge`.
    pub fn departure(&mut self, edge: usize, arrival: f64, wanted: f64) -> f64 {
        let world = self.world;
        self.first_gap(edge, world.next_departure(arrival, wanted), |time| world.next_departure(arrival, time))
    }

    pub fn first_gap(&mut self, edge: usize, mut time: f64, round_up: impl Fn(f64) -> f64) -> f64 {
        for block in self.timetable.blocks(edge_place(self.world.graph(), edge)) {
            if time <= block.start + INSTANT {
                break;
            }
            if time < block.end - INSTANT && self.sight.sees(block) {
                time = round_up(block.end);
            }
        }
        time
    }

    pub fn is_free(&mut self, node: NodeId, from: f64, until: f64) -> bool {
        let mut begun = self
            .timetable
            .blocks(node.0)
            .iter()
            .take_while(|block| block.start < until - INSTANT || block.start <= 0.0);
        !begun.any(|block| block.end > from + INSTANT && self.sight.sees(block))
    }

    /// The level of each obstacle that closes `edge` for good.
    pub fn lasting_blocks(&mut self, edge: usize) -> impl Iterator<Item = Level> {
        let sight = self.sight;
        let lasting = self.blocks(edge_place(self.world.graph(), edge)).filter(|block| block.end == f64::INFINITY);
        lasting.map(move |block| sight.level_of(block))
    }

    /// Whether a search could have returned `trajectory`.
    pub fn admits(&mut self, trajectory: &Trajectory) -> bool {
        let stops = trajectory.stops();
        stops.iter().all(|stop| self.is_free(stop.node, stop.arrive, stop.depart))
            && stops.windows(2).all(|pair| self.may_leave(pair[0].node, pair[1].node, pair[0].depart))
    }

    fn may_leave(&mut self, from: NodeId, to: NodeId, time: f64) -> bool {
        self.world.graph().edge(from, to).is_some_and(|edge| self.first_gap(edge, time, |later| later) == time)
    }

    #[inline]
    pub fn blocks(&mut self, place: Place) -> impl Iterator<Item = &Block> {
        self.timetable.blocks(place).iter().filter(|block| self.sight.sees(block))
    }
}

/// Which obstacles a search sees.
#[derive(Clone, Copy)]
struct Sight<'a> {
    levels: &'a [Level],
    least: Level,
}

impl Sight<'_> {
    fn level_of(self, block: &Block) -> Level {
        self.levels[block.slot as usize]
    }

    fn sees(self, block: &Block) -> bool {
        self.level_of(block) >= self.least
    }
}
