//! The `[map]` table of a scenario.

use std::collections::{BTreeMap, HashMap, HashSet};

use giveway_plan::{Graph, GraphError, Lane, NodeId};

use super::nurbs::Nurbs;
use super::shape::Shape;
use super::split::{Curves, split};
use super::{Cells, Map, MapFormat, READ_STRAIGHT};
use crate::document::{Document, Spanned};
use crate::error::{FormatError, some_of};
use crate::heading::{check_heading, is_same_heading};
use crate::load::Reading;
use crate::names::canonical;
use crate::options::MapOptions;
use crate::place::Place;
use crate::scenario::{CurveTable, MapTable, Pair, Scenario};
use crate::station::{Facing, Spot, Station};

pub(crate) fn read(
    document: &Document,
    scenario: &Scenario,
    overrides: &MapOptions,
    reading: &mut Reading,
) -> Result<Map, FormatError> {
    let (header, table) = (document.line_of(&scenario.map), scenario.map.get_ref());
    let options = &overrides.or(MapOptions {
        connectivity: table.connectivity,
        cell: table.cell,
        level: table.level.clone(),
        graph: table.graph,
        layout: table.layout.clone(),
        vehicle_type: table.vehicle_type.clone(),
        max_lane: table.max_lane,
        straight_lanes: table.straight_lanes,
        operate_doors: table.operate_doors,
    });
    options.check().map_err(|(key, cause)| {
        let setting = document.lines().find(|&(line, text)| line >= header && text.starts_with(key));
        document.error_on(setting.map_or(header, |(line, _)| line), cause)
    })?;
    if let (None, Some(lane)) = (&table.nodes, table.lanes.iter().chain(&table.one_way).flatten().next()) {
        return Err(document.error_on(document.line_of(lane), "lanes and one_way belong with nodes"));
    }
    if let (None, Some(curve)) = (&table.nodes, table.curves.iter().flatten().next()) {
        return Err(document.error_on(document.line_of(curve), "curves belong with nodes"));
    }
    let map = match (&table.file, &table.rows, &table.grid, &table.nodes) {
        (Some(file), None, None, None) => {
            let path = reading.find("map", file, document)?;
            reading.map(&path, options)?
        }
        (None, Some(rows), None, None) => {
            let lines = rows.iter().map(|row| (document.line_of(row), row.get_ref().as_str()));
            Cells::from_letters(document, lines, None)?.into_map(MapFormat::Grid, document, options, reading)?
        }
        (None, None, Some(size), None) => {
            let Pair([columns, rows]) = *size.get_ref();
            let cells =
                Cells::all_free(columns, rows).map_err(|cause| document.error_on(document.line_of(size), cause));
            cells?.into_map(MapFormat::Grid, document, options, reading)?
        }
        (None, None, None, Some(nodes)) => {
            let map = Map::new(roadmap(document, table, nodes)?, MapFormat::Roadmap, document, options, reading);
            Map { graph: add_curves(document, table, map.graph, options, reading)?, ..map }
        }
        _ => return Err(document.error_on(header, "[map] must have exactly one of file, rows, grid and nodes")),
    };
    let map = add_stations(document, table, Map { radius: scenario.largest_radius().or(map.radius), ..map }, reading)?;
    super::native_site::add(document, table, map, reading)
}

fn roadmap(document: &Document, table: &MapTable, nodes: &[Spanned<Pair<f64>>]) -> Result<Graph, FormatError> {
    let positions = nodes.iter().map(|node| node.get_ref().point()).collect();
    let two_way = table.lanes.iter().flatten().flat_map(|entry| [(entry, 0), (entry, 1)]);
    let entries: Vec<_> = two_way.chain(table.one_way.iter().flatten().map(|entry| (entry, 0))).collect();
    let lanes = entries.iter().map(|&(entry, from)| {
        let ends = entry.get_ref().0.map(NodeId);
        Lane::new(ends[from], ends[1 - from])
    });
    let in_lane = |lane: usize, cause: String| {
        let (entry, _) = entries[lane];
        document.error_on(document.line_of(entry), format!("the lane {:?} {cause}", entry.get_ref().0))
    };
    Graph::roadmap(positions, lanes.collect()).map_err(|error| match error {
        GraphError::NoSuchNode { lane, node, last } => {
            in_lane(lane, format!("names node {node}, but the nodes are 0 to {last}"))
        }
        GraphError::NoLength(lane) => in_lane(lane, "has no length: its ends are under a millimetre apart".to_owned()),
        GraphError::BadPosition(node) => document.error_on(document.line_of(&nodes[node]), error),
        _ => document.error(error),
    })
}

fn add_curves(
    document: &Document,
    table: &MapTable,
    graph: Graph,
    options: &MapOptions,
    reading: &mut Reading,
) -> Result<Graph, FormatError> {
    let two_way = table.lanes.iter().flatten().map(|entry| entry.get_ref().0.map(NodeId));
    let two_way: HashSet<_> = two_way.flat_map(|[from, to]| [[from, to], [to, from]]).collect();
    let (mut curves, mut given, mut bent) = (Curves::default(), HashSet::new(), Vec::new());
    for entry in table.curves.iter().flatten() {
        let CurveTable { lane: Pair(lane), via } = entry.get_ref();
        let about =
            |cause: String| document.error_on(document.line_of(entry), format!("the curve of {lane:?}: {cause}"));
        let ends @ [from, to] = lane.map(NodeId);
        if graph.lane(from, to).is_none() {
            return Err(about("there is no such lane in lanes or one_way".to_owned()));
        }
        let is_two_way = two_way.contains(&ends);
        if !given.insert(ends) || is_two_way && !given.insert([to, from]) {
            return Err(about("that lane has a curve already".to_owned()));
        }
        let inner = via.iter().map(Pair::point);
        let points: Vec<_> = [graph.position(from)].into_iter().chain(inner).chain([graph.position(to)]).collect();
        let shape = Shape::new(Nurbs::bezier(&points).and_then(|curve| curve.flatten()).map_err(about)?);
        if !shape.is_straight() {
            if is_two_way {
                curves.add(Lane::new(to, from), shape.reversed()).map_err(about)?;
            }
            curves.add(Lane::new(from, to), shape).map_err(about)?;
            bent.push(format!("{lane:?}"));
        }
    }
    if bent.is_empty() {
        return Ok(graph);
    }
    if options.reads_straight() {
        reading.warn(document.error(format!("{READ_STRAIGHT}: {}", some_of(bent))));
        return Ok(graph);
    }
    let curved = curves.into_lanes();
    let taken: HashSet<_> = curved.iter().map(|(lane, _)| (lane.from, lane.to)).collect();
    let straight = graph.lanes().filter(|lane| !taken.contains(&(lane.from, lane.to))).collect();
    Graph::roadmap(graph.nodes().map(|node| graph.position(node)).collect(), straight)
        .and_then(|straight| split(&straight, &curved, 0.0))
        .map_err(|cause| document.error(cause))
}

fn add_stations(document: &Document, table: &MapTable, map: Map, reading: &mut Reading) -> Result<Map, FormatError> {
    let (mut stations, mut headings) = (map.graph.stations().clone(), map.graph.headings().clone());
    let mut spellings: HashMap<_, _> = map.graph.stations().keys().map(|name| (canonical(name), name)).collect();
    let mut asked = BTreeMap::new();
    for (name, station) in table.stations.iter().flatten() {
        let about = |cause: String| document.error_on(document.line_of(station), format!("station {name}: {cause}"));
        let (spot, heading) = match station.get_ref() {
            Station::Plain(spot) => (spot, None),
            Station::Facing(Facing { at, heading }) => (at, *heading),
        };
        let (node, note) = find(&map, spot).map_err(about)?;
        note.into_iter().for_each(|note| reading.note(about(note)));
        // It takes the place of the map's own station of that name, however that is spelt.
        if let Some(own) = spellings.remove(&canonical(name)) {
            stations.remove(own);
        }
        stations.insert(name.clone(), node);
        let Some(heading) = heading else { continue };
        if let Some(doubt) = check_heading(heading).map_err(|cause| about(format!("heading {cause}")))? {
            reading.warn(about(format!("heading {doubt}")));
        }
        let (other, first) = *asked.entry(node).or_insert((name, heading));
        if !is_same_heading(first, heading) {
            return Err(about(format!(
                "it asks for heading {heading}, and station {other} on the same node for {first}"
            )));
        }
        if let Some(old) = headings.insert(node, first).filter(|&old| !is_same_heading(old, first)) {
            reading.warn(about(format!("heading {heading} takes the place of the map's own {old} at its node")));
        }
    }
    let graph = map.graph.with_stations(stations).and_then(|graph| graph.with_headings(headings));
    Ok(Map { graph: graph.map_err(|cause| document.error(cause))?, ..map })
}

/// With a note if it is slightly off the node.
pub(super) fn find(map: &Map, spot: &Spot) -> Result<(NodeId, Option<String>), String> {
    let number = match spot {
        Spot::Number(number) => *number,
        Spot::Place(place) => match place.resolve(&map.graph, 0.0) {
            Ok(found) => return Ok((found.node, found.note)),
            Err(cause) => quoted_number(place).ok_or(cause.to_string())?,
        },
    };
    Ok((numbered(map, number)?, None))
}

fn quoted_number(place: &Place) -> Option<u32> {
    if let Place::Station(name) = place { name.trim().parse().ok() } else { None }
}

/// A number is an index on a native roadmap, and the file's own id on an imported one.
fn numbered(map: &Map, number: u32) -> Result<NodeId, String> {
    let (graph, id) = (&map.graph, number.to_string());
    match map.format {
        MapFormat::Roadmap if (number as usize) < map.nodes => Ok(NodeId(number)),
        MapFormat::Roadmap => Err(format!("there is no node {number}: the nodes are 0 to {}", map.nodes - 1)),
        _ if graph.cells().is_some() => Err("the nodes of a grid have no index, so give [x, y] in metres".to_owned()),
        _ => graph.nodes().find(|&node| graph.label(node) == Some(&id)).ok_or(format!("no node has the id {id}")),
    }
}
