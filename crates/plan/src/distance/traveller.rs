//! A robot that is ready to plan.

use std::sync::Arc;

use crate::distance::table::Distances;
use crate::robot::figure::Figure;
use crate::robot::problem::Robot;
use crate::work::Work;
use crate::world::shared::World;

/// A robot with the distances to its goal.
#[derive(Clone, Debug)]
pub struct Traveller {
    pub robot: Robot,
    pub figure: Figure,
    pub distances: Arc<Distances>,
}

impl Traveller {
    pub fn new(world: &World, robot: Robot, work: &mut Work) -> Self {
        let figure = Figure::of(&robot);
        let distances = Arc::new(Distances::between(world, &figure, robot.start_pose(), robot.goal_pose(), work));
        Self { robot, figure, distances }
    }
}
