//! Kinds of setting that read alike from a file, a flag and a variable.

use std::borrow::Cow;
use std::str::FromStr;
use std::time::Duration;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use giveway_plan::{Footprint, Point};
use giveway_protocol::Voters;
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

const LONGEST_SPAN: Duration = Duration::from_secs(365 * 24 * 3600);

giveway_plan::choice! {
    /// How log lines are written.
    LogFormat {
        #[default]
        Text = "text",
        Json = "json",
    }
}

/// `true` or `on`, `false` or `off`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub struct Switch(pub bool);

impl FromStr for Switch {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text.to_lowercase().as_str() {
            "on" | "true" | "yes" | "1" => Ok(Self(true)),
            "off" | "false" | "no" | "0" => Ok(Self(false)),
            _ => Err(format!("{text:?} is not one of on, off, true, false")),
        }
    }
}

impl<'de> Deserialize<'de> for Switch {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        as_text(deserializer)
    }
}

impl JsonSchema for Switch {
    fn schema_name() -> Cow<'static, str> {
        "Switch".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({ "enum": [true, false, "on", "off"] })
    }
}

/// A length of time with its unit, as `50ms` or `1m 30s`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, JsonSchema)]
pub struct Span(#[schemars(with = "String")] pub Duration);

impl FromStr for Span {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let span = humantime::parse_duration(text).ok().filter(|&span| span <= LONGEST_SPAN);
        span.map(Self)
            .ok_or_else(|| format!("{text:?} is not a time of up to a year with its unit, as \"50ms\" or \"2m\""))
    }
}

impl Serialize for Span {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(&humantime::format_duration(self.0))
    }
}

impl<'de> Deserialize<'de> for Span {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        as_text(deserializer)
    }
}

/// A number of voters, or `all`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Seats(pub Voters);

impl FromStr for Seats {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        text.parse().map(Self)
    }
}

impl Serialize for Seats {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let text = self.0.to_string();
        match text.parse() {
            Ok(count) => serializer.serialize_u32(count),
            Err(_) => serializer.serialize_str(&text),
        }
    }
}

impl<'de> Deserialize<'de> for Seats {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        as_text(deserializer)
    }
}

impl JsonSchema for Seats {
    fn schema_name() -> Cow<'static, str> {
        "Seats".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({ "anyOf": [{ "type": "integer", "minimum": 1 }, { "const": "all" }] })
    }
}

/// The corners of a footprint, as `[[x, y], ...]`. A flag may leave out the brackets.
#[derive(Clone, Debug, PartialEq, Serialize, JsonSchema)]
pub struct Corners(pub Vec<[f64; 2]>);

impl Corners {
    pub(crate) fn footprint(&self) -> Result<Footprint, String> {
        let corners: Vec<_> = self.0.iter().map(|&[x, y]| Point::new(x, y)).collect();
        Footprint::new(&corners).map_err(|cause| format!("the footprint {cause}"))
    }
}

impl FromStr for Corners {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let is_gap = |letter: char| letter.is_whitespace() || "[](),;".contains(letter);
        let numbers: Result<Vec<f64>, _> = text.split(is_gap).filter(|word| !word.is_empty()).map(str::parse).collect();
        let is_paired = |group: &str| {
            !group.contains('[') || group.rsplit('[').next().is_some_and(|it| it.matches(',').count() == 1)
        };
        match numbers.as_ref().map(|numbers| numbers.as_chunks()) {
            Ok((pairs, [])) if text.split(']').all(is_paired) => Some(Self(pairs.to_vec())),
            _ => None,
        }
        .ok_or_else(|| format!("{text:?} is not a list of corners, as [[1, 0.4], [-1, 0.4], [-1, -0.4], [1, -0.4]]"))
        .and_then(|corners| corners.footprint().map(|_| corners))
    }
}

impl<'de> Deserialize<'de> for Corners {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        as_text(deserializer)
    }
}

pub fn one_of<T>(names: &'static [&'static str]) -> impl TypedValueParser<Value = T>
where
    T: FromStr<Err = String> + Clone + Send + Sync + 'static,
{
    PossibleValuesParser::new(names).try_map(|name| name.parse())
}

/// Reads any value as its flag would be read, so that a wrong type gets the same advice.
fn as_text<'de, T: FromStr<Err = String>, D: Deserializer<'de>>(deserializer: D) -> Result<T, D::Error> {
    match toml::Value::deserialize(deserializer)? {
        toml::Value::String(text) => text.parse(),
        other => other.to_string().parse(),
    }
    .map_err(D::Error::custom)
}
