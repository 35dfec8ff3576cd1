//! A map, settings or a robot's size that change while the fleet works.

use std::sync::Arc;

use giveway_plan::{Body, Chassis, Point, World};
use giveway_protocol::{
    Algorithm, Chart, Closure, Command, Effect, Hello, JobSpec, JobState, JobStop, MessageKind, Phase, Sabotage,
};
use giveway_sim::{Check, Error};

use super::{Fleet, LONG, SECOND, needs};
use crate::support::furnished;

const HALL: [&str; 4] = ["a.........", "..........", "..........", "b.......*c"];

impl Fleet {
    fn with_walls(&self, cells: &[(usize, usize)]) -> Command {
        let nodes: Vec<_> = cells.iter().map(|&cell| self.node(cell)).collect();
        Command::Apply(self.sim.chart_without(&nodes, Algorithm::Iadpp))
    }

    fn nodes_at(&self, robot: &str) -> usize {
        self.sim.machine(robot).unwrap().chart().world().graph().node_count()
    }

    fn await_map(&mut self, robot: &str, nodes: usize) -> Result<(), Error> {
        self.sim.run_until(LONG, |sim| sim.machine(robot).unwrap().chart().world().graph().node_count() == nodes)
    }
}

fn resize(radius: f64) -> Command {
    Command::Resize { body: Body::new(radius, 1.0), chassis: Chassis::default() }
}

#[test]
fn a_robot_on_its_way_goes_round_a_new_wall_and_one_elsewhere_never_stops() {
    let mut fleet = Fleet::on(&HALL);
    let began = fleet.sim.now();
    fleet.send("a", (9, 0));
    fleet.send("b", (7, 3));
    fleet.wait(1);
    fleet.succeeds("c", fleet.with_walls(&[(6, 0), (6, 1)]));
    assert_eq!(["a", "b", "c"].map(|robot| fleet.nodes_at(robot)), [38; 3]);
    fleet.await_arrival(&["b"]).unwrap();
    assert!(fleet.sim.now() - began < 7 * SECOND + SECOND / 5, "{:?}", fleet.sim.now() - began);
    fleet.finish();
    assert!(fleet.is_at("a", (9, 0)));
}

#[test]
fn a_map_waits_for_a_robot_that_drives_through_the_change() {
    let mut fleet = Fleet::on(&HALL);
    fleet.send("a", (9, 0));
    fleet.sim.run_until(LONG, |sim| sim.position("a").x > 2.0).unwrap();
    fleet.succeeds("b", fleet.with_walls(&[(3, 0), (4, 0), (5, 0), (6, 0)]));
    assert!(fleet.sim.position("a").x >= 7.0);
    fleet.finish();
}

#[test]
fn a_wall_through_a_robot_or_round_it_is_refused_by_name() {
    let mut fleet = Fleet::on(&HALL);
    let refusal = fleet.refusal("a", fleet.with_walls(&[(0, 3)]));
    assert!(refusal.starts_with("a wall would go through robot b at [0, 3]"), "{refusal}");
    let refusal = fleet.refusal("b", fleet.with_walls(&[(8, 3), (8, 2), (9, 1)]));
    assert!(refusal.starts_with("robot c would be stranded at [9, 3]"), "{refusal}");
    assert_eq!(fleet.nodes_at("a"), 40);
}

#[test]
fn a_map_is_called_off_for_a_robot_that_has_stalled_in_its_way_and_the_others_drive_on() {
    let mut fleet = Fleet::on(&HALL);
    fleet.send("a", (9, 0));
    fleet.freeze_at("a", (3, 0)).unwrap();
    fleet.send("b", (7, 3));
    let refusal = fleet.refusal("c", fleet.with_walls(&[(4, 0), (6, 3), (6, 2)]));
    assert!(refusal.starts_with("robot a is on its route from"), "{refusal}");
    fleet.sim.thaw("a");
    fleet.finish();
    assert_eq!(fleet.nodes_at("b"), 40);
}

#[test]
fn the_route_of_a_robot_that_is_cut_off_keeps_a_wall_out() {
    needs(Sabotage::NoCarryOver, Check::Route, &HALL, |fleet| {
        fleet.send("a", (9, 0));
        fleet.wait(1);
        fleet.sim.partition(&["a"]);
        let outcome = fleet.sim.ask("b", fleet.with_walls(&[(5, 0)]))?;
        fleet.sim.run_for(20 * SECOND)?;
        assert!(outcome.unwrap_err().to_string().starts_with("robot a is silent on its route"));
        Ok(())
    });
}

/// Only `c` has voted for the route of `e`, beside `d` and `e` itself, so the first seat learns of it from a promise.
#[test]
fn a_route_that_only_one_of_the_promising_voters_holds_keeps_a_wall_out() {
    needs(Sabotage::NoCarryOver, Check::Route, &["e.........", "..........", "a.b.c.d..."], |fleet| {
        for (one, other) in [("e", "a"), ("e", "b"), ("d", "a"), ("d", "b")] {
            fleet.sim.cut(one, other);
        }
        fleet.send("e", (9, 0));
        fleet.sim.run_until(LONG, |sim| sim.status("e").phase == Phase::Driving)?;
        fleet.sim.partition(&["d", "e"]);
        let outcome = fleet.sim.ask("a", fleet.with_walls(&[(2, 0)]))?;
        assert!(outcome.unwrap_err().to_string().contains("robot e is silent"));
        Ok(())
    });
}

#[test]
fn a_robot_that_was_off_through_two_changes_keeps_its_place_and_gets_the_map() {
    let mut fleet = Fleet::on(&HALL);
    fleet.trip("c", (7, 1));
    fleet.sim.kill("c");
    for walls in [&[(3, 0)][..], &[(1, 0), (2, 2)]] {
        assert_eq!(fleet.sim.ask("a", fleet.with_walls(walls)).unwrap(), Ok(vec!["c".into()]));
    }
    fleet.sim.restart("c");
    fleet.await_map("c", 38).unwrap();
    fleet.trip("c", (2, 0));
    ["a", "b", "c"].into_iter().for_each(|robot| fleet.sim.restart(robot));
    assert_eq!(fleet.nodes_at("a"), 38);
    fleet.add("d", (5, 2));
    fleet.trip("a", (4, 2));
    assert!(fleet.nodes_at("d") == 38 && fleet.sim.status("d").route.is_some());
}

#[test]
fn a_map_outlives_the_daemon_that_was_given_it() {
    let mut fleet = Fleet::on(&HALL);
    fleet.sim.partition(&["c"]);
    assert_eq!(fleet.sim.ask("a", fleet.with_walls(&[(4, 1)])).unwrap(), Ok(vec!["c".into()]));
    fleet.sim.kill("a");
    fleet.sim.restart("b");
    fleet.sim.heal();
    fleet.await_map("c", 39).unwrap();
    fleet.trip("c", (3, 1));
}

#[test]
fn closures_and_jobs_carry_over_and_a_job_waits_while_its_stop_is_gone() {
    let mut fleet = Fleet::on(&HALL);
    let lanes = [("kept", (5, 3), (6, 3)), ("lost", (2, 0), (2, 1))];
    for (name, one, other) in lanes {
        let closure = Closure::Lane(fleet.node(one), fleet.node(other));
        fleet.succeeds("a", Command::Close { name: name.to_owned(), closure });
    }
    fleet.succeeds("a", Command::Pause { robot: None });
    for (id, stop) in [("gone", (2, 0)), ("there", (4, 2))] {
        let job = JobSpec::new(id, vec![JobStop::new(fleet.node(stop), Some("pick"))]);
        fleet.succeeds("b", Command::AddJob(job));
    }
    fleet.succeeds("c", fleet.with_walls(&[(2, 0)]));
    let machine = fleet.sim.machine("b").unwrap();
    let (graph, closures) = (machine.chart().world().graph(), machine.closures());
    let [(_, Closure::Lane(one, other)), (_, Closure::Area(middle))] = closures[..] else { panic!("{closures:?}") };
    assert_eq!([one, other].map(|node| graph.position(node)), [Point::new(5.0, 3.0), Point::new(6.0, 3.0)]);
    assert_eq!([middle.min, middle.max], [Point::new(2.0, 0.5); 2]);

    fleet.succeeds("a", Command::Resume { robot: None });
    fleet.wait(20);
    assert_eq!(fleet.job("a", "there").state, JobState::Done);
    assert_eq!(fleet.job("a", "gone").stuck.unwrap(), "its stop 1, [2, 0], is no longer on the map");
    fleet.succeeds("c", fleet.with_walls(&[]));
    fleet.wait(30);
    assert_eq!(fleet.job("a", "gone").state, JobState::Done);
}

#[test]
fn a_job_follows_its_station() {
    let mut fleet = Fleet::on(&HALL);
    fleet.succeeds("a", Command::Pause { robot: None });
    let mut job = JobSpec::new("fetch", vec![JobStop::new(fleet.node((8, 3)), Some("pick"))]);
    job.robot = Some("a".into());
    fleet.succeeds("a", Command::AddJob(job));
    let world = fleet.sim.machine("a").unwrap().chart().world().clone();
    let moved = world.graph().as_ref().clone().with_stations([("8,3".to_owned(), fleet.node((3, 1)))].into()).unwrap();
    let chart = Chart::new(World::new(moved.into(), *world.settings()), Algorithm::Adpp, Arc::default());
    fleet.succeeds("b", Command::Apply(chart));
    fleet.succeeds("a", Command::Resume { robot: None });
    fleet.wait(20);
    assert!(fleet.job("a", "fetch").state == JobState::Done && fleet.is_at("a", (3, 1)));
    assert_eq!(fleet.sim.machine("c").unwrap().chart().algorithm(), Algorithm::Adpp);
}

#[test]
fn a_founder_that_missed_the_change_is_let_in_although_its_first_plan_is_off_the_new_map() {
    let mut fleet = Fleet::with(&["......", "......", "..A.BC", "..a.bc"], |options| options.allow_rejections = false);
    fleet.await_arrival(&["a", "b", "c"]).unwrap();
    fleet.sim.partition(&["c"]);
    let gone: Vec<_> = (0..6).map(|x| (x, 0)).collect();
    assert!(fleet.sim.ask("a", fleet.with_walls(&gone)).unwrap().is_ok());
    fleet.sim.heal();
    fleet.await_map("c", 18).unwrap();
}

#[test]
fn a_daemon_of_an_earlier_release_is_sent_nothing_in_the_numbers_of_a_new_map() {
    let mut fleet = Fleet::on(&["a....."]);
    fleet.sim.add_witness("old");
    let mut hello = fleet.sim.machine("old").unwrap().hello().to_wire();
    hello.settings = hello.settings.replace("newest=4", "newest=3");
    let (mut machine, mut kinds) = (fleet.sim.machine("a").unwrap().clone(), Vec::new());
    machine.submit(1, fleet.with_walls(&[(5, 0)])).unwrap();
    machine.connected(&Hello::from_wire(hello).unwrap().into()).unwrap();
    for tenths in 0..50 {
        let is_changed = machine.edition() > 0;
        for effect in machine.poll(fleet.sim.now() + SECOND * tenths / 10) {
            if let Effect::Send { message, .. } = effect {
                kinds.extend((is_changed || machine.edition() > 0).then(|| message.kind()));
            }
        }
    }
    assert!(machine.edition() > 0 && kinds.iter().all(|&kind| kind == MessageKind::Record), "{kinds:?}");
}

#[test]
fn a_robot_keeps_only_its_own_place_in_a_zone_that_stays_as_it_was() {
    for zone in ['2', '='] {
        let row = format!("  {zone}{zone}");
        let mut fleet = Fleet::of(furnished(&["..@@..", "a.....", "b.@@.c"], &["", &row]), |_| ());
        fleet.trip("a", (3, 1));
        fleet.succeeds("c", fleet.with_walls(&[(5, 0)]));
        fleet.trip("b", (2, 1));
        assert!(fleet.is_at("a", (3, 1)), "it had to leave the zone {zone}");
    }
}

#[test]
fn a_robot_does_not_stop_for_a_change_where_a_silent_one_is_to_follow_it() {
    let mut fleet = Fleet::on(&["b.a......", "@@@@@.@@.", "@@@@@....", "@@@@@.@@c"]);
    fleet.sim.freeze("a");
    for (robot, goal) in [("a", (8, 0)), ("b", (5, 3))] {
        fleet.send(robot, goal);
        fleet.wait(1);
    }
    fleet.sim.kill("b");
    fleet.wait(5);
    fleet.sim.command("c", fleet.with_walls(&[(6, 0)])).unwrap();
    fleet.wait(2);
    fleet.sim.thaw("a");
    fleet.await_arrival(&["a"]).unwrap();
}

#[test]
fn the_action_at_a_door_that_is_gone_may_still_be_reported() {
    let mut fleet = Fleet::of(furnished(&["a..@@..b", "........", "...@@..."], &["", "   D"]), |_| ());
    fleet.send("a", (7, 2));
    fleet.freeze_at("a", (3, 1)).unwrap();
    fleet.sim.run_until(LONG, |sim| sim.status("a").action.is_some()).unwrap();
    let id = fleet.sim.status("a").action.unwrap().id;
    let world = fleet.sim.machine("a").unwrap().chart().world().clone();
    let open = world.graph().as_ref().clone().with_fixtures(Default::default());
    let chart = Chart::new(World::new(open.into(), *world.settings()), Algorithm::Iadpp, Arc::default());
    fleet.succeeds("b", Command::Apply(chart));
    fleet.succeeds("a", Command::ReportAction { id, failure: None });
}

#[test]
fn a_robot_that_is_put_down_unheard_where_a_wall_then_comes_is_off_its_route() {
    let mut fleet = Fleet::on(&HALL);
    fleet.succeeds("c", Command::OffRoute { position: Point::new(9.0, 3.0) });
    fleet.sim.partition(&["c"]);
    fleet.sim.command("c", Command::Relocated { node: fleet.node((5, 1)) }).unwrap();
    assert!(fleet.sim.ask("a", fleet.with_walls(&[(5, 1)])).unwrap().is_ok());
    fleet.sim.heal();
    fleet.wait(10);
    assert!(fleet.sim.status("c").detail.contains("off its route at [5, 1]"), "{:?}", fleet.sim.status("c"));
}

const YARD: [&str; 4] = [".......", "..ab...", ".......", "......c"];

#[test]
fn a_robot_grows_once_its_neighbour_has_made_way_and_keeps_that_size_over_a_restart() {
    needs(Sabotage::NoRoom, Check::Holding, &YARD, |fleet| {
        assert_eq!(fleet.sim.ask("a", resize(0.8))?, Ok(Vec::new()));
        assert!(!fleet.is_at("b", (3, 1)));
        fleet.sim.restart("a");
        assert_eq!(fleet.sim.machine("a").unwrap().size().body().radius, 0.8);
        fleet.send("a", (5, 2));
        fleet.await_arrival(&["a"])
    });
}

#[test]
fn a_robot_keeps_its_size_beside_a_silent_one_and_without_a_majority() {
    let mut fleet = Fleet::on(&YARD);
    fleet.sim.kill("b");
    assert_eq!(fleet.refusal("a", resize(0.8)), "robot a keeps its size, as its new size needs the room that b holds");
    fleet.trip("c", (1, 1));
    fleet.sim.partition(&["c"]);
    assert_eq!(fleet.refusal("c", resize(0.4)), "robot c keeps its size, as its new size needs a majority");
    fleet.succeeds("c", resize(0.2));
}

#[test]
fn a_robot_changes_its_size_only_where_it_stands_and_fits() {
    let mut fleet = Fleet::on(&["@@@@@@", "a.....", "@@@@@@"]);
    assert!(fleet.refusal("a", resize(0.6)).contains("does not fit between the walls at [0, 1]"));
    fleet.send("a", (5, 1));
    fleet.await_phase("a", Phase::Driving);
    assert!(fleet.refusal("a", resize(0.4)).contains("is driving"));
}

#[test]
fn a_robot_that_stands_beside_the_lanes_does_not_grow_into_a_wall() {
    let mut fleet = Fleet::on(&["@@@@@@", "a.....", "......", "......"]);
    let position = Point::new(2.5, 0.9);
    fleet.succeeds("a", Command::OffRoute { position });
    fleet.succeeds("a", Command::Located { position, heading: None });
    fleet.wait(1);
    assert!(fleet.refusal("a", resize(0.45)).contains("does not fit between the walls"));
    fleet.succeeds("a", resize(0.39));
}

#[test]
fn a_robot_does_not_wait_for_ever_for_one_that_was_to_pass_first_and_has_stopped_for_a_load() {
    let mut fleet = Fleet::on(&["b.ac.......", "@@@@@@@....", "@@@@@@@...."]);
    fleet.sim.freeze("c");
    for (robot, goal) in [("c", (10, 2)), ("a", (10, 1)), ("b", (10, 0))] {
        fleet.send(robot, goal);
        fleet.wait(2);
    }
    assert_eq!([fleet.awaited_by("a"), fleet.awaited_by("b")], [["c"], ["a"]]);
    fleet.sim.command("a", Command::Cancel { request: None }).unwrap();
    fleet.succeeds("a", resize(0.3));
    fleet.sim.thaw("c");
    fleet.await_arrival(&["b"]).unwrap();
}
