//! Cleared moves as paths that a controller can follow.

use std::f64::consts::PI;

use giveway_adapter::Corridor;
use giveway_adapter::geometry::{between, direction, distance, rest_of, thinned, wrapped};
use giveway_api::robot::Point;

/// Metres between two poses, as Nav2's own planners space them.
const SPACING: f64 = 0.05;
/// No goal is extended beyond so many poses.
const MOST_POSES: usize = 1000;
/// A controller turns the shorter way, so a footprint does a turn of more radians than this in two.
const PLAIN_TURN: f64 = 2.6;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Pose {
    pub at: Point,
    pub heading: f64,
}

/// What one goal holds: a turn on the spot, or drives that never come back on themselves.
pub struct Stretch {
    /// How many moves it finishes. The first half of a turn finishes none.
    pub moves: usize,
    pub is_turn: bool,
    pub is_backwards: bool,
    pub poses: Vec<Pose>,
}

impl Stretch {
    /// The longest from `robot`, which is on the corridor's first move. That must be cleared.
    pub fn ahead(corridor: Corridor<'_>, robot: Pose, tolerance: f64) -> Self {
        if let Some(turn) = corridor.shapes[0].turn {
            let end = corridor.shapes[0].heading.unwrap_or(robot.heading);
            let left = turn / 2.0 - wrapped(robot.heading - (end - turn / 2.0));
            let is_whole =
                left.abs() <= PLAIN_TURN || corridor.heading.is_none() || corridor.body.chassis.footprint.is_empty();
            let headings = [robot.heading, if is_whole { end } else { end - left / 2.0 }];
            let poses = headings.map(|heading| Pose { at: corridor.start, heading }).to_vec();
            return Self { moves: usize::from(is_whole), is_turn: true, is_backwards: false, poses };
        }
        let mut poses = drive(corridor, Some(robot.at));
        let mut moves = 1;
        while moves < corridor.cleared && corridor.shapes[moves].turn.is_none() && poses.len() < MOST_POSES {
            let before = poses.len();
            poses.extend(&drive(corridor.after(moves), None)[1..]);
            if comes_back(&poses, before, tolerance) {
                poses.truncate(before);
                break;
            }
            moves += 1;
        }
        Self { moves, is_turn: false, is_backwards: corridor.shapes[0].backwards, poses }
    }
}

/// The first `moves` of a corridor, for people.
pub fn outline(corridor: Corridor<'_>, moves: usize) -> Vec<Pose> {
    let lines = (0..moves).flat_map(|index| thinned(&corridor.after(index).line(), 0.01).into_iter().skip(1));
    let mut points = Vec::from_iter([corridor.start].into_iter().chain(lines));
    points.dedup();
    let heading = |index: usize| points.get(index.max(1)).map_or(0.0, |&to| direction(points[index.max(1) - 1], to));
    (0..points.len()).map(|index| Pose { at: points[index], heading: heading(index) }).collect()
}

/// The corridor's first move, or the rest of it.
fn drive(corridor: Corridor<'_>, from: Option<Point>) -> Vec<Pose> {
    let whole = thinned(&corridor.line(), 0.002);
    let rear = if corridor.shapes[0].backwards { PI } else { 0.0 };
    let line = from.map_or(whole.clone(), |point| rest_of(&whole, point));
    let mut poses = Vec::new();
    // The first segment may have been cut to nothing, so its direction is taken from the whole line.
    for (ends, uncut) in line.windows(2).zip(whole[whole.len() - line.len()..].windows(2)) {
        let (heading, steps) =
            (direction(uncut[0], uncut[1]) + rear, (distance(ends[0], ends[1]) / SPACING).ceil().max(1.0));
        let shares = (u32::from(!poses.is_empty())..=steps as u32).map(|step| f64::from(step) / steps);
        poses.extend(shares.map(|share| Pose { at: between(ends[0], ends[1], share), heading }));
    }
    poses
}

/// A controller skips to the nearest pose of its path, and stops once it is near the last.
fn comes_back(poses: &[Pose], first_new: usize, tolerance: f64) -> bool {
    let mut metres = vec![0.0];
    poses.windows(2).for_each(|pair| metres.push(metres[metres.len() - 1] + distance(pair[0].at, pair[1].at)));
    (first_new..poses.len()).any(|new| {
        (0..first_new).any(|old| {
            let apart = distance(poses[old].at, poses[new].at);
            apart < 2.0 * tolerance && metres[new] - metres[old] > 2.0 * apart + SPACING
        })
    })
}
