//! The one graph type behind grids and roadmaps.

use std::collections::BTreeMap;
use std::ops::Range;

use xxhash_rust::xxh3::Xxh3;

use crate::geometry::curve::{CURVE_TOLERANCE, Curve};
use crate::geometry::heading::Heading;
use crate::geometry::plane::{Point, Rect, Segment};
use crate::geometry::track::Track;
use crate::map::fixtures::Fixtures;
use crate::map::lattice::Lattice;
use crate::map::node::{Connectivity, GraphError, Lane, MAX_NODES, NO_NODE, NodeId, is_in_range};
use crate::map::raster::Raster;

/// Places where a robot may stop, and the lanes between them.
#[derive(Clone, Debug)]
pub struct Graph {
    positions: Vec<Point>,
    /// Edges are sorted by source, and node `n` owns `first_edge[n]..first_edge[n + 1]`.
    first_edge: Vec<u32>,
    sources: Vec<NodeId>,
    targets: Vec<NodeId>,
    /// Empty where no lane has a limit.
    speed_limits: Vec<f64>,
    /// By edge, and empty where every lane is straight.
    curves: Vec<Option<Box<Curve>>>,
    pub(crate) lattice: Option<Lattice>,
    walls: Option<Raster>,
    stations: BTreeMap<String, NodeId>,
    labels: BTreeMap<NodeId, String>,
    headings: BTreeMap<NodeId, f64>,
    fixtures: Fixtures,
}

impl Graph {
    /// A node at the centre of each free cell, numbered row by row. Blocked cells are walls; the border is not.
    pub fn grid(cells: Raster, connectivity: Connectivity) -> Result<Self, GraphError> {
        let mut node_in = Vec::with_capacity(cells.columns() * cells.rows());
        let mut cell_of = Vec::new();
        for row in 0..cells.rows() as i32 {
            for column in 0..cells.columns() as i32 {
                let free = cells.is_free(column.into(), row.into());
                node_in.push(if free { cell_of.len() as u32 } else { NO_NODE });
                cell_of.extend(free.then_some((column, row)));
            }
        }
        let positions = cell_of.iter().map(|&(x, y)| cells.to_floor(Point::new(x.into(), y.into()))).collect();
        let lattice = Lattice { cells, connectivity, cell_of, node_in };
        let mut graph = Self::unconnected(positions)?;
        for (node, &(x, y)) in lattice.cell_of.iter().enumerate() {
            for &(dx, dy) in lattice.steps() {
                let cuts_no_corner = lattice.node(x + dx, y).and(lattice.node(x, y + dy));
                if let Some(target) = cuts_no_corner.and(lattice.node(x + dx, y + dy)) {
                    graph.sources.push(NodeId(node as u32));
                    graph.targets.push(target);
                }
            }
            graph.first_edge.push(graph.targets.len() as u32);
        }
        graph.lattice = Some(lattice);
        Ok(graph)
    }

    /// Nodes anywhere, joined by directed lanes. Of repeated lanes the slowest counts.
    pub fn roadmap(positions: Vec<Point>, mut lanes: Vec<Lane>) -> Result<Self, GraphError> {
        let mut graph = Self::unconnected(positions)?;
        let last = graph.node_count() - 1;
        for (index, lane) in lanes.iter().enumerate() {
            if let Some(node) = [lane.from, lane.to].into_iter().find(|&node| !graph.contains(node)) {
                return Err(GraphError::NoSuchNode { lane: index, node: node.0, last });
            }
            if graph.position(lane.from).distance(graph.position(lane.to)) < 1e-3 - 1e-9 {
                return Err(GraphError::NoLength(index));
            }
            if lane.speed_limit.is_some_and(|limit| limit.is_nan() || limit < 1e-3) {
                return Err(GraphError::BadSpeedLimit(index));
            }
        }
        let limit = |lane: &Lane| lane.speed_limit.unwrap_or(f64::INFINITY);
        lanes.sort_by(|a, b| (a.from, a.to).cmp(&(b.from, b.to)).then(limit(a).total_cmp(&limit(b))));
        lanes.dedup_by_key(|lane| (lane.from, lane.to));
        (graph.sources, graph.targets) = lanes.iter().map(|lane| (lane.from, lane.to)).unzip();
        graph.first_edge.extend((0..=last).map(|node| lanes.partition_point(|lane| lane.from.index() <= node) as u32));
        if lanes.iter().any(|lane| lane.speed_limit.is_some()) {
            graph.speed_limits = lanes.iter().map(limit).collect();
        }
        Ok(graph)
    }

    fn unconnected(positions: Vec<Point>) -> Result<Self, GraphError> {
        match positions.len() {
            0 => return Err(GraphError::Empty),
            count if count > MAX_NODES => return Err(GraphError::TooLarge(count)),
            _ => {}
        }
        if let Some(node) = positions.iter().position(|point| !is_in_range(point)) {
            return Err(GraphError::BadPosition(node));
        }
        Ok(Self {
            positions,
            first_edge: vec![0],
            sources: Vec::new(),
            targets: Vec::new(),
            speed_limits: Vec::new(),
            curves: Vec::new(),
            headings: BTreeMap::new(),
            lattice: None,
            walls: None,
            stations: BTreeMap::new(),
            labels: BTreeMap::new(),
            fixtures: Fixtures::default(),
        })
    }

    /// Keeps robots clear of the blocked cells of `walls`, and of all outside it, in place of a grid's own cells.
    pub fn with_walls(self, walls: Raster) -> Self {
        Self { walls: Some(walls), ..self }
    }

    pub fn with_stations(self, stations: BTreeMap<String, NodeId>) -> Result<Self, GraphError> {
        stations.iter().try_for_each(|(name, &node)| self.check_named(name, node))?;
        Ok(Self { stations, ..self })
    }

    /// Keeps the ids that the map's file gave its nodes, for vehicles that know them by those.
    pub fn with_labels(self, labels: BTreeMap<NodeId, String>) -> Result<Self, GraphError> {
        labels.iter().try_for_each(|(&node, name)| self.check_named(name, node))?;
        Ok(Self { labels, ..self })
    }

    /// Bends lanes of a roadmap. Each curve lists the points between its two nodes, so closely that the line through
    /// them is within a millimetre of it, and bends by a degree at most at each.
    pub fn with_curves(mut self, curves: BTreeMap<(NodeId, NodeId), Vec<Point>>) -> Result<Self, GraphError> {
        for ((from, to), mut points) in curves {
            let edge = self.edge(from, to).filter(|_| self.lattice.is_none() && points.iter().all(is_in_range));
            let edge = edge.ok_or(GraphError::BadCurve(from.0, to.0))?;
            let Segment { from, to } = self.segment(from, to);
            let is_same = |a: Point, b: Point| a.distance(b) < CURVE_TOLERANCE / 10.0;
            points.retain(|&point| !is_same(point, from) && !is_same(point, to));
            points.dedup_by(|a, b| is_same(*a, *b));
            if !points.is_empty() {
                self.curves.resize(self.edge_count(), None);
                self.curves[edge] = Some(Box::new(Curve::new([&[from], &points[..], &[to]].concat())));
            }
        }
        Ok(self)
    }

    /// The way that a robot is to face when it is sent to each of these nodes, in radians from the x axis.
    pub fn with_headings(self, headings: BTreeMap<NodeId, f64>) -> Result<Self, GraphError> {
        match headings.iter().find(|&(&node, heading)| !self.contains(node) || !heading.is_finite()) {
            Some((node, _)) => Err(GraphError::BadHeading(node.0)),
            None => Ok(Self { headings, ..self }),
        }
    }

    /// They are no part of its fingerprint.
    #[doc(hidden)]
    pub fn with_fixtures(self, fixtures: Fixtures) -> Self {
        Self { fixtures, ..self }
    }

    #[doc(hidden)]
    #[inline]
    pub fn fixtures(&self) -> &Fixtures {
        &self.fixtures
    }

    fn check_named(&self, name: &str, node: NodeId) -> Result<(), GraphError> {
        let error = || GraphError::BadName { name: name.to_owned(), node: node.0, last: self.node_count() - 1 };
        self.contains(node).then_some(()).ok_or_else(error)
    }

    pub fn node_count(&self) -> usize {
        self.positions.len()
    }

    /// Counts each direction.
    pub fn edge_count(&self) -> usize {
        self.targets.len()
    }

    pub fn nodes(&self) -> impl ExactSizeIterator<Item = NodeId> + use<> {
        (0..self.positions.len() as u32).map(NodeId)
    }

    pub fn contains(&self, node: NodeId) -> bool {
        node.index() < self.positions.len()
    }

    #[inline]
    pub fn position(&self, node: NodeId) -> Point {
        self.positions[node.index()]
    }

    #[inline]
    pub fn segment(&self, from: NodeId, to: NodeId) -> Segment {
        Segment::new(self.position(from), self.position(to))
    }

    pub fn neighbours(&self, node: NodeId) -> &[NodeId] {
        &self.targets[self.edges_from(node)]
    }

    pub fn lanes(&self) -> impl ExactSizeIterator<Item = Lane> + '_ {
        (0..self.edge_count()).map(|edge| self.lane_of(edge))
    }

    pub fn lane(&self, from: NodeId, to: NodeId) -> Option<Lane> {
        self.edge(from, to).map(|edge| self.lane_of(edge))
    }

    pub fn stations(&self) -> &BTreeMap<String, NodeId> {
        &self.stations
    }

    pub fn label(&self, node: NodeId) -> Option<&str> {
        self.labels.get(&node).map(String::as_str)
    }

    /// The points of a curved lane, both its nodes included.
    pub fn curve(&self, from: NodeId, to: NodeId) -> Option<&[Point]> {
        self.curve_between(from, to).map(|curve| &curve.points[..])
    }

    #[inline]
    pub fn has_curves(&self) -> bool {
        !self.curves.is_empty()
    }

    /// The nodes that ask for a heading, and that heading.
    pub fn headings(&self) -> &BTreeMap<NodeId, f64> {
        &self.headings
    }

    /// The cells of a grid map.
    pub fn cells(&self) -> Option<&Raster> {
        self.lattice.as_ref().map(|lattice| &lattice.cells)
    }

    /// `None` for a roadmap.
    #[doc(hidden)]
    pub fn connectivity(&self) -> Option<Connectivity> {
        self.lattice.as_ref().map(|lattice| lattice.connectivity)
    }

    /// What robots keep clear of, where the map says.
    pub fn walls(&self) -> Option<&Raster> {
        self.walls.as_ref().or(self.cells())
    }

    pub fn bounds(&self) -> Rect {
        Rect::around(self.positions.iter().copied()).expect("a graph has a node")
    }

    /// The node nearest to `point`, however far.
    pub fn nearest(&self, point: Point) -> NodeId {
        let in_cell = self.lattice.as_ref().and_then(|lattice| {
            let cell = lattice.cells.to_cells(point);
            lattice.node(cell.x.round() as i32, cell.y.round() as i32)
        });
        let distance = |node: &NodeId| self.position(*node).distance(point);
        in_cell.or_else(|| self.nodes().min_by(|a, b| distance(a).total_cmp(&distance(b)))).expect("a graph has a node")
    }

    /// Whether a disc keeps clear of the walls from `from` to `to`, which are equal for one that stands.
    pub fn fits(&self, from: NodeId, to: NodeId, radius: f64) -> bool {
        if self.fits_everywhere(radius) {
            return true;
        }
        let clears = |path| self.enclosure().is_some_and(|(walls, is_closed)| walls.clears(path, radius, is_closed));
        match self.curve(from, to) {
            Some(points) => points.windows(2).all(|pair| clears(Segment::new(pair[0], pair[1]))),
            None => clears(self.segment(from, to)),
        }
    }

    /// The walls, and whether all outside them is blocked too.
    #[doc(hidden)]
    pub fn enclosure(&self) -> Option<(&Raster, bool)> {
        self.walls().map(|walls| (walls, self.walls.is_some()))
    }

    pub(crate) fn fits_everywhere(&self, radius: f64) -> bool {
        self.walls.is_none() && self.cells().is_none_or(|cells| radius <= cells.cell() / 2.0)
    }

    /// Seconds along a lane at `speed` or the lane's limit, where there is such a lane.
    pub fn travel_time(&self, from: NodeId, to: NodeId, speed: f64) -> Option<f64> {
        self.edge(from, to).map(|edge| self.edge_time(edge, speed))
    }

    /// Equal for two maps on which robots behave alike.
    pub fn fingerprint(&self) -> u64 {
        let mut hasher = Xxh3::new();
        let coordinates = self.positions.iter().flat_map(|point| [point.x + 0.0, point.y + 0.0]);
        coordinates.chain(self.speed_limits.iter().copied()).for_each(|value| hasher.update(&value.to_le_bytes()));
        let links = self.first_edge.iter().copied().chain(self.targets.iter().map(|node| node.0));
        hasher.update(&links.flat_map(u32::to_le_bytes).collect::<Vec<_>>());
        if let Some(walls) = self.walls() {
            walls.write_fingerprint(&mut hasher);
        }
        for (curve, edge) in self.curves.iter().zip(0u32..) {
            for Point { x, y } in curve.iter().flat_map(|curve| &curve.points) {
                hasher.update(&[&edge.to_le_bytes()[..], &(x + 0.0).to_le_bytes(), &(y + 0.0).to_le_bytes()].concat());
            }
        }
        hasher.digest()
    }

    #[inline]
    pub(crate) fn edges_from(&self, node: NodeId) -> Range<usize> {
        self.first_edge[node.index()] as usize..self.first_edge[node.index() + 1] as usize
    }

    pub(crate) fn edge(&self, from: NodeId, to: NodeId) -> Option<usize> {
        self.contains(from).then(|| self.edges_from(from).find(|&edge| self.targets[edge] == to)).flatten()
    }

    #[inline]
    pub(crate) fn source(&self, edge: usize) -> NodeId {
        self.sources[edge]
    }

    #[inline]
    pub(crate) fn target(&self, edge: usize) -> NodeId {
        self.targets[edge]
    }

    pub(crate) fn edge_time(&self, edge: usize, speed: f64) -> f64 {
        self.edge_length(edge) / self.edge_speed(edge, speed)
    }

    #[inline]
    pub(crate) fn edge_speed(&self, edge: usize, speed: f64) -> f64 {
        self.speed_limits.get(edge).map_or(speed, |limit| limit.min(speed))
    }

    pub(crate) fn edge_length(&self, edge: usize) -> f64 {
        let (from, to) = (self.sources[edge], self.targets[edge]);
        match &self.lattice {
            Some(lattice) => lattice.step_length(lattice.step(from, to)),
            None => self.curve_of(edge).map_or_else(|| self.position(from).distance(self.position(to)), Curve::length),
        }
    }

    #[inline]
    pub(crate) fn curve_of(&self, edge: usize) -> Option<&Curve> {
        self.curves.get(edge)?.as_deref()
    }

    pub(crate) fn curve_between(&self, from: NodeId, to: NodeId) -> Option<&Curve> {
        self.has_curves().then(|| self.curve_of(self.edge(from, to)?)).flatten()
    }

    pub(crate) fn edge_directions(&self, edge: usize) -> [Heading; 2] {
        Track::directions(self.segment(self.sources[edge], self.targets[edge]), self.curve_of(edge))
    }

    pub(crate) fn edge_distance(&self, edge: usize, point: Point) -> f64 {
        let ends = [self.position(self.sources[edge]), self.position(self.targets[edge])];
        let points = self.curve_of(edge).map_or(&ends[..], |curve| &curve.points);
        points.windows(2).map(|pair| Segment::new(pair[0], pair[1]).distance_to_point(point)).fold(f64::MAX, f64::min)
    }

    /// `speed`, or the lowest limit of the lanes that meet at `node`.
    pub(crate) fn least_speed_at(&self, node: NodeId, speed: f64) -> f64 {
        let meets = |&(edge, _): &(usize, &f64)| self.sources[edge] == node || self.targets[edge] == node;
        self.speed_limits.iter().enumerate().filter(meets).fold(speed, |least, (_, &limit)| least.min(limit))
    }

    /// The nodes of a grid within `reach` of `point`.
    pub(crate) fn nodes_near(&self, point: Point, reach: f64) -> impl Iterator<Item = NodeId> {
        let in_square = self.lattice.iter().flat_map(move |lattice| {
            let (centre, cells) = (lattice.cells.to_cells(point), reach / lattice.cells.cell());
            let span = move |middle: f64, count: usize| {
                ((middle - cells).ceil() as i32).max(0)..=((middle + cells).floor() as i32).min(count as i32)
            };
            let row = move |y| span(centre.x, lattice.cells.columns()).filter_map(move |x| lattice.node(x, y));
            span(centre.y, lattice.cells.rows()).flat_map(row)
        });
        in_square.filter(move |&node| self.position(node).distance(point) <= reach)
    }

    fn lane_of(&self, edge: usize) -> Lane {
        let limit = self.speed_limits.get(edge).copied().filter(|limit| limit.is_finite());
        Lane::new(self.sources[edge], self.targets[edge]).limited(limit)
    }
}
