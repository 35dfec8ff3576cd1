//! Any supported file, turned into a map or a problem.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use giveway_plan::{Graph, Problem};
use serde::de::IgnoredAny;

use crate::document::Document;
use crate::error::{FormatError, Note};
use crate::maps::{self, Map, MapFormat};
use crate::options::{MapOptions, ProblemOptions};
use crate::problems;
use crate::scenario::Scenario;

/// What was read, and how.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Loaded<T> {
    pub value: T,
    /// To be shown to the user.
    pub notes: Vec<Note>,
    pub map_source: MapSource,
    /// Every file that was read.
    pub files: Vec<PathBuf>,
}

/// Where a map came from. `load_map(&file, &options)` gives it again, with the same stations and fingerprint.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct MapSource {
    /// Relative if the path that was loaded is.
    pub file: PathBuf,
    pub options: MapOptions,
    pub format: MapFormat,
    /// Before long lanes were split.
    pub nodes: usize,
    /// Directed, and before long lanes were split.
    pub edges: usize,
    /// The largest radius of a robot, where the map is that of a scenario. A footprint counts as the disc inside it.
    pub radius: Option<f64>,
}

/// Reads a map of any supported format, or the map of a problem.
pub fn load_map(path: &Path, options: &MapOptions) -> Result<Loaded<Graph>, FormatError> {
    let mut reading = Reading::default();
    let map = reading.map(path, options)?;
    let source = map.source(path, options);
    Ok(reading.finish(map.graph, source))
}

/// Reads a native scenario, a MovingAI `.scen` or a libMultiRobotPlanning `.yaml`.
pub fn load_problem(path: &Path, options: &ProblemOptions) -> Result<Loaded<Problem>, FormatError> {
    let mut reading = Reading::default();
    let (document, kind) = reading.open(path)?;
    let map_options = &options.map;
    map_options.check().map_err(|(_, cause)| document.error(cause))?;
    let given = options.map_file.as_ref().map(|file| reading.map(file, map_options)).transpose()?;
    let (map, fleet) = match kind {
        Kind::Native => {
            let scenario = Scenario::parse(&document)?;
            let map = given.map_or_else(|| maps::native::read(&document, &scenario, map_options, &mut reading), Ok);
            (map?, problems::native::fleet(&document, scenario, &mut reading)?)
        }
        Kind::MovingAiScenario => {
            let rows = problems::movingai::Rows::parse(&document)?;
            let map = given.map_or_else(|| reading.map(&rows.map_file(&document)?, map_options), Ok)?;
            let fleet = rows.fleet(&document, &map.graph, options, &mut reading)?;
            (map, fleet)
        }
        Kind::Lmrp => {
            let file = document.yaml::<problems::lmrp::File>()?;
            let map = given.map_or_else(|| file.map(&document, map_options, &mut reading), Ok)?;
            let fleet = file.fleet(&document, &map.graph)?;
            (map, fleet)
        }
        _ => return Err(problems::no_robots(&document)),
    };
    let source = map.source(options.map_file.as_deref().unwrap_or(path), map_options);
    let problem = fleet.place(&document, map.graph, options, &mut reading)?;
    Ok(reading.finish(problem, source))
}

/// What gathers while a file, and those that it names, are read.
#[derive(Default)]
pub(crate) struct Reading {
    notes: Vec<Note>,
    pub files: Vec<PathBuf>,
}

impl Reading {
    pub fn warn(&mut self, about: FormatError) {
        self.notes.push(Note::warning(about));
    }

    pub fn note(&mut self, about: FormatError) {
        self.notes.push(Note::remark(about));
    }

    pub fn map(&mut self, path: &Path, options: &MapOptions) -> Result<Map, FormatError> {
        let (document, kind) = self.open(path)?;
        options.check().map_err(|(_, cause)| document.error(cause))?;
        match kind {
            Kind::Native => maps::native::read(&document, &Scenario::parse(&document)?, options, self),
            Kind::MovingAiMap => maps::movingai::read(&document, options, self),
            Kind::MovingAiScenario => {
                self.map(&problems::movingai::Rows::parse(&document)?.map_file(&document)?, options)
            }
            Kind::Lmrp => document.yaml::<problems::lmrp::File>()?.map(&document, options, self),
            Kind::Ros => maps::ros::read(&document, options, self),
            Kind::Rmf => maps::rmf::read(&document, options, self),
            Kind::Nav2 => maps::nav2::read(&document, options, self),
            Kind::Lif => maps::lif::read(&document, options, self),
        }
    }

    fn open(&mut self, path: &Path) -> Result<(Document, Kind), FormatError> {
        const MAX_FILES: usize = 16;
        if self.files.len() >= MAX_FILES {
            let cause = format!("the maps name one another in a circle, or more than {MAX_FILES} deep");
            return Err(FormatError::new(path, None, cause));
        }
        let extension = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
        if ["pgm", "png", "ppm", "pbm"].contains(&extension.as_str()) {
            return Err(FormatError::new(path, None, "an image has no scale: give the ROS .yaml file that names it"));
        }
        if path.to_string_lossy().to_lowercase().ends_with(".building.yaml") {
            return Err(FormatError::new(path, None, maps::rmf::BUILDING));
        }
        let document = Document::read(path)?;
        self.files.push(path.to_owned());
        let kind = Kind::of(&document, &extension)?;
        Ok((document, kind))
    }

    fn finish<T>(self, value: T, map_source: MapSource) -> Loaded<T> {
        Loaded { value, notes: self.notes, map_source, files: self.files }
    }
}

#[derive(Clone, Copy)]
enum Kind {
    Native,
    MovingAiMap,
    MovingAiScenario,
    Lmrp,
    Ros,
    Rmf,
    Nav2,
    Lif,
}

impl Kind {
    /// The extension tells the syntax, and the keys at the top tell the format. A pipe has only its content.
    fn of(document: &Document, extension: &str) -> Result<Self, FormatError> {
        let first: Vec<&str> = document.lines().take(1).flat_map(|(_, line)| line.split_whitespace()).collect();
        let keys: Option<BTreeMap<String, IgnoredAny>> = match (extension, &first[..]) {
            ("toml", _) => return Ok(Self::Native),
            ("map", _) => return Ok(Self::MovingAiMap),
            ("scen", _) => return Ok(Self::MovingAiScenario),
            ("yaml" | "yml", _) => Some(document.yaml()?),
            ("json" | "geojson" | "lif", _) => Some(document.json()?),
            (_, ["type", "octile"]) => return Ok(Self::MovingAiMap),
            (_, ["version", _]) => return Ok(Self::MovingAiScenario),
            _ if document.lines().any(|(_, line)| line.starts_with("[map]")) => return Ok(Self::Native),
            _ => document.json().or_else(|_| document.yaml()).ok(),
        };
        let has = |key: &str| keys.as_ref().is_some_and(|keys| keys.contains_key(key));
        let is_building = ["name", "coordinate_system", "crowd_sim"].into_iter().any(has);
        if has("levels") && !has("building_name") && is_building {
            return Err(document.error(maps::rmf::BUILDING));
        }
        if has("origins") && !has("layouts") {
            return Err(document.error("this is LIF 2, and Giveway reads LIF 1: export the layout as version 1.0"));
        }
        let marks = [
            ("image", Self::Ros),
            ("resolution", Self::Ros),
            ("levels", Self::Rmf),
            ("features", Self::Nav2),
            ("layouts", Self::Lif),
            ("map", Self::Lmrp),
            ("agents", Self::Lmrp),
        ];
        marks.into_iter().find(|(key, _)| has(key)).map(|(_, kind)| kind).ok_or_else(|| {
            document.error(if has("robots") && has("solved") || has("schedule") {
                "this is a plan, where a map or a problem belongs"
            } else {
                "this is no format that Giveway reads: a scenario (.toml), MovingAI (.map, .scen), \
                 libMultiRobotPlanning, a ROS map, an Open-RMF nav graph, a Nav2 route graph or LIF"
            })
        })
    }
}
