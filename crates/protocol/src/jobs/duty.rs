//! One robot's work: the job that it has or wants, its battery, and where it goes when it has nothing to do.

use std::sync::Arc;
use std::time::Duration;

use giveway_plan::internal::{Figure, Pose, Zone};
use giveway_plan::{Graph, NodeId, Work};

use super::checks::{check_job, remark};
use super::choice::{Roads, stop_at};
use super::condition::Condition;
use super::office::MOST_OFFERS;
use super::public::Action;
use crate::StartError;
use crate::context::Context;
use crate::site::Transfer;
use crate::store::{DUTY, Stored, damaged};
use crate::wire2::job::State;
use crate::wire2::worker::Report;
use crate::wire2::{Job, Reply, StoredDuty, Worker};

/// How long a robot stays free before it parks, and how long after a goal of its user's before it is free.
const LINGER: Duration = Duration::from_secs(3);
/// How long it leaves alone a job that it has had to give back, and how often it looks again at those out of reach.
const SHUNNING: Duration = Duration::from_secs(60);
const SECOND_LOOK: Duration = Duration::from_secs(5);
/// How long an action may take before a person is told.
const LONGEST_ACTION: Duration = Duration::from_secs(600);
const REMEMBERED_ACTIONS: usize = 16;

#[derive(Clone, Debug, Default)]
pub(crate) struct Duty {
    kept: StoredDuty,
    has_changed: bool,
    /// The latest, and when it came.
    reply: Option<(Arc<Reply>, Duration)>,
    /// The jobs that it will ask for from that time on. With none, it then looks again.
    choice: Option<(Vec<u64>, Duration)>,
    skip: u32,
    shunned: Vec<(u64, Duration)>,
    spot: Option<NodeId>,
    /// Whether it has chosen by the latest list of the taken spots.
    has_read_spots: bool,
    /// Since when it has had no job, no goal of its user's, and its present action.
    idle_since: Option<Duration>,
    unbidden_at: Duration,
    acting_since: Option<Duration>,
    wake_at: Option<Duration>,
}

/// How the robot stands at one moment.
pub(crate) struct Situation<'a> {
    pub figure: &'a Figure,
    /// Where its cleared moves end, and whether it stands there with no move to make and no door to work.
    pub pose: Pose,
    pub is_standing: bool,
    pub is_placed: bool,
    /// The whole fleet, and this robot by name.
    pub is_paused: [bool; 2],
    /// The id of its latest goal, and whether it has yet to get there.
    pub request: &'a str,
    pub has_goal: bool,
    /// What has long kept it from driving.
    pub hindrance: Option<String>,
    pub condition: Condition,
    pub closed: &'a dyn Fn() -> Vec<Zone>,
}

/// What follows for the robot, and what the book's leader is to hear.
pub(crate) struct Course {
    /// Where to go, under the id that [`Duty::request`] gives.
    pub goal: Option<Pose>,
    pub is_at_work: bool,
    pub is_at_charger: bool,
    pub worker: Worker,
}

impl Duty {
    pub fn restore(stored: &Stored, graph: &Graph) -> Result<Self, StartError> {
        let kept: StoredDuty = stored.get(DUTY)?.unwrap_or_default();
        kept.job.iter().try_for_each(|job| check_job(job, graph)).map_err(|error| damaged(DUTY, error))?;
        Ok(Self { kept, ..Self::default() })
    }

    pub fn save(&mut self, cx: &mut Context) {
        if std::mem::take(&mut self.has_changed) {
            cx.store(DUTY, Some(&self.kept));
        }
    }

    pub fn wake_at(&self) -> Option<Duration> {
        self.wake_at
    }

    /// Its job belongs to one stay in the fleet with one store. Zero is none.
    pub fn set_epoch(&mut self, epoch: u64) {
        if self.kept.epoch != epoch {
            let StoredDuty { battery, charging, ref request, .. } = self.kept;
            let kept = StoredDuty { epoch, battery, charging, request: request.clone(), ..StoredDuty::default() };
            *self = Self { has_changed: self.has_changed || self.kept.job.is_some(), kept, ..Self::default() };
        }
    }

    /// The id of the last goal that it has set.
    pub fn request(&self) -> &str {
        &self.kept.request
    }

    /// The id of the job that it is not through with.
    pub fn job(&self) -> Option<&str> {
        self.open_job().map(|job| job.id.as_str())
    }

    pub fn next_stop(&self) -> Option<(NodeId, String)> {
        self.open_job()?.next_stop().map(|stop| (NodeId(stop.node), stop.action.clone()))
    }

    /// It is not to park until it has had another job.
    pub fn stay(&mut self) {
        self.has_changed |= !std::mem::replace(&mut self.kept.stays, true);
    }

    pub fn is_bound_for_charger(&self) -> bool {
        self.spot.is_some() && self.kept.charging
    }

    pub fn is_parking(&self) -> bool {
        self.spot.is_some() && !self.kept.charging
    }

    pub fn battery(&self) -> (Option<f64>, bool) {
        (self.kept.battery.map(f64::from), self.kept.charging)
    }

    /// The robot is `at` that node, or was until it strayed.
    pub fn action(&self, fleet: u64, at: Option<NodeId>) -> Option<Action> {
        let job = self.kept.job.as_ref().filter(|job| job.acting)?;
        let stop = job.next_stop()?;
        Some(Action {
            id: format!("{:08x}-{}-{}-{}", fleet as u32, job.serial, job.attempt, job.stops_done + 1),
            name: stop.action.clone(),
            parameters: stop.parameters.clone(),
            is_withdrawn: self.kept.withdrawn || at.is_some_and(|node| node.0 != stop.node),
            is_begun: false,
        })
    }

    /// Its present action has ended.
    pub fn end_action(&mut self, failure: Option<String>) {
        let Some(job) = &mut self.kept.job else { return };
        (job.acting, self.has_changed) = (false, true);
        match failure {
            Some(failure) => (job.state, job.detail) = (State::Failed.into(), remark(failure)),
            None => job.stops_done += 1,
        }
        if std::mem::take(&mut self.kept.withdrawn) {
            self.kept.job = None;
        }
    }

    pub fn begin(&mut self, action: String) {
        self.has_changed |= self.kept.begun != action;
        self.kept.begun = action;
    }

    pub fn has_begun(&self, action: &str) -> bool {
        self.kept.begun == action
    }

    /// So that a report may be repeated.
    pub fn remember(&mut self, action: String) {
        self.kept.reported.insert(0, action);
        self.kept.reported.truncate(REMEMBERED_ACTIONS);
        self.has_changed = true;
    }

    pub fn remembers(&self, action: &String) -> bool {
        self.kept.reported.contains(action)
    }

    /// The level itself is not worth a write.
    pub fn take_battery(&mut self, cx: &Context, percent: f64) {
        let charging = percent < cx.config.battery_low || self.kept.charging && percent < cx.config.battery_charged;
        self.kept.battery = Some(percent as f32);
        if std::mem::replace(&mut self.kept.charging, charging) != charging {
            (self.has_changed, self.has_read_spots) = (true, false);
        }
    }

    /// The closures have changed.
    pub fn reconsider(&mut self) {
        (self.choice, self.skip, self.spot, self.has_read_spots) = Default::default();
    }

    /// The robot was at the first of these nodes, and is at the second. An open action stays where it is done.
    pub fn move_to(&mut self, transfer: &Transfer, at: Option<[NodeId; 2]>) {
        self.reconsider();
        (self.reply, self.has_changed) = (None, true);
        let Some(job) = &mut self.kept.job else { return };
        let acts_at = at.filter(|[old, _]| job.acting && job.next_stop().is_some_and(|stop| stop.node == old.0));
        job.move_to(transfer);
        acts_at.into_iter().for_each(|[_, new]| job.stops[job.stops_done as usize].node = new.0);
    }

    pub fn take_reply(&mut self, reply: &Arc<Reply>, now: Duration) {
        if reply.mark >= self.kept.seen {
            self.kept.seen = reply.mark;
            (self.reply, self.choice, self.has_read_spots) = (Some((reply.clone(), now)), None, false);
        }
    }

    pub fn poll(&mut self, cx: &mut Context, here: &Situation) -> Course {
        let is_users = here.request != self.kept.request || here.request.is_empty();
        let is_bidden = is_users && here.has_goal;
        if is_bidden {
            self.unbidden_at = cx.now + LINGER;
        }
        self.follow_book(cx.now, here);
        let is_paused = here.is_paused.contains(&true);
        let is_untouched = self.open_job().is_some_and(|job| !job.is_touched());
        let gives_back = is_untouched && (is_bidden || here.is_paused[1]);
        let may_go_on = !gives_back && self.open_job().and_then(Job::lost_stop).is_none();
        let would_act = may_go_on && self.advance(cx, here, is_paused);
        let is_acting = self.open_job().is_some_and(|job| job.acting);
        self.acting_since = is_acting.then(|| self.acting_since.unwrap_or(cx.now));

        let is_idle = self.open_job().is_none() && !is_bidden && here.is_placed;
        self.idle_since = is_idle.then(|| self.idle_since.unwrap_or(cx.now));
        let is_at_liberty = is_idle && !is_paused && cx.now >= self.unbidden_at && here.condition.trouble.is_none();
        let free = is_at_liberty && cx.config.takes_jobs && !self.kept.charging && here.hindrance.is_none();
        let wants = if free { self.choose_jobs(cx, here) } else { Vec::new() };
        let stays = self.kept.stays && !is_users || is_users && !here.request.is_empty();
        let is_working = self.reply.as_ref().is_some_and(|(reply, _)| reply.working);
        let parks_at =
            self.idle_since.filter(|_| cx.config.takes_jobs && is_working && !stays).map(|since| since + LINGER);
        let wants_spot = is_at_liberty && (self.kept.charging || parks_at.is_some_and(|time| time <= cx.now));
        let seeks_spot = self.choose_spot(cx, here, wants_spot);
        let deadlines = [self.choice.as_ref().filter(|_| free).map(|it| it.1), parks_at, Some(self.unbidden_at)];
        self.wake_at = deadlines.into_iter().flatten().filter(|&time| time > cx.now).min();

        let stop = self.open_job().filter(|_| may_go_on).and_then(Job::next_stop).map(|stop| NodeId(stop.node));
        let goal = stop.or(self.spot);
        if let Some(node) = goal {
            self.name_goal(node);
        }
        let fixtures = cx.world.graph().fixtures();
        let is_spot =
            |node: &NodeId| fixtures.parking().contains(node) || fixtures.chargers().contains(node) && is_paused;
        let occupied = Some(here.pose.node()).filter(|node| here.is_standing && is_spot(node));
        let report = self.kept.job.as_ref().filter(|_| !self.kept.withdrawn).map(|job| Report {
            serial: job.serial,
            attempt: job.attempt,
            stops_done: job.stops_done,
            would_act,
            failure: (job.state() == State::Failed).then(|| job.detail.clone()),
            gives_back,
        });
        let worker = Worker {
            epoch: self.kept.epoch,
            kind: cx.config.kind.clone().unwrap_or_default(),
            takes_jobs: cx.config.takes_jobs,
            report,
            free,
            skip: self.skip,
            wants,
            hindrance: self.hindrance(cx, here, seeks_spot).map(remark).unwrap_or_default(),
            spot: self.spot.or(occupied.filter(|_| !seeks_spot)).map(|node| node.0),
            seeks_spot,
            activity: remark(self.activity(cx.world.graph(), here, is_bidden, seeks_spot)),
            battery: self.kept.battery.map(f32::round),
            facts: here.condition.facts.clone(),
        };
        Course {
            goal: goal.map(|node| stop_at(cx, here.figure, node)),
            is_at_work: would_act || is_acting,
            is_at_charger: self.kept.charging && self.spot.is_some() && !seeks_spot,
            worker,
        }
    }

    fn open_job(&self) -> Option<&Job> {
        self.kept.job.as_ref().filter(|job| job.next_stop().is_some())
    }

    /// Drops a job that is no longer its own, once no action of it is open, and takes up one that is.
    fn follow_book(&mut self, now: Duration, here: &Situation) {
        let Some((reply, _)) = &self.reply else { return };
        let name = |job: &Job| (job.serial, job.attempt);
        let given = reply.job.as_ref().filter(|job| job.epoch == self.kept.epoch);
        if given.map(name) == self.kept.job.as_ref().map(name) || self.kept.withdrawn {
            return;
        }
        self.has_changed = true;
        if self.open_job().is_some_and(|job| job.acting) {
            self.kept.withdrawn = true;
            return;
        }
        self.shunned.retain(|&(_, until)| now < until);
        let given_back = self.open_job().filter(|_| here.hindrance.is_some()).map(|job| (job.serial, now + SHUNNING));
        self.shunned.extend(given_back);
        self.kept.stays &= given.is_none();
        self.skip = 0;
        self.kept.job = given.map(|job| Job { acting: false, ..job.clone() });
    }

    /// Passes the stops that have no action. Says whether it stands at one that has, and waits for leave to do it.
    fn advance(&mut self, cx: &Context, here: &Situation, is_paused: bool) -> bool {
        let Some(job) = self.kept.job.as_mut().filter(|job| !job.acting && here.is_standing && !is_paused) else {
            return false;
        };
        while let Some(stop) =
            job.next_stop().filter(|stop| here.pose.serves(stop_at(cx, here.figure, NodeId(stop.node))))
        {
            if !stop.action.is_empty() {
                let in_book = self.reply.as_ref().and_then(|(reply, _)| reply.job.as_ref());
                job.acting = in_book.is_some_and(|it| it.acting && it.stops_done == job.stops_done);
                self.has_changed |= job.acting;
                return !job.acting;
            }
            (job.stops_done, self.has_changed) = (job.stops_done + 1, true);
            self.kept.stays = job.next_stop().is_none() && !job.for_robot.is_empty();
        }
        false
    }

    fn choose_jobs(&mut self, cx: &mut Context, here: &Situation) -> Vec<u64> {
        self.choice.take_if(|(wants, time)| wants.is_empty() && *time <= cx.now);
        if let Some((reply, came_at)) = self.reply.as_ref().filter(|_| self.choice.is_none()) {
            let is_shunned = |serial| self.shunned.iter().any(|&(it, until)| it == serial && cx.now < until);
            let offers: Vec<_> = reply.offers.iter().filter(|offer| !is_shunned(offer.serial)).collect();
            let (time, mut work) = (reply.time.saturating_add((cx.now - *came_at).as_millis() as u64), Work::default());
            let (wants, wait) = roads(cx, here).choose_jobs(&offers, time, &mut work);
            cx.work += work;
            if wants.is_empty() {
                let has_more = reply.offers.len() == MOST_OFFERS;
                // It goes through the queue at once, and begins again only after a pause.
                let has_paused = cx.now > *came_at;
                self.skip = if has_more {
                    self.skip + MOST_OFFERS as u32
                } else if has_paused {
                    0
                } else {
                    self.skip
                };
            }
            let wait = if wants.is_empty() { SECOND_LOOK } else { wait };
            self.choice = Some((wants, cx.now + wait));
        }
        self.choice.iter().filter(|(_, time)| *time <= cx.now).flat_map(|(wants, _)| wants.clone()).collect()
    }

    /// Says whether it is looking for a charger or a parking place, or on its way to one.
    fn choose_spot(&mut self, cx: &mut Context, here: &Situation, is_wanted: bool) -> bool {
        let (world, is_charging) = (cx.world.clone(), self.kept.charging);
        let fixtures = world.graph().fixtures();
        let spots = if is_charging { fixtures.chargers() } else { fixtures.parking() };
        if !is_wanted || spots.is_empty() {
            self.spot = None;
            return false;
        }
        self.spot.take_if(|spot| !spots.contains(spot));
        let is_at = |spot: &NodeId| here.is_standing && here.pose.serves(stop_at(cx, here.figure, *spot));
        if let Some(spot) = Some(here.pose.node()).filter(|node| spots.contains(node) && is_at(node)) {
            self.spot = Some(spot);
            return false;
        }
        let spots_taken = self.reply.as_ref().and_then(|(reply, _)| reply.spots.as_ref());
        if let Some(taken) = spots_taken.filter(|_| !std::mem::replace(&mut self.has_read_spots, true)) {
            let free: Vec<_> = spots.iter().copied().filter(|spot| !taken.taken.contains(&spot.0)).collect();
            let mut work = Work::default();
            self.spot = roads(cx, here).nearest(&free, &mut work);
            cx.work += work;
        }
        true
    }

    fn name_goal(&mut self, node: NodeId) {
        let request = match self.open_job() {
            Some(job) => format!("job-{}-{}-{}", job.serial, job.attempt, job.stops_done + 1),
            None => format!("{}-{}", if self.kept.charging { "charger" } else { "parking" }, node.0),
        };
        if request != self.kept.request {
            (self.kept.request, self.kept.stays, self.has_changed) = (request, false, true);
        }
    }

    fn hindrance(&self, cx: &Context, here: &Situation, seeks_spot: bool) -> Option<String> {
        let has_no_charger = cx.world.graph().fixtures().chargers().is_empty()
            || seeks_spot && self.spot.is_none() && self.idle_since.is_some_and(|since| cx.now >= since + LINGER);
        if let Some(cause) = self.open_job().and_then(Job::lost_stop) {
            Some(cause)
        } else if let Some(cause) = here.condition.trouble.as_ref().or(here.hindrance.as_ref()) {
            Some(format!("robot {}: {cause}", cx.id()))
        } else if self.acting_since.is_some_and(|since| cx.now >= since + LONGEST_ACTION) {
            Some(format!("robot {} has not reported its action for {} minutes", cx.id(), LONGEST_ACTION.as_secs() / 60))
        } else {
            let is_stranded = self.kept.charging && has_no_charger && self.open_job().is_none();
            is_stranded.then(|| format!("robot {} has a low battery, and no free charger in reach", cx.id()))
        }
    }

    fn activity(&self, graph: &Graph, here: &Situation, is_bidden: bool, seeks_spot: bool) -> String {
        let place = |node| {
            let station = graph.stations().iter().find(|(_, at)| **at == node);
            station.map_or_else(|| graph.position(node).to_string(), |(name, _)| name.clone())
        };
        match (self.open_job().and_then(|job| Some((job, job.next_stop()?))), self.spot) {
            (Some((job, stop)), _) if job.acting => format!("{} at {}", stop.action, place(NodeId(stop.node))),
            _ if here.is_paused.contains(&true) => "paused".to_owned(),
            _ if is_bidden => "going where it was sent".to_owned(),
            (Some((_, stop)), _) => format!("going to {}", place(NodeId(stop.node))),
            (None, Some(spot)) if seeks_spot && self.kept.charging => format!("going to charge at {}", place(spot)),
            (None, Some(_)) if self.kept.charging => "charging".to_owned(),
            (None, None) if self.kept.charging => "waiting for a charger".to_owned(),
            (None, Some(spot)) if seeks_spot => format!("going to park at {}", place(spot)),
            (None, Some(_)) => "parked".to_owned(),
            (None, None) if here.condition.trouble.is_some() => "out of service".to_owned(),
            (None, None) => "free".to_owned(),
        }
    }
}

fn roads<'a>(cx: &'a Context, here: &'a Situation) -> Roads<'a> {
    Roads { cx, figure: here.figure, from: here.pose, closed: (here.closed)() }
}
