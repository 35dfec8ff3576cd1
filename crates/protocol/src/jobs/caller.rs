//! A daemon's one open call to the book's leader: its robot's state, and the commands that have not ended.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use super::checks::check_text;
use super::public::{JobQuery, JobSpec, Listing};
use crate::Refusal;
use crate::context::Context;
use crate::site::Transfer;
use crate::wire2::order::{Body, Retry};
use crate::wire2::receipt::Verdict;
use crate::wire2::{Call, Order, Reply, Worker};

const MAX_WAITING: usize = 1024;
pub(super) const ORDERS_IN_A_CALL: usize = 64;
/// How often it calls although nothing has changed, and that while it waits for something.
const HEARTBEAT: (Duration, Duration) = (Duration::from_secs(3), Duration::from_secs(1));

#[derive(Clone, Debug, Default)]
pub(crate) struct Caller {
    waiting: VecDeque<Request>,
    ended: Vec<(u64, Result<Listing, Refusal>)>,
    numbers: u64,
    last: Option<Arc<Call>>,
    due: Option<Duration>,
    seen: u64,
}

#[derive(Clone, Debug)]
struct Request {
    ticket: Option<u64>,
    order: Order,
    /// `None` until the next poll tells the time.
    since: Option<Duration>,
}

impl Request {
    fn is_listing(&self) -> bool {
        matches!(self.order.body, Some(Body::List(_) | Body::Overview(_)))
    }

    fn is_overview(&self) -> bool {
        matches!(self.order.body, Some(Body::Overview(_)))
    }
}

impl Caller {
    pub fn add(&mut self, cx: &Context, ticket: Option<u64>, spec: JobSpec) -> Result<(), Refusal> {
        self.push(ticket, Body::Add(spec.checked(cx.world.graph())?))
    }

    pub fn cancel(&mut self, ticket: Option<u64>, id: String) -> Result<(), Refusal> {
        check_text("a job's id", &id)?;
        self.push(ticket, Body::Cancel(id))
    }

    pub fn retry(&mut self, cx: &Context, ticket: Option<u64>, id: String, first_stop: u32) -> Result<(), Refusal> {
        check_text("a job's id", &id)?;
        self.push(ticket, Body::Retry(Retry { id, first_stop, name: cx.random(self.numbers) }))
    }

    pub fn query(&mut self, ticket: Option<u64>, query: JobQuery) -> Result<(), Refusal> {
        let body = match query {
            JobQuery::One(id) => check_text("a job's id", &id).map(|()| Body::Find(id))?,
            JobQuery::After(serial) => Body::List(serial),
            JobQuery::Overview => Body::Overview(true),
        };
        self.push(ticket, body)
    }

    /// Whether a command names a job. Even to deny one takes a book, as this daemon may not have heard of the first.
    pub fn needs_book(&self) -> bool {
        self.waiting.iter().any(|request| !request.is_listing())
    }

    /// For a fleet that has no book.
    pub fn list_nothing(&mut self) {
        self.end(|request| request.is_listing().then(|| Ok(Listing::default())));
    }

    pub fn take_reply(&mut self, reply: &Reply) {
        self.seen = reply.digest;
        // One overview serves all who wait for one.
        let overview = self.waiting.iter().find(|request| request.is_overview()).map(|request| request.order.number);
        self.end(|request| {
            let number = overview.filter(|_| request.is_overview()).unwrap_or(request.order.number);
            let receipt = reply.receipts.iter().find(|receipt| receipt.number == number)?;
            let reason = receipt.reason.clone();
            Some(match receipt.verdict() {
                Verdict::Done => Ok(Listing::from_wire(receipt, reply.time)),
                Verdict::Unknown => Err(Refusal::Unknown(reason)),
                Verdict::NotNow => Err(Refusal::NotNow(reason)),
                Verdict::Invalid => Err(Refusal::Invalid(reason)),
            })
        });
    }

    /// Ends the commands for which `give_up`, told how long each has waited, has a reason.
    pub fn lose_patience(&mut self, now: Duration, give_up: impl Fn(Duration) -> Option<String>) {
        self.waiting.iter_mut().for_each(|request| request.since = request.since.or(Some(now)));
        self.end(|request| give_up(now - request.since?).map(|reason| Err(Refusal::NotKept(reason))));
    }

    pub fn is_waiting(&self) -> bool {
        !self.waiting.is_empty()
    }

    /// When the oldest command began to wait.
    pub fn waiting_since(&self) -> Option<Duration> {
        self.waiting.front()?.since
    }

    /// The call to make now, if any. `is_new_way` says that the last may not have arrived.
    pub fn call(&mut self, cx: &Context, worker: Option<Worker>, is_new_way: bool) -> Option<Arc<Call>> {
        // A listing's answer is large, so they go one at a time.
        let orders = || {
            let others = self.waiting.iter().filter(|request| !request.is_listing()).take(ORDERS_IN_A_CALL - 1);
            others.chain(self.waiting.iter().find(|request| request.is_listing())).map(|request| &request.order)
        };
        let is_said = |last: &Arc<Call>| {
            last.worker == worker && last.orders.iter().map(|it| it.number).eq(orders().map(|it| it.number))
        };
        if !is_new_way && self.last.as_ref().is_some_and(is_said) && self.due.is_none_or(|due| cx.now < due) {
            return None;
        }
        let is_asking = |it: &Worker| !it.wants.is_empty() || it.report.as_ref().is_some_and(|it| it.would_act);
        let is_waiting = !self.waiting.is_empty() || worker.as_ref().is_some_and(is_asking);
        self.due =
            (is_waiting || worker.is_some()).then(|| cx.now + if is_waiting { HEARTBEAT.1 } else { HEARTBEAT.0 });
        self.numbers += 1;
        let (from, incarnation, orders) = (cx.id().to_string(), cx.config.incarnation, orders().cloned().collect());
        self.last = Some(Arc::new(Call { from, incarnation, number: self.numbers, seen: self.seen, worker, orders }));
        self.last.clone()
    }

    /// It says all again, and wants to be told all.
    pub fn move_to(&mut self, transfer: &Transfer) {
        (self.last, self.seen) = (None, 0);
        for request in &mut self.waiting {
            if let Some(Body::Add(job)) = &mut request.order.body {
                job.move_to(transfer);
            }
        }
    }

    pub fn wake_at(&self) -> Option<Duration> {
        self.due
    }

    pub fn take_ended(&mut self) -> Vec<(u64, Result<Listing, Refusal>)> {
        std::mem::take(&mut self.ended)
    }

    fn push(&mut self, ticket: Option<u64>, body: Body) -> Result<(), Refusal> {
        if self.waiting.len() >= MAX_WAITING {
            return Err(Refusal::NotKept(format!("{MAX_WAITING} commands wait for the fleet already: try again")));
        }
        self.numbers += 1;
        self.waiting.push_back(Request {
            ticket,
            order: Order { number: self.numbers, body: Some(body) },
            since: None,
        });
        Ok(())
    }

    fn end(&mut self, result: impl Fn(&Request) -> Option<Result<Listing, Refusal>>) {
        self.waiting.retain(|request| {
            result(request).map(|result| self.ended.extend(request.ticket.zip(Some(result)))).is_none()
        });
    }
}
