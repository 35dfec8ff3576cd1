//! A voter's dealings with the daemons that call it. The book's leader answers them, and any other passes them on.
//! Nothing is said of a change until a majority of the clerks holds it.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Duration;

use giveway_plan::{NodeId, RobotId};

use super::book::Book;
use super::listing::{Hand, receipt};
use super::replica::{Replica, Seat};
use crate::Refusal;
use crate::rules::Rules;
use crate::wire2::order::Body;
use crate::wire2::reply::{Offer, Spots};
use crate::wire2::{Call, Job, Mark, Receipt, Reply, Worker};

/// How long a robot may say nothing before its job goes to another, or is stuck.
const SILENCE: Duration = Duration::from_secs(10);
const REVIEW: Duration = Duration::from_secs(1);
/// The most jobs that a robot is shown at a time.
pub(super) const MOST_OFFERS: usize = 256;

#[derive(Clone, Debug, Default)]
pub(crate) struct Office {
    clients: BTreeMap<RobotId, Client>,
    /// Those whose latest call has been neither acted on nor passed on, and those who may be owed a reply.
    fresh: BTreeSet<RobotId>,
    unanswered: BTreeSet<RobotId>,
    lead: Option<Lead>,
    review_at: Duration,
    is_review_due: bool,
}

#[derive(Clone, Debug)]
struct Client {
    call: Arc<Call>,
    /// The link that it came by.
    via: RobotId,
    heard_at: Duration,
    spot_since: Duration,
    free_since: Duration,
    /// The digest of the last reply.
    told: u64,
    receipts: BTreeMap<u64, Receipt>,
}

#[derive(Clone, Copy, Debug)]
struct Lead {
    term: Mark,
    /// When it began, by this daemon's clock and in the book's time.
    since: (Duration, u64),
}

/// What the leader knows of the fleet, as any voter does.
pub(crate) struct Floor<'a> {
    /// Whether the record lists that robot in that epoch.
    pub is_member: &'a dyn Fn(&str, u64) -> bool,
    /// Where each robot's committed moves end.
    pub ends: &'a dyn Fn() -> Vec<(RobotId, NodeId)>,
}

impl Office {
    pub fn wake_at(&self) -> Option<Duration> {
        self.lead.map(|_| self.review_at)
    }

    pub fn receive(&mut self, via: &RobotId, call: &Arc<Call>, now: Duration) {
        let id = RobotId::from(&call.from);
        let before = match self.clients.remove(&id).filter(|client| client.call.incarnation == call.incarnation) {
            Some(later) if later.call.number > call.number => return drop(self.clients.insert(id, later)),
            before => before,
        };
        let spot = |call: &Call| call.worker.as_ref().and_then(|worker| worker.spot);
        let is_idle = |call: &Call| call.worker.as_ref().is_some_and(|worker| worker.free && worker.wants.is_empty());
        let spot_since = before.as_ref().filter(|it| spot(&it.call) == spot(call)).map_or(now, |it| it.spot_since);
        let free_since =
            before.as_ref().filter(|it| is_idle(&it.call) && is_idle(call)).map_or(now, |it| it.free_since);
        // A reply that is on its way is not sent again, unless the caller only says once more what it said before.
        let is_repeated = |it: &Client| (&it.call.worker, &it.call.orders) == (&call.worker, &call.orders);
        let told = before.as_ref().filter(|it| it.via == *via && !is_repeated(it)).map_or(call.seen, |it| it.told);
        let mut receipts = before.map(|it| it.receipts).unwrap_or_default();
        receipts.retain(|number, _| call.orders.iter().any(|order| order.number == *number));
        let client =
            Client { call: call.clone(), via: via.clone(), heard_at: now, spot_since, free_since, told, receipts };
        self.clients.insert(id.clone(), client);
        self.fresh.insert(id);
    }

    pub fn callers(&self) -> usize {
        self.clients.len()
    }

    /// The link by which a reply goes on.
    pub fn way_to(&self, client: &RobotId) -> Option<&RobotId> {
        self.clients.get(client).map(|client| &client.via)
    }

    pub fn stop_leading(&mut self) {
        self.lead = None;
    }

    /// The calls to pass on to the voter `way`. `is_new_way` says that none has gone there yet.
    pub fn pass_on(&mut self, now: Duration, way: &RobotId, is_new_way: bool) -> Vec<Arc<Call>> {
        self.forget_the_silent(now);
        let fresh = std::mem::take(&mut self.fresh);
        let due = self.clients.iter().filter(|(id, client)| (is_new_way || fresh.contains(*id)) && client.via != *way);
        due.map(|(_, client)| client.call.clone()).collect()
    }

    /// Answers for what a majority holds, and then makes the next change.
    pub fn serve(&mut self, now: Duration, replica: &mut Replica, seat: &Seat, floor: &Floor) -> Vec<Arc<Reply>> {
        let mut replies = Vec::new();
        let lead = self.take_lead(now, replica);
        let time = lead.since.1 + (now - lead.since.0).as_millis() as u64;
        self.forget_the_silent(now);
        while replica.is_settled(seat) {
            self.answer(&replica.book, time, floor, &mut replies);
            if self.fresh.is_empty() && !self.is_review_due {
                break;
            }
            if std::mem::take(&mut self.is_review_due) {
                self.look_for_silence(&mut replica.book, now >= lead.since.0 + SILENCE, floor, seat.rules);
                let seeking =
                    self.clients.iter().filter(|(_, it)| it.call.worker.as_ref().is_some_and(|it| it.seeks_spot));
                self.unanswered.extend(seeking.map(|(id, _)| id.clone()));
            }
            for id in std::mem::take(&mut self.fresh) {
                self.act_for(&id, &mut replica.book, (now, time), floor, seat.rules);
                self.unanswered.insert(id);
            }
            if replica.book.has_open_change() {
                replica.seal(time);
                self.unanswered.extend(self.clients.keys().cloned());
            }
        }
        replies
    }

    fn take_lead(&mut self, now: Duration, replica: &Replica) -> Lead {
        if self.lead.is_none_or(|lead| lead.term != replica.term()) {
            // What it did in an earlier term may have been undone.
            self.clients.values_mut().for_each(|client| (client.receipts, client.told) = Default::default());
            self.fresh.extend(self.clients.keys().cloned());
            self.lead = None;
        }
        *self.lead.get_or_insert(Lead { term: replica.term(), since: (now, replica.book.head.time) })
    }

    fn forget_the_silent(&mut self, now: Duration) {
        if now >= self.review_at {
            (self.review_at, self.is_review_due) = (now + REVIEW, true);
            self.clients.retain(|_, client| now < client.heard_at + SILENCE);
        }
    }

    fn look_for_silence(&self, book: &mut Book, has_listened: bool, floor: &Floor, rules: Rules) {
        for job in book.running().filter(|job| job.epoch != 0).cloned().collect::<Vec<_>>() {
            let worker = self.clients.get(&RobotId::from(&job.robot)).and_then(|client| client.call.worker.as_ref());
            if !(floor.is_member)(&job.robot, job.epoch) {
                book.hinder(&job, &format!("robot {} has left the fleet, or lost its store", job.robot), rules);
            } else if has_listened && worker.is_none_or(|worker| worker.epoch != job.epoch) {
                book.hinder(&job, &format!("robot {} is silent", job.robot), rules);
            }
        }
    }

    fn act_for(&mut self, id: &RobotId, book: &mut Book, (now, time): (Duration, u64), floor: &Floor, rules: Rules) {
        let Some(call) = self.clients.get(id).map(|client| client.call.clone()) else { return };
        if let Some(worker) = call.worker.as_ref().filter(|worker| (floor.is_member)(&call.from, worker.epoch)) {
            take_report(book, &call.from, worker, time, rules);
            book.give(&call.from, worker.epoch, &worker.kind, &worker.wants);
        }
        for order in &call.orders {
            let Some(body) = order.body.as_ref().filter(|_| !self.clients[id].receipts.contains_key(&order.number))
            else {
                continue;
            };
            let result = match body {
                Body::Add(job) => book.add(job, time),
                Body::Cancel(id) => book.cancel(id, time),
                Body::Retry(retry) => book.retry(retry),
                Body::Find(id) => book.known(id).map(drop),
                Body::List(_) | Body::Overview(_) => Ok(()),
            };
            // A leader that is out of date must not deny a job, and it could not get a change held.
            if matches!(result, Err(Refusal::Unknown(_))) {
                book.touch();
            }
            let hands = self.clients.values().filter_map(|client| {
                Some(Hand {
                    id: &client.call.from,
                    worker: client.call.worker.as_ref()?,
                    idle: now - client.free_since,
                })
            });
            let receipt =
                Receipt { number: order.number, ..receipt(book, body, result, &hands.collect::<Vec<_>>(), time) };
            self.clients.entry(id.clone()).and_modify(|client| drop(client.receipts.insert(order.number, receipt)));
        }
    }

    fn answer(&mut self, book: &Book, time: u64, floor: &Floor, replies: &mut Vec<Arc<Reply>>) {
        let mut holders = None;
        for id in std::mem::take(&mut self.unanswered) {
            let Some(client) = self.clients.get(&id) else { continue };
            let (call, receipts) = (&client.call, client.receipts.values().cloned().collect());
            let mut reply =
                Reply { to: call.from.clone(), incarnation: call.incarnation, receipts, ..Reply::default() };
            if let Some(worker) = &call.worker {
                reply.working = book.head.last_serial > 0;
                reply.job = book.job_of(&call.from, worker.epoch).map(|job| Job::clone(job));
                if worker.free && reply.job.is_none() {
                    reply.offers = offers(book, &call.from, worker);
                }
                if worker.seeks_spot {
                    let holders = holders.get_or_insert_with(|| self.holders_of_spots(floor));
                    let taken = holders.iter().filter(|(_, holder)| **holder != id).map(|(&spot, _)| spot);
                    let has_own = worker.spot.is_some_and(|spot| holders.get(&spot) == Some(&id));
                    reply.spots = (!has_own).then(|| Spots { taken: taken.collect() });
                }
            }
            let digest = crate::digest(&reply);
            if let Some(client) = self.clients.get_mut(&id).filter(|client| client.told != digest) {
                client.told = digest;
                replies.push(Arc::new(Reply { digest, mark: Some(book.mark()), time, ..reply }));
            }
        }
    }

    /// A spot is that of a silent robot on it, of one that stands on it, or else of the first to make for it.
    fn holders_of_spots(&self, floor: &Floor) -> BTreeMap<u32, RobotId> {
        let mut claims: Vec<_> = (self.clients.iter())
            .filter_map(|(id, client)| {
                let worker = client.call.worker.as_ref()?;
                Some((worker.seeks_spot, client.spot_since, worker.spot?, id.clone()))
            })
            .collect();
        claims.sort_by(|a, b| b.cmp(a));
        let silent = (floor.ends)().into_iter().filter(|(id, _)| !self.clients.contains_key(id));
        claims.into_iter().map(|(.., spot, id)| (spot, id)).chain(silent.map(|(id, node)| (node.0, id))).collect()
    }
}

fn take_report(book: &mut Book, robot: &str, worker: &Worker, time: u64, rules: Rules) {
    let Some(report) = &worker.report else { return };
    let own = |book: &Book| {
        book.job_of(robot, worker.epoch)
            .filter(|job| (job.serial, job.attempt) == (report.serial, report.attempt))
            .cloned()
    };
    own(book).into_iter().for_each(|job| book.advance(&job, report, time));
    match own(book) {
        Some(job) if report.gives_back && !job.is_touched() => book.requeue(Job::clone(&job), ""),
        Some(job) => book.hinder(&job, &worker.hindrance, rules),
        None => {}
    }
}

fn offers(book: &Book, robot: &str, worker: &Worker) -> Vec<Offer> {
    let open = book.waiting().filter(|job| job.is_open_to(robot, &worker.kind));
    let offer = |job: &Arc<Job>| Offer {
        serial: job.serial,
        priority: job.priority,
        added_at: job.added_at,
        nodes: job.stops[job.first_stop as usize..].iter().map(|stop| stop.node).collect(),
    };
    open.skip(worker.skip as usize).take(MOST_OFFERS).map(offer).collect()
}
