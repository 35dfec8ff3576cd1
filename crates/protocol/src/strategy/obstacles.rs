//! What a search for a new tail must keep clear of. It errs on the safe side of what a commit demands.

use std::sync::Arc;

use giveway_plan::Graph;
use giveway_plan::internal::{Claim, Hold};

use super::search::Neighbour;
use crate::authority::{Tail, holds};

/// `old` is the searching robot's uncleared tail. A peer that is heard can promise to wait, but not for its cleared
/// moves, nor perhaps for `margin` more by the time that it is asked. A silent one may be anywhere on its route
/// up to where it waits for `old`, and may never go on from anywhere.
pub(super) fn claim(graph: &Graph, neighbour: &Neighbour, margin: usize, old: &Tail) -> Arc<Claim> {
    let Neighbour { claim: ref peer, ref intent, is_heard } = *neighbour;
    let may_stay = !neighbour.can_move();
    let end = |time: f64| if may_stay { f64::INFINITY } else { time };
    let cleared = peer.cleared().iter();
    let mut held: Vec<_> = cleared
        .map(|step| Hold { from: step.from, to: step.to, start: f64::NEG_INFINITY, end: end(step.arrive) })
        .collect();
    for (tail, is_proposal) in peer.futures() {
        let free = if is_heard && margin == 0 { 0 } else { old.lets_pass(graph, tail, peer.body().radius) };
        let beyond_promise = if is_heard { free.min(margin) } else { free };
        let stuck = tail.iter().position(|step| !is_proposal && Some(step.id) == intent.stuck).unwrap_or(tail.len());
        for (index, hold) in holds(peer.branch(), tail).enumerate().filter(|(_, hold)| hold.start < hold.end) {
            let start = if index <= 2 * beyond_promise { f64::NEG_INFINITY } else { hold.start };
            held.push(Hold { start, end: if index >= 2 * stuck { f64::INFINITY } else { end(hold.end) }, ..hold });
        }
    }
    Arc::new(Claim { body: peer.body(), holds: held })
}
