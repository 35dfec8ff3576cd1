//! The actions of jobs and doors, which the robot's own software does.

use giveway_adapter::Hindered;
use serde::Deserialize;
use serde_json::json;
use tracing::warn;

use super::{Effect, Follower, Senses};

#[derive(Deserialize)]
struct Outcome {
    id: String,
    failure: Option<String>,
}

impl Follower {
    /// `text` is the action's id alone, or JSON with its `id` and any `failure`.
    pub fn take_result(&mut self, text: &str) {
        let outcome = match serde_json::from_str(text) {
            Ok(outcome) => outcome,
            Err(cause) if text.trim_start().starts_with('{') => {
                return warn!("an action's result cannot be read: {cause}");
            }
            Err(_) => Outcome { id: text.trim().to_owned(), failure: None },
        };
        if let Some(action) = self.liaison.due_action().filter(|action| action.id == outcome.id) {
            self.liaison.end_action(&action, outcome.failure);
        }
    }

    /// Once begun, an action is repeated until it has a result, wherever it takes the robot.
    pub(super) fn act(&mut self, senses: &Senses, may_begin: bool) -> Hindered {
        let Some(action) = self.liaison.due_action() else { return Ok(()) };
        let is_begun = self.liaison.work().action.as_ref().is_some_and(|stored| stored.begun);
        if action.withdrawn && !is_begun {
            self.liaison.end_action(&action, Some("it was withdrawn before it began".to_owned()));
        } else if !senses.has_hands {
            return Err(format!("nothing on the robot listens to giveway/action, to do {:?}", action.name));
        } else if (is_begun || may_begin)
            && self.liaison.begin_action(&action)
            && (self.now >= self.act_at.1 || self.act_at.0 != action.id)
        {
            let text = json!({
                "id": action.id,
                "name": action.name,
                "parameters": action.parameters,
                "repeated": action.begun || self.act_at.0 == action.id,
                "withdrawn": action.withdrawn,
            });
            self.act_at = (action.id, self.now + self.retry);
            self.effects.push(Effect::Act(text.to_string()));
        }
        Ok(())
    }
}
