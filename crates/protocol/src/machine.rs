//! One robot, from its first hello on.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Duration;

use giveway_plan::internal::{Figure, Traveller};
use giveway_plan::{RobotId, RobotPlan, Work, World};

use crate::context::Context;
use crate::driving::{Concern, Content, Driving, Founding, Letter};
use crate::founders::Founders;
use crate::gathering::Gathering;
use crate::message::Body;
use crate::negotiation::{Negotiation, Settled, Settlement};
use crate::search::Finding;
use crate::site::{Chart, Transfer};
use crate::store::{self, Stored};
use crate::{Closure, Command, Config, Effect, Hello, Message, Note, Outbox, Outcome, Phase, Refusal, Rejection};
use crate::{Listing, Searched, Seating, Sighting, StartError, Status, admission, start, wire};

/// One robot as a state machine.
///
/// 1. Make it with [`new`](Self::new), [`poll`](Self::poll) it once, and then open each link by trading
///    [`hello`](Self::hello)s.
/// 2. Tell it all that has happened: [`connected`](Self::connected), [`disconnected`](Self::disconnected),
///    [`receive`](Self::receive), [`searched`](Self::searched) and [`submit`](Self::submit).
/// 3. Call [`poll`](Self::poll) and carry out the effects, and then answer the [`outcomes`](Self::outcomes).
///    Several events may share one poll, which saves work.
/// 4. Go back to 2 on the next event, or to 3 at [`wake_at`](Self::wake_at).
///
/// Times are from any fixed moment on this robot's own steady clock.
#[derive(Clone, Debug)]
pub struct Machine {
    cx: Context,
    hello: Arc<Hello>,
    traveller: Traveller,
    stage: Stage,
    gathering: Gathering,
    founding: Founding,
    driving: Option<Box<Driving>>,
    /// Of commands that were submitted before it drove.
    outcomes: Vec<(u64, Outcome)>,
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
        let mut cx = Context::new(world, config, stored.keys().cloned().collect());
        let mut stored = Stored(stored);
        start::take_up_chart(&mut cx, &mut stored)?;
        let traveller = Traveller::new(&cx.world, cx.config.robot.clone(), &mut cx.work);
        let (hello, is_old_founder) = start::introduce(&mut cx, traveller.distances.trip(), &mut stored)?;
        let driving = Driving::restore(&mut cx, &stored, hello.birth)?.map(Box::new);
        let stage = start::resume(&mut cx, &hello, &traveller, &stored, driving.is_some())?;
        let hello = driving.as_ref().map_or(hello.clone(), |driving| hello.with_store(driving.birth_and_writes()));
        let hello = Arc::new(hello.on_chart_of(&cx));
        let founding = match stage {
            Stage::Gathering => Founding::Fresh,
            _ if is_old_founder => Founding::Upgraded,
            _ => Founding::Resumed,
        };
        let gathering = Gathering::new(stage.founders().map(Arc::as_ref));
        Ok(Self {
            cx,
            hello,
            traveller,
            stage,
            gathering,
            founding,
            driving,
            outcomes: Vec::new(),
            early: BTreeMap::new(),
        })
    }

    /// The first message on every link. It changes only with the fleet's map or settings.
    pub fn hello(&self) -> Arc<Hello> {
        self.hello.clone()
    }

    /// A link is up. It replaces any earlier link to that robot, from which nothing more may be passed in.
    /// The caller refuses a second live program with one id. After an error, close the link and tell the peer why.
    pub fn connected(&mut self, hello: &Arc<Hello>) -> Result<(), Rejection> {
        let is_member = self.driving.as_ref().is_some_and(|driving| driving.lists(hello));
        if let Err(rejection) = admission::check_peer(&self.cx, &self.hello, hello, is_member) {
            if hello.fleet == self.hello.fleet && hello.birth != 0 {
                self.was_refused();
            }
            return Err(rejection);
        }
        if self.driving.is_none() {
            admission::check_founder(&self.cx, &self.hello, self.stage.founders().map(Arc::as_ref), hello)?;
            self.gathering.connected(&mut self.cx, hello.id());
        }
        self.cx.set_link(hello.id(), Some(hello));
        self.early.remove(hello.id());
        match (self.stage.founders().and_then(|founders| founders.rank(hello.id())), &mut self.stage) {
            (Some(rank), Stage::Negotiating(negotiation)) => negotiation.connected(&mut self.cx, rank),
            (Some(rank), Stage::Settled(settlement)) => settlement.connected(&mut self.cx, rank),
            _ => {}
        }
        if let Some(driving) = &mut self.driving {
            driving.connected(&self.cx, hello);
        }
        Ok(())
    }

    /// A daemon that may be of this fleet would not have a link. A founder then listens again before it founds.
    pub fn was_refused(&mut self) {
        self.gathering.listen_again();
    }

    pub fn disconnected(&mut self, peer: &RobotId) {
        self.cx.set_link(peer, None);
        self.early.remove(peer);
        if let Stage::Settled(settlement) = &self.stage
            && let Some(rank) = settlement.founders.rank(peer)
        {
            settlement.disconnected(&mut self.cx, rank);
        }
        if let Some(driving) = &mut self.driving {
            driving.disconnected(peer);
        }
    }

    /// As [`Message::from_wire`], on the map that the fleet has now. Pass the result in before the next poll.
    pub fn read(&self, message: wire::Message) -> Result<Message, Rejection> {
        Message::on_edition(message, self.cx.world.graph(), self.cx.tag())
    }

    /// After an error the message has had no effect; close the link and tell the peer why.
    pub fn receive(&mut self, from: &RobotId, message: &Arc<Message>) -> Result<(), Rejection> {
        if let Body::Driving(letter) = &message.body {
            return self.receive_letter(from, message, letter);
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
        match (result.finding, &mut self.stage, &mut self.driving) {
            (Finding::Slot(finding), Stage::Negotiating(negotiation), _) => negotiation.searched(&mut self.cx, finding),
            (Finding::Tail(finding), _, Some(driving)) => driving.searched(finding),
            _ => {}
        }
    }

    /// As [`submit`](Self::submit), for a caller that does not ask how it ends. Answer only after the next poll's
    /// effects are carried out. A command that changes the fleet has then begun, but may still find no majority.
    pub fn command(&mut self, command: Command) -> Result<(), Refusal> {
        self.take_command(None, command)
    }

    /// Unless it is refused at once, the command ends among the [`outcomes`](Self::outcomes), under the caller's
    /// `ticket`. One that changes the fleet succeeds only once a majority of the voters has stored it.
    pub fn submit(&mut self, ticket: u64, command: Command) -> Result<(), Refusal> {
        self.take_command(Some(ticket), command)
    }

    /// The submitted commands that have ended since the last call. Take them once a poll's effects are carried out.
    pub fn outcomes(&mut self) -> Vec<(u64, Outcome)> {
        let mut outcomes = std::mem::take(&mut self.outcomes);
        outcomes.extend(self.driving.iter_mut().flat_map(|driving| driving.take_outcomes()));
        outcomes
    }

    /// What the submitted commands about jobs have found, by ticket. Take them before their outcomes, which drop them.
    pub fn listings(&mut self) -> Vec<(u64, Listing)> {
        self.driving.iter_mut().flat_map(|driving| driving.take_listings()).collect()
    }

    /// Begins a clean stop: it clears nothing more, and hands its seat on. Go on polling until it
    /// [has stopped](Self::has_stopped), or for as long as can be spared. To end at any moment is safe.
    pub fn stop(&mut self) {
        self.driving.iter_mut().for_each(|driving| driving.stop());
    }

    pub fn has_stopped(&self) -> bool {
        self.driving.as_ref().is_none_or(|driving| driving.has_stopped(&self.cx))
    }

    pub fn poll(&mut self, now: Duration) -> Vec<Effect> {
        self.cx.now = now.max(self.cx.now);
        if matches!(self.stage, Stage::Gathering)
            && self.driving.is_none()
            && let Some(hellos) = self.gathering.poll(&self.cx, &self.hello)
        {
            self.agree_roster(hellos);
        }
        if let Stage::Negotiating(negotiation) = &mut self.stage
            && let Some(settled) = negotiation.poll(&mut self.cx)
            && let Err(error) = self.settle(settled, None)
        {
            self.stage = Stage::Failed(error.to_string());
        }
        if let Stage::Settled(settlement) = &self.stage
            && self.cx.config.drive
            && self.driving.is_none()
            && let Some(plan) = settlement.plan(&self.cx.world)
        {
            self.driving = Some(Box::new(Driving::found(&self.cx, &settlement.founders, &plan, self.founding)));
            self.read_early();
        }
        if let Some(driving) = &mut self.driving {
            let tag = self.cx.tag();
            driving.poll(&mut self.cx);
            if tag != self.cx.tag() {
                self.leave_first_map();
            }
        }
        self.cx.take_effects()
    }

    pub fn wake_at(&self) -> Option<Duration> {
        match (&self.driving, &self.stage) {
            (Some(driving), _) => driving.wake_at(&self.cx),
            (None, Stage::Negotiating(negotiation)) => negotiation.wake_at(),
            (None, Stage::Gathering) => self.gathering.wake_at(&self.cx),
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
        if let Some(driving) = &self.driving {
            if let Stage::Settled(settlement) = &self.stage {
                (status.round, status.priority) = (settlement.round(), settlement.priority(self.cx.id()));
            }
            driving.describe(&self.cx, &mut status);
            return status;
        }
        match &self.stage {
            Stage::Gathering => status.detail = self.gathering.describe(&self.cx),
            Stage::Negotiating(negotiation) => negotiation.describe(&self.cx, &mut status),
            Stage::Settled(settlement) => settlement.describe(&self.cx, &mut status),
            Stage::Failed(cause) => (status.phase, status.detail) = (Phase::Failed, cause.clone()),
        }
        status.ready = !self.cx.config.drive && !matches!(status.phase, Phase::Joining | Phase::Failed);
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
        let mut sightings: Vec<_> = match (&self.driving, self.stage.founders()) {
            (Some(driving), _) => driving.sightings(&self.cx),
            (None, Some(founders)) => founders.hellos.iter().map(at_start).collect(),
            (None, None) => self
                .cx
                .links
                .values()
                .chain([&self.hello])
                .filter(|hello| !hello.terms.is_witness && hello.terms.edition == 0)
                .map(at_start)
                .collect(),
        };
        match &self.stage {
            Stage::Negotiating(negotiation) => negotiation.add_paths(&mut sightings),
            Stage::Settled(settlement) if self.driving.is_some() => {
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
        self.driving.as_ref().map(|driving| driving.closures()).unwrap_or_default()
    }

    /// The map and settings that it works with. All nodes that it takes or gives are of this map.
    #[doc(hidden)]
    pub fn chart(&self) -> &Chart {
        &self.cx.chart
    }

    /// The number of the record that brought that chart in, or zero if the fleet has never changed it.
    #[doc(hidden)]
    pub fn edition(&self) -> u64 {
        self.hello.terms.edition
    }

    /// The bytes of the chart that it had before.
    #[doc(hidden)]
    pub fn former_chart(&self) -> Option<&[u8]> {
        self.driving.as_ref()?.former_chart()
    }

    /// The robots that are in the way of another map. Make a [survey](Self::survey) first.
    #[doc(hidden)]
    pub fn concerns(&self, transfer: &Transfer) -> Vec<Concern> {
        self.driving.as_ref().map(|driving| driving.concerns(&self.cx, transfer)).unwrap_or_default()
    }

    /// The size and limits that its robot has now.
    #[doc(hidden)]
    pub fn size(&self) -> Figure {
        self.driving.as_ref().map_or_else(|| Figure::of(&self.cx.config.robot), |driving| driving.size().clone())
    }

    /// The certificates that its fleet has shut out.
    #[doc(hidden)]
    pub fn revoked(&self) -> &BTreeSet<String> {
        static NONE: BTreeSet<String> = BTreeSet::new();
        self.driving.as_ref().map_or(&NONE, |driving| driving.revoked())
    }

    /// `None` until it knows of a driving fleet.
    pub fn seating(&self) -> Option<Seating> {
        self.driving.as_ref()?.seating()
    }

    /// The daemons to which it needs a link, or `None` if it needs one to each.
    pub fn needed_links(&self) -> Option<Vec<RobotId>> {
        self.driving.as_ref()?.needed_links(&self.cx)
    }

    /// Asks for the state of the whole fleet, if it hears only of the robots near it. Poll afterwards.
    pub fn survey(&mut self) {
        self.driving.iter_mut().for_each(|driving| driving.survey(&self.cx));
    }

    /// Whether the answer to a [`survey`](Self::survey) is still awaited.
    pub fn is_surveying(&self) -> bool {
        self.driving.as_ref().is_some_and(|driving| driving.is_surveying())
    }

    /// Differs whenever the robot has something to do. The simulator reads the whole status only then.
    #[doc(hidden)]
    pub fn digest_for_robot(&self) -> Option<u64> {
        self.driving.as_ref().map_or(Some(0), |driving| driving.digest_for_robot())
    }

    /// Whether it would find that robot's store old. The simulator restores only such backups.
    #[doc(hidden)]
    pub fn knows_later_store_than(&self, hello: &Hello) -> bool {
        self.driving.as_ref().is_some_and(|driving| driving.knows_later_store_than(hello))
    }

    fn take_command(&mut self, ticket: Option<u64>, command: Command) -> Result<(), Refusal> {
        match (&mut self.driving, command) {
            (Some(driving), command) => driving.command(&mut self.cx, ticket, command),
            _ if !self.cx.config.drive => {
                Err(Refusal::Invalid("this fleet only plans: start its daemons with drive on".to_owned()))
            }
            (None, Command::Found { robots }) => {
                self.gathering.order(&mut self.cx, robots)?;
                self.outcomes.extend(ticket.map(|ticket| (ticket, Ok(Vec::new()))));
                Ok(())
            }
            (None, _) => Err(Refusal::NotNow(format!("the robot is not driving yet: {}", self.status().detail))),
        }
    }

    /// The first plan means nothing on a later map.
    fn leave_first_map(&mut self) {
        (self.stage, self.hello) = (Stage::Gathering, self.hello.on_chart_of(&self.cx).into());
        self.early.clear();
        [store::FOUNDERS, store::PLAN].into_iter().for_each(|key| self.cx.erase(key));
        start::remember(&mut self.cx, &self.hello);
    }

    fn agree_roster(&mut self, hellos: Vec<Arc<Hello>>) {
        match Founders::new(&self.cx.world, hellos) {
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

    /// A daemon that hears of a driving fleet which it is not founding gives up founding one.
    fn receive_letter(&mut self, from: &RobotId, message: &Arc<Message>, letter: &Letter) -> Result<(), Rejection> {
        if let Content::Founding(robots) = &letter.content {
            self.gathering.take_order(&self.cx, robots);
            return Ok(());
        }
        let is_founding_it = self.stage.founders().is_some_and(|founders| founders.digest == message.fleet);
        // Once the fleet has another map, nobody is left to tell it the first plan.
        let is_founding = (is_founding_it || matches!(self.stage, Stage::Settled(_))) && letter.edition == 0;
        if self.driving.is_none() && self.cx.config.drive && !is_founding {
            self.cx.cancel_search();
            self.cx.forget_fleet();
            self.stage = Stage::Gathering;
            self.driving = Some(Box::new(Driving::outside(&self.cx, message.fleet)));
            self.read_early();
        }
        match &mut self.driving {
            Some(driving) => return driving.receive(&mut self.cx, from, message.fleet, letter),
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
