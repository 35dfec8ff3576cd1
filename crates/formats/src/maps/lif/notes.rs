//! What a LIF file asks of the vehicle itself. A faulty value is left out with a warning, as no route depends on it.

use std::f64::consts::TAU;

use serde_json::Value;

use super::file::Use;
use crate::layout::{Action, EdgeNotes};
use crate::maps::import::Import;
use crate::maps::json_number;

const BLOCKING_TYPES: [&str; 4] = ["NONE", "SINGLE", "SOFT", "HARD"];

impl Use {
    pub(super) fn edge_notes(&self, id: &str, import: &mut Import) -> EdgeNotes {
        // Version 2 lists the orientations that are allowed. Of several, the vehicle may choose.
        let orientation = match self.vehicle_orientation.as_array().map(Vec::as_slice) {
            Some([only]) => only,
            Some(_) => &Value::Null,
            None => &self.vehicle_orientation,
        };
        let mut number = |value: &Value, most: f64, fault: &'static str| {
            let read = json_number(value).filter(|number| number.abs() <= most);
            import.ignore_any([(fault, read.is_none() && !value.is_null())], id);
            read
        };
        let faulty = "a limit on height or rotation that is not a number is ignored";
        EdgeNotes {
            id: id.to_owned(),
            orientation: number(orientation, TAU + 0.01, "an orientation that is not in radians is ignored"),
            orientation_is_global: word(&self.orientation_type) == "GLOBAL",
            rotation_allowed: self.rotation_allowed.as_bool().or_else(|| self.rotation_allowed.as_str()?.parse().ok()),
            max_rotation_speed: number(&self.max_rotation_speed, f64::MAX, faulty),
            min_height: number(&self.min_height, f64::MAX, faulty),
            max_height: number(&self.max_height, f64::MAX, faulty),
            has_trajectory: self.trajectory.is_some(),
            trajectory: self.trajectory.as_ref().and_then(|trajectory| trajectory.spline()),
            actions: self.actions(id, import),
        }
    }

    pub(super) fn actions(&self, owner: &str, import: &mut Import) -> Vec<Action> {
        let given = self.actions.as_array().map_or(&[][..], Vec::as_slice);
        let read: Vec<_> = given.iter().filter_map(action).collect();
        let is_faulty = read.len() < given.len() || !(self.actions.is_array() || self.actions.is_null());
        let cases = [
            ("actions with no actionType, or with a parameter that has no key or value, are left out", is_faulty),
            ("REQUIRED actions are run only by vehicles of VDA 5050", read.iter().any(|action| action.is_required)),
        ];
        import.ignore_any(cases, owner);
        read
    }
}

fn action(given: &Value) -> Option<Action> {
    let parameter = |given: &Value| {
        Some((given["key"].as_str()?.to_owned(), Some(&given["value"]).filter(|value| !value.is_null())?.clone()))
    };
    let blocking_type = Some(word(&given["blockingType"])).filter(|word| BLOCKING_TYPES.contains(&word.as_str()));
    Some(Action {
        kind: given["actionType"].as_str().filter(|kind| !kind.is_empty())?.to_owned(),
        blocking_type: blocking_type.unwrap_or_else(|| "HARD".to_owned()),
        is_required: word(&given["requirementType"]) == "REQUIRED" || given["required"] == true,
        parameters: given["actionParameters"].as_array().into_iter().flatten().map(parameter).collect::<Option<_>>()?,
    })
}

fn word(value: &Value) -> String {
    value.as_str().unwrap_or_default().trim().to_ascii_uppercase()
}
