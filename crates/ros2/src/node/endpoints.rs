//! DDS readers and writers, by ROS's names for types.

use rustdds::dds::CreateResult;
use rustdds::no_key::{DataWriterCdr, SimpleDataReader};
use rustdds::policy::{Durability, History};
use rustdds::{
    CDRDeserializerAdapter, DomainParticipant, Duration, GUID, Publisher, QosPolicies, Subscriber, Topic, TopicKind,
};
use serde::Serialize;
use serde::de::DeserializeOwned;
use tracing::debug;

/// The most messages that are read from one topic at a time.
const DEPTH: i32 = 200;

pub type Reader<T> = SimpleDataReader<T, CDRDeserializerAdapter<T>>;
pub type Writer<T> = DataWriterCdr<T>;

#[derive(Clone, Copy, PartialEq)]
pub enum Delivery {
    /// Best effort, which hears any writer.
    Loose,
    Sure,
    /// The last message reaches a reader that comes later.
    Kept,
}

pub struct Endpoints {
    participant: DomainParticipant,
    publisher: Publisher,
    subscriber: Subscriber,
}

impl Endpoints {
    pub fn new(participant: DomainParticipant) -> CreateResult<Self> {
        let none = QosPolicies::qos_none();
        let (publisher, subscriber) = (participant.create_publisher(&none)?, participant.create_subscriber(&none)?);
        Ok(Self { participant, publisher, subscriber })
    }

    pub fn reader<T: DeserializeOwned + 'static>(
        &self,
        name: String,
        kind: &str,
        delivery: Delivery,
    ) -> CreateResult<Reader<T>> {
        self.subscriber.create_simple_datareader_no_key(&self.topic(name, kind, delivery, DEPTH)?, None)
    }

    pub fn writer<T: Serialize>(&self, name: String, kind: &str, delivery: Delivery) -> CreateResult<Writer<T>> {
        let depth = if delivery == Delivery::Kept { 1 } else { 10 };
        self.publisher.create_datawriter_no_key_cdr(&self.topic(name, kind, delivery, depth)?, None)
    }

    fn topic(&self, name: String, kind: &str, delivery: Delivery, depth: i32) -> CreateResult<Topic> {
        let durability = if delivery == Delivery::Kept { Durability::TransientLocal } else { Durability::Volatile };
        let qos = QosPolicies::builder().durability(durability).history(History::KeepLast { depth });
        let qos = if delivery == Delivery::Loose { qos.best_effort() } else { qos.reliable(Duration::from_millis(10)) };
        let (package, last) = kind.rsplit_once('/').unwrap_or_default();
        let kind = format!("{}::dds_::{last}_", package.replace('/', "::"));
        self.participant.create_topic(name, kind, &qos.build(), TopicKind::NoKey)
    }
}

/// With the writer of each. One that cannot be read is skipped.
pub fn drain<T: DeserializeOwned + 'static>(reader: &Reader<T>) -> impl Iterator<Item = (GUID, T)> {
    reader.drain_read_notifications();
    let taken = (0..DEPTH).map_while(|_| reader.try_take_one().transpose());
    let read = taken.filter_map(|taken| taken.inspect_err(|cause| debug!("a message cannot be read: {cause}")).ok());
    read.map(|message| (message.writer_guid(), message.into_value()))
}

/// A message that finds no room is lost, and whatever needs it sends another.
pub fn write<T: Serialize>(writer: &Writer<T>, message: T) {
    if let Err(cause) = writer.write(message, None) {
        debug!("a message is not sent: {}", cause.forget_data());
    }
}
