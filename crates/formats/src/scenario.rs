//! The shape of a native scenario file. Its doc comments are the descriptions in the JSON Schema.

use std::collections::BTreeMap;

use giveway_plan::{Body, Footprint, FootprintError, Point};
use schemars::JsonSchema;
use serde::Deserialize;

use crate::document::{Document, Spanned};
use crate::error::FormatError;
use crate::place::Place;
use crate::station::{Spot, Station};

pub(crate) const SCENARIO_VERSION: u32 = 1;

/// The JSON Schema of a scenario file, for editors.
pub fn scenario_schema() -> serde_json::Value {
    schemars::schema_for!(Scenario).to_value()
}

/// A map and the robots on it, in metres and seconds.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(title = "Giveway scenario")]
pub(crate) struct Scenario {
    /// The version of this format.
    #[schemars(range(min = 1, max = 1))]
    version: Option<u32>,
    #[schemars(with = "MapTable")]
    pub map: Spanned<MapTable>,
    #[serde(default)]
    pub defaults: Defaults,
    #[serde(default)]
    pub robots: Vec<RobotTable>,
}

/// The floor. It has exactly one of file, rows, grid and nodes.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(extend("oneOf" = [{"required": ["file"]}, {"required": ["rows"]}, {"required": ["grid"]}, {"required": ["nodes"]}]))]
pub(crate) struct MapTable {
    /// A map of any format that Giveway reads, or a .toml that holds one; relative to this file.
    #[schemars(with = "Option<String>")]
    pub file: Option<Spanned<String>>,
    /// A grid in MovingAI letters: . G S E are free, and @ O T W # are blocked.
    #[schemars(with = "Option<Vec<String>>")]
    pub rows: Option<Vec<Spanned<String>>>,
    /// An empty floor: columns, rows.
    #[schemars(with = "Option<[usize; 2]>")]
    pub grid: Option<Spanned<Pair<usize>>>,
    /// The positions of a roadmap's nodes.
    #[schemars(with = "Option<Vec<[f64; 2]>>")]
    pub nodes: Option<Vec<Spanned<Pair<f64>>>>,
    /// Two-way lanes, by node index from 0.
    #[schemars(with = "Option<Vec<[u32; 2]>>")]
    pub lanes: Option<Vec<Spanned<Pair<u32>>>>,
    /// One-way lanes, by node index from 0.
    #[schemars(with = "Option<Vec<[u32; 2]>>")]
    pub one_way: Option<Vec<Spanned<Pair<u32>>>>,
    /// The shapes of the lanes that are not straight.
    #[schemars(with = "Option<Vec<CurveTable>>")]
    pub curves: Option<Vec<Spanned<CurveTable>>>,
    /// Names for nodes.
    #[schemars(with = "Option<BTreeMap<String, Station>>")]
    pub stations: Option<BTreeMap<String, Spanned<Station>>>,
    /// Metres between the nodes of a grid (default 1) or a ROS map (default 0.25).
    #[schemars(range(min = 0.001, max = 10000))]
    pub cell: Option<f64>,
    /// Grids and ROS maps: 4 (the default) or 8, which cuts no corner.
    #[schemars(extend("enum" = [4, 8]))]
    pub connectivity: Option<u8>,
    /// The level of an Open-RMF building or nav graph.
    pub level: Option<String>,
    /// The graph of an Open-RMF building: the graph_idx of its lanes.
    pub graph: Option<u32>,
    /// The layout of a LIF file.
    pub layout: Option<String>,
    /// The vehicle type whose nodes and edges are taken from a LIF file.
    pub vehicle_type: Option<String>,
    /// The lanes of an imported roadmap are split into pieces of at most this many metres (default 2; 0 splits none).
    #[schemars(range(min = 0))]
    pub max_lane: Option<f64>,
    /// Reads curved lanes as straight, so that robots on them can collide. Only for a fleet founded on that reading.
    pub straight_lanes: Option<bool>,
    /// Robots stop at the doors of an Open-RMF or openTCS map, for the actions open and close.
    pub operate_doors: Option<bool>,
    /// Where robots with a low battery go.
    #[serde(default)]
    #[schemars(with = "Vec<Spot>")]
    pub chargers: Vec<Spanned<Spot>>,
    /// Where robots go that have no job.
    #[serde(default)]
    #[schemars(with = "Vec<Spot>")]
    pub parking: Vec<Spanned<Spot>>,
    /// Parts of the map that admit only so many robots, or one direction at a time, by name.
    #[serde(default)]
    #[schemars(with = "BTreeMap<String, ZoneTable>")]
    pub zones: BTreeMap<String, Spanned<ZoneTable>>,
    /// Lanes that need an action before a robot is cleared onto them, or after, by name.
    #[serde(default)]
    #[schemars(with = "BTreeMap<String, DoorTable>")]
    pub doors: BTreeMap<String, Spanned<DoorTable>>,
}

/// The nodes in an area, those listed, and the lanes listed.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct ZoneTable {
    /// Two opposite corners of a rectangle.
    #[schemars(with = "Option<[[f64; 2]; 2]>")]
    pub area: Option<Pair<Pair<f64>>>,
    #[serde(default)]
    pub nodes: Vec<Spot>,
    /// Each by its two ends, and in both directions.
    #[serde(default)]
    #[schemars(with = "Vec<[Spot; 2]>")]
    pub lanes: Vec<Pair<Spot>>,
    /// The most robots in it at once. Default 1.
    #[schemars(range(min = 1, max = 1000))]
    pub capacity: Option<u32>,
    /// In place of a capacity: it admits any number of robots that have come in at the same end.
    #[serde(default)]
    pub one_direction: bool,
}

/// With neither action given, they are open and close.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct DoorTable {
    /// Each by its two ends, and in both directions.
    #[schemars(with = "Vec<[Spot; 2]>")]
    pub lanes: Vec<Pair<Spot>>,
    /// The action that a robot does before it is cleared onto one of them.
    pub before: Option<String>,
    /// The action that it does once it is through.
    pub after: Option<String>,
}

/// A lane that is a Bézier curve.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct CurveTable {
    /// An entry of lanes or one_way. Both directions of a two-way lane take the curve.
    #[schemars(with = "[u32; 2]")]
    pub lane: Pair<u32>,
    /// The control points between the two nodes, in order.
    #[schemars(with = "Vec<[f64; 2]>", length(max = 14))]
    pub via: Vec<Pair<f64>>,
}

/// What holds for every robot that does not say otherwise.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Defaults {
    /// Two robots keep the sum of their radii apart, at all times. Default 0.35.
    #[schemars(with = "Option<f64>", range(min = 0.001, max = 1000))]
    pub radius: Option<Spanned<f64>>,
    /// Metres per second. Default 1.
    #[schemars(with = "Option<f64>", range(min = 0.001, max = 1000))]
    pub speed: Option<Spanned<f64>>,
    /// Metres per second squared, for braking too. Default: no limit.
    #[schemars(with = "Option<f64>", range(min = 0.001, max = 1000))]
    pub acceleration: Option<Spanned<f64>>,
    /// Radians per second. With it, a robot faces its way and stops to turn at a corner.
    #[schemars(with = "Option<f64>", range(min = 0.001, max = 1000))]
    pub turn_rate: Option<Spanned<f64>>,
    /// Radians from the x axis, at the start. Default: any.
    #[schemars(with = "Option<f64>")]
    pub heading: Option<Spanned<f64>>,
    /// Whether a robot may drive backwards. Default false.
    #[schemars(with = "Option<bool>")]
    pub reverse: Option<Spanned<bool>>,
    /// The corners of a convex outline about the turning point, with x forwards, in place of the radius.
    #[schemars(with = "Option<Vec<[f64; 2]>>", length(min = 3, max = 65))]
    pub footprint: Option<Spanned<Vec<Pair<f64>>>>,
    /// Waits are multiples of this many seconds. The default, 0, allows any length.
    #[schemars(with = "Option<f64>", range(min = 0, max = 3600))]
    pub wait_step: Option<Spanned<f64>>,
}

/// One robot and its trip.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct RobotTable {
    /// Unique in the fleet.
    #[schemars(with = "String", length(min = 1, max = 256))]
    pub id: Spanned<String>,
    #[schemars(with = "Place")]
    pub start: Spanned<Place>,
    /// Without one the robot ends where it starts.
    #[schemars(with = "Option<Place>")]
    pub goal: Option<Spanned<Place>>,
    /// Metres. It makes this robot a disc, whatever the default footprint.
    #[schemars(with = "Option<f64>", range(min = 0.001, max = 1000))]
    pub radius: Option<Spanned<f64>>,
    /// Metres per second.
    #[schemars(with = "Option<f64>", range(min = 0.001, max = 1000))]
    pub speed: Option<Spanned<f64>>,
    /// Metres per second squared, for braking too. Default: no limit.
    #[schemars(with = "Option<f64>", range(min = 0.001, max = 1000))]
    pub acceleration: Option<Spanned<f64>>,
    /// Radians per second. With it, a robot faces its way and stops to turn at a corner.
    #[schemars(with = "Option<f64>", range(min = 0.001, max = 1000))]
    pub turn_rate: Option<Spanned<f64>>,
    /// Radians from the x axis, at the start. Default: any.
    #[schemars(with = "Option<f64>")]
    pub heading: Option<Spanned<f64>>,
    /// Whether a robot may drive backwards. Default false.
    #[schemars(with = "Option<bool>")]
    pub reverse: Option<Spanned<bool>>,
    /// The corners of a convex outline about the turning point, with x forwards, in place of the radius.
    #[schemars(with = "Option<Vec<[f64; 2]>>", length(min = 3, max = 65))]
    pub footprint: Option<Spanned<Vec<Pair<f64>>>>,
    /// Radians from the x axis, at the goal. Default: what the goal's station asks for, or else any.
    #[schemars(with = "Option<f64>")]
    pub goal_heading: Option<Spanned<f64>>,
    /// Lower goes first, and robots without one go last.
    pub priority: Option<i64>,
}

/// The keys that `[defaults]` and a robot share. Serde's `flatten` would lose their lines.
pub(crate) struct BuildKeys<'a> {
    pub radius: &'a Option<Spanned<f64>>,
    pub speed: &'a Option<Spanned<f64>>,
    pub acceleration: &'a Option<Spanned<f64>>,
    pub turn_rate: &'a Option<Spanned<f64>>,
    pub heading: &'a Option<Spanned<f64>>,
    pub reverse: &'a Option<Spanned<bool>>,
    pub footprint: &'a Option<Spanned<Vec<Pair<f64>>>>,
}

impl Defaults {
    pub fn keys(&self) -> BuildKeys<'_> {
        let Self { radius, speed, acceleration, turn_rate, heading, reverse, footprint, .. } = self;
        BuildKeys { radius, speed, acceleration, turn_rate, heading, reverse, footprint }
    }
}

impl RobotTable {
    pub fn keys(&self) -> BuildKeys<'_> {
        let Self { radius, speed, acceleration, turn_rate, heading, reverse, footprint, .. } = self;
        BuildKeys { radius, speed, acceleration, turn_rate, heading, reverse, footprint }
    }
}

impl BuildKeys<'_> {
    /// The radius of the disc that is covered at every heading, if this table gives a size.
    fn core(&self) -> Option<f64> {
        let outline = self.footprint.as_ref().and_then(|corners| footprint(corners).ok());
        outline.map(|outline| outline.core()).or(self.radius.as_ref().map(|radius| *radius.get_ref()))
    }
}

pub(crate) fn footprint(corners: &Spanned<Vec<Pair<f64>>>) -> Result<Footprint, FootprintError> {
    Footprint::new(&corners.get_ref().iter().map(Pair::point).collect::<Vec<_>>())
}

impl Scenario {
    pub fn parse(document: &Document) -> Result<Self, FormatError> {
        #[derive(Deserialize)]
        struct Versioned {
            version: Spanned<u32>,
        }
        let scenario = document.own::<Self>();
        // Another version explains any other fault, so it is named first.
        if !scenario.as_ref().is_ok_and(|scenario| scenario.version.is_none_or(|version| version == SCENARIO_VERSION))
            && let Ok(Versioned { version }) = document.own()
            && *version.get_ref() != SCENARIO_VERSION
        {
            let cause = format!("this release reads version {SCENARIO_VERSION}, not {}", version.get_ref());
            return Err(document.error_on(document.line_of(&version), cause));
        }
        scenario
    }

    pub fn largest_radius(&self) -> Option<f64> {
        let usual = self.defaults.keys().core();
        let radii = self.robots.iter().map(|robot| robot.keys().core().or(usual).unwrap_or(Body::default().radius));
        radii.reduce(f64::max).or(usual).filter(|&radius| Body::new(radius, 1.0).is_valid())
    }
}

/// Exactly two numbers.
#[derive(Deserialize)]
pub(crate) struct Pair<T>(pub [T; 2]);

impl Pair<f64> {
    pub fn point(&self) -> Point {
        Point::new(self.0[0], self.0[1])
    }
}
