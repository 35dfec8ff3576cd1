//! What the improvement needs of a planner.

use crate::work::Random;

/// The paths of a fleet as obstacles. Robots go by their indices, and times are in any one unit.
pub(crate) trait Floor {
    type Path: Clone + PartialEq + Send + Sync;

    fn arrival(path: &Self::Path) -> f64;

    /// Its arrival on an empty floor.
    fn trip(&self, robot: usize) -> f64;

    /// The path must [fit](Self::fits).
    fn put(&mut self, robot: usize, path: &Self::Path);

    fn lift(&mut self, robot: usize);

    fn fits(&mut self, path: &Self::Path) -> bool;

    /// The quickest path that fits, for a lifted robot, if it arrives by `latest`.
    fn search(&mut self, robot: usize, latest: f64, random: &mut Random) -> Option<Self::Path>;

    /// A path that arrives by `latest`, and the robots in its way. It may give up where those are more than `most`.
    fn force(
        &mut self,
        robot: usize,
        latest: f64,
        most: usize,
        random: &mut Random,
    ) -> Option<(Self::Path, Vec<usize>)>;

    /// Since the last call, in any one unit.
    fn take_work(&mut self) -> u64;
}
