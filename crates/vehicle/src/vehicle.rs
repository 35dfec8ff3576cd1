//! A simulated robot's body. It has no clock and no I/O, so it serves real daemons too.

use std::collections::VecDeque;
use std::f64::consts::FRAC_PI_2;
use std::sync::Arc;

use giveway_formats::PlanRobot;
use giveway_plan::internal::{Figure, Heading, Pose, Track};
use giveway_plan::{Chassis, Graph, NodeId, Point, Robot, RobotId};
use rand::RngExt;

use crate::random::{Purpose, Random, stream};
use crate::throttle::{Phase, braking, exit_speed, next_phase};

/// The longest stall, in durations of the lane.
const LONGEST_STALL: f64 = 10.0;
/// The most seconds between two marks while speed changes or the way bends.
const FINE: f64 = 0.1;

/// A cleared move.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Leg {
    pub id: u64,
    pub from: Pose,
    pub to: Pose,
}

/// A cleared move that the robot cannot drive.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("robot {robot} was cleared for move {} from node {} to node {}, which is no lane from node {}", leg.id, leg.from.node().0, leg.to.node().0, at.0)]
pub struct BadLeg {
    robot: RobotId,
    leg: Leg,
    at: NodeId,
}

/// Where a robot is at one time. Between two marks it moves and turns evenly.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Mark {
    pub time: f64,
    pub position: Point,
    /// Radians. `None` for a plain disc, and until a robot that was given none first moves.
    pub heading: Option<f64>,
}

/// A robot that drives what is cleared, as fast as its limits allow but for its stalls.
///
/// Give it each route with [`clear`](Self::clear), call [`advance`](Self::advance) at
/// [`next_change`](Self::next_change), and report [`reached`](Self::reached) to the daemon.
/// Times are seconds from the start of the trace, and never go back.
#[derive(Clone, Debug)]
pub struct Vehicle {
    graph: Arc<Graph>,
    robot: Robot,
    /// As its daemon plans it, and as it really moves.
    figure: Figure,
    real: Figure,
    stall_chance: f64,
    random: Random,
    pose: Pose,
    reached: Option<u64>,
    legs: VecDeque<Leg>,
    /// When its motion last changed, and how it then stood on the first leg.
    last: Mark,
    state: State,
    /// The same for its next change, unless it stands.
    next: Option<(Mark, State)>,
    halted: bool,
    marks: Option<Vec<Mark>>,
}

#[derive(Clone, Copy, Debug, Default)]
struct State {
    /// Of the first leg.
    share: f64,
    speed: f64,
    /// The share from which it stalls on this leg, and for how many seconds yet.
    stall: Option<(f64, f64)>,
}

impl Vehicle {
    /// It stands at the robot's start. `stall` is the chance of a stall on each lane.
    pub fn new(graph: Arc<Graph>, robot: &Robot, stall: f64, seed: u64) -> Self {
        let pose = robot.start_pose();
        let last = Mark { time: 0.0, position: robot.position(&graph), heading: pose.heading.map(Heading::radians) };
        Self {
            graph,
            robot: robot.clone(),
            figure: Figure::of(robot),
            real: Figure::of(robot),
            stall_chance: stall,
            random: stream(seed, Purpose::Stalls, robot.listed as usize),
            pose,
            reached: None,
            legs: VecDeque::new(),
            last,
            state: State::default(),
            next: None,
            halted: false,
            marks: Some(vec![last]),
        }
    }

    /// Its daemon takes it for a plain disc, so it finds out for itself where to stop and turn.
    pub fn planned_as_disc(self) -> Self {
        let figure = Figure::new(self.real.body(), &Chassis::default(), self.real.aside());
        Self { figure, pose: self.pose.facing(None), ..self }
    }

    /// Keeps no path, so that memory stays flat.
    pub fn untraced(self) -> Self {
        Self { marks: None, ..self }
    }

    /// Takes the cleared moves of a route. Those that it already has, or has finished, are skipped.
    pub fn clear(&mut self, now: f64, legs: impl IntoIterator<Item = Leg>) -> Result<(), BadLeg> {
        self.advance(now);
        let (was_idle, known) = (self.is_idle(), self.legs.len());
        for leg in legs {
            let (newest, at) = self.legs.back().map_or((self.reached, self.pose), |last| (Some(last.id), last.to));
            if Some(leg.id) > newest {
                if !at.serves(leg.from) || !self.figure.allows(&self.graph, leg.from, leg.to) {
                    self.legs.truncate(known);
                    return Err(BadLeg { robot: self.robot.id.clone(), leg, at: at.node() });
                }
                self.legs.push_back(leg);
            }
        }
        if was_idle && !self.is_idle() {
            self.mark(Mark { time: now, ..self.last });
            self.begin_leg();
        }
        Ok(())
    }

    /// When it next reaches a node, stalls, or changes its speed or its way. `None` while it stands.
    pub fn next_change(&self) -> Option<f64> {
        self.next.map(|(mark, _)| mark.time)
    }

    pub fn advance(&mut self, now: f64) {
        while let Some((mark, state)) = self.next.filter(|(mark, _)| mark.time <= now) {
            self.mark(mark);
            self.state = state;
            if state.share < 1.0 {
                self.next = self.next_mark();
            } else {
                let leg = self.legs.pop_front().expect("it drove a leg");
                (self.pose, self.reached) = (leg.to, Some(leg.id));
                self.begin_leg();
            }
        }
    }

    /// Stops as soon as it can, even between nodes, or drives on.
    pub fn halt(&mut self, now: f64, halted: bool) {
        self.advance(now);
        if std::mem::replace(&mut self.halted, halted) == halted {
            return;
        }
        match self.next {
            // A change of speed is short, and is only true at its ends.
            Some((_, next)) if next.speed != self.state.speed => return,
            Some((until, next)) => {
                let (state, part) = (&mut self.state, part_of(self.last.time, until.time, now));
                let has_waited = next.stall.is_none() && state.share == next.share;
                state.share += (next.share - state.share) * part;
                state.stall =
                    state.stall.map(|(share, left)| (share, if has_waited { left * (1.0 - part) } else { left }));
            }
            None => {}
        }
        self.mark(self.mark_at(now));
        self.next = self.next_mark();
    }

    /// The last move finished.
    pub fn reached(&self) -> Option<u64> {
        self.reached
    }

    /// The last node reached, or the one near its place off the graph.
    pub fn node(&self) -> NodeId {
        self.pose.node()
    }

    pub fn pose(&self) -> Pose {
        self.pose
    }

    pub fn figure(&self) -> &Figure {
        &self.figure
    }

    /// Whether it has driven all that was cleared.
    pub fn is_idle(&self) -> bool {
        self.legs.is_empty()
    }

    /// Where it is at `now`, which is no later than the next change.
    pub fn position(&self, now: f64) -> Point {
        self.mark_at(now).position
    }

    pub fn mark_at(&self, now: f64) -> Mark {
        let (from, to) = (self.last, self.next.map_or(self.last, |(mark, _)| mark));
        let part = part_of(from.time, to.time, now);
        let heading = from.heading.zip(to.heading).map(|(from, to)| from + turn(from, to) * part);
        Mark { time: now, position: from.position + (to.position - from.position) * part, heading }
    }

    /// Where it has been, up to its last change.
    pub fn trace(&self) -> PlanRobot {
        traced(&self.graph, &self.robot, self.marks.as_deref().unwrap_or(&[Mark { time: 0.0, ..self.last }]))
    }

    /// The marks since the last call, which then are no longer in its trace.
    pub fn take_marks(&mut self) -> Vec<Mark> {
        self.marks.as_mut().map(std::mem::take).unwrap_or_default()
    }

    /// The cleared moves not yet finished.
    #[doc(hidden)]
    pub fn legs(&self) -> &VecDeque<Leg> {
        &self.legs
    }

    /// The two ends of its present uniform motion. One that stands has no second end.
    #[doc(hidden)]
    pub fn motion(&self) -> (Mark, Option<Mark>) {
        (self.last, self.next.map(|(mark, _)| mark))
    }

    /// Voids its moves and puts it somewhere, as a person would.
    #[doc(hidden)]
    pub fn place(&mut self, now: f64, position: Point, heading: Option<f64>) {
        let (figure, pose) = self.figure.put(&self.graph, position, heading);
        self.put(now, figure, pose);
    }

    #[doc(hidden)]
    pub fn put(&mut self, now: f64, figure: Figure, pose: Pose) {
        self.mark(self.mark_at(now));
        let (position, heading) = (figure.position(&self.graph, pose), pose.heading.map(Heading::radians));
        self.mark(Mark { time: now, position, heading });
        self.legs.clear();
        self.real = Figure::new(self.robot.body, &self.robot.chassis, figure.aside());
        (self.figure, self.pose, self.reached, self.state, self.next) = (figure, pose, None, State::default(), None);
    }

    /// It takes on a load, or sets it down, and drives as it did.
    #[doc(hidden)]
    pub fn resize(&mut self, now: f64, size: &Figure) {
        self.figure = Figure::new(size.body(), size.chassis(), self.figure.aside());
        if self.is_idle() {
            self.mark(Mark { time: now, ..self.last });
        }
    }

    /// It drives on as it did, on a map that has its place and its moves under other numbers. If `node` lacks one of
    /// them, nothing changes.
    #[doc(hidden)]
    pub fn renumber(
        &mut self,
        graph: Arc<Graph>,
        (figure, pose): (Figure, Pose),
        node: impl Fn(NodeId) -> Option<NodeId>,
    ) -> Option<()> {
        let mut at = pose;
        let carry = |leg: &Leg| {
            let place = if leg.from.is_at(leg.to) { at } else { node(leg.to.node())?.into() };
            let to = place.facing(leg.to.heading);
            Some(Leg { id: leg.id, from: std::mem::replace(&mut at, to).facing(leg.from.heading), to })
        };
        self.legs = self.legs.iter().map(carry).collect::<Option<_>>()?;
        self.real = Figure::new(self.robot.body, &self.robot.chassis, figure.aside());
        (self.graph, self.figure, self.pose) = (graph, figure, pose);
        Some(())
    }

    fn track(&self, leg: &Leg) -> Track<'_> {
        let lacks_heading = self.real.has_heading() && leg.to.heading.is_none();
        let to = if lacks_heading { self.real.arriving(&self.graph, leg.from, leg.to) } else { leg.to };
        self.real.track(&self.graph, leg.from, to)
    }

    fn begin_leg(&mut self) {
        let speed = if self.is_idle() { 0.0 } else { self.state.speed };
        // A stall that it could not brake for on the last lane goes on into this one.
        let stall = self.state.stall.filter(|_| speed > 0.0).map(|(_, seconds)| (0.0, seconds));
        self.state = State { share: 0.0, speed, stall };
        if let Some(leg) = self.legs.front() {
            let (track, is_lane) = (self.track(leg), !leg.from.is_at(leg.to));
            let (seconds, first) = (track.seconds, track.at(0.0).1);
            // A heading that was never given is whichever it first needs.
            self.last.heading = self.last.heading.or(self.real.has_heading().then_some(first));
            if is_lane && self.random.random::<f64>() < self.stall_chance {
                let (share, stall) = (self.random.random::<f64>(), self.random.random::<f64>() * LONGEST_STALL);
                self.state.stall = Some((share, seconds * stall));
            }
        }
        self.next = self.next_mark();
    }

    fn next_mark(&self) -> Option<(Mark, State)> {
        let (leg, Self { last, state, .. }) = (self.legs.front()?, self);
        if self.halted && state.speed == 0.0 {
            return None;
        }
        let track = self.track(leg);
        let after = |seconds: f64, state: State| {
            let (position, heading) = track.at(state.share);
            Some((Mark { time: last.time + seconds, position, heading: last.heading.and(Some(heading)) }, state))
        };
        let to_face = last.heading.filter(|_| leg.from.heading.is_none() && state.share == 0.0 && state.speed == 0.0);
        if let Some((heading, angle)) = to_face.map(|it| (it, turn(it, track.at(0.0).1))).filter(|it| it.1.abs() > 1e-6)
        {
            // Its daemon did not know how it stood, and has cleared all round it.
            let angle = angle.clamp(-FRAC_PI_2, FRAC_PI_2);
            let time = last.time + angle.abs() / self.real.chassis().turning();
            return Some((Mark { time, heading: Some(heading + angle), ..*last }, *state));
        }
        if track.metres == 0.0 {
            // Half a turn would not show which way it goes.
            let share = if state.share < 0.5 && track.angle() > FRAC_PI_2 + 0.1 { 0.5 } else { 1.0 };
            let seconds = track.angle() / self.real.chassis().turning() * (share - state.share);
            return after(seconds, State { share, ..State::default() });
        }
        let stall = state.stall.filter(|&(share, _)| share <= state.share);
        if let Some((_, seconds)) = stall.filter(|_| state.speed == 0.0) {
            return Some((Mark { time: last.time + seconds, ..*last }, State { stall: None, ..*state }));
        }
        let until = state.stall.filter(|_| stall.is_none()).map_or(1.0, |(share, _)| share);
        let until = until.min(track.knot_after(state.share));
        let (left, acceleration) = (track.metres * (1.0 - state.share), self.real.acceleration());
        let phase = if acceleration == f64::INFINITY {
            Phase { metres: left, from: track.top, to: track.top }
        } else if self.halted || stall.is_some() {
            braking(state.speed, left, acceleration)
        } else {
            let exit = exit_speed(&track, self.legs.iter().skip(1).map(|leg| self.track(leg)), acceleration);
            next_phase(state.speed, left, track.top, exit, acceleration)
        };
        let room = track.metres * (until - state.share);
        let is_even = phase.from == phase.to && !track.is_curved();
        let phase = phase.within(room).first_part(if is_even { f64::INFINITY } else { FINE });
        let share = if phase.metres >= room - 1e-9 { until } else { state.share + phase.metres / track.metres };
        let is_over = acceleration == f64::INFINITY || phase.to < 1e-4 && phase.to < phase.from;
        let speed = if is_over { 0.0 } else { phase.to };
        after(phase.seconds(), State { share, speed, ..*state })
    }

    fn mark(&mut self, mark: Mark) {
        self.last = Mark { time: mark.time.max(self.last.time), ..mark };
        let is_new = |known: &Mark| (known.time, known.position) != (self.last.time, self.last.position);
        if let Some(marks) = self.marks.as_mut().filter(|marks| marks.last().is_none_or(is_new)) {
            marks.push(self.last);
        }
    }
}

/// The trace of a robot that has passed these marks.
pub fn traced(graph: &Graph, robot: &Robot, marks: &[Mark]) -> PlanRobot {
    let mut traced = PlanRobot::new(&robot.id, robot.body, &robot.chassis, robot.heading);
    let resting = || Figure::of(robot).resting_heading(graph, robot.start_pose());
    write_marks(&mut traced, marks, robot.chassis.has_heading().then(resting));
    traced
}

/// `resting` is the heading of a robot that never shows one, or `None` for a plain disc.
pub fn write_marks(traced: &mut PlanRobot, marks: &[Mark], resting: Option<f64>) {
    traced.path = marks.iter().map(|mark| [mark.time, mark.position.x, mark.position.y]).collect();
    let Some(mut known) = resting.map(|resting| marks.iter().find_map(|mark| mark.heading).unwrap_or(resting)) else {
        return;
    };
    let heading = |mark: &Mark| {
        known = mark.heading.unwrap_or(known);
        Heading::from_radians(known).radians()
    };
    traced.headings = marks.iter().map(heading).collect();
}

fn part_of(since: f64, until: f64, now: f64) -> f64 {
    if until > since { ((now - since) / (until - since)).clamp(0.0, 1.0) } else { 0.0 }
}

fn turn(from: f64, to: f64) -> f64 {
    Heading::from_radians(from).turn_to(Heading::from_radians(to))
}

#[cfg(test)]
mod tests {
    use giveway_plan::{Body, Connectivity, Raster};

    use super::*;

    fn vehicle(stall: f64) -> Vehicle {
        let graph = Graph::grid(Raster::new(50, 1, 1.0, vec![true; 50]).unwrap(), Connectivity::Four).unwrap();
        Vehicle::new(graph.into(), &Robot::new("a", Body::new(0.3, 2.0), NodeId(0), NodeId(0)), stall, 1)
    }

    fn legs(count: u32) -> impl Iterator<Item = Leg> {
        (0..count).map(|step| Leg { id: step.into(), from: NodeId(step).into(), to: NodeId(step + 1).into() })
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
