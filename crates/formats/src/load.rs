//! Any supported file, turned into a map or a problem.

use std::path::{Path, PathBuf};

use giveway_plan::{Graph, Problem};
use serde::de::DeserializeOwned;

use crate::document::{Document, Keys, MAX_FILE_BYTES, Spanned};
use crate::error::{FormatError, Note};
use crate::kind::Kind;
use crate::maps::{self, Map, MapFormat};
use crate::options::{MapOptions, ProblemOptions};
use crate::problems;
use crate::scenario::Scenario;
use crate::site::Site;

/// The limit on the formats that only an editor writes, whose largest files have a few megabytes.
const MAX_DRAWN_BYTES: u64 = 64 << 20;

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
    #[doc(hidden)]
    pub site: Site,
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
    /// The largest radius of a robot, where the map is that of a scenario or has vehicles. A footprint counts as the disc inside it.
    pub radius: Option<f64>,
}

/// Reads a map of any supported format, or the map of a problem.
pub fn load_map(path: &Path, options: &MapOptions) -> Result<Loaded<Graph>, FormatError> {
    let mut reading = Reading::default();
    let map = reading.map(path, options)?;
    let (source, map) = (map.source(path, options), map.installed(path)?);
    Ok(reading.finish(map.graph, source, map.site))
}

/// Reads a native scenario, a MovingAI `.scen`, a libMultiRobotPlanning `.yaml` or a League of Robot Runners `.json`.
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
            let file = problems::lmrp::File::read(&document, &mut reading)?;
            let map = given.map_or_else(|| file.map(&document, map_options, &mut reading), Ok)?;
            let fleet = file.fleet(&document, &map.graph)?;
            (map, fleet)
        }
        Kind::Lorr => {
            let instance = problems::lorr::Instance::read(&document, &mut reading)?;
            let map = given.map_or_else(|| instance.map(&document, map_options, &mut reading), Ok)?;
            let fleet = instance.fleet(&document, &map.graph, options, &mut reading)?;
            (map, fleet)
        }
        _ => return Err(problems::no_robots(&document)),
    };
    let source = map.source(options.map_file.as_deref().unwrap_or(path), map_options);
    let map = map.installed(&source.file)?;
    let problem = fleet.place(&document, map.graph, options, &mut reading)?;
    problems::warn_of_small_robots(&problem, &map.site, &document, &mut reading);
    Ok(reading.finish(problem, source, map.site))
}

/// What gathers while a file, and those that it names, are read.
#[derive(Default)]
pub(crate) struct Reading {
    notes: Vec<Note>,
    pub files: Vec<PathBuf>,
    /// What the map's file has, and the map has not.
    pub left_out: Vec<String>,
}

impl Reading {
    pub fn warn(&mut self, about: FormatError) {
        self.notes.push(Note::warning(about));
    }

    pub fn note(&mut self, about: FormatError) {
        self.notes.push(Note::remark(about));
    }

    /// Reads another program's file, and warns of the keys that are not known.
    pub fn decode<T: DeserializeOwned>(&mut self, document: &Document, keys: &'static Keys) -> Result<T, FormatError> {
        let (value, warnings) = document.foreign(keys)?;
        self.notes.extend(warnings.into_iter().map(Note::warning));
        Ok(value)
    }

    /// The file that `document` names, or else the one beside it that a path from another computer must mean.
    pub fn find(&mut self, what: &str, named: &Spanned<String>, document: &Document) -> Result<PathBuf, FormatError> {
        let (written, path) = (named.get_ref(), document.beside(named.get_ref()));
        if document.finds(&path, Path::exists) {
            return Ok(path);
        }
        let advice = document.advice_if_sent().map(|advice| format!(": {advice}")).unwrap_or_default();
        let missing = || document.error_at(named, format!("the {what} {} does not exist{advice}", path.display()));
        let found = document.stand_in(written).ok_or_else(missing)?;
        self.warn(
            document.error_at(named, format!("the {what} {written} does not exist, so {} is read", found.display())),
        );
        Ok(found)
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
            Kind::Lmrp => problems::lmrp::File::read(&document, self)?.map(&document, options, self),
            Kind::Lorr => problems::lorr::Instance::read(&document, self)?.map(&document, options, self),
            Kind::Ros => maps::ros::read(&document, options, self),
            Kind::Rmf => maps::rmf::nav_graph::read(&document, options, self),
            Kind::RmfBuilding => maps::rmf::building::read(&document, options, self),
            Kind::OpenTcs => maps::opentcs::read(&document, options, self),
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
        if ["pgm", "png", "ppm", "pbm", "bmp"].contains(&extension.as_str()) {
            return Err(FormatError::new(path, None, "an image has no scale: give the ROS .yaml file that names it"));
        }
        let is_drawn = extension == "xml" || path.to_string_lossy().to_lowercase().ends_with(".building.yaml");
        let mut document = Document::read_within(path, if is_drawn { MAX_DRAWN_BYTES } else { MAX_FILE_BYTES })?;
        self.files.push(path.to_owned());
        let kind = Kind::of(&mut document, &extension, self)?;
        Ok((document, kind))
    }

    fn finish<T>(self, value: T, map_source: MapSource, site: Site) -> Loaded<T> {
        Loaded {
            value,
            notes: self.notes,
            map_source,
            files: self.files,
            site: Site { left_out: self.left_out, ..site },
        }
    }
}
