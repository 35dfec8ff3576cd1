//! The mesh: one live link to each peer that the machine needs, and the pings that keep it so.

mod gossip;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use giveway_api::peer::frame::Kind;
use giveway_api::peer::refusal::Cause;
use giveway_api::robot::{self, Refusal, Traffic};
use giveway_plan::RobotId;
use giveway_protocol::{Machine, Message};
use tokio::time::Instant;

use self::gossip::Turns;
use super::book::Book;
use super::needs::Needs;
use super::refusals::Refusals;
use super::{Heard, TICK};
use crate::context::{Context, Meter};
use crate::names::printable;
use crate::net::address;
use crate::net::handshake::{self, Candidate, Outcome, repeated_id};
use crate::net::link::Link;
use crate::store::Addresses;

const PING_INTERVAL: Duration = Duration::from_secs(1);
/// In a large fleet this bounds the cost of pings, and each link gets them less often.
const PINGS_PER_TICK: usize = 2;
/// In a sparse fleet any frame shows that a peer lives, so a link is pinged after this much silence. A voter waits a
/// [`PING_INTERVAL`] more, and so leaves the pinging to the many, who each have few links.
const SILENCE: Duration = Duration::from_secs(3);
/// A busy link is then pinged only to measure its round trip.
const MEASURE_INTERVAL: Duration = Duration::from_secs(30);
/// How long a link stays that is not needed. The peer may be about to say that it needs it.
const LINGER: Duration = Duration::from_secs(3);

pub struct Mesh {
    context: Arc<Context>,
    peers: BTreeMap<RobotId, Peer>,
    book: Book,
    met: Addresses,
    has_new_address: bool,
    /// Seeds whose names give no address, and why.
    unresolved: BTreeMap<String, String>,
    pub refusals: Refusals,
    gossip: Turns,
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
    /// Since when it has not been needed.
    spare: Option<Instant>,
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
            gossip: Turns::new(context.config.incarnation),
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
                return current.ping(&self.context, Instant::now());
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
                link.send_frame(self.contacts(true));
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
        peer.current = Some(Current { link, rank, pinged: now, unanswered: None, spare: None });
        self.gossip.start_over(now);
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
                // Only the machine knows on which map to read it.
                let read =
                    machine.read(*message).map_err(|cause| format!("robot {id} sent a malformed message: {cause}"));
                if let Err(reason) = read.and_then(|it| machine.receive(id, &it.into()).map_err(|it| it.to_string())) {
                    let (address, reason) = (peer.address.clone(), printable(&reason));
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
                self.learn(gossip, link);
                return false;
            }
            Heard::Closed(cause) => self.unlink(id, cause, machine),
        }
        true
    }

    fn unlink(&mut self, id: &RobotId, cause: Option<String>, machine: &mut Machine) {
        let Some(peer) = self.peers.get_mut(id) else { return };
        let cause = cause.filter(|_| self.book.needs().wants(id));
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

    /// Pings, gossips, and drops links that are silent or not needed. Returns whether the status may have changed.
    pub fn tick(&mut self, machine: &mut Machine) -> bool {
        self.tend(Needs::of(machine), Instant::now(), machine)
    }

    fn tend(&mut self, needs: Needs, now: Instant, machine: &mut Machine) -> bool {
        if needs != *self.book.needs() {
            self.book.set_needs(needs, now);
            self.gossip.start_over(now);
        }
        let (spare, patience) = (self.spare_links(now), self.context.patience());
        for (id, link) in &spare {
            tracing::debug!("closed the link to robot {id}, which is not needed");
            // This cause makes no refusal at the other end, whatever its release.
            link.refuse(Cause::Redundant, "the link is not needed");
            self.unlink(id, None, machine);
        }
        let silent = self.ping(now);
        for id in &silent {
            self.unlink(id, Some(format!("no answer in {}", humantime::format_duration(patience))), machine);
        }
        self.gossip_if_due(now);
        self.refusals.expire() || !spare.is_empty() || !silent.is_empty()
    }

    /// Those that have not been needed for long enough to close.
    fn spare_links(&mut self, now: Instant) -> Vec<(RobotId, Arc<Link>)> {
        let linger = LINGER + 2 * (self.context.network.latency + self.context.network.jitter);
        let spare = self.peers.iter_mut().filter_map(|(id, peer)| {
            let current = peer.current.as_mut()?;
            current.spare = (!self.book.needs().wants(id)).then(|| current.spare.unwrap_or(now));
            (now - current.spare? >= linger).then(|| (id.clone(), current.link.clone()))
        });
        spare.collect()
    }

    /// Returns the peers that have left a ping unanswered for too long.
    fn ping(&mut self, now: Instant) -> Vec<RobotId> {
        let (needs, patience) = (self.book.needs(), self.context.patience());
        // A new link waits as long as an old one, so a large fleet is not pinging while it forms.
        let interval = PING_INTERVAL.max(TICK * (self.linked() / PINGS_PER_TICK) as u32);
        let interval = if needs.is_sparse() { interval.max(MEASURE_INTERVAL) } else { interval };
        let silence = if needs.wants_all() { SILENCE + PING_INTERVAL } else { SILENCE };
        let (mut silent, mut due) = (Vec::new(), Vec::new());
        for (id, peer) in &mut self.peers {
            let Some(current) = &mut peer.current else { continue };
            let heard = current.link.heard();
            current.unanswered.take_if(|since| heard >= Some(*since));
            let quiet_since = heard.filter(|_| needs.is_sparse()).map_or(current.pinged, |at| at.max(current.pinged));
            let is_due = now - current.pinged >= interval || needs.is_sparse() && now - quiet_since >= silence;
            if current.unanswered.is_some_and(|since| now - since > patience) {
                silent.push(id.clone());
            } else if is_due && current.spare.is_none() {
                due.push((quiet_since, current));
            }
        }
        due.sort_by_key(|&(quiet_since, _)| quiet_since);
        due.into_iter().take(PINGS_PER_TICK).for_each(|(_, current)| current.ping(&self.context, now));
        silent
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

    /// Those that are up, and those that are missed.
    pub fn links(&self) -> Vec<robot::Link> {
        self.peers
            .iter()
            .filter(|(id, peer)| peer.current.is_some() || self.book.needs().wants(id))
            .map(|(id, peer)| peer.health(id))
            .collect()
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
    fn ping(&mut self, context: &Context, now: Instant) {
        self.pinged = now;
        self.unanswered.take_if(|since| self.link.heard() >= Some(*since));
        self.unanswered.get_or_insert(self.pinged);
        self.link.send_frame(Kind::Ping(context.micros()));
    }
}
