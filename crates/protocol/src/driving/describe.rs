//! A daemon's account of its standing in the fleet.

use std::collections::BTreeSet;
use std::hash::BuildHasher;

use giveway_plan::internal::{Heading, Pose};
use giveway_plan::{Graph, RobotId};
use rustc_hash::FxBuildHasher;

use super::{Driving, Life};
use crate::authority::{Claim, Footing};
use crate::context::Context;
use crate::error::names;
use crate::record::{Quorum, Role};
use crate::strategy::Account;
use crate::{Closure, Hello, Phase, Route, Seating, Sighting, Status};

impl Driving {
    pub fn describe(&self, cx: &Context, status: &mut Status) {
        let goal = self.strategy.goal();
        status.goal = goal
            .pose()
            .map(Pose::node)
            .or(status.goal.filter(|_| self.life == Life::Starting && self.authority.own().is_none()));
        status.request = goal.request().to_owned();
        status.reached = goal.is_reached();
        status.ready = self.is_ready(cx) && (cx.config.witness || !cx.was_given_strange_map());
        if let Some(own) = self.authority.own().filter(|own| own.is_placed()) {
            let (graph, at) = (cx.world.graph(), own.at());
            let moves = own.moves().iter().chain(self.strategy.rest_of_route());
            status.route = Some(Route {
                at: at.node(),
                pose: at,
                aside: at.is_aside().then(|| own.position(graph)),
                heading: at.heading.map(Heading::radians),
                moves: moves.map(|step| crate::Move::shown(graph, own.figure(), step)).collect(),
                cleared: own.cleared().len(),
            });
            status.hazards = self.authority.hazards().cloned().collect();
        }
        (status.phase, status.detail, status.waiting_for) = match self.authority.own() {
            Some(own)
                if own.footing() == Footing::Joining
                    && !own.figure().fits(self.authority.graph(), own.at(), own.at()) =>
            {
                lost_start()
            }
            Some(_) => {
                self.lack_of_room().unwrap_or_else(|| self.strategy.account(cx, &self.authority, self.hindrance()))
            }
            None => self.without_claim(cx),
        };
        self.describe_work(cx, status);
        // Older clients take this phase for not ready, and would hold the upgrade up for good.
        if self.upgrade.is_some() && matches!(status.phase, Phase::Joining | Phase::Left) {
            status.phase = Phase::Waiting;
        }
    }

    pub fn digest_for_robot(&self) -> Option<u64> {
        let (own, goal) = (self.authority.own()?, self.strategy.goal());
        let is_undisturbed = self.has_quorum && self.strategy.is_hopeful();
        let (cleared, action) = (own.cleared().last().map(|step| step.id), self.action().map(|action| action.id));
        is_undisturbed.then(|| FxBuildHasher.hash_one((cleared, goal.request(), goal.is_reached(), action)))
    }

    pub fn sightings(&self, cx: &Context) -> Vec<Sighting> {
        self.strategy.sightings(cx, &self.authority, self.widest_board(cx))
    }

    pub fn closures(&self) -> Vec<(String, Closure)> {
        self.keeper.record().closures().iter().map(|(name, &closure)| (name.clone(), closure)).collect()
    }

    /// Whether the record names that daemon's store.
    pub fn lists(&self, hello: &Hello) -> bool {
        self.keeper.record().member_with(hello.id(), hello.birth).is_some()
    }

    pub fn revoked(&self) -> &BTreeSet<String> {
        self.keeper.record().revoked()
    }

    pub fn seating(&self) -> Option<Seating> {
        let record = self.keeper.record();
        let witnesses = record.members().iter().filter(|(_, member)| member.role == Role::Witness);
        let missing = self.missing_voters();
        let answering = record.seats().len() - missing.len();
        (!record.seats().is_empty()).then(|| Seating {
            fleet: self.roll.fleet(),
            record: record.number(),
            members: record.members().keys().cloned().collect(),
            witnesses: witnesses.map(|(id, _)| id.clone()).collect(),
            voters: record.seats().to_vec(),
            missing,
            may_fail: answering.checked_sub(record.seats().len() / 2 + 1),
            rival: self.roll.rival(),
            paused: record.is_paused(),
            paused_robots: record.paused_robots().iter().cloned().collect(),
        })
    }

    /// Whether the fleet has accepted this daemon, or it waits only for others to be upgraded.
    pub(super) fn is_ready(&self, cx: &Context) -> bool {
        let standing = self.authority.standing();
        let is_accepted = match self.authority.own() {
            Some(own) => self.authority.may_clear() && own.footing() != Footing::Joining,
            None => {
                cx.config.witness
                    && standing.is_confirmed
                    && standing.member.is_some_and(|own| own.role == Role::Witness)
            }
        };
        (is_accepted || self.upgrade.is_some()) && !standing.has_rival
    }

    pub(super) fn missing_voters(&self) -> Vec<RobotId> {
        let record = self.keeper.record();
        record.seats().iter().filter(|id| !self.roll.is_linked(id, record)).cloned().collect()
    }

    /// Where every robot is known to be, or to be going.
    pub(super) fn places(&self) -> String {
        let place = |claim: &Claim| format!("{} {}", claim.id(), whereabouts(self.authority.graph(), claim));
        let mut places: Vec<_> = self.authority.holdings().map(place).collect();
        places.sort();
        places.join("; ")
    }

    /// What keeps this daemon from committing a route, or from clearing one too.
    fn hindrance(&self) -> Option<Account> {
        let record = self.keeper.record();
        if self.has_quorum && self.life != Life::Starting {
            None
        } else if let Some(rival) = self.roll.rival() {
            let robots: Vec<_> = self.roll.linked_in(rival).cloned().collect();
            let whose = if robots.is_empty() { String::new() } else { format!(", with {}", names(&robots)) };
            let detail = format!(
                "there is a second fleet of this name{whose}, so nothing more is cleared. Choose one to keep, stop the \
                 other's robots and take them off the floor, and give `ctl dismiss` at a daemon of the one that stays"
            );
            Some((Phase::Blocked, detail, robots))
        } else if !record.is_agreed() || self.keeper.awaited().is_some() {
            Some(self.without_record())
        } else if !self.roll.is_confirmed()
            || self.life == Life::Starting && self.authority.own().is_some_and(|own| own.is_placed())
        {
            let detail = "it has restarted, and waits to hear that it is still in the fleet";
            Some((Phase::Waiting, detail.to_owned(), self.missing_voters()))
        } else if !record.has_quorum(&Quorum::Majority, |id| self.roll.is_linked(id, record)) {
            let missing = self.missing_voters();
            Some((
                Phase::Blocked,
                format!("a new route needs a majority, and there is no link to {}", names(&missing)),
                missing,
            ))
        } else {
            let unconfirmed =
                record.seats().iter().filter(|id| self.roll.is_linked(id, record) && !self.roll.is_able(id, record));
            let unconfirmed: Vec<_> = unconfirmed.cloned().collect();
            let detail = || format!("waiting for the voters to confirm the restart of {}", names(&unconfirmed));
            (!self.has_quorum).then(|| (Phase::Waiting, detail(), unconfirmed.clone()))
        }
    }

    pub(super) fn without_record(&self) -> Account {
        let missing = self.missing_voters();
        let detail = match (&self.upgrade, missing.is_empty()) {
            _ if self.keeper.awaited().is_some() => "it fetches the fleet's map from the other daemons".to_owned(),
            (None, _) => "waiting for the fleet's record, which its daemons have once all are upgraded".to_owned(),
            (Some(_), true) => "every robot is upgraded, and the fleet's first record is being agreed".to_owned(),
            (Some(_), false) => format!(
                "waiting for {} to be upgraded. Carry away one that will not come back, and `ctl release` it",
                names(&missing)
            ),
        };
        (Phase::Waiting, detail, missing)
    }

    pub(super) fn without_claim(&self, cx: &Context) -> Account {
        let record = self.keeper.record();
        let listed_as = record.members().get(cx.id()).map(|member| member.role);
        if !record.is_agreed() {
            let (_, detail, missing) = self.without_record();
            return (Phase::Joining, detail, missing);
        }
        if let Some(change) = self.admission(cx) {
            if let Err(refusal) = record.after(&change) {
                return (Phase::Failed, refusal.to_string(), Vec::new());
            }
            let (phase, plight) = match listed_as {
                Some(Role::Robot) => (
                    Phase::OffRoute,
                    "its store is empty or old, and it waits for the other voters to take up the new one",
                ),
                _ => (Phase::Joining, "it waits to be let into the fleet"),
            };
            let lack = self.lack_of(cx, &change.quorum(record), None).map(|lack| match listed_as {
                Some(Role::Robot) => format!(
                    "; {lack}. If it lacks only this one, carry it away and `ctl release --force` it at another"
                ),
                _ => format!("; {lack}"),
            });
            return (phase, format!("{plight}{}", lack.unwrap_or_default()), self.missing_voters());
        }
        match listed_as {
            Some(Role::Robot) => {
                let last_known = self.authority.peers().get(cx.id()).map(|claim| whereabouts(cx.world.graph(), claim));
                let last_known = last_known.map(|place| format!(" It was last known {place}.")).unwrap_or_default();
                let detail = format!(
                    "its store was empty or old, so it must be located again.{last_known} Stop the robot, and say where \
                     it really is with `ctl relocated PLACE` or `ctl off-route X,Y`"
                );
                (Phase::OffRoute, detail, Vec::new())
            }
            Some(Role::Witness) => self.hindrance().unwrap_or_else(|| {
                let duty = if record.has_seat(cx.id()) { "votes" } else { "has no seat for now" };
                (Phase::Idle, format!("it is a witness, and {duty}"), Vec::new())
            }),
            Some(Role::Left) | None if self.life == Life::Starting && !cx.config.has_start => lost_start(),
            Some(Role::Left) | None => {
                let detail =
                    "it is not in the fleet, and holds no space: restart its daemon to join again at its start";
                (Phase::Left, detail.to_owned(), Vec::new())
            }
        }
    }
}

/// A proposal counts as a route, since it may have been committed unseen.
pub(super) fn whereabouts(graph: &Graph, claim: &Claim) -> String {
    let ends = [claim.moves().last(), claim.proposal().and_then(<[_]>::last)];
    let ends: Vec<_> =
        ends.into_iter().flatten().map(|last| claim.figure().position(graph, last.to).to_string()).collect();
    match ends.is_empty() {
        true => format!("at {}", claim.position(graph)),
        false => format!("on its route from {} to {}", claim.position(graph), ends.join(" or to ")),
    }
}

fn lost_start() -> Account {
    let detail = "its start is not where it was on the fleet's map, so it does not join: give `start` anew, with the \
                  fleet's present map or with none";
    (Phase::Failed, detail.to_owned(), Vec::new())
}
