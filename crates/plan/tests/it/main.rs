//! The planners against searches that share no code with them.

mod excerpts;
mod fleets;
mod imports;
mod motion;
mod offline;
mod single;

use std::sync::Arc;

use giveway_plan::{Body, Connectivity, Graph, NodeId, Point, Raster, Robot, Trajectory};
use rand::RngExt;
use rand_pcg::Pcg64;

/// `cells` cells that hang together, on a floor of this size.
fn random_grid(
    random: &mut Pcg64,
    (columns, rows): (usize, usize),
    cells: usize,
    connectivity: Connectivity,
) -> Arc<Graph> {
    let mut free = vec![false; columns * rows];
    free[random.random_range(0..columns * rows)] = true;
    // A cell with one free neighbour is the likeliest next, which makes corridors and dead ends.
    while free.iter().filter(|&&cell| cell).count() < cells {
        let (x, y) = (random.random_range(0..columns), random.random_range(0..rows));
        let around = [(x.wrapping_sub(1), y), (x + 1, y), (x, y.wrapping_sub(1)), (x, y + 1)];
        let neighbours = around.iter().filter(|&&(x, y)| x < columns && y < rows && free[y * columns + x]).count();
        free[y * columns + x] |= neighbours == 1 || neighbours > 1 && random.random_bool(0.05);
    }
    Arc::new(Graph::grid(Raster::new(columns, rows, 1.0, free).unwrap(), connectivity).unwrap())
}

fn distinct_nodes(random: &mut Pcg64, graph: &Graph, count: usize) -> Vec<NodeId> {
    let mut nodes: Vec<_> = graph.nodes().collect();
    (0..count).map(|_| nodes.swap_remove(random.random_range(0..nodes.len()))).collect()
}

fn random_robots(random: &mut Pcg64, graph: &Graph, count: usize) -> Vec<Robot> {
    let ends = distinct_nodes(random, graph, count).into_iter().zip(distinct_nodes(random, graph, count));
    let robot = |((start, goal), index): (_, u32)| {
        let mut robot = Robot::new(index.to_string(), Body::default(), start, goal);
        robot.listed = index;
        robot
    };
    ends.zip(0..).map(robot).collect()
}

/// Rooms of five by five cells, with a door two cells wide in each wall.
fn rooms(side: usize, cell: f64) -> Arc<Graph> {
    let is_wall = |along: usize, across: usize| across % 6 == 5 && !matches!(along % 6, 2 | 3);
    let free = (0..side * side).map(|at| !is_wall(at % side, at / side) && !is_wall(at / side, at % side)).collect();
    Arc::new(Graph::grid(Raster::new(side, side, cell, free).unwrap(), Connectivity::Four).unwrap())
}

fn position(graph: &Graph, trajectory: &Trajectory, time: f64) -> Point {
    let points: Vec<_> = trajectory.waypoints(graph).collect();
    match points.windows(2).find(|pair| time < pair[1].0) {
        Some(&[(since, from), (until, to)]) => from + (to - from) * ((time - since) / (until - since)),
        _ => points[points.len() - 1].1,
    }
}

/// The least room between the two discs, from 50 samples a second.
fn sampled_room(graph: &Graph, a: &Trajectory, b: &Trajectory) -> f64 {
    let times = (0..=(a.arrival().max(b.arrival()) * 50.0).ceil() as u32).map(|tick| f64::from(tick) / 50.0);
    let least =
        times.map(|time| position(graph, a, time).distance(position(graph, b, time))).fold(f64::INFINITY, f64::min);
    least - a.body().radius - b.body().radius
}
