//! A file's bytes, and the text that they spell.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

use super::shelf;
use crate::error::FormatError;

/// The largest file that is read.
pub const MAX_FILE_BYTES: u64 = 512 << 20;

/// Reads UTF-8 or UTF-16, with or without a byte-order mark, and ends every line with `\n`.
pub fn read_text(path: &Path) -> Result<String, FormatError> {
    decode(path, &read_bytes(path, MAX_FILE_BYTES)?)
}

pub(super) fn decode(path: &Path, bytes: &[u8]) -> Result<String, FormatError> {
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or_else(|| match bytes {
        // Every format here begins with an ASCII character.
        [1..=255, 0, ..] => (UTF_16LE, 0),
        [0, 1..=255, ..] => (UTF_16BE, 0),
        _ => (declared(bytes).filter(|_| str::from_utf8(bytes).is_err()).unwrap_or(UTF_8), 0),
    });
    let (text, malformed) = match str::from_utf8(&bytes[mark..]) {
        Ok(text) if encoding == UTF_8 => (text.into(), false),
        _ => encoding.decode_without_bom_handling(&bytes[mark..]),
    };
    if malformed || text.contains('\0') {
        let line = text.split('\n').position(|line| line.contains(['\u{fffd}', '\0'])).map(|index| index + 1);
        return Err(FormatError::new(path, line, "this is not UTF-8 or UTF-16 text: save the file as UTF-8"));
    }
    // Some editors add a mark to a file that has one, and DOS ends a file with Ctrl-Z.
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}');
    Ok(if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text.to_owned() })
}

/// The encoding that an XML file names in its first line.
fn declared(bytes: &[u8]) -> Option<&'static Encoding> {
    let head = String::from_utf8_lossy(&bytes[..bytes.len().min(200)]);
    let (declaration, _) = head.trim_start().strip_prefix("<?xml")?.split_once("?>")?;
    let label = declaration.split_once("encoding")?.1.split(['"', '\'']).nth(1)?;
    Encoding::for_label(label.as_bytes()).filter(|encoding| encoding.is_ascii_compatible())
}

pub(crate) fn read_bytes(path: &Path, limit: u64) -> Result<Vec<u8>, FormatError> {
    let unreadable = |error| FormatError::io(path, "read", &error);
    let too_large = || FormatError::new(path, None, format!("it is over the limit of {} MiB", limit >> 20));
    if let Some(sent) = shelf::read(path) {
        return sent
            .map_err(unreadable)
            .and_then(|bytes| if bytes.len() as u64 > limit { Err(too_large()) } else { Ok(bytes) });
    }
    let file = File::open(path).map_err(unreadable)?;
    let size = file.metadata().map_err(unreadable)?.len();
    if size > limit {
        return Err(too_large());
    }
    let mut bytes = Vec::with_capacity(size as usize);
    // A pipe has no size to ask for.
    file.take(limit + 1).read_to_end(&mut bytes).map_err(unreadable)?;
    if bytes.len() as u64 > limit { Err(too_large()) } else { Ok(bytes) }
}
