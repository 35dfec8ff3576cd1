//! The goals that robots get after their first.

use std::collections::HashSet;
use std::sync::Arc;

use giveway_plan::internal::{Compass, Figure, Lanes, Pose};
use giveway_plan::{Chassis, Graph, NodeId, Problem, Robot, Settings, Work, World};
use rand::RngExt;

use crate::random::{Purpose, Random, stream};

/// One robot's further goals: those that its problem lists, or stations that it can reach and return from, or else any
/// such nodes. They depend only on the problem and the seed, and each that is drawn differs from the one before.
#[derive(Clone, Debug)]
pub struct Errands {
    places: Arc<[NodeId]>,
    last: NodeId,
    left: u32,
    choice: Choice,
}

#[derive(Clone, Debug)]
enum Choice {
    Drawn(Random),
    /// The index of the next.
    InOrder(usize),
}

impl Errands {
    /// `count` goals for each robot of the problem, in its order. A list may end sooner, but for a `count` of
    /// `u32::MAX` it begins again.
    pub fn for_fleet(problem: &Problem, count: u32, seed: u64) -> Vec<Self> {
        if !problem.tasks().is_empty() {
            let listed = problem.robots().iter().zip(problem.tasks());
            return listed.map(|(robot, tasks)| Self::listed(robot, tasks, count)).collect();
        }
        let graph = problem.graph();
        let mut regions: Vec<Region> = Vec::new();
        let world = World::new(graph.clone(), Settings::default());
        let mut places = |robot: &Robot| {
            let is_like = |region: &Region| {
                (region.radius, &region.chassis) == (robot.body.radius, &robot.chassis)
                    && region.holds[robot.goal.index()]
            };
            let index = regions.iter().position(is_like).unwrap_or_else(|| {
                regions.push(Region::around(&world, robot));
                regions.len() - 1
            });
            regions[index].places.clone()
        };
        let errands = problem.robots().iter().enumerate().map(|(index, robot)| Self {
            places: if count == 0 { Arc::default() } else { places(robot) },
            last: robot.goal,
            left: count,
            choice: Choice::Drawn(stream(seed, Purpose::Tasks, index)),
        });
        errands.collect()
    }

    /// Where a made-up job picks a load, and where it drops it. Chargers and parking places serve only if it lacks others.
    #[doc(hidden)]
    pub fn next_job(&mut self, graph: &Graph) -> Option<[NodeId; 2]> {
        let fixtures = graph.fixtures();
        let rank = |node: &NodeId| (fixtures.chargers().contains(node), fixtures.parking().contains(node));
        let best = *self.places.iter().min_by_key(|node| rank(node))?;
        let second = self.places.iter().filter(|&&node| node != best).map(rank).min()?;
        let is_for_work = |node: &NodeId| rank(node) <= second;
        let pick = self.find(is_for_work)?;
        Some([pick, self.find(|node| is_for_work(node) && *node != pick)?])
    }

    fn listed(robot: &Robot, tasks: &[NodeId], count: u32) -> Self {
        let (mut places, mut left, mut next) = (tasks.to_vec(), count.min(tasks.len() as u32), 0);
        // An endless run takes a goal that repeats the last for the end of a robot's work.
        if count == u32::MAX {
            places.dedup();
            places.pop_if(|last| tasks[0] == *last && tasks.iter().any(|task| task != last));
            left = if places.len() > 1 { count } else { places.len() as u32 };
            next = usize::from(places.len() > 1 && places[0] == robot.goal);
        }
        Self { places: places.into(), last: robot.goal, left, choice: Choice::InOrder(next) }
    }
}

impl Iterator for Errands {
    type Item = NodeId;

    fn next(&mut self) -> Option<NodeId> {
        self.left = self.left.checked_sub(1)?;
        let previous = self.last;
        match &mut self.choice {
            Choice::Drawn(random) => {
                while self.last == previous && self.places.len() > 1 {
                    self.last = self.places[random.random_range(0..self.places.len())];
                }
            }
            Choice::InOrder(next) => {
                self.last = self.places[*next];
                *next = (*next + 1) % self.places.len();
            }
        }
        Some(self.last)
    }
}

/// Nodes between all of which a robot can travel.
struct Region {
    radius: f64,
    chassis: Chassis,
    holds: Vec<bool>,
    places: Arc<[NodeId]>,
}

impl Region {
    fn around(world: &World, robot: &Robot) -> Self {
        let (graph, figure, home) = (world.graph(), Figure::new(robot.body, &robot.chassis, None), robot.goal);
        let lanes = || graph.lanes().filter(|lane| graph.fits(lane.from, lane.to, figure.core()));
        let outward = reachable(graph, home, lanes().map(|lane| (lane.from, lane.to)).collect());
        let homeward = reachable(graph, home, lanes().map(|lane| (lane.to, lane.from)).collect());
        let mut holds: Vec<bool> = outward.iter().zip(homeward).map(|(&out, back)| out && back).collect();
        if figure.footprint().is_some() && graph.walls().is_some() {
            holds.iter_mut().zip(round_trips(world, &figure, home)).for_each(|(holds, is_round)| *holds &= is_round);
        }
        let mut places: Vec<NodeId> = graph.stations().values().copied().filter(|node| holds[node.index()]).collect();
        places.sort();
        places.dedup();
        if places.len() < 2 {
            places = graph.nodes().filter(|node| holds[node.index()]).collect();
        }
        Self { radius: robot.body.radius, chassis: robot.chassis.clone(), holds, places: places.into() }
    }
}

/// By node: whether a footprint can get there from `home`, and back again however it has arrived.
fn round_trips(world: &World, figure: &Figure, home: NodeId) -> Vec<bool> {
    let (lanes, home) = (Lanes::new(world, figure), Pose::at(home));
    let back = Compass::measure(&lanes, [home; 2], f64::INFINITY, |_, _| Some(0.0), &mut Work::default(), &|| false);
    let back = back.expect("it is not cancelled");
    let mut verdicts = vec![None; world.graph().node_count()];
    let (mut open, mut seen) = (vec![home], HashSet::from([home]));
    while let Some(pose) = open.pop() {
        *verdicts[pose.node().index()].get_or_insert(true) &= back.covers(pose);
        open.extend(lanes.out_of(pose).map(|way| way.to).filter(|&next| seen.insert(next)));
    }
    verdicts.into_iter().map(|verdict| verdict == Some(true)).collect()
}

pub fn reachable(graph: &Graph, home: NodeId, mut lanes: Vec<(NodeId, NodeId)>) -> Vec<bool> {
    lanes.sort_unstable();
    let mut seen = vec![false; graph.node_count()];
    let mut open = vec![home];
    while let Some(node) = open.pop() {
        if !std::mem::replace(&mut seen[node.index()], true) {
            let onward = &lanes[lanes.partition_point(|lane| lane.0 < node)..];
            open.extend(onward.iter().take_while(|lane| lane.0 == node).map(|lane| lane.1));
        }
    }
    seen
}

#[cfg(test)]
mod tests {
    use giveway_plan::{Body, Lane, Point};

    use super::*;

    /// Nodes 0 to 2 are joined both ways, 3 has no way back and 4 no way in.
    fn goals(stations: &[u32]) -> Vec<u32> {
        let positions = (0..5).map(|x| Point::new(x.into(), 0.0)).collect();
        let lanes = [(0, 1), (1, 0), (1, 2), (2, 1), (2, 3), (4, 2)].map(|(a, b)| Lane::new(NodeId(a), NodeId(b)));
        let stations = stations.iter().map(|&node| (node.to_string(), NodeId(node))).collect();
        let graph = Graph::roadmap(positions, lanes.into()).unwrap().with_stations(stations).unwrap();
        let robot = Robot::new("a", Body::default(), NodeId(4), NodeId(0));
        let problem = Problem::new(graph.into(), vec![robot], 0.0).unwrap();
        Errands::for_fleet(&problem, 40, 7).remove(0).map(|node| node.0).collect()
    }

    #[test]
    fn goals_are_stations_with_a_way_there_and_back() {
        assert_eq!(goals(&[0, 2, 3, 4]), [2, 0].repeat(20));
    }

    #[test]
    fn listed_goals_come_in_order_and_only_an_endless_run_goes_round() {
        let listed = |tasks: &[u32], count| {
            let robot = Robot::new("a", Body::default(), NodeId(4), NodeId(0));
            let tasks: Vec<_> = tasks.iter().copied().map(NodeId).collect();
            Vec::from_iter(Errands::listed(&robot, &tasks, count).take(6).map(|node| node.0))
        };
        assert_eq!(listed(&[2, 2, 1], 9), [2, 2, 1]);
        assert_eq!(listed(&[2, 2, 1], 1), [2]);
        assert_eq!(listed(&[0, 2, 2, 1, 0], u32::MAX), [2, 1, 0, 2, 1, 0]);
        assert_eq!(listed(&[2, 2], u32::MAX), [2]);
        assert!(listed(&[], u32::MAX).is_empty());
    }

    #[test]
    fn without_two_such_stations_any_such_node_serves() {
        let goals = goals(&[3]);
        assert_eq!(goals.iter().copied().collect::<std::collections::BTreeSet<_>>(), [0, 1, 2].into());
        assert!(goals.windows(2).all(|pair| pair[0] != pair[1]));
    }
}
