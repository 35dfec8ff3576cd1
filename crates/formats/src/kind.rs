//! Which format a file has. The extension tells the syntax, and the keys at the top tell the format.

use crate::document::{Document, Syntax};
use crate::error::FormatError;
use crate::load::Reading;
use crate::names::nearest;

const UNKNOWN: &str = "this is no format that Giveway reads: a scenario (.toml), MovingAI (.map, .scen), \
    libMultiRobotPlanning, League of Robot Runners, a ROS map, an Open-RMF building or nav graph, a Nav2 route graph, \
    LIF or an openTCS model";
const ROADMAP: &str = "this is a libMultiRobotPlanning roadmap, whose vertices have no positions to keep robots apart by: \
    write it as a scenario with nodes and lanes";

/// A key that only one format has at its top.
const MARKS: [(&str, Kind); 11] = [
    ("image", Kind::Ros),
    ("resolution", Kind::Ros),
    ("levels", Kind::Rmf),
    ("features", Kind::Nav2),
    ("layouts", Kind::Lif),
    ("origins", Kind::Lif),
    ("mapFile", Kind::Lorr),
    ("agentFile", Kind::Lorr),
    ("map", Kind::Lmrp),
    ("agents", Kind::Lmrp),
    ("metaInformation", Kind::Lif),
];

#[derive(Clone, Copy)]
pub(crate) enum Kind {
    Native,
    MovingAiMap,
    MovingAiScenario,
    Lmrp,
    Lorr,
    Ros,
    Rmf,
    RmfBuilding,
    Nav2,
    Lif,
    OpenTcs,
}

impl Kind {
    /// Parses the document too. A pipe has only its content to go by.
    pub fn of(document: &mut Document, extension: &str, reading: &mut Reading) -> Result<Self, FormatError> {
        let first: Vec<&str> = document.lines().take(1).flat_map(|(_, line)| line.split_whitespace().take(3)).collect();
        let (syntax, is_sure) = match (extension, &first[..]) {
            ("toml", _) => (Syntax::Toml, true),
            ("map", _) => return Ok(Self::MovingAiMap),
            ("scen", _) => return Ok(Self::MovingAiScenario),
            ("yaml" | "yml", _) => (Syntax::Yaml, true),
            ("json" | "geojson" | "lif", _) => (Syntax::Json, true),
            ("xml" | "opentcs", _) => (Syntax::Xml, true),
            (_, ["type", "octile"]) => return Ok(Self::MovingAiMap),
            (_, ["version", _]) => return Ok(Self::MovingAiScenario),
            (_, [word, ..]) if word.starts_with('<') => (Syntax::Xml, true),
            _ if document.lines().any(|(_, line)| line.starts_with("[map]")) => (Syntax::Toml, true),
            (_, [word, ..]) if word.starts_with('{') && document.is_json() => (Syntax::Json, true),
            _ => (Syntax::Yaml, false),
        };
        match document.parse(syntax) {
            Ok(Some((line, sign))) => {
                reading.warn(
                    document.error_on(line, format!("the line has {sign}: it and any others are read as plain text")),
                );
            }
            Ok(None) => {}
            Err(error) => return Err(if is_sure { error } else { document.error(UNKNOWN) }),
        }
        match syntax {
            Syntax::Toml => Ok(Self::Native),
            Syntax::Xml if document.has("model") => Ok(Self::OpenTcs),
            Syntax::Xml => Err(document.error("this XML file is no openTCS plant model, which begins with <model>")),
            _ => Self::by_keys(document),
        }
    }

    fn by_keys(document: &Document) -> Result<Self, FormatError> {
        let has = |key: &str| document.has(key);
        let exact = MARKS.iter().find(|(mark, _)| has(mark));
        if exact.is_none() && (has("robots") && has("solved") || has("schedule")) {
            return Err(document.error("this is a plan, where a map or a problem belongs"));
        }
        // The reader of the likeliest format then names the slip.
        let is_meant = |mark: &str| document.keys().take(100).any(|key| nearest(key, [mark]).is_some());
        match exact.or_else(|| MARKS.iter().find(|(mark, _)| is_meant(mark))) {
            None | Some(("agents", _)) if has("roadmap") => Err(document.error(ROADMAP)),
            Some((_, Self::Rmf)) if is_building(document) => Ok(Self::RmfBuilding),
            Some(&(_, kind)) => Ok(kind),
            None => Err(document.error(UNKNOWN)),
        }
    }
}

/// Taken for a nav graph, a building's pixels would become metres.
fn is_building(document: &Document) -> bool {
    let is_named_so = document.path.to_string_lossy().to_lowercase().ends_with(".building.yaml");
    let has_own_key = ["name", "coordinate_system", "crowd_sim"].into_iter().any(|key| document.has(key));
    let has_drawing =
        ["drawing", "measurements", "fiducials"].into_iter().any(|key| document.has_in_any("levels", key));
    is_named_so || has_drawing || has_own_key && !document.has("building_name")
}
