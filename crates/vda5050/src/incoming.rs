//! What a vehicle publishes, in any version. `null` stands for a field left out, and what is only shown may be faulty.

use giveway_adapter::Whereabouts;
use giveway_api::robot::Point;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::Dialect;
use crate::options::Version;

#[derive(Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Connection {
    pub version: Option<String>,
    #[serde(default)]
    pub timestamp: Value,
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
    mobile_robot_position: Option<Position>,
    action_states: Option<Vec<ActionState>>,
    instant_action_states: Option<Vec<ActionState>>,
    errors: Option<Vec<Fault>>,
    battery_state: Option<Value>,
    power_supply: Option<Value>,
    safety_state: Option<Value>,
    pub loads: Option<Value>,
    /// These two are not in the standard, and tell who is speaking.
    informations: Option<Value>,
    new_base_requested: Option<Value>,
}

#[derive(Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct NodeState {
    pub sequence_id: u64,
}

#[derive(Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Position {
    x: f64,
    y: f64,
    #[serde(default)]
    theta: Value,
    pub map_id: String,
    position_initialized: Option<bool>,
    localized: Option<bool>,
}

#[derive(Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct ActionState {
    pub action_id: String,
    pub action_type: Option<String>,
    pub action_status: ActionStatus,
    result_description: Option<Value>,
    action_result: Option<Value>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
#[serde(rename_all = "UPPERCASE")]
pub(crate) enum ActionStatus {
    Failed,
    Finished,
    Waiting,
    Retriable,
    #[serde(other)]
    Underway,
}

#[derive(Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Fault {
    error_type: String,
    pub error_level: String,
    error_description: Option<String>,
    error_references: Option<Vec<Reference>>,
}

#[derive(Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
struct Reference {
    reference_key: String,
    reference_value: Value,
}

pub(crate) fn parse<T: DeserializeOwned>(payload: &[u8]) -> Result<T, serde_json::Error> {
    serde_json::from_slice(payload.strip_prefix("\u{feff}".as_bytes()).unwrap_or(payload))
}

/// The release to answer a header's `version` in. A later minor release is compatible with the last that is known.
pub(crate) fn spoken(version: &str) -> Option<Version> {
    let mut numbers = version.trim_start_matches(['v', 'V']).split('.');
    match (numbers.next(), numbers.next()) {
        (Some("2"), None | Some("0")) => Some(Version::V2_0),
        (Some("2"), _) => Some(Version::V2_1),
        (Some("3"), _) => Some(Version::V3_0),
        _ => None,
    }
}

/// Vehicles write one name as `orderId`, `order_id` and `ORDER_ID`.
fn is_spelling_of(given: &str, name: &str) -> bool {
    given.bytes().filter(|&byte| byte != b'_').map(|byte| byte.to_ascii_lowercase()).eq(name.to_lowercase().bytes())
}

impl State {
    pub fn dialect(&self) -> Dialect {
        let has_no_version = self.version.as_deref().is_none_or(str::is_empty);
        match (&self.informations, &self.new_base_requested) {
            (_, Some(_)) if has_no_version => Dialect::Isaac,
            (Some(_), _) if has_no_version => Dialect::Isaac,
            (Some(_), _) if self.version.as_deref().and_then(spoken) == Some(Version::V2_0) => Dialect::InOrbit,
            _ => Dialect::Standard,
        }
    }

    pub fn has_keys_of_3(&self) -> bool {
        self.mobile_robot_position.is_some() || self.instant_action_states.is_some()
    }

    /// Isaac goes on listing the nodes of an order that has ended badly, says `driving` until its next action, and
    /// keeps a fatal error until it is given another order.
    pub fn correct_isaac(&mut self, before: Option<&Self>) {
        let is_cancelled = self.actions().any(|it| it.is("cancelOrder") && it.action_status == ActionStatus::Finished);
        let has_failed = self.faults().any(|fault| !fault.is("validationError") && !fault.is("orderUpdateError"));
        if is_cancelled || has_failed {
            self.node_states.clear();
            let waiting =
                self.action_states.iter_mut().flatten().filter(|it| it.action_status == ActionStatus::Waiting);
            waiting.for_each(|action| action.action_status = ActionStatus::Failed);
        }
        self.errors.iter_mut().flatten().for_each(|fault| fault.error_level = "WARNING".to_owned());
        let places = [before, Some(self)].map(|state| Some(state?.position()?.point()));
        let has_moved = match places {
            [Some(from), Some(to)] => giveway_adapter::geometry::distance(from, to) > 0.02,
            _ => true,
        };
        self.driving &= has_moved;
    }

    pub fn takes_orders(&self) -> bool {
        ["AUTOMATIC", "SEMIAUTOMATIC"].contains(&self.operating_mode.as_str())
    }

    /// A person has taken over for a moment, and it will go on with its order afterwards.
    pub fn keeps_orders(&self) -> bool {
        self.takes_orders() || self.operating_mode == "INTERVENED"
    }

    pub fn position(&self) -> Option<&Position> {
        self.mobile_robot_position.as_ref().or(self.agv_position.as_ref())
    }

    /// `maps` are the names of the fleet's map, if it has any.
    pub fn whereabouts(&self, maps: &[String]) -> Result<Whereabouts<'_>, String> {
        match self.position() {
            _ if self.operating_mode == "STARTUP" => Err("it is starting up".to_owned()),
            Some(position) if position.localized.or(position.position_initialized) != Some(true) => {
                Err("its position is not initialized".to_owned())
            }
            Some(Position { map_id, .. }) if !map_id.is_empty() && !maps.is_empty() && !maps.contains(map_id) => {
                Err(format!("it is on another map, {map_id:?}, and not {:?}: give --map-id if they are one", maps[0]))
            }
            Some(position) => Ok(Whereabouts::At(position.point(), position.heading())),
            None if self.last_node_id.is_empty() => Err("it reports neither a position nor a node".to_owned()),
            None => Ok(Whereabouts::Node(&self.last_node_id)),
        }
    }

    /// Those of its order, and before 3.0 the instant ones too.
    pub fn order_actions(&self) -> &[ActionState] {
        self.action_states.as_deref().unwrap_or_default()
    }

    pub fn instant_actions(&self) -> &[ActionState] {
        self.instant_action_states.as_deref().unwrap_or_default()
    }

    pub fn actions(&self) -> impl DoubleEndedIterator<Item = &ActionState> {
        self.order_actions().iter().chain(self.instant_actions())
    }

    pub fn faults(&self) -> impl Iterator<Item = &Fault> {
        self.errors.iter().flatten()
    }

    fn supply(&self) -> &Value {
        self.power_supply.as_ref().or(self.battery_state.as_ref()).unwrap_or(&Value::Null)
    }

    /// In percent. A vehicle with no gauge says 0, and none that is really empty would still be talking.
    pub fn battery(&self) -> Option<f64> {
        let supply = self.supply();
        supply["stateOfCharge"].as_f64().or(supply["batteryCharge"].as_f64()).filter(|&percent| percent > 0.0)
    }

    pub fn is_charging(&self) -> Option<bool> {
        self.supply()["charging"].as_bool()
    }

    /// How it is to be acknowledged.
    pub fn emergency_stop(&self) -> Option<&str> {
        let safety = self.safety_state.as_ref()?;
        let kind = safety["activeEmergencyStop"].as_str().or(safety["eStop"].as_str())?;
        Some(kind).filter(|kind| !kind.is_empty() && !kind.eq_ignore_ascii_case("NONE"))
    }

    pub fn has_field_violation(&self) -> Option<bool> {
        self.safety_state.as_ref()?["fieldViolation"].as_bool()
    }
}

impl Position {
    pub fn point(&self) -> Point {
        Point { x: self.x, y: self.y }
    }

    pub fn heading(&self) -> Option<f64> {
        self.theta.as_f64()
    }
}

impl ActionState {
    pub fn is(&self, kind: &str) -> bool {
        self.action_type.as_deref() == Some(kind)
    }

    pub fn result(&self) -> Option<&str> {
        self.action_result.as_ref().or(self.result_description.as_ref())?.as_str().filter(|text| !text.is_empty())
    }
}

impl ActionStatus {
    pub fn has_ended(self) -> bool {
        matches!(self, Self::Failed | Self::Finished)
    }
}

impl Fault {
    pub fn is(&self, kind: &str) -> bool {
        is_spelling_of(&self.error_type, kind)
    }

    pub fn reference(&self, key: &str) -> Option<String> {
        let given = self.error_references.iter().flatten().find(|given| is_spelling_of(&given.reference_key, key))?;
        Some(given.reference_value.as_str().map_or_else(|| given.reference_value.to_string(), str::to_owned))
    }
}

impl std::fmt::Display for Fault {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let description =
            self.error_description.iter().filter(|text| !text.is_empty()).map(|text| format!(" {text:?}"));
        f.write_str(format!("{}{}", self.error_type.escape_debug(), String::from_iter(description)).trim_start())
    }
}
