//! The search for a robot's first trajectory, or its group's.

use std::sync::Arc;

use giveway_plan::internal::{Surroundings, Traveller};
use giveway_plan::{Cancelled, Robot, Searcher, Work, World};

use super::Announcement;

#[derive(Debug)]
pub(crate) struct SlotJob {
    pub world: Arc<World>,
    pub leader: Traveller,
    /// The rest of its group.
    pub followers: Vec<Robot>,
    pub around: Surroundings,
    /// The size of the trajectories that this robot has not searched among before.
    pub unreserved: u64,
}

impl SlotJob {
    pub fn run(
        &self,
        searcher: &mut Searcher,
        work: &mut Work,
        cancelled: &dyn Fn() -> bool,
    ) -> Result<Arc<Announcement>, Cancelled> {
        let followers = self.followers.iter().map(|robot| Traveller::new(&self.world, robot.clone(), work));
        let members: Vec<_> = std::iter::once(self.leader.clone()).chain(followers).collect();
        Ok(Announcement::new(searcher.plan_slot(&members, &self.around, cancelled)?, self.world.graph()))
    }
}
