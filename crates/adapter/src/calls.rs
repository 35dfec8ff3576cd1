//! Calls to the daemon, one at a time. Each is safe to repeat.

use std::time::Duration;

use giveway_api::robot::{Node, Place, Point};

use crate::{Body, Outlook};

#[derive(Clone, Debug, PartialEq)]
pub enum Call {
    Reached(u64),
    OffRoute(Point),
    /// Anywhere within so many metres of the point.
    Lost(Point, f64),
    FindNode(Place),
    Relocated(Place, Option<f64>),
    Goto {
        request_id: String,
        place: Place,
        heading: Option<f64>,
    },
    /// Gives up the goal of this request.
    Cancel(String),
    /// For the action of this id.
    Resize(String, Body),
    BeginAction(String),
    EndAction {
        id: String,
        failure: Option<String>,
    },
}

#[derive(Debug)]
pub enum Answer {
    /// It is done, and this is no older than that.
    Course(Box<Outlook>),
    Node(Node),
    /// The daemon has not acted on the call.
    Refused(String),
    /// It may have, or may be at it still.
    Lost,
}

#[derive(Default)]
pub(crate) struct Calls {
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

    /// Whether the cleared moves may be about to change by the adapter's own doing.
    pub fn may_void_moves(&self) -> bool {
        matches!(self.open, Some(Call::OffRoute(_) | Call::Lost(..) | Call::Relocated(..)))
    }

    pub fn close(&mut self, not_before: Duration) -> Option<Call> {
        self.not_before = not_before;
        self.open.take()
    }

    pub fn take(&mut self) -> Option<Call> {
        self.unsent.take()
    }
}
