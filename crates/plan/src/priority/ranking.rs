//! The first order of priorities, which every robot computes alike.

use std::cmp::Ordering;

use crate::robot::problem::Robot;
use crate::settings::{Order, Settings};

/// Compares two robots, each with its travel time on an empty floor. The lesser goes first.
pub fn compare_priority(settings: &Settings, a: (&Robot, Option<f64>), b: (&Robot, Option<f64>)) -> Ordering {
    let explicit = |(robot, trip): (&Robot, Option<f64>)| (trip.is_none(), robot.priority.is_none(), robot.priority);
    let key = |(robot, trip): (&Robot, Option<f64>)| {
        // To the microsecond, so that equal trips tie whatever the rounding.
        let trip = (trip.unwrap_or(0.0) * 1e6).round() as i64;
        match settings.order {
            Order::Shortest => trip,
            Order::Longest => trip.saturating_neg(),
            Order::Given => robot.listed.into(),
            Order::Random => xxhash_rust::xxh3::xxh3_64_with_seed(robot.id.as_str().as_bytes(), settings.seed) as i64,
        }
    };
    explicit(a).cmp(&explicit(b)).then_with(|| key(a).cmp(&key(b))).then_with(|| a.0.id.cmp(&b.0.id))
}
