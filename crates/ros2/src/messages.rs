//! ROS messages as CDR lays them out. A reader ignores what follows its last field, so each is cut short after what
//! is needed, and one goal serves every distribution.

use serde::{Deserialize, Serialize};

pub type GoalId = [u8; 16];

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Time {
    pub seconds: i32,
    pub nanoseconds: u32,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Header {
    pub stamp: Time,
    pub frame: String,
}

/// A `Pose`, or a `Transform`.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Placement {
    pub position: [f64; 3],
    /// A quaternion, with w last.
    pub orientation: [f64; 4],
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct PoseStamped {
    pub header: Header,
    pub pose: Placement,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct TransformStamped {
    pub header: Header,
    pub child: String,
    pub transform: Placement,
}

#[derive(Clone, Debug, Serialize)]
pub struct Path {
    pub header: Header,
    pub poses: Vec<PoseStamped>,
}

#[derive(Clone, Debug, Serialize)]
pub struct FollowPath {
    pub id: GoalId,
    pub path: Path,
    /// The controller and the goal checker; from Iron on the progress checker; and after Kilted the path handler.
    pub plugins: [String; 4],
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct GoalInfo {
    pub id: GoalId,
    pub stamp: Time,
}

#[derive(Clone, Copy, Debug, Deserialize)]
pub struct GoalStatus {
    pub info: GoalInfo,
    pub status: i8,
}

#[derive(Debug, Deserialize)]
pub struct BatteryState {
    _header: Header,
    _volts_to_design_capacity: [f32; 6],
    /// From 0 to 1.
    pub share: f32,
}

#[derive(Debug, Serialize)]
pub struct SpeedLimit {
    pub header: Header,
    pub is_percentage: bool,
    /// Zero is none.
    pub limit: f64,
}

/// A call of a service. Cyclone DDS wants the caller's name and a number before it, and Fast DDS nothing.
#[derive(Debug, Serialize)]
#[serde(untagged)]
pub enum Request<T> {
    Plain(T),
    Cyclone([u64; 2], T),
}

impl Time {
    pub fn as_seconds(self) -> f64 {
        f64::from(self.seconds) + f64::from(self.nanoseconds) / 1e9
    }
}
