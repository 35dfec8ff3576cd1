//! Situations in which fleet managers are known to deadlock, collide or lie.

use giveway_protocol::{Command, Phase};

use super::{Fleet, LONG, SECOND};

#[test]
fn two_robots_swap_places_200_times() {
    for rows in [&["a.....b", "@@@.@@@"][..], &["a.....b", "......."]] {
        let mut fleet = Fleet::on(rows);
        let mut ends = [(0, 0), (6, 0)];
        for _ in 0..200 {
            ends.reverse();
            fleet.send("a", ends[0]);
            fleet.send("b", ends[1]);
            fleet.await_arrival(&["a", "b"]).unwrap();
            assert!(fleet.is_at("a", ends[0]) && fleet.is_at("b", ends[1]));
        }
    }
}

#[test]
fn two_robots_use_one_station_in_turn() {
    let mut fleet = Fleet::on(&["a.......b", "@@@@.@@@@", "@@@@.@@@@"]);
    fleet.send("a", (4, 2));
    fleet.sim.run_for(SECOND).unwrap();
    fleet.send("b", (4, 2));
    fleet.await_arrival(&["a"]).unwrap();
    assert!(fleet.sim.has_goal("b"));
    fleet.await_arrival(&["b"]).unwrap();
    assert!(fleet.is_at("b", (4, 2)));
    assert!(fleet.sim.status("a").reached, "stepping aside does not undo an arrival");
}

#[test]
fn an_idle_robot_on_the_only_route_steps_aside() {
    let mut fleet = Fleet::on(&["a..b....", "@@@@@.@@"]);
    fleet.send("a", (7, 0));
    fleet.finish();
    assert!(fleet.is_at("a", (7, 0)) && fleet.is_at("b", (5, 1)));
}

#[test]
fn a_queue_of_idle_robots_is_pushed_out_of_a_dead_end() {
    let mut fleet = Fleet::on(&["...@@@@", "..a.bcd", "...@@@@"]);
    fleet.send("a", (6, 1));
    fleet.finish();
    assert!(fleet.is_at("a", (6, 1)));
}

#[test]
fn nobody_enters_a_junction_in_which_the_leader_has_frozen() {
    let mut fleet = Fleet::on(&["@@@c@@@", "@@@.@@@", "@@@.@@@", "@@@.@@@", "ba...BA", "@@@.@@@", "@@@C@@@"]);
    fleet.freeze_at("a", (3, 4)).unwrap();
    fleet.sim.run_for(20 * SECOND).unwrap();
    assert_eq!(fleet.sim.status("b").phase, Phase::Waiting);
    assert_eq!(fleet.awaited_by("b"), ["a"]);
    fleet.sim.run_for(LONG).unwrap();
    assert!(fleet.sim.has_goal("b") && fleet.sim.has_goal("c"));
    fleet.sim.thaw("a");
    fleet.finish();
}

#[test]
fn others_go_round_a_robot_that_has_broken_down() {
    let mut fleet = Fleet::on(&["ba....A.", "@.@@@@@B", "@......."]);
    fleet.freeze_at("a", (3, 0)).unwrap();
    fleet.await_arrival(&["b"]).unwrap();
    fleet.sim.thaw("a");
    fleet.finish();
}

#[test]
fn two_robots_sent_into_one_dead_end_with_messages_delayed_both_get_there() {
    for (first, second) in [((4, 4), (4, 3)), ((4, 3), (4, 4)), ((4, 4), (4, 4))] {
        let mut fleet = Fleet::on(&["a.......b", ".........", "@@@@.@@@c", "@@@@.@@@@", "@@@@.@@@@"]);
        fleet.sim.delay("a", "b", 2 * SECOND);
        fleet.sim.delay("b", "a", 3 * SECOND);
        fleet.send("a", first);
        fleet.send("b", second);
        fleet.finish();
    }
}

#[test]
fn a_moving_robot_sent_to_where_it_is_drives_what_is_cleared_and_returns() {
    let mut fleet = Fleet::on(&["a...........A", "b............"]);
    let here = fleet.node((3, 0));
    fleet.sim.run_until(LONG, |sim| sim.vehicle("a").node() == here).unwrap();
    fleet.send("a", (3, 0));
    fleet.sim.run_for(SECOND / 2).unwrap();
    assert!(!fleet.sim.status("a").reached);
    fleet.finish();
    assert!(fleet.is_at("a", (3, 0)));
}

#[test]
fn a_robot_that_waits_for_an_occupied_goal_has_not_arrived() {
    let mut fleet = Fleet::on(&["a...b"]);
    fleet.send("a", (4, 0));
    fleet.sim.run_for(LONG).unwrap();
    let status = fleet.sim.status("a");
    assert_eq!((status.phase, status.reached, status.detail.as_str()), (Phase::Blocked, false, "blocked by b"));
    assert_eq!(fleet.awaited_by("a"), ["b"]);
}

#[test]
fn a_robot_leaves_and_rejoins_under_its_id() {
    let mut fleet = Fleet::on(&["a...b...", "c......."]);
    for keeps_its_store in [true, false, true] {
        fleet.sim.ask("b", Command::Leave).unwrap().unwrap();
        assert_eq!(fleet.sim.status("b").phase, Phase::Left);
        fleet.send("a", (4, 0));
        fleet.await_arrival(&["a"]).unwrap();
        if keeps_its_store {
            fleet.sim.restart("b")
        } else {
            fleet.add("b", (4, 0))
        }
        fleet.sim.run_until(LONG, |sim| sim.status("b").route.is_some()).unwrap();
        assert!(!fleet.is_at("a", (4, 0)), "it made room");
        fleet.send("b", (7, 1));
        fleet.await_arrival(&["b"]).unwrap();
    }
}

#[test]
fn when_any_daemon_is_killed_for_good_the_robots_that_it_does_not_block_finish() {
    let rows = [
        "...b..D..",
        ".........",
        "C........",
        ".........",
        "a.......A",
        ".........",
        "........c",
        "e.......E",
        "..dB.....",
    ];
    let robots = ["a", "b", "c", "d", "e"];
    for (dead, seconds) in robots.into_iter().flat_map(|dead| [0, 2, 5].map(|seconds| (dead, seconds))) {
        let mut fleet = Fleet::on(&rows);
        fleet.sim.run_for(seconds * SECOND).unwrap();
        fleet.sim.kill(dead);
        fleet.sim.run_for(LONG).unwrap();
        let mut finished = 0;
        for robot in robots.into_iter().filter(|&robot| robot != dead) {
            if fleet.sim.has_goal(robot) {
                let status = fleet.sim.status(robot);
                assert!(status.detail.contains(&format!("{dead}, which is silent")), "{robot}: {}", status.detail);
            } else {
                finished += 1;
            }
        }
        assert!(finished > 0, "{dead} after {seconds} s");
    }
}

#[test]
fn on_an_open_floor_a_dead_robot_stops_only_those_whose_goals_are_on_its_route() {
    let rows = [
        "...........",
        "....b..D...",
        "...........",
        "..C........",
        "..a......A.",
        "........c..",
        "...........",
        "...dB......",
        "...........",
    ];
    for dead in ["a", "b", "c", "d"] {
        let mut fleet = Fleet::on(&rows);
        fleet.sim.run_for(SECOND).unwrap();
        fleet.sim.kill(dead);
        let sightings = fleet.sim.machine(if dead == "a" { "b" } else { "a" }).unwrap().sightings();
        let closed = &sightings.iter().find(|robot| robot.id.as_str() == dead).unwrap().route;
        let free = sightings.iter().filter(|robot| !closed.contains(&robot.goal.unwrap()));
        let free: Vec<_> = free.map(|robot| robot.id.as_str()).collect();
        assert!(free.len() >= 2);
        fleet.await_arrival(&free).unwrap();
    }
}
