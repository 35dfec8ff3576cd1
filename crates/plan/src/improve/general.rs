//! The floor for robots of any figure on any map: the daemons' own searches and reservations.

use std::sync::{Arc, Weak};

use rustc_hash::{FxHashMap, FxHashSet};

use crate::distance::traveller::Traveller;
use crate::improve::floor::Floor;
use crate::reservation::view::{KINDS_KEPT, Level};
use crate::route::trajectory::Trajectory;
use crate::search::searcher::Searcher;
use crate::settings::Planner;
use crate::work::Random;
use crate::world::shared::World;

/// Steps of conflict checks that take as long as one expansion.
const CHECKS_AN_EXPANSION: u64 = 40;
/// About what a stop takes in one kind of robot's timetable, and what all floors together may take.
const STOP_BYTES: usize = 600;
const MOST_BYTES: usize = 2 << 30;

pub(crate) struct General<'a> {
    searcher: Searcher,
    travellers: &'a [Traveller],
    /// The robots that do not arrive.
    standing: &'a [Arc<Trajectory>],
    /// Once it says so, nothing is found and nothing fits.
    is_over: &'a dyn Fn() -> bool,
    /// By robot, this floor's copy of its path, unless it is lifted.
    paths: Vec<Option<Arc<Trajectory>>>,
    /// By the address of the original. Reservations let go of a path only once nobody else has it, so two threads
    /// must not reserve the same one.
    copies: FxHashMap<usize, (Weak<Trajectory>, Arc<Trajectory>)>,
}

impl<'a> General<'a> {
    pub fn new(
        world: &Arc<World>,
        travellers: &'a [Traveller],
        standing: &'a [Arc<Trajectory>],
        is_over: &'a dyn Fn() -> bool,
    ) -> Self {
        let (searcher, paths) = (Searcher::new(world.clone()), vec![None; travellers.len()]);
        Self { searcher, travellers, standing, is_over, paths, copies: FxHashMap::default() }
    }

    /// How many floors with these paths there is room for.
    pub fn most_floors(paths: &[Arc<Trajectory>]) -> usize {
        let kinds = paths.iter().map(|path| path.body().key()).collect::<FxHashSet<_>>().len().min(KINDS_KEPT);
        let stops: usize = paths.iter().map(|path| path.stops().len()).sum();
        MOST_BYTES / STOP_BYTES / (kinds * stops).max(1)
    }

    fn show_all(&mut self) {
        self.searcher.reservations.hide_all();
        self.standing.iter().for_each(|start| self.searcher.show(start, Level::Fixed));
        self.paths.iter().flatten().for_each(|path| self.searcher.show(path, Level::Movable));
        self.searcher.work.checked += self.paths.len() as u64;
    }

    fn search_among(&mut self, robot: usize, level: Level, latest: f64) -> Option<Arc<Trajectory>> {
        self.show_all();
        let found = self.searcher.search_for(&self.travellers[robot], level, Planner::Sipp, &[], self.is_over);
        found.ok()?.filter(|route| route.arrival() <= latest).map(Arc::new)
    }
}

impl Floor for General<'_> {
    type Path = Arc<Trajectory>;

    fn arrival(path: &Self::Path) -> f64 {
        path.arrival()
    }

    fn trip(&self, robot: usize) -> f64 {
        self.travellers[robot].distances.trip().expect("it has arrived before")
    }

    fn put(&mut self, robot: usize, path: &Self::Path) {
        if self.copies.len() > self.paths.len() + self.paths.len() / 4 + 64 {
            self.copies.retain(|_, (original, _)| original.strong_count() > 0);
        }
        let copy = || (Arc::downgrade(path), Arc::new(Trajectory::clone(path)));
        self.paths[robot] = Some(self.copies.entry(Arc::as_ptr(path).addr()).or_insert_with(copy).1.clone());
    }

    fn lift(&mut self, robot: usize) {
        self.paths[robot] = None;
    }

    fn fits(&mut self, path: &Self::Path) -> bool {
        self.show_all();
        self.searcher.admits(path, self.is_over) == Ok(true)
    }

    fn search(&mut self, robot: usize, latest: f64, _: &mut Random) -> Option<Self::Path> {
        self.search_among(robot, Level::Movable, latest)
    }

    fn force(&mut self, robot: usize, latest: f64, _: usize, _: &mut Random) -> Option<(Self::Path, Vec<usize>)> {
        let route = self.search_among(robot, Level::Fixed, latest)?;
        let Searcher { world, work, .. } = &mut self.searcher;
        let mut meets = |other: &Trajectory| route.conflicts_with(other, world.graph(), world.settings().rule, work);
        let in_the_way = (0..self.paths.len()).filter(|&other| self.paths[other].as_deref().is_some_and(&mut meets));
        let in_the_way = in_the_way.collect();
        Some((route, in_the_way))
    }

    /// What it reserves depends on the thread's past, and so is left out.
    fn take_work(&mut self) -> u64 {
        let work = self.searcher.take_work();
        work.expansions + work.checked / CHECKS_AN_EXPANSION
    }
}
