//! The loop that joins the follower to the daemon, the robot and the clock.

use std::time::Duration;

use giveway_adapter::{Daemon, Diary};
use giveway_api::TlsFiles;
use tokio::signal::unix::{SignalKind, signal};
use tokio::time::{Instant, MissedTickBehavior, interval};
use tracing::warn;

use crate::Failure;
use crate::args::Args;
use crate::follower::{Effect, Follower};
use crate::node::Node;

/// About as often as a controller runs.
const TICK: Duration = Duration::from_millis(25);
/// How long the robot has to stop, when the adapter is told to end.
const PARTING: Duration = Duration::from_secs(5);

/// Drives the robot until Ctrl-C or SIGTERM, and then stops it. Neither it nor the daemon need be up yet.
pub fn run(args: &Args) -> Result<(), Failure> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().map_err(other)?;
    let result = runtime.block_on(drive(args));
    runtime.shutdown_background();
    result
}

async fn drive(args: &Args) -> Result<(), Failure> {
    let tls = args.tls.as_ref().map(TlsFiles::in_folder);
    let daemon = Daemon::at(&args.address, tls.as_ref()).map_err(|cause| Failure::Input(cause.to_string()))?;
    let mut interrupt = signal(SignalKind::interrupt()).map_err(other)?;
    let mut terminate = signal(SignalKind::terminate()).map_err(other)?;
    let mut node =
        Node::open(args).map_err(|cause| other(format!("cannot join the domain {}: {cause}", args.domain)))?;
    let (mut line, mut upkeep) = daemon.open(args.retry);
    let run = std::hash::BuildHasher::hash_one(&std::hash::RandomState::new(), ());
    let (mut follower, mut diary) = (Follower::new(args.tolerance, args.retry, run), Diary::new(args.retry));
    let (started, mut ticks) = (Instant::now(), interval(TICK));
    ticks.set_missed_tick_behavior(MissedTickBehavior::Skip);
    let (mut refusal, mut leave_by) = (None, None);
    while !follower.has_left() {
        let is_ending = tokio::select! {
            _ = interrupt.recv() => true,
            _ = terminate.recv() => true,
            cause = &mut upkeep, if refusal.is_none() => refusal.replace(cause).is_none(),
            Some(news) = line.news.recv() => {
                follower.hear(news);
                false
            }
            _ = ticks.tick() => false,
        };
        let now = started.elapsed();
        if is_ending {
            follower.leave();
            leave_by = leave_by.or(Some(now + PARTING));
        } else if leave_by.is_some_and(|limit| now >= limit) {
            warn!("the robot has not confirmed that it stopped: it may drive on to the end of its cleared moves");
            break;
        }
        let senses = node.sense(now, &mut follower);
        for effect in follower.step(now, &senses) {
            match effect {
                Effect::Call(call) => line.call(call),
                other => node.carry_out(other),
            }
        }
        line.post(node.bulletin(diary.note(now, follower.hindrance()), follower.goal_refusal()));
    }
    refusal.map_or(Ok(()), |cause| Err(Failure::Other(cause)))
}

fn other(cause: impl ToString) -> Failure {
    Failure::Other(cause.to_string())
}
