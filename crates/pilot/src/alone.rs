//! One simulated robot, which knows of no other.

use std::path::Path;
use std::sync::Arc;

use giveway_api::Client;
use giveway_plan::{Graph, Problem, Robot};
use giveway_vehicle::Errands;

use crate::clock::Clock;
use crate::journal::Journal;
use crate::pilot::{Pilot, Track};
use crate::{Error, Link, Options};

/// Makes a robot that drives the daemon of `client`, and adds its waypoints to the file `track`. The future ends only
/// when the robot cannot go on.
pub fn drive_alone(
    client: Client,
    graph: Arc<Graph>,
    robot: Robot,
    options: Options,
    track: Option<&Path>,
) -> Result<impl Future<Output = Error> + use<>, Error> {
    drive_alone_by(client.into(), graph, robot, options, track)
}

/// As [`drive_alone`], for a robot that may be more than a plain disc.
pub fn drive_alone_by(
    link: Link,
    graph: Arc<Graph>,
    robot: Robot,
    options: Options,
    track: Option<&Path>,
) -> Result<impl Future<Output = Error> + use<>, Error> {
    options.check()?;
    let problem = Problem::new(graph.clone(), vec![robot.clone()], 0.0);
    let problem = problem.map_err(|cause| Error::Input(cause.to_string()))?;
    let errands = Errands::for_fleet(&problem, options.errands(), options.seed).remove(0);
    let (track, clock, earlier) = match track.map(|path| Journal::open(path, &robot, options.speed_up)).transpose()? {
        Some((journal, clock, earlier)) => (Track::File(journal), clock, earlier),
        None => (Track::Nowhere, Clock::starting_at(0.0, options.speed_up), Vec::new()),
    };
    let mut pilot = Pilot::new(link.for_robot(&robot)?, graph, robot, errands, options, clock);
    (pilot.track, pilot.earlier) = (track, earlier);
    Ok(pilot.run())
}
