//! Commands of operators and of a robot's own software.

use giveway_plan::{NodeId, Point, Rect};
use giveway_protocol::{Closure, Command, Phase, Refusal};

use super::{Fleet, LONG, SECOND};

const RING: [&str; 3] = ["a.......", ".@@@@@@.", "b......c"];

fn close(name: &str, closure: Closure) -> Command {
    Command::Close { name: name.to_owned(), closure }
}

#[test]
fn a_closure_turns_robots_round_and_outlasts_a_restart() {
    let mut fleet = Fleet::on(&["a.........", ".@@@@@@@@.", "..........", "b@@@@@@@@c"]);
    fleet.send("a", (9, 0));
    fleet.sim.run_for(SECOND).unwrap();
    let spill = Closure::Area(Rect::spanning(Point::new(6.8, -0.2), Point::new(7.2, 0.2)));
    fleet.sim.command("c", close("spill", spill)).unwrap();
    let detour = fleet.node((5, 2));
    fleet.sim.run_until(LONG, |sim| sim.vehicle("a").node() == detour).unwrap();
    fleet.await_arrival(&["a"]).unwrap();

    fleet.sim.command("b", close("door", Closure::Lane(fleet.node((4, 2)), fleet.node((5, 2))))).unwrap();
    fleet.sim.run_for(SECOND).unwrap();
    ["a", "b", "c"].into_iter().for_each(|robot| fleet.sim.restart(robot));
    fleet.send("a", (0, 0));
    fleet.sim.run_for(20 * SECOND).unwrap();
    assert_eq!(fleet.sim.status("a").detail, "blocked by the closure \"spill\"");
    fleet.sim.command("b", Command::Open { name: "spill".to_owned() }).unwrap();
    fleet.finish();
}

#[test]
fn only_a_release_frees_the_space_of_a_dead_robot() {
    let mut fleet = Fleet::on(&["a..b..", "c@@@@@"]);
    let release = Command::Release { robot: "b".into() };
    assert!(matches!(fleet.sim.command("a", release.clone()), Err(Refusal::NotNow(_))));
    fleet.sim.kill("b");
    fleet.send("a", (5, 0));
    fleet.sim.run_for(LONG).unwrap();
    assert_eq!(fleet.sim.status("a").detail, "blocked by b, which is silent");
    fleet.sim.command("c", release).unwrap();
    fleet.await_arrival(&["a"]).unwrap();
    fleet.add("b", (3, 0));
    fleet.finish();
}

#[test]
fn a_robot_off_its_route_is_an_obstacle_until_it_is_put_back() {
    let mut fleet = Fleet::on(&["a.......A", ".........", ".....b..c"]);
    fleet.sim.command("b", Command::OffRoute { position: Point::new(5.5, 0.4) }).unwrap();
    assert_eq!((fleet.sim.status("b").phase, fleet.sim.status("b").route), (Phase::OffRoute, None));
    fleet.await_arrival(&["a"]).unwrap();
    fleet.sim.command("b", Command::Relocated { node: fleet.node((5, 0)) }).unwrap();
    fleet.send("b", (0, 2));
    fleet.finish();
}

#[test]
fn a_robot_is_told_to_stop_when_another_strays_onto_its_cleared_moves() {
    let mut fleet = Fleet::on(&["a.......A", "...b....c"]);
    fleet.sim.command("b", Command::OffRoute { position: Point::new(3.0, 0.3) }).unwrap();
    fleet.sim.run_for(10 * SECOND).unwrap();
    assert_eq!(fleet.sim.status("a").hazards, ["b".into()]);
    assert!(fleet.sim.position("a").x < 1.0);
    fleet.sim.command("b", Command::Relocated { node: fleet.node((3, 1)) }).unwrap();
    fleet.finish();
}

#[test]
fn a_cancelled_robot_stops_where_its_clearance_ends() {
    let mut fleet = Fleet::on(&["a...........A", "b............"]);
    fleet.sim.command("a", Command::Cancel { request: Some("another".to_owned()) }).unwrap();
    assert!(fleet.sim.status("a").goal.is_some());
    fleet.sim.command("a", Command::Cancel { request: None }).unwrap();
    fleet.await_phase("a", Phase::Idle);
    assert!(fleet.is_at("a", (3, 0)) && !fleet.sim.status("a").reached);
}

#[test]
fn a_repeated_request_is_not_acted_on_again_even_after_a_restart() {
    let mut fleet = Fleet::on(&RING);
    let go = |fleet: &Fleet, request: &str, x| Command::Goto { request: request.to_owned(), goal: fleet.node((x, 0)) };
    for (request, x) in [("one", 2), ("two", 5)] {
        fleet.sim.command("a", go(&fleet, request, x)).unwrap();
        fleet.await_arrival(&["a"]).unwrap();
    }
    fleet.sim.restart("a");
    fleet.sim.command("a", go(&fleet, "one", 2)).unwrap();
    fleet.sim.run_for(10 * SECOND).unwrap();
    assert!(fleet.is_at("a", (5, 0)));
    assert_eq!((fleet.sim.status("a").phase, fleet.sim.status("a").request.as_str()), (Phase::Arrived, "two"));
}

#[test]
fn bad_commands_are_refused_with_their_cause() {
    let mut fleet = Fleet::on(&["a...........A", "b............"]);
    let refusals = [
        (Command::Goto { request: "x".to_owned(), goal: NodeId(999) }, "node 999 is not on the map"),
        (Command::Reached { move_id: 9 }, "move 9 was never cleared"),
        (Command::OffRoute { position: Point::new(f64::NAN, 0.0) }, "is not a position"),
        (Command::Relocated { node: NodeId(5) }, "has not said that it is off its route"),
        (Command::Leave, "still has moves to make"),
        (Command::Release { robot: "z".into() }, "there is no robot z"),
        (Command::Open { name: "door".to_owned() }, "there is no closure named \"door\""),
        (close("door", Closure::Lane(NodeId(0), NodeId(5))), "no lane joins [0, 0] and [5, 0]"),
    ];
    for (command, cause) in refusals {
        let refusal = fleet.sim.command("a", command).unwrap_err().to_string();
        assert!(refusal.contains(cause), "{refusal}");
    }
    fleet.finish();
}

#[test]
fn a_joiner_gets_no_place_beside_a_robot_that_is_off_its_route() {
    let mut fleet = Fleet::on(&RING);
    fleet.sim.command("b", Command::OffRoute { position: Point::new(3.4, 2.0) }).unwrap();
    fleet.add("d", (3, 2));
    fleet.sim.run_for(20 * SECOND).unwrap();
    assert_eq!(fleet.sim.status("d").detail, "waiting for b to leave [3, 2] free");
    fleet.sim.command("b", Command::Relocated { node: fleet.node((4, 2)) }).unwrap();
    fleet.finish();
}

#[test]
fn a_joiner_that_waits_for_a_place_holds_nobody_back() {
    let mut fleet = Fleet::on(&RING);
    let joiners = ["d", "e", "f", "g"];
    joiners.into_iter().for_each(|joiner| fleet.add(joiner, (3, 0)));
    fleet.await_arrival(&joiners).unwrap();
    fleet.send("b", (4, 2));
    fleet.finish();
}

#[test]
fn a_restarted_daemon_clears_nothing_new_until_it_hears_from_the_fleet() {
    let mut fleet = Fleet::on(&["a...........A", "b...........c"]);
    fleet.sim.partition(&["a"]);
    fleet.sim.restart("a");
    fleet.sim.run_for(LONG).unwrap();
    assert!(fleet.is_at("a", (3, 0)));
    assert_eq!(fleet.sim.status("a").detail, "it has restarted, and waits to hear that it is still in the fleet");
    fleet.sim.heal();
    fleet.finish();
}
