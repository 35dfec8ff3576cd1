//! jobs.proto, on the same way from a request to the driver as the other services.

use std::pin::Pin;

use giveway_api::jobs::jobs_server::{Jobs, JobsServer};
use giveway_api::jobs::{self as api};
use giveway_protocol::{Command, JobQuery};
use tokio_stream::wrappers::WatchStream;
use tokio_stream::{Stream, StreamExt};
use tonic::{Request, Response, Status};

use crate::driver::Answer;
use crate::jobs::{condition, given, retry};
use crate::net::transport::Remote;
use crate::service::{MAX_REQUEST_BYTES, Reply, RobotService, Scope};
use crate::{Handle, Holder, Stopped};

impl RobotService {
    pub fn jobs_server(handle: Handle) -> JobsServer<Self> {
        JobsServer::new(Self(handle)).max_decoding_message_size(MAX_REQUEST_BYTES)
    }

    fn job(&self, answer: &Answer) -> Reply<api::Job> {
        Ok(Response::new(answer.map.places.only_job(&answer.listing)))
    }

    async fn work(&self) -> Reply<api::Work> {
        Ok(Response::new(self.0.ask(|driver| driver.watch_work().borrow().clone()).await?))
    }
}

#[tonic::async_trait]
impl Jobs for RobotService {
    type WatchWorkStream = Pin<Box<dyn Stream<Item = Result<api::Work, Status>> + Send>>;

    async fn add_job(&self, request: Request<api::AddJobRequest>) -> Reply<api::Job> {
        let by = request.extensions().get::<Remote>().and_then(|remote| remote.holder.as_ref());
        let by = by.map_or("", Holder::name).to_owned();
        // A simulated robot that makes up jobs has only its own certificate.
        let scope = if self.0.context.network.robot_adds_jobs { Scope::ThisRobot } else { Scope::Fleet };
        self.job(&self.submit(request, scope, |add| self.places().add_job(add, by)).await?)
    }

    async fn get_job(&self, request: Request<api::JobRequest>) -> Reply<api::Job> {
        self.job(&self.submit(request, Scope::Nobody, |get| Ok(Command::ListJobs(JobQuery::One(get.id)))).await?)
    }

    async fn list_jobs(&self, request: Request<api::ListJobsRequest>) -> Reply<api::JobList> {
        let read = |list: api::ListJobsRequest| Ok(Command::ListJobs(JobQuery::After(list.after)));
        let Answer { listing, map, .. } = self.submit(request, Scope::Nobody, read).await?;
        let jobs = listing.jobs.iter().map(|job| map.places.job(job)).collect();
        Ok(Response::new(api::JobList { jobs, next: listing.next }))
    }

    async fn cancel_job(&self, request: Request<api::JobRequest>) -> Reply<api::Job> {
        self.job(&self.submit(request, Scope::Fleet, |cancel| Ok(Command::CancelJob { id: cancel.id })).await?)
    }

    async fn retry_job(&self, request: Request<api::RetryJobRequest>) -> Reply<api::Job> {
        self.job(&self.submit(request, Scope::Fleet, |request| Ok(retry(request))).await?)
    }

    async fn get_work(&self, _: Request<api::GetWorkRequest>) -> Reply<api::Work> {
        self.work().await
    }

    async fn watch_work(&self, _: Request<api::GetWorkRequest>) -> Reply<Self::WatchWorkStream> {
        let changes = WatchStream::new(self.0.ask(|driver| driver.watch_work()).await?).map(Ok);
        Ok(Response::new(Box::pin(changes.chain(tokio_stream::once(Err(Stopped.into()))))))
    }

    async fn begin_action(&self, request: Request<api::BeginActionRequest>) -> Reply<api::Work> {
        self.submit(request, Scope::ThisRobot, |begin| Ok(Command::BeginAction { id: begin.id })).await?;
        self.work().await
    }

    async fn report_condition(&self, request: Request<api::Condition>) -> Reply<api::Work> {
        self.submit(request, Scope::ThisRobot, |given| Ok(condition(given))).await?;
        self.work().await
    }

    async fn report_action(&self, request: Request<api::ReportActionRequest>) -> Reply<api::Work> {
        let read = |api::ReportActionRequest { id, failure }| Ok(Command::ReportAction { id, failure });
        self.submit(request, Scope::ThisRobot, read).await?;
        self.work().await
    }

    async fn report_battery(&self, request: Request<api::ReportBatteryRequest>) -> Reply<api::Work> {
        self.submit(request, Scope::ThisRobot, |report| Ok(Command::ReportBattery { percent: report.percent })).await?;
        self.work().await
    }

    async fn pause(&self, request: Request<api::PauseRequest>) -> Reply<api::Paused> {
        let read = |pause: api::PauseRequest| Ok(Command::Pause { robot: given(&pause.robot).map(Into::into) });
        let unheard = self.submit(request, Scope::Fleet, read).await?.unheard;
        Ok(Response::new(api::Paused { unheard: unheard.iter().map(ToString::to_string).collect() }))
    }

    async fn resume(&self, request: Request<api::PauseRequest>) -> Reply<api::Paused> {
        let read = |resume: api::PauseRequest| Ok(Command::Resume { robot: given(&resume.robot).map(Into::into) });
        self.submit(request, Scope::Fleet, read).await.map(|_| Response::new(api::Paused::default()))
    }
}
