//! A map with the settings of the fleet on it.

use std::sync::atomic::AtomicU8;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use rustc_hash::FxHashMap;

use crate::geometry::heading::Heading;
use crate::geometry::slack::INSTANT;
use crate::map::graph::Graph;
use crate::map::node::{Connectivity, NodeId};
use crate::robot::body::Body;
use crate::robot::chassis::Footprint;
use crate::settings::Settings;
use crate::world::room::Room;

/// What all searches of one fleet share. It never changes, so simulated robots share one.
#[derive(Debug)]
pub struct World {
    graph: Arc<Graph>,
    settings: Settings,
    fingerprint: OnceLock<u64>,
    incoming: OnceLock<Arc<Incoming>>,
    directions: OnceLock<Arc<[[Heading; 2]]>>,
    passages: Mutex<FxHashMap<u64, Arc<Passage>>>,
    rooms: Mutex<Vec<(Footprint, Arc<Room>)>>,
}

/// The edges sorted by target, and where those into each node begin.
#[derive(Debug)]
pub(crate) struct Incoming {
    edges: Vec<u32>,
    first: Vec<u32>,
}

impl Incoming {
    fn new(graph: &Graph) -> Self {
        let mut first = vec![0; graph.node_count() + 1];
        (0..graph.edge_count()).for_each(|edge| first[graph.target(edge).index()] += 1);
        (1..first.len()).for_each(|node| first[node] += first[node - 1]);
        let mut edges = vec![0; graph.edge_count()];
        for edge in (0..graph.edge_count()).rev() {
            let place = &mut first[graph.target(edge).index()];
            *place -= 1;
            edges[*place as usize] = edge as u32;
        }
        Self { edges, first }
    }

    #[inline]
    pub fn edges_into(&self, node: NodeId) -> &[u32] {
        &self.edges[self.first[node.index()] as usize..self.first[node.index() + 1] as usize]
    }
}

/// The lanes that a disc of one radius fits.
#[derive(Debug)]
pub(crate) struct Passage {
    /// By edge, and infinite where the disc does not fit.
    pub lengths: Vec<f64>,
    pub mean_length: f64,
    /// On a 4-connected grid, by cell: a bit for each of the lattice's steps that is open.
    pub exits: Vec<u8>,
    narrowness: OnceLock<Vec<AtomicU8>>,
}

impl World {
    pub fn new(graph: Arc<Graph>, settings: Settings) -> Arc<Self> {
        let (fingerprint, incoming, directions, passages, rooms) = Default::default();
        Arc::new(Self { graph, settings, fingerprint, incoming, directions, passages, rooms })
    }

    pub fn graph(&self) -> &Arc<Graph> {
        &self.graph
    }

    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// The graph's fingerprint, computed once.
    pub fn map_fingerprint(&self) -> u64 {
        *self.fingerprint.get_or_init(|| self.graph.fingerprint())
    }

    /// Tells from which nodes a disc can get to `home`. On a grid every way is a way back, and it says yes to all.
    #[doc(hidden)]
    pub fn ways_back(&self, radius: f64, home: NodeId) -> impl Fn(NodeId) -> bool + use<> {
        let mut leads_home = Vec::new();
        if self.graph.lattice.is_none() {
            leads_home = vec![false; self.graph.node_count()];
            let (passage, mut open) = (self.passage(radius), vec![home]);
            while let Some(node) = open.pop() {
                if !std::mem::replace(&mut leads_home[node.index()], true) {
                    let usable = self.edges_into(node).filter(|&edge| passage.lengths[edge].is_finite());
                    open.extend(usable.map(|edge| self.graph.source(edge)));
                }
            }
        }
        move |node| leads_home.get(node.index()).is_none_or(|&leads| leads)
    }

    #[inline]
    pub(crate) fn edges_into(&self, node: NodeId) -> impl Iterator<Item = usize> + '_ {
        self.incoming().edges_into(node).iter().map(|&edge| edge as usize)
    }

    #[inline]
    pub(crate) fn incoming(&self) -> &Arc<Incoming> {
        self.incoming.get_or_init(|| Arc::new(Incoming::new(&self.graph)))
    }

    /// By edge, the lane's direction at both ends.
    pub(crate) fn directions(&self) -> &Arc<[[Heading; 2]]> {
        let graph = &*self.graph;
        let mut by_step = [None; 8];
        let of_edge = |edge| match &graph.lattice {
            Some(lattice) => *by_step[lattice.direction(graph.source(edge), graph.target(edge))]
                .get_or_insert_with(|| graph.edge_directions(edge)),
            None => graph.edge_directions(edge),
        };
        self.directions.get_or_init(|| (0..graph.edge_count()).map(of_edge).collect())
    }

    /// `None` on a map with no walls.
    pub(crate) fn room(&self, footprint: &Footprint) -> Option<Arc<Room>> {
        self.graph.walls()?;
        let mut rooms = self.rooms.lock().unwrap_or_else(PoisonError::into_inner);
        if rooms.iter().all(|(known, _)| known != footprint) {
            rooms.push((footprint.clone(), Arc::new(Room::new(&self.graph))));
        }
        rooms.iter().find(|(known, _)| known == footprint).map(|(_, room)| room.clone())
    }

    pub(crate) fn passage(&self, radius: f64) -> Arc<Passage> {
        let key = if self.graph.fits_everywhere(radius) { 0 } else { radius.to_bits() };
        let mut passages = self.passages.lock().unwrap_or_else(PoisonError::into_inner);
        passages.entry(key).or_insert_with(|| Arc::new(Passage::new(&self.graph, radius))).clone()
    }

    /// Whether every move and wait of such a robot takes a whole number of wait steps.
    pub(crate) fn keeps_beat(&self, body: Body) -> bool {
        self.graph.lattice.as_ref().is_some_and(|lattice| {
            lattice.steps().iter().all(|&step| self.is_on_beat(lattice.step_length(step) / body.speed))
        })
    }

    pub(crate) fn is_on_beat(&self, time: f64) -> bool {
        let step = self.settings.wait_step;
        step > 0.0 && (time - (time / step).round() * step).abs() < 1e-10
    }

    /// The first departure at or after `wanted` for a robot that arrived at `arrival`.
    pub(crate) fn next_departure(&self, arrival: f64, wanted: f64) -> f64 {
        let step = self.settings.wait_step;
        if wanted <= arrival + INSTANT / 2.0 {
            arrival
        } else if step > 0.0 {
            arrival + ((wanted - arrival - INSTANT / 2.0) / step).ceil() * step
        } else {
            wanted
        }
    }
}

impl Passage {
    fn new(graph: &Graph, radius: f64) -> Self {
        let length = |edge| {
            // The lower node first, so that rounding cannot open a lane in one direction only.
            let (from, to) = (graph.source(edge), graph.target(edge));
            let (from, to) = if graph.curve_of(edge).is_some() { (from, to) } else { (from.min(to), from.max(to)) };
            if graph.fits(from, to, radius) { graph.edge_length(edge) } else { f64::INFINITY }
        };
        let lengths: Vec<f64> = (0..graph.edge_count()).map(length).collect();
        let open = || (0..lengths.len()).filter(|&edge| lengths[edge].is_finite());
        let mean_length = open().map(|edge| lengths[edge]).sum::<f64>().max(1e-3) / open().count().max(1) as f64;
        let mut exits = Vec::new();
        if let Some(lattice) = graph.lattice.as_ref().filter(|lattice| lattice.connectivity == Connectivity::Four) {
            exits = vec![0; lattice.cells.columns() * lattice.cells.rows()];
            for edge in open() {
                let (x, y) = lattice.cell_of[graph.source(edge).index()];
                exits[y as usize * lattice.cells.columns() + x as usize] |=
                    1 << lattice.direction(graph.source(edge), graph.target(edge));
            }
        }
        Self { lengths, mean_length, exits, narrowness: OnceLock::new() }
    }

    /// By node: zero until somebody has asked, then one for a wide place and two for a narrow one.
    #[inline]
    pub fn narrowness(&self, graph: &Graph) -> &[AtomicU8] {
        self.narrowness.get_or_init(|| graph.nodes().map(|_| AtomicU8::new(0)).collect())
    }
}
