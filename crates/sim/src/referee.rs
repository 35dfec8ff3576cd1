//! The rules that a route must keep, checked against what a daemon has shown before and its robot has done.

use std::collections::VecDeque;

use giveway_plan::internal::Pose;
use giveway_plan::{Graph, Robot};
use giveway_vehicle::{Leg, Vehicle};

use crate::outcome::{Check, Violation};

/// How many finished moves a daemon may still show, because it has not yet heard of them.
const REMEMBERED_MOVES: usize = 256;

/// A route as a daemon shows it.
pub(crate) struct Shown<'a> {
    pub at: Pose,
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
                return fail(Check::Route, format!("move {} follows no lane from node {}", passed[0].id, at.node().0));
            }
            at = last.to;
        }
        for leg in fresh {
            let is_lane =
                vehicle.figure().allows(graph, leg.from, leg.to) && vehicle.figure().fits(graph, leg.from, leg.to);
            if leg.from != at || !is_lane {
                return fail(Check::Route, format!("move {} follows no lane from node {}", leg.id, at.node().0));
            }
            at = leg.to;
        }
        let begins = route.moves.get(finished).map_or(at, |leg| leg.from);
        if !vehicle.pose().serves(begins) {
            return fail(Check::Route, format!("it is at node {}, its route at {}", vehicle.node().0, begins.node().0));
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

    use giveway_plan::{Body, Connectivity, NodeId, Raster};

    use super::*;

    /// Shows a robot at node 0 of a 3 by 3 grid two moves with one cleared, and then a second route.
    fn second_route(seconds: f64, at: u32, moves: &[(u64, u32, u32)], cleared: usize) -> Option<Check> {
        let graph = Arc::new(Graph::grid(Raster::new(3, 3, 1.0, vec![true; 9]).unwrap(), Connectivity::Four).unwrap());
        let robot = Robot::new("a", Body::default(), NodeId(0), NodeId(2));
        let (mut vehicle, mut ledger) = (Vehicle::new(graph.clone(), &robot, 0.0, 0), Ledger::default());
        let leg = |&(id, from, to): &(u64, u32, u32)| Leg { id, from: NodeId(from).into(), to: NodeId(to).into() };
        let first = [(1, 0, 1), (2, 1, 2)].each_ref().map(leg);
        ledger.admit(&graph, &robot, &vehicle, &Shown { at: NodeId(0).into(), moves: &first, cleared: 1 }).unwrap();
        vehicle.clear(0.0, [first[0]]).unwrap();
        vehicle.advance(seconds);
        let moves: Vec<_> = moves.iter().map(leg).collect();
        let second = Shown { at: NodeId(at).into(), moves: &moves, cleared };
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
}
