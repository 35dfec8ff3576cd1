//! Asking a running daemon, from inside its process.

use std::sync::Arc;

use giveway_api::robot;
use giveway_plan::RobotPlan;
use giveway_protocol::{Command, Refusal};
use tokio::sync::{oneshot, watch};

use crate::context::Context;
use crate::driver::{Answer, Driver, Event, Question};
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
