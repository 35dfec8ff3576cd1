//! The buildings that Open-RMF's traffic editor saves. One graph of one level makes a map.

use std::collections::{BTreeMap, BTreeSet, HashSet};

use giveway_plan::{NodeId, Point, Segment};

use super::building_file::{Building, Edge, Level};
use super::{KEYS, check_ends, given, scale, unnamed};
use crate::document::Document;
use crate::error::{FormatError, counted, some_of};
use crate::load::Reading;
use crate::maps::import::{Import, find};
use crate::maps::{Map, MapFormat};
use crate::options::MapOptions;

/// Each door is tried against each lane.
const MAX_DOORS_TIMES_LANES: usize = 100_000_000;

pub(crate) fn read(document: &Document, options: &MapOptions, reading: &mut Reading) -> Result<Map, FormatError> {
    let building: Building = reading.decode(document, &KEYS)?;
    let (name, graph) = choose(&building, options, document, reading)?;
    let positions = scale::positions(&building, name, document, reading)?;
    let level = &building.levels[name];
    for (what, count) in [("wall", level.walls.len()), ("human lane", level.human_lanes.len())] {
        reading.left_out.extend((count > 0).then(|| counted(count, what)));
    }
    let import = Floor { level, positions, document }.import(graph)?;
    import.into_map(MapFormat::RmfBuilding, document, options, reading)
}

/// The one level and graph that the options leave. A guess would put robots on another fleet's lanes.
fn choose<'a>(
    building: &'a Building,
    options: &MapOptions,
    document: &Document,
    reading: &mut Reading,
) -> Result<(&'a str, u32), FormatError> {
    let mut all = Vec::new();
    for (name, level) in &building.levels {
        let mut lanes = BTreeMap::<u32, usize>::new();
        level.lanes.iter().for_each(|lane| *lanes.entry(lane.get_ref().graph()).or_default() += 1);
        all.extend(lanes.into_iter().map(|(graph, lanes)| (name.as_str(), graph, lanes)));
    }
    if all.is_empty() {
        return Err(document.error("no level has a lane: draw the robots' lanes in the editor"));
    }
    let names: Vec<&str> = building.levels.keys().map(String::as_str).collect();
    let level = options.level.as_ref().map(|wanted| find("level", &names, wanted, document)).transpose()?;
    let (fitting, others): (Vec<_>, Vec<_>) = all.into_iter().partition(|&(name, graph, _)| {
        level.is_none_or(|level| names[level] == name) && options.graph.is_none_or(|wanted| wanted == graph)
    });
    let listed = |graphs: &[(&str, u32, usize)]| {
        let shown = graphs.iter().take(60);
        let flags =
            shown.map(|(name, graph, lanes)| format!("--level {name} --graph {graph} ({})", counted(*lanes, "lane")));
        flags.collect::<Vec<_>>().join(", ") + if graphs.len() > 60 { " and more" } else { "" }
    };
    match fitting[..] {
        [(name, graph, _)] => {
            let others = others.iter().map(|(name, graph, _)| format!("{name} graph {graph}"));
            reading.left_out.extend((others.len() > 0).then(|| format!("other graphs: {}", some_of(others))));
            Ok((name, graph))
        }
        [] => Err(document.error(format!("that level and graph have no lanes: the file has {}", listed(&others)))),
        _ => Err(document.error(format!(
            "it has several graphs, so choose one with these flags, or level and graph in [map]: {}",
            listed(&fitting)
        ))),
    }
}

struct Floor<'a> {
    level: &'a Level,
    /// Of every vertex, in metres.
    positions: Vec<Point>,
    document: &'a Document,
}

impl Floor<'_> {
    fn import(&self, graph: u32) -> Result<Import, FormatError> {
        let (mut import, doors) = (Import::default(), self.doors()?);
        let names = self.level.vertices.iter().map(|vertex| given(&vertex.get_ref().3));
        let taken: HashSet<&str> = names.clone().flatten().collect();
        // In the order in which lanes meet them, as in the exported graph.
        let mut nodes: Vec<Option<NodeId>> = vec![None; self.positions.len()];
        for entry in self.level.lanes.iter().filter(|lane| lane.get_ref().graph() == graph) {
            let lane @ Edge(from, to, settings) = entry.get_ref();
            let owner = format!("{from} to {to}");
            let fault = |cause| self.document.error_at(entry, format!("the lane from {owner}: {cause}"));
            let vertices = check_ends([*from, *to], nodes.len()).map_err(fault)?;
            let mut ends = [NodeId(0); 2];
            for (end, vertex) in ends.iter_mut().zip(vertices) {
                *end = nodes[vertex].map_or_else(|| self.add_vertex(vertex, &taken, &mut import), Ok)?;
                nodes[vertex] = Some(*end);
            }
            let line = Segment::new(self.positions[vertices[0]], self.positions[vertices[1]]);
            let crossed: BTreeSet<_> =
                doors.iter().filter(|(_, door)| door.distance(line) < 1e-9).map(|door| &door.0).collect();
            for ends in [ends, [ends[1], ends[0]]].into_iter().take(if lane.is_two_way() { 2 } else { 1 }) {
                settings.parameters().add_lane(&owner, ends, &mut import).map_err(fault)?;
                crossed.iter().for_each(|door| import.add_door(door, ends));
            }
        }
        for (name, _) in names.zip(nodes).filter(|(_, node)| node.is_none()) {
            name.into_iter().for_each(|name| import.omit("named vertices with no lane in this graph", name));
        }
        Ok(import)
    }

    /// The editor lets two vertices have one name.
    fn add_vertex(&self, index: usize, taken: &HashSet<&str>, import: &mut Import) -> Result<NodeId, FormatError> {
        let entry = &self.level.vertices[index];
        let name = given(&entry.get_ref().3);
        let own = name.filter(|name| import.node(name).is_none());
        let id = own.map_or_else(|| unnamed(index, |id| taken.contains(id)), str::to_owned);
        let node = import.add_node(id, self.positions[index]).map_err(|cause| self.document.error_at(entry, cause))?;
        name.into_iter().for_each(|name| import.add_station(name.to_owned(), node));
        let has_height = entry.get_ref().2.is_some_and(|height| height != 0.0);
        import.ignore_any(
            [("a vertex's third number is its height and is ignored, so look for a decimal comma", has_height)],
            &index.to_string(),
        );
        entry.get_ref().4.parameters().mark_node(node, import);
        Ok(node)
    }

    fn doors(&self) -> Result<Vec<(String, Segment)>, FormatError> {
        let Level { doors, lanes, .. } = self.level;
        if doors.len().saturating_mul(lanes.len()) > MAX_DOORS_TIMES_LANES {
            let cause = format!("a level's doors times its lanes must be at most {MAX_DOORS_TIMES_LANES}");
            return Err(self.document.error(cause));
        }
        let doors = doors.iter().map(|entry| {
            let Edge(from, to, settings) = entry.get_ref();
            let name = settings.name.as_ref().and_then(|name| given(&name.1));
            let name = name.map_or_else(|| format!("door {from} to {to}"), str::to_owned);
            let ends = check_ends([*from, *to], self.positions.len());
            let [from, to] =
                ends.map_err(|cause| self.document.error_at(entry, format!("the door {name}: {cause}")))?;
            Ok((name, Segment::new(self.positions[from], self.positions[to])))
        });
        doors.collect()
    }
}
