//! The space that one robot holds. Only that robot writes it, and any daemon may relay it.

use std::sync::Arc;

use giveway_plan::internal::{Figure, Pose, Tickets};
use giveway_plan::{Point, RobotId};

use crate::error::{MAX_COUNT, Rejection, require};
use crate::moves::Move;
use crate::wire2::Progress;

#[derive(Clone, Debug)]
pub(crate) struct Claim {
    pub(super) id: RobotId,
    /// The number of the record that admitted the store which wrote it.
    pub(super) epoch: u64,
    pub(super) figure: Figure,
    /// Counts all changes.
    pub(super) sequence: u64,
    /// The sequence of the last change that was not mere progress.
    pub(super) version: u64,
    pub(super) footing: Footing,
    pub(super) at: Pose,
    /// Shared between copies, so progress only moves `finished` on.
    pub(super) route: Arc<[Move]>,
    pub(super) finished: usize,
    /// How many of the unfinished moves are cleared.
    pub(super) cleared: usize,
    /// What is to follow the cleared moves in place of the others. It may begin as they do.
    pub(super) proposal: Option<Arc<[Move]>>,
    pub(super) next_move: u64,
}

/// Whether the fleet has agreed to where a robot is. Only a placed one has moves.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Footing {
    Placed,
    /// It asks for its first place, and may be put there at any moment.
    Joining,
    /// It was off its route, has been located again, and asks for that place.
    Returning,
    Stray(Point),
}

impl Claim {
    pub fn new(id: RobotId, epoch: u64, figure: Figure, at: Pose, footing: Footing, moves: &[Move]) -> Self {
        let next_move = moves.last().map_or(1, |step| step.id + 1);
        Self {
            id,
            epoch,
            figure: figure.with_tickets(Some(Tickets::default())),
            sequence: 1,
            version: 1,
            footing,
            at,
            route: moves.into(),
            finished: 0,
            cleared: 0,
            proposal: None,
            next_move,
        }
    }

    pub fn id(&self) -> &RobotId {
        &self.id
    }

    pub fn epoch(&self) -> u64 {
        self.epoch
    }

    /// Orders the states of one robot.
    pub fn serial(&self) -> (u64, u64) {
        (self.epoch, self.sequence)
    }

    pub fn version(&self) -> u64 {
        self.version
    }

    pub fn figure(&self) -> &Figure {
        &self.figure
    }

    pub fn footing(&self) -> Footing {
        self.footing
    }

    pub fn is_placed(&self) -> bool {
        self.footing == Footing::Placed
    }

    /// Whether it is on the floor where the fleet has not agreed to.
    pub fn is_off_route(&self) -> bool {
        matches!(self.footing, Footing::Stray(_) | Footing::Returning)
    }

    /// The last pose reached.
    pub fn at(&self) -> Pose {
        self.at
    }

    /// The committed moves that are not finished.
    pub fn moves(&self) -> &[Move] {
        &self.route[self.finished..]
    }

    pub fn cleared(&self) -> &[Move] {
        &self.moves()[..self.cleared]
    }

    pub fn uncleared(&self) -> &[Move] {
        &self.moves()[self.cleared..]
    }

    pub fn proposal(&self) -> Option<&[Move]> {
        self.proposal.as_deref()
    }

    /// Where the cleared moves end.
    pub fn branch(&self) -> Pose {
        self.cleared().last().map_or(self.at, |step| step.to)
    }

    /// Where the committed moves end.
    pub fn end(&self) -> Pose {
        self.moves().last().map_or(self.at, |step| step.to)
    }

    pub fn progress(&self) -> Progress {
        let Self { epoch, version, sequence, .. } = *self;
        Progress { epoch, version, sequence, remaining: self.moves().len() as u32, cleared: self.cleared as u32 }
    }

    pub(super) fn finish(&mut self, count: usize) {
        self.at = self.moves()[..count].last().map_or(self.at, |step| step.to);
        self.finished += count;
        self.cleared = self.cleared.saturating_sub(count);
    }

    /// Whether the next `count` moves are made whether or not the proposal commits.
    pub(super) fn is_certain_of(&self, count: usize) -> bool {
        let next = self.uncleared().get(..count);
        next.is_some_and(|next| self.proposal().is_none_or(|proposed| proposed.starts_with(next)))
    }

    pub(super) fn clear(&mut self, count: usize) {
        self.cleared += count;
        self.proposal = self.proposal.take().map(|proposed| proposed[count..].into());
    }

    pub(super) fn replace_uncleared(&mut self, moves: &[Move]) {
        self.route = [self.cleared(), moves].concat().into();
        self.finished = 0;
    }

    /// Says whether it was news. Progress on another version is of no use, and that version is on its way.
    pub(super) fn take_progress(&mut self, progress: &Progress) -> Result<bool, Rejection> {
        if (progress.epoch, progress.version) != (self.epoch, self.version) || progress.sequence <= self.sequence {
            return Ok(false);
        }
        let (remaining, cleared) = (progress.remaining as usize, progress.cleared as usize);
        let is_in_range = progress.sequence < MAX_COUNT && cleared <= remaining && remaining <= self.moves().len();
        require(is_in_range, "progress is out of range")?;
        let newly_cleared = self.uncleared().len().checked_sub(remaining - cleared);
        require(newly_cleared.is_some_and(|count| self.is_certain_of(count)), "progress moves the branch")?;
        self.clear(newly_cleared.unwrap_or_default());
        self.finish(self.moves().len() - remaining);
        self.sequence = progress.sequence;
        Ok(true)
    }
}
