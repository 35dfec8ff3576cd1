//! Moves as the daemon keeps them, from pose to pose.

use giveway_plan::Trajectory;
use giveway_plan::internal::{Pose, TimedMove};

/// A drive along one lane, a drive from a place aside to a node, or a turn on the spot. Its times are only an order.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Move {
    pub id: u64,
    pub from: Pose,
    pub to: Pose,
    pub depart: f64,
    pub arrive: f64,
}

impl Move {
    /// The moves of a trajectory, numbered from 1.
    pub fn along(trajectory: &Trajectory) -> Vec<Self> {
        let numbered = |(TimedMove { to, depart, arrive }, stop): (_, usize)| Self {
            id: stop as u64 + 1,
            from: trajectory.pose(stop),
            to,
            depart,
            arrive,
        };
        trajectory.moves().zip(0..).map(numbered).collect()
    }

    pub fn is_turn(&self) -> bool {
        self.from.is_at(self.to)
    }
}
