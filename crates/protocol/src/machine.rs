//! One robot, from its first hello on.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use giveway_plan::internal::Traveller;
use giveway_plan::{RobotId, RobotPlan, Work, World};

use crate::context::Context;
use crate::error::names;
use crate::founders::Founders;
use crate::message::Body;
use crate::negotiation::{Negotiation, Settled, Settlement};
use crate::search::Finding;
use crate::store::{self, Stored};
use crate::traffic::Traffic;
use crate::{Closure, Command, Config, Effect, Hello, Message, Note, Outbox, Phase, Refusal, Rejection};
use crate::{Searched, Sighting, StartError, Status, admission, start, wire};

/// One robot as a state machine.
///
/// 1. Make it with [`new`](Self::new), [`poll`](Self::poll) it once, and then open each link by trading
///    [`hello`](Self::hello)s.
/// 2. Tell it all that has happened: [`connected`](Self::connected), [`disconnected`](Self::disconnected),
///    [`receive`](Self::receive), [`searched`](Self::searched) and [`command`](Self::command).
/// 3. Call [`poll`](Self::poll) and carry out the effects. Several events may share one poll, which saves work.
/// 4. Go back to 2 on the next event, or to 3 at [`wake_at`](Self::wake_at).
///
/// Times are from any fixed moment on this robot's own steady clock.
#[derive(Clone, Debug)]
pub struct Machine {
    cx: Context,
    hello: Arc<Hello>,
    traveller: Traveller,
    stage: Stage,
    pub(crate) traffic: Option<Box<Traffic>>,
    /// Messages from peers that are a stage ahead.
    early: BTreeMap<RobotId, Outbox>,
}

/// How far the first plan has come. A robot that joined a running fleet has no part in it.
#[derive(Clone, Debug)]
pub(crate) enum Stage {
    Gathering,
    Negotiating(Box<Negotiation>),
    Settled(Box<Settlement>),
    Failed(String),
}

impl Stage {
    fn founders(&self) -> Option<&Arc<Founders>> {
        match self {
            Self::Negotiating(negotiation) => Some(&negotiation.founders),
            Self::Settled(settlement) => Some(&settlement.founders),
            Self::Gathering | Self::Failed(_) => None,
        }
    }
}

impl Machine {
    /// `stored` is the sum of all earlier [`Effect::Store`]s. It measures the robot's own trip, which takes a search.
    pub fn new(world: Arc<World>, config: Config, stored: BTreeMap<String, Vec<u8>>) -> Result<Self, StartError> {
        start::check_config(&world, &config)?;
        let (mut cx, stored) = (Context::new(world, config), Stored(stored));
        let traveller = Traveller::new(&cx.world, cx.config.robot.clone(), &mut cx.work);
        let hello = start::introduce(&mut cx, traveller.distances.trip(), &stored)?;
        let traffic = Traffic::restore(&cx, &stored, hello.birth)?.map(Box::new);
        let stage = start::resume(&mut cx, &hello, &traveller, &stored, traffic.is_some())?;
        Ok(Self { cx, hello, traveller, stage, traffic, early: BTreeMap::new() })
    }

    /// The first message on every link. It never changes.
    pub fn hello(&self) -> Arc<Hello> {
        self.hello.clone()
    }

    /// A link is up. It replaces any earlier link to that robot, from which nothing more may be passed in.
    /// The caller refuses a second live program with one id. After an error, close the link and tell the peer why.
    pub fn connected(&mut self, hello: &Arc<Hello>) -> Result<(), Rejection> {
        admission::check_peer(&self.cx, &self.hello, hello)?;
        match &self.traffic {
            Some(traffic) => traffic.check_peer(hello)?,
            None => admission::check_founder(&self.cx, &self.hello, self.stage.founders().map(Arc::as_ref), hello)?,
        }
        self.cx.set_link(hello.id(), Some(hello));
        self.early.remove(hello.id());
        match (self.stage.founders().and_then(|founders| founders.rank(hello.id())), &mut self.stage) {
            (Some(rank), Stage::Negotiating(negotiation)) => negotiation.connected(&mut self.cx, rank),
            (Some(rank), Stage::Settled(settlement)) => settlement.connected(&mut self.cx, rank),
            _ => {}
        }
        if let Some(traffic) = &mut self.traffic {
            traffic.connected(hello.id());
        }
        Ok(())
    }

    pub fn disconnected(&mut self, peer: &RobotId) {
        self.cx.set_link(peer, None);
        self.early.remove(peer);
        if let Stage::Settled(settlement) = &self.stage
            && let Some(rank) = settlement.founders.rank(peer)
        {
            settlement.disconnected(&mut self.cx, rank);
        }
        if let Some(traffic) = &mut self.traffic {
            traffic.disconnected(peer);
        }
    }

    /// After an error the message has had no effect; close the link and tell the peer why.
    pub fn receive(&mut self, from: &RobotId, message: &Arc<Message>) -> Result<(), Rejection> {
        if message.is_traffic() {
            return self.receive_traffic(from, message);
        }
        let Some(founders) = self.stage.founders().cloned() else {
            self.put_aside(from, message);
            return Ok(());
        };
        let rank = founders.rank(from).filter(|_| message.fleet == founders.digest);
        let Some(rank) = rank else {
            // A newcomer may take the robots that it meets for founders, until it hears that they drive.
            return if self.cx.config.drive { Ok(()) } else { Err(admission::other_roster(&self.cx, &founders, from)) };
        };
        match (&mut self.stage, &message.body) {
            (Stage::Negotiating(_), Body::Settled(settled)) => self.settle(settled.clone(), Some(rank)),
            (Stage::Negotiating(negotiation), body) => negotiation.receive(&mut self.cx, rank, body),
            (Stage::Settled(settlement), body) => settlement.receive(&mut self.cx, rank, body),
            _ => Ok(()),
        }
    }

    pub fn searched(&mut self, result: Searched) {
        if self.cx.searching.take_if(|wanted| *wanted == result.generation()).is_none() {
            return;
        }
        match (result.finding, &mut self.stage, &mut self.traffic) {
            (Finding::Slot(announcement), Stage::Negotiating(negotiation), _) => {
                negotiation.searched(&mut self.cx, announcement)
            }
            (Finding::Tail(finding), _, Some(traffic)) => traffic.searched(finding),
            _ => {}
        }
    }

    /// Answer the caller only after the next poll's effects are carried out.
    pub fn command(&mut self, command: Command) -> Result<(), Refusal> {
        match &mut self.traffic {
            Some(traffic) => traffic.command(&mut self.cx, command),
            None if self.cx.config.drive => {
                Err(Refusal::NotNow(format!("the robot is not driving yet: {}", self.status().detail)))
            }
            None => Err(Refusal::Invalid("this fleet only plans: start its daemons with drive on".to_owned())),
        }
    }

    pub fn poll(&mut self, now: Duration) -> Vec<Effect> {
        self.cx.now = now.max(self.cx.now);
        if matches!(self.stage, Stage::Gathering)
            && self.traffic.is_none()
            && self.cx.founders_linked + 1 == self.hello.fleet_size
        {
            self.agree_roster();
        }
        if let Stage::Negotiating(negotiation) = &mut self.stage
            && let Some(settled) = negotiation.poll(&mut self.cx)
            && let Err(error) = self.settle(settled, None)
        {
            self.stage = Stage::Failed(error.to_string());
        }
        if let Stage::Settled(settlement) = &self.stage
            && self.cx.config.drive
            && self.traffic.is_none()
            && let Some(plan) = settlement.plan(&self.cx.world)
        {
            self.traffic = Some(Box::new(Traffic::found(&self.cx, &settlement.founders, &plan)));
            self.read_early();
        }
        if let Some(traffic) = &mut self.traffic {
            traffic.poll(&mut self.cx);
        }
        self.cx.take_effects()
    }

    pub fn wake_at(&self) -> Option<Duration> {
        match (&self.traffic, &self.stage) {
            (Some(traffic), _) => traffic.wake_at(),
            (None, Stage::Negotiating(negotiation)) => negotiation.wake_at(),
            _ => None,
        }
    }

    /// The work done inside the machine since the last call.
    pub fn take_work(&mut self) -> Work {
        std::mem::take(&mut self.cx.work)
    }

    /// True as of the last poll.
    pub fn status(&self) -> Status {
        let mut status = Status::new(self.cx.config.robot.goal, self.cx.counters);
        if let Some(traffic) = &self.traffic {
            if let Stage::Settled(settlement) = &self.stage {
                (status.round, status.priority) = (settlement.round(), settlement.priority(self.cx.id()));
            }
            traffic.describe(&self.cx, &mut status);
            return status;
        }
        match &self.stage {
            Stage::Gathering => status.detail = self.whom_it_lacks(),
            Stage::Negotiating(negotiation) => negotiation.describe(&self.cx, &mut status),
            Stage::Settled(settlement) => settlement.describe(&self.cx, &mut status),
            Stage::Failed(cause) => (status.phase, status.detail) = (Phase::Failed, cause.clone()),
        }
        status
    }

    /// The founders' plan, by id, once it is settled and complete.
    pub fn plan(&self) -> Option<Vec<RobotPlan>> {
        let Stage::Settled(settlement) = &self.stage else { return None };
        let mut plan = settlement.plan(&self.cx.world)?;
        plan.sort_by(|a, b| a.id.cmp(&b.id));
        Some(plan)
    }

    /// Every robot known, this one included, by id.
    pub fn sightings(&self) -> Vec<Sighting> {
        let at_start = |hello: &Arc<Hello>| Sighting::at_start(&self.cx, &hello.robot);
        let mut sightings: Vec<_> = match (&self.traffic, self.stage.founders()) {
            (Some(traffic), _) => traffic.sightings(&self.cx),
            (None, Some(founders)) => founders.hellos.iter().map(at_start).collect(),
            (None, None) => self.cx.links.values().chain([&self.hello]).map(at_start).collect(),
        };
        match &self.stage {
            Stage::Negotiating(negotiation) => negotiation.add_paths(&mut sightings),
            Stage::Settled(settlement) if self.traffic.is_some() => {
                sightings.iter_mut().for_each(|sighting| sighting.priority = settlement.priority(&sighting.id));
            }
            Stage::Settled(settlement) => {
                for (sighting, plan) in sightings.iter_mut().zip(settlement.plan(&self.cx.world).unwrap_or_default()) {
                    sighting.priority = Some(plan.priority);
                    sighting.route = plan.trajectory.stops().iter().map(|stop| stop.node).collect();
                }
            }
            Stage::Gathering | Stage::Failed(_) => {}
        }
        sightings.sort_by(|a, b| a.id.cmp(&b.id));
        sightings
    }

    pub fn closures(&self) -> Vec<(String, Closure)> {
        self.traffic.as_ref().map(|traffic| traffic.closures()).unwrap_or_default()
    }

    fn whom_it_lacks(&self) -> String {
        let mut known: Vec<_> =
            self.cx.links.values().filter(|hello| self.cx.is_fellow_founder(hello)).map(|hello| hello.id()).collect();
        known.push(self.cx.id());
        known.sort();
        match self.hello.fleet_size {
            0 => "waiting to hear from a robot of the running fleet".to_owned(),
            size => format!(
                "waiting for {} of {size} robots; here so far: {}",
                size.saturating_sub(known.len()),
                names(known)
            ),
        }
    }

    fn agree_roster(&mut self) {
        let hellos = self.cx.links.values().chain([&self.hello]).filter(|hello| self.cx.is_fellow_founder(hello));
        match Founders::new(&self.cx.world, hellos.cloned().collect()) {
            Ok(founders) => {
                if self.cx.config.drive {
                    let hellos = founders.hellos.iter().map(|hello| hello.to_wire()).collect();
                    self.cx.store(store::FOUNDERS, Some(&wire::StoredFounders { hellos }));
                }
                self.cx.note(Note::RosterAgreed);
                let me = founders.rank(self.cx.id()).expect("its own hello is among them");
                self.stage = Stage::Negotiating(Box::new(Negotiation::new(
                    &mut self.cx,
                    Arc::new(founders),
                    me,
                    self.traveller.clone(),
                )));
                self.read_early();
            }
            Err(error) => self.stage = Stage::Failed(error.to_string()),
        }
    }

    fn settle(&mut self, settled: Arc<Settled>, teller: Option<u32>) -> Result<(), Rejection> {
        let Stage::Negotiating(negotiation) = &self.stage else { return Ok(()) };
        let mut settlement = Settlement::new(negotiation.founders.clone(), settled)?;
        negotiation.held().try_for_each(|(rank, announcement)| settlement.keep(rank, announcement))?;
        settlement.begin(&mut self.cx, teller);
        self.stage = Stage::Settled(Box::new(settlement));
        Ok(())
    }

    fn receive_traffic(&mut self, from: &RobotId, message: &Arc<Message>) -> Result<(), Rejection> {
        if let (None, Body::Charter(charter)) = (&self.traffic, &message.body)
            && self.cx.config.drive
            && !matches!(self.stage, Stage::Settled(_))
            && !charter.has_member(self.cx.id())
        {
            self.cx.cancel_search();
            self.cx.store(store::FOUNDERS, None::<&wire::StoredFounders>);
            self.stage = Stage::Gathering;
            self.traffic = Some(Box::new(Traffic::join(&self.cx, message.fleet, charter, self.hello.birth)));
            self.read_early();
        }
        match &mut self.traffic {
            Some(traffic) => return traffic.receive(&self.cx, from, message),
            None => self.put_aside(from, message),
        }
        Ok(())
    }

    fn put_aside(&mut self, from: &RobotId, message: &Arc<Message>) {
        self.early.entry(from.clone()).or_default().push(message.clone());
    }

    fn read_early(&mut self) {
        for (from, mut outbox) in std::mem::take(&mut self.early) {
            while let Some(message) = outbox.pop() {
                // It is too late to close the link for this one. The peer's next message meets the same check.
                let _ = self.receive(&from, &message);
            }
        }
    }
}
