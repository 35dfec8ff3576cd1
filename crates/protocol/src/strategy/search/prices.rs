//! What the searches pay beyond their driving time. None of it decides what is allowed.
//!
//! The values are a fit to runs with endless goals in which all were varied at once. Throughput is flat round them.

/// For each second of driving, by what the others' advice has on the lane.
pub(super) mod toll {
    /// For each robot that takes it the other way, and more for one that does so at about the same time.
    pub const AGAINST: f64 = 0.06;
    pub const MEETING: f64 = 0.06;
    /// For each that is there then, whichever way it goes.
    pub const CROWD: f64 = 0.1;
    /// More for the last two where there is no room to pass.
    pub const NARROW_MEETING: f64 = 0.5;
    pub const NARROW_CROWD: f64 = 0.3;
    /// For a robot at rest on it, and again where there is no room to pass.
    pub const RESTING: f64 = 4.0;
}

/// For each second of the next moves.
pub(super) mod rate {
    /// On a place that a robot would have to be asked to leave.
    pub const PUSHING: f64 = 2.0;
    /// Across what another expects to do, with room to pass and without.
    pub const CROSSING: f64 = 0.9;
    pub const NARROW_CROSSING: f64 = 2.0;
    /// Next to a robot that has just arrived, and may be sent on in any direction.
    pub const HEMMING: f64 = 0.5;
    /// Firm beyond the usual reach.
    pub const LONG: f64 = 0.3;
    /// Away from the goal. To stand is better than to drive to and fro.
    pub const UNREST: f64 = 0.45;
    /// To stand, for a robot that has a new goal and should have set out.
    pub const LATE_START: f64 = 14.0;
}

/// In strides, for where a firm part ends.
pub(super) mod end {
    /// With no firm moves at all. It falls with the square of what is missing.
    pub const SHORT: f64 = 8.0;
    pub const NARROW: f64 = 0.35;
    /// Where another expects to drive, for a robot with a goal and for one without.
    pub const IN_THE_WAY: f64 = 0.25;
    pub const IDLE_IN_THE_WAY: f64 = 20.0;
    pub const ON_A_WISH: f64 = 40.0;
}

/// In strides: to replace moves that are committed.
pub(super) const REPLACING: f64 = 1.0 / 16.0;
