//! What a vehicle publishes. Only what is acted on is read, and `null` stands for a field left out.

use giveway_api::robot::Point;
use serde::Deserialize;
use serde::de::DeserializeOwned;

use crate::options::Version;

#[derive(Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Connection {
    pub version: Option<String>,
    pub connection_state: String,
}

#[derive(Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct State {
    pub version: Option<String>,
    pub order_id: String,
    pub order_update_id: u64,
    pub last_node_id: String,
    pub last_node_sequence_id: u64,
    pub node_states: Vec<NodeState>,
    pub driving: bool,
    pub paused: Option<bool>,
    pub operating_mode: String,
    agv_position: Option<Position>,
    action_states: Option<Vec<ActionState>>,
    errors: Option<Vec<Fault>>,
}

#[derive(Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct NodeState {
    pub sequence_id: u64,
}

#[derive(Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
struct Position {
    x: f64,
    y: f64,
    map_id: String,
    position_initialized: bool,
}

#[derive(Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct ActionState {
    pub action_id: String,
    pub action_type: Option<String>,
    pub action_status: ActionStatus,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
#[serde(rename_all = "UPPERCASE")]
pub(crate) enum ActionStatus {
    Failed,
    Finished,
    #[serde(other)]
    Underway,
}

#[derive(Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Fault {
    error_type: String,
    error_level: String,
    error_description: Option<String>,
    error_references: Option<Vec<Reference>>,
}

#[derive(Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
struct Reference {
    reference_key: String,
    reference_value: serde_json::Value,
}

/// Where a vehicle says that it is.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Whereabouts<'a> {
    At(Point),
    /// A vehicle that follows a line or tags knows only the last node that it passed.
    Node(&'a str),
    Unknown(&'static str),
}

pub(crate) fn parse<T: DeserializeOwned>(payload: &[u8]) -> Result<T, serde_json::Error> {
    serde_json::from_slice(payload.strip_prefix("\u{feff}".as_bytes()).unwrap_or(payload))
}

/// The release to answer a header's `version` in. Later minor releases are compatible with 2.1.
pub(crate) fn spoken(version: &str) -> Option<Version> {
    let mut numbers = version.trim_start_matches(['v', 'V']).split('.');
    match (numbers.next(), numbers.next()) {
        (Some("2"), None | Some("0")) => Some(Version::V2_0),
        (Some("2"), _) => Some(Version::V2_1),
        _ => None,
    }
}

impl State {
    pub fn takes_orders(&self) -> bool {
        ["AUTOMATIC", "SEMIAUTOMATIC"].contains(&self.operating_mode.as_str())
    }

    pub fn map_id(&self) -> Option<&str> {
        self.agv_position.as_ref().map(|position| position.map_id.as_str())
    }

    pub fn whereabouts(&self, map_id: Option<&str>) -> Whereabouts<'_> {
        match &self.agv_position {
            Some(position) if !position.position_initialized => Whereabouts::Unknown("its position is not initialized"),
            Some(position) if map_id.is_some_and(|id| id != position.map_id) => {
                Whereabouts::Unknown("it is on another map")
            }
            Some(position) => Whereabouts::At(Point { x: position.x, y: position.y }),
            None if self.last_node_id.is_empty() => Whereabouts::Unknown("it reports neither a position nor a node"),
            None => Whereabouts::Node(&self.last_node_id),
        }
    }

    pub fn actions(&self) -> impl DoubleEndedIterator<Item = &ActionState> {
        self.action_states.iter().flatten()
    }

    pub fn faults(&self) -> impl Iterator<Item = &Fault> {
        self.errors.iter().flatten()
    }
}

impl Fault {
    pub fn is_fatal(&self) -> bool {
        self.error_level == "FATAL"
    }

    pub fn refers_to(&self, key: &str, value: &str) -> bool {
        let number = value.parse::<u64>().ok();
        let is_value = |given: &serde_json::Value| given == value || number.is_some_and(|number| *given == number);
        self.error_references
            .iter()
            .flatten()
            .any(|given| given.reference_key == key && is_value(&given.reference_value))
    }
}

impl std::fmt::Display for Fault {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}", self.error_type.escape_debug())?;
        self.error_description.iter().try_for_each(|description| write!(f, " {description:?}"))
    }
}
