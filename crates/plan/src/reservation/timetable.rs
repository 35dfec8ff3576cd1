//! For one kind of robot, when each node and edge is unsafe.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::geometry::slack::INSTANT;
use crate::geometry::window::Window;
use crate::reservation::obstacle::{Hold, Obstacle};
use crate::reservation::stencil::{Buckets, Place, Stencils, edge_place};
use crate::robot::body::Body;
use crate::settings::Rule;
use crate::work::Cancelled;
use crate::world::shared::World;

/// An open interval in which a robot must not be at a node, or set out on an edge.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Block {
    pub start: f64,
    pub end: f64,
    /// The slot of the obstacle that causes it.
    pub slot: u32,
}

/// Obstacles are entered and removed one at a time.
///
/// A robot hears of far more places than its search reads. So a new block is only chained to the one before it at its
/// place, and a chain is sorted into the place's list when that is read.
pub(crate) struct Timetable {
    world: Arc<World>,
    pub body: Body,
    /// By place, an index into `lists`. The list at zero stays empty.
    list_of: Vec<u32>,
    /// Each is sorted by start and then by end, so that the order of entry leaves no trace in a route.
    lists: Vec<Vec<Block>>,
    /// By place, the latest block that is not in its list yet.
    unsorted: Vec<Link>,
    /// By slot, its blocks, if it has been entered.
    entered: Vec<Option<Box<[Entry]>>>,
    stencils: FxHashMap<((u64, u64), Rule, bool), Stencils>,
    holds: Vec<Hold>,
    pending: Vec<Entry>,
    chain: Vec<Block>,
}

/// A slot, and a position among its entries, counted from one. A table of zeros takes no memory until it is written.
type Link = (u32, u32);
const NO_LINK: Link = (0, 0);

#[derive(Clone, Copy)]
struct Entry {
    start: f64,
    end: f64,
    place: Place,
    previous: Link,
}

impl Timetable {
    pub fn new(world: Arc<World>, body: Body) -> Self {
        let places = edge_place(world.graph(), world.graph().edge_count()) as usize;
        let (list_of, lists, unsorted) = (vec![0; places], vec![Vec::new()], vec![NO_LINK; places]);
        let (entered, stencils, holds, pending, chain) = Default::default();
        Self { world, body, list_of, lists, unsorted, entered, stencils, holds, pending, chain }
    }

    /// Sorted by start.
    pub fn blocks(&mut self, place: Place) -> &[Block] {
        if self.unsorted[place as usize] != NO_LINK {
            self.sort(place);
        }
        &self.lists[self.list_of[place as usize] as usize]
    }

    pub fn has(&self, slot: u32) -> bool {
        self.entered.get(slot as usize).is_some_and(Option::is_some)
    }

    /// If cancelled, it has entered nothing.
    pub fn enter(
        &mut self,
        slot: u32,
        obstacle: &Obstacle,
        buckets: &mut Option<Buckets>,
        cancelled: &dyn Fn() -> bool,
    ) -> Result<(), Cancelled> {
        let Self { world, body, unsorted, stencils, holds, pending, .. } = self;
        obstacle.write_holds(holds);
        let other = obstacle.body();
        let on_beat =
            world.keeps_beat(*body) && world.keeps_beat(other) && holds.iter().all(|hold| world.is_on_beat(hold.start));
        let detailed = obstacle.trajectory().filter(|trajectory| !trajectory.is_plain());
        let is_plain = detailed.is_none() && body.speed.is_finite() && !world.graph().has_curves();
        let rule = if is_plain { world.settings().rule } else { Rule::Swept };
        let stencils = stencils
            .entry((other.key(), rule, on_beat))
            .or_insert_with(|| Stencils::new(world.clone(), *body, other, rule, on_beat));
        let (is_swept, first_edge) = (rule == Rule::Swept, edge_place(world.graph(), 0));
        // These come first.
        let mut asides = detailed.into_iter().flat_map(|trajectory| {
            let aside =
                trajectory.holds().map(|hold| trajectory.hold_poses(hold)).take_while(|[from, _]| from.is_aside());
            aside.map(|[from, to]| {
                let figure = trajectory.figure();
                let track = figure.track(world.graph(), from, to);
                (track.line, track.bulge())
            })
        });
        pending.clear();
        let mut since_poll = usize::MAX;
        for hold in holds.iter() {
            if since_poll > 512 {
                since_poll = 0;
                if cancelled() {
                    pending.iter().rev().for_each(|entry| unsorted[entry.place as usize] = entry.previous);
                    return Err(Cancelled);
                }
            }
            let block = |place: Place, window: Window| {
                since_poll += 1;
                let (start, end) = (hold.start + window.after_start, hold.end + window.after_end);
                // One pass by a place is several moves, and makes one block.
                // Between two swept blocks that only touch, a move just fits.
                let reach = if is_swept && place >= first_edge { -INSTANT } else { INSTANT };
                let previous = unsorted[place as usize];
                let own = previous.1.checked_sub(1).filter(|_| previous.0 == slot);
                match own.map(|index| &mut pending[index as usize]) {
                    Some(earlier) if start <= earlier.end + reach && earlier.start <= end + reach => {
                        earlier.start = earlier.start.min(start);
                        earlier.end = earlier.end.max(end);
                    }
                    _ => {
                        pending.push(Entry { start, end, place, previous });
                        unsorted[place as usize] = (slot, pending.len() as u32);
                    }
                }
            };
            match asides.next() {
                Some((path, bulge)) => stencils.visit_path(path, bulge, buckets, block),
                None => stencils.visit(hold.from, hold.to, buckets, block),
            }
        }
        drop(asides);
        if self.entered.len() <= slot as usize {
            self.entered.resize(slot as usize + 1, None);
        }
        self.entered[slot as usize] = Some(self.pending.as_slice().into());
        Ok(())
    }

    /// If cancelled, it has removed nothing.
    pub fn remove(&mut self, slot: u32, cancelled: &dyn Fn() -> bool) -> Result<(), Cancelled> {
        // No chain may still lead through the slot's entries.
        for index in 0..self.entries(slot).len() {
            if index.is_multiple_of(32) && cancelled() {
                return Err(Cancelled);
            }
            self.blocks(self.entries(slot)[index].place);
        }
        for entry in self.entered.get_mut(slot as usize).and_then(Option::take).iter().flatten() {
            self.lists[self.list_of[entry.place as usize] as usize].retain(|block| block.slot != slot);
        }
        Ok(())
    }

    /// Far quicker than to remove each slot, but only for a timetable from which none was ever removed.
    pub fn clear(&mut self) {
        for entry in self.entered.drain(..).flatten().flat_map(<[Entry]>::into_vec) {
            (self.unsorted[entry.place as usize], self.list_of[entry.place as usize]) = (NO_LINK, 0);
        }
        self.lists.truncate(1);
    }

    fn entries(&self, slot: u32) -> &[Entry] {
        self.entered.get(slot as usize).and_then(Option::as_deref).unwrap_or_default()
    }

    fn sort(&mut self, place: Place) {
        let mut link = std::mem::replace(&mut self.unsorted[place as usize], NO_LINK);
        while let (slot, position @ 1..) = link {
            let Entry { start, end, previous, .. } = self.entries(slot)[position as usize - 1];
            self.chain.push(Block { start, end, slot });
            link = previous;
        }
        let list = &mut self.list_of[place as usize];
        if *list == 0 {
            *list = self.lists.len() as u32;
            self.lists.push(Vec::new());
        }
        let blocks = &mut self.lists[*list as usize];
        blocks.reserve(self.chain.len());
        for block in self.chain.drain(..).rev() {
            blocks.insert(blocks.partition_point(|other| (other.start, other.end) <= (block.start, block.end)), block);
        }
    }
}
