//! How a robot introduces itself.

use giveway_plan::{Body, MAX_ROBOTS, NodeId, Order, Robot, RobotId, World};

use crate::error::{Rejection, require};
use crate::{Config, wire};

const PROTOCOL_VERSION: u32 = 1;
pub(crate) const MAX_TEXT_BYTES: usize = 1024;

/// A robot's checked introduction.
#[derive(Clone, Debug, PartialEq)]
pub struct Hello {
    pub(crate) robot: Robot,
    pub(crate) trip: Option<f64>,
    pub(crate) birth: u64,
    /// Zero for a robot that only joins.
    pub(crate) fleet_size: usize,
    pub(crate) fleet: String,
    incarnation: u64,
    map_fingerprint: u64,
    settings: String,
    /// Covers all that makes it the same founder after a restart.
    pub(crate) digest: u64,
}

impl Hello {
    pub(crate) fn new(world: &World, config: &Config, trip: Option<f64>, birth: u64) -> Self {
        let settings = world.settings();
        let switch = |on| if on { "on" } else { "off" };
        let seed = if settings.order == Order::Random { settings.seed } else { 0 };
        let settings = format!(
            "drive={} algorithm={} rule={} order={} seed={seed} repair={} revised={} wait_step={}",
            switch(config.drive),
            config.algorithm,
            settings.rule,
            settings.order,
            switch(settings.repair),
            switch(settings.revised),
            settings.wait_step
        );
        let hello = Self {
            robot: config.robot.clone(),
            trip,
            birth,
            fleet_size: if config.join { 0 } else { config.fleet_size },
            fleet: config.fleet.clone(),
            incarnation: config.incarnation,
            map_fingerprint: world.map_fingerprint(),
            settings,
            digest: 0,
        };
        hello.sealed()
    }

    pub fn from_wire(hello: wire::Hello) -> Result<Self, Rejection> {
        let id = RobotId::from(&hello.id);
        require(id.is_valid(), "the id in a hello is empty, too long or holds a control character")?;
        if hello.protocol_version != PROTOCOL_VERSION {
            let theirs = hello.protocol_version;
            return Err(Rejection(format!(
                "robot {id} speaks protocol version {theirs}, and this release speaks {PROTOCOL_VERSION}"
            )));
        }
        let body = Body::new(hello.radius, hello.speed);
        require(body.is_valid(), "the radius or speed in a hello is out of range")?;
        require(hello.trip.is_none_or(|trip| trip.is_finite() && trip >= 0.0), "the trip in a hello is not a time")?;
        require(hello.fleet_size as usize <= MAX_ROBOTS, "the fleet size in a hello is beyond the limit")?;
        require(hello.fleet.len().max(hello.settings.len()) <= MAX_TEXT_BYTES, "a text in a hello is too long")?;
        let mut robot = Robot::new(id, body, NodeId(hello.start), NodeId(hello.goal));
        (robot.priority, robot.listed) = (hello.priority, hello.listed);
        let wire::Hello { trip, birth, fleet, incarnation, map_fingerprint, settings, .. } = hello;
        let fleet_size = hello.fleet_size as usize;
        Ok(Self { robot, trip, birth, fleet_size, fleet, incarnation, map_fingerprint, settings, digest: 0 }.sealed())
    }

    pub fn to_wire(&self) -> wire::Hello {
        wire::Hello {
            protocol_version: PROTOCOL_VERSION,
            fleet: self.fleet.clone(),
            fleet_size: self.fleet_size as u32,
            id: self.robot.id.to_string(),
            incarnation: self.incarnation,
            birth: self.birth,
            map_fingerprint: self.map_fingerprint,
            settings: self.settings.clone(),
            radius: self.robot.body.radius,
            speed: self.robot.body.speed,
            start: self.robot.start.0,
            goal: self.robot.goal.0,
            priority: self.robot.priority,
            listed: self.robot.listed,
            trip: self.trip,
        }
    }

    pub fn id(&self) -> &RobotId {
        &self.robot.id
    }

    pub fn incarnation(&self) -> u64 {
        self.incarnation
    }

    /// The first thing that keeps the two out of one fleet, worded to follow "they differ in".
    pub(crate) fn disagreement(&self, other: &Self) -> Option<String> {
        if self.fleet != other.fleet {
            Some(format!("the fleet's name: {:?} and {:?}", self.fleet, other.fleet))
        } else if self.map_fingerprint != other.map_fingerprint {
            Some(format!("the map: fingerprints {:016x} and {:016x}", self.map_fingerprint, other.map_fingerprint))
        } else if self.settings != other.settings {
            let mut pairs = self.settings.split(' ').zip(other.settings.split(' '));
            let (mine, theirs) = pairs.find(|(a, b)| a != b).unwrap_or((&self.settings, &other.settings));
            Some(format!("a setting: {mine} and {}", theirs.escape_debug()))
        } else {
            None
        }
    }

    fn sealed(self) -> Self {
        Self { digest: crate::digest(&wire::Hello { incarnation: 0, ..self.to_wire() }), ..self }
    }
}
