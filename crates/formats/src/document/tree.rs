//! What TOML, YAML, JSON and XML all become, so that one piece of code judges the values and keys of every format.

use std::ops::Range;
use std::rc::Rc;

/// The TOML parser has this limit too.
const MAX_DEPTH: usize = 80;
pub(super) const MAX_VALUES: usize = 50_000_000;

/// A value and where the file has it. A clone shares its content, as a YAML alias does.
#[derive(Clone)]
pub(super) struct Node {
    start: u32,
    end: u32,
    pub value: Value,
}

#[derive(Clone, PartialEq)]
pub(super) enum Value {
    Nothing,
    Switch(bool),
    Whole(i128),
    Number(f64),
    Text(Rc<str>),
    /// Unquoted, in a syntax where only its place tells whether it is a name or a number.
    Word(Rc<str>),
    List(Rc<[Node]>),
    Table(Rc<[Entry]>),
}

#[derive(Clone, PartialEq)]
pub(super) struct Entry {
    pub key: Rc<str>,
    pub key_at: Position,
    pub node: Node,
}

/// A byte of the file. It is no part of what the file says, so all are equal.
#[derive(Clone, Copy)]
pub(super) struct Position(pub usize);

/// Why a text is no tree.
pub(super) struct Malformed {
    pub at: Option<usize>,
    pub cause: String,
}

/// Counts what a parser has produced.
#[derive(Default)]
pub(super) struct Tally {
    values: usize,
}

impl Node {
    pub fn new(span: Range<usize>, value: Value) -> Self {
        Self { start: span.start as u32, end: span.end as u32, value }
    }

    pub fn span(&self) -> Range<usize> {
        self.start as usize..self.end as usize
    }

    pub fn entries(&self) -> &[Entry] {
        if let Value::Table(entries) = &self.value { entries } else { &[] }
    }

    pub fn get(&self, key: &str) -> Option<&Node> {
        self.entries().iter().find(|entry| *entry.key == *key).map(|entry| &entry.node)
    }

    pub fn is_list(&self) -> bool {
        matches!(self.value, Value::List(_))
    }
}

impl PartialEq for Node {
    fn eq(&self, other: &Self) -> bool {
        self.value == other.value
    }
}

impl PartialEq for Position {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl Malformed {
    pub fn new(at: usize, cause: impl ToString) -> Self {
        Self { at: Some(at), cause: cause.to_string() }
    }
}

impl Tally {
    /// Counts one more value, which lies inside so many others.
    pub fn add(&mut self, depth: usize) -> Result<(), String> {
        self.values += 1;
        if depth > MAX_DEPTH {
            Err(too_deep())
        } else if self.values > MAX_VALUES {
            Err(too_many())
        } else {
            Ok(())
        }
    }
}

pub(super) fn too_many() -> String {
    format!("it has more than {MAX_VALUES} values, which is the limit")
}

pub(super) fn too_deep() -> String {
    format!("it is nested more than {MAX_DEPTH} deep, which is the limit")
}
