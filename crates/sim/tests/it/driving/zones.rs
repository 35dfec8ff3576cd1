//! Zones and doors. The simulator counts the robots in each zone at every clearance, and sees who has opened a door.

use giveway_plan::{Point, Problem};
use giveway_protocol::{Command, Phase, Sabotage};
use giveway_sim::{Check, Faults, simulate, simulate_seeds};

use super::faults::{heavy, operated};
use super::{Fleet, LONG};
use crate::support::furnished;

/// Two rooms, joined by a corridor of three lanes.
const ROOMS: [&str; 5] = ["a..@@@@@@..A", "b..........B", "c..........C", "D..........d", "E..@@@@@@..e"];

fn rooms(zone: char) -> Problem {
    let row = format!("   {}", zone.to_string().repeat(6));
    furnished(&ROOMS, &["", &row, &row, &row])
}

/// The most robots that are in the corridor at once, until all have arrived.
fn most_inside(fleet: &mut Fleet, robots: &[&str]) -> usize {
    let mut most = 0;
    let watched = fleet.sim.run_until(LONG, |sim| {
        most = most.max(robots.iter().filter(|robot| (2.5..8.5).contains(&sim.position(robot).x)).count());
        robots.iter().all(|robot| !sim.has_goal(robot))
    });
    watched.map(|()| most).unwrap()
}

#[test]
fn a_zone_admits_as_many_as_it_may_and_no_more() {
    let most =
        ['1', '2', '=', ' '].map(|zone| most_inside(&mut Fleet::of(rooms(zone), |_| ()), &["a", "b", "c", "d", "e"]));
    assert_eq!(most, [1, 2, 3, 5]);
}

#[test]
fn an_idle_robot_leaves_a_zone_for_one_that_needs_it_and_so_do_two_that_were_put_there() {
    let mut fleet = Fleet::of(furnished(&["a......", "@@.b.c.", "@@....."], &["  111", "  1111", "  1111"]), |_| ());
    fleet.trip("a", (4, 0));
    assert!(["b", "c"].iter().all(|robot| fleet.sim.position(robot).x > 4.5));
}

#[test]
fn a_silent_robot_keeps_its_place_in_a_zone_and_no_more() {
    for (zone, arrives) in [('1', false), ('2', true)] {
        let row = format!("  {zone}{zone}");
        let mut fleet = Fleet::of(furnished(&["a....c", "b....."], &[&row, &row]), |_| ());
        fleet.trip("a", (2, 0));
        fleet.sim.kill("a");
        fleet.send("b", (5, 1));
        fleet.wait(60);
        assert_eq!((fleet.is_at("b", (5, 1)), fleet.sim.status("b").phase == Phase::Blocked), (arrives, !arrives));
    }
}

#[test]
fn a_robot_that_goes_off_its_route_in_a_zone_keeps_others_out() {
    let mut fleet = Fleet::of(furnished(&["a....c", "......", "b....."], &["  11", "  11", "  11"]), |_| ());
    fleet.trip("a", (2, 0));
    fleet.succeeds("a", Command::OffRoute { position: Point::new(2.2, 0.0) });
    fleet.send("b", (5, 2));
    fleet.wait(30);
    assert!(fleet.sim.position("b").x < 2.0 && fleet.awaited_by("b") == ["a"], "{:?}", fleet.sim.status("b"));
    fleet.succeeds("a", Command::Relocated { node: fleet.node((0, 0)) });
    fleet.await_arrival(&["b"]).unwrap();
}

fn yard() -> Problem {
    let rows = [
        "*a.@@@@.b*",
        "..........",
        "*..@@@@..*",
        "...@@@@...",
        "c........d",
        "*........*",
        "...@@@@...",
        "*e.......*",
    ];
    furnished(&rows, &["", "   ====", "", "", "   2222", "   2222", "", "    D"])
}

#[test]
fn zones_and_doors_hold_and_cause_no_deadlock_under_faults_and_operators() {
    for problem in [yard(), rooms('1')] {
        simulate_seeds(&problem, &heavy(&problem, 3), 16, |seed, outcome| {
            assert!(outcome.unwrap_or_else(|error| panic!("{error}")).is_complete(), "seed {seed}");
        });
        simulate_seeds(&problem, &operated(&problem), 4, |_, outcome| {
            drop(outcome.unwrap_or_else(|error| panic!("{error}")))
        });
    }
}

#[test]
fn the_seeds_catch_a_zone_that_is_only_planned_for() {
    for zone in ['1', '2', '='] {
        let (problem, mut options) = (rooms(zone), heavy(&rooms(zone), 3));
        (options.sabotage, options.faults) = (Some(Sabotage::NoZoneLimits), Faults::None);
        let is_caught = (0..200).any(|seed| {
            options.settings.seed = seed;
            simulate(&problem, &options).is_err_and(|error| error.failure().is_some_and(|it| it.check == Check::Zone))
        });
        assert!(is_caught, "{zone}");
    }
}

fn hall_with_a_door() -> Fleet {
    Fleet::of(furnished(&["a..@@..b", "........", "...@@..."], &["", "   D"]), |_| ())
}

#[test]
fn each_robot_opens_a_door_and_closes_it_behind_itself() {
    let mut fleet = hall_with_a_door();
    fleet.send("a", (7, 2));
    fleet.send("b", (0, 2));
    fleet.await_arrival(&["a", "b"]).unwrap();
    assert_eq!([fleet.sim.deeds("a"), fleet.sim.deeds("b")], [["open", "close"]; 2]);
}

#[test]
fn a_door_that_fails_is_tried_again_under_a_new_id_which_outlasts_a_restart() {
    let mut fleet = hall_with_a_door();
    fleet.send("a", (7, 2));
    fleet.freeze_at("a", (3, 1)).unwrap();
    let shown = |fleet: &mut Fleet| {
        fleet.sim.run_until(LONG, |sim| sim.status("a").action.is_some()).unwrap();
        fleet.sim.status("a").action.unwrap()
    };
    let first = shown(&mut fleet);
    assert_eq!((&*first.name, &*first.parameters["door"]), ("open", "door 9"));
    fleet.succeeds("a", Command::ReportAction { id: first.id.clone(), failure: Some("it is locked".to_owned()) });
    assert!(fleet.sim.status("a").detail.contains("it is locked"));
    let second = shown(&mut fleet);
    fleet.sim.restart("a");
    assert!(second.id != first.id && shown(&mut fleet) == second);
    fleet.sim.thaw("a");
    fleet.await_arrival(&["a"]).unwrap();
}

#[test]
fn a_robot_that_is_put_down_in_a_door_opens_it_and_one_that_strays_there_may_still_report() {
    let mut fleet = hall_with_a_door();
    let position = Point::new(3.6, 1.0);
    fleet.succeeds("a", Command::OffRoute { position });
    fleet.succeeds("a", Command::Located { position, heading: None });
    fleet.trip("a", (6, 2));
    assert_eq!(fleet.sim.deeds("a"), ["open", "close"]);

    fleet.send("b", (0, 2));
    fleet.freeze_at("b", (4, 1)).unwrap();
    fleet.sim.run_until(LONG, |sim| sim.status("b").action.is_some()).unwrap();
    let id = fleet.sim.status("b").action.unwrap().id;
    fleet.succeeds("b", Command::OffRoute { position: Point::new(4.1, 1.0) });
    fleet.succeeds("b", Command::ReportAction { id, failure: None });
}

#[test]
fn a_paused_robot_keeps_its_direction_in_a_zone_and_no_more() {
    let mut fleet = Fleet::of(rooms('='), |_| ());
    fleet.send("b", (11, 1));
    fleet.freeze_at("b", (3, 1)).unwrap();
    fleet.succeeds("a", Command::Pause { robot: Some("b".into()) });
    fleet.sim.thaw("b");
    fleet.wait(20);
    assert!((2.5..8.5).contains(&fleet.sim.position("b").x));
    fleet.send("c", (11, 2));
    fleet.send("d", (0, 3));
    fleet.wait(120);
    assert!(fleet.is_at("c", (11, 2)) && fleet.sim.position("d").x > 8.5);
    fleet.succeeds("a", Command::Resume { robot: Some("b".into()) });
    fleet.await_arrival(&["b", "d"]).unwrap();
}
