//! history.proto.

use std::sync::Arc;
use std::time::Duration;

use giveway_api::history::history_server::{History, HistoryServer};
use giveway_api::history::{GatherRequest, GetLogRequest, Log, Part, Peer};
use giveway_api::robot::Link;
use giveway_view::incident::LONGEST;
use tokio::sync::{Semaphore, mpsc};
use tokio::time::timeout;
use tokio_stream::wrappers::ReceiverStream;
use tonic::{Request, Response, Status};

use super::gather::Gathering;
use crate::Handle;
use crate::driver::Driver;
use crate::service::{MAX_REQUEST_BYTES, Reply};

const GATHERINGS: usize = 4;
/// A driver that hangs on its disk is a reason to want the log.
const DRIVER_PATIENCE: Duration = Duration::from_secs(2);

pub(crate) struct HistoryService {
    daemon: Handle,
    turns: Arc<Semaphore>,
}

impl HistoryService {
    pub fn server(daemon: Handle) -> HistoryServer<Self> {
        let service = Self { daemon, turns: Arc::new(Semaphore::new(GATHERINGS)) };
        HistoryServer::new(service).max_decoding_message_size(MAX_REQUEST_BYTES)
    }
}

#[tonic::async_trait]
impl History for HistoryService {
    type GatherStream = ReceiverStream<Result<Part, Status>>;

    async fn get_log(&self, request: Request<GetLogRequest>) -> Reply<Log> {
        let GetLogRequest { seconds, ended_ago, with_peers } = request.into_inner();
        let end = self.daemon.context.history.now() - checked(ended_ago)?;
        Ok(Response::new(own_log(&self.daemon, end, checked(seconds)?, with_peers).await))
    }

    async fn gather(&self, request: Request<GatherRequest>) -> Reply<Self::GatherStream> {
        let seconds = checked(request.into_inner().seconds)?;
        let busy = |_| Status::resource_exhausted(format!("this daemon is gathering {GATHERINGS} reports already"));
        let turn = self.turns.clone().try_acquire_owned().map_err(busy)?;
        let (parts, stream) = mpsc::channel(1);
        let gathering = Gathering::new(self.daemon.clone(), seconds, parts);
        self.daemon.context.spawn(async move {
            gathering.run().await;
            drop(turn);
        });
        Ok(Response::new(ReceiverStream::new(stream)))
    }
}

fn checked(seconds: f64) -> Result<f64, Status> {
    let refusal = || Status::invalid_argument("a report reaches back 7 days at most");
    (0.0..=LONGEST).contains(&seconds).then_some(seconds).ok_or_else(refusal)
}

pub(super) async fn own_log(daemon: &Handle, end: f64, seconds: f64, with_peers: bool) -> Log {
    let catch_up = daemon.ask(move |driver: &mut Driver| {
        driver.chronicle();
        if with_peers { driver.fleet().links } else { Vec::new() }
    });
    let links = timeout(DRIVER_PATIENCE, catch_up).await.ok().and_then(Result::ok).unwrap_or_default();
    let peer =
        |Link { robot, address, connected, silent_seconds, .. }| Peer { robot, address, connected, silent_seconds };
    let (entries, is_cut) = daemon.context.history.read(end, seconds);
    let config = &daemon.context.config;
    let (robot, fleet) = (config.robot.id.to_string(), config.fleet.clone());
    Log { robot, fleet, entries, is_cut, missing: None, peers: links.into_iter().map(peer).collect() }
}
