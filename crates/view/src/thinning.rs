//! Drops the waypoints that nobody would miss. On a grid or in a trace that is most of them.

use giveway_formats::PlanRobot;

use crate::markup::rounded;
use crate::pose::{reach, unwound};

/// How far a robot may be drawn from its place along each axis, and by turning, as a share of its radius.
const STRAY: f64 = 0.01;
/// Radians in one leg. It is well short of half a turn, so that the shorter way stays the right one.
const WIDEST_TURN: f64 = 3.0;

/// Time, x, y and heading.
type Sample = [f64; 4];

/// Leaves the headings [`unwound`].
pub fn thin(robot: &mut PlanRobot) {
    let headings = unwound(&robot.headings);
    let sample = |(index, &[time, x, y]): (usize, &[f64; 3])| [time, x, y, headings.get(index).copied().unwrap_or(0.0)];
    let samples: Vec<Sample> = robot.path.iter().enumerate().map(sample).collect();
    let stray = STRAY * robot.radius;
    let kept = needed(&samples, [stray, stray, stray / reach(robot)]);
    robot.path = kept.iter().map(|&index| robot.path[index].map(|value| rounded(value, 4))).collect();
    robot.headings = kept.iter().filter_map(|&index| headings.get(index)).map(|&angle| rounded(angle, 4)).collect();
}

/// Makes each leg as long as it can be while it passes every sample within `strays`, at the sample's own time.
fn needed(samples: &[Sample], strays: [f64; 3]) -> Vec<usize> {
    const ANY: [[f64; 2]; 3] = [[f64::NEG_INFINITY, f64::INFINITY]; 3];
    let (mut kept, mut rates) = (vec![0], ANY);
    for index in 1..samples.len().saturating_sub(1) {
        let (start, here, next) = (samples[kept[kept.len() - 1]], samples[index], samples[index + 1]);
        let mut can_skip = start[0] < here[0] && here[0] < next[0] && (next[3] - start[3]).abs() < WIDEST_TURN;
        // The page tells driving from turning and from waiting, so the moments between them stay.
        can_skip &= doing(samples[index - 1], here) == doing(here, next);
        for (([least, most], stray), axis) in rates.iter_mut().zip(strays).zip(1..) {
            *least = least.max((here[axis] - start[axis] - stray) / (here[0] - start[0]));
            *most = most.min((here[axis] - start[axis] + stray) / (here[0] - start[0]));
            can_skip &= (*least..=*most).contains(&((next[axis] - start[axis]) / (next[0] - start[0])));
        }
        if !can_skip {
            kept.push(index);
            rates = ANY;
        }
    }
    kept.extend((samples.len() > 1).then(|| samples.len() - 1));
    kept
}

/// Whether it drives, and whether it moves at all.
fn doing(from: Sample, to: Sample) -> [bool; 2] {
    [from[1..3] != to[1..3], from[1..] != to[1..]]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn thinning_keeps_turns_waits_and_changes_of_speed() {
        let path = [[0, 0, 0], [1, 1, 0], [2, 2, 0], [4, 3, 0], [5, 3, 0], [6, 3, 0], [7, 3, 1], [8, 3, 2], [9, 3, 1]];
        let samples = path.map(|[time, x, y]| [time, x, y, 0].map(f64::from));
        assert_eq!(needed(&samples, [0.01; 3]), [0, 2, 3, 5, 7, 8]);
        assert_eq!(needed(&samples[..1], [0.01; 3]), [0]);
    }
}
