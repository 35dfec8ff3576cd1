//! A daemon on an open floor with a node at each whole metre. Node 12 is at (2, 1).

use giveway_api::robot::{Move, Node, Phase, Point, Route, Status};

use super::vehicle::apart;
use crate::dispatch::{Answer, Call};

pub struct Daemon {
    pub status: Status,
    moves_made: u64,
    /// Where it has been told that the vehicle is off its route.
    pub obstacle: Option<Point>,
    /// The node that it has been told the vehicle stands on again, until the fleet agrees.
    placing: Option<u32>,
}

fn node(index: u32) -> Node {
    Node { index, position: Some(Point { x: f64::from(index % 10), y: f64::from(index / 10) }), ..Node::default() }
}

impl Daemon {
    pub fn new() -> Self {
        let route = Some(Route { at: Some(node(0)), ..Route::default() });
        Self {
            status: Status { route, request_id: "first".to_owned(), ..Status::default() },
            moves_made: 0,
            obstacle: None,
            placing: None,
        }
    }

    /// The indices of the last node reached and of the cleared ones after it.
    pub fn cleared_nodes(&self) -> Vec<u32> {
        let nodes = self.status.route.iter().flat_map(|route| {
            route.at.iter().chain(route.cleared_moves().iter().flat_map(|step| &step.to)).map(|node| node.index)
        });
        nodes.collect()
    }

    pub fn is_done(&self) -> bool {
        self.status.route.as_ref().is_some_and(|route| route.moves.is_empty())
    }

    /// Replaces the moves that are not cleared.
    pub fn plan(&mut self, nodes: &[u32]) {
        let Some(route) = &mut self.status.route else { return };
        route.moves.truncate(route.cleared as usize);
        for &index in nodes {
            // With gaps, as withdrawn proposals leave them.
            self.moves_made += 3;
            route.moves.push(Move { id: self.moves_made, to: Some(node(index)), ..Move::default() });
        }
        self.status.goal = nodes.last().copied().map(node);
    }

    pub fn clear(&mut self, moves: u32) {
        if let Some(route) = &mut self.status.route {
            route.cleared = (route.cleared + moves).min(route.moves.len() as u32);
        }
    }

    pub fn agree_on_place(&mut self) {
        let at = Some(node(self.placing.take().unwrap()));
        (self.status.route, self.obstacle) = (Some(Route { at, ..Route::default() }), None);
    }

    pub fn keeps_free(&self, point: [f64; 2]) -> bool {
        let places: Vec<_> =
            self.cleared_nodes().into_iter().map(|index| [index % 10, index / 10].map(f64::from)).collect();
        // Lanes run along the axes, so the nearest point of one is found axis by axis.
        places.iter().zip(places.iter().skip(1).chain(places.last())).any(|(a, b)| {
            apart(point, [0, 1].map(|axis| point[axis].clamp(a[axis].min(b[axis]), a[axis].max(b[axis])))) <= 0.1 + 1e-9
        })
    }

    pub fn snapshot(&mut self) -> Box<Status> {
        self.status.revision += 1;
        self.status.set_phase(if self.obstacle.is_some() { Phase::OffRoute } else { Phase::Driving });
        Box::new(self.status.clone())
    }

    pub fn answer(&mut self, call: &Call) -> Answer {
        match (call, &mut self.status.route) {
            (Call::Reached(id), Some(route)) => {
                assert!(route.moves[route.cleared as usize..].iter().all(|step| step.id != *id), "{id} is not cleared");
                if let Some(index) = route.moves.iter().position(|step| step.id == *id) {
                    route.at = route.moves.drain(..=index).next_back().unwrap().to;
                    route.cleared -= index as u32 + 1;
                }
            }
            (Call::Reached(_), None) => return Answer::Refused("it is off its route".to_owned()),
            (Call::OffRoute(point), _) => (self.status.route, self.obstacle, self.placing) = (None, Some(*point), None),
            (Call::FindNode(point), _) => return Answer::Node(node((point.x.round() + 10.0 * point.y.round()) as u32)),
            (Call::Relocated(index), None) => self.placing = Some(*index),
            (Call::Cancel(id), _) if *id == self.status.request_id => self.plan(&[]),
            _ => {}
        }
        Answer::Status(self.snapshot())
    }
}
