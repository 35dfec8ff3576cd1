//! What the other robots hold or want, sorted into squares. It errs on the safe side of what a commit demands.

use giveway_plan::internal::Sweep;
use giveway_plan::{Graph, Point, Rect, Segment};

use super::Run;
use crate::authority::{Claim, Hold, Tail, holds};
use crate::moves::Move;
use crate::strategy::board::{LONG_ROUTE, Notice};
use crate::trail::sweeps_of;

const MOST_SQUARES_ACROSS: f64 = 96.0;
/// In strides: for how long a robot that has arrived may need the places round its goal.
const SETTING_OUT: f64 = 2.0;
const NONE: u32 = u32::MAX;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Kind {
    /// A committed or proposed move, or a stay between two.
    Firm,
    /// The end of a firm part, from which the robot has said how it will go on.
    Pause,
    /// The end of a firm part, which it would have to be asked to leave.
    Rest,
    /// What it expects to do after that.
    Ahead,
    /// A place next to its goal, while it may need that to set out for another.
    Exit,
    /// A place on which this robot is asked not to stay.
    Wish,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Span {
    pub start: f64,
    pub end: f64,
    pub kind: Kind,
}

struct Entry {
    sweep: Sweep,
    span: Span,
    /// Whether its robot stands too close to the one that asks.
    is_crowding: bool,
    /// The first of its squares.
    corner: (usize, usize),
}

pub(super) struct Table<'a> {
    graph: &'a Graph,
    /// Of the robot that asks.
    own: &'a Claim,
    /// What lies beyond this is left out.
    clip: Option<Rect>,
    origin: Point,
    squares_a_metre: f64,
    size: (usize, usize),
    /// Each square has a linked list of entries.
    heads: Vec<u32>,
    links: Vec<(u32, u32)>,
    entries: Vec<Entry>,
}

impl Span {
    /// Whether nobody will ever be let through.
    pub fn is_lasting(&self) -> bool {
        self.kind == Kind::Firm && self.end == f64::INFINITY
    }

    pub fn is_held(&self) -> bool {
        matches!(self.kind, Kind::Firm | Kind::Pause | Kind::Rest)
    }
}

impl<'a> Table<'a> {
    /// The squares at the rim of `area` also take all that lies beyond.
    pub fn new(run: &Run<'a>, area: Rect) -> Self {
        let extent = area.max - area.min;
        let side = run.lanes.mean_length().max(extent.x.max(extent.y) / MOST_SQUARES_ACROSS);
        // With a node in the middle of a square, on a grid every node is.
        let node = run.graph.position(run.job.own.branch().node());
        let before = |node: f64, least: f64| node - side * (((node - least) / side).floor() + 0.5);
        let size = ((extent.x / side) as usize + 2, (extent.y / side) as usize + 2);
        Self {
            graph: run.graph,
            own: &run.job.own,
            clip: None,
            origin: Point::new(before(node.x, area.min.x), before(node.y, area.min.y)),
            squares_a_metre: 1.0 / side,
            size,
            heads: vec![NONE; size.0 * size.1],
            links: Vec::with_capacity(32 * run.job.peers.len()),
            entries: Vec::with_capacity(20 * run.job.peers.len()),
        }
    }

    /// All that the peers hold.
    pub fn of_claims(run: &mut Run<'a>) -> Self {
        let (job, mut table) = (run.job, Self::new(run, run.job.area));
        let old = Tail::new(run.graph, job.own.figure(), job.own.uncleared());
        for peer in &job.peers {
            table.clip = (peer.claim.moves().len() > LONG_ROUTE).then_some(job.area);
            table.add_claim(peer, job.margin, &old);
        }
        table.clip = None;
        run.work.checked += table.entries.len() as u64;
        table
    }

    /// `old` is the searching robot's uncleared tail. A peer that is heard can promise to wait, but not for its cleared
    /// moves, nor perhaps for `margin` more by the time that it is asked. A silent one may be anywhere on its route
    /// up to where it waits for `old`, and may never go on from anywhere.
    pub fn add_claim(&mut self, peer: &Notice, margin: usize, old: &Tail) {
        let (graph, claim, may_stay) = (self.graph, &peer.claim, !peer.can_move());
        let is_crowding = claim.crowds(graph, self.own);
        let firm = |start, end| Span { start, end: if may_stay { f64::INFINITY } else { end }, kind: Kind::Firm };
        for step in claim.cleared() {
            self.add(claim.sweep(graph, step), firm(f64::NEG_INFINITY, step.arrive), is_crowding);
        }
        for (tail, is_proposal) in claim.futures() {
            let free = if peer.is_heard && margin == 0 { 0 } else { old.lets_pass(graph, claim, tail) };
            let beyond_promise = if peer.is_heard { free.min(margin) } else { free };
            let stuck = tail.iter().position(|step| !is_proposal && Some(step.id) == peer.intent.stuck);
            for (index, Hold { from, to, start, end }) in holds(claim.branch(), tail).enumerate() {
                let mut span = firm(if index <= 2 * beyond_promise { f64::NEG_INFINITY } else { start }, end);
                if stuck.is_some_and(|stuck| index >= 2 * stuck) {
                    span.end = f64::INFINITY;
                } else if end == f64::INFINITY && !may_stay {
                    let is_arriving = peer.intent.is_served_at(to);
                    let goes_on =
                        is_arriving || !peer.intent.ahead.is_empty() || !is_proposal && claim.proposal().is_some();
                    span.kind = if goes_on { Kind::Pause } else { Kind::Rest };
                }
                if start < end {
                    self.add(claim.figure().sweep(graph, from, to), span, is_crowding);
                }
            }
        }
    }

    /// A robot at work, as a wall.
    pub fn add_worker(&mut self, peer: &Notice) {
        let span = Span { start: f64::NEG_INFINITY, end: f64::INFINITY, kind: Kind::Firm };
        self.add(peer.claim.place(self.graph), span, peer.claim.crowds(self.graph, self.own));
    }

    /// What a peer expects to do, and what it asks of the searching robot.
    pub fn add_intent(&mut self, run: &Run, peer: &Notice) {
        let (graph, figure, intent) = (self.graph, peer.claim.figure(), &peer.intent);
        let last = peer.claim.proposal().unwrap_or(peer.claim.moves()).last();
        let is_goal = |step: &&Move| intent.is_served_at(step.to);
        let arrival = last.filter(is_goal).map(|last| (last.to, last.arrive));
        let at_work = intent.stay.map(|_| (peer.claim.end(), f64::NEG_INFINITY, f64::INFINITY));
        let setting_out = arrival.map(|(goal, time)| (goal, time, time + SETTING_OUT * run.job.pace.stride));
        if let Some((place, start, end)) = at_work.or(setting_out).filter(|_| peer.can_move()) {
            let span = Span { start, end, kind: Kind::Exit };
            let exits = run.lanes.leaving(place.node()).map(|way| Segment::at(graph.position(way.to.node())));
            exits.for_each(|exit| self.add(Sweep::disc(exit, figure.core()), span, false));
        }
        if let Some(first) = intent.ahead.first().filter(|_| peer.can_move()) {
            let arrival = last.map_or(f64::NEG_INFINITY, |step| step.arrive);
            for Hold { from, to, start, end } in holds(first.from, &intent.ahead) {
                if end == f64::INFINITY && !intent.is_served_at(to) {
                    break;
                }
                let start = start.max(arrival);
                if start < end {
                    self.add(figure.sweep(graph, from, to), Span { start, end, kind: Kind::Ahead }, false);
                }
            }
        }
        let cause = run.job.intent.cause(run.job.own.id());
        let wished = intent
            .wishes
            .iter()
            .filter(|wish| wish.binds(cause))
            .flat_map(|wish| sweeps_of(graph, figure, &wish.poses));
        let scripted =
            intent.script.iter().flat_map(|script| script.nodes()).map(|node| figure.stand(graph, node.into()));
        for sweep in wished.chain(scripted).filter(|_| peer.is_heard) {
            self.add(sweep, Span { start: f64::NEG_INFINITY, end: f64::INFINITY, kind: Kind::Wish }, false);
        }
    }

    /// What the searching robot would overlap with `sweep`.
    #[inline]
    pub fn visit(&self, sweep: &Sweep, mut visit: impl FnMut(&Span)) {
        let (first, last) = self.squares(sweep);
        for row in first.1..=last.1 {
            for column in first.0..=last.0 {
                let mut link = self.heads[row * self.size.0 + column];
                while let Some(&(entry, next)) = self.links.get(link as usize) {
                    let entry = &self.entries[entry as usize];
                    let is_first_shared = (column, row) == (entry.corner.0.max(first.0), entry.corner.1.max(first.1));
                    if is_first_shared && shares_space(entry, sweep) {
                        visit(&entry.span);
                    }
                    link = next;
                }
            }
        }
    }

    pub fn any(&self, sweep: &Sweep, test: impl Fn(&Span) -> bool) -> bool {
        let mut found = false;
        self.visit(sweep, |span| found |= test(span));
        found
    }

    fn add(&mut self, sweep: Sweep, span: Span, is_crowding: bool) {
        if self.clip.is_some_and(|clip| !clip.meets(sweep.bounds())) {
            return;
        }
        let (first, last) = self.squares(&sweep);
        for row in first.1..=last.1 {
            for head in &mut self.heads[row * self.size.0..][first.0..=last.0] {
                self.links.push((self.entries.len() as u32, *head));
                *head = self.links.len() as u32 - 1;
            }
        }
        self.entries.push(Entry { sweep, span, is_crowding, corner: first });
    }

    #[inline]
    fn squares(&self, sweep: &Sweep) -> ((usize, usize), (usize, usize)) {
        let Rect { min, max } = sweep.bounds();
        let square = |point: Point| {
            let Point { x, y } = (point - self.origin) * self.squares_a_metre;
            ((x as u32 as usize).min(self.size.0 - 1), (y as u32 as usize).min(self.size.1 - 1))
        };
        (square(min), square(max))
    }
}

/// Most paths that overlap have an end in common, which is quicker to see.
#[inline]
fn shares_space(entry: &Entry, sweep: &Sweep) -> bool {
    let (own, its) = (sweep.path(), entry.sweep.path());
    let is_an_end = |point| point == own.from || point == own.to;
    is_an_end(its.from)
        || is_an_end(its.to)
        || entry.sweep.overlaps(sweep) && !(entry.is_crowding && entry.sweep.is_parting(sweep))
}
