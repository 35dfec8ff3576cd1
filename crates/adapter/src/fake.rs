//! A daemon on an open floor with a node at each whole metre. Node 12 is at (2, 1). Each new edition shows every node
//! with the next index, but the fields here keep the first numbers.

use std::collections::BTreeMap;

use giveway_api::jobs::{Action, Work};
use giveway_api::robot::{Course, Move, MoveShape, Node, NodeNotes, Phase, Point, Route, Status, place::Place};

use crate::geometry::{direction, distance_to_line, wrapped};
use crate::{Answer, Body, Call, News, Outlook};

#[derive(Default)]
pub struct Daemon {
    pub status: Status,
    pub work: Work,
    pub body: Body,
    /// Set it, and the size can change.
    pub configured: Option<Body>,
    pub lacks_room: bool,
    pub edition: u32,
    /// A node that the map has lost. The robot may stand there.
    pub gone: Option<u32>,
    pub labels: BTreeMap<u32, String>,
    /// By node, and by move.
    pub notes: BTreeMap<u32, NodeNotes>,
    pub shapes: BTreeMap<u64, MoveShape>,
    pub map_ids: Vec<String>,
    /// Set it, and each corner is planned with a turn.
    pub heading: Option<f64>,
    /// Where it has been told that the vehicle is off its route.
    pub obstacle: Option<Point>,
    pub spread: f64,
    /// How each action has ended.
    pub outcomes: Vec<Option<String>>,
    moves_made: u64,
    aside: Option<Point>,
    /// Where it has been told that the vehicle stands again, until the fleet agrees.
    placing: Option<(Place, Option<f64>)>,
}

pub fn position(index: u32) -> Point {
    Point { x: f64::from(index % 10), y: f64::from(index / 10) }
}

fn node(index: u32) -> Node {
    Node { index, position: Some(position(index)), ..Node::default() }
}

impl Daemon {
    pub fn new() -> Self {
        let route = Some(Route { at: Some(node(0)), ..Route::default() });
        let body = Body { radius: 0.6, speed: 1.0, ..Body::default() };
        Self { status: Status { route, request_id: "first".to_owned(), ..Status::default() }, body, ..Self::default() }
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
        let (Some(mut at), Some(route)) = (self.cleared_nodes().pop(), &mut self.status.route) else { return };
        route.moves.truncate(route.cleared as usize);
        let mut heading = route.moves.last().map_or(self.heading, |last| self.shapes[&last.id].heading);
        for &index in nodes {
            let facing = heading.map(|_| direction(position(at), position(index)));
            let turn = heading.zip(facing).map(|(from, to)| wrapped(to - from)).filter(|&turn| turn != 0.0);
            for (to, turn) in turn.map(|turn| (at, Some(turn))).into_iter().chain([(index, None)]) {
                // With gaps, as withdrawn proposals leave them.
                self.moves_made += 3;
                route.moves.push(Move { id: self.moves_made, to: Some(node(to)), ..Move::default() });
                self.shapes.insert(self.moves_made, MoveShape { heading: facing, turn, ..MoveShape::default() });
            }
            (at, heading) = (index, facing);
        }
        self.status.goal = nodes.last().copied().map(node);
    }

    pub fn clear(&mut self, moves: u32) {
        if let Some(route) = &mut self.status.route {
            route.cleared = (route.cleared + moves).min(route.moves.len() as u32);
        }
    }

    pub fn ask_for(&mut self, name: &str, parameters: &[(&str, &str)]) {
        let parameters = parameters.iter().map(|&(key, value)| (key.to_owned(), value.to_owned())).collect();
        let id = format!("task-{}", self.outcomes.len());
        self.work.action = Some(Action { id, name: name.to_owned(), parameters, ..Action::default() });
    }

    /// Says whether there was a place to agree on.
    pub fn agree_on_place(&mut self) -> bool {
        let Some((place, heading)) = self.placing.take() else { return false };
        self.aside = if let Place::Point(at) = place { Some(at) } else { None };
        let at = self.find(&place);
        self.aside.take_if(|aside| at.as_ref().is_some_and(|node| node.position == Some(*aside)));
        self.status.route = Some(Route { at, ..Route::default() });
        (self.obstacle, self.heading) = (None, heading);
        true
    }

    pub fn keeps_free(&self, point: Point, tolerance: f64) -> bool {
        let mut line: Vec<_> = self.cleared_nodes().into_iter().map(position).collect();
        line.iter_mut().take(1).for_each(|start| *start = self.aside.unwrap_or(*start));
        line.extend(line.last().copied());
        distance_to_line(point, &line) <= tolerance + 1e-9
    }

    fn find(&self, place: &Place) -> Option<Node> {
        match place {
            Place::Index(index) => index.checked_sub(self.edition).map(node),
            Place::Near(at) | Place::Point(at) => Some(node((at.x.round() + 10.0 * at.y.round()) as u32)),
            Place::Label(label) => self.labels.iter().find(|(_, own)| *own == label).map(|(&index, _)| node(index)),
            Place::Station(_) => None,
        }
    }

    /// As it is on the present map, down to the last digits of its position.
    fn shown(&self, first: &Node) -> Node {
        let index = first.index + if self.gone == Some(first.index) { 10 } else { 0 };
        let (Point { x, y }, label) = (position(index), self.labels.get(&index).unwrap_or(&first.label).clone());
        let position = Some(Point { x: x + f64::from(self.edition % 2) * 1e-12, y });
        Node { index: index + self.edition, position, label, ..Node::default() }
    }

    pub fn course(&mut self) -> Box<Outlook> {
        self.status.revision += 1;
        self.status.set_phase(if self.obstacle.is_some() { Phase::OffRoute } else { Phase::Driving });
        let notes = |node: &Option<Node>| self.notes.get(&node.as_ref()?.index).cloned();
        let route = self.status.route.clone().unwrap_or_default();
        let shape = |step: &Move| MoveShape { to: notes(&step.to), ..self.shapes[&step.id].clone() };
        let mut status = self.status.clone();
        let on_route = status
            .route
            .iter_mut()
            .flat_map(|route| route.at.iter_mut().chain(route.moves.iter_mut().flat_map(|step| &mut step.to)));
        on_route.chain(&mut status.goal).for_each(|node| *node = self.shown(node));
        let left_behind = route.at.as_ref().filter(|at| self.gone == Some(at.index)).and_then(|at| at.position);
        let course = Course {
            status: Some(status),
            aside: self.aside.or(left_behind),
            heading: self.heading,
            moves: route.moves.iter().map(shape).collect(),
            at: notes(&route.at),
            map_ids: self.map_ids.clone(),
        };
        let body = self.configured.as_ref().map(|_| self.body.clone());
        Box::new(Outlook { course, edition: self.edition.into(), body, configured: self.configured.clone() })
    }

    pub fn news(&mut self) -> [News; 3] {
        [News::Body(self.body.clone()), News::Work(self.work.clone()), News::Course(self.course())]
    }

    pub fn answer(&mut self, call: &Call) -> Answer {
        let refused = |cause: &str| Answer::Refused(cause.to_owned());
        match (call, &mut self.status.route) {
            (Call::Reached(id), Some(route)) => {
                assert!(route.moves[route.cleared as usize..].iter().all(|step| step.id != *id), "{id} is not cleared");
                if let Some(index) = route.moves.iter().position(|step| step.id == *id) {
                    route.at = route.moves.drain(..=index).next_back().and_then(|step| step.to);
                    route.cleared -= index as u32 + 1;
                    (self.heading, self.aside) = (self.shapes[id].heading, None);
                }
            }
            (Call::Reached(_), None) => return refused("it is off its route"),
            (Call::OffRoute(point) | Call::Lost(point, _), _) => {
                self.spread = if let Call::Lost(_, spread) = call { *spread } else { 0.0 };
                (self.status.route, self.obstacle, self.placing) = (None, Some(*point), None);
            }
            (Call::FindNode(place), _) => {
                let found = place.place.as_ref().and_then(|place| self.find(place));
                return found.map_or_else(|| refused("no such label"), |node| Answer::Node(self.shown(&node)));
            }
            (Call::Relocated(place, heading), None) => self.placing = place.place.clone().map(|it| (it, *heading)),
            (Call::Cancel(id), _) if *id == self.status.request_id => self.plan(&[]),
            (Call::Goto { request_id, .. }, _) => self.status.request_id.clone_from(request_id),
            (Call::Resize(_, body), _) if self.lacks_room && body.radius > self.body.radius => {
                return refused("there is no room");
            }
            (Call::Resize(_, body), _) => self.body = body.clone(),
            (Call::BeginAction(id), _) => match self.work.action.as_mut().filter(|it| it.id == *id && !it.withdrawn) {
                Some(action) => action.begun = true,
                None => return refused("there is no such action"),
            },
            (Call::EndAction { id, failure }, _) => {
                self.outcomes.extend(self.work.action.take_if(|action| action.id == *id).map(|_| failure.clone()));
            }
            _ => {}
        }
        Answer::Course(self.course())
    }
}
