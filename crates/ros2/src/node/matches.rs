//! Which other processes each of the adapter's readers and writers is joined to.

use std::collections::BTreeSet;

use rustdds::DomainParticipantStatusEvent as Event;
use rustdds::{DomainParticipant, DomainParticipantStatusListener, GUID, RTPSEntity, StatusEvented};
use tracing::warn;

/// The part of an id that all endpoints of one process share.
pub type Participant = [u8; 12];

pub const RIVAL: &str =
    "another node takes the goals too: if it is bt_navigator, it drives the robot with nothing cleared";

pub struct Matches {
    listener: DomainParticipantStatusListener,
    /// The adapter's end, and the other.
    pairs: BTreeSet<(GUID, GUID)>,
    own: Participant,
    goal_topic: String,
    /// The other readers of that topic.
    rivals: BTreeSet<GUID>,
}

pub fn participant(endpoint: GUID) -> Participant {
    std::array::from_fn(|index| endpoint.to_bytes()[index])
}

impl Matches {
    pub fn new(domain: &DomainParticipant, goal_topic: String) -> Self {
        let (listener, own) = (domain.status_listener(), participant(domain.guid()));
        Self { listener, pairs: BTreeSet::new(), own, goal_topic, rivals: BTreeSet::new() }
    }

    pub fn has_rival(&self) -> bool {
        !self.rivals.is_empty()
    }

    pub fn update(&mut self) {
        while let Some(event) = self.listener.try_recv_status() {
            match event {
                Event::RemoteReaderMatched { local_writer: local, remote_reader: remote }
                | Event::RemoteWriterMatched { local_reader: local, remote_writer: remote } => {
                    self.pairs.insert((local, remote));
                }
                Event::ReaderLost { guid, .. } | Event::WriterLost { guid, .. } => {
                    self.pairs.retain(|(_, remote)| *remote != guid);
                    self.rivals.remove(&guid);
                }
                Event::ParticipantLost { id, .. } => {
                    self.pairs.retain(|(_, remote)| remote.prefix != id);
                    self.rivals.retain(|rival| rival.prefix != id);
                }
                Event::ReaderDetected { reader } if reader.topic_name == self.goal_topic => {
                    let is_new = participant(reader.guid) != self.own && self.rivals.insert(reader.guid);
                    if is_new {
                        warn!("{RIVAL}. Remap its goal_pose, or give --goal-topic");
                    }
                }
                _ => {}
            }
        }
    }

    pub fn peers_of(&self, local: GUID) -> impl Iterator<Item = Participant> {
        self.pairs.iter().filter(move |(own, _)| *own == local).map(|(_, remote)| participant(*remote))
    }
}
