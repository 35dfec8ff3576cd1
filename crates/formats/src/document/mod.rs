//! The one place where files are read, decoded and parsed.

mod decode;
mod fault;
mod keys;
mod pasted;
mod paths;
mod scalar;
mod shelf;
mod syntax;
mod text;
mod tree;

use std::cell::{OnceCell, RefCell};
use std::fmt::Display;
use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;
pub(crate) use toml::Spanned;

use self::decode::Source;
pub(crate) use self::keys::Keys;
use self::keys::{Stray, Strays};
pub(crate) use self::scalar::parse_number;
pub use self::shelf::with_only_files;
pub(crate) use self::syntax::Syntax;
pub(crate) use self::text::read_bytes;
pub use self::text::{MAX_FILE_BYTES, read_text};
use self::tree::{Malformed, Node, Value};
use crate::error::{FormatError, some_of};
use crate::names::{is_invisible, misspelt};

const MAX_TABBED_BYTES: usize = 16 << 20;

/// Reads a TOML file. An error names the file and the line.
pub fn read_toml<T: DeserializeOwned>(path: &Path) -> Result<T, FormatError> {
    let mut document = Document::read(path)?;
    // There is no way to warn from here.
    if let Some((line, sign)) = document.parse(Syntax::Toml)? {
        return Err(document.error_on(line, format!("the line has {sign}: type a plain character in its place")));
    }
    document.own()
}

/// A file's text, what it says, and the means to point into it.
pub(crate) struct Document {
    pub path: PathBuf,
    pub text: String,
    root: Node,
    line_ends: OnceCell<Vec<usize>>,
}

impl Document {
    pub fn read(path: &Path) -> Result<Self, FormatError> {
        Self::read_within(path, MAX_FILE_BYTES)
    }

    pub fn read_within(path: &Path, bytes: u64) -> Result<Self, FormatError> {
        let (text, root) = (text::decode(path, &read_bytes(path, bytes)?)?, Node::new(0..0, Value::Nothing));
        let document = Self { path: path.to_owned(), text, root, line_ends: OnceCell::new() };
        if document.text.trim().is_empty() { Err(document.error("the file is empty")) } else { Ok(document) }
    }

    pub fn error(&self, cause: impl Display) -> FormatError {
        FormatError::new(&self.path, None, cause)
    }

    pub fn error_on(&self, line: usize, cause: impl Display) -> FormatError {
        FormatError::new(&self.path, Some(line), cause)
    }

    pub fn error_at<T>(&self, value: &Spanned<T>, cause: impl Display) -> FormatError {
        self.error_on(self.line_of(value), cause)
    }

    /// Gives each entry to `take`, and puts a fault on that entry's line.
    pub fn each<T>(
        &self,
        all: &[Spanned<T>],
        mut take: impl FnMut(&T) -> Result<(), String>,
    ) -> Result<(), FormatError> {
        all.iter().try_for_each(|entry| take(entry.get_ref()).map_err(|cause| self.error_at(entry, cause)))
    }

    /// The line that holds a byte, counted from 1.
    fn line_at(&self, offset: usize) -> usize {
        let ends = self.line_ends.get_or_init(|| self.text.match_indices('\n').map(|(end, _)| end).collect());
        ends.partition_point(|&end| end < offset) + 1
    }

    pub fn line_of<T>(&self, value: &Spanned<T>) -> usize {
        self.line_at(value.span().start)
    }

    /// The lines that are not blank, trimmed and numbered.
    pub fn lines(&self) -> impl Iterator<Item = (usize, &str)> {
        let trimmed =
            self.text.lines().map(|line| line.trim_matches(|sign| is_invisible(sign) || char::is_whitespace(sign)));
        (1..).zip(trimmed).filter(|(_, line)| !line.is_empty())
    }

    /// Resolves a path that this file names.
    pub fn beside(&self, name: impl AsRef<Path>) -> PathBuf {
        shelf::resolve(name.as_ref()).unwrap_or_else(|| self.path.parent().unwrap_or(Path::new("")).join(name))
    }

    /// Whether there is something at a path that [`beside`](Self::beside) gave.
    pub fn finds(&self, path: &Path, is_there: fn(&Path) -> bool) -> bool {
        shelf::holds(path).unwrap_or_else(|| is_there(path))
    }

    /// What to do about a file that it names, and that is missing.
    pub fn advice_if_sent(&self) -> Option<&'static str> {
        shelf::holds(&self.path).map(|_| "choose that file together with this one")
    }

    /// A file beside this one that `written` may mean, where that is a path from another computer.
    pub fn stand_in(&self, written: &str) -> Option<PathBuf> {
        let is_on_disk = shelf::holds(&self.path).is_none();
        is_on_disk.then(|| paths::stand_in(&self.beside(""), written, |found| found != self.path)).flatten()
    }

    /// Parses the text, with pasted characters read as the plain ones. Gives the line and the name of the first such.
    pub fn parse(&mut self, syntax: Syntax) -> Result<Option<(usize, String)>, FormatError> {
        // In YAML they would pass for parts of names, and in the others they are always a fault.
        let first_fault = match (syntax != Syntax::Yaml).then(|| syntax.parse(&self.text)) {
            Some(Ok(root)) => {
                self.root = root;
                return Ok(None);
            }
            other => other.and_then(Result::err),
        };
        let mut first_pasted = None;
        match (pasted::tidy(&self.text, syntax), first_fault) {
            (None, Some(fault)) => return Err(self.malformed(fault)),
            (None, None) => {}
            (Some(tidied), _) => {
                first_pasted = tidied.first.and_then(|(line, sign)| Some((line, pasted::describe(sign)?)));
                (self.text, self.line_ends) = (tidied.text, OnceCell::new());
            }
        }
        self.root = match syntax.parse(&self.text) {
            Ok(root) => root,
            Err(fault) if syntax == Syntax::Yaml => self.yaml_with_tabs().ok_or_else(|| self.malformed(fault))?,
            Err(fault) => return Err(self.malformed(fault)),
        };
        Ok(first_pasted)
    }

    /// YAML forbids tabs, since their width is unknown. A file that says the same at every usual width is read.
    fn yaml_with_tabs(&mut self) -> Option<Node> {
        let is_tabbed = self.text.len() <= MAX_TABBED_BYTES
            && self.text.lines().any(|line| line.trim_start_matches(' ').starts_with('\t'));
        let mut readings = [2, 4, 8].into_iter().filter(|_| is_tabbed).filter_map(|width| {
            let text = pasted::without_tabs(&self.text, width);
            Some((Syntax::Yaml.parse(&text).ok()?, text))
        });
        let (root, text) = readings.next().filter(|(first, _)| readings.all(|(other, _)| other == *first))?;
        (self.text, self.line_ends) = (text, OnceCell::new());
        Some(root)
    }

    fn malformed(&self, Malformed { at, cause }: Malformed) -> FormatError {
        let line = at.map(|at| self.line_at(at));
        let text = line.and_then(|line| self.text.lines().nth(line - 1)).unwrap_or_default();
        let hint = match text.trim_start() {
            fence if fence.starts_with("```") => Some("a Markdown fence".to_owned()),
            comment if comment.starts_with("//") || comment.contains("// ") || comment.contains("/* ") => {
                Some("a comment of another language".to_owned())
            }
            _ => text.chars().find_map(pasted::describe),
        };
        let hint = hint.map(|oddity| format!(". The line has {oddity}"));
        FormatError::new(&self.path, line, cause + &hint.unwrap_or_default())
    }

    /// The keys at the top of a parsed file.
    pub fn keys(&self) -> impl Iterator<Item = &str> {
        self.root.entries().iter().map(|entry| &*entry.key)
    }

    pub fn has(&self, key: &str) -> bool {
        self.root.get(key).is_some()
    }

    /// Whether any of the tables under `parent` has `key`.
    pub fn has_in_any(&self, parent: &str, key: &str) -> bool {
        self.root.get(parent).is_some_and(|all| all.entries().iter().any(|entry| entry.node.get(key).is_some()))
    }

    pub fn is_json(&self) -> bool {
        serde_json::from_str::<serde::de::IgnoredAny>(&self.text).is_ok()
    }

    /// Reads a parsed file of one of Giveway's own formats.
    pub fn own<T: DeserializeOwned>(&self) -> Result<T, FormatError> {
        self.foreign(&Keys::OWN).map(|(value, _)| value)
    }

    /// Reads a parsed file of another program. It comes with warnings of the keys that are not known.
    pub fn foreign<T: DeserializeOwned>(&self, keys: &'static Keys) -> Result<(T, Vec<FormatError>), FormatError> {
        let strays = RefCell::new(Strays::new(keys));
        let source = Source::root(&self.root, &strays);
        let value = T::deserialize(source).map_err(|fault| self.faulty(source.locate(fault)))?;
        Ok((value, self.warnings(strays.into_inner())))
    }

    fn faulty(&self, fault: fault::Fault) -> FormatError {
        FormatError::new(&self.path, fault.0.at.map(|at| self.line_at(at)), &fault)
    }

    fn warnings(&self, strays: Strays) -> Vec<FormatError> {
        let (mut warnings, mut others) = (Vec::new(), Vec::new());
        for ((key, _), Stray { at, meant }) in strays.found {
            match meant {
                Some(right) => warnings.push(self.error_on(self.line_at(at), misspelt(&key, right) + " It is ignored")),
                None => others.push(format!("{key} (line {})", self.line_at(at))),
            }
        }
        if !others.is_empty() {
            warnings.push(self.error(format!("these keys are not known, and are ignored: {}", some_of(others))));
        }
        warnings
    }
}
