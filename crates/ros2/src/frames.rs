//! The robot's pose, from the latest transform of each frame.

use std::collections::HashMap;
use std::time::Duration;

use giveway_api::robot::Point;

use crate::messages::{Placement, Time, TransformStamped};
use crate::path::Pose;

const MAX_FRAMES: usize = 10_000;
const MAX_DEPTH: usize = 64;
/// A transform whose stamp is within so many seconds of `/clock` lives by it.
const SAME_CLOCK: f64 = 60.0;

#[derive(Default)]
pub struct Frames {
    /// By the child's name.
    links: HashMap<String, Link>,
    simulated_time: Option<f64>,
}

struct Link {
    parent: String,
    placement: Placement,
    stamp: Time,
    /// `None` if it is static.
    heard: Option<Moment>,
}

/// Ages count from a transform's arrival, so the robot's clock need not agree with this computer's.
#[derive(Clone, Copy)]
enum Moment {
    Real(Duration),
    Simulated(f64),
}

impl Frames {
    pub fn is_empty(&self) -> bool {
        self.links.is_empty()
    }

    pub fn set_clock(&mut self, time: Time) {
        self.simulated_time = Some(time.as_seconds());
    }

    pub fn hear(&mut self, now: Duration, given: TransformStamped, is_static: bool) {
        let (child, stamp) = (given.child.trim_start_matches('/'), given.header.stamp);
        let is_news =
            self.links.get(child).map_or(self.links.len() < MAX_FRAMES, |old| is_static || old.stamp != stamp);
        let Some(placement) = given.transform.normalized().filter(|_| is_news) else { return };
        let simulated = self.simulated_time.filter(|time| (time - stamp.as_seconds()).abs() < SAME_CLOCK);
        let heard = (!is_static).then(|| simulated.map_or(Moment::Real(now), Moment::Simulated));
        let parent = given.header.frame.trim_start_matches('/').to_owned();
        self.links.insert(child.to_owned(), Link { parent, placement, stamp, heard });
    }

    /// With the age in seconds of its oldest part, or else the last frame that was found.
    pub fn pose(&self, now: Duration, base: &str, map: &str) -> Result<(Pose, f64), String> {
        let (mut frame, mut placement, mut age) = (base.trim_start_matches('/'), Placement::of(Pose::default()), 0.0);
        for _ in 0..MAX_DEPTH {
            if frame == map.trim_start_matches('/') {
                return Ok((placement.on_floor(), age));
            }
            let Some(link) = self.links.get(frame) else { break };
            age = age.max(match link.heard {
                None => 0.0,
                Some(Moment::Real(then)) => now.saturating_sub(then).as_secs_f64(),
                Some(Moment::Simulated(then)) => self.simulated_time.map_or(0.0, |time| (time - then).abs()),
            });
            (frame, placement) = (&link.parent, link.placement.then(placement));
        }
        Err(frame.to_owned())
    }
}

impl Placement {
    pub fn of(Pose { at, heading }: Pose) -> Self {
        let (z, w) = (heading / 2.0).sin_cos();
        Self { position: [at.x, at.y, 0.0], orientation: [0.0, 0.0, z, w] }
    }

    pub fn on_floor(self) -> Pose {
        let ([x, y, _], [ahead, left, _]) = (self.position, self.turn([1.0, 0.0, 0.0]));
        Pose { at: Point { x, y }, heading: left.atan2(ahead) }
    }

    /// `None` if it is no placement at all.
    pub fn normalized(self) -> Option<Self> {
        let norm = self.orientation.iter().map(|part| part * part).sum::<f64>().sqrt();
        let is_sound = norm.is_normal() && self.position.iter().all(|metres| metres.abs() < 1e9);
        is_sound.then(|| Self { orientation: self.orientation.map(|part| part / norm), ..self })
    }

    fn then(self, inner: Self) -> Self {
        let turned = self.turn(inner.position);
        Self {
            position: [0, 1, 2].map(|axis| self.position[axis] + turned[axis]),
            orientation: product(self.orientation, inner.orientation),
        }
    }

    fn turn(self, [x, y, z]: [f64; 3]) -> [f64; 3] {
        let [i, j, k, w] = self.orientation;
        let [x, y, z, _] = product(product(self.orientation, [x, y, z, 0.0]), [-i, -j, -k, w]);
        [x, y, z]
    }
}

fn product([ax, ay, az, aw]: [f64; 4], [bx, by, bz, bw]: [f64; 4]) -> [f64; 4] {
    [
        aw * bx + ax * bw + ay * bz - az * by,
        aw * by - ax * bz + ay * bw + az * bx,
        aw * bz + ax * by - ay * bx + az * bw,
        aw * bw - ax * bx - ay * by - az * bz,
    ]
}

#[cfg(test)]
mod tests {
    use std::f64::consts::FRAC_PI_2;

    use super::*;
    use crate::messages::Header;

    fn link(parent: &str, child: &str, [x, y, heading]: [f64; 3], seconds: i32) -> TransformStamped {
        let header = Header { stamp: Time { seconds, nanoseconds: 0 }, frame: parent.to_owned() };
        TransformStamped {
            header,
            child: child.to_owned(),
            transform: Placement::of(Pose { at: Point { x, y }, heading }),
        }
    }

    fn chain(frames: &mut Frames, now: u64, stamp: i32) {
        frames.hear(Duration::from_secs(now), link("/map", "odom", [1.0, 0.0, FRAC_PI_2], stamp), false);
        frames.hear(Duration::from_secs(now), link("odom", "foot", [2.0, 0.0, 0.5], stamp), false);
    }

    fn age(frames: &Frames, now: u64) -> f64 {
        frames.pose(Duration::from_secs(now), "foot", "map").unwrap().1
    }

    #[test]
    fn a_pose_is_composed_up_to_the_map_and_a_gap_is_named() {
        let mut frames = Frames::default();
        frames.hear(Duration::ZERO, link("foot", "base_link", [0.0, 0.0, 0.25], 0), true);
        assert_eq!(frames.pose(Duration::ZERO, "base_link", "map").unwrap_err(), "foot");
        chain(&mut frames, 100, 7);
        frames.hear(Duration::ZERO, link("odom", "foot", [f64::NAN, 0.0, 0.0], 8), false);
        let (Pose { at, heading }, age) = frames.pose(Duration::from_secs(101), "base_link", "map").unwrap();
        assert!((at.x - 1.0).abs() + (at.y - 2.0).abs() + (heading - FRAC_PI_2 - 0.75).abs() < 1e-9);
        assert_eq!(age, 1.0);
        frames.hear(Duration::ZERO, link("foot", "odom", [0.0; 3], 9), false);
        assert!(frames.pose(Duration::ZERO, "base_link", "map").is_err());
    }

    #[test]
    fn a_repeated_stamp_is_no_news_and_only_the_robots_own_simulated_time_counts() {
        let mut frames = Frames::default();
        chain(&mut frames, 0, 1_800_000_000);
        frames.set_clock(Time { seconds: 5, nanoseconds: 0 });
        chain(&mut frames, 3, 1_800_000_000);
        assert_eq!(age(&frames, 3), 3.0);
        chain(&mut frames, 3, 1_800_000_003);
        assert_eq!(age(&frames, 9), 6.0);
        chain(&mut frames, 10, 5);
        assert_eq!(age(&frames, 99), 0.0);
        frames.set_clock(Time { seconds: 7, nanoseconds: 0 });
        assert_eq!(age(&frames, 99), 2.0);
    }
}
