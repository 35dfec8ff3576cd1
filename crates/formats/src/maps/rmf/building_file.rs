//! The shape of a `.building.yaml`.

use indexmap::IndexMap;
use serde::Deserialize;
use serde::de::IgnoredAny;

use super::Parameters;
use crate::document::Spanned;

#[derive(Deserialize)]
pub(super) struct Building {
    pub coordinate_system: Option<Spanned<String>>,
    pub reference_level_name: Option<Spanned<String>>,
    /// In the file's order, as the first is the reference where none is named.
    pub levels: IndexMap<String, Level>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct Level {
    pub vertices: Vec<Spanned<Vertex>>,
    pub lanes: Vec<Spanned<Edge>>,
    pub doors: Vec<Spanned<Edge>>,
    pub measurements: Vec<Spanned<Edge>>,
    pub fiducials: Vec<Fiducial>,
    pub walls: Vec<IgnoredAny>,
    pub human_lanes: Vec<IgnoredAny>,
}

#[derive(Deserialize)]
#[serde(expecting = "[x, y, z, name, {parameters}]")]
pub(super) struct Vertex(
    pub f64,
    pub f64,
    #[serde(default)] pub Option<f64>,
    #[serde(default)] pub Option<String>,
    #[serde(default)] pub Settings,
);

/// A lane, a door or a measurement.
#[derive(Deserialize)]
#[serde(expecting = "[from, to, {parameters}]")]
pub(super) struct Edge(pub u32, pub u32, #[serde(default)] pub Settings);

#[derive(Deserialize)]
#[serde(expecting = "[x, y, name]")]
pub(super) struct Fiducial(pub f64, pub f64, #[serde(default)] pub Option<String>);

#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct Settings {
    pub name: Option<Typed<Option<String>>>,
    pub distance: Option<Typed<f64>>,
    bidirectional: Typed<bool>,
    graph_idx: Typed<u32>,
    speed_limit: Option<Typed<f64>>,
    orientation: Option<Typed<Option<String>>>,
    mutex: Option<Typed<Option<String>>>,
    dock_name: Option<Typed<Option<String>>>,
    lift_cabin: Option<Typed<Option<String>>>,
    demo_mock_lift_name: Option<Typed<Option<String>>>,
    is_charger: Option<Typed<bool>>,
    is_parking_spot: Option<Typed<bool>>,
    is_passthrough_point: Option<Typed<bool>>,
}

/// The key tells the type as well as its number does.
#[derive(Default, Deserialize)]
#[serde(expecting = "[type, value], such as [4, true] or [3, 0.5]")]
pub(super) struct Typed<T>(IgnoredAny, pub T);

impl Edge {
    pub fn graph(&self) -> u32 {
        self.2.graph_idx.1
    }

    pub fn is_two_way(&self) -> bool {
        self.2.bidirectional.1
    }
}

impl Settings {
    /// As a nav graph would have them.
    pub fn parameters(&self) -> Parameters {
        let text = |given: &Option<Typed<Option<String>>>| given.as_ref()?.1.clone();
        let switch = |given: &Option<Typed<bool>>| Some(given.as_ref()?.1);
        Parameters {
            speed_limit: self.speed_limit.as_ref().map(|limit| limit.1),
            orientation_constraint: text(&self.orientation),
            mutex: text(&self.mutex),
            dock_name: text(&self.dock_name),
            lift: text(&self.lift_cabin),
            demo_mock_lift_name: text(&self.demo_mock_lift_name),
            is_charger: switch(&self.is_charger),
            is_parking_spot: switch(&self.is_parking_spot),
            is_passthrough_point: switch(&self.is_passthrough_point),
            ..Parameters::default()
        }
    }
}
