//! A station as a scenario gives it. The doc comments are the descriptions in the JSON Schema.

use std::fmt;

use schemars::JsonSchema;
use serde::Deserialize;
use serde::de::value::{MapAccessDeserializer, SeqAccessDeserializer};
use serde::de::{self, Deserializer, MapAccess, SeqAccess, Unexpected, Visitor};

use crate::place::Place;

/// A node, alone or with the way that robots face there.
#[derive(JsonSchema)]
#[serde(untagged)]
pub(crate) enum Station {
    Plain(Spot),
    Facing(Facing),
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(inline)]
pub(crate) struct Facing {
    pub at: Spot,
    /// Radians from the x axis, for a robot that is sent here.
    pub heading: Option<f64>,
}

/// A position `[x, y]` in metres, a roadmap node's index, or an imported node's id.
#[derive(JsonSchema)]
#[serde(untagged)]
pub(crate) enum Spot {
    Number(u32),
    Place(Place),
}

/// Serde's own reading of such an enum would lose what is wrong with it.
impl<'de> Deserialize<'de> for Station {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(StationVisitor)
    }
}

impl<'de> Deserialize<'de> for Spot {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        match Station::deserialize(deserializer)? {
            Station::Plain(spot) => Ok(spot),
            Station::Facing(_) => Err(de::Error::invalid_type(Unexpected::Map, &"[x, y] in metres or a node's index")),
        }
    }
}

struct StationVisitor;

impl<'de> Visitor<'de> for StationVisitor {
    type Value = Station;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("[x, y] in metres, a node's index, or { at = one of those, heading = radians }")
    }

    fn visit_i64<E: de::Error>(self, number: i64) -> Result<Station, E> {
        let index = u32::try_from(number).map_err(|_| E::invalid_value(Unexpected::Signed(number), &self))?;
        Ok(Station::Plain(Spot::Number(index)))
    }

    fn visit_str<E>(self, name: &str) -> Result<Station, E> {
        Ok(Station::Plain(Spot::Place(Place::Station(name.to_owned()))))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, numbers: A) -> Result<Station, A::Error> {
        Place::deserialize(SeqAccessDeserializer::new(numbers)).map(|place| Station::Plain(Spot::Place(place)))
    }

    fn visit_map<A: MapAccess<'de>>(self, keys: A) -> Result<Station, A::Error> {
        Facing::deserialize(MapAccessDeserializer::new(keys)).map(Station::Facing)
    }
}
