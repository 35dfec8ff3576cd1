//! robot.proto and fleet.proto: who may ask what, and the way from a request to the driver.

use std::pin::Pin;
use std::sync::Arc;

use giveway_api::fleet::fleet_server::{Fleet, FleetServer};
use giveway_api::fleet::{DismissRequest, FoundRequest, GetSeatingRequest, Seating};
use giveway_api::robot::motion_server::{Motion, MotionServer};
use giveway_api::robot::robot_server::{Robot, RobotServer};
use giveway_api::robot::{self as api};
use giveway_plan::RobotPlan;
use giveway_protocol::{Command, Refusal};
use tokio_stream::wrappers::WatchStream;
use tokio_stream::{Stream, StreamExt};
use tonic::metadata::MetadataValue;
use tonic::{Request, Response, Status};

use crate::convert::{self, Places};
use crate::driver::Answer;
use crate::history::Giver;
use crate::site::SiteMap;
use crate::{Handle, Stopped, motion};

pub(crate) const MAX_REQUEST_BYTES: usize = 64 << 10;

pub(crate) type Reply<T> = Result<Response<T>, Status>;

/// Whom a command affects, which decides who may give it.
#[derive(PartialEq)]
pub(crate) enum Scope {
    Nobody,
    ThisRobot,
    Fleet,
}

pub(crate) struct RobotService(pub Handle);

impl RobotService {
    pub fn server(handle: Handle) -> RobotServer<Self> {
        RobotServer::new(Self(handle)).max_decoding_message_size(MAX_REQUEST_BYTES)
    }

    pub fn fleet_server(handle: Handle) -> FleetServer<Self> {
        FleetServer::new(Self(handle)).max_decoding_message_size(MAX_REQUEST_BYTES)
    }

    pub fn motion_server(handle: Handle) -> MotionServer<Self> {
        MotionServer::new(Self(handle)).max_decoding_message_size(MAX_REQUEST_BYTES)
    }

    /// With the map that it is on.
    async fn plan(&self, wait: bool) -> Result<(Vec<RobotPlan>, Arc<SiteMap>), Status> {
        let map = self.0.context.map();
        let plan = match wait {
            _ if map.edition > 0 => Err("the fleet has changed its map since".to_owned()),
            true => Ok(self.0.settled_plan().await?),
            false => self.0.ask(|driver| driver.machine.plan().ok_or_else(|| driver.status().detail)).await?,
        };
        let lacks = |detail| Status::failed_precondition(format!("this robot holds no settled plan: {detail}"));
        plan.map(|plan| (plan, map)).map_err(lacks)
    }

    pub fn places(&self) -> Arc<Places> {
        self.0.context.map().places.clone()
    }

    async fn command<T>(
        &self,
        request: Request<T>,
        scope: Scope,
        read: impl FnOnce(T) -> Result<Command, String>,
    ) -> Reply<api::Status> {
        Ok(Response::new(self.submit(request, scope, read).await?.status))
    }

    pub async fn submit<T>(
        &self,
        request: Request<T>,
        scope: Scope,
        read: impl FnOnce(T) -> Result<Command, String>,
    ) -> Result<Answer, Status> {
        self.submit_on(self.0.context.map(), request, scope, read).await
    }

    /// The command is refused if the fleet has left `map` by the time that it comes to the driver.
    pub async fn submit_on<T>(
        &self,
        map: Arc<SiteMap>,
        request: Request<T>,
        scope: Scope,
        read: impl FnOnce(T) -> Result<Command, String>,
    ) -> Result<Answer, Status> {
        let giver = Giver::Caller(request.extensions().get().cloned());
        let leave = self.authorize(request.extensions().get(), &scope);
        let command = self.0.vet(&map, &giver, leave, read(request.into_inner()), std::any::type_name::<T>())?;
        self.0.command_by(map, giver, command).await?.map_err(status_of)
    }
}

pub(crate) fn status_of(refusal: Refusal) -> Status {
    match refusal {
        Refusal::NotNow(reason) => Status::failed_precondition(reason),
        Refusal::NotKept(reason) => Status::unavailable(reason),
        Refusal::Unknown(reason) => Status::not_found(reason),
        other => Status::invalid_argument(other.to_string()),
    }
}

impl From<Stopped> for Status {
    fn from(stopped: Stopped) -> Self {
        Self::unavailable(stopped.to_string())
    }
}

/// The caller's name for something, under the same limits as a robot's id.
pub(crate) fn name(text: String, field: &str) -> Result<String, String> {
    let limit = giveway_plan::MAX_ID_BYTES;
    let is_valid = giveway_plan::RobotId::from(&text).is_valid();
    is_valid.then_some(text).ok_or_else(|| format!("{field} must be 1 to {limit} bytes with no control character"))
}

#[tonic::async_trait]
impl Robot for RobotService {
    type WatchStream = Pin<Box<dyn Stream<Item = Result<api::Status, Status>> + Send>>;

    async fn describe(&self, _: Request<api::DescribeRequest>) -> Reply<api::Description> {
        let (config, map) = (&self.0.context.config, self.0.context.map());
        Ok(Response::new(api::Description {
            id: config.robot.id.to_string(),
            fleet: config.fleet.clone(),
            fleet_size: config.fleet_size as u32,
            radius: map.size.body().radius,
            speed: map.size.body().speed,
            incarnation: config.incarnation,
            drive: config.drive,
            version: env!("CARGO_PKG_VERSION").to_owned(),
            address: self.0.context.address.clone(),
            start: Some(map.places.node(map.graph().nearest(self.0.context.start))),
        }))
    }

    async fn get_status(&self, _: Request<api::GetStatusRequest>) -> Reply<api::Status> {
        Ok(Response::new(self.0.status().await?))
    }

    async fn watch(&self, _: Request<api::WatchRequest>) -> Reply<Self::WatchStream> {
        let statuses = WatchStream::new(self.0.watch().await?).map(Ok).chain(tokio_stream::once(Err(Stopped.into())));
        let mut reply = Response::<Self::WatchStream>::new(Box::pin(statuses));
        if self.0.context.map().size.has_heading() {
            reply.metadata_mut().insert(giveway_api::NEEDS_MOTION, MetadataValue::from_static("1"));
        }
        Ok(reply)
    }

    async fn list_stations(&self, _: Request<api::ListStationsRequest>) -> Reply<api::Stations> {
        Ok(Response::new(self.places().stations()))
    }

    async fn find_node(&self, request: Request<api::FindNodeRequest>) -> Reply<api::Node> {
        let places = self.places();
        let node = places.find(request.into_inner().place).map_err(Status::invalid_argument)?;
        Ok(Response::new(places.node(node)))
    }

    async fn get_plan(&self, request: Request<api::GetPlanRequest>) -> Reply<api::Plan> {
        let api::GetPlanRequest { wait, digest_only } = request.into_inner();
        let (plan, map) = self.plan(wait).await?;
        let mut plan = map.places.plan(&plan);
        if digest_only {
            plan.robots = Vec::new();
        }
        Ok(Response::new(plan))
    }

    async fn get_fleet(&self, _: Request<api::GetFleetRequest>) -> Reply<api::Fleet> {
        Ok(Response::new(self.0.fleet().await?))
    }

    async fn get_stats(&self, _: Request<api::GetStatsRequest>) -> Reply<api::Stats> {
        Ok(Response::new(self.0.stats().await?))
    }

    async fn goto(&self, request: Request<api::GotoRequest>) -> Reply<api::Status> {
        let read = |goto: api::GotoRequest| {
            Ok(Command::Goto { request: name(goto.request_id, "request_id")?, goal: self.places().find(goto.goal)? })
        };
        self.command(request, Scope::ThisRobot, read).await
    }

    async fn cancel(&self, request: Request<api::CancelRequest>) -> Reply<api::Status> {
        self.command(request, Scope::ThisRobot, |cancel| Ok(Command::Cancel { request: cancel.request_id })).await
    }

    async fn reached(&self, request: Request<api::ReachedRequest>) -> Reply<api::Status> {
        self.command(request, Scope::ThisRobot, |reached| Ok(Command::Reached { move_id: reached.move_id })).await
    }

    async fn off_route(&self, request: Request<api::OffRouteRequest>) -> Reply<api::Status> {
        let read = |off: api::OffRouteRequest| Ok(Command::OffRoute { position: convert::checked(off.position)? });
        self.command(request, Scope::ThisRobot, read).await
    }

    async fn relocated(&self, request: Request<api::RelocatedRequest>) -> Reply<api::Status> {
        let read = |at: api::RelocatedRequest| self.places().locate(at.place, None);
        self.command(request, Scope::ThisRobot, read).await
    }

    async fn leave(&self, request: Request<api::LeaveRequest>) -> Reply<api::Status> {
        self.command(request, Scope::ThisRobot, |_| Ok(Command::Leave)).await
    }

    async fn release(&self, request: Request<api::ReleaseRequest>) -> Reply<api::Status> {
        let read = |release: api::ReleaseRequest| Ok(Command::Release { robot: name(release.robot, "robot")?.into() });
        self.command(request, Scope::Fleet, read).await
    }

    async fn close(&self, request: Request<api::CloseRequest>) -> Reply<api::Status> {
        let read = |close: api::CloseRequest| {
            let closure = close.closure.unwrap_or_default();
            Ok(Command::Close { name: name(closure.name, "name")?, closure: self.places().shape(closure.shape)? })
        };
        self.command(request, Scope::Fleet, read).await
    }

    async fn open(&self, request: Request<api::OpenRequest>) -> Reply<api::Status> {
        self.command(request, Scope::Fleet, |open| Ok(Command::Open { name: name(open.name, "name")? })).await
    }
}

#[tonic::async_trait]
impl Motion for RobotService {
    type WatchCourseStream = Pin<Box<dyn Stream<Item = Result<api::Course, Status>> + Send>>;

    async fn get_chassis(&self, _: Request<api::DescribeRequest>) -> Reply<api::Chassis> {
        Ok(Response::new(motion::chassis(self.0.context.map().size.chassis())))
    }

    async fn get_course(&self, _: Request<api::GetStatusRequest>) -> Reply<api::Course> {
        Ok(Response::new(self.0.ask(|driver| driver.course()).await?))
    }

    async fn watch_course(&self, _: Request<api::WatchRequest>) -> Reply<Self::WatchCourseStream> {
        let courses = WatchStream::new(self.0.ask(|driver| driver.watch_course()).await?).map(Ok);
        Ok(Response::new(Box::pin(courses.chain(tokio_stream::once(Err(Stopped.into()))))))
    }

    async fn get_plan_motion(&self, request: Request<api::GetPlanRequest>) -> Reply<api::PlanMotion> {
        let (plan, map) = self.plan(request.into_inner().wait).await?;
        Ok(Response::new(motion::of_plan(map.graph(), &plan)))
    }

    async fn goto_facing(&self, request: Request<api::GotoFacingRequest>) -> Reply<api::Status> {
        let read = |api::GotoFacingRequest { goto, heading }| {
            let api::GotoRequest { request_id, goal } = goto.unwrap_or_default();
            Ok(Command::GotoFacing {
                request: name(request_id, "request_id")?,
                goal: self.places().find(goal)?,
                heading,
            })
        };
        self.command(request, Scope::ThisRobot, read).await
    }

    async fn lost(&self, request: Request<api::LostRequest>) -> Reply<api::Status> {
        let read =
            |api::LostRequest { position, spread }| Ok(Command::Lost { position: convert::checked(position)?, spread });
        self.command(request, Scope::ThisRobot, read).await
    }

    async fn relocated_facing(&self, request: Request<api::RelocatedFacingRequest>) -> Reply<api::Status> {
        let read = |at: api::RelocatedFacingRequest| self.places().locate(at.place, Some(at.heading));
        self.command(request, Scope::ThisRobot, read).await
    }
}

#[tonic::async_trait]
impl Fleet for RobotService {
    async fn get_seating(&self, _: Request<GetSeatingRequest>) -> Reply<Seating> {
        Ok(Response::new(self.0.ask(|driver| driver.seating()).await?))
    }

    async fn found(&self, request: Request<FoundRequest>) -> Reply<api::Status> {
        self.command(request, Scope::Fleet, |found| Ok(Command::Found { robots: found.robots as usize })).await
    }

    async fn force_release(&self, request: Request<api::ReleaseRequest>) -> Reply<api::Status> {
        let read =
            |release: api::ReleaseRequest| Ok(Command::ForceRelease { robot: name(release.robot, "robot")?.into() });
        self.command(request, Scope::Fleet, read).await
    }

    async fn dismiss(&self, request: Request<DismissRequest>) -> Reply<api::Status> {
        self.command(request, Scope::Fleet, |_| Ok(Command::Dismiss)).await
    }
}
