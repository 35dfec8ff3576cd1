//! Where the node is that a vehicle names as its last. A new map may have given that name to another place, so it
//! means the place for which the vehicle was given it.

use std::collections::VecDeque;

use giveway_adapter::{Corridor, View, Whereabouts, named_position, numbered_id};
use giveway_api::robot::Point;

use super::ids::{OURS, edition_of};
use crate::incoming::State;
use crate::outgoing::OrderMessage;

#[derive(Default)]
pub(super) struct Landmark {
    /// The latest nodes released, which the vehicle may come to even after their order is given up.
    released: VecDeque<Released>,
    last: Option<(String, Meaning)>,
    /// In the last state, it held no node of the adapter's.
    was_free: bool,
}

#[derive(PartialEq)]
struct Released {
    sequence_id: u64,
    order_id: String,
    id: String,
    position: Point,
}

#[derive(Clone, Copy)]
enum Meaning {
    At(Point),
    /// Whichever node has the name on the map of this edition.
    OnMap(u64),
}

impl Landmark {
    /// The vehicle holds no more than `max_nodes`.
    pub fn sent(&mut self, order: &OrderMessage, max_nodes: usize) {
        for (node, sequence_id) in order.nodes[..order.released].iter().zip((order.first_sequence_id..).step_by(2)) {
            let node = Released {
                order_id: order.order_id.clone(),
                sequence_id,
                id: node.id.clone(),
                position: node.position,
            };
            if !self.released.contains(&node) {
                self.released.push_back(node);
            }
        }
        self.released.drain(..self.released.len().saturating_sub(2 * max_nodes));
    }

    pub fn heard(&mut self, state: &State, edition: u64) {
        let id = &state.last_node_id;
        let is_named = |node: &&Released| {
            (&node.order_id, node.sequence_id, &node.id) == (&state.order_id, state.last_node_sequence_id, id)
        };
        let given = self.released.iter().find(is_named).filter(|_| !state.names_earlier_order());
        let meaning = match (given.map(|node| node.position).or_else(|| named_position(id)), &self.last) {
            (Some(position), _) => Meaning::At(position),
            (None, Some((last, meaning))) if last == id => *meaning,
            // Somebody has moved it.
            (None, Some(_)) if self.was_free => Meaning::OnMap(edition),
            (None, _) => Meaning::OnMap(edition_of(&state.order_id)),
        };
        (self.last, self.was_free) = (Some((id.clone(), meaning)), !state.has_our_order());
    }

    pub fn position(&self) -> Option<Point> {
        if let Some((_, Meaning::At(position))) = self.last { Some(position) } else { None }
    }

    /// Of a vehicle that reports no position. It fails where that would be a guess.
    pub fn whereabouts<'a>(&mut self, state: &'a State, view: &View) -> Result<Whereabouts<'a>, String> {
        let (id, corridor) = (state.last_node_id.as_str(), view.corridor());
        let Some((_, meaning)) = &mut self.last else { return Ok(Whereabouts::Node(id)) };
        let found = match *meaning {
            Meaning::At(position) => position,
            Meaning::OnMap(edition) if edition == view.edition => {
                let spot = corridor.and_then(|it| Some(it.after(it.locate(Whereabouts::Node(id), 0.0)?.passed)));
                let Some(spot) = spot else { return Ok(Whereabouts::Node(id)) };
                spot.start
            }
            Meaning::OnMap(_) => corridor.filter(|&it| agrees(it, state)).ok_or_else(|| doubt(id, corridor))?.start,
        };
        *meaning = Meaning::At(found);
        Ok(Whereabouts::At(found, None))
    }
}

/// Whether the daemon has the vehicle at a node of that name. Numbers shift along a route, so one counts only if the
/// vehicle cannot have driven on.
fn agrees(corridor: Corridor<'_>, state: &State) -> bool {
    let has_stayed = corridor.cleared == 0 || !state.order_id.starts_with(OURS);
    let has_number = corridor.at.label.is_empty() && numbered_id(corridor.at.index) == state.last_node_id;
    corridor.node_id() == state.last_node_id || has_number && has_stayed && !corridor.is_aside()
}

fn doubt(id: &str, corridor: Option<Corridor<'_>>) -> String {
    let cure = corridor.map(|it| format!(", or if it is at {}, set its last node to {:?}", it.start, it.node_id()));
    format!("its last node, {id:?}, may be of an earlier map: drive it to another node{}", cure.unwrap_or_default())
}
