//! The link to the daemon.

use std::time::Duration;

use giveway_api::robot::{
    CancelRequest, DescribeRequest, FindNodeRequest, OffRouteRequest, Place, ReachedRequest, RelocatedRequest,
    WatchRequest,
};
use giveway_api::{Client, NEEDS_MOTION, explain};
use tokio::sync::mpsc::{Receiver, Sender};
use tokio::time::{sleep, timeout};
use tonic::Code;
use tracing::{info, warn};

use crate::Error;
use crate::dispatch::{Answer, Call, Event};

const CALL_TIMEOUT: Duration = Duration::from_secs(10);

/// Passes on each status, across restarts of the daemon.
pub(crate) async fn watch(mut client: Client, retry: Duration, events: Sender<Event>) -> Error {
    let mut last_cause = String::new();
    loop {
        let watched = async {
            let robot = client.describe(DescribeRequest {}).await?.into_inner();
            if !robot.drive {
                return Ok(Some(Error::Refused(format!(
                    "robot {:?} only plans: start its daemon with --drive",
                    robot.id
                ))));
            }
            let reply = client.watch(WatchRequest {}).await?;
            // Orders say nothing of turns or headings, so the vehicle would not keep to what such a robot is cleared for.
            if reply.metadata().contains_key(NEEDS_MOTION) {
                return Ok(Some(Error::Refused(format!(
                    "robot {:?} has limits or a footprint, and the adapter drives a plain disc: take `acceleration`, \
                     `turn_rate` and `footprint` out of its daemon's settings, and give the radius that holds the vehicle",
                    robot.id
                ))));
            }
            let mut statuses = reply.into_inner();
            info!("connected to the daemon of robot {:?}", robot.id);
            last_cause.clear();
            while let Some(status) = statuses.message().await? {
                let _ = events.send(Event::Status(Box::new(status))).await;
            }
            Ok::<_, tonic::Status>(None)
        };
        let cause = match watched.await {
            Ok(Some(error)) => return error,
            Ok(None) => "it has stopped".to_owned(),
            Err(error) => explain(&error),
        };
        if cause != last_cause {
            warn!("cannot reach the daemon, and will keep trying: {cause}");
            last_cause = cause;
        }
        let _ = events.send(Event::DaemonLost).await;
        sleep(retry).await;
    }
}

/// Answers each call.
pub(crate) async fn serve(mut client: Client, mut calls: Receiver<Call>, events: Sender<Event>) -> Error {
    while let Some(call) = calls.recv().await {
        let answer = match timeout(CALL_TIMEOUT, make(&mut client, call)).await {
            Ok(Ok(answer)) => answer,
            Ok(Err(error)) => match error.code() {
                Code::PermissionDenied => return Error::Refused(format!("the daemon refuses: {}", explain(&error))),
                Code::InvalidArgument | Code::FailedPrecondition => Answer::Refused(explain(&error)),
                _ => Answer::Lost,
            },
            Err(_) => Answer::Lost,
        };
        let _ = events.send(Event::Answer(answer)).await;
    }
    std::future::pending().await
}

async fn make(client: &mut Client, call: Call) -> Result<Answer, tonic::Status> {
    let reply = match call {
        Call::Reached(move_id) => client.reached(ReachedRequest { move_id }).await,
        Call::OffRoute(point) => client.off_route(OffRouteRequest { position: Some(point) }).await,
        Call::Relocated(index) => client.relocated(RelocatedRequest { place: Some(Place::index(index)) }).await,
        Call::Cancel(id) => client.cancel(CancelRequest { request_id: Some(id) }).await,
        Call::FindNode(point) => {
            let request = FindNodeRequest { place: Some(Place::near(point.x, point.y)) };
            return Ok(Answer::Node(client.find_node(request).await?.into_inner()));
        }
    };
    Ok(Answer::Status(Box::new(reply?.into_inner())))
}
