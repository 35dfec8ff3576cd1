//! How the robot is, in its own software's words. It is not stored.

use std::collections::BTreeMap;
use std::time::Duration;

use super::checks::remark;
use crate::Refusal;

const MAX_FACTS: usize = 16;
const MAX_FACT_BYTES: usize = 1024;
/// How long a report holds.
const LIFE: Duration = Duration::from_secs(15);

#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Condition {
    /// For people.
    pub facts: BTreeMap<String, String>,
    /// What keeps the robot from working.
    pub trouble: Option<String>,
}

/// The latest report, and when it runs out.
#[derive(Clone, Debug, Default)]
pub(crate) struct Checkup(Option<(Condition, Duration)>);

impl Checkup {
    pub fn take(&mut self, now: Duration, condition: Condition) -> Result<(), Refusal> {
        let bytes: usize = condition.facts.iter().map(|(name, value)| name.len() + value.len()).sum();
        if condition.facts.len() > MAX_FACTS || bytes > MAX_FACT_BYTES {
            let limit = format!("a condition has {MAX_FACTS} facts at most, with {MAX_FACT_BYTES} bytes in all");
            return Err(Refusal::Invalid(limit));
        }
        self.0 = Some((Condition { trouble: condition.trouble.map(remark), ..condition }, now + LIFE));
        Ok(())
    }

    /// Software that reports no condition may have taken over.
    pub fn see_progress(&mut self, now: Duration) {
        self.0.take_if(|(_, until)| now >= *until);
    }

    pub fn has_report(&self) -> bool {
        self.0.is_some()
    }

    pub fn runs_out_at(&self) -> Option<Duration> {
        self.0.as_ref().map(|(_, until)| *until)
    }

    pub fn condition(&self, now: Duration) -> Condition {
        match &self.0 {
            None => Condition::default(),
            Some((condition, until)) if now < *until => condition.clone(),
            Some(_) => Condition { trouble: Some("its software has stopped reporting".into()), ..Condition::default() },
        }
    }
}
