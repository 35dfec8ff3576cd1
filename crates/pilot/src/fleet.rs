//! A simulated robot for each daemon of a fleet, until all are done or stuck.

use std::time::Duration;

use giveway_formats::{PlanFile, PlanStatus};
use giveway_plan::{Problem, Robot};
use giveway_vehicle::{Errands, Mark};
use tokio::sync::watch;
use tokio::task::JoinSet;
use tokio::time::sleep;

use crate::clock::Clock;
use crate::pilot::{Account, Pilot, Track};
use crate::{Error, Link, Options};

const LOOK: Duration = Duration::from_millis(20);
/// Blocked robots are given up on when nobody has moved for this share of the patience.
const BLOCKED_SHARE: f64 = 0.1;
/// Robots may drive about for this many lengths of the longest route with no goal reached.
const PATIENCE_IN_ROUTES: f64 = 60.0;
/// Daemons push for up to 20 s of real time before they untangle a knot, or call a robot blocked.
const UNTANGLING: Duration = Duration::from_secs(30);

/// How far a fleet has come.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Tally {
    /// Of the trace.
    pub seconds: f64,
    pub moving: usize,
    pub finished: usize,
    pub tasks_done: u64,
}

/// Drives each robot of `problem` through its client, and returns where they were. Robots that are blocked for good
/// are unsolved in it. It is an error if nobody moves for `patience`, and for 30 s at the least, while a robot is neither
/// done nor blocked.
/// With a [duration](Options::duration) neither applies: the run ends at that time, with each robot's goals.
pub async fn drive_fleet(
    problem: &Problem,
    clients: impl IntoIterator<Item = impl Into<Link>>,
    options: Options,
    patience: Duration,
    mut progress: impl FnMut(Tally),
) -> Result<PlanFile, Error> {
    options.check()?;
    let clock = Clock::starting_at(0.0, options.speed_up);
    let errands = Errands::for_fleet(problem, options.errands(), options.seed);
    let (mut pilots, mut accounts) = (JoinSet::new(), Vec::new());
    for ((robot, errands), client) in problem.robots().iter().zip(errands).zip(clients) {
        let mut pilot = Pilot::new(
            client.into().for_robot(robot)?,
            problem.graph().clone(),
            robot.clone(),
            errands,
            options,
            clock,
        );
        pilot.track = Track::Memory;
        accounts.push(pilot.account.subscribe());
        pilots.spawn(pilot.run());
    }
    let [patience, untangling] = [patience, UNTANGLING].map(|time| time.as_secs_f64() * options.speed_up);
    loop {
        tokio::select! {
            Some(ended) = pilots.join_next() => {
                return Err(ended.unwrap_or_else(|cause| Error::Failed(format!("a simulated robot crashed: {cause}"))));
            }
            () = sleep(LOOK) => {}
        }
        let accounts: Vec<_> = accounts.iter().map(watch::Receiver::borrow).collect();
        let accounts: Vec<&Account> = accounts.iter().map(|account| &**account).collect();
        let count = |holds: fn(&Account) -> bool| accounts.iter().filter(|account| holds(account)).count();
        let tally = Tally {
            seconds: clock.now(),
            moving: count(|account| account.moving),
            finished: count(|account| account.finished),
            tasks_done: accounts.iter().map(|account| account.tasks_done).sum(),
        };
        progress(tally);
        let is_over = match options.end() {
            Some(_) => tally.finished == accounts.len(),
            None => is_over(&accounts, tally, patience, untangling)?,
        };
        if is_over {
            return Ok(trace(problem, &accounts, tally, options.end()));
        }
    }
}

fn is_over(accounts: &[&Account], tally: Tally, patience: f64, untangling: f64) -> Result<bool, Error> {
    let most = |of: fn(&Account) -> f64| accounts.iter().map(|account| of(account)).fold(0.0, f64::max);
    let still = if tally.moving > 0 { 0.0 } else { tally.seconds - most(|account| account.moved_at) };
    let fruitless = tally.seconds - most(|account| account.arrived_at);
    let detours = PATIENCE_IN_ROUTES * most(|account| account.longest_route);
    let has_outlasted = |seconds: f64| still > seconds || fruitless > seconds + detours;
    match accounts.iter().find(|account| !account.finished && !account.blocked) {
        None => Ok(tally.finished == accounts.len() || still > BLOCKED_SHARE * patience || has_outlasted(patience)),
        Some(Account { status, .. }) if has_outlasted(patience.max(untangling)) => {
            Err(Error::Failed(format!("the fleet makes no progress; robot {}: {}", status.id, status.detail)))
        }
        Some(_) => Ok(false),
    }
}

fn trace(problem: &Problem, accounts: &[&Account], tally: Tally, end: Option<f64>) -> PlanFile {
    let traced = |(robot, account): (&Robot, &&Account)| {
        let start = Mark { time: 0.0, position: robot.position(problem.graph()), heading: None };
        let mut traced = giveway_vehicle::traced(problem.graph(), robot, &[&[start], &account.path[..]].concat());
        traced.priority = account.status.priority.unwrap_or_default().into();
        traced.goals = account.goals.traced(problem.graph());
        if !account.finished {
            (traced.status, traced.reason) = (PlanStatus::Unsolved, Some(account.status.detail.clone()));
        }
        traced
    };
    let mut trace = PlanFile::new(problem.robots().iter().zip(accounts).map(traced).collect());
    let seconds = end.unwrap_or(accounts.iter().map(|account| account.arrived_at).fold(0.0, f64::max));
    trace.stats.tasks_given = Some(accounts.iter().map(|account| account.tasks_given).sum());
    trace.stats.tasks_done = Some(tally.tasks_done);
    trace.stats.tasks_per_minute = Some(if seconds > 0.0 { tally.tasks_done as f64 * 60.0 / seconds } else { 0.0 });
    trace
}
