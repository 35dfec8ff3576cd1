//! The safety rules of driving, checked with no code from the planner or the protocol.

use std::collections::VecDeque;

use giveway_plan::{Graph, NodeId, Point, Robot};
use giveway_vehicle::{Leg, Vehicle};

use crate::outcome::{Check, Violation};

/// Metres. Rounding is no collision.
const SLACK: f64 = 1e-5;
/// How many finished moves a daemon may still show, because it has not yet heard of them.
const REMEMBERED_MOVES: usize = 256;

/// A straight piece of floor.
pub(crate) type Stretch = (Point, Point);

/// A uniform motion.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Motion {
    since: f64,
    from: Point,
    velocity: Point,
}

impl Motion {
    pub fn of(vehicle: &Vehicle) -> Self {
        let ((since, from), heading) = vehicle.motion();
        let moving = heading.filter(|&(until, _)| until > since);
        let velocity = moving.map_or(Point::default(), |(until, to)| (to - from) * (1.0 / (until - since)));
        Self { since, from, velocity }
    }

    pub fn is_moving(self) -> bool {
        self.velocity != Point::default()
    }

    /// The least distance between the two, from when both had begun until `now`.
    pub fn closest(self, other: Self, now: f64) -> f64 {
        let since = self.since.max(other.since).min(now);
        let apart = |time: f64| self.at(time) - other.at(time);
        point_to_stretch(Point::default(), (apart(since), apart(now)))
    }

    fn at(self, time: f64) -> Point {
        self.from + self.velocity * (time - self.since).max(0.0)
    }
}

/// A box around a robot's body, throughout its present motion and on all that it holds.
/// Two robots whose boxes do not meet break no rule between them.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Bounds {
    low: Point,
    high: Point,
}

impl Bounds {
    pub fn of(graph: &Graph, vehicle: &Vehicle, radius: f64) -> Self {
        // One that was put down by hand may stand beside its node.
        let ((_, began), _) = vehicle.motion();
        let (mut low, mut high) = (began, began);
        for node in vehicle.legs().iter().map(|leg| leg.to).chain([vehicle.node()]) {
            let Point { x, y } = graph.position(node);
            (low, high) = (Point::new(low.x.min(x), low.y.min(y)), Point::new(high.x.max(x), high.y.max(y)));
        }
        let margin = Point::new(radius, radius);
        Self { low: low - margin, high: high + margin }
    }

    pub fn meets(self, other: Self) -> bool {
        // With no branch, as nearly all are far apart but on no predictable side.
        (self.low.x <= other.high.x)
            & (other.low.x <= self.high.x)
            & (self.low.y <= other.high.y)
            & (other.low.y <= self.high.y)
    }
}

pub(crate) fn keep_apart(check: Check, gap: f64, one: &Robot, other: &Robot, near: Point) -> Result<(), Violation> {
    let needed = one.body.radius + other.body.radius;
    if gap >= needed - SLACK {
        return Ok(());
    }
    let verb = if check == Check::Separation { "came" } else { "hold space" };
    Err((check, format!("{} and {} {verb} {gap:.3} m apart near {near}, and need {needed:.3} m", one.id, other.id)))
}

/// The floor that a robot may be on without asking anyone: where it stands, or its cleared, unfinished moves.
pub(crate) fn held<'a>(graph: &'a Graph, vehicle: &'a Vehicle) -> impl Iterator<Item = Stretch> + 'a {
    let standing = vehicle.is_idle().then(|| (vehicle.node(), vehicle.node()));
    let lanes = vehicle.legs().iter().map(|leg| (leg.from, leg.to));
    lanes.chain(standing).map(|(from, to)| (graph.position(from), graph.position(to)))
}

pub(crate) fn between_stretches(a: Stretch, b: Stretch) -> f64 {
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

/// A route as a daemon shows it.
pub(crate) struct Shown<'a> {
    pub at: NodeId,
    pub moves: &'a [Leg],
    pub cleared: usize,
}

/// What one daemon has told its robot so far, across restarts.
#[derive(Clone, Debug, Default)]
pub(crate) struct Ledger {
    /// The latest cleared moves, finished or not.
    cleared: VecDeque<Leg>,
    /// The moves shown last.
    shown: Vec<Leg>,
    highest_id: Option<u64>,
}

impl Ledger {
    /// Checks a route against all before it, and against what the vehicle has really done.
    pub fn admit(&mut self, graph: &Graph, robot: &Robot, vehicle: &Vehicle, route: &Shown) -> Result<(), Violation> {
        let fail = |check, cause: String| Err((check, format!("robot {}: {cause}", robot.id)));
        let finished = route.moves.partition_point(|leg| Some(leg.id) <= vehicle.reached());
        // Moves that were shown last time have passed. The last of them is checked again, to join them to the rest.
        let dropped = self.shown.partition_point(|old| route.moves.first().is_some_and(|leg| old.id < leg.id));
        let same = self.shown[dropped..].iter().zip(route.moves).take_while(|(old, leg)| old == leg).count();
        let (passed, fresh) = route.moves.split_at(same.saturating_sub(1));
        if let Some(pair) = fresh.windows(2).find(|pair| pair[0].id >= pair[1].id) {
            return fail(Check::MoveIds, format!("move {} follows move {}", pair[1].id, pair[0].id));
        }
        let is_known = |leg: &&Leg| {
            self.shown.binary_search_by_key(&leg.id, |old| old.id).is_ok_and(|index| self.shown[index] == **leg)
                || self.cleared.contains(leg)
        };
        if let Some(leg) = fresh.iter().take_while(|leg| Some(leg.id) <= self.highest_id).find(|leg| !is_known(leg)) {
            return fail(Check::MoveIds, format!("move id {} is used again", leg.id));
        }
        let cleared = route.moves.get(finished..route.cleared.max(finished));
        let Some(cleared) = cleared else { return fail(Check::Route, "more moves are cleared than exist".into()) };
        if let Some((_, leg)) = vehicle.legs().iter().enumerate().find(|&(index, leg)| cleared.get(index) != Some(leg))
        {
            return fail(Check::Clearance, format!("cleared move {} was taken back", leg.id));
        }
        let mut at = route.at;
        if let Some(last) = passed.last() {
            if passed[0].from != at {
                return fail(Check::Route, format!("move {} follows no lane from node {}", passed[0].id, at.0));
            }
            at = last.to;
        }
        for leg in fresh {
            let is_lane = graph.lane(leg.from, leg.to).is_some() && graph.fits(leg.from, leg.to, robot.body.radius);
            if leg.from != at || !is_lane {
                return fail(Check::Route, format!("move {} follows no lane from node {}", leg.id, at.0));
            }
            at = leg.to;
        }
        let begins = route.moves.get(finished).map_or(at, |leg| leg.from);
        if begins != vehicle.node() {
            return fail(Check::Route, format!("it is at node {}, its route at {}", vehicle.node().0, begins.0));
        }
        self.cleared.extend(&cleared[vehicle.legs().len()..]);
        self.cleared.drain(..self.cleared.len().saturating_sub(REMEMBERED_MOVES + cleared.len()));
        self.highest_id = self.highest_id.max(route.moves.last().map(|leg| leg.id));
        if (dropped, same, same) != (0, self.shown.len(), route.moves.len()) {
            route.moves.clone_into(&mut self.shown);
        }
        Ok(())
    }

    /// The robot has left its route, so its moves are void. Their ids stay used.
    pub fn void(&mut self) {
        *self = Self { highest_id: self.highest_id, ..Self::default() };
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use giveway_plan::{Body, Connectivity, Raster};

    use super::*;

    /// Shows a robot at node 0 of a 3 by 3 grid two moves with one cleared, and then a second route.
    fn second_route(seconds: f64, at: u32, moves: &[(u64, u32, u32)], cleared: usize) -> Option<Check> {
        let graph = Arc::new(Graph::grid(Raster::new(3, 3, 1.0, vec![true; 9]).unwrap(), Connectivity::Four).unwrap());
        let robot = Robot::new("a", Body::default(), NodeId(0), NodeId(2));
        let (mut vehicle, mut ledger) = (Vehicle::new(graph.clone(), &robot, 0.0, 0), Ledger::default());
        let leg = |&(id, from, to): &(u64, u32, u32)| Leg { id, from: NodeId(from), to: NodeId(to) };
        let first = [(1, 0, 1), (2, 1, 2)].each_ref().map(leg);
        ledger.admit(&graph, &robot, &vehicle, &Shown { at: NodeId(0), moves: &first, cleared: 1 }).unwrap();
        vehicle.clear(0.0, [first[0]]).unwrap();
        vehicle.advance(seconds);
        let moves: Vec<_> = moves.iter().map(leg).collect();
        let second = Shown { at: NodeId(at), moves: &moves, cleared };
        ledger.admit(&graph, &robot, &vehicle, &second).err().map(|(check, _)| check)
    }

    #[test]
    fn a_tail_may_be_replaced_and_progress_may_be_stale() {
        assert_eq!(second_route(0.5, 0, &[(1, 0, 1), (3, 1, 4)], 2), None);
        assert_eq!(second_route(5.0, 0, &[(1, 0, 1), (2, 1, 2)], 1), None);
        assert_eq!(second_route(5.0, 1, &[], 0), None);
    }

    #[test]
    fn each_broken_rule_is_noticed() {
        assert_eq!(second_route(0.5, 0, &[(1, 0, 1), (2, 1, 2)], 0), Some(Check::Clearance));
        assert_eq!(second_route(0.5, 0, &[(3, 0, 3)], 1), Some(Check::Clearance));
        assert_eq!(second_route(0.5, 0, &[(1, 0, 1), (2, 1, 4)], 1), Some(Check::MoveIds));
        assert_eq!(second_route(5.0, 1, &[(1, 1, 4)], 1), Some(Check::MoveIds));
        assert_eq!(second_route(0.5, 0, &[(1, 0, 1), (3, 1, 5)], 1), Some(Check::Route));
        assert_eq!(second_route(5.0, 0, &[(3, 0, 3)], 0), Some(Check::Route));
    }

    #[test]
    fn a_route_that_was_shown_before_is_still_checked_at_both_ends() {
        assert_eq!(second_route(0.5, 3, &[(1, 0, 1), (2, 1, 2)], 1), Some(Check::Route));
        assert_eq!(second_route(0.5, 0, &[(1, 0, 1), (2, 1, 2), (3, 4, 5)], 1), Some(Check::Route));
        assert_eq!(second_route(0.5, 0, &[(1, 0, 1), (2, 1, 2), (2, 2, 5)], 1), Some(Check::MoveIds));
    }

    #[test]
    fn motions_that_cross_between_events_are_noticed() {
        let east = Motion { since: 0.0, from: Point::new(-1.0, 0.0), velocity: Point::new(1.0, 0.0) };
        let north = Motion { since: 0.5, from: Point::new(0.0, -0.5), velocity: Point::new(0.0, 1.0) };
        assert_eq!(east.closest(north, 2.0), 0.0);
        assert_eq!(east.closest(north, 0.5), 0.5_f64.sqrt());
    }

    #[test]
    fn diagonals_that_cross_share_space() {
        let stretch = |a: f64, b: f64| (Point::new(0.0, a), Point::new(4.0, b));
        assert_eq!(between_stretches(stretch(0.0, 4.0), stretch(4.0, 0.0)), 0.0);
        assert_eq!(between_stretches(stretch(0.0, 0.0), stretch(3.0, 1.0)), 1.0);
    }
}
