//! Only the next few moves bind, and the robot is shown the whole route all the same.

use giveway_protocol::Command;

use super::{Fleet, LONG, SECOND};

const AISLE: [&str; 3] = [
    "a.......................................",
    "@@@@@@@@@@@@@@@@@@@@@@@@@@@@@@.@@@@@@@@@",
    "@@@@@@@@@@@@@@@@@@@@@@@@@@@@@@bc@@@@@@@@",
];

impl Fleet {
    /// How many moves of `robot` are committed, as `b` knows.
    fn firm_moves(&self, robot: &str) -> usize {
        self.sim.machine("b").unwrap().sightings().iter().find(|it| it.id.as_str() == robot).unwrap().firm
    }
}

#[test]
fn the_route_that_is_shown_always_leads_to_the_goal_and_the_robot_never_stops() {
    let mut fleet = Fleet::on(&AISLE);
    let goal = fleet.node((39, 0));
    fleet.send("a", (39, 0));
    fleet.wait(1);
    for _ in 0..38 {
        let route = fleet.sim.status("a").route.unwrap();
        assert!(route.cleared > 0 && fleet.firm_moves("a") < 12);
        assert!(route.moves.windows(2).all(|pair| pair[0].to == pair[1].from && pair[0].id < pair[1].id));
        assert_eq!(route.moves.last().unwrap().to, goal);
        fleet.wait(1);
    }
    assert!(fleet.sim.position("a").x > 38.5);
}

#[test]
fn a_move_that_is_only_advice_cannot_be_reported_as_made() {
    let mut fleet = Fleet::on(&AISLE);
    fleet.send("a", (39, 0));
    fleet.wait(1);
    let route = fleet.sim.status("a").route.unwrap();
    for step in &route.moves[route.cleared..] {
        assert!(fleet.refusal("a", Command::Reached { move_id: step.id }).contains("was never cleared"));
    }
}

#[test]
fn a_robot_that_dies_closes_only_its_firm_part() {
    let mut fleet = Fleet::on(&AISLE);
    fleet.send("a", (39, 0));
    fleet.freeze_at("a", (5, 0)).unwrap();
    fleet.sim.kill("a");
    fleet.trip("b", (20, 0));
    fleet.trip("c", (39, 0));
}

#[test]
fn the_first_plan_binds_whole_until_somebody_is_given_a_later_goal() {
    let mut fleet = Fleet::on(&["a.............................A.........", AISLE[1], AISLE[2]]);
    fleet.wait(5);
    assert_eq!(fleet.firm_moves("a") + fleet.sim.position("a").x as usize, 30);
    fleet.send("b", (30, 1));
    fleet.wait(3);
    assert!(fleet.firm_moves("a") < 12);
    fleet.sim.run_until(LONG, |sim| !sim.has_goal("a")).unwrap();
    assert!(fleet.is_at("a", (30, 0)));
}

#[test]
fn a_robot_that_was_turned_back_while_cut_off_gives_up_its_old_route_afterwards() {
    let mut fleet = Fleet::on(&AISLE);
    fleet.send("a", (39, 0));
    fleet.wait(5);
    for voter in ["b", "c"] {
        fleet.sim.hold("a", voter, 5 * SECOND);
    }
    fleet.send("a", (0, 0));
    fleet.wait(4);
    fleet.sim.partition(&["a"]);
    fleet.wait(15);
    fleet.sim.heal();
    fleet.await_arrival(&["a"]).unwrap();
    assert!(fleet.is_at("a", (0, 0)));
}

#[test]
fn a_passing_robot_leaves_free_the_way_out_of_one_that_arrives() {
    // `b` has to change rows somewhere, so either row costs it the same where `a` arrives.
    for (side, start, goal) in [(1, (6, 0), (6, 3)), (0, (6, 9), (6, 6))] {
        let mut rows = vec!["@@@@@@.@@@@@@"; 10];
        (rows[4], rows[5], rows[start.1]) = ("b............", ".............", "@@@@@@a@@@@@@");
        let mut fleet = Fleet::on(&rows);
        let (exit, end) = (fleet.node((6, 5 - side)), fleet.node((12, 5)));
        fleet.send("b", (2, 4));
        fleet.await_arrival(&["b"]).unwrap();
        fleet.send("a", goal);
        fleet.sim.run_for(SECOND / 5).unwrap();
        fleet.send("b", (12, 5));
        fleet.sim.run_until(LONG, |sim| [exit, end].contains(&sim.vehicle("b").node())).unwrap();
        assert!(fleet.is_at("b", (12, 5)), "a comes from {start:?}");
    }
}
