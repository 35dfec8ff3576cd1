//! When two spellings are one name, and which known name a wrong one was meant to be.

use std::borrow::Cow;
use std::collections::HashMap;

use unicode_normalization::UnicodeNormalization;

/// Longer than this, nothing is a slip for a known name.
const LONGEST_COMPARED: usize = 80;

pub(crate) fn is_odd_space(sign: char) -> bool {
    !sign.is_ascii() && sign.is_whitespace()
}

pub(crate) fn is_invisible(sign: char) -> bool {
    matches!(sign, '\u{ad}' | '\u{200b}' | '\u{200e}' | '\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2060}' | '\u{feff}')
}

/// One spelling for all that look alike: accents composed, spaces plain, and nothing that cannot be seen.
pub(crate) fn canonical(name: &str) -> Cow<'_, str> {
    if name.is_ascii() {
        return name.trim().into();
    }
    let visible = name.chars().filter(|&sign| !is_invisible(sign));
    let plain: String = visible.map(|sign| if is_odd_space(sign) { ' ' } else { sign }).nfc().collect();
    plain.trim().to_owned().into()
}

/// Whether two names look alike, as an accent does whether it is one character or two.
pub fn is_same_name(one: &str, other: &str) -> bool {
    one == other || canonical(one) == canonical(other)
}

/// The item of that name, or else the first whose name looks the same.
pub(crate) fn named<'a, T>(items: impl Iterator<Item = (&'a str, T)>, name: &str) -> Option<T> {
    let (wanted, mut alike) = (canonical(name), None);
    for (known, item) in items {
        if known == name {
            return Some(item);
        } else if alike.is_none() && canonical(known) == wanted {
            alike = Some(item);
        }
    }
    alike
}

/// A name without its case, accents, spaces and punctuation.
pub(crate) fn letters(name: &str) -> String {
    name.nfkd().filter(|sign| sign.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

/// The known name that `wrong` is most likely a slip for, if any is near.
pub(crate) fn nearest<'a>(wrong: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let wrong = letters(Some(wrong).filter(|wrong| wrong.len() <= LONGEST_COMPARED)?);
    let slips = known.into_iter().filter(|name| name.len() <= LONGEST_COMPARED).filter_map(|name| {
        let right = letters(name);
        let allowed = match right.len().min(wrong.len() + 1) {
            0..4 => 0,
            4..7 => 1,
            7..14 => 2,
            _ => 3,
        };
        let is_cut = right.len().min(wrong.len()) >= 5 && (right.starts_with(&wrong) || wrong.starts_with(&right));
        let distance = strsim::osa_distance(&wrong, &right);
        (distance <= allowed || is_cut && distance <= 5).then_some((distance, name))
    });
    slips.min_by_key(|&(distance, _)| distance).map(|(_, name)| name)
}

pub(crate) fn misspelt(wrong: &str, right: &str) -> String {
    format!("`{wrong}` is not a known key: did you mean `{right}`?")
}

/// Finds by name as [`named`] does, without a search.
pub(crate) struct Index<T> {
    exact: HashMap<String, T>,
    alike: HashMap<String, T>,
}

impl<T> Default for Index<T> {
    fn default() -> Self {
        Self { exact: HashMap::new(), alike: HashMap::new() }
    }
}

impl<T: Copy> Index<T> {
    /// Whether the name is new. If it is not, nothing changes.
    pub fn insert(&mut self, name: &str, item: T) -> bool {
        if self.exact.contains_key(name) {
            return false;
        }
        self.exact.insert(name.to_owned(), item);
        let plain = canonical(name);
        if plain != name {
            self.alike.entry(plain.into_owned()).or_insert(item);
        }
        true
    }

    pub fn get(&self, name: &str) -> Option<T> {
        let alike = || {
            let plain = canonical(name);
            self.exact.get(&*plain).or_else(|| self.alike.get(&*plain))
        };
        self.exact.get(name).or_else(alike).copied()
    }
}
