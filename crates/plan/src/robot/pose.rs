//! Where a robot stands, and which way it faces.

use crate::geometry::heading::Heading;
use crate::map::node::NodeId;

/// Radians by which a robot may miss the heading of its goal.
const NEAR_ENOUGH: f64 = 0.002;
/// No node's index has this bit.
const ASIDE: u32 = 1 << 31;

/// A node, or a robot's own place off the graph, with a heading. A plain disc has none, nor has a robot that has not
/// said which way it faces, nor a goal at which any will do.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Pose {
    place: u32,
    pub heading: Option<Heading>,
}

impl Pose {
    #[inline]
    pub const fn at(node: NodeId) -> Self {
        Self { place: node.0, heading: None }
    }

    /// The place that the robot's [`Figure`](crate::robot::figure::Figure) gives. `near` names it where only a node will do.
    pub fn aside(near: NodeId) -> Self {
        Self { place: near.0 | ASIDE, heading: None }
    }

    #[inline]
    pub fn facing(self, heading: Option<Heading>) -> Self {
        Self { heading, ..self }
    }

    #[inline]
    pub fn node(self) -> NodeId {
        NodeId(self.place & !ASIDE)
    }

    #[inline]
    pub fn is_aside(self) -> bool {
        self.place & ASIDE != 0
    }

    #[inline]
    pub fn is_at(self, other: Self) -> bool {
        self.place == other.place
    }

    #[inline]
    pub fn serves(self, goal: Self) -> bool {
        let faces = |wanted| self.heading.is_some_and(|heading| heading.turn_to(wanted).abs() <= NEAR_ENOUGH);
        self.is_at(goal) && goal.heading.is_none_or(faces)
    }

    /// With no heading, that is the node's index.
    #[inline]
    pub fn to_bits(self) -> u64 {
        u64::from(self.heading.map_or(0, Heading::units)) << 32 | u64::from(self.place)
    }

    pub fn from_bits(bits: u64) -> Self {
        let heading = Some((bits >> 32) as u32).filter(|&units| units != 0).map(Heading::from_units);
        Self { place: bits as u32, heading }
    }
}

impl std::hash::Hash for Pose {
    #[inline]
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        state.write_u64(self.to_bits());
    }
}

impl From<NodeId> for Pose {
    fn from(node: NodeId) -> Self {
        Self::at(node)
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::{PI, TAU};

    use super::*;

    #[test]
    fn a_turn_takes_the_shorter_way_and_half_a_turn_goes_anticlockwise() {
        let turn = |from, to| Heading::from_radians(from).turn_to(Heading::from_radians(to));
        assert!((turn(3.0, -3.0) - (TAU - 6.0)).abs() < 1e-8 && (turn(0.5, -0.5 + 5.0 * TAU) + 1.0).abs() < 1e-8);
        assert_eq!([turn(0.0, PI), turn(PI, 0.0), turn(-PI, PI)], [PI, PI, 0.0]);
    }

    #[test]
    fn a_heading_survives_radians_and_a_pose_its_bits() {
        for step in -700..700 {
            let heading = Heading::from_radians(f64::from(step) / 97.0);
            assert_eq!(Heading::from_radians(heading.radians()), heading);
            let pose = Pose::aside(NodeId(7)).facing(Some(heading));
            assert_eq!(Pose::from_bits(pose.to_bits()), pose);
        }
        assert_eq!(Pose::at(NodeId(7)).to_bits(), 7);
    }
}
