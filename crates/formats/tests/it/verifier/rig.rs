//! Robots, maps and files built by hand.

use std::sync::Arc;

use giveway_formats::{PlanFile, PlanRobot, Rejection, Verdict, verify, verify_trace};
use giveway_plan::{Body, Chassis, Connectivity, Footprint, Graph, Lane, NodeId, Point, Problem, Raster, Robot};

/// `[t, x, y, heading]` waypoints.
pub type Poses<'a> = &'a [[f64; 4]];

pub const TRUCK: &[[f64; 2]] = &[[1.4, 0.4], [-0.6, 0.4], [-0.6, -0.4], [1.4, -0.4]];
pub const DISC: &[[f64; 2]] = &[];

pub fn points(spots: &[[f64; 2]]) -> Vec<Point> {
    spots.iter().map(|&[x, y]| Point::new(x, y)).collect()
}

/// A disc has a radius of 0.35 m.
pub fn entry(id: &str, footprint: &[[f64; 2]], poses: Poses) -> PlanRobot {
    let mut robot = PlanRobot::default();
    (robot.id, robot.radius, robot.speed, robot.footprint) = (id.to_owned(), 0.35, 1.0, footprint.to_vec());
    (robot.path, robot.headings) = poses.iter().map(|&[t, x, y, heading]| ([t, x, y], heading)).unzip();
    robot
}

/// Judges a trace of two robots, and checks that their order makes no difference.
#[track_caller]
pub fn pair(a: (&[[f64; 2]], Poses), b: (&[[f64; 2]], Poses)) -> Result<Verdict, Rejection> {
    let (a, b) = (entry("a", a.0, a.1), entry("b", b.0, b.1));
    let swapped = verify_trace(&PlanFile::new(vec![b.clone(), a.clone()]));
    let verdict = verify_trace(&PlanFile::new(vec![a, b]));
    assert_eq!(verdict.is_ok(), swapped.is_ok());
    verdict
}

pub fn grid(rows: &[&str]) -> Graph {
    let free = rows.iter().flat_map(|row| row.chars()).map(|cell| cell == '.').collect();
    Graph::grid(Raster::new(rows[0].len(), rows.len(), 1.0, free).unwrap(), Connectivity::Four).unwrap()
}

pub fn roadmap(nodes: &[[f64; 2]], lanes: &[[u32; 2]]) -> Graph {
    Graph::roadmap(points(nodes), lanes.iter().map(|&[from, to]| Lane::new(NodeId(from), NodeId(to))).collect())
        .unwrap()
}

pub fn robot(graph: &Graph, start: [f64; 2], goal: [f64; 2], set: impl FnOnce(&mut Chassis)) -> Robot {
    let mut chassis = Chassis::default();
    set(&mut chassis);
    let [start, goal] = [start, goal].map(|[x, y]| graph.nearest(Point::new(x, y)));
    Robot::new("a", Body::default(), start, goal).with_chassis(chassis)
}

pub fn truck(chassis: &mut Chassis) {
    chassis.footprint = Some(Footprint::new(&points(TRUCK)).unwrap());
}

/// Judges a plan for one robot. The file says nothing of its chassis, and that it is solved.
pub fn alone(graph: &Graph, robot: &Robot, poses: Poses) -> Result<Verdict, Rejection> {
    verify(&PlanFile::new(vec![entry("a", DISC, poses)]), &problem(graph, vec![robot.clone()]))
}

pub fn problem(graph: &Graph, robots: Vec<Robot>) -> Problem {
    Problem::new(Arc::new(graph.clone()), robots, 0.0).unwrap()
}
