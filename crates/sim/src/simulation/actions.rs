//! What a simulated robot does where it stands: the actions of its jobs, and those at doors.

use giveway_protocol::{Action, Command, Status};

use super::floor::Presence;
use super::jobs::JOB;
use super::{Event, Simulation};
use crate::outcome::Violation;
use crate::time::{Nanos, nanos, seconds};
use crate::{Check, Jobs};

/// The part of a robot's own software that does actions. It outlives its daemon.
#[derive(Default)]
pub(super) struct Hands {
    /// The latest action, and whether it is complete. One that is shown again is only reported again.
    latest: Option<(Action, bool)>,
    must_report: bool,
    /// It was withdrawn before it was begun.
    is_declined: bool,
    /// Whether a person has moved the robot since that action began.
    pub was_moved: bool,
    /// The door that it has opened.
    pub door: Option<String>,
    job: Option<String>,
    /// `None` until it has had a job: before its first, it waits a moment for a further goal.
    free_since: Option<Nanos>,
    /// The names of all actions that it has done, if there is a log.
    pub deeds: Vec<String>,
}

impl Hands {
    pub fn take_report(&mut self) -> Option<Command> {
        let (action, _) = self.latest.as_ref().filter(|_| std::mem::take(&mut self.must_report))?;
        Some(Command::ReportAction {
            id: action.id.clone(),
            failure: self.is_declined.then(|| "it was not begun".to_owned()),
        })
    }

    pub fn is_busy(&self) -> bool {
        self.latest.as_ref().is_some_and(|(_, is_complete)| !is_complete)
    }
}

impl Simulation {
    pub(super) fn follow_work(&mut self, robot: usize, status: &Status) -> Result<(), Violation> {
        let (now, driver) = (self.now, &mut self.floor.drivers[robot]);
        let hands = &mut driver.hands;
        if hands.job.is_some() && status.job.is_none() {
            hands.free_since = Some(now);
        }
        if let Some(job) = status.job.as_ref().filter(|&job| hands.job.as_ref() != Some(job)) {
            self.orders.iter_mut().zip(hands.free_since).for_each(|(orders, since)| orders.assign(job, since, now));
            // Its daemon may have crashed just as it was to say that the goal was reached.
            driver.task.take_if(|task| task.visited);
        }
        hands.job.clone_from(&status.job);
        let Some(action) = status.action.as_ref().filter(|_| !hands.is_busy() && !driver.frozen) else { return Ok(()) };
        let is_known = hands.latest.as_ref().is_some_and(|(latest, _)| latest.id == action.id);
        hands.is_declined = if is_known { hands.is_declined } else { action.is_withdrawn };
        if is_known || hands.is_declined {
            (hands.latest, hands.must_report) = (Some((action.clone(), true)), true);
            self.wake(robot, now);
            return Ok(());
        }
        (hands.latest, hands.was_moved) = (Some((action.clone(), false)), false);
        hands.deeds.extend(self.options.log.then(|| action.name.clone()));
        let place = (driver.presence == Presence::OnRoute).then(|| driver.vehicle.node());
        let result = match self.orders.as_mut().zip(job_of(action)) {
            _ if !driver.vehicle.is_idle() => Err(format!("it is told to {} while it drives", action.name)),
            Some((orders, job)) => orders.act(job, &action.name, robot, place),
            None => Ok(()),
        };
        let jobs = self.options.drive.and_then(|drive| drive.jobs).unwrap_or(Jobs::new(0));
        self.events.add(now + nanos(jobs.action), Event::EndAction(robot));
        self.narrate(robot, |_| format!("begins to {} as {}", action.name, action.id));
        result.map_err(|cause| (Check::Action, format!("robot {}: {cause}", self.id(robot))))
    }

    pub(super) fn end_action(&mut self, robot: usize) {
        self.floor.drivers[robot].finished = seconds(self.now);
        let hands = &mut self.floor.drivers[robot].hands;
        let Some((action, is_complete)) = &mut hands.latest else { return };
        (*is_complete, hands.must_report, hands.free_since) = (true, true, Some(self.now));
        if let Some(name) = action.parameters.get("door") {
            let opens =
                |door: &giveway_plan::internal::Door| door.name == *name && door.before.as_ref() == Some(&action.name);
            hands.door = self.world.graph().fixtures().doors().iter().any(opens).then(|| name.clone());
        }
        if let Some((orders, job)) = self.orders.as_mut().zip(job_of(action))
            && orders.finish(job, &action.name, self.now)
        {
            self.progressed = self.progressed.max(self.now);
        }
        self.wake(robot, self.now);
        self.dispatch();
    }
}

fn job_of(action: &Action) -> Option<u64> {
    action.parameters.get(JOB)?.parse().ok()
}
