//! A first scenario for a map, with trips that are known to work.

use std::fmt::Write;
use std::path::Path;
use std::sync::Arc;

use giveway_plan::{Body, Graph, MAX_ROBOTS, NodeId, Robot, Rule, Settings, World, solve};
use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_pcg::Pcg64;

use crate::error::counted;
use crate::options::MapOptions;
use crate::scenario::SCENARIO_VERSION;
use crate::site::Site;
use crate::survey::Passable;

const USUAL_ROBOTS: usize = 4;
/// Tried in turn where no radius is given.
const RADII: [f64; 6] = [0.35, 0.25, 0.2, 0.15, 0.1, 0.05];
const ATTEMPTS: u64 = 16;
/// Robots that jam have too little room, which other starts seldom mend.
const TRIAL_DRIVES: usize = 3;

/// Robots on a map, all of which arrive under both conflict rules.
#[derive(Clone, Debug)]
pub struct Starter {
    graph: Arc<Graph>,
    /// Never empty, and all of one size.
    robots: Vec<Robot>,
}

/// Why no [`Starter`] was found.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct NoRoom(String);

impl Starter {
    /// Spreads robots over the map, on stations first, and proves their trips by planning them.
    /// Where `robots` or `radius` is not given, the usual value is lowered until the map has room.
    pub fn find(
        graph: Arc<Graph>,
        robots: Option<usize>,
        radius: Option<f64>,
        cancelled: &(dyn Fn() -> bool + Sync),
    ) -> Result<Self, NoRoom> {
        Self::find_drivable(graph, &Site::default(), robots, radius, &|_| true, cancelled)
    }

    /// As [`find`](Self::find), with the count and the speed of the site's vehicles, and only robots that pass `drives`.
    #[doc(hidden)]
    pub fn find_drivable(
        graph: Arc<Graph>,
        site: &Site,
        robots: Option<usize>,
        radius: Option<f64>,
        drives: &dyn Fn(&[Robot]) -> bool,
        cancelled: &(dyn Fn() -> bool + Sync),
    ) -> Result<Self, NoRoom> {
        if let Some(count) = robots.filter(|count| !(1..=MAX_ROBOTS).contains(count)) {
            return Err(NoRoom(format!("a scenario has 1 to {MAX_ROBOTS} robots, not {count}")));
        }
        // Only a cramped floor is a reason to shrink the robots, and too many robots is not.
        let radii = radius.map_or(RADII.to_vec(), |radius| vec![radius]);
        let mut floors = radii.iter().map(|&radius| Floor::new(&graph, Body::new(radius, site.speed().unwrap_or(1.0))));
        let floor = floors.find(|floor| floor.spread(2, 0).len() == 2).ok_or_else(|| {
            NoRoom(format!("a robot of radius {} has no room to go anywhere", radii[radii.len() - 1]))
        })?;
        let usual = if site.vehicles.is_empty() { USUAL_ROBOTS } else { site.vehicles.len().min(MAX_ROBOTS) };
        let counts = robots.map_or(1..=usual, |count| count..=count);
        let fewest = *counts.start();
        let mut has_jammed = false;
        let found = counts.rev().find_map(|count| {
            let mut planned = floor.trips(count, cancelled).take(TRIAL_DRIVES).inspect(|_| has_jammed = true);
            planned.find(|robots| drives(robots))
        });
        found.map(|robots| Self { graph: graph.clone(), robots }).ok_or_else(|| {
            let wanted = format!("{} of radius {}", counted(fewest, "robot"), floor.body.radius);
            NoRoom(match floor.spread(fewest, 0).len() {
                room if room < fewest => format!("room was found for only {room} of {wanted}"),
                _ if has_jammed => format!("{wanted} have no room to get past each other"),
                _ if cancelled() => format!("time ran out before trips were found for {wanted}"),
                _ => format!("no trips were found on which {wanted} all arrive"),
            })
        })
    }

    pub fn robots(&self) -> &[Robot] {
        &self.robots
    }

    pub fn radius(&self) -> f64 {
        self.robots[0].body.radius
    }

    /// The text of the scenario. `map_file` is relative to where that will be saved.
    pub fn scenario(&self, map_file: &Path, options: &MapOptions) -> String {
        let quoted = |text: &str| toml::Value::from(text).to_string();
        let place = |node: NodeId| {
            let at = self.graph.position(node);
            let [x, y] = [at.x, at.y].map(|metres| (metres * 1e4).round() / 1e4 + 0.0);
            let station = self.graph.stations().iter().find(|(_, station)| **station == node).map(|(name, _)| &**name);
            // Imported nodes may share a position, so an id is surer.
            station.or(self.graph.label(node)).map_or(format!("[{x}, {y}]"), quoted)
        };
        let mut text = format!(
            "# Metres and seconds. A start or a goal is [x, y], or the name of a station or a node.\n\
             version = {SCENARIO_VERSION}\n\n\
             [map]\nfile = {}\n{}\n\
             [defaults]\n\
             radius = {:?}  # of a circle around the whole robot, with a margin\n\
             speed = {:?}\n",
            quoted(&map_file.to_string_lossy()),
            toml::to_string(options).expect("options are plain values"),
            self.radius(),
            self.robots[0].body.speed,
        );
        for robot in &self.robots {
            let (id, start, goal) = (&robot.id, place(robot.start), place(robot.goal));
            let _ = write!(text, "\n[[robots]]\nid = \"{id}\"\nstart = {start}\ngoal = {goal}\n");
        }
        text
    }
}

/// Where robots of one radius may be put.
struct Floor<'a> {
    graph: &'a Arc<Graph>,
    body: Body,
    stations: Vec<NodeId>,
    nodes: Vec<NodeId>,
}

impl<'a> Floor<'a> {
    fn new(graph: &'a Arc<Graph>, body: Body) -> Self {
        let mut parts = Passable::by(graph, body.radius).parts().members;
        // Where all lanes are one-way and form no loop, a trip may still lead downstream.
        if parts.first().is_some_and(|largest| largest.len() > 1) {
            parts.truncate(1);
        }
        let mut nodes = parts.concat();
        nodes.sort();
        let stations = graph.stations().values().copied().filter(|node| nodes.binary_search(node).is_ok()).collect();
        Self { graph, body, stations, nodes }
    }

    /// Up to `count` places, each as far as can be from those before. That favours dead ends, where no route passes.
    fn spread(&self, count: usize, seed: u64) -> Vec<NodeId> {
        let mut random = Pcg64::seed_from_u64(seed);
        let mut chosen: Vec<NodeId> = Vec::new();
        for pool in [&self.stations, &self.nodes] {
            let mut pool = pool.clone();
            pool.shuffle(&mut random);
            pool.truncate(2000 + 8 * count);
            let gap = |a: NodeId, b: NodeId| self.graph.position(a).distance(self.graph.position(b));
            let clearance = |&node: &NodeId| chosen.iter().map(|&other| gap(node, other)).fold(f64::MAX, f64::min);
            let mut clearances: Vec<f64> = pool.iter().map(clearance).collect();
            while chosen.len() < count
                && let Some(best) = (0..pool.len()).max_by(|&a, &b| clearances[a].total_cmp(&clearances[b]))
                && clearances[best] > 2.0 * self.body.radius
            {
                chosen.push(pool[best]);
                clearances.iter_mut().zip(&pool).for_each(|(least, &node)| *least = least.min(gap(node, pool[best])));
            }
        }
        chosen
    }

    /// Sets of robots that all arrive.
    fn trips(&self, count: usize, cancelled: &(dyn Fn() -> bool + Sync)) -> impl Iterator<Item = Vec<Robot>> {
        // Trips that need no repair are quick to prove, so those are sought first.
        let attempts = [false, true].into_iter().flat_map(|repair| (0..ATTEMPTS).map(move |seed| (repair, seed)));
        let drawn = attempts
            .map_while(move |(repair, seed)| Some((repair, (!cancelled()).then(|| self.robots(count, seed))??)));
        drawn.filter_map(move |(repair, robots)| {
            let arrive = |rule| self.all_arrive(&robots, rule, repair, cancelled);
            (arrive(Rule::Swept) && arrive(Rule::Exact)).then_some(robots)
        })
    }

    fn robots(&self, count: usize, seed: u64) -> Option<Vec<Robot>> {
        let mut places = Some(self.spread(2 * count, seed)).filter(|places| places.len() > count)?;
        places.shuffle(&mut Pcg64::seed_from_u64(seed));
        let robots = (0..count).map(|index| {
            let (start, goal) = (places[index], places[(index + count) % places.len()]);
            let mut robot = Robot::new(format!("robot-{}", index + 1), self.body, start, goal);
            robot.listed = index as u32;
            robot
        });
        Some(robots.collect())
    }

    fn all_arrive(&self, robots: &[Robot], rule: Rule, repair: bool, cancelled: &(dyn Fn() -> bool + Sync)) -> bool {
        let mut settings = Settings::default();
        (settings.rule, settings.repair) = (rule, repair);
        let solution = solve(&World::new(self.graph.clone(), settings), robots, 1, cancelled);
        solution.is_ok_and(|solution| solution.robots.iter().all(|robot| robot.unsolved.is_none()))
    }
}
