//! A chart on the wire, checked on its way in. It comes back with the same nodes in the same order.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use giveway_plan::internal::{Admits, Door, Fixtures, MAX_ZONES, SiteZone};
use giveway_plan::{
    Connectivity, Graph, Lane, MAX_NODES, MAX_ROBOTS, NodeId, Point, Raster, Settings, World, check_wait_step,
};

use crate::Algorithm;
use crate::error::{Rejection, malformed, present, require};
use crate::wire2::{Chart, chart};

const VERSION: u32 = 1;

pub(super) fn to_wire(world: &World, algorithm: Algorithm) -> Chart {
    let (graph, settings) = (world.graph(), world.settings());
    let fixtures = graph.fixtures();
    let zone = |zone: &SiteZone| chart::Zone {
        name: zone.name().to_owned(),
        capacity: if let Admits::Robots(count) = zone.admits() { count } else { 0 },
        nodes: numbers(zone.nodes()),
        lanes: numbers(zone.lanes().iter().flatten()),
    };
    let door = |door: &Door| chart::Door {
        name: door.name.clone(),
        lanes: numbers(door.lanes.iter().flatten()),
        inner: numbers(&door.inner),
        before: door.before.clone(),
        after: door.after.clone(),
    };
    Chart {
        version: VERSION,
        walls: graph.enclosure().filter(|&(_, is_closed)| is_closed).map(|(walls, _)| raster_to_wire(walls)),
        stations: graph.stations().iter().map(|(name, node)| (name.clone(), node.0)).collect(),
        labels: graph.nodes().filter_map(|node| Some((node.0, graph.label(node)?.to_owned()))).collect(),
        headings: graph.headings().iter().map(|(node, &heading)| (node.0, heading)).collect(),
        chargers: numbers(fixtures.chargers()),
        parking: numbers(fixtures.parking()),
        zones: fixtures.own_zones().iter().map(zone).collect(),
        doors: fixtures.doors().iter().map(door).collect(),
        settings: Some(chart::Settings {
            algorithm: algorithm.to_string(),
            rule: settings.rule.to_string(),
            order: settings.order.to_string(),
            seed: settings.seed,
            repair: settings.repair,
            revised: settings.revised,
            wait_step: settings.wait_step,
        }),
        ..lanes_to_wire(graph)
    }
}

pub(super) fn from_wire(mut chart: Chart) -> Result<(Arc<World>, Algorithm), Rejection> {
    if chart.version != VERSION {
        return Err(Rejection(format!("the map has version {}, and this release reads {VERSION}", chart.version)));
    }
    let mut graph = lanes_from_wire(&mut chart)?;
    if let Some(walls) = chart.walls.take() {
        graph = graph.with_walls(raster_from_wire(walls)?);
    }
    let fixtures = fixtures_from_wire(&chart, &graph)?;
    let graph = (graph.with_stations(chart.stations.into_iter().map(|(name, node)| (name, NodeId(node))).collect()))
        .and_then(|graph| graph.with_labels(by_node(chart.labels)))
        .and_then(|graph| graph.with_headings(by_node(chart.headings)))
        .map_err(malformed)?;

    let given = present(chart.settings, "settings")?;
    let mut settings = Settings::default();
    settings.rule = given.rule.parse().map_err(malformed)?;
    settings.order = given.order.parse().map_err(malformed)?;
    (settings.repair, settings.revised) = (given.repair, given.revised);
    (settings.seed, settings.wait_step) = (given.seed, given.wait_step);
    check_wait_step(settings.wait_step).map_err(malformed)?;
    Ok((World::new(graph.with_fixtures(fixtures).into(), settings), given.algorithm.parse().map_err(malformed)?))
}

fn lanes_to_wire(graph: &Graph) -> Chart {
    if let Some(cells) = graph.cells() {
        let diagonals = graph.connectivity() == Some(Connectivity::Eight);
        return Chart { cells: Some(raster_to_wire(cells)), diagonals, ..Chart::default() };
    }
    let curve = |Lane { from, to, .. }| {
        Some(chart::Curve { from: from.0, to: to.0, points: coordinates(graph.curve(from, to)?.iter().copied()) })
    };
    let has_limits = graph.lanes().any(|lane| lane.speed_limit.is_some());
    Chart {
        positions: coordinates(graph.nodes().map(|node| graph.position(node))),
        lanes: graph.lanes().flat_map(|lane| [lane.from.0, lane.to.0]).collect(),
        speed_limits: graph.lanes().filter(|_| has_limits).map(|lane| lane.speed_limit.unwrap_or(0.0)).collect(),
        curves: graph.lanes().filter_map(curve).collect(),
        ..Chart::default()
    }
}

fn lanes_from_wire(chart: &mut Chart) -> Result<Graph, Rejection> {
    if let Some(cells) = chart.cells.take() {
        let free: usize = cells.free.iter().map(|byte| byte.count_ones() as usize).sum();
        require(free <= MAX_NODES, "a grid has too many free cells")?;
        let connectivity = if chart.diagonals { Connectivity::Eight } else { Connectivity::Four };
        return Graph::grid(raster_from_wire(cells)?, connectivity).map_err(malformed);
    }
    let lane = |(index, &[from, to]): (usize, &[u32; 2])| {
        Lane::new(NodeId(from), NodeId(to)).limited(chart.speed_limits.get(index).copied().filter(|&it| it != 0.0))
    };
    let lanes = pairs(&chart.lanes)?.iter().enumerate().map(lane).collect();
    let curve = |curve: &chart::Curve| Ok(((NodeId(curve.from), NodeId(curve.to)), points(&curve.points)?));
    let curves = chart.curves.iter().map(curve).collect::<Result<_, Rejection>>()?;
    Graph::roadmap(points(&chart.positions)?, lanes).and_then(|graph| graph.with_curves(curves)).map_err(malformed)
}

fn fixtures_from_wire(chart: &Chart, graph: &Graph) -> Result<Fixtures, Rejection> {
    require(chart.zones.len() + chart.doors.len() <= MAX_ZONES, "a map has too many zones")?;
    let nodes = |numbers: &[u32]| {
        let nodes: BTreeSet<_> = numbers.iter().copied().map(NodeId).collect();
        require(nodes.iter().all(|&node| graph.contains(node)), "a fixture is not on the map").map(|()| nodes)
    };
    let lanes = |numbers: &[u32]| {
        nodes(numbers)?;
        Ok::<_, Rejection>(pairs(numbers)?.iter().map(|lane| lane.map(NodeId)).collect::<BTreeSet<_>>())
    };
    let zone = |zone: &chart::Zone| {
        require(zone.capacity as usize <= MAX_ROBOTS, "a zone admits too many robots")?;
        let admits = if zone.capacity == 0 { Admits::OneDirection } else { Admits::Robots(zone.capacity) };
        present(SiteZone::new(graph, &zone.name, admits, nodes(&zone.nodes)?, lanes(&zone.lanes)?), "floor of a zone")
    };
    let door = |door: &chart::Door| {
        let chart::Door { name, before, after, .. } = door.clone();
        require(!door.lanes.is_empty(), "a door has no lane")?;
        Ok(Door { name, lanes: lanes(&door.lanes)?, inner: nodes(&door.inner)?, before, after })
    };
    let zones = chart.zones.iter().map(zone).collect::<Result<_, _>>()?;
    let doors = chart.doors.iter().map(door).collect::<Result<_, Rejection>>()?;
    Ok(Fixtures::new(graph, [nodes(&chart.chargers)?, nodes(&chart.parking)?], zones, doors))
}

fn raster_to_wire(raster: &Raster) -> chart::Raster {
    let (columns, rows) = (raster.columns(), raster.rows());
    let mut free = vec![0; (columns * rows).div_ceil(8)];
    for index in 0..columns * rows {
        free[index / 8] |= u8::from(raster.is_free((index % columns) as i64, (index / columns) as i64)) << (index % 8);
    }
    let frame = coordinates(raster.frame().into_iter());
    chart::Raster { columns: columns as u32, rows: rows as u32, cell: raster.cell(), frame, free }
}

fn raster_from_wire(raster: chart::Raster) -> Result<Raster, Rejection> {
    let (columns, rows) = (raster.columns as usize, raster.rows as usize);
    let cells = columns.checked_mul(rows).filter(|&cells| cells > 0 && cells.div_ceil(8) == raster.free.len());
    let free = (0..present(cells, "rest of a raster")?).map(|index| raster.free[index / 8] >> (index % 8) & 1 == 1);
    let placed = Raster::new(columns, rows, raster.cell, free.collect()).map_err(malformed)?;
    present(points(&raster.frame)?.try_into().ok().and_then(|frame| placed.in_frame(frame)), "frame of a raster")
}

fn numbers<'a>(nodes: impl IntoIterator<Item = &'a NodeId>) -> Vec<u32> {
    nodes.into_iter().map(|node| node.0).collect()
}

fn by_node<T>(by_number: BTreeMap<u32, T>) -> BTreeMap<NodeId, T> {
    by_number.into_iter().map(|(node, value)| (NodeId(node), value)).collect()
}

fn coordinates(points: impl Iterator<Item = Point>) -> Vec<f64> {
    points.flat_map(|point| [point.x, point.y]).collect()
}

fn points(coordinates: &[f64]) -> Result<Vec<Point>, Rejection> {
    Ok(pairs(coordinates)?.iter().map(|&[x, y]| Point::new(x, y)).collect())
}

fn pairs<T>(items: &[T]) -> Result<&[[T; 2]], Rejection> {
    let (pairs, odd) = items.as_chunks();
    require(odd.is_empty(), "a list of pairs is uneven").map(|()| pairs)
}
