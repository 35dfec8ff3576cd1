//! Three real state machines under stateright: every order of deliveries, moves, goals, crashes and cuts.

mod robots;

use std::sync::{Arc, Mutex};

use giveway_plan::{Body, Connectivity, Graph, NodeId, Point, Raster, Robot, Rule, Settings, World};
use robots::{Input, LifeId, MessageId, Table};
use stateright::{Checker, HasDiscoveries, Model, Property};

use crate::MessageKind;
use crate::config::Sabotage;

const ROBOTS: usize = 3;
const VOTER: usize = 2;

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
struct Fleet {
    lives: [LifeId; ROBOTS],
    /// Sender, receiver and message, by link and then oldest first.
    in_flight: Vec<(u8, u8, MessageId, MessageKind)>,
    /// A bit for each of the model's events that has happened.
    happened: u8,
}

/// Each happens once, at any moment.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Event {
    Goto(usize, NodeId),
    /// It is back at once, and all that was in flight to or from it is lost.
    Crash(usize),
    Cut(usize, usize),
    CutFromTheStart(usize, usize),
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Action {
    Deliver(usize),
    FinishMove(usize),
    Happen(usize),
}

struct Traffic {
    table: Mutex<Table>,
    first: Fleet,
    events: Vec<Event>,
}

impl Traffic {
    /// Robots a, b and c have settled, each on its letter. A capital letter is a goal that it is given at some time.
    fn new(rows: &[&str], faults: &[Event], sabotage: Option<Sabotage>) -> Self {
        let free = rows.iter().flat_map(|row| row.chars().map(|cell| cell != '@')).collect();
        let graph =
            Graph::grid(Raster::new(rows[0].len(), rows.len(), 1.0, free).unwrap(), Connectivity::Four).unwrap();
        let find = |letter| {
            (0..).zip(rows).find_map(|(y, row)| Some(graph.nearest(Point::new(row.find(letter)? as f64, y.into()))))
        };
        let standing = |letter: char| {
            Robot::new(letter.to_string(), Body::default(), find(letter).unwrap(), find(letter).unwrap())
        };
        let robots = ['a', 'b', 'c'].map(standing).into();
        let goals = ['A', 'B', 'C']
            .into_iter()
            .enumerate()
            .filter_map(|(robot, letter)| Some(Event::Goto(robot, find(letter)?)));
        let events = goals.chain(faults.iter().copied()).collect();
        let mut settings = Settings::default();
        settings.rule = Rule::Swept;
        let table = Mutex::new(Table::new(World::new(Arc::new(graph), settings), robots, sabotage));
        let mut this = Self { table, first: Fleet::default(), events };

        let mut fleet = Fleet { lives: [0, 1, 2], ..Fleet::default() };
        (0..ROBOTS).for_each(|robot| this.tell(&mut fleet, robot, Input::Start));
        [(0, 1), (0, 2), (1, 2)]
            .into_iter()
            .for_each(|(one, other)| this.set_link(&mut fleet, one, other, Input::Connect));
        while !fleet.in_flight.is_empty() {
            fleet = this.next_state(&fleet, Action::Deliver(0)).unwrap();
        }
        if let Some(index) = this.events.iter().position(|event| matches!(event, Event::CutFromTheStart(..))) {
            fleet = this.next_state(&fleet, Action::Happen(index)).unwrap();
        }
        this.first = fleet;
        this
    }

    fn tell(&self, fleet: &mut Fleet, robot: usize, input: Input) {
        let (life, outputs) = self.table.lock().unwrap().step(robot, fleet.lives[robot], input);
        fleet.lives[robot] = life;
        for &(to, message, kind) in outputs.iter() {
            // The robot that only votes hears of routes as late as can be: with the next question.
            if to == VOTER && matches!(kind, MessageKind::State | MessageKind::Progress) {
                continue;
            }
            let link = (robot as u8, to as u8);
            // As in an outbox. The older message is delivered in the runs in which the link is quicker.
            fleet.in_flight.retain(|&(from, to, _, older)| ((from, to), older) != (link, kind));
            let place = fleet.in_flight.partition_point(|&(from, to, ..)| (from, to) <= link);
            fleet.in_flight.insert(place, (link.0, link.1, message, kind));
        }
    }

    fn set_link(&self, fleet: &mut Fleet, one: usize, other: usize, input: fn(usize) -> Input) {
        fleet.in_flight.retain(|&(from, to, ..)| ![(one, other), (other, one)].contains(&(from.into(), to.into())));
        self.tell(fleet, one, input(other));
        self.tell(fleet, other, input(one));
    }

    /// The first plan and the charter never change here, so to delay them would only multiply the states.
    fn deliver_greetings(&self, fleet: &mut Fleet) {
        let is_greeting = |&(.., kind): &(u8, u8, MessageId, MessageKind)| {
            matches!(kind, MessageKind::Settled | MessageKind::Charter)
        };
        while let Some(index) = fleet.in_flight.iter().position(is_greeting) {
            *fleet = self.next_state(fleet, Action::Deliver(index)).unwrap();
        }
    }

    fn is_cut(&self, fleet: &Fleet, pair: (usize, usize)) -> bool {
        let cuts = |event| matches!(event, Event::Cut(a, b) | Event::CutFromTheStart(a, b) if pair == (a, b) || pair == (b, a));
        self.events.iter().enumerate().any(|(index, &event)| fleet.happened & 1 << index != 0 && cuts(event))
    }

    /// On this grid two robots can touch only if they hold one node.
    fn keeps_apart(&self, fleet: &Fleet) -> bool {
        let table = self.table.lock().unwrap();
        let held = fleet.lives.map(|life| {
            let route = table.lives[life as usize].route.as_ref().unwrap();
            route.moves[..route.cleared].iter().fold(1u64 << route.at.0, |nodes, step| nodes | 1 << step.to.0)
        });
        held[0] & held[1] | held[0] & held[2] | held[1] & held[2] == 0
    }

    /// With all links up and nothing in flight, some robot that has moves left is cleared.
    fn has_no_deadlock(&self, fleet: &Fleet) -> bool {
        let table = self.table.lock().unwrap();
        let routes = fleet.lives.map(|life| table.lives[life as usize].route.as_ref().unwrap());
        let is_whole = ![(0, 1), (0, 2), (1, 2)].into_iter().any(|pair| self.is_cut(fleet, pair));
        let is_still = fleet.in_flight.is_empty() && routes.iter().all(|route| route.cleared == 0);
        !(is_whole && is_still) || routes.iter().all(|route| route.moves.is_empty())
    }

    fn has_arrived(&self, fleet: &Fleet) -> bool {
        let table = self.table.lock().unwrap();
        fleet.happened.count_ones() as usize == self.events.len()
            && fleet.lives.iter().all(|&life| table.lives[life as usize].reached)
    }
}

impl Model for Traffic {
    type State = Fleet;
    type Action = Action;

    fn init_states(&self) -> Vec<Fleet> {
        vec![self.first.clone()]
    }

    fn actions(&self, fleet: &Fleet, actions: &mut Vec<Action>) {
        let link = |index: usize| (fleet.in_flight[index].0, fleet.in_flight[index].1);
        actions.extend(
            (0..fleet.in_flight.len())
                .filter(|&index| index == 0 || link(index - 1) != link(index))
                .map(Action::Deliver),
        );
        let table = self.table.lock().unwrap();
        let is_cleared = |&robot: &usize| {
            table.lives[fleet.lives[robot] as usize].route.as_ref().is_some_and(|route| route.cleared > 0)
        };
        actions.extend((0..ROBOTS).filter(is_cleared).map(Action::FinishMove));
        actions.extend((0..self.events.len()).filter(|index| fleet.happened & 1 << index == 0).map(Action::Happen));
    }

    fn next_state(&self, before: &Fleet, action: Action) -> Option<Fleet> {
        let mut fleet = before.clone();
        match action {
            Action::Deliver(index) => {
                let (from, to, message, _) = fleet.in_flight.remove(index);
                self.tell(&mut fleet, to.into(), Input::Receive(from.into(), message));
            }
            Action::FinishMove(robot) => self.tell(&mut fleet, robot, Input::FinishMove),
            Action::Happen(index) => {
                fleet.happened |= 1 << index;
                match self.events[index] {
                    Event::Goto(robot, goal) => self.tell(&mut fleet, robot, Input::Goto(goal)),
                    Event::Cut(one, other) | Event::CutFromTheStart(one, other) => {
                        self.set_link(&mut fleet, one, other, Input::Disconnect)
                    }
                    Event::Crash(robot) => {
                        self.tell(&mut fleet, robot, Input::Crash);
                        for peer in (0..ROBOTS).filter(|&peer| peer != robot && !self.is_cut(before, (robot, peer))) {
                            self.set_link(&mut fleet, robot, peer, Input::Connect);
                        }
                        self.deliver_greetings(&mut fleet);
                    }
                }
            }
        }
        Some(fleet)
    }

    fn properties(&self) -> Vec<Property<Self>> {
        vec![
            Property::always("apart", Self::keeps_apart),
            Property::always("no deadlock", Self::has_no_deadlock),
            Property::sometimes("all arrive", Self::has_arrived),
        ]
    }
}

/// Two routes cross, and c only votes.
const JUNCTION: &[&str] = &["@b@", "a.A", "@B@", "@@c"];
/// `b` stands on the only route, and must step aside.
const BAY: &[&str] = &["abA", "@.@", "@@c"];

/// The names of the properties of which there is an example, once every state has been seen.
fn findings(rows: &[&str], faults: &[Event], sabotage: Option<Sabotage>) -> Vec<&'static str> {
    let first_harm = HasDiscoveries::AnyFailures;
    let checker = Traffic::new(rows, faults, sabotage).checker().finish_when(first_harm).spawn_dfs().join();
    println!("{rows:?} {faults:?} {sabotage:?}: {} states", checker.unique_state_count());
    checker.discoveries().into_keys().collect()
}

#[test]
fn crossing_is_safe_in_every_order() {
    for faults in [&[][..], &[Event::Cut(0, 1)]] {
        assert_eq!(findings(JUNCTION, faults, None), ["all arrive"], "{faults:?}");
    }
}

#[test]
fn a_vote_outlives_a_crash_in_every_order() {
    let faults = [Event::CutFromTheStart(0, 1), Event::Crash(VOTER)];
    assert_eq!(findings(JUNCTION, &faults, None), ["all arrive"]);
    assert!(findings(JUNCTION, &faults, Some(Sabotage::NoStoredVotes)).contains(&"apart"));
}

#[test]
#[ignore = "millions of states: run it in a release build"]
fn crossing_is_safe_with_any_crash_in_every_order() {
    for robot in 0..ROBOTS {
        assert_eq!(findings(JUNCTION, &[Event::Crash(robot)], None), ["all arrive"], "robot {robot}");
    }
}

#[test]
fn stepping_aside_is_safe_in_every_order() {
    for faults in [&[][..], &[Event::Crash(0)], &[Event::Crash(1)]] {
        assert_eq!(findings(BAY, faults, None), ["all arrive"], "{faults:?}");
    }
}

#[test]
fn the_model_finds_the_collision_when_a_rule_is_left_out() {
    let cut = Event::Cut(0, 1);
    let cases = [(Sabotage::NoWaits, &[][..]), (Sabotage::NoMajority, &[]), (Sabotage::NoRelay, &[cut])];
    for (rule, faults) in cases {
        assert!(findings(JUNCTION, faults, Some(rule)).contains(&"apart"), "{rule:?}");
    }
}
