//! Ids are any text. These are their forms for places that take less.

use std::fmt::Write;

use xxhash_rust::xxh3::xxh3_128;

const LONGEST_FILE_NAME: usize = 100;
const LONGEST_QUOTE: usize = 1000;

/// One path component for an id, which no other id has: letters, digits, `-` and `_` as they are, other bytes as
/// `%XX`. A very long one is cut, and ends in a hash.
pub fn file_name(id: &str) -> String {
    let mut name = escape(id);
    if name.len() > LONGEST_FILE_NAME {
        name.truncate(LONGEST_FILE_NAME);
        write!(name, "~{:032x}", xxh3_128(id.as_bytes())).expect("a string takes any text");
    }
    name
}

pub(crate) fn escape(id: &str) -> String {
    let escaped = |byte: u8| match byte {
        b'a'..=b'z' | b'A'..=b'Z' | b'0'..=b'9' | b'-' | b'_' => char::from(byte).to_string(),
        _ => format!("%{byte:02X}"),
    };
    id.bytes().map(escaped).collect()
}

pub(crate) fn unescape(text: &str) -> Option<String> {
    let mut parts = text.split('%');
    let mut bytes = parts.next()?.as_bytes().to_vec();
    for part in parts {
        let (code, rest) = part.split_at_checked(2)?;
        bytes.push(u8::from_str_radix(code, 16).ok()?);
        bytes.extend(rest.bytes());
    }
    String::from_utf8(bytes).ok()
}

/// A peer's words, made fit for one line of a log or a terminal.
pub(crate) fn printable(text: &str) -> String {
    giveway_formats::printable(&text.chars().take(LONGEST_QUOTE).collect::<String>())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_id_survives_escaping() {
        for id in ["alpha", "../etc", "a b/c", "%41", "Gabelstapler №1", ".", "a:b"] {
            assert_eq!(unescape(&escape(id)).as_deref(), Some(id));
            assert!(!file_name(id).contains(['/', '.', ' ', ':']));
        }
        assert_eq!(unescape("%4"), None);
    }

    #[test]
    fn long_ids_get_short_and_distinct_file_names() {
        let [one, other] = ["1", "2"].map(|end| file_name(&format!("{}{end}", "é".repeat(127))));
        assert!(one.len() < 200 && one != other);
    }
}
