//! A network as a TOML file.

use std::collections::BTreeMap;
use std::path::Path;
use std::time::Duration;

use giveway_formats::{FormatError, read_toml};
use giveway_plan::RobotId;
use serde::Deserialize;

use crate::{Bandwidth, Link, LinkRule, Network};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct NetworkFile {
    #[serde(rename = "version")]
    _version: VersionOne,
    #[serde(default)]
    links: Vec<Rule>,
    #[serde(default)]
    slowdown: BTreeMap<String, f64>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Rule {
    from: Vec<String>,
    to: Vec<String>,
    one_way: bool,
    latency: Option<Delay>,
    jitter: Option<Delay>,
    bandwidth: Option<Bandwidth>,
    loss: Option<Loss>,
}

/// Values are checked as they are read, so that an error names their line.
#[derive(Deserialize)]
#[serde(try_from = "i64")]
pub(crate) struct VersionOne;

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(try_from = "String")]
pub(crate) struct Delay(pub Duration);

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(try_from = "f64")]
pub(crate) struct Loss(pub f64);

impl Network {
    /// Adds the rules and slowdowns of a network file.
    pub fn read(&mut self, path: &Path) -> Result<(), FormatError> {
        let file: NetworkFile = read_toml(path)?;
        self.rules.extend(file.links.into_iter().map(|rule| LinkRule {
            from: rule.from.into_iter().map(RobotId::from).collect(),
            to: rule.to.into_iter().map(RobotId::from).collect(),
            one_way: rule.one_way,
            latency: rule.latency.map(|delay| delay.0),
            jitter: rule.jitter.map(|delay| delay.0),
            bandwidth: rule.bandwidth,
            loss: rule.loss.map(|loss| loss.0),
        }));
        self.slowdown.extend(file.slowdown.into_iter().map(|(robot, factor)| (robot.into(), factor)));
        Ok(())
    }
}

impl TryFrom<i64> for VersionOne {
    type Error = String;

    fn try_from(version: i64) -> Result<Self, String> {
        (version == 1).then_some(Self).ok_or_else(|| format!("this is version {version}, and this release reads 1"))
    }
}

impl TryFrom<String> for Delay {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let latency =
            humantime::parse_duration(&text).map_err(|_| format!("{text:?} is not a time such as \"20ms\""))?;
        Link { latency, ..Link::default() }.check().map(|()| Self(latency))
    }
}

impl TryFrom<f64> for Loss {
    type Error = String;

    fn try_from(loss: f64) -> Result<Self, String> {
        Link { loss, ..Link::default() }.check().map(|()| Self(loss))
    }
}

impl TryFrom<String> for Bandwidth {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}
