//! Open-RMF navigation graphs.

use std::collections::{BTreeMap, HashSet};

use giveway_plan::{NodeId, Point};
use serde::Deserialize;

use super::{KEYS, Parameters, check_ends, given, unnamed};
use crate::document::{Document, Spanned, parse_number};
use crate::error::FormatError;
use crate::load::Reading;
use crate::maps::import::{Import, choose};
use crate::maps::{Map, MapFormat};
use crate::options::MapOptions;

#[derive(Deserialize)]
struct File {
    levels: BTreeMap<String, Level>,
}

#[derive(Deserialize)]
struct Level {
    #[serde(default)]
    vertices: Vec<Spanned<Vertex>>,
    #[serde(default)]
    lanes: Vec<Spanned<DirectedLane>>,
}

#[derive(Deserialize)]
#[serde(expecting = "[x, y, {parameters}]")]
struct Vertex(f64, f64, #[serde(default)] Parameters);

#[derive(Deserialize)]
#[serde(expecting = "[from, to, {parameters}]")]
struct DirectedLane(u32, u32, #[serde(default)] Parameters);

pub(crate) fn read(document: &Document, options: &MapOptions, reading: &mut Reading) -> Result<Map, FormatError> {
    let file: File = reading.decode(document, &KEYS)?;
    // A fleet's graph lists every level of the building, even those that the fleet never visits.
    let visited = file.levels.iter().filter(|(_, level)| !level.vertices.is_empty());
    let (names, levels): (Vec<&str>, Vec<_>) = visited.map(|(name, level)| (name.as_str(), level)).unzip();
    let Level { vertices, lanes } = levels[choose("level", &names, options.level.as_deref(), document, reading)?];

    let mut import = Import::default();
    let taken: HashSet<&str> = vertices.iter().filter_map(|vertex| vertex.get_ref().name()).collect();
    for (index, entry) in vertices.iter().enumerate() {
        let vertex @ Vertex(x, y, parameters) = entry.get_ref();
        let id = vertex.name().map_or_else(|| unnamed(index, |id| taken.contains(id)), str::to_owned);
        let node = import.add_node(id.clone(), Point::new(*x, *y)).map_err(|cause| document.error_at(entry, cause))?;
        let is_named_by_number = parameters.bare.as_deref().and_then(parse_number).is_some();
        import.ignore_any(
            [("a vertex's third number is taken as its name, so look for a decimal comma", is_named_by_number)],
            &id,
        );
        parameters.mark_node(node, &mut import);
        if vertex.name().is_some() {
            import.add_station(id, node);
        }
    }
    for entry in lanes {
        let DirectedLane(from, to, parameters) = entry.get_ref();
        let owner = format!("{from} to {to}");
        check_ends([*from, *to], vertices.len())
            .and_then(|_| parameters.add_lane(&owner, [NodeId(*from), NodeId(*to)], &mut import))
            .map_err(|cause| document.error_at(entry, format!("the lane from {owner}: {cause}")))?;
    }
    import.into_map(MapFormat::Rmf, document, options, reading)
}

impl Vertex {
    fn name(&self) -> Option<&str> {
        given(&self.2.name).or(given(&self.2.bare))
    }
}
