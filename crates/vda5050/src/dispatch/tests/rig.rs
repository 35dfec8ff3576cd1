//! A dispatcher between a daemon and a vehicle, in simulated time. Its safety is checked at every step.

use std::collections::VecDeque;
use std::time::Duration;

use giveway_adapter::fake::Daemon;
use giveway_adapter::{Answer, Call, News};
use giveway_api::robot::Point;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;
use serde_json::Value;
use time::OffsetDateTime;

use super::stacks::Stack;
use super::vehicle::{Vehicle, list, place};
use crate::dispatch::{Dispatcher, Effect, Event, Topic};
use crate::options::Options;
use crate::outgoing::Encoder;

const STEP: Duration = Duration::from_millis(100);

pub struct Rig {
    pub options: Options,
    pub dispatcher: Dispatcher,
    pub daemon: Daemon,
    pub vehicle: Vehicle,
    pub random: Pcg64,
    /// The chance that a message to or from the vehicle, or an answer of the daemon, is lost.
    pub loss: f64,
    /// The chance that the next message stays on its way for another step.
    pub delay: f64,
    pub broker_is_up: bool,
    pub daemon_is_up: bool,
    /// A person has moved the vehicle, and the fleet cannot know yet.
    pub displaced: bool,
    /// All that was published, whether it arrived or not.
    pub sent: Vec<Value>,
    pub calls: Vec<Call>,
    seed: u64,
    now: Duration,
    encoder: Encoder,
    to_vehicle: VecDeque<Value>,
    from_vehicle: VecDeque<Value>,
    open_call: Option<Call>,
}

impl Rig {
    pub fn new(seed: u64) -> Self {
        Self::of(Stack::V2_1, seed)
    }

    pub fn of(stack: Stack, seed: u64) -> Self {
        let options = Options::new("maker", "one");
        let mut rig = Self {
            dispatcher: Dispatcher::new(options.clone(), 0),
            options,
            daemon: Daemon::new(),
            vehicle: Vehicle::default(),
            random: Pcg64::seed_from_u64(seed),
            loss: 0.0,
            delay: 0.0,
            broker_is_up: true,
            daemon_is_up: true,
            displaced: false,
            sent: Vec::new(),
            calls: Vec::new(),
            seed,
            now: Duration::ZERO,
            encoder: Encoder::default(),
            to_vehicle: VecDeque::new(),
            from_vehicle: VecDeque::new(),
            open_call: None,
        };
        rig.vehicle.stack = stack;
        rig.set_broker(true);
        rig
    }

    /// As after `kill -9`.
    pub fn restart_adapter(&mut self) {
        self.dispatcher = Dispatcher::new(self.options.clone(), self.random.random());
        // What it had published reaches the vehicle before the next one has connected.
        while let Some(message) = self.to_vehicle.pop_front() {
            self.deliver(&message);
        }
        self.from_vehicle.clear();
        self.open_call = None;
        self.set_broker(self.broker_is_up);
    }

    pub fn set_broker(&mut self, up: bool) {
        self.broker_is_up = up;
        self.from_vehicle.clear();
        self.tell(if up { Event::BrokerUp } else { Event::BrokerLost });
        if up {
            self.hear(Topic::Connection, &self.vehicle.stack.connection());
        }
    }

    pub fn hear(&mut self, topic: Topic, message: &Value) {
        let prefix = self.vehicle.stack.prefix().to_owned();
        self.tell(Event::Heard { prefix, topic, payload: message.to_string().into_bytes() });
    }

    pub fn hear_daemon(&mut self) {
        self.daemon.news().into_iter().for_each(|news| self.tell(Event::Daemon(news)));
    }

    pub fn run(&mut self, seconds: f64) {
        (0..(seconds / STEP.as_secs_f64()).round() as u32).for_each(|_| self.step());
    }

    #[track_caller]
    pub fn run_until(&mut self, reached: impl Fn(&Self) -> bool) {
        let limit = self.now + Duration::from_secs(200);
        while !reached(self) {
            assert!(self.now < limit, "seed {}: stuck, {:?}", self.seed, self.dispatcher.hindrance());
            self.step();
        }
    }

    /// Clears the whole route, and gives where it leaves the vehicle.
    #[track_caller]
    pub fn finish(&mut self) -> [f64; 2] {
        self.daemon.clear(1000);
        self.run_until(|rig| rig.daemon.is_done() && rig.vehicle.nodes.is_empty() && !rig.vehicle.is_at_work());
        self.vehicle.position.map(|metres| (metres * 1e9).round() / 1e9)
    }

    pub fn orders(&self) -> impl Iterator<Item = &Value> {
        self.sent.iter().filter(|message| message["orderId"].is_string())
    }

    pub fn actions(&self, kind: &str) -> usize {
        self.sent.iter().flat_map(commands).filter(|action| action["actionType"] == kind).count()
    }

    pub fn deeds(&self) -> Vec<&str> {
        self.vehicle.deeds.iter().map(|action| action["actionType"].as_str().unwrap()).collect()
    }

    pub fn tell(&mut self, event: Event) {
        for effect in self.dispatcher.handle(self.now, event) {
            match effect {
                Effect::Call(call) => assert_eq!(self.open_call.replace(call), None),
                Effect::Publish(message) => {
                    let (speech, at) = (self.dispatcher.speech(), OffsetDateTime::UNIX_EPOCH + self.now);
                    let (topic, payload) = self.encoder.encode(&message, &self.options, speech, at);
                    self.sent.push(serde_json::from_str(&payload).unwrap());
                    let is_heard = self.broker_is_up && topic.starts_with(self.vehicle.stack.prefix());
                    if is_heard && !self.random.random_bool(self.loss) {
                        self.to_vehicle.extend(self.sent.last().cloned());
                    }
                }
            }
        }
    }

    pub fn step(&mut self) {
        self.now += STEP;
        while !self.random.random_bool(self.delay)
            && let Some(message) = self.to_vehicle.pop_front()
        {
            self.deliver(&message);
            self.publish_state();
        }
        self.vehicle.drive(STEP.as_secs_f64());
        self.vehicle.has_news |= self.now.as_millis().is_multiple_of(100 * self.vehicle.stack.state_interval());
        self.publish_state();
        while !self.random.random_bool(self.delay)
            && let Some(state) = self.from_vehicle.pop_front()
        {
            self.hear(Topic::State, &state);
        }
        if std::mem::take(&mut self.vehicle.owes_factsheet) && self.broker_is_up {
            self.hear(Topic::Factsheet, &self.vehicle.factsheet.clone().unwrap());
        }
        if !self.random.random_bool(self.delay)
            && let Some(call) = self.open_call.take()
        {
            let answer = self.daemon_is_up.then(|| self.daemon.answer(&call));
            let answer = answer.filter(|_| !self.random.random_bool(self.loss)).unwrap_or(Answer::Lost);
            self.calls.push(call);
            self.tell(Event::Daemon(News::Answer(answer)));
        }
        if self.daemon_is_up {
            self.hear_daemon()
        } else {
            self.tell(Event::Daemon(News::Lost))
        }
        self.check();
    }

    fn deliver(&mut self, message: &Value) {
        self.vehicle.stack.check(message);
        if message["orderId"].is_string() {
            self.vehicle.take_order(message);
        }
        for action in commands(message) {
            self.vehicle.act(action["actionId"].as_str().unwrap(), action["actionType"].as_str().unwrap());
        }
    }

    fn publish_state(&mut self) {
        if std::mem::take(&mut self.vehicle.has_news) && self.broker_is_up && !self.random.random_bool(self.loss) {
            self.from_vehicle.push_back(self.vehicle.state());
        }
    }

    fn check(&self) {
        let (seed, now) = (self.seed, self.now);
        let stands = Some(self.vehicle.position).filter(|_| !self.displaced);
        let is_ours = self.vehicle.order_id.starts_with("giveway-");
        for [x, y] in stands.into_iter().chain(self.vehicle.base().map(place).filter(|_| is_ours)) {
            let is_free = self.daemon.keeps_free(Point { x, y }, self.options.tolerance);
            assert!(is_free, "seed {seed} at {now:?}: ({x}, {y}) is not cleared");
        }
    }
}

fn commands(message: &Value) -> impl Iterator<Item = &Value> {
    list(&message["actions"]).iter().chain(list(&message["instantActions"]))
}
