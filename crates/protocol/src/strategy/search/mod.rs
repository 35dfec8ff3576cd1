//! The searches of a driving robot. Each holds all that it needs, and runs off the event loop.

mod guide;
mod knot;
mod prices;
mod table;
mod window;
mod wishing;

use std::sync::Arc;

use giveway_plan::internal::{Lanes, Zone};
use giveway_plan::{Cancelled, Graph, NodeId, Rect, RobotId, Work, World};

pub(super) use guide::{Guide, digest_of_obstacle};
pub(super) use knot::Untangling;
pub(super) use window::{Window, firm_seconds};

use super::board::Notice;
use super::intent::{Advice, Intent, Wish};
use super::pace::Pace;
use crate::Move;
use crate::authority::Claim;

/// Expansions between two looks at the cancellation flag.
const POLL_EVERY: u64 = 64;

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
    Guide { goal: NodeId, advice: Vec<Arc<Advice>> },
    /// The next firm part. With no guide it only makes way, or stops.
    Window(Window),
    /// An earlier end for a route that is firm all the way.
    Shorten,
    /// A way out of a knot, to well beyond the best place that the robot has reached.
    Untangle { guide: Arc<Guide>, best: Option<NodeId> },
    /// To drive these nodes after everybody else.
    Follow(Vec<NodeId>),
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
    pub route: Arc<[NodeId]>,
}

/// A job while it runs.
struct Run<'a> {
    job: &'a TailJob,
    graph: &'a Graph,
    lanes: &'a Lanes<'a>,
    work: Work,
    cancelled: &'a dyn Fn() -> bool,
}

impl TailJob {
    pub fn run(&self, work: &mut Work, cancelled: &dyn Fn() -> bool) -> Result<TailFinding, Cancelled> {
        let lanes = Lanes::new(&self.world, self.own.body());
        let mut run = Run { job: self, graph: self.world.graph(), lanes: &lanes, work: Work::default(), cancelled };
        let only = |plan| Finding::Plan { plan, wishes: Vec::new() };
        let finding = match &self.task {
            Task::Guide { goal, advice } => Finding::Guide(Arc::new(run.guide(*goal, advice)?)),
            Task::Window(window) => run.window(window)?,
            Task::Shorten => only(run.shorten()),
            Task::Untangle { guide, best } => Finding::Knot(run.untangle(guide, *best)?),
            Task::Follow(nodes) => only(run.follow(nodes)),
        };
        *work += run.work;
        Ok(TailFinding(finding))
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

    fn is_closed(&self, from: NodeId, to: NodeId) -> bool {
        self.job.zones.iter().any(|zone| zone.bars(self.graph, from, to, self.job.own.body().radius))
    }
}

/// Sorts as the cost does, which is not negative. Rounding breaks no tie.
fn key(cost: f64) -> u64 {
    (cost * 1024.0 + 0.5) as u64
}
