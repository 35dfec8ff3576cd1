//! What every phase of a robot's life works with.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Duration;

use giveway_plan::{RobotId, Work, World};
use rustc_hash::FxHashMap;

use crate::error::names;
use crate::message::Body;
use crate::rules::Rules;
use crate::search::Job;
use crate::site::{Chart, Transfer};
use crate::wire2::Edition;
use crate::{Config, Counters, Effect, Hello, Message, Note, Record, Refusal, Search};

#[derive(Clone, Debug)]
pub(crate) struct Context {
    pub world: Arc<World>,
    /// That world, and the edition that it is. `None` is the founders'.
    pub chart: Chart,
    pub edition: Option<Edition>,
    pub config: Arc<Config>,
    /// The map and the settings that it was started with.
    given: (Arc<World>, Arc<Config>),
    /// The peers to which there is a link.
    pub links: FxHashMap<RobotId, Arc<Hello>>,
    /// How many of them would found a fleet of the same size.
    pub founders_linked: usize,
    /// As of the last poll.
    pub now: Duration,
    pub work: Work,
    pub counters: Counters,
    /// The generation of the search whose result is wanted.
    pub searching: Option<u64>,
    /// What the store holds.
    keys: BTreeSet<String>,
    records: Vec<Record>,
    effects: Vec<Effect>,
}

impl Context {
    pub fn new(world: Arc<World>, config: Config, keys: BTreeSet<String>) -> Self {
        let (links, now, work, counters, searching, records, effects) = Default::default();
        let config = Arc::new(config);
        Self {
            chart: Chart::new(world.clone(), config.algorithm, config.map_notes.clone()),
            edition: None,
            given: (world.clone(), config.clone()),
            world,
            config,
            links,
            founders_linked: 0,
            now,
            work,
            counters,
            searching,
            keys,
            records,
            effects,
        }
    }

    pub fn id(&self) -> &RobotId {
        &self.config.robot.id
    }

    /// Of its edition, as every message has it.
    pub fn tag(&self) -> u64 {
        self.edition.as_ref().map_or(0, Edition::tag)
    }

    /// Whether it was started with a map that its fleet has never had. Somebody may believe that to be in force.
    pub fn was_given_strange_map(&self) -> bool {
        let (given, _) = &self.given;
        let is_known =
            |map| map == self.world.map_fingerprint() || self.edition.iter().any(|it| it.maps.contains(&map));
        !Arc::ptr_eq(given, &self.world) && !is_known(given.map_fingerprint())
    }

    /// Goes over to the fleet's chart, in place of the one that it has.
    pub fn take_chart(&mut self, chart: Chart, edition: Option<Edition>) {
        let (world, given) = &self.given;
        let (robot, has_start) = Transfer::new(world, chart.world()).robot(&given.robot);
        let (algorithm, has_start) = (chart.algorithm(), has_start && given.has_start);
        self.config = Config { robot, algorithm, has_start, ..Config::clone(given) }.into();
        (self.world, self.chart, self.edition) = (chart.world().clone(), chart, edition);
    }

    pub fn rules(&self) -> Rules {
        Rules {
            #[cfg(any(test, feature = "sabotage"))]
            without: self.config.sabotage,
        }
    }

    /// A number, never zero, that differs for each `salt` and each run of the program.
    pub fn random(&self, salt: u64) -> u64 {
        xxhash_rust::xxh3::xxh3_64_with_seed(&salt.to_le_bytes(), self.config.incarnation).max(1)
    }

    /// The peers to which there is a link, by id.
    pub fn linked(&self) -> Vec<RobotId> {
        let mut linked: Vec<_> = self.links.keys().cloned().collect();
        linked.sort_unstable();
        linked
    }

    pub fn set_link(&mut self, peer: &RobotId, hello: Option<&Arc<Hello>>) {
        let old = match hello {
            Some(hello) => self.links.insert(peer.clone(), hello.clone()),
            None => self.links.remove(peer),
        };
        let founds = |hello: Option<&Arc<Hello>>| usize::from(hello.is_some_and(|hello| self.is_fellow_founder(hello)));
        self.founders_linked = self.founders_linked + founds(hello) - founds(old.as_ref());
    }

    pub fn is_fellow_founder(&self, hello: &Hello) -> bool {
        !self.config.join && hello.fleet_size == self.config.fleet_size && hello.terms.edition == 0
    }

    /// Whether this robot hears from `robot`, as it does from itself.
    pub fn hears(&self, robot: &RobotId) -> bool {
        robot == self.id() || self.links.contains_key(robot)
    }

    /// Whether that daemon is this one, or has a link to it and knows this version of the protocol.
    pub fn speaks(&self, id: &RobotId, version: u32) -> bool {
        self.links.get(id).map_or(id == self.id(), |hello| hello.terms.versions.1 >= version)
    }

    /// Refuses what would shut a linked daemon out.
    pub fn check_versions(&self, version: u32) -> Result<(), Refusal> {
        let old: Vec<_> = self.linked().into_iter().filter(|id| !self.speaks(id, version)).collect();
        let refusal = || Refusal::NotNow(format!("upgrade the daemons of {} first", names(&old)));
        old.is_empty().then_some(()).ok_or_else(refusal)
    }

    pub fn send(&mut self, fleet: u64, to: Vec<RobotId>, body: Body) {
        if !to.is_empty() {
            self.effects.push(Effect::Send { to, message: Arc::new(Message::new(fleet, body)) });
        }
    }

    /// It is durable before any effect of the same poll is carried out.
    pub fn store(&mut self, key: impl Into<String>, value: Option<&impl prost::Message>) {
        let key = key.into();
        match value {
            _ if !self.config.drive => {}
            None => self.erase(&key),
            Some(value) => {
                if !self.keys.contains(&key) {
                    self.keys.insert(key.clone());
                }
                self.records.push(Record { key, value: Some(crate::store::seal(value)) });
            }
        }
    }

    pub fn erase(&mut self, key: &str) {
        self.records.extend(self.keys.take(key).map(|key| Record { key, value: None }));
    }

    /// Erases all but the store's identity.
    pub fn forget_fleet(&mut self) {
        self.keys.clone().iter().filter(|key| *key != crate::store::IDENTITY).for_each(|key| self.erase(key));
    }

    /// Whether this poll writes to the store.
    pub fn is_storing(&self) -> bool {
        !self.records.is_empty()
    }

    pub fn note(&mut self, note: Note) {
        self.effects.push(Effect::Note(note));
    }

    pub fn start_search(&mut self, job: Job) {
        self.counters.searches += 1;
        self.searching = Some(self.counters.searches);
        self.effects.push(Effect::Search(Search::new(self.counters.searches, job)));
    }

    pub fn cancel_search(&mut self) {
        if let Some(generation) = self.searching.take() {
            self.counters.interrupts += 1;
            self.effects.push(Effect::Cancel { generation });
        }
    }

    pub fn take_effects(&mut self) -> Vec<Effect> {
        let mut effects = std::mem::take(&mut self.effects);
        if !self.records.is_empty() {
            effects.insert(0, Effect::Store(std::mem::take(&mut self.records)));
        }
        effects
    }
}
