//! Asking a running daemon, from inside its process.

use std::sync::Arc;

use giveway_api::robot;
use giveway_formats::some_of;
use giveway_plan::RobotPlan;
use giveway_protocol::{Command, Refusal};
use tokio::sync::{oneshot, watch};
use tonic::Status;

use crate::context::Context;
use crate::driver::{Answer, Driver, Event, Question};
use crate::history::{Giver, describe, is_for_the_fleet, is_routine, name_of};
use crate::site::SiteMap;

/// The daemon has ended, and answers no more.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the daemon is stopping")]
pub struct Stopped;

/// A way to a running daemon. Its answers hold nothing that is not yet stored.
#[derive(Clone)]
pub struct Handle {
    pub(crate) context: Arc<Context>,
}

impl Handle {
    pub(crate) fn new(context: Arc<Context>) -> Self {
        Self { context }
    }

    /// The daemon first hands its seat on, which takes a few seconds at most.
    pub fn stop(&self) {
        self.context.stopping.cancel();
    }

    pub async fn status(&self) -> Result<robot::Status, Stopped> {
        self.ask(Driver::status).await
    }

    pub async fn fleet(&self) -> Result<robot::Fleet, Stopped> {
        self.survey(|driver| driver.fleet()).await
    }

    pub async fn stats(&self) -> Result<robot::Stats, Stopped> {
        self.ask(|driver| driver.stats()).await
    }

    /// The latest status. While a receiver lives, the status is worked out after every poll.
    pub async fn watch(&self) -> Result<watch::Receiver<robot::Status>, Stopped> {
        self.ask(Driver::watch).await
    }

    /// Waits until the founders' plan is settled and complete.
    pub async fn settled_plan(&self) -> Result<Vec<RobotPlan>, Stopped> {
        self.until(|driver| driver.machine.plan()).await
    }

    /// Its nodes are those of `map`.
    pub(crate) async fn command(
        &self,
        map: &Arc<SiteMap>,
        command: Command,
    ) -> Result<Result<Answer, Refusal>, Stopped> {
        let (reply, answer) = oneshot::channel();
        self.context.tell(Event::Command(map.clone(), command, reply)).await;
        answer.await.map_err(|_| Stopped)
    }

    /// As [`command`](Self::command), and it goes into the history with its outcome.
    pub(crate) async fn command_by(
        &self,
        map: Arc<SiteMap>,
        giver: Giver,
        command: Command,
    ) -> Result<Result<Answer, Refusal>, Stopped> {
        if matches!(command, Command::ListJobs(_)) {
            return self.command(&map, command).await;
        }
        let (daemon, is_routine, fleet) = (self.clone(), is_routine(&command), is_for_the_fleet(&command));
        let (time, words) = (self.context.history.now(), describe(&map.places, &command));
        let give = async move {
            let result = daemon.command(&map, command).await;
            let (words, error) = match &result {
                Ok(Ok(_)) if is_routine => return result,
                Ok(Ok(Answer { unheard, .. })) if unheard.is_empty() => (words, None),
                Ok(Ok(Answer { unheard, .. })) => (format!("{words}; not heard by {}", some_of(unheard)), None),
                Ok(Err(refusal)) => (words, Some(refusal.to_string())),
                Err(stopped) => (words, Some(stopped.to_string())),
            };
            daemon.context.history.command(time, &giver, &words, fleet, error.as_deref());
            result
        };
        // On a task of its own, it is logged even if the caller hangs up.
        if is_routine { give.await } else { tokio::spawn(give).await.map_err(|_| Stopped)? }
    }

    /// The command that was `read` from a gRPC request, if the caller has `leave` to give it. A refusal is logged.
    pub(crate) fn vet(
        &self,
        map: &SiteMap,
        giver: &Giver,
        leave: Result<(), Status>,
        read: Result<Command, String>,
        request_type: &str,
    ) -> Result<Command, Status> {
        let (words, refusal) = match (read, leave) {
            (Ok(command), Ok(())) => return Ok(command),
            (Ok(command), Err(denial)) => (describe(&map.places, &command), denial),
            (Err(cause), leave) => (name_of(request_type), leave.err().unwrap_or(Status::invalid_argument(cause))),
        };
        self.turn_away(giver, &words, refusal.message());
        Err(refusal)
    }

    /// Logs a command that never came to the driver.
    pub(crate) fn turn_away(&self, giver: &Giver, words: &str, reason: &str) {
        self.context.history.command(self.context.history.now(), giver, words, false, Some(reason));
    }

    /// Runs `question` on the driver's task, between two polls.
    pub(crate) async fn ask<T: Send + 'static>(
        &self,
        question: impl FnOnce(&mut Driver) -> T + Send + 'static,
    ) -> Result<T, Stopped> {
        self.put(Event::Ask, question).await
    }

    /// As [`ask`](Self::ask), for a question about the whole fleet, of which the daemon may first have to ask a voter.
    pub(crate) async fn survey<T: Send + 'static>(
        &self,
        question: impl FnOnce(&mut Driver) -> T + Send + 'static,
    ) -> Result<T, Stopped> {
        self.put(Event::Survey, question).await
    }

    async fn put<T: Send + 'static>(
        &self,
        event: fn(Question) -> Event,
        question: impl FnOnce(&mut Driver) -> T + Send + 'static,
    ) -> Result<T, Stopped> {
        let (reply, answer) = oneshot::channel();
        self.context.tell(event(Box::new(move |driver| drop(reply.send(question(driver)))))).await;
        answer.await.map_err(|_| Stopped)
    }

    /// Asks now and after each milestone, until there is an answer.
    async fn until<T: Send + 'static>(&self, question: fn(&Driver) -> Option<T>) -> Result<T, Stopped> {
        loop {
            match self.ask(move |driver| question(driver).ok_or_else(|| driver.milestones())).await? {
                Ok(answer) => return Ok(answer),
                Err(mut milestones) => milestones.changed().await.map_err(|_| Stopped)?,
            }
        }
    }
}
