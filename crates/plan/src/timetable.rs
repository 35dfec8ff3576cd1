//! For one kind of robot, when each node and edge is unsafe.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::Cancelled;
use crate::conflict::INSTANT;
use crate::obstacle::{Hold, Obstacle};
use crate::robot::Body;
use crate::settings::Rule;
use crate::stencil::{Buckets, Place, Stencils, edge_place};
use crate::world::World;

/// An open interval in which a robot must not be at a node, or set out on an edge.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Block {
    pub start: f64,
    pub end: f64,
    /// The slot of the obstacle that causes it.
    pub slot: u32,
}

/// Obstacles are entered and removed one at a time.
pub(crate) struct Timetable {
    world: Arc<World>,
    pub body: Body,
    /// By place, an index into `lists`. The list at zero stays empty.
    list_of: Vec<u32>,
    lists: Vec<List>,
    /// By slot, the lists that hold its blocks, if it has been entered.
    entered: Vec<Option<Box<[u32]>>>,
    stencils: FxHashMap<((u64, u64), bool), Stencils>,
    holds: Vec<Hold>,
    pending: Vec<(u32, Block)>,
}

#[derive(Default)]
struct List {
    /// Sorted by start.
    blocks: Vec<Block>,
    /// Where in `pending` its latest block may be.
    pending: u32,
}

impl Timetable {
    pub fn new(world: Arc<World>, body: Body) -> Self {
        let list_of = vec![0; edge_place(world.graph(), world.graph().edge_count()) as usize];
        let (entered, stencils, holds, pending) = Default::default();
        Self { world, body, list_of, lists: vec![List::default()], entered, stencils, holds, pending }
    }

    pub fn blocks(&self, place: Place) -> &[Block] {
        &self.lists[self.list_of[place as usize] as usize].blocks
    }

    pub fn has(&self, slot: u32) -> bool {
        self.entered.get(slot as usize).is_some_and(Option::is_some)
    }

    pub fn enter(
        &mut self,
        slot: u32,
        obstacle: &Obstacle,
        buckets: &mut Option<Buckets>,
        cancelled: &dyn Fn() -> bool,
    ) -> Result<(), Cancelled> {
        let Self { world, body, list_of, lists, stencils, holds, pending, .. } = self;
        obstacle.write_holds(holds);
        let other = obstacle.body();
        let on_beat =
            world.keeps_beat(*body) && world.keeps_beat(other) && holds.iter().all(|hold| world.is_on_beat(hold.start));
        let stencils = stencils
            .entry((other.key(), on_beat))
            .or_insert_with(|| Stencils::new(world.clone(), *body, other, on_beat));
        let (is_swept, first_edge) = (world.settings().rule == Rule::Swept, edge_place(world.graph(), 0));
        pending.clear();
        let mut since_poll = usize::MAX;
        for hold in holds.iter() {
            if since_poll > 512 {
                since_poll = 0;
                if cancelled() {
                    return Err(Cancelled);
                }
            }
            stencils.visit(hold.from, hold.to, buckets, |place, window| {
                since_poll += 1;
                let block = Block { start: hold.start + window.after_start, end: hold.end + window.after_end, slot };
                let list = &mut list_of[place as usize];
                if *list == 0 {
                    *list = lists.len() as u32;
                    lists.push(List::default());
                }
                // One pass by a place is several moves, and makes one block.
                // Between two swept blocks that only touch, a move just fits.
                let reach = if is_swept && place >= first_edge { -INSTANT } else { INSTANT };
                let latest = &mut lists[*list as usize].pending;
                match pending.get_mut(*latest as usize) {
                    Some((owner, earlier))
                        if owner == list
                            && block.start <= earlier.end + reach
                            && earlier.start <= block.end + reach =>
                    {
                        earlier.start = earlier.start.min(block.start);
                        earlier.end = earlier.end.max(block.end);
                    }
                    _ => {
                        *latest = pending.len() as u32;
                        pending.push((*list, block));
                    }
                }
            });
        }
        for &(list, block) in pending.iter() {
            let blocks = &mut lists[list as usize].blocks;
            blocks.insert(blocks.partition_point(|other| other.start <= block.start), block);
        }
        if self.entered.len() <= slot as usize {
            self.entered.resize(slot as usize + 1, None);
        }
        self.entered[slot as usize] = Some(self.pending.iter().map(|&(list, _)| list).collect());
        Ok(())
    }

    pub fn remove(&mut self, slot: u32) {
        for &list in self.entered.get_mut(slot as usize).and_then(Option::take).iter().flatten() {
            self.lists[list as usize].blocks.retain(|block| block.slot != slot);
        }
    }
}
