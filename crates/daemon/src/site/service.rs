//! site.proto, on the same way from a request to the driver as the other services.

use std::pin::Pin;

use giveway_api::site::site_server::{Site, SiteServer};
use giveway_api::site::{Applied, Change, Difference, GetSiteRequest, SiteState, Size};
use giveway_plan::internal::Figure;
use giveway_plan::{Body, Chassis, Footprint, Point};
use giveway_protocol::{Command, MAX_CHART_BYTES};
use tokio_stream::wrappers::WatchStream;
use tokio_stream::{Stream, StreamExt};
use tonic::{Request, Response, Status};

use super::change::Draft;
use super::settings;
use crate::driver::Driver;
use crate::history::Giver;
use crate::service::{MAX_REQUEST_BYTES, Reply, RobotService, Scope, status_of};
use crate::{Handle, Stopped, motion};

impl RobotService {
    pub fn site_server(handle: Handle) -> SiteServer<Self> {
        SiteServer::new(Self(handle)).max_decoding_message_size(MAX_CHART_BYTES + MAX_REQUEST_BYTES)
    }
}

#[tonic::async_trait]
impl Site for RobotService {
    type WatchSiteStream = Pin<Box<dyn Stream<Item = Result<SiteState, Status>> + Send>>;

    async fn get_site(&self, request: Request<GetSiteRequest>) -> Reply<SiteState> {
        state(self.0.clone(), request.get_ref().with_chart).await.map(Response::new)
    }

    async fn watch_site(&self, request: Request<GetSiteRequest>) -> Reply<Self::WatchSiteStream> {
        let (handle, with_chart) = (self.0.clone(), request.get_ref().with_chart);
        let changes = WatchStream::new(self.0.ask(Driver::watch_site).await?);
        let states = changes.then(move |()| state(handle.clone(), with_chart));
        Ok(Response::new(Box::pin(states.chain(tokio_stream::once(Err(Stopped.into()))))))
    }

    async fn check(&self, request: Request<Change>) -> Reply<Difference> {
        let draft = self.0.draft(request.into_inner()).await?.map_err(status_of)?;
        self.0.check(&draft).await?.map(Response::new).map_err(status_of)
    }

    async fn apply(&self, mut request: Request<Change>) -> Reply<Applied> {
        let change = std::mem::take(request.get_mut());
        let Draft { base, chart } = self.0.draft(change).await?.map_err(status_of).inspect_err(|refusal| {
            self.0.turn_away(&Giver::Caller(request.extensions().get().cloned()), "apply a map", refusal.message());
        })?;
        let answer = self.submit_on(base, request, Scope::Fleet, |_| Ok(Command::Apply(chart))).await?;
        let unheard = answer.unheard.iter().map(ToString::to_string).collect();
        Ok(Response::new(Applied { edition: answer.map.edition, unheard }))
    }

    async fn resize(&self, request: Request<Size>) -> Reply<Size> {
        Ok(Response::new(size(&self.submit(request, Scope::ThisRobot, resize).await?.map.size)))
    }
}

async fn state(handle: Handle, with_chart: bool) -> Result<SiteState, Status> {
    let look = |driver: &mut Driver| {
        (driver.context.map(), driver.machine.seating().is_some(), driver.machine.former_chart().is_some())
    };
    let (map, in_fleet, has_former) = handle.ask(look).await?;
    Ok(SiteState {
        edition: map.edition,
        fingerprint: map.world().map_fingerprint(),
        source: Some(map.notes.source()),
        nodes: map.graph().node_count() as u32,
        lanes: map.graph().edge_count() as u32,
        stations: map.graph().stations().len() as u32,
        settings: settings::of(&map.chart),
        chart: if with_chart { map.chart.bytes().to_vec() } else { Vec::new() },
        in_fleet,
        has_former,
        size: Some(size(&map.size)),
        configured_size: Some(size(&Figure::of(&handle.context.config.robot))),
    })
}

fn size(figure: &Figure) -> Size {
    Size { radius: figure.body().radius, speed: figure.body().speed, chassis: Some(motion::chassis(figure.chassis())) }
}

fn resize(Size { radius, speed, chassis }: Size) -> Result<Command, String> {
    let (given, mut chassis) = (chassis.unwrap_or_default(), Chassis::default());
    let corners: Vec<_> = given.footprint.iter().map(|corner| Point::new(corner.x, corner.y)).collect();
    let footprint = (!corners.is_empty()).then(|| Footprint::new(&corners)).transpose();
    chassis.footprint = footprint.map_err(|cause| format!("the footprint {cause}"))?;
    (chassis.acceleration, chassis.turn_rate, chassis.reverse) = (given.acceleration, given.turn_rate, given.reverse);
    let radius = chassis.footprint.as_ref().map_or(radius, Footprint::reach);
    Ok(Command::Resize { body: Body::new(radius, speed), chassis })
}
