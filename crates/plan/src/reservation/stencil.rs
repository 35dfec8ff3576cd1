//! Which nodes and edges another robot's move or stay makes unsafe, and for how long.
//!
//! The geometry is solved once: on a grid for each direction, on a roadmap for each lane that is used.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::geometry::plane::{Point, Rect, Segment};
use crate::geometry::slack::{INSTANT, PLAN_SLACK};
use crate::geometry::window::{Motion, Window, unsafe_window};
use crate::map::graph::Graph;
use crate::map::lattice::Lattice;
use crate::map::node::NodeId;
use crate::robot::body::Body;
use crate::settings::Rule;
use crate::world::shared::World;

/// A node, or an edge numbered after all the nodes.
pub(crate) type Place = u32;

pub(crate) fn edge_place(graph: &Graph, edge: usize) -> Place {
    (graph.node_count() + edge) as Place
}

/// The stencils for one kind of searching robot against one kind of other robot.
pub(crate) struct Stencils {
    world: Arc<World>,
    own: Body,
    other: Body,
    rule: Rule,
    on_beat: bool,
    by_direction: Vec<Option<Vec<GridEntry>>>,
    by_lane: FxHashMap<(NodeId, NodeId), Vec<(Place, Window)>>,
}

/// Cells are relative to where the other robot's move begins.
struct GridEntry {
    from: (i32, i32),
    step: (i32, i32),
    window: Window,
}

impl Stencils {
    /// With `on_beat`, both robots leave and reach nodes only at multiples of the wait step.
    pub fn new(world: Arc<World>, own: Body, other: Body, rule: Rule, on_beat: bool) -> Self {
        let by_direction = (0..9).map(|_| None).collect();
        Self { world, own, other, rule, on_beat, by_direction, by_lane: FxHashMap::default() }
    }

    pub fn visit(
        &mut self,
        from: NodeId,
        to: NodeId,
        buckets: &mut Option<Buckets>,
        mut visit: impl FnMut(Place, Window),
    ) {
        let graph = self.world.graph();
        let Some(lattice) = &graph.lattice else {
            if !self.by_lane.contains_key(&(from, to)) {
                let entries = self.solve_lane(from, to, buckets.get_or_insert_with(|| Buckets::new(graph)));
                self.by_lane.insert((from, to), entries);
            }
            return self.by_lane[&(from, to)].iter().for_each(|&(place, window)| visit(place, window));
        };
        let direction = lattice.direction(from, to);
        if self.by_direction[direction].is_none() {
            self.by_direction[direction] = Some(self.solve_step(lattice, lattice.step(from, to)));
        }
        let (x, y) = lattice.cell_of[from.index()];
        for entry in self.by_direction[direction].iter().flatten() {
            let (x, y) = (x + entry.from.0, y + entry.from.1);
            let Some(node) = lattice.node(x, y) else { continue };
            if entry.step == (0, 0) {
                visit(node.0, entry.window);
            } else if let Some(edge) =
                lattice.node(x + entry.step.0, y + entry.step.1).and_then(|to| graph.edge(node, to))
            {
                visit(edge_place(graph, edge), entry.window);
            }
        }
    }

    /// For a move that follows no lane, and strays from `path` by `bulge` at most, under the swept rule.
    pub fn visit_path(
        &self,
        path: Segment,
        bulge: f64,
        buckets: &mut Option<Buckets>,
        mut visit: impl FnMut(Place, Window),
    ) {
        let graph = self.world.graph();
        let places = match graph.cells() {
            Some(cells) => {
                let near = graph.nodes_near(path.from, path.from.distance(path.to) + self.gap() + 2.0 * cells.cell());
                near.flat_map(|node| graph.edges_from(node).map(|edge| edge_place(graph, edge)).chain([node.0]))
                    .collect()
            }
            None => buckets.get_or_insert_with(|| Buckets::new(graph)).near(path.bounds().grown(self.gap() + bulge)),
        };
        let other = Motion { path, duration: 0.0 };
        self.windows(places, other, bulge).for_each(|(place, window)| visit(place, window));
    }

    fn gap(&self) -> f64 {
        self.own.radius + self.other.radius - PLAN_SLACK
    }

    fn window(&self, own: Motion, other: Motion) -> Option<Window> {
        unsafe_window(self.rule, own, other, self.gap())
    }

    fn solve_step(&self, lattice: &Lattice, step: (i32, i32)) -> Vec<GridEntry> {
        let cell = lattice.cells.cell();
        let motion = |from: (i32, i32), step: (i32, i32), body: Body| {
            let point = |x: i32, y: i32| Point::new(x.into(), y.into()) * cell;
            let path = Segment::new(point(from.0, from.1), point(from.0 + step.0, from.1 + step.1));
            Motion { path, duration: lattice.step_length(step) / body.speed }
        };
        let other = motion((0, 0), step, self.other);
        let reach = |cells: usize| ((self.gap() / cell).ceil() as i32 + 2).min(cells as i32);
        let (across, down) = (reach(lattice.cells.columns()), reach(lattice.cells.rows()));
        let mut entries = Vec::new();
        for from in (-down..=down).flat_map(|y| (-across..=across).map(move |x| (x, y))) {
            for &step in [(0, 0)].iter().chain(lattice.steps()) {
                let own = motion(from, step, self.own);
                let window =
                    self.window(own, other).filter(|&window| step == (0, 0) || !self.nodes_cover(own, other, window));
                entries.extend(window.map(|window| GridEntry { from, step, window }));
            }
        }
        entries
    }

    /// Whether each departure in `window` that can occur is already ruled out at an end of the edge.
    /// In the classic model this leaves only the head-on swap.
    fn nodes_cover(&self, own: Motion, other: Motion, window: Window) -> bool {
        let settings = self.world.settings();
        if !self.on_beat || self.rule != Rule::Exact {
            return false;
        }
        // A longer stay is a run of stays of one step.
        let lasts = other.duration.max(settings.wait_step);
        let occupied = |node: Point, time: f64| {
            (-INSTANT..=lasts + INSTANT).contains(&time) && other.at(time).distance(node) < self.gap() - PLAN_SLACK
        };
        let beats = |time: f64| time / settings.wait_step;
        (beats(window.after_start + INSTANT).ceil() as i64..=beats(lasts + window.after_end - INSTANT).floor() as i64)
            .map(|beat| beat as f64 * settings.wait_step)
            .all(|time| occupied(own.path.from, time) || occupied(own.path.to, time + own.duration))
    }

    fn solve_lane(&self, from: NodeId, to: NodeId, buckets: &Buckets) -> Vec<(Place, Window)> {
        let graph = self.world.graph();
        let duration = graph.travel_time(from, to, self.other.speed).unwrap_or(0.0);
        let (other, bulge) = (Motion { path: graph.segment(from, to), duration }, bulge_of(graph, from, to));
        self.windows(buckets.near(other.path.bounds().grown(self.gap() + bulge)), other, bulge).collect()
    }

    /// A curve counts as its straight line, made wider by its `bulge`.
    fn windows(&self, places: Vec<Place>, other: Motion, bulge: f64) -> impl Iterator<Item = (Place, Window)> {
        let graph = self.world.graph();
        places.into_iter().filter_map(move |place| {
            let (from, to) = ends(graph, place);
            let (path, gap) = (graph.segment(from, to), self.gap() + bulge + bulge_of(graph, from, to));
            let duration = || graph.travel_time(from, to, self.own.speed).filter(|_| self.own.speed.is_finite());
            let own = path
                .bounds()
                .grown(gap)
                .meets(other.path.bounds())
                .then(|| Motion { path, duration: duration().unwrap_or(0.0) });
            Some((place, unsafe_window(self.rule, own?, other, gap)?))
        })
    }
}

fn bulge_of(graph: &Graph, from: NodeId, to: NodeId) -> f64 {
    graph.curve_between(from, to).map_or(0.0, |curve| curve.bulge)
}

fn ends(graph: &Graph, place: Place) -> (NodeId, NodeId) {
    match (place as usize).checked_sub(graph.node_count()) {
        Some(edge) => (graph.source(edge), graph.target(edge)),
        None => (NodeId(place), NodeId(place)),
    }
}

/// A roadmap's places, sorted into squares.
pub(crate) struct Buckets {
    size: f64,
    squares: FxHashMap<(i64, i64), Vec<Place>>,
    /// Places that span too many squares to be listed in each.
    long: Vec<Place>,
}

impl Buckets {
    fn new(graph: &Graph) -> Self {
        let edges = graph.edge_count();
        let size = (0..edges).map(|edge| graph.edge_length(edge)).sum::<f64>().max(1.0) / edges.max(1) as f64;
        let mut this = Self { size, squares: FxHashMap::default(), long: Vec::new() };
        for place in 0..edge_place(graph, edges) {
            let (from, to) = ends(graph, place);
            match this.covering(graph.segment(from, to).bounds().grown(bulge_of(graph, from, to)), 64) {
                Some(squares) => squares.for_each(|square| this.squares.entry(square).or_default().push(place)),
                None => this.long.push(place),
            }
        }
        this
    }

    fn covering(&self, area: Rect, most: usize) -> Option<impl Iterator<Item = (i64, i64)> + use<>> {
        let square = |metres: f64| (metres / self.size).floor() as i64;
        let (xs, ys) = (square(area.min.x)..square(area.max.x) + 1, square(area.min.y)..square(area.max.y) + 1);
        let count = (xs.end - xs.start).saturating_mul(ys.end - ys.start);
        (count <= most as i64).then(|| xs.flat_map(move |x| ys.clone().map(move |y| (x, y))))
    }

    fn near(&self, area: Rect) -> Vec<Place> {
        let mut places = self.long.clone();
        match self.covering(area, self.squares.len()) {
            Some(squares) => places.extend(squares.filter_map(|square| self.squares.get(&square)).flatten()),
            None => places.extend(self.squares.values().flatten()),
        }
        places.sort_unstable();
        places.dedup();
        places
    }
}
