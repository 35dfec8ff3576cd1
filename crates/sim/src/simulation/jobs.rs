//! A warehouse system: it gives made-up jobs, asks after them, and notes what the robots really do.

use std::collections::BTreeMap;

use giveway_plan::NodeId;
use giveway_protocol::{Command, Job, JobQuery, JobSpec, JobState, JobStop, Listing, Outcome, Phase, Refusal};
use giveway_vehicle::Errands;
use rand::RngExt;
use rustc_hash::FxHashMap;

use super::{Event, Simulation};
use crate::outcome::{Violation, quantile};
use crate::random::{Purpose, Random, stream};
use crate::time::{MILLISECOND, Nanos, SECOND, seconds};
use crate::{Check, Dispatch, Faults, Jobs, Worked};

const TICK: Nanos = 100 * MILLISECOND;
/// Under faults, it asks after one of its jobs this often.
const INQUIRY: Nanos = SECOND / 2;
const ACTIONS: [&str; 2] = ["pick", "drop"];
/// The parameter by which an action names its job.
pub(super) const JOB: &str = "job";

pub(super) struct Orders {
    jobs: Jobs,
    places: Errands,
    random: Random,
    /// The unfinished ones, by number.
    open: BTreeMap<u64, Order>,
    given: u64,
    done: u64,
    retried: u64,
    last_done: Nanos,
    inquires_at: Nanos,
    time_to_assign: Vec<f64>,
    trips: FxHashMap<[NodeId; 2], f64>,
}

struct Order {
    places: [NodeId; 2],
    given: Nanos,
    /// The robot that a central dispatcher has chosen.
    robot: Option<usize>,
    is_kept: bool,
    /// The command about it that a daemon has: that computer, the daemon's run, and the ticket.
    sent: Option<(usize, u64, u64)>,
    /// Who has picked its load, and how many more times an operator has allowed that.
    pickers: Vec<usize>,
    retries: usize,
}

impl Orders {
    pub fn new(jobs: Jobs, places: Errands, seed: u64) -> Self {
        let (open, time_to_assign, trips) = Default::default();
        let random = stream(seed, Purpose::Jobs, 0);
        Self {
            jobs,
            places,
            random,
            open,
            given: 0,
            done: 0,
            retried: 0,
            last_done: 0,
            inquires_at: 0,
            time_to_assign,
            trips,
        }
    }

    pub fn is_done(&self) -> bool {
        self.done == u64::from(self.jobs.count)
    }

    pub fn share_done(&self) -> f64 {
        self.done as f64 / f64::from(self.jobs.count.max(1))
    }

    /// A robot that has been free since `free_since` has learnt that this job is its own.
    pub fn assign(&mut self, job: &str, free_since: Nanos, now: Nanos) {
        let order = job.parse().ok().and_then(|number| self.open.get(&number));
        self.time_to_assign.extend(order.map(|order| seconds(now - order.given.max(free_since))));
    }

    /// A robot does an action of a job at `place`, or off its route.
    pub fn act(&mut self, job: u64, action: &str, robot: usize, place: Option<NodeId>) -> Result<(), String> {
        let Some(order) = self.open.get_mut(&job) else {
            // One that was retried may be finished by two robots.
            return (self.retried > 0)
                .then_some(())
                .ok_or(format!("job {job} is done, and its {action} is done again"));
        };
        let is_pick = action == ACTIONS[0];
        if place.is_some_and(|place| place != order.places[usize::from(!is_pick)]) {
            Err(format!("the {action} of job {job} is done at the wrong place"))
        } else if is_pick && order.pickers.len() > order.retries {
            Err(format!("the pick of job {job} is done twice"))
        } else if !is_pick && !order.pickers.contains(&robot) {
            Err(format!("the load of job {job} is dropped by a robot that has not picked it"))
        } else {
            order.pickers.extend(is_pick.then_some(robot));
            Ok(())
        }
    }

    /// Says whether that is progress. A job that can never end may be picked again and again.
    pub fn finish(&mut self, job: u64, action: &str, now: Nanos) -> bool {
        if action == ACTIONS[1] && self.open.remove(&job).is_some() {
            (self.done, self.last_done) = (self.done + 1, now);
        }
        self.open.get(&job).is_none_or(|order| order.pickers.len() <= 2)
    }

    pub fn account(&self, end: Option<Nanos>) -> Worked {
        let mut times = self.time_to_assign.clone();
        times.sort_by(f64::total_cmp);
        Worked {
            given: if end.is_some() { self.given } else { self.jobs.count.into() },
            done: self.done,
            retried: self.retried,
            per_hour: self.done as f64 * 3600.0 / seconds(end.unwrap_or(self.last_done).max(1)),
            time_to_assign: quantile(&times, 0.5).zip(quantile(&times, 0.99)).map(Into::into),
        }
    }
}

impl Simulation {
    pub(super) fn give_jobs(&mut self) {
        let Some(mut orders) = self.orders.take() else { return };
        self.events.add(self.now + TICK, Event::GiveJobs);
        let most = orders.jobs.queue.map_or(2 * self.planning.founders(), |queue| queue as usize);
        while self.planning.is_complete()
            && orders.open.len() < most
            && orders.given < orders.jobs.count.into()
            && let Some(places) = orders.places.next_job(self.world.graph())
        {
            let (robot, is_kept, sent, pickers, retries) = Default::default();
            orders.given += 1;
            orders.open.insert(orders.given, Order { places, given: self.now, robot, is_kept, sent, pickers, retries });
        }
        let result = self.follow_orders(&mut orders);
        self.orders = Some(orders);
        result.unwrap_or_else(|violation| self.fail(violation));
        self.dispatch();
    }

    /// The central rule, for comparison. It knows at once who is free and where, and gives each job by name.
    pub(super) fn dispatch(&mut self) {
        let Some(mut orders) = self.orders.take_if(|orders| orders.jobs.dispatch != Dispatch::Robots) else { return };
        loop {
            let is_free = |&robot: &usize| {
                self.floor.drivers[robot].task.is_none() && orders.open.values().all(|it| it.robot != Some(robot))
            };
            let free: Vec<_> = (0..self.floor.drivers.len()).filter(is_free).collect();
            let considered = if orders.jobs.dispatch == Dispatch::Oldest { 1 } else { usize::MAX };
            let waiting = orders.open.iter().filter(|(_, order)| order.robot.is_none()).take(considered);
            let pairs = waiting.flat_map(|(&job, order)| free.iter().map(move |&robot| (job, order.places[0], robot)));
            let timed = pairs.map(|(job, to, robot)| {
                let from = self.floor.drivers[robot].vehicle.node();
                let trip = || self.floor.free_trip(&self.computers[robot].robot, from, to).unwrap_or(f64::INFINITY);
                (*orders.trips.entry([from, to]).or_insert_with(trip), job, robot)
            });
            let Some((_, job, robot)) = timed.min_by(|a, b| a.0.total_cmp(&b.0)) else { break };
            let order = orders.open.get_mut(&job).expect("it waits");
            order.robot = Some(robot);
            order.sent = self.submit(robot, Command::AddJob(self.spec_of(job, order)));
        }
        self.orders = Some(orders);
    }

    /// Whether jobs are left with nothing to explain it: no robot is missing, and none says that it is blocked.
    pub(super) fn has_idle_jobs(&self) -> bool {
        let is_held_up = |computer: &super::Computer| {
            computer.daemon.as_ref().is_none_or(|daemon| {
                let status = daemon.machine.status();
                status.phase == Phase::Blocked || status.route.is_none() && !status.waiting_for.is_empty()
            })
        };
        let was_blocked = self.floor.drivers.iter().any(|driver| driver.blocked || driver.frozen);
        self.orders.as_ref().is_some_and(|orders| !orders.is_done())
            && !was_blocked
            && !self.computers.iter().any(is_held_up)
    }

    /// Repeats each job until it is kept, and now and then asks after one that is.
    fn follow_orders(&mut self, orders: &mut Orders) -> Result<(), Violation> {
        let is_inquiring =
            self.options.faults != Faults::None && self.now >= orders.inquires_at && !orders.open.is_empty();
        let asked_after = is_inquiring.then(|| orders.random.random_range(0..orders.open.len()));
        orders.inquires_at = if is_inquiring { self.now + INQUIRY } else { orders.inquires_at };
        for (index, (&job, order)) in orders.open.iter_mut().enumerate() {
            let mut command = None;
            match self.take_answer(&mut order.sent) {
                Some((Err(Refusal::Unknown(_)), _)) => {
                    return Err((Check::Kept, format!("job {job} was added, and the fleet has lost it")));
                }
                Some((Ok(_), listing)) => {
                    order.is_kept = true;
                    // Until the faults have healed, only the fleet itself may move a job.
                    if listing.jobs.iter().any(needs_retry) && !self.chaos.is_active() {
                        (order.retries, orders.retried) = (order.retries + 1, orders.retried + 1);
                        command = Some(Command::RetryJob { id: job.to_string(), first_stop: 0 });
                    }
                }
                Some((Err(_), _)) | None => {}
            }
            let is_ready = orders.jobs.dispatch == Dispatch::Robots || order.robot.is_some();
            if !order.is_kept && is_ready && order.sent.is_none() {
                command = Some(Command::AddJob(self.spec_of(job, order)));
            } else if order.is_kept && asked_after == Some(index) {
                command = command.or(Some(Command::ListJobs(JobQuery::One(job.to_string()))));
            }
            if let Some(command) = command.filter(|_| order.sent.is_none()) {
                order.sent = self.submit(orders.random.random_range(0..self.computers.len()), command);
            }
        }
        Ok(())
    }

    fn spec_of(&self, job: u64, order: &Order) -> JobSpec {
        let stop = |(node, action)| {
            let mut stop = JobStop::new(node, Some(action));
            stop.parameters.insert(JOB.to_owned(), job.to_string());
            stop
        };
        let mut spec = JobSpec::new(job.to_string(), order.places.into_iter().zip(ACTIONS).map(stop).collect());
        spec.robot = order.robot.map(|robot| self.id(robot).clone());
        spec
    }

    fn submit(&mut self, at: usize, command: Command) -> Option<(usize, u64, u64)> {
        let daemon = self.computers[at].daemon.as_mut()?;
        let command = self.editions.for_daemon(&daemon.machine, command)?;
        self.operators.tickets += 1;
        daemon.machine.submit(self.operators.tickets, command).ok()?;
        let sent = (at, daemon.hello.incarnation(), self.operators.tickets);
        self.wake(at, self.now);
        Some(sent)
    }

    fn take_answer(&mut self, sent: &mut Option<(usize, u64, u64)>) -> Option<(Outcome, Listing)> {
        let (at, run, ticket) = (*sent)?;
        let outcome = self.operators.outcomes.remove(&ticket);
        if outcome.is_some() || self.computers[at].daemon.as_ref().is_none_or(|it| it.hello.incarnation() != run) {
            *sent = None;
        }
        Some((outcome?.0, self.operators.listings.remove(&ticket).unwrap_or_default()))
    }
}

/// A queued job is stuck for many reasons, but only after the book was renewed does a retry help.
fn needs_retry(job: &Job) -> bool {
    let is_helped = |reason: &String| job.state == JobState::Running || reason.contains("may have been done");
    job.state == JobState::Failed || job.stuck.as_ref().is_some_and(is_helped)
}
