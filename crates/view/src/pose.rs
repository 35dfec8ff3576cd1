//! Where a robot of a plan is, which way it faces, and the floor that it covers.

use std::f64::consts::{PI, TAU};

use giveway_formats::PlanRobot;

#[derive(Clone, Copy, Debug)]
pub struct Pose {
    pub at: [f64; 2],
    pub heading: Option<f64>,
}

impl Pose {
    pub fn of(robot: &PlanRobot, waypoint: usize) -> Self {
        let [_, x, y] = robot.path[waypoint];
        Self { at: [x, y], heading: robot.headings.get(waypoint).copied() }
    }

    /// The headings must be [`unwound`].
    pub fn towards(self, next: Self, fraction: f64) -> Self {
        let mix = |from: f64, to: f64| from + (to - from) * fraction;
        let heading = self.heading.zip(next.heading).map(|(from, to)| mix(from, to));
        Self { at: [0, 1].map(|axis| mix(self.at[axis], next.at[axis])), heading }
    }

    /// Where a point of the robot lies on the floor.
    pub fn place(self, [ahead, left]: [f64; 2]) -> [f64; 2] {
        let (sin, cos) = self.heading.unwrap_or(0.0).sin_cos();
        [self.at[0] + ahead * cos - left * sin, self.at[1] + ahead * sin + left * cos]
    }
}

/// The same headings, each within half a turn of the one before, so that they can be mixed like any numbers.
pub fn unwound(headings: &[f64]) -> Vec<f64> {
    let mut before = 0.0;
    let unwind = |heading: &f64| {
        let turn = (heading % TAU - before) % TAU;
        before += if turn.abs() > PI { turn - TAU.copysign(turn) } else { turn };
        before
    };
    headings.iter().map(unwind).collect()
}

/// Whether there is a footprint, and a heading to draw it at.
pub fn has_outline(robot: &PlanRobot) -> bool {
    !robot.footprint.is_empty() && !robot.headings.is_empty()
}

/// The radius of the disc about the turning point that holds the robot.
pub fn reach(robot: &PlanRobot) -> f64 {
    robot.footprint.iter().map(|&[x, y]| x.hypot(y)).reduce(f64::max).unwrap_or(robot.radius)
}

/// From the turning point straight ahead to the robot's edge.
pub fn nose(robot: &PlanRobot) -> f64 {
    let sides = robot.footprint.iter().zip(robot.footprint.iter().cycle().skip(1));
    let crossing = sides.filter(|(from, to)| from[1] * to[1] <= 0.0 && from[1] != to[1]);
    crossing
        .map(|(from, to)| from[0] + (to[0] - from[0]) * from[1] / (from[1] - to[1]))
        .reduce(f64::max)
        .unwrap_or(robot.radius)
}

/// When the robot last moves or turns.
pub fn rest_time(robot: &PlanRobot) -> f64 {
    let last_turn = robot.headings.windows(2).rposition(|pair| pair[0] != pair[1]);
    last_turn.map_or(0.0, |index| robot.path[index + 1][0]).max(robot.arrival())
}
