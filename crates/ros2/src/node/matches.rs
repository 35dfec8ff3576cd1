//! Which other processes each of the adapter's readers and writers is joined to.

use std::collections::BTreeSet;

use rustdds::DomainParticipantStatusEvent as Event;
use rustdds::{DomainParticipant, DomainParticipantStatusListener, GUID, StatusEvented};

/// The part of an id that all endpoints of one process share.
pub type Participant = [u8; 12];

pub struct Matches {
    listener: DomainParticipantStatusListener,
    /// The adapter's end, and the other.
    pairs: BTreeSet<(GUID, GUID)>,
}

pub fn participant(endpoint: GUID) -> Participant {
    std::array::from_fn(|index| endpoint.to_bytes()[index])
}

impl Matches {
    pub fn new(participant: &DomainParticipant) -> Self {
        Self { listener: participant.status_listener(), pairs: BTreeSet::new() }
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
                }
                Event::ParticipantLost { id, .. } => self.pairs.retain(|(_, remote)| remote.prefix != id),
                _ => {}
            }
        }
    }

    pub fn peers_of(&self, local: GUID) -> impl Iterator<Item = Participant> {
        self.pairs.iter().filter(move |(own, _)| *own == local).map(|(_, remote)| participant(*remote))
    }
}
