//! The stream between each pair of robots: ordered while it lasts, and losing its tail when it breaks.

use std::sync::Arc;

use giveway_plan::RobotId;
use giveway_protocol::{Hello, Message, MessageKind, Outbox, wire};
use prost::Message as _;
use rustc_hash::FxHashMap;

use super::computer::Role;
use super::faults::Fault;
use super::{Event, Simulation};
use crate::Check;
use crate::random::{Purpose, Random, stream};
use crate::time::{Nanos, SECOND, Stopwatch};

/// Numbers the streams of a run.
pub(super) type Stream = u32;
const NO_STREAM: Stream = 0;
/// A fleet of so few needs all its links.
const SMALL_FLEET: usize = 12;

pub(super) struct Links {
    /// `ends[a][b]` is a's end of its link to b.
    ends: Vec<Vec<End>>,
    /// Only for links that are busy.
    outboxes: FxHashMap<(usize, usize), Outbox>,
    /// How many partitions separate a pair, lower index first.
    cuts: FxHashMap<(usize, usize), u32>,
    streams: Stream,
    /// Whom each daemon needed a link to when they last looked. `None` is everybody. It is empty in a small fleet.
    needs: Vec<Option<Vec<usize>>>,
    random: Random,
    pub messages: u64,
    pub bytes: u64,
}

#[derive(Clone, Copy, Default)]
struct End {
    /// The stream that really joins the pair.
    live: Stream,
    /// The stream that this end's daemon believes in.
    known: Stream,
    /// Nothing that it sends arrives before this.
    last_arrival: Nanos,
    busy_until: Nanos,
}

pub(super) struct Delivery {
    from: u32,
    stream: Stream,
    content: Content,
}

enum Content {
    Hello(Arc<Hello>, u32),
    Message(Arc<Message>),
    /// The receiver notices that the stream is broken.
    Closed,
}

impl Links {
    pub fn new(seed: u64) -> Self {
        Self {
            ends: Vec::new(),
            outboxes: FxHashMap::default(),
            cuts: FxHashMap::default(),
            streams: NO_STREAM,
            needs: Vec::new(),
            random: stream(seed, Purpose::Links, 0),
            messages: 0,
            bytes: 0,
        }
    }

    pub fn add_robot(&mut self) {
        self.ends.push(Vec::new());
        let size = self.ends.len();
        self.ends.iter_mut().for_each(|row| row.resize(size, End::default()));
    }

    /// Nothing more that is sent from one to the other arrives before `until`.
    pub fn hold(&mut self, from: usize, to: usize, until: Nanos) {
        let end = &mut self.ends[from][to];
        end.last_arrival = end.last_arrival.max(until);
    }

    pub fn live(&self, one: usize, other: usize) -> Stream {
        self.ends[one][other].live
    }

    fn set_live(&mut self, one: usize, other: usize, stream: Stream) {
        self.ends[one][other].live = stream;
        self.ends[other][one].live = stream;
    }

    /// A daemon takes up a stream or none, and drops what it had queued for the one before.
    fn set_known(&mut self, robot: usize, peer: usize, stream: Stream) {
        self.ends[robot][peer].known = stream;
        if let Some(outbox) = self.outboxes.get_mut(&(robot, peer)) {
            *outbox = Outbox::default();
        }
    }
}

fn pair(one: usize, other: usize) -> (usize, usize) {
    (one.min(other), one.max(other))
}

impl Simulation {
    pub(super) fn begin_to_relink(&mut self) {
        if self.options.drive.is_some() && self.computers.len() > SMALL_FLEET {
            if self.links.needs.is_empty() {
                self.events.add(self.now + SECOND, Event::Relink);
            }
            self.links.needs.resize(self.computers.len(), None);
        }
    }

    /// A link is closed once neither end has needed it at two looks in a row.
    pub(super) fn relink(&mut self) {
        let needs: Vec<_> = (0..self.computers.len()).map(|robot| self.needs_of(robot)).collect();
        let before = std::mem::replace(&mut self.links.needs, needs.clone());
        let is_needed = |needs: &[Option<Vec<usize>>], one: usize, other: usize| {
            [(one, other), (other, one)]
                .iter()
                .any(|&(end, peer)| needs[end].as_ref().is_none_or(|it| it.contains(&peer)))
        };
        for (one, needed) in needs.iter().enumerate() {
            match needed {
                Some(peers) => peers.iter().for_each(|&other| self.dial(one, other)),
                None => (0..needs.len()).for_each(|other| self.dial(one, other)),
            }
            for other in one + 1..needs.len() {
                let stream = self.links.live(one, other);
                if stream != NO_STREAM && !is_needed(&needs, one, other) && !is_needed(&before, one, other) {
                    self.links.set_live(one, other, NO_STREAM);
                    self.deliver(one, self.now, Delivery { from: other as u32, stream, content: Content::Closed });
                    self.deliver(other, self.now, Delivery { from: one as u32, stream, content: Content::Closed });
                }
            }
        }
        self.events.add(self.now + SECOND, Event::Relink);
    }

    fn needs_of(&self, robot: usize) -> Option<Vec<usize>> {
        let Some(daemon) = &self.computers[robot].daemon else { return Some(Vec::new()) };
        Some(daemon.machine.needed_links()?.iter().filter_map(|peer| self.index_of.get(peer).copied()).collect())
    }

    /// Opens a stream and trades hellos, if the two can reach each other, have none, and one of them needs it.
    pub(super) fn dial(&mut self, one: usize, other: usize) {
        let is_up = |robot: usize| self.computers[robot].daemon.is_some();
        let reachable = one != other && is_up(one) && is_up(other) && !self.links.cuts.contains_key(&pair(one, other));
        if !reachable || self.links.live(one, other) != NO_STREAM {
            return;
        }
        let needs = |end, peer| self.needs_of(end).is_none_or(|peers| peers.contains(&peer));
        if !needs(one, other) && !needs(other, one) {
            return;
        }
        self.links.streams += 1;
        let stream = self.links.streams;
        self.links.set_live(one, other, stream);
        for (from, to) in [(one, other), (other, one)] {
            let daemon = self.computers[from].daemon.as_ref().expect("it is up");
            let (mut hello, bytes) = (daemon.machine.hello(), daemon.hello_bytes);
            if self.options.wire {
                let decoded = wire::Hello::decode(&*hello.to_wire().encode_to_vec()).expect("it was just encoded");
                match Hello::from_wire(decoded) {
                    Ok(copy) => hello = copy.into(),
                    Err(error) => self.fail((Check::Acceptance, format!("the hello of {}: {error}", self.id(from)))),
                }
            }
            self.transmit(from, to, self.now, stream, Content::Hello(hello, bytes as u32));
        }
    }

    /// Loses all that is in flight. Each end notices in its own time, and one of them dials again.
    pub(super) fn break_stream(&mut self, one: usize, other: usize) {
        let stream = self.links.live(one, other);
        if stream == NO_STREAM {
            return;
        }
        self.links.set_live(one, other, NO_STREAM);
        let mut first_noticed = Nanos::MAX;
        for (robot, peer) in [(one, other), (other, one)] {
            let at = self.now + self.chaos.time_to_notice();
            first_noticed = first_noticed.min(at);
            self.deliver(robot, at, Delivery { from: peer as u32, stream, content: Content::Closed });
        }
        self.events.add(first_noticed, Event::Dial(one, other));
    }

    /// A crashed daemon's streams break once its last words have had `linger` to arrive.
    pub(super) fn abandon_links(&mut self, robot: usize, linger: Nanos) {
        for peer in 0..self.computers.len() {
            self.links.set_known(robot, peer, NO_STREAM);
            let stream = self.links.live(robot, peer);
            if linger == 0 {
                self.break_stream(robot, peer);
            } else if stream != NO_STREAM {
                self.events.add(self.now + linger, Event::Fault(Fault::Break(robot, peer, stream).into()));
            }
        }
    }

    pub(super) fn cut_pair(&mut self, one: usize, other: usize) {
        *self.links.cuts.entry(pair(one, other)).or_default() += 1;
        self.break_stream(one, other);
    }

    /// Undoes one cut.
    pub(super) fn mend_pair(&mut self, one: usize, other: usize) {
        let key = pair(one, other);
        if let Some(cuts) = self.links.cuts.remove(&key).filter(|&cuts| cuts > 1) {
            self.links.cuts.insert(key, cuts - 1);
        }
        self.events.add(self.now + self.chaos.time_to_notice(), Event::Dial(one, other));
    }

    pub(super) fn mend_all(&mut self) {
        let mut pairs: Vec<_> = self.links.cuts.drain().map(|(pair, _)| pair).collect();
        pairs.sort_unstable();
        pairs.into_iter().for_each(|(one, other)| self.mend_pair(one, other));
    }

    pub(super) fn broadcast(&mut self, from: usize, peers: &[RobotId], mut message: Arc<Message>) {
        if self.options.wire {
            let bytes = message.to_wire().encode_to_vec();
            debug_assert_eq!(bytes.len(), message.encoded_len(), "{:?}", message.kind());
            let decoded = wire::Message::decode(&*bytes).expect("it was just encoded");
            let daemon = self.computers[from].daemon.as_ref().expect("it sends");
            match daemon.machine.read(decoded) {
                Ok(copy) => message = copy.into(),
                Err(error) => {
                    let cause =
                        format!("{:?} from {} does not survive the wire: {error}", message.kind(), self.id(from));
                    return self.fail((Check::Acceptance, cause));
                }
            }
        }
        if self.is_recorded(&message) {
            self.recorder.inform_sent(self.computers[from].busy_until, from);
        }
        for peer in peers {
            let Some(&to) = self.index_of.get(peer) else { continue };
            let End { known, busy_until, .. } = self.links.ends[from][to];
            if known == NO_STREAM {
                continue;
            }
            self.computers[from].charge(self.options.message_cost(message.encoded_len()));
            let at = self.computers[from].busy_until;
            if let Some(outbox) = self.links.outboxes.get_mut(&(from, to)) {
                outbox.push(message.clone());
            } else if busy_until > at {
                self.links.outboxes.entry((from, to)).or_default().push(message.clone());
                self.events.add(busy_until, Event::LinkFree(from as u32, to as u32));
            } else {
                self.transmit(from, to, at, known, Content::Message(message.clone()));
            }
        }
    }

    pub(super) fn link_free(&mut self, from: usize, to: usize) {
        match self.links.outboxes.get_mut(&(from, to)).and_then(Outbox::pop) {
            Some(message) => {
                // The message may come from a turn that has not yet ended.
                let at = self.now.max(self.computers[from].busy_until);
                self.transmit(from, to, at, self.links.ends[from][to].known, Content::Message(message));
                self.events.add(self.links.ends[from][to].busy_until, Event::LinkFree(from as u32, to as u32));
            }
            None => drop(self.links.outboxes.remove(&(from, to))),
        }
    }

    /// Passes the daemon all that has arrived, and says whether there was anything.
    pub(super) fn empty_inbox(&mut self, robot: usize) -> bool {
        let mut any = false;
        while let Some(Delivery { from, stream, content }) = self.computers[robot].inbox.take_due(self.now) {
            let peer = from as usize;
            let End { live, known, .. } = self.links.ends[robot][peer];
            let [computer, sender] = self.computers.get_disjoint_mut([robot, peer]).expect("no robot dials itself");
            let Some(daemon) = &mut computer.daemon else { break };
            let stopwatch = Stopwatch::start(self.options.cost);
            let result = match &content {
                Content::Hello(hello, _) if stream == live => {
                    self.links.set_known(robot, peer, stream);
                    daemon.machine.connected(hello)
                }
                Content::Message(message) if stream == live && stream == known => {
                    // What the sender read back on its own map may not even decode on this one.
                    let edition = sender.daemon.as_ref().map(|it| it.machine.edition());
                    let is_foreign = self.options.wire && edition.unwrap_or(0) != daemon.machine.edition();
                    let copy = is_foreign.then(|| daemon.machine.read(message.to_wire()).map(Arc::new)).transpose();
                    copy.and_then(|copy| daemon.machine.receive(&sender.robot.id, copy.as_ref().unwrap_or(message)))
                }
                Content::Closed if stream == known => {
                    self.links.set_known(robot, peer, NO_STREAM);
                    daemon.machine.disconnected(&sender.robot.id);
                    Ok(())
                }
                _ => continue,
            };
            any = true;
            computer.charge(stopwatch.or(0) + self.options.message_cost(content.bytes()));
            if let Err(rejection) = result {
                self.reject(robot, peer, &rejection.to_string(), matches!(content, Content::Hello(..)));
            }
        }
        any
    }

    fn reject(&mut self, robot: usize, peer: usize, reason: &str, of_hello: bool) {
        let cause = format!("refuses {}: {reason}", self.id(peer));
        let is_early_newcomer = of_hello && [robot, peer].iter().any(|&end| self.computers[end].role != Role::Founder);
        if !self.options.allow_rejections && !is_early_newcomer {
            return self.fail((Check::Acceptance, format!("{} {cause}", self.id(robot))));
        }
        self.narrate(robot, |_| cause);
        self.cut_pair(robot, peer);
        self.events.add(self.now + SECOND, Event::Fault(Fault::Mend(vec![(robot, peer)]).into()));
    }

    fn transmit(&mut self, from: usize, to: usize, at: Nanos, stream: Stream, content: Content) {
        let bytes = content.bytes();
        let link = self.options.network.between(Some(self.id(from)), Some(self.id(to)));
        let flight = link.flight_time(bytes, &mut self.links.random) + self.chaos.extra_delay();
        let end = &mut self.links.ends[from][to];
        end.busy_until = end.busy_until.max(at) + link.sending_time(bytes);
        if stream == end.live {
            end.last_arrival = end.last_arrival.max(end.busy_until + flight);
            let arrival = end.last_arrival;
            self.links.messages += 1;
            self.links.bytes += bytes as u64;
            [from, to].into_iter().for_each(|robot| self.computers[robot].load.carry(bytes));
            if !self.planning.is_complete() && !matches!(content, Content::Hello(..)) && link.bandwidth.is_some() {
                self.progressed = self.progressed.max(arrival);
            }
            if matches!(&content, Content::Message(message) if self.is_recorded(message)) {
                self.recorder.inform_arrives(arrival, from, to);
            }
            self.deliver(to, arrival, Delivery { from: from as u32, stream, content });
        }
    }

    fn is_recorded(&self, message: &Message) -> bool {
        self.options.timeline && !self.planning.is_complete() && message.kind() == MessageKind::Inform
    }

    fn deliver(&mut self, robot: usize, at: Nanos, delivery: Delivery) {
        if self.computers[robot].daemon.is_some() {
            self.computers[robot].inbox.add(at, delivery);
            self.want_turn(robot, at);
        }
    }
}

impl Content {
    fn bytes(&self) -> usize {
        match self {
            Self::Hello(_, bytes) => *bytes as usize,
            Self::Message(message) => message.encoded_len(),
            Self::Closed => 0,
        }
    }
}
