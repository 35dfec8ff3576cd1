//! One simulated robot's own software: it drives what is cleared, reports it, and asks for its next goal.

use std::convert::Infallible;
use std::pin::Pin;
use std::sync::Arc;
use std::time::Duration;

use giveway_api::explain;
use giveway_api::robot::{Course, GotoRequest, Phase, Place, ReachedRequest, Route, Status};
use giveway_api::site::{GetSiteRequest, SiteState};
use giveway_plan::internal::{Figure, Heading, Pose};
use giveway_plan::{Graph, NodeId, Point, Robot};
use giveway_vehicle::{Errands, Leg, Mark, Vehicle};
use tokio::sync::watch;
use tokio::task::JoinSet;
use tokio::time::sleep;
use tonic::{Code, Streaming};

use crate::clock::Clock;
use crate::floor::{self, Floor};
use crate::goals::Goals;
use crate::journal::Journal;
use crate::{Error, Link, Options, hands};

const RETRY: Duration = Duration::from_millis(100);
/// With endless goals: how many seconds it stays at one, and how many it stands before it skips a blocked one.
const DWELL: f64 = 2.0;
const GIVE_UP: f64 = 15.0;

/// Where waypoints go.
pub(crate) enum Track {
    Nowhere,
    /// Into [`Account::path`].
    Memory,
    File(Journal),
}

/// How a robot is getting on.
#[derive(Default)]
pub(crate) struct Account {
    pub status: Status,
    pub path: Vec<Mark>,
    /// Empty unless the run has a set length.
    pub goals: Goals,
    pub tasks_given: u64,
    pub tasks_done: u64,
    /// When it last reached a goal, and when it last had a move to make.
    pub arrived_at: f64,
    pub moved_at: f64,
    pub moving: bool,
    /// It has reached its last goal, or its time is up.
    pub finished: bool,
    /// Its daemon has called it blocked since it last had a move to make.
    pub blocked: bool,
    /// The most seconds of driving that it has had ahead of it.
    pub longest_route: f64,
}

pub(crate) struct Pilot {
    link: Link,
    floor: Floor,
    robot: Robot,
    /// As its daemon plans it, which after a resize is more than it looks.
    size: Figure,
    /// Why it could not drive its last route, which another map or size may explain.
    puzzle: Option<String>,
    options: Options,
    clock: Clock,
    /// It never goes back, and is ahead of the clock while the robot retraces its way.
    time: f64,
    /// `None` while the daemon gives no route.
    vehicle: Option<Vehicle>,
    reported: Option<u64>,
    errands: std::iter::Peekable<Errands>,
    /// The places for its made-up jobs.
    places: Option<Errands>,
    /// A goal that the daemon has not yet taken, and the id of the last one given.
    unsent: Option<NodeId>,
    request: String,
    /// The request whose goal was last counted as reached.
    counted: Option<String>,
    pub track: Track,
    /// Where an earlier run left the robot, and how it came there.
    pub earlier: Vec<Mark>,
    pub account: watch::Sender<Account>,
}

enum Trouble {
    Passing(String),
    /// A route that does not fit its map or its size.
    Puzzle(String),
    Fatal(Error),
}

impl From<Error> for Trouble {
    fn from(error: Error) -> Self {
        Self::Fatal(error)
    }
}

impl From<tonic::Status> for Trouble {
    fn from(status: tonic::Status) -> Self {
        match status.code() {
            Code::InvalidArgument | Code::PermissionDenied => {
                Self::Fatal(Error::Failed(format!("its daemon refuses it: {}", explain(&status))))
            }
            _ => Self::Passing(explain(&status)),
        }
    }
}

fn ended() -> Trouble {
    Trouble::Passing("the stream ended".to_owned())
}

async fn next_site(sites: &mut Option<Streaming<SiteState>>) -> Result<SiteState, Trouble> {
    match sites {
        Some(sites) => sites.message().await?.ok_or_else(ended),
        None => std::future::pending().await,
    }
}

impl Pilot {
    pub fn new(link: Link, graph: Arc<Graph>, robot: Robot, errands: Errands, options: Options, clock: Clock) -> Self {
        Self {
            link,
            floor: Floor::new(graph),
            size: Figure::of(&robot),
            puzzle: None,
            robot,
            options,
            clock,
            time: 0.0,
            vehicle: None,
            reported: None,
            places: options.makes_jobs.then(|| errands.clone()),
            errands: errands.peekable(),
            unsent: None,
            request: String::new(),
            counted: None,
            track: Track::Nowhere,
            earlier: Vec::new(),
            account: watch::Sender::default(),
        }
    }

    /// Ends only when it cannot go on. The box has it compiled and optimized here, and not in the crate that awaits it.
    #[inline(never)]
    pub fn run(self) -> Pin<Box<dyn Future<Output = Error> + Send>> {
        Box::pin(self.drive_to_the_end())
    }

    async fn drive_to_the_end(mut self) -> Error {
        let mut helpers = JoinSet::new();
        if let Some(jobs) = self.link.jobs.clone() {
            helpers.spawn(hands::do_actions(jobs.clone(), self.options.speed_up));
            if let Some(places) = self.places.take() {
                helpers.spawn(hands::make_jobs(
                    jobs,
                    self.floor.first().clone(),
                    self.robot.id.clone(),
                    places,
                    self.options.seed,
                ));
            }
        }
        let Err(error) = match self.options.end() {
            Some(end) => self.drive_until(end).await,
            None => self.drive().await,
        };
        Error::Failed(format!("simulated robot {}: {error}", self.robot.id))
    }

    /// Stops where it is at `end`, however slow its daemon is to answer.
    async fn drive_until(&mut self, end: f64) -> Result<Infallible, Error> {
        self.account.send_modify(|account| account.goals.give(self.robot.goal, 0.0));
        let clock = self.clock;
        let time_is_up = async {
            while clock.now() < end {
                sleep(clock.until(end)).await;
            }
        };
        tokio::select! {
            failed = self.drive() => return failed,
            () = time_is_up => {}
        }
        self.advance()?;
        // Its trace ends once it has braked.
        if let Some(vehicle) = &mut self.vehicle {
            vehicle.halt(self.time, true);
            vehicle.advance(f64::INFINITY);
        }
        self.record_marks()?;
        self.account.send_modify(|account| (account.finished, account.moving) = (true, false));
        std::future::pending().await
    }

    async fn drive(&mut self) -> Result<Infallible, Error> {
        loop {
            let Err(trouble) = self.follow().await;
            match trouble {
                Trouble::Fatal(error) => return Err(error),
                Trouble::Puzzle(cause) if self.link.site.is_none() => return Err(Error::Failed(cause)),
                Trouble::Puzzle(cause) => {
                    self.floor.doubt();
                    self.puzzle = Some(cause);
                }
                Trouble::Passing(cause) => tracing::debug!("simulated robot {} tries again: {cause}", self.robot.id),
            }
            sleep(RETRY).await;
        }
    }

    async fn follow(&mut self) -> Result<Infallible, Trouble> {
        let mut sites = match &mut self.link.site {
            Some(site) => Some(site.watch_site(GetSiteRequest::default()).await?.into_inner()),
            None => None,
        };
        if sites.is_some() {
            let has_changed = self.take_site(next_site(&mut sites).await?).await?;
            self.puzzle.take().filter(|_| !has_changed).map_or(Ok(()), |cause| Err(Error::Failed(cause)))?;
        }
        let mut statuses = self.link.watch().await?;
        // Nothing is said before the first status, as the route may have become void meanwhile.
        let mut wake_at = None;
        loop {
            tokio::select! {
                status = statuses.next() => {
                    self.take(status?.ok_or_else(ended)?)?;
                }
                site = next_site(&mut sites) => {
                    // Statuses that are under way may be of either map.
                    if self.take_site(site?).await? {
                        return Err(Trouble::Passing("its map or its size has changed".to_owned()));
                    }
                }
                () = sleep(self.clock.until(wake_at.unwrap_or_default())), if wake_at.is_some() => {}
            }
            while let Some(status) = self.speak().await? {
                self.take(status)?;
            }
            wake_at = self.vehicle.as_ref().and_then(Vehicle::next_change).or(self.next_goal_at());
        }
    }

    /// Whether the map or the robot's size is new to it.
    async fn take_site(&mut self, state: SiteState) -> Result<bool, Trouble> {
        let Some(site) = &mut self.link.site else { return Ok(false) };
        let size = state.size.as_ref().map(floor::figure);
        let size = size.filter(|it| (it.body(), it.chassis()) != (self.size.body(), self.size.chassis()));
        let transfer = self.floor.follow(site, &state).await?;
        if let (Some(transfer), Some(vehicle)) = (&transfer, &mut self.vehicle) {
            let there = transfer.stand(vehicle.figure(), vehicle.pose());
            let kept = vehicle.renumber(transfer.to().clone(), there, |node| transfer.node(node));
            kept.map_or_else(|| self.leave_the_floor(), Ok)?;
        }
        let has_changed = transfer.is_some() || size.is_some();
        if let Some(size) = size {
            self.advance()?;
            self.vehicle.iter_mut().for_each(|vehicle| vehicle.resize(self.time, &size));
            self.size = size;
        }
        // Either may leave it off the lanes, or with a heading.
        self.link.is_plain &= !has_changed;
        Ok(has_changed)
    }

    /// Tells the daemon one thing that it has not heard, if there is any.
    async fn speak(&mut self) -> Result<Option<Course>, Trouble> {
        self.advance()?;
        if let Some(move_id) = self.vehicle.as_ref().and_then(Vehicle::reached).filter(|&id| Some(id) != self.reported)
        {
            let status = self.link.robot.reached(ReachedRequest { move_id }).await?;
            self.reported = Some(move_id);
            return Ok(Some(self.link.course_after(status.into_inner()).await?));
        }
        if self.unsent.is_none() && self.next_goal_at().is_some_and(|time| time <= self.time) {
            self.take_errand();
        }
        let Some(goal) = self.unsent else { return Ok(None) };
        let goal = self.floor.errand(goal).map(|node| Place::index(node.0));
        let status = match self.link.robot.goto(GotoRequest { request_id: self.request.clone(), goal }).await {
            // The place is gone, or too narrow by now.
            Err(refusal) if refusal.code() == Code::InvalidArgument && self.link.site.is_some() => {
                if !self.floor.has_changed() && self.size == Figure::of(&self.robot) {
                    return Err(Trouble::Puzzle(format!("its daemon refuses it: {}", explain(&refusal))));
                }
                self.unsent = None;
                return Err(Trouble::Passing(explain(&refusal)));
            }
            answer => answer?,
        };
        self.unsent = None;
        Ok(Some(self.link.course_after(status.into_inner()).await?))
    }

    fn take_errand(&mut self) {
        self.unsent = self.errands.next();
        self.account.send_modify(|account| {
            account.tasks_given += 1;
            self.request = format!("task-{}-{:x}", account.tasks_given, account.status.incarnation);
        });
    }

    /// In a run of a set length the next goal does not wait for the daemon's word, which on a busy computer is late.
    fn pass(&mut self, node: NodeId, time: f64) {
        let is_here = |goal| self.floor.errand(goal) == Some(node);
        if !self.account.send_if_modified(|account| account.goals.reach(is_here, time)) {
            return;
        }
        self.account.send_modify(|account| account.tasks_done = account.tasks_given);
        // A robot with nowhere else to go has no more goals.
        if let Some(&goal) = self.errands.peek().filter(|&&goal| !is_here(goal)) {
            self.take_errand();
            self.account.send_modify(|account| account.goals.give(goal, time));
        }
    }

    fn next_goal_at(&mut self) -> Option<f64> {
        self.vehicle
            .as_ref()
            .and(self.errands.peek())
            .filter(|_| self.options.duration.is_none() && !self.options.makes_jobs)?;
        let account = self.account.borrow();
        let is_free = account.status.reached || account.status.goal.is_none();
        match self.options.tasks {
            Some(_) => is_free.then_some(0.0),
            None if is_free => Some(account.arrived_at + DWELL),
            None => (account.blocked && !account.moving).then_some(account.moved_at + GIVE_UP),
        }
    }

    fn take(&mut self, mut course: Course) -> Result<(), Trouble> {
        let status = course.status.take().unwrap_or_default();
        if !status.supersedes(&self.account.borrow().status) {
            return Ok(());
        }
        self.advance()?;
        match &status.route {
            Some(route) => self.steer(route, &course, !status.hazards.is_empty())?,
            None => self.leave_the_floor()?,
        }
        self.enter(status);
        Ok(())
    }

    fn leave_the_floor(&mut self) -> Result<(), Error> {
        self.reported = None;
        let here = self.vehicle.take().map(|vehicle| vehicle.mark_at(self.time));
        here.into_iter().try_for_each(|mark| self.record(mark))
    }

    fn steer(&mut self, route: &Route, course: &Course, halted: bool) -> Result<(), Trouble> {
        let node = |node: &Option<giveway_api::robot::Node>| {
            let node = node.as_ref().and_then(|node| self.floor.node(node));
            node.ok_or_else(|| Trouble::Puzzle("its route has a node that is not on its map".to_owned()))
        };
        let (first, aside) = (node(&route.at)?, course.aside.map(|at| Point::new(at.x, at.y)));
        let at = if aside.is_some() { Pose::aside(first) } else { Pose::at(first) };
        let at = at.facing(course.heading.map(Heading::from_radians));
        let mut legs = Vec::<Leg>::new();
        for (index, step) in route.cleared_moves().iter().enumerate() {
            let (from, shape) = (legs.last().map_or(at, |leg| leg.to), course.moves.get(index));
            let place = if shape.is_some_and(|shape| shape.turn.is_some()) { from } else { node(&step.to)?.into() };
            let to = place.facing(shape.and_then(|shape| shape.heading).map(Heading::from_radians));
            legs.push(Leg { id: step.id, from, to });
        }
        let mut vehicle = match self.vehicle.take() {
            Some(vehicle) => vehicle,
            None => self.place(at, aside)?,
        };
        vehicle.halt(self.time, halted);
        self.vehicle.insert(vehicle).clear(self.time, legs).map_err(|cause| Trouble::Puzzle(cause.to_string()))?;
        Ok(self.record_marks()?)
    }

    /// After a restart the robot may be beyond the last place reported. It backs up, through space that it still holds.
    fn place(&mut self, pose: Pose, aside: Option<Point>) -> Result<Vehicle, Error> {
        let figure = Figure::new(self.size.body(), self.size.chassis(), aside);
        let (target, earlier) = (figure.position(self.floor.graph(), pose), std::mem::take(&mut self.earlier));
        self.time = earlier.last().map_or(self.time, |mark| mark.time.max(self.time));
        let is_there = |mark: &Mark| {
            let heading = mark.heading.map(Heading::from_radians);
            mark.position == target && pose.facing(heading).serves(pose)
        };
        let way = earlier.iter().rposition(is_there).map_or(&[][..], |start| &earlier[start..]);
        for step in way.windows(2).rev() {
            self.record(Mark { time: self.time, ..step[1] })?;
            self.time += if step[0].position == step[1].position && step[0].heading == step[1].heading {
                0.0
            } else {
                step[1].time - step[0].time
            };
        }
        if !pose.is_aside() {
            self.pass(pose.node(), self.time);
        }
        // Its start is a node of the first map.
        let mut robot = self.robot.clone();
        (robot.start, robot.aside) = (pose.node(), aside);
        let mut vehicle = Vehicle::new(self.floor.graph().clone(), &robot, self.options.stall, self.options.seed);
        vehicle.put(self.time, figure, pose);
        vehicle.take_marks();
        self.record(vehicle.mark_at(self.time))?;
        Ok(vehicle)
    }

    /// Each waypoint is recorded before the move that ends there is reported.
    fn advance(&mut self) -> Result<(), Error> {
        self.time = self.time.max(self.clock.now().min(self.options.end().unwrap_or(f64::INFINITY)));
        while let Some(vehicle) = &mut self.vehicle
            && let Some(time) = vehicle.next_change().filter(|&time| time <= self.time)
        {
            let reached = vehicle.reached();
            vehicle.advance(time);
            let node = (vehicle.reached() != reached && !vehicle.pose().is_aside()).then(|| vehicle.node());
            node.into_iter().for_each(|node| self.pass(node, time));
        }
        self.record_marks()
    }

    fn record_marks(&mut self) -> Result<(), Error> {
        let marks = self.vehicle.as_mut().map(Vehicle::take_marks).unwrap_or_default();
        marks.into_iter().try_for_each(|mark| self.record(mark))
    }

    fn record(&mut self, mark: Mark) -> Result<(), Error> {
        match &mut self.track {
            Track::Nowhere => {}
            Track::Memory => self.account.send_modify(|account| account.path.push(mark)),
            Track::File(journal) => journal.add(mark)?,
        }
        Ok(())
    }

    fn enter(&mut self, status: Status) {
        let is_untimed = self.options.duration.is_none();
        let is_arrival = is_untimed && status.reached && self.counted.as_ref() != Some(&status.request_id);
        if is_arrival {
            self.counted = Some(status.request_id.clone());
        }
        let moves = status.route.as_ref().map_or(&[][..], |route| &route.moves);
        let (has_moves, ahead) = (!moves.is_empty(), moves.iter().map(|step| step.seconds).sum());
        let moving = self.vehicle.as_ref().is_some_and(|vehicle| !vehicle.is_idle());
        let is_last = is_untimed && self.unsent.is_none() && self.errands.peek().is_none();
        self.account.send_modify(|account| {
            if is_arrival {
                account.arrived_at = self.time;
                account.tasks_done += u64::from(!self.request.is_empty() && status.request_id == self.request);
            }
            let is_new_goal = status.request_id != account.status.request_id;
            if moving || account.moving || is_new_goal {
                account.moved_at = self.time;
            }
            account.moving = moving;
            account.finished = is_last && status.reached && !has_moves;
            account.blocked = status.phase() == Phase::Blocked || account.blocked && !has_moves && !is_new_goal;
            account.longest_route = account.longest_route.max(ahead);
            account.status = status;
        });
    }
}
