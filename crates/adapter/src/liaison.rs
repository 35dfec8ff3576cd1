//! What the daemon has said, and what it is to be told. Nothing here needs to be stored.

use std::sync::Arc;
use std::time::Duration;

use giveway_api::jobs::{Action, Work};
use giveway_api::robot::{Course, Phase, Place, Point, Status};
use tracing::{info, warn};

use crate::calls::Calls;
use crate::duties::Duties;
use crate::geometry::distance;
use crate::load::Load;
use crate::stray::Stray;
use crate::{Answer, Body, Call, Corridor, Hindered, Rejoin, Spot, Step, View, Whereabouts};

const LONGEST_BACKOFF: Duration = Duration::from_secs(30);

#[derive(Debug)]
pub enum News {
    /// It comes before the first course of each connection.
    Body(Body),
    Course(Box<Outlook>),
    Work(Work),
    Answer(Answer),
    Lost,
}

/// A course, with what it rests on.
#[derive(Debug, Default)]
pub struct Outlook {
    pub course: Course,
    /// The one whose nodes it names. It is zero where the daemon does not tell.
    pub edition: u64,
    /// No older than the course. A daemon in which it cannot change tells neither this, nor the one of its settings.
    pub body: Option<Body>,
    pub configured: Option<Body>,
}

#[derive(Default)]
pub struct Liaison {
    now: Duration,
    retry: Duration,
    tolerance: f64,
    body: Arc<Body>,
    configured: Option<Body>,
    edition: u64,
    /// The latest, which is kept while the daemon is lost: cleared moves stay cleared.
    course: Option<Arc<Course>>,
    hears_daemon: bool,
    calls: Calls,
    /// The last move finished, until the daemon knows of it.
    passed: Option<Step>,
    stray: Stray,
    hold: Option<Hold>,
    duties: Duties,
    goal: Option<Call>,
    goal_refusal: Option<String>,
    /// Attempts given up since the vehicle last finished a move.
    setbacks: u32,
    next_attempt_at: Duration,
    last_setback: String,
}

/// Somebody else stopped the vehicle, so it stays where it is until it has another goal.
struct Hold {
    request_id: String,
    daemon_knows: bool,
}

impl Liaison {
    pub fn new(retry: Duration, tolerance: f64) -> Self {
        Self { retry, tolerance, ..Self::default() }
    }

    /// Begins each round. `now` is the time since any fixed moment.
    pub fn set_time(&mut self, now: Duration) {
        self.now = now;
    }

    pub fn take_in(&mut self, news: News) {
        match news {
            News::Body(body) => self.body = Arc::new(body),
            News::Course(course) => {
                self.hears_daemon = true;
                self.keep(*course);
            }
            News::Work(work) => self.duties.work = work,
            News::Answer(answer) => self.answered(answer),
            News::Lost => self.hears_daemon = false,
        }
    }

    /// Ends each round. The call must be answered.
    pub fn take_call(&mut self) -> Option<Call> {
        self.passed = self.passed.filter(|_| self.view().is_some_and(|view| view.unreported() > 0));
        let progress = self.passed.map(|passed| Call::Reached(passed.id));
        for call in [progress, self.duties.report(), self.review_hold(), self.goal.clone()].into_iter().flatten() {
            self.calls.make(call, self.now);
        }
        self.calls.take()
    }

    pub fn view(&self) -> Option<View> {
        Some(View { body: self.body.clone(), edition: self.edition, course: self.course.clone()?, passed: self.passed })
    }

    pub fn work(&self) -> &Work {
        &self.duties.work
    }

    /// The vehicle is past so many more moves, for good.
    pub fn pass<'a>(&mut self, corridor: Corridor<'a>, moves: usize) -> Corridor<'a> {
        if let Some(last) = moves.checked_sub(1) {
            (self.passed, self.setbacks) = (Some(corridor.step(last)), 0);
        }
        corridor.after(moves)
    }

    /// Finds a vehicle that holds no moves in its corridor. If it is not there, the fleet is told where it is.
    pub fn place<'a>(
        &mut self,
        view: &'a View,
        whereabouts: Whereabouts<'_>,
        rejoin: Rejoin,
    ) -> Result<Option<(Corridor<'a>, Spot)>, String> {
        let corridor = view.corridor();
        if corridor.is_none() && view.status().phase() != Phase::OffRoute {
            return Ok(None);
        }
        let found = corridor.and_then(|corridor| Some((corridor, corridor.locate(whereabouts, self.tolerance)?)));
        if found.is_none() || self.stray.in_doubt {
            return Err(self.stray(view, whereabouts, rejoin));
        }
        if std::mem::take(&mut self.stray).reported.is_some() {
            info!("the vehicle is on its route again");
        }
        Ok(found.filter(|_| !self.calls.may_void_moves()))
    }

    /// Treats a vehicle that holds no moves as off its route, wherever it is. Gives why it stands.
    pub fn stray(&mut self, view: &View, whereabouts: Whereabouts<'_>, rejoin: Rejoin) -> String {
        let (call, why) = self.stray.next(view, whereabouts, rejoin, self.tolerance);
        let is_early = matches!(call, Some(Call::Relocated(..))) && self.now < self.stray.relocate_at;
        let has_place = view.corridor().is_some() || view.status().phase() == Phase::OffRoute;
        if let Some(call) = call.filter(|_| !is_early && has_place) {
            self.calls.make(call, self.now);
        }
        why
    }

    /// The vehicle was last seen at `point`, and may since have driven any of its cleared moves.
    pub fn lose(&mut self, view: &View, point: Point) {
        let Some(corridor) = view.corridor() else { return };
        let lines = (0..corridor.cleared).flat_map(|index| corridor.after(index).line());
        let places = Vec::from_iter(lines.chain([point]));
        let middle = |axis: fn(&Point) -> f64| {
            let along = || places.iter().map(axis);
            along().fold(f64::MAX, f64::min).midpoint(along().fold(f64::MIN, f64::max))
        };
        let centre = Point { x: middle(|place| place.x), y: middle(|place| place.y) };
        let spread = places.iter().map(|&place| distance(place, centre)).fold(0.0, f64::max);
        self.calls.make(Call::Lost(centre, spread), self.now);
    }

    /// Whether the fleet has confirmed that it knows the vehicle to be off its route.
    pub fn knows_of_straying(&self) -> bool {
        self.stray.reported.is_some() && !self.stray.in_doubt
    }

    pub fn hears_daemon(&self) -> Hindered {
        self.hears_daemon.then_some(()).ok_or_else(|| "no word from the daemon".to_owned())
    }

    /// Whether the vehicle may be given more to do, as far as the fleet goes.
    pub fn may_go_on(&self, view: &View) -> Hindered {
        self.hears_daemon()?;
        if let Some(robot) = view.status().hazards.first() {
            return Err(format!("robot {robot:?} is off its route and in the way"));
        }
        let held = "somebody else cancelled what the vehicle was doing: it stays until it has a new goal";
        self.hold.is_none().then_some(()).ok_or_else(|| held.to_owned())
    }

    pub fn hold(&mut self, view: &View) {
        self.hold = Some(Hold { request_id: view.status().request_id.clone(), daemon_knows: false });
    }

    /// An attempt has failed. The next waits, and longer each time.
    pub fn back_off(&mut self, cause: String) {
        self.last_setback = cause;
        let wait = self.retry * ((1 << self.setbacks.min(12)) - 1);
        self.next_attempt_at = self.now + wait.min(LONGEST_BACKOFF);
        self.setbacks = self.setbacks.saturating_add(1);
    }

    pub fn may_try_again(&self) -> Hindered {
        (self.now >= self.next_attempt_at)
            .then_some(())
            .ok_or_else(|| format!("it will try again: {}", self.last_setback))
    }

    /// In place of any goal that the daemon has yet to hear of.
    pub fn go_to(&mut self, request_id: String, place: Place, heading: Option<f64>) {
        self.goal = Some(Call::Goto { request_id, place, heading: heading.filter(|_| self.body.has_heading()) });
    }

    /// Of the last goal.
    pub fn goal_refusal(&self) -> Option<&str> {
        self.goal_refusal.as_deref()
    }

    /// While it does, the vehicle is not to drive.
    pub fn awaits_action(&self) -> bool {
        self.duties.is_open()
    }

    /// One that has not ended. It counts as `begun` only if an earlier run of the adapter began it.
    pub fn due_action(&self) -> Option<Action> {
        self.duties.due()
    }

    /// Whether the vehicle may be given the action now. The daemon must first have won the room for its load, and
    /// have stored that it begins.
    pub fn begin_action(&mut self, action: &Action) -> bool {
        let call = match self.load(action) {
            _ if self.duties.has_begun(action) => None,
            Ok(Some(load)) if self.duties.roomy != action.id => Some(Call::Resize(action.id.clone(), load.during)),
            Ok(_) => self.duties.begin(action),
            Err(cause) => {
                self.end_action(action, Some(cause));
                return false;
            }
        };
        call.map(|call| self.calls.make(call, self.now)).is_none()
    }

    pub fn end_action(&mut self, action: &Action, failure: Option<String>) {
        match &failure {
            Some(cause) => warn!("the action {:?} has failed: {}", action.name, cause.escape_debug()),
            None => info!("the action {:?} is done", action.name),
        }
        // After a failure nobody knows what it carries.
        let load = self.load(action).ok().flatten().filter(|_| failure.is_none());
        self.duties.size_after = load.map(|load| load.after).filter(|after| *after != *self.body);
        self.duties.end(action.id.clone(), failure.map(|cause| cause.chars().take(500).collect()));
    }

    fn load(&self, action: &Action) -> Result<Option<Load>, String> {
        Load::of(action, &self.body, self.configured.as_ref())
    }

    /// The size and the map's notes may change under one status.
    fn keep(&mut self, Outlook { mut course, edition, body, configured }: Outlook) {
        let held = self.course.as_ref().and_then(|held| held.status.as_ref());
        let is_current = |status: &&Status| {
            held.is_none_or(|held| {
                status.supersedes(held) || status.revision == held.revision && edition >= self.edition
            })
        };
        let Some(status) = course.status.as_ref().filter(is_current) else { return };
        course.moves.resize_with(status.route.as_ref().map_or(0, |route| route.moves.len()), Default::default);
        self.stray.found.take_if(|_| edition != self.edition);
        (self.course, self.edition, self.configured) = (Some(Arc::new(course)), edition, configured);
        body.into_iter().for_each(|body| self.body = Arc::new(body));
    }

    fn resized(&mut self, action_id: &str, refusal: Option<String>) {
        self.duties.size_after = None;
        match (refusal, self.due_action().filter(|action| action.id == action_id)) {
            (Some(cause), Some(action)) => self.end_action(&action, Some(format!("it was not begun: {cause}"))),
            (Some(cause), None) => warn!("the robot keeps its size: {cause}"),
            (None, _) => action_id.clone_into(&mut self.duties.roomy),
        }
    }

    fn review_hold(&mut self) -> Option<Call> {
        let status = self.course.as_ref()?.status.as_ref()?;
        let has_moves = status.route.as_ref().is_some_and(|route| !route.moves.is_empty());
        let has_new_goal = |hold: &Hold| status.goal.is_some() && status.request_id != hold.request_id;
        self.hold.take_if(|hold| has_new_goal(hold) || hold.daemon_knows && !has_moves && status.goal.is_none());
        self.hold.as_ref().filter(|hold| !hold.daemon_knows).map(|hold| Call::Cancel(hold.request_id.clone()))
    }

    fn answered(&mut self, answer: Answer) {
        let failed = matches!(answer, Answer::Refused(_) | Answer::Lost);
        let Some(call) = self.calls.close(self.now + if failed { self.retry } else { Duration::ZERO }) else { return };
        let refusal = match answer {
            Answer::Lost => return self.stray.in_doubt |= matches!(call, Call::OffRoute(_) | Call::Lost(..)),
            Answer::Node(node) => return self.stray.found = looked_up(call, Some(node)),
            Answer::Refused(cause) => Some(cause),
            Answer::Course(course) => {
                self.keep(*course);
                None
            }
        };
        match (call, refusal) {
            (call @ Call::FindNode(_), _) => self.stray.found = looked_up(call, None),
            (Call::OffRoute(point) | Call::Lost(point, _), None) => {
                if self.stray.reported.is_none() {
                    warn!("the vehicle is off its route at {point}, and is an obstacle there");
                }
                self.stray = Stray { reported: Some(point), found: self.stray.found.take(), ..Stray::default() };
            }
            (Call::Relocated(..), refusal) => {
                (self.stray.relocate_at, self.stray.refusal) = (self.now + self.retry, refusal)
            }
            // A robot with a job keeps its goal, and is held all the same.
            (Call::Cancel(id), _) => self.hold.iter_mut().for_each(|hold| hold.daemon_knows |= id == hold.request_id),
            (Call::Resize(id, _), refusal) => self.resized(&id, refusal),
            (Call::BeginAction(id), None) => self.duties.allow(id),
            (Call::EndAction { id, .. }, _) => self.duties.close(id),
            (call @ Call::Goto { .. }, refusal) => {
                self.goal.take_if(|goal| *goal == call);
                self.goal_refusal = refusal.inspect(|cause| warn!("the goal is refused: {cause}"));
            }
            (call, refusal) => _ = refusal.inspect(|cause| warn!("the daemon refused {call:?}: {cause}")),
        }
    }
}

fn looked_up<T>(call: Call, node: T) -> Option<(Place, T)> {
    if let Call::FindNode(place) = call { Some((place, node)) } else { None }
}
