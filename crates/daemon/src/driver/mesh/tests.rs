//! The mesh's rules, with links that have no socket and a time that is given.

use std::pin::Pin;
use std::task::{self, Poll, Waker};

use giveway_api::peer::{Contact, Frame, Gossip};
use giveway_plan::{Body, Connectivity, Graph, NodeId, Raster, Robot, Settings, World};
use giveway_protocol::Config;
use tokio::sync::{mpsc, oneshot, watch};
use tokio_stream::Stream;

use super::*;
use crate::Network;
use crate::net::link::Outbound;
use crate::site::SiteMap;

/// The first is the daemon under test, and those from `v` on vote.
const MEMBERS: [&str; 4] = ["own", "a", "v", "w"];
const VOTERS: Option<&[&str]> = Some(&["v", "w"]);

struct Rig {
    mesh: Mesh,
    machine: Machine,
    links: BTreeMap<&'static str, (Arc<Link>, Outbound)>,
    began: Instant,
}

fn config(id: &str, node: u32) -> Config {
    Config::new(Robot::new(id, Body::default(), NodeId(node), NodeId(node)), "fleet", 9, 1)
}

fn gossip(contacts: &[(&str, &str)], introduction: bool) -> Gossip {
    let contacts = contacts.iter().map(|&(id, address)| Contact { id: id.into(), address: address.into() });
    Gossip { contacts: contacts.collect(), introduction }
}

impl Rig {
    fn linked_to(peers: &[&'static str]) -> Self {
        let cells = Raster::new(9, 1, 1.0, vec![true; 9]).unwrap();
        let world = World::new(Graph::grid(cells, Connectivity::Four).unwrap().into(), Settings::default());
        let start = |config| Machine::new(world.clone(), config, BTreeMap::new()).unwrap();
        let mut machine = start(config(MEMBERS[0], 0));
        let context = Arc::new(Context {
            map: watch::Sender::new(SiteMap::of(&machine)),
            start: Default::default(),
            config: config(MEMBERS[0], 0),
            network: Network::default(),
            address: "own:1".to_owned(),
            tls: None,
            history: Arc::new(crate::history::History::open(None, &MEMBERS[0].into(), 0)),
            events: mpsc::channel(1).0,
            stopping: Default::default(),
            stop: Default::default(),
            started: Instant::now(),
            sequence: Default::default(),
            sent: Meter::default(),
            received: Meter::default(),
        });
        let (mut mesh, mut links) = (Mesh::new(context.clone()), BTreeMap::new());
        for (&id, node) in peers.iter().zip(1..) {
            let ((link, outbound), address) = (Link::new(&context), format!("{id}:1"));
            let candidate = Candidate {
                link: link.clone(),
                hello: start(config(id, node)).hello(),
                called: Some(address.clone()),
                address,
                rank: (1, id.into()),
                wants_introduction: false,
                admit: oneshot::channel().0,
            };
            mesh.greeted(candidate, &mut machine);
            links.insert(id, (link, outbound));
        }
        let began = Instant::now();
        mesh.peers.values_mut().flat_map(|peer| &mut peer.current).for_each(|current| current.pinged = began);
        Self { mesh, machine, links, began }
    }

    fn tick(&mut self, seconds: u64, needed: Option<&[&str]>) {
        let ids = |ids: &[&str]| ids.iter().map(|&id| id.into()).collect();
        let needs = Needs::new(needed.map(ids), ids(&MEMBERS), ids(&MEMBERS[2..]));
        self.mesh.tend(needs, self.began + Duration::from_secs(seconds), &mut self.machine);
    }

    fn hear(&mut self, peer: &str, heard: Heard) {
        self.mesh.heard(&peer.into(), &self.links[peer].0, heard, &mut self.machine);
    }

    /// The frames that wait for that peer.
    fn sent(&mut self, peer: &str) -> Vec<Kind> {
        let outbound = &mut self.links.get_mut(peer).unwrap().1;
        let next = || match Pin::new(&mut *outbound).poll_next(&mut task::Context::from_waker(Waker::noop())) {
            Poll::Ready(Some(Frame { kind })) => kind,
            _ => None,
        };
        std::iter::from_fn(next).collect()
    }

    fn listed(&self) -> Vec<(String, bool)> {
        self.mesh.links().into_iter().map(|link| (link.robot, link.connected)).collect()
    }

    fn calls(&mut self, seconds: u64) -> Vec<String> {
        let now = self.began + Duration::from_secs(seconds);
        let calls = self.mesh.book.take_calls(now, |id| is_linked(&self.mesh.peers, id));
        calls.into_iter().map(|call| call.address).collect()
    }
}

#[test]
fn a_link_that_stays_unneeded_closes_quietly_and_opens_again_when_needed() {
    let mut rig = Rig::linked_to(&["a"]);
    for (seconds, needed) in [(0, VOTERS), (1, Some(&["a"][..])), (2, VOTERS), (4, VOTERS)] {
        rig.tick(seconds, needed);
    }
    assert_eq!(rig.listed(), [("a".to_owned(), true)]);
    rig.tick(5, VOTERS);
    assert!(matches!(rig.sent("a").pop(), Some(Kind::Refusal(refusal)) if refusal.cause() == Cause::Redundant));
    assert!(rig.listed().is_empty() && rig.mesh.troubles().is_empty() && rig.mesh.refusals.recent().count() == 0);
    assert_eq!(Arc::strong_count(&rig.links["a"].0), 2, "only the rig and its stream hold it");
    assert!(rig.calls(600).is_empty());
    rig.tick(601, None);
    assert_eq!(rig.calls(601), ["a:1"]);
}

#[test]
fn only_a_link_that_is_needed_is_missed() {
    let mut rig = Rig::linked_to(&["a", "v"]);
    rig.tick(0, VOTERS);
    ["a", "v"].into_iter().for_each(|peer| rig.hear(peer, Heard::Closed(Some("reset".to_owned()))));
    assert_eq!(rig.listed(), [("v".to_owned(), false)]);
    assert_eq!(rig.mesh.peers.values().map(|peer| peer.lost).collect::<Vec<_>>(), [false, true]);
    assert_eq!(rig.calls(60), ["v:1"]);
}

#[test]
fn with_few_links_it_pings_only_after_a_silence_and_does_not_gossip() {
    let mut rig = Rig::linked_to(&["v", "w"]);
    [0, 1, 2].into_iter().for_each(|seconds| rig.tick(seconds, VOTERS));
    assert_eq!(rig.sent("v"), []);
    rig.tick(3, VOTERS);
    assert!(matches!(rig.sent("v")[..], [Kind::Ping(_)]));
    rig.tick(9, VOTERS);
    assert_eq!(rig.listed(), [("v".to_owned(), false), ("w".to_owned(), false)]);
}

#[test]
fn it_asks_a_voter_for_the_address_that_it_lacks_and_tells_a_newcomer_all() {
    let (mut rig, needed) = (Rig::linked_to(&["new", "v"]), Some(&["new", "v", "w"][..]));
    [0, 1].into_iter().for_each(|seconds| rig.tick(seconds, needed));
    assert_eq!(rig.sent("v"), [Kind::Gossip(gossip(&[("w", "")], false))]);
    assert_eq!(rig.sent("new"), [Kind::Gossip(gossip(&[("new", "new:1"), ("v", "v:1")], false))]);
    rig.hear("v", Heard::Gossip(gossip(&[("w", "w:1")], true)));
    assert_eq!(rig.calls(600), ["w:1"]);
}

#[test]
fn it_answers_for_the_peers_to_which_it_has_a_link() {
    let mut rig = Rig::linked_to(&["a", "v"]);
    rig.hear("a", Heard::Gossip(gossip(&[("v", ""), ("v", ""), ("w", "")], false)));
    assert_eq!(rig.sent("a"), [Kind::Gossip(gossip(&[("v", "v:1")], true))]);
    rig.hear("a", Heard::Gossip(gossip(&[("v", "v:1")], true)));
    assert_eq!(rig.sent("a"), []);
}
