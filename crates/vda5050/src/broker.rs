//! The link to the MQTT broker.

use std::io;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use rumqttc::{
    AsyncClient, ConnectReturnCode, ConnectionError, EventLoop, MqttOptions, Packet, QoS, SubscribeFilter,
    SubscribeReasonCode, TlsConfiguration, Transport,
};
use tokio::sync::{mpsc, watch};
use tonic::transport::Uri;
use tracing::{info, warn};

use crate::dispatch::{Event, Topic};
use crate::options::Options;
use crate::{Error, tls};

const KEEP_ALIVE: Duration = Duration::from_secs(5);
const MAX_MESSAGE_BYTES: usize = 16 << 20;
const QUEUED_MESSAGES: usize = 64;

/// An MQTT broker, and the means to be let in.
#[derive(Clone)]
#[non_exhaustive]
pub struct Broker {
    /// `mqtt://host:port`, or `mqtts://host:port` for TLS. The ports default to 1883 and 8883.
    pub url: String,
    /// A user's name and password.
    pub login: Option<(String, String)>,
    /// The authority of the broker's certificate, in PEM, in place of the system's.
    pub ca: Option<PathBuf>,
    /// A client certificate and its key, in PEM.
    pub identity: Option<(PathBuf, PathBuf)>,
}

impl Broker {
    pub fn new(url: impl Into<String>) -> Self {
        Self { url: url.into(), login: None, ca: None, identity: None }
    }

    pub(crate) fn settings(&self, role: &str, vehicle: &Options) -> Result<MqttOptions, Error> {
        let input = |cause: &str| Error::Input(cause.to_owned());
        // Not quoted in the message, since it then holds a password.
        if self.url.contains('@') {
            return Err(input("the broker's address cannot hold a user: give --username and --password-file"));
        }
        let malformed = || input(&format!("{:?} is not of the form mqtt://host:port or mqtts://host:port", self.url));
        let uri: Uri = self.url.parse().map_err(|_| malformed())?;
        let (secure, usual_port) = match uri.scheme_str() {
            Some("mqtt" | "tcp") | None => (false, 1883),
            Some("mqtts" | "ssl") => (true, 8883),
            _ => return Err(malformed()),
        };
        let host = uri.host().filter(|host| !host.is_empty() && uri.path().len() <= 1).ok_or_else(malformed)?;
        let has_port = uri.authority().is_some_and(|authority| authority.as_str() != host);
        let port = if has_port { uri.port_u16().ok_or_else(malformed)? } else { usual_port };
        // The broker lets an id in only once, so two adapters never command one vehicle at the same moment.
        let mut settings =
            MqttOptions::new(format!("{role}-{}-{}", vehicle.manufacturer, vehicle.serial_number), host, port);
        settings.set_keep_alive(KEEP_ALIVE).set_max_packet_size(MAX_MESSAGE_BYTES, MAX_MESSAGE_BYTES);
        if let Some((user, password)) = &self.login {
            settings.set_credentials(user, password);
            if !secure && !["localhost", "127.0.0.1", "[::1]"].contains(&host) {
                warn!("the password crosses the network unencrypted: use mqtts://");
            }
        }
        if secure {
            settings.set_transport(Transport::Tls(TlsConfiguration::Rustls(Arc::new(tls::config(self)?))));
        } else if self.ca.is_some() || self.identity.is_some() {
            return Err(input("certificates are given, so the broker's address must begin with mqtts://"));
        }
        Ok(settings)
    }
}

/// Keeps a connection open, and `publisher` set while there is one.
pub(crate) struct Link<'a> {
    pub settings: MqttOptions,
    pub vehicle: &'a Options,
    pub events: mpsc::Sender<Event>,
    pub publisher: &'a watch::Sender<Option<AsyncClient>>,
}

enum Ended {
    /// Trying again with the same settings is unlikely to help.
    Refused(String),
    Broken(String),
}

impl Link<'_> {
    /// Ends only if the broker refuses before it has ever let the adapter in, which is a mistake in the settings.
    pub async fn keep_up(self) -> Error {
        let (host, port) = self.settings.broker_address();
        let (mut was_ever_up, mut last_cause) = (false, String::new());
        loop {
            // A new client each time, so that nothing queued before a break is sent after it.
            let (client, mut connection) = AsyncClient::new(self.settings.clone(), QUEUED_MESSAGES);
            connection.network_options.set_tcp_nodelay(true);
            let ended = self.listen(&client, &mut connection).await;
            let was_up = self.publisher.send_replace(None).is_some();
            was_ever_up |= was_up;
            let cause = match ended {
                Ended::Refused(cause) if !was_ever_up => {
                    return Error::Refused(format!("the broker at {host}:{port}: {cause}"));
                }
                Ended::Refused(cause) | Ended::Broken(cause) => cause,
            };
            if was_up || cause != last_cause {
                warn!("cannot reach the broker at {host}:{port}, and will keep trying: {cause}");
                last_cause = cause;
            }
            let _ = self.events.send(Event::BrokerLost).await;
            tokio::time::sleep(self.vehicle.retry).await;
        }
    }

    async fn listen(&self, client: &AsyncClient, connection: &mut EventLoop) -> Ended {
        let kinds = [("state", Topic::State), ("connection", Topic::Connection), ("factsheet", Topic::Factsheet)];
        let under = |prefix| kinds.map(|(last, kind)| (self.vehicle.topic(prefix, last), prefix, kind));
        let topics: Vec<_> = self.vehicle.prefixes().into_iter().flat_map(under).collect();
        let qos = |kind| if kind == Topic::Connection { QoS::AtLeastOnce } else { QoS::AtMostOnce };
        client
            .try_subscribe_many(topics.iter().map(|(topic, _, kind)| SubscribeFilter::new(topic.clone(), qos(*kind))))
            .expect("the topics are checked and the queue is empty");
        // A vehicle can be driven without its factsheet, and under one prefix.
        let is_barred =
            |codes: &[SubscribeReasonCode]| codes.iter().take(2).any(|&it| it == SubscribeReasonCode::Failure);
        loop {
            let packet = match connection.poll().await {
                Ok(rumqttc::Event::Incoming(packet)) => packet,
                Ok(rumqttc::Event::Outgoing(_)) => continue,
                Err(error) => return ending(&error),
            };
            let event = match packet {
                Packet::SubAck(answer) if answer.return_codes.chunks(kinds.len()).all(is_barred) => {
                    return Ended::Refused(format!("it does not allow reading {} and {}", topics[0].0, topics[1].0));
                }
                Packet::SubAck(_) => {
                    info!("connected to the broker");
                    self.publisher.send_replace(Some(client.clone()));
                    Event::BrokerUp
                }
                Packet::Publish(message) => match topics.iter().find(|(topic, ..)| *topic == message.topic) {
                    // A state that the broker has retained may be of any age.
                    Some(&(_, prefix, topic)) if !(topic == Topic::State && message.retain) => {
                        Event::Heard { prefix: prefix.to_owned(), topic, payload: message.payload.into() }
                    }
                    _ => continue,
                },
                _ => continue,
            };
            let _ = self.events.send(event).await;
        }
    }
}

fn ending(error: &ConnectionError) -> Ended {
    use ConnectReturnCode::{BadUserNamePassword, NotAuthorized, ServiceUnavailable};
    let causes = std::iter::successors(Some(error as &dyn std::error::Error), |cause| cause.source());
    let io = causes.filter_map(|cause| cause.downcast_ref::<io::Error>()).last();
    match (error, io.and_then(|io| io.get_ref()?.downcast_ref::<rustls::Error>())) {
        (_, Some(cause)) => Ended::Refused(format!("TLS failed: {cause}")),
        (ConnectionError::ConnectionRefused(BadUserNamePassword | NotAuthorized), _) => {
            Ended::Refused("it does not accept the user's name and password".to_owned())
        }
        (ConnectionError::ConnectionRefused(code), _) if *code != ServiceUnavailable => {
            Ended::Refused(error.to_string())
        }
        _ if io.is_some_and(|io| io.kind() == io::ErrorKind::UnexpectedEof) => {
            Ended::Broken("it closed the connection".to_owned())
        }
        _ => Ended::Broken(giveway_api::explain(error)),
    }
}
