//! After the plan is settled: spreading the news, and gathering the trajectories that INFORMs did not bring.

use std::collections::BTreeMap;
use std::sync::Arc;

use giveway_plan::internal::Rank;
use giveway_plan::{RobotId, RobotPlan, World};

use super::{Announcement, Paths, Settled, check_announcement};
use crate::context::Context;
use crate::error::{Rejection, names, require};
use crate::founders::Founders;
use crate::message::Body;
use crate::store::{self, Stored, damaged};
use crate::{Note, Phase, StartError, Status, wire};

#[derive(Clone, Debug)]
pub(crate) struct Settlement {
    pub founders: Arc<Founders>,
    settled: Arc<Settled>,
    /// Highest first.
    order: Vec<Rank>,
    collector: Rank,
    /// By rank, the announcements that the plan names.
    held: Vec<Option<Arc<Announcement>>>,
    missing: usize,
    /// Requests that could not be met in full yet.
    owed: BTreeMap<Rank, Vec<Rank>>,
}

impl Settlement {
    pub fn new(founders: Arc<Founders>, settled: Arc<Settled>) -> Result<Self, Rejection> {
        let count = founders.len();
        require(
            settled.round.round.is_valid(count) && settled.versions.len() == count,
            "the plan does not fit the roster",
        )?;
        let order = settled.round.round.order(count);
        let collector = order[count - 1];
        let last = settled.last.clone();
        let mut this = Self {
            founders,
            settled,
            order,
            collector,
            held: vec![None; count],
            missing: count,
            owed: BTreeMap::new(),
        };
        this.keep(collector, &last)?;
        Ok(this)
    }

    pub fn restore(world: &World, founders: Arc<Founders>, stored: &Stored) -> Result<Option<Self>, StartError> {
        let Some(wire::StoredPlan { settled, paths }) = stored.get(store::PLAN)? else { return Ok(None) };
        let restore = || {
            let mut this =
                Self::new(founders, Arc::new(Settled::from_wire(settled.unwrap_or_default(), world.graph())?))?;
            for (rank, announcement) in Paths::from_wire(paths.unwrap_or_default(), world.graph())?.0 {
                this.keep(rank, &announcement)?;
            }
            require(this.is_complete(), "a path is missing").map(|()| Some(this))
        };
        restore().map_err(|error: Rejection| damaged(store::PLAN, error))
    }

    /// Takes an announcement if it is the one that the plan names.
    pub fn keep(&mut self, rank: Rank, announcement: &Arc<Announcement>) -> Result<(), Rejection> {
        if self.settled.versions.get(rank as usize) == Some(&announcement.version) && self.held[rank as usize].is_none()
        {
            require(announcement.attempt.is_ok(), "the plan holds a failure")?;
            check_announcement(&self.founders, &self.settled.round.round, rank, announcement)?;
            self.held[rank as usize] = Some(announcement.clone());
            self.missing -= 1;
        }
        Ok(())
    }

    /// `teller` is the robot that brought the news, unless this one found the plan settled itself.
    pub fn begin(&mut self, cx: &mut Context, teller: Option<Rank>) {
        cx.cancel_search();
        cx.note(Note::Settled { round: self.round() });
        if self.is_complete() {
            self.finish(cx);
        }
        match teller {
            Some(teller) if teller == self.collector => self.fetch(cx, vec![self.founders.id(teller).clone()]),
            _ => self.tell(cx, self.linked(cx)),
        }
    }

    pub fn connected(&self, cx: &mut Context, peer: Rank) {
        self.tell(cx, vec![self.founders.id(peer).clone()]);
    }

    /// The collector may have died before it told everyone.
    pub fn disconnected(&self, cx: &mut Context, peer: Rank) {
        if peer == self.collector {
            self.tell(cx, self.linked(cx));
        }
    }

    pub fn receive(&mut self, cx: &mut Context, from: Rank, body: &Body) -> Result<(), Rejection> {
        match body {
            Body::Settled(other) if other.versions != self.settled.versions => Err(Rejection(format!(
                "robots {} and {} hold different settled plans",
                cx.id(),
                self.founders.id(from)
            ))),
            Body::Fetch(fetch) => {
                let count = self.founders.len();
                require(
                    fetch.ranks.len() <= count && fetch.ranks.iter().all(|&rank| (rank as usize) < count),
                    "no such rank",
                )?;
                self.serve(cx, from, &fetch.ranks);
                if !self.is_complete() {
                    self.owed.insert(from, fetch.ranks.clone());
                }
                Ok(())
            }
            Body::Paths(Paths(paths)) if !self.is_complete() => {
                let kept = paths.iter().try_for_each(|(rank, announcement)| self.keep(*rank, announcement));
                if self.is_complete() {
                    self.finish(cx);
                }
                kept
            }
            _ => Ok(()),
        }
    }

    pub fn is_complete(&self) -> bool {
        self.missing == 0
    }

    pub fn round(&self) -> u32 {
        self.settled.round.round.number + 1
    }

    pub fn priority(&self, robot: &RobotId) -> Option<usize> {
        let rank = self.founders.rank(robot)?;
        self.order.iter().position(|&other| other == rank).map(|place| place + 1)
    }

    /// By rank.
    pub fn plan(&self, world: &World) -> Option<Vec<RobotPlan>> {
        let round = &self.settled.round.round;
        let order = &self.order;
        let mut paths = vec![None; order.len()];
        for (place, &leader) in order.iter().enumerate() {
            for (&rank, path) in order[place..].iter().zip(self.held[leader as usize].as_ref()?.paths()) {
                paths[rank as usize] = Some(path.clone());
            }
        }
        let plan_of = |(rank, priority): (Rank, usize)| {
            let path = paths[rank as usize].take().unwrap_or_else(|| self.founders.at_start(world, rank));
            let (hello, unsolved) =
                (&self.founders.hellos[rank as usize], round.reason(rank, |other| self.founders.id(other)));
            (rank, RobotPlan::new(hello.id().clone(), path, priority, hello.trip, unsolved))
        };
        let mut plans: Vec<_> = order.iter().copied().zip(1..).map(plan_of).collect();
        plans.sort_by_key(|&(rank, _)| rank);
        Some(plans.into_iter().map(|(_, plan)| plan).collect())
    }

    pub fn describe(&self, cx: &Context, status: &mut Status) {
        let round = &self.settled.round.round;
        let me = self.founders.rank(cx.id());
        status.round = self.round();
        status.priority = self.priority(cx.id());
        if self.is_complete() {
            status.phase = Phase::Settled;
            status.detail = match me.and_then(|me| round.reason(me, |other| self.founders.id(other))) {
                Some(reason) => format!("the plan is settled, and this robot stays at its start: {reason}"),
                None => "the plan is settled".to_owned(),
            };
        } else {
            status.phase = Phase::Planning;
            status.waiting_for = self.lacking().map(|rank| self.founders.id(rank).clone()).collect();
            status.detail = format!("the plan is settled; fetching the paths of {}", names(&status.waiting_for));
        }
    }

    fn finish(&mut self, cx: &mut Context) {
        if cx.config.drive {
            let paths = self.paths(&(0..self.founders.len() as Rank).collect::<Vec<_>>());
            cx.store(
                store::PLAN,
                Some(&wire::StoredPlan { settled: Some(self.settled.to_wire()), paths: Some(paths.to_wire()) }),
            );
        }
        cx.note(Note::PlanComplete);
        for (peer, ranks) in std::mem::take(&mut self.owed) {
            self.serve(cx, peer, &ranks);
        }
    }

    fn tell(&self, cx: &mut Context, peers: Vec<RobotId>) {
        cx.send(self.founders.digest, peers.clone(), Body::Settled(self.settled.clone()));
        self.fetch(cx, peers);
    }

    fn fetch(&self, cx: &mut Context, peers: Vec<RobotId>) {
        if !self.is_complete() {
            cx.send(self.founders.digest, peers, Body::Fetch(wire::FetchMessage { ranks: self.lacking().collect() }));
        }
    }

    fn serve(&self, cx: &mut Context, peer: Rank, ranks: &[Rank]) {
        let (id, paths) = (self.founders.id(peer), self.paths(ranks));
        if !paths.0.is_empty() && cx.links.contains_key(id) {
            cx.send(self.founders.digest, vec![id.clone()], Body::Paths(paths));
        }
    }

    fn paths(&self, ranks: &[Rank]) -> Paths {
        Paths(ranks.iter().filter_map(|&rank| Some((rank, self.held[rank as usize].clone()?))).collect())
    }

    fn lacking(&self) -> impl Iterator<Item = Rank> {
        (0..).zip(&self.held).filter(|(_, held)| held.is_none()).map(|(rank, _)| rank)
    }

    fn linked(&self, cx: &Context) -> Vec<RobotId> {
        self.founders.hellos.iter().map(|hello| hello.id()).filter(|id| cx.links.contains_key(*id)).cloned().collect()
    }
}
