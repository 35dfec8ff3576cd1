//! The safety rules that a test build can leave out, to prove that the checks would notice.

/// A safety rule that a test build can leave out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[allow(clippy::enum_variant_names, reason = "each names what is left out")]
pub enum Sabotage {
    /// Clear moves without waiting for the robots that pass first.
    NoWaits,
    /// Commit without a majority.
    NoMajority,
    /// Commit without the promises of the robots that the proposal passes ahead of.
    NoPromises,
    /// Wait for commitments only, not for pending proposals.
    NoPendingWaits,
    /// Vote without returning what the proposer has not seen.
    NoRelay,
    /// Forget the peers' routes in a crash.
    NoStoredVotes,
    /// Commit without checking the proposal against what has arrived since the search.
    NoRecheck,
    /// Clear moves into closures, and through robots that are off their routes.
    NoZones,
    /// Keep to oneself what one hears of a robot that is off its route.
    NoStrayNews,
    /// Go on voting for routes after promising on the next record.
    NoStop,
    /// Change seats before the new voters hold what the old ones did.
    NoHandOver,
    /// Answer a lower ballot than the one promised.
    NoBallots,
    /// Propose one's own record although a voter has accepted another.
    NoInheritance,
    /// Forget promises on the next record in a crash.
    NoStoredPledge,
    /// Believe one's own store after a restart.
    NoConfirmation,
    /// Take no notice that a store has fewer writes than it had.
    NoWriteCounts,
    /// Drive on beside a second fleet of the same name.
    NoRivals,
    /// Force a release at a daemon that does not hold every claim.
    NoInformedForce,
    /// Let a founder with no seat hold none of the first routes.
    NoFirstClaims,
    /// Clear a move as if a disc drove it straight from node to node.
    NoShapes,
    /// Let a robot that stands too close to another drive towards it.
    NoParting,
    /// Clear a move into a zone whoever is in it.
    NoZoneLimits,
    /// Answer for a change of the jobs before a majority of their clerks holds it.
    NoJobMajority,
    /// Give a silent robot's job to another although it may have done an action of it.
    NoStuckJobs,
    /// Change the map under routes and places that it does not have.
    NoCarryOver,
    /// Agree to a new map without holding it.
    NoChartHeld,
    /// Clear on under a new map before the voters have shown who is in the way.
    NoFreshVotes,
    /// Let a robot grow whoever is near.
    NoRoom,
}

/// In any other build there is nothing to choose, and every rule is included.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Rules {
    #[cfg(any(test, feature = "sabotage"))]
    pub without: Option<Sabotage>,
}

impl Rules {
    /// Whether the rule that `sabotage` would leave out is in force.
    #[cfg(any(test, feature = "sabotage"))]
    pub fn include(self, sabotage: Sabotage) -> bool {
        self.without != Some(sabotage)
    }

    #[cfg(not(any(test, feature = "sabotage")))]
    pub fn include(self, _: Sabotage) -> bool {
        true
    }
}
