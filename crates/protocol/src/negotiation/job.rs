//! The search for a robot's first trajectory, or its group's.

use std::sync::Arc;

use giveway_plan::internal::{Surroundings, Traveller};
use giveway_plan::{Cancelled, Robot, Searcher, Work, World};

use super::Announcement;

/// So few moves are reserved in the time of a few searches.
const FEW_MOVES: u64 = 15_000;

#[derive(Debug)]
pub(crate) struct SlotJob {
    pub world: Arc<World>,
    pub leader: Traveller,
    /// The rest of its group.
    pub followers: Vec<Robot>,
    pub around: Surroundings,
    /// The size of the trajectories that this robot has not searched among before.
    pub unreserved: u64,
    /// When its last route arrived, or zero.
    pub expected: f64,
    /// What its earlier searches among excerpts have reserved.
    pub excerpted: u64,
}

#[derive(Clone, Debug)]
pub(crate) struct SlotFinding {
    pub announcement: Arc<Announcement>,
    /// What it has reserved, if those were only excerpts of the trajectories.
    pub excerpted: Option<u64>,
}

impl SlotJob {
    pub fn least_reserved(&self) -> u64 {
        if self.tries_excerpts() { 0 } else { self.unreserved }
    }

    pub fn run(
        &self,
        searcher: &mut Searcher,
        work: &mut Work,
        cancelled: &dyn Fn() -> bool,
    ) -> Result<SlotFinding, Cancelled> {
        let graph = self.world.graph();
        if self.tries_excerpts() {
            let found = searcher.plan_among_excerpts(&self.leader, &self.around, self.expected, cancelled)?;
            *work += searcher.take_work();
            if let Some(route) = found {
                let announcement = Announcement::new(Ok(vec![Arc::new(route)]), graph);
                return Ok(SlotFinding { announcement, excerpted: Some(work.reserved) });
            }
        }
        let followers = self.followers.iter().map(|robot| Traveller::new(&self.world, robot.clone(), work));
        let members: Vec<_> = std::iter::once(self.leader.clone()).chain(followers).collect();
        let announcement = Announcement::new(searcher.plan_slot(&members, &self.around, cancelled)?, graph);
        // A shared searcher may have met these trajectories in another robot's search.
        let mut done = searcher.take_work();
        done.reserved = self.unreserved;
        *work += done;
        Ok(SlotFinding { announcement, excerpted: None })
    }

    /// Excerpts serve one search, and whole trajectories all later ones. On a crowded floor those are many.
    fn tries_excerpts(&self) -> bool {
        self.followers.is_empty() && self.unreserved > FEW_MOVES + self.excerpted
    }
}
