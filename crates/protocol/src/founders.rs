//! The robots that found a fleet, in the order on which they all agree.

use std::sync::Arc;

use giveway_plan::internal::{Rank, compare_priority};
use giveway_plan::{ProblemError, Robot, RobotId, Trajectory, World, check_fleet};
use rustc_hash::FxHashMap;

use crate::Hello;

#[derive(Debug)]
pub(crate) struct Founders {
    /// By rank.
    pub hellos: Vec<Arc<Hello>>,
    ranks: FxHashMap<RobotId, Rank>,
    /// Names the fleet in every message.
    pub digest: u64,
}

impl Founders {
    pub fn new(world: &World, mut hellos: Vec<Arc<Hello>>) -> Result<Self, ProblemError> {
        hellos.sort_by(|a, b| compare_priority(world.settings(), (&a.robot, a.trip), (&b.robot, b.trip)));
        check_fleet(world.graph(), &hellos.iter().map(|hello| hello.robot.clone()).collect::<Vec<_>>())?;
        let ranks = hellos.iter().map(|hello| hello.id().clone()).zip(0..).collect();
        let digest = hellos.iter().fold(0, |sum: u64, hello| sum.wrapping_add(hello.digest));
        Ok(Self { hellos, ranks, digest })
    }

    pub fn len(&self) -> usize {
        self.hellos.len()
    }

    pub fn rank(&self, id: &RobotId) -> Option<Rank> {
        self.ranks.get(id).copied()
    }

    pub fn robot(&self, rank: Rank) -> &Robot {
        &self.hellos[rank as usize].robot
    }

    pub fn id(&self, rank: Rank) -> &RobotId {
        &self.robot(rank).id
    }

    pub fn at_start(&self, world: &World, rank: Rank) -> Arc<Trajectory> {
        Arc::new(Trajectory::at_start(world.graph(), self.robot(rank)))
    }
}
