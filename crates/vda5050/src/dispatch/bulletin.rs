//! The vehicle's condition, in words for `ctl status` and the console.

use giveway_adapter::Bulletin;
use serde_json::Value;
use tracing::warn;

use super::Dispatcher;
use crate::incoming::State;

impl Dispatcher {
    pub fn bulletin(&self, trouble: Option<&str>) -> Bulletin {
        let trouble = trouble.map(str::to_owned);
        let Some(state) = &self.peer.state else { return Bulletin { trouble, ..Bulletin::default() } };
        let notes = [(state.paused, ", paused"), (state.is_charging(), ", charging")];
        let notes: String = notes.into_iter().filter(|(holds, _)| *holds == Some(true)).map(|(_, note)| note).collect();
        let errors = state.faults().take(4).map(|fault| format!("{} {fault}", fault.error_level));
        let facts = [
            ("mode", format!("{}{notes}", state.operating_mode)),
            ("safety", safety(state)),
            ("loads", state.loads.as_ref().and_then(Value::as_array).map(|all| loads(all)).unwrap_or_default()),
            ("doing", state.running_action().and_then(|action| action.action_type.clone()).unwrap_or_default()),
            ("errors", Vec::from_iter(errors).join("; ")),
            ("vehicle", self.peer.factsheet().summary()),
            ("to mend", self.doubts.join("; ")),
            ("protocol", self.peer.protocol()),
        ];
        let facts = facts.into_iter().filter(|(_, text)| !text.is_empty()).collect();
        Bulletin { facts, trouble, battery: state.battery().map(|percent| (percent * 10.0).round() / 10.0) }
    }

    pub(super) fn review_factsheet(&mut self) {
        let Some(view) = self.liaison.view() else { return };
        let doubts = self.peer.factsheet().doubts(&view.body, self.options.tolerance);
        for doubt in doubts.iter().filter(|doubt| !self.doubts.contains(doubt)) {
            warn!("the settings do not suit the vehicle's factsheet: {doubt}");
        }
        self.doubts = doubts;
    }
}

fn safety(state: &State) -> String {
    match (state.emergency_stop(), state.has_field_violation()) {
        (Some(kind), _) => format!("emergency stop ({kind})"),
        (None, Some(true)) => "something is in its protective field".to_owned(),
        (None, Some(false)) => "clear".to_owned(),
        (None, None) => String::new(),
    }
}

fn loads(all: &[Value]) -> String {
    let name = |load: &Value| {
        let words = ["loadType", "loadId"].into_iter().filter_map(|key| load[key].as_str().filter(|it| !it.is_empty()));
        Some(Vec::from_iter(words).join(" ")).filter(|name| !name.is_empty()).unwrap_or_else(|| "a load".to_owned())
    };
    if all.is_empty() { "none".to_owned() } else { Vec::from_iter(all.iter().take(8).map(name)).join(", ") }
}
