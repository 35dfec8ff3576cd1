//! The loop that joins the dispatcher to the daemon, the broker and the clock.

use std::pin::{Pin, pin};
use std::time::Duration;

use giveway_api::Client;
use rumqttc::{AsyncClient, QoS};
use time::OffsetDateTime;
use tokio::sync::{Notify, mpsc, watch};
use tokio::time::{Instant, MissedTickBehavior, interval};
use tracing::{debug, info, warn};

use crate::broker::{Broker, Link};
use crate::dispatch::{Call, Dispatcher, Effect, Event};
use crate::options::Options;
use crate::outgoing::Encoder;
use crate::{Error, daemon};

/// How long the vehicle has to confirm that it has stopped, when the adapter is told to end.
const PARTING: Duration = Duration::from_secs(5);
const QUEUED_EVENTS: usize = 16;

/// Drives the vehicle until `stop` ends, and then cancels its order. The daemon and the broker need not be up yet.
pub async fn run(
    daemon: Client,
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
    daemon: Client,
    broker: &'a Broker,
    vehicle: &'a Options,
    stop: &'a Notify,
) -> Pin<Box<dyn Future<Output = Result<(), Error>> + Send + 'a>> {
    Box::pin(drive(daemon, broker, vehicle, stop))
}

async fn drive(daemon: Client, broker: &Broker, vehicle: &Options, stop: &Notify) -> Result<(), Error> {
    vehicle.check()?;
    let (events, inbox) = mpsc::channel(QUEUED_EVENTS);
    let (calls, open_calls) = mpsc::channel(1);
    let publisher = watch::Sender::new(None);
    let link = Link { settings: broker.settings(vehicle)?, vehicle, events: events.clone(), publisher: &publisher };
    let mut failure = None;
    let mut daemon_refuses = pin!(async {
        tokio::select! {
            error = daemon::watch(daemon.clone(), vehicle.retry, events.clone()) => error,
            error = daemon::serve(daemon.clone(), open_calls, events.clone()) => error,
        }
    });
    // The vehicle is stopped in either case, and the daemon goes on being served meanwhile if it can be.
    let ending = async {
        tokio::select! {
            () = stop.notified() => {
                let _ = events.send(Event::Leave).await;
                failure = tokio::time::timeout(PARTING, &mut daemon_refuses).await.ok();
            }
            error = &mut daemon_refuses => {
                failure = Some(error);
                let _ = events.send(Event::Leave).await;
                tokio::time::sleep(PARTING).await;
            }
        }
        warn!("the vehicle has not confirmed that it stopped: it may drive on to the end of its cleared moves");
    };
    tokio::select! {
        error = link.keep_up() => return Err(error),
        () = dispatch(vehicle, inbox, calls, &publisher) => {}
        () = ending => {}
    }
    failure.map_or(Ok(()), Err)
}

async fn dispatch(
    vehicle: &Options,
    mut inbox: mpsc::Receiver<Event>,
    calls: mpsc::Sender<Call>,
    publisher: &watch::Sender<Option<AsyncClient>>,
) {
    // A vehicle's clock may begin at the same time after each boot, so the run is told apart by chance.
    let run = std::hash::BuildHasher::hash_one(&std::hash::RandomState::new(), ()) >> 16;
    let mut dispatcher = Dispatcher::new(vehicle.clone(), run);
    let (mut encoder, mut diary, started) = (Encoder::default(), Diary::default(), Instant::now());
    let mut ticks = interval(vehicle.retry / 5);
    ticks.set_missed_tick_behavior(MissedTickBehavior::Skip);
    while !dispatcher.has_left() {
        let event = tokio::select! {
            Some(event) = inbox.recv() => event,
            _ = ticks.tick() => Event::Tick,
        };
        for effect in dispatcher.handle(started.elapsed(), event) {
            match (effect, publisher.borrow().as_ref()) {
                // There is room, as a call is made only when the last has been answered.
                (Effect::Call(call), _) => drop(calls.try_send(call)),
                (Effect::Publish(message), Some(client)) => {
                    let (topic, payload) =
                        encoder.encode(&message, vehicle, dispatcher.version(), OffsetDateTime::now_utc());
                    debug!("{topic} {payload}");
                    // A full queue is one more way to lose a message, and it is sent again like any other.
                    let _ = client.try_publish(topic, QoS::AtMostOnce, false, payload);
                }
                (Effect::Publish(_), None) => {}
            }
        }
        diary.note(dispatcher.hindrance(), vehicle.retry);
    }
}

/// Logs a hindrance once, and only if it lasts.
#[derive(Default)]
struct Diary {
    pending: Option<(String, Instant)>,
    logged: Option<String>,
}

impl Diary {
    fn note(&mut self, hindrance: Option<&str>, lasting: Duration) {
        self.pending.take_if(|(pending, _)| Some(pending.as_str()) != hindrance);
        match hindrance {
            None if self.logged.take().is_some() => info!("nothing holds the vehicle up any more"),
            Some(hindrance) if self.logged.as_deref() != Some(hindrance) => {
                let (_, since) = self.pending.get_or_insert_with(|| (hindrance.to_owned(), Instant::now()));
                if since.elapsed() >= lasting {
                    warn!("{hindrance}");
                    self.logged = Some(hindrance.to_owned());
                }
            }
            _ => {}
        }
    }
}
