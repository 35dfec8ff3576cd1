//! Open-RMF navigation graphs.

use std::collections::{BTreeMap, HashSet};

use giveway_plan::{NodeId, Point};
use serde::Deserialize;
use serde_saphyr::Spanned;

use super::import::{Import, choose};
use super::{Map, MapFormat};
use crate::document::{Document, yaml_line};
use crate::error::FormatError;
use crate::load::Reading;
use crate::options::MapOptions;

pub(crate) const BUILDING: &str = "this is a traffic-editor building, whose lanes are not yet in metres. Export its \
    nav graphs with `ros2 run rmf_building_map_tools building_map_generator nav FILE.building.yaml nav_graphs` \
    and give nav_graphs/0.yaml";

const LIFTS: &str = "lifts are not operated, and their cabins count as floor";
const DOCKS: &str = "docking manoeuvres are planned as plain lanes";
const MUTEXES: &str = "mutex groups are not kept, so robots in one keep only their distance";

#[derive(Deserialize)]
struct File {
    levels: BTreeMap<String, Level>,
}

#[derive(Deserialize)]
struct Level {
    vertices: Option<Vec<Spanned<Vertex>>>,
    lanes: Option<Vec<Spanned<DirectedLane>>>,
}

#[derive(Deserialize)]
#[serde(expecting = "a vertex: [x, y, {parameters}]")]
struct Vertex(f64, f64, #[serde(default)] Option<Parameters>);

#[derive(Deserialize)]
#[serde(expecting = "a lane: [from, to, {parameters}]")]
struct DirectedLane(u32, u32, #[serde(default)] Option<Parameters>);

/// Those that bear on traffic. The rest, such as `is_charger`, are about tasks.
#[derive(Deserialize)]
struct Parameters {
    name: Option<String>,
    speed_limit: Option<f64>,
    door_name: Option<String>,
    lift: Option<String>,
    demo_mock_lift_name: Option<String>,
    dock_name: Option<String>,
    mutex: Option<String>,
    orientation_constraint: Option<String>,
    is_passthrough_point: Option<bool>,
}

pub(crate) fn read(document: &Document, options: &MapOptions, reading: &mut Reading) -> Result<Map, FormatError> {
    let file = document.yaml::<File>()?;
    // A fleet's graph lists every level of the building, even those that the fleet never visits.
    let (names, levels): (Vec<&str>, Vec<_>) = (file.levels.iter())
        .filter_map(|(name, level)| Some((name.as_str(), (level.vertices.as_ref()?, &level.lanes))))
        .filter(|(_, (vertices, _))| !vertices.is_empty())
        .unzip();
    let (vertices, lanes) = levels[choose("level", &names, options.level.as_deref(), document, reading)?];

    let mut import = Import::default();
    let taken: HashSet<&str> = vertices.iter().filter_map(|vertex| vertex.value.name()).collect();
    for (index, entry) in vertices.iter().enumerate() {
        let vertex @ Vertex(x, y, parameters) = &entry.value;
        let id = match vertex.name() {
            Some(name) => name.to_owned(),
            None if taken.contains(index.to_string().as_str()) => format!("vertex-{index}"),
            None => index.to_string(),
        };
        let node = import.add_node(id.clone(), Point::new(*x, *y));
        let node = node.map_err(|cause| document.error_on(yaml_line(entry), cause))?;
        parameters.iter().for_each(|parameters| parameters.report(&id, &mut import));
        if vertex.name().is_some() {
            import.add_station(id, node);
        }
    }
    for entry in lanes.iter().flatten() {
        let DirectedLane(from, to, parameters) = &entry.value;
        let fault = |cause| document.error_on(yaml_line(entry), format!("the lane from {from} to {to}: {cause}"));
        if *from.max(to) as usize >= vertices.len() {
            return Err(fault(format!("the vertices are 0 to {}", vertices.len() - 1)));
        }
        let limit = parameters.as_ref().and_then(|parameters| parameters.speed_limit).filter(|&limit| limit > 0.0);
        import.add_lane(NodeId(*from), NodeId(*to), limit).map_err(fault)?;
        parameters.iter().for_each(|parameters| parameters.report(&format!("{from} to {to}"), &mut import));
    }
    import.into_map(MapFormat::Rmf, document, options, reading)
}

impl Vertex {
    fn name(&self) -> Option<&str> {
        given(&self.2.as_ref()?.name)
    }
}

impl Parameters {
    fn report(&self, owner: &str, import: &mut Import) {
        let unhonoured = [
            ("doors are not operated, and count as open", given(&self.door_name)),
            (LIFTS, given(&self.lift).or(given(&self.demo_mock_lift_name))),
            (DOCKS, given(&self.dock_name)),
            (MUTEXES, given(&self.mutex)),
            ("orientation constraints are ignored", given(&self.orientation_constraint).map(|_| owner)),
            ("robots may wait on passthrough points", self.is_passthrough_point.filter(|&set| set).map(|_| owner)),
        ];
        for (what, place) in unhonoured {
            place.into_iter().for_each(|place| import.ignore(what, place));
        }
    }
}

/// The editor writes an empty string for what is not set.
fn given(text: &Option<String>) -> Option<&str> {
    text.as_deref().filter(|text| !text.is_empty())
}
