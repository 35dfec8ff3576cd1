//! JSON as a tree.

use std::fmt;

use serde::de::{DeserializeSeed, Deserializer, Error, MapAccess, SeqAccess, Visitor};

use crate::document::tree::{Entry, Malformed, Node, Position, Tally, Value};

pub(super) fn parse(text: &str) -> Result<Node, Malformed> {
    let mut parser = serde_json::Deserializer::from_str(text);
    let mut progress = Progress { text, at: 0, depth: 0, tally: Tally::default() };
    progress.deserialize(&mut parser).and_then(|node| parser.end().map(|()| node)).map_err(|error| {
        let line_start = text.split_inclusive('\n').take(error.line().saturating_sub(1)).map(str::len).sum();
        let message = error.to_string();
        let cause = message.rsplit_once(" at line ").map_or(&*message, |(cause, _)| cause);
        let cause = match cause {
            _ if error.is_data() => cause.to_owned(),
            _ if error.is_eof() => "this is not valid JSON: it is cut short".to_owned(),
            "invalid escape" => "this is not valid JSON: write a backslash twice, or / in a path".to_owned(),
            _ => format!("this is not valid JSON: {cause}"),
        };
        Malformed::new(line_start, cause)
    })
}

/// The parser tells no positions, but the strings that it lends lie in the text. Other values go by the last of those.
struct Progress<'a> {
    text: &'a str,
    at: usize,
    depth: usize,
    tally: Tally,
}

impl<'de> DeserializeSeed<'de> for &mut Progress<'de> {
    type Value = Node;

    fn deserialize<D: Deserializer<'de>>(self, parser: D) -> Result<Node, D::Error> {
        self.tally.add(self.depth).map_err(D::Error::custom)?;
        let before = self.at;
        self.depth += 1;
        let value = parser.deserialize_any(&mut *self)?;
        self.depth -= 1;
        let start = match &value {
            Value::Table(entries) => entries.first().map_or(before, |first| first.key_at.0),
            Value::List(_) => before,
            _ => self.at,
        };
        Ok(Node::new(start..self.at, value))
    }
}

impl<'de> Visitor<'de> for &mut Progress<'de> {
    type Value = Value;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("any value")
    }

    fn visit_unit<E>(self) -> Result<Value, E> {
        Ok(Value::Nothing)
    }

    fn visit_bool<E>(self, switch: bool) -> Result<Value, E> {
        Ok(Value::Switch(switch))
    }

    fn visit_i64<E>(self, whole: i64) -> Result<Value, E> {
        Ok(Value::Whole(whole.into()))
    }

    fn visit_u64<E>(self, whole: u64) -> Result<Value, E> {
        Ok(Value::Whole(whole.into()))
    }

    fn visit_f64<E>(self, number: f64) -> Result<Value, E> {
        Ok(Value::Number(number))
    }

    fn visit_str<E>(self, text: &str) -> Result<Value, E> {
        Ok(Value::Text(text.into()))
    }

    fn visit_borrowed_str<E>(self, text: &'de str) -> Result<Value, E> {
        self.at = text.as_ptr().addr().saturating_sub(self.text.as_ptr().addr());
        Ok(Value::Text(text.into()))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut given: A) -> Result<Value, A::Error> {
        let mut items = Vec::new();
        while let Some(item) = given.next_element_seed(&mut *self)? {
            items.push(item);
        }
        Ok(Value::List(items.into()))
    }

    fn visit_map<A: MapAccess<'de>>(self, mut given: A) -> Result<Value, A::Error> {
        let mut entries = Vec::new();
        while let Some(Node { value: Value::Text(key), .. }) = given.next_key_seed(&mut *self)? {
            entries.push(Entry { key, key_at: Position(self.at), node: given.next_value_seed(&mut *self)? });
        }
        Ok(Value::Table(entries.into()))
    }
}
