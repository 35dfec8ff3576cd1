//! Between the state machine's terms, which are nodes, and robot.proto's, which are metres and names.

use std::collections::BTreeMap;
use std::sync::Arc;

use giveway_api::fleet::Seating;
use giveway_api::robot::{self as api, closure::Shape, place};
use giveway_formats::{Place, PlanFile, PlanRobot, PlanStatus, Resolved, Stats, is_same_name};
use giveway_plan::{Graph, MAX_COORDINATE, NodeId, Point, Rect, RobotId, RobotPlan};
use giveway_protocol::{Closure, Command, Phase, Route, Sighting, Status};
use prost::Message;
use xxhash_rust::xxh3::xxh3_64;

/// Metres by which a point may miss a node, however short its lanes.
const POINTING: f64 = 1.5;

/// A map, as one robot's callers see it.
pub(crate) struct Places {
    graph: Arc<Graph>,
    radius: f64,
    station_at: BTreeMap<NodeId, String>,
}

impl Places {
    pub fn new(graph: Arc<Graph>, radius: f64) -> Self {
        let station_at = graph.stations().iter().rev().map(|(name, &node)| (node, name.clone())).collect();
        Self { graph, radius, station_at }
    }

    pub fn node(&self, node: NodeId) -> api::Node {
        api::Node {
            index: node.0,
            position: Some(self.position(node)),
            label: self.graph.label(node).unwrap_or_default().to_owned(),
            station: self.station_at.get(&node).cloned().unwrap_or_default(),
        }
    }

    fn position(&self, node: NodeId) -> api::Point {
        point(self.graph.position(node))
    }

    pub fn stations(&self) -> api::Stations {
        let station = |(name, &node): (&String, _)| api::Station { name: name.clone(), node: Some(self.node(node)) };
        api::Stations { stations: self.graph.stations().iter().map(station).collect() }
    }

    pub fn find(&self, place: Option<api::Place>) -> Result<NodeId, String> {
        let resolve = |place: Place| {
            place.resolve(&self.graph, self.radius).map(|found| found.node).map_err(|cause| cause.to_string())
        };
        match place.and_then(|place| place.place).ok_or("no place is given")? {
            // A name that spells a position would snap to a node, and the robot be held where it is not.
            place::Place::Station(name) => match Place::Station(name).resolve(&self.graph, self.radius) {
                Ok(Resolved { note: Some(note), .. }) => Err(format!("give a position as a point: {note}")),
                found => found.map(|found| found.node).map_err(|cause| cause.to_string()),
            },
            place::Place::Point(at) => resolve(checked(Some(at))?.into()),
            place::Place::Near(at) => Ok(self.graph.nearest(checked(Some(at))?)),
            place::Place::Index(index) => Some(NodeId(index))
                .filter(|&node| self.graph.contains(node))
                .ok_or_else(|| format!("there is no node {index}: the map has {}", self.graph.node_count())),
            place::Place::Label(label) => (self.graph.nodes())
                .filter_map(|node| Some((self.graph.label(node)?, node)))
                .filter(|(own, _)| is_same_name(own, &label))
                .min_by_key(|(own, _)| *own != label)
                .map(|(_, node)| node)
                .ok_or_else(|| format!("no node has the label {label:?}")),
        }
    }

    /// The node that somebody means who points at `at`.
    pub fn near(&self, at: Point) -> Result<NodeId, String> {
        let node = self.graph.nearest(at);
        let (there, neighbours) = (self.graph.position(node), self.graph.neighbours(node).iter());
        let reach = neighbours.map(|&next| there.distance(self.graph.position(next))).fold(POINTING, f64::max);
        (at.distance(there) <= reach)
            .then_some(node)
            .ok_or_else(|| format!("no node is near {at}: the nearest is at {there}"))
    }

    /// Where a robot is that says it stands at `place`. A point is taken as it is.
    pub fn locate(&self, place: Option<api::Place>, heading: Option<f64>) -> Result<Command, String> {
        let position = match place {
            Some(api::Place { place: Some(place::Place::Point(at)) }) => {
                let at = checked(Some(at))?;
                Place::from(at).locate(&self.graph, self.radius).map_err(|cause| cause.to_string())?;
                at
            }
            _ if heading.is_none() => return Ok(Command::Relocated { node: self.find(place)? }),
            _ => self.graph.position(self.find(place)?),
        };
        Ok(Command::Located { position, heading })
    }

    pub fn shape(&self, shape: Option<Shape>) -> Result<Closure, String> {
        Ok(match shape.ok_or("a closure needs an area or a lane")? {
            Shape::Area(area) => Closure::Area(Rect::spanning(checked(area.corner)?, checked(area.opposite)?)),
            Shape::Lane(lane) => Closure::Lane(self.find(lane.one_end)?, self.find(lane.other_end)?),
        })
    }

    pub fn closure(&self, name: String, closure: Closure) -> api::Closure {
        let end = |node| Some(api::Place { place: Some(place::Place::Point(self.position(node))) });
        let shape = match closure {
            Closure::Area(area) => {
                Some(Shape::Area(api::Area { corner: Some(point(area.min)), opposite: Some(point(area.max)) }))
            }
            Closure::Lane(one, other) => Some(Shape::Lane(api::Lane { one_end: end(one), other_end: end(other) })),
            _ => None,
        };
        api::Closure { name, shape }
    }

    /// Without the revision and the refusals, which the machine does not know.
    pub fn status(&self, id: &RobotId, incarnation: u64, status: Status) -> api::Status {
        api::Status {
            id: id.to_string(),
            incarnation,
            revision: 0,
            phase: phase(status.phase).into(),
            detail: status.detail,
            waiting_for: ids(&status.waiting_for),
            priority: status.priority.map(|priority| priority as u32),
            round: status.round,
            goal: status.goal.map(|goal| self.node(goal)),
            request_id: status.request,
            reached: status.reached,
            route: status.route.map(|route| self.route(&route)),
            hazards: ids(&status.hazards),
            refusals: Vec::new(),
        }
    }

    fn route(&self, route: &Route) -> api::Route {
        let moves = route.moves.iter().map(|step| api::Move {
            id: step.id,
            to: Some(self.node(step.to)),
            speed_limit: self.graph.lane(step.from, step.to).and_then(|lane| lane.speed_limit),
            seconds: step.arrive - step.depart,
        });
        api::Route { at: Some(self.node(route.at)), moves: moves.collect(), cleared: route.cleared as u32 }
    }

    pub fn sighting(&self, sighting: &Sighting) -> api::Sighting {
        let line = |nodes: &[NodeId]| nodes.iter().map(|&node| self.position(node)).collect();
        api::Sighting {
            id: sighting.id.to_string(),
            radius: sighting.body.radius,
            speed: sighting.body.speed,
            connected: sighting.connected,
            priority: sighting.priority.map(|priority| priority as u32),
            position: Some(point(sighting.position)),
            off_route: sighting.off_route,
            goal: sighting.goal.map(|goal| self.node(goal)),
            route: sighting
                .route
                .first()
                .map(|_| point(sighting.position))
                .into_iter()
                .chain(sighting.route.iter().skip(1).map(|&node| self.position(node)))
                .collect(),
            cleared: sighting.cleared as u32,
            proposal: line(&sighting.proposal),
            waiting_for: ids(&sighting.waiting_for),
        }
    }

    pub fn plan(&self, robots: &[RobotPlan]) -> api::Plan {
        let waypoint = |(time, at): (f64, Point)| api::Waypoint { time, x: at.x, y: at.y };
        let robots = robots.iter().map(|robot| api::RobotPlan {
            id: robot.id.to_string(),
            radius: robot.trajectory.body().radius,
            speed: robot.trajectory.body().speed,
            priority: robot.priority as u32,
            path: robot.trajectory.waypoints(&self.graph).map(waypoint).collect(),
            lower_bound: robot.lower_bound,
            unsolved: robot.unsolved.clone(),
        });
        let plan = api::Plan { digest: 0, robots: robots.collect() };
        api::Plan { digest: xxh3_64(&plan.encode_to_vec()), ..plan }
    }
}

pub(crate) fn seating(seating: Option<giveway_protocol::Seating>, ready: bool) -> Seating {
    let Some(seating) = seating else { return Seating { ready, ..Seating::default() } };
    Seating {
        ready,
        fleet: seating.fleet,
        record: seating.record,
        voters: ids(&seating.voters),
        missing: ids(&seating.missing),
        may_fail: seating.may_fail.map(|count| count as u32),
        witnesses: ids(&seating.witnesses),
        rival: seating.rival,
    }
}

/// A daemon's plan in the form of the plan file, with the totals of those daemons whose `stats` are given.
pub fn plan_file(plan: api::Plan, stats: &[api::Stats]) -> PlanFile {
    let arriving = plan.robots.iter().filter(|robot| robot.unsolved.is_none());
    let lower_bound = arriving.filter_map(|robot| robot.lower_bound).fold(0.0, |sum, bound| sum + bound);
    let mut file = PlanFile::new(plan.robots.into_iter().map(plan_robot).collect());
    file.stats.lower_bound = lower_bound;
    count_into(&mut file.stats, stats);
    file
}

pub(crate) fn count_into(totals: &mut Stats, stats: &[api::Stats]) {
    let sum = |count: fn(&api::Stats) -> u64| stats.iter().map(count).sum();
    let last = |time: fn(&api::Stats) -> Option<f64>| stats.iter().filter_map(time).reduce(f64::max);
    totals.broadcasts = sum(|stats| stats.broadcasts);
    totals.messages = sum(|stats| stats.sent.unwrap_or_default().messages);
    totals.bytes = sum(|stats| stats.sent.unwrap_or_default().bytes);
    totals.searches = sum(|stats| stats.searches);
    totals.interrupts = sum(|stats| stats.interrupts);
    totals.rounds = stats.iter().map(|stats| stats.rounds).max().unwrap_or_default();
    if let (Some(agreed), Some(settled)) = (last(|stats| stats.roster_agreed_at), last(|stats| stats.settled_at)) {
        totals.planning_seconds = (settled - agreed).max(0.0);
    }
}

fn plan_robot(plan: api::RobotPlan) -> PlanRobot {
    let mut robot = PlanRobot::default();
    (robot.id, robot.radius, robot.speed, robot.priority) = (plan.id, plan.radius, plan.speed, plan.priority.into());
    robot.status = if plan.unsolved.is_some() { PlanStatus::Unsolved } else { PlanStatus::Planned };
    robot.reason = plan.unsolved;
    robot.path = plan.path.iter().map(|waypoint| [waypoint.time, waypoint.x, waypoint.y]).collect();
    robot
}

pub(crate) fn checked(position: Option<api::Point>) -> Result<Point, String> {
    let api::Point { x, y } = position.ok_or("no position is given")?;
    let in_range = x.abs() <= MAX_COORDINATE && y.abs() <= MAX_COORDINATE;
    in_range
        .then_some(Point::new(x, y))
        .ok_or_else(|| format!("({x}, {y}) is not within {MAX_COORDINATE} m of the origin"))
}

pub(crate) fn point(Point { x, y }: Point) -> api::Point {
    api::Point { x, y }
}

fn ids(robots: &[RobotId]) -> Vec<String> {
    robots.iter().map(ToString::to_string).collect()
}

fn phase(phase: Phase) -> api::Phase {
    match phase {
        Phase::Joining => api::Phase::Joining,
        Phase::Planning => api::Phase::Planning,
        Phase::Settled => api::Phase::Settled,
        Phase::Driving => api::Phase::Driving,
        Phase::Waiting => api::Phase::Waiting,
        Phase::Blocked => api::Phase::Blocked,
        Phase::Arrived => api::Phase::Arrived,
        Phase::Idle => api::Phase::Idle,
        Phase::OffRoute => api::Phase::OffRoute,
        Phase::Left => api::Phase::Left,
        Phase::Failed => api::Phase::Failed,
        _ => api::Phase::Unspecified,
    }
}

#[cfg(test)]
mod tests {
    use giveway_plan::Point;

    use super::*;

    #[test]
    fn a_name_that_spells_a_position_never_snaps_and_a_label_matches_in_either_form() {
        let graph = Graph::roadmap(vec![Point::new(0.0, 0.0), Point::new(2.0, 0.0)], Vec::new()).unwrap();
        let places = Places::new(graph.with_labels([(NodeId(1), "e\u{301}".to_owned())].into()).unwrap().into(), 0.3);
        let find = |place| places.find(Some(api::Place { place: Some(place) }));
        assert_eq!(find(place::Place::Station("2, 0".to_owned())), Ok(NodeId(1)));
        assert!(find(place::Place::Station("2.3, 0".to_owned())).unwrap_err().contains("as a point"));
        assert_eq!(find(place::Place::Label("\u{e9}".to_owned())), Ok(NodeId(1)));
    }
}
