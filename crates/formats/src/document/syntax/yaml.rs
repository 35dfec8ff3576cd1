//! YAML as a tree.

use std::collections::{HashMap, HashSet};

use granit_parser::{Event, Marker, Parser, ScalarStyle};

use super::BACKSLASH;
use crate::document::tree::{Entry, Malformed, Node, Position, Tally, Value, too_deep};

/// The most that aliases may add to a file, as values and bytes.
const MAX_REPEATED: usize = 10_000_000;

pub(super) fn parse(text: &str) -> Result<Node, Malformed> {
    let offset = |marker: &Marker| marker.byte_offset().unwrap_or(marker.index()).min(text.len());
    let mut builder = Builder::default();
    for event in Parser::new_from_str(text) {
        let (event, span) = event.map_err(|error| {
            let cause = match error.info() {
                deep if deep.contains("recursion") || deep.contains("nesting") => too_deep(),
                escape if escape.contains("escape") || escape.contains("hexadecimal") => BACKSLASH.to_owned(),
                key if key.contains("simple key") => "a key needs a colon and a space after it".to_owned(),
                block if block.contains("while parsing a block") => {
                    "this is not valid YAML: the line is not indented as those before it are".to_owned()
                }
                cause => format!("this is not valid YAML: {cause}"),
            };
            Malformed::new(offset(error.marker()), cause)
        })?;
        let at = offset(&span.start);
        builder.take(event, at).map_err(|cause| Malformed::new(at, cause))?;
    }
    Ok(builder.root.unwrap_or(Node::new(0..0, Value::Nothing)))
}

#[derive(Default)]
struct Builder {
    open: Vec<Open>,
    root: Option<Node>,
    /// Each with its size.
    anchored: HashMap<usize, (Node, usize)>,
    /// Values and bytes so far, with aliases written out.
    size: usize,
    repeated: usize,
    tally: Tally,
}

/// A list or a table whose end is still to come. The items of a table are keys and values in turn.
struct Open {
    start: usize,
    anchor: usize,
    size_before: usize,
    items: Vec<Node>,
}

impl Builder {
    fn take(&mut self, event: Event, at: usize) -> Result<(), String> {
        let size_before = self.size;
        let (node, anchor, size_before) = match event {
            Event::SequenceStart { anchor_id: anchor, .. } | Event::MappingStart { anchor_id: anchor, .. } => {
                self.open.push(Open { start: at, anchor, size_before, items: Vec::new() });
                self.size += 1;
                return self.tally.add(self.open.len());
            }
            Event::SequenceEnd { .. } | Event::MappingEnd { .. } => {
                let Some(Open { start, anchor, size_before, items }) = self.open.pop() else { return Ok(()) };
                let is_list = matches!(event, Event::SequenceEnd { .. });
                let value = if is_list { Value::List(items.into()) } else { Value::Table(entries(items)?.into()) };
                (Node::new(start..at, value), anchor, size_before)
            }
            Event::Scalar { value, style, anchor_id, .. } => {
                self.tally.add(0)?;
                self.size += 1 + value.len();
                let value = match (style, &*value) {
                    (ScalarStyle::Plain { .. }, "" | "~" | "null" | "Null" | "NULL") => Value::Nothing,
                    (ScalarStyle::Plain { .. }, word) => Value::Word(word.into()),
                    (_, text) => Value::Text(text.into()),
                };
                (Node::new(at..at, value), anchor_id, size_before)
            }
            Event::Alias { anchor_id, .. } => {
                let (node, size) = self.anchored.get(&anchor_id).ok_or("an alias lies inside what it names")?;
                self.size += size;
                self.repeated += size;
                if self.repeated > MAX_REPEATED {
                    return Err(format!("its aliases repeat more than {MAX_REPEATED} bytes, which is the limit"));
                }
                (Node::new(at..at, node.value.clone()), 0, size_before)
            }
            _ => return Ok(()),
        };
        if anchor != 0 {
            self.anchored.insert(anchor, (node.clone(), self.size - size_before));
        }
        match self.open.last_mut() {
            Some(parent) => parent.items.push(node),
            None if node.value == Value::Nothing => {}
            None if self.root.is_some() => return Err("it holds several YAML documents, and one is read".to_owned()),
            None => self.root = Some(node),
        }
        Ok(())
    }
}

/// Pairs keys with values, and takes from the tables under `<<` what is not given here.
fn entries(items: Vec<Node>) -> Result<Vec<Entry>, String> {
    let (mut entries, mut merged, mut items) = (Vec::with_capacity(items.len() / 2), Vec::new(), items.into_iter());
    while let (Some(key), Some(node)) = (items.next(), items.next()) {
        let key_at = Position(key.span().start);
        match (key.value, &node.value) {
            (Value::Word(key), Value::List(tables)) if &*key == "<<" => merged.extend(tables.iter().cloned()),
            (Value::Word(key), _) if &*key == "<<" => merged.push(node),
            (Value::Word(key) | Value::Text(key), _) => entries.push(Entry { key, key_at, node }),
            (Value::Nothing, _) => entries.push(Entry { key: "null".into(), key_at, node }),
            _ => return Err("a key must be a name, and here a list or a table stands before a colon".to_owned()),
        }
    }
    if !merged.is_empty() {
        let mut keys: HashSet<_> = entries.iter().map(|entry| entry.key.clone()).collect();
        entries.extend(merged.iter().flat_map(Node::entries).filter(|entry| keys.insert(entry.key.clone())).cloned());
    }
    Ok(entries)
}
