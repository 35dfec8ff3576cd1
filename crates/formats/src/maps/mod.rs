//! One reader for each map format.

mod edges;
mod frame;
mod import;
pub(crate) mod lif;
pub(crate) mod movingai;
pub(crate) mod native;
mod native_site;
pub(crate) mod nav2;
mod nurbs;
pub(crate) mod opentcs;
pub(crate) mod rmf;
pub(crate) mod ros;
mod shape;
mod split;

use std::fmt;
use std::path::Path;

use giveway_plan::{Graph, MAX_NODES, Raster};

use crate::document::{Document, parse_number};
use crate::error::FormatError;
use crate::load::{MapSource, Reading};
use crate::options::MapOptions;
use crate::site::Site;

const READ_STRAIGHT: &str = "ROBOTS CAN COLLIDE: straight_lanes is set, so curved lanes are planned as straight lines, \
    which a vehicle that follows the curve leaves";

/// The kind of file that a map's geometry came from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum MapFormat {
    Grid,
    Roadmap,
    MovingAi,
    LibMultiRobotPlanning,
    Ros,
    Rmf,
    Nav2,
    Lif,
    RmfBuilding,
    OpenTcs,
}

impl MapFormat {
    fn options(self) -> &'static [&'static str] {
        match self {
            Self::Grid | Self::MovingAi | Self::LibMultiRobotPlanning | Self::Ros => &["connectivity", "cell"],
            Self::Roadmap => &["straight_lanes"],
            Self::Rmf => &["level", "max_lane", "operate_doors"],
            Self::RmfBuilding => &["level", "graph", "max_lane", "operate_doors"],
            Self::Nav2 => &["max_lane", "straight_lanes"],
            Self::OpenTcs => &["max_lane", "straight_lanes", "operate_doors"],
            Self::Lif => &["layout", "vehicle_type", "max_lane", "straight_lanes"],
        }
    }
}

impl fmt::Display for MapFormat {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Grid => "native grid",
            Self::Roadmap => "native roadmap",
            Self::MovingAi => "MovingAI grid",
            Self::LibMultiRobotPlanning => "libMultiRobotPlanning grid",
            Self::Ros => "ROS occupancy map",
            Self::Rmf => "Open-RMF nav graph",
            Self::Nav2 => "Nav2 route graph",
            Self::Lif => "LIF layout",
            Self::RmfBuilding => "Open-RMF building",
            Self::OpenTcs => "openTCS plant model",
        })
    }
}

/// A graph, with its counts before any lane was split.
pub(crate) struct Map {
    pub graph: Graph,
    pub site: Site,
    format: MapFormat,
    nodes: usize,
    edges: usize,
    radius: Option<f64>,
}

impl Map {
    /// Warns of each option that means nothing to `format`.
    fn new(graph: Graph, format: MapFormat, document: &Document, options: &MapOptions, reading: &mut Reading) -> Self {
        for key in options.given().filter(|key| !format.options().contains(key)) {
            reading.warn(document.error(format!("{key} is ignored: it does not apply to this {format}")));
        }
        Self {
            nodes: graph.node_count(),
            edges: graph.edge_count(),
            graph,
            site: Site::default(),
            format,
            radius: None,
        }
    }

    /// With the site on its graph. It comes last, as a scenario may add to what its map's file says.
    pub fn installed(self, file: &Path) -> Result<Self, FormatError> {
        let graph = self.site.install(self.graph, self.nodes).map_err(|cause| FormatError::new(file, None, cause))?;
        Ok(Self { graph, ..self })
    }

    pub fn source(&self, file: &Path, options: &MapOptions) -> MapSource {
        let Self { format, nodes, edges, radius, .. } = *self;
        MapSource { file: file.to_owned(), options: options.clone(), format, nodes, edges, radius }
    }
}

/// The cells of a grid, row by row.
pub(crate) struct Cells {
    pub columns: usize,
    pub rows: usize,
    pub free: Vec<bool>,
}

impl Cells {
    pub fn all_free(columns: usize, rows: usize) -> Result<Self, String> {
        match columns.checked_mul(rows) {
            Some(count @ 1..=MAX_NODES) => Ok(Self { columns, rows, free: vec![true; count] }),
            _ => Err(format!("a grid has 1 to {MAX_NODES} cells, not {columns} by {rows}")),
        }
    }

    /// Reads numbered lines of MovingAI letters.
    fn from_letters<'a>(
        document: &Document,
        lines: impl Iterator<Item = (usize, &'a str)>,
        mut columns: Option<usize>,
    ) -> Result<Self, FormatError> {
        let (mut free, mut rows) = (Vec::new(), 0);
        for (line, letters) in lines {
            let before = free.len();
            for letter in letters.chars() {
                free.push(match letter {
                    '.' | 'G' | 'S' | 'E' => true,
                    '@' | 'O' | 'T' | 'W' | '#' => false,
                    _ => {
                        let cause = format!("{letter:?} is no terrain: . G S E are free, and @ O T W # are blocked");
                        return Err(document.error_on(line, cause));
                    }
                });
            }
            let (found, wanted) = (free.len() - before, *columns.get_or_insert(free.len()));
            if found != wanted {
                return Err(document.error_on(line, format!("row {rows} is {found} wide, and the map is {wanted}")));
            }
            rows += 1;
        }
        Ok(Self { columns: columns.unwrap_or(0), rows, free })
    }

    pub fn into_map(
        self,
        format: MapFormat,
        document: &Document,
        options: &MapOptions,
        reading: &mut Reading,
    ) -> Result<Map, FormatError> {
        check_node_count(self.free.iter().filter(|&&free| free).count()).map_err(|cause| document.error(cause))?;
        let graph = Raster::new(self.columns, self.rows, options.cell.unwrap_or(1.0), self.free)
            .and_then(|cells| Graph::grid(cells, options.neighbourhood()))
            .map_err(|cause| document.error(cause))?;
        Ok(Map::new(graph, format, document, options, reading))
    }
}

/// For values that are judged only once it is known that they matter. The number may be in quotes.
fn json_number(value: &serde_json::Value) -> Option<f64> {
    value.as_f64().or_else(|| parse_number(value.as_str()?))
}

/// Refuses too many nodes before any memory is spent on them.
fn check_node_count(count: usize) -> Result<(), giveway_plan::GraphError> {
    if count > MAX_NODES { Err(giveway_plan::GraphError::TooLarge(count)) } else { Ok(()) }
}
