//! One move of one robot.

use crate::robot::pose::Pose;

/// One move.
#[derive(Clone, Copy, Debug)]
pub struct Way {
    /// The edge, or [`usize::MAX`] for a move that follows none.
    pub index: usize,
    pub from: Pose,
    pub to: Pose,
    /// At its top speed throughout.
    pub seconds: f64,
    pub metres: f64,
    pub is_backwards: bool,
}

impl Way {
    pub fn stay(pose: Pose) -> Self {
        Self { index: usize::MAX, from: pose, to: pose, seconds: 0.0, metres: 0.0, is_backwards: false }
    }

    #[inline]
    pub fn is_turn(&self) -> bool {
        self.metres == 0.0
    }
}
