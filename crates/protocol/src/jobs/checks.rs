//! The messages about jobs, checked on their way in from the wire or the store.

use giveway_plan::{Graph, MAX_ID_BYTES, MAX_ROBOTS, NodeId, RobotId};
use prost::Message as _;

use super::book::HISTORY;
use super::caller::ORDERS_IN_A_CALL;
use super::office::MOST_OFFERS;
use crate::Refusal;
use crate::error::{MAX_COUNT, Rejection, require, valid_id};
use crate::wire2::job::{State, Stop};
use crate::wire2::order::Body;
use crate::wire2::{Call, Clerk, Head, Job, Mark, Reply, Root, Sync};

pub(super) const MAX_STOPS: usize = 64;
/// Of a job as it is given, and of what a robot or the leader says about one.
pub(super) const MAX_JOB_BYTES: usize = 16 << 10;
pub(super) const MAX_REMARK_BYTES: usize = 2048;

/// For a name that a user gives.
pub(crate) fn check_text(what: &str, text: &str) -> Result<(), Refusal> {
    let fault = || Refusal::Invalid(format!("{what} must have 1 to {MAX_ID_BYTES} bytes and no control character"));
    RobotId::from(text).is_valid().then_some(()).ok_or_else(fault)
}

pub(super) fn check_job(job: &Job, graph: &Graph) -> Result<(), Rejection> {
    let stops = job.stops.len();
    require((1..=MAX_STOPS).contains(&stops) && job.encoded_len() <= 8 * MAX_JOB_BYTES, "a job is too large")?;
    require(job.stops.iter().all(Stop::is_well_pinned), "a job's stop has a bad position")?;
    check_nodes(job.stops.iter().map(|stop| &stop.node), graph)?;
    let is_in_order = job.first_stop <= job.stops_done && job.stops_done as usize <= stops;
    require(is_in_order && (job.first_stop as usize) < stops, "a job's progress is out of range")?;
    let is_counted = job.serial.max(job.changed) < MAX_COUNT && State::try_from(job.state).is_ok();
    require(is_counted, "a job's state is out of range").and(valid_id(&job.id).map(drop))
}

pub(super) fn check_head(head: &Head) -> Result<(), Rejection> {
    let most = head.last_serial.max(head.time).max(head.done);
    require(head.history.len() <= HISTORY && most < MAX_COUNT, "the book's head is out of range")?;
    head.mark.iter().chain(&head.history).try_for_each(check_mark)?;
    check_clerks(&head.clerks).and(check_clerks(&head.former_clerks))
}

pub(crate) fn check_root(root: &Root) -> Result<(), Rejection> {
    require(!root.clerks.is_empty(), "the book has no clerk").and(check_clerks(&root.clerks))
}

pub(crate) fn check_sync(sync: &Sync, graph: &Graph) -> Result<(), Rejection> {
    sync.promised.iter().chain(&sync.have).try_for_each(check_mark)?;
    let Some(page) = &sync.page else { return Ok(()) };
    page.head.iter().try_for_each(check_head)?;
    page.jobs.iter().try_for_each(|job| check_job(job, graph))
}

pub(crate) fn check_call(call: &Call, graph: &Graph) -> Result<RobotId, Rejection> {
    let is_brief = call.worker.as_ref().is_none_or(|worker| worker.encoded_len() <= 4 * MAX_REMARK_BYTES);
    require(is_brief && call.orders.len() <= ORDERS_IN_A_CALL, "a call is too large")?;
    for order in &call.orders {
        if let Some(Body::Add(job)) = &order.body {
            check_job(job, graph)?;
        }
    }
    valid_id(&call.from)
}

pub(crate) fn check_reply(reply: &Reply, graph: &Graph) -> Result<RobotId, Rejection> {
    let is_brief = reply.offers.len() <= MOST_OFFERS && reply.receipts.len() <= ORDERS_IN_A_CALL;
    require(is_brief && reply.offers.iter().all(|offer| !offer.nodes.is_empty()), "a reply is out of range")?;
    check_nodes(reply.offers.iter().flat_map(|offer| &offer.nodes), graph)?;
    let listed = reply.receipts.iter().flat_map(|receipt| &receipt.jobs);
    reply.job.iter().chain(listed).try_for_each(|job| check_job(job, graph))?;
    valid_id(&reply.to)
}

fn check_nodes<'a>(mut nodes: impl Iterator<Item = &'a u32>, graph: &Graph) -> Result<(), Rejection> {
    require(nodes.all(|&node| graph.contains(NodeId(node))), "a job's stop is not on the map")
}

fn check_mark(mark: &Mark) -> Result<(), Rejection> {
    require(mark.round.max(mark.index) < MAX_COUNT, "a state of the book is out of range")
}

fn check_clerks(clerks: &[Clerk]) -> Result<(), Rejection> {
    require(clerks.len() <= MAX_ROBOTS, "the book has too many clerks")?;
    clerks.iter().try_for_each(|clerk| valid_id(&clerk.id).map(drop))
}

/// Text of a robot's own, cut to what a message may carry.
pub(super) fn remark(mut text: String) -> String {
    text.truncate(text.floor_char_boundary(MAX_REMARK_BYTES));
    text
}
