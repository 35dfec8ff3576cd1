//! A tree read into the types of a format. A value that has only one meaning in its place is taken, however it is written.

use std::cell::RefCell;
use std::collections::HashSet;

use serde::de::value::BorrowedStrDeserializer;
use serde::de::{DeserializeSeed, Deserializer, Error, Expected, MapAccess, SeqAccess, Visitor};

use super::fault::{Cause, Fault};
use super::keys::Strays;
use super::tree::{Entry, Node, Position, Value};
use crate::names::{misspelt, nearest};

/// The keys that say which of a list's entries a fault is in.
const NAMING_KEYS: [&str; 6] = ["id", "name", "nodeId", "edgeId", "stationId", "layoutId"];

/// A value, with what an error calls it.
#[derive(Clone, Copy)]
pub(super) struct Source<'a> {
    node: &'a Node,
    /// The nearest key above it.
    key: &'a str,
    /// How many lists lie between it and that key.
    lists: usize,
    strays: &'a RefCell<Strays>,
}

impl<'a> Source<'a> {
    pub fn root(node: &'a Node, strays: &'a RefCell<Strays>) -> Self {
        Self { node, key: "", lists: 0, strays }
    }

    /// Gives a fault the place and the name of this value, unless it has those of one further in.
    #[cold]
    pub fn locate(&self, mut fault: Fault) -> Fault {
        if let Cause::OfValue(cause) = &fault.0.cause {
            fault.0.cause = Cause::Complete(match (self.key, self.lists) {
                ("", _) => format!("the file {cause}"),
                (key, 0) => format!("{key} {cause}"),
                (key, 1) => format!("each entry of {key} {cause}"),
                (key, _) => format!("a value in {key} {cause}"),
            });
        }
        fault.at(self.node.span().start)
    }

    #[cold]
    fn must_be(&self, wanted: &str) -> Fault {
        Fault::must_be(wanted, self.node.description())
    }

    fn whole(&self, least: i128, most: i128) -> Result<i128, Fault> {
        match self.node.whole() {
            Some(whole) if (least..=most).contains(&whole) => Ok(whole),
            Some(whole) if whole > most => Err(self.must_be(&format!("at most {most}"))),
            _ if least == 0 => Err(self.must_be("a whole number of 0 or more")),
            _ => Err(self.must_be("a whole number")),
        }
    }

    fn number(&self) -> Result<f64, Fault> {
        self.node.number().ok_or_else(|| match self.node.text() {
            Some(text) if text.replacen(',', ".", 1).parse::<f64>().is_ok() => {
                self.must_be("a number with a decimal point and no comma")
            }
            _ => self.must_be("a number"),
        })
    }

    /// Nothing at all is a table with no keys.
    fn table(&self) -> Result<Entries<'a>, Fault> {
        match &self.node.value {
            Value::Table(_) | Value::Nothing => {}
            Value::List(items) if items.is_empty() => {}
            _ => return Err(self.must_be("a table of keys")),
        }
        Ok(Entries { parent: *self, entries: self.node.entries(), own_keys: None })
    }

    fn without_repeats(&self) -> Result<Entries<'a>, Fault> {
        let mut seen = HashSet::new();
        match self.node.entries().iter().find(|entry| !seen.insert(&entry.key)) {
            Some(entry) => Err(Fault::custom(format!("`{}` is given twice", entry.key)).at(entry.key_at.0)),
            None => self.table(),
        }
    }

    /// The fields of a struct that stands for this one value: the `toml` crate's spans and dates, and one whose first
    /// field has no name, and takes a text that is given in place of the table.
    fn disguised(&self, name: &'static str, fields: &'static [&'static str]) -> Option<Vec<Entry>> {
        let span = self.node.span();
        let values = match fields {
            _ if serde_spanned::de::is_spanned(name) => {
                vec![Value::Whole(span.start as i128), Value::Whole(span.end as i128), self.node.value.clone()]
            }
            [_] if name.starts_with("$__toml") => vec![self.node.value.clone()],
            ["", ..] if self.node.text().is_some() => vec![self.node.value.clone()],
            _ => return None,
        };
        let entry =
            |value| Entry { key: self.key.into(), key_at: Position(span.start), node: Node::new(span.clone(), value) };
        Some(values.into_iter().map(entry).collect())
    }

    fn fields(&self, fields: &'static [&'static str]) -> Result<Entries<'a>, Fault> {
        let checked = self.strays.borrow_mut().check(self.node, fields);
        checked.map_err(|(entry, cause)| self.explain(Fault::custom(cause).at(entry.key_at.0), fields))?;
        self.table()
    }

    /// Adds to a fault in this table what the rest of the table tells of it.
    #[cold]
    fn explain(&self, mut fault: Fault, fields: &[&str]) -> Fault {
        let name = NAMING_KEYS.iter().find_map(|key| self.node.get(key)?.text());
        if let Cause::Missing(key) = fault.0.cause {
            let mut strays = self.node.entries().iter().filter(|entry| !fields.contains(&&*entry.key));
            fault = match strays.find(|entry| nearest(&entry.key, [key]).is_some()) {
                Some(entry) => Fault::custom(misspelt(&entry.key, key)).at(entry.key_at.0),
                None if self.lists == 0 && !self.key.is_empty() => {
                    Fault::custom(format!("{} has no `{key}`", self.key))
                }
                None if self.lists > 0 && name.is_none() => {
                    Fault::custom(format!("an entry of {} has no `{key}`", self.key))
                }
                None => Fault::custom(&fault),
            };
        }
        if let Cause::Repeated(key) = fault.0.cause {
            let last = self.node.entries().iter().rfind(|entry| *entry.key == *key);
            fault.0.at = fault.0.at.or(last.map(|entry| entry.key_at.0));
        }
        let mut fault = self.locate(fault);
        if self.lists == 1 && fault.0.owner.is_none() {
            fault.0.owner = name.map(|name| format!("{} {name}", self.key.trim_end_matches('s')));
        }
        fault
    }

    fn list<'b>(&self, items: &'b [Node]) -> Items<'b>
    where
        'a: 'b,
    {
        Items { parent: *self, items }
    }
}

macro_rules! whole_numbers {
    ($($method:ident: $type:ty => $visit:ident,)+) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
            visitor.$visit(self.whole(<$type>::MIN.into(), <$type>::MAX.into())? as $type)
        }
    )+};
}

impl<'de> Deserializer<'de> for Source<'_> {
    type Error = Fault;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        match &self.node.value {
            Value::Nothing => visitor.visit_unit(),
            Value::Switch(switch) => visitor.visit_bool(*switch),
            Value::Whole(whole) => match (i64::try_from(*whole), u64::try_from(*whole)) {
                (Ok(whole), _) => visitor.visit_i64(whole),
                (_, Ok(whole)) => visitor.visit_u64(whole),
                _ => visitor.visit_f64(*whole as f64),
            },
            Value::Number(number) => visitor.visit_f64(*number),
            Value::Text(text) | Value::Word(text) => visitor.visit_str(text),
            Value::List(items) => visitor.visit_seq(self.list(items)),
            Value::Table(_) => visitor.visit_map(self.table()?),
        }
    }

    whole_numbers! {
        deserialize_u8: u8 => visit_u8,
        deserialize_u16: u16 => visit_u16,
        deserialize_u32: u32 => visit_u32,
        deserialize_u64: u64 => visit_u64,
        deserialize_i8: i8 => visit_i8,
        deserialize_i16: i16 => visit_i16,
        deserialize_i32: i32 => visit_i32,
        deserialize_i64: i64 => visit_i64,
    }

    fn deserialize_f64<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        visitor.visit_f64(self.number()?)
    }

    fn deserialize_f32<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        self.deserialize_f64(visitor)
    }

    fn deserialize_bool<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        visitor.visit_bool(self.node.switch().ok_or_else(|| self.must_be("true or false"))?)
    }

    fn deserialize_str<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        visitor.visit_str(&self.node.text().ok_or_else(|| self.must_be("text"))?)
    }

    fn deserialize_string<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        self.deserialize_str(visitor)
    }

    fn deserialize_identifier<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        self.deserialize_str(visitor)
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        if matches!(self.node.value, Value::Nothing) { visitor.visit_none() } else { visitor.visit_some(self) }
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(self, _: &'static str, visitor: V) -> Result<V::Value, Fault> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        let items = self.node.items().ok_or_else(|| self.must_be("a list"))?;
        visitor.visit_seq(self.list(&items))
    }

    fn deserialize_tuple<V: Visitor<'de>>(self, length: usize, visitor: V) -> Result<V::Value, Fault> {
        let items = self.node.items().filter(|items| items.len() == length);
        let items = items.ok_or_else(|| self.must_be(&format!("a list of {length} in square brackets")))?;
        visitor.visit_seq(self.list(&items))
    }

    /// Its last members may be left out, where they have defaults.
    fn deserialize_tuple_struct<V: Visitor<'de>>(self, _: &str, most: usize, visitor: V) -> Result<V::Value, Fault> {
        let items = self.node.items().filter(|items| items.len() <= most);
        let items = items.ok_or_else(|| Fault::must_be(&visitor as &dyn Expected, self.node.description()))?;
        visitor.visit_seq(self.list(&items))
    }

    fn deserialize_map<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        visitor.visit_map(self.without_repeats()?)
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        name: &'static str,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Fault> {
        let disguised = self.disguised(name, fields);
        let entries = match &disguised {
            Some(entries) => Entries { parent: self, entries, own_keys: Some(fields) },
            None => self.fields(fields)?,
        };
        visitor.visit_map(entries).map_err(|fault| self.explain(fault, fields))
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &'static str,
        known: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Fault> {
        match self.node.text() {
            Some(word) => visitor.visit_enum(serde::de::value::StrDeserializer::new(&word)),
            None if self.node.entries().len() == 1 => {
                visitor.visit_enum(serde::de::value::MapAccessDeserializer::new(self.table()?))
            }
            None => Err(self.must_be(&format!("one of {}", known.join(", ")))),
        }
    }

    fn deserialize_ignored_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        visitor.visit_unit()
    }

    serde::forward_to_deserialize_any! { i128 u128 char bytes byte_buf unit unit_struct }
}

struct Items<'a> {
    parent: Source<'a>,
    items: &'a [Node],
}

impl<'de> SeqAccess<'de> for Items<'_> {
    type Error = Fault;

    #[inline(never)]
    fn next_element_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<Option<S::Value>, Fault> {
        let Some(node) = self.items.split_off_first() else { return Ok(None) };
        let source = Source { node, lists: self.parent.lists + 1, ..self.parent };
        seed.deserialize(source).map(Some).map_err(|fault| source.locate(fault))
    }

    fn size_hint(&self) -> Option<usize> {
        Some(self.items.len())
    }
}

struct Entries<'a> {
    parent: Source<'a>,
    entries: &'a [Entry],
    /// In place of the file's, for a struct that stands for its parent.
    own_keys: Option<&'static [&'static str]>,
}

impl<'a> Entries<'a> {
    fn next_source(&mut self) -> Source<'a> {
        let entry = self.entries.split_off_first().expect("a value is asked for after its key");
        match self.own_keys {
            Some(_) => Source { node: &entry.node, ..self.parent },
            None => Source { node: &entry.node, key: &entry.key, lists: 0, strays: self.parent.strays },
        }
    }
}

// Inlined into the reader of every struct, these would take long to compile.
impl<'de> MapAccess<'de> for Entries<'_> {
    type Error = Fault;

    #[inline(never)]
    fn next_key_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<Option<S::Value>, Fault> {
        let Some(Entry { key, key_at: Position(at), .. }) = self.entries.first() else { return Ok(None) };
        if let Some(key) = self.own_keys.as_mut().and_then(|keys| keys.split_off_first()) {
            return seed.deserialize(BorrowedStrDeserializer::new(key)).map(Some);
        }
        let node = Node::new(*at..*at + key.len(), Value::Text(key.clone()));
        seed.deserialize(Source { node: &node, ..self.parent }).map(Some).map_err(|fault| fault.at(*at))
    }

    #[inline(never)]
    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<S::Value, Fault> {
        let source = self.next_source();
        seed.deserialize(source).map_err(|fault| source.locate(fault))
    }
}
