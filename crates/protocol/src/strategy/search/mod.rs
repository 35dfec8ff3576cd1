//! The searches of a driving robot. Each holds all that it needs, and runs off the event loop.

mod guide;
mod knot;
mod prices;
mod table;
mod window;
mod wishing;

use std::sync::Arc;

use giveway_plan::internal::{Compass, Figure, Lanes, Momentum, Pose, Sweep, Way, Zone};
use giveway_plan::{Cancelled, Graph, Rect, RobotId, Work, World};

pub(super) use guide::{Guide, digest_of_obstacle};
pub(super) use knot::Untangling;
pub(super) use window::{Window, firm_seconds};

use super::board::Notice;
use super::intent::{Advice, Intent, Wish};
use super::pace::Pace;
use crate::authority::Claim;
use crate::moves::Move;

/// Expansions between two looks at the cancellation flag.
const POLL_EVERY: u64 = 64;
/// In strides: the longest way there and back to a place where a footprint steps aside.
const WAY_BACK: f64 = 120.0;

#[derive(Debug)]
pub(crate) struct TailJob {
    pub(super) task: Task,
    pub(super) world: Arc<World>,
    pub(super) pace: Pace,
    pub(super) own: Claim,
    pub(super) intent: Arc<Intent>,
    /// The robots that meet `area`. What lies beyond is taken for free, and left to the voters.
    pub(super) peers: Vec<Arc<Notice>>,
    pub(super) area: Rect,
    pub(super) zones: Vec<Zone>,
    /// The fleet's time when the robot will have made its cleared moves.
    pub(super) since: f64,
    /// How many more moves of each peer it does not try to pass ahead of.
    pub(super) margin: usize,
}

#[derive(Debug)]
pub(super) enum Task {
    /// The whole route, and the cost to the goal from the places round it.
    Guide { goal: Pose, advice: Vec<Arc<Advice>> },
    /// The next firm part. With no guide it only makes way, or stops.
    Window(Window),
    /// An earlier end for a route that is firm all the way.
    Shorten,
    /// A way out of a knot, to well beyond the best place that the robot has reached.
    Untangle { guide: Arc<Guide>, best: Option<Pose> },
    /// To drive to these places after everybody else.
    Follow(Vec<Pose>),
}

#[derive(Clone, Debug)]
pub(crate) struct TailFinding(pub(super) Finding);

#[derive(Clone, Debug)]
pub(super) enum Finding {
    Guide(Arc<Guide>),
    Plan { plan: Option<Plan>, wishes: Vec<Wish> },
    Knot(Untangling),
}

/// What is to follow the cleared moves.
#[derive(Clone, Debug, Default)]
pub(super) struct Plan {
    /// How many of the uncleared moves stay.
    pub kept: usize,
    pub tail: Vec<Move>,
    pub ahead: Vec<Move>,
}

/// What lies on the best route to the goal.
#[derive(Clone, Debug, Default)]
pub(super) struct Obstruction {
    pub robots: Vec<RobotId>,
    /// Empty if the map has none.
    pub route: Arc<[Pose]>,
}

/// A job while it runs.
struct Run<'a> {
    job: &'a TailJob,
    graph: &'a Graph,
    lanes: &'a Lanes,
    work: Work,
    cancelled: &'a dyn Fn() -> bool,
}

impl TailJob {
    pub fn run(&self, work: &mut Work, cancelled: &dyn Fn() -> bool) -> Result<TailFinding, Cancelled> {
        let lanes = Lanes::new(&self.world, self.own.figure());
        let lanes = self.intent.request.into_iter().fold(lanes, |lanes, request| lanes.bound_for(request.goal));
        let mut run = Run { job: self, graph: self.world.graph(), lanes: &lanes, work: Work::default(), cancelled };
        let only = |plan| Finding::Plan { plan, wishes: Vec::new() };
        let finding = match &self.task {
            Task::Guide { goal, advice } => Finding::Guide(Arc::new(run.guide(*goal, advice)?)),
            Task::Window(window) => run.window(window)?,
            Task::Shorten => only(run.shorten()),
            Task::Untangle { guide, best } => Finding::Knot(run.untangle(guide, *best)?),
            Task::Follow(poses) => only(run.follow(poses)),
        };
        *work += run.work;
        Ok(TailFinding(finding))
    }

    /// The moves of a robot, without the turns that sweep nothing.
    fn rough_lanes(&self, claim: &Claim) -> Lanes {
        let lanes = Lanes::new(&self.world, &claim.figure().turning_freely());
        let goal =
            self.intent.request.filter(|_| claim.id() == self.own.id()).map(|it| claim.figure().footing(it.goal));
        goal.into_iter().fold(lanes, Lanes::bound_for)
    }
}

impl TailFinding {
    pub fn found(&self) -> bool {
        match &self.0 {
            Finding::Guide(guide) => guide.obstruction().is_none(),
            Finding::Plan { plan, .. } => plan.is_some(),
            Finding::Knot(untangling) => matches!(untangling, Untangling::Found(_)),
        }
    }
}

impl Run<'_> {
    fn expand(&mut self) -> Result<(), Cancelled> {
        self.work.expansions += 1;
        if self.work.expansions % POLL_EVERY == 1 && (self.cancelled)() { Err(Cancelled) } else { Ok(()) }
    }

    /// As things stand. A guide asks only [`is_barred`](Self::is_barred), as the tickets follow it.
    fn is_closed(&self, from: Pose, to: Pose) -> bool {
        self.is_barred(from, to) || !self.figure().may_enter(self.graph, from, to)
    }

    fn is_barred(&self, from: Pose, to: Pose) -> bool {
        self.job.zones.iter().any(|zone| zone.bars(self.graph, self.figure(), from, to))
    }

    fn figure(&self) -> &Figure {
        self.job.own.figure()
    }

    #[inline]
    fn sweep(&self, from: Pose, to: Pose) -> Sweep {
        self.figure().sweep(self.graph, from, to)
    }

    /// Tells from which poses the robot can come back to `home`. One-way lanes can be a trap, and so can a dead end in
    /// which a footprint cannot turn.
    fn ways_back(&mut self, home: Pose) -> Result<impl Fn(Pose) -> bool + use<>, Cancelled> {
        let by_lanes = self.job.world.ways_back(self.figure().core(), home.node());
        let (ends, margin) = ([home.node().into(); 2], WAY_BACK * self.job.pace.stride);
        let compass = (self.figure().footprint().and(self.graph.walls()).is_some())
            .then(|| Compass::measure(self.lanes, ends, margin, |_, _| Some(0.0), &mut self.work, self.cancelled))
            .transpose()?;
        Ok(move |pose: Pose| pose == home || by_lanes(pose.node()) && compass.as_ref().is_none_or(|it| it.covers(pose)))
    }
}

/// The moves for a robot that has `momentum` at `time`, and never waits.
pub(super) fn timed(
    lanes: &Lanes,
    ways: impl IntoIterator<Item = Way>,
    mut time: f64,
    mut momentum: Momentum,
) -> impl Iterator<Item = Move> {
    ways.into_iter().map(move |way| {
        let (depart, (seconds, after)) = (time, lanes.after(momentum, way));
        (time, momentum) = (time + seconds, after);
        Move { id: 0, from: way.from, to: way.to, depart, arrive: time }
    })
}

/// Of a robot that makes these moves from a stand, with no wait between.
pub(super) fn momentum_after<'a>(lanes: &Lanes, moves: impl IntoIterator<Item = &'a Move>) -> Momentum {
    let moves = moves.into_iter().take_while(|_| lanes.figure().chassis().acceleration.is_some());
    moves.fold(Momentum::default(), |momentum, step| lanes.after(momentum, lanes.way(step.from, step.to)).1)
}

/// Sorts as the cost does, which is not negative. Rounding breaks no tie.
fn key(cost: f64) -> u64 {
    (cost * 1024.0 + 0.5) as u64
}
