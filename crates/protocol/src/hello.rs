//! How a robot introduces itself.

use giveway_plan::internal::Figure;
use giveway_plan::{Body, MAX_ROBOTS, NodeId, Order, Robot, RobotId, World};

use crate::context::Context;
use crate::error::{Rejection, require};
use crate::{Config, Voters, carrier, figures, wire};

/// A link speaks the newest version that both ends know. A release that adds one goes on speaking the one before.
pub(crate) const NEWEST_VERSION: u32 = 4;
/// The first that has jobs, pauses and zones.
pub(crate) const JOBS_VERSION: u32 = 3;
/// The first that changes its map and settings, and revokes certificates.
pub(crate) const SITE_VERSION: u32 = 4;
/// The oldest versions that this release speaks: to plan for a plain disc only, and for all else.
const OLDEST_VERSIONS: (u32, u32) = (1, 2);
pub(crate) const MAX_TEXT_BYTES: usize = 1024;
/// Room for the terms of a robot with the most corners.
const MAX_SETTINGS_BYTES: usize = 4096;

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
    pub(crate) map_fingerprint: u64,
    settings: String,
    pub(crate) terms: Terms,
    /// Covers all that makes it the same founder after a restart.
    pub(crate) digest: u64,
}

/// The part of a hello that does not bear on the first plan.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Terms {
    /// The oldest and the newest protocol version that it speaks.
    pub versions: (u32, u32),
    pub is_witness: bool,
    pub voters: Voters,
    /// The count of writes in its store when it started.
    pub writes: u64,
    /// The digest of its map's zones.
    pub zones: u64,
    /// The number of the record that brought in its map and settings. Zero for the founders', or its own.
    pub edition: u64,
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
        let is_simple = !config.drive && Figure::of(&config.robot).is_plain();
        let oldest = if is_simple { OLDEST_VERSIONS.0 } else { OLDEST_VERSIONS.1 };
        let hello = Self {
            robot: config.robot.clone(),
            trip,
            birth,
            fleet_size: if config.join { 0 } else { config.fleet_size },
            fleet: config.fleet.clone(),
            incarnation: config.incarnation,
            map_fingerprint: world.map_fingerprint(),
            settings,
            terms: Terms {
                versions: (oldest, NEWEST_VERSION),
                is_witness: config.witness,
                voters: config.voters,
                writes: 0,
                zones: if config.drive { world.graph().fixtures().digest() } else { 0 },
                edition: 0,
            },
            digest: 0,
        };
        hello.sealed()
    }

    pub fn from_wire(hello: wire::Hello) -> Result<Self, Rejection> {
        let id = RobotId::from(&hello.id);
        require(id.is_valid(), "the id in a hello is empty, too long or holds a control character")?;
        let (settings, terms) = carrier::split_terms(&hello.settings, hello.protocol_version)?;
        let settings = settings.to_owned();
        let body = Body::new(hello.radius, hello.speed);
        require(body.is_valid(), "the radius or speed in a hello is out of range")?;
        require(hello.trip.is_none_or(|trip| trip.is_finite() && trip >= 0.0), "the trip in a hello is not a time")?;
        require(hello.fleet_size as usize <= MAX_ROBOTS, "the fleet size in a hello is beyond the limit")?;
        require(
            hello.fleet.len().max(settings.len()) <= MAX_TEXT_BYTES && hello.settings.len() <= MAX_SETTINGS_BYTES,
            "a text in a hello is too long",
        )?;
        let mut robot = Robot::new(id, body, NodeId(hello.start), NodeId(hello.goal));
        (robot.priority, robot.listed) = (hello.priority, hello.listed);
        if let Some(trip) = carrier::motion_of(&hello.settings)? {
            robot = figures::with_trip(robot, &trip)?;
        }
        let wire::Hello { trip, birth, fleet, incarnation, map_fingerprint, .. } = hello;
        let fleet_size = hello.fleet_size as usize;
        Ok(Self { robot, trip, birth, fleet_size, fleet, incarnation, map_fingerprint, settings, terms, digest: 0 }
            .sealed())
    }

    pub fn to_wire(&self) -> wire::Hello {
        // One that only plans has no terms, so version 1 takes it for one of its own.
        let has_terms = self.terms.versions.0 > 1;
        let settings = if has_terms {
            carrier::with_terms(&self.settings, self.terms) + &self.motion()
        } else {
            self.settings.clone()
        };
        wire::Hello {
            protocol_version: self.terms.versions.0,
            fleet: self.fleet.clone(),
            fleet_size: self.fleet_size as u32,
            id: self.robot.id.to_string(),
            incarnation: self.incarnation,
            birth: self.birth,
            map_fingerprint: self.map_fingerprint,
            settings,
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

    /// Whether both are for a driving fleet of one name, whatever its map and settings.
    pub(crate) fn is_for_fleet_of(&self, other: &Self) -> bool {
        self.fleet == other.fleet && [self, other].iter().all(|hello| hello.settings.starts_with("drive=on"))
    }

    /// The protocol version that the two speak to each other.
    pub(crate) fn version_with(&self, other: &Self) -> Result<u32, Rejection> {
        let (mine, theirs) = (self.terms.versions, other.terms.versions);
        let newest = mine.1.min(theirs.1);
        if newest >= mine.0.max(theirs.0) {
            return Ok(newest);
        }
        let (older, newer) = if mine.1 < theirs.1 { (self, other) } else { (other, self) };
        Err(Rejection(format!(
            "robot {} speaks protocol version {newest} at most, and robot {} needs {}: upgrade the first",
            older.id(),
            newer.id(),
            newer.terms.versions.0
        )))
    }

    /// As it is to speak of a store that has been in a fleet.
    pub(crate) fn with_store(&self, (birth, writes): (u64, u64)) -> Self {
        Self { birth, terms: Terms { writes, ..self.terms }, ..self.clone() }.sealed()
    }

    /// The same daemon with the map and settings that `cx` has now.
    pub(crate) fn on_chart_of(&self, cx: &Context) -> Self {
        let hello = Self::new(&cx.world, &cx.config, self.trip, self.birth);
        let edition = cx.edition.as_ref().map_or(0, |edition| edition.since);
        Self { terms: Terms { writes: self.terms.writes, edition, ..hello.terms }, ..hello }
    }

    fn motion(&self) -> String {
        carrier::motion_term(figures::trip_to_wire(&self.robot))
    }

    /// The digest is that of version 1, since it names fleets that were founded then.
    fn sealed(self) -> Self {
        let lasting = wire::Hello {
            incarnation: 0,
            protocol_version: 1,
            settings: self.settings.clone() + &self.motion(),
            ..self.to_wire()
        };
        Self { digest: crate::digest(&lasting), ..self }
    }
}
