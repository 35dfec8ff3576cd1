//! The vehicle, and how it is addressed.

use std::time::Duration;

use crate::{Dialect, Error};

/// The first is the default. InOrbit's connector speaks 2.0 under `v1`.
const USUAL_PREFIXES: [&str; 5] = ["uagv/v2", "vda5050/v3", "uagv/v3", "vda5050/v2", "uagv/v1"];

/// A release of VDA 5050.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Version {
    V2_0,
    V2_1,
    V3_0,
}

/// Which vehicle to drive, and how.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Options {
    pub manufacturer: String,
    pub serial_number: String,
    /// The levels of every topic before the manufacturer. With the default, the other usual ones are heard too.
    pub topic_prefix: String,
    /// Without one, the vehicle is spoken to in the version that it speaks.
    pub version: Option<Version>,
    /// The vehicle's name for the fleet's map. Without one it is the layout's, or else whichever the vehicle reports.
    pub map_id: Option<String>,
    /// How many metres the vehicle may be from its lane. The robot's radius must allow for them.
    pub tolerance: f64,
    /// The most nodes, of base and horizon together, that the vehicle holds at once.
    pub max_nodes: usize,
    /// How long an answer may take before a message is sent again.
    pub retry: Duration,
    /// Without one, it is told by the vehicle's state.
    pub dialect: Option<Dialect>,
    /// Orders have no horizon, for a vehicle that would drive it or stumble over it.
    pub base_only: bool,
}

impl Options {
    pub fn new(manufacturer: impl Into<String>, serial_number: impl Into<String>) -> Self {
        Self {
            manufacturer: manufacturer.into(),
            serial_number: serial_number.into(),
            topic_prefix: USUAL_PREFIXES[0].to_owned(),
            version: None,
            map_id: None,
            tolerance: 0.1,
            max_nodes: 64,
            retry: Duration::from_secs(1),
            dialect: None,
            base_only: false,
        }
    }

    pub(crate) fn prefixes(&self) -> Vec<&str> {
        if self.topic_prefix == USUAL_PREFIXES[0] { USUAL_PREFIXES.to_vec() } else { vec![&self.topic_prefix] }
    }

    pub(crate) fn topic(&self, prefix: &str, last: &str) -> String {
        format!("{prefix}/{}/{}/{last}", self.manufacturer, self.serial_number)
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        // A wildcard or a slash would reach other vehicles' topics.
        let is_level = |text: &str| {
            (1..=256).contains(&text.len()) && !text.contains(|c: char| c.is_control() || "/+#$".contains(c))
        };
        let rule = "must have 1 to 256 bytes and none of / + # $";
        let cause = if !is_level(&self.manufacturer) {
            format!("the manufacturer {:?} {rule}", self.manufacturer)
        } else if !is_level(&self.serial_number) {
            format!("the serial number {:?} {rule}", self.serial_number)
        } else if self.topic_prefix.len() > 1024 || !self.topic_prefix.split('/').all(is_level) {
            format!("each level of the topic prefix {:?} {rule}", self.topic_prefix)
        } else if !(0.001..=10.0).contains(&self.tolerance) {
            format!("the tolerance must be from 0.001 to 10 metres, not {}", self.tolerance)
        } else if !(2..=10_000).contains(&self.max_nodes) {
            format!("an order must have room for 2 to 10000 nodes, not {}", self.max_nodes)
        } else if !(Duration::from_millis(10)..=Duration::from_secs(30)).contains(&self.retry) {
            format!("the time to retry must be from 10ms to 30s, not {:?}", self.retry)
        } else {
            return Ok(());
        };
        Err(Error::Input(cause))
    }
}
