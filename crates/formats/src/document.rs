//! The one place where files are read, decoded and parsed.

use std::cell::OnceCell;
use std::fmt::Display;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use serde::de::DeserializeOwned;

use crate::error::FormatError;

/// The largest file that is read.
pub const MAX_FILE_BYTES: u64 = 512 << 20;

/// Reads UTF-8 or UTF-16, with or without a byte-order mark, and ends every line with `\n`.
pub fn read_text(path: &Path) -> Result<String, FormatError> {
    let bytes = read_bytes(path)?;
    let (encoding, mark) = Encoding::for_bom(&bytes).unwrap_or(match bytes[..] {
        // Every format here begins with an ASCII character.
        [1..=255, 0, ..] => (UTF_16LE, 0),
        [0, 1..=255, ..] => (UTF_16BE, 0),
        _ => (UTF_8, 0),
    });
    let (text, malformed) = encoding.decode_without_bom_handling(&bytes[mark..]);
    if malformed || text.contains('\0') {
        let line = text.split('\n').position(|line| line.contains(['\u{fffd}', '\0'])).map(|index| index + 1);
        return Err(FormatError::new(path, line, "this is not UTF-8 or UTF-16 text: save the file as UTF-8"));
    }
    Ok(if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text.into_owned() })
}

/// Reads a TOML file. An error names the file and the line.
pub fn read_toml<T: DeserializeOwned>(path: &Path) -> Result<T, FormatError> {
    Document::read(path)?.toml()
}

pub(crate) fn read_bytes(path: &Path) -> Result<Vec<u8>, FormatError> {
    let unreadable = |error| FormatError::io(path, "read", &error);
    let too_large = || FormatError::new(path, None, format!("it is over the limit of {} MiB", MAX_FILE_BYTES >> 20));
    let file = File::open(path).map_err(unreadable)?;
    let size = file.metadata().map_err(unreadable)?.len();
    if size > MAX_FILE_BYTES {
        return Err(too_large());
    }
    let mut bytes = Vec::with_capacity(size as usize);
    // A pipe has no size to ask for.
    file.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes).map_err(unreadable)?;
    if bytes.len() as u64 > MAX_FILE_BYTES { Err(too_large()) } else { Ok(bytes) }
}

/// A file's text, and the means to point into it.
pub(crate) struct Document {
    pub path: PathBuf,
    pub text: String,
    line_ends: OnceCell<Vec<usize>>,
}

impl Document {
    pub fn read(path: &Path) -> Result<Self, FormatError> {
        let document = Self { path: path.to_owned(), text: read_text(path)?, line_ends: OnceCell::new() };
        if document.text.trim().is_empty() { Err(document.error("the file is empty")) } else { Ok(document) }
    }

    pub fn error(&self, cause: impl Display) -> FormatError {
        FormatError::new(&self.path, None, cause)
    }

    pub fn error_on(&self, line: usize, cause: impl Display) -> FormatError {
        FormatError::new(&self.path, Some(line), cause)
    }

    /// The line that holds a byte, counted from 1.
    pub fn line_at(&self, offset: usize) -> usize {
        let ends = self.line_ends.get_or_init(|| self.text.match_indices('\n').map(|(end, _)| end).collect());
        ends.partition_point(|&end| end < offset) + 1
    }

    /// The lines that are not blank, trimmed and numbered.
    pub fn lines(&self) -> impl Iterator<Item = (usize, &str)> {
        (1..).zip(self.text.lines().map(str::trim)).filter(|(_, line)| !line.is_empty())
    }

    /// Resolves a path that this file names.
    pub fn beside(&self, name: impl AsRef<Path>) -> PathBuf {
        self.path.parent().unwrap_or(Path::new("")).join(name)
    }

    pub fn toml<T: DeserializeOwned>(&self) -> Result<T, FormatError> {
        toml::from_str(&self.text).map_err(|error| {
            let line = error.span().map(|span| self.line_at(span.start));
            FormatError::new(&self.path, line, error.message().trim().replace('\n', ": "))
        })
    }

    pub fn json<T: DeserializeOwned>(&self) -> Result<T, FormatError> {
        serde_json::from_str(&self.text).map_err(|error| {
            let kind = if error.is_data() { "" } else { "this is not valid JSON: " };
            self.error_on(error.line(), format!("{kind}{}", without_position(&error)))
        })
    }

    pub fn yaml<T: DeserializeOwned>(&self) -> Result<T, FormatError> {
        let mut options = serde_saphyr::Options::default();
        options.with_snippet = false;
        if let Some(budget) = &mut options.budget {
            // The defaults are too few for a large map. The limits on aliases stay, so the file's size bounds these.
            budget.max_events = usize::MAX;
            budget.max_nodes = usize::MAX;
        }
        serde_saphyr::from_str_with_options(&self.text, options).map_err(|error| {
            let line = error.location().map(|location| location.line() as usize);
            let cause = error.render_with_formatter(&serde_saphyr::UserMessageFormatter);
            FormatError::new(&self.path, line, without_position(&cause))
        })
    }
}

pub(crate) fn yaml_line<T>(value: &serde_saphyr::Spanned<T>) -> usize {
    value.referenced.line() as usize
}

fn without_position(error: &impl Display) -> String {
    let message = error.to_string();
    message.rsplit_once(" at line ").map_or(message.as_str(), |(cause, _)| cause).to_owned()
}
