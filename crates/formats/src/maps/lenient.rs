//! Values as exporters write them: ids as numbers, and numbers in quotes.

use std::fmt;

use serde::Deserialize;

#[derive(Deserialize)]
#[serde(untagged, expecting = "expected a number or a string")]
enum Scalar {
    Number(f64),
    Text(String),
}

/// An id, which may be written as a number.
#[derive(Deserialize)]
#[serde(from = "Scalar")]
pub(super) struct Id(pub String);

impl From<Scalar> for Id {
    fn from(scalar: Scalar) -> Self {
        match scalar {
            Scalar::Number(number) => Self(number.to_string()),
            Scalar::Text(text) => Self(text),
        }
    }
}

impl fmt::Display for Id {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

/// A number, which may be written in quotes.
#[derive(Clone, Copy, Deserialize)]
#[serde(try_from = "Scalar")]
pub(super) struct Number(pub f64);

impl TryFrom<Scalar> for Number {
    type Error = String;

    fn try_from(scalar: Scalar) -> Result<Self, String> {
        match scalar {
            Scalar::Number(number) => Ok(Self(number)),
            Scalar::Text(text) => text.trim().parse().map(Self).map_err(|_| format!("{text:?} is not a number")),
        }
    }
}
