//! Joining a robot's duty, its doors and the operators' pauses to its strategy.

use std::time::Duration;

use giveway_plan::RobotId;

use super::Driving;
use super::requests::Wait;
use crate::context::Context;
use crate::hello::JOBS_VERSION;
use crate::jobs::{Action, Caller, JobSpec, Situation, check_text};
use crate::record::Change;
use crate::strategy::Stay;
use crate::wire2::Worker;
use crate::{Phase, Refusal, Status};

/// How long a robot may be kept from driving before its job goes to another, or is stuck.
const HINDERED: Duration = Duration::from_secs(60);

impl Driving {
    pub(super) fn work(&mut self, cx: &mut Context) {
        let member = self.authority.standing().member;
        self.duty.set_epoch(member.and(self.keeper.record().robot(cx.id())).map_or(0, |member| member.epoch));
        if let Some(reply) = self.keep_book(cx) {
            self.duty.take_reply(&reply, cx.now);
        }
        let is_paused = self.keeper.record().pauses(cx.id()) || cx.was_given_strange_map();
        let has_lost_door = self.strategy.is_at_door() && self.authority.own().is_some_and(|own| !own.is_placed());
        // The door is no longer its own, but its software will still report what it was doing there.
        has_lost_door
            .then(|| self.door_action())
            .flatten()
            .into_iter()
            .for_each(|action| self.duty.remember(action.id));
        self.strategy.mind_doors(cx, &self.authority, is_paused);
        let (stay, worker) = self.follow_duty(cx).unzip();
        let at_door = self.strategy.is_at_door().then_some(Stay::AtWork);
        let stay = if is_paused { Some(Stay::Lasting) } else { at_door.or(stay.flatten()) };
        self.strategy.stay(cx, &mut self.authority.desk(), stay);
        self.call_leader(cx, worker);
    }

    /// An old store might show one that was done long ago.
    pub(super) fn action(&self) -> Option<Action> {
        let action = self.open_action().filter(|_| self.roll.is_confirmed())?;
        Some(Action { is_begun: self.duty.has_begun(&action.id), ..action })
    }

    pub(super) fn describe_work(&self, cx: &Context, status: &mut Status) {
        status.action = self.action();
        status.job = self.duty.job().map(str::to_owned);
        status.next_stop = self.duty.next_stop();
        status.paused = self.keeper.record().pauses(cx.id());
        (status.battery, status.charging) = self.duty.battery();
        status.condition = self.checkup.condition(cx.now);
        if status.route.as_ref().is_none_or(|route| route.cleared > 0) || !self.authority.may_clear() {
            return;
        }
        let (phase, detail) = match (&status.action, self.strategy.door_trouble()) {
            (Some(action), _) => {
                (Phase::Waiting, format!("it holds its place until it reports the action {}", action.name))
            }
            _ if cx.was_given_strange_map() => {
                let detail = "its `map` is none that the fleet has had, so it stands: `ctl map apply` that, or restart \
                              it with the fleet's or with none";
                (Phase::Blocked, detail.to_owned())
            }
            _ if self.keeper.record().paused_robots().contains(cx.id()) => {
                (Phase::Waiting, format!("it is paused, until `ctl resume {}`", cx.id()))
            }
            _ if status.paused => (Phase::Waiting, "the fleet is paused, until `ctl resume`".to_owned()),
            (None, Some(trouble)) => (Phase::Blocked, trouble.to_owned()),
            (None, None) => return,
        };
        (status.phase, status.detail, status.waiting_for) = (phase, detail, Vec::new());
    }

    pub(super) fn add_job(&mut self, cx: &Context, ticket: Option<u64>, spec: JobSpec) -> Result<(), Refusal> {
        spec.robot.iter().try_for_each(|robot| self.check_robot(robot))?;
        self.caller(cx)?.add(cx, ticket, spec)
    }

    pub(super) fn caller(&mut self, cx: &Context) -> Result<&mut Caller, Refusal> {
        cx.check_versions(JOBS_VERSION).map(|()| &mut self.clerk.caller)
    }

    pub(super) fn pause(&self, cx: &Context, robot: Option<RobotId>, is_paused: bool) -> Result<Wait, Refusal> {
        cx.check_versions(JOBS_VERSION)?;
        robot.iter().try_for_each(|robot| self.check_robot(robot))?;
        Ok(Wait::Change(Change::Pause { robot, is_paused }))
    }

    pub(super) fn begin_action(&mut self, cx: &Context, id: String) -> Result<(), Refusal> {
        check_text("an action's id", &id)?;
        let refusal = || Refusal::NotNow(format!("robot {} has no action {id} to begin", cx.id()));
        let action = self.action().filter(|it| it.id == id && (it.is_begun || !it.is_withdrawn)).ok_or_else(refusal)?;
        self.duty.begin(action.id);
        Ok(())
    }

    pub(super) fn end_action(&mut self, cx: &Context, id: String, failure: Option<String>) -> Result<(), Refusal> {
        check_text("an action's id", &id)?;
        let open = self.open_action();
        let Some(action) = open.clone().filter(|action| action.id == id) else {
            let due = open.map_or("none is due".to_owned(), |action| format!("{} is due", action.id));
            let unknown = || Refusal::Invalid(format!("robot {} has no action {id}: {due}", cx.id()));
            return self.duty.remembers(&id).then_some(()).ok_or_else(unknown);
        };
        let failure = failure.map(|cause| format!("robot {} failed at {}: {cause}", cx.id(), action.name));
        match self.duty.action(self.roll.fleet(), None) {
            Some(_) => self.duty.end_action(failure),
            None => self.strategy.end_door_action(cx, failure),
        }
        self.duty.remember(id);
        Ok(())
    }

    pub(super) fn report_battery(&mut self, cx: &Context, percent: f64) -> Result<(), Refusal> {
        if !(0.0..=100.0).contains(&percent) {
            return Err(Refusal::Invalid(format!("a battery holds 0 to 100 percent, not {percent}")));
        }
        cx.check_versions(JOBS_VERSION)?;
        self.duty.take_battery(cx, percent);
        Ok(())
    }

    /// A robot's job decides where it goes.
    pub(super) fn check_has_no_job(&self, cx: &Context) -> Result<(), Refusal> {
        let Some(job) = self.duty.job() else { return Ok(()) };
        Err(Refusal::NotNow(format!(
            "robot {} has the job {job}: `ctl pause` holds it, and `ctl job cancel` frees it",
            cx.id()
        )))
    }

    /// Its place must not be freed while it works there.
    pub(super) fn check_has_no_action(&self) -> Result<(), Refusal> {
        let Some(Action { id, name, .. }) = self.action() else { return Ok(()) };
        Err(Refusal::NotNow(format!(
            "the robot has yet to report the action {name}: `ctl done {id}`, or with `--failed`"
        )))
    }

    /// For a `cancel`: a robot on its way to park stops, and one that has a duty goes on with it.
    pub(super) fn stop_errand(&mut self, cx: &Context) -> Result<(), Refusal> {
        self.check_has_no_job(cx)?;
        if self.duty.is_bound_for_charger() {
            return Err(Refusal::NotNow(format!("robot {} is to charge: `ctl pause` holds it", cx.id())));
        }
        if self.duty.is_parking() {
            self.duty.stay();
        }
        Ok(())
    }

    fn open_action(&self) -> Option<Action> {
        let at = self.authority.own().map(|own| own.at().node());
        self.duty.action(self.roll.fleet(), at).or_else(|| self.door_action())
    }

    pub(super) fn door_action(&self) -> Option<Action> {
        self.strategy.door_action(self.authority.graph(), self.roll.birth() ^ self.authority.own()?.epoch())
    }

    fn check_robot(&self, robot: &RobotId) -> Result<(), Refusal> {
        let record = self.keeper.record();
        match record.robot(robot) {
            None if record.is_agreed() => Err(Refusal::Invalid(format!("there is no robot {robot} in the fleet"))),
            _ => Ok(()),
        }
    }

    /// `None` until the fleet has a book, and for a daemon with no robot on the floor.
    fn follow_duty(&mut self, cx: &mut Context) -> Option<(Option<Stay>, Worker)> {
        let record = self.keeper.record().clone();
        let hindrance = record.root().and_then(|_| self.lasting_hindrance(cx));
        let own = record.root().and(self.authority.own())?;
        let goal = self.strategy.goal();
        let is_standing = own.is_placed() && own.moves().is_empty();
        let has_goal = goal.pending().is_some_and(|goal| !(is_standing && own.at().serves(goal)));
        let here = Situation {
            figure: own.figure(),
            pose: own.branch(),
            is_standing: is_standing && !self.strategy.is_at_door(),
            is_placed: own.is_placed(),
            is_paused: [record.is_paused(), record.paused_robots().contains(cx.id()) || cx.was_given_strange_map()],
            request: goal.request(),
            has_goal,
            hindrance,
            condition: self.checkup.condition(cx.now),
            closed: &|| record.closures().values().map(|closure| closure.zone()).collect(),
        };
        let course = self.duty.poll(cx, &here);
        self.strategy.steer(cx, &mut self.authority.desk(), self.duty.request(), course.goal);
        let stay = course.is_at_work.then_some(Stay::AtWork).or(course.is_at_charger.then_some(Stay::Lasting));
        Some((stay, course.worker))
    }

    /// The caller's heartbeat makes sure of the polls in which this comes to be.
    fn lasting_hindrance(&mut self, cx: &Context) -> Option<String> {
        let own = self.authority.own()?;
        let is_trying =
            !own.cleared().is_empty() || self.strategy.goal().pending().is_some() && !self.duty.is_parking();
        let is_held_up = !own.is_placed() || is_trying && !self.strategy.is_staying();
        let (place, before) = ((own.at(), own.footing()), self.held_up_since.take());
        let since = before.filter(|(at, _)| *at == place).map_or(cx.now, |(_, since)| since);
        self.held_up_since = is_held_up.then_some((place, since));
        let account = || self.strategy.account(cx, &self.authority, None).1;
        let lasting = (is_held_up && cx.now >= since + HINDERED).then(account);
        self.strategy.door_trouble().map(str::to_owned).or(lasting)
    }
}
