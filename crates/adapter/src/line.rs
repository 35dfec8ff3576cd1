//! The link to the daemon, across its restarts.

use std::convert::Infallible;
use std::pin::Pin;
use std::time::Duration;

use giveway_api::jobs::jobs_client::JobsClient;
use giveway_api::jobs::{BeginActionRequest, Condition, GetWorkRequest, ReportActionRequest, ReportBatteryRequest};
use giveway_api::robot::motion_client::MotionClient;
use giveway_api::robot::{self as api, Course, DescribeRequest, WatchRequest};
use giveway_api::site::site_client::SiteClient;
use giveway_api::site::{GetSiteRequest, Size};
use giveway_api::{Client, ConnectError, NEEDS_MOTION, TlsFiles, explain};
use tokio::sync::mpsc::{self, Receiver, Sender};
use tokio::sync::watch;
use tokio::task::JoinHandle;
use tokio::time::{sleep, timeout};
use tonic::transport::Channel;
use tonic::{Code, Response, Status};
use tracing::{debug, info, warn};

use crate::geometry::distance;
use crate::{Answer, Body, Call, News, Outlook};

const CALL_TIMEOUT: Duration = Duration::from_secs(10);
/// How long a new size may keep other calls waiting. It is then asked after again.
const RESIZE_TURN: Duration = Duration::from_millis(500);
/// How often a quiet daemon is asked for the robot's size, which is in no stream.
const REVIEW: Duration = Duration::from_secs(1);
/// The least and the most time between two bulletins.
const BULLETINS: (Duration, Duration) = (Duration::from_millis(500), Duration::from_secs(4));
/// Metres by which a goal may miss its node.
const POINTING: f64 = 2.0;
const QUEUED_NEWS: usize = 16;
/// So that eight facts keep within the daemon's limit.
const FACT_BYTES: usize = 116;

#[derive(Clone)]
pub struct Daemon {
    robot: Client,
    /// Without these the robot is a plain disc, and does no actions.
    more: Option<(MotionClient<Channel>, JobsClient<Channel>)>,
    site: Option<SiteClient<Channel>>,
    /// The last that this copy has seen.
    edition: u64,
}

/// A `Call::Resize` that the daemon is at.
type Resizing = Option<(Call, JoinHandle<Result<Response<Size>, Status>>)>;

/// How the vehicle is, for people.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Bulletin {
    pub facts: Vec<(&'static str, String)>,
    pub trouble: Option<String>,
    /// In percent.
    pub battery: Option<f64>,
}

pub struct Line {
    pub news: Receiver<News>,
    calls: Sender<Call>,
    bulletin: watch::Sender<Option<Bulletin>>,
}

/// It keeps the line up, and ends with the reason why the daemon will not work with the adapter.
pub type Upkeep = Pin<Box<dyn Future<Output = String> + Send>>;

impl From<Client> for Daemon {
    fn from(robot: Client) -> Self {
        Self { robot, more: None, site: None, edition: 0 }
    }
}

impl Line {
    /// There is room, as a call is made only when the last has been answered.
    pub fn call(&self, call: Call) {
        let _ = self.calls.try_send(call);
    }

    pub fn post(&self, mut bulletin: Bulletin) {
        bulletin.battery = bulletin.battery.filter(|percent| (0.0..=100.0).contains(percent));
        self.bulletin.send_if_modified(|posted| posted.replace(bulletin.clone()) != Some(bulletin));
    }
}

impl Daemon {
    /// It need not be up yet.
    pub fn at(address: &str, tls: Option<&TlsFiles>) -> Result<Self, ConnectError> {
        let more = (giveway_api::connect_to_motion(address, tls)?, giveway_api::connect_to_jobs(address, tls)?);
        let site = Some(giveway_api::connect_to_site(address, tls)?);
        Ok(Self { more: Some(more), site, ..giveway_api::connect_lazily(address, tls)?.into() })
    }

    pub fn open(self, retry: Duration) -> (Line, Upkeep) {
        let ((tell, news), (calls, open_calls)) = (mpsc::channel(QUEUED_NEWS), mpsc::channel(1));
        let (bulletin, bulletins) = watch::channel(None);
        let upkeep = async move {
            tokio::select! {
                refusal = self.clone().watch(retry, &tell) => refusal,
                refusal = self.clone().serve(open_calls, &tell) => refusal,
                never = self.report(bulletins) => match never {},
            }
        };
        (Line { news, calls, bulletin }, Box::pin(upkeep))
    }

    async fn watch(mut self, retry: Duration, tell: &Sender<News>) -> String {
        let mut last_cause = String::new();
        loop {
            let cause = match self.follow(tell, &mut last_cause).await {
                Ok(refusal) => return refusal,
                Err(error) => explain(&error),
            };
            if cause != last_cause {
                warn!("cannot reach the daemon, and will keep trying: {cause}");
                last_cause = cause;
            }
            let _ = tell.send(News::Lost).await;
            sleep(retry).await;
        }
    }

    /// Passes on each change. It ends well only with a reason not to try again.
    async fn follow(&mut self, tell: &Sender<News>, last_cause: &mut String) -> Result<String, Status> {
        let robot = self.robot.describe(DescribeRequest {}).await?.into_inner();
        if !robot.drive {
            return Ok(format!("robot {:?} only plans: start its daemon with --drive", robot.id));
        }
        let chassis = match &mut self.more {
            Some((motion, _)) => if_served(motion.get_chassis(DescribeRequest {}).await)?,
            None => None,
        };
        let body = Body { radius: robot.radius, speed: robot.speed, chassis: chassis.clone().unwrap_or_default() };
        let _ = tell.send(News::Body(body)).await;
        info!("connected to the daemon of robot {:?}", robot.id);
        last_cause.clear();
        let stopped = || Status::unavailable("it has stopped");
        let Some((mut motion, mut jobs)) = self.more.clone().filter(|_| chassis.is_some()) else {
            let reply = self.robot.watch(WatchRequest {}).await?;
            if reply.metadata().contains_key(NEEDS_MOTION) {
                return Ok(format!("robot {:?} has limits or a footprint, which need the daemon's address", robot.id));
            }
            let mut statuses = reply.into_inner();
            loop {
                let course = match timeout(REVIEW, statuses.message()).await {
                    Ok(status) => plain(status?.ok_or_else(stopped)?),
                    Err(_) => self.course().await?,
                };
                let _ = tell.send(News::Course(self.outlook(course).await?)).await;
            }
        };
        let mut works = jobs.watch_work(GetWorkRequest {}).await?.into_inner();
        // First, so that no move is begun in ignorance of an action.
        let _ = tell.send(News::Work(works.message().await?.ok_or_else(stopped)?)).await;
        let mut courses = motion.watch_course(WatchRequest {}).await?.into_inner();
        loop {
            let news = tokio::select! {
                work = works.message() => News::Work(work?.ok_or_else(stopped)?),
                course = courses.message() => News::Course(self.outlook(course?.ok_or_else(stopped)?).await?),
                () = sleep(REVIEW) => News::Course(self.fresh_outlook().await?),
            };
            let _ = tell.send(news).await;
        }
    }

    async fn serve(mut self, mut calls: Receiver<Call>, tell: &Sender<News>) -> String {
        let mut resizing = None;
        while let Some(call) = calls.recv().await {
            let answer = match timeout(CALL_TIMEOUT, self.make(call, &mut resizing)).await {
                Ok(Ok(answer)) => answer,
                Ok(Err(error)) => match error.code() {
                    Code::PermissionDenied => return format!("the daemon refuses: {}", explain(&error)),
                    Code::InvalidArgument | Code::FailedPrecondition => Answer::Refused(explain(&error)),
                    _ => Answer::Lost,
                },
                Err(_) => Answer::Lost,
            };
            let _ = tell.send(News::Answer(answer)).await;
        }
        std::future::pending().await
    }

    async fn make(&mut self, call: Call, resizing: &mut Resizing) -> Result<Answer, Status> {
        let robot = &mut self.robot;
        let goto = |request_id, place| api::GotoRequest { request_id, goal: Some(place) };
        if let Call::Goto { place: place @ api::Place { place: Some(api::place::Place::Near(point)) }, .. } = &call {
            let node = robot.find_node(api::FindNodeRequest { place: Some(place.clone()) }).await?.into_inner();
            if distance(*point, node.position.unwrap_or_default()) > POINTING {
                return Err(Status::invalid_argument(format!("{point} is more than {POINTING} m from any node")));
            }
        }
        match (call, &mut self.more) {
            (Call::FindNode(place), _) => {
                return Ok(Answer::Node(
                    robot.find_node(api::FindNodeRequest { place: Some(place) }).await?.into_inner(),
                ));
            }
            (Call::Reached(move_id), _) => _ = robot.reached(api::ReachedRequest { move_id }).await?,
            (Call::Lost(point, spread), Some((motion, _))) => {
                motion.lost(api::LostRequest { position: Some(point), spread }).await?;
            }
            (Call::OffRoute(point) | Call::Lost(point, _), _) => {
                _ = robot.off_route(api::OffRouteRequest { position: Some(point) }).await?
            }
            (Call::Cancel(id), _) => _ = robot.cancel(api::CancelRequest { request_id: Some(id) }).await?,
            (Call::Relocated(place, Some(heading)), Some((motion, _))) => {
                motion.relocated_facing(api::RelocatedFacingRequest { place: Some(place), heading }).await?;
            }
            (Call::Relocated(place, _), _) => _ = robot.relocated(api::RelocatedRequest { place: Some(place) }).await?,
            (Call::Goto { request_id, place, heading: Some(heading) }, Some((motion, _))) => {
                motion.goto_facing(api::GotoFacingRequest { goto: Some(goto(request_id, place)), heading }).await?;
            }
            (Call::Goto { request_id, place, .. }, _) => _ = robot.goto(goto(request_id, place)).await?,
            (Call::Resize(id, body), _) => self.resize(id, body, resizing).await?,
            (Call::BeginAction(id), Some((_, jobs))) => _ = jobs.begin_action(BeginActionRequest { id }).await?,
            (Call::EndAction { id, failure }, Some((_, jobs))) => {
                jobs.report_action(ReportActionRequest { id, failure }).await?;
            }
            (Call::BeginAction(_) | Call::EndAction { .. }, None) => {}
        }
        // The reply's own status has no shapes.
        Ok(Answer::Course(self.fresh_outlook().await?))
    }

    /// The daemon may take 15 s, and must hear meanwhile if the vehicle strays.
    async fn resize(&self, id: String, body: Body, resizing: &mut Resizing) -> Result<(), Status> {
        let mut site = self.site.clone().ok_or_else(|| Status::failed_precondition("it needs the daemon's address"))?;
        let size = Size { radius: body.radius, speed: body.speed, chassis: Some(body.chassis.clone()) };
        let call = Call::Resize(id, body);
        let begun = resizing.take().filter(|(asked, _)| *asked == call);
        let mut task = begun.map_or_else(|| tokio::spawn(async move { site.resize(size).await }), |(_, task)| task);
        let Ok(reply) = timeout(RESIZE_TURN, &mut task).await else {
            *resizing = Some((call, task));
            return Err(Status::unavailable("it waits for the room"));
        };
        reply.map_err(|cause| Status::internal(cause.to_string()))?.map(drop)
    }

    async fn course(&mut self) -> Result<Course, Status> {
        let course = match &mut self.more {
            Some((motion, _)) => if_served(motion.get_course(api::GetStatusRequest {}).await)?,
            None => None,
        };
        Ok(match course {
            Some(course) => course,
            None => plain(self.robot.get_status(api::GetStatusRequest {}).await?.into_inner()),
        })
    }

    async fn fresh_outlook(&mut self) -> Result<Box<Outlook>, Status> {
        let course = self.course().await?;
        self.outlook(course).await
    }

    /// A size changes only while no move is cleared, so the one that is asked for after a course fits its moves.
    async fn outlook(&mut self, mut course: Course) -> Result<Box<Outlook>, Status> {
        let Some(mut site) = self.site.clone() else { return self.plain_outlook(course).await };
        loop {
            let state = if_served(site.get_site(GetSiteRequest::default()).await)?.unwrap_or_default();
            if state.edition == self.edition {
                let [body, configured] = [state.size, state.configured_size].map(|size| size.map(body_of));
                return Ok(Box::new(Outlook { course, edition: state.edition, body, configured }));
            }
            // It may be from before the change.
            course = self.course().await?;
            self.edition = state.edition;
        }
    }

    /// With only the `Robot` service, the moves of a robot that has been given a heading cannot be followed.
    async fn plain_outlook(&mut self, course: Course) -> Result<Box<Outlook>, Status> {
        if self.robot.watch(WatchRequest {}).await?.metadata().contains_key(NEEDS_MOTION) {
            return Err(Status::aborted("the robot now has limits or a footprint"));
        }
        let robot = self.robot.describe(DescribeRequest {}).await?.into_inner();
        let body = Body { radius: robot.radius, speed: robot.speed, ..Body::default() };
        Ok(Box::new(Outlook { course, body: Some(body), ..Outlook::default() }))
    }

    async fn report(self, mut bulletins: watch::Receiver<Option<Bulletin>>) -> Infallible {
        let Some((_, mut jobs)) = self.more else { return std::future::pending().await };
        while !matches!(timeout(BULLETINS.1, bulletins.changed()).await, Ok(Err(_))) {
            let Some(Bulletin { facts, trouble, battery }) = bulletins.borrow_and_update().clone() else { continue };
            let facts = facts.into_iter().map(|(name, text)| (name.to_owned(), cut(text, FACT_BYTES))).collect();
            let told = async {
                jobs.report_condition(Condition { facts, trouble: cut(trouble.unwrap_or_default(), 1000) }).await?;
                if let Some(percent) = battery {
                    jobs.report_battery(ReportBatteryRequest { percent }).await?;
                }
                Ok::<_, Status>(())
            };
            if let Ok(Err(error)) = timeout(CALL_TIMEOUT, told).await {
                debug!("the daemon has not taken the vehicle's condition: {}", explain(&error));
            }
            sleep(BULLETINS.0).await;
        }
        std::future::pending().await
    }
}

/// A daemon of the first release serves only `Robot`, and later ones may lack `Site`.
fn if_served<T>(reply: Result<Response<T>, Status>) -> Result<Option<T>, Status> {
    match reply {
        Err(error) if error.code() == Code::Unimplemented => Ok(None),
        reply => Ok(Some(reply?.into_inner())),
    }
}

fn plain(status: api::Status) -> Course {
    Course { status: Some(status), ..Course::default() }
}

fn body_of(Size { radius, speed, chassis }: Size) -> Body {
    Body { radius, speed, chassis: chassis.unwrap_or_default() }
}

fn cut(text: String, bytes: usize) -> String {
    if text.len() <= bytes { text } else { format!("{}…", &text[..text.floor_char_boundary(bytes - 3)]) }
}
