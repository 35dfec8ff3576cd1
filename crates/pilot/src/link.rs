//! A simulated robot's way to its daemon.

use giveway_api::Client;
use giveway_api::jobs::jobs_client::JobsClient;
use giveway_api::robot::motion_client::MotionClient;
use giveway_api::robot::{Course, GetStatusRequest, Status, WatchRequest};
use giveway_api::site::site_client::SiteClient;
use giveway_plan::Robot;
use giveway_plan::internal::Figure;
use tonic::Streaming;
use tonic::transport::Channel;

use crate::Error;

/// A [`Client`], which is all that a plain disc on a node needs, or that and a client of the `Motion` service.
pub struct Link {
    pub(crate) robot: Client,
    motion: Option<MotionClient<Channel>>,
    pub(crate) jobs: Option<JobsClient<Channel>>,
    pub(crate) site: Option<SiteClient<Channel>>,
    /// It does without `motion`.
    pub(crate) is_plain: bool,
}

pub(crate) enum Watch {
    Plain(Streaming<Status>),
    Full(Streaming<Course>),
}

impl From<Client> for Link {
    fn from(robot: Client) -> Self {
        Self { robot, motion: None, jobs: None, site: None, is_plain: true }
    }
}

impl From<(Client, MotionClient<Channel>)> for Link {
    fn from((robot, motion): (Client, MotionClient<Channel>)) -> Self {
        Self { motion: Some(motion), ..robot.into() }
    }
}

impl Link {
    /// With this the robot does the actions of its jobs and at doors.
    pub fn with_jobs(self, jobs: JobsClient<Channel>) -> Self {
        Self { jobs: Some(jobs), ..self }
    }

    /// With this the robot follows its fleet to a new map, and takes a new size.
    #[doc(hidden)]
    pub fn with_site(self, site: SiteClient<Channel>) -> Self {
        Self { site: Some(site), ..self }
    }

    /// A plain disc is driven as software that knows nothing of headings would drive it.
    pub(crate) fn for_robot(self, robot: &Robot) -> Result<Self, Error> {
        match (Figure::of(robot).is_plain(), &self.motion) {
            (true, _) => Ok(self),
            (false, Some(_)) => Ok(Self { is_plain: false, ..self }),
            (false, None) => Err(Error::Input(format!("robot {} needs a client of the Motion service", robot.id))),
        }
    }

    pub(crate) async fn watch(&mut self) -> Result<Watch, tonic::Status> {
        Ok(match self.motion.as_mut().filter(|_| !self.is_plain) {
            Some(motion) => Watch::Full(motion.watch_course(WatchRequest {}).await?.into_inner()),
            None => Watch::Plain(self.robot.watch(WatchRequest {}).await?.into_inner()),
        })
    }

    /// What follows from a command that was answered with `status`.
    pub(crate) async fn course_after(&mut self, status: Status) -> Result<Course, tonic::Status> {
        match self.motion.as_mut().filter(|_| !self.is_plain) {
            Some(motion) => Ok(motion.get_course(GetStatusRequest {}).await?.into_inner()),
            None => Ok(plain(status)),
        }
    }
}

impl Watch {
    pub async fn next(&mut self) -> Result<Option<Course>, tonic::Status> {
        match self {
            Self::Plain(statuses) => Ok(statuses.message().await?.map(plain)),
            Self::Full(courses) => courses.message().await,
        }
    }
}

fn plain(status: Status) -> Course {
    Course { status: Some(status), ..Course::default() }
}
