//! The maps that a fleet changes to. Each is a part of the problem's with other numbers, so the floor, the vehicles and
//! the operators keep the problem's terms, and only what passes to and from a daemon is put into the other's.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use giveway_plan::internal::{Door, Figure, Fixtures, Pose, SiteZone};
use giveway_plan::{Body, Chassis, Graph, Lane, NodeId, Raster, World};
use giveway_protocol::{Algorithm, Chart, Closure, Command, Machine, Route, Status, Transfer};
use giveway_vehicle::Vehicle;

use super::Simulation;
use super::floor::Presence;
use crate::Check;
use crate::outcome::Violation;

pub(super) struct Editions {
    first: Arc<World>,
    /// By fingerprint: from the problem's map, and back to it.
    transfers: BTreeMap<u64, [Transfer; 2]>,
    /// The number and the fingerprint of the latest that any daemon has had.
    newest: Option<(u64, u64)>,
}

impl Editions {
    pub fn new(first: Arc<World>) -> Self {
        Self { first, transfers: BTreeMap::new(), newest: None }
    }

    pub fn has_changed(&self) -> bool {
        self.newest.is_some()
    }

    /// `None` if it names a node that the daemon's map lacks.
    pub fn for_daemon(&mut self, machine: &Machine, mut command: Command) -> Option<Command> {
        let Some([there, _]) = self.of(machine) else { return Some(command) };
        let nodes = match &mut command {
            Command::Goto { goal: node, .. } | Command::GotoFacing { goal: node, .. } | Command::Relocated { node } => {
                vec![node]
            }
            Command::Close { closure: Closure::Lane(one, other), .. } => vec![one, other],
            Command::AddJob(job) => job.stops.iter_mut().map(|stop| &mut stop.node).collect(),
            _ => Vec::new(),
        };
        nodes.into_iter().try_for_each(|node| there.node(*node).map(|found| *node = found))?;
        Some(command)
    }

    pub fn status_of(&mut self, machine: &Machine) -> Status {
        let mut status = machine.status();
        let Some([_, back]) = self.of(machine) else { return status };
        status.goal = status.goal.and_then(|goal| back.node(goal));
        if let Some(Route { at, pose, moves, aside, .. }) = &mut status.route {
            let figure = Figure::new(Body::default(), &Chassis::default(), *aside);
            *pose = back.stand(&figure, *pose).1;
            *at = pose.node();
            for step in moves {
                step.poses = step.poses.map(|pose| back.stand(&figure, pose).1);
                [step.from, step.to] = step.poses.map(Pose::node);
            }
        }
        status
    }

    /// Whether the newest map has all that the vehicle holds.
    pub fn check(&self, vehicle: &Vehicle) -> Result<(), String> {
        let Some([there, _]) = self.newest.map(|(_, map)| &self.transfers[&map]) else { return Ok(()) };
        let legs = vehicle.legs().iter().map(|leg| [leg.from, leg.to]);
        let is_lost = |poses: &[Pose; 2]| match poses.map(|pose| (pose.is_aside(), there.node(pose.node()))) {
            [(false, Some(from)), (false, Some(to))] => from != to && there.to().lane(from, to).is_none(),
            [_, (is_aside, to)] => !is_aside && (to.is_none() || !poses[0].is_aside()),
        };
        let lost = legs
            .chain([[vehicle.pose(); 2]])
            .find(is_lost)
            .map(|poses| poses.map(|it| there.from().position(it.node())));
        lost.map_or(Ok(()), |[from, to]| Err(format!("holds the way from {from} to {to}, which the map no longer has")))
    }

    fn of(&mut self, machine: &Machine) -> Option<&[Transfer; 2]> {
        let (first, world) = (&self.first, Some(machine.chart().world()).filter(|_| machine.edition() > 0)?);
        let both = || [Transfer::new(first, world), Transfer::new(world, first)];
        Some(self.transfers.entry(world.map_fingerprint()).or_insert_with(both))
    }
}

impl Simulation {
    /// The problem's map with walls on these nodes, or on a roadmap with no lanes to them, and with that algorithm.
    #[doc(hidden)]
    pub fn chart_without(&self, nodes: &[NodeId], algorithm: Algorithm) -> Chart {
        let world = World::new(without(self.world.graph(), nodes).into(), *self.world.settings());
        Chart::new(world, algorithm, Arc::default())
    }

    /// Once one daemon has a new map it is the site's, and no robot may hold what it lacks.
    pub(super) fn follow_edition(&mut self, robot: usize) {
        let Some(machine) = self.computers[robot].daemon.as_ref().map(|daemon| &daemon.machine) else { return };
        if machine.edition() > self.editions.newest.map_or(0, |(edition, _)| edition) {
            self.editions.of(machine);
            self.editions.newest = Some((machine.edition(), machine.chart().world().map_fingerprint()));
            let result = (0..self.floor.drivers.len()).try_for_each(|robot| self.check_map(robot));
            result.unwrap_or_else(|violation| self.fail(violation));
        }
    }

    pub(super) fn check_map(&self, robot: usize) -> Result<(), Violation> {
        let driver = &self.floor.drivers[robot];
        let result = if driver.presence == Presence::OnRoute { self.editions.check(&driver.vehicle) } else { Ok(()) };
        result.map_err(|cause| (Check::Route, format!("robot {} {cause}", self.id(robot))))
    }

    /// A robot has the size that its daemon has granted it.
    pub(super) fn follow_size(&mut self, robot: usize) {
        let Some(size) = self.computers[robot].daemon.as_ref().map(|daemon| daemon.machine.size()) else { return };
        if self.floor.drivers.get(robot).is_some_and(|driver| driver.vehicle.figure().body() != size.body()) {
            self.steer(robot, |vehicle, now| vehicle.resize(now, &size));
            if self.floor.drivers[robot].presence == Presence::OnRoute {
                self.check_holding(robot, 0).unwrap_or_else(|violation| self.fail(violation));
            }
        }
    }
}

/// Nodes stay where that would change a zone, or the way onto the graph from beside a curve or among other walls.
fn without(graph: &Graph, nodes: &[NodeId]) -> Graph {
    let own_walls = graph.enclosure().filter(|&(_, is_closed)| is_closed).map(|(walls, _)| walls.clone());
    let is_by_zone =
        |node| graph.neighbours(node).iter().any(|&it| graph.fixtures().zones_on(node, it).next().is_some());
    let may_go = |node: &NodeId| own_walls.is_none() && !graph.has_curves() && !is_by_zone(*node);
    let gone: BTreeSet<_> = nodes.iter().copied().filter(may_go).collect();
    let last = graph.node_count() as u32 - 1;
    let number = |node: NodeId| match graph.cells() {
        Some(_) => (!gone.contains(&node)).then(|| NodeId(node.0 - gone.range(..node).count() as u32)),
        None => Some(NodeId(last - node.0)),
    };
    let ends = |lane: &[NodeId; 2]| lane.map(|node| number(node).expect("its nodes stay"));
    let bare = match graph.cells().zip(graph.connectivity()) {
        Some((cells, connectivity)) => {
            let all = (0..cells.rows() as i64).flat_map(|row| (0..cells.columns() as i64).map(move |x| (x, row)));
            let mut nodes = graph.nodes();
            let free = all.map(|(x, y)| cells.is_free(x, y) && nodes.next().and_then(number).is_some()).collect();
            let raster = Raster::new(cells.columns(), cells.rows(), cells.cell(), free);
            raster.and_then(|it| Graph::grid(it.in_frame(cells.frame()).expect("it is a raster's"), connectivity))
        }
        None => {
            let kept = graph.lanes().filter(|lane| !gone.contains(&lane.from) && !gone.contains(&lane.to));
            let (lanes, curves): (Vec<_>, Vec<_>) = kept
                .map(|lane| {
                    let [from, to] = ends(&[lane.from, lane.to]);
                    let curve = graph.curve(lane.from, lane.to).map(|points| ((from, to), points.to_vec()));
                    (Lane::new(from, to).limited(lane.speed_limit), curve)
                })
                .unzip();
            let positions = (0..=last).rev().map(|node| graph.position(NodeId(node))).collect();
            Graph::roadmap(positions, lanes).and_then(|it| it.with_curves(curves.into_iter().flatten().collect()))
        }
    };
    let stations = graph.stations().iter().filter_map(|(name, &node)| Some((name.clone(), number(node)?))).collect();
    let headings = graph.headings().iter().filter_map(|(&node, &heading)| Some((number(node)?, heading))).collect();
    let Ok(mut new) = bare.and_then(|it| it.with_stations(stations)).and_then(|it| it.with_headings(headings)) else {
        return graph.clone();
    };
    if let Some(walls) = own_walls {
        new = new.with_walls(walls);
    }

    let (fixtures, nodes) = (graph.fixtures(), |all: &BTreeSet<_>| all.iter().copied().filter_map(number).collect());
    let lanes = |all: &BTreeSet<_>| all.iter().map(ends).collect();
    let zone = |it: &SiteZone| SiteZone::new(&new, it.name(), it.admits(), nodes(it.nodes()), lanes(it.lanes()));
    let door = |it: &Door| Door { lanes: lanes(&it.lanes), inner: nodes(&it.inner), ..it.clone() };
    let zones = fixtures.own_zones().iter().filter_map(zone).collect();
    let doors = fixtures.doors().iter().map(door).collect();
    let fixtures = Fixtures::new(&new, [fixtures.chargers(), fixtures.parking()].map(nodes), zones, doors);
    new.with_fixtures(fixtures)
}
