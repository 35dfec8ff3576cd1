//! Calls to the daemon, one at a time. Each is safe to repeat.

use std::time::Duration;

use giveway_api::robot::{Node, Point, Status};

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Call {
    Reached(u64),
    OffRoute(Point),
    FindNode(Point),
    Relocated(u32),
    /// Gives up the goal of this request.
    Cancel(String),
}

#[derive(Debug)]
pub(crate) enum Answer {
    Status(Box<Status>),
    Node(Node),
    /// The daemon has not acted on the call.
    Refused(String),
    /// It may have.
    Lost,
}

#[derive(Default)]
pub(super) struct Calls {
    open: Option<Call>,
    unsent: Option<Call>,
    not_before: Duration,
}

impl Calls {
    /// Does nothing while another call is open or has just failed. Whatever needs the call asks again.
    pub fn make(&mut self, call: Call, now: Duration) {
        if self.open.is_none() && now >= self.not_before {
            (self.open, self.unsent) = (Some(call.clone()), Some(call));
        }
    }

    /// Whether the route may be about to change by the adapter's own doing.
    pub fn may_change_route(&self) -> bool {
        !matches!(self.open, None | Some(Call::Reached(_)))
    }

    pub fn close(&mut self, not_before: Duration) -> Option<Call> {
        self.not_before = not_before;
        self.open.take()
    }

    pub fn take(&mut self) -> Option<Call> {
        self.unsent.take()
    }
}
