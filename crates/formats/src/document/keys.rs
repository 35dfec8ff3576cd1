//! Keys that a reader does not know: another program's own, or slips of the hand.

use std::collections::BTreeMap;

use super::tree::{Entry, Node, Value};
use crate::names::{letters, misspelt, nearest};

/// More different ones than this are not looked at, as each is compared with every known key.
const MAX_STRAYS: usize = 1000;

/// What a reader knows of its format's keys, besides those that it reads.
pub(crate) struct Keys {
    /// Those that decide where robots may drive. A file in which one seems misspelt is refused.
    pub vital: &'static [&'static str],
    /// Those that the format has, and that bear on nothing here.
    pub unread: &'static [&'static str],
}

/// The unknown keys of a file so far.
pub(super) struct Strays {
    keys: &'static Keys,
    /// By key, and by the keys that its table knows.
    pub found: BTreeMap<(String, &'static [&'static str]), Stray>,
}

pub(super) struct Stray {
    /// The first byte at which it stands.
    pub at: usize,
    pub meant: Option<&'static str>,
}

impl Keys {
    /// For Giveway's own formats, which refuse all that they do not read.
    pub const OWN: Self = Self { vital: &[], unread: &[] };
}

impl Strays {
    pub fn new(keys: &'static Keys) -> Self {
        Self { keys, found: BTreeMap::new() }
    }

    /// Notes the entries of `table` that are none of `fields`. Gives one that must not be passed over, and its fault.
    pub fn check<'a>(&mut self, table: &'a Node, fields: &'static [&'static str]) -> Result<(), (&'a Entry, String)> {
        let Keys { vital, unread } = self.keys;
        let is_known = |entry: &Entry| fields.contains(&&*entry.key) || unread.contains(&&*entry.key);
        for entry in table.entries().iter().filter(|entry| !is_known(entry)) {
            if self.found.len().max(table.entries().len()) > MAX_STRAYS {
                return Err((entry, format!("it has more than {MAX_STRAYS} keys that are not known")));
            }
            if entry.node.value == Value::Nothing && entry.key.parse::<u64>().is_ok() {
                return Err((
                    entry,
                    format!("`{}` stands alone after a comma: a decimal number needs a point", entry.key),
                ));
            }
            let judge = || {
                let mut vital = vital.iter().copied().filter(|key| fields.contains(key));
                let near = nearest(&entry.key, fields.iter().chain(*unread).copied());
                let meant =
                    near.filter(|key| fields.contains(key)).or_else(|| vital.find(|key| has_stem_of(&entry.key, key)));
                Stray { at: entry.key_at.0, meant: meant.or(near) }
            };
            let meant = self.found.entry((entry.key.to_string(), fields)).or_insert_with(judge).meant;
            // Beside the right key it is more likely another program's own, unless it continues a list.
            let is_lost = |right: &&str| {
                table
                    .get(right)
                    .is_none_or(|given| given.value == Value::Nothing || given.is_list() && entry.node.is_list())
            };
            if let Some(right) = meant.filter(|right| vital.contains(right) && fields.contains(right)).filter(is_lost) {
                return Err((entry, misspelt(&entry.key, right)));
            }
        }
        Ok(())
    }
}

/// Whether `wrong` is another form of the word, as `isLocked` and `lock` are of `locked`, or `negative` of `negate`.
fn has_stem_of(wrong: &str, right: &str) -> bool {
    let (wrong, right) = (letters(wrong), letters(right));
    let wrong = wrong.strip_prefix("is").unwrap_or(&wrong);
    let shared = wrong.bytes().zip(right.bytes()).take_while(|(one, other)| one == other).count();
    shared >= 4 && shared == wrong.len() || shared >= 5 && shared + 1 >= right.len()
}
