//! Plans and traces as JSON.

use giveway_plan::{Body, Chassis, Graph, RobotId, RobotPlan};
use serde::{Deserialize, Serialize};

/// The version of the plan format that this release writes.
pub const PLAN_VERSION: u32 = 1;

/// A plan, or a trace of where the robots really were.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PlanFile {
    pub version: u32,
    pub solved: bool,
    pub robots: Vec<PlanRobot>,
    #[serde(default)]
    pub stats: Stats,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PlanRobot {
    pub id: String,
    /// With a footprint, of the largest disc about the turning point that it holds.
    pub radius: f64,
    pub speed: f64,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub acceleration: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub turn_rate: Option<f64>,
    /// At the start, if it was given.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub heading: Option<f64>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub reverse: bool,
    /// Corners about the turning point, with x forwards. Empty for a disc.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub footprint: Vec<[f64; 2]>,
    #[serde(default)]
    pub priority: u64,
    #[serde(default)]
    pub status: PlanStatus,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
    /// `[t, x, y]` waypoints from t = 0, linear in between. The robot stands at the last for ever.
    pub path: Vec<[f64; 3]>,
    /// Radians at each waypoint, turning evenly and the shorter way in between. Empty for a plain disc.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub headings: Vec<f64>,
    /// In a trace with endless goals: when each was given, when it was reached if it was, and its x and y.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub goals: Vec<(f64, Option<f64>, f64, f64)>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum PlanStatus {
    #[default]
    Planned,
    Unsolved,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Stats {
    pub sum_of_arrivals: f64,
    /// The same sum on an empty floor, over the robots that arrive.
    pub lower_bound: f64,
    pub makespan: f64,
    pub planning_seconds: f64,
    pub broadcasts: u64,
    pub messages: u64,
    pub bytes: u64,
    pub searches: u64,
    pub interrupts: u64,
    pub rounds: u32,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tasks_given: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tasks_done: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tasks_per_minute: Option<f64>,
}

impl PlanFile {
    /// Fills in the stats that follow from the paths. The caller adds the rest.
    pub fn new(robots: Vec<PlanRobot>) -> Self {
        let arrivals = || robots.iter().map(PlanRobot::arrival);
        let stats = Stats {
            sum_of_arrivals: arrivals().fold(0.0, |sum, arrival| sum + arrival),
            makespan: arrivals().fold(0.0, f64::max),
            ..Stats::default()
        };
        let solved = robots.iter().all(|robot| robot.status == PlanStatus::Planned);
        Self { version: PLAN_VERSION, solved, robots, stats }
    }

    /// As [`new`](Self::new), with the lower bound too.
    pub fn from_plans(graph: &Graph, plans: &[RobotPlan]) -> Self {
        let mut file = Self::new(plans.iter().map(|plan| PlanRobot::from_plan(graph, plan)).collect());
        let arriving = plans.iter().filter(|plan| plan.unsolved.is_none());
        file.stats.lower_bound = arriving.filter_map(|plan| plan.lower_bound).fold(0.0, |sum, bound| sum + bound);
        file
    }
}

impl PlanRobot {
    /// A robot with no path yet. `heading` is the one that it was given for its start.
    pub fn new(id: &RobotId, body: Body, chassis: &Chassis, heading: Option<f64>) -> Self {
        let corners = chassis.footprint.iter().flat_map(|footprint| footprint.corners());
        Self {
            id: id.to_string(),
            radius: chassis.footprint.as_ref().map_or(body.radius, |footprint| footprint.core()),
            speed: body.speed,
            acceleration: chassis.acceleration,
            turn_rate: chassis.turn_rate,
            heading: heading.filter(|_| chassis.has_heading()),
            reverse: chassis.reverse,
            footprint: corners.map(|corner| [corner.x, corner.y]).collect(),
            ..Self::default()
        }
    }

    pub fn from_plan(graph: &Graph, plan: &RobotPlan) -> Self {
        let trajectory = &plan.trajectory;
        let heading = trajectory.pose(0).heading.map(|heading| heading.radians());
        Self {
            priority: plan.priority as u64,
            status: if plan.unsolved.is_some() { PlanStatus::Unsolved } else { PlanStatus::Planned },
            reason: plan.unsolved.clone(),
            path: trajectory.waypoints(graph).map(|(time, point)| [time, point.x, point.y]).collect(),
            headings: trajectory.headings(graph),
            ..Self::new(&plan.id, trajectory.body(), &trajectory.chassis(), heading)
        }
    }

    /// When the robot last moves.
    pub fn arrival(&self) -> f64 {
        self.path.windows(2).rfind(|pair| pair[0][1..] != pair[1][1..]).map_or(0.0, |pair| pair[1][0])
    }
}
