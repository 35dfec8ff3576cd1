//! The loop that joins the dispatcher to the daemon, the broker and the clock.

use std::pin::{Pin, pin};
use std::time::Duration;

use giveway_adapter::{Daemon, Diary, Line};
use giveway_api::{Client, TlsFiles};
use rumqttc::{AsyncClient, QoS};
use time::OffsetDateTime;
use tokio::sync::{Notify, mpsc, watch};
use tokio::time::{Instant, MissedTickBehavior, interval};
use tracing::{debug, warn};

use crate::Error;
use crate::broker::{Broker, Link};
use crate::dispatch::{Dispatcher, Effect, Event};
use crate::options::Options;
use crate::outgoing::Encoder;

/// How long the vehicle has to confirm that it has stopped, when the adapter is told to end.
const PARTING: Duration = Duration::from_secs(5);
const QUEUED_EVENTS: usize = 16;

/// Drives the vehicle of the daemon at `address` until `stop` ends, and then cancels its order. The daemon and the
/// broker need not be up yet.
pub async fn run_at(
    address: &str,
    tls: Option<&TlsFiles>,
    broker: &Broker,
    vehicle: &Options,
    stop: impl Future<Output = ()>,
) -> Result<(), Error> {
    let daemon = Daemon::at(address, tls).map_err(|cause| Error::Input(cause.to_string()))?;
    run_until(daemon, broker, vehicle, stop).await
}

/// As [`run_at`], with only the daemon's `Robot` service: for a plain disc that does no actions and needs no more of
/// the layout than its nodes.
pub async fn run(
    daemon: Client,
    broker: &Broker,
    vehicle: &Options,
    stop: impl Future<Output = ()>,
) -> Result<(), Error> {
    run_until(daemon.into(), broker, vehicle, stop).await
}

async fn run_until(
    daemon: Daemon,
    broker: &Broker,
    vehicle: &Options,
    stop: impl Future<Output = ()>,
) -> Result<(), Error> {
    let told_to_stop = Notify::new();
    let passed_on = async {
        stop.await;
        told_to_stop.notify_one();
        std::future::pending().await
    };
    tokio::select! {
        result = compiled_here(daemon, broker, vehicle, &told_to_stop) => result,
        never = passed_on => never,
    }
}

/// An async function is otherwise compiled in the crate that awaits it, as much or as little optimized as that is.
#[inline(never)]
fn compiled_here<'a>(
    daemon: Daemon,
    broker: &'a Broker,
    vehicle: &'a Options,
    stop: &'a Notify,
) -> Pin<Box<dyn Future<Output = Result<(), Error>> + Send + 'a>> {
    Box::pin(drive(daemon, broker, vehicle, stop))
}

async fn drive(daemon: Daemon, broker: &Broker, vehicle: &Options, stop: &Notify) -> Result<(), Error> {
    vehicle.check()?;
    let (events, inbox) = mpsc::channel(QUEUED_EVENTS);
    let publisher = watch::Sender::new(None);
    let link =
        Link { settings: broker.settings("giveway", vehicle)?, vehicle, events: events.clone(), publisher: &publisher };
    let (line, upkeep) = daemon.open(vehicle.retry);
    let (mut daemon_refuses, mut refusal) = (pin!(upkeep), None);
    // The vehicle is stopped in either case, and the daemon goes on being served meanwhile if it can be.
    let ending = async {
        tokio::select! {
            () = stop.notified() => {
                let _ = events.send(Event::Leave).await;
                refusal = tokio::time::timeout(PARTING, &mut daemon_refuses).await.ok();
            }
            cause = &mut daemon_refuses => {
                refusal = Some(cause);
                let _ = events.send(Event::Leave).await;
                tokio::time::sleep(PARTING).await;
            }
        }
        warn!("the vehicle has not confirmed that it stopped: it may drive on to the end of its cleared moves");
    };
    tokio::select! {
        error = link.keep_up() => return Err(error),
        () = dispatch(vehicle, inbox, line, &publisher) => {}
        () = ending => {}
    }
    refusal.map_or(Ok(()), |cause| Err(Error::Refused(cause)))
}

async fn dispatch(
    vehicle: &Options,
    mut inbox: mpsc::Receiver<Event>,
    mut line: Line,
    publisher: &watch::Sender<Option<AsyncClient>>,
) {
    // A vehicle's clock may begin at the same time after each boot, so the run is told apart by chance.
    let run = std::hash::BuildHasher::hash_one(&std::hash::RandomState::new(), ()) >> 16;
    let mut dispatcher = Dispatcher::new(vehicle.clone(), run);
    let (mut encoder, mut diary, started) = (Encoder::default(), Diary::new(vehicle.retry), Instant::now());
    let mut ticks = interval(vehicle.retry / 5);
    ticks.set_missed_tick_behavior(MissedTickBehavior::Skip);
    while !dispatcher.has_left() {
        let event = tokio::select! {
            Some(event) = inbox.recv() => event,
            Some(news) = line.news.recv() => Event::Daemon(news),
            _ = ticks.tick() => Event::Tick,
        };
        for effect in dispatcher.handle(started.elapsed(), event) {
            match (effect, publisher.borrow().as_ref()) {
                (Effect::Call(call), _) => line.call(call),
                (Effect::Publish(message), Some(client)) => {
                    let (topic, payload) =
                        encoder.encode(&message, vehicle, dispatcher.speech(), OffsetDateTime::now_utc());
                    debug!("{topic} {payload}");
                    // A full queue is one more way to lose a message, and it is sent again like any other.
                    let _ = client.try_publish(topic, QoS::AtMostOnce, false, payload);
                }
                (Effect::Publish(_), None) => {}
            }
        }
        line.post(dispatcher.bulletin(diary.note(started.elapsed(), dispatcher.hindrance())));
    }
}
