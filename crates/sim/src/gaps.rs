//! How near robots come, by the verifier's geometry and its own. It shares no collision code with the planner.

use giveway_formats::{Placed, gap_between};
use giveway_plan::internal::{Figure, Pose};
use giveway_plan::{Graph, Point, Rect};
use giveway_vehicle::{Mark, Vehicle};

/// Metres of overlap that are no collision: between discs, and with a footprint or on a curve.
const SLACK: (f64, f64) = (1e-5, 1e-3);
/// The most metres that any part of a robot moves between two looks, where it is near another.
const LOOK: f64 = 0.04;

/// A straight piece of floor.
type Stretch = (Point, Point);

/// A uniform motion.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Motion {
    from: Mark,
    velocity: Point,
    spin: f64,
}

impl Motion {
    pub fn of(vehicle: &Vehicle) -> Self {
        let (from, next) = vehicle.motion();
        let Some(to) = next.filter(|to| to.time > from.time) else {
            return Self { from, velocity: Point::default(), spin: 0.0 };
        };
        let rate = 1.0 / (to.time - from.time);
        let turn = from.heading.zip(vehicle.mark_at(to.time).heading).map_or(0.0, |(from, to)| to - from);
        Self { from, velocity: (to.position - from.position) * rate, spin: turn * rate }
    }

    pub fn is_moving(self) -> bool {
        self.velocity != Point::default()
    }

    fn at(self, time: f64) -> (Point, Option<f64>) {
        let seconds = (time - self.from.time).max(0.0);
        (self.from.position + self.velocity * seconds, self.from.heading.map(|it| it + self.spin * seconds))
    }

    /// The most metres a second that any part of the robot moves.
    fn pace(self, figure: &Figure) -> f64 {
        self.velocity.distance(Point::default()) + self.spin.abs() * figure.body().radius
    }
}

/// The room between two robots, with their slack: when both motions had begun, and at its least from then until `now`.
pub(crate) fn during([(one, own), (other, its)]: [(Motion, &Figure); 2], now: f64) -> (f64, f64) {
    let since = one.from.time.max(other.from.time).min(now);
    let apart = |time: f64| one.at(time).0 - other.at(time).0;
    let radii = own.body().radius + its.body().radius - SLACK.0;
    let discs = point_to_stretch(Point::default(), (apart(since), apart(now))) - radii;
    if discs >= 0.0 || own.footprint().or(its.footprint()).is_none() {
        return (apart(since).distance(Point::default()) - radii, discs);
    }
    let gap = |time| gap_between(&placed(own, one.at(time)), &placed(its, other.at(time))) + SLACK.1;
    let (first, pace) = (gap(since), one.pace(own) + other.pace(its));
    let (mut time, mut latest, mut least) = (since, first, first);
    while time < now && pace > 0.0 {
        time = now.min(time + latest.max(LOOK / 4.0) / pace);
        latest = gap(time);
        least = least.min(latest);
    }
    (first, least)
}

/// A move of a robot, or a stand if the poses are equal.
pub(crate) type Hold<'a> = (&'a Figure, [Pose; 2]);

/// What a robot may be on without asking anyone: where it stands, or its cleared, unfinished moves.
pub(crate) fn held(vehicle: &Vehicle) -> impl Iterator<Item = Hold<'_>> {
    let standing = vehicle.is_idle().then(|| [vehicle.pose(); 2]);
    vehicle.legs().iter().map(|leg| [leg.from, leg.to]).chain(standing).map(|poses| (vehicle.figure(), poses))
}

/// The room between all that two holds cover, with their slack.
pub(crate) fn between(graph: &Graph, one: Hold, other: Hold) -> f64 {
    let radii = one.0.body().radius + other.0.body().radius;
    let is_simple = |(figure, _): Hold| figure.footprint().is_none() && !graph.has_curves();
    if is_simple(one) && is_simple(other) {
        let [a, b] = [one, other].map(|(figure, poses)| poses.map(|pose| figure.position(graph, pose)).into());
        return between_stretches(a, b) - radii + SLACK.0;
    }
    if !bounds_of(graph, one).meets(bounds_of(graph, other)) {
        return f64::INFINITY;
    }
    let (mine, theirs) = (placings(graph, one), placings(graph, other));
    let is_near = |a: &Placed, b: &Placed| a.at.distance(b.at) < radii;
    let gaps = mine.iter().flat_map(|a| theirs.iter().filter(move |b| is_near(a, b)).map(move |b| gap_between(a, b)));
    gaps.fold(f64::INFINITY, f64::min) + SLACK.1
}

/// The robot at close steps along a hold.
pub(crate) fn placings<'a>(graph: &Graph, (figure, [from, to]): Hold<'a>) -> Vec<Placed<'a>> {
    let track = figure.track(graph, from, to);
    let steps = ((track.metres + track.angle() * figure.body().radius) / (3.0 * LOOK)).ceil().max(1.0);
    let at = |step: u32| track.at(f64::from(step) / steps);
    (0..=steps as u32).map(at).map(|(at, heading)| placed(figure, (at, to.heading.and(Some(heading))))).collect()
}

/// A footprint that has not shown its heading surely covers only its core.
fn placed(figure: &Figure, (at, heading): (Point, Option<f64>)) -> Placed<'_> {
    let corners = figure.footprint().filter(|_| heading.is_some()).map_or(&[][..], |footprint| footprint.corners());
    Placed { corners, radius: figure.core(), at, heading: heading.unwrap_or_default() }
}

fn bounds_of(graph: &Graph, (figure, [from, to]): Hold) -> Rect {
    let points = figure.track(graph, from, to).knots().map(|(point, _)| point);
    Rect::around(points).expect("a hold has ends").grown(figure.body().radius)
}

/// A box around a robot's body, throughout its present motion and on all that it holds.
/// Two robots whose boxes do not meet break no rule between them.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Bounds {
    low: Point,
    high: Point,
}

impl Bounds {
    pub fn of(graph: &Graph, vehicle: &Vehicle) -> Self {
        let corners = held(vehicle).map(|hold| bounds_of(graph, hold)).flat_map(|bounds| [bounds.min, bounds.max]);
        let Rect { min, max } = Rect::around(corners).expect("a robot holds something");
        Self { low: min, high: max }
    }

    pub fn meets(self, other: Self) -> bool {
        // With no branch, as nearly all are far apart but on no predictable side.
        (self.low.x <= other.high.x)
            & (other.low.x <= self.high.x)
            & (self.low.y <= other.high.y)
            & (other.low.y <= self.high.y)
    }
}

fn between_stretches(a: Stretch, b: Stretch) -> f64 {
    let side = |(from, to): Stretch, p: Point| (to.x - from.x) * (p.y - from.y) - (to.y - from.y) * (p.x - from.x);
    // The margin keeps stretches that lie on one line, but for rounding, from seeming to cross.
    let splits = |line: Stretch, ends: Stretch| side(line, ends.0) * side(line, ends.1) < -1e-18;
    if splits(a, b) && splits(b, a) {
        return 0.0;
    }
    [(a.0, b), (a.1, b), (b.0, a), (b.1, a)]
        .map(|(p, line)| point_to_stretch(p, line))
        .into_iter()
        .fold(f64::MAX, f64::min)
}

fn point_to_stretch(point: Point, (from, to): Stretch) -> f64 {
    let (along, offset) = (to - from, point - from);
    let square = along.x * along.x + along.y * along.y;
    let share = if square > 0.0 { ((offset.x * along.x + offset.y * along.y) / square).clamp(0.0, 1.0) } else { 0.0 };
    let rest = offset - along * share;
    (rest.x * rest.x + rest.y * rest.y).sqrt()
}

#[cfg(test)]
mod tests {
    use giveway_plan::{Body, Chassis, Footprint};

    use super::*;

    fn motion(time: f64, [x, y]: [f64; 2], [east, north]: [f64; 2], spin: f64) -> Motion {
        let from = Mark { time, position: Point::new(x, y), heading: Some(0.0) };
        Motion { from, velocity: Point::new(east, north), spin }
    }

    #[test]
    fn motions_that_cross_between_events_are_noticed() {
        let disc = &Figure::from(Body::new(0.25, 1.0));
        let pair =
            [(motion(0.0, [-1.0, 0.0], [1.0, 0.0], 0.0), disc), (motion(0.5, [0.0, -0.5], [0.0, 1.0], 0.0), disc)];
        assert_eq!(during(pair, 2.0).1, SLACK.0 - 0.5);
        assert_eq!(during(pair, 0.5).1, 0.5_f64.sqrt() - (0.5 - SLACK.0));
    }

    #[test]
    fn a_tail_that_swings_through_a_neighbour_is_noticed() {
        let corners = [[1.0, 0.4], [-1.0, 0.4], [-1.0, -0.4], [1.0, -0.4]].map(|[x, y]| Point::new(x, y));
        let mut chassis = Chassis::default();
        chassis.footprint = Footprint::new(&corners).ok();
        let truck = &Figure::new(Body::default(), &chassis, None);
        let beside = (motion(0.0, [0.0, 1.2], [0.0; 2], 0.0), truck);
        let (first, least) = during([(motion(0.0, [0.0; 2], [0.0; 2], 1.0), truck), beside], std::f64::consts::PI);
        assert!(first > 0.39 && least < -0.27, "{first} and {least}");
    }

    #[test]
    fn diagonals_that_cross_share_space() {
        let stretch = |a: f64, b: f64| (Point::new(0.0, a), Point::new(4.0, b));
        assert_eq!(between_stretches(stretch(0.0, 4.0), stretch(4.0, 0.0)), 0.0);
        assert_eq!(between_stretches(stretch(0.0, 0.0), stretch(3.0, 1.0)), 1.0);
    }
}
