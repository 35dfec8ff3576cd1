//! The paper's CA on a server: every robot sends its trip, and gets its trajectory back.

use std::time::Instant;

use giveway_formats::PlanFile;
use giveway_plan::internal::Traveller;
use giveway_plan::{Problem, Trajectory, Work, World, solve};

use crate::random::{Purpose, stream};
use crate::time::{Nanos, Stopwatch, seconds};
use crate::{Error, Options, Outcome, cost};

/// There is no such protocol to measure, so sizes are those of a compact encoding.
const REQUEST_BYTES: usize = 32;
const REPLY_BYTES: usize = 8;
const BYTES_PER_NODE: usize = 2;
const BYTES_PER_WAIT: usize = 10;

pub(crate) fn run(problem: &Problem, options: &Options) -> Result<Outcome, Error> {
    let (robots, network) = (problem.robots(), &options.network);
    let world = World::new(problem.graph().clone(), options.settings);
    let started = Instant::now();
    let stopwatch = Stopwatch::start(options.cost);
    let solution = solve(&world, robots, 1, &|| options.timeout.is_some_and(|limit| started.elapsed() > limit))
        .map_err(|_| Error::TimedOut(options.timeout.unwrap_or_default()))?;
    let mut solving = stopwatch.or(cost::of_work(solution.work));
    if options.has_free_tables() {
        let (stopwatch, mut work) = (Stopwatch::start(options.cost), Work::default());
        robots.iter().for_each(|robot| drop(Traveller::new(&world, robot.clone(), &mut work)));
        solving = solving.saturating_sub(stopwatch.or(cost::of_work(work)));
    }

    let mut random = stream(options.settings.seed, Purpose::Links, 0);
    let mut bytes = 0;
    // From the robot's program to the server's door, or back.
    let mut trip = |robot, size: usize, to_server: bool| {
        let link = if to_server { network.between(Some(robot), None) } else { network.between(None, Some(robot)) };
        bytes += size as u64;
        let handling = (options.message_cost(size) as f64 * network.slowdown_of(robot)) as Nanos;
        handling + link.sending_time(size) + link.flight_time(size, &mut random)
    };
    let sizes = robots.iter().map(|robot| (&robot.id, REQUEST_BYTES + robot.id.as_str().len()));
    let mut requests: Vec<_> = sizes.map(|(robot, size)| (trip(robot, size, true), size)).collect();
    requests.sort_unstable();
    let mut server = requests.iter().fold(0, |busy, &(arrival, size)| arrival.max(busy) + options.message_cost(size));
    server += solving;
    let mut last_reply = server;
    for robot in &solution.robots {
        let size = reply_bytes(&robot.trajectory);
        server += options.message_cost(size);
        last_reply = last_reply.max(server + trip(&robot.id, size, false));
    }

    let mut plan = PlanFile::from_plans(problem.graph(), &solution.robots);
    let stats = &mut plan.stats;
    stats.planning_seconds = seconds(last_reply);
    stats.broadcasts = 2 * robots.len() as u64;
    (stats.messages, stats.bytes) = (stats.broadcasts, bytes);
    (stats.searches, stats.rounds) = (solution.searches, solution.rounds);
    Ok(Outcome { plan, driven: None, faults_injected: 0, timeline: None, log: Vec::new() })
}

fn reply_bytes(trajectory: &Trajectory) -> usize {
    let waits = trajectory.stops().iter().filter(|stop| stop.depart > stop.arrive && stop.depart.is_finite()).count();
    REPLY_BYTES + BYTES_PER_NODE * trajectory.stops().len() + BYTES_PER_WAIT * waits
}
