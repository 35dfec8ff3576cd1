//! Robots that start closer together than their bodies allow.

use std::collections::{BTreeMap, HashMap};

use giveway_plan::internal::Figure;
use giveway_plan::{Graph, Point, Robot};

/// At most `limit` pairs that overlap at their starts, by index, the earlier first.
pub(super) fn crowded_starts(graph: &Graph, robots: &[Robot], limit: usize) -> Vec<[usize; 2]> {
    let stands: Vec<_> = robots.iter().map(|robot| Figure::of(robot).stand(graph, robot.start_pose())).collect();
    // A grid for each size of robot, so that one giant does not put all the others in one square.
    let size = |robot: usize| (2e3 * robots[robot].body.radius).ceil() as u64;
    let size = |robot: usize| size(robot).next_power_of_two();
    let square = |robot: usize, millimetres: u64| {
        let Point { x, y } = robots[robot].position(graph) * (1e3 / millimetres as f64);
        (x.floor() as i64, y.floor() as i64)
    };
    let mut grids: BTreeMap<u64, HashMap<(i64, i64), Vec<usize>>> = BTreeMap::new();
    for robot in 0..robots.len() {
        grids.entry(size(robot)).or_default().entry(square(robot, size(robot))).or_default().push(robot);
    }
    let mut pairs = Vec::new();
    for one in 0..robots.len() {
        for (&side, grid) in grids.range(size(one)..) {
            let (x, y) = square(one, side);
            let around = (x - 1..=x + 1).flat_map(|x| (y - 1..=y + 1).map(move |y| (x, y)));
            let near = around.filter_map(|square| grid.get(&square)).flatten().copied();
            let met = near.filter(|&other| (side > size(one) || other > one) && stands[one].overlaps(&stands[other]));
            pairs.extend(met.map(|other| [one.min(other), one.max(other)]));
        }
        if pairs.len() >= limit {
            break;
        }
    }
    pairs.sort_unstable();
    pairs.truncate(limit);
    pairs
}
