//! One daemon of a driving fleet. It joins the record, the authority and the strategy to each other, to the links and
//! to the store, and decides nothing about space itself.

mod bulletin;
mod changeover;
mod charts;
mod clerk;
mod clock;
mod commands;
mod describe;
mod durable;
mod exchange;
mod messages;
mod reach;
mod requests;
mod size;
mod steward;
mod work;

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Duration;

use giveway_plan::internal::{Figure, Pose};
use giveway_plan::{RobotId, RobotPlan};

use bulletin::Bulletin;
pub use changeover::Concern;
use changeover::Vigil;
use charts::Charts;
use clerk::Clerk;
use clock::Clock;
use durable::Unstored;
pub(crate) use durable::has_promised;
use exchange::Post;
pub(crate) use messages::{Content, Letter};
use reach::is_small;
use requests::Requests;
pub(crate) use size::Size;
use steward::Steward;

use crate::authority::{Authority, Claim, Footing, Tail};
use crate::context::Context;
use crate::founders::Founders;
use crate::jobs::{Checkup, Duty, Listing};
use crate::moves::Move;
use crate::record::{Change, Charter, FleetRecord, Keeper, Pledge, Quorum, Role, Roll, Standing};
use crate::rules::Sabotage;
use crate::strategy::{Goal, Strategy, TailFinding};
use crate::{Note, Outcome};

#[derive(Clone, Debug)]
pub(crate) struct Driving {
    keeper: Keeper,
    roll: Roll,
    authority: Authority,
    strategy: Strategy,
    steward: Steward,
    requests: Requests,
    post: Post,
    bulletin: Bulletin,
    clerk: Clerk,
    duty: Duty,
    checkup: Checkup,
    charts: Charts,
    vigil: Option<Vigil>,
    size: Size,
    /// Where its robot is kept from driving on, and since when.
    held_up_since: Option<((Pose, Footing), Duration)>,
    listings: Vec<(u64, Listing)>,
    clock: Clock,
    unstored: Unstored,
    upgrade: Option<Upgrade>,
    life: Life,
    /// Whether the links, what they say of themselves, or the record have changed since they were last reviewed.
    has_changed: bool,
    /// Whether a member that answers has yet to show its place. Its next claim may change who is heard, and who votes.
    is_anyone_arriving: bool,
    has_quorum: bool,
    /// Since when it has had no majority.
    lonely_since: Option<Duration>,
}

/// What stores of version 1 knew, until the first record is made of it.
#[derive(Clone, Debug)]
struct Upgrade {
    charter: Charter,
    heard: BTreeSet<RobotId>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Life {
    /// If the fleet turns out not to list it, it joins.
    Starting,
    /// It has been in the fleet in this run, so only a restart says that its robot is back at its start.
    Running,
    Stopping,
}

/// How a founder came by its plan.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Founding {
    Fresh,
    /// Its store knew the founders already, and so may be an old copy.
    Resumed,
    /// Likewise, in version 1. The other founders may have driven since.
    Upgraded,
}

impl Driving {
    /// Every founder derives the same first record and claims from the plan.
    pub fn found(cx: &Context, founders: &Founders, plan: &[RobotPlan], founding: Founding) -> Self {
        let births = || founders.hellos.iter().map(|hello| (hello.id().clone(), hello.birth));
        let birth = births().find(|(id, _)| id == cx.id()).expect("a founder is among the founders").1;
        let mut roll = Roll::new(cx.id().clone(), founders.digest, birth, cx.rules());
        // The first plan knows no zones, so where it meets one the robots find their ways as for later goals.
        let fixtures = cx.world.graph().fixtures();
        let is_in_zone = |step: &Move| fixtures.zones_on(step.from.node(), step.to.node()).next().is_some();
        let is_void =
            !fixtures.zones().is_empty() && plan.iter().any(|it| Move::along(&it.trajectory).iter().any(is_in_zone));
        let first_claim = |RobotPlan { id, trajectory, .. }: &RobotPlan| {
            Claim::new(
                id.clone(),
                1,
                trajectory.figure(),
                trajectory.pose(0),
                Footing::Placed,
                &if is_void { Vec::new() } else { Move::along(trajectory) },
            )
        };
        let own = plan.iter().find(|robot| robot.id == *cx.id()).map(first_claim);
        let charter = (founding == Founding::Upgraded).then(|| Charter::founded(births()));
        let record = charter.as_ref().map_or_else(|| FleetRecord::founded(births()), Charter::draft);
        let graph = cx.world.graph();
        let route = own.as_ref().map(|own| Tail::new(graph, own.figure(), own.moves()));
        let route = route.filter(|_| cx.rules().include(Sabotage::NoFirstClaims));
        let holds_all = is_small(&record) || record.has_seat(cx.id());
        let mut authority = Authority::new(graph.clone(), cx.id().clone(), cx.rules(), own, Vec::new(), 1);
        // The voters hold every claim, and the others only those for which they must wait.
        let is_needed = |claim: &Claim| holds_all || route.as_ref().is_some_and(|it| it.follows(graph, claim));
        plan.iter().map(first_claim).filter(is_needed).for_each(|claim| authority.hear(&claim));
        match founding {
            Founding::Fresh => authority = authority.founded(),
            Founding::Resumed | Founding::Upgraded => roll = roll.restored(0, None, Default::default()),
        }
        let mut this = Self::new(
            cx,
            roll,
            Arc::new(record),
            Pledge::default(),
            authority,
            Goal::first(cx.config.robot.goal_pose()),
        );
        this.upgrade = charter.map(|charter| Upgrade { charter, heard: BTreeSet::new() });
        this.unstored = Unstored::everything();
        if is_void {
            this.strategy.begin_work();
        }
        if founding == Founding::Fresh {
            this.post.skip_greetings();
        }
        this
    }

    /// A daemon that has heard of a fleet, and knows nothing of it yet.
    pub fn outside(cx: &Context, fleet: u64) -> Self {
        let roll = Roll::new(cx.id().clone(), fleet, cx.random(fleet), cx.rules());
        let authority = Authority::new(cx.world.graph().clone(), cx.id().clone(), cx.rules(), None, Vec::new(), 1);
        let mut this = Self::new(cx, roll, Arc::default(), Pledge::default(), authority, Goal::default());
        this.keeper.hold_charts(cx.tag(), None);
        this.unstored = Unstored::everything();
        this
    }

    fn new(
        cx: &Context,
        roll: Roll,
        record: Arc<FleetRecord>,
        pledge: Pledge,
        mut authority: Authority,
        goal: Goal,
    ) -> Self {
        let keeper = Keeper::new(cx.id().clone(), cx.config.incarnation, record, pledge, cx.rules());
        authority.follow(Standing::new(cx.id(), &keeper, &roll));
        let mut clock = Clock::default();
        clock.hear(authority.own().and_then(|own| own.cleared().first()).map_or(0.0, |step| step.depart));
        let mut this = Self {
            keeper,
            roll,
            authority,
            strategy: Strategy::new(&cx.world, &Figure::of(&cx.config.robot), goal),
            steward: Steward::default(),
            requests: Requests::default(),
            post: Post::default(),
            bulletin: Bulletin::default(),
            clerk: Clerk::default(),
            duty: Duty::default(),
            checkup: Checkup::default(),
            charts: Charts::default(),
            vigil: None,
            size: Size::of(&cx.config.robot),
            held_up_since: None,
            listings: Vec::new(),
            clock,
            unstored: Unstored::default(),
            upgrade: None,
            life: Life::Starting,
            has_changed: true,
            is_anyone_arriving: false,
            has_quorum: false,
            lonely_since: None,
        };
        let mut links: Vec<_> = cx.links.values().collect();
        links.sort_by_key(|hello| hello.id());
        links.into_iter().for_each(|hello| this.connected(cx, hello));
        this
    }

    pub fn searched(&mut self, finding: TailFinding) {
        self.strategy.searched(finding);
    }

    pub fn take_outcomes(&mut self) -> Vec<(u64, Outcome)> {
        self.listings.clear();
        self.requests.take_outcomes()
    }

    pub fn take_listings(&mut self) -> Vec<(u64, Listing)> {
        std::mem::take(&mut self.listings)
    }

    pub fn stop(&mut self) {
        self.life = Life::Stopping;
        self.has_changed = true;
        self.authority.store_everything();
    }

    /// Whether there is no seat left to hand on, and those who vote now know it.
    pub fn has_stopped(&self, cx: &Context) -> bool {
        let record = self.keeper.record();
        let is_behind = |id| self.roll.record_of(id).is_some_and(|number| number < record.number());
        let is_handing_on =
            self.has_quorum && self.steward.would_unseat(cx.id(), record) || self.is_handing_on_book(cx);
        self.life == Life::Stopping && !self.has_changed && !is_handing_on && !record.seats().iter().any(is_behind)
    }

    pub fn poll(&mut self, cx: &mut Context) {
        self.clock.tick(cx.now);
        self.has_changed |= self.is_anyone_arriving && !self.authority.news().peers.is_empty();
        self.has_changed |= self.steward.is_review_due(cx.now);
        if self.authority.news().is_store_old {
            self.disown_store(cx);
        }
        self.review(cx);
        self.keep_vigil(cx);
        if self.keep_record(cx) {
            self.review(cx);
            self.keep_vigil(cx);
        }
        self.keep_off_change(cx);
        self.take_first_place(cx);
        self.lonely_since = (!self.has_quorum).then(|| self.lonely_since.unwrap_or(cx.now));
        self.update_board(cx);
        self.work(cx);
        if self.life == Life::Stopping || self.requests.is_leaving() {
            self.strategy.rest(cx, &mut self.authority.desk());
            self.size.stop_asking();
        } else if !self.mind_size(cx) {
            let outlook = self.outlook(cx);
            self.strategy.poll(cx, &mut self.authority.desk(), outlook);
        }
        let is_accepted = self.authority.may_clear() || cx.config.witness && self.is_ready(cx);
        if self.life == Life::Starting && is_accepted {
            self.life = Life::Running;
        }
        self.settle_requests(cx);
        let mut letters = self.compose(cx);
        letters.append(&mut self.clerk.take_letters());
        self.save(cx);
        self.send(cx, letters);
    }

    pub fn wake_at(&self, cx: &Context) -> Option<Duration> {
        let at_once = self.has_changed.then_some(Duration::ZERO);
        let parts = [self.strategy.wake_at(), self.steward.wake_at(), self.requests.wake_at(), self.bulletin.wake_at()];
        let [duty, checkup] = [self.duty.wake_at(), self.checkup.runs_out_at()].map(|it| it.filter(|&at| at > cx.now));
        let work =
            [self.clerk.wake_at(), duty, checkup, self.charts.wake_at(), self.vigil_wakes_at(), self.size.wake_at()];
        parts.into_iter().chain(work).chain([at_once, self.seeks_at().filter(|&time| time > cx.now)]).flatten().min()
    }

    /// Draws the conclusions from the links and the record, and passes them to the authority and the strategy.
    fn review(&mut self, cx: &mut Context) {
        self.gather_charts(cx);
        let record = self.keeper.record().clone();
        if record.is_agreed() && record.tag() != cx.tag() {
            self.go_over_to_chart(cx);
        }
        let is_new_record = !Arc::ptr_eq(&record, &self.authority.standing().record);
        if is_new_record {
            self.take_new_record(cx);
        }
        if !std::mem::take(&mut self.has_changed) && !is_new_record {
            return self.authority.follow(Standing::new(cx.id(), &self.keeper, &self.roll));
        }
        if let Some(fleet) = self.roll.successor(&record) {
            return self.go_over_to(cx, fleet);
        }
        if !self.roll.is_confirmed() && record.is_agreed() && record.member_with(cx.id(), self.roll.birth()).is_none() {
            // It has promised nothing under that name, unless it is an old copy from before it was admitted.
            self.roll.disown_store(cx.random(self.roll.birth()));
        }
        self.roll.review(&record, matches!(self.requests.change(), Some(Change::Release { .. })));
        self.authority.follow(Standing::new(cx.id(), &self.keeper, &self.roll));

        let has_majority = record.has_quorum(&Quorum::Majority, |id| self.roll.is_able(id, &record));
        let has_majority = has_majority || !cx.rules().include(Sabotage::NoMajority);
        let has_quorum = has_majority && record.is_agreed() && self.roll.is_confirmed() && self.roll.rival().is_none();
        if std::mem::replace(&mut self.has_quorum, has_quorum) != has_quorum {
            self.strategy.reconsider();
        }
        let is_arriving = |id: &RobotId| {
            let member = record.members().get(id).filter(|member| member.role == Role::Robot);
            member.filter(|_| self.roll.is_able(id, &record)).is_some_and(|member| {
                self.claim_of(id)
                    .is_none_or(|claim| claim.epoch() != member.epoch || claim.footing() == Footing::Joining)
            })
        };
        self.is_anyone_arriving =
            record.has_seat(cx.id()) && self.roll.linked_in(self.roll.fleet()).chain([cx.id()]).any(is_arriving);
        self.review_seats(cx);
    }

    fn take_new_record(&mut self, cx: &mut Context) {
        let (before, record) = (&self.authority.standing().record, self.keeper.record());
        let robots =
            |record: &FleetRecord| record.members().values().filter(|member| member.role == Role::Robot).count();
        if robots(before) != robots(record) {
            cx.note(Note::RosterChanged { size: robots(record) });
        }
        if before.seats() != record.seats() && record.is_agreed() {
            cx.note(Note::SeatsChanged { voters: record.seats().to_vec() });
        }
        let is_reopened = before.announced().is_some() && record.announced().is_none();
        if before.closures() != record.closures() || robots(before) != robots(record) || is_reopened {
            self.strategy.reconsider();
            self.duty.reconsider();
        }
        // Those who have come to hear of all its changes lack the earlier ones.
        let has_grown_small = is_small(record) && !is_small(before);
        let is_new_hearer =
            |id: &RobotId| has_grown_small || !is_small(record) && record.has_seat(id) && !before.has_seat(id);
        self.post.greet(cx.linked().into_iter().filter(is_new_hearer).collect());
        self.bulletin.touch_all();
        // Only a majority of the new seats is sure to have had the hand-over.
        if !before.is_agreed() || !is_small(record) && record.has_seat(cx.id()) && !before.has_seat(cx.id()) {
            self.post.catch_up_with(record.seats());
        }
        // Its robot is somewhere on the floor, and a release does not put it at its start.
        let was_lost = before.members().get(cx.id()).is_some_and(|own| own.birth != self.roll.birth());
        if self.life == Life::Starting && was_lost && !record.members().contains_key(cx.id()) {
            self.life = Life::Running;
        }
        self.upgrade.take_if(|_| record.is_agreed());
        (self.unstored.record, self.unstored.pledge) = (true, true);
        self.steward.start_afresh();
    }

    /// The fleet knows more of this store than it does itself.
    fn disown_store(&mut self, cx: &mut Context) {
        cx.note(Note::StoreWasOld);
        self.roll.disown_store(cx.random(self.roll.birth()));
        self.authority.forget_own();
        self.strategy.begin_again(None);
        self.has_changed = true;
    }

    /// For a robot with a place, that is a release.
    fn go_over_to(&mut self, cx: &mut Context, fleet: u64) {
        cx.cancel_search();
        cx.forget_fleet();
        let life =
            if self.life == Life::Starting && self.authority.own().is_some() { Life::Running } else { self.life };
        let reason = "its fleet was dismissed: give the command again";
        self.requests.refuse_all(reason);
        self.clerk.caller.lose_patience(cx.now, |_| Some(reason.to_owned()));
        self.settle_orders();
        let (requests, size) = (std::mem::take(&mut self.requests), self.size.unstored());
        *self = Self { life, requests, size, ..Self::outside(cx, fleet) };
    }

    /// A robot that has never had a place in this stay asks for its configured start, as that is now.
    fn take_first_place(&mut self, cx: &Context) {
        let (robot, standing) = (&cx.config.robot, self.authority.standing());
        let may_ask = standing.is_confirmed && cx.config.has_start;
        let Some(member) = standing.member.filter(|member| member.role == Role::Robot && may_ask) else { return };
        let figure = || Figure::new(self.size.figure().body(), self.size.figure().chassis(), robot.aside);
        let start = || figure().pose(robot.start_pose(), robot.heading);
        let is_at_start = |claim: &Claim| claim.at() == start() && claim.figure().aside() == robot.aside;
        let is_due = match (self.authority.own(), self.authority.peers().get(cx.id())) {
            (Some(own), _) => own.footing() == Footing::Joining && !(is_at_start(own) && *own.figure() == figure()),
            // A proposal may have been committed unseen, and the robot put there.
            (None, Some(former)) => {
                former.footing() == Footing::Joining && (former.proposal().is_none() || is_at_start(former))
            }
            // Its admission has read the claims of a majority.
            (None, None) => !member.may_have_lost_claims(),
        };
        if is_due && self.authority.report(figure(), start(), Footing::Joining) {
            self.strategy.begin_again(Some(figure().pose(robot.goal, robot.goal_heading)));
        }
        self.has_changed |= self.is_anyone_arriving && self.authority.news().own.is_some();
    }

    fn claim_of(&self, robot: &RobotId) -> Option<&Claim> {
        self.authority.own().filter(|own| own.id() == robot).or(self.authority.peers().get(robot))
    }

    /// The change by which the record would come to name this daemon's store, if that is wanted.
    fn admission(&self, cx: &Context) -> Option<Change> {
        let record = self.keeper.record();
        let role = if cx.config.witness { Role::Witness } else { Role::Robot };
        let is_wanted = match record.members().get(cx.id()) {
            Some(member) if member.role != Role::Left => (member.birth, member.role) != (self.roll.birth(), role),
            _ => self.life == Life::Starting && (cx.config.has_start || cx.config.witness),
        };
        let change = Change::Admit { id: cx.id().clone(), birth: self.roll.birth(), role };
        (is_wanted && record.is_agreed() && self.life != Life::Stopping).then_some(change)
    }
}
