//! Three real authorities, and strategies that ask for anything at any time.
//!
//! Robots a and b share a junction with four arms, and c only votes. A strategy may propose any drive of up to two
//! moves, early, late or taking no time at all, and may withdraw, commit or clear whenever it likes. The robots may tell
//! each other their claims at any time, and an answer that is awaited may come late or never.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use giveway_plan::{Body, Connectivity, Graph, NodeId, Point, Raster, RobotId};
use rustc_hash::FxHashMap;
use stateright::{Model, Property};

use super::{Answer, Ask, Authority, Claim, Footing};
use crate::Closure;
use crate::model::{Numbering, findings};
use crate::moves::Move;
use crate::record::{Change, FleetRecord, Standing};
use crate::rules::{Rules, Sabotage};

const IDS: [&str; 3] = ["a", "b", "c"];
/// Where a and b start, and what lies opposite each.
const ARMS: [Point; 4] = [Point::new(0.0, 1.0), Point::new(1.0, 0.0), Point::new(2.0, 1.0), Point::new(1.0, 2.0)];
const VOTER: usize = 2;
/// When a tail sets out, and how long each of its moves takes.
const TIMINGS: [(f64, f64); 3] = [(0.0, 1.0), (10.0, 1.0), (5.0, 0.0)];

#[derive(Clone, Copy, Debug, Default)]
struct Case {
    /// How many proposals a and b may make.
    proposals: [u8; 2],
    drives: Drives,
    may_crash: bool,
    /// b has no place yet, and asks for the junction.
    b_joins: bool,
    /// The lane opposite a is closed.
    has_closure: bool,
    without: Option<Sabotage>,
}

/// What may be proposed.
#[derive(Clone, Copy, Debug, Default)]
enum Drives {
    /// Straight across, early or late.
    #[default]
    Across,
    /// a drives into the junction, and b makes two moves that take no time.
    Darting,
    Any,
}

#[derive(Clone, Debug)]
struct Daemon {
    authority: Authority,
    store: BTreeMap<RobotId, Claim>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Input {
    /// Keeps all uncleared moves or none, and drives that many moves. The second ends in this arm.
    Propose {
        keeps: bool,
        moves: u8,
        arm: u8,
        timing: u8,
    },
    Withdraw,
    Commit,
    Clear,
    Reach,
    Crash,
    /// Answers the daemon with this number.
    Answer(u32),
    Count(u8, u32),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Fleet {
    daemons: [u32; 3],
    /// For each robot, the answer that is on its way from each daemon.
    answers: [[Option<u32>; 3]; 2],
    proposals: [u8; 2],
    may_crash: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Action {
    Act(usize, Input),
    Ask { robot: usize, peer: usize },
    Deliver { robot: usize, peer: usize },
}

struct Junction {
    case: Case,
    graph: Arc<Graph>,
    centre: NodeId,
    record: Arc<FleetRecord>,
    table: Mutex<Table>,
}

/// Each step is run once.
struct Table {
    daemons: Numbering<Daemon>,
    answers: Numbering<Answer>,
    steps: FxHashMap<(u32, Input), (u32, Option<u32>)>,
}

impl Junction {
    fn new(case: Case) -> Self {
        let cells = Raster::new(3, 3, 1.0, (0..9).map(|cell| cell % 2 == 1 || cell == 4).collect()).unwrap();
        let graph = Arc::new(Graph::grid(cells, Connectivity::Four).unwrap());
        let centre = graph.nearest(Point::new(1.0, 1.0));
        let mut record = FleetRecord::founded(IDS.map(|id| (id.into(), 1)));
        if case.has_closure {
            let closure = Closure::Lane(centre, graph.nearest(ARMS[2]));
            record = record.after(&Change::Close { name: "arm".into(), closure }).unwrap();
        }
        let table = Table { daemons: Numbering::new(), answers: Numbering::new(), steps: FxHashMap::default() };
        Self { case, graph, centre, record: Arc::new(record), table: Mutex::new(table) }
    }

    fn boot(&self, me: usize, store: &BTreeMap<RobotId, Claim>) -> Authority {
        let (own, peers): (Vec<_>, _) = store.values().cloned().partition(|claim| claim.id.as_str() == IDS[me]);
        let rules = Rules { without: self.case.without };
        Authority::new(self.graph.clone(), IDS[me].into(), rules, own.into_iter().next(), peers, 1)
    }

    /// What a daemon does at the end of each turn.
    fn settle(&self, Daemon { authority, store }: &mut Daemon) {
        let member = self.record.member_with(&authority.me, 1);
        authority.follow(Standing {
            record: self.record.clone(),
            member,
            is_confirmed: true,
            may_vote: true,
            has_rival: false,
        });
        for (id, claim) in authority.take_writes().0 {
            store.extend(claim.filter(|_| self.case.may_crash).map(|claim| (id, claim.clone())));
        }
        // Stores that are never read would only tell states apart.
        if !self.case.may_crash {
            authority.ledger.take_unstored(true);
        }
    }

    fn step(&self, me: usize, daemon: u32, input: Input) -> (u32, Option<u32>) {
        let table = &mut *self.table.lock().unwrap();
        if let Some(&known) = table.steps.get(&(daemon, input)) {
            return known;
        }
        let mut next = table.daemons.get(daemon).clone();
        let authority = &mut next.authority;
        let cleared_before = authority.own().map(|own| own.cleared().to_vec()).unwrap_or_default();
        let mut answer = None;
        match input {
            Input::Propose { keeps, moves, arm, timing } => {
                let own = authority.own().unwrap();
                let (kept, start) = if keeps { (own.uncleared().len(), own.end()) } else { (0, own.branch()) };
                let tail = self.tail(start.node(), moves, arm, TIMINGS[usize::from(timing)]);
                let _ = authority.desk().propose(kept, &tail, 0);
            }
            Input::Withdraw => authority.desk().withdraw(),
            Input::Commit => drop(authority.desk().commit()),
            Input::Clear => _ = authority.desk().clear(),
            Input::Reach => cleared_before.iter().take(1).for_each(|step| assert!(authority.reached(step.id))),
            Input::Crash => *authority = self.boot(me, &next.store),
            Input::Answer(asker) => answer = authority.answer(&question(table.daemons.get(asker))),
            Input::Count(peer, answer) => authority.count(&IDS[usize::from(peer)].into(), table.answers.get(answer)),
        }
        self.settle(&mut next);
        let still_cleared = cleared_before.get(usize::from(input == Input::Reach)..).unwrap_or_default();
        assert!(
            next.authority.own().is_none_or(|own| own.cleared().starts_with(still_cleared)),
            "a move was taken back"
        );
        let result = (table.daemons.number(next), answer.map(|answer| table.answers.number(answer)));
        table.steps.insert((daemon, input), result);
        result
    }

    fn tail(&self, mut from: NodeId, moves: u8, arm: u8, (start, each): (f64, f64)) -> Vec<Move> {
        let step = |index: u8| {
            let to = if from == self.centre { self.graph.nearest(ARMS[usize::from(arm)]) } else { self.centre };
            let depart = start + each * f64::from(index);
            Move { id: 0, from: std::mem::replace(&mut from, to).into(), to: to.into(), depart, arrive: depart + each }
        };
        (0..moves).map(step).collect()
    }

    fn own_claims<T>(&self, fleet: &Fleet, read: impl Fn(&Claim) -> T) -> [T; 2] {
        let table = self.table.lock().unwrap();
        [0, 1].map(|robot| read(table.daemons.get(fleet.daemons[robot]).authority.own().unwrap()))
    }

    fn awaits(&self, fleet: &Fleet, robot: usize, peer: usize) -> bool {
        let table = self.table.lock().unwrap();
        table.daemons.get(fleet.daemons[robot]).authority.awaited().iter().any(|id| id.as_str() == IDS[peer])
    }

    /// On this grid two robots can touch only if they hold one node.
    fn keeps_apart(&self, fleet: &Fleet) -> bool {
        let held = |own: &Claim| {
            own.cleared()
                .iter()
                .fold(u8::from(own.is_placed()) << own.at.node().0, |nodes, step| nodes | 1 << step.to.node().0)
        };
        let [a, b] = self.own_claims(fleet, held);
        a & b == 0
    }

    fn keeps_out(&self, fleet: &Fleet) -> bool {
        let enters = |own: &Claim| own.cleared().iter().any(|step| self.graph.position(step.to.node()) == ARMS[2]);
        !self.case.has_closure || self.own_claims(fleet, enters) == [false; 2]
    }

    fn has_one_moved(&self, fleet: &Fleet) -> bool {
        let is_elsewhere = |own: &Claim| own.is_placed() && own.position(&self.graph) != start_of(&own.id);
        let [a, b] = self.own_claims(fleet, is_elsewhere);
        a || b
    }
}

fn start_of(robot: &RobotId) -> Point {
    ARMS[usize::from(robot.as_str() == "b")]
}

fn question(daemon: &Daemon) -> Ask {
    daemon.authority.ask(false, |_| false)
}

impl Model for Junction {
    type State = Fleet;
    type Action = Action;

    fn init_states(&self) -> Vec<Fleet> {
        let first_claim = |id: RobotId| {
            let joins = self.case.b_joins && id.as_str() == "b";
            let (at, footing) = if joins {
                (self.centre, Footing::Joining)
            } else {
                (self.graph.nearest(start_of(&id)), Footing::Placed)
            };
            (id.clone(), Claim::new(id, 1, Body::default().into(), at.into(), footing, &[]))
        };
        let daemons = [0, 1, 2].map(|me| {
            let known = ["a", "b"].into_iter().filter(|&id| id == "a" || me == 1 || !self.case.b_joins);
            let store = known.map(|id| first_claim(id.into())).collect();
            let mut daemon = Daemon { authority: self.boot(me, &store).founded(), store };
            self.settle(&mut daemon);
            self.table.lock().unwrap().daemons.number(daemon)
        });
        vec![Fleet {
            daemons,
            answers: Default::default(),
            proposals: self.case.proposals,
            may_crash: self.case.may_crash,
        }]
    }

    fn actions(&self, fleet: &Fleet, actions: &mut Vec<Action>) {
        actions.extend((0..3).filter(|_| fleet.may_crash).map(|daemon| Action::Act(daemon, Input::Crash)));
        for robot in 0..2 {
            actions.extend([Input::Withdraw, Input::Reach].map(|input| Action::Act(robot, input)));
            for peer in (0..3).filter(|&peer| peer != robot) {
                if fleet.answers[robot][peer].is_some() {
                    actions.push(Action::Deliver { robot, peer });
                } else if peer != VOTER || self.awaits(fleet, robot, peer) {
                    actions.push(Action::Ask { robot, peer });
                }
            }
            for (keeps, moves, arm, timing) in (0..72).map(|n| (n % 2 == 1, n / 2 % 3, n / 6 % 4, n / 24)) {
                let input = Input::Propose { keeps, moves, arm, timing };
                let is_of_the_case = match self.case.drives {
                    Drives::Any => true,
                    _ if self.case.b_joins && robot == 1 => moves == 0,
                    Drives::Across => moves == 2 && usize::from(arm) == robot + 2 && timing < 2,
                    Drives::Darting if robot == 0 => moves == 1 && timing < 2,
                    Drives::Darting => moves == 2 && timing == 2,
                };
                let is_allowed = fleet.proposals[robot] > 0 && is_of_the_case;
                actions.extend(is_allowed.then_some(Action::Act(robot, input)));
            }
            actions.extend([Input::Commit, Input::Clear].map(|input| Action::Act(robot, input)));
        }
    }

    fn next_state(&self, before: &Fleet, action: Action) -> Option<Fleet> {
        let mut fleet = before.clone();
        let (me, input) = match action {
            Action::Act(me, input) => (me, input),
            Action::Ask { robot, peer } => (peer, Input::Answer(fleet.daemons[robot])),
            Action::Deliver { robot, peer } => (robot, Input::Count(peer as u8, fleet.answers[robot][peer].take()?)),
        };
        let (daemon, answer) = self.step(me, fleet.daemons[me], input);
        fleet.daemons[me] = daemon;
        match action {
            Action::Ask { robot, peer } => {
                fleet.answers[robot][peer] = answer.filter(|_| self.awaits(before, robot, peer))
            }
            Action::Act(_, Input::Crash) => {
                fleet.may_crash = false;
                fleet.answers.iter_mut().skip(me).take(1).for_each(|answers| *answers = [None; 3]);
            }
            Action::Act(..) if daemon == before.daemons[me] => return None,
            Action::Act(_, Input::Propose { .. }) => fleet.proposals[me] -= 1,
            _ => {}
        }
        Some(fleet)
    }

    fn properties(&self) -> Vec<Property<Self>> {
        vec![
            Property::always("apart", Self::keeps_apart),
            Property::always("out of the closure", Self::keeps_out),
            Property::sometimes("they move", Self::has_one_moved),
        ]
    }
}

fn check(case: Case) -> Vec<&'static str> {
    findings(case, Junction::new(case))
}

const CROSSING: Case = Case {
    proposals: [1, 1],
    drives: Drives::Across,
    may_crash: false,
    b_joins: false,
    has_closure: false,
    without: None,
};
const DARTING: Case = Case { drives: Drives::Darting, ..CROSSING };
const CRASHING: Case = Case { may_crash: true, ..CROSSING };
const JOINING: Case = Case { b_joins: true, may_crash: true, ..CROSSING };
const CLOSED: Case = Case { proposals: [2, 0], has_closure: true, ..CROSSING };

#[test]
fn no_strategy_can_bring_two_robots_together() {
    for case in [CROSSING, DARTING, JOINING, CLOSED] {
        assert_eq!(check(case), ["they move"], "{case:?}");
    }
}

#[test]
#[ignore = "millions of states: run it in a release build"]
fn nor_can_it_with_a_crash_any_drive_or_a_second_proposal() {
    for case in [CRASHING, Case { drives: Drives::Any, ..CROSSING }, Case { proposals: [2, 1], ..CROSSING }] {
        assert_eq!(check(case), ["they move"], "{case:?}");
    }
}

#[test]
fn a_strategy_can_do_harm_when_any_rule_is_left_out() {
    use Sabotage::*;
    let cases = [
        (NoWaits, CROSSING, "apart"),
        (NoMajority, CROSSING, "apart"),
        (NoRelay, CROSSING, "apart"),
        (NoPromises, CROSSING, "apart"),
        (NoPendingWaits, CROSSING, "apart"),
        (NoStoredVotes, CRASHING, "apart"),
        (NoRecheck, JOINING, "apart"),
        (NoZones, CLOSED, "out of the closure"),
    ];
    for (rule, case, harm) in cases {
        assert!(check(Case { without: Some(rule), ..case }).contains(&harm), "{rule:?}");
    }
}
