//! A daemon's part in keeping the book of jobs: when it stands to lead, and where calls and replies go.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use giveway_plan::RobotId;

use super::exchange::Letters;
use super::{Content, Driving};
use crate::context::Context;
use crate::error::names;
use crate::hello::JOBS_VERSION;
use crate::jobs::{Caller, Floor, Office, Replica, Seat};
use crate::record::{Change, Quorum};
use crate::site::Transfer;
use crate::wire2::{self as wire, Call, Reply, Sync, Worker};

/// A daemon that is outbid again within the second time waits for up to the first, so that duels end.
const BACK_OFF: (Duration, Duration) = (Duration::from_secs(1), Duration::from_secs(5));
/// How long a candidate waits before it calls every daemon, and before it gives up clerks whose stores are lost.
const CANVASS: (Duration, Duration) = (Duration::from_secs(1), Duration::from_secs(3));

#[derive(Clone, Debug, Default)]
pub(super) struct Clerk {
    pub replica: Replica,
    pub caller: Caller,
    office: Office,
    /// The latest of each daemon that has yet to be read, with its sender's store or with the link that it came by.
    syncs: BTreeMap<RobotId, (u64, Arc<Sync>)>,
    calls: BTreeMap<RobotId, (RobotId, Arc<Call>)>,
    replies: BTreeMap<RobotId, Arc<Reply>>,
    /// The first voter that answers, and whether it has yet to hear the calls.
    way: Option<RobotId>,
    is_new_way: bool,
    /// When it last stood, and the time before.
    stood_at: [Option<Duration>; 2],
    /// The root of a book that can have no leader again.
    lost_root: Option<u64>,
    letters: Vec<(RobotId, Mail)>,
    wake_at: Option<Duration>,
}

#[derive(Clone, Debug)]
pub(crate) enum Mail {
    Sync(Arc<Sync>),
    /// Each with the daemon that makes the call.
    Call(RobotId, Arc<Call>),
    Reply(RobotId, Arc<Reply>),
}

impl Clerk {
    pub fn receive(&mut self, from: &RobotId, birth: u64, mail: &Mail) {
        match mail {
            Mail::Sync(sync) => drop(self.syncs.insert(from.clone(), (birth, sync.clone()))),
            Mail::Call(caller, call) => drop(self.calls.insert(caller.clone(), (from.clone(), call.clone()))),
            Mail::Reply(caller, reply) => drop(self.replies.insert(caller.clone(), reply.clone())),
        }
    }

    pub fn callers(&self) -> usize {
        self.calls.len().max(self.replies.len()).max(self.office.callers())
    }

    pub fn lose_link(&mut self, peer: &RobotId) {
        self.syncs.remove(peer);
        self.replica.disconnected(peer);
        self.way.take_if(|way| way == peer);
    }

    /// Calls and replies in terms of the map before are dropped, and are made again.
    pub fn move_to(&mut self, transfer: &Transfer) {
        self.replica.move_to(transfer);
        self.caller.move_to(transfer);
        (self.office, self.calls, self.replies, self.way) = Default::default();
    }

    pub fn wake_at(&self) -> Option<Duration> {
        let is_due = self.replica.is_leading() && !self.calls.is_empty();
        let call_at = self.caller.wake_at().filter(|_| self.way.is_some());
        [self.wake_at, self.office.wake_at(), call_at, is_due.then_some(Duration::ZERO)].into_iter().flatten().min()
    }

    pub fn take_letters(&mut self) -> Letters {
        self.letters.drain(..).map(|(to, mail)| (vec![to], Content::Jobs(mail))).collect()
    }

    /// When it may stand again.
    fn stands_at(&self, cx: &Context) -> Duration {
        match self.stood_at {
            [Some(last), Some(before)] if last < before + BACK_OFF.1 => {
                last + BACK_OFF.0.mul_f64(0.2 + (cx.random(last.as_micros() as u64) % 800) as f64 / 1000.0)
            }
            _ => Duration::ZERO,
        }
    }
}

impl Driving {
    /// Reads the mail about jobs, and as the leader answers it. Returns the reply to its own call, if one has come.
    pub(super) fn keep_book(&mut self, cx: &Context) -> Option<Arc<Reply>> {
        let record = self.keeper.record().clone();
        self.clerk.wake_at = None;
        if record.root().is_none() && self.has_quorum {
            self.clerk.caller.list_nothing();
        }
        self.end_overdue_orders(cx);
        let is_fit = |id: &&RobotId| self.roll.is_able(id, &record) && speaks_of_jobs(cx, id);
        let root = record.root().filter(|_| self.roll.is_confirmed());
        let way = root.and_then(|_| record.seats().iter().find(is_fit)).cloned();
        self.clerk.is_new_way |= std::mem::replace(&mut self.clerk.way, way.clone()) != way;
        let (root, voters) = (root?, record.clerks());
        let seat = Seat { me: cx.id(), birth: self.roll.birth(), root, voters: &voters, rules: cx.rules() };
        let is_known = |sync: &Sync| sync.promised.is_none_or(|term| term.root <= root.number);
        for (from, (birth, sync)) in self.clerk.syncs.extract_if(.., |_, (_, sync)| is_known(sync)) {
            self.clerk.replica.receive(&from, birth, &sync);
        }
        let others = self.seek_lead(cx, &seat);
        let Clerk { replica, office, calls, replies, letters, .. } = &mut self.clerk;
        replica.act(&seat, if root.renewed { &others } else { &[] });
        std::mem::take(calls).into_values().for_each(|(via, call)| office.receive(&via, &call, cx.now));
        if replica.is_leading() {
            let is_member = |id: &str, epoch| record.robot(&id.into()).is_some_and(|member| member.epoch == epoch);
            let ends = || self.authority.holdings().map(|claim| (claim.id().clone(), claim.end().node())).collect();
            let answers = office.serve(cx.now, replica, &seat, &Floor { is_member: &is_member, ends: &ends });
            replies.extend(answers.into_iter().map(|reply| (RobotId::from(&reply.to), reply)));
        } else {
            office.stop_leading();
        }
        let syncs =
            replica.take_messages(&seat, &others, |id| self.roll.record_of(id).is_some() && speaks_of_jobs(cx, id));
        letters.extend(syncs.into_iter().map(|(to, sync)| (to, Mail::Sync(sync))));
        let own = replies.remove(cx.id()).filter(|reply| reply.incarnation == cx.config.incarnation);
        for (caller, reply) in std::mem::take(replies) {
            letters.extend(office.way_to(&caller).cloned().zip(Some(Mail::Reply(caller, reply))));
        }
        own.inspect(|reply| self.clerk.caller.take_reply(reply))
    }

    /// Makes its own call, and passes on those of others.
    pub(super) fn call_leader(&mut self, cx: &Context, worker: Option<Worker>) {
        let Clerk { caller, office, calls, way: Some(way), is_new_way, letters, replica, .. } = &mut self.clerk else {
            return;
        };
        let is_new_way = std::mem::take(is_new_way);
        match caller.call(cx, worker, is_new_way) {
            Some(call) if replica.is_leading() => drop(calls.insert(cx.id().clone(), (cx.id().clone(), call))),
            Some(call) => office.receive(cx.id(), &call, cx.now),
            None => {}
        }
        if way != cx.id() {
            let calls = office.pass_on(cx.now, way, is_new_way).into_iter();
            letters.extend(calls.map(|call| (way.clone(), Mail::Call(RobotId::from(&call.from), call))));
        }
    }

    /// The change of the record that the book needs, if any.
    pub(super) fn wanted_root(&self, cx: &Context) -> Option<Change> {
        match self.keeper.record().root() {
            None => {
                // A robot's condition reaches the consoles by its calls. That is not worth shutting out an old daemon.
                let has_news = self.checkup.has_report() && cx.check_versions(JOBS_VERSION).is_ok();
                let is_needed = self.clerk.caller.needs_book() || self.duty.battery().1 || has_news;
                is_needed.then_some(Change::OpenBook { replaces: 0 })
            }
            Some(root) => {
                (self.clerk.lost_root == Some(root.number)).then_some(Change::OpenBook { replaces: root.number })
            }
        }
    }

    /// Whether the book has yet to follow a seat that it has handed on.
    pub(super) fn is_handing_on_book(&self, cx: &Context) -> bool {
        let record = self.keeper.record();
        let mut clerks = record.root().into_iter().flat_map(|root| self.clerk.replica.sides(root)).flatten();
        self.has_quorum && !record.has_seat(cx.id()) && clerks.any(|clerk| clerk.id == cx.id().as_str())
    }

    /// The first voter that answers leads. Returns the daemons to ask beside the clerks, one of which may hold a later book.
    fn seek_lead(&mut self, cx: &Context, seat: &Seat) -> Vec<RobotId> {
        let (record, clerk) = (self.keeper.record(), &mut self.clerk);
        let has_lost_root = clerk.lost_root.take().is_some();
        if clerk.way.as_ref() != Some(cx.id()) || !self.has_quorum && !clerk.replica.is_leading() {
            clerk.replica.step_down();
            return Vec::new();
        }
        let is_outdated = clerk.replica.term().root < seat.root.number;
        if (clerk.replica.is_following() || is_outdated) && cx.now >= clerk.stands_at(cx) {
            clerk.replica.stand(seat.root, cx.config.incarnation);
            clerk.stood_at = [Some(cx.now), clerk.stood_at[0]];
        }
        let since = clerk.stood_at[0].unwrap_or_default();
        let is_named = |it: &wire::Clerk| record.member_with(&RobotId::from(&it.id), it.birth).is_some();
        let is_lost = !clerk.replica.is_following() && clerk.replica.is_lost(seat, is_named);
        // It may know only clerks of long ago, and the book be whole with a member that it has not heard.
        let has_answered = |id: &RobotId| id == cx.id() || clerk.replica.has_promise_of(id);
        if is_lost && record.stores().all(has_answered) && cx.now >= since + CANVASS.1 {
            clerk.lost_root = Some(seat.root.number);
        }
        let deadlines = [clerk.stands_at(cx), since + CANVASS.0, since + CANVASS.1];
        clerk.wake_at = deadlines.into_iter().filter(|&time| time > cx.now).chain(clerk.wake_at).min();
        if clerk.lost_root.is_some() && !has_lost_root {
            clerk.wake_at = Some(Duration::ZERO);
        }
        let is_canvassing = !clerk.replica.is_leading() && (seat.root.renewed || cx.now >= since + CANVASS.0);
        let is_able = |id: &RobotId| self.roll.is_able(id, record) && speaks_of_jobs(cx, id);
        if is_canvassing { cx.linked().into_iter().filter(is_able).collect() } else { Vec::new() }
    }

    fn end_overdue_orders(&mut self, cx: &Context) {
        if !self.clerk.caller.is_waiting() {
            return;
        }
        let (record, patience) = (self.keeper.record(), super::requests::PATIENCE);
        let lack = self.lack_of(cx, &Quorum::Majority, None);
        let clerks = record.root().into_iter().flat_map(|root| self.clerk.replica.sides(root)).flatten();
        let silent: Vec<_> = record.stores().filter(|id| !cx.hears(id) && self.knows_all(cx)).collect();
        let missing: Vec<_> = clerks.filter_map(|it| silent.iter().find(|id| id.as_str() == it.id).copied()).collect();
        let missing = if missing.is_empty() { silent } else { missing };
        self.clerk.caller.lose_patience(cx.now, |waited| {
            let reason = match &lack {
                Some(lack) if waited >= patience.0 => lack.clone(),
                _ if waited < patience.1 => return None,
                _ if missing.is_empty() => {
                    format!("the voters have not answered in {} s: see `ctl fleet`", patience.1.as_secs())
                }
                _ => format!(
                    "the jobs may be kept by {}: switch them on, or `ctl release` one that is gone",
                    names(missing.iter().copied())
                ),
            };
            Some(format!("{reason}. It may yet take effect, and is safe to repeat"))
        });
        let deadlines =
            self.clerk.caller.waiting_since().into_iter().flat_map(|since| [since + patience.0, since + patience.1]);
        self.clerk.wake_at = deadlines.filter(|&time| time > cx.now).min();
    }
}

fn speaks_of_jobs(cx: &Context, id: &RobotId) -> bool {
    cx.speaks(id, JOBS_VERSION)
}
