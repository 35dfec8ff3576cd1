//! Commands that succeed only once a majority of the voters has stored them.

use std::time::Duration;

use giveway_plan::RobotId;
use giveway_plan::internal::Figure;

use super::{Driving, changeover, size};
use crate::authority::Claim;
use crate::context::Context;
use crate::record::{Change, Quorum, Revision};
use crate::site::Transfer;
use crate::{Outcome, Refusal};

const MAX_WAITING: usize = 1024;
/// How long a command waits for links to enough voters, as just after a start, and how long in all.
pub(super) const PATIENCE: (Duration, Duration) = (Duration::from_millis(1500), Duration::from_secs(8));
const LONGEST_CHANGEOVER: Duration = changeover::PATIENCE.1.saturating_add(PATIENCE.1);
/// How long `close` and `pause` wait for the robots that they concern.
const HEARING: Duration = Duration::from_millis(1500);

#[derive(Clone, Debug, Default)]
pub(super) struct Requests {
    waiting: Vec<Request>,
    outcomes: Vec<(u64, Outcome)>,
    wake_at: Option<Duration>,
}

#[derive(Clone, Debug)]
struct Request {
    /// `None` if nobody asks how it ends.
    ticket: Option<u64>,
    wait: Wait,
    /// When the present wait began. `None` until the next poll tells the time.
    since: Option<Duration>,
}

#[derive(Clone, Debug)]
pub(super) enum Wait {
    Change(Change),
    /// For a majority to hold where the robot says that it is.
    Position,
    /// For the robots that a closure or a pause concerns to show the record that holds it.
    Hearers {
        change: Change,
        record: u64,
    },
    /// For a majority of the new seats to show the record of a forced release, which no voter has accepted.
    Seats {
        record: u64,
    },
    /// For the announced chart to be brought in.
    Edition(Revision),
    /// For the robot to have the room for this size.
    Size(Figure),
    Over(Result<(), Refusal>),
}

impl Requests {
    pub fn add(&mut self, ticket: Option<u64>, wait: Wait) -> Result<(), Refusal> {
        if self.waiting.len() >= MAX_WAITING && !matches!(wait, Wait::Over(_)) {
            return Err(Refusal::NotKept(format!("{MAX_WAITING} commands wait for the fleet already: try again")));
        }
        if ticket.is_some() || matches!(wait, Wait::Change(_) | Wait::Size(_)) {
            self.waiting.push(Request { ticket, wait, since: None });
        }
        Ok(())
    }

    /// The next change to make. One that needs fewer voters goes first, as it may be the cure for the others.
    pub fn change(&self) -> Option<&Change> {
        let is_release = |change: &&Change| matches!(change, Change::Release { .. } | Change::Force { .. });
        self.changes().find(is_release).or(self.changes().next())
    }

    pub fn is_leaving(&self) -> bool {
        self.changes().any(|change| matches!(change, Change::Leave { .. }))
    }

    pub fn announces(&self, digest: u64) -> bool {
        self.waiting.iter().any(|request| match &request.wait {
            Wait::Change(Change::Revise(revision)) | Wait::Edition(revision) => revision.chart() == Some(digest),
            _ => false,
        })
    }

    pub fn wanted_size(&self) -> Option<&Figure> {
        self.waiting.iter().find_map(|request| if let Wait::Size(size) = &request.wait { Some(size) } else { None })
    }

    pub fn move_to(&mut self, transfer: &Transfer) {
        for request in &mut self.waiting {
            if let Wait::Change(change) | Wait::Hearers { change, .. } = &mut request.wait
                && let Change::Close { closure, .. } = change
            {
                *closure = transfer.closure(*closure);
            }
        }
    }

    /// `change` is in the record with this number, or was refused.
    pub fn take_result(&mut self, change: &Change, result: Result<(), Refusal>, record: u64) {
        let is_it = |request: &&mut Request| matches!(&request.wait, Wait::Change(wanted) if wanted == change);
        if let Some(request) = self.waiting.iter_mut().find(is_it) {
            request.since = None;
            request.wait = match (change, result) {
                (Change::Close { .. } | Change::Pause { is_paused: true, .. }, Ok(())) => {
                    Wait::Hearers { change: change.clone(), record }
                }
                (Change::Revise(revision), Ok(())) => Wait::Edition(revision.clone()),
                (Change::Force { .. }, Ok(())) => Wait::Seats { record },
                (_, result) => Wait::Over(result),
            };
        }
    }

    pub fn refuse_all(&mut self, reason: &str) {
        self.waiting.iter_mut().for_each(|request| request.wait = Wait::Over(Err(Refusal::NotNow(reason.to_owned()))));
    }

    pub fn refuse_position(&mut self, reason: String) {
        let positions = self.waiting.iter_mut().filter(|request| matches!(request.wait, Wait::Position));
        positions.for_each(|request| request.wait = Wait::Over(Err(Refusal::NotNow(reason.clone()))));
    }

    pub fn take_outcomes(&mut self) -> Vec<(u64, Outcome)> {
        std::mem::take(&mut self.outcomes)
    }

    pub fn wake_at(&self) -> Option<Duration> {
        self.wake_at
    }

    fn changes(&self) -> impl Iterator<Item = &Change> {
        self.waiting
            .iter()
            .filter_map(|request| if let Wait::Change(change) = &request.wait { Some(change) } else { None })
    }
}

impl Driving {
    /// Ends the requests that are met, or have waited too long.
    pub(super) fn settle_requests(&mut self, cx: &Context) {
        self.settle_orders();
        self.requests.wake_at = None;
        let lack_of_room = self.requests.wanted_size().and_then(|_| self.lack_of_room()).map(|(_, detail, _)| detail);
        for mut request in std::mem::take(&mut self.requests.waiting) {
            if let (Wait::Edition(revision), Some(edition)) = (&request.wait, &cx.edition)
                && revision.chart() == Some(edition.chart)
            {
                request.wait = Wait::Hearers { change: Change::Revise(revision.clone()), record: edition.since };
                request.since = None;
            }
            let since = *request.since.get_or_insert(cx.now);
            if let Some(outcome) = self.outcome(cx, &request.wait, cx.now - since, lack_of_room.as_deref()) {
                if matches!(&request.wait, Wait::Change(change) if self.keeper.attempt() == Some(change)) {
                    self.keeper.give_up();
                }
                self.has_changed |= matches!(request.wait, Wait::Change(_) | Wait::Size(_));
                self.requests.outcomes.extend(request.ticket.map(|ticket| (ticket, outcome)));
            } else {
                if matches!(request.wait, Wait::Hearers { .. }) {
                    self.survey(cx);
                }
                let deadlines =
                    [HEARING, PATIENCE.0, PATIENCE.1, size::PATIENCE, LONGEST_CHANGEOVER].map(|limit| since + limit);
                self.requests.wake_at =
                    deadlines.into_iter().filter(|&time| time > cx.now).chain(self.requests.wake_at).min();
                self.requests.waiting.push(request);
            }
        }
    }

    /// Those about jobs wait in the call to the book's leader.
    pub(super) fn settle_orders(&mut self) {
        for (ticket, result) in self.clerk.caller.take_ended() {
            let outcome = result.map(|listing| self.listings.push((ticket, listing)));
            self.requests.outcomes.push((ticket, outcome.map(|()| Vec::new())));
        }
    }

    fn outcome(&self, cx: &Context, wait: &Wait, waited: Duration, lack_of_room: Option<&str>) -> Option<Outcome> {
        let record = self.keeper.record();
        let (change, sequel) = match wait {
            Wait::Over(result) => return Some(result.clone().map(|()| Vec::new())),
            Wait::Hearers { change, record } => {
                let unheard = self.unaware_of(cx, change, *record);
                let may_be_heard =
                    |id| !self.knows_all(cx) && self.widest_board(cx).notices().get(id).is_none_or(|it| it.is_heard);
                let may_answer = unheard.iter().any(|id| self.roll.record_of(id).is_some() || may_be_heard(id));
                return (!may_answer || waited >= HEARING).then_some(Ok(unheard));
            }
            &Wait::Seats { record: number } => {
                let has_shown = |id: &RobotId| id == cx.id() || self.roll.record_of(id) >= Some(number);
                if record.has_quorum(&Quorum::Majority, has_shown) {
                    return Some(Ok(Vec::new()));
                }
                (None, "It has taken effect here, and spreads when they are back")
            }
            Wait::Edition(revision) => return self.fate_of(cx, revision.chart()?, waited).map(Err),
            Wait::Size(size) if self.size.is(size) => return Some(Ok(Vec::new())),
            Wait::Size(_) if lack_of_room.is_some() && waited < size::PATIENCE => return None,
            Wait::Size(_) => {
                let cause = lack_of_room.unwrap_or("it has lost its place");
                return Some(Err(Refusal::NotNow(format!("robot {} keeps its size, as {cause}", cx.id()))));
            }
            Wait::Position if self.authority.own().is_none() => {
                return Some(Err(Refusal::NotNow(
                    "the fleet did not know this daemon's store: say it again".to_owned(),
                )));
            }
            Wait::Position if self.authority.is_kept() => return Some(Ok(Vec::new())),
            Wait::Position => (None, "The robot's moves are void, the daemons in reach know, and it goes on trying"),
            Wait::Change(change) => (Some(change), "It may yet take effect, and is safe to repeat"),
        };
        let quorum = change.map_or(Quorum::Majority, |change| change.quorum(record));
        let reason = match self.lack_of(cx, &quorum, change) {
            Some(lack) if waited >= PATIENCE.0 => lack,
            _ if waited >= PATIENCE.1 => {
                format!("the voters have not stored it in {} s: see `ctl fleet`", PATIENCE.1.as_secs())
            }
            _ => return None,
        };
        Some(Err(Refusal::NotKept(format!("{reason}. {sequel}"))))
    }

    /// Why an announced chart is no longer waited for.
    fn fate_of(&self, cx: &Context, chart: u64, waited: Duration) -> Option<Refusal> {
        let record = self.keeper.record();
        if record.announced().is_none_or(|it| it.chart != chart) {
            let reason =
                record.called_off(chart).unwrap_or("another change has come since: check what the fleet has now");
            return Some(Refusal::NotNow(reason.to_owned()));
        }
        let lack = self.lack_of(cx, &Quorum::Majority, None).filter(|_| waited >= PATIENCE.1);
        let reason = lack.or((waited >= LONGEST_CHANGEOVER).then(|| "it is not decided: see `ctl fleet`".to_owned()))?;
        Some(Refusal::NotKept(format!("{reason}. It may yet take effect, and is safe to repeat")))
    }

    /// The robots whose moves a closure or a pause bars, or all after a new map, which have not shown that record.
    fn unaware_of(&self, cx: &Context, change: &Change, record: u64) -> Vec<RobotId> {
        let is_concerned = |claim: &&Claim| {
            let mut moves = claim.moves().iter().chain(claim.proposal().unwrap_or_default());
            matches!(change, Change::Revise(_))
                || moves.any(|step| match change {
                    Change::Close { closure, .. } => {
                        closure.zone().bars(cx.world.graph(), claim.figure(), step.from, step.to)
                    }
                    Change::Pause { robot, .. } => robot.as_ref().is_none_or(|robot| robot == claim.id()),
                    _ => false,
                })
        };
        let shown = |id| self.roll.record_of(id).or_else(|| Some(self.widest_board(cx).notices().get(id)?.record));
        // The promises that led to the record have brought it the claims of a majority.
        let concerned = self.authority.peers().values().filter(is_concerned).map(Claim::id);
        let mut unaware: Vec<_> = concerned.filter(|id| shown(id) < Some(record)).cloned().collect();
        unaware.sort();
        unaware
    }
}
