//! What the robot's software and operators ask. Each refusal names the way out.

use giveway_plan::internal::{Figure, MAX_ASIDE, Pose};
use giveway_plan::{Body, NodeId, Point, RobotId};

use super::requests::Wait;
use super::{Driving, Life};
use crate::authority::{Claim, Footing};
use crate::context::Context;
use crate::error::names;
use crate::hello::{MAX_TEXT_BYTES, SITE_VERSION};
use crate::record::{Change, Quorum, Role};
use crate::rules::Sabotage;
use crate::trail::is_on_earth;
use crate::{Command, Refusal};

const MAX_SPREAD: f64 = 100.0;
const ONLY_AT_A_VOTER: &str = "give the forced release at a voter, as only those know where all robots of a large fleet \
     are. If none is left, stop all daemons, empty their state folders and found the fleet again where the robots stand";

impl Driving {
    /// With a ticket, its outcome follows. Without, it is refused at once if the voters for it are not there.
    pub fn command(&mut self, cx: &mut Context, ticket: Option<u64>, command: Command) -> Result<(), Refusal> {
        let wait = match command {
            Command::Goto { request, goal } => {
                self.go_to(cx, request, goal, cx.world.graph().headings().get(&goal).copied())?
            }
            Command::GotoFacing { request, goal, heading } => self.go_to(cx, request, goal, Some(heading))?,
            Command::Cancel { request } => {
                if request.as_deref().is_none_or(|request| request == self.duty.request()) {
                    self.stop_errand(cx)?;
                }
                self.strategy.cancel(cx, &mut self.authority.desk(), request.as_deref());
                Wait::Over(Ok(()))
            }
            Command::Reached { move_id } => self.reach(cx, move_id)?,
            Command::OffRoute { position } => self.stray(cx, self.size().clone(), position)?,
            Command::Lost { position, spread } => self.stray(cx, blurred(self.size(), spread)?, position)?,
            Command::Relocated { node } => self.relocate(cx, self.size().clone(), node.into())?,
            Command::Located { position, heading } => self.locate(cx, position, heading)?,
            Command::Leave => self.leave(cx)?,
            Command::Release { robot } => Wait::Change(self.release(robot)?),
            Command::ForceRelease { robot } => Wait::Change(self.force(cx, robot)?),
            Command::Close { name, closure } => {
                check_name(&name)?;
                closure.check(cx.world.graph()).map_err(Refusal::Invalid)?;
                Wait::Change(Change::Close { name, closure })
            }
            Command::Open { name } => check_name(&name).map(|()| Wait::Change(Change::Open { name }))?,
            Command::Dismiss => {
                self.roll.rival().map_or(Wait::Over(Ok(())), |fleet| Wait::Change(Change::Dismiss { fleet }))
            }
            Command::AddJob(spec) => return self.add_job(cx, ticket, spec),
            Command::CancelJob { id } => return self.caller(cx)?.cancel(ticket, id),
            Command::RetryJob { id, first_stop } => return self.caller(cx)?.retry(cx, ticket, id, first_stop),
            Command::ListJobs(query) => return self.caller(cx)?.query(ticket, query),
            Command::ReportAction { id, failure } => self.end_action(cx, id, failure).map(|()| Wait::Over(Ok(())))?,
            Command::ReportBattery { percent } => self.report_battery(cx, percent).map(|()| Wait::Over(Ok(())))?,
            Command::BeginAction { id } => self.begin_action(cx, id).map(|()| Wait::Over(Ok(())))?,
            Command::ReportCondition(condition) => self.checkup.take(cx.now, condition).map(|()| Wait::Over(Ok(())))?,
            Command::Pause { robot } => self.pause(cx, robot, true)?,
            Command::Resume { robot } => self.pause(cx, robot, false)?,
            Command::Revoke { certificate } => revoke(cx, certificate, true)?,
            Command::Reinstate { certificate } => revoke(cx, certificate, false)?,
            Command::Apply(chart) => self.apply(cx, chart)?,
            Command::Resize { body, chassis } => self.resize(cx, body, &chassis)?,
            Command::Found { .. } => {
                return Err(Refusal::NotNow(
                    "there is a fleet of this name already: daemons with `join` enter it".into(),
                ));
            }
        };
        if let Wait::Change(change) = &wait {
            self.check_change(cx, change, ticket.is_none())?;
            self.has_changed = true;
        }
        self.requests.add(ticket, wait)
    }

    fn check_change(&self, cx: &Context, change: &Change, needs_links_now: bool) -> Result<(), Refusal> {
        let record = self.keeper.record();
        let is_release = matches!(change, Change::Release { .. } | Change::Force { .. });
        let ends_upgrade = is_release && self.upgrade.is_some();
        if !record.is_agreed() && !ends_upgrade {
            return Err(Refusal::NotNow(self.without_record().1));
        }
        record.after(change)?;
        let lack = self.lack_of(cx, &change.quorum(record), Some(change)).filter(|_| needs_links_now);
        lack.map_or(Ok(()), |lack| Err(Refusal::NotKept(lack)))
    }

    /// Whom a change needs that there is no link to, and what to do about it.
    pub(super) fn lack_of(&self, cx: &Context, quorum: &Quorum, change: Option<&Change>) -> Option<String> {
        let record = self.keeper.record();
        if record.has_quorum(quorum, |id| self.roll.is_linked(id, record)) {
            return None;
        }
        let (seats, missing) = (record.seats(), self.missing_voters());
        let lack =
            format!("it needs {} of the voters {}, and lacks {}", seats.len() / 2 + 1, names(seats), names(&missing));
        let Some(Change::Release { id, .. }) = change else {
            return Some(format!("{lack}: switch them on, or `ctl release` one that is gone for good"));
        };
        if !self.knows_all(cx) {
            return Some(format!("{lack}. Switch them on. If they are gone for good, {ONLY_AT_A_VOTER}"));
        }
        Some(format!(
            "{lack}. Switch them on. If they are gone for good, `ctl release {id} --force` goes on without them, and may \
             forget what only they knew. First make sure that every silent daemon is off, empty its state folder, and \
             check that no robot stands anywhere but here: {}",
            self.places()
        ))
    }

    /// The own claim, or why there is none.
    pub(super) fn own_claim(&self, cx: &Context) -> Result<&Claim, Refusal> {
        self.authority
            .own()
            .ok_or_else(|| Refusal::NotNow(format!("robot {} has no place: {}", cx.id(), self.without_claim(cx).1)))
    }

    fn go_to(
        &mut self,
        cx: &mut Context,
        request: String,
        goal: NodeId,
        heading: Option<f64>,
    ) -> Result<Wait, Refusal> {
        demand(request.len() <= MAX_TEXT_BYTES, || format!("a request id may have {MAX_TEXT_BYTES} bytes at most"))?;
        self.own_claim(cx)?;
        check_heading(heading)?;
        if !self.strategy.goal().knows(&request) {
            self.check_has_no_job(cx)?;
        }
        let goal = self.size().pose(goal, heading);
        check_place(cx, self.size(), goal)?;
        self.strategy.go_to(cx, &mut self.authority.desk(), request, goal);
        Ok(Wait::Over(Ok(())))
    }

    fn reach(&mut self, cx: &Context, move_id: u64) -> Result<Wait, Refusal> {
        self.own_claim(cx)?;
        let is_advice = self.strategy.rest_of_route().iter().any(|step| step.id == move_id);
        if is_advice || !self.authority.reached(move_id) {
            return Err(match self.authority.may_clear() {
                true => Refusal::Invalid(format!("move {move_id} was never cleared")),
                false => {
                    Refusal::NotNow(format!("move {move_id} was never cleared, unless the store is old: try again"))
                }
            });
        }
        self.strategy.has_driven_on();
        self.checkup.see_progress(cx.now);
        Ok(Wait::Over(Ok(())))
    }

    fn stray(&mut self, cx: &mut Context, figure: Figure, position: Point) -> Result<Wait, Refusal> {
        demand(is_on_earth(position), || format!("{position} is not a position"))?;
        let graph = cx.world.graph();
        let at = self.authority.own().map_or_else(|| graph.nearest(position), |own| own.at().node());
        self.report(cx, figure, at.into(), Footing::Stray(position))
    }

    fn locate(&mut self, cx: &mut Context, position: Point, heading: Option<f64>) -> Result<Wait, Refusal> {
        demand(is_on_earth(position), || format!("{position} is not a position"))?;
        check_heading(heading)?;
        let (figure, pose) = self.size().put(cx.world.graph(), position, heading);
        demand(!pose.is_aside() || !figure.landings(cx.world.graph()).is_empty(), || {
            format!("{position} is more than {MAX_ASIDE} m from any lane: bring robot {} nearer to one", cx.id())
        })?;
        self.relocate(cx, figure, pose)
    }

    fn relocate(&mut self, cx: &mut Context, figure: Figure, pose: Pose) -> Result<Wait, Refusal> {
        check_place(cx, &figure, pose)?;
        demand(figure.fits(cx.world.graph(), pose, pose), || {
            format!("give a heading: robot {} has no room there to face every way", cx.id())
        })?;
        let graph = cx.world.graph();
        let is_there = |own: &Claim| own.at().serves(pose) && own.position(graph) == figure.position(graph, pose);
        match self.authority.own() {
            Some(own) if own.is_placed() && is_there(own) && own.cleared().is_empty() => Ok(Wait::Over(Ok(()))),
            Some(own) if own.is_placed() => Err(Refusal::NotNow(
                "the robot has not said that it is off its route: stop it, and give `off-route` first".into(),
            )),
            _ => self.report(cx, figure, pose, Footing::Returning),
        }
    }

    fn report(&mut self, cx: &mut Context, figure: Figure, at: Pose, footing: Footing) -> Result<Wait, Refusal> {
        if self.authority.own().is_none_or(|own| (own.figure(), own.at(), own.footing()) != (&figure, at, footing)) {
            self.strategy.rest(cx, &mut self.authority.desk());
            self.has_changed |= self.authority.own().is_none();
            if !self.authority.report(figure, at, footing) {
                self.own_claim(cx)?;
            }
        }
        Ok(Wait::Position)
    }

    fn leave(&mut self, cx: &mut Context) -> Result<Wait, Refusal> {
        self.check_has_no_action()?;
        if self.authority.own().is_some_and(|own| !own.moves().is_empty()) {
            return Err(Refusal::NotNow(
                "the robot still has moves to make: cancel its goal and wait until it stands. If it will not drive \
                 them, stop it and give `off-route` first"
                    .to_owned(),
            ));
        }
        let record = self.keeper.record();
        let is_out = record.members().get(cx.id()).is_none_or(|member| member.role == Role::Left);
        if is_out && self.life == Life::Running {
            return Ok(Wait::Over(Ok(())));
        }
        let change = Change::Leave { id: cx.id().clone() };
        self.check_change(cx, &change, false)?;
        if self.life == Life::Starting {
            self.life = Life::Running;
        }
        Ok(Wait::Change(change))
    }

    fn release(&self, robot: RobotId) -> Result<Change, Refusal> {
        let record = self.keeper.record();
        let member = record.members().get(&robot);
        if member.is_some_and(|member| member.role != Role::Left) && self.roll.is_linked(&robot, record) {
            return Err(Refusal::NotNow(format!("robot {robot} is not silent: tell it to leave")));
        }
        Ok(Change::Release { since: member.map_or(0, |member| member.since), id: robot })
    }

    fn force(&self, cx: &Context, robot: RobotId) -> Result<Change, Refusal> {
        let record = self.keeper.record();
        let release = self.release(robot.clone())?;
        record
            .after(&release)
            .or_else(|refusal| if record.has_seat(&robot) { Ok(Default::default()) } else { Err(refusal) })?;
        if self.lack_of(cx, &Quorum::Half, None).is_none() || !record.members().contains_key(&robot) {
            return Ok(release);
        }
        if !self.knows_all(cx) && cx.rules().include(Sabotage::NoInformedForce) {
            return Err(Refusal::NotNow(ONLY_AT_A_VOTER.to_owned()));
        }
        let present = record.members().keys().filter(|id| **id != robot && self.roll.is_linked(id, record));
        let present: Vec<_> = present.cloned().collect();
        if !present.contains(cx.id()) {
            return Err(Refusal::NotNow(
                "the fleet does not know this daemon's store: give the command at another. If there is none, stop all \
                 daemons, empty their state folders and found the fleet again where the robots stand"
                    .to_owned(),
            ));
        }
        Ok(Change::Force { id: robot, present, salt: cx.config.incarnation as u16 })
    }
}

fn check_name(name: &str) -> Result<(), Refusal> {
    demand((1..=MAX_TEXT_BYTES).contains(&name.len()), || {
        format!("a closure's name must have 1 to {MAX_TEXT_BYTES} bytes")
    })
}

fn revoke(cx: &Context, certificate: String, is_revoked: bool) -> Result<Wait, Refusal> {
    demand((1..=MAX_TEXT_BYTES).contains(&certificate.len()), || {
        format!("a certificate is named by 1 to {MAX_TEXT_BYTES} bytes")
    })?;
    cx.check_versions(SITE_VERSION).map(|()| Wait::Change(Change::Revoke { certificate, is_revoked }))
}

/// A disc that holds the robot, wherever it is within `spread` of the centre.
fn blurred(own: &Figure, spread: f64) -> Result<Figure, Refusal> {
    let (own, mut chassis) = (own.body(), own.chassis().clone());
    let body = Body::new(own.radius + spread, own.speed);
    demand((0.0..=MAX_SPREAD).contains(&spread) && body.is_valid(), || format!("a spread is 0 to {MAX_SPREAD} m"))?;
    // Its goal may have a heading, so it keeps one.
    if chassis.footprint.take().is_some() {
        chassis.turn_rate.get_or_insert(1.0);
    }
    Ok(Figure::new(body, &chassis, None))
}

fn check_heading(heading: Option<f64>) -> Result<(), Refusal> {
    demand(heading.is_none_or(f64::is_finite), || "a heading must be a finite number of radians".to_owned())
}

fn check_place(cx: &Context, figure: &Figure, pose: Pose) -> Result<(), Refusal> {
    let graph = cx.world.graph();
    demand(figure.admits(graph, pose), || format!("node {} is not on the map", pose.to_bits() as u32))?;
    demand(figure.can_stand(graph, pose), || {
        let facing = pose.heading.map(|heading| format!(", facing {:.3}", heading.radians())).unwrap_or_default();
        format!("robot {} does not fit at {}{facing}", cx.id(), figure.position(graph, pose))
    })
}

fn demand(holds: bool, otherwise: impl FnOnce() -> String) -> Result<(), Refusal> {
    holds.then_some(()).ok_or_else(|| Refusal::Invalid(otherwise()))
}
