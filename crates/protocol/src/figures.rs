//! What a robot has beyond a plain disc on a node, on the wire and checked on its way in.

use giveway_plan::internal::{Figure, Pose, TimedMove};
use giveway_plan::{Body, Chassis, Footprint, Graph, Point, Robot, Trajectory};

use crate::error::{MAX_MOVES, Rejection, malformed, require};
use crate::trail::is_on_earth;
use crate::wire2;

/// `None` for a plain one.
pub(crate) fn to_wire(figure: &Figure) -> Option<wire2::Figure> {
    let (chassis, pair) = (figure.chassis(), |point: &Point| [point.x, point.y]);
    (!figure.is_plain()).then(|| wire2::Figure {
        acceleration: chassis.acceleration,
        turn_rate: chassis.turn_rate,
        reverse: chassis.reverse,
        footprint: chassis.footprint.iter().flat_map(Footprint::corners).flat_map(pair).collect(),
        aside: figure.aside().iter().flat_map(pair).collect(),
    })
}

pub(crate) fn from_wire(body: Body, figure: Option<&wire2::Figure>) -> Result<Figure, Rejection> {
    require(body.is_valid(), "a radius or speed is out of range")?;
    let Some(figure) = figure else { return Ok(body.into()) };
    let (corners, aside) = (points(&figure.footprint)?, points(&figure.aside)?);
    let footprint = (!corners.is_empty()).then(|| Footprint::new(&corners)).transpose();
    let mut chassis = Chassis::default();
    chassis.footprint = footprint.map_err(|cause| malformed(format_args!("a footprint {cause}")))?;
    (chassis.acceleration, chassis.turn_rate, chassis.reverse) =
        (figure.acceleration, figure.turn_rate, figure.reverse);
    require(chassis.is_valid() && aside.len() <= 1, "a limit or a place aside is out of range")?;
    Ok(Figure::new(body, &chassis, aside.first().copied()))
}

pub(crate) fn trip_to_wire(robot: &Robot) -> Option<wire2::Trip> {
    let figure = Some(to_wire(&Figure::of(robot))?);
    Some(wire2::Trip { figure, heading: robot.heading, goal_heading: robot.goal_heading })
}

pub(crate) fn with_trip(robot: Robot, trip: &wire2::Trip) -> Result<Robot, Rejection> {
    let figure = from_wire(robot.body, trip.figure.as_ref())?;
    require(trip.heading.into_iter().chain(trip.goal_heading).all(f64::is_finite), "a heading is not finite")?;
    let mut robot = robot.with_chassis(figure.chassis().clone());
    (robot.aside, robot.heading, robot.goal_heading) = (figure.aside(), trip.heading, trip.goal_heading);
    Ok(robot)
}

pub(crate) fn path_to_wire(path: &Trajectory) -> wire2::Path {
    wire2::Path {
        figure: to_wire(&path.figure()),
        start: path.pose(0).to_bits(),
        poses: path.moves().map(|step| step.to.to_bits()).collect(),
        times: path.moves().flat_map(|step| [step.depart, step.arrive]).collect(),
    }
}

pub(crate) fn path_from_wire(body: Body, path: &wire2::Path, graph: &Graph) -> Result<Trajectory, Rejection> {
    require(path.poses.len() <= MAX_MOVES && path.times.len() == 2 * path.poses.len(), "a trajectory is uneven")?;
    let step = |(&to, times): (&u64, &[f64])| TimedMove { to: Pose::from_bits(to), depart: times[0], arrive: times[1] };
    let moves = path.poses.iter().zip(path.times.chunks(2)).map(step).collect();
    let figure = from_wire(body, path.figure.as_ref())?;
    Trajectory::driving(graph, &figure, Pose::from_bits(path.start), moves).map_err(malformed)
}

fn points(numbers: &[f64]) -> Result<Vec<Point>, Rejection> {
    let (pairs, odd) = numbers.as_chunks();
    let points: Vec<_> = pairs.iter().map(|&[x, y]| Point::new(x, y)).collect();
    require(odd.is_empty() && points.iter().copied().all(is_on_earth), "a point is out of range").map(|()| points)
}
