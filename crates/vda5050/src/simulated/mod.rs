//! A simulated vehicle on a broker, to try the adapter with.

mod vehicle;

use std::fs::File;
use std::io::Write;
use std::path::PathBuf;
use std::pin::Pin;
use std::time::Duration;

use rumqttc::{AsyncClient, Event, LastWill, Packet, QoS};
use serde_json::{Value, json};
use time::OffsetDateTime;
use tokio::sync::mpsc;
use tokio::time::{Instant, MissedTickBehavior, interval, sleep};
use tracing::{debug, info, warn};

use self::vehicle::Vehicle;
use crate::incoming::parse;
use crate::outgoing::Speech;
use crate::{Broker, Error, Options, Version};

const TICK: Duration = Duration::from_millis(50);
/// The most time between two states, under way and at a stand.
const STATES: (Duration, Duration) = (Duration::from_secs(1), Duration::from_secs(10));

#[derive(Clone, Debug)]
pub struct Simulation {
    pub manufacturer: String,
    pub serial_number: String,
    pub version: Version,
    pub map_id: String,
    pub position: [f64; 2],
    pub speed: f64,
    /// Its length and width.
    pub size: [f64; 2],
    /// In percent.
    pub battery: f64,
    /// Where it was, in the format that `giveway merge` reads.
    pub track: Option<PathBuf>,
}

/// It ends only with a mistake in the settings.
pub fn simulate<'a>(
    broker: &'a Broker,
    simulation: &'a Simulation,
) -> Pin<Box<dyn Future<Output = Error> + Send + 'a>> {
    Box::pin(async move {
        let Err(error) = run(broker, simulation).await;
        error
    })
}

struct Radio {
    client: AsyncClient,
    names: Options,
    speech: Speech,
    sent: u32,
}

impl Radio {
    fn message(&mut self, topic: &str, mut body: Value) -> (String, String) {
        self.speech.sign(&mut body, &self.names, self.sent, OffsetDateTime::now_utc());
        self.sent = self.sent.wrapping_add(1);
        (self.names.topic(&self.speech.prefix, topic), body.to_string())
    }

    fn publish(&mut self, last: &str, body: Value) {
        let (topic, payload) = self.message(last, body);
        debug!("{topic} {payload}");
        let _ = self.client.try_publish(topic, QoS::AtMostOnce, last != "state", payload);
    }
}

async fn run(broker: &Broker, simulation: &Simulation) -> Result<std::convert::Infallible, Error> {
    simulation.check()?;
    let (names, version) = (Options::new(&simulation.manufacturer, &simulation.serial_number), simulation.version);
    names.check()?;
    let (is_3, settings) = (version == Version::V3_0, broker.settings("simulated", &names)?);
    let prefix = if is_3 { "vda5050/v3" } else { "uagv/v2" }.to_owned();
    let topics = ["order", "instantActions"].map(|last| names.topic(&prefix, last));
    let (client, mut connection) = AsyncClient::new(settings, 64);
    let mut radio =
        Radio { client, names, speech: Speech { prefix, version, version_text: None, dialect: None }, sent: 0 };
    let broken = json!({"connectionState": if is_3 { "CONNECTION_BROKEN" } else { "CONNECTIONBROKEN" }});
    let (topic, will) = radio.message("connection", broken);
    connection.mqtt_options.set_last_will(LastWill::new(topic, will, QoS::AtLeastOnce, true));
    connection.network_options.set_tcp_nodelay(true);
    let (tell, mut packets) = mpsc::channel(16);
    // A poll must not be cut short, so it has a task to itself.
    tokio::spawn(async move {
        let mut last_cause = String::new();
        while !tell.is_closed() {
            match connection.poll().await {
                Ok(Event::Incoming(packet)) => drop(tell.send(packet).await),
                Ok(Event::Outgoing(_)) => {}
                Err(cause) => {
                    if std::mem::replace(&mut last_cause, cause.to_string()) != last_cause {
                        warn!("cannot reach the broker, and will keep trying: {cause}");
                    }
                    connection.pending.clear();
                    sleep(10 * TICK).await;
                }
            }
        }
    });

    let (mut vehicle, mut track) = (Vehicle::new(simulation), Track::begin(simulation)?);
    let (mut ticks, mut told_at) = (interval(TICK), Instant::now());
    ticks.set_missed_tick_behavior(MissedTickBehavior::Delay);
    loop {
        tokio::select! {
            _ = ticks.tick() => {
                let from = vehicle.position;
                vehicle.live(TICK.as_secs_f64());
                track.add(from, vehicle.position)?;
            }
            Some(packet) = packets.recv() => match packet {
                Packet::ConnAck(_) => {
                    info!("connected to the broker, at {}", topics[0]);
                    topics.iter().for_each(|topic| drop(radio.client.try_subscribe(topic, QoS::AtMostOnce)));
                    radio.publish("connection", json!({"connectionState": "ONLINE"}));
                    (vehicle.has_news, vehicle.owes_factsheet) = (true, true);
                }
                Packet::Publish(message) if message.topic == topics[0] => vehicle.take_order(parse(&message.payload)),
                Packet::Publish(message) => vehicle.take_instant_actions(parse(&message.payload)),
                _ => {}
            },
        }
        if std::mem::take(&mut vehicle.owes_factsheet) {
            radio.publish("factsheet", vehicle.factsheet());
        }
        let is_due = told_at.elapsed() >= if vehicle.is_driving() { STATES.0 } else { STATES.1 };
        if std::mem::take(&mut vehicle.has_news) || is_due {
            radio.publish("state", vehicle.state());
            told_at = Instant::now();
        }
    }
}

impl Simulation {
    fn check(&self) -> Result<(), Error> {
        let cause = if !self.position.iter().all(|metres| metres.is_finite()) {
            "the position must be finite"
        } else if !self.size.iter().chain([&self.speed]).all(|value| (0.01..=100.0).contains(value)) {
            "the speed, the length and the width must each be from 0.01 to 100"
        } else if !(1.0..=100.0).contains(&self.battery) {
            "the battery must hold 1 to 100 percent"
        } else {
            return Ok(());
        };
        Err(Error::Input(cause.to_owned()))
    }
}

struct Track {
    file: Option<(File, PathBuf)>,
    began: Instant,
    /// The time of the last tick, and whether it was written.
    last: (f64, bool),
}

impl Track {
    fn begin(simulation: &Simulation) -> Result<Self, Error> {
        let create = |path: &PathBuf| Ok((File::create(path).map_err(|cause| unwritable(path, &cause))?, path.clone()));
        let file = simulation.track.as_ref().map(create).transpose()?;
        let mut track = Self { file, began: Instant::now(), last: (0.0, true) };
        let Simulation { serial_number: id, speed, size: [length, width], position: [x, y], .. } = simulation;
        let began_at = OffsetDateTime::now_utc().unix_timestamp_nanos() as f64 / 1e9;
        let radius = length.hypot(*width) / 2.0;
        track.write(
            json!({"version": 1, "id": id, "radius": radius, "speed": speed, "began_at": began_at, "speed_up": 1.0}),
        )?;
        track.write(json!([0.0, x, y]))?;
        Ok(track)
    }

    fn add(&mut self, from: [f64; 2], to: [f64; 2]) -> Result<(), Error> {
        // A tick that comes early after a late one must not make it seem fast.
        let (before, was_written) = self.last;
        let now = self.began.elapsed().as_secs_f64().max(before + if from == to { 0.0 } else { TICK.as_secs_f64() });
        self.last = (now, from != to);
        if from != to && !was_written {
            self.write(json!([before, from[0], from[1]]))?;
        }
        if from == to { Ok(()) } else { self.write(json!([now, to[0], to[1]])) }
    }

    fn write(&mut self, line: Value) -> Result<(), Error> {
        let Some((file, path)) = &mut self.file else { return Ok(()) };
        file.write_all(format!("{line}\n").as_bytes()).map_err(|cause| unwritable(path, &cause))
    }
}

fn unwritable(path: &std::path::Path, cause: &std::io::Error) -> Error {
    Error::Input(format!("{}: cannot write it: {cause}", path.display()))
}
