//! Which hindrances are worth a line in the log, and which a person.

use std::time::Duration;

use tracing::{info, warn};

/// How many times longer a vehicle is held up before it counts as out of service, than before that is logged.
const GRAVE: u32 = 5;

pub struct Diary {
    lasting: Duration,
    /// Since when there has been any, and the present one.
    hindered_since: Option<Duration>,
    pending: Option<(String, Duration)>,
    logged: Option<String>,
}

impl Diary {
    pub fn new(lasting: Duration) -> Self {
        Self { lasting, hindered_since: None, pending: None, logged: None }
    }

    /// Logs a hindrance once, and only if it lasts. Gives it back once the fleet should know.
    pub fn note<'a>(&mut self, now: Duration, hindrance: Option<&'a str>) -> Option<&'a str> {
        self.pending.take_if(|(pending, _)| Some(pending.as_str()) != hindrance);
        self.hindered_since = hindrance.map(|_| self.hindered_since.unwrap_or(now));
        match hindrance {
            None if self.logged.take().is_some() => info!("nothing holds the vehicle up any more"),
            Some(hindrance) if self.logged.as_deref() != Some(hindrance) => {
                let (_, since) = self.pending.get_or_insert_with(|| (hindrance.to_owned(), now));
                if now >= *since + self.lasting {
                    warn!("{hindrance}");
                    self.logged = Some(hindrance.to_owned());
                }
            }
            _ => {}
        }
        hindrance.filter(|_| self.hindered_since.is_some_and(|since| now >= since + GRAVE * self.lasting))
    }
}
