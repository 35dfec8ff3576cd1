//! What the revocations in the fleet's record mean.
//!
//! One shuts out a name, but for one key at most, and a name's last revocation is the one in force. So no clock is
//! asked, a renewal changes nothing, and each change is a single step of the record.

use std::collections::{BTreeMap, BTreeSet};

use crate::Holder;

/// An entry is `VERSION URI NUMBER`, and then the excepted key if there is one.
const VERSION: &str = "1";

#[derive(Clone, Debug, PartialEq)]
pub struct Revocation {
    pub holder: Holder,
    pub number: u32,
    pub except: Option<String>,
}

impl Revocation {
    pub fn entry(&self) -> String {
        let except = self.except.as_ref().map(|key| format!(" {key}")).unwrap_or_default();
        format!("{VERSION} {} {}{except}", self.holder.uri(), self.number)
    }

    fn read(entry: &str) -> Option<Self> {
        let mut words = entry.split(' ');
        words.next().filter(|&version| version == VERSION)?;
        let (holder, number) = (Holder::from_uri(words.next()?)?, words.next()?.parse().ok()?);
        Some(Self { holder, number, except: words.next().map(str::to_owned) })
    }
}

#[derive(Clone, Default)]
pub struct Revocations {
    entries: BTreeSet<String>,
    /// By the holder's URI, and then by number.
    histories: BTreeMap<String, Vec<Revocation>>,
}

impl Revocations {
    pub fn new(entries: BTreeSet<String>) -> Self {
        let mut histories = BTreeMap::<_, Vec<_>>::new();
        for revocation in entries.iter().filter_map(|entry| Revocation::read(entry)) {
            histories.entry(revocation.holder.uri()).or_default().push(revocation);
        }
        histories.values_mut().for_each(|history| history.sort_by_key(|revocation| revocation.number));
        Self { entries, histories }
    }

    pub fn entries(&self) -> &BTreeSet<String> {
        &self.entries
    }

    pub fn all(&self) -> impl Iterator<Item = &Revocation> {
        self.histories.values().flatten()
    }

    pub fn of(&self, holder: &Holder) -> &[Revocation] {
        self.histories.get(&holder.uri()).map_or(&[], Vec::as_slice)
    }

    /// One at most, unless two were given at once at different daemons. Then both hold.
    pub fn in_force(&self, holder: &Holder) -> &[Revocation] {
        self.of(holder).chunk_by(|one, next| one.number == next.number).next_back().unwrap_or_default()
    }

    pub fn shuts_out(&self, holder: &Holder, key: &str) -> bool {
        self.in_force(holder).iter().any(|revocation| revocation.except.as_deref() != Some(key))
    }

    /// The revocation that says this, which is the one in force if that says so already.
    pub fn next(&self, holder: &Holder, except: Option<String>) -> Revocation {
        let number = match self.in_force(holder) {
            [] => 1,
            [only] if only.except == except => only.number,
            [last, ..] => last.number.saturating_add(1),
        };
        Revocation { holder: holder.clone(), number, except }
    }

    /// Whether the key was let in once, and has been shut out since.
    pub fn has_withdrawn(&self, holder: &Holder, key: &str) -> bool {
        let last = self.in_force(holder).first().map_or(0, |last| last.number);
        let was_in = |earlier: &Revocation| earlier.number < last && earlier.except.as_deref() == Some(key);
        self.shuts_out(holder, key) && self.of(holder).iter().any(was_in)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn list(entries: &[&str]) -> Revocations {
        Revocations::new(entries.iter().map(|entry| format!("1 giveway://robot/b {entry}")).collect())
    }

    fn admitted(list: &Revocations) -> Vec<&'static str> {
        ["k1", "k2"].into_iter().filter(|key| !list.shuts_out(&Holder::Robot("b".into()), key)).collect()
    }

    #[test]
    fn the_last_revocation_of_a_name_holds_and_two_at_once_both_do() {
        assert_eq!(admitted(&list(&[])), ["k1", "k2"]);
        assert!(admitted(&list(&["1"])).is_empty());
        assert_eq!(admitted(&list(&["9 k1", "10 k2"])), ["k2"]);
        assert!(admitted(&list(&["1", "2 k1", "2 k2"])).is_empty());
        assert!(!list(&["1"]).shuts_out(&Holder::Operator("b".into()), "k1"));
    }

    #[test]
    fn a_repeated_command_adds_nothing_and_a_withdrawn_key_is_known() {
        let (b, list) = (Holder::Robot("b".into()), list(&["1 k1", "2 k2"]));
        assert_eq!([Some("k2".into()), None].map(|except| list.next(&b, except).number), [2, 3]);
        assert_eq!(["k1", "k2", "k3"].map(|key| list.has_withdrawn(&b, key)), [true, false, false]);
    }

    #[test]
    fn the_longest_name_fits_the_record_and_reads_back() {
        let holder = Holder::Operator(" ".repeat(giveway_plan::MAX_ID_BYTES));
        let revocation = Revocation { holder, number: u32::MAX, except: Some("f".repeat(32)) };
        assert!(revocation.entry().len() <= 1024);
        assert_eq!(Revocation::read(&revocation.entry()), Some(revocation));
    }
}
