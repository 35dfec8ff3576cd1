//! What a daemon of a driving fleet stores, and how it takes up a store of either version.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Duration;

use giveway_plan::RobotId;

use super::{Charts, Driving, Size, Upgrade};
use crate::authority::{Authority, Claim};
use crate::context::Context;
use crate::jobs::{Duty, Replica};
use crate::record::{Charter, FleetRecord, Pledge, Roll, WriteCount};
use crate::store::{CHARTER, CLAIM, COUNTS, GOAL, PLEDGE, RECORD, STANDING, STATE, Stored, damaged};
use crate::strategy::Goal;
use crate::{Hello, StartError, wire, wire2};

/// The peers' counts of writes go along with another write, and at most this often.
const COUNTS_INTERVAL: Duration = Duration::from_secs(1);

/// What has changed since it was last stored, beyond the claims and the goal.
#[derive(Clone, Debug, Default)]
pub(super) struct Unstored {
    pub standing: bool,
    pub record: bool,
    pub pledge: bool,
    pub counts: bool,
    claims: bool,
    counts_due: Duration,
}

impl Unstored {
    pub fn everything() -> Self {
        Self { standing: true, record: true, pledge: true, counts: true, claims: true, counts_due: Duration::ZERO }
    }
}

/// What a store binds its daemon to, read with no map, as the map may be what has changed.
pub(crate) struct Promised {
    /// It has been let into a fleet, and has not left it altogether.
    pub is_listed: bool,
    /// Its robot holds space as a disc of the stored size.
    pub has_place: bool,
    /// It has cleared moves.
    pub is_driving: bool,
}

/// `None` if the store has never been in a driving fleet.
pub(crate) fn has_promised(stored: &Stored, me: &RobotId) -> Result<Option<Promised>, StartError> {
    let is_listed = if let Some(record) = stored.get::<wire2::FleetRecord>(RECORD)? {
        record.members.iter().any(|member| member.id == me.as_str())
    } else if let Some(charter) = stored.get::<wire::StoredCharter>(CHARTER)? {
        charter
            .known
            .iter()
            .flat_map(|known| &known.members)
            .any(|member| member.id == me.as_str() && member.epoch % 2 == 1)
    } else {
        return Ok(None);
    };
    let claim = stored.get::<wire2::Claim>(&format!("{CLAIM}{me}"))?;
    let state = stored.get::<wire::TrafficState>(&format!("{STATE}{me}"))?;
    let is_driving =
        claim.as_ref().map(|it| it.cleared).or(state.as_ref().map(|it| it.cleared)).is_some_and(|it| it > 0);
    let has_place = claim.is_some_and(|claim| claim.footing() != wire2::claim::Footing::Joining)
        || state.is_some_and(|state| !state.unplaced || state.stray.is_some());
    Ok(Some(Promised { is_listed, has_place: is_listed && has_place, is_driving: is_listed && is_driving }))
}

impl Driving {
    /// `first_birth` is the one in the store's identity, which is all that version 1 has.
    pub fn restore(cx: &mut Context, stored: &Stored, first_birth: u64) -> Result<Option<Self>, StartError> {
        let world = cx.world.clone();
        let graph = world.graph();
        let charter = stored.get::<wire::StoredCharter>(CHARTER)?;
        let standing = stored.get::<wire2::StoredStanding>(STANDING)?;
        let is_version_1 = standing.is_none();
        let prefix = if is_version_1 { STATE } else { CLAIM };
        let keys = || stored.0.keys().filter(|key| key.starts_with(prefix));
        let standing = match (standing, &charter) {
            (Some(standing), _) => standing,
            (None, Some(charter)) => {
                let next_move = stored.need::<wire::StoredErrand>(GOAL)?.next_move;
                wire2::StoredStanding {
                    fleet: charter.fleet,
                    birth: first_birth,
                    next_move,
                    owns_claim: true,
                    ..Default::default()
                }
            }
            (None, None) if stored.0.keys().any(|key| key.starts_with(STATE) || key == RECORD) => {
                return Err(damaged(STANDING, "it is missing"));
            }
            (None, None) => return Ok(None),
        };
        let read_claim = |key: &String| {
            let claim = match is_version_1 {
                true => Claim::from_version_1(stored.need(key)?, graph),
                false => Claim::from_wire(stored.need(key)?, graph),
            };
            claim.map_err(|error| damaged(key, error))
        };
        let mut peers = keys().map(read_claim).collect::<Result<Vec<_>, _>>()?;
        let own = peers.extract_if(.., |claim| standing.owns_claim && claim.id() == cx.id()).next();
        if standing.owns_claim && own.is_none() {
            return Err(damaged(&format!("{prefix}{}", cx.id()), "it is missing"));
        }
        let charter = charter.map(|charter| Charter::from_wire(charter.known.unwrap_or_default(), graph));
        let charter = charter.transpose().map_err(|error| damaged(CHARTER, error))?;
        let record = match &charter {
            Some(charter) => Arc::new(charter.draft()),
            None => FleetRecord::from_wire(stored.need(RECORD)?, (graph, cx.tag()))
                .map_err(|error| damaged(RECORD, error))?,
        };
        let pledge = Pledge::from_wire(stored.get(PLEDGE)?.unwrap_or_default(), (graph, cx.tag()))
            .map_err(|error| damaged(PLEDGE, error))?;
        let counts = stored.get::<wire2::StoredCounts>(COUNTS)?.unwrap_or_default().counts;
        let counts = WriteCount::from_wire(counts).map_err(|error| damaged(COUNTS, error))?;
        let mut goal = Goal::from_wire(stored.need(GOAL)?, graph).map_err(|error| damaged(GOAL, error))?;
        // Routes that were put in order for other zones may wait for each other in these.
        if standing.zones != graph.fixtures().digest() {
            goal.give_up_route();
        }

        let rival = Some(standing.rival).filter(|&fleet| fleet != 0);
        let roll = Roll::new(cx.id().clone(), standing.fleet, standing.birth, cx.rules()).restored(
            standing.writes,
            rival,
            counts,
        );
        let authority = Authority::new(graph.clone(), cx.id().clone(), cx.rules(), own, peers, standing.next_move);
        let mut this = Self::new(cx, roll, record, pledge, authority, goal);
        (this.clerk.replica, this.duty) = (Replica::restore(stored, graph)?, Duty::restore(stored, graph)?);
        this.strategy.restore_passage(stored, graph)?;
        (this.charts, this.size) = (Charts::restore(cx, stored)?, Size::restore(cx, stored)?);
        this.strategy.set_pace(&world, this.size.figure());
        this.upgrade = charter.map(|charter| Upgrade { charter, heard: BTreeSet::new() });
        if is_version_1 {
            keys().for_each(|key| cx.erase(key));
            this.unstored = Unstored::everything();
        }
        Ok(Some(this))
    }

    /// The store that the hello is to speak of.
    pub fn birth_and_writes(&self) -> (u64, u64) {
        (self.roll.birth(), self.roll.writes())
    }

    pub fn knows_later_store_than(&self, hello: &Hello) -> bool {
        self.roll.knows_later_store_than(hello)
    }

    pub(super) fn save(&mut self, cx: &mut Context) {
        let record = self.keeper.record();
        let (claims, news) = self.authority.take_writes();
        cx.work.checked += news.checked;
        // A newcomer that knows no record yet has promised nothing, and stores all once it does.
        if !record.is_agreed() && self.upgrade.is_none() {
            return;
        }
        claims.into_iter().for_each(|(id, claim)| cx.store(format!("{CLAIM}{id}"), claim.map(Claim::to_wire).as_ref()));
        let Unstored { standing, record: has_new_record, pledge, counts, claims, counts_due } =
            std::mem::take(&mut self.unstored);
        if claims {
            self.authority
                .holdings()
                .for_each(|claim| cx.store(format!("{CLAIM}{}", claim.id()), Some(&claim.to_wire())));
        }
        if self.strategy.take_goal_change() || claims {
            cx.store(GOAL, Some(&self.strategy.goal().to_wire()));
        }
        self.clerk.replica.save(cx);
        self.duty.save(cx);
        self.charts.save(cx);
        self.size.save(cx);
        self.strategy.save_passage(cx);
        if pledge {
            cx.store(PLEDGE, Some(&self.keeper.pledge().to_wire()));
        }
        if has_new_record {
            let charter = self.upgrade.as_ref().map(|upgrade| Some(upgrade.charter.to_wire()));
            let charter = charter.map(|known| wire::StoredCharter { fleet: self.roll.fleet(), known, installed: None });
            cx.store(CHARTER, charter.as_ref());
            cx.store(RECORD, record.is_agreed().then(|| record.to_wire()).as_ref());
        }
        self.unstored.counts_due = counts_due;
        if !standing && !counts && !cx.is_storing() {
            return;
        }
        if counts || cx.now >= counts_due {
            cx.store(COUNTS, Some(&wire2::StoredCounts { counts: WriteCount::to_wire(self.roll.counts()) }));
            self.unstored.counts_due = cx.now + COUNTS_INTERVAL;
        }
        self.roll.count_write();
        let standing = wire2::StoredStanding {
            fleet: self.roll.fleet(),
            birth: self.roll.birth(),
            writes: self.roll.writes(),
            rival: self.roll.rival().unwrap_or_default(),
            next_move: self.authority.next_move(),
            owns_claim: self.authority.own().is_some(),
            zones: cx.world.graph().fixtures().digest(),
        };
        cx.store(STANDING, Some(&standing));
    }
}
