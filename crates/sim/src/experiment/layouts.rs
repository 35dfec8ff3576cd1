//! The floors and fleets of the built-in experiments.

use std::f64::consts::TAU;
use std::fmt::Write;
use std::sync::Arc;

use giveway_plan::{Body, Connectivity, Graph, NodeId, Point, Problem, Raster, Robot};
use giveway_vehicle::internal::reachable;
use rand::RngExt;
use rand::seq::SliceRandom;

use crate::random::{Purpose, stream};

/// The paper's floor is this many metres square.
const FLOOR: f64 = 20.0;
pub(super) const PAPER_BODY: Body = Body::new(0.4, 1.0);
const PAPER_WAIT: f64 = 0.5;
const PAPER_TRIP: std::ops::RangeInclusive<f64> = 5.0..=10.0;
const CLUTTERED_SIDE: usize = 32;

/// Robots on circles, each of which crosses to the opposite side.
pub(super) struct Superconflict {
    pub name: &'static str,
    /// Seconds for CA, SDPP, ADPP and IADPP in the paper's table.
    pub published: [f64; 4],
    circles: &'static [Circle],
}

/// Its centre, how many robots stand on it, and the radii for the first and the last of them.
type Circle = ([f64; 2], usize, [f64; 2]);

/// The paper's widths are read as radii: eight robots do not fit on a circle 2 m across.
pub(super) const SUPERCONFLICTS: [Superconflict; 4] = {
    const MIDDLE: [f64; 2] = [10.0, 10.0];
    const QUARTERS: [[f64; 2]; 4] = [[5.0, 5.0], [15.0, 5.0], [5.0, 15.0], [15.0, 15.0]];
    const WIDE: [f64; 2] = [4.0, 4.0];
    const NARROW: [f64; 2] = [2.0, 2.0];
    [
        Superconflict { name: "single", published: [10.30, 26.24, 11.91, 9.50], circles: &[(MIDDLE, 8, WIDE)] },
        Superconflict {
            name: "four-homogeneous",
            published: [45.81, 26.97, 13.86, 11.62],
            circles: &[(QUARTERS[0], 8, WIDE), (QUARTERS[1], 8, WIDE), (QUARTERS[2], 8, WIDE), (QUARTERS[3], 8, WIDE)],
        },
        Superconflict {
            name: "four-heterogeneous",
            published: [9.084, 16.01, 4.89, 2.59],
            circles: &[
                (QUARTERS[0], 4, WIDE),
                (QUARTERS[1], 4, WIDE),
                (QUARTERS[2], 8, NARROW),
                (QUARTERS[3], 8, NARROW),
            ],
        },
        Superconflict { name: "spiral", published: [6.15, 21.02, 17.64, 3.77], circles: &[(MIDDLE, 8, [2.0, 6.0])] },
    ]
};

impl Superconflict {
    /// The paper does not say how its circles lie on the grid, so each seed but zero turns them at random.
    pub fn problem(&self, seed: u64) -> Problem {
        let graph = grid(60, FLOOR / 60.0, vec![true; 3600], Connectivity::Eight);
        let turn = if seed == 0 { 0.0 } else { stream(seed, Purpose::Instances, 0).random_range(0.0..TAU) };
        let mut trips = Vec::new();
        for &([x, y], count, [first, last]) in self.circles {
            trips.extend((0..count).map(|index| {
                let angle = turn + TAU * index as f64 / count as f64;
                let radius = first + (last - first) * index as f64 / (count - 1) as f64;
                let (centre, spoke) = (Point::new(x, y), Point::new(angle.cos(), angle.sin()) * radius);
                (graph.nearest(centre + spoke), graph.nearest(centre - spoke))
            }));
        }
        problem(graph, PAPER_BODY, trips, PAPER_WAIT)
    }
}

/// The paper's random scenario: distinct starts, distinct goals, and trips of 5 to 10 m as the crow flies.
pub(super) fn paper_random(robots: usize, radius: f64, seed: u64) -> Problem {
    let graph = grid(20, FLOOR / 20.0, vec![true; 400], Connectivity::Four);
    let mut random = stream(seed, Purpose::Instances, robots);
    let (mut starts, mut goals): (Vec<_>, Vec<_>) = (graph.nodes().collect(), graph.nodes().collect());
    let mut trips = Vec::new();
    while trips.len() < robots {
        let (start, goal) = (random.random_range(0..starts.len()), random.random_range(0..goals.len()));
        if PAPER_TRIP.contains(&graph.position(starts[start]).distance(graph.position(goals[goal]))) {
            trips.push((starts.swap_remove(start), goals.swap_remove(goal)));
        }
    }
    problem(graph, Body::new(radius, PAPER_BODY.speed), trips, PAPER_WAIT)
}

/// A 32 by 32 grid with a tenth of its cells blocked, and random trips. A larger fleet holds each smaller one.
pub(super) fn cluttered(robots: usize, seed: u64) -> Problem {
    let mut random = stream(seed, Purpose::Instances, 0);
    loop {
        let free = (0..CLUTTERED_SIDE * CLUTTERED_SIDE).map(|_| random.random_bool(0.9)).collect();
        let graph = grid(CLUTTERED_SIDE, 1.0, free, Connectivity::Four);
        let joined = reachable(&graph, NodeId(0), graph.lanes().map(|lane| (lane.from, lane.to)).collect());
        let mut starts: Vec<_> = graph.nodes().filter(|node| joined[node.index()]).collect();
        if 2 * starts.len() > graph.node_count() {
            let mut goals = starts.clone();
            starts.shuffle(&mut random);
            goals.shuffle(&mut random);
            return problem(graph, Body::default(), starts.into_iter().zip(goals).take(robots).collect(), 1.0);
        }
    }
}

/// One of the problems above as a scenario file.
pub(super) fn scenario_file(problem: &Problem, about: &str) -> String {
    let graph = problem.graph();
    let cells = graph.cells().expect("every layout is a grid");
    let mut text = format!("# {about}\nversion = 1\n\n[map]\n");
    let mut line = |line: String| writeln!(text, "{line}").expect("a string takes any text");
    if graph.node_count() == cells.columns() * cells.rows() {
        line(format!("grid = [{}, {}]", cells.columns(), cells.rows()));
    } else {
        line("rows = [".to_owned());
        for y in 0..cells.rows() as i64 {
            let row: String =
                (0..cells.columns() as i64).map(|x| if cells.is_free(x, y) { '.' } else { '@' }).collect();
            line(format!("    \"{row}\","));
        }
        line("]".to_owned());
    }
    let has_diagonals = graph.nodes().any(|node| graph.neighbours(node).len() > 4);
    line(format!("cell = {:?}\nconnectivity = {}", cells.cell(), if has_diagonals { 8 } else { 4 }));
    let Body { radius, speed } = problem.robots()[0].body;
    line(format!("\n[defaults]\nradius = {radius:?}\nspeed = {speed:?}\nwait_step = {:?}", problem.wait_step()));
    let place =
        |node| format!("{:?}", [graph.position(node).x, graph.position(node).y].map(|m| (m * 1e6).round() / 1e6));
    for robot in problem.robots() {
        line(format!(
            "\n[[robots]]\nid = \"{}\"\nstart = {}\ngoal = {}",
            robot.id,
            place(robot.start),
            place(robot.goal)
        ));
    }
    text
}

fn grid(side: usize, cell: f64, free: Vec<bool>, connectivity: Connectivity) -> Graph {
    Raster::new(side, side, cell, free).and_then(|cells| Graph::grid(cells, connectivity)).expect("the grid is valid")
}

fn problem(graph: Graph, body: Body, trips: Vec<(NodeId, NodeId)>, wait_step: f64) -> Problem {
    let robots =
        trips.iter().enumerate().map(|(index, &(start, goal))| Robot::new(format!("A{index:02}"), body, start, goal));
    Problem::new(Arc::new(graph), robots.collect(), wait_step).expect("the robots stand apart")
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    use giveway_formats::{ProblemOptions, load_problem};

    use super::*;

    fn assert_holds(file: &Path, problem: &Problem) {
        let read = load_problem(file, &ProblemOptions::default()).unwrap();
        assert_eq!((read.value.robots(), read.value.wait_step()), (problem.robots(), problem.wait_step()));
        assert_eq!(read.value.graph().fingerprint(), problem.graph().fingerprint());
        assert!(read.notes.is_empty(), "{:?}", read.notes);
    }

    #[test]
    fn the_examples_are_the_scenarios_that_the_experiment_runs() {
        let examples = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../examples/paper");
        for layout in &SUPERCONFLICTS {
            assert_holds(&examples.join(format!("{}.toml", layout.name)), &layout.problem(0));
        }
        assert_holds(&examples.join("random-60.toml"), &paper_random(60, PAPER_BODY.radius, 0));
    }

    #[test]
    fn real_daemons_get_the_problem_that_is_simulated() {
        let (folder, problem) = (tempfile::tempdir().unwrap(), cluttered(25, 3));
        std::fs::write(folder.path().join("x.toml"), scenario_file(&problem, "A test.")).unwrap();
        assert_holds(&folder.path().join("x.toml"), &problem);
    }

    #[test]
    fn robots_stand_apart_however_the_circles_turn() {
        for seed in 0..25 {
            assert_eq!(SUPERCONFLICTS.each_ref().map(|layout| layout.problem(seed).robots().len()), [8, 32, 24, 8]);
        }
    }
}
