//! What the models of the authority and of the record share. They run the real code under stateright.

use std::fmt::Debug;

use rustc_hash::FxHashMap;
use stateright::{Checker, HasDiscoveries, Model};

/// Gives each distinct value a number, so that a state of the model is a few numbers.
pub(crate) struct Numbering<T> {
    values: Vec<T>,
    numbers: FxHashMap<u128, u32>,
}

impl<T: Debug> Numbering<T> {
    pub fn new() -> Self {
        Self { values: Vec::new(), numbers: FxHashMap::default() }
    }

    pub fn number(&mut self, value: T) -> u32 {
        let key = xxhash_rust::xxh3::xxh3_128(format!("{value:?}").as_bytes());
        *self.numbers.entry(key).or_insert_with(|| {
            self.values.push(value);
            self.values.len() as u32 - 1
        })
    }

    pub fn get(&self, number: u32) -> &T {
        &self.values[number as usize]
    }
}

/// The names of the properties of which there is an example, once every state or a violation has been seen.
pub(crate) fn findings<M>(name: impl Debug, model: M) -> Vec<&'static str>
where
    M: Model + Send + Sync + 'static,
    M::State: std::hash::Hash + Clone + PartialEq + Send + Sync,
    M::Action: Clone + PartialEq,
{
    let checker = model.checker().finish_when(HasDiscoveries::AnyFailures).spawn_dfs().join();
    println!("{name:?}: {} states", checker.unique_state_count());
    let mut found: Vec<_> = checker.discoveries().into_keys().collect();
    found.sort_unstable();
    found
}
