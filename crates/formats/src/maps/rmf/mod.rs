//! Open-RMF: the buildings that its editor saves, and the nav graphs that are exported from them.

pub(crate) mod building;
mod building_file;
pub(crate) mod nav_graph;
mod scale;

use giveway_plan::NodeId;
use serde::Deserialize;

use super::import::Import;
use crate::document::Keys;

const LIFTS: &str = "lifts are not operated, and their cabins count as floor";
const DOCKS: &str = "docking manoeuvres are planned as plain lanes";

#[rustfmt::skip]
const KEYS: Keys = Keys {
    vital: &[
        "levels", "vertices", "lanes", "bidirectional", "graph_idx", "measurements", "distance", "fiducials",
        "coordinate_system", "reference_level_name",
    ],
    unread: &[
        "building_name", "name", "lifts", "doors", "graphs", "crowd_sim", "parameters", "map_version", "crs_name", "offset",
        "constraints", "drawing", "elevation", "features", "floors", "holes", "layers", "models", "x_meters", "y_meters",
        "flattened_x_offset", "flattened_y_offset", "is_holding_point", "is_cleaning_zone",
        "spawn_robot_name", "spawn_robot_type", "workcell_name", "pickup_dispenser", "dropoff_ingestor", "merge_radius",
        "human_goal_set_name", "demo_mock_floor_name", "undock_name", "lift_cabin", "motion_axis", "motion_degrees",
        "motion_direction", "plugin", "right_left_ratio", "type",
    ],
};

/// Those of a vertex or a lane that bear on traffic.
#[derive(Default, Deserialize)]
#[serde(default)]
struct Parameters {
    /// Early nav graphs have this in place of them all: a vertex's name, or a lane's orientation.
    #[serde(rename = "")]
    bare: Option<String>,
    name: Option<String>,
    speed_limit: Option<f64>,
    door_name: Option<String>,
    lift: Option<String>,
    demo_mock_lift_name: Option<String>,
    dock_name: Option<String>,
    mutex: Option<String>,
    orientation_constraint: Option<String>,
    #[serde(alias = "bidirectional")]
    is_bidirectional: Option<bool>,
    is_charger: Option<bool>,
    is_parking_spot: Option<bool>,
    is_passthrough_point: Option<bool>,
}

impl Parameters {
    fn mark_node(&self, node: NodeId, import: &mut Import) {
        let site = &mut import.site;
        site.chargers.extend(self.is_charger.and_then(|is| is.then_some(node)));
        site.parking.extend(self.is_parking_spot.and_then(|is| is.then_some(node)));
        if let Some(group) = given(&self.mutex) {
            site.zones.entry(group.to_owned()).or_default().nodes.insert(node);
        }
        let id = import.id(node).to_owned();
        self.report(&id, import);
    }

    /// `owner` is what the file calls the lane.
    fn add_lane(&self, owner: &str, lane @ [from, to]: [NodeId; 2], import: &mut Import) -> Result<(), String> {
        import.add_lane(from, to, self.speed_limit.filter(|&limit| limit > 0.0 || limit.is_nan()))?;
        if let Some(group) = given(&self.mutex) {
            import.site.zones.entry(group.to_owned()).or_default().lanes.insert(lane);
        }
        given(&self.door_name).into_iter().for_each(|door| import.add_door(door, lane));
        let unhonoured = [
            (
                "orientation constraints are ignored",
                given(&self.orientation_constraint).or(given(&self.bare)).is_some(),
            ),
            (
                "a negative speed limit is taken as none, as RMF takes it",
                self.speed_limit.is_some_and(|limit| limit < 0.0),
            ),
            (
                "a nav graph's lane is one-way even if marked bidirectional, as in RMF",
                self.is_bidirectional == Some(true),
            ),
        ];
        import.ignore_any(unhonoured, owner);
        self.report(owner, import);
        Ok(())
    }

    fn report(&self, owner: &str, import: &mut Import) {
        let unhonoured = [
            (LIFTS, given(&self.lift).or(given(&self.demo_mock_lift_name))),
            (DOCKS, given(&self.dock_name)),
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

/// What a vertex with no name of its own goes by.
fn unnamed(index: usize, is_taken: impl Fn(&str) -> bool) -> String {
    if is_taken(&index.to_string()) { format!("vertex-{index}") } else { index.to_string() }
}

fn check_ends(ends: [u32; 2], vertices: usize) -> Result<[usize; 2], String> {
    match ends.map(|end| end as usize) {
        _ if vertices == 0 => Err("its level has no vertices".to_owned()),
        [from, to] if from.max(to) >= vertices => Err(format!("the vertices are 0 to {}", vertices - 1)),
        ends => Ok(ends),
    }
}
