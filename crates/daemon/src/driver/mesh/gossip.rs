//! Passing on where daemons listen. A small fleet tells everyone, and in a sparse one each asks for what it lacks.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Duration;

use giveway_api::peer::frame::Kind;
use giveway_api::peer::{Contact, Gossip};
use giveway_plan::RobotId;
use tokio::time::Instant;

use super::{Mesh, Peer, is_linked};
use crate::net::address;
use crate::net::link::Link;

/// Gossip waits until the links have been unchanged this long, as calls that are on their way would be doubled.
const FIRST_GOSSIP: Duration = Duration::from_millis(300);
const SLOWEST_GOSSIP: Duration = Duration::from_secs(5);
/// Gossip goes to as many peers at once as this many contacts allow, and to one at the least.
const GOSSIP_BUDGET: usize = 64;

/// When to gossip next, and whose turn it is to be told and to be asked.
pub struct Turns {
    at: Instant,
    pause: Duration,
    told: usize,
    asked: usize,
}

impl Turns {
    pub fn new(incarnation: u64) -> Self {
        let first = incarnation as u16 as usize;
        Self { at: Instant::now(), pause: FIRST_GOSSIP, told: first, asked: first }
    }

    pub fn start_over(&mut self, now: Instant) {
        (self.at, self.pause) = (now + FIRST_GOSSIP, FIRST_GOSSIP);
    }
}

impl Mesh {
    pub(super) fn gossip_if_due(&mut self, now: Instant) {
        if now >= self.gossip.at {
            self.ask_for_missing();
            self.spread_contacts();
            self.gossip.pause = SLOWEST_GOSSIP.min(self.gossip.pause.mul_f64(1.5));
            self.gossip.at = now + self.gossip.pause;
        }
    }

    /// Takes the addresses that a peer gives, and answers it where it has left one out.
    pub(super) fn learn(&mut self, gossip: Gossip, from: &Link) {
        let (now, mut sought) = (Instant::now(), BTreeSet::new());
        for Contact { id, address } in gossip.contacts {
            let id = RobotId::from(id);
            if is_linked(&self.peers, &id) {
                sought.extend(address.is_empty().then_some(id));
            } else if id != self.context.config.robot.id && id.is_valid() && address::is_valid(&address) {
                self.book.add_hint(id, address, gossip.introduction, now);
            }
        }
        if !sought.is_empty() {
            let contacts = sought.iter().map(|id| contact(id, &self.peers[id])).collect();
            from.send_frame(Kind::Gossip(Gossip { contacts, introduction: true }));
        }
    }

    /// Only peers with a link are passed on, so a dead address dies out.
    pub(super) fn contacts(&self, introduction: bool) -> Kind {
        let linked = self.peers.iter().filter(|(_, peer)| peer.current.is_some());
        Kind::Gossip(Gossip { contacts: linked.map(|(id, peer)| contact(id, peer)).collect(), introduction })
    }

    /// It asks a voter if it can, as those have a link to all.
    fn ask_for_missing(&mut self) {
        let (needs, own) = (self.book.needs(), &self.context.config.robot.id);
        let missing = needs.wanted().iter().filter(|&id| id != own && !is_linked(&self.peers, id));
        let contacts: Vec<_> = missing.map(|id| Contact { id: id.to_string(), address: String::new() }).collect();
        if contacts.is_empty() {
            return;
        }
        let voters = self.links_to(|id| needs.is_voter(id));
        let links = if voters.is_empty() { self.links_to(|_| true) } else { voters };
        if let Some(turn) = self.gossip.asked.checked_rem(links.len()) {
            links[turn].send_frame(Kind::Gossip(Gossip { contacts, introduction: false }));
            self.gossip.asked += 1;
        }
    }

    /// A daemon that is no member cannot name what it lacks, so it is always told.
    fn spread_contacts(&mut self) {
        let (needs, linked) = (self.book.needs(), self.linked());
        let links = self.links_to(|id| !needs.is_sparse() || !needs.is_member(id));
        if linked < 2 || links.is_empty() {
            return;
        }
        let (gossip, count) = (self.contacts(false), (GOSSIP_BUDGET / linked).clamp(1, links.len()));
        for turn in self.gossip.told..self.gossip.told + count {
            links[turn % links.len()].send_frame(gossip.clone());
        }
        self.gossip.told += count;
    }

    fn links_to(&self, is_chosen: impl Fn(&RobotId) -> bool) -> Vec<Arc<Link>> {
        let chosen = self.peers.iter().filter(|(id, _)| is_chosen(id));
        chosen.filter_map(|(_, peer)| Some(peer.current.as_ref()?.link.clone())).collect()
    }
}

fn contact(id: &RobotId, peer: &Peer) -> Contact {
    Contact { id: id.to_string(), address: peer.address.clone() }
}
