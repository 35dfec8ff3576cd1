//! What is wrong with a value, in the words of someone who edits the file.

use std::fmt;

use serde::de::{self, Expected, Unexpected};

use crate::names::{misspelt, nearest};

/// Boxed, as every step of reading returns one.
#[derive(Debug)]
pub(super) struct Fault(pub Box<Details>);

#[derive(Debug)]
pub(super) struct Details {
    /// The byte of the file.
    pub at: Option<usize>,
    /// The robot, node or such whose value it is.
    pub owner: Option<String>,
    pub cause: Cause,
}

#[derive(Debug)]
pub(super) enum Cause {
    Complete(String),
    /// It reads on from the name of the value.
    OfValue(String),
    Missing(&'static str),
    Repeated(&'static str),
}

impl Fault {
    pub fn new(cause: Cause) -> Self {
        Self(Box::new(Details { at: None, owner: None, cause }))
    }

    pub fn at(mut self, byte: usize) -> Self {
        self.0.at.get_or_insert(byte);
        self
    }

    pub fn must_be(wanted: impl fmt::Display, found: impl fmt::Display) -> Self {
        Self::new(Cause::OfValue(format!("must be {wanted}, not {found}")))
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(owner) = &self.0.owner {
            write!(f, "{owner}: ")?;
        }
        match &self.0.cause {
            Cause::Complete(cause) => f.write_str(cause),
            Cause::OfValue(cause) => write!(f, "a value {cause}"),
            Cause::Missing(key) => write!(f, "`{key}` is missing"),
            Cause::Repeated(key) => write!(f, "`{key}` is given twice"),
        }
    }
}

impl std::error::Error for Fault {}

impl de::Error for Fault {
    #[cold]
    fn custom<T: fmt::Display>(cause: T) -> Self {
        Self::new(Cause::Complete(cause.to_string()))
    }

    fn invalid_type(found: Unexpected, wanted: &dyn Expected) -> Self {
        let found = match found {
            Unexpected::Bool(switch) => switch.to_string(),
            Unexpected::Unsigned(whole) => whole.to_string(),
            Unexpected::Signed(whole) => whole.to_string(),
            Unexpected::Float(number) => number.to_string(),
            Unexpected::Str(text) => format!("{:?}", text.chars().take(60).collect::<String>()),
            Unexpected::Seq => "a list".to_owned(),
            Unexpected::Map => "a table of keys".to_owned(),
            Unexpected::Unit | Unexpected::Option => "empty".to_owned(),
            other => other.to_string(),
        };
        Self::must_be(wanted, found)
    }

    fn invalid_value(found: Unexpected, wanted: &dyn Expected) -> Self {
        Self::invalid_type(found, wanted)
    }

    #[cold]
    fn invalid_length(length: usize, wanted: &dyn Expected) -> Self {
        Self::must_be(wanted, format!("a list of {length}"))
    }

    fn unknown_variant(word: &str, known: &'static [&'static str]) -> Self {
        Self::must_be(format!("one of {}", known.join(", ")), format!("{word:?}"))
    }

    #[cold]
    fn unknown_field(key: &str, known: &'static [&'static str]) -> Self {
        Self::custom(match nearest(key, known.iter().copied()) {
            Some(right) => misspelt(key, right),
            None => format!("`{key}` is not a known key: those here are {}", known.join(", ")),
        })
    }

    #[cold]
    fn missing_field(key: &'static str) -> Self {
        Self::new(Cause::Missing(key))
    }

    #[cold]
    fn duplicate_field(key: &'static str) -> Self {
        Self::new(Cause::Repeated(key))
    }
}
