//! Jobs: a book that the voters keep beside the record, and what each robot does about it. It knows nothing of routes.
//!
//! A [`Replica`] keeps the [`Book`](book::Book) alike on the voters. The first of them that answers puts the changes in
//! order, in its [`Office`], and chooses nothing: each robot's [`Duty`] picks its own work. A [`Caller`] carries a
//! daemon's part there and back.

mod book;
mod caller;
mod checks;
mod choice;
mod condition;
mod duty;
mod listing;
mod office;
mod public;
mod replica;
mod steps;
mod stops;
mod transfer;

pub(crate) use caller::Caller;
pub(crate) use checks::{check_call, check_reply, check_root, check_sync, check_text};
pub(crate) use condition::Checkup;
pub use condition::Condition;
pub(crate) use duty::{Duty, Situation};
pub(crate) use office::{Floor, Office};
pub use public::{Action, Crew, Job, JobQuery, JobSpec, JobState, JobStop, Listing};
pub(crate) use replica::{Replica, Seat};

use crate::wire2::{self as wire, job::State};

impl wire::Mark {
    fn term(self) -> Self {
        Self { index: 0, ..self }
    }
}

impl wire::Job {
    fn is_finished(&self) -> bool {
        !matches!(self.state(), State::Queued | State::Running)
    }

    /// Whether a robot may have done an action of this attempt.
    fn is_touched(&self) -> bool {
        let passed = &self.stops[self.first_stop as usize..self.stops_done as usize];
        self.acting || passed.iter().any(|stop| !stop.action.is_empty())
    }

    fn next_stop(&self) -> Option<&wire::job::Stop> {
        self.stops.get(self.stops_done as usize).filter(|_| !self.is_finished())
    }

    /// Whether this robot may take it now.
    fn is_open_to(&self, robot: &str, kind: &str) -> bool {
        self.stuck.is_empty()
            && self.lost_stop().is_none()
            && (self.for_robot.is_empty() || self.for_robot == robot)
            && (self.kind.is_empty() || self.kind == kind)
    }
}
