//! The `[map]` table of a scenario.

use giveway_plan::{Graph, GraphError, Lane, NodeId, Point};
use toml::Spanned;

use super::{Cells, Map, MapFormat};
use crate::document::Document;
use crate::error::FormatError;
use crate::load::Reading;
use crate::options::MapOptions;
use crate::scenario::{MapTable, Pair, Scenario, Station};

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
        layout: table.layout.clone(),
        vehicle_type: table.vehicle_type.clone(),
        max_lane: table.max_lane,
    });
    options.check().map_err(|(key, cause)| {
        let setting = document.lines().find(|&(line, text)| line >= header && text.starts_with(key));
        document.error_on(setting.map_or(header, |(line, _)| line), cause)
    })?;
    if let (None, Some(lane)) = (&table.nodes, table.lanes.iter().chain(&table.one_way).flatten().next()) {
        return Err(document.error_on(document.line_of(lane), "lanes and one_way belong with nodes"));
    }
    let map = match (&table.file, &table.rows, &table.grid, &table.nodes) {
        (Some(file), None, None, None) => {
            let path = document.beside(file.get_ref());
            if !path.exists() {
                let cause = format!("the map {} does not exist", path.display());
                return Err(document.error_on(document.line_of(file), cause));
            }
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
            Map::new(roadmap(document, table, nodes)?, MapFormat::Roadmap, document, options, reading)
        }
        _ => return Err(document.error_on(header, "[map] must have exactly one of file, rows, grid and nodes")),
    };
    add_stations(document, table, Map { radius: scenario.largest_radius().or(map.radius), ..map }, reading)
}

fn roadmap(document: &Document, table: &MapTable, nodes: &[Spanned<Pair<f64>>]) -> Result<Graph, FormatError> {
    let positions = nodes.iter().map(|node| Point::new(node.get_ref().0[0], node.get_ref().0[1])).collect();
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

fn add_stations(document: &Document, table: &MapTable, map: Map, reading: &mut Reading) -> Result<Map, FormatError> {
    let mut stations = map.graph.stations().clone();
    for (name, station) in table.stations.iter().flatten() {
        let about = |cause: String| document.error_on(document.line_of(station), format!("station {name}: {cause}"));
        let node = match station.get_ref() {
            Station::Number(number) => numbered(&map, *number).map_err(about)?,
            Station::Place(place) => {
                let found = place.resolve(&map.graph, 0.0).map_err(|cause| about(cause.to_string()))?;
                if let Some(note) = found.note {
                    reading.note(about(note));
                }
                found.node
            }
        };
        stations.insert(name.clone(), node);
    }
    Ok(Map { graph: map.graph.with_stations(stations).map_err(|cause| document.error(cause))?, ..map })
}

/// A number is an index on a native roadmap, and the file's own id on an imported one.
fn numbered(map: &Map, number: u32) -> Result<NodeId, String> {
    let (graph, id) = (&map.graph, number.to_string());
    match map.format {
        MapFormat::Roadmap if graph.contains(NodeId(number)) => Ok(NodeId(number)),
        MapFormat::Roadmap => Err(format!("there is no node {number}: the nodes are 0 to {}", map.nodes - 1)),
        _ if graph.cells().is_some() => Err("the nodes of a grid have no index, so give [x, y] in metres".to_owned()),
        _ => graph.nodes().find(|&node| graph.label(node) == Some(&id)).ok_or(format!("no node has the id {id}")),
    }
}
