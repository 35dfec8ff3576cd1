//! The real state machine behind a table: each robot's state and each message is a number, and each step is run once.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use giveway_plan::{NodeId, Robot, World};
use rustc_hash::FxHashMap;

use crate::config::Sabotage;
use crate::{Command, Config, Effect, Hello, Machine, Message, MessageKind, Route, Searcher};

pub type LifeId = u32;
pub type MessageId = u32;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Input {
    Start,
    Receive(usize, MessageId),
    Connect(usize),
    Disconnect(usize),
    Goto(NodeId),
    FinishMove,
    /// It starts again from its store, with no links.
    Crash,
}

/// One robot at one moment.
#[derive(Clone)]
pub struct Life {
    machine: Machine,
    store: BTreeMap<String, Vec<u8>>,
    pub route: Option<Route>,
    pub reached: bool,
}

pub type Outputs = Arc<[(usize, MessageId, MessageKind)]>;

pub struct Table {
    world: Arc<World>,
    searcher: Searcher,
    configs: Vec<Config>,
    hellos: Vec<Arc<Hello>>,
    pub lives: Vec<Life>,
    life_ids: FxHashMap<u128, LifeId>,
    messages: Vec<Arc<Message>>,
    message_ids: FxHashMap<Vec<u8>, MessageId>,
    steps: FxHashMap<(LifeId, Input), (LifeId, Outputs)>,
}

impl Table {
    /// The first lives are numbered as the robots are.
    pub fn new(world: Arc<World>, robots: Vec<Robot>, sabotage: Option<Sabotage>) -> Self {
        let size = robots.len();
        let config = |robot| Config { drive: true, lookahead: 0.0, sabotage, ..Config::new(robot, "model", size, 1) };
        let configs: Vec<_> = robots.into_iter().map(config).collect();
        let boot = |config: &Config| Machine::new(world.clone(), config.clone(), BTreeMap::new()).unwrap();
        let lives: Vec<_> = configs
            .iter()
            .map(|config| Life { machine: boot(config), store: BTreeMap::new(), route: None, reached: false })
            .collect();
        let hellos = lives.iter().map(|life| life.machine.hello()).collect();
        let (life_ids, messages, message_ids, steps) = Default::default();
        Self {
            searcher: Searcher::new(world.clone()),
            world,
            configs,
            hellos,
            lives,
            life_ids,
            messages,
            message_ids,
            steps,
        }
    }

    pub fn step(&mut self, robot: usize, life: LifeId, input: Input) -> (LifeId, Outputs) {
        if let Some(known) = self.steps.get(&(life, input)) {
            return known.clone();
        }
        let mut next = self.lives[life as usize].clone();
        self.apply(robot, &mut next, input);
        let outputs = self.poll(&mut next);
        let status = next.machine.status();
        if let (Some(before), Some(after)) = (&next.route, &status.route) {
            let still_cleared = &before.moves[usize::from(input == Input::FinishMove)..before.cleared];
            assert!(after.moves[..after.cleared].starts_with(still_cleared), "a cleared move was taken back");
        }
        (next.route, next.reached) = (status.route, status.reached);
        let result = (self.name(next), outputs);
        self.steps.insert((life, input), result.clone());
        result
    }

    fn apply(&self, robot: usize, Life { machine, store, route, .. }: &mut Life, input: Input) {
        match input {
            Input::Start => {}
            Input::Receive(from, message) => {
                machine.receive(self.hellos[from].id(), &self.messages[message as usize]).unwrap()
            }
            Input::Connect(peer) => machine.connected(&self.hellos[peer]).unwrap(),
            Input::Disconnect(peer) => machine.disconnected(self.hellos[peer].id()),
            Input::Goto(goal) => machine.command(Command::Goto { request: String::new(), goal }).unwrap(),
            Input::FinishMove => {
                machine.command(Command::Reached { move_id: route.as_ref().unwrap().moves[0].id }).unwrap()
            }
            Input::Crash => {
                *machine = Machine::new(self.world.clone(), self.configs[robot].clone(), store.clone()).unwrap()
            }
        }
    }

    /// Searches end at once. Time passes only until the robot drives, so no time-out adds to what the rules allow.
    fn poll(&mut self, Life { machine, store, .. }: &mut Life) -> Outputs {
        let (mut outputs, mut now) = (Vec::new(), Duration::ZERO);
        loop {
            let mut has_searched = false;
            for effect in machine.poll(now) {
                match effect {
                    Effect::Store(records) => records.into_iter().for_each(|record| match record.value {
                        Some(value) => drop(store.insert(record.key, value)),
                        None => drop(store.remove(&record.key)),
                    }),
                    Effect::Send { to, message } => {
                        let id = *self
                            .message_ids
                            .entry(prost::Message::encode_to_vec(&message.to_wire()))
                            .or_insert_with(|| {
                                self.messages.push(message.clone());
                                self.messages.len() as MessageId - 1
                            });
                        let peers = (0..self.hellos.len()).filter(|&peer| to.contains(self.hellos[peer].id()));
                        outputs.extend(peers.map(|peer| (peer, id, message.kind())));
                    }
                    Effect::Search(search) => {
                        machine.searched(search.run(&mut self.searcher, &|| false).unwrap());
                        has_searched = true;
                    }
                    Effect::Cancel { .. } | Effect::Note(_) => {}
                }
            }
            match machine.wake_at().filter(|_| machine.traffic.is_none()) {
                Some(time) => now = time,
                None if has_searched => {}
                None => return outputs.into(),
            }
        }
    }

    fn name(&mut self, life: Life) -> LifeId {
        let links: Vec<_> = life.machine.sightings().into_iter().map(|robot| robot.connected).collect();
        let unique = life.machine.traffic.is_none().then_some(self.lives.len());
        let text = format!("{:?} {:?} {links:?} {unique:?}", life.machine.traffic, life.store);
        *self.life_ids.entry(xxhash_rust::xxh3::xxh3_128(text.as_bytes())).or_insert_with(|| {
            self.lives.push(life);
            self.lives.len() as LifeId - 1
        })
    }
}
