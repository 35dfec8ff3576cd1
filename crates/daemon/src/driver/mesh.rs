//! The full mesh: one live link to each peer, and the gossip and pings that keep it so.

use std::collections::BTreeMap;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use giveway_api::peer::frame::Kind;
use giveway_api::peer::refusal::Cause;
use giveway_api::peer::{Contact, Gossip};
use giveway_api::robot::{self, Refusal, Traffic};
use giveway_plan::RobotId;
use giveway_protocol::{Machine, Message};
use tokio::time::Instant;

use super::book::Book;
use super::refusals::Refusals;
use super::{Heard, TICK};
use crate::context::{Context, Meter};
use crate::net::address;
use crate::net::handshake::{self, Candidate, Outcome, repeated_id};
use crate::net::link::Link;
use crate::store::Addresses;

const PING_INTERVAL: Duration = Duration::from_secs(1);
/// In a large fleet this bounds the cost of pings, and each link gets them less often.
const PINGS_PER_TICK: usize = 2;
/// Gossip waits until the links have been unchanged this long, as calls that are on their way would be doubled.
const FIRST_GOSSIP: Duration = Duration::from_millis(300);
const SLOWEST_GOSSIP: Duration = Duration::from_secs(5);
/// Gossip goes to as many peers at once as this many contacts allow, and to one at the least.
const GOSSIP_BUDGET: usize = 64;

pub struct Mesh {
    context: Arc<Context>,
    peers: BTreeMap<RobotId, Peer>,
    book: Book,
    met: Addresses,
    has_new_address: bool,
    /// Seeds whose names give no address, and why.
    unresolved: BTreeMap<String, String>,
    pub refusals: Refusals,
    gossip_at: Instant,
    gossip_pause: Duration,
    gossip_turn: usize,
}

/// A robot that has had a link.
#[derive(Default)]
struct Peer {
    address: String,
    incarnation: u64,
    /// Of the last message from that incarnation.
    sequence: u64,
    current: Option<Current>,
    /// Another incarnation, which waits to hear whether the current one still lives, and when that was asked.
    challenger: Option<(Candidate, u64)>,
    round_trip: Option<Duration>,
    connects: u64,
    /// The log last said that its link was lost.
    lost: bool,
    /// These three are of the links before the current one.
    heard: Option<Instant>,
    sent: Meter,
    received: Meter,
}

struct Current {
    link: Arc<Link>,
    rank: (u64, RobotId),
    pinged: Instant,
    /// The first ping since the peer was last heard.
    unanswered: Option<Instant>,
}

impl Mesh {
    pub fn new(context: Arc<Context>) -> Self {
        Self {
            peers: BTreeMap::new(),
            book: Book::new(context.config.robot.id.clone(), context.config.incarnation),
            met: Addresses::new(),
            has_new_address: false,
            unresolved: BTreeMap::new(),
            refusals: Refusals::default(),
            gossip_at: Instant::now(),
            gossip_pause: FIRST_GOSSIP,
            gossip_turn: context.config.incarnation as u16 as usize,
            context,
        }
    }

    /// Calls those of the stored addresses that belong to members.
    pub fn recall(&mut self, mut stored: Addresses, members: &[RobotId]) {
        stored.retain(|id, address| members.contains(id) && address::is_valid(address));
        stored.iter().for_each(|(id, address)| self.book.add_stored(id.clone(), address.clone(), Instant::now()));
        self.met = stored;
    }

    /// Where the daemons that it has met were listening, if that has changed.
    pub fn take_addresses(&mut self) -> Option<Addresses> {
        std::mem::take(&mut self.has_new_address).then(|| self.met.clone())
    }

    pub fn send(&self, to: &RobotId, message: &Arc<Message>) {
        if let Some(current) = self.peers.get(to).and_then(|peer| peer.current.as_ref()) {
            current.link.send(message.clone());
        }
    }

    pub fn greeted(&mut self, candidate: Candidate, machine: &mut Machine) {
        if let Some(peer) = self.peers.get_mut(candidate.hello.id())
            && let Some(current) = &mut peer.current
        {
            if candidate.hello.incarnation() != peer.incarnation {
                // A restart, or a second program with this id. Only the old link can tell which.
                let asked = peer.challenger.take().map_or(self.context.micros(), |(_, asked)| asked);
                peer.challenger = Some((candidate, asked));
                return current.ping(&self.context);
            }
            if candidate.rank < current.rank {
                return candidate.link.refuse(Cause::Redundant, "there is a newer stream");
            }
        }
        self.admit(candidate, machine);
    }

    fn admit(&mut self, candidate: Candidate, machine: &mut Machine) {
        if let Err(rejection) = machine.connected(&candidate.hello) {
            return self.refuse(&candidate, Cause::Unspecified, rejection.to_string());
        }
        let Candidate { link, hello, address, called, rank, wants_introduction, admit } = candidate;
        let (id, now) = (hello.id(), Instant::now());
        if called.is_none() {
            link.send_frame(handshake::greeting(&self.context, None));
            if wants_introduction {
                link.send_frame(self.gossip(true));
            }
        }
        tracing::debug!("linked to robot {id} at {address}");
        self.book.linked(id, &address, called.as_deref(), rank.0, now);
        let peer = self.peers.entry(id.clone()).or_default();
        let was_lost = std::mem::take(&mut peer.lost);
        if let Some(old) = peer.retire() {
            old.refuse(Cause::Redundant, "there is a newer stream");
        }
        if peer.incarnation != hello.incarnation() {
            (peer.incarnation, peer.sequence) = (hello.incarnation(), 0);
        }
        if was_lost {
            tracing::info!("robot {id} is back, at {address}");
        }
        self.has_new_address |= self.met.insert(id.clone(), address.clone()).as_ref() != Some(&address);
        peer.address = address;
        peer.connects += 1;
        peer.current = Some(Current { link, rank, pinged: now, unanswered: None });
        (self.gossip_at, self.gossip_pause) = (now + FIRST_GOSSIP, FIRST_GOSSIP);
        let _ = admit.send(());
    }

    fn refuse(&mut self, candidate: &Candidate, cause: Cause, reason: String) {
        candidate.link.refuse(cause, &reason);
        let (robot, address) = (candidate.hello.id().to_string(), candidate.address.clone());
        self.refusals.add(Refusal { robot, address, reason, by_peer: false });
    }

    /// Returns whether the machine was told anything.
    pub fn heard(&mut self, id: &RobotId, link: &Arc<Link>, heard: Heard, machine: &mut Machine) -> bool {
        let is_current = |peer: &&mut Peer| peer.current.as_ref().is_some_and(|now| Arc::ptr_eq(&now.link, link));
        let Some(peer) = self.peers.get_mut(id).filter(is_current) else { return false };
        match heard {
            Heard::Message { sequence, .. } if sequence <= peer.sequence => return false,
            Heard::Message { sequence, message } => {
                peer.sequence = sequence;
                if let Err(rejection) = machine.receive(id, &message) {
                    let (address, reason) = (peer.address.clone(), rejection.to_string());
                    link.refuse(Cause::Unspecified, &reason);
                    self.unlink(id, None, machine);
                    self.refusals.add(Refusal { robot: id.to_string(), address, reason, by_peer: false });
                }
            }
            Heard::Pong { sent, arrived } => {
                peer.round_trip = arrived.checked_sub(sent).map(Duration::from_micros);
                let Some((twin, _)) = peer.challenger.take_if(|(_, asked)| sent >= *asked) else { return false };
                let reason = repeated_id(id, &peer.address, &twin.address);
                self.refuse(&twin, Cause::RepeatedId, reason);
            }
            Heard::Gossip(gossip) => {
                self.learn(gossip);
                return false;
            }
            Heard::Closed(cause) => self.unlink(id, cause, machine),
        }
        true
    }

    fn unlink(&mut self, id: &RobotId, cause: Option<String>, machine: &mut Machine) {
        let Some(peer) = self.peers.get_mut(id) else { return };
        peer.lost = cause.is_some();
        if let Some(cause) = cause {
            tracing::info!("lost the link to robot {id} at {}: {cause}", peer.address);
        }
        peer.retire().inspect(|link| link.close());
        machine.disconnected(id);
        self.book.unlinked(id, Instant::now());
        if let Some((successor, _)) = peer.challenger.take() {
            self.admit(successor, machine);
        }
    }

    fn learn(&mut self, gossip: Gossip) {
        let now = Instant::now();
        for Contact { id, address } in gossip.contacts {
            let id = RobotId::from(id);
            let is_news = id != self.context.config.robot.id && !is_linked(&self.peers, &id);
            if is_news && id.is_valid() && address::is_valid(&address) {
                self.book.add_hint(id, address, gossip.introduction, now);
            }
        }
    }

    pub fn found(&mut self, seed: String, found: Result<Vec<SocketAddr>, String>) {
        match found {
            Ok(addresses) => {
                self.unresolved.remove(&seed);
                addresses.iter().for_each(|address| self.book.add_seed(address.to_string(), Instant::now()));
            }
            Err(cause) => drop(self.unresolved.insert(seed, cause)),
        }
    }

    pub fn call_ended(&mut self, address: &str, outcome: Outcome) {
        self.book.call_ended(address, outcome, Instant::now());
    }

    /// Makes the calls that are due, and returns when the next is.
    pub fn call(&mut self) -> Option<Instant> {
        for call in self.book.take_calls(Instant::now(), |id| is_linked(&self.peers, id)) {
            self.context.spawn(handshake::call(self.context.clone(), call));
        }
        self.book.next_call()
    }

    /// Pings, gossips, and drops silent links. Returns whether the status may have changed.
    pub fn tick(&mut self, machine: &mut Machine) -> bool {
        let (now, patience) = (Instant::now(), self.context.patience());
        // A new link waits as long as an old one, so a large fleet is not pinging while it forms.
        let interval = PING_INTERVAL.max(TICK * (self.peers.len() / PINGS_PER_TICK) as u32);
        let mut silent = Vec::new();
        let mut due = Vec::new();
        for (id, peer) in &mut self.peers {
            let Some(current) = &mut peer.current else { continue };
            current.unanswered.take_if(|since| current.link.heard() >= Some(*since));
            if current.unanswered.is_some_and(|since| now - since > patience) {
                silent.push(id.clone());
            } else if now - current.pinged >= interval {
                due.push(current);
            }
        }
        due.sort_by_key(|current| current.pinged);
        due.into_iter().take(PINGS_PER_TICK).for_each(|current| current.ping(&self.context));
        for id in &silent {
            self.unlink(id, Some(format!("no answer in {}", humantime::format_duration(patience))), machine);
        }
        if now >= self.gossip_at {
            self.spread_gossip();
            self.gossip_pause = SLOWEST_GOSSIP.min(self.gossip_pause.mul_f64(1.5));
            self.gossip_at = now + self.gossip_pause;
        }
        self.refusals.expire() || !silent.is_empty()
    }

    fn spread_gossip(&mut self) {
        let links: Vec<_> = self.peers.values().filter_map(|peer| peer.current.as_ref()).collect();
        if links.len() < 2 {
            return;
        }
        let (gossip, count) = (self.gossip(false), (GOSSIP_BUDGET / links.len()).clamp(1, links.len()));
        for turn in self.gossip_turn..self.gossip_turn + count {
            links[turn % links.len()].link.send_frame(gossip.clone());
        }
        self.gossip_turn += count;
    }

    /// Only peers with a link are passed on, so a dead address dies out.
    fn gossip(&self, introduction: bool) -> Kind {
        let linked = self.peers.iter().filter(|(_, peer)| peer.current.is_some());
        let contacts = linked.map(|(id, peer)| Contact { id: id.to_string(), address: peer.address.clone() });
        Kind::Gossip(Gossip { contacts: contacts.collect(), introduction })
    }

    pub fn has_had_a_link(&self) -> bool {
        !self.peers.is_empty()
    }

    pub fn linked(&self) -> usize {
        self.peers.values().filter(|peer| peer.current.is_some()).count()
    }

    /// The addresses that do not answer, and why.
    pub fn troubles(&self) -> Vec<String> {
        let unresolved = self.unresolved.iter().map(|(seed, cause)| format!("{seed} ({cause})"));
        unresolved.chain(self.book.troubles(|id| is_linked(&self.peers, id))).collect()
    }

    pub fn links(&self) -> Vec<robot::Link> {
        self.peers.iter().map(|(id, peer)| peer.health(id)).collect()
    }
}

fn is_linked(peers: &BTreeMap<RobotId, Peer>, id: &RobotId) -> bool {
    peers.get(id).is_some_and(|peer| peer.current.is_some())
}

impl Peer {
    fn retire(&mut self) -> Option<Arc<Link>> {
        let link = self.current.take()?.link;
        self.heard = link.heard();
        self.sent.add(link.sent.read());
        self.received.add(link.received.read());
        Some(link)
    }

    fn health(&self, id: &RobotId) -> robot::Link {
        let link = self.current.as_ref().map(|current| &current.link);
        let total = |earlier: &Meter, current: Option<&Meter>| {
            let (earlier, current) = (earlier.read(), current.map(Meter::read).unwrap_or_default());
            Some(Traffic { messages: earlier.messages + current.messages, bytes: earlier.bytes + current.bytes })
        };
        robot::Link {
            robot: id.to_string(),
            address: self.address.clone(),
            connected: link.is_some(),
            round_trip_seconds: self.round_trip.map(|time| time.as_secs_f64()),
            silent_seconds: link.map_or(self.heard, |link| link.heard()).map(|heard| heard.elapsed().as_secs_f64()),
            connects: self.connects,
            sent: total(&self.sent, link.map(|link| &link.sent)),
            received: total(&self.received, link.map(|link| &link.received)),
        }
    }
}

impl Current {
    fn ping(&mut self, context: &Context) {
        self.pinged = Instant::now();
        self.unanswered.take_if(|since| self.link.heard() >= Some(*since));
        self.unanswered.get_or_insert(self.pinged);
        self.link.send_frame(Kind::Ping(context.micros()));
    }
}
