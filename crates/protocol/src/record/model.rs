//! Four real keepers through a change of seats, a rival change and a crash, in every order.
//!
//! a, b and c have the seats. a wants to hand its own to d, and c wants to close a lane. Meanwhile the voters may vote
//! for one route. Calls may come late or never, and replies at once or never.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex};

use giveway_plan::{NodeId, RobotId};
use rustc_hash::FxHashMap;
use stateright::{Model, Property};

use super::{Change, Consensus, FleetRecord, Keeper, Pledge, Quorum};
use crate::Closure;
use crate::model::{Numbering, findings};
use crate::rules::{Rules, Sabotage};

const IDS: [&str; 4] = ["a", "b", "c", "d"];
const PROPOSERS: [usize; 2] = [0, 2];

#[derive(Clone, Debug)]
struct Daemon {
    keeper: Keeper,
    holds_route: bool,
    /// What outlives a crash.
    stored: (Pledge, bool),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Input {
    Propose,
    Vote,
    Crash,
    Receive(u32),
}

/// Its sender and receiver, and whether it carries the route.
type Letter = (usize, usize, Consensus, bool);

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
struct Fleet {
    daemons: [u32; 4],
    calls: BTreeSet<u32>,
    /// A bit for each daemon.
    has_proposed: u8,
    has_voted: u8,
    has_crashed: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Action {
    Act(usize, Input),
    Deliver { call: u32, is_reply_lost: bool },
}

struct HandOver {
    rules: Rules,
    first: Arc<FleetRecord>,
    table: Mutex<Table>,
}

/// Each step is run once.
struct Table {
    daemons: Numbering<Daemon>,
    letters: Numbering<Letter>,
    steps: FxHashMap<(u32, Input), (u32, Vec<u32>)>,
}

fn seats(ids: &str) -> Change {
    Change::Seat(ids.chars().map(|id| id.to_string().into()).collect())
}

fn index_of(id: &RobotId) -> usize {
    IDS.iter().position(|other| *other == id.as_str()).unwrap()
}

impl HandOver {
    fn new(without: Option<Sabotage>) -> Self {
        let first = FleetRecord::founded(IDS.map(|id| (id.into(), 1))).after(&seats("abc")).unwrap();
        let table = Table { daemons: Numbering::new(), letters: Numbering::new(), steps: FxHashMap::default() };
        Self { rules: Rules { without }, first: Arc::new(first), table: Mutex::new(table) }
    }

    /// Runs a step on the fleet, and returns the letters that it sends.
    fn step(&self, fleet: &mut Fleet, me: usize, input: Input) -> Vec<u32> {
        let table = &mut *self.table.lock().unwrap();
        let key = (fleet.daemons[me], input);
        if !table.steps.contains_key(&key) {
            let result = self.run(table, me, key.0, input);
            table.steps.insert(key, result);
        }
        let (daemon, letters) = table.steps[&key].clone();
        fleet.daemons[me] = daemon;
        letters
    }

    fn run(&self, table: &mut Table, me: usize, daemon: u32, input: Input) -> (u32, Vec<u32>) {
        let Daemon { mut keeper, mut holds_route, mut stored } = table.daemons.get(daemon).clone();
        match input {
            Input::Propose if me == 0 => keeper.propose(seats("bcd"), Vec::new()),
            Input::Propose => keeper
                .propose(Change::Close { name: "x".into(), closure: Closure::Lane(NodeId(0), NodeId(1)) }, Vec::new()),
            Input::Vote => (holds_route, stored.1) = (true, true),
            Input::Crash => {
                keeper =
                    Keeper::new(IDS[me].into(), 10 + me as u64, keeper.record().clone(), stored.0.clone(), self.rules);
                holds_route = stored.1;
            }
            Input::Receive(letter) => {
                let (from, _, message, has_route) = table.letters.get(letter);
                holds_route |= has_route;
                keeper.receive(&IDS[*from].into(), message);
            }
        }
        let output = keeper.act(1, true);
        if output.store_pledge {
            stored.0 = keeper.pledge().clone();
        }
        stored.1 |= output.store_holdings && holds_route;
        let letter = |(to, message): (RobotId, Consensus)| {
            let has_route = holds_route && message.carries_holdings();
            table.letters.number((me, index_of(&to), message, has_route))
        };
        let letters = output.messages.into_iter().map(letter).collect();
        (table.daemons.number(Daemon { keeper, holds_route, stored }), letters)
    }

    fn chosen(&self, fleet: &Fleet) -> Vec<Arc<FleetRecord>> {
        let table = self.table.lock().unwrap();
        let records = fleet.daemons.iter().map(|&daemon| table.daemons.get(daemon).keeper.record().clone());
        records.filter(|record| record.number() > self.first.number()).collect()
    }

    fn agrees(&self, fleet: &Fleet) -> bool {
        self.chosen(fleet).windows(2).all(|pair| pair[0] == pair[1])
    }

    /// No majority of the next seats lacks a route that a majority of the first has voted for.
    fn keeps_the_route(&self, fleet: &Fleet) -> bool {
        let lacks_it = |id: &RobotId| !self.table.lock().unwrap().daemons.get(fleet.daemons[index_of(id)]).stored.1;
        fleet.has_voted.count_ones() < 2
            || !self.chosen(fleet).iter().any(|next| next.has_quorum(&Quorum::Majority, lacks_it))
    }

    fn has_moved_a_seat(&self, fleet: &Fleet) -> bool {
        fleet.has_crashed
            && fleet.has_voted.count_ones() >= 2
            && self.chosen(fleet).iter().any(|next| next.has_seat(&"d".into()))
    }
}

impl Model for HandOver {
    type State = Fleet;
    type Action = Action;

    fn init_states(&self) -> Vec<Fleet> {
        let daemons = [0, 1, 2, 3].map(|me| {
            let keeper = Keeper::new(IDS[me].into(), me as u64, self.first.clone(), Pledge::default(), self.rules);
            self.table.lock().unwrap().daemons.number(Daemon { keeper, holds_route: false, stored: Default::default() })
        });
        vec![Fleet { daemons, ..Fleet::default() }]
    }

    fn actions(&self, fleet: &Fleet, actions: &mut Vec<Action>) {
        let table = self.table.lock().unwrap();
        let keeper = |me: usize| &table.daemons.get(fleet.daemons[me]).keeper;
        let has_first = |&me: &usize| *keeper(me).record() == self.first;
        let proposers = PROPOSERS.into_iter().filter(has_first).filter(|me| fleet.has_proposed & 1 << me == 0);
        actions.extend(proposers.map(|me| Action::Act(me, Input::Propose)));
        let voters =
            (0..3).filter(has_first).filter(|&me| !keeper(me).has_stopped_voting() && fleet.has_voted & 1 << me == 0);
        actions.extend(voters.map(|me| Action::Act(me, Input::Vote)));
        actions.extend((0..4).filter(|_| !fleet.has_crashed).map(|me| Action::Act(me, Input::Crash)));
        for &call in &fleet.calls {
            actions.extend([true, false].map(|is_reply_lost| Action::Deliver { call, is_reply_lost }));
        }
    }

    fn next_state(&self, before: &Fleet, action: Action) -> Option<Fleet> {
        let mut fleet = before.clone();
        let receiver = |letter: u32| self.table.lock().unwrap().letters.get(letter).1;
        let calls = match action {
            Action::Act(me, input) => {
                fleet.has_proposed |= u8::from(input == Input::Propose) << me;
                fleet.has_voted |= u8::from(input == Input::Vote) << me;
                fleet.has_crashed |= input == Input::Crash;
                self.step(&mut fleet, me, input)
            }
            Action::Deliver { call, is_reply_lost } => {
                fleet.calls.remove(&call);
                let reply =
                    self.step(&mut fleet, receiver(call), Input::Receive(call)).pop().filter(|_| !is_reply_lost);
                reply.map(|reply| self.step(&mut fleet, receiver(reply), Input::Receive(reply))).unwrap_or_default()
            }
        };
        fleet.calls.extend(calls);
        Some(fleet)
    }

    fn properties(&self) -> Vec<Property<Self>> {
        vec![
            Property::always("one record", Self::agrees),
            Property::always("the route is kept", Self::keeps_the_route),
            Property::sometimes("a seat moves", Self::has_moved_a_seat),
        ]
    }
}

#[test]
fn a_change_of_seats_keeps_every_commitment_through_a_crash() {
    assert_eq!(findings("seats", HandOver::new(None)), ["a seat moves"]);
}

#[test]
fn it_does_not_when_any_rule_is_left_out() {
    use Sabotage::*;
    let (lost, forked) = ("the route is kept", "one record");
    for (rule, harms) in [
        (NoStop, &[lost][..]),
        (NoHandOver, &[lost]),
        (NoBallots, &[forked]),
        (NoInheritance, &[forked]),
        (NoStoredPledge, &[lost, forked]),
    ] {
        let found = findings(rule, HandOver::new(Some(rule)));
        assert!(harms.iter().any(|harm| found.contains(harm)), "{rule:?}");
    }
}
