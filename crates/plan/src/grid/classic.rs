//! A problem in the classic model, and its paths as trajectories.

use std::f64::consts::SQRT_2;

use crate::grid::board::{Board, Path};
use crate::grid::goal::Goal;
use crate::grid::tiles::Tiles;
use crate::map::graph::Graph;
use crate::map::node::Connectivity;
use crate::robot::figure::Figure;
use crate::robot::problem::Robot;
use crate::route::trajectory::Trajectory;
use crate::settings::Rule;
use crate::threads::for_each_on_threads;
use crate::work::Cancelled;
use crate::world::shared::World;

/// Beyond this, for the goals or for all boards, the general planner needs less.
const MOST_BYTES: usize = 2 << 30;
/// A map of 1,024 by 1,024 free cells has fewer.
const MOST_TILES: usize = 17_000;
/// Seconds by which a time may miss a beat.
const OFF_BEAT: f64 = 1e-9;

pub(crate) struct Classic {
    pub(super) tiles: Tiles,
    /// By robot.
    pub(super) goals: Vec<Goal>,
    /// In seconds.
    pub beat: f64,
}

impl Classic {
    /// The seconds of a step, if every plan of the classic model is safe and allowed for these robots.
    pub fn beat_of(world: &World, robots: &[Robot]) -> Option<f64> {
        let (graph, settings, speed) = (world.graph(), world.settings(), robots.first()?.body.speed);
        let cell = graph.cells()?.cell();
        // One that follows another round a corner comes this near.
        let nearest = cell / SQRT_2;
        let suits = |robot: &Robot| {
            Figure::of(robot).is_plain()
                && robot.body.speed == speed
                && 2.0 * robot.body.radius <= nearest
                && graph.fits_everywhere(robot.body.radius)
        };
        let is_classic = graph.connectivity() == Some(Connectivity::Four)
            && settings.rule == Rule::Exact
            && (settings.wait_step == 0.0
                || cell / speed >= settings.wait_step / 2.0 && world.is_on_beat(cell / speed))
            && robots.iter().all(suits);
        is_classic.then_some(cell / speed)
    }

    /// Whether the general planner could wait for less than a beat. The step of waits divides one.
    pub fn allows_shorter_waits(world: &World, beat: f64) -> bool {
        world.settings().wait_step < 0.75 * beat
    }

    /// `None` also if the problem is too large, or a robot has no route.
    pub fn of(
        world: &World,
        robots: &[Robot],
        threads: usize,
        cancelled: &(dyn Fn() -> bool + Sync),
    ) -> Result<Option<Self>, Cancelled> {
        let Some((beat, lattice)) = Self::beat_of(world, robots).zip(world.graph().lattice.as_ref()) else {
            return Ok(None);
        };
        let tiles = (lattice.cell_of.len() < 64 * MOST_TILES).then(|| Tiles::new(lattice));
        let most_tiles = MOST_TILES.min(MOST_BYTES / Goal::TILE_BYTES / robots.len());
        let Some(tiles) = tiles.filter(|tiles| tiles.count() <= most_tiles) else { return Ok(None) };
        let goal_of = |robot: &Robot| Goal::new(&tiles, tiles.cell(robot.start), tiles.cell(robot.goal));
        let goals: Option<Vec<_>> = for_each_on_threads(robots, threads, goal_of, cancelled)?.into_iter().collect();
        let this = goals.map(|goals| Self { tiles, goals, beat });
        Ok(this.filter(|this| this.most_boards(this.goals.iter().map(|goal| goal.trip as usize)) > 0))
    }

    /// How many boards there is room for, with paths of these lengths.
    pub fn most_boards(&self, beats: impl Iterator<Item = usize>) -> usize {
        MOST_BYTES / Board::FRAME_BYTES / self.tiles.count() / (beats.max().unwrap_or(0) + 1)
    }

    /// In seconds, on an empty floor.
    pub fn trip(&self, robot: usize) -> f64 {
        f64::from(self.goals[robot].trip) * self.beat
    }

    /// Of all robots, on an empty floor.
    pub fn least_steps(&self) -> u64 {
        self.goals.iter().map(|goal| u64::from(goal.trip)).sum()
    }

    pub fn trajectory(&self, graph: &Graph, robot: &Robot, path: &Path) -> Trajectory {
        let step = |beat: usize| {
            // Rounding must not make a wait of its own.
            let has_waited = beat > 0 && path[beat - 1] == path[beat];
            (self.tiles.node(path[beat + 1]), if has_waited { beat as f64 * self.beat } else { 0.0 })
        };
        let steps = (0..path.len() - 1).filter(|&beat| path[beat] != path[beat + 1]).map(step);
        Trajectory::from_departures(graph, robot.body, robot.start, 0.0, steps)
    }

    /// `None` unless it keeps the beat.
    pub fn path(&self, trajectory: &Trajectory) -> Option<Path> {
        let mut path = Vec::new();
        for stop in trajectory.stops() {
            let until = if stop.depart.is_finite() { stop.depart } else { stop.arrive };
            let beat = Some((until / self.beat).round()).filter(|beat| (beat * self.beat - until).abs() < OFF_BEAT)?;
            path.resize(beat as usize + 1, self.tiles.cell(stop.node));
        }
        Some(path.into())
    }
}
