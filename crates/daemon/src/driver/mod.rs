//! The one task that owns the state machine: events in, one poll, effects out, and only then answers.

mod book;
mod chronicle;
mod mesh;
mod needs;
mod refusals;
mod report;

use std::collections::BTreeMap;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use giveway_api::peer::Gossip;
use giveway_api::robot;
use giveway_plan::RobotId;
use giveway_protocol::{Command, Effect, Listing, Machine, Note, Phase, Record, Refusal, Searched, wire};
use tokio::sync::{mpsc, oneshot, watch};
use tokio::time::{Instant, sleep_until};

use self::mesh::Mesh;
use self::report::Report;
use crate::Error;
use crate::context::Context;
use crate::net::handshake::{Candidate, OF_THE_FLEET, Outcome};
use crate::net::link::Link;
use crate::searches::Searches;
use crate::site::{SiteMap, overtaken, rests_on_map};
use crate::store::Store;

/// How many events may wait. Beyond that their senders do, and so the peers.
pub const QUEUE: usize = 1024;
/// How often links and the status are looked over. Nothing on the way to a plan or a clearance waits for it.
const TICK: Duration = Duration::from_millis(200);

/// How long a stopping daemon tries to hand its seat on, on quick links.
const HAND_OVER: Duration = Duration::from_secs(3);

type Reply = oneshot::Sender<Result<Answer, Refusal>>;

/// To a command that has succeeded.
pub struct Answer {
    pub status: robot::Status,
    /// The robots that a closure or a pause has not reached.
    pub unheard: Vec<RobotId>,
    /// Empty unless the command was about jobs.
    pub listing: Listing,
    /// In whose terms that is.
    pub map: Arc<SiteMap>,
}

pub type Question = Box<dyn FnOnce(&mut Driver) + Send>;

pub enum Event {
    Greeted(Candidate),
    Heard {
        peer: RobotId,
        link: Arc<Link>,
        heard: Heard,
    },
    CallEnded {
        address: String,
        outcome: Outcome,
    },
    Found {
        seed: String,
        found: Result<Vec<SocketAddr>, String>,
    },
    Refused(robot::Refusal),
    /// A peer has a live link to another program with this robot's id.
    IdTaken(robot::Refusal),
    /// `None` from a search that was stopped.
    Searched(Option<Searched>),
    /// With the map in whose terms it is.
    Command(Arc<SiteMap>, Command, Reply),
    /// It is asked when all that the machine has decided is stored.
    Ask(Question),
    /// The same, once the machine has also heard how the whole fleet stands.
    Survey(Question),
    Fatal(Error),
}

/// What comes from an admitted link.
pub enum Heard {
    Message {
        sequence: u64,
        message: Box<wire::Message>,
    },
    Gossip(Gossip),
    Pong {
        sent: u64,
        arrived: u64,
    },
    /// With the cause, unless that was a refusal, which is reported apart.
    Closed(Option<String>),
}

pub struct Driver {
    pub context: Arc<Context>,
    pub machine: Machine,
    mesh: Mesh,
    searches: Searches,
    store: Option<Arc<Store>>,
    report: Report,
    questions: Vec<Question>,
    /// These wait for the end of a survey.
    deferred: Vec<Question>,
    /// The callers of the commands that have not ended, by ticket.
    callers: BTreeMap<u64, Reply>,
    tickets: u64,
    /// When it ends at the latest, once it has been told to.
    stop_by: Option<Instant>,
    /// The machine has been told something since its last poll.
    touched: bool,
    /// Set when the robot holds the whole plan.
    milestones: watch::Sender<()>,
}

impl Driver {
    pub fn new(context: Arc<Context>, machine: Machine, store: Option<Store>) -> Result<Self, Error> {
        let mut mesh = Mesh::new(context.clone());
        context.tls.iter().for_each(|tls| tls.shut_out(machine.revoked()));
        if let Some((store, seating)) = store.as_ref().zip(machine.seating()) {
            mesh.recall(store.addresses()?, &seating.members);
        }
        Ok(Self {
            machine,
            mesh,
            searches: Searches::start(context.clone())?,
            store: store.map(Arc::new),
            report: Report::default(),
            questions: Vec::new(),
            deferred: Vec::new(),
            callers: BTreeMap::new(),
            tickets: 0,
            stop_by: None,
            touched: true,
            milestones: watch::Sender::default(),
            context,
        })
    }

    /// Runs until the daemon is stopped or cannot go on.
    pub async fn run(mut self, mut events: mpsc::Receiver<Event>) -> Result<(), Error> {
        let stop = self.context.stop.clone();
        let stopping = self.context.stopping.clone();
        let _stop_the_rest = stop.clone().drop_guard();
        let mut tick_at = Instant::now();
        let mut batch = Vec::new();
        loop {
            let ticks = Instant::now() >= tick_at;
            if ticks {
                tick_at = Instant::now() + TICK;
                self.touched |= self.mesh.tick(&mut self.machine);
            }
            self.step().await?;
            if ticks {
                self.chronicle();
                self.look_over()?;
            }
            if self.stop_by.is_some_and(|limit| self.machine.has_stopped() || Instant::now() >= limit) {
                return Ok(());
            }
            let wake_at = [self.mesh.call(), self.wake_at()].into_iter().flatten().fold(tick_at, Instant::min);
            tokio::select! {
                biased;
                () = stop.cancelled() => return Ok(()),
                () = stopping.cancelled(), if self.stop_by.is_none() => self.begin_to_stop(),
                _ = events.recv_many(&mut batch, QUEUE) => {}
                () = sleep_until(wake_at) => continue,
            }
            // The links' tasks first read what else has arrived, so that it all shares one poll.
            tokio::task::yield_now().await;
            batch.extend(std::iter::from_fn(|| events.try_recv().ok()).take(QUEUE));
            batch.drain(..).try_for_each(|event| self.handle(event))?;
        }
    }

    pub fn milestones(&self) -> watch::Receiver<()> {
        self.milestones.subscribe()
    }

    fn begin_to_stop(&mut self) {
        let network = &self.context.network;
        self.stop_by = Some(Instant::now() + HAND_OVER + 10 * (network.latency + network.jitter));
        self.machine.stop();
        self.touched = true;
    }

    fn wake_at(&self) -> Option<Instant> {
        self.context.started.checked_add(self.machine.wake_at()?)
    }

    fn handle(&mut self, event: Event) -> Result<(), Error> {
        match event {
            Event::Greeted(candidate) => {
                self.mesh.greeted(candidate, &mut self.machine);
                self.touched = true;
            }
            Event::Heard { peer, link, heard } => {
                self.touched |= self.mesh.heard(&peer, &link, heard, &mut self.machine)
            }
            Event::CallEnded { address, outcome } => self.mesh.call_ended(&address, outcome),
            Event::Found { seed, found } => self.mesh.found(seed, found),
            // A robot that is part of a fleet is not put out of it by a newcomer that reached one peer first.
            Event::IdTaken(refusal) if !self.mesh.has_had_a_link() || self.machine.status().phase == Phase::Joining => {
                return Err(Error::Input(refusal.reason));
            }
            Event::Refused(refusal) | Event::IdTaken(refusal) => {
                if !refusal.reason.contains(OF_THE_FLEET) && refusal.by_peer {
                    self.machine.was_refused();
                }
                self.mesh.refusals.add(refusal);
                self.touched = true;
            }
            Event::Searched(Some(result)) => {
                self.machine.searched(result);
                self.touched = true;
            }
            Event::Searched(None) => self.report.searches_stopped += 1,
            Event::Command(map, command, reply) if rests_on_map(&command) && !map.numbers_as(&self.context.map()) => {
                drop(reply.send(Err(overtaken())))
            }
            Event::Command(_, command, reply) => {
                self.tickets += 1;
                match self.machine.submit(self.tickets, command) {
                    Ok(()) => drop(self.callers.insert(self.tickets, reply)),
                    Err(refusal) => drop(reply.send(Err(refusal))),
                }
                self.touched = true;
            }
            Event::Ask(question) => self.questions.push(question),
            Event::Survey(question) => {
                // One that is under way serves, so that a stream of questions cannot put off every answer.
                if !self.machine.is_surveying() {
                    self.machine.survey();
                    self.touched = true;
                }
                self.deferred.push(question);
            }
            Event::Fatal(error) => return Err(error),
        }
        Ok(())
    }

    async fn step(&mut self) -> Result<(), Error> {
        if std::mem::take(&mut self.touched) || self.wake_at().is_some_and(|at| at <= Instant::now()) {
            let mut effects = self.machine.poll(self.context.started.elapsed());
            // Storing early breaks no promise, so all of one poll's changes share one commit.
            let stores = effects.iter_mut().filter_map(|effect| match effect {
                Effect::Store(records) => Some(std::mem::take(records)),
                _ => None,
            });
            self.write(stores.flatten().collect()).await?;
            effects.into_iter().try_for_each(|effect| self.carry_out(effect))?;
            self.context.tls.iter().for_each(|tls| tls.shut_out(self.machine.revoked()));
            self.report.stale = true;
        }
        self.write_addresses().await?;
        self.tell_watchers();
        let mut listings: BTreeMap<_, _> = self.machine.listings().into_iter().collect();
        for (ticket, outcome) in self.machine.outcomes() {
            let (listing, map) = (listings.remove(&ticket).unwrap_or_default(), self.context.map());
            let answer = outcome.map(|unheard| Answer { status: self.status_after(&unheard), unheard, listing, map });
            self.callers
                .remove(&ticket)
                .into_iter()
                .zip([answer])
                .for_each(|(caller, answer)| drop(caller.send(answer)));
        }
        if !self.machine.is_surveying() {
            self.questions.append(&mut self.deferred);
        }
        std::mem::take(&mut self.questions).into_iter().for_each(|question| question(self));
        Ok(())
    }

    async fn write(&mut self, records: Vec<Record>) -> Result<(), Error> {
        if records.is_empty() { Ok(()) } else { self.with_store(move |store| store.write(&records)).await }
    }

    async fn write_addresses(&mut self) -> Result<(), Error> {
        let Some(addresses) = self.store.as_ref().and_then(|_| self.mesh.take_addresses()) else { return Ok(()) };
        self.with_store(move |store| store.write_addresses(&addresses)).await
    }

    async fn with_store(
        &mut self,
        write: impl FnOnce(&Store) -> Result<(), Error> + Send + 'static,
    ) -> Result<(), Error> {
        let Some(store) = self.store.clone() else { return Ok(()) };
        let written = tokio::task::spawn_blocking(move || write(&store)).await;
        written.map_err(|cause| Error::failed(format!("the store cannot be written, so the robot stops: {cause}")))?
    }

    fn carry_out(&mut self, effect: Effect) -> Result<(), Error> {
        match effect {
            Effect::Store(_) => {}
            Effect::Send { to, message } => to.iter().for_each(|peer| self.mesh.send(peer, &message)),
            Effect::Search(search) => self.searches.run(search),
            Effect::Cancel { generation } => self.searches.cancel(generation),
            Effect::Note(note) => self.note(&note),
            unknown => return Err(Error::failed(format!("this daemon cannot carry out {unknown:?}"))),
        }
        Ok(())
    }

    fn note(&mut self, note: &Note) {
        match note {
            Note::RosterAgreed => {
                self.report.roster_agreed_at.get_or_insert_with(SystemTime::now);
                tracing::info!("all founding robots are here");
            }
            Note::Settled { round } => {
                self.report.settled_at.get_or_insert_with(SystemTime::now);
                tracing::info!(round, "the plan is settled");
            }
            Note::PlanComplete => self.milestones.send_replace(()),
            Note::RosterChanged { size } => tracing::info!("the fleet now has {size} robots"),
            Note::SeatsChanged { voters } => tracing::info!("the voters are now {}", giveway_formats::some_of(voters)),
            Note::StoreWasOld => tracing::warn!("the store is an old copy, so the robot must be located again"),
            Note::MapChanged | Note::Resized { .. } => {
                let map = SiteMap::of(&self.machine);
                match note {
                    Note::Resized { radius } => tracing::info!(radius, "the robot has a new size or new limits"),
                    _ => tracing::info!(edition = map.edition, "it is now on the fleet's map {}", map.name()),
                }
                self.context.map.send_replace(map);
                self.report.changes.send_replace(());
                self.report.is_on_new_map = true;
            }
            other => tracing::debug!("{other:?}"),
        }
    }
}
