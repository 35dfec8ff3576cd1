//! The part of a simulated robot that does actions, and makes up jobs if it is to.

use std::sync::Arc;
use std::time::Duration;

use giveway_api::explain;
use giveway_api::jobs::jobs_client::JobsClient;
use giveway_api::jobs::{AddJobRequest, GetWorkRequest, JobRequest, ReportActionRequest, add_job_request};
use giveway_api::robot::{Place, Point, place};
use giveway_plan::{Graph, NodeId, RobotId};
use giveway_vehicle::Errands;
use tokio::time::sleep;
use tonic::Code;
use tonic::transport::Channel;

/// Seconds of driving time that an action takes.
const ACTION: f64 = 2.0;
const RETRY: Duration = Duration::from_millis(100);
const INQUIRY: Duration = Duration::from_secs(1);
/// How many of its own jobs it keeps unfinished.
const SUPPLY: usize = 2;

pub(crate) async fn do_actions(mut client: JobsClient<Channel>, speed_up: f64) {
    let mut last = String::new();
    loop {
        let result: Result<(), tonic::Status> = async {
            let mut changes = client.watch_work(GetWorkRequest {}).await?.into_inner();
            while let Some(work) = changes.message().await? {
                let Some(action) = work.action else { continue };
                if std::mem::replace(&mut last, action.id.clone()) != action.id {
                    sleep(Duration::from_secs_f64(ACTION / speed_up)).await;
                }
                client.report_action(ReportActionRequest { id: action.id, failure: None }).await?;
            }
            Ok(())
        }
        .await;
        result.unwrap_or_else(|status| tracing::debug!("a simulated robot tries again: {}", explain(&status)));
        sleep(RETRY).await;
    }
}

pub(crate) async fn make_jobs(
    mut client: JobsClient<Channel>,
    graph: Arc<Graph>,
    robot: RobotId,
    mut places: Errands,
    seed: u64,
) {
    let (mut open, mut count) = (Vec::new(), 0);
    let maker: String = robot.as_str().chars().take(32).collect();
    loop {
        while open.len() < SUPPLY {
            let Some(stops) = places.next_job(&graph) else { return };
            count += 1;
            match client.add_job(made_up(format!("{maker}-{:04x}-{count}", seed as u16), &graph, stops)).await {
                Ok(job) => open.push(job.into_inner().id),
                Err(_) => break,
            }
        }
        sleep(INQUIRY).await;
        for id in std::mem::take(&mut open) {
            let is_over = match client.get_job(JobRequest { id: id.clone() }).await {
                Ok(job) => job.get_ref().is_finished(),
                Err(status) => status.code() == Code::NotFound,
            };
            open.extend((!is_over).then_some(id));
        }
    }
}

fn made_up(id: String, graph: &Graph, places: [NodeId; 2]) -> AddJobRequest {
    let stop = |(node, action): (NodeId, &str)| add_job_request::Stop {
        place: Some(lasting_name(graph, node)),
        action: action.to_owned(),
        ..Default::default()
    };
    AddJobRequest { id, stops: places.into_iter().zip(["pick", "drop"]).map(stop).collect(), ..Default::default() }
}

/// It means the same on the fleet's next map, which an index does not.
fn lasting_name(graph: &Graph, node: NodeId) -> Place {
    let at = graph.position(node);
    let place = match graph.stations().iter().find(|(_, station)| **station == node) {
        Some((name, _)) => place::Place::Station(name.clone()),
        None if graph.nearest(at) == node => place::Place::Near(Point { x: at.x, y: at.y }),
        None => place::Place::Index(node.0),
    };
    Place { place: Some(place) }
}
