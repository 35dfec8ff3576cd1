//! A simulated robot's body. It has no clock and no I/O, so it serves real daemons too.

use std::collections::VecDeque;
use std::sync::Arc;

use giveway_formats::PlanRobot;
use giveway_plan::{Body, Graph, NodeId, Point, Robot, RobotId};
use rand::RngExt;

use crate::random::{Purpose, Random, stream};

/// The longest stall, in durations of the lane.
const LONGEST_STALL: f64 = 10.0;

/// A cleared move.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Leg {
    pub id: u64,
    pub from: NodeId,
    pub to: NodeId,
}

/// A cleared move that the robot cannot drive.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("robot {robot} was cleared for move {} from node {} to node {}, which is no lane from node {}", leg.id, leg.from.0, leg.to.0, at.0)]
pub struct BadLeg {
    robot: RobotId,
    leg: Leg,
    at: NodeId,
}

/// A robot that drives what is cleared, at full speed but for its stalls.
///
/// Give it each route with [`clear`](Self::clear), call [`advance`](Self::advance) at
/// [`next_change`](Self::next_change), and report [`reached`](Self::reached) to the daemon.
/// Times are seconds from the start of the trace, and never go back.
#[derive(Clone, Debug)]
pub struct Vehicle {
    graph: Arc<Graph>,
    id: RobotId,
    body: Body,
    stall: f64,
    random: Random,
    node: NodeId,
    reached: Option<u64>,
    legs: VecDeque<Leg>,
    /// When and where its motion last changed.
    last: (f64, Point),
    /// The rest of the first leg, as seconds from the point before and the next point.
    ahead: VecDeque<(f64, Point)>,
    halted: bool,
    path: Option<Vec<[f64; 3]>>,
}

impl Vehicle {
    /// It stands at the robot's start. `stall` is the chance of a stall on each lane.
    pub fn new(graph: Arc<Graph>, robot: &Robot, stall: f64, seed: u64) -> Self {
        let start = graph.position(robot.start);
        Self {
            graph,
            id: robot.id.clone(),
            body: robot.body,
            stall,
            random: stream(seed, Purpose::Stalls, robot.listed as usize),
            node: robot.start,
            reached: None,
            legs: VecDeque::new(),
            last: (0.0, start),
            ahead: VecDeque::new(),
            halted: false,
            path: Some(vec![[0.0, start.x, start.y]]),
        }
    }

    /// Keeps no path, so that memory stays flat.
    pub fn untraced(self) -> Self {
        Self { path: None, ..self }
    }

    /// Takes the cleared moves of a route. Those that it already has, or has finished, are skipped.
    pub fn clear(&mut self, now: f64, legs: impl IntoIterator<Item = Leg>) -> Result<(), BadLeg> {
        self.advance(now);
        for leg in legs {
            let (newest, at) = self.legs.back().map_or((self.reached, self.node), |last| (Some(last.id), last.to));
            if Some(leg.id) > newest {
                if leg.from != at || self.graph.lane(leg.from, leg.to).is_none() {
                    return Err(BadLeg { robot: self.id.clone(), leg, at });
                }
                self.legs.push_back(leg);
            }
        }
        if self.ahead.is_empty() && !self.legs.is_empty() {
            self.mark(now, self.last.1);
            self.begin_leg();
        }
        Ok(())
    }

    /// When it next reaches a node, stalls or drives on. `None` while it stands.
    pub fn next_change(&self) -> Option<f64> {
        self.heading().map(|(time, _)| time)
    }

    pub fn advance(&mut self, now: f64) {
        while let Some((time, point)) = self.heading().filter(|&(time, _)| time <= now) {
            self.mark(time, point);
            self.ahead.pop_front();
            if self.ahead.is_empty() {
                let leg = self.legs.pop_front().expect("it drove a leg");
                (self.node, self.reached) = (leg.to, Some(leg.id));
                self.begin_leg();
            }
        }
    }

    /// Stops at once, even between nodes, or drives on.
    pub fn halt(&mut self, now: f64, halted: bool) {
        self.advance(now);
        if halted != self.halted {
            let here = self.position(now);
            if let Some(next) = self.ahead.front_mut().filter(|_| halted) {
                next.0 -= (now - self.last.0).max(0.0);
            }
            self.mark(now, here);
            self.halted = halted;
        }
    }

    /// The last move finished.
    pub fn reached(&self) -> Option<u64> {
        self.reached
    }

    /// The last node reached.
    pub fn node(&self) -> NodeId {
        self.node
    }

    /// Whether it has driven all that was cleared.
    pub fn is_idle(&self) -> bool {
        self.legs.is_empty()
    }

    /// Where it is at `now`, which is no later than the next change.
    pub fn position(&self, now: f64) -> Point {
        let (since, from) = self.last;
        match self.heading() {
            Some((until, to)) if until > since => {
                from + (to - from) * ((now - since) / (until - since)).clamp(0.0, 1.0)
            }
            _ => from,
        }
    }

    /// Where it has been, up to its last change.
    pub fn trace(&self) -> PlanRobot {
        let mut robot = PlanRobot::default();
        (robot.id, robot.radius, robot.speed) = (self.id.to_string(), self.body.radius, self.body.speed);
        robot.path = self.path.clone().unwrap_or_else(|| vec![[0.0, self.last.1.x, self.last.1.y]]);
        robot
    }

    /// The cleared moves not yet finished.
    #[doc(hidden)]
    pub fn legs(&self) -> &VecDeque<Leg> {
        &self.legs
    }

    /// The two ends of its present uniform motion. One that stands has no second end.
    #[doc(hidden)]
    pub fn motion(&self) -> ((f64, Point), Option<(f64, Point)>) {
        (self.last, self.heading())
    }

    /// Voids its moves and puts it somewhere, as a person would.
    #[doc(hidden)]
    pub fn place(&mut self, now: f64, position: Point) {
        self.mark(now, self.position(now));
        self.mark(now, position);
        self.legs.clear();
        self.ahead.clear();
        (self.node, self.reached) = (self.graph.nearest(position), None);
    }

    fn heading(&self) -> Option<(f64, Point)> {
        self.ahead.front().filter(|_| !self.halted).map(|&(duration, point)| (self.last.0 + duration, point))
    }

    fn begin_leg(&mut self) {
        let Some(leg) = self.legs.front() else { return };
        let (from, to) = (self.graph.position(leg.from), self.graph.position(leg.to));
        let mut duration = self.graph.travel_time(leg.from, leg.to, self.body.speed).expect("the lane was checked");
        if self.random.random::<f64>() < self.stall {
            let (share, stall) = (self.random.random::<f64>(), self.random.random::<f64>() * LONGEST_STALL);
            let stop = from + (to - from) * share;
            self.ahead.extend([(duration * share, stop), (duration * stall, stop)]);
            duration *= 1.0 - share;
        }
        self.ahead.push_back((duration, to));
    }

    fn mark(&mut self, time: f64, point: Point) {
        self.last = (time.max(self.last.0), point);
        let waypoint = [self.last.0, point.x, point.y];
        if let Some(path) = self.path.as_mut().filter(|path| path.last() != Some(&waypoint)) {
            path.push(waypoint);
        }
    }
}

#[cfg(test)]
mod tests {
    use giveway_plan::{Connectivity, Raster};

    use super::*;

    fn vehicle(stall: f64) -> Vehicle {
        let graph = Graph::grid(Raster::new(50, 1, 1.0, vec![true; 50]).unwrap(), Connectivity::Four).unwrap();
        Vehicle::new(graph.into(), &Robot::new("a", Body::new(0.3, 2.0), NodeId(0), NodeId(0)), stall, 1)
    }

    fn legs(count: u32) -> impl Iterator<Item = Leg> {
        (0..count).map(|step| Leg { id: step.into(), from: NodeId(step), to: NodeId(step + 1) })
    }

    #[test]
    fn it_drives_each_cleared_move_once_and_no_further() {
        let mut vehicle = vehicle(0.0);
        vehicle.clear(1.0, legs(1)).unwrap();
        vehicle.clear(4.0, legs(2)).unwrap();
        vehicle.advance(100.0);
        assert_eq!((vehicle.reached(), vehicle.next_change()), (Some(1), None));
        let expected = [[0.0, 0.0], [1.0, 0.0], [1.5, 1.0], [4.0, 1.0], [4.5, 2.0]];
        assert_eq!(vehicle.trace().path, expected.map(|[time, x]| [time, x, 0.0]));
    }

    #[test]
    fn a_halt_stops_it_between_nodes() {
        let mut vehicle = vehicle(0.0);
        vehicle.clear(0.0, legs(1)).unwrap();
        vehicle.halt(0.25, true);
        assert_eq!((vehicle.position(9.0).x, vehicle.next_change()), (0.5, None));
        vehicle.halt(10.0, false);
        assert_eq!(vehicle.next_change(), Some(10.25));
    }

    #[test]
    fn stalls_delay_it_and_never_speed_it_up() {
        let mut vehicle = vehicle(1.0);
        vehicle.clear(0.0, legs(40)).unwrap();
        vehicle.advance(1e6);
        let trace = vehicle.trace();
        assert!((80.0..=220.0).contains(&trace.arrival()), "{}", trace.arrival());
        assert!(trace.path.windows(2).all(|pair| pair[1][1] - pair[0][1] <= 2.0 * (pair[1][0] - pair[0][0]) + 1e-9));
    }

    #[test]
    fn a_move_from_elsewhere_is_refused() {
        assert!(vehicle(0.0).clear(0.0, legs(3).skip(1)).is_err());
    }
}
