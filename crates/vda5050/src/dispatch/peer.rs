//! What is known of the vehicle: its latest state, its factsheet, and how it is to be spoken to.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use tracing::{info, warn};

use super::outbox::{Command, Outbox, Request};
use crate::Dialect;
use crate::factsheet::Factsheet;
use crate::incoming::{ActionStatus, Connection, State, parse, spoken};
use crate::options::{Options, Version};
use crate::outgoing::Speech;

/// Isaac reports every second, and stops listening if it is first spoken to in the standard's way.
const LISTENING: Duration = Duration::from_millis(1500);
const FACTSHEET_REQUESTS: u32 = 3;

pub(super) struct Peer {
    pub speech: Speech,
    /// The latest, if it is still believed.
    pub state: Option<Arc<State>>,
    /// The latest, even if not.
    last_state: Option<Arc<State>>,
    unreadable: Option<String>,
    connection: Option<String>,
    quiet_until: Duration,
    /// By prefix, as the broker may retain that of the vehicle's former software.
    factsheets: BTreeMap<String, Arc<Factsheet>>,
    factsheet_requests: u32,
    factsheet_request: Option<Request>,
}

impl Peer {
    pub fn new(options: &Options) -> Self {
        let version = options.version.unwrap_or(Version::V2_1);
        let mut speech =
            Speech { prefix: options.topic_prefix.clone(), version, version_text: None, dialect: options.dialect };
        if version == Version::V3_0 {
            speech.prefix =
                options.prefixes().into_iter().find(|it| it.ends_with("v3")).map_or(speech.prefix, Into::into);
        }
        Self {
            speech,
            state: None,
            last_state: None,
            unreadable: None,
            connection: None,
            quiet_until: LISTENING,
            factsheets: BTreeMap::new(),
            factsheet_requests: 0,
            factsheet_request: None,
        }
    }

    pub fn has_spoken(&self) -> bool {
        self.last_state.is_some()
    }

    pub fn factsheet(&self) -> Arc<Factsheet> {
        self.factsheets.get(&self.speech.prefix).cloned().unwrap_or_default()
    }

    /// Why there is no state.
    pub fn silence(&self, options: &Options) -> String {
        let topic = options.topic(&self.speech.prefix, "state");
        match (&self.unreadable, self.connection.as_deref()) {
            (Some(cause), _) => format!("the vehicle's state cannot be read: {}", cause.escape_debug()),
            (_, None | Some("ONLINE")) => format!("no word from the vehicle on {topic}"),
            (_, Some(other)) => format!("no word from the vehicle on {topic}: it is {}", other.escape_debug()),
        }
    }

    pub fn may_be_sent(&self, command: &str, now: Duration) -> bool {
        let is_cancel = command == Command::CancelOrder.name();
        match &self.last_state {
            None => {
                self.speech.dialect.is_some()
                    || self.speech.version != Version::V2_0 && self.connection.is_some()
                    || now >= self.quiet_until
            }
            Some(state) if self.speech.is_3() && self.state.is_some() => {
                state.takes_orders() || is_cancel && state.keeps_orders()
            }
            Some(_) => true,
        }
    }

    pub fn begin_listening(&mut self, now: Duration) {
        self.quiet_until = self.quiet_until.max(now + LISTENING);
    }

    pub fn read_state(&mut self, prefix: String, payload: &[u8], options: &Options) -> Option<Arc<State>> {
        let read = parse::<State>(payload).map_err(|cause| cause.to_string()).and_then(|state| {
            match state.version.as_deref().filter(|text| !text.is_empty()) {
                Some(text) if spoken(text).or(options.version).is_none() => {
                    Err(format!("it is of version {text:?}, and not 2.0, 2.1 or 3.0"))
                }
                _ => Ok(state),
            }
        });
        self.unreadable = read.as_ref().err().cloned();
        self.state = read.ok().map(|mut state| {
            let dialect = options.dialect.unwrap_or(state.dialect());
            let guess = if state.has_keys_of_3() { Some("3") } else { dialect.name().map(|_| "2.0") };
            let before = self.speech.clone();
            self.take_version(state.version.as_deref().filter(|text| !text.is_empty()).or(guess), options);
            (self.speech.prefix, self.speech.dialect) = (prefix, Some(dialect));
            if self.speech != before || !self.has_spoken() {
                info!("the vehicle speaks {}", self.protocol());
            }
            if dialect == Dialect::Isaac {
                state.correct_isaac(self.last_state.as_deref());
            }
            self.last_state.insert(Arc::new(state)).clone()
        });
        self.state.clone()
    }

    /// Says whether it is news of the vehicle.
    pub fn read_connection(&mut self, prefix: String, payload: &[u8], options: &Options, now: Duration) -> bool {
        let read = parse::<Connection>(payload);
        let Ok(connection) =
            read.inspect_err(|cause| warn!("the vehicle's connection message cannot be read: {cause}"))
        else {
            return false;
        };
        let is_online = connection.connection_state == "ONLINE";
        // InOrbit says so again every 15 s.
        let is_repeated = is_online && self.connection.as_deref() == Some("ONLINE") && self.state.is_some();
        if prefix != self.speech.prefix && (!is_online || self.state.is_some()) {
            return false;
        } else if !is_repeated {
            info!("the vehicle's connection state is {}", connection.connection_state.escape_debug());
            // It may have started afresh. And a last will can come after its return.
            self.state = None;
        }
        self.speech.prefix = prefix;
        self.take_version(connection.version.as_deref(), options);
        self.connection = Some(connection.connection_state);
        // Only Isaac gives a local time, and its first state may come long after.
        let is_local = connection.timestamp.as_str().is_some_and(|time| !time.ends_with('Z') && !time.contains('+'));
        self.quiet_until = if is_local { Duration::MAX } else { now + LISTENING };
        true
    }

    pub fn read_factsheet(&mut self, prefix: String, payload: &[u8]) {
        match parse(payload) {
            Ok(factsheet) => _ = self.factsheets.insert(prefix, Arc::new(Factsheet(factsheet))),
            Err(cause) => warn!("the vehicle's factsheet cannot be read: {cause}"),
        }
    }

    /// Asks for it a few times. Says whether it is still worth waiting for.
    pub fn await_factsheet(&mut self, state: &State, outbox: &mut Outbox) -> bool {
        let progress = self.factsheet_request.as_mut().and_then(|request| request.progress(Some(state)));
        if self.factsheets.contains_key(&self.speech.prefix) || progress == Some(ActionStatus::Failed) {
            return false;
        } else if self.factsheet_request.as_ref().is_some_and(|request| !outbox.is_overdue(request)) {
            return true;
        } else if self.factsheet_requests == FACTSHEET_REQUESTS {
            return false;
        }
        self.factsheet_requests += 1;
        self.factsheet_request = Some(outbox.request(Command::FactsheetRequest));
        true
    }

    pub fn protocol(&self) -> String {
        let stack = self.speech.dialect().name().map(|name| format!(", as {name} does")).unwrap_or_default();
        format!("VDA 5050 {} under {}{stack}", self.speech.version_text(), self.speech.prefix)
    }

    fn take_version(&mut self, text: Option<&str>, options: &Options) {
        let Some((text, version)) = text.and_then(|text| Some((text, spoken(text)?))) else { return };
        if options.version.is_none_or(|wanted| wanted == version) {
            let is_whole = text.len() <= 16 && text.split('.').filter(|part| part.parse::<u32>().is_ok()).count() == 3;
            (self.speech.version, self.speech.version_text) = (version, is_whole.then(|| text.to_owned()));
        }
    }
}
