//! Choices that a file leaves open, or that override it.

use std::path::PathBuf;

use giveway_plan::Connectivity;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// How a map is read. What is set here overrides a scenario's `[map]`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct MapOptions {
    /// Grids and ROS maps: 4 (the default) or 8, which cuts no corner.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub connectivity: Option<u8>,
    /// Metres between the nodes of a grid (default 1) or a ROS map (default 0.25).
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cell: Option<f64>,
    /// The level of an Open-RMF building or nav graph.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub level: Option<String>,
    /// The graph of an Open-RMF building: the graph_idx of its lanes.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub graph: Option<u32>,
    /// The layout of a LIF file.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub layout: Option<String>,
    /// The vehicle type whose nodes and edges are taken from a LIF file.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub vehicle_type: Option<String>,
    /// The lanes of an imported roadmap are split into pieces of at most this many metres (default 2; 0 splits none).
    #[serde(skip_serializing_if = "Option::is_none")]
    pub max_lane: Option<f64>,
    /// Reads curved lanes as straight, so that robots on them can collide. Only for a fleet founded on that reading.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub straight_lanes: Option<bool>,
    /// Robots stop at the doors of an Open-RMF or openTCS map, for the actions open and close.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub operate_doors: Option<bool>,
}

impl MapOptions {
    #[doc(hidden)]
    pub fn or(&self, fallback: Self) -> Self {
        Self {
            connectivity: self.connectivity.or(fallback.connectivity),
            cell: self.cell.or(fallback.cell),
            level: self.level.clone().or(fallback.level),
            graph: self.graph.or(fallback.graph),
            layout: self.layout.clone().or(fallback.layout),
            vehicle_type: self.vehicle_type.clone().or(fallback.vehicle_type),
            max_lane: self.max_lane.or(fallback.max_lane),
            straight_lanes: self.straight_lanes.or(fallback.straight_lanes),
            operate_doors: self.operate_doors.or(fallback.operate_doors),
        }
    }

    /// The keys that are set.
    pub(crate) fn given(&self) -> impl Iterator<Item = &'static str> {
        [
            ("connectivity", self.connectivity.is_some()),
            ("cell", self.cell.is_some()),
            ("level", self.level.is_some()),
            ("graph", self.graph.is_some()),
            ("layout", self.layout.is_some()),
            ("vehicle_type", self.vehicle_type.is_some()),
            ("max_lane", self.max_lane.is_some()),
            ("straight_lanes", self.reads_straight()),
            ("operate_doors", self.operate_doors == Some(true)),
        ]
        .into_iter()
        .filter_map(|(key, set)| set.then_some(key))
    }

    /// Gives the key at fault and the cause.
    pub(crate) fn check(&self) -> Result<(), (&'static str, String)> {
        if let Some(other) = self.connectivity.filter(|ways| ![4, 8].contains(ways)) {
            return Err(("connectivity", format!("connectivity must be 4 or 8, not {other}")));
        }
        if let Some(cell) = self.cell.filter(|cell| !(1e-3..=1e4).contains(cell)) {
            return Err(("cell", format!("cell must be from 0.001 to 10000 metres, not {cell}")));
        }
        if let Some(length) = self.max_lane.filter(|&length| length != 0.0 && !(0.01..=1e7).contains(&length)) {
            return Err(("max_lane", format!("max_lane must be 0, or at least 0.01 metres, not {length}")));
        }
        Ok(())
    }

    pub(crate) fn reads_straight(&self) -> bool {
        self.straight_lanes == Some(true)
    }

    pub(crate) fn neighbourhood(&self) -> Connectivity {
        if self.connectivity == Some(8) { Connectivity::Eight } else { Connectivity::Four }
    }
}

/// How a problem is read. What is set here overrides the file.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct ProblemOptions {
    /// Take only the first so many robots.
    pub agents: Option<usize>,
    /// A map in place of the problem's own.
    pub map_file: Option<PathBuf>,
    pub map: MapOptions,
    /// For every robot, which it makes a disc.
    pub radius: Option<f64>,
    /// For every robot.
    pub speed: Option<f64>,
    pub wait_step: Option<f64>,
    /// For every robot.
    pub acceleration: Option<f64>,
    /// For every robot.
    pub turn_rate: Option<f64>,
}
