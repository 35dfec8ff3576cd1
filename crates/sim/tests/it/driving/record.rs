//! Seats, stores that are lost or old, forced releases and second fleets.

use giveway_plan::{Point, Rect};
use giveway_protocol::{Closure, Command, Phase, Refusal, Sabotage};
use giveway_sim::Check;

use super::{Fleet, LONG, SECOND, needs};

const THREE: [&str; 3] = ["a.......", "........", "b......c"];
const SEVEN: [&str; 3] = ["a.......", "........", "b.cdefg."];

fn spill(x: f64) -> Command {
    let closure = Closure::Area(Rect::spanning(Point::new(x - 0.2, -0.2), Point::new(x + 0.2, 0.2)));
    Command::Close { name: "spill".to_owned(), closure }
}

fn release(robot: &str) -> Command {
    Command::Release { robot: robot.into() }
}

impl Fleet {
    fn await_readiness(&mut self, robot: &str) {
        self.sim.run_until(LONG, |sim| sim.status(robot).ready).unwrap();
    }
}

#[test]
fn a_night_shift_of_two_works_and_any_two_of_the_last_three_open_the_site() {
    let mut fleet = Fleet::on(&SEVEN);
    assert_eq!(fleet.voters("g"), ("abcde".to_owned(), Some(2)));
    ["b", "c", "d", "e", "f"].into_iter().for_each(|robot| fleet.sim.stop(robot).unwrap());
    fleet.wait(1);
    assert_eq!(fleet.voters("g"), ("afg".to_owned(), Some(0)));
    fleet.trip("a", (7, 2));
    ["a", "g"].into_iter().for_each(|robot| fleet.sim.stop(robot).unwrap());
    ["b", "f", "g"].into_iter().for_each(|robot| fleet.sim.restart(robot));
    fleet.trip("b", (0, 0));
    fleet.send("b", (7, 2));
    fleet.wait(20);
    assert_eq!(fleet.sim.status("b").detail, "blocked by a, which is silent");
}

#[test]
fn the_seats_of_silent_voters_move_so_that_failures_one_after_another_are_borne() {
    let mut fleet = Fleet::on(&SEVEN);
    for robot in ["a", "b", "c", "d", "e"] {
        fleet.sim.kill(robot);
        fleet.wait(8);
    }
    assert_eq!(fleet.voters("g"), ("efg".to_owned(), Some(0)));
    fleet.trip("g", (7, 0));
}

#[test]
fn with_all_as_voters_a_clean_stop_keeps_its_seat() {
    let mut fleet = Fleet::with(&SEVEN, |options| options.voters = "all".parse().unwrap());
    fleet.wait(1);
    ["b", "c", "d", "e"].into_iter().for_each(|robot| fleet.sim.stop(robot).unwrap());
    fleet.wait(20);
    assert_eq!(fleet.voters("g"), ("abcdefg".to_owned(), None));
}

#[test]
fn a_witness_lets_one_of_two_robots_work_alone() {
    let mut fleet = Fleet::on(&["a...", "b..."]);
    fleet.sim.add_witness("w");
    fleet.wait(1);
    assert_eq!((fleet.voters("a"), fleet.sim.status("w").ready), (("abw".to_owned(), Some(1)), true));
    assert_eq!(fleet.sim.machine("a").unwrap().sightings().len(), 2);
    fleet.sim.kill("b");
    fleet.trip("a", (3, 1));
}

#[test]
fn a_command_with_no_majority_fails_and_says_whom_it_needs() {
    let mut fleet = Fleet::on(&THREE);
    fleet.sim.partition(&["a"]);
    let off_route = Command::OffRoute { position: Point::new(0.2, 0.0) };
    for command in [spill(4.0), off_route] {
        let refusal = fleet.sim.ask("a", command).unwrap().unwrap_err();
        assert!(
            matches!(&refusal, Refusal::NotKept(why) if why.contains("needs 2 of the voters a, b, c, and lacks b, c"))
        );
    }
    fleet.sim.heal();
    fleet.wait(5);
    assert_eq!(fleet.sim.machine("b").unwrap().closures(), []);
    assert!(fleet.sim.machine("b").unwrap().sightings()[0].off_route);
}

#[test]
fn close_names_the_robot_that_crosses_the_area_and_has_not_heard() {
    let mut fleet = Fleet::on(&["a.........A", "b.........c"]);
    fleet.sim.partition(&["a"]);
    assert_eq!(fleet.sim.ask("b", spill(8.0)).unwrap(), Ok(vec!["a".into()]));
    fleet.sim.heal();
    fleet.succeeds("b", spill(8.0));
}

#[test]
fn half_of_the_voters_release_only_with_the_first_seat() {
    for (dead, survivor, is_enough) in [(["c", "d"], "a", true), (["a", "b"], "c", false)] {
        let mut fleet = Fleet::on(&["a.b.c.d", "......."]);
        dead.into_iter().for_each(|robot| fleet.sim.kill(robot));
        fleet.wait(1);
        assert_eq!(fleet.sim.ask(survivor, release(dead[0])).unwrap().is_ok(), is_enough);
    }
}

#[test]
fn a_robot_that_any_voter_hears_is_not_released() {
    let mut fleet = Fleet::on(&SEVEN);
    ["a", "b", "c", "d"].into_iter().for_each(|voter| fleet.sim.cut(voter, "g"));
    fleet.sim.delay("e", "a", SECOND / 5);
    fleet.wait(1);
    assert_eq!(fleet.refusal("a", release("g")), "robot g is not silent, as e hears it: tell it to leave");
    fleet.wait(10);
    assert!(fleet.sim.status("g").route.is_some());
}

#[test]
fn seats_are_not_handed_to_voters_of_which_most_are_off() {
    let mut fleet =
        Fleet::with(&["a.......", "........", "b.cde..."], |options| options.voters = "all".parse().unwrap());
    ["d", "e"].into_iter().for_each(|robot| fleet.sim.kill(robot));
    fleet.succeeds("c", Command::Leave);
    fleet.wait(1);
    fleet.trip("a", (7, 0));
}

#[test]
fn of_two_voters_the_first_takes_up_the_others_new_store_even_after_a_power_cut() {
    let mut fleet = Fleet::on(&["a...", "b..."]);
    fleet.sim.kill("a");
    fleet.sim.wipe("b");
    fleet.sim.restart("a");
    fleet.trip("a", (3, 0));
}

#[test]
fn a_wiped_robot_that_is_released_while_it_runs_does_not_take_its_start_for_its_place() {
    let mut fleet = Fleet::on(&["a...", "b..."]);
    fleet.sim.wipe("a");
    fleet.wait(3);
    assert!(fleet.sim.status("a").detail.contains("release --force"));
    fleet.succeeds("b", Command::ForceRelease { robot: "a".into() });
    fleet.wait(5);
    assert_eq!(fleet.sim.status("a").phase, Phase::Left);
}

#[test]
fn a_forced_release_succeeds_only_once_most_of_the_new_voters_hold_it() {
    let mut fleet = Fleet::on(&SEVEN);
    ["a", "b", "c", "d"].into_iter().for_each(|robot| fleet.sim.kill(robot));
    fleet.wait(1);
    fleet.succeeds("e", Command::ForceRelease { robot: "a".into() });
    fleet.sim.kill("e");
    assert!(["f", "g"].iter().any(|robot| fleet.voters(robot).0 == "efg"));
}

#[test]
fn a_joiner_that_was_given_a_taken_place_takes_a_corrected_one_with_no_store() {
    let mut fleet = Fleet::on(&THREE);
    fleet.sim.kill("c");
    fleet.add("d", (7, 2));
    fleet.wait(10);
    fleet.add("d", (5, 2));
    fleet.await_arrival(&["d"]).unwrap();
}

#[test]
fn a_forced_release_keeps_the_other_places_and_shuts_the_missing_voters_out() {
    let mut fleet = Fleet::on(&THREE);
    fleet.trip("c", (4, 2));
    ["b", "c"].into_iter().for_each(|robot| fleet.sim.kill(robot));
    fleet.sim.restart("a");
    let refusal = fleet.refusal("a", release("b"));
    assert!(
        refusal.contains("--force") && refusal.contains("b at [0, 2]; c on its route from [7, 2] to [4, 2]"),
        "{refusal}"
    );
    fleet.succeeds("a", Command::ForceRelease { robot: "b".into() });
    fleet.trip("a", (0, 2));
    fleet.send("a", (4, 2));
    fleet.wait(10);
    assert_eq!(fleet.sim.status("a").detail, "blocked by c, which is silent");
    fleet.sim.restart("c");
    fleet.await_phase("c", Phase::OffRoute);
    fleet.wait(1);
    fleet.succeeds("c", Command::Relocated { node: fleet.node((4, 2)) });
    fleet.await_arrival(&["a"]).unwrap();
}

#[test]
fn a_robot_with_an_empty_store_holds_its_old_place_until_it_is_located() {
    let mut fleet = Fleet::on(&THREE);
    fleet.trip("b", (3, 2));
    fleet.wait(1);
    fleet.sim.wipe("b");
    fleet.send("a", (3, 2));
    fleet.wait(20);
    let status = fleet.sim.status("b");
    assert_eq!(
        (status.phase, status.ready, status.route, fleet.sim.has_goal("a")),
        (Phase::OffRoute, false, None, true)
    );
    assert!(status.detail.contains("last known at [3, 2]"), "{}", status.detail);
    fleet.succeeds("b", Command::Relocated { node: fleet.node((3, 2)) });
    fleet.finish();
}

#[test]
fn an_old_store_clears_nothing() {
    needs(Sabotage::NoWriteCounts, Check::Clearance, &["a.........A", "b.........c"], |fleet| {
        fleet.sim.restore_after("a", |sim| sim.run_for(20 * SECOND).unwrap());
        let _ = fleet.sim.command("a", Command::Reached { move_id: 1 });
        fleet.sim.run_for(5 * SECOND)?;
        assert_eq!(fleet.sim.status("a").phase, Phase::OffRoute);
        Ok(())
    });
}

#[test]
fn released_robots_do_not_confirm_each_other() {
    needs(Sabotage::NoConfirmation, Check::Clearance, &["d.........D", "...........", "a.b.c.e...."], |fleet| {
        ["d", "e"].into_iter().for_each(|robot| fleet.sim.kill(robot));
        fleet.wait(1);
        ["d", "e"].into_iter().for_each(|robot| fleet.succeeds("a", release(robot)));
        fleet.sim.partition(&["d", "e"]);
        ["d", "e"].into_iter().for_each(|robot| fleet.sim.restart(robot));
        fleet.sim.command("d", Command::Reached { move_id: 1 }).unwrap();
        fleet.sim.run_for(20 * SECOND)
    });
}

#[test]
fn news_of_a_stray_robot_travels_by_any_path_of_links() {
    needs(Sabotage::NoStrayNews, Check::Separation, &["g...........G", "abcdef......."], |fleet| {
        // Only f, which has no seat, hears both.
        ["a", "b", "c", "d", "e"].into_iter().for_each(|robot| fleet.sim.cut(robot, "g"));
        ["b", "c", "d", "e"].into_iter().for_each(|robot| fleet.sim.cut(robot, "f"));
        fleet.sim.hold("g", "f", LONG);
        fleet.sim.command("a", Command::OffRoute { position: Point::new(9.0, 0.1) }).unwrap();
        fleet.sim.run_for(20 * SECOND)
    });
}

#[test]
fn a_cancelled_robot_with_no_majority_is_cleared_no_further() {
    let mut fleet = Fleet::on(&["a...........A", "b............"]);
    fleet.sim.kill("b");
    fleet.sim.command("a", Command::Cancel { request: None }).unwrap();
    fleet.wait(20);
    assert!(fleet.is_at("a", (3, 0)));
    fleet.sim.restart("b");
    fleet.await_phase("a", Phase::Idle);
    assert!(fleet.is_at("a", (3, 0)));
}

/// The only founder is wiped out of everyone's reach, and founds a second fleet at its start.
fn split_in_two(fleet: &mut Fleet) {
    fleet.add("b", (4, 0));
    fleet.add("c", (7, 1));
    fleet.await_arrival(&["b", "c"]).unwrap();
    fleet.wait(1);
    fleet.sim.partition(&["a"]);
    fleet.add("a", (0, 0));
    fleet.await_readiness("a");
    fleet.sim.heal();
    fleet.wait(1);
}

#[test]
fn two_fleets_of_one_name_clear_nothing() {
    needs(Sabotage::NoRivals, Check::Holding, &["a.......", "........"], |fleet| {
        split_in_two(fleet);
        fleet.send("a", (7, 0));
        fleet.sim.run_for(20 * SECOND)?;
        for robot in ["a", "b", "c"] {
            let status = fleet.sim.status(robot);
            assert!(!status.ready && status.detail.starts_with("there is a second fleet"), "{}", status.detail);
        }
        Ok(())
    });
}

#[test]
fn a_dismissed_fleet_goes_over_to_the_one_that_stays() {
    let mut fleet = Fleet::on(&["a.......", "........"]);
    split_in_two(&mut fleet);
    fleet.sim.restart("c");
    fleet.succeeds("b", Command::Dismiss);
    fleet.trip("c", (5, 1));
    assert_eq!(fleet.sim.status("a").phase, Phase::OffRoute);
    fleet.succeeds("a", Command::Relocated { node: fleet.node((0, 0)) });
    fleet.trip("a", (7, 0));
}
