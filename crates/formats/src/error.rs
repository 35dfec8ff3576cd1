//! What goes wrong with a file, and what is worth saying about one that loads.

use std::fmt;
use std::path::{Path, PathBuf};

/// A fault in a file. It prints as `file:line: cause`.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub struct FormatError {
    path: PathBuf,
    line: Option<usize>,
    cause: String,
}

impl FormatError {
    pub(crate) fn new(path: &Path, line: Option<usize>, cause: impl fmt::Display) -> Self {
        Self { path: path.to_owned(), line, cause: cause.to_string() }
    }

    pub(crate) fn io(path: &Path, action: &str, error: &std::io::Error) -> Self {
        let cause = error.to_string();
        let cause = cause.split(" (os error").next().unwrap_or_default().to_lowercase();
        Self::new(path, None, format!("cannot {action} it: {cause}"))
    }
}

impl fmt::Display for FormatError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.path.display())?;
        if let Some(line) = self.line {
            write!(f, ":{line}")?;
        }
        write!(f, ": {}", printable(&self.cause))
    }
}

/// Something the user should hear about a file that was accepted. It prints with `warning:` or `note:` in front.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Note {
    warning: bool,
    about: FormatError,
}

impl Note {
    pub(crate) fn warning(about: FormatError) -> Self {
        Self { warning: true, about }
    }

    pub(crate) fn remark(about: FormatError) -> Self {
        Self { warning: false, about }
    }

    /// Whether the file says something that Giveway does not honour, or that is probably a mistake.
    pub fn is_warning(&self) -> bool {
        self.warning
    }
}

impl fmt::Display for Note {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", if self.warning { "warning" } else { "note" }, self.about)
    }
}

/// Escapes control characters, so that text from a file cannot steer a terminal.
pub fn printable(text: &str) -> String {
    text.chars().map(|c| if c.is_control() { c.escape_default().to_string() } else { c.to_string() }).collect()
}

/// Joins the first few items with commas, and counts the rest.
pub fn some_of<T: fmt::Display>(items: impl IntoIterator<Item = T>) -> String {
    let mut items = items.into_iter();
    let shown = items.by_ref().take(8).map(|item| printable(&item.to_string())).collect::<Vec<_>>().join(", ");
    match items.count() {
        0 => shown,
        more => format!("{shown} and {more} more"),
    }
}

/// `1 lane`, `2 lanes`.
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
